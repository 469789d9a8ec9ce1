"""Kelner, Landsman and Makov (2021), "Compound Archimedean copulas".

The paper's generator is phi. Its general theorems are claimed for any generator, and for several concrete mixtures.
"""

import sympy as sp
from sympy import stats

import symcop as sc
from symcop import claim, t, u, v, x

TITLE = "Kelner, Landsman and Makov (2021), Compound Archimedean copulas"

theta, alpha, beta, gamma = sp.symbols("theta alpha beta gamma", positive=True)
half = sp.S.Half

clayton, gumbel, frank = (sc.Archimedean(sc.family(name)) for name in ("clayton", "gumbel", "frank"))
base1 = sc.Archimedean(sc.family("nelsen8", theta=theta))
base2 = sc.Archimedean(sc.family("nelsen16", theta=theta))
example1 = sc.Archimedean(
    sc.compound(base1.generator, theta, density="1/(theta*log(b/a))", support=("a", "b"), where="1 <= a < b")
)
example2 = sc.Archimedean(sc.compound(base2.generator, theta, law=stats.Gamma("theta", alpha, 1 / beta)))
a, b = example1.parameters
L = sp.log(b / a)
fixed1 = example1.subs(a=2, b=5)
two_point = sc.Archimedean(sc.compound(gumbel.generator, "theta", law={1: half, 2: half}))
MIXTURES = {"example1": fixed1, "example2": example2.subs(alpha=3, beta=2), "gumbel": two_point}


def phi(model, order=0, at=t):
    return model.generator.inverse(at, order)


def cdf(model, first=u, second=v):
    return model.cdf.definition.subs({u: first, v: second}, simultaneous=True)


def inside(model):
    """The condition for C(u, v) > 0."""
    return [phi(model, at=u) + phi(model, at=v) < model.generator.end]


def section_1():
    """Archimedean copulas."""
    yield claim("compound:table1.clayton", clayton.cdf, r"\left[\max(u^{-\theta}+v^{-\theta}-1, 0)\right]^{-1/\theta}")
    yield claim(
        "compound:table1.gumbel",
        gumbel.cdf,
        r"\exp\left(-\left[(-\ln u)^\theta + (-\ln v)^\theta\right]^{-1/\theta}\right)",
        r"\exp\left(-\left[(-\ln u)^\theta + (-\ln v)^\theta\right]^{1/\theta}\right)",
        unclear=True,
        note="The exponent is read with a minus sign, as in the row above it.",
    )
    printed = r"-\frac{1}{\theta}\ln\left[1+\frac{(e^{-\theta u}-1)(e^{-\theta v}-1)}{e^{-\theta}-1}\right]"
    yield claim("compound:table1.frank", frank.cdf, printed, where="theta != 0")
    yield claim(
        "compound:table1.frank.printed",
        sc.family("frank", theta=0).psi.subs(x, -sp.log(u * v)),
        sp.Limit(frank.cdf.definition, *frank.parameters, 0),
        note="The printed range includes theta = 0, where the formula is 0/0 and stands for its limit u*v.",
    )
    yield claim(
        "compound:gumbel_tail",
        gumbel.lambda_upper,
        gumbel.lambda_lower,
        relation=">",
        where="theta > 1",
        expected="refuted",
        unclear=True,
        note="Gumbel's dependence is in the upper tail. The sentence repeats the one about Clayton.",
    )
    yield claim("compound:gumbel_tail.upper", gumbel.lambda_upper, "2 - 2^(1/theta)")
    yield claim("compound:gumbel_tail.lower", gumbel.lambda_lower, 0)
    power = sc.Archimedean(sc.Generator(phi="(1 - t)^(3/2)"))
    yield claim(
        "compound:kimberling",
        -phi(power, 3),
        0,
        relation="<=",
        expected="refuted",
        where="0 < t < 1",
        note="(1 - t)^(3/2) generates a copula and is not completely monotone. "
        "Kimberling's condition is on the inverse of phi, and is needed only for validity in every dimension.",
    )
    yield claim("compound:kimberling.copula", printed=power.cdf, relation="copula")
    corners = sp.symbols("u1:4")
    yield claim(
        "compound:dmonotone",
        printed=sp.Max(sum(w ** sp.Rational(2, 3) for w in corners) - 2, 0) ** (3 * half),
        relation="copula",
        expected="refuted",
        note="max(1 - x, 0)^(3/2) has the printed sign for d = 3. Minus its derivative must also be convex.",
    )
    yield claim(
        "compound:dmonotone.convex", printed=sc.Archimedean(sc.Generator(psi="(1 - x)^2"), 3), relation="copula"
    )
    ratio = phi(fixed1) / phi(fixed1, 1)
    yield claim("compound:kendall", fixed1.kendall, t * ratio, t - ratio, unclear=True, note="A minus sign is lost.")
    C = cdf(fixed1)
    density = -phi(fixed1, 2, C) * phi(fixed1, 1, u) * phi(fixed1, 1, v) / phi(fixed1, 1, C) ** 3
    yield claim("compound:density.support", fixed1.pdf, density, where=inside(fixed1))
    yield claim("compound:density.mass", example1.singular_mass, L / (b - a))
    three = sp.log((1 - (1 - gamma) ** beta) / (1 - (1 - gamma * t**alpha) ** beta))
    ranges = "0 < t < 1, beta > 1, gamma < 1"
    yield claim("compound:eq3.decreasing", 0, three.diff(t), relation="<", where=ranges)
    yield claim("compound:eq3.convex", 0, three.diff(t, 2), relation=">", where=ranges)


