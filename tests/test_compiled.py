"""Trouble with the cache of machine code costs a compilation, and nothing else."""

import ast
import os
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

from eigenstep.chains import shifted_loops
from eigenstep.chains.uniformization import matrix_loops, series_loops
from eigenstep.truncation.networks import growth_loops

SOURCE = """
from eigenstep.compiled import compiled
FACTOR = {}
@compiled
def corner(x):
    return FACTOR * x[0, 1]
"""
ROWS = np.array([[1.0, 2], [3, 4]])


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the loop anew, as another job would."""
    monkeypatch.setattr("numba.config.CACHE_DIR", "")

    def load(factor=1):
        (path := tmp_path / "loops.py").write_text(SOURCE.format(factor))
        os.utime(path, (0, 0))
        module = ModuleType("loops")
        monkeypatch.setitem(sys.modules, "loops", module)
        exec(compile(path.read_text(), path, "exec"), vars(module))
        return module.corner

    return load


def files(folder):
    return sorted((folder / "__pycache__").iterdir())


def hits(loop):
    return sum(loop.stats.cache_hits.values())


def test_each_layout_has_a_file_that_no_other_can_stand_in_for(load, tmp_path):
    assert (load()(ROWS), load()(ROWS.T)) == (2, 3)
    assert ((loop := load())(ROWS), loop(ROWS.T), hits(loop)) == (2, 3, 2)
    first, second = files(tmp_path)
    first.write_bytes(second.read_bytes())
    assert ((loop := load())(ROWS), loop(ROWS.T), hits(loop)) == (2, 3, 1)


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-100], lambda b: b[:500] + bytes(64) + b[564:]]
)
def test_a_damaged_file_is_replaced(load, tmp_path, damage):
    load()(ROWS)
    (path,) = files(tmp_path)
    path.write_bytes(damage(path.read_bytes()))
    assert ((loop := load())(ROWS), hits(loop)) == (2, 0)
    assert ((loop := load())(ROWS), hits(loop)) == (2, 1)


def test_a_full_disk_after_an_upgrade_never_runs_the_old_code(load, tmp_path, monkeypatch):
    def full(path, content):
        path.touch()
        raise OSError(28, "No space left on device")

    assert load(1)(ROWS) == 2
    monkeypatch.setattr(Path, "write_bytes", full)
    assert (load(5)(ROWS), load(5)(ROWS)) == (10, 10)
    assert files(tmp_path) == []


@pytest.mark.parametrize("module", [matrix_loops, series_loops, shifted_loops, growth_loops])
def test_loops_take_nothing_from_files_that_the_cache_does_not_watch(module):
    nodes = ast.walk(ast.parse(Path(module.__file__).read_text(encoding="utf-8")))
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    ours = {alias.name for node in imports if "eigenstep" in node.module for alias in node.names}
    assert ours - {"Integers"} == {"Floats", "compiled"}
