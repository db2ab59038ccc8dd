"""The example of a fit, run once and then changed."""

import re
import shutil
import zipfile

import pytest
import yaml

from eigenstep.config.loading import load_file
from eigenstep.runs.fit_plan import FitPlan
from eigenstep.runs.plan import inventory
from eigenstep.stages.stamps import remove_stale
from running import ROOT, ages, eigenstep, study, table


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fits")
    for name in ("fit.yaml", "simulated_counts.csv"):
        shutil.copy(ROOT / "config/examples" / name, folder)
    return folder, eigenstep(folder, "archive", "fit.yaml", "-o", "fit.zip").stdout


def test_the_example_finds_the_model_that_made_its_counts(run):
    folder, summary = run
    assert "The model arrivals has the lowest AIC. That of births is" in summary
    assert "WARNING" not in summary
    assert {name.split("/")[0] for name in ages(folder)} == {"colony"}
    rows = table(folder, "estimates.parquet", "colony").query("model == 'arrivals'")
    assert ((rows["low"] < [8, 0.4]) & (rows["high"] > [8, 0.4])).all()


def test_the_archive_holds_the_data_and_recomputes(run):
    folder, _ = run
    with zipfile.ZipFile(folder / "fit.zip") as archive:
        data = archive.read("inputs/fits/colony/simulated_counts.csv")
        assert b"profiles_births" in archive.read("report.html")
    assert data == (folder / "simulated_counts.csv").read_bytes()
    assert "every table agrees" in eigenstep(folder, "verify", "fit.zip", "--recompute").stdout


def test_a_changed_fit_keeps_its_other_models_and_clears_the_rest(run, tmp_path):
    shutil.copytree(run[0], tmp_path, dirs_exist_ok=True)
    config = yaml.safe_load((tmp_path / "fit.yaml").read_text()) | {"studies": {"s": study()}}
    fit, folder = config["fits"]["colony"], tmp_path / "results/colony"
    fit["models"]["added"] = fit["models"].pop("births")
    del fit["bootstrap"]
    (tmp_path / "fit.yaml").write_text(yaml.safe_dump(config))
    (folder / ".models/forecast/arrivals.parquet").write_bytes(b"")
    done = eigenstep(tmp_path, "run", "fit.yaml", "--", "--dry-run")
    assert "forecast/arrivals.parquet is empty; it has to be rebuilt" in done.stderr
    for rule, jobs in {"fit_model": 1, "forecast_model": 2, "expand_grid": 1}.items():
        assert re.search(rf"^{rule} +{jobs}$", done.stdout + done.stderr, flags=re.M)

    remove_stale(inventory(FitPlan(load_file(tmp_path / "fit.yaml").fits[0])), folder)
    assert {path.stem for path in folder.glob(".models/*/*")} == {"arrivals"}
    assert not [name for name in ages(tmp_path) if re.search("births|bootstrap", name)]
