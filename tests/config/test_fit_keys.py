import re

import pytest

from eigenstep.config.fit_loading import fit_notes
from eigenstep.config.loading import load_file, load_mapping, resolved_files
from eigenstep.errors import InputError
from eigenstep.runs.fit_plan import FitPlan
from fitting import COUNTS, loaded, model
from running import study


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": "absent.csv"}, "fits.f.data: "),
        ({"counts": "t,n\n0,2\n1,-5\n"}, "fits.f.data: "),
        ({"initial": 3}, "fits.f.initial: 3 has no use"),
        ({"forecast": [3, 9]}, "fits.f.forecast: 3 is before the last count"),
        ({"forecast": ["2031-05-01"]}, "fits.f.forecast: 2031-05-01 is a date"),
        ({"forecast": {"start": "1.5.2031", "stop": 9}}, "forecast: 1.5.2031 is a date"),
        ({"bootstrap": -1}, "fits.f.bootstrap: "),
        ({"models": {"m": model(free=["b"])}}, "fits.f.models.m: free: 'b' is not a parameter"),
        ({"models": {"m": model(a=[1, 2])}}, "a has 2 values"),
        ({"models": {"m": model() | {"bounds": {"a": [2, 3]}}}}, "bounds.a: the model starts"),
        ({"models": {"a/b": model()}}, "cannot name a model"),
        ({"models": {"m": model(), "M": model()}}, "already taken"),
    ],
)
def test_a_bad_fit_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        loaded(tmp_path, **changes)


def test_a_fit_cannot_take_the_folder_of_a_study(tmp_path):
    with pytest.raises(InputError, match="Rename the fit"):
        load_mapping({"studies": {"s": study()}, "fits": {"S": {}}}, tmp_path)


def test_the_resolved_config_has_the_same_digests(tmp_path):
    models = {
        "named": {"process": {"model": "linear", "mu1": 1}, "free": ["mu1"]},
        "timed": model("a*s", a="1/3", s={"schedule": {0: 1, 2: 3}}) | {"bounds": {"a": [None, 9]}},
    }
    fit = loaded(
        tmp_path,
        "Year;Birds\n1;2\n2;5\n",
        data={"path": "counts.csv", "columns": {"t": "Year", "n": "Birds", "series": None}},
        snapshots=True,
        initial={0: 0.3, 1: 0.7},
        models=models,
        forecast={"start": 2, "stop": 3, "count": 3},
        bootstrap=3,
    )
    for name, content in resolved_files([fit]).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    assert FitPlan(load_file(tmp_path / "config.yaml").fits[0]).digests == FitPlan(fit).digests


@pytest.mark.parametrize(
    ("changes", "kept"),
    [
        ({"counts": COUNTS + "5,13\n"}, []),
        ({"models": {"new": model(), "poisson": model()}}, ["estimates", "forecast", "bootstrap"]),
        ({"seed": 1}, ["estimates", "forecast"]),
        ({"forecast": 6}, ["estimates", "bootstrap"]),
    ],
)
def test_a_change_reaches_only_what_depends_on_it(tmp_path, changes, kept):
    keys = {"forecast": 5, "bootstrap": 2}
    old, new = (FitPlan(loaded(tmp_path, **each)).digests for each in (keys, keys | changes))
    assert [step for step in old if old[step] == new[step]] == [f"{s}.poisson" for s in kept]


@pytest.mark.parametrize(("first", "noted"), [(0, True), (2020, False)])
def test_a_forecast_that_looks_like_a_calendar_year_gets_a_note(tmp_path, first, noted):
    fit = loaded(tmp_path, f"t,n\n{first},2\n{first + 1},5\n", forecast=[2030])
    assert any("calendar year" in note for note in fit_notes(fit)) == noted
