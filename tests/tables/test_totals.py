import pytest

from eigenstep import InputError
from eigenstep.tables.parameter_table import read_table

SITES = "site,R,N\npond,1.5,30\nlake,2,45\n"


def read(folder, text, **options):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    return read_table(folder / "t.csv", ["R", "N"], **options)


def remarks(table):
    return " ".join(note for note in table.notes if "carried as a label" not in note)


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{SITES}{closing}\n"
            for closing in (
                "Total,3.5,75",
                "GRAND TOTAL:,1.75,75",
                "Spolu,,75",
                "Итого,-,75",
                "Média,1.8,38",
                "Mean of both ponds,1.75,37.5",
                ",3.5,75",
                ",1.75,37.5",
                "Sum,3.5,75\n\nMean,1.75,37.5\nSD,0.35,10.6\nMax,2,45",
            )
        ),
        "R,N\n1.5,30\n2,45\nTotal,75\n",
        ",R,N\n0,1.5,30\n1,2,45\nTotal,3.5,75\n",
        "site,R,N\nTotal,3.5,75\npond,1.5,30\nlake,2,45\n",
        "site,R,N\npond,1.5,30\nSubtotal,1.5,30\nlake,2,45\nSubtotal,2,45\nTotal,3.5,75\n",
        "region,site,R,N\nnorth,pond,1.5,30\nnorth,lake,2,45\nnorth,total,3.5,75\n",
    ],
)
def test_a_summary_is_left_out_with_a_note(tmp_path, text):
    table = read(tmp_path, text)
    assert table.numbers == {"R": [1.5, 2], "N": [30, 45]}
    assert "is left out" in remarks(table)


@pytest.mark.parametrize(
    ("text", "noted"),
    [
        ("R\n1\n2\n3\n", True),
        ("site,R\na,1\nb,2\nc,3\n", True),
        ("site,R\na,1\nb,2\nMedia,3\n", True),
        ("site,R\na,1\nb,2\nMean Creek,3\n", True),
        ("site,R\na,1\nb,2\nAll Saints,3\n", True),
        ("R,remark\n1,dry\n2,wet\n3,\n", True),
        ("site,R\na,1\nb,2\n,7\n", True),
        ("site,R\na,1\nb,2\nOverall,1.7\n", True),
        ("site,R,remark\na,1,dry\nb,2,wet\nc,3,total loss\n", True),
        ("site,R,N\na,1,30\nb,2,40\nSummit,3,50\n", False),
        ("case,R\nlow,1\naverage,2\nhigh,3\n", True),
        ("case,R\nmin,1\nmax,4\nmean,2\n", False),
        ("site,R\na,2\nb,2\nc,2\n", False),
    ],
)
def test_a_real_point_is_kept(tmp_path, text, noted):
    table = read(tmp_path, text)
    assert table.lines == [2, 3, 4]
    assert ("kept as a point" in remarks(table)) == noted


def test_the_mean_of_each_group_is_left_out(tmp_path):
    table = read(tmp_path, "site,R\na,1\nb,2\nMean,1.5\nc,4\nd,6\nMean,5\n")
    assert table.numbers == {"R": [1, 2, 4, 6]}


def test_a_total_that_does_not_add_up_is_refused_unless_verbatim(tmp_path):
    with pytest.raises(InputError, match=r"line 4: the row 'Total'.*verbatim"):
        read(tmp_path, f"{SITES}Total,9,9\n")
    table = read(tmp_path, f"{SITES}Total,9,9\n", verbatim=True)
    assert (table.numbers["R"], remarks(table)) == ([1.5, 2, 9], "")


def test_a_block_of_statistics_is_left_out(tmp_path):
    block = "Mean,1.75,37.5\nSD,0.35,10.6\nStd. error,0.25,7.5\nVariance,0.125,112.5\n"
    table = read(tmp_path, f"{SITES}{block}CV,0.20,0.28\nRange,0.5,15\nn,2,2\n")
    assert table.numbers == {"R": [1.5, 2], "N": [30, 45]}


def test_an_unknown_row_under_a_summary_is_noted(tmp_path):
    table = read(tmp_path, f"{SITES}Mean,1.75,37.5\nQ1,1.6,34\nQ3,1.9,41\n")
    assert table.lines == [2, 3, 5, 6]
    assert remarks(table).count("follows a summary") == 2


def test_compass_points_are_sites(tmp_path):
    assert read(tmp_path, "site,R\nW,1\nS,3\nN,2\nSE,1\n").lines == [2, 3, 4, 5]


@pytest.mark.parametrize("name", ["N", "Var ", "Range "])
def test_sites_named_like_a_statistic_can_be_summed_up(tmp_path, name):
    table = read(tmp_path, f"site,R\n{name}1,1\n{name}2,3\n{name}3,2\nMean,2\nSD,1\n")
    assert table.lines == [2, 3, 4]


def test_too_many_subtotals_are_refused_as_such(tmp_path):
    with pytest.raises(InputError, match="limit of 200 such rows"):
        read(tmp_path, "site,R\n" + "a,1\nb,2\nSubtotal,3\n" * 201)
