import mpmath
import pytest
import sympy as sp

import symcop as sc
from symcop import t, x

theta, gamma, alpha, c, a, b = sp.symbols("theta gamma alpha c a b", positive=True)
clayton = sc.Generator(psi=(1 + x) ** (-1 / theta))
gumbel = sc.family("gumbel", theta=theta)
TABLE = "1 + x - sqrt(1 + 2*x)"


def linear(generator):
    return sc.MarshallOlkin(generator, a * x, b * x, where="a < 1, b < 1")


def with_total(total, where):
    """The model in which H1 + H2 + H3 is `total` on the clock H3 = t."""
    return sc.MarshallOlkin.from_hazards(clayton, (total - t) / 2, (total - t) / 2, t, where=where)


def roots(first, second):
    return sc.MarshallOlkin(clayton, *(sc.Distortion.named("root_complement", each) for each in (first, second)))


z, slope = t**-theta - 1, -(t ** (theta + 1)) / theta
RESULTS = {
    "4.4.1": lambda: (with_total((1 + 1 / c) * t, None).tau, (theta + 2 * c / (c + 1)) / (theta + 2)),
    "4.4.2": lambda: (
        with_total(sp.exp(t / gamma) - 1, "gamma <= 1").tau,
        1 - (2 * theta + 4 - 4 * gamma) / (theta + 2) ** 2,
    ),
    "4.4.3": lambda: (
        with_total((t / gamma + 1) ** alpha - 1, "alpha > 1, gamma <= 1").tau,
        (theta + 4 * gamma / (alpha * (2 + theta) - theta)) / (theta + 2),
    ),
    "4.4.4": lambda: (roots(1, "5/4").tau, (3 * theta**2 + 12 * theta + 8) / (3 * (2 + theta) * (4 + theta))),
    "gumbel": lambda: (linear(gumbel).tau, 1 - 1 / theta + (1 - a) * (1 - b) / (theta * (1 - a * b))),
    "4.1": lambda: (sc.MarshallOlkin(clayton, TABLE).kendall, t - slope * (sp.sqrt(1 + 4 * z) - 1) ** 2 / 4),
    "4.2": lambda: (roots(a, b).kendall, t - slope * (z - 3 * (sp.sqrt(1 + 4 * (a + b) * z / 9) - 1) / (2 * (a + b)))),
    "4.5": lambda: (linear(clayton).lambda_lower, (1 + sp.Max(a, b)) ** (-1 / theta)),
    "4.6": lambda: (linear(gumbel).lambda_upper, 2 - (1 + sp.Max(a, b)) ** (1 / theta)),
}


@pytest.mark.slow
@pytest.mark.parametrize("example", RESULTS)
def test_the_papers_examples_close_and_pass_their_checks(example):
    formula, printed = RESULTS[example]()
    assert formula.closed
    assert sc.verify(printed, formula)
    verdict = formula.check()
    assert (verdict.status, verdict.digits >= 30) == ("confirmed", True)


@pytest.mark.parametrize(
    ("psi", "tau"),
    [("(1 + 2*x)^(-1/2)", sp.pi / 4), ("(1 + x)^(-1/2)", sp.Rational(1, 3) + 2 * sp.pi / (9 * sp.sqrt(3)))],
)
def test_table_1_depends_on_the_scale(psi, tau):
    assert sp.simplify(sc.MarshallOlkin(sc.Generator(psi=psi), TABLE).tau.expr - tau) == 0


@pytest.mark.parametrize(("family", "value", "tau"), [("gumbel", "1.8", "0.8163621535"), ("frank", 4, "0.9060365903")])
def test_the_other_rows_of_table_1(family, value, tau):
    assert mpmath.nstr(sc.MarshallOlkin(sc.family(family), TABLE).tau.evaluate(theta=value, digits=15), 10) == tau


def test_hazards_and_distortions_convert_both_ways():
    model = sc.MarshallOlkin(clayton, sc.Distortion.named("logarithmic", 2), "x/3")
    hazards = model.lifetimes().hazards
    assert sp.simplify(hazards[0] - ((sp.exp(2 * t) - 1) / 2 - t)) == 0
    back = sc.MarshallOlkin.from_hazards(clayton, *hazards)
    assert back.cdf(0.4, 0.7, theta=2) == pytest.approx(0.389339774709, abs=1e-12)


def test_rescaling_keeps_the_copula_only_with_the_distortions():
    model = sc.MarshallOlkin(clayton.subs(theta=2), sc.Distortion.named("logarithmic", 1), "x/3")
    assert model.rescaled(3).cdf(0.7, 0.4) == pytest.approx(model.cdf(0.7, 0.4), rel=1e-13)
    assert sc.MarshallOlkin(model.generator.scaled(3), *model.distortions).cdf(0.7, 0.4) == pytest.approx(
        0.39537, abs=1e-5
    )


def test_the_lifetimes_and_their_singular_part():
    life = sc.MarshallOlkin.from_hazards(clayton.subs(theta=2), "t^2", "2*t", "t^3").lifetimes()
    assert life.survival(0.5, 0.9) == pytest.approx(0.51441, abs=1e-5)
    assert life.singular_part(1.2) == pytest.approx(0.11319, abs=1e-5)
    times = life.sample(20_000, rng=1)
    assert (times[:, 0] == times[:, 1]).mean() == pytest.approx(life.tie_probability(), abs=0.012)


def test_the_zero_curve_carries_mass_outside_the_papers_class():
    model = sc.MarshallOlkin(sc.Generator(psi="1 - x"), "x/2", "x/3")
    assert [model.shock_mass(), model.zero_curve_mass(), model.singular_mass()] == pytest.approx([0.4, 0.6, 1])


def test_the_shock_construction_needs_three_dimensions():
    with pytest.raises(sc.SymcopError, match="shock construction"):
        sc.MarshallOlkin.from_hazards(sc.Generator(psi="1 - x"), t, t, t)


@pytest.mark.parametrize("hazard", ["1 + t", "t - t^2", "1 - exp(-t)"])
def test_what_is_no_cumulative_hazard_is_refused(hazard):
    with pytest.raises(sc.SymcopError, match="no cumulative hazard"):
        sc.MarshallOlkin.from_hazards(clayton, hazard, t, t)


def test_a_singular_curve_through_lamberts_w_is_right_under_strong_dependence():
    curve = sc.MarshallOlkin(clayton, "x/5", "log(1 + x)").singular_curve
    assert curve(0.14, theta=50) == pytest.approx(0.14 * 0.8 ** (-1 / 50), rel=1e-12)


def test_a_generator_whose_inverse_is_lamberts_lower_branch():
    G = sc.Generator(psi="(1 + x/2)*exp(-x)")
    level = float(G.psi.subs(x, 1))
    assert sc.MarshallOlkin(G, "x/2", "x/3").cdf(level, level) == pytest.approx(float(G.psi.subs(x, 1.5)), rel=1e-12)


def test_a_parameter_with_many_digits_is_no_obstacle():
    value = 2.3456789123
    fitted = sc.MarshallOlkin(sc.family("gumbel", theta=value), "x/12", "3*x/10")
    assert fitted.tau() == pytest.approx(linear(gumbel).tau(theta=value, a=1 / 12, b=0.3), rel=1e-11)
