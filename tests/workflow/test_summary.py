"""The summary opens with the answer in a few lines, and goes on with the full tables."""

import math
import re

import numpy as np
import pandas as pd
import pytest

from eigenstep.runs.closing import opening_and_rest
from eigenstep.stages.gallery import extremes
from eigenstep.stages.gallery.captions import caption_html
from eigenstep.stages.gallery.findings import findings
from eigenstep.stages.summary import write_summary
from staging import run_stages

PAPER = {
    "process": {"model": "yule", "mu1": 2, "N0": 1.75},
    "times": [0.25, 1, 1.5],
    "states": [0, 1],
    "methods": {"paper": {"M": 40, "K": [1, 0], "Upsilon": 2}},
}
ARRIVALS = {
    "process": {"birth": "a", "death": "n", "parameters": {"a": [1, 2]}},
    "times": [0, 1],
    "states": [0],
    "observables": {"busy": "n > 0"},
    "passages": {"first": 1},
}


class Summary:
    def __init__(self, folder, keys):
        self.study, self.folder = run_stages(folder, keys)
        self.write()

    def write(self):
        write_summary(self.study, self.folder / "summary.txt")
        self.text = (self.folder / "summary.txt").read_text(encoding="utf-8")
        opening, rest = opening_and_rest(self.text)
        self.opening = [line.strip() for line in opening[1:]]
        self.tables = [
            [re.split(r"   +", line.strip()) for line in part.splitlines()]
            for part in rest.split("\n\n")
        ]
        return self

    def table(self, *header):
        """The first whose header starts so."""
        return next(rows for rows in self.tables if rows[0][: len(header)] == list(header))


def arrivals(a):
    return ARRIVALS | {"process": ARRIVALS["process"] | {"parameters": {"a": a}}}


def test_a_few_cases_are_compared_and_then_listed(tmp_path):
    summary, mean = Summary(tmp_path, ARRIVALS), -math.expm1(-1)
    busy = [f"{-math.expm1(-a * mean):.6f}" for a in (1, 2)]
    assert (
        summary.opening[0] == f"busy: greatest {busy[0]} (a = 1, t = 1), {busy[1]} (a = 2, t = 1)"
    )
    assert "first, mean time: 1.00000 (a = 1), 0.500000 (a = 2)" in summary.opening
    assert re.match("The checks held: .*master.* confirms p_n by auto and", summary.opening[-1])
    assert len(summary.opening) <= 6
    assert summary.table("a", "t")[:3] == [
        ["a", "t", "busy", "p_0"],
        ["1", "1", busy[0], f"{math.exp(-mean):.6f}"],
        ["1", "inf", f"{mean:.6f}"],
    ]
    passage = summary.table("a", "first: probability")
    assert passage[2] == ["2", "1.00000", "0.500000", "0.250000", "2.00000"]


def test_many_cases_give_their_ranges(tmp_path):
    rows = Summary(tmp_path, arrivals({"start": 1, "stop": 20, "step": 1})).table("over 20 cases")
    assert ["first: mean time", "0.0500000", "a = 20", "1.00000", "a = 1"] in rows
    assert ["first: probability", "1.00000", "all cases", "1.00000", "all cases"] in rows


def test_a_peak_between_the_listed_times_is_found_however_the_table_is_read(tmp_path, monkeypatch):
    """A Poisson count is 1 with a chance of a t exp(-a t), which peaks at t = 1/a."""
    process = {"birth": "a", "death": 0, "parameters": {"a": [0.3, 0.45, 0.8, 1.1, 3]}}
    times = {"start": 0.25, "stop": 10, "step": 0.25}
    summary = Summary(tmp_path, {"process": process, "times": times, "states": 1, "plot": "p_1"})
    peak, trough = f"{math.exp(-1):.6f}", f"{30 * math.exp(-30):.2e}"
    assert summary.opening[0].startswith(f"p_1: greatest {peak} (a = 0.8, t = 1.25); least ")
    _, least, *row = summary.table("over all times")[1]
    assert (f"{float(least):.2e}", *row) == (trough, "a = 3, t = 10", peak, "a = 0.8, t = 1.25")
    at_once = summary.text
    monkeypatch.setattr(extremes, "_BLOCK", 90)
    assert summary.write().text == at_once


@pytest.fixture(scope="module")
def five_times(tmp_path_factory):
    keys = arrivals(1) | {"times": [1, 2, 3, 4, 5], "passages": {}, "observables": {"f": "n"}}
    return Summary(tmp_path_factory.mktemp("five"), keys)


