"""What the commands share: the options that name a model, output files written whole, progress and the exit status."""

import errno
import inspect
import io
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.text import Text

from symcop.core.errors import SymcopError

BAD_INPUT = 2
CLOSED_PIPE = 141  # what a shell reports for a program that SIGPIPE ends
OutputOption = Annotated[Path | None, typer.Option("--output", "-o", help="Write to this file.")]
BudgetOption = Annotated[float, typer.Option("--budget", help="Seconds allowed for each closed form.")]
MODEL_OPTIONS: dict[str, tuple[Any, str]] = {
    "psi": (str, "The generator, with psi(0) = 1, as text or LaTeX."),
    "phi": (str, "The inverse generator, with phi(1) = 0."),
    "family": (str, "A family, such as clayton. See: symcop families."),
    "variable": (str, "The generator's variable, if it is not x, t, s, u or z."),
    "where": (list[str], "Conditions on the parameters, such as 'theta > 0, 0 < a < 1'."),
    "set": (list[str], "Fix a parameter, as in theta=2. May be repeated."),
    "dim": (int, "The dimension, 2 by default."),
    "d1": (
        str,
        "The first Marshall-Olkin distortion: a formula in x, or linear, logarithmic, root_complement or root.",
    ),
    "d2": (str, "The second distortion, if it differs from the first."),
    "h1": (str, "In place of distortions: the first shock's cumulative hazard, in t."),
    "h2": (str, "The second shock's cumulative hazard."),
    "h3": (str, "The systemic shock's cumulative hazard."),
    "pickands": (str, "The Pickands function of an Archimax copula, in t."),
    "matrix": (str, "The tilting matrix by rows, as in '1, 1/20; 1/2, 1'."),
    "survival": (list[str], "A shock's survival function, in t. Repeat it for each, the systemic shock first."),
    "intensities": (str, "In place of survival functions: the shocks' intensities, as in '1, 2, 1/2'."),
    "pair": (str, "Two lifetimes or coordinates, as in '1, 2'."),
    "compound": (str, "The parameter to compound over."),
    "density": (str, "That parameter's density."),
    "support": (str, "The two ends of the density's support, as in '2, 5'."),
    "model": (str, "A model in a claim file, as FILE:NAME. Nested models are given this way."),
}


class Format(StrEnum):
    text = "text"
    latex = "latex"
    json = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to write the results.")]


