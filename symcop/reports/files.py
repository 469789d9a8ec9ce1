"""Output files, written whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from symcop.core.errors import SymcopError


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
