"""What a fit returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from symcop.formulas.inputs import Floats

if TYPE_CHECKING:
    from symcop.copulas.model import Model

TITLES = {"likelihood": "pseudo-likelihood", "tau": "inversion of tau", "measures": "matching dependence measures"}


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Mapping[str, float]):
    """The estimates by name, in alphabetical order, which is also that of `covariance`.

    `log_likelihood` is None unless the method is "likelihood". `on_edge` names the estimates on the domain's edge,
    whose standard errors are NaN.
    """

    _estimates: Mapping[str, float]
    _family: "Model"
    _fixed: Mapping[str, object]
    covariance: Floats
    log_likelihood: float | None
    method: str
    n: int
    converged: bool
    on_edge: tuple[str, ...]
    notes: tuple[str, ...]

    def __getitem__(self, name: object) -> float:
        return self._estimates[str(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    @property
    def standard_errors(self) -> dict[str, float]:
        return dict(zip(self, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    @property
    def aic(self) -> float | None:
        return None if self.log_likelihood is None else 2 * len(self) - 2 * self.log_likelihood

    @cached_property
    def model(self) -> "Model":
        """The model with the estimates in place of its parameters."""
        return self._family.subs({**self._fixed, **self._estimates})

    def __repr__(self) -> str:
        width = max(map(len, self))
        lines = [f"{type(self._family).__name__} fitted to {self.n} rows by {TITLES[self.method]}"]
        for name, error in self.standard_errors.items():
            spread = "no standard error" if np.isnan(error) else f"standard error {error:.3g}"
            lines.append(f"  {name:<{width}} = {self[name]:.6g}  ({spread})")
        if self.log_likelihood is not None:
            lines.append(f"  log-likelihood {self.log_likelihood:.6g}")
        return "\n".join([*lines, *self.notes])