@pytest.mark.parametrize(
    ("values", "line"),
    [
        ([0.2, 1, 1 + 1e-13, 1, 1], ": greatest 1.00000 (t = 2 to 5); least 0.200000 (t = 1)"),
        ([3, 3 + 1e-13, 3, 3 - 1e-13, 3], ": 3.00000 (all times)"),
        ([1e-17, -1e-16, 0, 1e-15, 0], ": below 2e-09 (all times)"),
        ([1, 2, 1, 2, 1], ": greatest 2.00000 (t = 2, t = 4); least 1.00000 (t = 1, t = 5 and 1 "),
        ([1, 1, 1, 1, 1 + 1e-7], ": greatest 1.0000001 (t = 5); least 1.0000000 (t = 1 to 4)"),
        ([-2, -1, math.inf, 0, 0], ": greatest infinite (t = 3); least -2.00000 (t = 1)"),
        ([1, 2, *[math.nan] * 3], " (at the times when it is known): greatest 2.00000 (t = 2); "),
        ([math.nan] * 5, ": no value"),
    ],
)
def test_no_extreme_is_claimed_within_the_errors(five_times, values, line):
    path = five_times.folder / "observables.parquet"
    pd.read_parquet(path).head(5).assign(value=np.array(values, float)).to_parquet(path)
    assert five_times.write().opening[0].startswith(f"f{line}")


def test_a_passage_that_may_not_happen_says_whose_time_it_is(tmp_path):
    keys = {"process": {"birth": "2*n", "death": "n"}, "initial": 1, "times": 1, "states": 0}
    assert Summary(tmp_path, keys | {"passages": {"end": 0}}).opening[:2] == [
        "end, probability: 0.500000",
        f"end, mean time of the paths that arrive: {math.log(2):.6f}",
    ]


def test_cases_are_told_apart_and_labels_stay_on_their_line(tmp_path):
    (tmp_path / "t.csv").write_text('site,initial\n"a\n\nDISAGREEMENT: b",0\n\u202elake,1\n')
    rows = Summary(tmp_path, arrivals([1, 1 + 1e-8, 3]) | {"table": "t.csv"}).table("site")
    assert rows[0][:3] == ["site", "a", "busy at t = 1"]
    assert [row[:2] for row in rows[1:]] == [
        [site, a] for site in ("a DISAGREEMENT: b", "?lake") for a in ("1", "1.00000001", "3")
    ]


def test_a_tiny_value_is_a_bound_and_a_missing_one_is_explained(tmp_path):
    observables = {"rare": "n > 30", "inverse": "1/n"}
    summary = Summary(tmp_path, arrivals(1) | {"observables": observables})
    assert re.fullmatch("1, < [12]e-09, -", ", ".join(summary.table("t")[1][:3]))
    assert re.match("WARNING: inverse lacks values in 1 of 1 cases.*at n = 0", summary.opening[-1])


def test_cases_are_shown_when_they_differ_and_not_only_once_all_have_died(tmp_path):
    process = {"birth": 0, "death": "d*n", "parameters": {"d": [1, 2, 3, 4, 5]}}
    keys = {"process": process, "initial": 1, "times": [1e-3, 0.5, 1e2, 1e3, 1e4], "states": 0}
    rows = Summary(tmp_path, keys).table("d", "p_0 at t = 0.5", "mean extinction time")
    assert rows[2][:3] == ["2", f"{-math.expm1(-1):.6f}", "0.500000"]


def test_repeated_labels_and_long_distributions_are_told_apart(tmp_path):
    (tmp_path / "t.csv").write_text(
        "area,site,year,a\n1.5,pond,2020,1\n2.5,pond,2021,2\n3,bog,2021,3\n"
    )
    laws = [
        {**dict.fromkeys(range(4), 0.1), middle: 0.1, **dict.fromkeys(range(7, 12), 0.1)}
        for middle in (4, 5)
    ]
    rows = Summary(tmp_path, arrivals(1) | {"table": "t.csv", "initial": laws}).table("site")
    assert len({tuple(row[:3]) for row in rows[1:]}) == 6
    assert (rows[1][0], rows[2][2]) == ("pond", "no. 2")


def test_it_says_whose_probabilities_it_shows_and_that_none_was_checked(tmp_path):
    failed = Summary(tmp_path, PAPER | {"methods": {"master": {"tol": 1e-30}}})
    assert "Where master failed, it is the column p_reference" in failed.text
    assert "No value is confirmed by a second method." in failed.opening
    assert "held" not in failed.text


def test_the_paper_is_reproduced(tmp_path):
    summary = Summary(tmp_path, PAPER)
    claim = re.match(r"The paper is reproduced.* within (\S+)% of", summary.opening[0])
    rows = pd.read_parquet(summary.folder / "probabilities.parquet").query("K == 1")
    assert 0 <= float(claim[1]) - 100 * rows["rel_error"].max() < 0.1
    assert "held" not in summary.text  # the scheme states no error that could hold


@pytest.mark.parametrize(("factor", "fault"), [(1.2, "misses"), (math.nan, "failed")])
def test_a_wrong_scheme_does_not_reproduce_the_paper(tmp_path, factor, fault):
    summary = Summary(tmp_path, PAPER)
    rows = pd.read_parquet(path := summary.folder / "probabilities.parquet")
    rows.assign(p=rows["p"].mask(rows["t"] == 1, rows["p"] * factor)).to_parquet(path)
    assert re.match(f"WARNING: the paper is not reproduced.*{fault}", summary.write().opening[0])


