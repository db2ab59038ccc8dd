import hashlib
import html
import io
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from rocrate.rocrate import ROCrate

from eigenstep.cli import main
from running import ROOT, eigenstep, study, write_config

pytestmark = pytest.mark.xdist_group("archive")
FIXTURE = ROOT / "tests/fixtures/archive-v1.zip"
TABLE = "results/tiny/probabilities.parquet"
DESCRIPTION = (
    "</script><script>document.title='run'</script> {{ 6*7 }} {% if %}\n\n.. include::"
    " README.md\n*é*"
)


@pytest.fixture(scope="module")
def packed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    (folder / "points.csv").write_text("N0;note\n1,5;a\n")
    chosen = study(
        description=DESCRIPTION,
        table=str(folder / "points.csv"),
        convergence={"spectral": {"M": [24, 30]}},
    )
    write_config(folder, **{"étude 1": chosen})
    eigenstep(folder, "archive", "--output", "a.zip")
    return folder / "a.zip"


def altered(path, changes, rehash=False):
    """A copy of the fixture with members replaced, added or (for None) removed."""
    with zipfile.ZipFile(FIXTURE) as source:
        members = {name: source.read(name) for name in source.namelist()}
    members |= {
        name: change(members[name]) if callable(change) else change
        for name, change in changes.items()
    }
    if rehash:
        crate = json.loads(members["ro-crate-metadata.json"])
        for entry in (entry for entry in crate["@graph"] if entry["@id"] in changes):
            entry["sha256"] = hashlib.sha256(members[entry["@id"]]).hexdigest()
        members["ro-crate-metadata.json"] = json.dumps(crate)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target:
        for name, content in members.items():
            if content is not None:
                target.writestr(name, content)
    return str(path)


def test_it_is_a_crate_with_everything_and_no_local_path(packed, tmp_path):
    with zipfile.ZipFile(packed) as archive:
        archive.extractall(tmp_path)
    files = ROCrate(tmp_path).data_entities
    assert all(
        hashlib.sha256(Path(file.source).read_bytes()).hexdigest() == file["sha256"]
        for file in files
    )
    for name in (
        "README.md",
        "CITATION.cff",
        "report.html",
        "inputs/étude 1.csv",
        "source/Snakefile",
        "results/étude 1/figures/mean.pdf",
    ):
        assert (tmp_path / name).exists()
    made_with = json.loads((tmp_path / "eigenstep.json").read_text())
    assert made_with["packages"]["pyarrow"] == pa.__version__
    assert made_with["blas"]["numpy"]
    for path in (path for path in tmp_path.rglob("*") if path.is_file()):
        for local in (packed.parent, ROOT, sys.prefix, Path.home()):
            assert f"{local}/".encode() not in path.read_bytes(), path


def test_it_is_a_workflow_crate_of_a_fixed_version(packed):
    with zipfile.ZipFile(packed) as archive:
        crate = json.loads(archive.read("ro-crate-metadata.json"))
    entities = {entity["@id"]: entity for entity in crate["@graph"]}
    root = entities["./"]
    workflow = entities[root["mainEntity"]["@id"]]
    assert crate["@context"] == "https://w3id.org/ro/crate/1.3/context"
    assert root["conformsTo"] == [{"@id": "https://w3id.org/workflowhub/workflow-ro-crate/1.1"}]
    assert workflow["@id"] == "source/Snakefile"
    assert workflow["@type"] == ["File", "SoftwareSourceCode", "ComputationalWorkflow"]
    assert entities[workflow["programmingLanguage"]["@id"]]["name"] == "Snakemake"
    assert entities["README.md"]["about"] == {"@id": "./"}
    assert entities["README.md"]["encodingFormat"] == "text/markdown"


def test_a_new_archive_recomputes(packed):
    assert "every table agrees" in eigenstep(packed.parent, "verify", packed, "--recompute").stdout


def test_format_version_1_still_opens_and_writes_only_to_its_own_folder(tmp_path):
    outside = os.environ | dict.fromkeys(("HOME", "TMPDIR", "XDG_CACHE_HOME"), str(tmp_path))
    assert (
        "every table agrees"
        in eigenstep(tmp_path, "verify", FIXTURE, "--recompute", env=outside).stdout
    )
    assert list(tmp_path.iterdir()) == []


