"""`eigenstep fit`, on a Poisson process, whose fit has a closed form."""

import io

import pandas as pd
import pytest
from scipy import stats

from eigenstep.cli import fit, main


@pytest.fixture
def command(tmp_path):
    (data := tmp_path / "counts.csv").write_text("Year,Seen\n2000,0\n2001,3\n2003,9\n2005,20\n")
    process = ["--birth", "a", "--death", "d*n", "-p", "a=1", "d=0"]
    return ["fit", str(data), *process, "--columns", "t=Year", "n=Seen", "--free", "a"]


def test_estimates_and_progress(command, capsys, monkeypatch):
    monkeypatch.setattr(fit, "_PATIENCE", 0)
    assert main(command) == 0
    out, err = capsys.readouterr()
    assert out.split()[5:8] == ["a", "4", "0.894"]
    assert "likelihoods so far" in err
    assert "AIC" in err


def test_csv_keeps_the_reasons(command, capsys):
    assert main([*command, "--bounds", "a=0.5:3", "--format", "csv"]) == 0
    row = pd.read_csv(io.StringIO(capsys.readouterr().out)).iloc[0]
    assert row["estimate"] == row["high"] == 3
    assert "at its bound, 3." in row["reason"]


def test_forecast_and_plot(command, tmp_path):
    table, figure = tmp_path / "ahead.parquet", tmp_path / "fit.svg"
    assert main([*command, "--forecast", "2007", "-o", str(table), "--plot", str(figure)]) == 0
    row = pd.read_parquet(table).iloc[0]
    assert (row["low"], row["high"]) == stats.poisson(8, loc=20).interval(0.95)
    assert row["high_with_uncertainty"] > row["high"]
    assert "uncertainty" in figure.read_text()


def test_derived_quantities_and_residuals(command, capsys):
    assert main([*command, "--derived", "wait=1/a", "--format", "csv"]) == 0
    rate, wait = pd.read_csv(io.StringIO(capsys.readouterr().out)).itertuples()
    assert (wait.parameter, wait.low) == ("wait", pytest.approx(1 / rate.high, rel=1e-4))
    assert main([*command, "--residuals", "--format", "csv"]) == 0
    rows = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert rows["mean"].tolist() == pytest.approx([4, 11, 17], rel=1e-4)
    assert main([*command, "--derived", "wait=1/q"]) == 2
    assert main([*command, "--residuals", "--forecast", "2007"]) == 2


@pytest.mark.parametrize(
    "flags", [["--bounds", "a=3"], ["--initial", "2"], ["--level", "95"], ["--forecast", "3"]]
)
def test_bad_flags(command, flags, capsys):
    assert main([*command, *flags]) == 2
    assert not capsys.readouterr().out
