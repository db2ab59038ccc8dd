import json

import jsonschema
import pytest
import yaml

from eigenstep import InputError, limits
from eigenstep.config.axes import checked_axis, expanded
from eigenstep.config.loading import load_file, resolved_files
from eigenstep.config.models import json_schema
from eigenstep.runs.plan import Plan, plan_of
from running import ROOT, study, write_config

PLAIN = """\
studies:
  s:
    description: café
    process: {model: linear, mu1: 0.001, N0: 1.75}
    times: [0.5, 10]
    states: [0, 1]
    methods:
      spectral: {M: 40, K: 1, Upsilon: 4}
"""


def load(folder, content):
    (folder / "c.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_file(folder / "c.yaml").studies


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace("mu1", "µ1").encode("cp1252"),
        PLAIN.replace("\n", "  \r\n\r\n"),
        PLAIN.replace("mu1", "μ1")
        .replace("Upsilon", "Υ")
        .replace("N0", "n0")
        .replace("times", "TIMES"),
        PLAIN.replace("0.001", "1E\u221203").replace("1.75", "7/4").replace("10]", "010]"),
        PLAIN.replace("{M: 40, K: 1,", "{<<: {K: 1, M: 9}, M: 40,"),
        json.dumps(yaml.safe_load(PLAIN), indent="\t"),
    ],
    ids=range(9),
)
def test_other_ways_to_write_the_same_config(tmp_path, content):
    assert resolved_files(load(tmp_path, content)) == resolved_files(load(tmp_path, PLAIN))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.001", "-1", "mu1: -1 is negative"),
        ("0.001", "[1, 2, .nan]", r"process\.mu1: '\.nan' is not a finite"),
        ("0.001", "true", "mu1: 'true'"),
        ("0.001", "", "mu1: None"),
        ("[0.5, 10]", "[-1]", r"studies\.s\.times: -1 is negative"),
        ("[0.5, 10]", "1,5", "ambiguous"),
        ("[0.5, 10]", "{start: 0, stop: 1, count: 3, scale: log}", "log scale"),
        ("[0.5, 10]", "{start: 0, stop: 1}", "count or step"),
        ("[0.5, 10]", "{start: 0, stop: 1, step: 1e-12}", "1,000,000,000,001 values"),
        ("[0, 1]", "[-3]", "states: -3"),
        ("[0, 1]", "[]", "empty"),
        ("[0, 1]", "0:20", "Write a range like"),
        ("model: linear, mu1: 0.001, N0: 1.75", "birth: min(n, 3), death: n", "in quotes"),
        ("café", "café\n    table: .", "not a regular file"),
        ("K: 1", "K: [1, 40]", "K: 40 is too large"),
        ("mu1: 0.001", "mu1: [1, 0]", "mu1 = 0"),
        ("model: linear, mu1: 0.001, N0: 1.75", "birth: 1, death: n^2", "noise is imaginary"),
        ("model: linear, mu1: 0.001, N0: 1.75", "birth: 3.5 - n, death: n", "n = 4"),
        ("model: linear, mu1: 0.001, N0: 1.75", "birth: 1", "birth needs death"),
        ("mu1: 0.001, ", "", "give a value for mu1"),
        ("times:", "tmies:", "Did you mean 'times'"),
        ("spectral:", "spectrl:", "Did you mean 'spectral'"),
        ("    times: [0.5, 10]\n", "", "times: this key is missing"),
        ("    times:", "    states: 1\n    times:", "line 7: duplicate key 'states'"),
        ("mu1: 0.001", "mu1: 1, MU1: 2", "duplicate"),
        ("  s:", "  ../up:", "cannot name a study"),
        ("  s:", "  archive.zip:", "taken"),
        ("[0, 1]", "[0, 1", "line"),
        ("café", "!!python/name:os.getcwd x", "tag"),
        ("café", "\0", "not text"),
        ("café", "[" * 5000, "nesting"),
        ("café", "&a [*a]", "alias"),
        (
            "0.001, N0: 1.75",
            "{start: 1, stop: 2, count: 5000}, N0: {start: 1, stop: 2, count: 5000}",
            "25,000,000 points",
        ),
        ("methods:", "convergence: {paper: {M: [10, 20]}}\n    methods:", "Upsilon, K"),
        ("methods:", "convergence: {spectral: {M: [10, 20], K: 12}}\n    methods:", "K: 12"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_configs_name_the_file_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"c.yaml.*{message}"):
        load(tmp_path, PLAIN.replace(old, new))


def test_aliases_are_counted_without_being_expanded(tmp_path):
    lines = [
        "a0: &a0 [1, 1]",
        *(f"a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 9)}]" for k in range(1, 12)),
    ]
    with pytest.raises(InputError, match="aliases expanded"):
        load(tmp_path, "\n".join(lines))


