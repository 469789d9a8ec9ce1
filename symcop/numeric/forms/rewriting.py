from symcop.numeric.forms import rewrite  # noqa: F401  # MOVED
