"""Expressions as numbers: lowering, the interpreters, quadrature and roots. Knows no copulas."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Value:
    """A number within `radius` of `mid` (both mpmath numbers), with `digits` correct significant digits.

    It is `rigorous` if the radius comes from ball arithmetic alone, and not from an estimate or an assumed tie.
    """

    mid: Any
    radius: Any
    rigorous: bool
    digits: int
