"""Cherubini and Mulinacci, "Hierarchical Archimedean dependence in common shock models" (2021).

The paper's psi_phi is the outer generator and its psi_theta the inner one. Its general theorems are claimed for
any generator, and for Gumbel's and Clayton's, where every inverse is explicit. Running this module prints them.
"""

import sympy as sp

import symcop as sc
from symcop import claim, t, u, v, x

TITLE = "Cherubini and Mulinacci (2021), Hierarchical Archimedean dependence in common shock models"

theta, phi, z, l0, l1, l2, l3 = sp.symbols("theta phi z l_0 l_1 l_2 l_3", positive=True)
half, level = sp.S.Half, sp.Rational(3, 10)


def clayton(parameter):
    return sc.Generator(psi=(1 + x) ** (-1 / sp.S(parameter)))


def gumbel(parameter):
    return sc.family("gumbel", theta=parameter)


def exponential(*rates):
    return [sp.exp(-sp.S(rate) * t) for rate in rates]


def systemic_inside(outer, inner, where=None):
    """Section 3.1.1, with i = 0, j = 1 and k = 2."""
    return sc.Nested(outer, [sc.Nested(inner, [0, 1]), 2], where=where)


def systemic_outside(outer, inner, where=None):
    """Section 3.1.2, with k = 0, i = 1 and j = 2."""
    return sc.Nested(outer, [0, sc.Nested(inner, [1, 2])], where=where)


def link(outer, inner):
    """The paper's rho, or its inverse if the generators are swapped."""
    composed = sp.powdenest(outer.inverse(inner(x)), force=True)
    return lambda point: composed.subs(x, point)


def slope(function, point):
    return function(x).diff(x).subs(x, point)


def at(formula, *arguments):
    return formula.definition.subs(dict(zip(formula.arguments, arguments, strict=True)), simultaneous=True)


independence = sc.family("independence")
GUMBELS, CLAYTONS = (gumbel("3/2"), gumbel("5/2")), (clayton(1), clayton(2))
ORDERED = "theta >= phi"


def section_2():
    """One Archimedean copula joins all the shocks."""
    G, F = clayton(2), [sp.exp(-t / 2), (1 + t) ** -2, sp.exp(-(t ** (3 * half))), 1 / (1 + t**2)]
    model = sc.CommonShock(G, F)
    times = model.survival.arguments

    def hazard(k, time):
        return G.inverse(F[k].subs(t, time))

    alive = (F[k].subs(t, time) for k, time in enumerate(times))
    yield claim(
        "shock:joint", at(sc.Nested(G, [0, 1, 2]).cdf, *alive), G(sum(map(hazard, range(3), times))), unclear=True,
        note="The last term is read without its argument, which is restored here.",
    )  # fmt: skip

    def cube(power):
        """The mass of [psi(x), 1]^3 for psi = (1 - x)^power, which is 3-monotone from power = 2 on."""
        return sum((-1) ** k * sp.binomial(3, k) * sp.Max(1 - k * x, 0) ** power for k in range(4))

    yield claim("shock:monotone.sufficient", cube(2), 0, relation="<=", where="x < 1")
    yield claim("shock:monotone.necessary", cube(3 * half).subs(x, half), 0, relation=">")
    total = hazard(0, sp.Max(*times)) + sum(map(hazard, (1, 2, 3), times))
    yield claim("shock:eq1", model.survival, G(total))
    yield claim("shock:eq1.value", model.survival.at("0.4", "1.1", "0.7"), "0.249114686949438")
    yield claim("shock:eq2", at(model.survival, 0, t, 0), G(hazard(0, t) + hazard(2, t)))
    yield claim("shock:eq3.value", model.copula.cdf.at("0.7", "0.35", "0.5"), "0.304700220469184")

    # The hazards t, t**2, 2*t and 3*t**2 make every inverse the root of a quadratic.
    explicit = sc.CommonShock(G, [G(H) for H in (t, t**2, 2 * t, 3 * t**2)])
    X = [G.inverse(w) for w in explicit.copula.cdf.arguments]
    when = (sp.sqrt(1 + 4 * X[0]) - 1) / 2, X[1] / 3, (sp.sqrt(1 + 12 * X[2]) - 1) / 6
    D = when[0] ** 2, 2 * when[1], 3 * when[2] ** 2
    pieces = [(G(X[j] + sum(D) - D[j]), sp.And(*(when[j] >= time for time in when[j + 1 :]))) for j in range(3)]
    yield claim("shock:eq3", explicit.copula.cdf, sp.Piecewise(*pieces))

    linear = sc.CommonShock.from_intensities(clayton(theta), [l0, l1, l2]).copula
    plain = sc.Archimedean(clayton(theta))
    yield claim("shock:limits.archimedean", plain.cdf, linear.cdf.definition.subs(l0, 0))
    product = F[0].subs(t, sp.Max(*times)) * sp.prod(F[k].subs(t, time) for k, time in enumerate(times, start=1))
    yield claim("shock:limits.independent", sc.CommonShock(independence, F).survival, product)
    yield claim("shock:more-dependence.archimedean", plain, linear.subs(l_0=1, l_2=2), relation=">=")
    margins = exponential("1/10", 1, 1)
    independent = sc.CommonShock(independence, margins).copula.tau
    positive = sc.CommonShock(gumbel(theta), margins).copula.tau
    yield claim("shock:more-dependence.gumbel", positive, independent, relation="<=")

    for name, pair, T, value in (
        ("tau_jk", (1, 2), (sp.sqrt(9 + 4 * x) - 3) / 2, model.pair(1, 2).tau),
        ("tau_j0", (1, 0), (sp.sqrt(1 + 4 * x) - 1) / 2, model.pair(3, 0).tau),
    ):
        gain = sp.Integral(G.derivative(x) ** 2 * T, (x, 0, sp.oo))
        yield claim(f"shock:{name}", explicit.pair(*pair).tau, half + 4 * gain)
        yield claim(f"shock:{name}.value", value, {"tau_jk": "0.565166995536467", "tau_j0": "0.726374828157050"}[name])


