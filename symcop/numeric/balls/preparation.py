from symcop.numeric.preparation import plugged  # noqa: F401  # MOVED
