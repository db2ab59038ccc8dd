"""What every script shares: a log, progress, and failures without a traceback."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from eigenstep.errors import AccuracyError, InputError
from eigenstep.studies import locks

Progress = Callable[[int, int], None]  # done, out of
_EVERY = 5.0  # seconds


@contextmanager
def job(log: str) -> Iterator[Progress]:
    """Yields a function that reports progress, every few seconds, to the log and to standard
    error.
    """
    locks.hold("jobs")
    started = last = time.monotonic()
    name = log.removesuffix(".log").replace("/logs/", "/")

    def progress(done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last > _EVERY:
            last = time.monotonic()
            line = f"{name}: {done:,} of {total:,} done in {last - started:.0f} s"
            print(line, file=sys.stderr, flush=True)
            print(line, file=file, flush=True)

    try:
        with Path(log).open("w", encoding="utf-8") as file:
            yield progress
            print(f"{name}: finished in {time.monotonic() - started:.1f} s", file=file)
    except (OSError, InputError, AccuracyError) as error:
        sys.exit(f"eigenstep: {name}: {error}")
