"""An SBML file as a process, with the file's parameters left open."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import shown
from eigenstep.isolation import isolated, warn
from eigenstep.processes.description import (
    Description,
    Given,
    count_of,
    parameter_values,
    with_changes,
)
from eigenstep.processes.equations import equations
from eigenstep.processes.formulas.naming import Scope
from eigenstep.processes.formulas.parsing import parse
from eigenstep.processes.formulas.tree import bound, constant, variables
from eigenstep.processes.networks.description import NetworkDescription
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Parameters, Process
from eigenstep.processes.rate import Rate
from eigenstep.processes.reactions import Reactions
from eigenstep.processes.sbml.document import bytes_of, document_of, label
from eigenstep.processes.sbml.mathml import text_of
from eigenstep.processes.sbml.scheme import (
    lacking_notes,
    placeholder_notes,
    refuse_net_rate,
    steps_of,
)
from eigenstep.processes.sbml.symbols import Symbols
from eigenstep.processes.sbml.units import CONVERT, unit_notes

MaxState = int | str | Mapping[str, int | str] | None

# Where laws that are added up are tried one by one.
_STATES = np.concatenate([np.arange(256.0), np.geomspace(256, 1e7, 128).round()])
_TIMES = (0.0, *np.geomspace(1e-2, 1e5, 24))


@dataclass(frozen=True)
class SbmlFamily:
    given: Given  # `sbml`, and perhaps `constant` and `max_state`
    raw: bytes  # the file
    scheme: Mapping[str, str]  # as `reactions` takes it; an equation that repeats ends in spaces
    labels: Mapping[str, str]  # by equation, the reaction as messages name it
    initial: Mapping[str, str]  # formulas in the parameters
    defaults: Mapping[str, float]
    aliases: Mapping[str, str]  # the names of parameters, by the file's ids where they differ
    definitions: Mapping[str, str]  # the formulas of the other names that a question may use
    notes: tuple[str, ...]  # warnings, which whoever reads the file has to show

    @cached_property
    def written(self) -> "_OneSpecies | _Several":
        given = {"reactions": self.scheme, "initial": self.initial}
        if "max_state" in self.given:
            given["max_state"] = self.given["max_state"]
        if len(self.initial) > 1:
            return _Several(given, self)
        return _OneSpecies(Reactions(), given, self)

    @property
    def species(self) -> tuple[str, ...]:
        return self.written.species

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.defaults)

    @property
    def built_in(self) -> tuple[str, ...]:
        return (*self.written.built_in, *self.definitions)

    def process(self, parameters: object) -> Process | Network:
        """With these values in place of the file's."""
        return self.written.changed(self.defaults, parameter_values(parameters, reserved=()))

    def scope(self, parameters: Parameters, changes: Parameters) -> Scope:
        """The values after these changes, checked."""
        for name in changes:
            if name in self.definitions or name in self.initial:
                raise InputError(
                    f"parameters: {shown(name)} is a species. Give its count in `initial`."
                    if name in self.initial
                    else f"parameters: the file sets {name} = {self.definitions[name]}. Change the"
                    " parameters in that formula, or edit the file."
                )
        named = {x if x in parameters else self.aliases.get(x, x): changes[x] for x in changes}
        if len(named) < len(changes):
            raise InputError(f"parameters: {shown(list(changes))} name one twice. Keep one.")
        values = parameter_values(with_changes(parameters, named), reserved=())
        for name, text in self.initial.items():
            _check_count(name, text, values)
        return Scope(values, self.definitions)

    def __str__(self) -> str:
        return str(self.written)


@dataclass(frozen=True)
class _OneSpecies(Description):
    family: SbmlFamily

    def changed(self, parameters: Parameters, changes: Parameters) -> Process:
        scope = self.family.scope(parameters, changes)
        process = replace(self._process(scope), parameters=scope)
        for step, laws in self._sharing.items():
            self._check_terms(process, step, laws)
        return process

    @cached_property
    def _sharing(self) -> dict[int, list[str]]:
        """By step, the equations of the reactions that make it, if there are several."""
        found: dict[int, list[str]] = {}
        for each in equations(self.family.scheme):
            found.setdefault(each.change(self.species[0]), []).append(each.text)
        return {step: texts for step, texts in found.items() if len(texts) > 1}

    def _check_terms(self, process: Process, step: int, texts: list[str]) -> None:
        """The solvers see only the sum of these laws, which could hide a negative one."""
        n, values = _STATES[process.allows(step, _STATES)], {**self.aliases, **process.parameters}
        for text in texts if n.size else ():
            key, formula = self.family.labels[text], self.family.scheme[text]
            rate = Rate(parse(formula, key).given(values))
            if min(rate.coefficients or [-1]) >= 0:
                continue
            for t in _TIMES if rate.depends_on_time else _TIMES[:1]:
                negative = n[rate(n, t) < 0]
                if (negative := negative[process.rate(step, negative, t) >= 0]).size:
                    raise InputError(
                        f"{key}: its kinetic law {shown(formula)} is negative at"
                        f" {self.species[0]} = {negative[0]:.0f}"
                        f"{f' and t = {t:.3g}' * rate.depends_on_time}. Correct it, as by"
                        " max(0, ...)."
                    )


