"""A user's own SymPy session, as a script. With an argument, symcop is loaded and used first."""

import random
import sys
import warnings

import flint
import mpmath
import numpy as np
import sympy as sp


def settings():
    limits = sys.getrecursionlimit(), sys.get_int_max_str_digits()
    return mpmath.mp.prec, flint.ctx.prec, flint.ctx.cap, limits, np.geterr(), warnings.filters[:], random.getstate()


def shown(value):
    """Integers in hexadecimal, which Python prints at any length."""
    if isinstance(value, sp.Rational):
        return f"{hash(value.p):x}/{hash(value.q):x}"
    return f"{type(value).__name__}({', '.join(map(shown, value.args))})" if getattr(value, "args", ()) else str(value)


def results():
    draw = random.Random(5)
    yield sp.Eq(sp.root(2**1024, 1024), 2)
    yield sp.Eq(4 ** sp.Rational("0.0001"), 2 ** sp.Rational("0.0002"))
    yield sp.root(6**2002, 1001).is_integer
    for _ in range(150):
        base = draw.choice([2, 12, 18, 2400, 10**9 + 7, -12, sp.Rational(18, 25)]) ** draw.choice([1, 1, 2, 77])
        order = draw.choice([2, 7, 77, 1001, 1024, 10000, 10007])
        yield sp.S(base) ** sp.Rational(draw.randint(-2 * order, 2 * order), order)
    kinds = ["positive", "nonnegative", "negative", "nonpositive", "real"]
    symbols = [sp.Symbol("p", **{kind: True}) for kind in kinds] + [sp.Symbol("n", integer=True, positive=True)]
    for _ in range(80):
        p = draw.choice(symbols)
        power = (draw.choice([0, 1, 2]) + draw.choice([1, -1]) * p) ** draw.choice([3, 25, 26, 31])
        total = draw.choice([1, -1]) * power + draw.choice([0, 0, 1, -1]) * p + draw.choice([-2, -1, 1])
        total = draw.choice([total, total, 1 / total - 1])
        yield sp.Tuple(*map(str, (total.is_positive, total.is_nonnegative, total.is_negative)), sympify=False)
    for value in (symbols[0], symbols[4], -1 - symbols[0], sp.S(-1), sp.S(3), sp.Rational(-1, 5)):
        yield from (sp.LambertW(value, branch).is_real for branch in (0, -1, 2))


if __name__ == "__main__":
    if sys.argv[1:]:
        import scipy.optimize  # SciPy adds warning filters of its own
        import scipy.special  # noqa: F401

        before = settings()
        import symcop as sc

        with sc.budget(0):
            model = sc.Archimedean(sc.Generator(phi="(1 - t)**500"))
            model.cdf(0.3, 0.4), model.tau.evaluate(digits=40), model.sample(3, rng=1), model.pdf.latex()
        assert settings() == before
    for result in results():
        print(shown(result))
