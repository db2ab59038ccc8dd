import numpy as np
import pandas as pd
import pytest

from long_time_oracle import distribution
from running import ROOT, ages, eigenstep, snakemake, study, write_config

EXAMPLES = ROOT / "config/examples"


# Each example's rates, written again by hand.
RATES = {
    "chemistry": lambda n, row: (
        3 / row.V * n * (n - 1) + 0.25 * row.V,
        0.6 / row.V**2 * n * (n - 1) * (n - 2) + 2.95 * n,
    ),
    "epidemic": lambda n, row: (row.beta * n * np.maximum(1 - n / row.N, 0), row.gamma * n),
    "queue": lambda n, row: (row.arrival + 0 * n, row.service * np.minimum(n, row.c)),
}
TOP = 240  # past all that matters


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.stem)
def test_an_example_runs_and_is_right(tmp_path, path):
    assert "WARNING" not in eigenstep(tmp_path, "run", path).stdout
    rows = pd.read_parquet(next(tmp_path.glob("results/*/probabilities.parquet")))
    times = np.unique(rows["t"])[1::9]
    for (_, t), part in rows[rows["t"].isin(times)].groupby(["point", "t"]):
        row, n = part.iloc[0], np.arange(TOP + 1.0)
        birth, death = RATES[path.stem](n, row)
        truth = distribution(birth * (n < TOP), death, row["initial"], t)[part["n"]]
        slack = 5 if row["method"] == "gillespie" else 1
        assert (np.abs(part["p"] - truth) <= slack * part["error"] + 1e-13).all()
    assert rows["p"].max() > 0.01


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
    assert "is the reference" in done.stdout
    assert {"mixed/figures/probabilities_gillespie.png", "vast/figures/distribution.png"} <= set(
        ages(tmp_path)
    )