def example_2_1():
    """Linear distortions, and Gumbel's generator."""
    G, rates = gumbel(theta), [l0, l1, l2]
    a1, a2 = l0 / (l0 + l1), l0 / (l0 + l2)
    slow, fast = (sc.CommonShock.from_intensities(clayton(2), rates, K) for K in (sp.log(1 + t), t**3))
    yield claim("shock:ex2.1-D", slow.distortions[0].expr, (1 - a1) * x)
    yield claim("shock:ex2.1-D.clock", slow.copula, fast.copula)

    model = sc.CommonShock.from_intensities(G, rates, sp.log(1 + t))
    t1, t2 = model.survival.arguments
    total = l0 * sp.log(1 + sp.Max(t1, t2)) + l1 * sp.log(1 + t1) + l2 * sp.log(1 + t2)
    yield claim("shock:ex2.1-gumbel.survival", model.survival, sp.exp(-(total ** (1 / theta))))
    margin = sp.exp(-((l0 + l1) ** (1 / theta)) * sp.log(1 + t) ** (1 / theta))
    yield claim("shock:ex2.1-gumbel.margin", model.margins[0], margin)
    X, Y = (-sp.log(u)) ** theta, (-sp.log(v)) ** theta
    printed = sp.Piecewise((G(X + (1 - a2) * Y), a1 * X >= a2 * Y), (G(Y + (1 - a1) * X), True))
    yield claim("shock:ex2.1-gumbel.copula", model.copula.cdf, printed)
    timed = sc.CommonShock.from_intensities(G, rates, t**theta)
    yield claim("shock:ex2.1-exp", timed.margins[0], sp.exp(-((l0 + l1) ** (1 / theta)) * t))

    # That only Gumbel's generator gives exponential lifetimes is said of exponential shocks.
    life = sc.CommonShock(clayton(1), exponential(1, 2, 2)).margins[0]
    yield claim("shock:only-gumbel.exponential_shocks", life, at(life, 1) ** t, relation="!=")

    yield claim("shock:eq4", model.pair(1, 2).tau, (theta - 1) / theta + a1 * a2 / (a1 + a2 - a1 * a2) / theta)
    yield claim("shock:eq5", model.pair(0, 1).tau, (theta - 1) / theta + a1 / theta)
    yield claim("shock:singular.exchangeable", slow.tie_probability, l0 / (l0 + l1 + l2))


