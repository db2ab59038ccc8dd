import re
import shlex
import shutil

import pytest

import eigenstep as es
from eigenstep.cli import _parsers, main
from eigenstep.config.loading import load_file
from eigenstep.config.models import FitConfig, ModelConfig, StudyConfig
from eigenstep.config.quantities import plotted
from eigenstep.processes.catalogue import MODELS
from running import ROOT, eigenstep

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks_of(page):
    return re.findall(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", read(page), flags=re.M | re.S)


def code_of(page):
    """The shell blocks of a page and its spans in backticks, one after another in lines."""
    spans = re.findall(r"(?<!`)`([^`\n]+)`(?!`)", read(page))
    return "\n".join([*(code for language, _, code in blocks_of(page) if language == "sh"), *spans])


COMMANDS = code_of("README.md")


def run(folder, capsys, line):
    """What `eigenstep LINE` prints. Only a command that starts Snakemake needs its own process."""
    words = shlex.split(line)
    if words[0] in ("run", "archive", "verify"):
        return eigenstep(folder, *words).stdout
    assert main(words) == 0, line
    return capsys.readouterr().out


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """A working folder with the example files of a fresh clone."""
    shutil.copytree(ROOT / "config", tmp_path / "config")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("page", "printed"),
    [
        ("README.md", "8.22885993"),
        pytest.param("docs/sbml.md", "variance", marks=pytest.mark.slow),
        pytest.param("docs/networks.md", "28.2416134", marks=pytest.mark.slow),
        pytest.param("docs/hidden-counts.md", "n ~ poisson(n)", marks=pytest.mark.slow),
        pytest.param("docs/tutorial.md", "every table agrees", marks=pytest.mark.pipeline),
    ],
)
def test_the_examples_run(clone, capsys, page, printed):
    names, output = {}, ""
    for language, title, code in blocks_of(page):
        if title:
            (clone / title).write_text(code)
        elif language == "python":
            exec(code, names)
        else:
            for line in re.findall(r"^eigenstep (.*)", code, flags=re.M):
                output += run(clone, capsys, line)
    assert printed in output + capsys.readouterr().out


@pytest.mark.parametrize("line", re.findall(r"^eigenstep (.*)", COMMANDS, flags=re.M))
def test_the_readmes_commands_run_in_a_fresh_clone(clone, capsys, line):
    words = shlex.split(line)
    if "--sbml" in words:
        pytest.importorskip("libsbml")
    if words[0] == "run":  # too slow for here; tests/workflow/ runs these configs
        _parsers("run")[0].parse_args(words)
        assert all(load_file(clone / path).studies for path in words[1:2])
    else:
        run(clone, capsys, line)


def test_the_readme_names_targets_of_make_and_files_that_exist():
    targets = re.findall(r"^make (\w+)", COMMANDS, flags=re.M)
    assert set(targets) <= set(re.findall(r"^(\w+):", read("Makefile"), flags=re.M))
    assert "eigenstep fit" in COMMANDS and targets
    for path in re.findall(r"[\w/.-]+\.(?:csv|xml|yaml|cff)\b", read("README.md")):
        assert (ROOT / path).is_file(), path


def test_the_whole_configs_of_the_reference_load(clone):
    (clone / "counts.csv").write_text("t,n\n0,3\n1,4\n")
    configs = {title: code for _, title, code in blocks_of("config/README.md") if title}
    assert configs
    for title, code in configs.items():
        (clone / title).write_text(code)
        load_file(clone / title)


@pytest.mark.slow
def test_each_example_of_a_process_makes_one_that_can_be_solved():
    lines = [line for _, _, code in blocks_of("docs/processes.md") for line in code.splitlines()]
    assert len(lines) >= 3
    for line in lines:
        result = es.probabilities(eval(line, {"es": es}), 0.1, range(1000), initial=2)
        assert result.values.sum() == pytest.approx(1), line
        assert result.values[0, 2] < 0.99, line


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), flags=re.M)
    return [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for path, anchor in re.findall(r'(?:\]\(|src=")(?!http)([\w./-]*)(?:#([\w-]+))?[)"]', text):
        assert (target := page.parent / (path or page.name)).exists()
        assert not anchor or anchor in anchors(target)


def test_the_readme_leads_to_every_page():
    assert [p.name for p in PAGES[1:] if f"({p.relative_to(ROOT)})" not in read("README.md")] == []


def test_the_starter_holds_with_its_comments_switched_on(tmp_path):
    text = re.sub(r"^( *)# (?=\w+:|  )(?!table)", r"\1", read("config/starter.yaml"), flags=re.M)
    (tmp_path / "config.yaml").write_text(text)
    (tmp_path / "counts.csv").write_text("t,n\n0,3\n1,4\n")
    loaded = load_file(tmp_path / "config.yaml")
    assert (len(plotted(loaded.studies[0])), len(loaded.fits)) == (2, 1)


def test_the_references_are_complete():
    for name, model in MODELS.items():
        assert f"| `{name}` | `{model.birth}` | `{model.death}` |" in read("docs/processes.md")
    assert [name for name in es.__all__ if f"`es.{name}" not in read("docs/api.md")] == [
        "__version__"
    ]
    keys = [key for each in (StudyConfig, FitConfig, ModelConfig) for key in each.model_fields]
    assert all(f"| `{key}` |" in read("config/README.md") for key in keys)
