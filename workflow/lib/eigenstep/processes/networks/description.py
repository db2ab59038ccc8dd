"""A network as it was written, without the values of its parameters."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import integer, nonnegative, shown, suggestion
from eigenstep.processes.description import Given, count_of, parameter_values, with_changes
from eigenstep.processes.equations import Equation, equations, species_of
from eigenstep.processes.formulas.naming import definitions_in, written_out
from eigenstep.processes.formulas.parsing import BUILT_IN, Formula, parse
from eigenstep.processes.formulas.tree import TIME, Tree, constant, nodes, variables
from eigenstep.processes.networks.network import Network, Reaction
from eigenstep.processes.process import Parameters

_COLUMNS = ("t", "series")  # stand beside the species in a table of paths


def formula_in(text: str, species: Collection[str], values: Parameters, key: str) -> Tree:
    """The tree of a formula in species, parameters and time. `key` names it in messages."""
    formula = written_out(parse(text, key), values)
    known = [*species, *values, *definitions_in(values), *BUILT_IN]
    for name in nodes(formula.tree):
        if isinstance(name, str) and name not in known:
            raise InputError(
                f"{key}: {shown(formula.text)} uses {name!r}, which has no value."
                f"{suggestion(name, known)} Name a species ({', '.join(species)}), or add it to"
                " the parameters."
            )
    return formula.given({**values, **{name: name for name in species}})


@dataclass(frozen=True)
class NetworkDescription:
    # `reactions`, and perhaps `max_state` and `initial`. The first of those is for every species or
    # a mapping by species, and the second a mapping. Each count is a number or a formula.
    given: Given
    defaults = None  # the user names the parameters
    built_in = BUILT_IN

    @property
    def initial(self) -> Mapping[str, Any] | None:
        return self.given.get("initial")

    @cached_property
    def scheme(self) -> list[Equation]:
        return equations(self.given["reactions"])

    @cached_property
    def names(self) -> tuple[str, ...]:
        texts: list[tuple[object, str]] = [(each.formula, each.key) for each in self.scheme]
        for key in ("max_state", "initial"):
            given = self.given.get(key)
            texts += [(x, key) for x in (given.values() if isinstance(given, Mapping) else [given])]
        trees = (parse(text, key).tree for text, key in texts if isinstance(text, str))
        found = (name for tree in trees for name in nodes(tree) if isinstance(name, str))
        return tuple(name for name in dict.fromkeys(found) if name not in self.species)

    @cached_property
    def species(self) -> tuple[str, ...]:
        species = species_of(self.scheme)
        for count, most, what in (
            (len(species), limits.SPECIES, "species"),
            (len(self.scheme), limits.REACTIONS, "reactions"),
        ):
            if count > most:
                raise InputError(
                    f"reactions: the scheme has {count} {what}, past the limit of {most}. Leave"
                    " some out, or fold constant concentrations into the rate constants."
                )
        if taken := [name for name in species if name in _COLUMNS]:
            raise InputError(f"reactions: {taken[0]!r} cannot name a species. Rename it.")
        return species

    def process(self, parameters: object) -> Network:
        values = parameter_values(parameters, reserved=())
        if both := [name for name in self.species if name in values]:
            raise InputError(
                f"parameters: {both[0]!r} is also a species. Rename the parameter, or give the"
                " count at the start in `initial`."
            )
        tops = self._ceilings(values)
        fixed = {
            name: integer(round(constant(tree), 9), f"max_state[{name}]")
            for name, tree in tops.items()
            if not variables(tree)
        }
        moving = {name: tree for name, tree in tops.items() if name not in fixed}
        made = (self._reaction(equation, values, fixed, moving) for equation in self.scheme)
        zeros = dict.fromkeys(self.species, 0)
        network = Network(self.species, tuple(filter(None, made)), values, fixed, zeros, self)
        if isinstance(initial := self.initial, Mapping):
            initial = {k: count_of(x, values, f"initial[{k}]") for k, x in initial.items()}
        return network if initial is None else network.starting_from(initial)

    def changed(self, parameters: Parameters, changes: Parameters) -> Network:
        return self.process(with_changes(parameters, changes))

    def __str__(self) -> str:
        parts = [f"{each.text} at {each.formula.removesuffix('.0')}" for each in self.scheme]
        tops = self.given.get("max_state")
        pairs = tops.items() if isinstance(tops, Mapping) else [("each count", tops)]
        return ", ".join(parts + [f"{name} <= {top}" for name, top in pairs if top is not None])

    def _ceilings(self, values: Parameters) -> dict[str, Tree]:
        given = self.given.get("max_state")
        if not isinstance(given, Mapping):
            given = dict.fromkeys(self.species, given)
        tops: dict[str, Tree] = {}
        for name, top in given.items():
            if name not in self.species:
                raise InputError(
                    f"max_state: {shown(name)} is not a species.{suggestion(name, self.species)}"
                    f" The network has: {', '.join(self.species)}."
                )
            key = f"max_state[{name}]"
            if isinstance(top, str):
                tops[name] = formula_in(top, self.species, values, key)
                if variables(tops[name]) - TIME:
                    raise InputError(
                        f"{key}: {shown(top)} depends on a count. Put that condition in the"
                        " propensities, like k*(A + B < 10)."
                    )
            elif top is not None:
                tops[name] = float(integer(top, key))
        return tops

    def _reaction(
        self,
        equation: Equation,
        values: Parameters,
        fixed: Mapping[str, int],
        moving: Mapping[str, Tree],
    ) -> Reaction | None:
        """None if its constant is 0."""
        if equation.burst is not None:
            raise InputError(
                f"{equation.key}: burst() is for schemes of one species. Write the short-lived"
                " species that makes the burst, like 'M -> M + P' with 'M -> 0'."
            )
        tree = formula_in(equation.formula, self.species, values, equation.key)
        if not variables(tree) and not nonnegative(constant(tree), equation.key):
            return None
        change = {name: step for name in self.species if (step := equation.change(name))}
        least = {name: -step for name, step in change.items() if step < 0}
        if equation.is_mass_action:
            least = {name: count for name, count in equation.reactants.items() if count}
            for name, count in least.items():
                for k in range(count):
                    factor: Tree = ("subtract", name, float(k)) if k else name
                    tree = factor if tree == 1.0 else ("multiply", tree, factor)
        most = {name: fixed[name] - change[name] for name in fixed if change.get(name, 0) > 0}
        for name, top in moving.items():
            if change.get(name, 0) > 0:
                lands = ("less_equal", ("add", name, float(change[name])), top)
                tree = ("multiply", Formula.timed(lands), tree)
        bounds = {
            name: (float(least.get(name, 0)), float(most.get(name, math.inf)))
            for name in least | most
        }
        return Reaction(equation.text, equation.formula, change, bounds, tree)
