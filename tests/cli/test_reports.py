"""The report's front page, and the notice of an old report, on results made up for them."""

import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest

from eigenstep.cli import old_reports
from eigenstep.stages.front_page import write_front_page

MARKUP = '</pre><script>alert("é")</script> {{ 6*7 }} <!--'
ENTRIES = {"种群 1": MARKUP, "fit": ""}


@pytest.fixture(autouse=True)
def results(tmp_path, monkeypatch):
    """A study with two figures, and a fit with none."""
    monkeypatch.chdir(tmp_path)
    files = {
        "种群 1/summary.txt": f"{MARKUP}\n  WARNING: w\n\n{MARKUP}\n  site   mean\n",
        "种群 1/figures/diagram.png": "",
        "种群 1/figures/mean.png": "",
        "种群 1/.captions/main.txt": "mean",
        "fit/summary.txt": "no maximum\n",
    }
    for name, text in files.items():
        (path := Path("results", name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


def front_page():
    return Path(write_front_page(ENTRIES, "")).read_text(encoding="ascii")


def write_report(name, config=None):
    if name.endswith(".zip"):
        with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as zipped:
            zipped.writestr("any/report.html", front_page())
    else:
        Path(name).write_text(front_page())
    old_reports.remember(Path(name), config)


def notices(entries=ENTRIES, config=None):
    return list(old_reports.notices(entries, config))


def test_the_page_has_an_index_and_each_entry_with_its_words_as_text():
    page = ElementTree.fromstring(re.sub(r"(<img .*?)>", r"\1/>", front_page()))
    study, fit = page.findall("section")
    assert [(link.text, link.get("href")) for link in page.findall("ul/li/a")] == [
        ("种群 1", f"#{study.get('id')}"),
        ("fit", f"#{fit.get('id')}"),
    ]
    assert study.findtext("p") == MARKUP
    assert "".join(study.find(".//pre").itertext()) == f"{MARKUP}\n  site   mean"
    assert [(each.tag, each.get("data-figure")) for each in page.findall(".//*[@data-figure]")] == [
        ("figure", "results/种群 1/figures/mean.png"),
        ("details", "results/种群 1/figures/diagram.png"),
    ]
    assert [(line.text, line.get("class")) for line in page.findall("section//li")] == [
        (MARKUP, None),
        ("WARNING: w", "alarm"),
        ("no maximum", None),
    ]
    assert fit.find(".//pre") is None
    assert page.findtext("h1") == "eigenstep results: 种群 1, fit"


@pytest.mark.parametrize(
    ("name", "flag"),
    [
        ("report.html", "--report"),
        ("my r.html", "--report 'my r.html'"),
        ("r.zip", "--report r.zip"),
    ],
)
@pytest.mark.parametrize("changed", ["fit/summary.txt", "种群 1/figures/diagram.png"])
def test_a_report_is_named_for_as_long_as_it_is_old(name, flag, changed):
    config = Path("a.yaml")
    write_report(name, config)
    assert notices(config=config) == []
    Path("results", changed).write_text("new")
    line = f"{name} does not show the current results. Renew it with: eigenstep run a.yaml {flag}"
    assert notices(config=config) == notices(config=config) == [line]
    write_report(name, config)
    assert notices(config=config) == []


@pytest.mark.parametrize("entries", [{"fit": ""}, {"renamed": ""}, ENTRIES | {"fit": "New words."}])
def test_other_entries_or_descriptions_make_it_old(entries):
    write_report("r.html")
    assert len(notices(entries)) == 1


def test_two_spellings_of_a_path_are_one_report():
    write_report("report.html")
    write_report(str(Path("results/../report.html").absolute()))
    assert len(notices({"fit": ""})) == 1


def test_the_named_report_of_another_config_is_left_in_peace():
    write_report("a.html", Path("a.yaml"))
    assert notices({"other": ""}, Path("b.yaml")) == []


@pytest.mark.parametrize("name", ["report.html", "r.zip"])
def test_a_report_that_was_replaced_or_deleted_is_not_blamed(name):
    write_report(name)
    Path(name).write_text("<title>Snakemake Report</title> of another workflow, beside eigenstep")
    assert notices({"fit": ""}) == []
    Path(name).unlink()
    assert notices({"fit": ""}) == []


def test_a_report_of_an_earlier_release_is_old_though_nothing_recorded_it():
    Path("report.html").write_text(
        "<title>Snakemake Report</title><p>Probabilities of one-step (birth\\u2013death) processes,"
        " computed by eigenstep.</p>"
    )
    assert len(notices()) == 1


@pytest.mark.parametrize("record", ["{", "[1]"])
def test_a_damaged_record_is_started_again(record):
    write_report("r.html")
    Path(".snakemake/eigenstep/reports.json").write_text(record)
    write_report("r.html")
    assert len(notices({"fit": ""})) == 1


@pytest.mark.parametrize("entries", [{"other": ""}, {"fit": "", "other": ""}])
@pytest.mark.parametrize("first", [Path("a.yaml"), None])
def test_a_second_config_does_not_make_the_usual_report_old(first, entries):
    write_report("report.html", first)
    assert notices(entries, Path("b.yaml")) == []
    Path("config.yaml").touch()
    assert notices(entries) == []


def test_a_second_config_that_changes_a_shared_result_names_the_first():
    write_report("report.html", Path("a.yaml"))
    Path("results/fit/summary.txt").write_text("new")
    (notice,) = notices({"fit": ""}, Path("b.yaml"))
    assert notice.endswith("eigenstep run a.yaml --report")


def test_the_default_config_is_the_same_by_its_name():
    Path("config.yaml").touch()
    write_report("report.html")
    assert len(notices({"other": ""}, Path("config.yaml"))) == 1
