"""What a study asks besides p_n(t): its observables and its passages."""

import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from eigenstep import limits
from eigenstep.config.axes import is_range
from eigenstep.errors import InputError
from eigenstep.inputs import integer, shown, with_known_keys
from eigenstep.processes.conditions import States, condition
from eigenstep.processes.formulas.naming import parse_with
from eigenstep.processes.formulas.parsing import BUILT_IN, parse
from eigenstep.processes.formulas.tree import TIME, Tree, variables
from eigenstep.processes.networks import conditions as network_conditions
from eigenstep.processes.networks.description import formula_in
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process

Ends = dict[str, States]  # of a passage: its `target`, and perhaps what to `avoid`
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Questions:
    observables: dict[str, str] = field(default_factory=dict)
    passages: dict[str, Ends] = field(default_factory=dict)
    averaged: tuple[str, ...] = ()  # the observables that are averages over time
    with_cdf: tuple[str, ...] = ()  # the passages whose distribution in time is wanted

    @classmethod
    def of(cls, observables: Mapping[str, Any], passages: Mapping[str, Any]) -> "Questions":
        """From the checked keys."""
        return cls(
            {name: keys["formula"] for name, keys in observables.items()},
            {
                name: {k: x for k, x in keys.items() if k != "cdf"}
                for name, keys in passages.items()
            },
            tuple(name for name, keys in observables.items() if keys["average"]),
            tuple(name for name, keys in passages.items() if keys["cdf"]),
        )

    @property
    def written(self) -> dict[str, dict[str, Any]]:
        """As a config writes them."""
        observables = {
            name: {"formula": text, "average": True} if name in self.averaged else text
            for name, text in self.observables.items()
        }
        passages = {
            name: {**ends, "cdf": True} if name in self.with_cdf else ends
            for name, ends in self.passages.items()
        }
        return {"observables": observables, "passages": passages}

    @property
    def parameters(self) -> list[str]:
        """Those that the formulas name, and with them any species."""
        names = (name for key, text in self._formulas() for name in parse(text, key).names)
        return [name for name in dict.fromkeys(names) if name not in BUILT_IN]

    def _formulas(self) -> Iterator[tuple[str, str]]:
        for name, text in self.observables.items():
            yield f"observables.{name}", text
        for name, ends in self.passages.items():
            for end, states in ends.items():
                if isinstance(states, str):
                    yield f"passages.{name}.{end}", states

    def check(self, process: Process | Network, times: int) -> None:
        """For a study with this many `times`."""
        for name, text in self.observables.items():
            key = f"observables.{name}"
            if variables(tree_of(text, process, key)) & TIME and times > limits.TIMED_VALUES:
                raise InputError(
                    f"{key}: {shown(text)} changes in time, so {times:,} times are"
                    f" past its limit of {limits.TIMED_VALUES:,}. Ask for fewer."
                )
        for name, ends in self.passages.items():
            for end, states in ends.items():
                if isinstance(process, Network):
                    network_conditions.condition(states, process, f"passages.{name}.{end}")
                else:
                    condition(states, process, f"passages.{name}.{end}")


def tree_of(formula: str, process: Process | Network, key: str) -> Tree:
    values, species = process.parameters, process.species
    if isinstance(process, Network):
        return formula_in(formula, species, values, key)
    return parse_with(formula, values, key, species[0]).given(values)


def checked_observables(given: object) -> dict[str, dict[str, Any]]:
    named = _by_name(given, "observables", "{waiting: n >= c}")
    return {name: _observable(keys, f"observables.{name}") for name, keys in named.items()}


def checked_passages(given: object) -> dict[str, dict[str, Any]]:
    named = _by_name(given, "passages", "{fixation: {target: n == N}}")
    return {name: _passage(keys, f"passages.{name}") for name, keys in named.items()}


def checked_name(written: object, key: str, taken: Collection[str]) -> str:
    name = unicodedata.normalize("NFC", " ".join(str(written).split()))
    is_text = isinstance(written, str | int | float) and name.isprintable()
    if not (is_text and 0 < len(name) <= limits.QUESTION_NAME) or name in taken:
        raise InputError(
            f"{key}: {shown(written)} cannot name one of them. Use a distinct name of up to"
            f" {limits.QUESTION_NAME} characters."
        )
    return name


def refuse_cut_formulas(given: Mapping[Any, object]) -> None:
    """Inside { }, YAML takes what follows a comma for a key."""
    if cut := [key for key, value in given.items() if value is None and ")" in str(key)]:
        raise InputError(
            f"a comma cuts a formula short before {shown(cut[0])}. Inside {{ }}, put the formula in"
            " quotes."
        )


def _by_name(given: object, key: str, example: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{key}: {shown(given)} is not a mapping. Name each, as in {example}.")
    refuse_cut_formulas(given)
    if len(given) > limits.QUESTIONS:
        raise InputError(
            f"{key}: {len(given):,} are past the limit of {limits.QUESTIONS}. Split the study."
        )
    named: dict[str, Any] = {}
    for written, value in given.items():
        named[checked_name(written, key, named)] = value
    return named


def _keys(given: object, key: str, known: tuple[str, ...]) -> dict[str, Any]:
    """The first of the `known` keys may also stand alone."""
    parts = given if isinstance(given, Mapping) else {known[0]: given}
    try:
        refuse_cut_formulas(parts)
        return with_known_keys(parts, known, "key")
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _switch(given: object, key: str) -> bool:
    if given is not None and str(given).lower() not in _SWITCHES:
        raise InputError(f"{key}: {shown(given)} is not usable. Give true or false.")
    return given is not None and _SWITCHES[str(given).lower()]


def _observable(given: object, key: str) -> dict[str, Any]:
    keys = _keys(given, key, ("formula", "average"))
    formula = keys.get("formula")
    if isinstance(formula, bool) or not isinstance(formula, str | int | float):
        raise InputError(
            f"{key}: {shown(given)} is not a formula. Write one in the counts, t and the"
            " parameters, like n >= 3, or {formula: n >= 3, average: true}."
        )
    return {"formula": str(formula), "average": _switch(keys.get("average"), f"{key}.average")}


def _passage(given: object, key: str) -> dict[str, Any]:
    keys = _keys(given, key, ("target", "avoid", "cdf"))
    cdf = _switch(keys.pop("cdf", None), f"{key}.cdf")
    if keys.get("target") is None:
        raise InputError(f"{key}.target: this key is missing. Give a state, or a condition.")
    ends = {end: _states(x, f"{key}.{end}") for end, x in keys.items() if x is not None}
    return ends | {"cdf": cdf}


def _states(given: object, key: str) -> States:
    if isinstance(given, Mapping):
        if given and not is_range(given) and all(str(name).isidentifier() for name in given):
            return "*".join(f"({x} == {integer(given[x], f'{key}.{x}')})" for x in given)
        raise InputError(
            f"{key}: {shown(given)} is not usable. Give a state, a list of states, or a condition"
            " like n >= 3."
        )
    if isinstance(given, list):
        return [integer(state, key) for state in given]
    return given if isinstance(given, str) and not given.isdecimal() else integer(given, key)