@dataclass(frozen=True)
class _Several(NetworkDescription):
    family: SbmlFamily

    def changed(self, parameters: Parameters, changes: Parameters) -> Network:
        scope = self.family.scope(parameters, changes)
        return replace(self.process(scope), parameters=scope)


def _check_count(name: str, text: str, values: Parameters) -> None:
    key = f"species {shown(name)}"
    try:
        count_of(text, values, key)
    except InputError:
        if variables(tree := parse(text, key).given(values)):
            raise
        formula = f"{text} = " * (not isinstance(parse(text, key).tree, float))
        raise InputError(
            f"{key}: its initial amount is {formula}{constant(tree):.15g}, not a whole number of"
            f" molecules from 0 to {limits.STATE:.0e}. Give a count. If the model is a"
            f" deterministic one in moles, choose a volume, and {CONVERT}."
        ) from None


def read_sbml(path: Path, constant: Sequence[str] = (), max_state: MaxState = None) -> SbmlFamily:
    """`constant` names the species to hold at their initial amounts."""
    given: dict[str, Any] = {"sbml": str(path)}
    if constant:
        given["constant"] = list(constant)
    if max_state is not None:
        given["max_state"] = dict(max_state) if isinstance(max_state, Mapping) else max_state
    try:
        family = _translated(bytes_of(path), given)
        _ = family.species  # refuses a network that is too large
    except InputError as error:
        raise InputError(f"{shown(path.name)}: {error}") from None
    return replace(family, notes=tuple(f"{shown(path.name)}: {note}" for note in family.notes))


def _translated(raw: bytes, given: Given) -> SbmlFamily:
    document = document_of(raw)
    model = document.getModel()
    symbols = Symbols(model)
    steps = steps_of(model, symbols, given.get("constant", ()))
    changing = dict.fromkeys(sid for step in steps for sid in (*step.consumed, *step.produced))
    symbols.name_all(changing)
    names = {sid: symbols.names[sid] for sid in changing}
    notes = unit_notes(model, symbols, changing)
    scheme, labels = {}, {}
    for step in steps:
        law, equation = symbols.value(step.element.getId()), step.equation(names)
        refuse_net_rate(step, law, names, symbols.defaults)
        notes += lacking_notes(step, law, names, symbols.defaults)
        while equation in scheme:
            equation += " "
        labels[equation] = label(step.element)
        scheme[equation] = text_of(law, labels[equation])
    amounts = {sid: symbols.amount(sid, at_start=True) for sid in changing}
    starts = {sid: constant(bound(tree, symbols.defaults)) for sid, tree in amounts.items()}
    notes += placeholder_notes(steps, symbols, starts)
    notes += [
        f"{label(each)} is not checked, and the process may break it. Remove it to end this note."
        for each in list(model.getListOfConstraints())[:1]
    ]
    return SbmlFamily(
        given,
        raw,
        scheme,
        labels,
        {names[sid]: text_of(tree, f"species {shown(sid)}") for sid, tree in amounts.items()},
        symbols.defaults,
        symbols.aliases,
        dict(symbols.definitions()),
        tuple(notes),
    )


@isolated
def sbml(
    path: str | os.PathLike[str], constant: str | Iterable[str] = (), max_state: MaxState = None
) -> Process | Network:
    """The process of an SBML file of Level 2 or 3, with the file's parameters and initial counts.

    Each kinetic law is the propensity of its reaction. `with_parameters` overrides the file's
    values. `constant` names species to hold at their initial amount, such as a dummy source.
    Boundary species and assigned variables can be named in formulas. It needs the extra `[sbml]`.
    """
    if not isinstance(path, str | os.PathLike) or str(path).lstrip().startswith("<"):
        raise InputError(f"path: {shown(path)} is not a path. Give that of an SBML file.")
    many = isinstance(constant, Iterable) and not isinstance(constant, str)
    held = list(constant) if many else [] if constant is None else [constant]
    family = read_sbml(Path(path), list(map(str, held)), max_state)
    process = family.process({})
    for note in family.notes:
        warn(note)
    return process
