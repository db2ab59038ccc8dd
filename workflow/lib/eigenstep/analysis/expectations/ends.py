"""Where a process can end: its closed classes below a cut, their probabilities and their laws."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from eigenstep.analysis.long_times.birth_death import cuts
from eigenstep.chains.modes import balance
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import sparse
from eigenstep.processes.balance import log_balance
from eigenstep.processes.reach import Reach
from eigenstep.truncation.bounds.birth_death import Tail
from eigenstep.truncation.bounds.diffusion import beyond
from eigenstep.truncation.sequence import Chain, chains

_WHAT = "limit of the expectation"


@dataclass(frozen=True)
class Truncation:
    chain: Chain
    tail: Tail | None  # None if the chain is whole
    escapes: bool = False  # the drift is upwards at every state above


def truncations(found: Reach, initial: Mapping[int, float]) -> Iterator[Truncation]:
    birth_death = found.process.is_birth_death
    candidates = (
        _one_step(found) if birth_death else ((c, None) for c in chains(found, initial, _WHAT))
    )
    for chain, tail in candidates:
        if chain.whole and tail is None:
            yield Truncation(chain, None)
            continue
        rest = beyond(found, chain.top)
        if birth_death or not rest.opens:
            escapes = (
                rest.escapes and not rest.tail.has_trap and bool((rest.tail.log_ratio > 0).all())
            )
            yield Truncation(chain, tail or rest.tail, escapes)


def _one_step(found: Reach) -> Iterator[tuple[Chain, Tail | None]]:
    for cut in cuts(found, _WHAT):
        size = cut.birth.size
        n, leaving = cut.low + np.arange(size), np.append(np.zeros(size - 1), cut.leaving)
        moves = sparse.dia_array(([cut.birth, cut.death], [-1, 1]), shape=(size, size)).T.tocsr()
        moves.eliminate_zeros()
        yield Chain(moves, n, n >= 0, leaving, int(n[-1]), cut.last), cut.tail


def chances(
    chain: Chain, ends: list[Integers], initial: Mapping[int, float], escapes: bool
) -> list[float]:
    """The probability of each end, and then that of passing the cut for good."""
    if len(ends) + escapes == 1:
        return [1.0] * len(ends) + [float(escapes)]
    arrived, escaped = chain.start(initial), 0.0
    passing = np.setdiff1d(np.arange(chain.n.size), np.concatenate(ends))
    if passing.size:
        # The jumps past the cut lead to one more place, which is never left.
        exits = sparse.csr_array(chain.leaving[:, None] * float(escapes))
        rates = sparse.hstack([chain.rates, exits], format="csr")
        wider = replace(chain, rates=rates, n=np.append(chain.n, chain.top + 1))
        flows = wider.factors(passing).solve(arrived[passing]) @ rates[passing]
        arrived, escaped = arrived + flows[:-1], flows[-1]
    weights = np.array([*(arrived[end].sum() for end in ends), escaped])
    if not math.isclose(weights.sum(), 1):
        raise AccuracyError(
            f"the {_WHAT} is out of reach: the time until the process ends is outside the range of"
            " a float. Use a smaller system."
        )
    return list((weights / weights.sum()).tolist())


def log_law(found: Reach, chain: Chain, end: Integers) -> Floats:
    """Of the stationary law on a closed class."""
    if end.size == 1:
        return np.zeros(1)
    if found.process.is_birth_death:
        logs = log_balance(*found.rates(int(chain.n[end[0]]), int(chain.n[end[-1]])))
    else:
        logs = np.log(balance(chain, end))
    return logs - np.log(np.exp(logs[chain.timed[end]]).sum())
