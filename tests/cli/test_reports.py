"""The report's front page, and the notice of an old report, on results made up for them."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from eigenstep.stages.front_page import write_front_page

MARKUP = '</pre><script>alert("é")</script> {{ 6*7 }} <!--'
ENTRIES = {"种群 1": MARKUP, "fit": ""}


@pytest.fixture(autouse=True)
def results(tmp_path, monkeypatch):
    """A study with two figures, and a fit with none."""
    monkeypatch.chdir(tmp_path)
    files = {
        "种群 1/summary.txt": f"{MARKUP}\n  site   mean\n",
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
    assert "".join(fit.find(".//pre").itertext()) == "no maximum"
