"""Generators that are means: compounding over a parameter, and the Williamson transform of a radius."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import sympy as sp

from symcop.algebra import budget
from symcop.core.domains.domain import Domain
from symcop.core.errors import DivergenceError, ModelError, PrecisionError, UndefinedError, suggest
from symcop.core.nodes import Integral, Inverse, is_abstract, is_closed, substitute
from symcop.core.symbols import t, x
from symcop.formulas.closing import close, close_nodes
from symcop.formulas.definition import Argument, Definition
from symcop.generators.completion import Pair, cases
from symcop.generators.generator import Generator, require_generator, trusted_generator
from symcop.generators.given import NO_PARAMETERS, only_about
from symcop.generators.inversion import inverse_of
from symcop.generators.laws import Law, read_law
from symcop.numeric.balls import precise

# Levels t at which a mean is tested for being finite, down to exp(-exp(300)).
LEVELS = (sp.S.Half, sp.Rational(1, 1000), *(sp.exp(-sp.exp(sp.Integer(k))) for k in (5, 30, 300)))


def compound(
    generator: Generator,
    parameter: Any,
    *,
    density: Any = None,
    support: Any = None,
    law: Any = None,
    where: Any = None,
) -> Generator:
    """The mean of phi over a law of one parameter (Kelner, Landsman and Makov). The generator's scale matters.

    The law is a `density` in the parameter with its `support`, a sympy.stats variable, or a dict of probabilities.
    """
    names = {symbol.name: symbol for symbol in require_generator(generator).parameters}
    if str(parameter) not in names:
        raise ModelError(f"Unknown parameter {parameter}. {suggest(str(parameter), names)}")
    mixed = names.pop(str(parameter))
    mixing = read_law(mixed.name, density, support, law, where, only_about(generator.domain, sp.Tuple(*names.values())))
    domain = mixing.domain
    if not is_abstract(generator.phi):
        allowed = generator.domain.without_excluded()
        for condition in (c for c in (*allowed.assumed, *allowed.conditions) if c.has(mixed) and c.rel_op != "!="):
            mixing.require(lambda value, c=condition: substitute(c, {mixed: value}), f"the domain ({generator.domain})")  # type: ignore[misc]

    def member(value: sp.Expr) -> sp.Expr:
        return generator.subs({mixed: value}).phi if value.is_number else substitute(generator.phi, {mixed: value})

    phi = mixing.mean(member)
    if not (mixing.atoms or is_abstract(phi)):
        _require_finite(mixing, member(mixing.value))
        phi = _closed(phi, domain, Argument(t))
    if is_closed(phi) and not is_abstract(phi):
        return Generator(phi=phi, where=only_about(domain, phi).conditions, variable=t)
    end = (
        sp.oo
        if generator.strict is True
        else _mean_end(mixing, substitute(generator.end, {mixed: mixing.value}), generator, mixed)
    )
    return trusted_generator("phi", Pair(Inverse.of(phi, t, x, (0, 1), -1, "phi"), phi, end), domain)


def williamson(
    *, density: Any = None, support: Any = None, law: Any = None, dim: int = 2, where: Any = None, variable: Any = "r"
) -> Generator:
    """The generator E[max(1 - x/R, 0)**(dim - 1)] of a positive radius R (McNeil and Neslehova, 2009).

    `Archimedean(G, dim).radial_cdf` goes the other way.
    """
    if not isinstance(dim, int) or dim < 2:
        raise ModelError(f"dim must be a whole number, 2 or more, not {dim!r}.")
    radius = read_law(str(variable), density, support, law, where, NO_PARAMETERS)
    radius.require(lambda value: value > 0, "the positive numbers")
    domain, r, lower, upper = radius.domain, radius.variable, radius.lower, radius.upper
    if radius.atoms or radius.discrete or radius.value != r:
        psi = radius.mean(lambda value: sp.Max(1 - x / value, 0) ** (dim - 1))
        end = sp.Max(*(value for value, _ in radius.atoms)) if radius.atoms else _largest(radius)
    else:
        kernel, end = (1 - x / r) ** (dim - 1) * radius.weight, upper
        psi = _closed(Integral(kernel, (r, x, upper)), domain, Argument(x, lower, upper))
        if lower != 0:
            psi = sp.Piecewise(
                (_closed(Integral(kernel, (r, lower, upper)), domain, Argument(x, upper=lower)), x < lower), (psi, True)
            )
    if is_closed(psi) and end is sp.oo:
        return Generator(psi=psi, where=only_about(domain, psi).conditions, variable=x)
    return trusted_generator("psi", Pair(psi, inverse_of(psi, x, end, -1, t, sp.S.One, domain, "psi"), end), domain)


def _largest(law: Law) -> sp.Expr:
    ends = (
        close_nodes(sp.Limit(law.value, law.variable, end, side), law.domain).expr
        for end, side in ((law.lower, "+"), (law.upper, "-"))
    )
    return sp.Max(*ends)


def _closed(mean: sp.Expr, domain: Domain, *arguments: Argument) -> sp.Expr:
    with budget.ample():
        return close(Definition("mean", "the mean", "", (mean,), domain, arguments)).closure.expr


def _require_finite(law: Law, member: sp.Expr) -> None:
    """Decide divergence from the integrand's decay at each end of the support, since quadrature can miss it."""
    region = law.domain.between(t, sp.S.Zero, sp.S.One)
    for end, side, distance in _ends(law):
        # The integrand must vanish faster than 1/distance, and a little faster still is enough.
        scaled = member * law.weight * distance
        margin = distance ** sp.Rational(1 if end.is_infinite else -1, 64)
        with suppress(UndefinedError):
            if close_nodes(sp.Limit(scaled * margin, law.variable, end, side), region).expr == 0:
                continue
            growth = close_nodes(sp.Limit(scaled, law.variable, end, side), region).expr
            for value, _ in cases(growth, region) if is_closed(growth) else ():
                if value != 0:
                    raise _divergent(
                        f"phi times the density does not decay fast enough as {law.variable} tends to {end}"
                    )
        _require_finite_by_numbers(law, member)
        return


