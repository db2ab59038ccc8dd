import datetime
import zipfile

import openpyxl
import pytest

from eigenstep import InputError, limits
from eigenstep.cli.launching.launch import snapshot
from eigenstep.config.loading import load_file
from eigenstep.tables.parameter_table import read_table
from running import python, study, write_config

SHEET = "xl/worksheets/sheet1.xml"


def write(folder, edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


def rewrite(path, name, old, new):
    with zipfile.ZipFile(path) as file:
        parts = {part: file.read(part) for part in file.namelist()}
    assert old in parts[name]
    parts[name] = parts[name].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for part, content in parts.items():
            file.writestr(part, content)


def read(path, **options):
    return read_table(path, ["mu1", "N0"], **options)


def test_a_sheet_as_people_lay_it_out(tmp_path):
    def edit(book):
        book["May"].merge_cells("A1:D1")
        book["May"].merge_cells("B4:B5")
        book["May"].row_dimensions[5].hidden = True

    rows = [
        ["Survey"],
        [],
        [None, "site", "μ1 (1/day)", "N0", "visit"],
        [None, "Lučenec", 1.234, "1\u00a0200", datetime.date(2024, 5, 1)],
        [None, None, "0,5", 3, 7],
        [None, "Total", "=SUM(C4:C5)", "=SUM(D4:D5)"],
    ]
    table = read(write(tmp_path, edit, Notes=[["by Eva"]], May=rows))
    assert table.numbers == {"mu1": [1.234, 0.5], "N0": [1200, 3]}
    assert table.labels == {"site": ["Lučenec"] * 2, "visit": ["2024-05-01", "7"]}
    for words in ("sheet 'May' was read", "read too (row 5)", "row 6: the row 'Total'"):
        assert words in " ".join(table.notes)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=1+1", "no stored result"),
        ("#DIV/0!", "an error of the spreadsheet"),
        (datetime.date(2024, 5, 1), "a date"),
        (True, "'TRUE' is not a finite number"),
        ("1,234", "ambiguous"),
        (None, "empty"),
    ],
)
def test_a_cell_that_holds_no_number(tmp_path, cell, message):
    with pytest.raises(InputError, match=f"sheet 'May', row 2, column N0: .*{message}"):
        read(write(tmp_path, May=[["mu1", "N0"], [1.5, cell]]))


def test_a_formula_gives_its_stored_result_unless_that_is_a_placeholder(tmp_path):
    path = write(tmp_path, May=[["N0"], ["=1-1"]])
    rewrite(path, SHEET, b"</f><v />", b"</f><v>0</v>")
    with pytest.raises(InputError, match="no stored result"):
        read(path)
    rewrite(path, "xl/workbook.xml", b'fullCalcOnLoad="1"', b"")
    assert read(path).numbers == {"N0": [0]}


def test_several_sheets_need_a_name(tmp_path):
    path = write(tmp_path, April=[["N0"], [1]], May=[["N0"], [2]])
    assert read(path, sheet="may").numbers == {"N0": [2]}
    with pytest.raises(InputError, match="'April', 'May' each hold a table"):
        read(path)
    with pytest.raises(InputError, match=r"no sheet 'June'.*'April', 'May'"):
        read(path, sheet="June")
    with pytest.raises(InputError, match="needs no `encoding`"):
        read(path, encoding="cp1250")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"</sheetData>", b"</sheetData>" + b" " * limits.FILE_BYTES, "unpacks to"),
        (
            b"</sheetData>",
            b'</sheetData><mergeCells><mergeCell ref="C1:XFD1048576"/></mergeCells>',
            "merged cells",
        ),
        (b'"A2"', b'"XFD1048576"', "spans"),
        (b"</sheetData>", b"", "nor a whole .xlsx"),
    ],
    ids=range(4),
)
def test_a_huge_or_damaged_workbook_is_refused(tmp_path, old, new, message):
    rewrite(path := write(tmp_path, May=[["N0"], [1]]), SHEET, old, new)
    with pytest.raises(InputError, match=message):
        read(path)


def test_other_workbooks_are_named(tmp_path):
    (tmp_path / "t.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as file:
        file.writestr("content.xml", "")
    for suffix in ("xls", "ods"):
        with pytest.raises(InputError, match=rf"\.{suffix} .*Save it as .xlsx or CSV"):
            read(tmp_path / f"t.{suffix}")


def test_reading_a_config_does_not_load_openpyxl(tmp_path):
    code = "import sys, eigenstep.config.loading; print('openpyxl' in sys.modules)"
    assert python(tmp_path, "-c", code).stdout == "False\n"


@pytest.mark.parametrize(
    "table",
    [
        {"path": "t.xlsx", "sheet": 2024},
        {"path": "t.csv", "encoding": "cp1250", "verbatim": True},
    ],
)
def test_options_survive_the_snapshot(tmp_path, table):
    rows = [["site", "N0"], ["Lučenec", 2]]
    write(tmp_path, **{"2023": [["N0"], [1]], "2024": rows})
    (tmp_path / "t.csv").write_bytes("site,N0\nLučenec,2\n".encode("cp1250"))
    (given,) = load_file(write_config(tmp_path, s=study(table=table))).studies
    (kept,) = load_file(snapshot([given], tmp_path)).studies
    assert (kept.table.numbers, kept.table.labels) == ({"N0": [2]}, {"site": ["Lučenec"]})
    assert kept.table.options == given.table.options
