"""What a study asks besides p_n(t): its observables and its passages."""

import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import integer, shown, with_known_keys
from eigenstep.processes.conditions import NOWHERE, Condition, States, condition
from eigenstep.processes.formulas.naming import parse_with
from eigenstep.processes.formulas.parsing import BUILT_IN, parse
from eigenstep.processes.formulas.tree import variables
from eigenstep.processes.process import Process

Ends = dict[str, States]  # of a passage: its `target`, and perhaps what to `avoid`


@dataclass(frozen=True)
class Questions:
    observables: dict[str, str] = field(default_factory=dict)
    passages: dict[str, Ends] = field(default_factory=dict)

    @property
    def parameters(self) -> list[str]:
        """Those that the formulas name."""
        names = (name for key, text in self._formulas() for name in parse(text, key).names)
        return [name for name in dict.fromkeys(names) if name not in BUILT_IN]

    def _formulas(self) -> Iterator[tuple[str, str]]:
        for name, text in self.observables.items():
            yield f"observables.{name}", text
        for name, ends in self.passages.items():
            for end, states in ends.items():
                if isinstance(states, str):
                    yield f"passages.{name}.{end}", states

    def conditions(self, passage: str, process: Process) -> tuple[Condition, Condition]:
        """Its target, and what it avoids."""
        found = {
            end: condition(states, process, f"passages.{passage}.{end}")
            for end, states in self.passages[passage].items()
        }
        return found["target"], found.get("avoid", NOWHERE)

    def check(self, process: Process, times: int) -> None:
        """For a study with this many `times`."""
        for name, text in self.observables.items():
            formula = parse_with(
                text, process.parameters, f"observables.{name}", process.species[0]
            )
            if times > limits.TIMED_VALUES and variables(formula.given(process.parameters)) - {"n"}:
                raise InputError(
                    f"observables.{name}: {shown(text)} changes in time, so {times:,} times are"
                    f" past its limit of {limits.TIMED_VALUES:,}. Ask for fewer."
                )
        for name in self.passages:
            self.conditions(name, process)
            if process.depends_on_time:
                raise InputError(
                    f"passages.{name}: the rates change in time, so its probability, mean and"
                    " variance are not computed. Use `eigenstep passage --times` for the chance of"
                    " having arrived by a time."
                )


def checked_observables(given: object) -> dict[str, str]:
    formulas = _by_name(given, "observables", "{waiting: n >= c}")
    for name, formula in formulas.items():
        if isinstance(formula, bool) or not isinstance(formula, str | int | float):
            raise InputError(
                f"observables.{name}: {shown(formula)} is not a formula. Write one in n, t and the"
                " parameters, like n >= 3."
            )
    return {name: str(formula) for name, formula in formulas.items()}


def checked_passages(given: object) -> dict[str, Ends]:
    passages = _by_name(given, "passages", "{fixation: {target: n == N}}")
    return {name: _ends(ends, f"passages.{name}") for name, ends in passages.items()}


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
        name = unicodedata.normalize("NFC", " ".join(str(written).split()))
        if not (0 < len(name) <= limits.QUESTION_NAME and name.isprintable()) or name in named:
            raise InputError(
                f"{key}: {shown(written)} cannot name one of them. Use a distinct name of up to"
                f" {limits.QUESTION_NAME} characters."
            )
        named[name] = value
    return named


def _ends(given: object, key: str) -> Ends:
    """A target may also stand alone."""
    parts = given if isinstance(given, Mapping) else {"target": given}
    try:
        refuse_cut_formulas(parts)
        known = with_known_keys(parts, ("target", "avoid"), "key")
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if known.get("target") is None:
        raise InputError(f"{key}.target: this key is missing. Give a state, or a condition.")
    return {end: _states(x, f"{key}.{end}") for end, x in known.items() if x is not None}


def _states(given: object, key: str) -> States:
    if isinstance(given, Mapping):
        raise InputError(
            f"{key}: {shown(given)} is not usable. Give a state, a list of states, or a condition"
            " like n >= 3."
        )
    if isinstance(given, list):
        return [integer(state, key) for state in given]
    return given if isinstance(given, str) and not given.isdecimal() else integer(given, key)