def section_3():
    """Trees of generators."""
    rho = link(*GUMBELS)
    yield claim(
        "shock:nesting", 0, rho(x).diff(x), rho(x).diff(x, 2), relation="<=",
        note="rho increases, so it is never completely monotone. Its derivative has to be.",
    )  # fmt: skip
    for name, rho in (("gumbel", x ** (phi / theta)), ("clayton", (1 + x) ** (phi / theta) - 1)):
        signs = sp.And(*((-1) ** n * sp.factor(rho.diff(x, n)) <= 0 for n in (2, 3, 4)))
        yield claim(f"shock:nesting-family.{name}", printed=signs, where=ORDERED)

    C = [None, gumbel(4), gumbel(3), gumbel(2)]  # the paper's C_1 to C_3
    chain = sc.Nested(C[3], [sc.Nested(C[2], [sc.Nested(C[1], [0, 1]), 2]), 3])
    # X_i stands in slot i, so that with X_0 in the first slot, the third holds X_3.
    yield claim("shock:nested-slots", at(chain.cdf, u, 1, v, 1), sc.Archimedean(C[2]))
    for name, slots, number in (("last", (1, u, 1, v), 3), ("before", (1, u, v, 1), 2), ("after", (1, 1, u, v), 3)):
        yield claim(f"shock:nested-others.{name}", at(chain.cdf, *slots), sc.Archimedean(C[number]))
    blocks = sc.Nested(C[3], [sc.Nested(C[1], [0, 1]), sc.Nested(C[2], [2, 3])])
    for name, slots, number in (("across", (u, 1, v, 1), 3), ("within", (1, 1, u, v), 2)):
        yield claim(
            f"shock:two-block.{name}", at(blocks.cdf, *slots), sc.Archimedean(C[number]), unclear=True,
            note="X_0 is read as standing in slot i. It must be slot j, the first of the second block.",
        )  # fmt: skip

    model = sc.CommonShock(systemic_inside(*GUMBELS), exponential(1, 2, "3/2"))
    joined = sc.CommonShock(GUMBELS[1], exponential(1, 2))  # by the generator that joins the two shocks in the tree
    yield claim("shock:tau_j0-hac.joined", model.pair(1, 0).tau, joined.pair(1, 0).tau)
    yield claim("shock:tau_j0-hac.inner", model.pair(1, 0).tau, "0.660088441928934")
    yield claim("shock:tau_j0-hac.outer", model.pair(2, 0).tau, "0.568313630059616")
    pair = sc.CommonShock.from_intensities(clayton(2), [1, 2, 3]).copula
    yield claim("shock:tau-from-K", pair.tau, 3 - 4 * sp.Integral(pair.kendall.definition, (t, 0, 1)))


class Inside:
    """The notation of section 3.1.1 for the shocks of Example 3.1, with K(t) = `clock` and lambda_i = 1."""

    def __init__(self, outer, inner, l_j, l_k, clock=t, G_inv=None):
        self.psi, self.chi, self.rho, self.rho_inv = outer, inner, link(outer, inner), link(inner, outer)
        self.l_j, self.l_k, self.mu_ij, self.mu_ik = l_j, l_k, 1 + l_j, 1 + l_k
        self.G_inv = G_inv or (lambda s: s / self.G(1))
        shocks = [outer(clock), inner(l_j * self.rho_inv(clock)), outer(l_k * clock)]
        self.model = sc.CommonShock(systemic_inside(outer, inner), shocks)

    def D_ik(self, s):
        return self.rho_inv(s / sp.S(self.mu_ik))

    def D_ki(self, s):
        return self.l_k * s / sp.S(self.mu_ik)

    def G(self, s):
        return self.rho(self.mu_ij * self.D_ik(s)) + self.D_ki(s)

    def h(self, w):
        return self.psi(self.mu_ik * self.rho(self.chi.inverse(w) / self.mu_ij))

    def bend(self, s):
        """The integral in equation 7."""
        integrand = slope(self.rho, self.rho_inv(s - self.l_k * self.rho(z)))
        return sp.Integral(integrand, (z, self.D_ik(s), self.D_ik(self.G_inv(s))))


