"""The extremes of a quantity in words: as a row of a table, and as a line that closes a run."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from eigenstep.digits import digits_to_tell, is_bound, supported
from eigenstep.stages.gallery.case_names import case_name
from eigenstep.stages.gallery.extremes import End, Extremes
from eigenstep.stages.gallery.stored import Stored

DIGITS = 6
WIDTH = 96  # characters, past which a table or a line is broken
_NUDGE = 1 + 1e-9  # of an error, so that a bound is the same at a value of 0 as beside it
_COMPARED = 3  # up to this many cases are each given in a line


def cell(value: float, error: float, digits: int = DIGITS) -> str:
    return "-" if math.isnan(value) else supported(value, error * _NUDGE, digits)


def time_text(stored: Stored, t: float) -> str:
    """With the digits that tell it from its neighbours."""
    index = stored.all_times.index(t) if t < math.inf else 0
    return f"{t:.{digits_to_tell(stored.all_times[max(index - 1, 0) : index + 2])}g}"


@dataclass(frozen=True)
class Range:
    stored: Stored
    found: Extremes
    among: int  # cases

    def row(self, heading: str) -> list[str]:
        """The heading; the least value and where it lies; the same for the greatest."""
        if not self.found.cases:
            return [heading, "-", "", "-", ""]
        ends = (self.found.least, self.found.greatest)
        cells = (text for end in ends for text in (self._number(end), self._place(end)))
        return [heading + self.proviso, *cells]

    def clauses(self, compare: bool) -> list[str]:
        """To `compare` a few cases is to give each its own extremes."""
        found, few = self.found, len(self.found.cases) <= _COMPARED
        if not found.cases:
            return ["no value"]
        if found.is_flat:
            return [self._level()]
        if few and len(found.times) <= 1:
            return [self._each(lambda each: each.greatest)]
        say = self._each if few and compare else self._overall
        return [
            f"greatest {say(lambda each: each.greatest)}",
            f"least {say(lambda each: each.least)}",
        ]

    @property
    def proviso(self) -> str:
        """Empty unless only some of the values exist."""
        known = len(self.found.cases)
        notes = [f"in {known:,} of {self.among:,} cases"] * (0 < known < self.among)
        notes += ["at the times when it is known"] * self.found.lacks_times
        return f" ({', '.join(notes)})" * bool(notes)

    @cached_property
    def _digits(self) -> int:
        """Enough to show that the two ends differ, if they do."""
        ends = [self.found.least.value, self.found.greatest.value]
        return DIGITS if self.found.is_flat else digits_to_tell(ends, DIGITS)

    def _number(self, end: End) -> str:
        return cell(end.value, end.error, self._digits)

    def _level(self) -> str:
        """The one value of a flat quantity, with the digits that hold for all its values."""
        high, low = self.found.greatest, self.found.least
        below = high.value - low.value + low.error if math.isfinite(high.value) else 0
        text = _spoken(cell(high.value, max(high.error, below)))
        where = [self._cases(high), "all times" * (len(self.found.times) > 1)]
        if len(self.found.times) == 1:
            where[1] = self._times(high)
        return _with_place(text, ", ".join(filter(None, where)))

    def _overall(self, pick: Callable[[Extremes], End]) -> str:
        return self._placed(pick(self.found))

    def _each(self, pick: Callable[[Extremes], End]) -> str:
        if len(pick(self.found).cases) == len(self.found.cases):
            return self._overall(pick)
        return ", ".join(self._placed(pick(self.found.of_case(case))) for case in self.found.cases)

    def _placed(self, end: End) -> str:
        return _with_place(_spoken(self._number(end)), self._place(end))

    def _place(self, end: End) -> str:
        return ", ".join(filter(None, [self._cases(end), self._times(end)]))

    def _cases(self, end: End) -> str:
        if self.among == 1:
            return ""
        if (count := len(end.cases)) == 1:
            return case_name(self.stored.study, int(end.cases[0]))
        return "all cases" if count == self.among else f"{count:,} cases"

    def _times(self, end: End) -> str:
        if not end.times:
            return "various times" * bool(self.found.times)
        first, last = (time_text(self.stored, t) for t in end.times)
        if end.count:
            return f"t = {first}, t = {last}" + f" and {end.count - 2:,} between" * (end.count > 2)
        return f"t = {first}" + f" to {last}" * (last != first)


def _spoken(number: str) -> str:
    return number.replace("<", "below") if is_bound(number) else number.replace("inf", "infinite")


def _with_place(number: str, place: str) -> str:
    return number + f" ({place})" * bool(place)
