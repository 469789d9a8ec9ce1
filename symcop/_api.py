"""The public names. Everything else in the package may change between releases."""

from symcop.algebra.budget import budget
from symcop.copulas.models.archimax.model import Archimax
from symcop.copulas.models.archimedean.model import Archimedean
from symcop.copulas.models.common_shock.model import CommonShock
from symcop.copulas.models.marshall_olkin.model import MarshallOlkin
from symcop.copulas.models.nested.model import Nested
from symcop.copulas.models.tilted import sample_tilted
from symcop.copulas.models.tilted.model import Tilted
from symcop.core.errors import DomainWarning, SymcopError
from symcop.core.symbols import t, u, v, x
from symcop.fitting.observations import pseudo_observations
from symcop.formulas.comparison import Verdict
from symcop.formulas.formula import Formula
from symcop.generators.distortion import Distortion
from symcop.generators.families import family
from symcop.generators.generator import Generator
from symcop.generators.mixtures import compound, williamson
from symcop.reports.claim_files import load_claims
from symcop.reports.documents import document
from symcop.reports.plots import plot
from symcop.verification.claims import claim, verify_claims
from symcop.verification.verify import verify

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
