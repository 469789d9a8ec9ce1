"""Identities of named functions."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import permutations, product

import sympy as sp

from symcop.algebra.constants import spellings
from symcop.algebra.tidy import estimate
from symcop.algebra.tidy.powers import expanded_logarithm, power
from symcop.core.domains.domain import Domain
from symcop.core.nodes import Inverse

MAX_SHIFT = 12

# f(a, ...) in terms of f(a + 1, ...), given as `up`. This direction brings in no pole that f lacks.
RECURRENCES: dict[type, tuple[int, Callable[..., sp.Expr]]] = {
    sp.gamma: (0, lambda up, a: up / a),
    sp.polygamma: (1, lambda up, n, a: up - (-1) ** n * sp.factorial(n) / a ** (n + 1)),
    sp.expint: (0, lambda up, n, z: (sp.exp(-z) - n * up) / z),
}
# Functions that authors write in terms of others.
PLAIN: dict[type, Callable[..., sp.Expr]] = {
    sp.exp_polar: sp.exp,
    sp.polar_lift: lambda z: z,
    sp.digamma: lambda z: sp.polygamma(0, z),
    sp.trigamma: lambda z: sp.polygamma(1, z),
    sp.Heaviside: lambda z, middle=sp.S.Half: sp.Piecewise((1, z > 0), (0, z < 0), (middle, True)),
    sp.DiracDelta: lambda *_: sp.S.Zero,  # formulas describe smooth branches, and masses are counted apart
}
# Where an inverse function undoes its function.
PRINCIPAL = {
    (sp.asin, sp.sin): (-sp.pi / 2, sp.pi / 2),
    (sp.acos, sp.cos): (0, sp.pi),
    (sp.atan, sp.tan): (-sp.pi / 2, sp.pi / 2),
    (sp.acot, sp.cot): (0, sp.pi / 2),
    (sp.asinh, sp.sinh): (-sp.oo, sp.oo),
    (sp.atanh, sp.tanh): (-sp.oo, sp.oo),
    (sp.acosh, sp.cosh): (0, sp.oo),
}
QUOTIENTS: dict[type, Callable[..., sp.Expr]] = {
    **spellings(sp.cot, sp.sec, sp.csc, sp.sech, sp.csch),
    sp.tan: lambda z: sp.sin(z) / sp.cos(z),
    sp.tanh: lambda z: sp.sinh(z) / sp.cosh(z),
    sp.coth: lambda z: sp.cosh(z) / sp.sinh(z),
}
# f(z)**2 is a + b*g(z)**2.
SQUARES: dict[type, tuple[int, int, type]] = {
    sp.sin: (1, -1, sp.cos),
    sp.cos: (1, -1, sp.sin),
    sp.sinh: (-1, 1, sp.cosh),
    sp.cosh: (1, 1, sp.sinh),
}
MAX_ORDER = 8
ELEMENTARY = (sp.log, sp.exp, sp.atan, sp.atanh, sp.asin, sp.asinh, sp.polylog)


@lru_cache(maxsize=1024)
def is_infinite(node: sp.Basic) -> bool:
    """Whether infinity stands as a value, where it would break the rules of arithmetic, and not just as an end."""
    if isinstance(node, sp.Integral | sp.Sum | sp.Limit | Inverse):
        return False
    return node in (sp.oo, -sp.oo, sp.zoo, sp.nan) or any(map(is_infinite, node.args))


def _nodes(expr: sp.Expr, *kinds: type) -> list[sp.Expr]:
    return sorted(expr.atoms(*kinds), key=sp.default_sort_key)


def _steps_between(low: sp.Expr, high: sp.Expr) -> int:
    """How many times the recurrence leads from one function value to the other; 0 if it does not."""
    if low.func != high.func:
        return 0
    gaps = [sp.expand_mul(b - a) for a, b in zip(low.args, high.args, strict=True)]
    gap = gaps.pop(RECURRENCES[low.func][0])
    return int(gap) if gap.is_Integer and 0 < gap <= MAX_SHIFT and not any(gaps) else 0


def _shifted(node: sp.Expr, steps: int) -> sp.Expr:
    position = RECURRENCES[node.func][0]
    return node.func(*(part + steps * (index == position) for index, part in enumerate(node.args)))


def _raised(node: sp.Expr, steps: int, top: sp.Expr) -> sp.Expr:
    position, recurrence = RECURRENCES[node.func]
    for step in reversed(range(steps)):
        top = recurrence(top, *(part + step * (index == position) for index, part in enumerate(node.args)))
    return top


def aligned(expr: sp.Expr) -> sp.Expr:
    """Write values of a function whose arguments differ by integers in terms of the highest of them."""
    nodes = _nodes(expr, *RECURRENCES)
    changes = {}
    for node in nodes:
        steps, top = max(((_steps_between(node, other), other) for other in nodes), key=lambda pair: pair[0])
        changes[node] = _raised(node, steps, top) if steps else node
    return expr.xreplace(changes)


def common_functions(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """Beta and incomplete gamma functions and Ei as gamma functions and expint."""
    changes = {node: node.rewrite(sp.gamma) for node in expr.atoms(sp.beta)}
    for node in expr.atoms(sp.uppergamma, sp.Ei):
        z = node.args[-1]
        if isinstance(node, sp.Ei) and estimate.sign(z, domain) == -1:
            changes[node] = -sp.expint(1, -z)
        elif isinstance(node, sp.uppergamma) and estimate.sign(z, domain) == 1:
            changes[node] = power(z, node.args[0]) * sp.expint(1 - node.args[0], z)
    return expr.xreplace(changes)


def recurrences(expr: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    """Relate the special functions in a sum or product, then see whether a neighbour of one absorbs other terms."""
    if not expr.has(*RECURRENCES, sp.beta, sp.uppergamma, sp.Ei):
        return
    expr = aligned(common_functions(expr, domain))
    yield expr
    for node in _nodes(expr, *RECURRENCES)[:4]:
        for steps in (1, 2):
            yield expr.xreplace({node: _raised(node, steps, _shifted(node, steps))})
        below, unknown = _shifted(node, -1), sp.Dummy()
        relation = _raised(below, 1, unknown) if below.func == node.func else sp.S.Zero
        order = below.args[RECURRENCES[node.func][0]] if relation != 0 else sp.S.Zero
        if estimate.sign(order, domain) == 1:
            yield expr.xreplace({node: (below - relation.xreplace({unknown: 0})) / relation.diff(unknown)})
    yield reflected(expr)


def reflected(expr: sp.Expr) -> sp.Expr:
    """gamma(a)*gamma(n - a) is elementary."""
    nodes = _nodes(expr, sp.gamma)
    for index, first in enumerate(nodes):
        for second in nodes[:index]:
            a, total = second.args[0], sp.expand_mul(first.args[0] + second.args[0])
            if total.is_Integer and abs(total) <= MAX_SHIFT:
                return expr.xreplace({first: sp.rf(1 - a, total - 1) * sp.pi / (sp.sin(sp.pi * a) * second)})
    return expr


def squares_replaced(expr: sp.Expr, *kinds: type) -> sp.Expr:
    """Pythagoras' identity, applied to the powers of the functions given."""
    changes = {}
    for node in expr.atoms(sp.Pow):
        if node.base.func in kinds and node.exp.is_Integer and 2 <= abs(node.exp) <= MAX_SHIFT:
            a, b, other = SQUARES[node.base.func]
            pairs = int(node.exp / 2)
            changes[node] = (a + b * other(node.base.args[0]) ** 2) ** pairs * node.base ** (node.exp - 2 * pairs)
    return expr.xreplace(changes)


