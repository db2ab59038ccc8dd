"""The commands `expect` and `simulate`, and the output that they share."""

import math

import pandas as pd
import pytest

import eigenstep as es
from eigenstep.cli import main

POISSON = ["--birth", "5", "--death", "n"]


def test_a_table_shows_only_supported_digits(capsys):
    queue = ["--model", "mmc", "-p", "arrival=10", "service=1", "c=14"]
    assert main(["expect", "n >= c", *queue, "--times", "inf,0"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert rows == [
        ["t", "value", "error"],
        ["inf", "0.17413193", "1.2e-09"],
        ["0", "<", "1e-09", "1.0e-09"],
    ]


def test_solve_prints_a_value_below_its_error_as_a_bound(capsys):
    rare = ["--birth", "(6 - n)*0.1", "--death", "365*n*(n < 5)", "--max-state", "5"]

    def printed(*flags):
        assert main(["solve", *rare, "-t", "1", "-n", "5", *flags]) == 0
        out, err = capsys.readouterr()
        return out.splitlines()[1], err

    row, note = printed()
    assert " < " in row
    assert "--rtol" in note
    assert "<" not in printed("--format", "csv")[0]
    assert " 1.677611590" in printed("--rtol", "1e-6")[0]
    assert " -31.7188202 " in printed("--log")[0]
    assert main(["solve", *rare, "-t", "1", "-n", "5", "--log", "--tol", "1e-3"]) == 2


@pytest.mark.parametrize(("name", "read"), [("a.csv", pd.read_csv), ("a.parquet", pd.read_parquet)])
def test_files_keep_raw_numbers(tmp_path, name, read):
    path = tmp_path / name
    assert main(["expect", "n", *POISSON, "-t", "0:1:2", "inf", "-o", str(path)]) == 0
    assert read(path).t.tolist() == [0, 1, math.inf]
    assert read(path).value.tolist() == pytest.approx([0, 5 - 5 / math.e, 5], rel=1e-14)
    assert main(["simulate", *POISSON, "-t", "1", "2", "--paths", "3", "-o", str(path)]) == 0
    assert read(path).equals(es.simulate(es.rates("5", "n"), [1, 2], paths=3))


def test_refusals_set_the_exit_status(capsys):
    assert main(["expect", "1/n", *POISSON, "-t", "1"]) == 2
    assert main(["expect", "exp(n^2)", *POISSON, "-t", "1"]) == 3
    assert main(["simulate", *POISSON, "-t", "1", "--paths", "0"]) == 2
    assert "--paths: 0" in capsys.readouterr().err


def test_an_average_has_the_error_of_the_terms_that_cancel_in_it(tmp_path):
    path = tmp_path / "a.csv"
    flags = ["--average", *POISSON, "--initial", "5", "-t", "0", "1", "2", "-o", str(path)]
    assert main(["expect", "1000*n*(1 - 2*(t > 1))", *flags]) == 0
    assert pd.read_csv(path).value.tolist() == pytest.approx([5000, 5000, 0], abs=1e-8)
    assert pd.read_csv(path).error.tolist() == pytest.approx([5001e-9] * 3)
