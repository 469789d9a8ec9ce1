"""Mulinacci, "Archimedean-based Marshall-Olkin distributions and related copula functions" (preprint).

The paper's G is psi and its inverse is phi. Its general theorems are claimed for any generator, and for several
concrete models.
"""

import sympy as sp

import symcop as sc
from symcop import claim, t, u, v, x

TITLE = "Mulinacci (preprint), Archimedean-based Marshall-Olkin distributions"

theta, c, gamma, alpha, a1, a2, l1, l2, l3 = sp.symbols("theta c gamma alpha a_1 a_2 l_1 l_2 l_3", positive=True)
half = sp.S.Half

clayton = sc.Generator(psi=(1 + x) ** (-1 / theta))  # the paper's scale
clayton2 = clayton.subs(theta=2)
gumbel, frank = sc.family("gumbel", theta=theta), sc.family("frank")
exponential = sc.family("independence")
square = sc.Generator(psi="(1 - x)^2")
TABLE = 1 + x - sp.sqrt(1 + 2 * x)
SLOPES = "a_1 < 1, a_2 < 1"


def linear(generator):
    return sc.MarshallOlkin(generator, a1 * x, a2 * x, where=SLOPES)


def at(expr, **values):
    return expr.subs(
        {symbol: values[symbol.name] for symbol in expr.free_symbols if symbol.name in values}, simultaneous=True
    )


def slope(generator, point, order=1):
    return generator.derivative(point, order)


