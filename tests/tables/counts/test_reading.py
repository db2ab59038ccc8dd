"""Counts from files, DataFrames and mappings."""

import datetime
import math
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.tables.counts.reading import read_counts


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return read_counts(tmp_path / "a.csv", **options)

    return read


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("T,N\n2.5,1200\n-1,3\n", None),
        ("Survey\n\nt;n\n-1;3\n2,5;1 200\n", None),
        ("Year,Count\n-1,3\n2.5,1200\n", "'Year' as t and 'Count' as n"),
        ("t,n\n-1,3\n0,NA\n1,—\n2,\n2.5,1200\n", "3 missing counts: lines 3, 4, 5 of a.csv"),
        ("t,n\n-1,3\n2.5,1200\nSource: us,\n", "1 missing count: line 4"),
        ("t,n\n-1,3\n2.5,1200\nTotal,1203\nMax,1200\n", "summary: lines 4, 5"),
        ("series,t,n\na,-1,3\na,2.5,1200\nTotal,1.5,1203\n", "summary: line 4"),
        ("series,t,n\na,-1,3\na,2.5,1200\nTotal,-1,3\nTotal,2.5,1200\n", "summary: lines 4, 5"),
        ("series,t,n\nAll sites,-1,3\na,-1,3\na,2.5,1200\n", "summary: line 2"),
        ("who,t,n\nMax,-1,3\nMax,2.5,1200\nTotal,,1203\n", "summary: line 4"),
        ("series,t,n\nb,-1,3\nb,2.5,1200\na,0,7\n", "single count, which adds nothing: 'a'"),
    ],
)
def test_one_series_in_many_forms(read, text, note):
    counts = read(text)
    assert (counts.t.tolist(), counts.n.tolist()) == ([-1, 2.5], [3, 1200])
    assert counts.series.tolist() == [0, 0]
    assert [note in said for said in counts.notes] == ([True] if note else [])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("t,n\n0,1\n1,-2\n", {}, "line 3 of a.csv, column 'n': '-2' is negative"),
        ("t,n\n0,1\n1,2.5\n", {}, "line 3 .* not a whole number"),
        ("t,n\n0,1\n1,2.000\n", {}, "line 3 .* ambiguous"),
        ("t,n\n0,1\n1,4/2\n", {}, "line 3 .* not a count"),
        ("t,n\n0,1\n1,1e13\n", {}, "line 3 .* past the limit"),
        ("t,n\n0,1\n,2\n", {}, "line 3 .* time is missing"),
        ("t,n\n0,1\n0,2\n", {}, "line 3 .* line 2 .* two counts at one time"),
        ("pond,t,n\na,0,1\nb,0,2\na,1,1\n", {}, "'series': 'pond'"),
        ("series,t,n\na,0,1\n,1,2\n", {}, "line 3 .* no name"),
        ("series,t,n\na,0,1\na,1,2\nTotal,1,9\n", {}, "line 4 .* does not match"),
        ("t,n\n0,1\n", {}, "nothing to fit"),
        ("t,n\n0,NA\n", {}, "nothing to fit"),
        ("t,n\ninf,1\n", {}, "Set snapshots=True"),
        ("t,n\n-1,1\n", {"snapshots": True}, "line 2 .* negative"),
        ("t,n,count\n1,1,0\n", {"snapshots": True}, "nothing to fit"),
        ("Year,Females\n0,1\n", {}, "'Year', 'Females'.*columns"),
        ("Rok,Samice\n0,1\n", {}, "'Rok', 'Samice'.*columns"),
        ("Year,Month,n\n0,1,1\n", {}, "'Year', 'Month' could hold"),
        ("t,N (thousands)\n0,1\n", {}, "scaled"),
        ("t,Females\n0,1\n", {"columns": {"n": "Femles"}}, "Did you mean 'Females'"),
        ("t,n\n0,1\n", {"columns": {"Year": "t"}}, "unknown key 'Year'"),
        ("t,n\n0,1\n", {"time_unit": "moon"}, "time_unit: unknown unit 'moon'"),
    ],
)
def test_errors_name_the_key_and_the_place(read, text, options, message):
    with pytest.raises(InputError, match=f"^birds: .*{message}"):
        read(text, key="birds", **options)


def test_snapshots(read):
    counts = read("t,n,count\nstationary,2,5\n1,3,0\nInf,2,1\n0,4,2\n,Total,8\n", snapshots=True)
    assert counts.t.tolist() == [0, math.inf, math.inf]
    assert (counts.n.tolist(), counts.cells.tolist()) == ([4, 2, 2], [2, 5, 1])
    assert list(counts.rows) == [f"line {line} of a.csv" for line in (5, 2, 4)]


