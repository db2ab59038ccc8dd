"""Exact sample paths of a network, one after another, at any counts.

It is Gillespie's direct method, with thinning (Lewis and Shedler, 1979) where rates depend on time.
A path then takes a short interval of time ahead (a look), and draws candidates at upper bounds on
the rates there. These come from interval arithmetic, so no pulse is missed. A candidate below the
lower bound is a jump, and only those in between need the rate itself.

A look is cut to a quarter while it expects many of those, or while a rate has no bound in it or
may be negative. The last draws on a budget, since some formulas leave their sign open for good.
"""

from typing import NamedTuple

import numpy as np

from eigenstep import limits
from eigenstep.errors import AccuracyError, InputError, LimitError
from eigenstep.inputs import Floats, Integers, shown
from eigenstep.processes.faults import is_faulty
from eigenstep.processes.formulas.tree import evaluate
from eigenstep.processes.networks.network import Network, Reaction, state_text
from eigenstep.solvers.sampling.programs import split, tables
from eigenstep.solvers.sampling.thinning import COARSEST

_REMEMBERED = 2**12  # values of each formula in the counts
_PAUSE = 4e6  # of work, after which an interrupt is noticed
_EXACT_COST = 20_000  # of a value from `evaluate`, in jumps
_SIGN_CREDIT = 10**5  # looks that may be shortened to see a sign; each path adds a few
_MOST_INSTANTS = 200  # without a bound on a rate, one after another
_SAMPLE, _FORESIGHT = 100, 3  # so many paths that are this far over their share end the run


class Run(NamedTuple):
    """What the loop changes. Until a path is taken up, its first row of `out` holds its start."""

    times: Floats
    out: Integers
    n: Floats
    place: Integers  # the path, the number of times that it has passed, and the credit for signs
    clock: Floats  # the time, and the length of the next look
    keys: Floats  # by reaction and slot: the counts that g reads, each plus 1
    known: Floats  # and g there


@np.errstate(all="ignore")
def sample_paths(
    network: Network, times: Floats, starts: Integers, weights: Floats, paths: int, seed: int
) -> Integers:
    """The counts, of shape (paths, times, species), at sorted and distinct times.

    Each path begins in a column of `starts`, with the probability that `weights` gives it.
    """
    random, end = np.random.default_rng(seed), float(times[-1])
    chosen = random.choice(weights.size, paths, p=weights / weights.sum())
    out = np.repeat(starts.T[chosen, None].astype(np.int64), times.size, axis=1)
    if not (end and paths and network.reactions):
        return out
    from eigenstep.solvers.sampling import network_loops as loops

    scheme, programs = tables(network)
    slots = len(network.reactions), _REMEMBERED
    run = Run(
        np.array(times, dtype=float),
        out,
        out[0, 0].astype(float),
        np.array([0, 0, _SIGN_CREDIT]),
        np.array([0, end]),
        np.zeros((*slots, len(network.species))),
        np.zeros(slots),
    )
    work, instants = 0.0, 0
    while (done := int(run.place[0])) < paths:
        share = _FORESIGHT * (done + 1) / paths if done >= _SAMPLE and work > _PAUSE else 1
        if work > min(share, 1) * limits.SIMULATION_WORK:
            raise _too_long(network, run)
        why, index, cost, detail = loops.advance(random, scheme, programs, run, _PAUSE, COARSEST)
        work += cost + _EXACT_COST * (why != loops.PAUSED)
        instants = instants + 1 if why == loops.SINGULAR and run.place[0] == done else 0
        reaction, t = network.reactions[index], float(run.clock[0])
        state = dict(zip(network.species, run.n.tolist(), strict=True))
        if why == loops.UNKNOWN:
            run.known[index, int(detail)] = evaluate(split(reaction)[1], state)[0]
        elif why != loops.PAUSED:
            rate = _rate(reaction, state, t)
            if why == loops.COARSE or (why == loops.SINGULAR and rate * detail > COARSEST):
                raise AccuracyError(
                    f"reaction {shown(reaction.text)}: near t = {t:.9g} it fires faster than the"
                    " digits of t can follow. Ask for earlier times, or lower its rate there."
                )
            if why == loops.FAULTY or instants > _MOST_INSTANTS:
                raise _unbounded(reaction, state, t)
            if why == loops.UNDECIDED and detail < rate:
                run.n[:] += scheme.steps[index]
    return out


def _rate(reaction: Reaction, state: dict[str, float], t: float) -> float:
    rate = reaction.rate({name: np.array([count]) for name, count in state.items()}, t)
    if is_faulty(rate)[0]:
        raise reaction.fault(float(rate[0]), state, t)
    return float(rate[0])


def _unbounded(reaction: Reaction, state: dict[str, float], t: float) -> AccuracyError:
    return AccuracyError(
        f"reaction {shown(reaction.text)}: no bound on its propensity is found near t = {t:.6g} at"
        f" {state_text(state)}. Write it as a formula in time times one in the counts, or switch it"
        " off where it reads 0/0, with a factor like (A > 0)."
    )


def _too_long(network: Network, run: Run) -> InputError:
    state = state_text(dict(zip(network.species, run.n, strict=True)))
    return LimitError(
        f"paths: {len(run.out):,} up to t = {run.times[-1]:g} would pass the limit of work, which"
        f" is {limits.SIMULATION_WORK:.0e} of the simplest jumps. Path {run.place[0] + 1:,} got to"
        f" t = {run.clock[0]:.6g}, at {state}. Ask for fewer paths or earlier times, or set"
        " max_state if the counts explode."
    )
