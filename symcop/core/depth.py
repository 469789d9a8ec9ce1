from symcop.core.trees import deep, inner_first  # noqa: F401  # MOVED