def test_a_bad_end_of_a_large_sweep_is_found(tmp_path):
    process = {
        "model": "linear",
        "mu1": {"start": 1, "stop": 2, "count": 300},
        "N0": [1] * 77 + [-1] + [1] * 200,
    }
    with pytest.raises(InputError, match="N0: -1"):
        load_file(write_config(tmp_path, s=study(process=process)))


def test_ranges():
    assert expanded(checked_axis({"start": 0, "stop": 0.3, "step": 0.1}, "x")) == [0, 0.1, 0.2, 0.3]
    assert expanded(checked_axis({"start": 1, "stop": "1e4", "count": 3, "scale": "log"}, "x")) == [
        1,
        100,
        1e4,
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted((ROOT / "config").rglob("*.yaml")), ids=lambda path: path.stem
)
def test_shipped_configs_fit_the_schema_and_resolve_to_the_same_plan(tmp_path, path):
    jsonschema.validate(yaml.safe_load(path.read_text(encoding="utf-8")), json.loads(json_schema()))
    entries = load_file(path).entries
    for name, content in resolved_files(entries).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    assert [plan_of(each).digests for each in load_file(tmp_path / "config.yaml").entries] == [
        plan_of(each).digests for each in entries
    ]


def test_the_stored_schema_is_current():
    assert json.loads((ROOT / "workflow/schemas/config.schema.json").read_text()) == json.loads(
        json_schema()
    )


def test_shards_are_bounded_and_never_part_points_that_share_modes(tmp_path):
    process = {"model": "linear", "mu1": {"start": 1, "stop": 2, "count": 5001}, "N0": 1}
    plan = Plan(
        load_file(write_config(tmp_path, s=study(process=process, shard_size=1))).studies[0]
    )
    shards = list(plan.shards["eigenpairs"].values())
    assert 100 < len(shards) <= limits.SHARDS
    assert [shard.start for shard in shards] == [0] + [shard.stop for shard in shards[:-1]]
    assert all(shard.stop % 2 == 0 for shard in shards)
    assert shards[-1].stop == 10_002


def test_chosen_settings_make_the_eigenpairs_depend_on_the_times(tmp_path):
    configs = (study(methods={"spectral": {"M": 50}}, times=t) for t in (1, 2))
    first, second = (
        Plan(load_file(write_config(tmp_path, s=config)).studies[0]).digests for config in configs
    )
    assert first["eigenpairs.spectral"] != second["eigenpairs.spectral"]


def test_what_was_assumed_is_noted(tmp_path):
    (tmp_path / "t.csv").write_bytes("a,lieu\n1,Orléans\n".encode("cp1252"))
    process = {"birth": "a", "death": "n", "parameters": {"b": 1}}
    loaded = load_file(
        write_config(tmp_path, s=study(process=process, table="t.csv", methods=["auto", "master"]))
    )
    assert list(loaded.studies[0].methods) == ["auto", "master"]
    for note, words in zip(loaded.notes, ("code page 1252", "'lieu'", "parameter b"), strict=True):
        assert words in note


def test_a_stray_byte_in_utf8_is_not_taken_for_a_code_page(tmp_path):
    with pytest.raises(InputError, match="line 9"):
        load(tmp_path, PLAIN.encode() + b"# \xe9")


def test_fixed_settings_keep_their_eigenpairs_however_many_states_are_asked(tmp_path):
    process = {"model": "linear", "mu1": {"start": 1, "stop": 2, "count": 3000}, "N0": 1}
    configs = (study(process=process, states={"start": 0, "stop": top}) for top in (1, 9000))
    few, many = (Plan(load_file(write_config(tmp_path, s=c)).studies[0]) for c in configs)
    assert few.shards["eigenpairs"] == many.shards["eigenpairs"]
    assert few.digests["eigenpairs.spectral"] == many.digests["eigenpairs.spectral"]
    assert many.minutes > few.minutes


@pytest.mark.parametrize(
    ("changes", "table", "warning"),
    [
        ({}, "", "studies.s: `initial` is left out"),
        ({"initial": 0}, "", None),
        ({"process": {"model": "yule", "mu1": 1, "N0": 1}}, "", None),
        ({"process": {"model": "yule", "mu1": 1, "N0": [1, 0]}}, "", "N0 = 0: `initial`"),
        ({"table": "t.csv"}, "N0\n1\n0\n", "(table line 3): `initial`"),
        ({"table": "t.csv"}, "initial\n0\n", None),
    ],
)
def test_starting_absorbed_by_default_is_warned_of(tmp_path, changes, table, warning):
    (tmp_path / "t.csv").write_text(table)
    config = study(process={"model": "yule", "mu1": 1}, methods="auto") | changes
    notes = load_file(write_config(tmp_path, s=config)).notes
    assert [warning in note for note in notes] == ([True] if warning else [])
