import pytest

from eigenstep import InputError
from eigenstep.tables.cells import cell_number, cell_value
from eigenstep.tables.parameter_table import read_table

PLAIN = "mu1,N0,site\n0.001,1.75,Orléans\n2,-3,007\n"


def read(folder, content, **options):
    (folder / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(folder / "t.csv", ["mu1", "N0", "mu2"], **options)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace("mu1", "µ1").encode("cp1252"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace(",", ";").replace(".", ","),
        "sep=;\n" + PLAIN.replace(",", ";"),
        PLAIN.replace(",", " , ").replace("\n", " \n\n , ,\n"),
        "Rates of 2024, by site\nmu1\n\n" + PLAIN,
        PLAIN.replace("mu1,N0", "μ1,n0")
        .replace("-", "\u2212")
        .replace("0.001", "1E-03")
        .replace("1.75", "7/4"),
        'mu1,N0,site\n"0,001" ,"1,75",Orléans\n2,-3,007',
        ",mu1,N0,site,\n0,0.001,1.75,Orléans,\n1,2,-3,007,\n",
    ],
    ids=range(12),
)
def test_other_ways_to_write_the_same_table(tmp_path, content):
    table = read(tmp_path, content)
    assert table.numbers == {"mu1": [0.001, 2], "N0": [1.75, -3]}
    assert table.labels == {"site": ["Orléans", "007"]}


def test_one_column_with_decimal_commas_and_the_greek_code_page(tmp_path):
    assert read(tmp_path, "μ1\n1,5\n2\n".encode("cp1253")).numbers == {"mu1": [1.5, 2]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("mu1,N0\n1,2\n3,\n", "line 3, column N0: the cell is empty"),
        ("mu1,N0\n1,x\n", "line 2, column N0: 'x'"),
        ("mu1,N0\n1,5,2,5\n", "line 2: it has 4 cells"),
        ("mu1\tN0\n1,234\t2\n", "line 2, column mu1: '1,234' is ambiguous"),
        ("mu1;N0\n1.234;2\n", "ambiguous"),
        ("mu1;N0\n1.5;2,5\n", "ambiguous"),
        ("mu1,N00\n1,2\n", "Did you mean 'N0'"),
        ("mu1,μ1\n1,2\n", "twice"),
        ("mu1,tol\n1,2\n", "not a parameter"),
        ("1,2\n3,4\n", "no header"),
        ("mu1,N0\n", "no rows"),
        ('mu1,N0\n"1,2\n', "quotes"),
        (b"PK\x03\x04", "not text"),
    ],
)
def test_bad_tables_name_the_file_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize("cell", ["1 200", "1\u00a0200", "1\u2009200", "1\u202f200,0", "1'200"])
def test_spaces_and_apostrophes_between_thousands(tmp_path, cell):
    assert read(tmp_path, f"mu1;N0\n1,5;{cell}\n").numbers == {"mu1": [1.5], "N0": [1200]}


@pytest.mark.parametrize("cell", ["1 20", "1200 300", "0 200"])
def test_other_spaces_in_a_number_are_refused(tmp_path, cell):
    with pytest.raises(InputError, match="one number or several"):
        read(tmp_path, f"N0\n{cell}\n")


@pytest.mark.parametrize(("site", "encoding"), [("Piešťany", "cp1250"), ("Минск", "Windows-1251")])
def test_a_stated_encoding(tmp_path, site, encoding):
    table = read(tmp_path, f"site;N0\n{site};1\n".encode(encoding), encoding=encoding)
    assert table.labels == {"site": [site]}
    assert "code page" not in "".join(table.notes)


@pytest.mark.parametrize(
    ("saved", "options", "message"),
    [
        ("cp1250", {}, "line 2.*table: {path: ..., encoding: cp1250}"),
        ("cp1250", {"encoding": "utf-8"}, "line 2: this is not text in utf-8"),
        ("cp1250", {"encoding": "latin-1"}, "line 2: this is not text in latin-1"),
        ("cp1250", {"encoding": "slovak"}, "'slovak' is unknown"),
        ("cp1250", {"encoding": "zip"}, "'zip' is unknown"),
        ("utf-8", {"encoding": "cp1250"}, "the file is UTF-8"),
        ("utf-16", {"encoding": "cp1250"}, "the file is UTF-16"),
        ("utf-8", {"sheet": "May"}, "not an .xlsx workbook"),
    ],
)
def test_a_wrong_option_is_refused(tmp_path, saved, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "site;N0\nPiešťany;1\n".encode(saved), **options)


def test_a_guessed_code_page_names_the_key(tmp_path):
    assert "encoding: cp1250}" in read(tmp_path, "site;N0\nМинск;1\n".encode("cp1251")).notes[0]


def test_a_decimal_comma_that_spills_into_an_empty_column_is_noted(tmp_path):
    notes = read(tmp_path, "mu1,N0,remark\n2,40,dry\n1,5,30,\n").notes
    assert "line 3: it has more commas than the header" in notes[0]


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize(
    "cell",
    ["1", "-0", "1.", "1.5", "1,5", "+2,5E-03", "1e999", "1_0", "٣", "nan", "7/4", "1 200", ""],
)
def test_the_quick_reading_of_a_cell_agrees_with_the_full_one(cell, mark):
    try:
        expected = cell_number(cell, mark, "")
    except InputError:
        expected = None
    assert cell_value(cell, mark) == expected


@pytest.mark.parametrize(("other", "noted"), [(",dry", True), ("", True), (",350", False)])
def test_a_number_cut_into_a_column_of_remarks_is_noted(tmp_path, other, noted):
    notes = read(tmp_path, f"mu1,N0,remark\n2,1,200\n2,40{other}\n").notes
    assert ("line 2: '1,200' was read as two cells" in notes[0]) == noted
