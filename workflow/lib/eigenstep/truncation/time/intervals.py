"""A stretch of time, cut where the rates switch, and wherever else they could hide a pulse."""

import bisect
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.process import Process
from eigenstep.truncation.time.breakpoints import Moment, Switches
from eigenstep.truncation.time.smooth_rates import Piece

_MOST = 10**4  # pieces
_FINEST = 1e-6  # of t: in a shorter piece, the rounding of t would show


@dataclass(frozen=True)
class Span:
    piece: Piece
    start: Moment
    end: Moment
    is_gentle: bool = True

    def held(self, n: Floats, parts: int) -> tuple[Floats, Floats]:
        """The rates in the middle of each of some equal parts, and how long those last."""
        count = 1 if self.piece.is_constant else parts
        length = (self.end - self.start) / count
        middles = self.start.t + length * (np.arange(count) + 0.5)
        return self.piece.table(n, middles), np.full(count, length)


def spans(
    process: Process, n: Floats, first: float, last: float, finest: float, share: float = 0.0
) -> Iterator[Span]:
    """Each is gentle, or else no longer than `finest` or than that `share` of its start."""
    switches, now = Switches(process), Moment(float(first))
    while now.t < last:
        piece, switch = switches.piece(now, float(last), n)
        waiting = [switch]
        while waiting:
            gentle = piece.is_constant or piece.is_gentle(now.t, waiting[-1].t, n)
            if gentle or waiting[-1] - now <= max(finest, share * now.t):
                yield Span(piece, now, now := waiting.pop(), gentle)
            else:
                waiting.append(Moment(now.t + (waiting[-1] - now) / 2))


class Pieces:
    """It has none if there would be too many, or if a rate is a Python function of time."""

    def __init__(self, process: Process, n: Floats, first: float, last: float) -> None:
        self._spans: list[Span] = []
        if process.is_opaque_in_time:
            return
        for span in spans(process, n, first, last, _FINEST * last):
            if not span.is_gentle or len(self._spans) == _MOST:
                self._spans = []
                return
            self._spans.append(span)

    def between(self, first: float, last: float) -> list[Span]:
        start = bisect.bisect(self._spans, first, key=lambda span: span.end.t)
        stop = bisect.bisect_left(self._spans, last, key=lambda span: span.start.t)
        return [
            Span(
                span.piece,
                span.start if span.start.t > first else Moment(first),
                span.end if span.end.t < last else Moment(last),
            )
            for span in self._spans[start:stop]
        ]
