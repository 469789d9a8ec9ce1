from symcop.algebra.tidy.identity import is_zero  # noqa: F401  # MOVED
