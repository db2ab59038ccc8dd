"""Reads what Snakemake says, and writes to the user."""

import locale
import os
import select
import sys
from collections.abc import Iterator
from typing import IO

_SILENCE = 0.5  # seconds


def lines_of(pipe: IO[bytes]) -> Iterator[str]:
    """Its lines, and an empty string at each short silence, by which a clock can be kept going."""
    encoding, rest = locale.getpreferredencoding(False), b""
    while True:
        if not select.select([pipe], [], [], _SILENCE)[0]:
            yield ""
        elif chunk := os.read(pipe.fileno(), 2**16):
            *lines, rest = (rest + chunk).split(b"\n")
            yield from (line.decode(encoding, "replace") + "\n" for line in lines)
        else:
            break
    if rest:
        yield rest.decode(encoding, "replace") + "\n"


def show(text: str) -> None:
    """Write to standard error. If its reader is gone, the run goes on or is cancelled unseen."""
    try:
        print(text, end="", file=sys.stderr, flush=True)
    except OSError:
        # Python would otherwise fail again on the same terminal, at the latest as it exits.
        lost = [stream for stream in (1, 2) if os.path.sameopenfile(stream, 2)]
        for stream in lost:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
