import functools

import numpy as np
import pandas as pd
import pytest
from scipy.stats import geom

from jump_oracle import integrated, matrix
from long_time_oracle import by_squaring
from running import ROOT, ages, eigenstep, snakemake, study, write_config

EXAMPLES = ROOT / "config/examples"


# Each example's rates, written again by hand.
RATES = {
    "annihilation": lambda row, t, piece: {-2: lambda n: 0.5 * n * (n - 1)},
    "bursts": lambda row, t, piece: (
        {-1: lambda n: n}
        | {
            k: lambda n, k=k: row.rate * geom.pmf(k + 1, 1 / (1 + row["size"]))
            for k in range(1, 420)
        }
    ),
    "chemistry": lambda row, t, piece: {
        1: lambda n: 3 / row.V * n * (n - 1) + 0.25 * row.V,
        -1: lambda n: 0.6 / row.V**2 * n * (n - 1) * (n - 2) + 2.95 * n,
    },
    "epidemic": lambda row, t, piece: {
        1: lambda n: row.beta * n * np.maximum(1 - n / row.N, 0),
        -1: lambda n: row.gamma * n,
    },
    "queue": lambda row, t, piece: {
        1: lambda n: row.arrival,
        -1: lambda n: row.service * np.minimum(n, row.c),
    },
    "shifts": lambda row, t, piece: {
        1: lambda n: 10 - 6 * np.cos(np.pi * t / 12),
        -1: lambda n: (n + np.minimum(n, [8, 15, 10][int(piece % 24 // 8)])) / 2,
    },
}


def truth_of(example, row, times):
    rates = functools.partial(RATES[example], row)
    if example == "shifts":
        return integrated(rates, 90, row["initial"], times, breaks=range(8, 48, 8))
    generator = matrix(rates(0, 0), 420 if example == "bursts" else 240)
    return [by_squaring(generator, row["initial"], t) for t in times]


# test_fits.py runs fit, config/test_hidden_fits.py noisy, and test_networks.py those after digits.
ELSEWHERE = ("fit", "noisy", "digits", "outbreak", "rosters", "tandem", "telegraph", "toggle")
STUDIES = sorted(path for path in EXAMPLES.glob("*.yaml") if path.stem not in ELSEWHERE)


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_an_example_runs_and_is_right(tmp_path, path):
    summary = eigenstep(tmp_path, "run", path).stdout
    assert "WARNING" not in summary
    assert "DISAGREEMENT" not in summary
    rows = pd.read_parquet(next(tmp_path.glob("results/*/probabilities.parquet")))
    times = np.unique(rows["t"])[1::14]
    for _, point in rows[rows["t"].isin(times)].groupby("point"):
        row = point.iloc[0]
        truth = np.array(truth_of(path.stem, row, times))[:, np.unique(point["n"])].ravel()
        slack = 5 if row["method"] == "gillespie" else 1
        assert (np.abs(point["p"] - truth) <= slack * point["error"] + 1e-12).all()
    assert rows["p"].max() > 0.01


def test_the_digits_of_the_two_expansions(tmp_path):
    summary = eigenstep(tmp_path, "run", EXAMPLES / "digits.yaml").stdout
    assert "WARNING" not in summary
    assert "decimal places" not in summary
    rows = pd.read_parquet(tmp_path / "results/digits/accuracy.parquet")
    errors = rows.pivot(index="N0", columns="method", values="max_abs_error")
    assert errors["spectral"].max() < 1e-10
    assert errors.index[errors["paper"] < 1e-3].tolist() == [1.5, 2.5]
    assert "digits/figures/sweep_digits.png" in ages(tmp_path)


def test_the_workflow_as_a_module(tmp_path):
    snakemake(tmp_path, snakefile=EXAMPLES / "module/Snakefile")
    assert pd.read_csv(tmp_path / "yule.csv")["p"][0] == pytest.approx(0.17377394345)
    assert [path.name for path in (tmp_path / "births/results").iterdir()] == ["yule"]


def test_unusual_studies_get_their_figures(tmp_path):
    mixed = study(
        process={"birth": 1, "death": "n^2"},
        initial=[0, {1: 0.5, 2: 0.5}],
        times=0,
        states=[0, 1, 2],
        methods="gillespie",
    )
    vast = study(
        process={"model": "poisson", "rate": 1},
        times=[1, 1e3, 1e300],
        states={"start": 1, "stop": 1000, "count": 9, "scale": "log"},
        methods="auto",
    )
    done = eigenstep(tmp_path, "run", write_config(tmp_path, mixed=mixed, vast=vast))
    assert "Warning" not in done.stderr
    assert "is not independently checked" in done.stdout
    assert {"mixed/figures/probabilities_gillespie.png", "vast/figures/distribution.png"} <= set(
        ages(tmp_path)
    )
