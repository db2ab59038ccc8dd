"""A truncation of a birth–death process, as detailed balance and the bound on its tail see it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenstep import limits
from eigenstep.analysis.long_times.laws import Tabulated
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.balance import log_balance
from eigenstep.processes.reach import Reach, communicating_classes
from eigenstep.tolerances import LOG_UNDERFLOW, SMALLEST
from eigenstep.truncation.bounds.birth_death import Tail, tail_above
from eigenstep.truncation.sequence import Truncation, truncations

EXTINCTION = "finite mean extinction time"


@dataclass(frozen=True)
class TruncatedRates:
    """The rates on low..top, with no birth at the top."""

    low: int
    birth: Floats
    death: Floats
    leaving: float  # the true birth rate at the top
    tail: Tail | None
    whole: bool  # it holds every state that can be reached, at least in floats
    last: bool  # no larger one follows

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


def truncated_rates(sequence: Iterator[Truncation], what: str) -> Iterator[TruncatedRates]:
    for each in sequence:
        (birth, death), found = each.table.copy(), each.found
        if birth.size > 1 and max(birth[-2], death[-1]) < SMALLEST and birth[-2] > 0:
            raise AccuracyError(
                f"the {what} is out of reach: both rates underflow near state {each.high}. Set"
                " max_state below it."
            )
        leaving, birth[-1], death[0] = float(birth[-1]), 0, 0
        whole = each.high == found.high and each.low == found.low
        yield TruncatedRates(
            each.low, birth, death, leaving, tail_above(found, each.high), whole, each.last
        )


def from_the_bottom(found: Reach, what: str) -> Iterator[TruncatedRates]:
    return truncated_rates(truncations(found, [found.climbs[-1][0]], what), what)


def require_settling(found: Reach, what: str) -> None:
    tail = tail_above(found, found.climbs[-1][0]) if found.high > limits.TRUNCATION else None
    if tail and tail.never_settles:
        raise InputError(
            f"there is no {what}: death does not outgrow birth at large n. Set max_state."
            + pointer(what)
        )


def pointer(what: str) -> str:
    """What to add to a refusal, where first passage answers the question."""
    hint = " For the chance of reaching 0, and the time given that it does, see first_passage."
    return hint if what == EXTINCTION else ""


def by_state(values: Floats, first: int, held: TruncatedRates) -> Tabulated:
    """`values` start at the index `first` of the truncation."""
    result = np.pad(values, (first, held.birth.size - first - values.size))
    return Tabulated(result if held.whole else result[: np.flatnonzero(result)[-1] + 1], held.low)
