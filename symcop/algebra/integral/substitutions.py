"""Changes of variable. Each strips one layer off the integrand, and maps the interval onto (0, 1) or (0, oo)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import combinations

import sympy as sp

from symcop.algebra.field import MAX_DEGREE, canonical, shortest
from symcop.algebra.integral.shapes import line, sign_of
from symcop.algebra.integral.terms import ARCS, Span, Term, unsigned

Y = sp.Dummy("y", real=True)


@dataclass(frozen=True)
class Change:
    """Y = inner(z), which runs monotonically between `ends`; z = inverse(Y), and `known` parts are given in Y."""

    inner: sp.Expr
    inverse: sp.Expr
    ends: tuple[sp.Expr, sp.Expr]
    known: dict[sp.Expr, sp.Expr] = field(default_factory=dict)


def _ends(expr: sp.Expr, span: Span) -> tuple[sp.Expr, sp.Expr]:
    """A linear expression's values at the ends."""
    start, slope = line(expr, span.z) or (expr, 0)
    return start, (start + slope if span.end == 1 else sign_of(slope, span) * sp.oo)


def _solved(linear: sp.Expr, value: sp.Expr, span: Span) -> sp.Expr:
    start, slope = line(linear, span.z) or (0, 1)
    return (value - start) / slope


def _raised(base: sp.Expr, power: sp.Expr, span: Span) -> sp.Expr:
    if base == 0 or base is sp.oo:
        return base if sign_of(power, span) > 0 else sp.oo if base == 0 else sp.S.Zero
    return base**power


def _inner_powers(term: Term, span: Span, inside: bool = False) -> Iterator[tuple[sp.Expr, sp.Expr, bool]]:
    """Each base and exponent that lies within a sum or a function, and whether the exponent's sign matters."""
    for base, power in span.split(term)[1].powers.items():
        if inside:
            yield base, power, True
        if base.is_Add:
            first, *others = map(span.term, base.args)
            for other in others:
                yield from ((b, p, False) for b, p in span.split(other * first**-1)[1].powers.items())
            for part in (first, *others):
                yield from _inner_powers(part, span)
        elif (function := unsigned(base)).is_Function:
            argument = function.args[-1]
            yield from _inner_powers(span.term(argument), span, inside=not isinstance(function, sp.log))


