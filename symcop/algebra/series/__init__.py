"""One-sided limits with symbolic parameters, by asymptotic series."""

from symcop.algebra.series.engine import limit

__all__ = ["limit"]
