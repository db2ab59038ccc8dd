"""Dates, as the time since the earliest."""

import pandas as pd
import pytest

from eigenstep.errors import InputError
from eigenstep.tables.counts.reading import read_counts


def read(dates, unit):
    return read_counts({"Date": dates, "n": 1}, time_unit=unit)


@pytest.mark.parametrize(
    "dates",
    [
        ["2020-03-15", "2020-02-01"],
        ["2020/2/1", "2020.03.15"],
        ["01/02/2020", "15/03/2020"],
        ["2/1/2020 12:00 AM", "3/15/2020 0:00"],
        ["1. 2. 2020", "15. 3. 2020"],
        ["1-Feb-2020", "Sunday, March 15th, 2020"],
        ["2020-02-01T01:00+01:00", "2020-03-15T00:00:00Z"],
        [20200201, 20200315],
        [43862, 43905],
        pd.to_datetime(["2020-02-01", "2020-03-15"]),
        pd.to_datetime(["2020-02-01", "2020-03-15"]).date,
        pd.to_datetime(["2020-02-01", "2020-03-15"]).tz_localize("America/New_York"),
    ],
)
def test_forms(dates):
    counts = read(dates, "Days")
    assert counts.t.tolist() == [0, 43]
    assert "days since 2020-02-01," in counts.notes[-1]


@pytest.mark.parametrize(
    ("dates", "unit", "last"),
    [
        (["1989-06-01", "1990-06-01"], "year", 1),
        (["1989-06-01", "1990-06-02"], "year", 366 / 365.25),
        (["Feb 2020", "2020-05"], "month", 3),
        (["02.2020", "11.2020"], "month", 9),
        (["1/1/2020 9:00 am", "1/1/2020 1:30 pm"], "hour", 4.5),
        (pd.to_timedelta([0, 90], unit="s"), "minute", 1.5),
        ([1989, 1990], "year", 1990),
        (["1.2345", "2.2020"], None, 2.202),
    ],
)
def test_units(dates, unit, last):
    assert read(dates, unit).t[-1] == pytest.approx(last, rel=1e-15)


def test_a_skipped_row_still_gives_its_date():
    data = {"t": ["31/01/2020", "01/02/2020", "02/02/2020"], "n": [None, 1, 2]}
    assert read_counts(data, time_unit="day").t.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("dates", "unit", "message"),
    [
        (["2020-02-01", "2020-03-15"], None, "time_unit='day'"),
        (["01/02/2020", "03/04/2020"], "day", "swapped.*2020-02-01 or 2020-01-02"),
        (["13/02/2020", "02/14/2020"], "day", "month first, but row 0"),
        (["13/02/20", "14/02/20"], "day", "whole year"),
        (["2020-02-01", "2020-02-30"], "day", "row 1 .* not in the calendar"),
        (["2020-02-01", "2020"], "day", "row 1 .* not a date"),
        (["2020-02-01", "2020-03"], "day", "no day"),
        (["2009/10", "2010/11"], "year", "season"),
        (["2020-02-01", "2020-02-02T00:00Z"], "day", "no time zone"),
        (pd.to_datetime(["2020-02-01", None]), "day", "row 1 .* missing"),
    ],
)
def test_doubt_is_an_error(dates, unit, message):
    with pytest.raises(InputError, match=message):
        read(dates, unit)
