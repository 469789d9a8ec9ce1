"""A generator, and a tree of them, from the function that was given and nothing derived from it.

Checks build their copulas from these. They use no method that a theorem is written with.
"""

from collections.abc import Callable, Sequence

import sympy as sp

from symcop.copulas.models.nested.tree import Tree
from symcop.core.nodes import Inverse
from symcop.core.symbols import t, x
from symcop.generators.generator import Generator
from symcop.numeric.balls.preparation import plugged


def psi_of(G: Generator, at: sp.Expr) -> sp.Expr:
    if G._side == "phi":
        return Inverse.of(G._pair.phi, t, at, (0, 1), -1, "root")
    return before_end(G, plugged(G._pair.psi, {x: at}), at)


def phi_of(G: Generator, level: sp.Expr) -> sp.Expr:
    if G._side == "psi":
        return Inverse.of(G._pair.psi, x, level, (0, G._pair.end), -1, "root")
    return plugged(G._pair.phi, {t: level})


def before_end(G: Generator, value: sp.Expr, at: sp.Expr) -> sp.Expr:
    """`value` until psi reaches 0, and 0 from there on."""
    if G._pair.end is sp.oo:
        return value
    inner, place = sp.Dummy(), sp.Dummy()
    return plugged(sp.Piecewise((inner, place < G._pair.end), (0, True)), {inner: value, place: at})


def distorted(distortions: Sequence[sp.Expr], first: sp.Expr, second: sp.Expr) -> sp.Expr:
    """The argument of psi in a Marshall-Olkin copula, from phi of its two coordinates."""
    D1, D2 = distortions
    return sp.Max(plugged(D1, {x: first}) + second, first + plugged(D2, {x: second}), evaluate=False)


def shocked(hazards: Sequence[sp.Expr], first: sp.Expr, second: sp.Expr) -> sp.Expr:
    """The same from three cumulative hazards, at two times."""
    times = first, second, sp.Max(first, second, evaluate=False)
    return sp.Add(*(plugged(hazard, {t: time}) for hazard, time in zip(hazards, times, strict=True)))


def joined(tree: Tree, level: Callable[[int], sp.Expr]) -> sp.Expr:
    """The tree's copula at each leaf's level, with no link worked out."""
    G = tree.generator
    levels = [level(child) if isinstance(child, int) else joined(child, level) for child in tree.children]
    levels = [part for part in levels if part != 1]
    return psi_of(G, sp.Add(*(phi_of(G, part) for part in levels))) if len(levels) > 1 else sp.Mul(*levels)
