"""Tables in which the column that a heading suggests may not be the one that is meant."""

import io

import pandas as pd
import pytest

import eigenstep as es
from eigenstep.cli import main
from eigenstep.config.fit_loading import fit_notes
from eigenstep.errors import InputError
from eigenstep.tables.counts.reading import read_counts
from fitting import loaded, model

CELLS = {"snapshots": True}
GENE = CELLS | {"columns": {"n": "FOS"}}
TWO_SITES = "t,n,{0} 0,20,{1} 1,3,{2} 2,22,{1} 3,5,{2} 4,19,{1} 5,4,{2}"
NUMBERED = "Cells,t,n " + " ".join(f"{cell},1,{7 * cell % 5}" for cell in range(9))


@pytest.fixture(params=["csv", "xlsx", "frame"])
def read(request, tmp_path):
    def read(rows, **options):
        """Spaces separate the rows."""
        text, path = rows.replace(" ", "\n"), tmp_path / f"a.{request.param}"
        frame = pd.read_csv(io.StringIO(text))
        if request.param == "xlsx":
            frame.to_excel(path, index=False)
        elif request.param == "csv":
            path.write_text(text)
        return read_counts(frame if request.param == "frame" else path, **options)

    return read


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "options", "fix"),
    [
        ("Year,COUNT,n 1,12,3 2,15,4 3,9,3", {}, {"n": "COUNT"}),
        ("Year,Moose,N 1,12,3 2,NA,4 3,9,3", {}, {"n": "Moose"}),
        ("t,n,meanCount 1,3,12 2,4,9", {}, {"n": "meanCount"}),
        ("Year,Population,n 1,120,3 2,150,4 3,90,3", {}, {"n": "Population"}),
        ("Year,Colony_size,Count 1,120,3 2,150,4", {}, {"n": "Colony_size"}),
        ("day,I,N 0,3,763 1,8,763 2,26,763", {}, {"n": "I"}),
        ("day,S,I,N 0,9,3,12 1,8,5,13 2,6,8,14", {}, {"n": "S"}),
        ("day,Sick,Individuals 0,3,50 1,8,50", {}, {"n": "Sick"}),
        ("t,Copies,n,count 1,4,1,1 1,9,2,1", CELLS, {"n": "Copies"}),
        ("Year,Count,T 2001,3,14.5 2002,8,12.1 2003,6,15", {}, {"t": "Year"}),
        ("t,Date,n 1,2020-01-01,3 2,2020-01-02,8 3,2020-01-09,6", {}, {"t": "Date"}),
        ("t,FOS,Count 1,3,900 1,8,700 1,20,950", GENE, {"n": "FOS", "count": None}),
        ("t,FOS,count 1,3,9 1,8,7 1,2,12", GENE, {"n": "FOS", "count": None}),
        ("t,n,count 1,3,900 1,8,700 1,5,950", CELLS, {"count": None}),
        ("t,n,count 1,3,9 1,3,7 1,4,8", CELLS, {"count": None}),
        ("t,n,cells 1,3,2 1,0,5 1,8,17", CELLS, {"count": None}),
        ("t,n,cells 1,3,1 2,0,2 3,8,3", CELLS, {"count": None}),
        ("cells,t,n 7,1,1 2,1,3 11,1,8", CELLS, {"count": None}),
        ("t,n,nCells 1,3,3 1,0,3 1,8,3", CELLS, {"count": None}),
        (TWO_SITES.format("Lokalita", "a", "b"), {}, {"series": "Lokalita"}),
        (TWO_SITES.format("Becken", 1, 2), {}, {"series": "Becken"}),
        (TWO_SITES.format("SITE", "a", "b"), {}, {"series": "SITE"}),
        (TWO_SITES.format("plot_id", 1, 2), {}, {"series": "plot_id"}),
        (TWO_SITES.format("SurveySite", 1, 2), {}, {"series": "SurveySite"}),
        (TWO_SITES.format("Dose", "low", "high"), {}, {"series": "Dose"}),
        ("Patient,t,n 1,0,5 1,1,6 2,2,70 2,3,80", {}, {"series": "Patient"}),
        ("Year,Snow_geese,n 1,120,3 2,150,4 3,90,3", {}, {"n": "Snow_geese"}),
        ("t,n,Quadrats 5,0,40 5,1,35 5,2,14", CELLS, {"count": "Quadrats"}),
        ("t,count,n 5,0,400 5,1,190 5,2,140 5,3,100", CELLS, {"n": "count", "count": "n"}),
        ("t,count,n 5,1,5 5,2,22 5,3,17 5,4,2", CELLS, {"n": "count", "count": "n"}),
        ("t,n,count 1,3,5400 2,8,3100 3,5,4800", CELLS, {"count": None}),
        ("t,n,Fraction 5,0,0.5 5,1,0.3 5,2,0.2", CELLS, {"count": None}),
        ("SiteName,t,n a,0,5 b,1,6 a,2,7 b,3,8", {}, {"series": "SiteName"}),
        ("Wood,t,n a,0,5 a,1,6 b,2,70 b,3,80", {}, {"series": "Wood"}),
        ("Series,t,n ,0,5 ,1,6", {}, {"series": None}),
        ("series,t,n NA,1,5 NA,1,6", CELLS, {"series": None}),
    ],
)
def test_a_doubt_names_a_fix_that_settles_it(read, rows, options, fix):
    counts = read(rows, **options)
    assert f"columns={fix}" in counts.doubts[0]
    assert counts.doubts[0] in counts.notes
    settled = read(rows, **options | {"columns": fix, "time_unit": "day"})
    assert not any(f"columns={fix}" in doubt for doubt in settled.doubts)


