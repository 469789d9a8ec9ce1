from symcop.numeric.balls.precise import LOCK as _LOCK  # noqa: F401  # MOVED
from symcop.numeric.balls.precise import MANY_DIGITS, Value, evaluate, nearest_float, work_spent  # noqa: F401  # MOVED
