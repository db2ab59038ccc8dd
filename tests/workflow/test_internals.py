"""What eigenstep assumes of Snakemake, and what it says when an assumption fails."""

import operator
import re
from importlib.metadata import version
from types import SimpleNamespace

import pytest
from docutils.core import publish_doctree

from eigenstep import InputError
from eigenstep.cli.launching import internals
from running import ROOT, eigenstep, python, study, write_config


@pytest.mark.parametrize(
    "name",
    [
        "current_basedir",
        "modifier",
        "modifier.skip_configfile",
        "overwrite_configfiles",
        "config_settings.config",
        "is_main_process",
    ],
)
def test_a_missing_attribute_is_named_with_the_version_and_the_fix(name):
    workflow = SimpleNamespace(
        current_basedir="rules",
        modifier=SimpleNamespace(skip_configfile=False),
        overwrite_configfiles=[],
        config_settings=SimpleNamespace(config={}),
        is_main_process=True,
    )
    owner, _, last = name.rpartition(".")
    delattr(operator.attrgetter(owner)(workflow) if owner else workflow, last)
    with pytest.raises(InputError, match=f"{version('snakemake')} has no workflow.{name}.*pip"):
        internals.invocation(workflow)


def test_the_snakefile_stops_with_that_message(tmp_path):
    (tmp_path / "Snakefile").write_text(
        f"del workflow.modifier.skip_configfile\ninclude: {str(ROOT / 'Snakefile')!r}\n"
    )
    done = python(tmp_path, "-m", "snakemake", "--list-rules", status=2)
    assert "has no workflow.modifier.skip_configfile" in done.stderr


def test_the_rules_leave_the_workflow_object_to_one_module():
    for path in (ROOT / "Snakefile", *(ROOT / "workflow/rules").glob("*.smk")):
        assert not re.search(r"(?<!/)\bworkflow\.\w", path.read_text(encoding="utf-8")), path


def test_locks_that_are_not_where_we_look_are_reported(tmp_path):
    write_config(tmp_path, s=study())
    # A run that dies with its locks in a database.
    (tmp_path / "Snakefile").write_text(
        "rule die:\n    output: 'results/s/grid.parquet'\n    shell: 'kill -9 $PPID'\n"
    )
    python(tmp_path, "-m", "snakemake", "--cores=1", "--persistence-backend=db", status=-9)
    message = eigenstep(tmp_path, "run", "--", "--persistence-backend=db", status=2).stderr
    assert f"Snakemake {version('snakemake')} calls this folder locked" in message


def test_no_name_takes_a_link_that_the_report_needs():
    taken = ["Statistics", "workflow", "About", "mean.png", "a b", "a  b"]
    categories = internals.report_categories([*taken, "plain"])
    assert [name for name, category in categories.items() if name != category] == taken
    targets = ["Workflow", "Statistics", "mean.png", *categories.values()]
    links = "".join(f".. _{name}: link{number}\n" for number, name in enumerate(targets))
    assert "Duplicate" not in str(publish_doctree(links))
