"""The entry point, which turns every refusal into a message and exit status 2."""

import io
import os
import sys
import warnings
from typing import Annotated

import typer

from symcop.cli.commands import derive, export, families, plot, verify
from symcop.cli.options import BAD_INPUT, CLOSED_PIPE
from symcop.core import __version__
from symcop.core.errors import DomainWarning, SymcopError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (derive, verify, export, plot, families):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"symcop {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Derive, check, typeset and compile the formulas of Archimedean copulas."""


def main(arguments: list[str] | None = None) -> None:
    try:
        _run(arguments)
    except (BrokenPipeError, SystemExit) as stop:
        # Click and Rich each turn a closed pipe into status 1, which would read as a refutation.
        if not (isinstance(stop, BrokenPipeError) or isinstance(stop.__context__, BrokenPipeError)):
            raise
        for descriptor in (1, 2):  # Python flushes both once more as it ends
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
        sys.exit(CLOSED_PIPE)


def _run(arguments: list[str] | None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label may hold what the terminal's code page lacks
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DomainWarning)  # every report repeats these as notes
            warnings.showwarning = lambda message, *_, **__: print(f"symcop: {message}", file=sys.stderr)
            try:
                app(arguments, prog_name="symcop")
            finally:
                print(end="", flush=True)
    except BrokenPipeError:
        raise
    except SymcopError as error:
        print(f"symcop: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except Exception as error:  # status 1 would read as a refutation
        if sys.flags.dev_mode:
            raise
        print(f"symcop: this input could not be handled ({type(error).__name__}: {error}).", file=sys.stderr)
        print("That is a fault in symcop. To see where, run: python -X dev -m symcop ...", file=sys.stderr)
        sys.exit(BAD_INPUT)
