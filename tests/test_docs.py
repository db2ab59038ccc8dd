import re
import shlex

import pytest

import eigenstep as es
from eigenstep.config.models import FitConfig, ModelConfig, StudyConfig
from eigenstep.processes.catalogue import MODELS
from running import ROOT, eigenstep

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks_of(page):
    return re.findall(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", read(page), flags=re.M | re.S)


@pytest.mark.parametrize(
    ("page", "printed"),
    [
        ("README.md", "8.22885993"),
        pytest.param("docs/tutorial.md", "every table agrees", marks=pytest.mark.pipeline),
    ],
)
def test_the_examples_run(tmp_path, monkeypatch, capsys, page, printed):
    monkeypatch.chdir(tmp_path)
    names, output = {}, ""
    for language, title, code in blocks_of(page):
        if title:
            (tmp_path / title).write_text(code)
        elif language == "python":
            exec(code, names)
        else:
            for line in re.findall(r"^eigenstep (.*)", code, flags=re.M):
                output += eigenstep(tmp_path, *shlex.split(line)).stdout
    assert printed in output + capsys.readouterr().out


def test_each_example_of_a_process_makes_one_that_can_be_solved():
    lines = [line for _, _, code in blocks_of("docs/processes.md") for line in code.splitlines()]
    assert len(lines) >= 3
    for line in lines:
        result = es.probabilities(eval(line, {"es": es}), 0.1, range(1000), initial=2)
        assert result.values.sum() == pytest.approx(1), line
        assert result.values[0, 2] < 0.99, line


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
    keys = [key for each in (StudyConfig, FitConfig, ModelConfig) for key in each.model_fields]
    assert all(f"| `{key}` |" in read("config/README.md") for key in keys)
