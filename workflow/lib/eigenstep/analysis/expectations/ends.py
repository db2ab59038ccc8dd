"""Where a process can end: the closed classes of a truncation, their chances and their laws."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from eigenstep.analysis.long_times.birth_death import truncated_rates
from eigenstep.chains.modes import balance
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.balance import log_balance
from eigenstep.processes.reach import Reach
from eigenstep.truncation.bounds.birth_death import Tail
from eigenstep.truncation.bounds.diffusion import above
from eigenstep.truncation.sequence import Truncation, truncations

_WHAT = "limit of the expectation"


def with_tails(
    found: Reach, initial: Mapping[int, float]
) -> Iterator[tuple[Truncation, Tail | None, bool]]:
    """Each truncation, its tail if it has one, and whether the drift is upwards all along that."""
    birth_death = found.process.is_birth_death
    for held in truncations(found, initial, _WHAT, stationary=True):
        tail = next(truncated_rates(iter([held]), _WHAT)).tail if birth_death else None
        if not (tail or held.above.any()):
            yield held, None, False
            continue
        rest = above(found, held.high)
        if birth_death or not rest.opens:
            escapes = (
                rest.escapes
                and not rest.tail.has_absorbing_state
                and (rest.tail.log_ratio > 0).all()
            )
            yield held, tail or rest.tail, bool(escapes)


def chances(
    held: Truncation, ends: list[Integers], initial: Mapping[int, float], escapes: bool
) -> list[float]:
    """The probability of each end, and then that of passing the upper end for good."""
    if len(ends) + escapes == 1:
        return [1.0] * len(ends) + [float(escapes)]
    arrived, escaped, exits = held.start(initial), 0.0, held.above * escapes
    passing = np.setdiff1d(np.arange(held.n.size), np.concatenate(ends))
    if passing.size:
        stays = replace(held.chain, leak=exits).part(passing).factors().solve(arrived[passing])
        arrived, escaped = (
            arrived + stays @ held.chain.matrix[passing],
            float(stays @ exits[passing]),
        )
    weights = np.array([*(arrived[end].sum() for end in ends), escaped])
    if not math.isclose(weights.sum(), 1):
        raise AccuracyError(
            f"the {_WHAT} is out of reach: the time until the process ends is outside the range of"
            " a float. Use a smaller system."
        )
    return list((weights / weights.sum()).tolist())


def log_law(held: Truncation, end: Integers) -> Floats:
    """Of the stationary law on a closed class."""
    if end.size == 1:
        return np.zeros(1)
    if held.found.process.is_birth_death:
        logs = log_balance(*held.table[:, held.n[end] - held.low])
    else:
        logs = np.log(balance(held.chain.part(end)))
    return logs - np.log(np.exp(logs[held.chain.timed[end]]).sum())
