"""Finds the numbers that a comma cuts in two inside YAML's `[ ]` and `{ }`."""

import itertools
import re
from collections.abc import Iterator

import yaml

from eigenstep.config.commas import ambiguous, check_list
from eigenstep.inputs import matching
from eigenstep.solvers.methods import SETTINGS

_WHOLE_KEYS = ("states", "initial", *(name for name, setting in SETTINGS.items() if setting.whole))


def comma_notes(node: yaml.Node, keys: tuple[str, ...] = ()) -> Iterator[str]:
    """A note for each doubtful comma under `node`. An ambiguous one is an error."""
    where = f"line {node.start_mark.line + 1}: {'.'.join(keys) or 'the config'}"
    if isinstance(node, yaml.MappingNode):
        if node.flow_style:
            _check_mapping(node, where)
        for key, value in node.value:
            if isinstance(key, yaml.ScalarNode):
                yield from comma_notes(value, (*keys, key.value))
    elif isinstance(node, yaml.SequenceNode):
        if node.flow_style:
            yield from check_list(_as_written(node.value), where, _holds_whole_numbers(keys))
        for item in node.value:
            if not isinstance(item, yaml.ScalarNode):
                yield from comma_notes(item, keys)


def _holds_whole_numbers(keys: tuple[str, ...]) -> bool:
    """A parameter of the process may be called K or M too, and is a real number."""
    return bool(keys and matching(keys[-1], _WHOLE_KEYS)) and not any(
        matching(key, ["process"]) for key in keys
    )


def _as_written(items: list[yaml.Node]) -> str:
    """The plain items, with a space wherever more than a comma stands between two."""
    plain = [item for item in items if _is_plain(item)]
    joints = ["," if _touch(*pair) else " " for pair in itertools.pairwise(plain)]
    return "".join(item.value + joint for item, joint in zip(plain, [*joints, ""], strict=False))


def _check_mapping(node: yaml.MappingNode, where: str) -> None:
    """YAML reads `{a: 0,5}` as `a: 0` and a key `5` that has no value."""
    bare = {id(key): key for key, value in node.value if _is_plain(value) and not value.value}
    if any(str(key.value).count(")") > str(key.value).count("(") for key in bare.values()):
        return  # the comma is a function's, and the check of the process says so
    written = [part for pair in node.value for part in pair if _is_plain(part) and part.value]
    for left, right in itertools.pairwise(written):
        cut = (id(left) in bare or id(right) in bare) and _touch(left, right)
        if cut and re.fullmatch("[0-9]{2}", left.value[-1] + right.value[0]):
            raise ambiguous(f"{left.value},{right.value}", where)


def _is_plain(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style


def _touch(left: yaml.Node, right: yaml.Node) -> bool:
    end, start = left.end_mark, right.start_mark
    return bool(end.line == start.line and end.column + 1 == start.column)