def section_2():
    """The lifetimes, and their singular part."""
    H1, H2, H3 = t**2, 2 * t, t**3
    model = sc.MarshallOlkin.from_hazards(clayton, H1, H2, H3)
    life, G = model.lifetimes(), clayton
    t1, t2 = life.survival.arguments
    total, K1, K2 = H1 + H2 + H3, H1 + H3, H2 + H3
    joint = life.survival.definition

    def until_t(integrand):
        return sp.Integral(at(integrand, t=x), (x, 0, t))

    hazard = sp.log(1 + t)
    yield claim(
        "amo:intro.H", hazard, exponential.inverse(1 - exponential(hazard)), exponential.inverse(exponential(hazard)),
        unclear=True, note="H is phi of the survival function, not of the distribution function.",
    )  # fmt: skip
    limit = sp.Limit(at(linear(clayton).cdf.definition, a_2=a1), a1, 1, "-")
    yield claim("amo:intro.archimedean.limit", sc.Archimedean(clayton).cdf, limit)
    yield claim("amo:rem2.1", square.end / l1, square.end / l2, relation="<", where="l_1 < l_2",
                note="Unequal weights would need unequal values of H at infinity.")  # fmt: skip
    margins = [at(margin.definition, t=time) for margin, time in zip(life.margins, (t1, t2), strict=True)]
    by_sklar = at(model.cdf.definition, u=margins[0], v=margins[1])
    yield claim("amo:eq3", by_sklar, G(at(H1, t=t1) + at(H2, t=t2) + at(H3, t=sp.Max(t1, t2))))
    yield claim("amo:eq4.1", at(joint, t1=t, t2=0), G(K1))
    yield claim("amo:eq4.2", at(joint, t1=0, t2=t), G(K2))
    # Each hazard rises to x_G = 1, as the paper asks. K1 reaches it at t = 1.
    own, other = t / (1 + t), t / (3 + t)
    bounded = sc.MarshallOlkin.from_hazards(square, own, other, own).lifetimes()
    for name, latest, order in (("first", t1, t1 >= t2), ("second", t2, t1 <= t2)):
        spent = at(own, t=t1) + at(other, t=t2) + at(own, t=latest)
        yield claim(f"amo:rem2.2.joint.{name}", bounded.survival, 0, where=[order, spent >= 1])
    yield claim("amo:rem2.2.margin", bounded.margins[0], 0, where="t >= 1")
    yield claim("amo:rem2.2.margin.before", bounded.margins[0], 0, relation="<", where="t < 1")
    both_ended = 1 - at(joint, t1=t, t2=0) - at(joint, t1=0, t2=t) + at(joint, t1=t, t2=t)
    yield claim("amo:prop2.1.cdf", both_ended, 1 + G(total) - G(K1) - G(K2))

    first = at(G(at(H1, t=t1) + at(K2, t=t2)).diff(t1), t1=t, t2=t)  # the slope in t1 just before the diagonal
    second = at(G(at(K1, t=t1) + at(H2, t=t2)).diff(t2), t1=t, t2=t)
    singular = -until_t(H3.diff(t) * slope(G, total))
    yield claim("amo:prop2.1.singular", 1 - G(total) + until_t(first + second), singular)
    density = slope(G, at(H1, t=t1) + at(K2, t=t2), 2) * at(H1.diff(t), t=t1) * at(K2.diff(t), t=t2)
    yield claim("amo:prop2.1.density", life.density, density, where="t1 < t2")
    until_end = at(G(at(H1, t=t1) + at(K2, t=t2)).diff(t1), t1=x, t2=t)
    below = sp.Integral(until_end - at(first, t=x), (x, 0, t))
    yield claim("amo:prop2.1.below", below, G(total) - G(K2) - until_t(H1.diff(t) * slope(G, total)))
    above = both_ended - below - life.singular_part.definition
    yield claim("amo:prop2.1.above", above, 1 - G(K1) + until_t(K1.diff(t) * slope(G, total)))
    expectation = sp.Integral(H3.diff(t) / total.diff(t) * -G(total).diff(t), (t, 0, sp.oo))
    yield claim("amo:prop2.1.tie", life.tie_probability, expectation)

    independent = sc.MarshallOlkin.from_hazards(exponential, H1, H2, H3).lifetimes()
    yield claim("amo:ex2.1.1", independent.tie_probability, sp.Integral(H3.diff(t) * sp.exp(-total), (t, 0, sp.oo)))
    weighted, L = sc.MarshallOlkin.from_hazards(gumbel, l1 * t**2, l2 * t**2, l3 * t**2).lifetimes(), l1 + l2 + l3
    yield claim("amo:ex2.1.2.Fs", weighted.singular_part, l3 / L * (1 - gumbel(L * t**2)))
    yield claim("amo:ex2.1.2.tie", weighted.tie_probability, l3 / L)

    proportional = sc.MarshallOlkin.from_hazards(G, t / (2 * c), t / (2 * c), t).lifetimes()
    yield claim(
        "amo:ex2.1.3.min", at(proportional.survival.definition, t1=t, t2=t), G(t / c), G((c + 1) / c * t),
        note="The printed function belongs to min(X1, X2), not to min(M1, M2). Here H3(t) = t.",
    )  # fmt: skip
    yield claim(
        "amo:ex2.1.3.Fs", proportional.singular_part,
        c / (c + 1) * (1 - G(c / (c + 1) * t)), c / (c + 1) * (1 - G((c + 1) / c * t)),
        unclear=True, note="The fraction inside G is read upside down. Here H3(t) = t.",
    )  # fmt: skip
    yield claim("amo:ex2.1.3.tie", proportional.tie_probability, c / (c + 1))
    yield claim("amo:ex2.1.3.c", square.end / (square.end + square.end), half)

    quadratic = sc.MarshallOlkin.from_hazards(G, t**2, t, t).lifetimes()
    yield claim("amo:ex2.1.4a.Fs", quadratic.singular_part, (1 - (1 + t) ** (-2 / theta - 1)) / (2 + theta))
    yield claim("amo:ex2.1.4a.min", 1 - at(quadratic.survival.definition, t1=t, t2=t), 1 - (1 + t) ** (-2 / theta))
    yield claim("amo:ex2.1.4a.tie", quadratic.tie_probability, 1 / (2 + theta))
    own = (sp.exp(t) - t - 1) / 2
    growing = sc.MarshallOlkin.from_hazards(G, own, own, t).lifetimes()
    yield claim("amo:ex2.1.4b.Fs", growing.singular_part, (1 - sp.exp(-(theta + 1) / theta * t)) / (theta + 1))
    yield claim("amo:ex2.1.4b.min", 1 - at(growing.survival.definition, t1=t, t2=t), 1 - sp.exp(-t / theta))
    yield claim("amo:ex2.1.4b.tie", growing.tie_probability, 1 / (1 + theta))


