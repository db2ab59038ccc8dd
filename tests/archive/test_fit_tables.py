"""The tables of a fit, and how `verify` compares them."""

import shutil

import numpy as np
import pandas as pd
import pytest

from eigenstep.archive.fits import fit_differences, redrawn_replicates
from eigenstep.errors import InputError
from eigenstep.stages.fits.figures import write_fit_figures
from eigenstep.stages.fits.summary import write_fit_summary
from fitting import computed, loaded, model

MODELS = {
    "falling": model("0", "a*n"),
    "poisson": model() | {"derived": {"wait": "1/a"}},
    "tied": model("a*b", free=["a", "b"], a=1, b=1),
}


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    root = tmp_path_factory.mktemp("fit")
    fit = loaded(root, models=MODELS, forecast=[4, 8], bootstrap=2)
    return fit, computed(fit, root)


def read(folder, table):
    return pd.read_parquet(folder / f"{table}.parquet").set_index("model")


@pytest.mark.slow
def test_the_values_are_those_of_a_poisson_process(done):
    row = read(done[1], "estimates").loc["poisson"]
    assert (row.estimate, row.standard_error) == pytest.approx((11 / 4, 11**0.5 / 4), rel=1e-3)
    for end in (row.low, row.high):
        assert 4 * end - 11 - 11 * np.log(4 * end / 11) == pytest.approx(1.92073, rel=1e-4)
    assert list(read(done[1], "forecast").loc["poisson", "mean"]) == pytest.approx([13, 24], 1e-4)
    wait = read(done[1], "derived").loc["poisson"]
    assert (wait.low, wait.high) == pytest.approx((1 / row.high, 1 / row.low), rel=1e-4)
    plain, wider = (read(done[1], x).loc["poisson"] for x in ("forecast", "forecast_uncertainty"))
    assert wider["high"].iloc[1] > plain["high"].iloc[1]
    assert wider["includes_parameter_uncertainty"].all()
    delta = list(read(done[1], "comparison")["delta_aic"])
    assert delta == pytest.approx([np.nan, 0, 2], abs=1e-5, nan_ok=True)


def test_failures_and_ties_are_said_in_words(done):
    fit, folder = done
    for table, column in (
        ("estimates", "estimate"),
        ("forecast", "mean"),
        ("bootstrap", "estimate"),
    ):
        rows = read(folder, table).loc[["falling"]]
        assert rows[column].isna().all()
        assert rows["reason"].notna().all()
    write_fit_summary(fit, folder / "summary.txt")
    summary = (folder / "summary.txt").read_text()
    assert "WARNING: falling could not be fitted" in summary
    assert summary.count("cannot tell a and b apart") == 1
    opening = summary.partition("\n\n")[0]
    assert "The model poisson has the lowest AIC" in opening
    assert all(words in opening for words in ("WARNING: falling", "a and b apart", "poisson: a = "))
    assert "no warning" not in summary


def test_a_misfit_opens_the_summary(tmp_path):
    counts = "t,n\n0,0\n1,1\n2,1\n3,40\n4,41\n5,41\n6,43\n"
    folder = computed(fit := loaded(tmp_path, counts), tmp_path)
    write_fit_summary(fit, folder / "summary.txt")
    lines = (folder / "summary.txt").read_text().splitlines()
    assert lines[1].strip().startswith("WARNING: poisson: The model does not fit the data")
    row = read(folder, "comparison").loc["poisson"]
    assert row["goodness_of_fit"] < 0.001 and "line 5 of counts.csv" in row["verdict"]
    assert read(folder, "residuals")["residual"].argmax() == 2


def test_a_formula_is_checked_with_the_config(tmp_path):
    with pytest.raises(InputError, match=r"derived.r: 'a - d' uses 'd'"):
        loaded(tmp_path, models={"m": model() | {"derived": {"r": "a - d"}}})


