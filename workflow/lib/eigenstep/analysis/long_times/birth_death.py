"""The reachable states of a process, cut ever higher until the rest is shown not to matter."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenstep import limits
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.balance import log_balance
from eigenstep.processes.reach import Reach, communicating_classes
from eigenstep.tolerances import LOG_UNDERFLOW
from eigenstep.truncation.bounds.birth_death import Tail, tail_above

EXTINCTION = "finite mean extinction time"
_FIRST_CUT = 1024  # states above the start
_WIDEST_RATIO = 1e100  # of the rates in the first cut to those at the start


@dataclass(frozen=True)
class Cut:
    """The rates on low..top, with no birth at the top."""

    low: int
    birth: Floats
    death: Floats
    leaving: float  # the true birth rate at the top
    tail: Tail | None
    whole: bool  # no state above the top can be reached, at least in floats
    last: bool  # no higher cut follows

    @cached_property
    def classes(self) -> list[tuple[int, int]]:
        return communicating_classes(self.birth, self.death)

    @cached_property
    def closed(self) -> list[tuple[int, int]]:
        """(first, last) index of each set of states that, once entered, is never left."""
        return [(a, b) for a, b in self.classes if self.death[a] == 0 and self.birth[b] == 0]

    def log_tail_weight(self, start: int) -> float:
        """A bound on log Σ n π_n above the top, with the largest π from `start` up taken as 1."""
        if self.tail is None:
            return -math.inf
        first = max(self.classes[-1][0], start - self.low)
        log_top = log_balance(self.birth[first:], self.death[first:])[-1]
        log_leaving = math.log(self.leaving) if self.leaving else LOG_UNDERFLOW
        return float(log_top + log_leaving + self.tail.log_weight())


def cuts(found: Reach, what: str) -> Iterator[Cut]:
    """All the reachable states if they fit. Raises once the caller has turned down the last cut."""
    start = found.climbs[-1][0]
    highest = min(found.highest_cut(start), limits.WINDOW)
    top = highest if found.high <= highest else _first_cut(found, start, highest)
    while start <= top:
        birth, death = found.rates(found.low, top)
        if top > found.low and max(birth[-2], death[-1]) < 1e-290 and birth[-2] > 0:
            raise AccuracyError(
                f"the {what} is out of reach: both rates underflow near state {top}. Set max_state"
                " below it."
            )
        leaving, birth[-1] = float(birth[-1]), 0
        tail = tail_above(found, top)
        yield Cut(found.low, birth, death, leaving, tail, top == found.high, top == highest)
        if top == highest:
            break
        top = min(start + 3 * (top - start), highest)
    if found.usable < min(found.high, limits.WINDOW):
        found.refuse_overflow()
    raise AccuracyError(
        f"the {what}, if there is one, depends on states above {highest:,}, past the limit of"
        " what can be held. Set max_state."
    )


def _first_cut(found: Reach, start: int, highest: int) -> int:
    """Rates that explode end it early, or their scale would drown the slow ones."""
    if start >= highest:
        return highest
    total = np.add(*found.rates(start, min(start + _FIRST_CUT, highest)))
    modest = np.append(total[1:] / _WIDEST_RATIO <= total[:2].max(), False)
    return start + max(int(np.argmin(modest)), 1)


def require_settling(found: Reach, what: str) -> None:
    tail = tail_above(found, found.climbs[-1][0]) if found.high > limits.WINDOW else None
    if tail and tail.never_settles:
        raise InputError(
            f"there is no {what}: death does not outgrow birth at large n. Set max_state."
            + pointer(what)
        )


def pointer(what: str) -> str:
    """What to add to a refusal, where first passage answers the question."""
    hint = " For the chance of reaching 0, and the time given that it does, see first_passage."
    return hint if what == EXTINCTION else ""


def by_state(values: Floats, first: int, cut: Cut) -> Floats:
    """`values`, which start at the index `first` of the cut, as an array indexed by n."""
    result = np.zeros(cut.low + cut.birth.size)
    result[cut.low + first : cut.low + first + values.size] = values
    return result if cut.whole else result[: np.flatnonzero(result)[-1] + 1]
