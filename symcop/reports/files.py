"""Output files, written whole or not at all."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from symcop.core.errors import SymcopError


def write_whole(path: str | Path, content: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one as it was."""
    data = content.encode() if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    draft = target.parent / f".symcop-{secrets.token_hex(6)}.part"
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device must not be replaced
            Path(path).write_bytes(data)
            return
        draft.write_bytes(data)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise SymcopError(f"{path} cannot be written: {error.strerror}. Choose another path.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
