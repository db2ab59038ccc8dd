"""Times one solver on one thread, and prints its row. Import it before NumPy."""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import time
from collections.abc import Callable

import numpy as np

from eigenstep.processes.formulas.parsing import parse
from references import Floats

HEADER = "| Work | Solver | Time, ms | Largest error | Ratio |\n|---|---|--:|--:|--:|"


def measure(
    work: str, who: str, run: Callable[[], Floats], truth: Floats, ours: float = 0
) -> float:
    """Print a row, and return its time. `ours` is the time that it is compared with."""
    times: list[float] = []
    while not times or (sum(times) < 3 and len(times) < 200):
        parse.cache_clear()
        started = time.perf_counter()
        values = run()
        times.append(time.perf_counter() - started)
    ratio = f"{min(times) / ours:,.1f}" if ours else ""
    print(
        f"| {work} | {who} | {1e3 * min(times):,.2f} | {np.abs(values - truth).max():.0e} |"
        f" {ratio} |",
        flush=True,
    )
    return min(times)