class Outside:
    """The notation of section 3.1.2 for the shocks of Example 3.2. `G_inv` gives K of the time."""

    def __init__(self, outer, inner, l_k, l_i, l_j, clock=t, G_inv=None):
        self.psi, self.rho, self.rho_inv = outer, link(outer, inner), link(inner, outer)
        self.l_k, self.l_i, self.l_j = map(sp.S, (l_k, l_i, l_j))
        self.L = self.rho(self.rho_inv(self.l_i) + self.rho_inv(self.l_j))
        self.G_inv = G_inv or (lambda s: s / (self.L + l_k))
        self.model = sc.CommonShock.from_intensities(systemic_outside(outer, inner), [l_k, l_i, l_j], clock)

    def D(self, l_m, s):
        """D_mk. D_km(s) is s minus this."""
        return l_m * s / (l_m + self.l_k)

    def h(self, w):
        return self.psi((self.l_j + self.l_k) / (self.l_i + self.l_k) * self.psi.inverse(w))

    def bend(self, l_m, s, lower=None, upper=None):
        """An integral in equation 11, with the limits of the proof unless others are given."""
        lower, upper = lower or self.D(l_m, s), upper or l_m * self.G_inv(s)
        integrand = slope(self.rho, self.rho_inv(s - self.l_k / l_m * self.rho(z)))
        return sp.Integral(integrand, (z, self.rho_inv(lower), self.rho_inv(upper)))

    def shares(self, s, sign=-1):
        return 2 * self.l_k * self.G_inv(s) + sign * (2 * s - self.D(self.l_i, s) - self.D(self.l_j, s))


PHI, THETA = 3 * half, 5 * half  # those of GUMBELS. The shocks are exponential, with rates 1, 2 and 3/2.
R, WEIGHT = THETA / PHI, t * (-sp.log(t)) ** (1 - PHI)
SLOPE = GUMBELS[0].slope_at_level(t)
INSIDE = {
    "gumbel": Inside(*GUMBELS, 2**THETA, PHI**PHI, t**PHI),
    "clayton": Inside(*CLAYTONS, 2, 3, G_inv=lambda s: 2 * (s + 2) - 2 * sp.sqrt((s + 2) * (s + 6) / 3)),
}
OUTSIDE = {
    "gumbel": Outside(*GUMBELS, 1, 2**PHI, PHI**PHI, t**PHI),
    "clayton": Outside(*CLAYTONS, 5, 3, 4, G_inv=lambda s: s * (s + 2) / (24 + 10 * s)),
}


def over_levels(weight, width, degree=1):
    """The integral of weight*width(s) for t from 0 to 1, with s = (-log(t))**PHI.

    Under Gumbel's generators every width is a power of s, so a double integral is the product of two single ones.
    """
    return width(sp.S.One) * sp.Integral(weight * (-sp.log(t)) ** (PHI * degree), (t, 0, 1))


def hyper(r, point):
    """The function in which both of the paper's double integrals close."""
    return sp.hyper([2, r], [r + 1], -point)


