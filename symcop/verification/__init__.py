"""Verdicts on printed formulas and inequalities, their repair, and claims."""
