"""Hofert and Ziegel, "Matrix-tilted Archimedean copulas" (2021).

The paper studies X = R*A*U with A = [[1, a], [b, 1]]: its a12 is a here, and its a21 is b. Its general theorems are
claimed for any generator, and for concrete ones with symbolic entries. Running this module prints them.
"""

import sympy as sp

import symcop as sc
from symcop import claim, t, x

TITLE = "Hofert and Ziegel (2021), Matrix-tilted Archimedean copulas"

a, b, lo, hi, x1, x2 = sp.symbols("a b lo hi x1 x2", real=True)
r, w, theta = sp.symbols("r w theta", positive=True)
half, quarter = sp.S.Half, sp.Rational(1, 4)

gumbel = sc.Generator(psi="exp(-sqrt(x))")
clayton = sc.Generator(psi="(1 + x)^(-1/2)")
square = sc.Generator(psi="max(1 - x, 0)^2")
claytons = sc.Generator(psi=(1 + x) ** (-1 / theta))
gumbels = sc.family("gumbel", theta=theta, where="theta > 1")

# The cases of Theorem 1: the entries, and their ranges.
CASES = {
    "i": (a, b, "0 < a < 1, 0 < b < 1"),
    "ii": (a, b, "a < 0, b < 0, a*b < 1"),
    "iii": (a, b, "0 < a < 1, b < 0"),
    "iv": (1, b, "0 < b < 1"),
    "v": (1, b, "b < 0"),
}


def tilted(generator, a12, a21, where=None):
    return sc.Tilted(generator, [[1, a12], [a21, 1]], where=where)


def radius_survival(G, point, d=2):
    """The inverse of the Williamson transform."""
    return G.cut(sum((-point) ** k * G.derivative(point, k) / sp.factorial(k) for k in range(d)), point)


def radius_density(G, d=2):
    return -radius_survival(G, r, d).diff(r)


def when(condition, value=1):
    return sp.Piecewise((value, condition), (0, True))


def branches(a12, a21, first, second, third, fourth):
    """The four branches that every case of Theorem 1 is printed in."""
    above, below = a21 * x1 < x2, a12 * x2 < x1
    return sp.Piecewise((first, ~above & ~below), (second, above & below), (third, above), (fourth, True))


def theorem_1(case, G, a12, a21, psi=None):
    """A case as printed, with a*psi(x/a) read as 0 at a = 0."""
    psi = psi or G
    T1, T2 = (0 if c in (0, 1) else c * psi(z / c) / (1 - c) for c, z in ((a12, x1), (a21, x2)))
    P2 = psi(x2) / (1 - a21)
    left2 = sp.Piecewise((P2, x2 > 0), (1 + T2, True))
    if a12 == 1:
        Q = ((1 - x2 / x1) * radius_survival(G, x1) + x2 / x1 * psi(x1)) / (1 - a21)
        tail = sp.Piecewise((radius_survival(G, x1), x1 > 0), (1, True))
        return branches(a12, a21, *{"iv": (1, Q - T2, P2 - T2, tail), "v": (left2, Q, P2, tail + T2)}[case])
    det, P1 = 1 - a12 * a21, psi(x1) / (1 - a12)
    main = det / ((1 - a12) * (1 - a21)) * psi(((1 - a21) * x1 + (1 - a12) * x2) / det)
    F1, F2 = sp.Piecewise((P1 - T1, x1 > 0), (1, True)), sp.Piecewise((P2 - T2, x2 > 0), (1, True))
    corner = when(x2 > 0, T1 + P2) + when(x1 > 0, T2 + P1) + when((x1 <= 0) & (x2 <= 0), T1 + T2 + 1)
    printed = {
        "i": (1, main - T1 - T2, F2, F1),
        "ii": (corner, main, P2 + T1, P1 + T2),
        "iii": (left2, main - T1, P2, T2 + F1),
    }
    return branches(a12, a21, *printed[case])


def extended(G):
    """The Williamson transform on the whole line, as in Lemma A1. Left of 0 it is 1 - x*E[1/R]."""
    return lambda point: sp.Piecewise((G(point), point > 0), (1 + point * G.derivative(sp.S.Zero), True))


def section_1():
    """The Williamson transform."""
    for name, G in (("gumbel", gumbel), ("clayton", clayton)):
        for d in (2, 3):
            transform = sp.Integral((1 - t / r) ** (d - 1) * radius_density(G, d), (r, t, sp.oo))
            yield claim(f"tilted:eq3.{name}.d{d}", G(t), transform)
    radius = tilted(claytons, 1, 0).margins[0]  # with a12 = 1, X1 is R
    yield claim("tilted:williamson.inverse", radius, radius_survival(claytons, x1), where="x1 > 0")


