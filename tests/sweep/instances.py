"""The one list of models, for the sweep and for planted errors. A model joins by a line, and a quantity by itself."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import symcop as sc
from symcop.copulas.models.common_shock.model import Lifetime, ShockCopula
from symcop.copulas.models.marshall_olkin.lifetimes import Lifetimes
from symcop.reports.models import _part, build_model

FLOAT = "1.3604747523819292"  # a float, as fitting leaves one

CLAYTON = {"psi": "(1 + x)^(-1/theta)", "where": "theta > 0"}
WEIBULL = {"psi": "exp(-x^(1/theta))", "where": "theta >= 1"}
FRANK = {"family": "frank"}
BOTH = {"family": "clayton"}  # strict or not, by the sign of theta
POWER = {"phi": "(1 - t)^theta", "where": "theta >= 1"}  # has mass on its zero curve
CUBIC = {"psi": "Max(1 - x, 0)^(theta + 2)", "where": "theta > 0"}  # has none, and is 3-monotone
BROKEN = {"phi": "Max(1 - t, (1 + theta)*(1 - 2*t))", "where": "theta > 0"}
KINKED = {"phi": "Max(-log(t), -(1 + theta)*log(2*t))", "where": "theta > 0"}
SPLICED = {"psi": "Max(1 - x, 0)^2/2 + Max(1 - x/(1 + theta), 0)^2/2", "where": "theta > 0"}  # psi'' jumps
NO_PHI = {"psi": "(exp(-theta*x) + 1/(1 + x))/2", "where": "theta > 0"}
NO_PSI = {"phi": "(1 - t)*(theta - log(t))", "where": "theta > 0"}

CURVED = "x - log(1 + x)"
TAWN = "1 - t*(1 - t)*(1 + t)/3"
CORNER = "Max(1 - t/2, (2 + t)/3)"

HYPERBOLA, STEEPER, SQUARE = {"psi": "1/(1 + x)"}, {"psi": "(1 + x)^(-1/2)"}, {"psi": "(1 - x)^2"}
GUMBEL, STRONGER = {"phi": "(-log(t))^2"}, {"phi": "(-log(t))^3"}
RATIONAL_TIMES = ["1/(1 + t)", "1/(1 + t^2)", "1/(1 + 2*t)"]
TIMES = ["exp(-t)", "(1 + t)^(-3)", "exp(-t^2)"]


@dataclass(frozen=True, eq=False)
class Instance:
    """`keys` describe a model as the command line does, and `part` leads from it to one of class `kind`.

    A `small` one is only for planting errors in, and its `part` may be a function.
    """

    kind: type
    name: str
    keys: dict[str, Any]
    part: str | Callable = ""
    small: bool = False

    def __str__(self):
        return self.name

    @property
    def whole(self):
        return _built(self)[0]

    @property
    def model(self):
        return _built(self)[1]

    def build(self):
        """The whole model and its part, made anew."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sc.DomainWarning)
            whole = build_model(self.keys)
            if callable(self.part):
                return whole, self.part(whole)
            return whole, _part(whole, self.part) if self.part else whole

    def path(self, quantity):
        return f"{self.part}.{quantity}" if self.part else quantity


_built = cache(Instance.build)


def of(kind, name, generator, theta=None, *, part="", where=None, **keys):
    """Without `theta` the generator's parameter stays a symbol."""
    conditions = ", ".join(filter(None, (generator.get("where"), where)))
    keys = generator | keys | ({"where": conditions} if conditions else {})
    return Instance(kind, name, keys if theta is None else keys | {"set": {"theta": theta}}, part)


def small(*arguments, **keys):
    return replace(of(*arguments, **keys), small=True)


def inner(generator, *children):
    return generator | {"children": list(children)}


A, MO, AX, N, CS, T = sc.Archimedean, sc.MarshallOlkin, sc.Archimax, sc.Nested, sc.CommonShock, sc.Tilted

