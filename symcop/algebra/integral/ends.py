"""The ends of the interval: whether an integral converges there, and the finite part of an antiderivative.

Parts of a convergent integral may diverge. Each is given its Hadamard finite part, which is its analytic continuation
in the exponents. Finite parts add up, and for a convergent integral the finite part is the integral.
"""

from contextlib import suppress

import sympy as sp

from symcop.algebra.cases import UnknownSign
from symcop.algebra.field import factored
from symcop.algebra.integral.shapes import IntegrandShape, pieces
from symcop.algebra.integral.terms import Span, Term
from symcop.algebra.series import Endpoint, GrowsExponentially
from symcop.algebra.series.series import Monomial
from symcop.core.errors import DivergenceError
from symcop.core.steps import Stuck


def _ends(span: Span) -> tuple[Endpoint, Endpoint]:
    return Endpoint(span.z, sp.S.Zero, 1, span.domain), Endpoint(span.z, span.end, -1, span.domain)


def between_ends(primitive: sp.Expr, span: Span) -> sp.Expr:
    """The finite part of an antiderivative at the upper end, less that at the lower one."""
    terms = [span.split(piece) for part in sp.Add.make_args(primitive) for piece in pieces(span.term(part), span)]
    parts = (-end.side * fixed.expr * end.finite_part(rest.expr) for end in _ends(span)[::-1] for fixed, rest in terms)
    return sp.Add(*parts)


def converges(term: Term, span: Span) -> bool:
    """True if convergence is proved."""
    with suppress(Stuck, UnknownSign, DivergenceError):
        require_convergence([term], span)
        return True
    return False


def require_convergence(terms: list[Term], span: Span) -> None:
    """Raise DivergenceError if the sum's integral diverges for all parameters, and Stuck if it may for some."""
    for term in terms:
        for base, power in IntegrandShape.of(term, span).powers.items():
            if power.is_negative and not span.is_positive(base):
                raise Stuck
    for end in _ends(span):
        limit = 1 if end.point is sp.oo else -1  # at infinity the distance is s = 1/z, and dz = -ds/s**2
        total: dict[Monomial, sp.Expr] = {}
        cut: list[Monomial] = []
        for fixed, varying in map(span.split, terms):
            try:
                series = end.up_to(varying.expr, limit)
            except GrowsExponentially:
                if len(terms) > 1 or span.domain.sign(fixed.expr) is None:
                    raise
                raise DivergenceError("The integral diverges: its integrand grows exponentially.") from None
            total |= {m: total.get(m, 0) + fixed.expr * size for m, size in series.terms.items()}
            cut += series.errors
        left = {m: factored(size) for m, size in total.items() if span.term(size).number != 0}
        for m, size in left.items():
            stands_out = all(span.domain.holds(error.decay > m.decay) for error in cut)
            if stands_out and span.domain.holds(m.decay <= limit) and span.domain.sign(size):
                raise DivergenceError("The integral diverges at an end of its range.")
        if left or cut:
            raise Stuck
