"""A case of a study of several species, and the independent values that check its points."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenstep.analysis.networks.start import posed
from eigenstep.config.starts import Start
from eigenstep.errors import AccuracyError, InputError
from eigenstep.processes.networks.network import Network
from eigenstep.runs.cases import Check, blank
from eigenstep.solvers.interface import Method
from eigenstep.solvers.networks.cells import Grid
from eigenstep.solvers.networks.probabilities import probabilities
from eigenstep.solvers.networks.problem import Problem
from eigenstep.solvers.question import Estimate, Layout
from eigenstep.solvers.settings import Settings
from eigenstep.tolerances import DEFAULT_TOL

Counts = Mapping[str, Sequence[int]]


@dataclass(frozen=True)
class NetworkCase:
    """Its values have a column for each cell of each grid, as `Study.layout` numbers them."""

    asked: Layout
    grids: Sequence[Counts]
    network: Network
    initial: Start
    work: float  # that the check may take; 0 outside the sample

    def estimate(self, method: Method, settings: Settings) -> Estimate:
        return self._solved(method.name, settings)

    def _solved(self, method: str, settings: Settings) -> Estimate:
        parts: dict[int, Estimate] = {}
        for problem, indices in self._shared():
            grids = [
                Grid(problem.lattice, {name: np.array(n) for name, n in self.grids[k].items()})
                for k in indices
            ]
            found = probabilities(problem, grids, self.asked.sorted_times, method, settings)
            parts |= dict(zip(indices, found, strict=True))
        return _joined([parts[index] for index in range(len(self.grids))])

    def _shared(self) -> Iterator[tuple[Problem, list[int]]]:
        """Grids that depend on the same species are read off one solution."""
        whole, groups = posed(self.network, self.initial), dict[tuple[str, ...], list[int]]()
        for index, grid in enumerate(self.grids):
            groups.setdefault(whole.about(grid).network.species, []).append(index)
        for indices in groups.values():
            yield whole.watching({name for index in indices for name in self.grids[index]}), indices

    @property
    def reference(self) -> Check:
        """For a point that failed."""
        return Check(blank(self.asked))

    def check_of(self, solver: str) -> Check:
        if not self.work:
            return self.reference
        return self._by_master if solver == "gillespie" else self._by_projection

    @cached_property
    def _by_master(self) -> Check:
        try:
            return Check(self._solved("master", {"tol": DEFAULT_TOL}))
        except (AccuracyError, InputError) as error:
            return Check(blank(self.asked), f"no reference: {error}")

    @cached_property
    def _by_projection(self) -> Check:
        from eigenstep.solvers.fsp import questions as fsp

        times, work = self.asked.sorted_times, self.work / len(self.grids)
        answers = (
            fsp.probabilities(self.network, self.initial, x, times, work) for x in self.grids
        )
        parts = (np.reshape(pair, (2, times.size, -1)) for pair in answers)
        found = _joined([Estimate(values, errors, fsp.NAME) for values, errors in parts])
        unreached = ~np.logical_and.accumulate(np.isfinite(found.values + found.errors).all(axis=1))
        found.values[unreached] = found.errors[unreached] = np.nan
        # At t = 0 every method copies the initial condition, which checks nothing.
        return Check(found if (times[~unreached] > 0).any() else blank(self.asked))


def _joined(parts: Sequence[Estimate]) -> Estimate:
    values, errors = zip(*((each.values, each.each_error) for each in parts), strict=True)
    return Estimate(np.hstack(values), np.hstack(errors), parts[0].method, parts[0].settings)
