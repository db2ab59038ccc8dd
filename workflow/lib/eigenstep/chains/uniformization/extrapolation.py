"""Richardson's extrapolation of logarithms, to a parameter of 0."""

import numpy as np

from eigenstep.inputs import Floats, Integers

_ORDER = 7  # more columns would magnify rounding, and keep early members in for too long
_WILD = 1e3  # the factor by which a value that is not yet converging is taken to be off


class Extrapolation:
    def __init__(self, judged: Integers | slice, in_norm: bool = False) -> None:
        """`in_norm` judges the 1-norm of the change in p, so that tiny values have no say."""
        self._judged, self._in_norm = judged, in_norm
        self._parameters: list[float] = []
        self._row: list[Floats] = []
        self.logs = np.empty(0)
        self.blur = np.inf  # the last change at the judged states, over max(1, |log p|)

    @np.errstate(all="ignore")
    def add(self, parameter: float, logs: Floats) -> None:
        """A state that is not yet converging keeps the last member's value."""
        row = [logs]
        for coarser, earlier in zip(reversed(self._parameters), self._row[:_ORDER], strict=False):
            row.append(row[-1] + (row[-1] - earlier) * (parameter / (coarser - parameter)))
        self.logs = logs
        if len(row) > 2:
            empty = np.isneginf(logs) & np.isneginf(self._row[0])
            gaps = np.abs(np.array(row[: len(self._row)]) - self._row)
            changes = np.where(empty, 0, np.nan_to_num(gaps, nan=np.inf))
            if self._in_norm:
                blurs = (np.exp(logs) * np.minimum(changes, _WILD))[:, self._judged].sum(axis=1)
            else:
                blurs = (changes / np.clip(-logs, 1, 1e308))[:, self._judged].max(axis=1, initial=0)
            # A lower column has forgotten the early members. It counts if the next one agrees.
            blurs[:-1] = np.maximum(blurs[:-1], blurs[1:])
            best = int(np.argmin(blurs))
            closest, self.blur = row[min(best + 1, len(row) - 1)], float(blurs[best])
            self.logs = np.where(~empty & (changes[best] < 1), np.minimum(closest, 0), logs)
        self._parameters.append(parameter)
        self._row = row
