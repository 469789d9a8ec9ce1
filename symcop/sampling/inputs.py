"""What users pass to a sampler, checked."""

from numbers import Integral
from typing import Any

import numpy as np

from symcop.core.errors import DomainError


def sample_size(n: Any) -> int:
    if not isinstance(n, Integral) or isinstance(n, bool) or int(n) < 0:
        raise DomainError(f"The sample size must be a whole number, 0 or more, not {n!r}.")
    return int(n)


def random_source(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise DomainError(f"rng must be a NumPy Generator or a seed of 0 or more, not {rng!r}.") from None
