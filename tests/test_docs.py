import re
import shlex

import pytest

import eigenstep as es
from eigenstep.config.models import StudyConfig
from eigenstep.processes.catalogue import MODELS
from running import ROOT, eigenstep

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("page", "printed"),
    [
        ("README.md", "8.22885993"),
        ("docs/tutorial.md", "every table agrees"),
        ("docs/processes.md", "ran 3"),
    ],
)
def test_the_examples_run(tmp_path, monkeypatch, capsys, page, printed):
    monkeypatch.chdir(tmp_path)
    names, output = {"es": es}, ""
    blocks = re.findall(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", read(page), flags=re.M | re.S)
    for language, title, code in blocks:
        if title:
            (tmp_path / title).write_text(code)
        elif language == "python":
            exec(code, names)
        else:
            for line in re.findall(r"^eigenstep (.*)", code, flags=re.M):
                output += eigenstep(tmp_path, *shlex.split(line)).stdout
    assert printed in f"{output}{capsys.readouterr().out} ran {len(blocks)}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(
        r'(?:\]\(|src=")(?!http)([\w./-]+\.\w+|[\w./-]*Snakefile)[)"]',
        page.read_text(encoding="utf-8"),
    )
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_references_are_complete():
    for name, model in MODELS.items():
        assert f"| `{name}` | `{model.birth}` | `{model.death}` |" in read("docs/processes.md")
    assert [name for name in es.__all__ if f"`es.{name}" not in read("docs/api.md")] == [
        "__version__"
    ]
    assert all(f"| `{key}` |" in read("config/README.md") for key in StudyConfig.model_fields)
