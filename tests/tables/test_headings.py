import pytest

from eigenstep import InputError
from eigenstep.tables.parameter_table import read_table


def read(folder, text, **options):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    return read_table(folder / "t.csv", ["R", "N", "d", "gamma"], **options)


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(
    "title",
    [
        *("d (1/day)", "d [1/day]", "d, 1/day", "d/day", "d / day", "d(1/d)", "D (сут⁻¹)"),
        *("dPerDay", "d (per century)", "d (1/millisecond)"),
        *("d per day", "d_per_day", "d in 1/day", "d 1/h", "d day⁻¹", "d day^-1", "d\n(1/day)"),
    ],
)
def test_a_unit_is_read_past_with_a_note(tmp_path, title, delimiter):
    table = read(tmp_path, f'site{delimiter}"{title}"\nD (north){delimiter}0.2\n')
    assert table.numbers == {"d": [0.2]}
    assert any("is read as d" in note for note in table.notes)


@pytest.mark.parametrize(
    ("title", "message"),
    [
        ("d (%)", "multiples"),
        ("d %", "multiples"),
        ("N (thousands)", "multiples"),
        ("N (x1000)", "multiples"),
        ("d (10⁻³/day)", "multiples"),
        ("d (per 1000)", "multiples"),
        *(
            (f"d ({unit})", "multiples")
            for unit in ("per cent", "per mille", "Prozent", "E-3", "ppm")
        ),
        *(
            (f"N ({unit})", "multiples")
            for unit in ("'000", "000s", "billions", "Tausend", "tisíce")
        ),
        ("death rate (d)", "could be the parameter d"),
        ("death rate d (1/day)", "could be the parameter d"),
        ("capacity (N)", "could be the parameter N"),
        ("d täglich", "could be the parameter d"),
        ("d (sd)", "could be the parameter d"),
        ("d/R", "Did you mean 'd'"),
        ("gama (1/day)", "could be the parameter gamma"),
        ("d (1/day);d (1/year)", "twice"),
    ],
)
def test_a_heading_in_doubt_is_refused(tmp_path, title, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"R;{title}\n1;2\n")


def test_a_unit_cut_off_by_the_delimiter_is_refused(tmp_path):
    with pytest.raises(InputError, match="a comma cut off"):
        read(tmp_path, "d, 1/day,N,area\n0.2,30,7\n")


@pytest.mark.parametrize("title", ["rain (mm/d)", "age (d)", "area (ha)", "R (sd)", "N_obs", "ID"])
def test_other_headings_stay_labels(tmp_path, title):
    table = read(tmp_path, f"R,{title}\n1,2\n")
    assert (table.numbers, table.labels) == ({"R": [1]}, {title: ["2"]})


def test_a_rate_under_another_name_is_pointed_out(tmp_path):
    (note,) = read(tmp_path, "R,N,gamma,mortality (1/day)\n1,2,3,4\n").notes
    assert "does not set d" in note


@pytest.mark.parametrize("title", ["N (census)", "N source"])
def test_a_column_of_words_is_a_label(tmp_path, title):
    assert read(tmp_path, f"R,{title}\n1,Smith 2019\n").labels == {title: ["Smith 2019"]}


def test_verbatim_headings(tmp_path):
    assert read(tmp_path, "R,d (1/day)\n1,2\n", verbatim=True).labels == {"d (1/day)": ["2"]}
