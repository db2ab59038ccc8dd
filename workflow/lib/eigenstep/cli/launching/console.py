"""What the user sees of a run."""

import os
import sys
import time
from collections.abc import Iterable, Iterator

from eigenstep.cli.launching import internals


def essential(lines: Iterable[str]) -> Iterator[str]:
    """Without chatter, and with the count of finished steps only every few seconds."""
    shown = time.monotonic()
    for line in lines:
        if internals.STEPS.match(line):
            if time.monotonic() - shown > 2:
                shown = time.monotonic()
                yield line
        elif not internals.CHATTER.match(line):
            yield line


def show(text: str) -> None:
    """Write to standard error. If its reader is gone, the run goes on or is cancelled unseen."""
    try:
        print(text, end="", file=sys.stderr, flush=True)
    except OSError:
        # Python would otherwise fail again on the same terminal, at the latest as it exits.
        lost = [stream for stream in (1, 2) if os.path.sameopenfile(stream, 2)]
        for stream in lost:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
