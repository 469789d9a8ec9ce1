"""The refusals. Each message names the cause and the cure."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from unicodedata import normalize


class SymcopError(Exception):
    """The base of every refusal."""


class ParseError(SymcopError):
    """Text that is not a formula, or that has more than one reading."""


class DomainError(SymcopError):
    """A parameter or argument that is unknown, missing or outside its domain."""


class ModelError(SymcopError):
    """A function or model that lacks a property it must have."""


class EvaluationError(SymcopError):
    """A value that cannot be given."""


class UndefinedError(EvaluationError):
    """The expression has no real value at this point."""


class DivergenceError(UndefinedError):
    """An integral or sum that diverges, or a limit that does not exist."""


class PrecisionError(EvaluationError):
    """The digits asked for were not reached. This says nothing about whether the value exists."""


def nearest_name(name: str, known: Sequence[str], cutoff: float = 0.6) -> str | None:
    """The known name that is most like it. Case counts only between names that differ in nothing else."""
    folded = get_close_matches(
        normalize("NFKC", name).casefold(), [each.casefold() for each in known], n=1, cutoff=cutoff
    )
    alike = [each for each in known if each.casefold() in folded]
    return next(iter(get_close_matches(name, alike, n=1, cutoff=0)), None)


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, then all of them."""
    names = list(known)
    nearest = nearest_name(name, names)
    hint = f"Did you mean {nearest}? " if nearest else ""
    return f"{hint}Choose from: {', '.join(names)}." if names else "There are none."


class DomainWarning(UserWarning):
    """A parameter domain was found or narrowed for the user, or a fit ended badly."""
