"""A process, the laws by which it is observed, and its start: the three parts of one model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from eigenstep.errors import InputError
from eigenstep.inference.hidden.laws import LAWS, Observation, law_and_arguments
from eigenstep.inputs import number, shown
from eigenstep.processes.description import parameter_values, with_changes
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.formulas.naming import Scope, definitions_in, parse_with
from eigenstep.processes.formulas.tree import Tree
from eigenstep.processes.networks.description import formula_in
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Parameters, Process

ONLY_COLUMN = "n"  # the key of `observe` if it is a single law


@dataclass(frozen=True, eq=False)
class Observed:
    process: Process | Network
    observe: Mapping[str, str]  # by column of the data
    extra: Parameters  # those that the process does not have
    initial: Any = None
    t0: float | None = None

    @classmethod
    def of(
        cls,
        process: Process | Network,
        observe: Mapping[str, str],
        parameters: object = None,
        initial: object = None,
        t0: object = None,
    ) -> "Observed":
        """Checked."""
        extra = parameter_values(parameters, reserved=process.species)
        if both := [name for name in extra if name in process.parameters]:
            raise InputError(
                f"parameters: the process has a {both[0]!r} of its own. Set it there, or give the"
                " observation's another name."
            )
        model = cls(process, observe, extra, initial, None if t0 is None else number(t0, "t0"))
        _ = model.observations
        return model

    @cached_property
    def parameters(self) -> Parameters:
        own = self.process.parameters
        return Scope({**own, **self.extra}, definitions_in(own))

    def with_parameters(self, /, **changes: float | Schedule) -> "Observed":
        values = with_changes(self.parameters, changes)
        own = {name: values[name] for name in changes if name not in self.extra}
        process = self.process.with_parameters(**own) if own else self.process
        return replace(self, process=process, extra={name: values[name] for name in self.extra})

    def tree(self, formula: str, key: str) -> Tree:
        """Of a formula in the species, the parameters and time."""
        values, species = self.parameters, self.process.species
        if isinstance(self.process, Network):
            return formula_in(formula, species, values, key)
        return parse_with(formula, values, key, species[0]).given(values)

    @cached_property
    def observations(self) -> list[Observation]:
        found = []
        for column, text in self.observe.items():
            key = "observe" if list(self.observe) == [ONLY_COLUMN] else f"observe[{column}]"
            law, arguments = law_and_arguments(text, key)
            found.append(Observation(key, text, law, tuple(self.tree(x, key) for x in arguments)))
            if not found[-1].reads:
                raise InputError(
                    f"{key}: {shown(text)} does not depend on a count. Name a species in it:"
                    f" {', '.join(self.process.species)}."
                )
        return found

    @property
    def shares(self) -> list[str]:
        """The parameters that are the p of a binomial law, and so at most 1."""
        laws = (law_and_arguments(text, "observe") for text in self.observe.values())
        return [arguments[1].strip() for law, arguments in laws if law is LAWS["binomial"]]

    def __str__(self) -> str:
        laws = (f"{column} ~ {text}" for column, text in self.observe.items())
        values = (f", {name} = {value:.12g}" for name, value in self.extra.items())
        return f"{self.process}; observed as {', '.join(laws)}{''.join(values)}"
