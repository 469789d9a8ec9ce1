"""The functions and constants that a formula may name."""

from collections.abc import Callable
from typing import Any

import sympy as sp

# The functions of one argument that LaTeX writes by name, with or without brackets.
CIRCULAR = ["sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth", "sech", "csch"]
ELEMENTARY = {name: getattr(sp, name) for name in ("exp", "log", *CIRCULAR, *(f"a{name}" for name in CIRCULAR))}

# SymPy's classes by their own names.
CLASSES: dict[str, Any] = ELEMENTARY | {name: getattr(sp, name) for name in (
    "Abs", "sign", "floor", "ceiling", "erf", "erfc", "erfi", "erfinv", "erfcinv", "gamma", "loggamma", "polygamma",
    "zeta", "polylog", "uppergamma", "lowergamma", "expint", "Ei", "Si", "Ci", "Shi", "Chi", "li", "besselk", "besseli",
    "LambertW", "factorial", "binomial", "beta", "harmonic", "lerchphi", "Max", "Min",
)}  # fmt: skip

# Functions that are a formula in the others. The first argument applies a function by name, under the size limits.
HALF = sp.S.Half
FORMULAS: dict[str, Callable[..., sp.Expr]] = {
    "sqrt": lambda f, z: f("pow", z, HALF),
    "cbrt": lambda f, z: f("pow", z, sp.Rational(1, 3)),
    "root": lambda f, z, n: f("pow", z, f("inv", n)),
    "inv": lambda f, z: f("pow", z, sp.S.NegativeOne),
    "square": lambda f, z: f("pow", z, sp.Integer(2)),
    "Rational": lambda f, p, q=sp.S.One: f("times", p, f("inv", q)),
    "log1p": lambda f, z: f("log", 1 + z),
    "expm1": lambda f, z: f("exp", z) - 1,
    "log1pexp": lambda f, z: f("log", 1 + f("exp", z)),
    "logbase": lambda f, base, z: f("Rational", f("log", z), f("log", base)),
    "log2": lambda f, z: f("logbase", sp.Integer(2), z),
    "log10": lambda f, z: f("logbase", sp.Integer(10), z),
    "digamma": lambda f, z: f("polygamma", sp.S.Zero, z),
    "trigamma": lambda f, z: f("polygamma", sp.S.One, z),
    "E1": lambda f, z: f("expint", sp.S.One, z),
    "Li2": lambda f, z: f("polylog", sp.Integer(2), z),
    "lambertbranch": lambda f, branch, z: f("LambertW", z, branch),
    "debye1": lambda f, z: f("debye", sp.S.One, z),
    "debye2": lambda f, z: f("debye", sp.Integer(2), z),
}

# Forms whose arguments are not all numbers: they hold conditions, lists or a bound variable.
FORMS = [
    "Piecewise", "ifelse", "indicator", "Integral", "Sum", "Limit", "hyper", "debye", "pow", "Eq", "Ne", "Lt", "Le",
    "Gt", "Ge", "And", "Or", "Not", "ITE",
]  # fmt: skip

ALIASES = {
    "ln": "log", "Log": "log", "Ln": "log", "LN": "log", "EXP": "exp", "SQRT": "sqrt", "Exp": "exp", "Sqrt": "sqrt",
    "abs": "Abs", "fabs": "Abs", "absolute": "Abs", "sgn": "sign", "Sign": "sign", "Floor": "floor", "ceil": "ceiling",
    "Ceiling": "ceiling", "power": "pow", "Power": "pow", "Pow": "pow", "max": "Max", "pmax": "Max", "fmax": "Max",
    "maximum": "Max", "min": "Min", "pmin": "Min", "fmin": "Min", "minimum": "Min", "Erf": "erf", "Erfc": "erfc",
    "Erfi": "erfi", "InverseErf": "erfinv", "InverseErfc": "erfcinv", "lgamma": "loggamma", "gammaln": "loggamma",
    "LogGamma": "loggamma", "Beta": "beta", "Zeta": "zeta", "PolyLog": "polylog", "exp1": "E1", "expn": "expint",
    "ExpIntegralE": "expint", "expi": "Ei", "ExpIntegralEi": "Ei", "lambertw": "LambertW", "lambertW": "LambertW",
    "ProductLog": "LambertW", "BesselK": "besselk", "kv": "besselk", "BesselI": "besseli", "choose": "binomial",
    "Binomial": "binomial", "HarmonicNumber": "harmonic", "LerchPhi": "lerchphi", "hyp2f1": "2F1",
    "Hypergeometric2F1": "2F1", "hyp1f1": "1F1", "Hypergeometric1F1": "1F1", "HypergeometricPFQ": "hyper",
    "where": "ifelse", "If": "ifelse", "integrate": "Integral", "Integrate": "Integral", "summation": "Sum",
    "limit": "Limit", "Fraction": "Rational", "Integer": "Rational", "Gamma": "gamma", "PolyGamma": "polygamma",
}  # fmt: skip
for _name in CIRCULAR:
    ALIASES |= {_name.capitalize(): _name}
    ALIASES |= dict.fromkeys((f"arc{_name}", f"ar{_name}", f"Arc{_name.capitalize()}"), f"a{_name}")

# A spelling whose meaning depends on the number of arguments.
OVERLOADS = {
    ("Gamma", 2): "uppergamma", ("PolyGamma", 1): "digamma", ("Log", 2): "logbase", ("expint", 1): "E1",
    ("ProductLog", 2): "lambertbranch",
}  # fmt: skip

# A letter before a bracket, by the number of arguments. A backslash marks a letter that was typeset.
LETTERS = {
    ("\\Gamma", 1): "gamma", ("\\Gamma", 2): "uppergamma", ("\\gamma", 2): "lowergamma", ("B", 2): "beta",
    ("\\beta", 2): "beta", ("W", 1): "LambertW", ("\\zeta", 1): "zeta", ("\\zeta", 2): "zeta", ("\\Phi", 3): "lerchphi",
    ("\\Psi", 1): "digamma", ("\\psi", 1): "digamma", ("psi", 1): "digamma",
}  # fmt: skip

# A name whose subscript is its first argument.
INDEXED = {
    "log": "logbase", "Li": "polylog", "E": "expint", "K": "besselk", "I": "besseli", "W": "lambertbranch",
    "D": "debye", "\\psi": "polygamma", "\\Psi": "polygamma",
}  # fmt: skip

INVERSES = {name: f"a{name}" for name in CIRCULAR} | {"erf": "erfinv", "erfc": "erfcinv"}
NAMES = frozenset({*CLASSES, *FORMULAS, *FORMS, *ALIASES})

# These may stand before their argument with no bracket, as in ln t.
PREFIXES = frozenset({*ELEMENTARY, "sqrt", "cbrt", "log2", "log10", "erf", "erfc", "sign"})

CONSTANTS = {
    "e": sp.E, "E": sp.E, "pi": sp.pi, "Pi": sp.pi, "EulerGamma": sp.EulerGamma, "euler_gamma": sp.EulerGamma,
    "gamma_E": sp.EulerGamma, "Catalan": sp.Catalan, "GoldenRatio": (1 + sp.sqrt(5)) / 2, "nan": sp.nan,
    "undefined": sp.nan, "True": sp.true, "TRUE": sp.true, "False": sp.false, "otherwise": sp.true,
} | dict.fromkeys(("oo", "inf", "Inf", "infinity", "Infinity"), sp.oo)  # fmt: skip
