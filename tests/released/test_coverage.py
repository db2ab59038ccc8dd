"""The questions cover the whole of each release, and the comparison notices what it should.

What a release kept from an earlier one is covered by the questions of that one.
"""

import ast
import inspect
import re
import shlex
from pathlib import PurePosixPath

import numpy as np
import pytest
import yaml

from released import objects
from released.answers import at_least, differences, near
from released.releases import RELEASES

each_release = pytest.mark.parametrize("release", RELEASES, ids=str)


def each_that_lists(part):
    listing = [release for release in RELEASES if release.recorded("surface").get(part)]
    return pytest.mark.parametrize("release", listing, ids=str)


def nodes(release, kind):
    modules = [objects, *(each.library for each in release.and_earlier)]
    trees = (ast.parse(inspect.getsource(module)) for module in modules)
    return [node for tree in trees for node in ast.walk(tree) if isinstance(node, kind)]


def models(release):
    return {name: parts for r in release.and_earlier for name, parts in r.library.MODELS.items()}


def keys(node):
    if isinstance(node, dict):
        for key, child in node.items():
            yield key
            yield from keys(child)


@each_release
def test_every_public_name_and_member_is_used(release):
    used = nodes(release, ast.Attribute)
    names = {f"es.{name}" for name in release.recorded("names")["__all__"]}
    assert names - set(map(ast.unparse, used)) == set()
    assert set(release.recorded("surface")["members"]) - {node.attr for node in used} == set()


@each_release
def test_every_argument_is_given_by_keyword(release):
    calls = nodes(release, ast.Call)
    given = {f"{ast.unparse(call.func)}({word.arg})" for call in calls for word in call.keywords}
    signatures = release.recorded("names")["signatures"]
    wanted = {f"es.{name}({word})" for name, words in signatures.items() for word in words}
    assert wanted - given == {"es.model(name)"}  # it is positional only


@each_release
def test_every_model_method_and_setting_is_used(release):
    surface = release.recorded("surface")
    assert set(models(release)) == set(surface["models"])
    used = {}
    for each in release.and_earlier:
        for _, method, settings, _ in each.library.METHODS.values():
            used.setdefault(method, set()).update(settings)
    assert used == {method: set(settings) for method, settings in surface["methods"].items()}


@each_that_lists("commands")
def test_every_command_is_asked(release):
    assert set(release.commands.COMMANDS) == set(release.recorded("surface")["commands"])


@pytest.mark.parametrize(
    ("release", "command"),
    [(release, command) for release in RELEASES for command in release.commands.COMMANDS],
    ids=str,
)
def test_every_flag_is_used(release, command):
    lines = [line for each in release.and_earlier for line in each.commands.GIVEN]
    used = {word for line in lines if line.startswith(command) for word in shlex.split(line)}
    assert set() < set(release.recorded("commands")[f"flags of {command}"]) <= used


@each_release
def test_every_config_key_is_used(release):
    used = set()
    for each in release.and_earlier:
        used |= {*keys(yaml.safe_load(each.pipeline.CONFIG)), *keys(each.pipeline.OTHER_FORMS)}
    # The schema lists the catalogue's parameters too, which the library's questions cover.
    parameters = {name for parts in models(release).values() for part in parts for name in part}
    assert set(release.recorded("surface")["keys"]) - used - parameters == set()


@each_that_lists("tables")
def test_every_table_and_column_is_stored(release):
    stored = {
        (PurePosixPath(path).name, column)
        for each in release.and_earlier
        for path, table in each.recorded("pipeline")["tables"].items()
        for column in table["columns"]
    }
    tables = release.recorded("surface")["tables"]
    assert {(name, column) for name in tables for column in tables[name]} - stored == set()


@each_that_lists("figures")
def test_every_kind_of_figure_is_drawn(release):
    files = [path for r in release.and_earlier for path in r.recorded("pipeline").get("files", {})]

    def is_drawn(name):
        pattern = re.sub(r"<\w+>", r"\\w+", name.replace("<n>", r"\d+"))
        return any(re.search(rf"/figures/{pattern}\.png$", path) for path in files)

    assert [name for name in release.recorded("surface")["figures"] if not is_drawn(name)] == []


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
