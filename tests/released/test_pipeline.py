"""The workflow answers as release 0.1.0 did, and accepts an archive that it made."""

import pytest

from released.answers import assert_as_released
from released.v0_1_0.pipeline import pipeline
from running import ROOT, eigenstep

pytestmark = pytest.mark.pipeline


def test_the_workflow_answers_as_released(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_as_released("pipeline", dict(pipeline(ROOT)))


def test_an_archive_of_the_release_agrees_with_a_new_run(tmp_path):
    """It holds a point that failed, and long-time quantities that the release left NaN."""
    archive = ROOT / "tests/fixtures/archive-0.1.0.zip"
    done = eigenstep(tmp_path, "verify", archive, "--recompute", "--cores", "2")
    assert done.stdout.startswith("OK")