def section_3():
    """The copula, its distortions and its singular curve."""
    G, X, Y = clayton, clayton.inverse(u), clayton.inverse(v)
    from_hazards = sc.MarshallOlkin.from_hazards(G, t**2, 2 * t, t)
    s1, s2 = (sp.sqrt(1 + 4 * X) - 1) / 2, Y / 3  # K1 and K2, inverted by hand
    yield claim("amo:eq6", from_hazards.cdf, sp.Piecewise((G(s1**2 + Y), s1 <= s2), (G(X + 2 * s2), True)))
    bounded = sc.MarshallOlkin(square, "4*x/5", "x/5")
    life = bounded.lifetimes()
    yield claim("amo:eq7.h0", bounded.singular_curve.at(0), life.margins[1].at("1/5"))

    # Equations 9 and 14 are for D1(x_G) < D2(x_G), where the curve is a function of v alone.
    U, V = square.inverse(u), square.inverse(v)
    h_hat = (1 - V / 4) ** 2  # K1(t) = 5*t/4 and K2(t) = 5*t
    printed = sp.Piecewise((square(U / 5 + V), u >= h_hat), (square(U + 4 * V / 5), True))
    yield claim("amo:eq9", sc.MarshallOlkin.from_hazards(square, t / 4, 4 * t, t).cdf, printed)
    D2, h_hat = sc.Distortion.named("logarithmic", 1), square(5 * sp.log(1 + V) / 4)
    printed = sp.Piecewise((square(U / 5 + V), u >= h_hat), (square(U + D2(V)), True))
    yield claim("amo:eq14", sc.MarshallOlkin(square, x / 5, D2).cdf, printed)

    D = from_hazards.distortions[0].expr
    for name, part in (("D", D), ("complement", x - D)):
        yield claim(f"amo:rem3.1.increasing.{name}", part.diff(x), 0, relation="<")
        yield claim(f"amo:rem3.1.unbounded.{name}", sp.Limit(1 / part, x, sp.oo), 0)
    yield claim("amo:rem3.1.eq10", x, D, relation="<")

    printed = {
        "linear": alpha / (1 - alpha) * t,
        "logarithmic": (sp.exp(alpha * t) - 1) / alpha - t,
        "root_complement": alpha * t**2 + t,
        "root": (sp.sqrt(1 + 4 * alpha * t) - 1) / (2 * alpha),
    }
    for number, (name, hazard) in enumerate(printed.items(), start=1):
        D = sc.Distortion.named(name, alpha)
        derived, where = sc.MarshallOlkin(exponential, D).lifetimes().hazards[0], D.domain.conditions
        yield claim(f"amo:ex3.1.{number}", derived, hazard, where=where)
        yield claim(f"amo:lem3.1.{name}", derived, D(derived + t), where=where)
        mirrored = sc.MarshallOlkin(exponential, x - D.expr, where=where).lifetimes().hazards[0]
        yield claim(f"amo:rem3.2.{name}", t, at(mirrored, t=derived), where=where)
        last = square.end - D(square.end)
        yield claim(f"amo:ex3.1.domains.{name}", square.end, at(hazard + t, t=last), where=where)

    D1, D2 = sc.Distortion.named("logarithmic", 1), sc.Distortion.named("linear", "1/3")
    mixed = sc.MarshallOlkin(G, D1, D2)
    h = G(3 * (X - D1(X)) / 2)
    yield claim("amo:def3.1", mixed.cdf, sp.Piecewise((G(D1(X) + Y), v <= h), (G(X + D2(Y)), True)))
    yield claim("amo:def3.1.copula", printed=mixed.cdf.definition, relation="copula")
    yield claim("amo:def3.1.nonstrict", printed=bounded.cdf.definition, relation="copula")
    symmetric = sc.MarshallOlkin(G, TABLE)
    yield claim("amo:eq15-16", symmetric.cdf, G(G.inverse(sp.Min(u, v)) + at(TABLE, x=G.inverse(sp.Max(u, v)))))
    bent = x / 2 + sp.Max(x - sp.Rational(2, 3), 0) ** 2 / 2
    hidden, plain = sc.MarshallOlkin(square, bent, x / 2), sc.MarshallOlkin(square, x / 2)
    yield claim(
        "amo:def3.1.asym.printed", hidden.cdf, at(hidden.cdf.definition, u=v, v=u), relation="!=", expected="refuted",
        note="With a non-strict generator, distortions that differ only where unused give a symmetric copula.",
    )  # fmt: skip
    yield claim("amo:def3.1.asym.strict", mixed.cdf, at(mixed.cdf.definition, u=v, v=u), relation="!=")
    classical = sp.Piecewise((v * u**a1, v <= u ** ((1 - a1) / (1 - a2))), (u * v**a2, True))
    yield claim("amo:ex3.2", linear(exponential).cdf, classical)

    share = X / (X + Y)
    pickands = sp.Piecewise(((a1 - 1) * share + 1, share <= (1 - a2) / (2 - a1 - a2)), ((1 - a2) * share + a2, True))
    yield claim("amo:ex3.3.A", linear(G).cdf, G((X + Y) * pickands))
    kinked = sc.MarshallOlkin(exponential, sp.Max(x / 4, 3 * x / 4 - half)).cdf.definition
    yield claim(
        "amo:ex3.3.piecewise", at(kinked, u=u**3, v=v**3), kinked**3, expected="refuted",
        note="A piecewise linear distortion gives no Archimax copula: with psi = exp(-x) it would be max-stable.",
    )  # fmt: skip
    # A Poisson subordinator has the Laplace exponent 1 - exp(-s), and these three shock rates.
    one, two = 1 - sp.exp(-1), 1 - sp.exp(-2)
    subordinated = sc.MarshallOlkin.from_hazards(G, (two - one) * t, (two - one) * t, (2 * one - two) * t)
    yield claim(
        "amo:ex3.3.mai", subordinated.cdf, G(G.inverse(sp.Min(u, v)) + G.inverse(sp.Max(u, v)) * (two - one) / one)
    )

    curve = linear(G).singular_curve.definition
    yield claim(
        "amo:mass.chain", (1 - a2) * G.inverse(curve), (1 - a1) * G(u), (1 - a1) * G.inverse(u), where=SLOPES,
        unclear=True, note="On the singular curve the times agree through the inverse of G, not through G.",
    )  # fmt: skip
    T = x + x**2
    yield claim(
        "amo:eq19.mass", sc.MarshallOlkin(gumbel, TABLE).singular_mass, -sp.Integral(slope(gumbel, T), (x, 0, sp.oo))
    )
    yield claim("amo:thm3.2.if", mixed, mixed.rescaled("m"))
    yield claim(
        "amo:thm3.2.onlyif.printed", plain, sc.MarshallOlkin(square, bent), relation="!=", expected="refuted",
        note="With a non-strict generator, distortions that differ on [0, x_G] can give one copula.",
    )  # fmt: skip
    strictly_bent = sp.Max(x / 2, 3 * x / 4 - sp.Rational(1, 6))
    yield claim(
        "amo:thm3.2.onlyif.strict", sc.MarshallOlkin(G, x / 2), sc.MarshallOlkin(G, strictly_bent), relation="!="
    )