def section_2():
    """The construction, and the copulas of Figure 1."""
    yield claim("tilted:fig1.identity", sc.Archimedean(claytons), tilted(claytons, 0, 0))
    yield claim("tilted:fig1.left.tau", tilted(gumbel, 0, 0).tau, "1/2")
    right = tilted(gumbel, "1/20", "1/2")
    yield claim("tilted:fig1.right.tau", right.tau, "0.730281750848")
    yield claim("tilted:fig1.right.lower", right.lambda_lower, 0)
    yield claim("tilted:fig1.right.upper", right.lambda_upper, "0.803683772379")


def section_3_1():
    """Why a unit diagonal and a positive determinant cost nothing, and the limit M."""
    yield claim("tilted:sec3.1.positive", sc.Tilted(clayton, [[2, -1], ["-3/4", 3]]), tilted(clayton, -half, -quarter))
    by_columns = tilted(clayton, "-1/3", "-3/8")
    yield claim("tilted:sec3.1.columns", by_columns, tilted(clayton, -half, -quarter), relation="!=")
    swapped = sp.Integral(radius_survival(clayton, sp.Max(x1 / (2 - w), x2 / (1 + 2 * w))), (w, 0, 1))
    yield claim("tilted:sec3.1.swap", sc.Tilted(clayton, [[2, 1], [1, 3]]).survival, swapped, where="x1 > 0, x2 > 0")

    # In the limit both coordinates are R, and M is the only copula whose tau is 1.
    squeezed = tilted(clayton, a, a, "0 < a < 1")
    diagonal = squeezed.survival.definition.subs({x1: x, x2: x})
    for name, survival in (("margin", squeezed.margins[0].definition.subs(x1, x)), ("diagonal", diagonal)):
        yield claim(f"tilted:sec3.1.M.{name}", sp.Limit(survival, a, 1, "-"), radius_survival(clayton, x))
    yield claim("tilted:sec3.1.M.tau", sp.Limit(squeezed.tau.expr, a, 1, "-"), 1)


def section_3_2():
    """Theorem 1 and Corollary 1."""
    for case, G in (("i", gumbel), ("ii", clayton), ("iii", gumbel), ("v", clayton)):
        a12, a21, ranges = CASES[case]
        yield claim(f"tilted:thm1.{case}", tilted(G, a12, a21, ranges).survival, theorem_1(case, G, a12, a21))
    bounded = tilted(square, half, -quarter).survival
    yield claim("tilted:thm1.iii.bounded", bounded, theorem_1("iii", square, half, -quarter))
    edges = tilted(clayton, *CASES["iv"]).survival
    yield claim("tilted:thm1.iv.extended", edges, theorem_1("iv", clayton, 1, b, extended(clayton)))
    mirrored = theorem_1("v", clayton, 1, -half).subs({x1: x2, x2: x1}, simultaneous=True)
    yield claim("tilted:thm1.v.swapped", tilted(clayton, -half, 1).survival, mirrored)

    psi, T1 = clayton, a * clayton(x1 / a) / (1 - a)
    main, P1 = psi(x1 + (1 - a) * x2) / (1 - a), psi(x1) / (1 - a)
    printed = branches(a, 0, 1, main - T1, psi(x2), sp.Piecewise((P1 - T1, x1 > 0), (1, True)))
    corrected = branches(a, 0, 1 + T1, main, psi(x2) + T1, P1)
    corrected = sp.Piecewise((P1, (x1 > 0) & (x2 <= 0)), (corrected, True))
    yield claim("tilted:cor1.i.positive", tilted(psi, a, 0, "0 < a < 1").survival, printed)
    yield claim(
        "tilted:cor1.i", tilted(psi, a, 0, "a < 0").survival, printed, corrected,
        note="It is stated for every a12 < 1, and holds only for 0 <= a12 < 1.",
    )  # fmt: skip
    for name, case, ranges in (("positive", "i", "0 < a < 1"), ("negative", "ii", "-1 < a < 0")):
        yield claim(f"tilted:cor1.ii.{name}", tilted(psi, a, a, ranges).survival, theorem_1(case, psi, a, a))


