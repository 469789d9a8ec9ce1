"""Formulas, their closing, and the verdicts of checks."""
