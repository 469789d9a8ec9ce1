"""Matrix-tilted Archimedean copulas."""