def _units(term: Term, span: Span) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Bases, each with the largest exponent of which a family of its inner exponents are whole multiples."""
    families: dict[sp.Expr, list[list[sp.Expr]]] = {}
    for base, power, signed in _inner_powers(term, span):
        if not signed and span.domain.sign(power) == -1:
            power = -power
        family = next((f for f in families.setdefault(base, []) if _is_simple(power / f[0])), None)
        if family is None:
            families[base].append([power])
        else:
            family.append(power)
    for base, groups in families.items():
        for first, *others in groups:
            yield base, canonical(first * reduce(sp.gcd, (canonical(other / first) for other in others), sp.S.One))


def _is_simple(ratio: sp.Expr) -> bool:
    """Two exponents in a ratio of long numbers count as unrelated, just as two symbols would."""
    ratio = canonical(ratio)
    return bool(ratio.is_Rational and max(abs(ratio.p), ratio.q) <= MAX_DEGREE)


def powers(term: Term, span: Span) -> Iterator[Change]:
    """Y = A**p or exp(p*z), where that is the form in which the variable appears."""
    for base, power in _units(term, span):
        if base == sp.exp(span.z):
            only_in_sums = not any(node.exp.has(sp.exp) for node in term.expr.atoms(sp.exp))
            rate = -power if only_in_sums and span.domain.sign(power) == 1 else power
            last = sp.exp(rate) if span.end == 1 else sp.exp(sign_of(rate, span) * sp.oo)
            yield Change(sp.exp(rate * span.z), sp.log(Y) / rate, (sp.S.One, last))
        elif line(base, span.z) and power != 1 and span.is_positive(base):
            yield _power(base, power, span)


def _power(base: sp.Expr, power: sp.Expr, span: Span) -> Change:
    first, last = (
        _raised(shortest(end) if end.is_finite is not False else end, power, span) for end in _ends(base, span)
    )
    return Change(base**power, _solved(base, Y ** (1 / power), span), (first, last))


def odds(term: Term, span: Span) -> Iterator[Change]:
    """Y = z/(1 - z), where the variable appears in powers of that ratio."""
    z = span.z
    inner = {(base, power) for base, power, _ in _inner_powers(term, span) if not power.is_Integer or abs(power) > 2}
    if span.end == 1 and any((1 - z, canonical(-power)) in inner for base, power in inner if base == z):
        yield _ratio(z, 1 - z, sp.S.One, span)


def logarithms(term: Term, span: Span) -> Iterator[Change]:
    """Y = log(A), where a logarithm is more than a factor."""
    buried = [base for base, power in term.powers.items() if not (power.is_Integer and power > 0)]
    buried += [base for base in term.powers if unsigned(base).is_Function]
    factors = {unsigned(base) for base, power in term.powers.items() if power.is_Integer and power > 0}
    for base in buried:
        for log in sp.ordered(base.atoms(sp.log) - (factors & {unsigned(base)})):
            if line(log.args[0], span.z):
                first, last = (-sp.oo if end == 0 else sp.log(end) for end in _ends(log.args[0], span))
                yield Change(log, _solved(log.args[0], sp.exp(Y), span), (first, last))


def angles(term: Term, span: Span) -> Iterator[Change]:
    """Y = tan(u), sin(u), cos(u) or tan(u/2), where every sine and cosine is of a whole multiple of u."""
    z = span.z
    waves = [node for node in sp.ordered(term.expr.atoms(sp.sin, sp.cos)) if line(node.args[0], z)]
    if not waves:
        return
    first = waves[0].args[0]
    ratios = [canonical(node.args[0].diff(z) / first.diff(z)) for node in waves]
    if not all(map(_is_simple, ratios)):
        return
    unit = reduce(sp.gcd, ratios, sp.S.One) * (-1 if first.xreplace(span.sample).is_negative else 1)
    for u in dict.fromkeys([sp.expand_mul(first * unit), (first * unit).diff(z) * z]):
        routes = (
            (sp.atan, u, Y / sp.sqrt(1 + Y**2), 1 / sp.sqrt(1 + Y**2)),
            (sp.asin, u, Y, sp.sqrt(1 - Y**2)),
            (sp.acos, u, sp.sqrt(1 - Y**2), Y),
            (sp.atan, u / 2, 2 * Y / (1 + Y**2), (1 - Y**2) / (1 + Y**2)),
        )
        for arc, angle, sine, cosine in routes:
            function, lower, upper = ARCS[arc]
            if span.inside.holds(sp.And(angle > lower, angle < upper)):
                known = {}
                for node, ratio in zip(waves, ratios, strict=True):
                    offset = sp.expand_mul(node.args[0] - ratio / unit * u)
                    spelled = sp.expand_trig(node.func(ratio / unit * Y + offset))
                    known[node] = spelled.xreplace({sp.sin(Y): sine, sp.cos(Y): cosine})
                start, stop = (end * sp.oo if function(end) is sp.zoo else function(end) for end in _ends(angle, span))
                yield Change(function(angle), _solved(angle, arc(Y), span), (start, stop), known)


def functions(term: Term, span: Span) -> Iterator[Change]:
    """Y = f(A) for an inverse function f."""
    undone = {sp.LambertW: Y * sp.exp(Y), sp.erfinv: sp.erf(Y), sp.erfcinv: sp.erfc(Y)}
    undone |= {arc: function(Y) for arc, (function, _, _) in ARCS.items()}
    for node in sp.ordered(term.expr.atoms(*undone)):
        if line(node.args[0], span.z):
            first, last = (node.func(end, *node.args[1:]) for end in _ends(node.args[0], span))
            yield Change(node, _solved(node.args[0], undone[node.func], span), (first, last), {node: Y})


def radicals(term: Term, span: Span) -> Iterator[Change]:
    """Substitutions that remove roots: of a linear function, of a ratio of two, or the square root of a quadratic."""
    z = span.z
    roots: dict[sp.Expr, int] = {}
    for node in sp.ordered(span.full.term(term.expr).expr.atoms(sp.Pow)):
        if node.base.has(z) and node.base.is_polynomial(z) and node.exp.is_Rational and 1 < node.exp.q <= MAX_DEGREE:
            roots[node.base] = sp.ilcm(roots.get(node.base, 1), node.exp.q)
    straight = [base for base in roots if line(base, z)]
    for top, bottom in combinations(straight, 2):
        top, bottom = (bottom, top) if bottom == z else (top, bottom)
        if roots[top] == roots[bottom]:
            yield _ratio(top, bottom, sp.Rational(1, roots[top]), span)
    for base, degree in roots.items():
        if base in straight:
            yield _power(base, sp.Rational(1, degree), span)
        elif degree == sp.degree(base, z) == 2:
            for change, root in _euler(base, span):
                halves = [node for node in term.expr.atoms(sp.Pow) if node.base == base and (2 * node.exp).is_odd]
                yield replace(change, known={node: root ** (2 * node.exp) for node in halves})


def _ratio(top: sp.Expr, bottom: sp.Expr, power: sp.Expr, span: Span) -> Change:
    (a, b), (c, d) = ((base.xreplace({span.z: sp.S.Zero}), base.diff(span.z)) for base in (top, bottom))
    pairs = ((a, c), (a + b, c + d) if span.end == 1 else (b, d))
    first, last = (_raised(sp.oo if shortest(q) == 0 else shortest(p / q), power, span) for p, q in pairs)
    y = Y ** (1 / power)
    return Change((top / bottom) ** power, (a - c * y) / (d * y - b), (first, last))


def _euler(quadratic: sp.Expr, span: Span) -> Iterator[tuple[Change, sp.Expr]]:
    """Euler's substitutions, which are monotone wherever the quadratic is positive, each with the root in Y."""
    z, root = span.z, sp.sqrt(quadratic)
    a, b, c = sp.Poly(quadratic, z).all_coeffs()
    if span.domain.sign(a) == 1:
        lead = span.term(sp.sqrt(a)).expr
        shift = b / (2 * lead)
        last = root.xreplace({z: sp.S.One}) + lead + shift if span.end == 1 else sp.oo
        inverse = ((Y - shift) ** 2 - c) / (2 * lead * Y)
        yield Change(root + lead * z + shift, inverse, (sp.sqrt(c) + shift, last)), Y - shift - lead * inverse
    elif span.end == 1:
        start = span.term(sp.sqrt(c)).expr
        inverse = (b - 2 * start * Y) / (Y**2 - a)
        ends = (b / (2 * start), root.xreplace({z: sp.S.One}) - start)
        yield Change((root - start) / z, inverse, ends), start + Y * inverse


def fractions(term: Term, span: Span) -> Iterator[Change]:
    """Y = A/B: swap the interval for the other one, or send a root of the integrand to infinity."""
    z = span.z
    nodes = (node.base if node.is_Pow else node.args[-1] for node in sp.ordered(term.expr.atoms(sp.Pow, sp.log)))
    others = [
        base for base in dict.fromkeys(nodes) if line(base, z) and base not in (z, 1 - z) and span.is_positive(base)
    ]
    for base in others:
        yield _ratio(z, base, sp.S.One, span)
    if span.end == 1:
        yield _ratio(1 - z, z, sp.S.One, span)
        yield _ratio(z, 1 - z, sp.S.One, span)
    elif not others:
        yield _ratio(z, 1 + z, sp.S.One, span)


Rule = Callable[[Term, Span], Iterator[Change]]

LAYERS: tuple[Rule, ...] = (odds, powers, logarithms, angles, radicals, functions)
