from symcop.core.nodes import factored  # noqa: F401  # MOVED
