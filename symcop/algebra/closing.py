from symcop.formulas.closing import close_nodes  # noqa: F401  # MOVED