def section_3_3():
    """The support, with x the value of X1. A bound on X2 holds surely if the survival function is blind beyond it."""
    C = tilted(clayton, *CASES["i"])
    F1, F2 = (margin.definition for margin in C.margins)
    yield claim("tilted:prop1.3.lower", C.survival, F1, where="x1 > 0, x2 < b*x1")
    yield claim("tilted:prop1.3.upper", C.survival, F2, where="x2 > 0, x1 < a*x2")
    C = tilted(clayton, 0, b, "0 < b < 1")
    yield claim("tilted:prop1.2", C.survival, C.margins[0].definition, where="x1 > 0, x2 < b*x1")
    C = tilted(clayton, a, half, "a < 0")
    F1, F2 = (margin.definition for margin in C.margins)
    yield claim("tilted:prop1.1", 1 - F1 - F2 + C.survival.definition, 0, where="a < 0, x2 > 0, x1 < a*x2")


def section_3_4():
    """The tails."""

    def lower(alpha):
        return 2 * (((1 + a) / 2) ** alpha - a**alpha) / (1 - a**alpha)

    def upper(alpha):
        return 2 * (1 - ((1 + a) / 2) ** alpha) / (1 - a**alpha)

    def squeezed(G):
        return tilted(G, a, a, "0 < a < 1")

    yield claim("tilted:prop2.1.lower", squeezed(claytons).lambda_lower, lower(1 + 1 / theta))
    yield claim("tilted:prop2.1.upper.positive", squeezed(gumbels).lambda_upper, upper(1 - 1 / theta))
    index = sp.Limit(-x * clayton.derivative(x, 2) / clayton.derivative(x), x, 0)
    yield claim(
        "tilted:prop2.1.upper.defined", a**index, 1, relation="!=", where="0 < a < 1", expected="refuted",
        note="With psi'(0) finite, alpha is 0. The hypothesis allows that, but the formula is then 0/0.",
    )  # fmt: skip
    # At alpha = 0, the tail follows the index kappa of the law of R at 0, with 1 - kappa in alpha's place.
    yield claim("tilted:prop2.1.upper.kappa2", squeezed(clayton).lambda_upper, upper(-1))
    uniform = sc.Generator(psi="Piecewise((1 - x + x*log(x), x < 1), (0, True))")
    yield claim("tilted:prop2.1.upper.kappa1", squeezed(uniform).lambda_upper, 2 * sp.log((1 + a) / 2) / sp.log(a))
    power = sc.Generator(psi="1 - 3*x + 2*x^(3/2)")
    yield claim("tilted:prop2.1.upper.kappa1.5", squeezed(power).lambda_upper, upper(-half))

    spread = tilted(claytons, a, a, "-1 < a < 0")
    yield claim("tilted:prop2.2.lower", spread.lambda_lower, 2 * ((1 + a) / 2) ** (1 + 1 / theta))
    yield claim("tilted:prop2.2.upper", spread.lambda_upper, 0)
    for name, entry in (("positive", half), ("negative", -half)):
        yield claim(f"tilted:prop2.bounded.{name}", tilted(square, entry, entry).lambda_lower, 0)

    for name, entries, relation in (("upper", (quarter, half), ">="), ("lower", (half, quarter), "<=")):
        C = tilted(clayton, *entries)
        bound = sp.Limit(C.survival.definition.subs({x1: x, x2: x}) / C.margins[0].definition.subs(x1, x), x, sp.oo)
        yield claim(f"tilted:eq6.{name}", C.lambda_lower, bound, relation=relation)


def section_4():
    """The modulus on the l1 sphere. On a Gumbel copula's diagonal, log C(t, t)/log t does not depend on t."""

    def beyond(level, start, stop):
        """P(R*abs(c) > level), for c uniform between `start` and `stop`."""
        return (stop * gumbel(level / stop) - start * gumbel(level / abs(start))) / (stop - start)

    def exponent(level):
        """Both entries are 1/2. In each sum the signs of U agree, or they do not."""
        both = beyond(level, half, 3 * quarter) + beyond(level, -quarter, half)
        return sp.log(both / 2) / sp.log((beyond(level, half, 1) + beyond(level, -half, 1)) / 2)

    change = exponent(sp.S.One) / exponent(sp.S(4)) - 1
    yield claim("tilted:sec4.l1.close", abs(change), "1/10", relation=">")
    yield claim("tilted:sec4.l1.unequal", change, 0, relation="!=")