@pytest.mark.parametrize(
    ("rows", "options", "words", "confirmed"),
    [
        ("t,S,I,R,N 0,9,1,0,10 1,7,2,1,10 2,4,4,2,10", {}, "sum of 'S', 'I', 'R'", {"n": "N"}),
        (
            "series,t,new,ill,fit,n a,0,5,1,9,10 a,1,2,3,7,10 b,0,1,2,6,8 b,1,4,5,3,8",
            {},
            "sum of 'ill', 'fit'",
            {"n": "n"},
        ),
        (NUMBERED, CELLS, "number the cells.*'count': None", {"count": "Cells"}),
        ("cells,t,n AAC,1,2 GTA,1,5", CELLS, "'count': None", {"count": None}),
    ],
)
def test_a_reading_that_is_almost_surely_wrong_must_be_confirmed(
    read, rows, options, words, confirmed
):
    with pytest.raises(InputError, match=words):
        read(rows, **options)
    assert read(rows, **options, columns=confirmed).n.size


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ("t,n,Temperature,Observer,density 0,3,12,Jo,0.3 1,8,15,Al,0.8 2,4,9,Jo,0.4", {}),
        ("t,Year,n,Site 0,2001,3,a 1,2002,8,a 3,2004,6,a", {}),
        ("t,n,share_of_population_ill 0,3,0.5 1,8,0.5 2,4,0.25", {}),
        ("no,t,n 1,0,3 2,1,8 3,5,6", {}),
        ("Year,Males,Females,Count 1,3,4,7 2,5,9,14", {}),
        ("t,n,count 1,0,400 1,1,250 1,2,30 1,9,1", CELLS),
        ("count,n,t 40,0,1 25,1,1 3,2,1", CELLS),
        ("t,n,count 1,2,3 1,0,40 1,1,25", CELLS),
        ("t,n,count " + " ".join(f"1,{n},{n + 1}" for n in range(9)), CELLS),
        ("t,FOS,count 1,0,40 1,1,25 1,2,3", GENE),
        ("Well,t,n 1,1,4 1,1,4 2,1,0 2,1,3", CELLS),
        ("cell_id,t,n 1,1,4 2,1,4 3,1,0", CELLS),
    ],
)
def test_a_plain_table_raises_no_doubt(read, rows, options):
    assert read(rows, **options).doubts == ()


def test_a_rival_far_to_the_right():
    data = {"t": [0, 1], "n": [3, 4]} | {f"x{k}": 0.5 for k in range(50)} | {"Count": [12, 9]}
    assert "'n': 'Count'" in read_counts(data).doubts[0]


@pytest.mark.parametrize(
    ("heading", "words"),
    [("K", "parameter K comes"), ("Gamma (1/day)", "parameter gamma comes"), ("N", "read as n")],
)
def test_a_column_named_like_a_parameter(heading, words):
    data = {"t": [0, 1], "Count": [1, 1], heading: [3, 3]}
    (doubt,) = read_counts(data, parameters=["K", "gamma", "N"]).doubts
    assert words in doubt


def test_doubts_reach_the_user_by_every_route(tmp_path, capsys):
    text, path = "t,n,Count,a\n0,2,12,0.5\n1,5,9,0.5\n", tmp_path / "counts.csv"
    said = [" ".join(fit_notes(loaded(tmp_path, text, models={"m": model()})))]
    process = es.rates("a", "0", parameters={"a": 1})
    for call in (lambda: es.fit(process, path, ["a"]), lambda: es.log_likelihood(process, path)):
        with pytest.warns(UserWarning, match="The column") as caught:
            call()
        said.append(" ".join(str(each.message) for each in caught))
    command = ["fit", str(path), "-p", "a=1", "--free", "a", "--no-intervals"]
    for birth, death, status in (("a", "0", 0), ("0", "a*n", 2)):  # n cannot rise in the second
        assert main([*command, "--birth", birth, "--death", death]) == status
        said.append(capsys.readouterr().err)
    for words in said:
        assert words.count("If 'Count' holds them") == words.count("parameter a comes") == 1
