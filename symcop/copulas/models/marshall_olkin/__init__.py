"""Archimedean-based Marshall-Olkin copulas, and their lifetimes."""
