"""The public names. Everything else in the package may change between releases."""

from symcop.algebra.budget import budget
from symcop.copulas.archimedean import Archimedean
from symcop.copulas.marshall_olkin import MarshallOlkin
from symcop.core.errors import SymcopError
from symcop.core.symbols import t, u, v, x
from symcop.formulas.formula import Formula
from symcop.formulas.verdict import Verdict
from symcop.generators.distortion import Distortion
from symcop.generators.families import family
from symcop.generators.generator import Generator

__all__ = [
    "Archimedean",
    "Distortion",
    "Formula",
    "Generator",
    "MarshallOlkin",
    "SymcopError",
    "Verdict",
    "budget",
    "family",
    "t",
    "u",
    "v",
    "x",
]