def section_2():
    """The compound generator, and its measures of dependence."""
    # Clayton's generator under an exponential law, with the law's support cut at c and c sent to infinity.
    c = sp.Symbol("c", positive=True)
    at_cut = (t**-c - 1) / c * sp.exp(-c)
    yield claim(
        "compound:thm1",
        0,
        sp.Limit(at_cut, c, sp.oo),
        where="0 < t < 1",
        expected="refuted",
        note="A mixture can be infinite. For Clayton with an Exp(1) law, the integrand does not vanish for t < 1/e.",
    )
    for name, model in MIXTURES.items():
        yield claim(f"compound:thm1.finite.{name}", printed=model.cdf, relation="copula")
    negative = sc.compound(clayton.generator, "theta", density=2, support=(-1, -half))
    yield claim(
        "compound:cor2",
        negative.end,
        "-1/theta",
        "2*log(2)",
        where="-1 < theta < -1/2",
        note="phi_M(0) is the mean of phi(0, theta), and can be infinite. Here: Clayton, uniform on (-1, -1/2).",
    )
    yield claim("compound:cor2.constant", example1.generator.end, base1.generator.end)

    for name, model in MIXTURES.items():
        by_psi = 1 - 4 * sp.Integral(x * model.generator.derivative(x) ** 2, (x, 0, model.generator.end))
        yield claim(f"compound:eq14.{name}", by_psi, 1 + 4 * sp.Integral(phi(model) / phi(model, 1), (t, 0, 1)))
    weight = 1 / (theta * sp.log(sp.Rational(5, 2)))
    means = [sp.Integral(phi(base1, order) * weight, (theta, 2, 5)) for order in (0, 1)]
    yield claim("compound:eq15", fixed1.tau, 1 + 4 * sp.Integral(phi(fixed1) / phi(fixed1, 1), (t, 0, 1)))

    def tilted_mean(quantity):
        return sp.Integral(quantity * phi(base1, 1) * weight, (theta, 2, 5)) / phi(fixed1, 1)

    yield claim(
        "compound:thm3",
        fixed1.tau.expr,
        tilted_mean((theta - 4) / (3 * theta)),
        1 + 4 * sp.Integral(tilted_mean(phi(base1) / phi(base1, 1)).subs(theta, sp.Symbol("z")), (t, 0, 1)),
        where="0 < t < 1",
        note="The weight g* depends on t, so it cannot be taken out of the integral over t. Here a = 2 and b = 5.",
    )
    yield claim("compound:thm3.kendall", fixed1.kendall, tilted_mean(base1.kendall.definition))
    yield claim("compound:thm3.ratio", phi(fixed1) / phi(fixed1, 1), means[0] / means[1], where="0 < t < 1")
    equal_taus = sc.Archimedean(sc.Generator(phi="((t^(-2) - 1)/2 + log(t)^2)/2"))
    yield claim(
        "compound:thm3.no_weight",
        equal_taus.tau,
        half,
        relation="!=",
        note="Clayton(2) and Gumbel(2) both have tau = 1/2, and their equal mixture has not.",
    )
    for name, model in MIXTURES.items():
        C = model.generator.derivative(phi(model, at=u) + phi(model, at=v), 0)
        by_definition = C * C.diff(u, v) / (C.diff(u) * C.diff(v))
        printed = -C * phi(model, 2, C) / phi(model, 1, C)
        yield claim(f"compound:eq17.{name}", by_definition, printed, where=inside(model))
    yield claim("compound:eq18", example1.lambda_upper_at, (1 - 2 * t + cdf(example1, t, t)) / (1 - t))
    yield claim("compound:eq19", example1.lambda_lower_at, cdf(example1, t, t) / t)


