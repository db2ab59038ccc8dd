"""A message about reading counts gives its fix as the user would type it."""

import ast
import shlex

import pytest
import yaml

import eigenstep as es
from eigenstep.cli import main
from eigenstep.tables.routes import ConfigKeys, Flags, Keywords
from fitting import loaded

PROCESS = ["--birth", "a", "--death", "0", "-p", "a=1", "--free", "a", "--no-intervals"]


@pytest.mark.parametrize(
    ("text", "keyword", "flag", "key"),
    [
        (
            "Pond no,t,n\na,0,1\nb,0,2\na,1,1\n",
            "columns={'series': 'Pond no'}",
            "--columns 'series=Pond no'",
            "data: {path: ..., columns: {series: Pond no}}",
        ),
        (
            "t,n\n2020-01-05,1\n2020-02-01,2\n",
            "time_unit='day'",
            "--time-unit day",
            "data: {path: ..., time_unit: day}",
        ),
        ("t,n\n1,1\n1,2\n", "snapshots=True", "--snapshots", "`snapshots: true` beside `data:`"),
        (
            "t,n\n0,\x01\n",
            "encoding='cp1250'",
            "--encoding cp1250",
            "data: {path: ..., encoding: cp1250}",
        ),
    ],
)
def test_each_route_has_its_own_spelling(tmp_path, capsys, text, keyword, flag, key):
    with pytest.raises(es.InputError) as config:
        loaded(tmp_path, text)
    with pytest.raises(es.InputError) as python:
        es.log_likelihood(es.rates("1", "n"), tmp_path / "counts.csv")
    assert main(["fit", str(tmp_path / "counts.csv"), *PROCESS]) == 2
    assert key in str(config.value)
    assert keyword in str(python.value)
    assert flag in capsys.readouterr().err


@pytest.mark.parametrize("heading", ["Count", "No", "2015", "Eva's, all: #1", "Počet (ks)"])
def test_a_fix_can_be_pasted_and_keeps_the_columns_given(heading):
    python, flags, config = (
        route.columns(n=heading, count=None)
        for route in (
            Keywords(named={"t": "Year"}),
            Flags(named={"t": "Year"}),
            ConfigKeys("data", named={"t": "Year"}),
        )
    )
    columns = {"t": "Year", "n": heading, "count": None}
    assert ast.literal_eval(python.removeprefix("columns=")) == columns
    assert shlex.split(flags) == ["--columns", "t=Year", f"n={heading}", "count=none"]
    assert yaml.safe_load(config)["data"]["columns"] == columns


@pytest.mark.parametrize("pair", ["series=none", "series="])
def test_a_flag_can_ignore_a_column(tmp_path, capsys, pair):
    (tmp_path / "a.csv").write_text("series,t,n\na,0,0\nb,2,8\n")
    assert main(["fit", str(tmp_path / "a.csv"), *PROCESS, "--columns", pair]) == 0
    assert capsys.readouterr().out.split()[3:5] == ["a", "4"]