def section_3_1_1():
    """The systemic shock under the inner generator."""
    psi, chi, F = clayton(1), clayton(3), exponential("1/2", 1, "3/4")
    model = sc.CommonShock(systemic_inside(psi, chi), F)
    t1, t2 = model.survival.arguments
    inner = chi(chi.inverse(F[0].subs(t, sp.Max(t1, t2))) + chi.inverse(F[1].subs(t, t1)))
    yield claim("shock:3.1.1-S", model.survival, psi(psi.inverse(inner) + psi.inverse(F[2].subs(t, t2))))
    yield claim("shock:3.1.1-S.j", at(model.survival, t, 0), chi(chi.inverse(F[0]) + chi.inverse(F[1])))
    yield claim("shock:3.1.1-S.k", at(model.survival, 0, t), psi(psi.inverse(F[0]) + psi.inverse(F[2])))

    for name, m in INSIDE.items():
        psi, C, Y = m.psi, m.model.copula, m.psi.inverse(v)
        later = psi(m.rho(m.D_ik(Y) + m.l_j * m.chi.inverse(u) / m.mu_ij) + m.D_ki(Y))
        printed = sp.Piecewise((psi(psi.inverse(u) + m.D_ki(Y)), v >= m.h(u)), (later, True))
        yield claim(f"shock:eq6.{name}", C.cdf, printed)
        yield claim(f"shock:eq6.h.{name}", C.singular_curve, m.h(u))
        s = psi.inverse(level)
        kendall = level - psi.derivative(s) * (m.D_ki(s) - m.bend(s))
        yield claim(f"shock:thm3.1-K.{name}", C.kendall.at(level), kendall)
    yield claim("shock:thm3.1-K.value", model.copula.kendall.at(level), "0.452679118532671")
    m = INSIDE["gumbel"]
    tau = 1 + 4 * over_levels(SLOPE, m.D_ki) - 4 * over_levels(SLOPE, m.bend)
    yield claim("shock:thm3.1-tau", m.model.copula.tau, tau)
    yield claim("shock:thm3.1-tau.value", model.copula.tau, "0.5066885")


def example_3_1():
    """Linear distortions. Here lambda_i and its hatted twin are 1."""
    m = INSIDE["clayton"]
    psi, chi, (first, second), K_hat = m.psi, m.chi, m.model.margins, m.rho_inv(t)
    yield claim("shock:eq8", chi(K_hat), psi(t))
    yield claim(
        "shock:ex3.1-H", chi.inverse(first.definition), m.mu_ij * K_hat, unclear=True,
        note="The factor is read with a hat, which is never defined. It is mu_ij.",
    )  # fmt: skip
    for name, D, share in zip(("ji", "ki"), m.model.distortions, (m.l_j * x / m.mu_ij, m.D_ki(x)), strict=True):
        yield claim(f"shock:ex3.1-D.{name}", D.expr, share)
    yield claim("shock:ex3.1-D.ij", x - m.model.distortions[0].expr, x / m.mu_ij)
    yield claim("shock:ex3.1-D.margin", second, psi(m.mu_ik * t))
    yield claim(
        "shock:ex3.1-Dik", chi.inverse(psi(x - m.model.distortions[1].expr)), x / m.mu_ik, m.D_ik(x),
        note="D_ik goes from the outer generator's scale to the inner one's, so it is not linear.",
    )  # fmt: skip

    def equation_9(m, D_ik):
        X, Y = m.chi.inverse(u), m.psi.inverse(v)
        return m.psi(m.rho(sp.Max(X / m.mu_ij, D_ik(Y)) + m.l_j * X / m.mu_ij) + m.D_ki(Y))

    for label, m in (("shock:eq9", INSIDE["clayton"]), ("shock:ex3.1-copula", INSIDE["gumbel"])):
        printed = equation_9(m, lambda s, m=m: s / m.mu_ik)
        yield claim(label, m.model.copula.cdf, printed, equation_9(m, m.D_ik),
                    note="With the printed D_ik, this is not a copula: C(1, v) is not v.")  # fmt: skip

    m = INSIDE["gumbel"]
    tree = systemic_inside(gumbel(phi), gumbel(theta), ORDERED)
    general = sc.CommonShock.from_intensities(tree, [l0, l1, l2], t**phi)
    r = theta / phi
    yield claim("shock:ex3.1-Khat", general.margins[0], gumbel(theta)((l0**r + l1) * t**theta))
    yield claim(
        "shock:ex3.1-exp", m.model.margins[0], *(sp.exp(-(m.mu_ij ** (1 / p)) * t) for p in (PHI, THETA)), unclear=True,
        note="The rate of lifetime j has the exponent 1/theta.",
    )  # fmt: skip
    yield claim("shock:ex3.1-exp.k", general.margins[1], sp.exp(-((l0 + l2) ** (1 / phi)) * t))
    corner = m.psi.inverse(at(m.model.survival, *[(x / m.mu_ik) ** (1 / PHI)] * 2))
    yield claim(
        "shock:ex3.1-G", corner, (m.mu_ij * x / m.mu_ik) ** (1 / R) + m.l_k * x / m.mu_ik,
        (m.mu_ij ** (1 / R) + m.l_k) * x / m.mu_ik, note="The error follows from that in D_ik.",
    )  # fmt: skip

    # The printed G has no explicit inverse, so the printed forms are given the benefit of the corrected one.
    def printed_J(s):
        return sp.Integral((s - m.l_k * z) ** (1 - R), (z, s / m.mu_ik, m.G_inv(s) / m.mu_ik))

    def J(s):
        return sp.Integral((s - m.l_k * z ** (1 / R)) ** (1 - R), (z, (s / m.mu_ik) ** R, (m.G_inv(s) / m.mu_ik) ** R))

    y = -sp.log(level)
    weight, s = level * y ** (1 - PHI) / PHI, y**PHI
    yield claim(
        "shock:ex3.1-K", m.model.copula.kendall.at(level),
        level - weight * (m.D_ki(s) - printed_J(s) / R), level + weight * (m.D_ki(s) - J(s) / R),
        note="The sign before the bracket is wrong, and the integral rests on the printed D_ik.",
    )  # fmt: skip
    share = m.l_k / (m.mu_ik * PHI)
    yield claim(
        "shock:ex3.1-tau", m.model.copula.tau,
        1 + share - 4 / THETA * over_levels(WEIGHT, printed_J, 2 - R), 1 - share + 4 / THETA * over_levels(WEIGHT, J),
        note="Both signs are wrong, and the integral rests on the printed D_ik. Two slips that may be the "
        "transcription's are mended first: log(t) for -log(t), and a factor missing from the lower limit.",
    )  # fmt: skip
    M = (l0**r + l1) ** (1 / r)
    closed = 1 - l2 / ((l0 + l2) * phi) - (hyper(r, l2 / l0) - (l0 / M) ** r * hyper(r, l2 / M)) / theta
    yield claim("shock:ex3.1-tau.closed", general.copula.tau, closed)
    yield claim("shock:singular.inner", general.tie_probability, (l0 / M) ** r * M / (M + l2))


