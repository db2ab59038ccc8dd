"""A question of first passage, and the form of its answer."""

import decimal
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from eigenstep.processes.conditions import Condition
from eigenstep.processes.process import Process
from eigenstep.processes.stopping import stopped

# No product of rates leaves this range. And on N states a variance is at least 1/N of the squared
# mean (Aldous and Shepp), so E T² - (E T)² keeps some thirty digits.
ARITHMETIC = decimal.Context(38, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)

Moments = tuple[Decimal, ...]  # E[T^k; it arrives] for k = 0, 1, 2


@dataclass(frozen=True)
class Problem:
    """A state that is both in `target` and in `avoid` belongs to the target."""

    process: Process
    target: Condition
    avoid: Condition
    initial: Mapping[int, float]

    @cached_property
    def stop(self) -> Condition:
        return self.target | self.avoid

    @cached_property
    def arrived(self) -> float:
        """The probability of starting in the target."""
        inside = self.target.holds(np.array(list(self.initial)))
        return float(np.array(list(self.initial.values()))[inside].sum())

    @cached_property
    def starts(self) -> dict[int, float]:
        """The part of the initial distribution whose fate is open."""
        over = self.stop.holds(np.array(list(self.initial)))
        return {n: p for (n, p), done in zip(self.initial.items(), over, strict=True) if not done}

    @cached_property
    def stopped(self) -> Process:
        return stopped(self.process, self.stop, min(self.starts))
