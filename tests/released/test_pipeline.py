"""The workflow answers as each release did, and accepts an archive that it made."""

import pytest

from released.releases import RELEASES
from running import ROOT, eigenstep

pytestmark = [pytest.mark.pipeline, pytest.mark.parametrize("release", RELEASES, ids=str)]


def test_the_workflow_answers_as_released(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    release.assert_answered("pipeline", dict(release.pipeline.pipeline(ROOT)))


def test_an_archive_of_the_release_agrees_with_a_new_run(release, tmp_path):
    """That of 0.1.0 holds a point that failed, and long-time quantities that it left NaN."""
    done = eigenstep(tmp_path, "verify", release.archive, "--recompute", "--cores", "2")
    assert done.stdout.startswith("OK")
