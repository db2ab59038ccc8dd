"""Tells a live run from a dead one, with locks that the kernel drops when their process ends."""

import contextlib
import fcntl
import os
import time
from pathlib import Path

FOLDER = Path(".snakemake/eigenstep")


def hold(name: str) -> None:
    """Share the lock `name` until this process ends."""
    with contextlib.suppress(
        OSError
    ):  # where locks do not work, nobody can take them for free either
        fcntl.flock(_opened(name), fcntl.LOCK_SH)


def claim(name: str, patience: float) -> bool | None:
    """Whether nobody else holds `name` within `patience` seconds; if so it is held from now on.

    None if the file system has no locks.
    """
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


def _opened(name: str) -> int:
    FOLDER.mkdir(parents=True, exist_ok=True)
    return os.open(FOLDER / f"{name}.lock", os.O_RDWR | os.O_CREAT, 0o666)
