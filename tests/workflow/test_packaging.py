import json
import os
import subprocess
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from running import ROOT, python, study, table, write_config

pytestmark = pytest.mark.packaging


def installed(folder, requirement):
    """eigenstep in a new environment that borrows only its dependencies. Returns a runner."""
    venv.create(folder / "my env")
    site = next((folder / "my env").glob("lib/python*/site-packages"))
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    pip = [
        folder / "my env/bin/python",
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--ignore-installed",
    ]
    subprocess.run([*pip, requirement], check=True, capture_output=True)
    (folder / "work").mkdir()
    bare = os.environ | {"PATH": str(folder / "my env/bin") + os.pathsep + os.defpath}
    return lambda *words: subprocess.run(
        ["eigenstep", *words],
        cwd=folder / "work",
        env=bare,
        check=True,
        capture_output=True,
        text=True,
    )


def test_the_wheel_runs_the_default_studies_in_an_empty_folder(tmp_path):
    python(ROOT, "-m", "build", "--no-isolation", "--outdir", tmp_path)
    wheel = next(tmp_path.glob("*.whl"))
    with zipfile.ZipFile(wheel) as contents:
        names = contents.namelist()
    assert "eigenstep/py.typed" in names
    assert [Path(name).name for name in names].count("spectral.py") == 1
    assert "The paper is reproduced" in installed(tmp_path, wheel)("run").stdout
    assert len(table(tmp_path / "work", "probabilities.parquet", "paper")) == 208


def test_an_install_from_git_archives_with_its_commit(tmp_path):
    run = installed(tmp_path, f"git+{ROOT.as_uri()}")
    write_config(tmp_path / "work", s=study(methods={"exact": None}))
    run("archive", "--output", "a.zip")
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
    with zipfile.ZipFile(tmp_path / "work/a.zip") as archive:
        assert json.loads(archive.read("eigenstep.json"))["commit"] == commit
        assert {
            "CITATION.cff",
            "source/Snakefile",
            "source/workflow/lib/eigenstep/errors.py",
        } <= set(archive.namelist())
