"""Times the pipeline on two cores: the starter, the default run, and large sweeps."""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import itertools
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import eigenstep as es

SETTINGS = {"M": 40, "K": 8, "Upsilon": 4}
RUN = ["run", "--cores", "2"]


def command(folder: str, *words: str) -> tuple[float, float]:
    """Seconds, and the peak memory in MB of the largest process."""
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "eigenstep", *words],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    if status:
        sys.exit(f"eigenstep {' '.join(words)} failed")
    return time.perf_counter() - started, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def report(name: str, seconds: float, megabytes: float | None = None) -> None:
    print(
        f"| {name} | {seconds:.1f} | {'' if megabytes is None else round(megabytes)} |", flush=True
    )


def starter() -> None:
    """The median of five runs, each in a new folder and followed by one with nothing to do."""
    pairs = []
    for _ in range(5):
        with tempfile.TemporaryDirectory() as folder:
            command(folder, "init")
            pairs.append([command(folder, *RUN), command(folder, *RUN)])
    first, again = np.median(pairs, axis=0)
    report("the starter study", *first)
    report("the same again, with nothing to do", *again)


def bare_loop() -> float:
    """One call per point: no reference, no moments, and nothing stored or drawn."""
    times, started = np.linspace(0.25, 1.5, 26), time.perf_counter()
    for mu1, N0 in itertools.product(np.linspace(1, 3, 100), np.linspace(0.5, 5, 100)):
        es.probabilities(es.linear(mu1=mu1, N0=N0), times, range(5), method="spectral", **SETTINGS)
    return time.perf_counter() - started


def sweep(count: int) -> None:
    axes = {
        "mu1": {"start": 1, "stop": 3, "count": count},
        "N0": {"start": 0.5, "stop": 5, "count": 100},
    }
    study = {
        "process": {"model": "linear", **axes},
        "times": {"start": 0.25, "stop": 1.5, "count": 26},
        "states": {"start": 0, "stop": 4},
        "methods": {"spectral": SETTINGS},
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config.yaml").write_text(json.dumps({"studies": {"sweep": study}}))
        report(f"{100 * count:,} points, dry run", *command(folder, *RUN, "--", "--dry-run"))
        report(f"{100 * count:,} points", *command(folder, *RUN))


GENE = {"G -> H": "on", "H -> G": 0.15, "H -> H + M": "r", "M -> 0": 1}
GENE_TIMES, GENE_STATES = list(range(1, 11)), list(range(61))


def gene_loop() -> float:
    """One call per gene, after one that loads the compiled code."""

    def solve(on: float, r: float) -> None:
        gene = es.reactions(GENE, {"on": on, "r": r}, initial={"G": 1})
        es.probabilities(gene, GENE_TIMES, {"M": GENE_STATES})

    solve(1, 1)
    started = time.perf_counter()
    for on, r in itertools.product(np.linspace(0.1, 2, 25), np.linspace(5, 30, 40)):
        solve(on, r)
    return time.perf_counter() - started


def genes() -> None:
    axes = {
        "on": {"start": 0.1, "stop": 2, "count": 25},
        "r": {"start": 5, "stop": 30, "count": 40},
    }
    study = {
        "process": {"reactions": GENE, "parameters": axes, "initial": {"G": 1}},
        "times": GENE_TIMES,
        "states": {"M": GENE_STATES},
    }
    report("1,000 telegraph genes, bare loop on one core", gene_loop())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config.yaml").write_text(json.dumps({"studies": {"genes": study}}))
        report("1,000 telegraph genes", *command(folder, *RUN))


if __name__ == "__main__":
    print("| Work | Time, s | Largest process, MB |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as empty:
        report(
            "`eigenstep solve`",
            *command(
                empty,
                "solve",
                "--model=sis",
                "-p",
                "beta=2",
                "gamma=1",
                "N=200",
                "--initial=10",
                "-t",
                "1",
                "1e20",
                "-n",
                "0:200",
            ),
        )
        starter()
        report("the default studies", *command(empty, *RUN))
    genes()
    report("10,000 points, bare loop on one core", bare_loop())
    sweep(100)
    sweep(1000)
