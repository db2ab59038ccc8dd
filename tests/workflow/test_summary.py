"""The summary leads with what was asked."""

import math
import re

from eigenstep.stages.summary import write_summary
from staging import run_stages

ARRIVALS = {
    "process": {"birth": "a", "death": "n", "parameters": {"a": [1, 2]}},
    "times": [0, 1],
    "states": [0],
    "observables": {"busy": "n > 0"},
    "passages": {"first": 1},
}


def summary(folder, keys):
    """Its lines, split into cells."""
    study, results = run_stages(folder, keys)
    write_summary(study, results / "summary.txt")
    lines = (results / "summary.txt").read_text(encoding="utf-8").splitlines()
    return [re.split(r"   +", line.strip()) for line in lines]


def arrivals(a):
    return ARRIVALS | {"process": ARRIVALS["process"] | {"parameters": {"a": a}}}


def test_a_few_cases_are_listed_before_the_checks(tmp_path):
    lines = summary(tmp_path, ARRIVALS)
    mean = -math.expm1(-1)
    assert lines[1:4] == [
        ["a", "t", "busy", "p_0"],
        ["1", "1", f"{-math.expm1(-mean):.6f}", f"{math.exp(-mean):.6f}"],
        ["1", "inf", f"{mean:.6f}"],
    ]
    passage = lines.index(["2", "1.00000", "0.500000", "0.250000", "2.00000"])
    assert passage < lines.index(["auto agrees with master within the stated errors."])


def test_many_cases_give_their_ranges(tmp_path):
    lines = summary(tmp_path, arrivals({"start": 1, "stop": 20, "step": 1}))
    assert lines[1] == ["over 20 cases", "least", "at", "greatest", "at"]
    assert ["first: mean time", "0.0500000", "a = 20", "1.00000", "a = 1"] in lines
    assert ["first: probability", "1.00000", "20 cases", "1.00000", "20 cases"] in lines


def test_cases_are_told_apart_and_labels_stay_on_their_line(tmp_path):
    (tmp_path / "t.csv").write_text('site,initial\n"a\nDISAGREEMENT: b",0\n\u202elake,1\n')
    lines = summary(tmp_path, arrivals([1, 1 + 1e-8, 3]) | {"table": "t.csv"})
    assert lines[1][:3] == ["site", "a", "busy at t = 1"]
    assert [line[:2] for line in lines[2:8]] == [
        [site, a] for site in ("a DISAGREEMENT: b", "?lake") for a in ("1", "1.00000001", "3")
    ]


def test_a_tiny_value_is_a_bound_and_a_missing_one_is_explained(tmp_path):
    observables = {"rare": "n > 30", "inverse": "1/n"}
    lines = summary(tmp_path, arrivals(1) | {"observables": observables})
    assert re.fullmatch("1, < [12]e-09, -", ", ".join(lines[2][:3]))
    assert re.match("WARNING: inverse lacks values in 1 of 1 cases.*at n = 0", lines[-1][0])


def test_cases_are_shown_when_they_differ_and_not_only_once_all_have_died(tmp_path):
    process = {"birth": 0, "death": "d*n", "parameters": {"d": [1, 2, 3, 4, 5]}}
    keys = {"process": process, "initial": 1, "times": [1e-3, 0.5, 1e2, 1e3, 1e4], "states": 0}
    lines = summary(tmp_path, keys)
    assert lines[1][:3] == ["d", "p_0 at t = 0.5", "mean extinction time"]
    assert lines[3][:3] == ["2", f"{-math.expm1(-1):.6f}", "0.500000"]


def test_repeated_labels_and_long_distributions_are_told_apart(tmp_path):
    (tmp_path / "t.csv").write_text(
        "area,site,year,a\n1.5,pond,2020,1\n2.5,pond,2021,2\n3,bog,2021,3\n"
    )
    laws = [
        {**dict.fromkeys(range(4), 0.1), middle: 0.1, **dict.fromkeys(range(7, 12), 0.1)}
        for middle in (4, 5)
    ]
    lines = summary(tmp_path, arrivals(1) | {"table": "t.csv", "initial": laws})
    assert len({tuple(line[:3]) for line in lines[2:8]}) == 6
    assert (lines[1][0], lines[2][0], lines[3][2]) == ("site", "pond", "no. 2")


def test_it_says_whose_probabilities_it_shows(tmp_path):
    keys = {"process": {"model": "yule", "mu1": 2, "N0": 1}, "times": 1, "states": 0}
    paper = {"paper": {"M": 20, "K": 1, "Upsilon": 2}}
    assert ["p_n is by exact."] in summary(tmp_path, keys | {"methods": paper})
    failed = summary(tmp_path, keys | {"methods": {"master": {"tol": 1e-30}}})
    assert ["p_n is by master; where master failed, it is the column p_reference."] in failed