def as_sines(expr: sp.Expr) -> sp.Expr:
    return expr.replace(lambda node: type(node) in QUOTIENTS, lambda node: QUOTIENTS[type(node)](node.args[0]))


def trigonometry(expr: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    if expr.has(*SQUARES, *QUOTIENTS):
        for form in (expr, as_sines(expr)):
            yield squares_replaced(form, sp.sin, sp.sinh)
            yield squares_replaced(form, sp.cos, sp.cosh)


def hyperbolic(expr: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    """A function of one exponential in terms of hyperbolic functions."""
    for node, sign in product(_nodes(expr, sp.tanh), (1, -1)):
        if expr.has(log := sp.log(1 + sign * node)):
            yield expr.xreplace({log: sign * node.args[0] - sp.log(sp.cosh(node.args[0]))})
    nodes = _nodes(expr, sp.exp)
    if expr.has(*RECURRENCES, sp.polylog, sp.erfc):
        return
    if len({node.args[0].as_coeff_Mul()[1] for node in nodes}) != 1 or not nodes[0].args[0].is_polynomial():
        return
    half = nodes[0].args[0] / 2
    split = expr.xreplace({log: expanded_logarithm(sp.together(log.args[0]), domain) for log in expr.atoms(sp.log)})
    logarithms = {sp.log(1 + e): sp.log(2) + sp.log(sp.cosh(e.exp / 2)) + e.exp / 2 for e in _nodes(split, sp.exp)}
    if split.has(*logarithms):
        yield split.xreplace(logarithms)
    elif len(nodes) == 1 and not expr.has(sp.log):
        slope = sp.Dummy()
        form = sp.together(expr.xreplace({nodes[0]: (1 + slope) / (1 - slope)}))
        # 1 - tanh below a fraction bar is an exponential in disguise.
        if all(sp.expand(sp.denom(form).xreplace({slope: end})) != 0 for end in (sp.S.One, sp.S.NegativeOne)):
            yield form.xreplace({slope: sp.tanh(half)})


def undo_function(expr: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    inner = expr.args[0]
    ends = PRINCIPAL.get((type(expr), type(inner)))
    if ends and estimate.holds(inner.args[0] >= ends[0], domain) and estimate.holds(inner.args[0] <= ends[1], domain):
        yield inner.args[0]
    if isinstance(expr, sp.LambertW) and len(expr.args) == 1:
        size, growth = inner.as_independent(sp.exp, as_Add=False)
        if growth == sp.exp(size) and estimate.holds(size >= -1, domain):
            yield size
    if isinstance(expr, sp.sign) and estimate.sign(inner, domain) is not None:
        yield sp.Integer(estimate.sign(inner, domain))


# The cases of pFq that need no hypergeometric function, and other spellings of those that do


def elementary(expr: sp.hyper, domain: Domain) -> Iterator[sp.Expr]:
    above, below, z = list(expr.ap), list(expr.bq), expr.argument
    found = _terminating(above, below, z)
    if found is None and len(above) == len(below) + 1:
        if not below:
            found = power(1 - z, -above[0])
        elif len(below) == 1:
            found = _gauss(above[0], above[1], below[0], z, domain)
        if found is None:
            found = _tabulated(above, below, z, domain)
    if found is not None:
        yield found


def transformed(expr: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    """Take a series' first term in or out, or let Pfaff's transformation absorb a power beside it."""
    nodes = sorted(expr.atoms(sp.hyper), key=sp.default_sort_key)
    if len(nodes) != 1:
        return
    node = nodes[0]
    above, below, z = list(node.ap), list(node.bq), node.argument
    if expr.is_Add and 1 in above and 0 not in estimate.signs(z, domain):
        above.remove(1)
        above, below = ([value - 1 for value in values] for values in (above, below))
        if all(estimate.sign(value, domain) == 1 for value in (*above, *below)):
            rest = (sp.hyper([1, *above], below, z) - 1) * sp.Mul(*below) / (sp.Mul(*above) * z)
            yield expr.xreplace({node: rest})
    beside = any(part.is_Pow and not part.exp.is_Integer for part in expr.args)
    if expr.is_Mul and beside and (len(node.ap), len(node.bq)) == (2, 1) and estimate.sign(1 - z, domain) == 1:
        rest = sp.together(1 - z)
        for a, b in permutations(node.ap):
            yield expr.xreplace({node: power(rest, -a) * sp.hyper([a, node.bq[0] - b], node.bq, -z / rest)})


def _is_small_count(number: sp.Expr) -> bool:
    return bool(number.is_Integer and 0 <= number <= MAX_ORDER)


def _terminating(above: list[sp.Expr], below: list[sp.Expr], z: sp.Expr) -> sp.Expr | None:
    degree = min((-a for a in above if _is_small_count(-a)), default=None)
    if degree is None:
        return None
    ratios = (sp.Mul(*(sp.rf(a, n) for a in above), *(1 / sp.rf(b, n) for b in below)) for n in range(degree + 1))
    return sp.Add(*(ratio * z**n / sp.factorial(n) for n, ratio in enumerate(ratios)))


def _gauss(a: sp.Expr, b: sp.Expr, c: sp.Expr, z: sp.Expr, domain: Domain) -> sp.Expr | None:
    """Gauss's sum at 1, Euler's transformation to a polynomial, and Euler's integral of a polynomial."""
    if z == 1:
        converges = estimate.sign(c - a - b, domain) == 1
        return sp.gamma(c) * sp.gamma(c - a - b) / (sp.gamma(c - a) * sp.gamma(c - b)) if converges else None
    polynomial = _terminating([sp.expand_mul(c - a), sp.expand_mul(c - b)], [c], z)
    if polynomial is not None:
        return power(1 - z, c - a - b) * polynomial
    a, b = (a, b) if b.is_Integer else (b, a)
    if not (_is_small_count(b - 1) and _is_small_count(c - b - 1)) or 0 in estimate.signs(z, domain):
        return None
    w = sp.Dummy()  # 1 - z*s
    weight = sp.Poly((1 - w) ** (b - 1) * (w + z - 1) ** (c - b - 1), w)
    total = sp.S.Zero
    for (degree,), coefficient in weight.terms():
        exponent = degree + 1 - a
        if exponent != 0 and 0 in estimate.signs(exponent, domain):
            return None
        total += coefficient * (-sp.log(1 - z) if exponent == 0 else (1 - power(1 - z, exponent)) / exponent)
    below_one = estimate.sign(1 - z, domain) == 1
    return total * sp.gamma(c) / (sp.gamma(b) * sp.gamma(c - b) * z ** (c - 1)) if below_one else None


def _tabulated(above: list[sp.Expr], below: list[sp.Expr], z: sp.Expr, domain: Domain) -> sp.Expr | None:
    """SymPy's table, for small multiples of 1/2 and only where its answer is plainly real."""
    if len(below) > 2 or not all(_is_small_count(abs(2 * number)) for number in (*above, *below)):
        return None
    sign = estimate.sign(z, domain)
    if not sign or estimate.sign(1 - z, domain) != 1:
        return None
    w = sp.Dummy(positive=True)
    found = sp.hyperexpand(sp.hyper(above, below, sign * w)).replace(sp.exp_polar, sp.exp)
    real = not found.has(sp.I) and all(isinstance(node, ELEMENTARY) for node in found.atoms(sp.Function))
    found = found.xreplace({w: sign * z})
    roots = (node.args[0] for node in found.atoms(sp.log, sp.Pow) if not (node.is_Pow and node.exp.is_Integer))
    return found if real and all(estimate.sign(base, domain) == 1 for base in roots) else None
