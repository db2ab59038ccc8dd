"""Models with hidden counts in a config, from its keys to its tables."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from eigenstep.archive.fits import fit_differences
from eigenstep.config.fit_loading import fit_notes
from eigenstep.config.loading import load_file, resolved_files
from eigenstep.errors import InputError
from eigenstep.inference.counts import Counts
from eigenstep.inference.fit import Fitted
from eigenstep.runs.fit_plan import FitPlan, counts_digest
from eigenstep.stages.fits.ranking import comparable
from fitting import computed, loaded, model

CHAIN = {"process": {"reactions": {"A -> B": "a"}, "parameters": {"a": 1}}, "free": "a"}
TABLE = "t,Seen,A,B\n0,2,5,0\n1,5,3,2\n2,6,2,\n4,,1,4\n"
THINNED = model() | {"observe": "binomial(n, p)", "parameters": {"p": 0.5}}


def height(fit, name):
    surface = fit.surface(name)
    return surface.likelihood(surface.model)


def test_each_model_reads_its_own_columns_and_starts_in_its_own_way(tmp_path):
    models = {
        "exact": model() | {"initial": None},
        "thinned": THINNED | {"t0": -1},
        "chain": CHAIN | {"initial": {"A": 5}},
    }
    data = {"path": "counts.csv", "columns": {"n": "Seen"}}
    fit = loaded(tmp_path, TABLE, data=data, models=models, initial="poisson(3)")
    assert height(fit, "exact") == pytest.approx(stats.poisson.logpmf([3, 1], 1).sum())
    n = np.arange(60)
    law, step = stats.poisson.pmf(n, 3), stats.poisson.pmf(n - n[:, None], 1)
    for seen in (2, 5, 6):
        law = law @ step * stats.binom.pmf(seen, n, 0.5)
    assert height(fit, "thinned") == pytest.approx(np.log(law.sum()))
    survivors = stats.binom.logpmf([3, 2, 1], [5, 3, 2], np.exp([-1, -1, -2]))
    assert height(fit, "chain") == pytest.approx(survivors.sum())
    assert any("For exact, thinned: Skipped 1 missing" in note for note in fit_notes(fit))

    for name, content in resolved_files([fit]).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    assert FitPlan(load_file(tmp_path / "config.yaml").fits[0]).digests == FitPlan(fit).digests


@pytest.mark.parametrize(
    "change",
    [{"observe": "poisson(p*n)"}, {"parameters": {"p": 0.6}}, {"initial": 4}, {"t0": -2}],
)
def test_each_option_reaches_the_digest_of_its_model_alone(tmp_path, change):
    noisy = THINNED | {"initial": 3, "t0": -1}
    old, new = (
        FitPlan(loaded(tmp_path, models={"exact": model(), "noisy": each})).digests
        for each in (noisy, noisy | change)
    )
    assert [step for step in old if old[step] == new[step]] == ["estimates.exact"]


def test_the_digest_of_a_sample_covers_every_column():
    one = np.ones(1, dtype=int)
    digests = {
        counts_digest(Counts(False, [""], one, one, one, one, [""], columns={"A": one, "B": b}))
        for b in np.c_[[1.0, 2.0, np.nan]]
    }
    assert len(digests) == 3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (model() | {"observe": "poison(n)"}, "models.m: observe: 'poison(n)' is not a law"),
        (model() | {"observe": "binomial(n, p)"}, "put parameters under fits.f.models.m."),
        (model(birth="b"), "put parameters under fits.f.models.m.process."),
        (model() | {"observe": "binomial(n", "p)": None}, "put the formula in quotes"),
        (model() | {"observe": {"n": "binomial(n", "p)": None}}, "put the formula in quotes"),
        (model() | {"observe": {"m": "n"}}, "no column is headed 'm'"),
        (model() | {"initial": 3}, "models.m: initial: 3 has no use"),
        (model() | {"initial": "poisson(x)"}, "uses 'x', which has no value"),
        (model() | {"initial": [1, 2]}, "models.m.initial: "),
        (THINNED | {"t0": 0}, "t0: it is the time of `initial`"),
        (THINNED | {"t0": 1, "initial": 3}, "t0: 1 is after"),
        (THINNED | {"parameters": {"p": [0.1, 0.2]}}, "models.m: p: "),
        (CHAIN | {"observe": "B", "initial": {"C": 1}}, "'C' is not a species"),
    ],
)
def test_a_bad_model_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        loaded(tmp_path, models={"m": keys})


def test_only_a_parameter_that_nothing_uses_gets_a_note(tmp_path):
    noisy = model(a=1, p=0.5) | {"observe": "binomial(n, p)", "parameters": {"q": 1}}
    notes = fit_notes(loaded(tmp_path, models={"m": noisy}))
    assert notes == ["fits.f.models.m: no rate or law uses the parameter q."]


def test_the_tables_of_a_network_are_right_and_are_verified(tmp_path):
    keys = {
        "models": {"chain": CHAIN | {"bounds": {"a": [0.01, 9]}}},
        "forecast": [5],
        "bootstrap": 1,
    }
    fit = loaded(tmp_path, "t,A,B\n0,9,0\n1,6,3\n2,3,6\n", **keys)
    folder = computed(fit, tmp_path)
    survival = 9 / 15
    estimate = pd.read_parquet(folder / "estimates.parquet")["estimate"].item()
    assert estimate == pytest.approx(-np.log(survival), rel=1e-4)
    forecast = pd.read_parquet(folder / "forecast.parquet")
    means = dict(zip(forecast["species"], forecast["mean"], strict=True))
    assert means == pytest.approx({"A": 3 * survival**3, "B": 9 - 3 * survival**3}, rel=1e-3)
    assert pd.read_parquet(folder / "bootstrap.parquet")["estimate"].item() > 0
    assert fit_differences(fit, folder, folder) == []
    hidden = pd.read_parquet(folder / "hidden.parquet")
    assert hidden[hidden["species"] == "B"]["mean"].tolist() == pytest.approx([0, 3, 6])
    other = shutil.copytree(folder, tmp_path / "other")
    hidden.assign(mean=hidden["mean"] + 0.01).to_parquet(other / "hidden.parquet")
    assert "hidden.parquet, column mean" in fit_differences(fit, other, folder)[0]
    forecast.assign(species=list(means)[::-1]).to_parquet(other / "forecast.parquet")
    assert "forecast.parquet" in fit_differences(fit, other, folder)[0]


def test_the_example_prefers_counting_error_and_finds_less_turnover():
    fit = load_file(Path(__file__).parents[2] / "config/examples/noisy.yaml").fits[0]
    exact, noisy = (Fitted.of(fit.surface(name)) for name in ("exact", "noisy"))
    assert comparable(fit, fit.models) == [["exact", "noisy"]]
    assert noisy.aic < exact.aic - 4
    assert noisy.estimates["nu"] < 0.15 < exact.estimates["nu"] - 2 * exact.standard_errors["nu"]