def _ends(law: Law) -> Iterator[tuple[sp.Expr, str, sp.Expr]]:
    for end, side, sign in ((law.upper, "-", 1), (law.lower, "+", -1)):
        if end.is_infinite or not law.discrete:
            yield end, side, sign * law.variable if end.is_infinite else sign * (end - law.variable)


def _require_finite_by_numbers(law: Law, member: sp.Expr) -> None:
    for point in law.domain.points(3):
        for level in LEVELS:
            try:
                mean = law.mean(lambda value, level=level: substitute(member, {t: level}))  # type: ignore[misc]
                finite = precise.evaluate(mean, point, 6, work=5).mid < float("inf")
            except UndefinedError:
                finite = False
            except PrecisionError:
                finite = (
                    law.upper.is_finite is not False and law.lower.is_finite is not False and level not in LEVELS[:2]
                )
            if not finite:
                raise _divergent(f"the mean of phi does not converge at t = {level}")


def _divergent(reason: str) -> DivergenceError:
    return DivergenceError(f"The mixture diverges, so it is no generator: {reason}. Cut the law's support short.")


def _mean_end(law: Law, end: sp.Expr, generator: Generator, mixed: sp.Symbol) -> sp.Expr:
    """phi(0) of the mixture, which is infinite if any strict members have weight, or if the mean diverges."""
    if law.atoms:
        return law.mean(lambda value: generator.subs({mixed: value}).end)
    end = law.region.refine(end)
    mean = law.mean(lambda value: end)
    if is_abstract(mean):
        return sp.oo if end.has(sp.oo) else mean
    infinite = set()
    for point in law.domain.points(6):
        if any(value is sp.oo for value, _ in cases(substitute(end, point), law.region.subs(point).interior())):
            infinite.add(True)
            continue
        try:
            infinite.add(precise.evaluate(mean, point, 6).mid == float("inf"))
        except DivergenceError:
            infinite.add(True)
    if len(infinite) > 1:
        raise ModelError("The mixture is strict on only part of its domain. Narrow the domain to one part with where=.")
    return sp.oo if infinite == {True} else _closed(mean, law.domain)
