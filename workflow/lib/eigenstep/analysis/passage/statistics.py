"""The probability of arriving, and the mean and variance of the time given that it does.

Each is taken from the first truncation that vouches for it, so one can fail while the others hold.
"""

import decimal
import sys
from collections.abc import Callable, Iterator
from decimal import Decimal

from eigenstep.analysis.passage import linear
from eigenstep.analysis.passage.moments import ARITHMETIC, Moments, Truncated, on_truncations
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, shown
from eigenstep.processes.conditions import NOWHERE
from eigenstep.processes.stopping import Stopping
from eigenstep.tolerances import AGREEMENT

_TOLERANCE = Decimal(AGREEMENT)
_HOPELESS = Decimal("1e10000000")  # an error that no truncation within the limit would remove
_INFINITE = Decimal("inf")
_LEAST_FLOAT, _MOST_FLOAT = Decimal(sys.float_info.min), Decimal(sys.float_info.max)


class Statistics:
    def __init__(self, problem: Stopping) -> None:
        self._problem = problem
        self._known: list[Truncated] = []

    @property
    def heading(self) -> str:
        problem = self._problem
        before = "" if problem.avoid is NOWHERE else f" before {problem.avoid.text}"
        start = next(iter(problem.initial)) if len(problem.initial) == 1 else shown(problem.initial)
        return f"First passage from {start} to {problem.target.text}{before} ({problem.process})"

    def cdf(self, times: Floats) -> Floats:
        from eigenstep.analysis.passage.distribution import cdf

        return cdf(self._problem, times)

    def probability(self) -> float:
        return min(self._value("probability of arriving", 0, lambda m: m[0]), 1.0)

    def mean(self) -> float:
        return self._value("mean passage time", 1, lambda m: m[1])

    def variance(self) -> float:
        """Its scale is E[(T - mean)²; it arrives]."""
        return self._value(
            "variance of the passage time",
            2,
            lambda m: m[2] - m[1] ** 2 / m[0] if m[0] and m[2].is_finite() else m[2],
        )

    def _value(self, what: str, order: int, scale: Callable[[Moments], Decimal]) -> float:
        if self._problem.starts and self._problem.process.depends_on_time:
            raise InputError(
                f"the {what} is not computed for rates that change in time. Ask for cdf at a late"
                " time, or give the rates as constants."
            )
        before = None
        for found in self._results():
            with decimal.localcontext(ARITHMETIC):
                sizes = (*found.moments[:order], scale(found.moments))
                bounded = all(
                    e <= _TOLERANCE * x for e, x in zip(found.errors, sizes, strict=False)
                )
                if bounded and (found.is_exact or (before and _agree(sizes, before))):
                    if order and not sizes[0]:
                        raise InputError(
                            f"there is no {what}: the process never reaches the target"
                            f" ({self._problem.target.text}). Check target, avoid and initial."
                        )
                    return _in_range(sizes[-1] / (sizes[0] if order else 1), what)
                before = sizes if bounded else None
                if _HOPELESS < found.errors[order] < _INFINITE and found.errors[order] > sizes[-1]:
                    break
        raise AccuracyError(
            f"the {what} depends on more states than can be held, or is infinite. Set max_state,"
            " or bring the target or a state to avoid nearer to the start."
        )

    def _results(self) -> Iterator[Truncated]:
        problem = self._problem
        if not problem.starts:
            zero = Decimal(0)
            yield Truncated((Decimal(problem.arrived), zero, zero), (zero,) * 3)
        if closed := linear.closed_form(problem):
            yield closed
        yield from self._known
        for found in on_truncations(problem, len(self._known)):
            self._known.append(found)
            yield found


def _agree(these: Moments, those: Moments) -> bool:
    pairs = zip(these, those, strict=True)
    return all(a == b or (a.is_finite() and abs(a - b) <= _TOLERANCE * a) for a, b in pairs)


def _in_range(value: Decimal, what: str) -> float:
    if value and value.is_finite() and not _LEAST_FLOAT <= value <= _MOST_FLOAT:
        raise AccuracyError(f"the {what} is {value:.8e}, outside the range of a float.")
    return float(value)
