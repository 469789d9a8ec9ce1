from symcop.copulas.models import *  # noqa: F403  # MOVED
