"""What the commands share: the options that name a model, output files written whole, progress and the exit status."""

import errno
import inspect
import io
import os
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

from symcop.copulas.models import TEXT, Key, all_keys
from symcop.core.errors import SymcopError

BAD_INPUT = 2
CLOSED_PIPE = 141  # what a shell reports for a program that SIGPIPE ends
STORED = Key("model", TEXT, "A model in a claim file, as FILE:NAME. Nested models are given this way.")
MODEL_OPTIONS = {key.name: key for key in (*all_keys().values(), STORED) if key.help}


class Format(StrEnum):
    text = "text"
    latex = "latex"
    json = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to write the results.")]
OutputOption = Annotated[Path | None, typer.Option("--output", "-o", help="Write to this file.")]
BudgetOption = Annotated[float, typer.Option("--budget", help="Seconds allowed for each closed form.")]


def takes_model(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the model options. It receives those that were used in its `description` parameter."""

    @wraps(command)
    def with_model(**options: Any) -> None:
        given = {name: value for name in MODEL_OPTIONS if (value := options.pop(name)) not in (None, [])}
        description = {name: MODEL_OPTIONS[name].holds.read(value) for name, value in given.items()}
        if options.get("output") is not None:
            require_output(options["output"], [_file_and_name(given["model"])[0]] if "model" in given else [])
        command(description=_with_file(description) if "model" in description else description, **options)

    added = {
        name: Annotated[key.holds.typed | None, typer.Option(f"--{name}", help=key.help, rich_help_panel="Model")]
        for name, key in MODEL_OPTIONS.items()
    }
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "description"]
    keyword = inspect.Parameter.KEYWORD_ONLY
    extra = [inspect.Parameter(name, keyword, default=None, annotation=kind) for name, kind in added.items()]
    with_model.__signature__ = inspect.Signature([*own, *extra])  # type: ignore[attr-defined]
    with_model.__annotations__ = {p.name: p.annotation for p in (*own, *extra)}
    return with_model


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
