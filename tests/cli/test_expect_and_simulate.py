"""The commands `expect` and `simulate`, and the output that they share."""

import math

import pandas as pd
import pytest

import eigenstep as es
from eigenstep.cli import main
from eigenstep.cli.output import supported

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


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.9999999999, 2e-9, "1.00000000"),
        (3.5e-9, 2e-9, "< 6e-09"),
        (-3.2e-8, 2e-9, "-3e-08"),
        (1.23456e20, 2e16, "1.235e+20"),
    ],
)
def test_supported_digits(value, error, text):
    assert supported(value, error) == text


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
