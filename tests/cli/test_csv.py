"""No text in a CSV runs as a formula in a spreadsheet."""

import csv
import io
from argparse import Namespace

import numpy as np
import pandas as pd
import pytest

from eigenstep.cli import main
from eigenstep.cli.output import Answer, write


@pytest.mark.parametrize("dtype", [object, str])
@pytest.mark.parametrize(
    ("text", "written"),
    [
        *((text, f"'{text}") for text in ("=CMD()", "+A1", "-1+A1", "@SUM(1)", " =1", "\tx")),
        *((text, text) for text in ("-1", "+2.5", "-1e-3", "a=b", "north")),
        ("a\r=CMD()", "a\n=CMD()"),
    ],
)
def test_headings_and_cells(capsys, dtype, text, written):
    columns = {text: np.array([text], dtype=dtype), "x": np.array([-np.inf]), "n": np.array([-1])}
    write(Answer(columns, list, [], {}), Namespace(output=None, format="csv"))
    rows = list(csv.reader(io.StringIO(capsys.readouterr().out, newline="")))
    assert rows == [[written, "x", "n"], [written, "-inf", "-1"]]


@pytest.mark.parametrize(
    ("suffix", "read", "name"),
    [("csv", pd.read_csv, "'=CMD()"), ("parquet", pd.read_parquet, "=CMD()")],
)
def test_the_series_of_a_forecast(tmp_path, suffix, read, name):
    (data := tmp_path / "a.csv").write_text("series,t,n\n=CMD(),-3,0\n=CMD(),-2,4\n")
    process = ["--birth", "a", "--death", "0", "-p", "a=1", "--free", "a"]
    output = tmp_path / f"ahead.{suffix}"
    assert main(["fit", str(data), *process, "--forecast", "1", "-o", str(output)]) == 0
    assert read(output)["series"].tolist() == [name]
