"""Archimax copulas."""
