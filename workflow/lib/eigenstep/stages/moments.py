"""The mean and the variance of each point's process. They do not depend on its method."""

import numpy as np
from numpy.typing import NDArray

from eigenstep.analysis.moments import moments
from eigenstep.config.axes import expanded
from eigenstep.config.starts import Start
from eigenstep.config.study import Study, Values
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, vector
from eigenstep.processes.networks.network import Network
from eigenstep.runs.case_rows import Columns, write_by_case
from eigenstep.runs.cases import started
from eigenstep.runs.columns import NOTE, REAL, TEXT, Match, Table, result
from eigenstep.runs.job import Progress
from eigenstep.runs.sharding import Shard

MOMENTS = Table(
    "moments",
    {"t": REAL, "mean": result(Match.MOMENT), "variance": result(Match.MOMENT), "reason": NOTE},
)
NETWORK_MOMENTS = Table("moments", {"t": REAL, "species": TEXT, **MOMENTS.columns})
TABLES = (MOMENTS,)

Found = Floats | Exception  # of one species: rows of its mean and variance by time


def write_moments(study: Study, shard: Shard, grid: str, path: str, progress: Progress) -> None:
    times = vector(expanded(study.times), "times")
    distinct, order = np.unique(times, return_inverse=True)
    solve, count = _of_network if study.is_network else _of_one_species, len(study.species)
    rows = (order[:, None] + distinct.size * np.arange(count)).ravel()
    keys = {"t": np.repeat(times, count), "species": study.species * times.size}

    def answer(parameters: Values, initial: Start | None) -> Columns:
        try:
            found = solve(study, parameters, initial, distinct)
        except (AccuracyError, InputError) as error:
            found = [error] * count
        tables, reasons = zip(*(_with_reasons(each, distinct.size) for each in found), strict=True)
        (mean, variance), reason = np.hstack(tables)[:, rows], np.concatenate(reasons)[rows]
        return keys | {"mean": mean, "variance": variance, "reason": reason.tolist()}

    table = NETWORK_MOMENTS if study.is_network else MOMENTS
    write_by_case(table, answer, study, shard, grid, path, progress)


def _of_one_species(
    study: Study, parameters: Values, initial: Start | None, times: Floats
) -> list[Found]:
    start = started(study, parameters, initial)
    found = moments(start.process, times, start.weights)
    return [np.array([found["mean"], found["variance"]])]


def _of_network(
    study: Study, parameters: Values, initial: Start | None, times: Floats
) -> list[Found]:
    from eigenstep.analysis.networks.moments import by_species
    from eigenstep.analysis.networks.start import posed

    network, start = study.posed(parameters, initial)
    assert isinstance(network, Network)
    found = dict(by_species(posed(network, start), times, 0))
    return [x if isinstance(x := found[name], Exception) else x.T for name in study.species]


def _with_reasons(found: Found, size: int) -> tuple[Floats, NDArray[np.object_]]:
    """The values, and by time the reason for any that is missing."""
    if isinstance(found, Exception):
        return np.full((2, size), np.nan), np.full(size, str(found), dtype=object)
    finite, reasons = np.isfinite(found), np.full(size, None)
    reasons[~finite.all(axis=0)] = "outside the range of a float"
    return np.where(finite, found, np.nan), reasons
