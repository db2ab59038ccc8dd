"""YAML or JSON as plain mappings, lists and text.

Scalars stay text, so that YAML's guesses (010 as 8, 1:30 as 90, no as false) never become numbers.
"""

import json
import re
from dataclasses import dataclass
from typing import Any

import yaml

from eigenstep import limits
from eigenstep.config.flow import comma_notes
from eigenstep.errors import InputError
from eigenstep.inputs import shown

_NULLS = ("", "~", "null", "Null", "NULL")
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass(frozen=True)
class Document:
    content: Any
    notes: tuple[str, ...]  # on commas that could be read another way


def parse_document(text: str) -> Document:
    try:
        if text.lstrip().startswith("{"):
            text = _json_as_yaml(text)
        _check_size(text)
        node = yaml.compose(text, Loader=_LOADER)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line + 1 if mark else 1
        cause = " ".join(filter(None, [error.context, error.problem]))
        raise InputError(
            f"line {line}: this is not valid YAML or JSON ({cause}). "
            "Check the brackets, quotes and indentation, and indent with spaces."
        ) from None
    except yaml.YAMLError as error:
        raise InputError(
            f"this is not valid YAML or JSON ({str(error).splitlines()[0]})."
        ) from None
    if node is None:
        return Document(None, ())
    notes = tuple(comma_notes(node))
    return Document(_plain(node), () if notes and _is_compact_json(text) else notes)


def _is_compact_json(text: str) -> bool:
    """A program wrote it, and leaves out the space after every comma."""
    return text.startswith('{"') and '": ' not in text and "\n" not in text.strip()


def _json_as_yaml(text: str) -> str:
    """JSON is YAML, except for tabs and for escaped surrogate pairs."""
    pair = r"(?<!\\)\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w"
    try:
        return re.sub(pair, lambda match: str(json.loads(f'"{match[0]}"')), text.replace("\t", " "))
    except ValueError:
        return text


def _check_size(text: str) -> None:
    """Count what aliases would expand to, without expanding them."""
    anchors: dict[str, tuple[int, int]] = {}  # nodes and depth
    stack: list[list[Any]] = [[None, 0, 0]]  # anchor, nodes and depth of each open collection
    for event in yaml.parse(text, Loader=_LOADER):
        line = event.start_mark.line + 1 if event.start_mark else 1
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append([event.anchor, 1, 0])
            anchor, nodes, depth = None, 0, 0
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, nodes, depth = stack.pop()
            depth += 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors or any(event.anchor == entry[0] for entry in stack):
                raise InputError(
                    f"line {line}: the alias *{event.anchor} has no finished anchor before it."
                    " Remove it."
                )
            anchor, (nodes, depth) = None, anchors[str(event.anchor)]
        elif isinstance(event, yaml.ScalarEvent):
            anchor, nodes, depth = event.anchor, 1 + len(event.value) // 100, 0
        else:
            continue
        if anchor:
            anchors[anchor] = nodes, depth
        stack[-1][1:] = stack[-1][1] + nodes, max(stack[-1][2], depth)
        if (nesting := len(stack) - 1 + depth) > limits.CONFIG_DEPTH:
            raise InputError(
                f"line {line}: nesting reaches {nesting} levels, past the limit of"
                f" {limits.CONFIG_DEPTH}. Flatten it."
            )
        if stack[-1][1] > limits.CONFIG_NODES:
            raise InputError(
                f"line {line}: with its aliases expanded the config has at least {stack[-1][1]:,}"
                f" values, past the limit of {limits.CONFIG_NODES:,}. Use ranges or a table."
            )


def _plain(node: yaml.Node) -> Any:
    line = node.start_mark.line + 1
    if not re.fullmatch(r"tag:yaml\.org,2002:(str|seq|map|int|float|null)", node.tag):
        raise InputError(f"line {line}: the tag {shown(node.tag)} is not supported. Remove it.")
    if isinstance(node, yaml.ScalarNode):
        return None if not node.style and node.value in _NULLS else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item) for item in node.value]
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key, value in node.value:
        where = f"line {key.start_mark.line + 1}"
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"{where}: a key must be a plain name.")
        name, content = key.value.strip(), _plain(value)
        if name == "<<":
            for source in content if isinstance(content, list) else [content]:
                if not isinstance(source, dict):
                    raise InputError(f"{where}: << merges mappings only.")
                merged = source | merged
        elif name in own:
            raise InputError(f"{where}: duplicate key {shown(name)}. Keep one.")
        else:
            own[name] = content
    return merged | own