def section_3_1_2():
    """The systemic shock under the outer generator."""
    psi, chi, F = clayton(1), clayton(3), exponential("1/2", 1, "3/4")
    model = sc.CommonShock(systemic_outside(psi, chi), F)
    t1, t2 = model.survival.arguments
    inner = chi(chi.inverse(F[1].subs(t, t1)) + chi.inverse(F[2].subs(t, t2)))
    printed = psi(psi.inverse(inner) + psi.inverse(F[0].subs(t, sp.Max(t1, t2))))
    yield claim("shock:3.1.2-S", model.survival, printed)
    yield claim("shock:3.1.2-S.margin", at(model.survival, t, 0), psi(psi.inverse(F[0]) + psi.inverse(F[1])))
    rho, rho_inv, a = link(psi, chi), link(chi, psi), [psi.inverse(margin) for margin in F]
    yield claim("shock:eq12", at(model.survival, t, t), psi(rho(rho_inv(a[1]) + rho_inv(a[2])) + a[0]))

    for name, m in OUTSIDE.items():
        psi, C, X, Y = m.psi, m.model.copula, m.psi.inverse(u), m.psi.inverse(v)
        own = m.rho(m.rho_inv(m.D(m.l_i, X)) + m.rho_inv(m.D(m.l_j, Y)))
        printed = sp.Piecewise((psi(own + X - m.D(m.l_i, X)), v >= m.h(u)), (psi(own + Y - m.D(m.l_j, Y)), True))
        yield claim(f"shock:eq10.{name}", C.cdf, printed)
        yield claim(f"shock:eq10.h.{name}", C.singular_curve, m.h(u))
        yield claim(f"shock:ex3.2-copula.{name}", C.cdf, psi(own + sp.Max(X - m.D(m.l_i, X), Y - m.D(m.l_j, Y))))

    m = OUTSIDE["gumbel"]
    yield claim("shock:thm3.2-h", m.model.copula.singular_curve, u, m.h(u), unclear=True,
                note="Both distortions are read as D_ki. The first must be D_kj, as in equation 10.")  # fmt: skip
    s = m.psi.inverse(level)

    def equation_11(m, s, sign=-1, lower=None, upper=lambda l_m: None):
        bends = m.bend(m.l_i, s, lower, upper(m.l_i)) + m.bend(m.l_j, s, upper=upper(m.l_j))
        return level + m.psi.derivative(s) * (bends + m.shares(s, sign))

    for name, slip, note in (
        ("sign", {"sign": 1}, "The distortions are subtracted, as in the proof."),
        ("lower", {"lower": m.D(m.l_j, s)}, "The second integral starts from D_ik, as in the proof."),
        ("upper", {"upper": lambda l_m: m.psi(l_m * m.G_inv(s))}, "The upper limits lack the inverse of psi."),
    ):
        true = m.model.copula.kendall.at(level)
        yield claim(f"shock:thm3.2-K-{name}", true, equation_11(m, s, **slip), equation_11(m, s),
                    unclear=True, note=note)  # fmt: skip
    other = OUTSIDE["clayton"]
    yield claim("shock:thm3.2-K-sign.clayton", other.model.copula.kendall.at(level),
                equation_11(other, other.psi.inverse(level)), unclear=True)  # fmt: skip
    bends = sum(over_levels(SLOPE, lambda s, l_m=l_m: m.bend(l_m, s)) for l_m in (m.l_i, m.l_j))
    yield claim(
        "shock:thm3.2-tau", m.model.copula.tau, 1 - 4 * bends - 4 * over_levels(SLOPE, m.shares), unclear=True,
        note="The limits are garbled in the transcription, and are taken from the proof.",
    )  # fmt: skip
    yield claim("shock:thm3.2-tau.value", model.copula.tau, "0.6568422")


