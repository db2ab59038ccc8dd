"""Species, starts, named schedules, SBML files, labels and show in a config."""

import numpy as np
import pytest

from eigenstep import InputError
from eigenstep.config.loading import load_file, load_mapping, resolved_files
from eigenstep.config.quantities import plotted
from eigenstep.runs.plan import plan_of
from eigenstep.runs.points import case_table

SCHEME = {"G -> H": 0.3, "H -> G": 0.6, "H -> H + M": "k", "M -> 0": 1}
PROCESS = {"reactions": SCHEME, "parameters": {"k": [10, 25]}, "initial": {"G": 1}}
GENE = {"process": PROCESS, "times": [1, 6], "states": {"M": {"start": 0, "stop": 9}}}
ROSTERS = [{"name": "lean", "schedule": {0: 3, 2: 5}}, {"name": 2024, "schedule": {0: 6}}]
QUEUE = {"model": "mmc", "arrival": 2, "service": 1, "c": ROSTERS}
DESK = {"process": QUEUE, "states": 0}


def loaded(folder=None, **changes):
    return load_mapping({"studies": {"s": GENE | changes}}, folder)


def starts(**changes):
    study = loaded(**changes).studies[0]
    return case_table(study, np.arange(study.cases))["initial"].to_pylist()


def test_the_forms_of_a_start():
    off, on = '{"G": 1, "H": 0, "M": 0}', '{"G": 0, "H": 1, "M": 0}'
    assert starts() == [off, off]
    assert starts(initial=[{"G": 1}, {"H": 1}, "Stationary"]) == [off, on, "stationary"] * 2
    assert starts(initial={"G": 1, "M": [0, "k/5"]})[1::2] == [
        off.replace('M": 0', f'M": {count}') for count in (2, 5)
    ]
    one = {"reactions": {"A -> 0": 1}, "parameters": {"N": [4, 6]}, "initial": "N - 1"}
    assert starts(process=one, states={"A": [0]}) == [3, 5]
    assert starts(process=one, states=0, initial={"A": [1, 2]}) == [1, 2, 1, 2]
    assert starts(process=QUEUE | {"initial": 4}, states=0) == [4, 4]