def takes_model(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the model options. It receives those that were used in its `description` parameter."""

    @wraps(command)
    def with_model(**options: Any) -> None:
        given = {name: value for name in MODEL_OPTIONS if (value := options.pop(name)) not in (None, [])}
        description = {name: READERS[name](value) if name in READERS else value for name, value in given.items()}
        if options.get("output") is not None:
            require_output(options["output"], [_file_and_name(given["model"])[0]] if "model" in given else [])
        command(description=_with_file(description) if "model" in description else description, **options)

    added = {
        name: Annotated[kind | None, typer.Option(f"--{name}", help=words, rich_help_panel="Model")]
        for name, (kind, words) in MODEL_OPTIONS.items()
    }
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "description"]
    keyword = inspect.Parameter.KEYWORD_ONLY
    extra = [inspect.Parameter(name, keyword, default=None, annotation=kind) for name, kind in added.items()]
    with_model.__signature__ = inspect.Signature([*own, *extra])  # type: ignore[attr-defined]
    with_model.__annotations__ = {p.name: p.annotation for p in (*own, *extra)}
    return with_model


def _assignment(words: str) -> tuple[str, str]:
    name, equals, value = (part.strip() for part in words.partition("="))
    if not (name and equals and value) or "=" in value:
        raise SymcopError(f"--set takes one name=value, as in --set theta=2, not {words!r}. Repeat it for more.")
    return name.removeprefix("\\"), value


def _entries(words: str, separator: str = ",") -> list[str]:
    """The entries of a list, which may stand in brackets. A separator inside further brackets does not count."""
    entries, depth = [""], 0
    for character in words.strip():
        depth += (character in "([{") - (character in ")]}")
        if character == separator and depth == 0:
            entries.append("")
        else:
            entries[-1] += character
    if len(entries) == 1 and entries[0][:1] + entries[0][-1:] in ("()", "[]") and separator in entries[0]:
        return _entries(entries[0][1:-1], separator)
    return [entry.strip() for entry in entries]


READERS: dict[str, Callable[[Any], Any]] = {
    "set": lambda assignments: dict(map(_assignment, assignments)),
    "matrix": lambda words: [_entries(row) for row in _entries(words, ";" if ";" in words else ",")],
    "intensities": _entries,
    "support": _entries,
    "pair": lambda words: [int(entry) if re.fullmatch(r"[0-9]{1,9}", entry) else entry for entry in _entries(words)],
}


def _file_and_name(words: str) -> tuple[Path, str | None]:
    path, _, name = (words, "", "") if os.path.isfile(words) or ":" not in words else words.rpartition(":")
    return Path(path), name or None


def _with_file(options: dict[str, Any]) -> dict[str, Any]:
    """The model that --model names, which the other options add to."""
    from symcop.reports.claim_files import description_in

    stored = description_in(*_file_and_name(options.pop("model")))
    if "where" in options and isinstance(where := stored.get("where", []), str | list):
        options["where"] += [where] if isinstance(where, str) else where
    if "set" in options and isinstance(stored.get("set"), dict):
        options["set"] = stored["set"] | options["set"]
    return stored | options


@contextmanager
def results_to(path: Path | None) -> Iterator[None]:
    """Send what is printed to a file, once all of it is there."""
    if path is None:
        yield
        return
    require_output(path)
    with redirect_stdout(io.StringIO()) as printed:
        yield
    write_whole(path, printed.getvalue())


@contextmanager
def progress(words: str) -> Iterator[None]:
    """On standard error: a spinner at a terminal, and a plain line anywhere else."""
    console = Console(stderr=True)
    if console.is_terminal:
        with console.status(Text(words)):
            yield
    else:
        console.print(Text(words), soft_wrap=True)
        yield


def exit_status(outcomes: Iterable[tuple[str, bool]]) -> int:
    """From each verdict's status and whether it was expected: 1 if one is wrong, else 3 if one is undecided."""
    unexpected = {status for status, expected in outcomes if not expected}
    return 1 if unexpected - {"undecided"} else 3 if unexpected else 0


def require_output(path: Path, inputs: Iterable[str | Path] = ()) -> None:
    """Refuse, before any work is done, a file that cannot be written or that is one of the inputs."""
    with _draft_of(path) as draft:
        if draft is not None:
            draft.touch()
    for source in inputs if path.is_file() else ():
        with suppress(OSError, ValueError):
            if path.samefile(source):
                raise SymcopError(f"The output {path} would replace the input {source}. Choose another path.")


def write_whole(path: str | Path, content: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one as it was."""
    data = content.encode() if isinstance(content, str) else content
    with _draft_of(Path(path)) as draft:
        (draft or Path(path)).write_bytes(data)
        if draft is not None:
            if os.path.exists(path):
                shutil.copymode(path, draft)
            draft.replace(os.path.realpath(path))


@contextmanager
def _draft_of(path: Path) -> Iterator[Path | None]:
    """A name beside the file, cleared afterwards. A pipe or a device has none, since it must not be replaced."""
    draft = Path(os.path.realpath(path)).parent / f".symcop-{secrets.token_hex(6)}.part"
    try:
        with suppress(FileNotFoundError):
            path.stat()
            if path.is_dir() or not os.access(path, os.W_OK):
                code = errno.EISDIR if path.is_dir() else errno.EACCES
                raise OSError(code, os.strerror(code))
        yield draft if path.is_file() or not path.exists() else None
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = f"there is no folder {draft.parent}" if isinstance(error, FileNotFoundError) else error.strerror
        raise SymcopError(f"{path} cannot be written: {cause}. Choose another path.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