def example_3_2():
    """Linear distortions."""
    m = OUTSIDE["gumbel"]
    tree = systemic_outside(gumbel(phi), gumbel(theta), ORDERED)
    general = sc.CommonShock.from_intensities(tree, [l0, l1, l2], t**phi)
    yield claim("shock:ex3.2-copula.D", general.distortions[0].expr, l1 * x / (l0 + l1))
    yield claim("shock:ex3.2-copula.margin", general.margins[1], sp.exp(-((l0 + l2) ** (1 / phi)) * t))
    corner = m.psi.inverse(at(m.model.survival, *[x ** (1 / PHI)] * 2))
    yield claim(
        "shock:ex3.2-G", corner, m.L * x**PHI + m.l_k * x, (m.L + m.l_k) * x,
        unclear=True, note="The example's formulas need G as a function of K(t), in which it is linear.",
    )  # fmt: skip

    def J(s):
        return sum(
            sp.Integral((s - m.l_k * z ** (1 / R) / l_m) ** (1 - R), (z, m.D(l_m, s) ** R, (l_m * m.G_inv(s)) ** R))
            for l_m in (m.l_i, m.l_j)
        )

    y = -sp.log(level)
    kendall = level - level * y ** (1 - PHI) / PHI * (J(y**PHI) / R + m.shares(y**PHI))
    yield claim("shock:ex3.2-K.linear_G", m.model.copula.kendall.at(level), kendall)
    loss = 4 / THETA * over_levels(WEIGHT, J) + 4 / PHI * over_levels(WEIGHT, m.shares)
    yield claim("shock:ex3.2-tau", m.model.copula.tau, 1 - loss, 1 + loss,
                note="Both signs are wrong. G is read as linear, and the limits as those of K.")  # fmt: skip
    r = theta / phi
    L = (l1**r + l2**r) ** (1 / r)
    shares = l0 / (l1 + l0) + l0 / (l2 + l0) - 2 * l0 / (L + l0)
    closed = 1 - shares / phi - (hyper(r, l0 / l1) + hyper(r, l0 / l2) - hyper(r, l0 / L)) / theta
    yield claim("shock:ex3.2-tau.closed", general.copula.tau, closed)
    yield claim("shock:singular.outer", general.tie_probability, l0 / (L + l0))


