"""One record for each function. The reader, the printers, the interpreters and export derive their tables from these.

Rules for integrals and series stay with their engines. The check by mpmath finds a function by its SymPy name.
"""

from collections.abc import Callable
from math import inf

import sympy as sp
from flint import acb, arb
from sympy.codegen.cfunctions import expm1, log1p

from symcop.core.errors import UndefinedError
from symcop.core.functions.record import EPS, Deferred, FloatRoutine, Record, Sign
from symcop.core.nodes import Integral, Inverse

np, special, own = map(Deferred, ("numpy", "scipy.special", "symcop.core.functions.routines"))
s, w = sp.Symbol("s", positive=True), sp.Symbol("w", real=True)
NAN, VANISHING = arb.nan(), arb((1, -(1 << 30)))


def not_real(op: str) -> UndefinedError:
    return UndefinedError(f"The expression has no real value here: it takes {op} outside its real domain.")


def _real(value: acb) -> arb:
    return value.real if value.imag.contains(0) else NAN


def _linear_near_zero(function: Callable[[arb], arb]) -> Callable[[arb], arb]:
    """For a function within z**2 of z near 0. arb loses its digits where z has an exponent beyond a machine word."""
    return lambda z: z + arb(0, (z * z).abs_upper()) if abs(z) < VANISHING else function(z)


def _lambertw_ball(z: arb, branch: arb | int = 0) -> arb:
    if not (branch == 0 or (branch == -1 and not z > 0)) or z < -arb(-1).exp():
        raise not_real("lambertw")
    index = 0 if branch == 0 else -1
    value = z.lambertw(index)
    return value if value.is_finite() or not z < 0 else acb(z).lambertw(index).real


def _polylog_ball(n: arb, z: arb) -> arb:
    if not n.is_finite():  # arb would end the process
        return NAN
    return n.zeta() if z == 1 and n > 1 else z.polylog(n)


def _numpy(compute: Callable, units: int) -> FloatRoutine:
    return FloatRoutine(compute, units * EPS, long=True, quick=True)


def _incomplete_gamma(regularised: Callable) -> FloatRoutine:
    return FloatRoutine(
        lambda a, z: regularised(a, z) * special.gamma(a),
        2.5e-13,
        trusted=lambda a, z: (a > 0.01) & (a < 20) & (z > 1e-10) & (z < 60),
    )


# Definitions by integrals and roots


def only_where(value: sp.Expr, condition: sp.Basic) -> sp.Expr:
    return sp.Piecewise((value, condition), (sp.nan, True), evaluate=False)


def _expint(n: sp.Expr, z: sp.Expr) -> sp.Expr:
    end = sp.log(1 + (60 + 3 * abs(n)) / z)  # the integrand is negligible from here on
    return sp.exp(-z) * Integral(sp.exp(-z * (sp.exp(s) - 1) + (1 - n) * s), (s, 0, end))


def _ei(z: sp.Expr) -> sp.Expr:
    near_zero = sp.EulerGamma + sp.log(abs(z)) + Integral((sp.exp(z * s) - 1) / s, (s, 0, 1))
    return sp.Piecewise((near_zero, z > -1), (-_expint(sp.S.One, -z), True), evaluate=False)


def _zeta(n: sp.Expr, a: sp.Expr = sp.S.One) -> sp.Expr:
    return Integral(s ** (n - 1) * sp.exp(-s) / (1 - sp.exp(-s / a)), (s, 0, sp.oo)) / (a**n * sp.gamma(n))


def _polygamma(n: sp.Expr, z: sp.Expr) -> sp.Expr:
    digamma = sp.log(z) - Integral(sp.exp(-s) * (1 / (z * (1 - sp.exp(-s / z))) - 1 / s), (s, 0, sp.oo))
    higher = -sp.cos(sp.pi * n) * sp.gamma(n + 1) * _zeta(n + 1, z)
    return only_where(sp.Piecewise((digamma, sp.Eq(n, 0)), (higher, True), evaluate=False), z > 0)