def test_species_may_have_the_names_of_a_range_and_a_parameter_may_be_n():
    process = {"reactions": {"start -> stop": "n"}, "parameters": {"n": 2}}
    found = loaded(process=process, initial={"start": 3, "stop": 5}, states={"stop": [7, 5, 7]})
    (study,) = found.studies
    assert (study.cases, study.grids, found.notes) == (1, ({"stop": [5, 7]},), [])
    assert study.columns == {"n": "process_n"}


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"initial": {"M": 5}}, "`initial` leaves out G, which then starts at 0"),
        ({"process": PROCESS | {"initial": None}}, "`initial: {G: 0}` ends this warning"),
        ({"process": PROCESS | {"initial": None}, "initial": "stationary"}, "an absorbing state"),
    ],
)
def test_a_start_that_is_likely_a_slip_gets_a_warning(changes, warning):
    assert [warning in note for note in loaded(**changes).notes] == [True]
    assert loaded(initial={"G": 0, "H": 1}).notes == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"states": [0, 1]}, r"studies.s.states: \[0, 1\] is not usable for several species"),
        ({"states": {"start": 0, "stop": 5}}, "Give the counts by name"),
        ({"states": {"m": [0]}}, "states: 'm' is not a species. Did you mean 'M'"),
        ({"states": {"M": [-1]}}, "states.M: -1"),
        ({"states": {x: {"start": 0, "stop": 999} for x in "GHM"}}, "past the limit"),
        ({"initial": 3}, "initial: 3 is not usable for several species"),
        ({"initial": {"g": 1}}, "initial: 'g' is not a species"),
        ({"initial": {"G": 0.5}}, "initial.G: 0.5"),
        ({"initial": {"G": "k/4"}}, "at k = 10: initial.G: 2.5"),
        ({"initial": {"G": "N"}}, "uses 'N', which has no value"),
        ({"process": PROCESS | {"initial": {"G": [0, 1]}}}, "go in the study's own `initial`"),
        ({"process": PROCESS | {"max_state": {"M": 4}}, "initial": {"M": 5}}, "above max_state"),
        ({"process": PROCESS | {"constant": "G"}}, "constant goes with sbml"),
        ({"process": PROCESS | {"sbml": "a.xml"}}, "sbml does not go with reactions"),
        ({"passages": {"p": "M == 0 and G == 0"}}, "For 'and' write a product"),
        ({"passages": {"p": "M = 0"}}, "write == for ="),
        (DESK | {"process": QUEUE | {"c": {"lean": {"schedule": {0: 1}}}}}, "list them with their"),
        ({"methods": "spectral"}, "spectral takes one species, and this network has 3"),
        ({"observables": {"x": "n"}}, "observables.x: 'n' uses 'n'"),
        ({"observables": {"x": {"formula": "M", "average": "often"}}}, "Give true or false"),
        ({"observables": {"x": {"average": True}}}, "is not a formula"),
        ({"passages": {"p": 3}}, "passages.p.target: 3 is not usable for several species"),
        ({"passages": {"p": "M > 2"}, "plot": "p.cdf"}, "Give that passage cdf: true"),
        ({"labels": {"m": "RNA"}}, "labels: 'm' is on no axis. Did you mean 'M'"),
        ({"labels": {"t": ["a"]}}, "labels.t: .* is not a label"),
        ({"show": {"k": 12}}, "show.k: 12.0 is not one of its values. Choose from 10, 25"),
        ({"show": {"t": 1}}, "show: 't' is not an axis of the cases. Use k"),
        (DESK | {"show": {"c": "full"}}, "Choose from 'lean', '2024'"),
        (DESK | {"process": QUEUE | {"c": [ROSTERS[0], 4]}}, "needs a name and a schedule"),
        (DESK | {"process": QUEUE | {"c": ROSTERS[:1] * 2}}, "Use a distinct name"),
        (
            DESK | {"process": QUEUE | {"c": [{"name": "a", "schedule": {0: 1.5}}]}},
            "c: 1.5 is not allowed",
        ),
    ],
)
def test_bad_input_names_its_key(changes, message):
    with pytest.raises(InputError, match=message):
        loaded(**changes)


def test_show_picks_steps():
    swept = PROCESS | {"parameters": {"k": {"start": 1, "stop": 100, "count": 5, "scale": "log"}}}
    keys = {"process": swept, "initial": [{"G": 1}, {"H": 1}, "stationary"]}
    study = loaded(**keys, show={"k": 31.6, "initial": {"H": 1}}).studies[0]
    assert study.shown_steps == {1: 3, 2: 1}
    assert loaded(**DESK, show={"c": 2024}).studies[0].shown_steps == {3: 1}


def test_a_cdf_is_implied_where_a_rate_changes_in_time():
    assert loaded(passages={"p": "M > 2"}).studies[0].with_cdf == ()
    study = loaded(**DESK, passages={"p": 5}, plot="p").studies[0]
    assert [each.name for each in plotted(study)] == ["p.probability", "p.mean", "p.cdf"]


def written_out(entries, folder):
    for path, content in resolved_files(entries).items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content)
    return load_file(folder / "config.yaml").entries


def digests(entries):
    return [plan_of(entry).digests for entry in entries]


ASKED = {
    "initial": [{"G": 1, "M": "k"}, "stationary"],
    "states": [{"M": [0, 1]}, {"H": [0, 1], "M": {"start": 0, "stop": 3}}],
    "observables": {"load": {"formula": "M", "average": True}},
    "passages": {"lit": {"target": {"M": 8}, "cdf": True}},
    "labels": {"t": "hours, $h$"},
    "show": {"k": 25, "initial": "stationary"},
}


@pytest.mark.parametrize(
    "changes", [{}, ASKED, DESK | {"passages": {"p": 5}, "show": {"c": "lean"}}]
)
def test_the_resolved_config_asks_the_same(tmp_path, changes):
    entries = loaded(**changes).entries
    assert digests(written_out(entries, tmp_path)) == digests(entries)


