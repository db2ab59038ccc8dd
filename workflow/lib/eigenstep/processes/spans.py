"""A stretch of time, cut where the rates switch, and wherever else they could hide a pulse."""

import bisect
from dataclasses import dataclass

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.piece import Piece
from eigenstep.processes.process import Process
from eigenstep.processes.switches import Moment, Switches

_MOST = 10**4  # pieces
_FINEST = 1e-6  # of t: in a shorter piece, the rounding of t would show


@dataclass(frozen=True)
class Span:
    piece: Piece
    start: Moment
    end: Moment

    def held(self, n: Floats, parts: int) -> tuple[Floats, Floats]:
        """The rates in the middle of each of some equal parts, and how long those last."""
        count = 1 if self.piece.is_constant else parts
        length = (self.end - self.start) / count
        middles = self.start.t + length * (np.arange(count) + 0.5)
        return self.piece.table(n, middles), np.full(count, length)


class Pieces:
    """It has none if there would be too many, or if a rate is a Python function of time."""

    def __init__(self, process: Process, n: Floats, first: float, last: float) -> None:
        self._spans: list[Span] = []
        if process.is_opaque_in_time:
            return
        switches, now, spans = Switches(process), Moment(float(first)), list[Span]()
        while now.t < last:
            piece, switch = switches.piece(now, float(last), n)
            waiting = [switch]
            while waiting:
                if piece.is_constant or piece.is_gentle(now.t, waiting[-1].t, n):
                    spans.append(Span(piece, now, now := waiting.pop()))
                elif waiting[-1] - now > _FINEST * last:
                    waiting.append(Moment(now.t + (waiting[-1] - now) / 2))
                else:
                    return
                if len(spans) > _MOST:
                    return
        self._spans = spans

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
