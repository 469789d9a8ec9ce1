"""Definite integrals in closed form."""

from symcop.algebra.integral.definite import integrate

__all__ = ["integrate"]
