"""Guards on what SymPy does unasked, where no caller could avoid the fault.

They would reach the user's own SymPy too. So each acts only within a call to symcop, or else only where SymPy fails,
is wrong or would be very slow.
"""

import inspect
import math
from functools import wraps

import sympy as sp
from sympy.core import exprtools
from sympy.core.relational import _canonical
from sympy.functions.elementary import piecewise
from sympy.polys import polyutils

MAX_DEGREE, MAX_ROOT_DEGREE, HOPELESS_DEGREE = 24, 100, 10**6
MOST_FOLDED, HOPELESS_FOLDED = 2, 7
READABLE_BITS, HOPELESS_BITS = 128, 2 * 10**6

_plain_power = sp.Integer._eval_power
_plain_generator = polyutils.decompose_power
_plain_choice = sp.Piecewise._eval_rewrite_as_ITE
_plain_content = sp.Add.as_content_primitive
_plain_sign = exprtools._monotonic_sign
_plain_lambert = sp.LambertW._eval_is_extended_real
_plain_fold = piecewise.piecewise_fold


def guard_sympy() -> None:
    """The one place that changes SymPy."""
    sp.Integer._eval_power = _power_of_integer
    polyutils.decompose_power = _as_generator
    sp.Piecewise._eval_rewrite_as_ITE = _as_choice
    sp.Add.as_content_primitive = _content
    exprtools._monotonic_sign = _monotonic_sign
    sp.LambertW._prop_handler["extended_real"] = _lambert_is_real
    sp.piecewise_fold = piecewise.piecewise_fold = _fold_outside_open_nodes
    type(sp.nan).sort_key = _key_of_nan


def _key_of_nan(_: sp.Expr, order: object = None) -> tuple[object, ...]:
    """SymPy sorts NaN by comparing it, so it cannot print a product of cases in which one has no value."""
    return sp.Number.class_key(), (1, ()), (), sp.S.One


