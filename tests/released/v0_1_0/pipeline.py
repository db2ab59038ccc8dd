"""Questions for the workflow: one small run of the target `tables`, and dry runs."""

import json
import re
from pathlib import Path

import numpy as np

from released.answers import LONG_TIMES, ROUNDING, STANDARD_ERRORS, TOL, near
from released.workflow import python, rules, snakemake, table

CONFIG = """\
shard_size: 100
studies:
  linear:
    description: Every method with a closed form beside it.
    process: {model: linear, μ1: 2, mu2: 0.5, N0: 7/4}
    times: {start: 0.5, stop: 1, count: 2}
    states: {start: 0, stop: 1}
    methods:
      exact: {tol: 1e-11}
      paper: {M: 10, K: [0, 1], Υ: 2}
      spectral: {M: 12, K: 1, Upsilon: 3}
      path_integral: {samples: 4000, seed: 1}
    convergence:
      paper: {M: [10, 20], K: [0, 1], Upsilon: [1.5, 2]}
  formulas:
    process:
      birth: t*n*(1 - n/K)
      death: pi*step*n
      max_state: K
      parameters: {t: 2, pi: 2, step: 0.5, K: 4}
    table: sites.csv
    initial: {1: 0.5, 2: 0.5}
    times: {start: 0.1, stop: 10, count: 2, scale: log}
    states: {start: 0, stop: 3, step: 2}
    methods:
      master: {tol: [1e-10, 1e-30]}
      fock: {M: 5, K: 4, tol: 1e-10}
      gillespie: {samples: 4000, seed: 2}
  reactions:
    Process: {reactions: {0 -> A: k, A -> 0: 1, 2A -> A: 0.5}, parameters: {k: 2}, max_state: 3}
    initial: [0, 2]
    times: 1
    states: [1, 0]
    methods: auto
    shard_size: 2
"""
SITES = "t;location;error\n1,5;north;net\n2,5;south;trap\n"
# A form of each key that the run leaves out; JSON, for dry runs.
OTHER_FORMS = {
    "studies": {
        "Other forms 1.0": {
            "process": {"model": "logistic", "parameters": {"mu1": 2, "mu2": 1, "alpha": 0.1}},
            "initial": {"start": 1, "stop": 2},
            "times": {"start": 0, "stop": 1, "count": 3, "scale": "linear"},
            "states": 0,
            "methods": ["auto", "gillespie"],
            "convergence": {"fock": {"M": [11, 12], "K": [1, 2]}},
        },
        "tolerances": {
            "process": {"model": "yule", "mu1": {"start": 1, "stop": 2, "step": 0.5}, "N0": 1},
            "times": [1],
            "states": [0],
            "methods": {"auto": {"tol": 1e-8}, "spectral": {"tol": 1e-8}},
            "convergence": {"spectral": {"M": [10, 20], "K": [1, 2], "Upsilon": [3, 4]}},
        },
    }
}
# Only their names and types are kept: timings, chosen settings and estimates of error.
UNCOMPARED = {"seconds", "settings", "error", "max_error", "reference_error"}
MEASURED = {"p_reference", "abs_error", "rel_error", "max_abs_error", "max_rel_error", "order"}
LONG_TIME_COLUMNS = re.compile(r"decay_rate|mean_extinction_time|(quasi_)?stationary(_mean)?")


def column(frame, name):
    values = frame[name]
    if name in UNCOMPARED:
        return None
    if name == "reason":
        return values.fillna("").astype(bool).tolist()
    if name == "eigenvector":
        return near([np.abs(vector).tolist() for vector in values], 1e-6)
    if name == "points":
        return [points.tolist() for points in values]
    if name in MEASURED:  # of the methods that are far enough from the truth for it to be no noise
        inexact = values[frame["method"].isin(["paper", "spectral"])]
        return near(inexact.tolist(), 1e-9, 0.01 if name.startswith(("max", "order")) else 1e-6)
    if name == "p":
        sampled = STANDARD_ERRORS * frame["error"]
        raw = np.where(frame["K"].notna(), 1e-9, TOL)
        return near(values.to_numpy(), np.where(frame["samples"].notna(), sampled, raw))
    if name in ("mean", "variance"):
        return near(values.tolist(), 1e-8, 1e-9)
    listed = values.astype(object).where(values.notna(), None).tolist()
    return near(listed, **(LONG_TIMES if LONG_TIME_COLUMNS.fullmatch(name) else ROUNDING))


def pipeline(root):
    """Runs the Snakefile in `root`, and writes to the working folder, which should be empty."""

    def planned(done):
        jobs = re.findall(r"^(?:local)?rule (\w+):", done.stdout + done.stderr, flags=re.MULTILINE)
        known = ("all", "tables", "archive", "plot_figures", "evaluate_probabilities")
        return {"status": done.returncode} | {name: name in jobs for name in known}

    Path("config.yaml").write_text(CONFIG, encoding="utf-8")
    Path("sites.csv").write_text(SITES)
    Path("other.json").write_text(json.dumps(OTHER_FORMS))
    Path("bad.yaml").write_text(CONFIG + "unknown: 1\n", encoding="utf-8")

    done = snakemake(root, "tables")
    assert done.returncode == 0, done.stdout + done.stderr
    tables = [*Path("results").glob("*/*.parquet"), *Path("results").glob("*/eigenpairs")]
    yield "tables", {path.as_posix(): table(path, column) for path in sorted(tables)}
    yield "figures of the target tables", len(list(Path("results").glob("*/figures/*")))
    yield "rules", rules(root)
    yield "tables again", planned(snakemake(root, "tables", "--dry-run"))
    yield "all and archive", planned(snakemake(root, "all", "archive", "--dry-run"))
    files = ["results/linear/summary.txt", "results/linear/figures", "results/archive.zip"]
    yield "files as targets", snakemake(root, *files, "--dry-run").returncode
    yield "a bad config", snakemake(root, "--dry-run", config="bad.yaml").returncode
    yield "eigenstep run", planned(python("eigenstep", "run", "other.json", "--", "--dry-run"))
