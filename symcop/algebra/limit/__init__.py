"""One-sided limits with symbolic parameters, by asymptotic series."""

from symcop.algebra.limit.engine import limit

__all__ = ["limit"]
