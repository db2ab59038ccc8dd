import hashlib
import io
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from rocrate.rocrate import ROCrate

from eigenstep.cli import main
from eigenstep.cli.launching import launch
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
        observables={"alive": "n > 0"},
        passages={"three": "n >= 3"},
    )
    write_config(folder, **{"étude 1": chosen})
    messages = eigenstep(folder, "archive", "--output", "a.zip").stderr
    (folder / "messages.txt").write_text(messages, encoding="utf-8")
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
        "results/étude 1/observables.parquet",
        "results/étude 1/passages.parquet",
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


def test_packing_shows_its_progress_once_and_nothing_of_the_jobs(packed):
    # The first two name the config and its column of labels.
    lines = (packed.parent / "messages.txt").read_text(encoding="utf-8").splitlines()[2:]
    percents = [re.fullmatch(r"eigenstep: (\d+)% done in \d+ s( \(.*\))?", line) for line in lines]
    assert all(percents), lines
    assert [found[1] for found in percents].index("100") == len(lines) - 1


def test_a_new_archive_recomputes(packed):
    assert "every table agrees" in eigenstep(packed.parent, "verify", packed, "--recompute").stdout


def test_format_version_1_still_opens_and_writes_only_to_its_own_folder(tmp_path):
    outside = os.environ | dict.fromkeys(("HOME", "TMPDIR", "XDG_CACHE_HOME"), str(tmp_path))
    assert (
        "every table agrees"
        in eigenstep(tmp_path, "verify", FIXTURE, "--recompute", env=outside).stdout
    )
    assert list(tmp_path.iterdir()) == []


def test_an_archive_keeps_the_rounding_errors_of_its_release(tmp_path):
    """It has `spectral` where floats cancel, and linear rates that had no closed form."""
    path = FIXTURE.with_name("archive-0.2.0-linear.zip")
    assert "every table agrees" in eigenstep(tmp_path, "verify", path, "--recompute").stdout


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


def test_a_run_names_an_old_report_and_a_dry_run_leaves_it(packed, monkeypatch, capsys):
    """Snakemake has nothing to do here, so it is not started."""
    monkeypatch.chdir(packed.parent)
    monkeypatch.setattr(launch, "take_over", lambda: None)
    monkeypatch.setattr(launch, "snakemake", lambda *arguments, **options: None)

    def messages(*arguments):
        assert main(["run", *arguments]) == 0
        return capsys.readouterr().err

    with zipfile.ZipFile(packed) as archive:
        current = archive.read("report.html")
    Path("report.html").write_bytes(current)
    assert "report.html" not in messages()
    Path("report.html").write_bytes(old := current.replace(b"eigenstep-shows-", b""))
    assert "Renew it with: eigenstep run --report\n" in messages()
    assert "report.html" not in messages("--", "--dry-run")
    assert "a dry run does not write report.html" in messages("--report", "--", "--dry-run")
    assert Path("report.html").read_bytes() == old


PROBE = """<script>
const pause = () => new Promise(resume => setTimeout(resume, 1000));
// Whether a reader who has not scrolled sees its top left corner.
const inSight = element => {
    const box = element.getBoundingClientRect();
    return element.contains(document.elementFromPoint(box.left + 5, box.top + 5));
};
(async () => {
    await pause();
    const seen = {title: document.title};
    for (const part of ["h2", ".description", "figure img", ".opening"]) {
        const element = document.querySelector(`#front-page section ${part}`);
        if (element && inSight(element)) seen[part] = element.naturalWidth ?? element.textContent;
    }
    seen.main = document.querySelector("#front-page figure img")?.alt;
    const width = part => document.querySelector(`#front-page ${part}`).clientWidth;
    seen.unfilled = width("figure") - width("figure img");
    seen.tables = document.querySelector("#front-page .tables pre").textContent;
    const others = [...document.querySelectorAll("#front-page .others details")];
    others.forEach(other => other.querySelector("summary").click());
    await pause();
    seen.others = others
        .filter(other => other.querySelector("img").naturalWidth)
        .map(other => [other.querySelector("img").alt, other.querySelector(".caption").innerText]);
    app.showResultInfo(Object.keys(results)[0]);
    await pause();
    app.setView({content: "img", contentPath: Object.values(results)[0].data_uri});
    await pause();
    const box = document.querySelector("#app .h-screen.justify-center img").getBoundingClientRect();
    seen.fits = box.width > 100 && box.top >= 0 && box.right <= innerWidth;
    seen.menu = document.querySelector("nav").textContent;
    document.body.dataset.seen = encodeURIComponent(JSON.stringify(seen));
})();
</script></body>"""


def seen_in_chromium(report, window):
    page, _, end = report.read_text(encoding="utf-8").rpartition("</body>")
    (probe := report.with_name("probe.html")).write_text(page + PROBE + end, encoding="utf-8")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
        " --disable-component-update --disable-sync --virtual-time-budget=9000 --dump-dom"
    )
    command = [
        shutil.which("chromium"),
        *flags.split(),
        f"--window-size={window}",
        f"--user-data-dir={report.with_name('profile')}",
        *["--no-sandbox"] * (os.geteuid() == 0),
        probe.as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(unquote(re.search(r'data-seen="(.*?)"', dom)[1]))


@pytest.mark.browser
@pytest.mark.parametrize(("form", "window"), [("html", "1400,900"), ("zip", "500,1000")])
def test_the_report_opens_on_the_study_and_keeps_its_words_as_text(packed, tmp_path, form, window):
    if form == "zip":
        eigenstep(packed.parent, "run", "--report", tmp_path / "r.zip")
    shutil.unpack_archive(tmp_path / "r.zip" if form == "zip" else packed, tmp_path)
    seen = seen_in_chromium(next(tmp_path.rglob("report.html")), window)
    folder = packed.parent / "results/étude 1"
    assert (seen["title"], seen["h2"]) == ("eigenstep results: étude 1", "étude 1")
    assert seen[".description"] == DESCRIPTION
    opening, _, rest = (folder / "summary.txt").read_text(encoding="utf-8").partition("\n\n")
    assert seen[".opening"] == "".join(map(str.strip, opening.splitlines()))
    assert seen["tables"] == rest.rstrip("\n")
    assert (seen["unfilled"], seen["fits"]) == (0, True)
    assert seen["main"] == (folder / ".captions/main.txt").read_text(encoding="utf-8").strip()
    assert seen["figure img"] > 1000
    captions = dict(seen["others"])
    assert {seen["main"], *captions} == {path.stem for path in folder.glob("figures/*.png")}
    for caption in (*captions.values(), seen["menu"]):
        assert "birth = mu1*(n + N0)" in caption
