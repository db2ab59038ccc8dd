"""The Python API and the quick commands answer as release 0.1.0 did."""

import pytest

from released.answers import assert_as_released
from released.v0_1_0 import commands, library


@pytest.mark.parametrize("part", library.PARTS, ids=lambda part: part.__name__)
def test_the_library_answers_as_released(part):
    assert_as_released(part.__name__, dict(part()))


def test_the_commands_answer_as_released(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_as_released("commands", dict(commands.commands()))
