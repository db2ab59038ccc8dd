"""Counts in workbooks: durations, the two date systems, and formulas with no result."""

import datetime
import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from eigenstep.errors import InputError
from eigenstep.tables.counts.reading import read_counts

EPOCHS = pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH], ids=["1900", "1904"])


@pytest.fixture
def book(tmp_path):
    def book(*rows, style=None, epoch=WINDOWS_EPOCH):
        """`style` is the format of the first column."""
        book = openpyxl.Workbook()
        book.epoch = epoch
        for row in rows:
            book.active.append(row)
        for cell in book.active["A"][1:] if style else ():
            cell.number_format = style
        book.save(tmp_path / "a.xlsx")
        return tmp_path / "a.xlsx"

    return book


@EPOCHS
@pytest.mark.parametrize("style", ["[h]:mm", "[h]:mm:ss", "[HH]:MM:SS", "[mm]:ss", "[h]", "h:mm"])
def test_durations(book, style, epoch):
    hours = [0.5, 12, 24, 26.25, 2000]
    path = book(("t", "n"), *((hour / 24, 1) for hour in hours), style=style, epoch=epoch)
    assert read_counts(path, snapshots=True, time_unit="hour").t.tolist() == hours
    with pytest.raises(InputError, match=r"is a duration.*time_unit="):
        read_counts(path)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([datetime.time(9), datetime.time(11)], r"row 2 .* time of day or a duration.*\[h\]:mm"),
        ([datetime.timedelta(hours=1), 2], "row 3 .* not a duration"),
    ],
)
def test_doubtful_durations(book, times, message):
    with pytest.raises(InputError, match=message):
        read_counts(book(("t", "n"), *((t, 1) for t in times)), time_unit="hour")


@EPOCHS
@pytest.mark.parametrize("style", ["yyyy-mm-dd", "General", "h:mm"])
def test_both_date_systems(book, epoch, style):
    days = [(datetime.datetime(2021, month, 1) - epoch).days for month in (2, 3, 4)]
    path = book(("Date", "n"), *((day, 1) for day in days), style=style, epoch=epoch)
    counts = read_counts(path, time_unit="month")
    assert counts.t.tolist() == [0, 1, 2]
    assert "since 2021-02-01" in counts.notes[-1]


@pytest.mark.parametrize("column", range(3))
@pytest.mark.parametrize("formula", ["=D4", "=SUM(D4:E4)", "=AVERAGE(D4:E4)"])
def test_a_formula_with_no_result_is_refused(book, column, formula):
    row = [2, 7, "a"]
    row[column] = formula
    with pytest.raises(InputError, match=r"row 4 .* no stored result"):
        read_counts(book(("t", "n", "series"), (0, 3, "a"), (1, 5, "a"), row))


@pytest.mark.parametrize("label", ["Total", "both years", None, "=SUM(A2:A3)"])
def test_a_total_needs_no_result(book, label):
    assert read_counts(book(("t", "n"), (0, 3), (1, 5), (label, "=SUM(B2:B3)"))).n.size == 2


@pytest.mark.parametrize("style", ["[h]:mm", "yyyy-mm-dd"])
def test_a_placeholder_is_not_the_time_zero(book, style):
    path = book(("t", "n"), (1, 3), ("=A2+1", 5), style=style)
    with zipfile.ZipFile(path) as file:
        parts = {name: file.read(name) for name in file.namelist()}
    with zipfile.ZipFile(path, "w") as file:
        for name, content in parts.items():
            file.writestr(name, content.replace(b"</f><v />", b"</f><v>0</v>"))
    with pytest.raises(InputError, match="no stored result"):
        read_counts(path, time_unit="day")