@pytest.mark.parametrize(
    ("changes", "steps"),
    [
        ({"labels": {"t": "days"}}, set()),
        ({"show": {"k": 10}}, set()),
        ({"states": {"M": [0]}}, {"probabilities"}),
        ({"observables": {"load": "M"}}, {"observables", "checks"}),
        ({"passages": {"lit": {"target": {"M": 8}}}}, {"checks"}),
    ],
)
def test_a_change_reruns_only_what_reads_it(changes, steps):
    before, after = (digests(loaded(**keys).entries)[0] for keys in (ASKED, ASKED | changes))
    changed = {step.partition(".")[0] for step in after if after[step] != before[step]}
    assert changed == steps | {"figures"}


@pytest.fixture
def files(tmp_path):
    from sbml_files import document

    reactions = {"make": "-> M; k", "decay": "M ->; d*M; d=0.5"}
    (tmp_path / "one.xml").write_text(
        document({"M": 0}, reactions, {"k": 4, "m0": 3}, assignments={"M": "m0"})
    )
    (tmp_path / "two.xml").write_text(document({"A": 5, "B": 2}, {"r": "A -> B; k*A"}, {"k": 1}))
    (tmp_path / "cells.csv").write_text("t,n\n1,4\n1,6\n")
    return tmp_path


def test_a_file_gives_the_start_and_only_what_is_set_is_a_column(files):
    (study,) = loaded(files, process={"sbml": "one.xml", "parameters": {"m0": [1, 7]}}).studies
    assert case_table(study, np.arange(2)).to_pydict() == {"m0": [1, 7], "initial": [1, 7]}
    with pytest.raises(InputError, match=r"unknown parameter 'K'\. Did you mean 'k'"):
        loaded(files, process={"sbml": "one.xml", "parameters": {"K": 1}})
    with pytest.raises(InputError, match=r"studies.s.process.sbml: 'none.xml'"):
        loaded(files, process={"sbml": "none.xml"})
    found = loaded(files, process={"sbml": "two.xml", "initial": {"A": 9}}, states={"A": 0})
    assert found.studies[0].process({}).initial == {"A": 9, "B": 0}
    assert ["leaves out B" in note for note in found.notes] == [True]


@pytest.mark.parametrize(
    ("process", "heading", "message"),
    [
        (PROCESS, "k,G", r"head it G0 and write initial: \{G: G0\}"),
        ({"sbml": "two.xml"}, "k,A", "list them in `initial`"),
        ({"sbml": "one.xml"}, "k,d", "is the parameter that is called decay_d here"),
    ],
)
def test_a_column_that_names_a_part_of_the_model_is_no_label(files, process, heading, message):
    species = "A" if "A" in heading else "M"
    (files / "t.csv").write_text(f"{heading}\n1,2\n3,5\n")
    with pytest.raises(InputError, match=message):
        loaded(files, process=process | {"parameters": {}}, table="t.csv", states={species: 0})


def test_a_file_counts_by_its_content_in_a_study_and_a_fit(files):
    model = {"process": {"sbml": "one.xml"}, "free": "k"}
    fit = {"data": "cells.csv", "snapshots": True, "models": {"m": model}}
    config = {"studies": {"s": GENE | {"process": {"sbml": "one.xml"}}}, "fits": {"f": fit}}
    entries = load_mapping(config, files).entries
    again = written_out(entries, files / "elsewhere")
    assert digests(again) == digests(entries)
    assert again[1].surface("m").likelihood.initial == {3: 1}
    (files / "one.xml").write_text((files / "one.xml").read_text().replace('"0.5"', '"0.7"'))
    for old, new in zip(
        digests(entries), digests(load_mapping(config, files).entries), strict=True
    ):
        assert not set(old.values()) & set(new.values())
    for changes, message in [
        ({"free": "m0"}, "'m0' sets the count at the start"),
        ({"process": {"sbml": "two.xml"}}, "no column is headed as a species"),
    ]:
        with pytest.raises(InputError, match=message):
            load_mapping({"fits": {"f": fit | {"models": {"m": model | changes}}}}, files)
