import json

import pytest

from eigenstep import InputError
from eigenstep.cli import main
from eigenstep.config.loading import load_file
from running import snakemake, study

SOLVE = ["solve", "--model", "poisson", "-p", "rate=1", "--format", "csv"]


def write(folder, **changes):
    keys = {"process": "{model: poisson, rate: 1}", "times": "1", "states": "0"} | changes
    lines = "".join(f"    {key}: {value}\n" for key, value in keys.items())
    (folder / "c.yaml").write_text(f"studies:\n  s:\n{lines}", encoding="utf-8")
    return folder / "c.yaml"


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("times", "[0,5, 1,5]"),
        ("times", "[1, 2,5]"),
        ("times", "[0.5, 1,5]"),
        ("times", "[0,5; 1,5]"),
        ("times", "[0,5,1,5]"),
        ("times", "[0,05]"),
        ("times", "[1,5e-3, 2]"),
        ("times", "[1,234.5, 2]"),
        ("times", "[0,25,\n      1,75]"),
        ("times", "{start: 0,5, stop: 2,5, count: 3}"),
        ("states", "[1,000]"),
        ("states", "[1,500, 2,750]"),
        ("states", "{start: 0, stop: 1,000}"),
        ("initial", "{0: 0,5, 3: 0,5}"),
        ("initial", "[{1,000: 1}]"),
        ("process", "{birth: 0,5*n*(1 - n/9), death: n}"),
        ("process", "{birth: K, death: n, parameters: {K: [1,5, 2,25]}}"),
        ("process", "{model: poisson, rate: [\u22121,5, 2]}"),
        ("methods", "{gillespie: {samples: 10,000}}"),
    ],
)
def test_an_ambiguous_comma_in_a_config_is_refused(tmp_path, key, text):
    with pytest.raises(InputError, match=rf"line \d: studies.s.{key}.*comma in .* is ambiguous"):
        load_file(write(tmp_path, **{key: text}))


@pytest.mark.parametrize(
    ("key", "text", "values", "noted"),
    [
        ("times", "[1,2,3]", [1, 2, 3], False),
        ("times", "[0.5,1.5, 2]", [0.5, 1.5, 2], False),
        ("times", "[10,100,1000]", [10, 100, 1000], False),
        ("times", "[1,2,3,\n      4,5,6]", [1, 2, 3, 4, 5, 6], False),
        ("times", "[1, 5, 1, 5]", [1, 5, 1, 5], False),
        ("times", "[01,02,03]", [1, 2, 3], False),
        ("times", "[0,5]", [0, 5], True),
        ("times", "[0,5,1]", [0, 5, 1], True),
        ("times", "[1,1,1,2]", [1, 1, 1, 2], True),
        ("states", "[1,500,2,750]", [1, 500, 2, 750], True),
        ("states", "[0,1, 2,3]", [0, 1, 2, 3], False),
        ("states", "[1,500]", [1, 500], True),
        ("initial", "{0: 0.5,3: 0.5}", {0: 0.5, 3: 0.5}, False),
    ],
)
def test_commas_that_separate(tmp_path, key, text, values, noted):
    loaded = load_file(write(tmp_path, **{key: text}))
    assert getattr(loaded.studies[0], key) == values
    assert ["separate values" in note for note in loaded.notes] == [True] * noted


def test_compact_json_needs_no_note_but_typed_json_is_checked(tmp_path):
    text = json.dumps({"studies": {"s": study(times=[1, 2])}}, separators=(",", ":"))
    (tmp_path / "c.json").write_text(text)
    assert load_file(tmp_path / "c.json").notes == []
    (tmp_path / "c.json").write_text(text.replace('"times":[1,2]', '"times":[0,5, 1,5]'))
    with pytest.raises(InputError, match="times: the comma in '0,5'"):
        load_file(tmp_path / "c.json")


@pytest.mark.slow
def test_bare_snakemake_refuses_them_too(tmp_path):
    path = write(tmp_path, times="[0,5, 1,5]")
    assert "is ambiguous" in snakemake(tmp_path, "--configfile", path, status=2).stderr


@pytest.mark.parametrize(
    "words",
    [
        ["-t", "0,5", "1,5"],
        ["-t", "0,5, 1,5"],
        ["-t", "0,5,1,5"],
        ["-t", "0,5:2:4"],
        ["-t", "0:2,5:4"],
        ["-n", "1,000"],
        ["-n", "0:1,000"],
        ["--initial", "1,000"],
        ["--initial", "0=0,5,3=0,5"],
        ["--initial", "0=0.5,1,000=0.5"],
        ["--mu1", "1,5", "--model", "yule"],
    ],
    ids=" ".join,
)
def test_an_ambiguous_comma_on_the_command_line_is_refused(capsys, words):
    process = [] if "--model" in words else SOLVE[1:]
    assert main(["solve", *process, "-t", "1", "-n", "0", *words]) == 2
    assert "is ambiguous" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "rows"),
    [
        (["-t", "1,2"], 2),
        (["-t", "0.5,1", "2"], 3),
        (["-t", "0:1:3,2:3:2"], 5),
        (["-n", "0,1", "5,6"], 4),
        (["-n", "0:3,100"], 5),
        (["--initial", "0=0.5,3=0.5"], 1),
    ],
)
def test_commas_that_separate_on_the_command_line(capsys, words, rows):
    assert main([*SOLVE, "-t", "1", "-n", "0", *words]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 1 + rows


def test_a_comma_and_a_space_separate_values_on_the_command_line(capsys):
    question = "solve --birth 1 --death n --format csv -t 1, 2 --states 0, 3"
    assert main(question.split()) == 0
    rows = [line.split(",")[:2] for line in capsys.readouterr().out.splitlines()[1:]]
    assert rows == [["1.0", "0"], ["1.0", "3"], ["2.0", "0"], ["2.0", "3"]]
