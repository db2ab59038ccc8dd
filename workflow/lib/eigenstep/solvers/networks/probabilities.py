"""The probabilities of a grid of counts, by each method that takes a network."""

from collections.abc import Sequence

import numpy as np

from eigenstep import limits
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, Integers
from eigenstep.solvers.master.budget import Budget
from eigenstep.solvers.networks.cells import Cells
from eigenstep.solvers.networks.logs import bounded_logs
from eigenstep.solvers.networks.problem import Problem
from eigenstep.solvers.question import Estimate, from_logs
from eigenstep.solvers.sampling.gillespie import standard_errors
from eigenstep.solvers.sampling.network_paths import sample_paths
from eigenstep.solvers.settings import Settings


def probabilities(
    problem: Problem, grids: Sequence[Cells], times: Floats, method: str, settings: Settings
) -> list[Estimate]:
    """For each grid, by sorted time and cell; within `tol` and `rtol`, or it raises."""
    if method == "gillespie":
        return _sampled(problem, grids, times, settings)
    if "rtol" in settings:
        found = [_relatively(problem, cells, times, settings["rtol"]) for cells in grids]
    else:
        tol, is_positive = settings["tol"], method == "uniformization"
        run = problem.run(times, Budget(tol, min(tol, 1e-3) if is_positive else None))
        tables, errors = [np.empty((times.size, x.size)) for x in grids], np.empty((times.size, 1))
        for row, law in enumerate(run):
            errors[row] = law.error
            for values, cells in zip(tables, grids, strict=True):
                values[row] = cells.sums(law.states, law.values)
        found = [Estimate(values, errors, method if is_positive else "master") for values in tables]
    for each in found:
        if "tol" in settings and not each.worst <= settings["tol"]:
            raise AccuracyError(
                f"{each.method} cannot reach tol = {settings['tol']:g}: the errors may add up to"
                f" {each.worst:.1e}. Raise tol above that."
            )
    return found


def _relatively(problem: Problem, cells: Cells, times: Floats, rtol: float) -> Estimate:
    logs, errors = bounded_logs(problem, cells, times, rtol, least=np.log(np.finfo(float).tiny))
    if (short := np.argwhere(~(errors <= rtol))).size:
        row, cell = short[0]
        which = f"P({cells.name(cell)}) at t = {times[row]:g}"
        if errors[row, cell] == np.inf:
            raise AccuracyError(
                f"rtol: {which} is below 1e-308, too small for a float. Ask for other states or"
                " times, or for logarithms: log_probabilities, or solve --log."
            )
        raise AccuracyError(
            f"uniformization cannot reach rtol = {rtol:g}: the errors may add up to"
            f" {errors[row, cell]:.1e} of {which}. Raise rtol above that."
        )
    return from_logs(logs, errors, "uniformization")


def paths(problem: Problem, times: Floats, count: int, seed: int) -> Integers:
    """The counts, by path, sorted time and species."""
    start = problem.start()
    counts = problem.lattice.counts(start.states.points()).astype(np.int64)
    return sample_paths(problem.network, times, counts, start.values, count, seed)


def _sampled(
    problem: Problem, grids: Sequence[Cells], times: Floats, settings: Settings
) -> list[Estimate]:
    samples = int(settings["samples"])
    if samples * times.size > limits.PATH_ROWS:
        raise InputError(
            f"samples: {samples:,} paths by {times.size:,} times is past the limit of"
            f" {limits.PATH_ROWS:,}. Ask for fewer times or samples."
        )
    found = paths(problem, times, samples, int(settings["seed"])).transpose(1, 2, 0)
    named = [problem.lattice.named(counts.astype(float)) for counts in found]
    estimates = []
    for cells in grids:
        hits = np.array([np.bincount(cells.of(x), minlength=cells.size + 1)[:-1] for x in named])
        errors = standard_errors(hits.astype(float), samples)
        if not problem.is_stationary:
            errors[times == 0] = 0
        estimates.append(Estimate(hits / samples, errors, "gillespie", settings))
    return estimates