def _polylog(n: sp.Expr, z: sp.Expr) -> sp.Expr:
    return only_where(z / sp.gamma(n) * Integral(s ** (n - 1) / (sp.exp(s) - z), (s, 0, sp.oo)), (z <= 1) & (n > 0))


def _besselk(n: sp.Expr, z: sp.Expr) -> sp.Expr:
    return Integral(sp.exp(-z * sp.cosh(s)) * sp.cosh(n * s), (s, 0, sp.acosh(1 + (60 + 3 * abs(n)) / z)))


def _lambertw(sign: sp.Expr, level: sp.Expr, branch: sp.Expr | None = None) -> sp.Expr:
    """Of sign * exp(level), which may be too large to form. The root solves w + log|w| = level."""
    if branch is not None:
        lower = -Inverse.of(sp.log(s) - s, s, level, (1, sp.oo), -1)
        return only_where(lower, (level <= -1) & (sign < 0) & sp.Eq(branch, -1))
    size = Inverse.of(sp.log(s) + sign * s, s, level, (0, sp.Piecewise((sp.oo, sign > 0), (1, True))), 1)
    return only_where(sign * size, (sign > 0) | (level <= -1))


def _erfcinv(z: sp.Expr) -> sp.Expr:
    return only_where(Inverse.of(sp.erfc(w), w, z, (-sp.oo, sp.oo), -1), (z >= 0) & (z <= 2))


def _erfinv(z: sp.Expr) -> sp.Expr:
    near_zero = Inverse.of(sp.erf(w), w, z, (-sp.oo, sp.oo), 1)
    return sp.Piecewise((near_zero, 2 * abs(z) < 1), (sp.sign(z) * _erfcinv(1 - abs(z)), True), evaluate=False)


