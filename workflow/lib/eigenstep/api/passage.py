"""When a process first reaches a set of states."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.analysis.asking import arrival
from eigenstep.analysis.passage import QUANTITIES
from eigenstep.api.times import times_or_limit
from eigenstep.errors import AccuracyError, InputError
from eigenstep.html_text import as_html
from eigenstep.inputs import Floats, InitialLike
from eigenstep.isolation import isolated, isolated_members
from eigenstep.processes.conditions import States
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process

if TYPE_CHECKING:
    from eigenstep.analysis.networks.arrival import Arrival
    from eigenstep.analysis.passage.statistics import Statistics


@isolated_members
class Passage:
    """What `first_passage` returns. Each value is computed when asked for, and fails on its own."""

    def __init__(self, statistics: "Statistics | Arrival") -> None:
        self._statistics = statistics

    @cached_property
    def probability(self) -> float:
        """Of ever reaching the target, before any state to avoid."""
        return self._statistics.probability()

    @cached_property
    def mean(self) -> float:
        """Of the time, given that the process arrives. It may be inf."""
        return self._statistics.mean()

    @cached_property
    def variance(self) -> float:
        """Of the time, given that the process arrives. It may be inf."""
        return self._statistics.variance()

    def cdf(self, times: ArrayLike) -> Floats:
        """The probability of having arrived by each time. At inf it is `probability`."""
        checked = times_or_limit(times)
        never = checked == np.inf
        values = np.full(checked.size, self.probability if never.any() else 0.0)
        if not never.all():
            finite, order = np.unique(checked[~never], return_inverse=True)
            values[~never] = self._statistics.cdf(finite)[order]
        return values

    def __str__(self) -> str:
        lines = (f"  {name:<12} {text}" for name, text in self._rows())
        return "\n".join([self._statistics.heading, *lines])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return as_html(self._statistics.heading, [("quantity", "value"), *self._rows()])

    def _rows(self) -> Iterator[tuple[str, str]]:
        for name in QUANTITIES:
            try:
                text = f"{getattr(self, name):.9g}"
            except (InputError, AccuracyError) as error:
                text = f"({error})"
            yield name, text


@isolated
def first_passage(
    process: Process | Network,
    target: States,
    initial: InitialLike | None = None,
    avoid: States | None = None,
) -> Passage:
    """Whether and when the process first reaches `target`, before it reaches `avoid`.

    Each is a state, a list of states, or a condition in n and the parameters, such as `"n >= N"`.
    For several species it is a condition in those, or their counts by name.
    A state that is in both belongs to the target. Values have a relative error below 1e-9;
    for the cdf, the bound is that times max(1, |log cdf|).
    """
    return Passage(arrival(process, target, initial, avoid))
