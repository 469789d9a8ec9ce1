"""What a record can say about a function. A field that is left out claims nothing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from importlib import import_module
from math import inf
from typing import Any, NamedTuple

import sympy as sp
from flint import arb

EPS = 2.0**-53  # the relative error of +, -, *, / and sqrt in float64


class Deferred:
    """A module's functions, which import it when first called. Reading and algebra need neither NumPy nor SciPy."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return lambda *arguments: getattr(import_module(self._module), name)(*arguments)


class FloatRoutine(NamedTuple):
    """A routine on arrays whose error is at most `relative` times its size plus `absolute`, wherever `trusted` holds.

    Each bound is about twice the worst error that a search against balls has found, or more. A test repeats the search.
    """

    compute: Callable[..., Any]
    relative: float
    absolute: float = 0.0
    trusted: Callable[..., Any] | None = None
    backward: float = 0.0  # it may also act as if its first operand had this relative error
    long: bool = False  # whether it takes np.longdouble, and is then accurate in proportion
    quick: bool = False  # whether it is faster than a table of its values


class Sign(Enum):
    """A function's sign, wherever it is real."""

    POSITIVE = auto()
    NEVER_NEGATIVE = auto()
    OF_ARGUMENT = auto()
    POSITIVE_IF_ARGUMENT_IS = auto()


@dataclass(frozen=True)
class Record:
    """A function, with its operands in SymPy's order. Its argument is the last of them.

    It needs a `ball` or a `formula`. Where it has no `floats` and no `formula`, arrays go through balls.
    """

    sympy: Any  # its class, which gives its name
    ball: Callable[..., arb] | None = None  # an enclosure, or NaN
    floats: FloatRoutine | None = None
    formula: Callable[..., sp.Expr] | None = None  # in other functions, for where it has no routine of its own

    # Reading and printing
    arity: int = 0  # its usual number of operands, where that is not the least that SymPy's class takes
    aliases: tuple[str, ...] = ()
    latex: str = ""  # its letter or word, where that is not its name
    indexed: bool = False  # whether its first operand is written as a subscript
    legend: str = ""  # what a document says of it
    orders: tuple[int, ...] = ()  # the operands whose size sets SymPy's work: gamma(n) is a product of n numbers
    exponential: bool = False  # whether it grows or falls like exp, so that the reader must refuse huge arguments

    # Facts
    domain: tuple[float, float] = (-inf, inf)  # the arguments outside which a ball of NaN means no real value
    ends: Mapping[float, float] = field(default_factory=dict)  # one-sided limits in the argument
    sign: Sign | None = None
    entire: bool = False  # whether it is smooth on the whole real line
    smooth: tuple[tuple[Any, Any], ...] = ()  # else where it is, if that is not all of a restricted `domain`
    slope: int = 0  # 1 if it rises strictly throughout its domain and -1 if it falls, for positive other operands
    identity_at_zero: bool = False  # whether f(z) is z to first order
    saturation: float = 0.0  # it nears a constant as fast as exp(-|z|**saturation) falls, which hides bits

    # Exported source
    mpmath: str = ""  # its name there, where that is not `op`
    source: str = ""  # its name in SciPy, if C and R have it too
    definition: Callable[..., sp.Expr] | None = None  # otherwise by integrals and roots, which source can carry

    @property
    def name(self) -> str:
        return str(self.sympy.__name__)

    @property
    def op(self) -> str:
        """Its name in a program."""
        return self.name.lower()

    @property
    def operands(self) -> int:
        """How many it usually has."""
        return self.arity or int(self.sympy.nargs.inf)

    @property
    def smooth_on(self) -> tuple[tuple[Any, Any], ...]:
        """The open intervals of its argument on which it and its derivative's formula are analytic.

        Other operands must be positive. A proof does not use a function that has no such interval.
        """
        return self.smooth or ((self.domain,) if self.entire or self.domain != (-inf, inf) else ())

    def takes(self, count: int) -> bool:
        """Some of SymPy's classes take any number of operands, and fail later."""
        return count == self.operands or (self.sympy.nargs.is_FiniteSet and count in self.sympy.nargs)
