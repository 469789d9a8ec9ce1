"""Derivatives of high order by Taylor-mode arithmetic: recurrences for the coefficients, run on floats or on balls."""