MODELS = [
    of(A, "archimedean/strict", FRANK, "-3"),
    of(A, "archimedean/either", BOTH),
    of(A, "archimedean/non-strict", POWER, FLOAT),
    of(A, "archimedean/kinked", BROKEN, "1"),
    of(A, "archimedean/kinked-strict", KINKED),
    of(A, "archimedean/no-phi", NO_PHI, FLOAT),
    of(A, "archimedean/no-psi", NO_PSI),
    of(A, "archimedean/compound", {"family": "nelsen8"}, compound="theta", density="1/2", support=["2", "4"]),
    of(A, "archimedean-3/non-strict", CUBIC, dim=3),
    of(A, "archimedean-3/kinked", SPLICED, "1", dim=3),
    of(A, "archimedean-5/strict", WEIBULL, FLOAT, dim=5),
    of(MO, "marshall-olkin/linear", WEIBULL, d1="a*x", d2="b*x", where="0 < a < 1, 0 < b < 1"),
    of(MO, "marshall-olkin/curved", CLAYTON, FLOAT, d1=CURVED, d2="x/3"),
    of(MO, "marshall-olkin/non-strict", POWER, "2", d1="4*x/5", d2="x^2/4"),
    of(MO, "marshall-olkin/kinked", BROKEN, "1", d1="x/2", d2="x/3"),
    of(MO, "marshall-olkin/no-phi", NO_PHI, "1", d1="1 + x - sqrt(1 + 2*x)"),
    of(MO, "marshall-olkin/hazards", CUBIC, "1", h1="t", h2="t^2", h3="2*t"),
    of(Lifetimes, "lifetimes/strict", CLAYTON, h1="t", h2="t^2", h3="2*t", part="lifetimes"),
    of(Lifetimes, "lifetimes/non-strict", CUBIC, FLOAT, d1="x/2", d2="x/3", part="lifetimes"),
    of(Lifetimes, "lifetimes/kinked", SPLICED, "1", h1="t", h2="2*t", h3="t^2", part="lifetimes"),
    of(Lifetimes, "lifetimes/no-phi", NO_PHI, "2", d1=CURVED, d2="x/3", part="lifetimes"),
    of(AX, "archimax/strict", CLAYTON, pickands="1 - a*t*(1 - t)", where="0 <= a <= 1"),
    of(AX, "archimax/non-strict", POWER, FLOAT, pickands=CORNER),
    of(AX, "archimax/kinked", KINKED, "1", pickands=TAWN),
    of(AX, "archimax/no-psi", NO_PSI, "1", pickands="sqrt(t^2 + (1 - t)^2)"),
    of(T, "tilted/strict", CLAYTON, matrix=[["1", "a"], ["a", "1"]], where="-1 < a < 0"),
    of(T, "tilted/float", WEIBULL, FLOAT, matrix=[["1", "1/20"], ["1/2", "1"]]),
    of(T, "tilted/non-strict", POWER, "2", matrix=[["1", "-1/2"], ["1/3", "1"]]),
    of(T, "tilted/kinked", BROKEN, "1", matrix=[["2", "0"], ["1/2", "1"]]),
    of(T, "tilted/no-phi", NO_PHI, "1", matrix=[["1", "1"], ["-1/2", "1"]]),
    of(N, "nested/strict", WEIBULL, children=[1, inner({"family": "gumbel", "theta": "4"}, 0, 2)], where="theta <= 4"),
    of(N, "nested/non-strict", CUBIC, FLOAT, children=[0, inner({"psi": "1/(1 + x)"}, 1, 2)]),
    of(N, "nested/kinked", {"family": "independence"}, "1", children=[inner(BROKEN, 0, 1), 2]),
    of(N, "nested/no-phi", {"family": "independence"}, "2", children=[0, inner(NO_PHI, 1, 2)]),
    of(CS, "shocks/strict", CLAYTON, survival=TIMES),
    of(CS, "shocks/no-phi", NO_PHI, FLOAT, intensities=["1", "2", "1/2"]),
    of(CS, "shocks/kinked", KINKED, "1", survival=TIMES[:2]),
    of(ShockCopula, "shock-pair/linear", WEIBULL, intensities=["1", "a", "3"], part="pair(1, 2)"),
    of(ShockCopula, "shock-pair/curved", CLAYTON, FLOAT, survival=TIMES, part="copula"),
    of(ShockCopula, "shock-pair/kinked", KINKED, "1", intensities=["1", "2"], part="pair(0, 1)"),
    of(ShockCopula, "shock-pair/no-phi", NO_PHI, "1", intensities=["1", "2", "3"], part="pair(2, 1)"),
    of(ShockCopula, "shock-pair/nested", WEIBULL, "2", intensities=["1", "2", "3"], part="pair(1, 2)",
       children=[0, inner({"family": "gumbel", "theta": "3"}, 1, 2)]),
    of(ShockCopula, "shock-triple/strict", CLAYTON, "2", intensities=["1", "2", "3", "1/2"], part="copula"),

    # Optional: cheap models that reach every branch of the theorems. An error is planted in the first that uses it.
    small(A, "archimedean", {"phi": "(1 - t)/(1 + 2*t)"}),
    small(A, "kinked in three dimensions", {"psi": "(max(1 - x, 0)^2 + 1/(1 + x))/2"}, dim=3),
    small(A, "no phi", {"psi": "(exp(-x) + 1/(1 + x))/2"}),
    small(A, "six dimensions", HYPERBOLA, dim=6),
    small(N, "nested", HYPERBOLA, children=[1, inner(STEEPER, 0, 2)]),
    small(N, "flat nested", GUMBEL, children=[0, 1]),
    small(MO, "marshall-olkin", SQUARE, d1="x/2", d2="x/3"),
    small(MO, "kinked marshall-olkin", {"psi": "(max(1 - x, 0) + 1/(1 + x))/2"}, d1="x/2"),
    small(MO, "from hazards", HYPERBOLA, h1="t", h2="2*t", h3="t/2"),
    small(Lifetimes, "lifetimes", SQUARE, d1="4*x/5", d2="x/5", part=lambda model: model.lifetimes("t^2")),
    small(AX, "archimax", HYPERBOLA, pickands="max(1 - t/2, 1/2 + t/2)"),
    small(AX, "smooth archimax", SQUARE, pickands=TAWN),
    small(CS, "common shock", HYPERBOLA, survival=RATIONAL_TIMES),
    small(Lifetime, "one lifetime", HYPERBOLA, survival=RATIONAL_TIMES, part=lambda model: Lifetime(model._system, 1)),
    small(ShockCopula, "shock pair", HYPERBOLA, survival=RATIONAL_TIMES[:2], part="pair(0, 1)"),
    small(ShockCopula, "three lifetimes", HYPERBOLA, intensities=[1, 2, 3, 4], part="copula"),
    small(ShockCopula, "nested shocks", GUMBEL, intensities=[1, 2, 3], children=[0, inner(STRONGER, 1, 2)],
          part="copula"),
    small(ShockCopula, "bent shocks", HYPERBOLA, survival=RATIONAL_TIMES, children=[2, inner(STEEPER, 0, 1)],
          part="pair(1, 2)"),
    small(T, "tilted", HYPERBOLA, matrix=[[1, "1/4"], [0, 1]]),
    small(T, "tilted both ways", HYPERBOLA, matrix=[[1, 1], ["-1/2", 1]]),
    small(T, "squeezed", HYPERBOLA, matrix=[[1, "1/4"], ["1/2", 1]]),
    small(T, "tilted in pieces", {"psi": "max(1 - x, 0)^2/2 + max(1 - x/2, 0)^2/2"}, matrix=[[1, "1/2"], ["1/2", 1]]),
    small(T, "tilted with no psi", {"phi": "1/t - t - log(t)"}, matrix=[[1, "1/4"], [0, 1]]),
]  # fmt: skip

INSTANCES = [instance for instance in MODELS if not instance.small]
SMALL = [instance for instance in MODELS if instance.small]
# A class with no small model has its errors planted in those of the sweep.
FOR_PLANTING = SMALL + [instance for instance in INSTANCES if instance.kind not in {other.kind for other in SMALL}]