@pytest.mark.slow
def test_snapshots_get_their_figures_and_a_failed_model_none(tmp_path):
    models = {"m": model(death="n"), "still": model("0", "a*n")}
    fit = loaded(tmp_path, "t,n\n1,1\n1,3\ninf,2\ninf,4\n", snapshots=True, models=models)
    folder = computed(fit, tmp_path)
    write_fit_figures(fit, folder / "figures", folder / ".captions")
    assert {path.stem for path in (folder / "figures").iterdir()} == {"data_m", "profiles_m"}


def test_replicates_do_not_depend_on_the_shards_or_the_other_models(done, tmp_path):
    folder = computed(loaded(tmp_path, bootstrap=2, shard_size=1), tmp_path)
    rows = read(folder, "bootstrap")
    pd.testing.assert_frame_equal(rows, read(done[1], "bootstrap").loc["poisson"], check_exact=True)
    assert rows["sample"].nunique() == 2


def edited(done, tmp_path, table, edit):
    fit, folder = done
    path = shutil.copytree(folder, tmp_path / "old") / f"{table}.parquet"
    edit(pd.read_parquet(path)).to_parquet(path)
    return fit_differences(fit, path.parent, folder)


@pytest.mark.parametrize(
    ("table", "column", "name", "change"),
    [
        ("comparison", "log_likelihood", "poisson", 3e-6),
        ("estimates", "estimate", "poisson", 0.02),
        ("residuals", "residual", "poisson", 0.01),
        ("forecast_uncertainty", "high", "poisson", 3),
        ("derived", "low", "poisson", 0.05),
        ("estimates", "estimate", "tied", 0.02),
        ("estimates", "high", "poisson", 0.1),
        ("estimates", "standard_error", "poisson", np.nan),
        ("profiles", "log_likelihood", "poisson", 0.1),
        ("forecast", "high", "tied", 1),
        ("bootstrap", "estimate", "poisson", 0.1),
    ],
)
def test_a_wrong_value_is_found(done, tmp_path, table, column, name, change):
    def edit(rows):
        rows.loc[rows["model"] == name, column] += change
        return rows

    assert f"{table}.parquet" in edited(done, tmp_path, table, edit)[0]


def test_another_point_of_a_ridge_is_no_difference(done, tmp_path):
    def edit(rows):
        rows.loc[rows["model"] == "tied", "estimate"] *= [2, 0.5]
        return rows

    assert edited(done, tmp_path, "estimates", edit) == []


def test_the_summary_gives_the_range_of_the_replicates_that_did_not_fail(done, tmp_path):
    folder = shutil.copytree(done[1], tmp_path / "f")
    rows = {"replicate": range(42), "estimate": [*range(41), np.nan]}
    rows["reason"] = ["open"] * 3 + [None] * 38 + ["too long"]
    frame = pd.DataFrame(rows).assign(model="poisson", parameter="a")
    frame.to_parquet(folder / "bootstrap.parquet")
    write_fit_summary(done[0], folder / "summary.txt")
    summary = (folder / "summary.txt").read_text()
    assert " 1 to 39\n" in summary
    assert "WARNING: 1 of 42 replicates of poisson failed" in summary
    assert "undetermined in 3 of 41 replicates. The first: open" in summary


@pytest.mark.slow
def test_another_random_stream_is_no_difference_but_another_law_is(tmp_path):
    keys = {"counts": "t,n,count\n1,2,50\n1,3,50\n", "snapshots": True, "bootstrap": 20}
    fit, other = (loaded(tmp_path, seed=seed, **keys) for seed in (0, 1))
    new, old = computed(fit, tmp_path / "new"), computed(other, tmp_path / "old")
    assert fit_differences(fit, old, new) == []
    rows = pd.read_parquet(old / "bootstrap.parquet")
    rows.assign(estimate=rows["estimate"] + 1).to_parquet(old / "bootstrap.parquet")
    assert "another law" in fit_differences(fit, old, new)[0]


def test_replicates_that_were_not_compared_one_by_one_are_counted(done, tmp_path):
    assert redrawn_replicates(done[0], done[1], done[1]) == []
    assert edited(done, tmp_path, "bootstrap", lambda rows: rows.assign(sample="other")) == []
    assert "6 of 6 replicates" in redrawn_replicates(done[0], tmp_path / "old", done[1])[0]
