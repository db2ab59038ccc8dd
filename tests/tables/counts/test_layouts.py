"""Tables as they are kept give the counts of their long form, and a refusal names the option."""

import csv
import io
import math

import openpyxl
import pandas as pd
import pytest

import eigenstep as es
from eigenstep.errors import InputError
from eigenstep.inference.counts import Design
from eigenstep.tables.counts.reading import read_counts
from eigenstep.tables.routes import ConfigKeys, Flags

INF = math.inf
SITES = [("N", 2015, 12, 1), ("N", 2016, 15, 1), ("S", 2015, 4, 1), ("S", 2016, 7, 1)]
KEYED = [("a / 1", 0, 2, 1), ("a / 1", 1, 5, 1), ("a / 2", 0, 3, 1), ("a / 2", 1, 4, 1)]
KEYED += [("b / 1", 0, 2, 1), ("b / 1", 1, 6, 1)]
KEYS = "Strain,Jar,Day,Count\na,1,0,2\na,1,1,5\na,2,0,3\na,2,1,4\nb,1,0,2\nb,1,1,6\n"
HISTOGRAM = [("", INF, 0, 41), ("", INF, 1, 49), ("", INF, 2, 7)]
CELLS, REPEATS = {"snapshots": True}, {"design": Design(has_repeats=True, has_start=True)}
BY_SERIES, BY_TIMES = {"wide": "series"}, {"wide": "times"}
FORMS = [
    ("Year,N,S\n2015,12,4\n2016,15,7\n", BY_SERIES, SITES),
    (
        "Year,N,S,Total,Mean,SD,Temp,Notes\n2015,12,4,16,8,5.7,11,wet\n2016,15,7,22,11,5.7,9,\n"
        "2017,,NA,,,,8,\nTotal,27,11,38,19,,,\n",
        BY_SERIES,
        SITES,
    ),
    (
        "Day,Strain,1,2\n0,a,2,3\n1,a,5,4\n0,b,2,\n1,b,6,\n",
        BY_SERIES,
        KEYED,
    ),
    (",N,S\n2015,12,4\n2016,15,7\n", BY_SERIES, SITES),
    ("Site,2015,2016\nN,12,15\nS,4,7\n", BY_TIMES, SITES),
    (
        "Site,Area,X2015,X2016,Total,Notes\nN,1.5,12,15,27,\nS,2,4,7,11,dry\nTotal,3.5,16,22,38,\n"
        "Max,2,12,15,27,\n",
        BY_TIMES,
        SITES,
    ),
    ("Strain,Jar,Day 0,Day 1\na,1,2,5\na,2,3,4\nb,1,2,6\n", BY_TIMES, KEYED),
    ("Strain,Jar,0,1\na,1,2,5\na,2,3,4\nb,1,2,6\n", BY_TIMES, KEYED),
    (
        "Strain,Jar,2020-03-01,2020-03-02\na,1,2,5\na,2,3,4\nb,1,2,6\n",
        BY_TIMES | {"time_unit": "day"},
        KEYED,
    ),
    (
        "30min,2 h,NaNmin\n1,5,NaN\n3,,NaN\n",
        CELLS | BY_TIMES | {"time_unit": "hour"},
        [("", 0.5, 1, 1), ("", 0.5, 3, 1), ("", 2, 5, 1)],
    ),
    (
        "cell,wild,mutant\n1,1,5\n2,3,\n",
        CELLS | BY_SERIES,
        [("mutant", INF, 5, 1), ("wild", INF, 1, 1), ("wild", INF, 3, 1)],
    ),
    (
        "mRNA,0 h,1 h\n0,9,2\n1,0,7\n",
        CELLS | BY_TIMES,
        [("", 0, 0, 9), ("", 1, 0, 2), ("", 1, 1, 7)],
    ),
    (KEYS, {"columns": {"series": ["strain", "jar"]}}, KEYED),
    (KEYS, {"columns": {"series": "strain,jar"}}, KEYED),
    ("mRNA,cells\n0,41\n1,49\n2,7\n", CELLS | {"columns": {"t": None}}, HISTOGRAM),
    ("mRNA,cells\n0,41\n1,49\n2,7\n", CELLS | {"columns": {"t": "none", "n": "mRNA"}}, HISTOGRAM),
    ("MYC\n5\n3\n", CELLS | {"columns": {"t": None}}, [("", INF, 3, 1), ("", INF, 5, 1)]),
    ("41,0\n49,1\n7,2\n", CELLS | {"columns": {"n": 2, "count": 1}}, HISTOGRAM),
    (
        "N,2015,12\nN,2016,15\nS,2015,4\nS,2016,7\n",
        {"columns": {"series": 1, "t": 2, "n": 3}},
        SITES,
    ),
    (
        "y.1,y.2\n3,2\nNA,NA\n1,NA\n",
        REPEATS,
        [("1", 0, 3, 1), ("1", 0, 2, 1), ("3", 0, 1, 1)],
    ),
    (
        "Site,Year,Visit,Count\nA,1,1,3\nA,1,2,2\nB,1,1,4\n",
        REPEATS,
        [("A", 1, 3, 1), ("A", 1, 2, 1), ("B", 1, 4, 1)],
    ),
]