def appendix():
    """Each piece of the level set, against the mass that the conditional distribution gives it."""

    def mass(m, curve, start, stop):
        return sp.Integral(at(m.model.copula.reverse_conditional, curve, v), (v, start, stop))

    m = INSIDE["clayton"]
    psi, Y, s = m.psi, m.psi.inverse(v), m.psi.inverse(level)
    u_t, v_t = m.chi(m.mu_ij * m.D_ik(m.G_inv(s))), psi(m.G_inv(s))
    yield claim("shock:appendix.3.1.corner", at(m.model.copula.cdf, u_t, v_t), level)
    yield claim("shock:appendix.3.1.R1", mass(m, psi(s - m.D_ki(Y)), v_t, 1), -psi.derivative(s) * m.D_ki(m.G_inv(s)))
    curve = m.chi(m.mu_ij * (m.rho_inv(s - m.D_ki(Y)) - m.D_ik(Y)) / m.l_j)
    printed = psi.derivative(s) * (m.bend(s) + m.D_ki(m.G_inv(s)) - m.D_ki(s))
    yield claim("shock:appendix.3.1.R2", mass(m, curve, level, v_t), printed)

    m = OUTSIDE["clayton"]
    u_t, v_t = (psi((l_m + m.l_k) * m.G_inv(s)) for l_m in (m.l_i, m.l_j))
    yield claim("shock:appendix.3.2.corner", at(m.model.copula.cdf, u_t, v_t), level)
    own = m.D(m.l_j, Y)
    curve = psi(m.rho(m.rho_inv(s - Y + own) - m.rho_inv(own)) / m.D(m.l_i, 1))
    printed = psi.derivative(s) * (m.bend(m.l_j, s) + m.l_k * m.G_inv(s) - s + m.D(m.l_j, s))
    yield claim("shock:appendix.3.2.R1", mass(m, curve, level, v_t), printed)


def any_generator():
    """The general theorems, with the generators and the margins left undefined."""
    psi, chi = (sc.Generator(psi=sp.Function(name)(x)) for name in ("psi", "chi"))
    F = [sp.Function(f"F_{k}") for k in range(3)]
    margins = [margin(t) for margin in F]
    model = sc.CommonShock(psi, margins)
    t1, t2 = model.survival.arguments
    alive = F[0](sp.Max(t1, t2)), F[1](t1), F[2](t2)

    def joined(G, *levels):
        return G(sum(map(G.inverse, levels)))

    yield claim("shock:any.eq1", model.survival, joined(psi, *alive))
    yield claim("shock:any.eq2", model.margins[0], joined(psi, *margins[:2]))
    inside, outside = (sc.CommonShock(tree(psi, chi), margins) for tree in (systemic_inside, systemic_outside))
    yield claim("shock:any.3.1.1-S", inside.survival, joined(psi, joined(chi, *alive[:2]), alive[2]))
    yield claim("shock:any.3.1.2-S", outside.survival, joined(psi, alive[0], joined(chi, *alive[1:])))

    linear = sc.CommonShock.from_intensities(psi, [1, 2, 4])
    yield claim("shock:any.more-dependence", sc.Archimedean(psi), linear.copula, relation=">=")
    tau_psi = r"1 - 4 \int_0^\infty x \psi'(x)^2 dx"
    for name, pair, T in (("tau_jk", (1, 2), "x/7"), ("tau_j0", (1, 0), "x/3")):
        yield claim(f"shock:any.{name}", linear.pair(*pair), rf"\tau = {tau_psi} + 4 \int_0^\infty \psi'(x)^2 {T} dx")
    yield claim("shock:any.tau-from-K", linear.copula, r"\tau = 3 - 4 \int_0^1 K(t) dt")


SECTIONS = (
    section_2, example_2_1, section_3, section_3_1_1, example_3_1, section_3_1_2, example_3_2, appendix, any_generator,
)  # fmt: skip
CLAIMS = [each for section in SECTIONS for each in section()]


def theorems():
    """The general results, for any generators and margins."""
    outer, inner = (sc.Generator(psi=sp.Function(name)(x)) for name in ("psi", "chi"))
    margins = [sp.Function(f"F_{k}")(t) for k in range(3)]
    for dependence in (outer, systemic_inside(outer, inner), systemic_outside(outer, inner)):
        model = sc.CommonShock(dependence, margins)
        yield from (model.survival, model.copula.cdf, model.copula.kendall, model.copula.tau)


if __name__ == "__main__":
    for formula in theorems():
        print(repr(formula))
