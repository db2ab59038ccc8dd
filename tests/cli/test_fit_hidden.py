"""`eigenstep fit` with hidden counts, where the maximum has a closed form."""

import io
import math
import shlex

import pandas as pd
import pytest

from eigenstep.cli import main

CELLS = "t,n\n1,1\n1,3\n1,2\n1,6\n"  # of mean 3
CHAIN = "--reaction 'A -> B = a' -p a=1 --free a --bounds a=0.01:9"
ARRIVALS = "--birth a --death 0 -p a=1 --free a"


@pytest.fixture
def fit(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(table, flags, status=0):
        (tmp_path / "data.csv").write_text(table)
        assert main(shlex.split(f"fit data.csv --no-intervals --format csv {flags}")) == status
        out, err = capsys.readouterr()
        return err if status else pd.read_csv(io.StringIO(out))

    return run


@pytest.mark.parametrize(
    ("table", "flags", "estimate"),
    [
        (CELLS, f"{ARRIVALS} --snapshots --observe 'binomial(n, p)' -p p=0.5", 6),
        (
            CELLS,
            "--model poisson -p rate=10 p=0.5 --free p --snapshots --observe 'binomial(n,p)'",
            0.3,
        ),
        (CELLS, "--birth a --death '2*n' -p a=1 --free a --snapshots --initial stationary", 6),
        (CELLS, "--birth 1 --death 0 -p x=1 --free x --snapshots --initial 'poisson(x)'", 2),
        ("t,n\n1,4\n3,9\n", f"{ARRIVALS} --initial 1 --t0 -1", 2),
        ("t,A\n0,9\n1,6\n2,3\n", CHAIN + " --initial A=9", math.log(15 / 9)),
        ("t,dead\n1,3\n2,6\n", CHAIN + " --observe dead=B --initial A=9 --t0 0", math.log(15 / 9)),
        ("t,A\n1,3\n", CHAIN + " --initial 'A=poisson(6),B=0' --t0 0", math.log(2)),
    ],
)
def test_the_estimate(fit, table, flags, estimate):
    assert fit(table, flags)["estimate"].item() == pytest.approx(estimate, rel=1e-3)


def test_a_forecast_and_a_figure_of_a_network(fit, tmp_path):
    rows = fit("t,A,B\n0,9,0\n1,6,3\n2,3,6\n", f"{CHAIN} --forecast 3 --plot fit.svg")
    means = dict(zip(rows["species"], rows["mean"], strict=True))
    assert means == pytest.approx({"A": 1.8, "B": 7.2}, rel=1e-3)
    assert "hidden count" in (tmp_path / "fit.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--observe 'poison(n)'", "--observe: 'poison(n)' is not a law"),
        ("--observe 'binomial(n, q)'", "add -p q=VALUE"),
        ("--observe n n", "--observe: 'n' has no ="),
        ("--observe seen=n", "--observe: no column is headed 'seen'"),
        ("--t0 0", "Give --initial"),
        ("--t0 soon --initial 1", "--t0: 'soon'"),
    ],
)
def test_a_mistake_is_named_by_its_flag(fit, flags, message):
    assert message in fit("t,n\n1,4\n3,9\n", f"{ARRIVALS} {flags}", status=2)
