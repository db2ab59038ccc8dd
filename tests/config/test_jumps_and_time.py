"""Jumps and schedules, in a config and on the command line."""

import pytest

import eigenstep as es
from eigenstep.cli import main
from eigenstep.config.loading import load_file, resolved_files
from eigenstep.runs.plan import Plan

QUEUE = "{model: mmc, arrival: {schedule: {0: 8, 5: 14}, period: 24}, service: [1, 2], c: 10}"


def loaded(folder, process, more=""):
    text = f"studies:\n  s:\n    process: {process}\n    times: 1\n    states: 0\n    initial: 1\n"
    (folder / "c.yaml").write_text(text + (f"    {more}\n" if more else ""))
    return load_file(folder / "c.yaml")


@pytest.mark.parametrize(
    ("process", "parameters", "expected"),
    [
        (
            "{jumps: {+1: b*n, -2: c*n*(n - 1), 2:4: 1/step}, parameters: {b: 1, c: 0.1}}",
            {"b": 1, "c": 0.1},
            es.jumps({1: "b*n", -2: "c*n*(n - 1)", "2:4": "1/step"}, {"b": 1, "c": 0.1}),
        ),
        (
            QUEUE,
            {"service": 1, "c": 10},
            es.model("mmc", arrival=es.schedule({0: 8, 5: 14}, 24), service=1, c=10),
        ),
    ],
)
def test_a_config_means_what_python_does_also_once_resolved(
    tmp_path, process, parameters, expected
):
    study = loaded(tmp_path, process).studies[0]
    (tmp_path / "again.yaml").write_bytes(resolved_files([study])["config.yaml"])
    again = load_file(tmp_path / "again.yaml").studies[0]
    assert str(study.process(parameters)) == str(again.process(parameters)) == str(expected)


def test_a_changed_schedule_reruns_the_study(tmp_path):
    first, second = (
        Plan(loaded(tmp_path, text).studies[0]).digests["grid"]
        for text in (QUEUE, QUEUE.replace("14", "15"))
    )
    assert first != second


@pytest.mark.parametrize(
    ("process", "more", "message"),
    [
        ("{model: mm1, arrival: {0: 8, 5: 14}, service: 1}", "", "if these keys are times"),
        ("{model: mm1, arrival: [{schedule: {0: 8}}], service: 1}", "", "needs a name"),
        (
            "{model: mm1, arrival: {schedule: {1: 8}}, service: 1}",
            "",
            "arrival.schedule: it starts",
        ),
        ("{jumps: {2: 1, -1: n}}", "methods: fock", "longer jumps"),
    ],
)
def test_what_is_refused_before_any_job(tmp_path, process, more, message):
    with pytest.raises(es.InputError, match=message):
        loaded(tmp_path, process, more)


def test_a_parameter_named_t_is_pointed_out(tmp_path, capsys):
    assert "not time" in loaded(tmp_path, "{birth: t, death: n, parameters: {t: 2}}").notes[0]
    assert main(["solve", "--birth", "t", "--death", "n", "-p", "t=2", "-t", "1", "-n", "0"]) == 0
    assert "not time" in capsys.readouterr().err


def test_a_label_is_not_mistaken_for_a_built_in_name(tmp_path):
    (tmp_path / "sites.csv").write_text("site,a\npond,1\n")
    found = loaded(tmp_path, "{jumps: {1:2: a*step*t, -1: n}}", "table: sites.csv")
    assert list(found.studies[0].label_columns) == ["site"]


@pytest.mark.parametrize(
    ("flags", "process"),
    [
        (["--jump", "+1=n", "--jump", "-2=n*(n-1)"], es.jumps({1: "n", -2: "n*(n-1)"})),
        (["--reaction", "0 -> 5A = 1"], es.jumps({5: 1})),
        (
            ["--model", "poisson", "-p", "rate=schedule({0: 1, 0.5: 2}, period=0.75)"],
            es.rates(es.schedule({0: 1, 0.5: 2}, 0.75), 0),
        ),
    ],
)
def test_the_command_line(capsys, flags, process):
    assert main(["solve", *flags, "--initial", "2", "-t", "1", "-n", "2", "--format", "csv"]) == 0
    printed = float(capsys.readouterr().out.splitlines()[1].split(",")[2])
    assert printed == pytest.approx(es.probabilities(process, 1, 2, 2).values[0, 0], abs=1e-13)
