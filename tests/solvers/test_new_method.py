"""A method with a setting of its own needs its file and one line, and nothing else."""

import json
import os
import shutil

import pytest

from running import ROOT, eigenstep, python, table, write_config

TOY = """
import numpy as np

from eigenstep.inputs import positive
from eigenstep.solvers.interface import Method
from eigenstep.solvers.question import Estimate
from eigenstep.solvers.settings import Setting


class Toy(Method):
    name = "toy"
    settings = (Setting("level", "the value of every p_n", positive, default=0.5),)

    def estimate(self, question, settings):
        values = np.full(question.shape, settings["level"])
        return Estimate(values, np.ones(question.shape), self.name, settings)


METHOD = Toy()
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """The environment of a copy of the project that has the method."""
    root = tmp_path_factory.mktemp("project")
    shutil.copytree(ROOT / "workflow", root / "workflow")
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / name, root)
    solvers = root / "workflow/lib/eigenstep/solvers"
    (solvers / "toy.py").write_text(TOY)
    listed = (solvers / "methods.py").read_text()
    (solvers / "methods.py").write_text(
        listed.replace('    "auto",\n', '    "auto",\n    "toy",\n')
    )
    return {"env": os.environ | {"PYTHONPATH": str(root / "workflow/lib")}}


def test_from_the_api(extended, tmp_path):
    call = "es.probabilities(es.rates(1, 'n'), 1, 0, method='toy', level=0.25).values"
    assert python(tmp_path, "-c", f"import eigenstep as es; print({call})", **extended).stdout == (
        "[[0.25]]\n"
    )


def test_from_the_command_line(extended, tmp_path):
    line = ["solve", "--mu1", 1, "--N0", 1, "-t", 1, "-n", 0, "--method", "toy", "--format", "csv"]
    assert "1.0,0,0.125,1.0" in eigenstep(tmp_path, *line, "--level", "1/8", **extended).stdout
    refused = eigenstep(tmp_path, *line, "--level", "0", status=2, **extended)
    assert "level: 0 is not positive" in refused.stderr


@pytest.mark.pipeline
def test_from_a_config(extended, tmp_path):
    methods = {"toy": {"level": [0.25, 0.75]}, "exact": {}}
    study = {"process": {"birth": 1, "death": "n"}, "times": 1, "states": 0, "methods": methods}
    config = write_config(tmp_path, s=study)
    eigenstep(tmp_path, "run", config, "--", "--until", "merge_shards", **extended)
    rows = table(tmp_path, "probabilities.parquet").query("method == 'toy'")
    assert rows["level"].tolist() == rows["p"].tolist() == [0.25, 0.75]
    assert json.loads(table(tmp_path, "accuracy.parquet")["settings"][1]) == {"level": 0.75}


@pytest.mark.pipeline
def test_a_wrong_method_is_shown_first_and_last(extended, tmp_path):
    study = {"process": {"birth": 1, "death": "n"}, "times": 1, "states": 0}
    config = write_config(tmp_path, s=study | {"methods": {"toy": {"level": 2}}})
    lines = eigenstep(tmp_path, "run", config, **extended).stdout.strip().splitlines()
    assert lines[0].startswith("DISAGREEMENT: toy disagrees with exact")
    assert lines[-1].startswith("DISAGREEMENT: in s, toy disagrees with exact")