def _power_of_integer(base: sp.Integer, exponent: sp.Expr) -> sp.Expr | None:
    """SymPy gathers 2400**0.9999999 under one root, in an integer of millions of digits. Take a root of each prime."""
    size = abs(base.p)
    is_root = exponent.is_Rational and exponent.p > 0 and exponent.q > 1
    if is_root and size > 1 and exponent.q * size.bit_length() > READABLE_BITS and not sp.perfect_power(size):
        primes = sp.Integer(size).factors(limit=2**15)
        left = {
            p: rest for p, count in primes.items() if math.gcd(rest := count * exponent.p % exponent.q, exponent.q) == 1
        }
        common = math.gcd(*left.values())
        growth = sum((rest // common - 1) * int(p).bit_length() for p, rest in left.items())
        if growth > HOPELESS_BITS or (growth > READABLE_BITS and _called_by_symcop()):
            return sp.Mul(
                *(sp.Integer(p) ** (count * exponent) for p, count in primes.items()), sp.sign(base) ** exponent
            )
    return _plain_power(base, exponent)


def _as_generator(factor: sp.Expr) -> tuple[sp.Expr, int]:
    """To SymPy's dense polynomials t**1.360475 is a power 54,419 of t**(1/40000). Let it be a generator by itself."""
    root, degree = _plain_generator(factor)
    is_whole = factor.is_Pow and factor.exp.is_Integer
    if abs(degree) > (HOPELESS_DEGREE if is_whole else MAX_ROOT_DEGREE) and _called_by_symcop():
        return (factor, 1) if degree > 0 else (1 / factor, -1)
    return root, degree


@wraps(_plain_content)
def _content(total: sp.Add, radical: bool = False, clear: bool = True) -> tuple[sp.Expr, sp.Expr]:
    """Seeking a root that the terms share, `cancel` writes 3**0.360475 as a root of 3**14419."""
    roots = (
        (power for power in total.atoms(sp.Pow) if power.base.is_Integer and power.exp.is_Rational) if radical else ()
    )
    if any(root.exp.q > MAX_ROOT_DEGREE for root in roots) and _called_by_symcop():
        radical = False
    return _plain_content(total, radical, clear)


def _as_choice(cases: sp.Piecewise, *pairs: sp.Tuple, **hints: object) -> sp.Basic:
    """For cases inside a condition, SymPy solves their inequalities to see if they cover the line. A last True does."""
    if pairs[-1][1] is not sp.true or not _called_by_symcop():
        return _plain_choice(cases, *pairs, **hints)
    choice = pairs[-1][0]
    for value, condition in reversed(pairs[:-1]):
        choice = sp.ITE(condition, value, choice)
    return _canonical(choice)


def _called_by_symcop() -> bool:
    frame = inspect.currentframe()
    while frame is not None:
        module = str(frame.f_globals.get("__package__"))
        if frame.f_globals is not globals() and module.partition(".")[0] == "symcop":
            return True
        frame = frame.f_back
    return False


def _monotonic_sign(expr: sp.Expr) -> sp.Expr | None:
    """To bound a polynomial, SymPy multiplies it out and isolates the roots of its slope, which hangs on (1 - t)**5000.

    It then answers only if the slope has a known sign, and alike for a cubic with that sign and the same start.
    It also puts numbers into powers, and takes minutes over 3**(10**9). symcop has its own prover for those signs.
    """
    if (
        any(power.exp.is_Rational and abs(power.exp.p) > MAX_DEGREE for power in expr.atoms(sp.Pow))
        and _called_by_symcop()
    ):
        return None
    if not expr.is_Add or len(expr.args) > MAX_DEGREE or (degree := _degree(expr)) <= MAX_DEGREE:
        return _plain_sign(expr)
    symbol, *others = expr.free_symbols
    if others or symbol.is_integer or not (expr.is_polynomial() and expr.is_extended_real):
        return _plain_sign(expr)
    if degree > HOPELESS_DEGREE or not (symbol.is_nonnegative or symbol.is_nonpositive):
        return None
    slope = expr.diff(symbol)
    direction = 1 if slope.is_positive else -1 if slope.is_negative else 0
    return _plain_sign(expr.subs(symbol, 0) + direction * (symbol + symbol**3)) if direction else None


def _degree(expr: sp.Expr) -> int:
    if expr.is_Add or expr.is_Mul:
        return (max if expr.is_Add else sum)(map(_degree, expr.args))
    return _degree(expr.base) * abs(expr.exp.p) if expr.is_Pow and expr.exp.is_Integer else int(expr.is_Symbol)


def _lambert_is_real(call: sp.LambertW) -> bool | None:
    """SymPy holds W(-u, -1) to be complex for every u > 0, though it is real up to 1/e."""
    answer, (value, branch) = _plain_lambert(call), (*call.args, sp.S.Zero)[:2]
    if answer is not False or branch not in (0, -1):
        return answer
    below = any((value + bound).is_negative for bound in (1 / sp.E, sp.Rational("0.36788")))  # sums need a fraction
    return False if below or value.is_nonnegative else None


def _fold_outside_open_nodes(expr: sp.Basic, evaluate: bool | None = True) -> sp.Basic:
    """SymPy fails an assertion, or recurs without end, on cases that it sees in one of our nodes and cannot lift.

    It also multiplies out the cases within a condition, which makes 2**d of them for a sum of d kinked terms.
    """
    if not isinstance(expr, sp.Basic) or not expr.has(sp.Piecewise):
        return expr
    count = len(expr.atoms(sp.Piecewise)) if expr.is_Relational else 0
    if count > HOPELESS_FOLDED or (count > MOST_FOLDED and _called_by_symcop()):
        return expr
    hiding = (node for node in sp.preorder_traversal(expr) if getattr(node, "hides_cases", False))
    masks = {node: sp.Dummy(extended_real=True) for node in hiding if node.atoms(sp.Piecewise)}
    masked = expr.xreplace(masks)
    if not masked.has(sp.Piecewise):
        return expr
    return _plain_fold(masked, evaluate).xreplace({mask: node for node, mask in masks.items()})
