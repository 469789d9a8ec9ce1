"""What a check found, and on what evidence."""

from dataclasses import dataclass, field
from typing import Any, Literal

import sympy as sp

from symcop.formulas.display import verdict_in_notebook
from symcop.notation.write.text import point_text, text

Status = Literal["proved", "confirmed", "refuted", "undecided"]


@dataclass(frozen=True)
class Disagreement:
    """A point where two values differ by more than their error bounds. A missing value reads "undefined"."""

    point: dict[str, sp.Expr]
    found: str
    expected: str
    rigorous: bool

    @property
    def place(self) -> str:
        return point_text(self.point)

    def __str__(self) -> str:
        bounds = "rigorous" if self.rigorous else "estimated"
        return f"{self.found} against {self.expected}{self.place and ' at '}{self.place} ({bounds} error bounds)"


@dataclass(frozen=True)
class Evidence:
    """One route's comparisons: the points where it agreed, and the fewest digits reached at any of them."""

    route: str
    points: tuple[dict[str, sp.Expr], ...] = ()
    digits: int = 0
    inconclusive: int = 0
    disagreement: Disagreement | None = None

    def __str__(self) -> str:
        if self.disagreement:
            return f"{self.route}: {self.disagreement}"
        count = len(self.points)
        agreed = f"{self.digits} digits at {count} point{'s' * (count != 1)}" if count else "no point decided"
        return f"{self.route}: {agreed}" + (f", {self.inconclusive} inconclusive" if self.inconclusive else "")


@dataclass(frozen=True, repr=False)
class Verdict:
    """The outcome of a check. `undecided` is never a pass.

    For a claim, `read_as` is how it was read, `held_on` tells where a refuted one did hold, and `repair` is a
    single edit of it that verifies.
    """

    status: Status
    routes: tuple[Evidence, ...] = ()
    note: str = ""
    repair: sp.Expr | None = None
    read_as: str = ""
    held_on: str = ""
    assertion: Any = field(default=None, compare=False)  # what was claimed, for plots and reports

    @classmethod
    def of(cls, routes: tuple[Evidence, ...], note: str = "") -> "Verdict":
        """Refuted if any route disagrees, and confirmed only if every route agreed somewhere."""
        if any(route.disagreement for route in routes):
            return cls("refuted", routes, note)
        return cls("confirmed" if routes and all(route.points for route in routes) else "undecided", routes, note)

    @property
    def holds(self) -> bool:
        return self.status in ("proved", "confirmed")

    def __bool__(self) -> bool:
        return self.holds

    @property
    def counterexample(self) -> dict[str, sp.Expr] | None:
        """The refuting values by name: empty if the formula has no symbols, and None unless refuted."""
        return next((route.disagreement.point for route in self.routes if route.disagreement), None)

    @property
    def digits(self) -> int:
        """The digits reached by the most precise route."""
        return max((route.digits for route in self.routes), default=0)

    @property
    def details(self) -> list[str]:
        """All that stands behind the status, a line each."""
        repair = "" if self.repair is None else f"This single edit verifies: {text(self.repair)}"
        lines = (
            self.read_as and f"read as: {self.read_as}",
            *map(str, self.routes),
            self.note,
            self.held_on and f"It held {self.held_on}.",
            repair,
        )
        return [line for line in lines if line]

    def __repr__(self) -> str:
        return "\n  ".join([self.status, *self.details])

    def _repr_markdown_(self) -> str:
        return verdict_in_notebook(self)
