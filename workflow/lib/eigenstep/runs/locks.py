"""Tells a live run from a dead one, with locks that the kernel drops when their process ends."""

import contextlib
import os
import time
from pathlib import Path
from types import ModuleType

from eigenstep.errors import InputError

FOLDER = Path(".snakemake/eigenstep")


def require() -> ModuleType:
    """The module `fcntl`, whose absence marks a system that cannot run the pipeline."""
    try:
        import fcntl
    except ImportError:
        raise InputError(
            "`run`, `archive` and `verify --recompute` need Linux or macOS, for the file locks of"
            " Python's module fcntl. On Windows, use WSL. `init`, `solve`, `explain` and plain"
            " `verify` work here."
        ) from None
    return fcntl


def hold(name: str) -> None:
    """Share the lock `name` until this process ends."""
    fcntl = require()
    # Where locks do not work, nobody can take them for free either.
    with contextlib.suppress(OSError):
        fcntl.flock(_opened(name), fcntl.LOCK_SH)


def claim(name: str, patience: float) -> bool | None:
    """Whether nobody else holds `name` within `patience` seconds; if so it is held from now on.

    None if the file system has no locks.
    """
    fcntl = require()
    descriptor, deadline = _opened(name), time.monotonic() + patience
    while True:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            fcntl.flock(descriptor, fcntl.LOCK_SH)
            return True
        except BlockingIOError:
            if time.monotonic() >= deadline:
                os.close(descriptor)
                return False
            time.sleep(0.1)
        except OSError:
            return None


def wait_for(name: str) -> None:
    """Return once nobody holds `name`."""
    fcntl = require()
    with contextlib.suppress(OSError), os.fdopen(_opened(name)) as file:
        fcntl.flock(file, fcntl.LOCK_EX)


def _opened(name: str) -> int:
    FOLDER.mkdir(parents=True, exist_ok=True)
    return os.open(FOLDER / f"{name}.lock", os.O_RDWR | os.O_CREAT, 0o666)