def example_1():
    """Nelsen's family 8 under a reciprocal law."""
    corner = (1 - u) * (1 - v)
    yield claim(
        "compound:eq20", base1.cdf, sp.Max((theta**2 * u * v - corner) / (theta**2 - (theta - 1) ** 2 * corner), 0)
    )
    yield claim("compound:eq21", base1.phi, r"\frac{1-t}{1+(\theta-1)t}")
    generator = 1 + sp.log(((a - 1) * t + 1) / ((b - 1) * t + 1)) / L
    yield claim("compound:eq22-24", example1.phi, generator)
    # The law lies in the range of theta that equation 21 states.
    yield claim("compound:eq22-24.restricted", 0, generator.diff(t, 2), relation=">=", where="0 < t < 1, 1 <= a < b")
    inverse = (b * a**x - a * b**x) / (b * a**x - b * a ** (x + 1) + a * b ** (x + 1) - a * b**x)
    yield claim("compound:eq25", example1.psi, inverse, where="x <= 1")
    total = generator.subs(t, u) + generator.subs(t, v)
    yield claim("compound:eq26", example1.cdf, sp.Max(inverse.subs(x, total), 0))
    short = (a * b * u * v - corner) / (a * b - (a - 1) * (b - 1) * corner)
    yield claim("compound:eq26.short", example1.cdf, sp.Max(short, 0))
    yield claim("compound:eq27", base1.tau, r"1 - \frac{2(\theta+2)}{3\theta}")
    bracket = (
        2 * (a - 1) * (b - 1) * L + 3 * (a + b - 2) * L + b - a - (2 * (a - 1) * (b - 1) + 3 * (a + b)) * L
        - 2 * (b - 1) / (a - 1) + 3 * (a + b) / (a - 1) - 3 * (a + b) / (b - 1) + 2 * (a - 1) / (b - 1) + 6 * L
        + (3 * a - b - 2) * sp.log(a) / (a - 1) ** 2 + (a + 2 - 3 * b) * sp.log(b) / (b - 1) ** 2
        - 6 * a / (a - 1) + 6 * b / (b - 1)
    )  # fmt: skip
    yield claim("compound:eq28", example1.tau, 1 + 4 / (6 * (a - b)) * bracket)

    s = sp.Symbol("s", positive=True)
    bend = 2 * (theta - 1) ** 2 * (1 - s) / (1 + (theta - 1) * s) ** 3 + 2 * (theta - 1) / (1 + (theta - 1) * s) ** 2
    printed = -s * bend / (-theta / (1 + (theta - 1) * t) ** 2)
    yield claim(
        "compound:eq29",
        -s * phi(base1, 2, s) / phi(base1, 1, s),
        printed,
        printed.subs(t, s),
        where="theta >= 1, s < 1, 0 < t < 1",
        unclear=True,
        note="The t in the denominator must be s.",
    )
    yield claim("compound:eq29.cross_ratio", base1.cross_ratio, printed.subs(t, s).subs(s, cdf(base1)))
    yield claim("compound:eq29.range.lower", base1.cross_ratio, 0, relation="<=", where=inside(base1))
    yield claim("compound:eq29.range.upper", base1.cross_ratio, 2, relation=">=", where=inside(base1))
    ratio = -s * phi(base1, 2, s) / phi(base1, 1, s)
    yield claim("compound:eq29.range.least", ratio.subs(theta, 1), 0, where="s < 1")
    yield claim("compound:eq29.range.greatest", sp.Limit(ratio, theta, sp.oo), 2, where="s < 1")
    printed = s * (2 * (a - 1) * (b - 1) * s + a + b - 2) / (((a - 1) * s + 1) * ((b - 1) * s + 1))
    yield claim("compound:eq30", example1.cross_ratio, printed.subs(s, short))

    # The text gives no parameters for its figures. These two share a tau of 0.05 to four places.
    first, second = example1.subs(a=4, b="5.593"), example1.subs(a=2, b="17.336")
    yield claim("compound:fig1-4.tau", (first.tau.definition - second.tau.definition) ** 2, "1e-8", relation=">")
    middles = [model.cross_ratio.at(half, half) for model in (first, second)]
    yield claim("compound:fig1-4", middles[0].definition + sp.Rational(1, 100), middles[1], relation=">")


