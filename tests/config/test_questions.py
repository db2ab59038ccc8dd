"""The keys observables, passages and plot."""

import re

import pytest

from eigenstep import InputError
from eigenstep.config.loading import load_file, load_mapping, resolved_files
from eigenstep.config.quantities import plotted
from eigenstep.runs.plan import Plan

QUEUE = {
    "process": {"model": "mmc", "arrival": [2, 3], "service": 1, "c": 4},
    "times": [1, 2],
    "states": [0, 3],
    "observables": {"waiting": "n >= c", "mean": "2*n"},
    "passages": {"full": {"target": "c", "avoid": [0, 9]}, "waiting": 5},
}


def loaded(folder=None, **changes):
    return load_mapping({"studies": {"s": QUEUE | changes}}, folder)


def test_plot_names_quantities_and_the_users_names_come_first():
    study = loaded(plot=["Decay rate", "mean", "waiting", "full.variance", "p3", "p_3"]).studies[0]
    assert [(each.table, each.column, each.where) for each in plotted(study)] == [
        ("long_times", "decay_rate", None),
        ("observables", "value", ("observable", "mean")),
        ("observables", "value", ("observable", "waiting")),
        ("passages", "probability", ("passage", "waiting")),
        ("passages", "mean", ("passage", "waiting")),
        ("passages", "variance", ("passage", "full")),
        ("probabilities", "p", ("n", 3)),
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observables": {"w": "n >= C"}}, "observables.w: 'n >= C' uses 'C'.*Did you mean 'c'"),
        ({"observables": {"w": "n >="}}, "observables.w"),
        ({"observables": ["n >= c"]}, "observables: .* is not a mapping. Name each"),
        ({"observables": {"w": None}}, "observables.w: None is not a formula"),
        ({"observables": {"w": "max(n - c", "0)": None}}, "a comma cuts a formula short"),
        ({"observables": {"w": "n", " w": "n"}}, "distinct name"),
        ({"observables": {f"w{k}": "n" for k in range(101)}}, "101 are past the limit of 100"),
        (
            {"observables": {"w": "n*t"}, "times": {"start": 0, "stop": 1, "count": 2001}},
            "2,001 times are past its limit",
        ),
        ({"passages": {"p": {"avoid": 0}}}, "passages.p.target: this key is missing"),
        ({"passages": {"p": {"tagret": 0}}}, "passages.p: unknown key 'tagret'. Did you mean"),
        ({"passages": {"p": "n + 1"}}, "passages.p.target: .* neither a state nor a condition"),
        ({"passages": {"p": "arrival/2"}}, "at arrival = 3.*passages.p.target: 1.5 is not allowed"),
        ({"plot": ["wating"]}, "to plot 'wating'. Did you mean 'waiting'"),
        ({"plot": "p_1"}, "plot: p_1 is of a state that `states` leaves out"),
        ({"plot": {"y": "mean"}}, "plot: .* is not a list of names"),
    ],
)
def test_bad_input_names_its_key(changes, message):
    with pytest.raises(InputError) as caught:
        loaded(**changes)
    assert re.search(message, str(caught.value))


def test_a_table_may_give_a_parameter_that_only_a_question_uses(tmp_path):
    (tmp_path / "t.csv").write_text("site,c\npond,3\n")
    found = loaded(tmp_path, process={"birth": 1, "death": "n"}, table="t.csv")
    assert found.studies[0].table.numbers == {"c": [3]}
    assert not [note for note in found.notes if "no rate uses" in note]


def test_the_resolved_config_asks_the_same(tmp_path):
    study = loaded(plot="full").studies[0]
    (tmp_path / "c.yaml").write_bytes(resolved_files([study])["config.yaml"])
    assert Plan(load_file(tmp_path / "c.yaml").studies[0]).digests == Plan(study).digests


@pytest.mark.parametrize(
    ("changes", "steps"),
    [
        ({"plot": "full"}, set()),
        ({"observables": {"waiting": "n > c"}}, {"observables", "checks"}),
        ({"passages": {"full": "c"}}, {"passages", "checks"}),
        ({"times": 3}, {"probabilities", "moments", "observables", "checks"}),
        ({"states": 1}, {"probabilities", "long_times"}),
    ],
)
def test_a_change_reruns_only_what_reads_it(changes, steps):
    before, after = (Plan(each.studies[0]).digests for each in (loaded(), loaded(**changes)))
    changed = {step.partition(".")[0] for step in after if after[step] != before[step]}
    assert changed == steps | {"figures"}
