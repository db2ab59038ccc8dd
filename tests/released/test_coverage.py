"""The questions cover the whole release, and the comparison notices what it should."""

import ast
import inspect
import shlex

import numpy as np
import pytest
import yaml

from released.answers import at_least, differences, near, recorded
from released.v0_1_0 import commands, library, pipeline

NODES = list(ast.walk(ast.parse(inspect.getsource(library))))
SURFACE = recorded("surface")


def keys(node):
    if isinstance(node, dict):
        for key, child in node.items():
            yield key
            yield from keys(child)


def test_every_public_name_and_member_is_used():
    used = [node for node in NODES if isinstance(node, ast.Attribute)]
    assert {f"es.{name}" for name in recorded("names")["__all__"]} <= set(map(ast.unparse, used))
    assert set(SURFACE["members"]) <= {node.attr for node in used}


def test_every_argument_is_given_by_keyword():
    calls = [node for node in NODES if isinstance(node, ast.Call)]
    given = {f"{ast.unparse(call.func)}({word.arg})" for call in calls for word in call.keywords}
    signatures = recorded("names")["signatures"]
    wanted = {f"es.{name}({word})" for name, words in signatures.items() for word in words}
    assert wanted - given == {"es.model(name)"}  # it is positional only


def test_every_model_method_and_setting_is_used():
    assert list(library.MODELS) == SURFACE["models"]
    used = {}
    for _, method, settings, _ in library.METHODS.values():
        used.setdefault(method, set()).update(settings)
    assert used == {method: set(settings) for method, settings in SURFACE["methods"].items()}


@pytest.mark.parametrize("command", commands.COMMANDS)
def test_every_flag_is_used(command):
    lines = [*commands.LINES, *(f"solve {line}" for line in commands.SOLVED)]
    used = {word for line in lines if line.startswith(command) for word in shlex.split(line)}
    assert set() < set(recorded("commands")[f"flags of {command}"]) <= used


def test_every_config_key_is_used():
    used = {*keys(yaml.safe_load(pipeline.CONFIG)), *keys(pipeline.OTHER_FORMS)}
    # The schema lists the catalogue's parameters too, which the library's questions cover.
    parameters = {name for parts in library.MODELS.values() for part in parts for name in part}
    assert set(SURFACE["keys"]) - used - parameters == set()


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        (1.0, near(1 + 1e-11, 1e-10), True),
        (1.0, near(1 + 1e-9, 1e-10), False),
        (1e-30, near(2e-30, relative=1e-9), False),
        (1.0, near(np.nan, 1), False),
        (["float64[1]", 1.0], near(np.ones(1)), True),
        (["float64[1]", 1.0], near(np.ones((1, 1))), False),
        (["float64[1]", 1.0], near(np.ones(1, dtype=int)), False),
        (["float64[1]", 1.0], near(np.ones(2)), False),
        (at_least("ab"), at_least("abc"), True),
        (at_least("ab"), at_least("ac"), False),
    ],
)
def test_the_comparison_allows_only_additions_and_promised_errors(old, new, same):
    assert (not list(differences(old, new))) == same
