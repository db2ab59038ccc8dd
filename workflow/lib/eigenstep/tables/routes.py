"""An option for reading a table, as it is typed in Python, on the command line or in a config."""

import json
import re
import shlex
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

Choice = str | int | list[str] | None  # a heading, a position, several headings, or no column
Named = Mapping[str, Choice]  # by role
Value = str | bool | Named

_PLAIN_YAML = re.compile(r"(?!(null|true|false|yes|no|on|off)$)[^\W\d]([\w -]*\w)?", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class Route(ABC):
    """The way by which the user gave the options. A message spells its fix accordingly."""

    named: Named = field(default_factory=dict)  # the columns given, which a fix must keep

    def key(self, option: str) -> str:
        """At the start of an error."""
        return option

    def name(self, option: str) -> str:
        """In a sentence."""
        return f"`{option}`"

    @abstractmethod
    def setting(self, option: str, value: Value) -> str:
        """The option with its value."""

    def columns(self, **headings: Choice) -> str:
        return self.setting("columns", {**self.named, **headings})

    @property
    def snapshots(self) -> str:
        return self.setting("snapshots", True)


class Keywords(Route):
    def setting(self, option: str, value: Value) -> str:
        return f"{option}={value!r}"


class Flags(Route):
    def key(self, option: str) -> str:
        return f"--{option.replace('_', '-')}"

    def name(self, option: str) -> str:
        return self.key(option)

    def setting(self, option: str, value: Value) -> str:
        if isinstance(value, Mapping):
            words = [f"{role}={_word(name)}" for role, name in value.items()]
        else:
            words = [value] if isinstance(value, str) else []
        # A heading is still found without its line breaks.
        return shlex.join([self.key(option), *(" ".join(word.split()) for word in words)])


@dataclass(frozen=True)
class ConfigKeys(Route):
    parent: str  # the key that holds the table's path

    def name(self, option: str) -> str:
        return f"`{option}` under `{'models.NAME' if option == 'observe' else self.parent}:`"

    def setting(self, option: str, value: Value) -> str:
        if option == "snapshots":
            return f"`snapshots: {_yaml(value)}` beside `{self.parent}:`"
        if option == "observe":
            return f"`observe: {_yaml(value)}`"
        return f"{self.parent}: {{path: ..., {option}: {_yaml(value)}}}"


def _word(choice: Choice) -> str:
    if isinstance(choice, list):
        return ",".join(choice)
    return "none" if choice is None else str(choice)


def _yaml(value: Value | Choice) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_yaml, value))}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_yaml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, str) and _PLAIN_YAML.fullmatch(value):
        return value
    return json.dumps(value, ensure_ascii=False)