def test_unused_columns_that_may_matter_get_a_note(read):
    assert "'series': 'Site'" in read("Site,t,n\na,0,1\na,1,2\nb,2,9\n").notes[0]
    assert "'count': 'seen'" in read("t,n,seen\n1,0,12\n", snapshots=True).notes[0]


def test_a_word_alone_drops_no_count(read):
    assert len(read("series,t,n\nTotal Creek,0,5\nTotal Creek,1,9\na,0,5\na,1,6\n").n) == 4
    assert len(read("t,n,method\n0,4,guess\n1,5,total count\n2,6,guess\n").n) == 3


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    days = [datetime.date(2020, 2, day) for day in (8, 1, 3)]
    for row in [("Robins",), ("Seen", "Hens"), *zip(days, (5, 3, "-"), strict=True), ("Sum", 8)]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    counts = read_counts(tmp_path / "a.xlsx", columns={"t": "seen", "n": "Hens"}, time_unit="weeks")
    assert (counts.t.tolist(), counts.n.tolist()) == ([0, 1], [3, 5])
    assert counts.rows[0] == "row 4 of sheet 'Sheet' of a.xlsx"


@pytest.mark.parametrize("dtype", ["Int64", "Float64", "float", "object", "string", "category"])
def test_frames_of_any_type(dtype):
    n = pd.Series([5, None, 3], dtype="Int64").astype(dtype).array
    counts = read_counts(pd.DataFrame({"n": n}, index=pd.Index([1991, 1990, 1989], name="Year")))
    assert (counts.t.tolist(), counts.n.tolist()) == ([1989, 1991], [3, 5])
    assert counts.rows[0] == "row 1989 of the DataFrame"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (None, "not a table"),
        ({}, "no rows"),
        ({"t": [0, 1], "n": [1]}, "differ in length"),
        ({"t": [0, 1], "n": np.ones((2, 2))}, "flat list"),
        ({"t": [0, 1], "n": [True, False]}, "not a count"),
        ({"t": [0, 1], "n": [1, math.inf]}, "row 1 .* past the limit"),
        ({"t": range(limits.POINTS + 1), "n": 1}, "past the limit"),
        (pd.DataFrame({"t": [0, 1], "n": [1, -1]}, index=["a", "b"]), "row 'b' .* -1 is negative"),
    ],
)
def test_bad_data_in_memory(data, message):
    with pytest.raises(InputError, match=message):
        read_counts(data)


@given(
    st.dictionaries(
        st.tuples(st.sampled_from("ab"), st.floats(-1e6, 1e6)), st.integers(0, limits.STATE)
    ),
    st.randoms(),
    st.sampled_from(",;\t"),
)
def test_a_shuffled_file_and_its_frame_give_the_rows_back(tmp_path_factory, seen, random, sep):
    seen |= {(name, t): 1 for name in "ab" for t in (2e6, 3e6 + 0.5)}
    rows = sorted((*where, n) for where, n in seen.items())
    frame = pd.DataFrame(random.sample(rows, len(rows)), columns=["series", "t", "n"])
    path = tmp_path_factory.mktemp("counts") / "a.csv"
    frame.to_csv(path, sep=sep, decimal="," if sep == ";" else ".", index=False)
    for counts in map(read_counts, (path, frame, frame.to_dict("list"))):
        names = [counts.names[index] for index in counts.series]
        assert list(zip(names, counts.t, counts.n, strict=True)) == rows


CELLS = st.one_of(
    st.none(),
    st.floats(),
    st.integers(),
    st.dates(),
    st.text("0123456789-/.,: eTa", max_size=11),
    st.sampled_from(["Total", "inf", "NA", 1, 2]),
)


@given(st.lists(st.tuples(CELLS, CELLS, CELLS), max_size=5), st.booleans())
def test_any_cells_give_counts_or_an_input_error(rows, snapshots):
    data = dict(zip(("t", "n", "series"), zip(*rows, strict=True), strict=False))
    try:
        counts = read_counts(data, snapshots=snapshots, time_unit="day")
    except InputError:
        return
    assert (counts.n >= 0).all()
    assert not np.isnan(counts.t).any()


def test_the_reader_loads_without_pandas():
    code = "import sys, eigenstep.tables.counts.reading; assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
