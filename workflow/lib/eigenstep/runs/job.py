"""What every script shares: a log, progress, checksums, and failures without a traceback."""

import gc
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from eigenstep.errors import AccuracyError, InputError
from eigenstep.runs import locks
from eigenstep.runs.checksums import write_record
from eigenstep.runs.damage import require_usable

Progress = Callable[[int, int], None]  # done, out of
_EVERY = 5.0  # seconds


@contextmanager
def job(log: str, inputs: Iterable[str] = (), outputs: Iterable[str] = ()) -> Iterator[Progress]:
    """Yields a function that reports progress, every few seconds, to the log and standard error.

    The tables among `inputs` are checked first, and the checksums of `outputs` are recorded last.
    Both lie in the study's folder, which is the one that holds `logs`.
    """
    locks.hold("jobs")
    started = last = time.monotonic()
    folder = Path(log.rpartition("/logs/")[0])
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
            require_usable(folder, inputs)
            yield progress
            for output in outputs:
                write_record(folder, Path(output))
            print(f"{name}: finished in {time.monotonic() - started:.1f} s", file=file)
    except (OSError, InputError, AccuracyError) as error:
        sys.exit(f"eigenstep: {name}: {error}")
    gc.freeze()  # spares the exit a search for garbage, which takes up to 0.3 s


class _NoPandas:
    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("this job runs without pandas", name=name)


def without_pandas() -> None:
    """Hide it from a job that has no use for it. pyarrow would load it, to look for its types."""
    sys.meta_path.insert(0, _NoPandas())
