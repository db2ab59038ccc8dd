"""A run's progress among its warnings and errors: a bar on a terminal, plain lines elsewhere."""

import locale
import os
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable

from eigenstep.cli.launching import internals
from eigenstep.cli.launching.console import show
from eigenstep.cli.launching.progress import Progress

_USUAL_COLUMNS = 80  # for a terminal that does not know its size
_WIDEST = 100
_MARGIN = 3  # a line that wraps cannot be redrawn, and the terminal may add ^C
_BAR_COLUMNS = 30


class Meter(ABC):
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._progress = Progress()
        self._clock, self._start = clock, clock()

    def take(self, line: str) -> None:
        """One of Snakemake's lines, or an empty string to say that time has passed."""
        progress = self._progress
        if not progress.absorbs(line) and not internals.CHATTER.match(line):
            self.close()
            show(line)
        if progress.started:
            self._update(progress.percent, progress.note, self._clock() - self._start)

    def finish(self) -> None:
        """For a run that has succeeded."""
        if self._progress.started:
            self._complete(self._clock() - self._start)

    @abstractmethod
    def close(self) -> None:
        """Leave the line free for a message."""

    @abstractmethod
    def _update(self, percent: int, note: str, seconds: float) -> None: ...

    @abstractmethod
    def _complete(self, seconds: float) -> None: ...


class Lines(Meter):
    """They come ever more seldom, so that a run of hours leaves a short log."""

    _due = 5.0  # seconds into the run

    def close(self) -> None:
        pass

    def _update(self, percent: int, note: str, seconds: float) -> None:
        if seconds >= self._due:
            self._due = seconds + max(5, seconds / 4)
            show(f"eigenstep: {percent}% done in {seconds:.0f} s{f' ({note})' * bool(note)}\n")

    def _complete(self, seconds: float) -> None:
        show(f"eigenstep: 100% done in {seconds:.0f} s\n")


class Bar(Meter):
    """tqdm lays the line out, and `show` writes it, since that outlives a closed terminal."""

    _drawn = ""

    def close(self) -> None:
        if self._drawn:
            show(f"\r{' ' * _columns()}\r")
            self._drawn = ""

    def _update(self, percent: int, note: str, seconds: float) -> None:
        from tqdm import tqdm  # which a run with nothing to do need not load

        columns, unicode = _columns(), _takes_unicode()
        length = max(1, min(_BAR_COLUMNS, columns // 3))
        line = tqdm.format_meter(
            percent,
            100,
            seconds,
            ncols=columns,
            prefix=note if unicode else note.encode("ascii", "replace").decode(),
            ascii=not unicode,
            # The spaces, which tqdm cuts to the width, cover the end of a longer line.
            bar_format=f"{{n:3}}%|{{bar:{length}}}| {{elapsed}} {{desc}}" + " " * columns,
        )
        if line != self._drawn:
            show(f"\r{line}")
            self._drawn = line

    def _complete(self, seconds: float) -> None:
        self._update(100, "", seconds)
        show("\n")
        self._drawn = ""


def meter_for_stderr() -> Meter:
    return Bar() if sys.stderr.isatty() and os.getenv("TERM") != "dumb" else Lines()


def _columns() -> int:
    try:
        columns = os.get_terminal_size(sys.stderr.fileno()).columns
    except OSError:  # the terminal has been closed
        columns = 0
    return max(1, min(columns or _USUAL_COLUMNS, _WIDEST) - _MARGIN)


def _takes_unicode() -> bool:
    """In the C locale Python writes UTF-8 all the same, so the locale is asked too."""
    return all("utf" in name.lower() for name in (sys.stderr.encoding, locale.getencoding()))
