"""Derive, check, typeset and compile the formulas of Archimedean copulas."""
