"""Questions for the workflow: one small run with figures, and a dry run."""

import json
import re
from pathlib import Path

from released.answers import at_least, near
from released.tables import FITTED, fit_column, study_column
from released.v0_2_0.data import write_counts
from released.workflow import rules, snakemake, table

# Between them, the studies draw every kind of figure.
CONFIG = """\
studies:
  pairs:
    process:
      jumps: {+1: b*(n + 1), -1: n, -2: rtol*n*(n - 1)}
      parameters: {b: [1.5, 2], rtol: [0.25, 0.5]}
    initial: 1
    times: 1
    states: 0
    methods:
      spectral: {M: 12, K: 4}
      uniformization: {rtol: 1e-8}
    observables: {crowded: n >= 3}
    passages: {five: {target: n >= 5, avoid: 0}, empty: 0}
    plot: [five.probability, error]
  epidemic:
    process: {model: sis, gamma: 1, N: 6}
    table: {path: sites.csv, encoding: cp1250, verbatim: true}
    initial: 2
    times: [0.5, 2]
    states: {start: 0, stop: 6}
    methods: {fock: {M: 7, K: 3}}
    convergence: {fock: {K: [2, 4]}}
    plot: mean_extinction_time
  shifts:
    process:
      model: erlang_loss
      arrival: {schedule: {0: 1, 0.3: 4}, period: 0.8}
      service: [1, 2]
      c: 6
    times: [0.5, 1]
    states: {start: 0, stop: 6}
    plot: mean
  arrivals:
    process: {model: poisson, rate: [1, 2]}
    times: 1
    states: [0, 1, 2]
    plot: error
fits:
  colony:
    description: Made-up counts.
    data: {path: dated.csv, encoding: cp1250, columns: {t: Kdy, n: Počet}, time_unit: day}
    models:
      arrivals:
        process: {birth: a, death: nu*n, parameters: {a: 3, nu: 0.25}}
        free: [a]
        bounds: {a: [0.1, null]}
    forecast: [18, 20]
    bootstrap: 2
    seed: 1
    shard_size: 2
"""
SITES = "beta;value;site\n2,5;high;Třešť\n"
# Drawn only if an accurate method differs from its check, which is a matter of rounding.
BY_CHANCE = re.compile(r"error_map_auto|uniformization_relative_error")
# A form of each key that the run leaves out; JSON, for a dry run.
OTHER_FORMS = {
    "studies": {
        "workbook": {
            "process": {"model": "linear", "mu2": 3, "N0": 1},
            "table": {"path": "book.xlsx", "sheet": "Rates"},
            "times": 1,
            "states": [0, 5],
            "methods": {"auto": {"rtol": [1e-6, 1e-8]}, "exact": {"rtol": 1e-8}},
            "observables": {"queue": "max(n - 2, 0)"},
            "passages": {"ends": [0, 5], "up": {"target": [5, 6], "avoid": "n < 1"}},
            "plot": [
                *("queue", "ends", "up.mean", "up.variance", "mean", "variance", "p_5"),
                *("decay_rate", "stationary_mean", "quasi_stationary_mean"),
            ],
        },
        "ranges": {
            "process": {
                "jumps": {"1:3": "a/step", "-1": "n"},
                "parameters": {"a": {"schedule": {"0": 1, "2": 3}}},
            },
            "times": 1,
            "states": 0,
            "methods": {"uniformization": {"tol": 1e-8}},
        },
    },
    "fits": {
        "cells": {
            "data": "cells.csv",
            "snapshots": True,
            "initial": {"0": 0.5, "1": 0.5},
            "models": {
                "bursts": {
                    "process": {"model": "bursty", "rate": 1, "size": 2, "decay": 1},
                    "free": ["rate", "size"],
                },
                "one": {"process": {"model": "poisson", "rate": 1}, "free": "rate"},
            },
        },
        "sheet": {
            "data": {"path": "book.xlsx", "sheet": "April", "columns": {"series": None}},
            "models": {"m": {"process": {"model": "linear", "mu1": 1, "mu2": 1}, "free": "mu1"}},
            "forecast": {"start": 9, "stop": 12, "step": 1},
        },
    },
}


def profile_column(frame, name):
    """The points of a profile are not promised, so it is asked only where it peaks."""
    best = frame[name][frame["log_likelihood"].idxmax()]
    if name == "log_likelihood":
        return near(float(best), 0.03)
    return near(best, **FITTED) if name != "reason" else None


def stored(path):
    if path.name != "profiles.parquet":
        return table(path, fit_column if path.parent.name == "colony" else study_column)
    return table(path, profile_column) | {"rows": None}


def pipeline(root):
    """Runs the Snakefile in `root`, and writes to the working folder, which should be empty."""
    write_counts()
    Path("config.yaml").write_text(CONFIG, encoding="utf-8")
    Path("sites.csv").write_text(SITES, encoding="cp1250")
    Path("other.json").write_text(json.dumps(OTHER_FORMS))

    done = snakemake(root)
    assert done.returncode == 0, done.stdout + done.stderr
    results = Path("results")
    tables = [*results.glob("*/*.parquet"), *results.glob("*/eigenpairs")]
    yield "tables", {path.as_posix(): stored(path) for path in sorted(tables)}
    files = [*results.glob("[!.]*/[!.]*"), *results.glob("*/figures/[!.]*")]
    yield "files", at_least(path.as_posix() for path in files if not BY_CHANCE.search(path.name))
    yield "rules", rules(root)
    targets = ["all", "results/cells/comparison.parquet", "results/workbook/passages.parquet"]
    yield "other forms", snakemake(root, *targets, "--dry-run", config="other.json").returncode
