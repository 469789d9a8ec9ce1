from symcop.numeric.floats import Compiled, compile_function  # noqa: F401  # MOVED