# Every language has these. exp, log and abs are part of each float arithmetic, and floats take a formula where its
# exponentials and logarithms can cancel against others, or leave their range.
ELEMENTARY = (
    Record(
        sp.exp, arb.exp, aliases=("EXP", "Exp"), exponential=True,
        ends={inf: inf}, sign=Sign.POSITIVE, entire=True, slope=1,
    ),
    Record(
        sp.log, arb.log, aliases=("Log", "Ln", "LN"), latex="ln", domain=(0, inf), ends={0: -inf, inf: inf}, slope=1,
    ),
    Record(
        expm1, _linear_near_zero(arb.expm1), formula=lambda z: sp.exp(z) - 1,
        ends={inf: inf}, sign=Sign.OF_ARGUMENT, saturation=1.0, slope=1,
    ),
    Record(
        log1p, arb.log1p, formula=lambda z: sp.log(1 + z),
        domain=(-1, inf), ends={-1: -inf, inf: inf}, sign=Sign.OF_ARGUMENT, slope=1,
    ),
    Record(
        sp.Abs, abs, aliases=("abs", "fabs", "absolute"), mpmath="fabs",
        ends={-inf: inf, inf: inf}, sign=Sign.NEVER_NEGATIVE,
    ),
    Record(
        sp.sign, lambda z: arb(1) if z > 0 else arb(-1) if z < 0 else z if z.is_zero() else NAN, _numpy(np.sign, 0),
        aliases=("Sign",), latex="sgn", sign=Sign.OF_ARGUMENT,
    ),
    Record(
        sp.floor, lambda z: whole if (whole := z.floor()).is_exact() else NAN, _numpy(np.floor, 0),
        aliases=("Floor",), ends={-inf: -inf, inf: inf},
    ),
    Record(sp.ceiling, formula=lambda z: -sp.floor(-z), aliases=("ceil", "Ceiling")),
    Record(sp.sin, arb.sin, _numpy(np.sin, 8), entire=True, identity_at_zero=True),
    Record(sp.cos, arb.cos, _numpy(np.cos, 8), entire=True),
    Record(sp.tan, arb.tan, _numpy(np.tan, 8), identity_at_zero=True),
    Record(sp.cot, formula=lambda z: sp.cos(z) / sp.sin(z)),
    Record(sp.sec, formula=lambda z: 1 / sp.cos(z)),
    Record(sp.csc, formula=lambda z: 1 / sp.sin(z)),
    Record(
        sp.asin, arb.asin, _numpy(np.arcsin, 8), domain=(-1, 1), sign=Sign.OF_ARGUMENT, identity_at_zero=True, slope=1,
    ),
    Record(sp.acos, arb.acos, _numpy(np.arccos, 8), domain=(-1, 1), sign=Sign.NEVER_NEGATIVE, slope=-1),
    Record(sp.atan, arb.atan, _numpy(np.arctan, 8), sign=Sign.OF_ARGUMENT, entire=True, identity_at_zero=True, slope=1),
    Record(sp.acot, formula=lambda z: sp.atan(1 / z), sign=Sign.POSITIVE_IF_ARGUMENT_IS),
    Record(sp.asec, formula=lambda z: sp.acos(1 / z)),
    Record(sp.acsc, formula=lambda z: sp.asin(1 / z)),
    Record(
        sp.sinh, _linear_near_zero(arb.sinh), formula=lambda z: (sp.exp(z) - sp.exp(-z)) / 2,
        exponential=True, ends={-inf: -inf, inf: inf}, sign=Sign.OF_ARGUMENT, entire=True, slope=1,
    ),
    Record(
        sp.cosh, arb.cosh, formula=lambda z: (sp.exp(z) + sp.exp(-z)) / 2,
        exponential=True, ends={-inf: inf, inf: inf}, sign=Sign.POSITIVE, entire=True,
    ),
    Record(
        sp.tanh, _linear_near_zero(arb.tanh), formula=lambda z: (1 - sp.exp(-2 * z)) / (1 + sp.exp(-2 * z)),
        sign=Sign.OF_ARGUMENT, entire=True, saturation=1.1, slope=1,
    ),
    Record(sp.coth, formula=lambda z: 1 / sp.tanh(z), sign=Sign.OF_ARGUMENT),
    Record(sp.sech, formula=lambda z: 1 / sp.cosh(z), exponential=True, sign=Sign.POSITIVE),
    Record(sp.csch, formula=lambda z: 1 / sp.sinh(z), exponential=True),
    Record(
        sp.asinh, arb.asinh, _numpy(np.arcsinh, 16),
        ends={-inf: -inf, inf: inf}, sign=Sign.OF_ARGUMENT, entire=True, identity_at_zero=True, slope=1,
    ),
    Record(
        sp.acosh, arb.acosh, _numpy(np.arccosh, 16), domain=(1, inf),
        ends={inf: inf}, sign=Sign.NEVER_NEGATIVE, slope=1,
    ),
    Record(
        sp.atanh, arb.atanh, formula=lambda z: (sp.log(1 + z) - sp.log(1 - z)) / 2,
        domain=(-1, 1), ends={-1: -inf, 1: inf}, sign=Sign.OF_ARGUMENT, slope=1,
    ),
    Record(sp.acoth, formula=lambda z: sp.atanh(1 / z)),
    Record(sp.asech, formula=lambda z: sp.acosh(1 / z)),
    Record(sp.acsch, formula=lambda z: sp.asinh(1 / z)),
)  # fmt: skip

