"""Archimedean copulas."""