def example_2():
    """Nelsen's family 16 under a Gamma law with rate beta."""
    S = u + v - 1 - theta * (1 / u + 1 / v - 1)
    copula = (S + sp.sqrt(S**2 + 4 * theta)) / 2
    yield claim("compound:eq31", base2.cdf, copula)
    yield claim("compound:eq32", base2.phi, r"\left(\frac{\theta}{t}+1\right)(1-t)")
    yield claim("compound:eq33", example2.phi, r"\frac{(\alpha+\beta t)(1-t)}{\beta t}")
    yield claim(
        "compound:eq34",
        example2.psi,
        r"\frac{\beta-\alpha-\beta x+\sqrt{(\alpha\beta-\beta-x)^2-4\beta x}}{2\beta}",
        r"\frac{\beta-\alpha-\beta x+\sqrt{(\alpha+\beta x-\beta)^2+4\alpha\beta}}{2\beta}",
        unclear=True,
        note="The legible start of equation 35 has the right square. The paper's t is x here.",
    )
    yield claim("compound:eq35", example2.cdf, copula.subs(theta, alpha / beta), unclear=True)
    yield claim("compound:eq36", example2.beta, 4 * copula.subs({theta: alpha / beta, u: half, v: half}) - 1)
    yield claim(
        "compound:ex2.new",
        example2.cdf,
        copula.subs(theta, alpha / beta),
        relation="!=",
        expected="refuted",
        note="phi is affine in theta, so the mixture is no new copula: it is the base family at theta = alpha/beta.",
    )
    curve = -1 + 4 * theta + 4 * sp.sqrt(theta) * (1 - theta) * sp.atan(1 / sp.sqrt(theta))
    curve -= 4 * theta * sp.log(1 + 1 / theta)
    yield claim("compound:fig5.compound.curve", example2.tau, curve.subs(theta, alpha / beta))
    yield claim(
        "compound:fig5.compound",
        sp.Max(example2.beta.definition, 0) * sp.Max(-curve.subs(theta, alpha / beta), 0),
        0,
        relation="!=",
        expected="refuted",
        note="Figure 5 shows a positive Blomqvist's beta with a negative tau, which would make this product nonzero "
        "somewhere. Beta is positive only for alpha/beta > 1/4, and there tau is positive too.",
    )
    yield claim("compound:fig5.compound.beta", example2.beta, 0, relation=">=", where="alpha <= beta/4")
    yield claim("compound:fig5.compound.tau", example2.tau, 0, relation="<", where="alpha >= beta/4")
    # The paper reports the signs of its plotted points. They differ only for 0.1863 < theta < 1/4.
    for name, where in (("negative", "theta < 1/6"), ("positive", "theta > 1/4")):
        yield claim(f"compound:fig5.base.{name}", curve * base2.beta.definition, 0, relation="<", where=where)


def any_generator():
    """The general theorems, with phi and the mixing density left undefined."""
    model = sc.Archimedean(sc.Generator(phi=sp.Function("phi")(t)))
    yield claim("compound:any.kendall", model, r"K(t) = t - \frac{\varphi(t)}{\varphi'(t)}")
    density = r"c(u, v) = -\frac{\varphi''(C(u, v)) \varphi'(u) \varphi'(v)}{\varphi'(C(u, v))^3}"
    yield claim("compound:any.density", model, density, where="psi is strict")
    tau = r"1 + 4 \int_0^1 \frac{\varphi(t)}{\varphi'(t)} dt"
    yield claim("compound:any.eq14", model, rf"3 - 4 \int_0^1 K(t) dt = {tau}")
    ratio = r"\operatorname{CR}(u, v) = -\frac{C(u, v) \varphi''(C(u, v))}{\varphi'(C(u, v))}"
    yield claim("compound:any.eq17", model, ratio, where="psi is strict")
    yield claim("compound:any.eq18", model, r"\lambda_U(t) = \frac{1 - 2t + \varphi^{-1}(2 \varphi(t))}{1 - t}")
    yield claim("compound:any.eq19", model, r"\lambda_L(t) = \frac{\varphi^{-1}(2 \varphi(t))}{t}")

    # What is true of Theorem 3: at each level, K is the mean of the members' under the weight g*.
    member, g = sp.Function("phi")(t, theta), sp.Function("g")(theta)
    mixture = sc.Archimedean(sc.compound(sc.Generator(phi=member), theta, density=g, support=(0, sp.oo)))
    weight = member.diff(t) * g / phi(mixture, 1)
    mean = sp.Integral((t - member / member.diff(t)) * weight, (theta, 0, sp.oo))
    yield claim("compound:any.thm3.kendall", mixture.kendall, mean)


CLAIMS = [*section_1(), *section_2(), *example_1(), *example_2(), *any_generator()]


def theorems():
    """The general results, for any generator and mixing density."""
    generator = sc.Generator(phi=sp.Function("phi")(t, theta))
    model = sc.Archimedean(sc.compound(generator, theta, density=sp.Function("g")(theta), support=(0, sp.oo)))
    return model.phi, model.kendall, model.tau


if __name__ == "__main__":
    for formula in theorems():
        print(repr(formula))