def test_each_changed_missing_and_extra_file_is_named(tmp_path, capsys):
    path = altered(tmp_path / "a.zip", {"README.md": b"other", TABLE: None, "new.txt": b""})
    assert main(["verify", path]) == 1
    assert set(capsys.readouterr().out.splitlines()) == {
        "changed: README.md",
        f"missing: {TABLE}",
        "extra: new.txt",
    }


@pytest.mark.parametrize(
    "change",
    [
        lambda content: content[: len(content) // 2],
        lambda content: b"",
        lambda content: content[:4] + bytes(200) + content[204:],  # the footer still reads
        lambda content: zipfile.Path(FIXTURE, "results/tiny/moments.parquet").read_bytes(),
    ],
    ids=["truncated", "emptied", "overwritten", "replaced"],
)
def test_a_damaged_table_fails_though_its_checksum_matches(tmp_path, capsys, change):
    assert main(["verify", altered(tmp_path / "a.zip", {TABLE: change}, rehash=True)]) == 1
    assert capsys.readouterr().out.startswith(f"unreadable: {TABLE} ")


def test_recomputing_finds_a_forged_value_and_runs_no_archived_code(tmp_path):
    def forged(content):
        rows = pq.read_table(io.BytesIO(content))
        for name, change in (("p", 1e-4), ("error", 1)):
            rows = rows.set_column(
                rows.column_names.index(name), name, pa.array(rows[name].to_numpy() + change)
            )
        pq.write_table(rows, buffer := io.BytesIO())
        return buffer.getvalue()

    marker = f"open({str(tmp_path / 'ran')!r}, 'w')".encode()
    path = altered(tmp_path / "a.zip", {TABLE: forged, "source/Snakefile": marker}, rehash=True)
    assert (
        f"differs: {TABLE}, column p,"
        in eigenstep(tmp_path, "verify", path, "--recompute", status=1).stdout
    )
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"zeros": lambda: bytes(2**25)}, "expand implausibly"),
        ({"../outside": lambda: b""}, "outside"),
        ({"eigenstep.json": lambda: b'{"format_version": 2}'}, "upgrade eigenstep"),
        ({"ro-crate-metadata.json": lambda: b"[]"}, "damaged"),
    ],
)
def test_what_is_refused(tmp_path, capsys, changes, message):
    assert (
        main(
            [
                "verify",
                altered(tmp_path / "a.zip", {name: make() for name, make in changes.items()}),
            ]
        )
        == 2
    )
    assert message in capsys.readouterr().err


def test_an_archived_config_cannot_read_other_files(tmp_path, capsys):
    (tmp_path / "mine.csv").write_text("N0\n1\n")
    change = {
        "config.yaml": lambda text: text.replace(b"inputs/tiny.csv", bytes(tmp_path / "mine.csv"))
    }
    assert main(["verify", altered(tmp_path / "a.zip", change, rehash=True), "--recompute"]) == 2
    assert "not in the archive" in capsys.readouterr().err


def test_a_truncated_zip_is_refused(tmp_path, capsys):
    (tmp_path / "a.zip").write_bytes(FIXTURE.read_bytes()[:-500])
    assert main(["verify", str(tmp_path / "a.zip")]) == 2
    assert "truncated" in capsys.readouterr().err


@pytest.mark.browser
def test_the_report_shows_a_figure_and_keeps_the_description_as_text(packed, tmp_path):
    eigenstep(packed.parent, "run", "--report", tmp_path / "report.html")
    probe = """<script>setTimeout(() => {
        const path = Object.keys(results).find(name => name.endsWith("p0_spectral.png"));
        app.showResultInfo(path);
        setTimeout(() => {
            document.querySelector("nav table a, nav table button").click();
            const widths = () => [...document.images].map(image => image.naturalWidth);
            setTimeout(() => { document.body.dataset.widest = Math.max(...widths()); }, 1000);
        }, 500);
    }, 500)</script></body>"""
    page, _, end = (tmp_path / "report.html").read_text().rpartition("</body>")
    (tmp_path / "probe.html").write_text(page + probe + end)
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
        " --disable-component-update --disable-sync --virtual-time-budget=9000 --dump-dom"
    )
    command = [
        shutil.which("chromium"),
        *flags.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    dom = subprocess.run(
        [*command, (tmp_path / "probe.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    ).stdout
    assert 'data-widest="1440"' in dom
    assert "<title>Snakemake Report</title>" in dom
    shown = dom[dom.index('<div id="app">') : dom.index("<script", dom.index('<div id="app">'))]
    for text in (html.escape(DESCRIPTION, quote=False), "birth = mu1*(n + N0)", "observed order"):
        assert text in shown