def by_level_curve(model):
    """The Kendall function of a symmetric model from its cdf alone: twice the mass under half of the level curve."""
    G, D = model.generator, model.distortions[0]
    z = G.inverse(t)
    corner = (sp.sqrt(1 + 4 * z) - 1) / 4 + z / 2  # where x + D(x) = z, for the distortion of Table 1
    below = at(G(D(G.inverse(u)) + G.inverse(v)).diff(u), v=G(z - D(G.inverse(u))))
    return t + 2 * sp.Integral(below, (u, G(corner), 1))


def section_4():
    """Kendall's function and tau."""
    table = {
        name: sc.MarshallOlkin(G, TABLE) for name, G in (("clayton", clayton), ("gumbel", gumbel), ("frank", frank))
    }
    for name, model in table.items():
        G, plain = model.generator, sc.Archimedean(model.generator)
        z = G.inverse(t)
        yield claim(f"amo:eq25.{name}", plain, model, relation=">=")
        yield claim(f"amo:kendall.order.{name}", plain.kendall, model.kendall, relation="<=")
        yield claim(f"amo:ex4.1.K.{name}", model.kendall, t - slope(G, z) * (sp.sqrt(1 + 4 * z) - 1) ** 2 / 4)
    G, z = clayton, clayton.inverse(t)
    undone = (sp.sqrt(1 + 4 * z) - 1) / 2  # the inverse of T(x) = x + x**2
    yield claim(
        "amo:thm4.1", by_level_curve(table["clayton"]), t - slope(G, z) * z + slope(G, z) * undone, where="t < 1"
    )
    K_G = sc.Archimedean(G).kendall.definition
    shocks = sc.MarshallOlkin.from_hazards(G, t, 3 * t, t**2)
    yield claim("amo:thm4.1.H", shocks.kendall, K_G + slope(G, z) * (sp.sqrt(4 + z) - 2) ** 2)
    proportional = sc.MarshallOlkin.from_hazards(G, t / (3 * c), 2 * t / (3 * c), t)
    yield claim("amo:eq28", proportional.kendall, K_G + c / (c + 1) * slope(G, z) * z)
    yield claim("amo:eq28.order.premise", sc.Archimedean(G).kendall, sc.Archimedean(exponential).kendall, relation=">=")
    same_c = sc.MarshallOlkin.from_hazards(exponential, t / (2 * c), t / (2 * c), t)
    yield claim("amo:eq28.order", proportional.kendall, same_c.kendall, relation=">=")

    frank4, gumbel2 = table["frank"].subs(theta=4), table["gumbel"].subs(theta=2)
    for name, model, plain, distorted in (("frank", frank4, "0.497", "0.341"), ("gumbel", gumbel2, "0.480", "0.380")):
        yield claim(f"amo:ex4.1.numbers.{name}", sc.Archimedean(model.generator).kendall.at("0.3"), plain)
        yield claim(f"amo:ex4.1.numbers.{name}_distorted", model.kendall.at("0.3"), distorted)
    roots = sc.MarshallOlkin(G, *(sc.Distortion.named("root_complement", a) for a in (a1, a2)))
    a = a1 + a2
    yield claim("amo:ex4.2", roots.kendall, K_G + 3 * slope(G, z) / (2 * a) * (sp.sqrt(1 + 4 * a * z / 9) - 1))

    through_kendall = 3 - 4 * sp.Integral(table["clayton"].kendall.definition, (t, 0, 1))
    gain = sp.Integral(slope(G, x) ** 2 * (sp.sqrt(1 + 4 * x) - 1) / 2, (x, 0, sp.oo))
    yield claim("amo:tau", through_kendall, theta / (theta + 2) + 4 * gain)
    gain = sp.Integral(sp.exp(-2 * x) * (sp.sqrt(1 + 4 * x) - 1) / 2, (x, 0, sp.oo))
    yield claim("amo:ex4.3", sc.MarshallOlkin(exponential, TABLE).tau, 4 * gain)

    yield claim("amo:ex4.4.1", proportional.tau, "theta/(theta + 2) + c/(c + 1)*2/(2 + theta)")
    # For a negative theta, Clayton's generator is max(1 + theta*x, 0)^(-1/theta). Here c = 1/2.
    third = sc.MarshallOlkin(sc.family("clayton", where="-1/2 < theta < 0"), x / 2)
    yield claim("amo:ex4.4.1.neg.rescaled", third.tau, "theta/(theta + 2) + (1/3)*2/(2 + theta)")
    own = (sp.exp(t / gamma) - t - 1) / 2
    exponential_total = sc.MarshallOlkin.from_hazards(G, own, own, t, where="gamma <= 1")
    yield claim("amo:ex4.4.2", exponential_total.tau, r"\frac{\theta^2 + 2\theta + 4\gamma}{(2+\theta)^2}")
    own = ((t / gamma + 1) ** alpha - 1 - t) / 2
    power_total = sc.MarshallOlkin.from_hazards(G, own, own, t, where="alpha > 1, gamma <= 1")
    yield claim(
        "amo:ex4.4.3",
        power_total.tau,
        r"\frac{1}{\theta+2}\left(\theta + \frac{4\gamma}{\alpha(2+\theta) - \theta}\right)",
    )
    yield claim(
        "amo:ex4.4.4",
        roots.subs(a_2=sp.Rational(9, 4) - a1).tau,
        r"\frac{3\theta^2 + 12\theta + 8}{3(2+\theta)(4+\theta)}",
    )

    rows = {"clayton": table["clayton"].subs(theta=2), "gumbel": table["gumbel"].subs(theta="1.8"), "frank": frank4}
    plain = {name: sc.Archimedean(model.generator) for name, model in rows.items()}
    yield claim("amo:table1.clayton.tau_G", plain["clayton"].tau, "0.5")
    yield claim(
        "amo:table1.clayton", rows["clayton"].tau, "0.78539", "1/3 + 2*pi/(9*sqrt(3))",
        note="The printed value is pi/4, which belongs to the generator (1 + 2x)^(-1/2), not to the paper's own.",
    )  # fmt: skip
    yield claim("amo:table1.clayton.rescaled", sc.MarshallOlkin(clayton2.scaled(2), TABLE).tau, "pi/4")
    yield claim(
        "amo:table1.gumbel", plain["gumbel"].tau, "0.375", "4/9", note="The printed value belongs to theta = 1.6."
    )
    yield claim("amo:table1.gumbel.tau_AMO", rows["gumbel"].tau, "0.81636")
    yield claim("amo:table1.frank.tau_G", plain["frank"].tau, "0.388")
    yield claim("amo:table1.frank", rows["frank"].tau, "0.906")
    for first, second in (("clayton", "gumbel"), ("gumbel", "frank")):
        yield claim(f"amo:table1.order.{first}", plain[second].tau, plain[first].tau, relation=">")
        yield claim(f"amo:table1.order.{first}_distorted", rows[second].tau, rows[first].tau, relation="<")


