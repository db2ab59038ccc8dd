"""A process as it was written, without the values of its parameters.

The API, the config and the command line all make a Description, and only that makes a Process.
"""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from numpy.typing import ArrayLike

from eigenstep.errors import InputError
from eigenstep.inputs import Floats, integer, nearest, number, shown, with_known_keys
from eigenstep.processes.formulas.parsing import Formula, parse
from eigenstep.processes.formulas.tree import bound
from eigenstep.processes.process import Process
from eigenstep.processes.rate import Function, Rate

RateLike = str | float | Callable[[Floats], ArrayLike]
Given = Mapping[str, Any]  # by the names of a form's keys, and perhaps max_state

_RATE_NAMES = {+1: "birth", -1: "death"}


@dataclass(frozen=True)
class Key:
    """A key of `process` in a config, and its flag on the command line."""

    name: str
    kind: Literal["name", "formula", "formulas"]  # the last is a mapping, and its flag repeats
    flag: str
    example: str
    meaning: str


class Form(ABC):
    """One way to write a process."""

    keys: tuple[Key, ...]
    takes_max_state = True

    @abstractmethod
    def rates(self, given: Given) -> dict[int, RateLike]:
        """By step."""

    def normalised(self, given: Given) -> Given:
        return given

    def max_state(self, given: Given) -> int | str | None:
        return given.get("max_state")

    def defaults(self, given: Given) -> Mapping[str, float] | None:
        """None if the user names the parameters. Otherwise the form does, and gives these."""
        return None

    def values(self, description: "Description", parameters: object) -> dict[str, float]:
        """The parameters, checked."""
        return parameter_values(parameters)

    def check(self, given: Given, values: Mapping[str, float]) -> None:  # noqa: B027
        """Refuse what the formulas alone would let pass."""


@dataclass(frozen=True)
class Description:
    form: Form
    given: Given

    @cached_property
    def rates(self) -> dict[int, RateLike]:
        return self.form.rates(self.given)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The parameters that the formulas use."""
        texts = {_RATE_NAMES[step]: rate for step, rate in self.rates.items()}
        texts["max_state"] = self.form.max_state(self.given) or 0
        used = (parse(text, key).names for key, text in texts.items() if isinstance(text, str))
        return tuple(dict.fromkeys(name for names in used for name in names))

    def process(self, parameters: object) -> Process:
        rates, values = self.rates, self.form.values(self, parameters)
        top: object = self.form.max_state(self.given)
        if isinstance(top, str):
            top = _whole(_formula(top, "max_state", values).value(values))
        max_state = None if top is None else integer(top, "max_state")
        jumps = {step: _rate(rate, _RATE_NAMES[step], values) for step, rate in rates.items()}
        self.form.check(self.given, values)
        return Process(jumps, values, max_state, self)

    def changed(self, parameters: Mapping[str, float], changes: Mapping[str, float]) -> Process:
        return self.process({**parameters, **with_known_keys(changes, parameters, "parameter")})

    def __str__(self) -> str:
        parts = [f"{_RATE_NAMES[step]} = {rate}" for step, rate in self.rates.items()]
        if "max_state" in self.given:
            parts.append(f"n <= {self.given['max_state']}")
        return ", ".join(parts)


def parameter_values(parameters: object) -> dict[str, float]:
    if not isinstance(parameters, Mapping | None):
        raise InputError(
            f"parameters: {shown(parameters)} is not a mapping. Write it like {{'R': 2}}."
        )
    values: dict[str, float] = {}
    for given, value in (parameters or {}).items():
        name = unicodedata.normalize("NFKC", str(given)).strip()
        if name == "n" or not name.isidentifier() or len(name) > 40 or name in values:
            raise InputError(
                f"parameters: {shown(given)} cannot name a parameter. "
                "Use a distinct word of up to 40 letters, digits and _, other than n."
            )
        values[name] = number(value, name)
    return values


def _whole(value: float) -> float:
    """0.29*100 is 29."""
    return round(value) if abs(value - round(value, 0)) < 1e-14 * value else value


def _formula(text: str, key: str, parameters: Mapping[str, float]) -> Formula:
    formula = parse(text, key)
    for name in formula.names:
        if name not in parameters:
            guess = nearest(name, ["n", *parameters])
            raise InputError(
                f"{key}: {shown(formula.text)} uses {name!r}, which has no value. "
                + (f"Did you mean {guess!r}? If not, add" if guess else "Add")
                + " it to the parameters."
            )
    return formula


def _rate(given: RateLike, key: str, parameters: Mapping[str, float]) -> Rate:
    if callable(given):
        return Rate(Function(given), str(Function(given)))
    text = given if isinstance(given, str) else repr(number(given, key)).removesuffix(".0")
    formula = _formula(text, key, parameters)
    return Rate(bound(formula.tree, parameters), formula.text)
