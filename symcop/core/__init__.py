"""Errors, symbols, parameter domains and the expression nodes that every layer shares."""