def section_4_3():
    """The tails. b is the larger of the two distortions' slopes."""
    b = sp.Max(a1, a2)
    yield claim("amo:tail.L.nonstrict", linear(square).lambda_lower, 0)
    yield claim("amo:tail.L.poly", sc.MarshallOlkin(clayton, "logarithmic", x / 2).lambda_lower, 2 ** (-1 / theta))
    yield claim("amo:tail.L.exp", sc.MarshallOlkin(exponential, "root").lambda_lower, 0)
    roots = sc.MarshallOlkin(gumbel, sc.Distortion.named("root", 1), sc.Distortion.named("root", 4))
    for name, value in (("fast", "3/2"), ("balanced", "2"), ("slow", "3")):
        power = 1 / sp.Rational(value)
        printed = sp.exp(-power * sp.Limit(roots.distortions[0].expr / x ** (1 - power), x, sp.oo).doit())
        yield claim(f"amo:tail.L.stretched.{name}", roots.subs(theta=value).lambda_lower, printed)
    yield claim("amo:ex4.5.clayton", linear(clayton).lambda_lower, (1 + b) ** (-1 / theta))
    yield claim("amo:ex4.5.gumbel", linear(gumbel).lambda_lower, 0)
    yield claim("amo:ex4.5.frank.copula", linear(frank).lambda_lower, 0)
    concave = slope(frank, x, 3) <= 0  # which the paper assumes of every generator
    yield claim("amo:ex4.5.frank.restricted", printed=concave, where="theta >= -log(2), theta != 0")
    joe = sc.family("joe", theta=theta)
    yield claim("amo:tail.U", sc.MarshallOlkin(joe, x / 3, "logarithmic").lambda_upper, "2 - (4/3)^(1/theta)")
    yield claim("amo:ex4.6.clayton", linear(clayton).lambda_upper, 1 - b)
    yield claim("amo:ex4.6.gumbel", linear(gumbel).lambda_upper, 2 - (1 + b) ** (1 / theta))
    yield claim("amo:ex4.6.frank", linear(frank).lambda_upper, 1 - b)


