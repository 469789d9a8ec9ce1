"""Closed forms: inverses, integrals, limits, tidying and the time budget. Knows no copulas."""
