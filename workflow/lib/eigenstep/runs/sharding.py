"""The ways in which a stage's work is split into jobs. Each gives the shards by name."""

import math
from dataclasses import dataclass

from eigenstep import limits
from eigenstep.config.axes import length
from eigenstep.config.checks import has_fixed_eigenpairs, linearities
from eigenstep.config.study import Study
from eigenstep.solvers.methods import EXPANSIONS, METHODS

_QUICK_POINTS, _SLOW_POINTS = 2500, 50  # either way a shard takes some seconds
_ANSWERS = 500  # of observables or passages, at some milliseconds each
# Of a network. One of first order has its moments in milliseconds, and mostly few states.
_FIRST_ORDER_POINTS, _NETWORK_POINTS, _NETWORK_ANSWERS = 250, 20, 100
_ROWS = 10**7


@dataclass(frozen=True)
class Shard:
    """The points (or, for a ladder, the cases) from `start` up to `stop`."""

    method: str  # or "all"
    start: int
    stop: int


Shards = dict[str, Shard]


def by_method(study: Study) -> Shards:
    shards: Shards = {}
    for method, axes in study.methods.items():
        # Shards of fixed eigenpairs may not move with the times and states, or they would rerun.
        fixed = has_fixed_eigenpairs(study, method)
        size = study.shard_size or (_most_points if fixed else usual_size)(study, method)
        shards |= _split(method, study.points(method), size, length(axes.get("K", 0)))
    return shards


def by_expansion(study: Study) -> Shards:
    return {name: shard for name, shard in by_method(study).items() if shard.method in EXPANSIONS}


def by_ladder(study: Study) -> Shards:
    shards: Shards = {}
    for method in study.convergence:
        rungs = sum(map(len, study.ladders(method).values()))
        size = study.shard_size or usual_size(study, method)
        shards |= _split(method, range(study.cases), max(size // rungs, 1))
    return shards


def whatever_the_method(study: Study) -> Shards:
    # The moments of a network that is not of first order take as long as its probabilities.
    factor = 1 + (linearities(study) == {True}) if study.is_network else 4
    return _split("all", range(study.size), study.shard_size or factor * usual_size(study, "all"))


def of_one_species(study: Study) -> Shards:
    return {} if study.is_network else whatever_the_method(study)


def by_observables(study: Study) -> Shards:
    return _by_questions(study, len(study.observables))


def by_passages(study: Study) -> Shards:
    return _by_questions(study, len(study.passages))


def by_cdfs(study: Study) -> Shards:
    return _by_questions(study, len(study.questions.with_cdf))


def one_if_asked(study: Study) -> Shards:
    """For a sample of the observables and passages."""
    return (
        _split("all", range(study.size), study.size) if study.observables or study.passages else {}
    )


def _by_questions(study: Study, count: int) -> Shards:
    """No shards without a question. They do not move with the times and states."""
    if not count:
        return {}
    answers = _NETWORK_ANSWERS if study.is_network else _ANSWERS
    return _split("all", range(study.size), study.shard_size or max(answers // count, 1))


def usual_size(study: Study, method: str) -> int:
    """Fewer points where each has many rows."""
    rows = length(study.times) * study.cells
    return max(min(_most_points(study, method), _ROWS // rows), 1)


def _most_points(study: Study, method: str) -> int:
    linear = linearities(study) == {True}
    if study.is_network:
        return _FIRST_ORDER_POINTS if linear and method != "gillespie" else _NETWORK_POINTS
    quick = METHODS[method].is_quick(linear) if method in METHODS else linear
    return _QUICK_POINTS if quick else _SLOW_POINTS


def _split(method: str, items: range, size: int, group: int = 1) -> Shards:
    """Never more than the limit of shards, and never a cut inside a group."""
    size = math.ceil(max(size, len(items) / limits.SHARDS) / group) * group
    return {
        f"{method}-{index:03}": Shard(method, start, min(start + size, items.stop))
        for index, start in enumerate(items[::size])
    }