def any_generator():
    """The general theorems, with G, the distortions and the hazards left undefined."""
    G = sc.Generator(psi=sp.Function("G")(x))
    plain, model = sc.Archimedean(G), sc.MarshallOlkin(G, *(sp.Function(f"D_{i}")(x) for i in (1, 2)))
    H, hazards = sp.Function("H")(t), [sp.Function(f"H_{i}")(t) for i in (1, 2, 3)]
    shocks, weighted = sc.MarshallOlkin.from_hazards(G, *hazards), sc.MarshallOlkin.from_hazards(G, H, 2 * H, 4 * H)
    proportional = sc.MarshallOlkin.from_hazards(G, t / (3 * c), 2 * t / (3 * c), t)
    yield claim("amo:any.eq4", shocks.lifetimes().margins[0], "G(H_1(t) + H_3(t))")
    yield claim("amo:any.ex2.1.2.tie", weighted.lifetimes().tie_probability, "4/7")
    yield claim("amo:any.def3.1", model, "C(u, v) = G(max(D_1(G^-1(u)) + G^-1(v), G^-1(u) + D_2(G^-1(v))))")
    yield claim("amo:any.thm3.2.if", model, model.rescaled(3))
    yield claim("amo:any.eq25", plain, model, relation=">=")
    yield claim("amo:any.kendall.order", plain.kendall, model.kendall, relation="<=")
    z = G.inverse(t)
    quadratic, undone = sc.MarshallOlkin(G, TABLE), (sp.sqrt(1 + 4 * x) - 1) / 2  # the inverse of T(x) = x + x**2
    yield claim("amo:any.thm4.1", quadratic.kendall, t - slope(G, z) * z + slope(G, z) * at(undone, x=z))
    yield claim("amo:any.eq28", proportional, "K(t) = t - G'(G^-1(t))*G^-1(t)/(c + 1)")
    tau_G = 1 - 4 * sp.Integral(x * slope(G, x) ** 2, (x, 0, sp.oo))
    yield claim("amo:any.tau", quadratic.tau, tau_G + 4 * sp.Integral(slope(G, x) ** 2 * undone, (x, 0, sp.oo)))
    yield claim("amo:any.tail.L.nonstrict", model, r"\lambda_L = 0", where="psi is not strict")
    lower, upper = (rf"(1 + \lim_{{x \to {end}}} \frac{{\max(D_1(x), D_2(x))}}{{x}})" for end in (r"\infty", "0^+"))
    yield claim(
        "amo:any.tail.L", model, rf"\lambda_L = {lower}^{{-\gamma}}", where=r"\psi \in RV_{-\gamma}, \gamma > 0"
    )
    yield claim("amo:any.tail.U", model, rf"\lambda_U = 2 - {upper}^\gamma", where=r"1 - \psi \in RV_\gamma(0)")


CLAIMS = [*section_2(), *section_3(), *section_4(), *section_4_3(), *any_generator()]


def theorems():
    """The general results, for any generator and distortions."""
    G, D1, D2 = (sp.Function(name)(x) for name in ("G", "D_1", "D_2"))
    model = sc.MarshallOlkin(sc.Generator(psi=G), D1, D2)
    return (
        model.cdf,
        model.singular_curve,
        model.shock_mass,
        model.kendall,
        model.tau,
        model.lambda_lower,
        model.lambda_upper,
    )


if __name__ == "__main__":
    for formula in theorems():
        print(repr(formula))
