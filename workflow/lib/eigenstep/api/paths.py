"""Sample paths."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from eigenstep import limits
from eigenstep.api.arguments import from_distribution
from eigenstep.errors import InputError
from eigenstep.inputs import InitialLike, integer, vector
from eigenstep.isolation import isolated
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process
from eigenstep.solvers.settings import SEED

if TYPE_CHECKING:
    import pandas as pd


@isolated
def simulate(
    process: Process | Network,
    times: ArrayLike,
    initial: InitialLike | None = None,
    paths: int = 1,
    seed: int = 0,
) -> "pd.DataFrame":
    """Exact sample paths from t = 0: a row for each path and time, with series, t and n.

    Several species each get a column in place of n. The same arguments give the same paths.
    """
    import pandas as pd

    from eigenstep.analysis.paths import sample_paths

    t, count = vector(times, "times") + 0.0, integer(paths, "paths", 1, limits.PATH_ROWS)
    if count * t.size > limits.PATH_ROWS:
        raise InputError(
            f"paths: {count:,} paths by {t.size:,} times is past the limit of"
            f" {limits.PATH_ROWS:,} rows. Ask for fewer at once, with a seed for each call."
        )
    distinct, order = np.unique(t, return_inverse=True)
    seed = int(SEED.read(seed, "seed"))
    if isinstance(process, Network):
        from eigenstep.api import networks

        table = networks.paths(process, distinct, initial, count, seed)
        counts = {name: table[:, order, k].ravel() for k, name in enumerate(process.species)}
    else:
        process, start = from_distribution(process, initial)
        counts = {"n": sample_paths(process, distinct, start, count, seed)[:, order].ravel()}
    series = np.repeat(np.arange(count), t.size)
    return pd.DataFrame({"series": series, "t": np.tile(t, count), **counts}, copy=False)
