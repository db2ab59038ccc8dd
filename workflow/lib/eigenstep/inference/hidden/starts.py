"""The law of the hidden counts at the start, on any box."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigenstep import limits
from eigenstep.analysis.start import stationary_origin
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inference.hidden.laws import LAWS, law_and_arguments
from eigenstep.inference.hidden.model import Observed
from eigenstep.inference.hidden.nodes import Visit
from eigenstep.inference.stationary import log_stationary
from eigenstep.inputs import Floats, distribution, folded, nonnegative, shown
from eigenstep.processes.description import count_of, frozen
from eigenstep.processes.formulas.tree import constant, variables
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process
from eigenstep.processes.reach import check_start
from eigenstep.solvers.networks import limit
from eigenstep.truncation.boxes import Box, Grid, Line, Space

_DEVIATIONS = 4  # around a Poisson mean, where its first box lies
_BULK = 1e-13  # a stationary probability, down to which the first box reaches
_DEEPEST = 1e-280


@dataclass(frozen=True)
class Poisson:
    mean: float


@dataclass(frozen=True)
class Independent:
    """Each coordinate is a count, or has a Poisson law."""

    space: Space
    laws: list[int | Poisson]

    @property
    def box(self) -> Box:
        means = np.array([x.mean if isinstance(x, Poisson) else x for x in self.laws])
        spread = _DEVIATIONS * np.sqrt(means) * [isinstance(x, Poisson) for x in self.laws]
        return Box.of(*np.clip([means - spread, means + spread], 0, self.space.top))

    @np.errstate(all="ignore")
    def logs(self, box: Box) -> Floats:
        total = np.where(self.space.exists(box), 0.0, -np.inf)
        for law, n in zip(self.laws, box.axes(), strict=True):
            is_random = isinstance(law, Poisson)
            total += LAWS["poisson"].logs(n, law.mean) if is_random else np.log(n == law)  # type: ignore[union-attr]
        return total


@dataclass(frozen=True)
class Weights:
    """A distribution of one species."""

    weights: Mapping[int, float]

    @property
    def box(self) -> Box:
        whole = Box((min(self.weights),), (max(self.weights),))
        return whole.with_peaks(self.logs(whole), -math.log(_BULK), np.ones(1, dtype=np.int64))

    @np.errstate(divide="ignore")
    def logs(self, box: Box) -> Floats:
        return np.log([self.weights.get(n, 0.0) for n in range(box.low[0], box.high[0] + 1)])


class SettledLine:
    """The stationary law of one species, under the rates at t = 0."""

    def __init__(
        self, process: Process, origin: Mapping[int, float] | None, near: Box, rough: bool
    ) -> None:
        self._process, self.box, self._rough = frozen(process, 0.0), near, rough
        self._origin, self._logs = origin or stationary_origin(self._process), np.empty(0)

    def logs(self, box: Box) -> Floats:
        if box.high[0] >= self._logs.size:
            top = min(box.high[0] * 3 // 2 + 20, self._process.max_state or math.inf)
            if top > limits.TRUNCATION:
                raise AccuracyError(
                    f"the stationary law is needed up to n = {top:,}, past the limit of"
                    f" {limits.TRUNCATION:,} states. Start from values that fit the data better."
                )
            self._logs = log_stationary(
                self._process, self._origin, np.arange(int(top) + 1), self._rough
            )
        return self._logs[box.low[0] : box.high[0] + 1]


class SettledNetwork:
    """The same for a network. Its error is absolute, so it may have to be found again, deeper."""

    def __init__(self, space: Grid, depth: float, rough: bool) -> None:
        self._space, self.depth, self._rough = space, depth, rough
        self._solve()

    def _solve(self) -> None:
        lattice = Lattice(self._space.process.frozen(0.0))
        law = limit.stationary(lattice, self.depth, self._rough)
        self.lost, self._values = law.lost, law.values
        self._points = lattice.counts(law.states.points())[self._space.lattice.free].astype(
            np.int64
        )
        bulk = self._points[:, law.values >= _BULK * law.values.max()]
        self.box, self._is_rough = Box.of(bulk.min(axis=1), bulk.max(axis=1)), law.is_rough

    def deepen(self, factor: float) -> None:
        if self.depth <= _DEEPEST or self._is_rough:
            raise AccuracyError(
                "the data rest on states whose stationary probability is 0 or below"
                f" {max(self.lost, self.depth):.0e}. Correct the counts that lie far out, or start"
                " from values that fit the data better."
            )
        self.depth = max(self.depth * factor, _DEEPEST)
        self._solve()

    @np.errstate(divide="ignore")
    def logs(self, box: Box) -> Floats:
        offsets, values = self._points - np.c_[list(box.low)], np.zeros(box.shape)
        inside = ((offsets >= 0) & (offsets < np.c_[list(box.shape)])).all(axis=0)
        values[tuple(offsets[:, inside])] = self._values[inside].clip(0)
        return np.log(values)


class Flat:
    """Every state has the weight 1, but for those at which a rate is faulty."""

    def __init__(self, first: Visit) -> None:
        self._space, self._t = (space := first.observer.space), first.t
        likely = dict(first.observer.likely(first.t, first.rows))
        read = first.observer.read_by(first.rows)
        for axis, name in enumerate(space.names):
            if space.top[axis] == math.inf and name not in read:
                raise InputError(
                    f"initial: the first row of a series says nothing of {name}, which has no upper"
                    " bound, so a flat start has no meaning. Give `initial`; or give `t0`, for the"
                    " model's own start at that time."
                )
        ends = [
            likely.get(axis, np.array([0, top if name not in read else 0]))
            for axis, (name, top) in enumerate(zip(space.names, space.top, strict=True))
        ]
        self.box = Box.of(*np.array([[x.min() for x in ends], [x.max() for x in ends]]))

    def logs(self, box: Box) -> Floats:
        return np.where(self._space.sound(box, self._t), 0.0, -np.inf)


def line_start(model: Observed, space: Line, initial: Any) -> Independent | Weights:
    """From a count, a distribution or `poisson(x)`, perhaps under the name of the species."""
    process = space.process
    if isinstance(initial, Mapping) and any(
        isinstance(x, str) and x.isidentifier() for x in initial
    ):
        initial = process.by_species(initial, "initial")
    if isinstance(initial, str):
        initial = _law(model, initial, "initial")
    if isinstance(initial, Poisson):
        _require_unbounded(process.max_state is not None, "n")
        return Independent(space, [initial])
    weights = distribution(initial)
    check_start(process, max(weights))
    return Weights(weights)


def network_start(model: Observed, part: Network, initial: object) -> tuple[Grid, Independent]:
    """From a count or `poisson(x)` for each species. Those left out start at 0."""
    whole = model.process
    assert isinstance(whole, Network)
    if not isinstance(initial, Mapping):
        whole.starting_from(initial)  # refuses it
    assert isinstance(initial, Mapping)
    laws = {whole.named(x, "initial"): _law(model, initial[x], f"initial[{x}]") for x in initial}
    laws = {name: laws.get(name, 0) for name in part.species}
    random = [name for name, law in laws.items() if isinstance(law, Poisson)]
    for name in random:
        _require_unbounded(name in part.max_state, name)
    space = Grid(
        part.starting_from({x: 0 if x in random else law for x, law in laws.items()}), random
    )
    if set(random) - set(space.names) or _moves_with(space, random):
        space = Grid(space.process, part.species)
    return space, Independent(space, [laws[name] for name in space.names])


def _moves_with(space: Grid, random: list[str]) -> bool:
    """Whether a species that is no coordinate would change with one that is drawn at random."""
    rows = [i for i, name in enumerate(space.process.species) if name not in space.names]
    return bool(space.lattice.embedding[np.ix_(rows, [space.names.index(x) for x in random])].any())


def _require_unbounded(is_bounded: bool, name: str) -> None:
    if is_bounded:
        raise InputError(
            f"initial: a Poisson law has no highest count, but {name} has a max_state. Give a count"
            " or a distribution."
        )


def _law(model: Observed, given: object, key: str) -> int | Poisson:
    if not (isinstance(given, str) and "(" in given and folded(given).startswith("pois")):
        return count_of(given, model.parameters, key)
    law, (argument, *_) = law_and_arguments(given, key)
    if law is not LAWS["poisson"] or variables(tree := model.tree(argument, key)):
        raise InputError(
            f"{key}: {shown(given)} is not a law for the start. Write poisson(x), with a number or"
            " a formula in the parameters for x."
        )
    return Poisson(nonnegative(constant(tree), key))