def appendix():
    """The law of A*U, which is that of X when R = 1, and the truncated Williamson transform."""
    fixed_radius = sc.Generator(psi="1 - x")
    inside = (x1 < 1) & (x2 < 1)
    gap = 1 - a * b - (1 - b) * x1 - (1 - a) * x2
    printed = (
        when(inside & (gap > 0), gap / ((1 - a) * (1 - b)))
        - when((x1 <= a) & (x2 < 1), (a - x1) / (1 - a))
        - when((x1 < 1) & (x2 <= b), (b - x2) / (1 - b))
    )
    for case, entries in (("i", (quarter, half)), ("ii", (-half, -quarter)), ("iii", (half, -half))):
        at_entries = printed.subs(dict(zip((a, b), entries, strict=True)))
        yield claim(f"tilted:propA1.{case}", tilted(fixed_radius, *entries).survival, at_entries)
    edge = when(inside, (1 - sp.Max(x2, half)) / (1 - half))
    yield claim("tilted:propA1.iv", tilted(fixed_radius, 1, half).survival, edge)

    def H(end):
        share = sp.Piecewise((sp.Min(t / end, 1), end > 0), (1, True))
        return (1 - sp.Min(t, end) / end) * radius_survival(clayton, sp.Max(0, end)) + share * clayton(sp.Max(end, t))

    truncated = sp.Integral((1 - t / r) * radius_density(clayton), (r, sp.Max(t, lo), sp.Max(t, hi)))
    yield claim("tilted:lemmaA1", truncated, H(lo) - H(hi), where="lo < hi")


def beyond_the_paper():
    """Measures that the paper does not give, against values that were found by other routes."""
    C = tilted(clayton, *CASES["ii"])
    yield claim("tilted:extra.tau", C.tau, (1 - a * b) / ((1 - a) * (1 - b)) * (1 + half) - 1)
    yield claim("tilted:extra.lower", tilted(clayton, quarter, half).lambda_lower, "0.879598")
    yield claim("tilted:extra.upper", tilted(gumbel, half, 0).lambda_upper, "0.7186954323")
    yield claim("tilted:extra.rho", tilted(sc.family("independence"), half, quarter).rho, "0.729681429681")


def any_generator():
    """The general theorems, with psi left undefined."""
    G = sc.Generator(psi=sp.Function("psi")(x))
    for case, entries in (("i", (quarter, half)), ("ii", (-half, -quarter)), ("iii", (half, -quarter))):
        yield claim(f"tilted:any.thm1.{case}", tilted(G, *entries).survival, theorem_1(case, G, *entries))
    squeezed, spread = tilted(G, a, a, "0 < a < 1"), tilted(G, a, a, "-1 < a < 0")
    margin = r"\frac{\psi(x_1) - a \psi(x_1/a)}{1 - a}"
    yield claim("tilted:any.eqA3", squeezed.margins[0], margin, where="x1 > 0")
    lower = r"\lambda_L = 2 \frac{2^{-\alpha} (1 + a)^\alpha - a^\alpha}{1 - a^\alpha}"
    upper = r"\lambda_U = 2 \frac{1 - 2^{-\alpha} (1 + a)^\alpha}{1 - a^\alpha}"
    at_infinity, at_zero = (rf"\psi' \in RV_{{-\alpha}} \text{{ at }} {end}" for end in (r"\infty", 0))
    yield claim("tilted:any.prop2.1.lower", squeezed, lower, where=at_infinity)
    yield claim("tilted:any.prop2.1.upper", squeezed, upper, where=[at_zero, "alpha > 0"])
    yield claim("tilted:any.prop2.2.lower", spread, r"\lambda_L = 2 (\frac{1 + a}{2})^\alpha", where=at_infinity)
    yield claim("tilted:any.prop2.2.upper", spread, r"\lambda_U = 0")
    yield claim("tilted:any.prop2.bounded", squeezed, r"\lambda_L = 0", where="psi is not strict")


SECTIONS = (
    section_1,
    section_2,
    section_3_1,
    section_3_2,
    section_3_3,
    section_3_4,
    section_4,
    appendix,
    beyond_the_paper,
    any_generator,
)
CLAIMS = [each for section in SECTIONS for each in section()]

if __name__ == "__main__":
    abstract = sc.Generator(psi=sp.Function("psi")(x))
    for case, entries in CASES.items():
        print(f"Theorem 1 ({case}): {tilted(abstract, *entries).survival!r}\n")
    print(f"Proposition 1: {tilted(abstract, *CASES['ii']).support_upper!r}\n")
    print(f"Proposition 2: {tilted(claytons, a, a, '0 < a < 1').lambda_lower!r}")
    print(f"Proposition 2: {tilted(gumbels, a, a, '0 < a < 1').lambda_upper!r}\n")
    print(f"Kendall's tau: {tilted(abstract, *CASES['i']).tau!r}")
