"""Definite integrals in closed form."""

from symcop.algebra.integral.search import integrate

__all__ = ["integrate"]
