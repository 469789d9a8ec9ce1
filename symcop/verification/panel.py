"""The concrete functions on which a statement about any generator is tried. All that is known of one is derived."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import sympy as sp
from sympy.core.function import AppliedUndef

from symcop.core.domains.domain import Domain
from symcop.core.nodes import Inverse, differentiate, substitute
from symcop.core.symbols import t, x
from symcop.formulas.closing import close_nodes
from symcop.notation import loosely
from symcop.notation.read import read
from symcop.notation.write.text import text
from symcop.verification.hypotheses import COMPLETELY, Property
from symcop.verification.undefined import inverted, with_functions

# Each is phi. The scales differ, so that none is right by accident.
GENERATORS = (
    "(t^(-2) - 1)/3",
    "-log(t)",
    "2*(1 - t)",
    "max(1/t - 1, 3/t - 5)",
    "5*log(t)^2",
    "4*(1 - t^(1/4))",
    "(1/t - 1)^(3/2)/8",
    "exp(1/t - 1) - 1",
    "(1 - t)^2/50",
    "log(1 - log(t))",
    "100*(t^(-1/3) - 1)",
)
HAZARDS = ("t", "t^2", "3*t", "sqrt(t)")
OTHERS = {
    "distortion": ("x/3", "1 + x - sqrt(1 + 2*x)", "4*x/5", "sqrt(1 + x) - 1", "max(x/4, 3*x/4 - 1/2)"),
    "Pickands function": ("sqrt(t^2 + (1 - t)^2)", "1 - t/2 + t^3/2", "max(1 - t/2, (2 + t)/3)", "1 - t + t^2"),
    "hazard": HAZARDS,
    "survival function": HAZARDS,  # psi of each, which keeps a shock's own hazard explicit
}
ROLES = {"D": "distortion", "A": "Pickands function", "H": "hazard", "Fbar": "survival function"}
LEVELS = tuple(map(sp.Rational, ("0.999", "0.9", "0.5", "0.1", "0.01")))


@dataclass(frozen=True)
class Member:
    """A generator of the panel, by its phi."""

    phi: sp.Expr

    @cached_property
    def end(self) -> sp.Expr:
        return close_nodes(sp.Limit(self.phi, t, 0, "+"), Domain()).expr

    @cached_property
    def psi(self) -> sp.Expr:
        """Up to `end`."""
        inverse = Inverse.of(self.phi, t, x, (0, 1), -1)
        return close_nodes(inverse, Domain().between(x, sp.S.Zero, self.end)).expr

    def psi_at(self, at: sp.Expr) -> sp.Expr:
        if at is sp.oo:
            return sp.S.Zero
        value = substitute(self.psi, {x: at})
        return value if self.end is sp.oo else sp.Piecewise((value, at <= self.end), (0, True))

    def phi_at(self, at: sp.Expr) -> sp.Expr:
        return self.end if at == 0 else substitute(self.phi, {t: at})

    @cached_property
    def smoothness(self) -> int:
        """The continuous derivatives that psi has on (0, oo), as far as they are counted."""
        if self.phi.has(sp.Max):
            return 0
        orders = range(COMPLETELY if self.end is not sp.oo else 0)
        jumps = (k for k in orders if substitute(differentiate(self.psi, x, k + 1), {x: self.end}) != 0)
        return next(jumps, COMPLETELY)

    @cached_property
    def monotonicity(self) -> int:
        """The largest d, as far as it is counted, for which psi is d-monotone. Signs are tested at a few levels."""
        slope, top = differentiate(self.psi, x, 2), min(self.smoothness + 2, COMPLETELY)
        for order in range(3, top + 1):
            slope = -slope.diff(x)
            if any(slope.evalf(30, subs={x: self.phi_at(level)}) < 0 for level in LEVELS):
                return order - 1
        return top

    def has(self, wanted: Property) -> bool:
        if wanted.kind == "strict":
            return (self.end is sp.oo) == bool(wanted.order)
        return (self.smoothness if wanted.kind == "smooth" else self.monotonicity) >= wanted.order

    def __str__(self) -> str:
        cut = "" if self.end is sp.oo else f" up to x = {text(self.end)}"
        return f"psi(x) = {text(self.psi)}{cut}"


@cache
def members() -> tuple[Member, ...]:
    return tuple(Member(read(source, {"t": t})) for source in GENERATORS)


@cache
def _power(member: Member, exponent: int) -> Member:
    return Member(member.phi**exponent) if exponent > 1 else member


@dataclass(frozen=True)
class Instance:
    """A concrete function for each undefined one. A generator stands as psi or as phi, and another as a Lambda."""

    generators: tuple[tuple[str, str, Member], ...]  # the name, its role, and the member
    others: tuple[tuple[str, sp.Lambda], ...]

    @property
    def member(self) -> Member | None:
        """The outermost generator."""
        return self.generators[0][2] if self.generators else None

    @property
    def is_regular(self) -> bool:
        """Whether it is strict and has no kinks, as the formulas for an undefined function take for granted."""
        are_plain = all(member.end is sp.oo and member.smoothness for _, _, member in self.generators)
        return are_plain and not any(function.has(sp.Max) for _, function in self.others)

    def put(self, expr: sp.Basic) -> sp.Basic:
        functions: dict[str, Callable[..., sp.Expr]] = {name: _applied(function) for name, function in self.others}
        inverses: dict[str, Callable[..., sp.Expr]] = {}
        for name, role, member in self.generators:
            pair = member.psi_at, member.phi_at
            functions[name], inverses[name] = pair if role == "psi" else pair[::-1]
        return with_functions(expr, functions, inverses)

    def __str__(self) -> str:
        generators = dict.fromkeys(member for _, _, member in self.generators)
        parts = [str(member).replace("psi", "an inner psi" if k else "psi", 1) for k, member in enumerate(generators)]
        return ", ".join(parts + [f"{name}({f.variables[0]}) = {text(f.expr)}" for name, f in self.others])


def _applied(function: sp.Lambda) -> Callable[..., sp.Expr]:
    return lambda at: substitute(function.expr, {function.variables[0]: at})


def roles_of(exprs: Iterable[sp.Basic], ingredients: Iterable[tuple[str, sp.Expr]]) -> dict[str, str | None]:
    """What each undefined function stands for, by its place in a model, by how it is inverted, or by its name."""
    ingredients = list(ingredients)
    whole = sp.Tuple(*exprs, *(expr for _, expr in ingredients))
    calls = sorted(whole.atoms(AppliedUndef), key=sp.default_sort_key)
    roles: dict[str, str | None] = {call.name: None for call in calls if len(call.args) != 1}
    for side, expr in ingredients:
        if isinstance(expr, AppliedUndef) and expr.args in ((x,), (t,)):
            stem = re.split(r"[_(]", side)[0]
            roles.setdefault(expr.name, stem if stem in ("psi", "phi") else ROLES.get(stem))
    for node in sp.ordered(whole.atoms(Inverse)):
        if (name := inverted(node)) and (node.direction, node.lower) == (-1, 0) and node.upper in (1, sp.oo):
            roles.setdefault(name, "phi" if node.upper == 1 else "psi")
    for side, expr in ingredients:
        # Hazards make up a distortion, and a clock stands inside a shock's psi.
        if side.startswith("D_") or (side.startswith("Fbar") and roles.get(getattr(expr, "name", "")) == "psi"):
            roles |= {call.name: "hazard" for call in sp.ordered(expr.atoms(AppliedUndef)) if call.name not in roles}
    for call in calls:
        roles.setdefault(call.name, loosely(call.name) if loosely(call.name) in ("psi", "phi") else None)
    return roles


def generator_numbers(roles: Mapping[str, str | None]) -> dict[str, int]:
    """Which generator each name belongs to. The letters psi and phi, in those roles, are the two sides of one."""
    numbers: dict[str, int] = {}
    for name in (name for name, role in roles.items() if role in ("psi", "phi")):
        pair = (other for other in numbers if all(loosely(each) == roles[each] for each in (name, other)))
        numbers[name] = next((numbers[other] for other in pair), len(set(numbers.values())))
    return numbers


def instances(roles: Mapping[str, str | None]) -> Iterator[Instance]:
    """One for each member. An inner generator is a power of the outer phi, and other functions take turns."""
    numbers = generator_numbers(roles)
    others = {name: role for name, role in roles.items() if role in OTHERS}
    count = len(GENERATORS) if numbers else max(len(OTHERS[role]) for role in others.values())
    for index in range(count):
        generators = tuple((name, str(roles[name]), _power(members()[index], k + 1)) for name, k in numbers.items())
        chosen = []
        for place, (name, role) in enumerate(others.items()):
            turn = index + place * (1 + index // len(OTHERS[role]))
            expr = read(OTHERS[role][turn % len(OTHERS[role])], {"x": x, "t": t})
            if role == "survival function":
                expr = generators[0][2].psi_at(expr) if generators else sp.exp(-expr)
            chosen.append((name, sp.Lambda(x if role == "distortion" else t, expr)))
        yield Instance(generators, tuple(chosen))
