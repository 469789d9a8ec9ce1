"""Errors, symbols, parameter domains and the expression nodes that every layer shares."""

__version__ = "0.1.0"