# These cost far more at a high precision.
SPECIAL = (
    Record(
        sp.erf, arb.erf, FloatRoutine(special.erf, 16 * EPS, quick=True), aliases=("Erf",), source="erf",
        ends={-inf: -1, inf: 1}, sign=Sign.OF_ARGUMENT, entire=True, saturation=2.0, slope=1,
    ),
    Record(
        sp.erfc, arb.erfc, FloatRoutine(special.erfc, 32 * EPS, backward=4 * EPS, quick=True),
        aliases=("Erfc",), exponential=True, source="erfc",
        ends={-inf: 2, inf: 0}, sign=Sign.POSITIVE, entire=True, saturation=2.0, slope=-1,
    ),
    Record(
        sp.erfi, arb.erfi, aliases=("Erfi",), exponential=True, sign=Sign.OF_ARGUMENT,
        definition=lambda z: 2 * z / sp.sqrt(sp.pi) * Integral(sp.exp((z * s) ** 2), (s, 0, 1)), entire=True, slope=1,
    ),
    Record(
        sp.erfinv, arb.erfinv, FloatRoutine(special.erfinv, 16 * EPS, quick=True), aliases=("InverseErf",),
        domain=(-1, 1), ends={-1: -inf, 1: inf}, sign=Sign.OF_ARGUMENT, definition=_erfinv, slope=1,
    ),
    Record(
        sp.erfcinv, arb.erfcinv,
        FloatRoutine(special.erfcinv, 16 * EPS, trusted=lambda z: abs(z - 1) > 0.1, quick=True),
        aliases=("InverseErfc",), domain=(0, 2), ends={0: inf, 2: -inf}, definition=_erfcinv, slope=-1,
    ),
    Record(
        sp.gamma, arb.gamma, FloatRoutine(special.gamma, 32 * EPS, trusted=lambda z: abs(z) < 30, quick=True),
        aliases=("Gamma",), latex=r"\Gamma", orders=(0,),
        ends={inf: inf}, sign=Sign.POSITIVE_IF_ARGUMENT_IS, source="gamma", smooth=((0, inf),),
    ),
    Record(
        sp.loggamma, arb.lgamma, FloatRoutine(special.gammaln, 16 * EPS, 16 * EPS, lambda z: z > 0, quick=True),
        aliases=("lgamma", "gammaln", "LogGamma"), orders=(0,), domain=(0, inf), ends={inf: inf}, source="gammaln",
    ),
    Record(sp.factorial, formula=lambda n: sp.gamma(n + 1), orders=(0,)),
    Record(
        sp.binomial, formula=lambda n, k: sp.gamma(n + 1) / (sp.gamma(k + 1) * sp.gamma(n - k + 1)),
        aliases=("choose", "Binomial"), orders=(0, 1),
    ),
    Record(
        sp.polygamma, lambda n, z: z.digamma() if n.is_zero() else _real(acb(z).polygamma(n)),
        FloatRoutine(own.polygamma, 32 * EPS, 8 * EPS, lambda n, z: (z > 0) & np.isin(n, range(6))),
        aliases=("PolyGamma",), latex=r"\Psi", indexed=True, legend=r"$\Psi$ is the digamma function", orders=(0, 1),
        mpmath="psi", definition=_polygamma, smooth=((0, inf),),
    ),
    Record(
        sp.harmonic, formula=lambda n: sp.polygamma(0, n + 1) + sp.EulerGamma,
        aliases=("HarmonicNumber",), orders=(0, 1),
    ),
    Record(
        sp.zeta, lambda n, a=None: n.zeta() if a is None else _real(acb(n).zeta(acb(a))),
        aliases=("Zeta",), latex=r"\zeta", orders=(0, 1), definition=_zeta, smooth=((1, inf),),
    ),
    Record(
        sp.polylog, _polylog_ball,
        FloatRoutine(own.polylog, 24 * EPS, trusted=lambda _, z: z <= 1, long=True),  # other orders go by the series
        aliases=("PolyLog",), latex="Li", indexed=True, legend=r"$\operatorname{Li}_s$ is the polylogarithm",
        orders=(0,), domain=(-inf, 1), definition=_polylog, smooth=((-inf, 0), (0, 1)), slope=1,
    ),
    Record(
        sp.expint, lambda n, z: z.expint(n),
        FloatRoutine(
            own.expint, 64 * EPS, trusted=lambda n, z: (n >= 0) & (n < 1e3) & (z > 0) & ((z >= 1.5) | (n == 1))
        ),
        aliases=("expn", "ExpIntegralE"), latex="E", indexed=True, orders=(0,),
        legend="$E_s$ is the generalised exponential integral",
        domain=(0, inf), ends={inf: 0}, sign=Sign.POSITIVE_IF_ARGUMENT_IS, definition=_expint, slope=-1,
    ),
    Record(
        sp.Ei, arb.ei, FloatRoutine(special.expi, 128 * EPS, backward=8 * EPS),
        aliases=("expi", "ExpIntegralEi"), exponential=True, ends={-inf: 0, 0: -inf}, definition=_ei,
        smooth=((-inf, 0), (0, inf)),
    ),
    Record(sp.li, formula=lambda z: sp.Ei(sp.log(z))),
    Record(sp.Si, arb.si, smooth=((-inf, 0), (0, inf))),
    Record(sp.Ci, arb.ci, domain=(0, inf)),
    Record(sp.Shi, arb.shi, exponential=True, smooth=((-inf, 0), (0, inf))),
    Record(sp.Chi, arb.chi, exponential=True, domain=(0, inf)),
    Record(
        sp.uppergamma, lambda a, z: z.gamma_upper(a), _incomplete_gamma(special.gammaincc),
        latex=r"\Gamma", legend=r"$\Gamma(s, z)$ is the upper incomplete gamma function", orders=(0,),
        domain=(0, inf), ends={inf: 0}, sign=Sign.POSITIVE_IF_ARGUMENT_IS, saturation=1.0,
        mpmath="gammainc", definition=lambda a, z: z**a * _expint(1 - a, z), slope=-1,
    ),
    Record(
        sp.lowergamma, lambda a, z: z.gamma_lower(a), _incomplete_gamma(special.gammainc),
        latex=r"\gamma", legend=r"$\gamma(s, z)$ is the lower incomplete gamma function", orders=(0,),
        domain=(0, inf), saturation=1.0,
        definition=lambda a, z: only_where(z**a / a * Integral(sp.exp(-z * s ** (1 / a)), (s, 0, 1)), a > 0), slope=1,
    ),
    Record(
        sp.beta, formula=lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b),
        arity=2, aliases=("Beta",), latex="B", legend="$B(a, b)$ is the beta function", orders=(0, 1),
    ),
    Record(
        sp.lerchphi, formula=lambda z, n, a: sp.hyper([1] + [a] * int(n), [a + 1] * int(n), z) / a**n,
        arity=3, aliases=("LerchPhi",), latex=r"\Phi", legend=r"$\Phi$ is Lerch's transcendent",
    ),
    Record(
        sp.LambertW, _lambertw_ball,
        FloatRoutine(
            own.lambertw, 32 * EPS, trusted=lambda z, k=0: (z > -0.367879) & ((k == 0) | (k == -1)),
            backward=16 * EPS, long=True,
        ),
        aliases=("lambertw", "lambertW", "ProductLog"), latex="W", legend="$W$ is Lambert's function",
        identity_at_zero=True, definition=_lambertw, smooth=((-1 / sp.E, 0), (0, inf)), slope=1,
    ),
    Record(
        sp.besselk, lambda n, z: z.bessel_k(n),
        FloatRoutine(own.besselk, 6e-14, trusted=lambda n, z: (abs(n) < 20) & (z > 1e-10) & (z < 100)),
        aliases=("BesselK", "kv"), latex="K", indexed=True, orders=(0,),
        legend=r"$K_\nu$ is the modified Bessel function of the second kind",
        domain=(0, inf), ends={inf: 0}, sign=Sign.POSITIVE, definition=_besselk, slope=-1,
    ),
    Record(
        sp.besseli, lambda n, z: z.bessel_i(n),
        FloatRoutine(special.iv, 2e-13, trusted=lambda n, z: (n >= 0) & (n < 20) & (z > 1e-10) & (z < 100)),
        aliases=("BesselI",), latex="I", indexed=True, orders=(0,),
        legend=r"$I_\nu$ is the modified Bessel function of the first kind", domain=(0, inf),
    ),
)  # fmt: skip

RECORDS = {record.sympy: record for record in (*ELEMENTARY, *SPECIAL)}
# Those that are operations of a program. The others are lowered to their formulas.
PRIMITIVES = {record.op: record for record in RECORDS.values() if record.ball}
