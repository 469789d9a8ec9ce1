"""The public names. Everything else in the package may change between releases."""

from symcop.algebra.budget import budget
from symcop.copulas.archimax import Archimax
from symcop.copulas.archimedean import Archimedean
from symcop.copulas.common_shock import CommonShock
from symcop.copulas.fitting.observations import pseudo_observations
from symcop.copulas.marshall_olkin import MarshallOlkin
from symcop.copulas.nested import Nested
from symcop.copulas.sampling.tilted import sample_tilted
from symcop.copulas.tilted import Tilted
from symcop.core.errors import DomainWarning, SymcopError
from symcop.core.symbols import t, u, v, x
from symcop.formulas.claims import claim, verify_claims
from symcop.formulas.formula import Formula
from symcop.formulas.verdict import Verdict
from symcop.formulas.verification import verify
from symcop.generators.distortion import Distortion
from symcop.generators.families import family
from symcop.generators.generator import Generator
from symcop.generators.mixtures import compound, williamson
from symcop.reports.claim_files import load_claims
from symcop.reports.documents import document
from symcop.reports.plots import plot

__all__ = [
    "Archimax",
    "Archimedean",
    "CommonShock",
    "Distortion",
    "DomainWarning",
    "Formula",
    "Generator",
    "MarshallOlkin",
    "Nested",
    "SymcopError",
    "Tilted",
    "Verdict",
    "budget",
    "claim",
    "compound",
    "document",
    "family",
    "load_claims",
    "plot",
    "pseudo_observations",
    "sample_tilted",
    "t",
    "u",
    "v",
    "verify",
    "verify_claims",
    "williamson",
    "x",
]
