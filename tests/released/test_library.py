"""The Python API and the quick commands answer as each release did."""

import pytest

from released.releases import RELEASES


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*argument t has a default")
@pytest.mark.filterwarnings("ignore:`initial` is left out")
@pytest.mark.parametrize(
    ("release", "part"),
    [
        pytest.param(release, part, id=f"{release}-{part.__name__}")
        for release in RELEASES
        for part in release.library.PARTS
    ],
)
def test_the_library_answers_as_released(release, part):
    release.assert_answered(part.__name__, dict(part()))


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_the_commands_answer_as_released(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    release.assert_answered("commands", dict(release.commands.commands()))
