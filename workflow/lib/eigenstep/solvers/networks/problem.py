"""A network with its start, and its distributions from there."""

import contextlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from eigenstep import limits
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.tree import TIME, Tree, total, variables
from eigenstep.processes.networks.counters import capped
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.network import Network
from eigenstep.processes.networks.reach import Box, are_absorbing, extent, firing_without
from eigenstep.solvers.master.budget import Budget
from eigenstep.solvers.networks.integration import Law, Run
from eigenstep.solvers.networks.limit import DEPTH, LIMIT, limit, stationary
from eigenstep.truncation.networks.forecast import Foresight
from eigenstep.truncation.networks.gain import Exits
from eigenstep.truncation.networks.state_set import StateSet

_DEEPER = 1e-4  # the depth of a stationary start, as a share of the probability that may be lost
_WORTH_A_LIMIT = 3e9  # work that is left; a limit is looked for only if it could save this much
_WORTH_A_LOOK, _FEW = 1e8, 100  # work after which so many states are tested for being absorbing
_LONG = 30  # times the time so far, or the limit of work
_SURELY_SLOW = 5e9  # work after which the pace of a run is taken to last


@dataclass(frozen=True)
class Problem:
    """It starts in the network's own state, or in the stationary law under the rates at t = 0."""

    network: Network
    is_stationary: bool = False
    stop: Tree | None = None  # from t = 0, it stays where this formula is not 0
    _starts: dict[float, Law] = field(default_factory=dict, init=False, compare=False)
    _boxes: dict[float, Box] = field(default_factory=dict, init=False, compare=False)

    def about(self, names: Iterable[str]) -> "Problem":
        """Without the species that cannot affect these."""
        return Problem(self.network.affecting(names), self.is_stationary, self.stop)

    def asked(self, formula: Tree) -> "Problem":
        """With no more states than the law of this formula in the species and time needs."""
        part = self.watching(variables(formula) - TIME)
        return part if self.is_stationary else replace(part, network=capped(part.network, formula))

    def watching(self, names: Collection[str]) -> "Problem":
        """As `about`, for finite times. Once these have died out for good, the rest is stopped."""
        part = self.about(names)
        changes = [each.change for each in firing_without(part.network, names)]
        returns = any(name in change for change in changes for name in names)
        grows = any(sum(change.values()) > 0 for change in changes)
        if self.is_stationary or returns or not (grows and names):
            return part
        return replace(part, stop=("equal", total(sorted(names)), 0.0))

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice(self.network if self.stop is None else self.network.stopped(self.stop))

    def extent(self, until: float) -> Box:
        """Holds every state that can be reached by this time."""
        until = until if self.network.depends_on_time else 0.0
        if until not in self._boxes:
            self._boxes[until] = extent(self.lattice, self.lattice.start, until)
        return self._boxes[until]

    def start(self, lost: float = 1.0) -> Law:
        """Of a stationary law, about the probability `lost` may be misplaced."""
        if not self.is_stationary:
            return Law(StateSet.of(self.lattice.start, self.lattice.steps), np.ones(1))
        if (depth := min(DEPTH, _DEEPER * lost)) not in self._starts:
            try:
                self._starts[depth] = stationary(Lattice(self.network.frozen(0.0)), depth)
            except (InputError, AccuracyError) as error:
                raise type(error)(
                    "initial: 'stationary' needs one stationary law under the rates at t = 0, but"
                    f" {error} Or give `initial` as counts."
                ) from None
        return self._starts[depth]

    def run(self, times: Floats, budget: Budget, exits: Exits | None = None) -> Run:
        """It gives the law at each of the sorted times. `exits` is shown each set of states."""
        start = self.start(budget.floor or 1.0)
        stays = self.is_stationary and self.stop is None and not self.network.depends_on_time
        watch = _Watch(self.lattice, float(times[-1]), exits, start if stays else None)
        return Run(self.lattice, start, times, budget, watch)


class _Watch:
    """Refuses a run that cannot end, and ends one that has come to rest.

    The distance from a stationary law never grows, so once it is small that law serves.
    """

    def __init__(self, lattice: Lattice, end: float, exits: Exits | None, rest: Law | None) -> None:
        self._lattice, self._exits, self._rest = lattice, exits, rest
        self._foresight, self._since, self._has_looked = Foresight(lattice, end), 0.0, False

    def __call__(self, run: Run) -> Law | None:
        held, now = run.held, run.now.t
        if self._exits:
            self._exits.note(held.states, held.values, self._since)
        self._since = now
        if self._rest and not now:
            return self._rest
        if run.work > _WORTH_A_LOOK and self._is_absorbed(held.states):
            return run.law
        self._foresight(held, now, run.work, run.pace)
        left = run.pace * (run.end - now)
        if self._lattice.network.varies_continuously:
            if run.work > _SURELY_SLOW and left > _LONG * limits.NETWORK_WORK:
                raise run.out_of_work("would be reached")
        elif not (run.budget.floor or run.is_implicit):
            is_long = left > max(_WORTH_A_LIMIT, _LONG * run.work) and run.end > _LONG * now
            if is_long and run.work > _WORTH_A_LIMIT / 3 and run.is_steady:
                return self._at_rest(run)
        return None

    def _is_absorbed(self, states: StateSet) -> bool:
        """Rates that change in time would be followed even then. A few states mostly say no."""
        lattice, few = self._lattice, slice(None, None, 1 + states.size // _FEW)
        return lattice.network.depends_on_time and all(
            are_absorbing(lattice.network, lattice.counts(states.points(part)))
            for part in (few, slice(None))
        )

    def _at_rest(self, run: Run) -> Law | None:
        if not self._has_looked:
            self._has_looked = True
            with contextlib.suppress(InputError, AccuracyError):
                frozen = self._lattice.network.frozen((run.now.t + run.end) / 2)
                self._rest = limit(Lattice(frozen), LIMIT).law
        if rest := self._rest:
            error = run.law.error + rest.distance(run.law) + 2 * rest.error
            if error <= max(run.budget.tol, 4 * rest.error):
                return Law(rest.states, rest.values, error, 0, error, is_rough=True)
        return None