@pytest.mark.parametrize(
    "change",
    [
        {"process": PAPER["process"] | {"N0": 1.5}},
        {"initial": 1},
        {"times": [1, 1.5]},
        {"states": 0},
        {"methods": {"paper": {"M": 20, "K": 1, "Upsilon": 2}}},
    ],
)
def test_no_other_study_speaks_of_the_paper(tmp_path, change):
    assert "reproduced" not in Summary(tmp_path, PAPER | change).text


def test_agreement_within_a_large_error_says_how_large(tmp_path):
    summary = Summary(tmp_path, PAPER | {"methods": {"spectral": {"M": 40, "K": 0, "Upsilon": 4}}})
    assert re.fullmatch(r"The stated error .* as large as \d.\de-01.", summary.opening[-1])


def test_the_values_that_were_checked_are_counted_and_a_wrong_one_raises_the_alarm(tmp_path):
    summary = Summary(tmp_path, arrivals(1) | {"passages": {}, "times": [0, 1, 2]})
    assert "and 3 values of the observables within" in summary.opening[-1]  # t = 1, 2 and inf
    rows = pd.read_parquet(path := summary.folder / "checks.parquet").sort_values("t")

    def with_verdicts(*verdicts):
        rows.assign(verdict=pd.array(verdicts, "string")).to_parquet(path)
        return summary.write().text

    text = with_verdicts("agrees", "agrees", None, None)
    assert "and 1 value of the observables within" in text
    assert "2 more values of 'busy' could not be checked" in text
    text = with_verdicts("agrees", None, None, None)
    assert "confirms p_n by auto within" in text
    assert "The observables are not independently checked." in text
    text = with_verdicts("agrees", "agrees", "disagrees", "agrees")
    assert re.match("DISAGREEMENT: .* disagrees on 'busy' .* in 1 of the 3 values checked", text)
    assert "The checks FAILED" in text
    assert "held" not in text


def test_a_sweep_says_how_few_of_its_cases_were_checked(tmp_path):
    summary = Summary(tmp_path, arrivals({"start": 1, "stop": 2, "count": 11}) | {"passages": {}})
    assert summary.opening[-1] == "The observables are checked in 10 of the 11 cases."


CONVERSION = {
    "process": {"reactions": {"A -> B": "k"}, "parameters": {"k": 1}, "initial": {"A": 3}},
    "times": [0, math.log(2)],
    "states": [{"A": 0}, {"B": [0, 1, 2, 9]}],
}


def test_a_network_gives_its_means_and_laws(tmp_path):
    """At the half-life, each count is binomial(3, 1/2)."""
    summary = Summary(tmp_path, CONVERSION | {"labels": {"A": "parents", "k": "unused"}})
    assert summary.opening[0].startswith("P(A = 0): greatest 0.125000 (t = 0.693147); least ")
    assert summary.opening[1] == "mean of A: greatest 3.00000 (t = 0); least 1.50000 (t = 0.693147)"
    assert "Labels: A (parents)" in summary.opening
    assert summary.table("law at t = 0.693147")[1:] == [
        ["B", "0.875000", "B = 1 or B = 2", "0.375000"]
    ]
    assert "confirms the distribution by auto" in summary.opening[-1]


def test_starts_by_species_are_named_and_show_lists_one_case(tmp_path):
    keys = {"initial": {"A": [1, 2, 3, 4, 5], "B": 1}, "show": {"initial": {"A": 2}}}
    summary = Summary(tmp_path, CONVERSION | keys | {"observables": {"final size": "B"}})
    limit = "in the limit greatest 6.00000 (initial = {A: 5}) and least 2.00000 (initial = {A: 1})"
    assert any(line.endswith(limit) for line in summary.opening)
    assert [row[:3] for row in summary.table("initial", "t")[1:]] == [
        ["{A: 2}", "0.693147", "2.00000"],
        ["{A: 2}", "inf", "3.00000"],
    ]


def test_schedules_are_compared_by_name_with_a_time_average_and_a_cdf(tmp_path):
    rates = [
        {"name": "early", "schedule": {0: 2, 1: 0}},
        {"name": "late", "schedule": {0: 0, 1: 1}},
    ]
    keys = {
        "process": {"birth": "a", "death": 0, "parameters": {"a": rates}},
        "times": [0, 1.5, 2],
        "states": 0,
        "observables": {"load": {"formula": "n", "average": True}},
        "passages": {"first": 1},
    }
    summary = Summary(tmp_path, keys)
    early, late = (f"{-math.expm1(-mean):.6f}" for mean in (2, 1))
    assert summary.opening[:2] == [
        "load (time average): greatest 1.50000 (a = early, t = 2), 0.250000 (a = late, t = 2)",
        f"first, probability by time t: greatest {early} (a = early, t = 1.5 to 2), {late}"
        " (a = late, t = 2)",
    ]
    assert "WARNING" not in summary.text
    caption = caption_html(summary.study, "", findings(summary.study, summary.folder))
    assert "a = schedule({0: 2, 1: 0}) in early" in caption
