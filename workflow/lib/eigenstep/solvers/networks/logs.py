"""The logarithms of the probabilities of cells, however small.

A run that follows the tails down to a floor gives each probability to a relative error, but for
what it has lost. The floor is lowered until that is negligible in every cell that can be reached.
Below the range of a float, `deep` takes over.
"""

import numpy as np
from numpy.typing import NDArray

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.solvers.master.budget import Budget
from eigenstep.solvers.networks.cells import Cells
from eigenstep.solvers.networks.deep import deep_logs
from eigenstep.solvers.networks.problem import Problem
from eigenstep.tolerances import ACCURACY, DEFAULT_TOL

_FIRST_FLOOR, LOWEST_FLOOR = 1e-24, 1e-280
_FIRST_FLOOR_OF_ONE = 1e-16  # a single cell, as of a cdf, is seldom in the tails
_LOST_SHARE = 0.05  # of the error allowed
_BLIND_POWER = 2.5  # to which the floor is raised if a cell has shown nothing yet


def log_probabilities(problem: Problem, cells: Cells, times: Floats) -> Floats:
    """By sorted time and cell, to 1e-9 times the larger of 1 and their size."""
    logs, errors = bounded_logs(problem, cells, times, ACCURACY)
    return require_accurate(logs, errors)


def require_accurate(logs: Floats, errors: Floats) -> Floats:
    if not (excess := (errors / np.clip(-logs, 1, 1e308)).max(initial=0)) <= ACCURACY:
        raise AccuracyError(
            f"log p cannot be had to {ACCURACY:g}: rounding may add up to {excess:.1e} of it."
            " Ask for earlier times, or for fewer at once."
        )
    return logs


@np.errstate(all="ignore")
def bounded_logs(
    problem: Problem, cells: Cells, times: Floats, aim: float, least: float = -np.inf
) -> tuple[Floats, Floats]:
    """The logarithms and their errors. One that is below `least` may have the error ∞."""
    logs, errors = np.full((times.size, cells.size), -np.inf), np.zeros((times.size, cells.size))
    is_open = np.ones(logs.shape, dtype=bool)
    floor = _FIRST_FLOOR if cells.size > 1 else _FIRST_FLOOR_OF_ONE
    while True:
        rows, needed = np.flatnonzero(is_open.any(axis=1)), floor
        run = problem.run(times[rows], Budget(DEFAULT_TOL, floor, aim / 2))
        for row, law in zip(rows.tolist(), run, strict=True):
            p = cells.sums(law.states, law.values)
            is_exact = not (times[row] or law.error)
            done = is_open[row] & (is_exact | ((p > 0) & (law.lost <= _LOST_SHARE * aim * p)))
            logs[row, done] = np.log(p[done])
            errors[row, done] = 0 if is_exact else law.relative + law.lost / p[done]
            is_open[row] &= ~done
            _close_unreached(problem, cells, float(times[row]), is_open[row], p == 0)
            # A value above the floor is about right, and one below it is too small.
            seen = p[is_open[row]].min(initial=1)
            needed = min(needed, max(_LOST_SHARE * aim * seen / 2, floor**_BLIND_POWER))
        if not is_open.any():
            return logs, errors
        if floor <= LOWEST_FLOOR or (law.is_rough and floor < _FIRST_FLOOR):
            break
        floor = max(min(needed, floor / 100), LOWEST_FLOOR)
    row, cell = np.argwhere(is_open)[0]
    if problem.is_stationary or problem.network.varies_continuously:
        why = "a stationary start" if problem.is_stationary else "rates that vary continuously"
        depth = max(law.lost, floor) / (_LOST_SHARE * aim)
        raise AccuracyError(
            f"P({cells.name(cell)}) at t = {times[row]:g} is 0 or below {depth:.0e}, which is as"
            f" deep as a network with {why} is followed. Ask for likelier states or times."
        )
    rows = np.flatnonzero(is_open.any(axis=1))
    found, blur = deep_logs(problem.lattice, cells, times[rows], is_open[rows], aim, least)
    logs[is_open], errors[is_open] = found[is_open[rows]], blur[is_open[rows]]
    return logs, errors


def _close_unreached(
    problem: Problem,
    cells: Cells,
    t: float,
    is_open: NDArray[np.bool_],
    is_empty: NDArray[np.bool_],
) -> None:
    if (doubtful := np.flatnonzero(is_open & is_empty)).size:
        box = problem.extent(float(np.nextafter(t, 0)))  # the rates at the instant t change nothing
        is_open[doubtful[cells.are_out_of_reach(doubtful, box)]] = False
