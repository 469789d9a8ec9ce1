import math
from functools import cache

import pytest

import symcop as sc
from symcop.generators.families import FAMILIES


@cache
def copula(name):
    return sc.Archimedean(sc.family(name))


@pytest.mark.parametrize(
    ("name", "target", "theta"),
    [
        ("clayton", {"tau": 0.4}, 4 / 3),
        ("clayton", {"tau": "0.99999"}, 199998),
        ("clayton", {"tau": -0.5}, -2 / 3),
        ("clayton", {"tau": 1e-20}, 2e-20),
        ("clayton", {"lambda_lower": 0.25}, 0.5),
        ("clayton", {"beta": "4/3 - 1"}, 1),
        ("clayton", {"rho": 4 * math.pi**2 - 39}, 1),
        ("clayton", {"rho": "-7/15"}, -0.5),
        ("gumbel", {"tau": "0.999999999"}, 1e9),
        ("gumbel", {"lambda_upper": "2 - sqrt(2)"}, 2),
        ("nelsen2", {"singular_mass": 0.25}, 4),
        ("nelsen2", {"zero_curve_mass": 0.25}, 4),
    ],
)
def test_known_parameters_are_found_to_twelve_digits(name, target, theta):
    assert copula(name).calibrate(**target) == {"theta": pytest.approx(theta, rel=1e-12, abs=0)}


@pytest.mark.parametrize(
    ("name", "target", "theta"),
    [
        ("frank", {"tau": 0}, 0),
        ("clayton", {"rho": 0}, 0),
        ("clayton", {"tau": -1}, -1),
        ("clayton", {"rho": -1}, -1),
        ("gumbel", {"tau": 0}, 1),
        ("gumbel", {"lambda_upper": 0}, 1),
    ],
)
def test_excluded_points_and_closed_ends_are_exact(name, target, theta):
    assert copula(name).calibrate(**target) == {"theta": theta}


def test_a_measure_that_turns_back_gives_one_solution_and_names_the_other():
    C = sc.Archimedean(sc.Generator(phi="(-log(t))^(2 + (a - 3)^2)", where="a > 0"))
    with pytest.warns(UserWarning, match="also holds at a = 3.1"):
        assert C.calibrate(tau="1 - 1/2.01") == {"a": pytest.approx(2.9, rel=1e-12)}
    with pytest.raises(sc.SymcopError, match=r"ranges over \[0.5, 1\)"):
        C.calibrate(tau=0.4)


@pytest.mark.parametrize(
    ("name", "target", "reach"),
    [
        ("clayton", {"tau": 1}, r"\[-1, 1\)"),
        ("gumbel", {"tau": -0.1}, r"\[0, 1\)"),
        ("amh", {"tau": 0.5}, r"\[-0.18172581, 0.33333333\)"),
        ("frank", {"beta": -1}, r"\(-1, 1\)"),
    ],
)
def test_a_target_out_of_reach_is_refused_with_the_range(name, target, reach):
    with pytest.raises(sc.SymcopError, match=f"ranges over {reach}"):
        copula(name).calibrate(**target)


def test_a_value_that_only_underflows_to_the_target_is_no_solution():
    with pytest.raises(sc.SymcopError, match=r"ranges over \(0, 1\)"):
        sc.Archimedean(sc.family("clayton", where="theta > 0")).calibrate(lambda_lower=0)


def test_several_parameters():
    C, delta = copula("bb1"), 1 / math.log2(1.5)
    assert C.calibrate(tau=0.5, delta=1.5) == pytest.approx({"theta": 2 / 3}, rel=1e-12)
    assert C.calibrate(tau=0.5, solve_for="delta", params={"theta": 1}) == pytest.approx({"delta": 4 / 3}, rel=1e-12)
    assert C.calibrate(lambda_upper=0.5, solve_for="delta") == pytest.approx({"delta": delta}, rel=1e-12)
    assert C.calibrate(tau=0.6, lambda_upper=0.5) == pytest.approx({"delta": delta, "theta": 5 / delta - 2}, rel=1e-12)


def test_a_parameter_may_share_a_measures_name():
    C = sc.MarshallOlkin(sc.family("independence"), "alpha*x", "beta*x", where="0 < alpha < 1, 0 < beta < 1")
    assert C.calibrate(tau="1/3", beta=0.5) == pytest.approx({"alpha": 0.5}, rel=1e-12)
    assert C.calibrate(rho="3/7", beta=0.5) == pytest.approx({"alpha": 0.5}, rel=1e-12)
    assert C.calibrate(beta="sqrt(2) - 1", params={"beta": 0.25}) == pytest.approx({"alpha": 0.5}, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "named", "message"),
    [
        ("clayton", {}, "Give a target"),
        ("clayton", {"taw": 0.3}, "Did you mean tau"),
        ("clayton", {"tau": math.nan}, "real number"),
        ("clayton", {"tau": 0.3, "theta": 2}, "no free parameter"),
        ("clayton", {"tau": 0.3, "rho": 0.4}, "more targets"),
        ("clayton", {"tau": 0.3, "solve_for": "delta"}, "Unknown parameter delta"),
        ("clayton", {"lambda_upper": 0.3}, "does not depend on theta"),
        ("bb1", {"tau": 0.3}, "solve_for="),
        ("bb1", {"tau": 0.3, "solve_for": "theta"}, "Missing parameter delta"),
        ("bb1", {"tau": 0.3, "delta": 0.5}, "outside the domain"),
        ("bb1", {"tau": 0.1, "lambda_upper": 0.5}, "nearest reached"),
    ],
)
def test_bad_requests_are_named(name, named, message):
    with pytest.raises(sc.SymcopError, match=message):
        copula(name).calibrate(**named)


@pytest.mark.slow
@pytest.mark.parametrize("name", [entry.name for entry in FAMILIES if entry.where])
def test_every_family_returns_to_its_tau(name):
    C = copula(name)
    point = {symbol.name: value for symbol, value in C.domain.points(1)[0].items()}
    tau = C.tau(**point)
    found = C.calibrate(tau=tau, params={key: value for key, value in point.items() if key != "theta"})
    assert C.tau(**point | found) == pytest.approx(tau, abs=1e-13)


@pytest.mark.slow
def test_rho_across_the_kink_of_a_pickands_function():
    C = sc.Archimax(sc.family("independence"), "max(1 - a*t, 1 - (1 - t)/2)", where="0 < a < 1")
    assert C.calibrate(rho="3/7") == pytest.approx({"a": 0.5}, rel=1e-12)


def test_a_measure_of_lifetimes_is_a_target():
    """Independent exponential shocks tie with probability a/(a + 1 + 2)."""
    model = sc.CommonShock.from_intensities(sc.family("independence"), ["a", 1, 2])
    assert model.calibrate(tie_probability=0.25) == {"a": pytest.approx(1, rel=1e-12)}