def entries(counts):
    names = [counts.names[k] for k in counts.series]
    return list(zip(names, counts.t, counts.n, counts.cells, strict=True))


def saved(text, way, folder):
    path = folder / "a.csv"
    if way == "frame":
        has_header = not text.startswith(("41", "N,"))
        return pd.read_csv(io.StringIO(text), header=0 if has_header else None)
    if way == "workbook":
        book = openpyxl.Workbook()
        book.active.append(["Counts"])
        for row in csv.reader(io.StringIO(text)):
            book.active.append([int(cell) if cell.isdigit() else cell for cell in row])
        book.save(path := folder / "a.xlsx")
    elif way == "titled":
        path.write_text("Counts of 2015, by us\n\n" + text.replace(",", ";"), encoding="utf-16")
    else:
        path.write_text(text)
    return path


@pytest.mark.parametrize("way", ["plain", "titled", "workbook", "frame"])
@pytest.mark.parametrize(("text", "options", "expected"), FORMS)
def test_a_layout_gives_its_long_form(tmp_path, way, text, options, expected):
    assert entries(read_counts(saved(text, way, tmp_path), **options)) == expected


@pytest.mark.parametrize("way", ["plain", "titled", "workbook"])
@pytest.mark.parametrize(
    ("text", "options", "fix"),
    [
        (FORMS[0][0].replace("N,", "North,"), {}, "wide='series'"),
        (FORMS[0][0].replace("N,", "North,"), {"route": Flags()}, "--wide series"),
        (FORMS[4][0], {"route": ConfigKeys("data")}, "data: {path: ..., wide: times}"),
        ("0min,1min\n1,5\n3,2\n", CELLS, "wide='times'"),
        (KEYS, {}, "columns={'series': ['Strain', 'Jar']}"),
        (KEYS, {"route": Flags(), "columns": {"series": "Strain"}}, "series=Strain,Jar"),
        (KEYS, {"route": ConfigKeys("data")}, "{series: [Strain, Jar]}"),
        ("cell,n\n1,12\n2,7\n", CELLS, "columns={'t': None}"),
        ("41,0\n49,1\n7,2\n", CELLS | {"route": Flags()}, "--columns n=2 count=1"),
        ("y.1,y.2\n3,2\n1,0\n", {}, "observe='binomial(n, p)'"),
        ("y.1,y.2\n3,2\n1,0\n", BY_TIMES, "observe='binomial(n, p)'"),
        ("Site,Year,Visit,Count\nA,1,1,3\nA,1,2,2\nB,1,1,4\n", {}, "observe='binomial(n, p)'"),
        ("y.1,y.2\n3,2\n1,0\n", BY_TIMES | REPEATS, "Leave it out"),
        ("#DIV/0!,0\n4,1\n", CELLS | {"columns": {"n": 2, "count": 1}}, "'#DIV/0!' is"),
        ("Site,30 min,2 h\na,1,2\n", BY_TIMES, "time_unit='hour'"),
        ("Site,1 h,2\na,1,2\n", BY_TIMES, "'2' has no unit"),
        ("Site,2015,2016,2017b\na,1,2,3\n", BY_TIMES, "column 4 of the header in"),
        ("Site,2015,2016\na,1,2\nb,3,1O\n", BY_TIMES, "column '2016': '1O' is not a count"),
        ("Year,a,b\n1,1,2\n2,3,-1\n", BY_SERIES, "column 'b': '-1' is negative"),
        ("Year,a,a\n1,1,2\n2,3,1\n", BY_SERIES, "'a' stands twice"),
        ("Year,a,b\n1,1,2\n2,3,1\n", {"wide": "site"}, "Choose from: series, times"),
        ("x,a\n0,9\n1,5\n2,4\n3,1\n", CELLS | BY_SERIES, "columns={'n': 'x'}"),
    ],
)
def test_a_refusal_names_the_fix(tmp_path, way, text, options, fix):
    with pytest.raises(InputError) as error:
        read_counts(saved(text, way, tmp_path), **options)
    assert fix in str(error.value)


def test_samples_in_a_mapping_may_differ_in_size():
    counts = read_counts({0: [1, 2], 10: [5]}, snapshots=True, wide="times")
    assert entries(counts) == [("", 0, 1, 1), ("", 0, 2, 1), ("", 10, 5, 1)]


def test_numbers_that_are_left_out_are_a_doubt():
    counts = read_counts({"Site": ["a"], "before": [3], 1: [4], 2: [5]}, wide="times")
    assert "'before'" in counts.doubts[0]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("is_mapping", [False, True])
def test_visits_have_the_likelihood_of_their_long_form(is_mapping):
    model, law = es.reactions({"0 -> A": 1, "A -> 0": 1}), "binomial(n, 0.6)"
    wide = {"y.1": [3, 0], "y.2": [2, 1]}
    long = {"series": list("aabb"), "t": 0, "n": [3, 2, 0, 1]}
    observe = dict.fromkeys(wide, law) if is_mapping else law
    assert es.log_likelihood(model, wide, observe=observe, initial="poisson(3)") == pytest.approx(
        es.log_likelihood(model, long, observe=law, initial="poisson(3)")
    )
