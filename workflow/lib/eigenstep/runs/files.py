"""Files that appear whole or not at all."""

import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from eigenstep.errors import InputError


@contextmanager
def whole(path: str | Path) -> Iterator[Path]:
    """A hidden path to write to, which replaces `path` only once it is complete and on disk."""
    target = Path(path)
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        if error.filename not in (None, str(partial)):
            raise
        raise OSError(
            error.errno, os.strerror(error.errno) if error.errno else str(error), str(target)
        ) from None
    finally:
        partial.unlink(missing_ok=True)


def check_destination(path: Path, key: str, suffixes: Sequence[str] = ()) -> None:
    """Refuse, before any work is done, a file that could not be written afterwards."""
    if suffixes and path.suffix not in suffixes:
        raise InputError(f"{key}: {path} has the wrong ending. Use {' or '.join(suffixes)}.")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{key}: {path} is not a file in an existing folder. Check the path.")
