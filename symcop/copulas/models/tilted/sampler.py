from symcop.copulas.models.tilted import sample_tilted  # noqa: F401  # MOVED
