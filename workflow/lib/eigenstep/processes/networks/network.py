"""A reaction network: a vector of counts changes by a reaction's step, at its propensity."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from eigenstep.errors import InputError
from eigenstep.html_text import as_html, parameter_table
from eigenstep.inputs import Floats, integer, shown, suggestion
from eigenstep.isolation import isolated
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.formulas.tree import BRANCH_TIME, TIME, Tree, at_time, evaluate, variables
from eigenstep.processes.process import Parameters

Counts = Mapping[str, Floats]  # by species, at each of some states


@dataclass(frozen=True)
class Reaction:
    text: str  # its equation
    formula: str  # as it was written
    change: Mapping[str, int]  # of the species that it changes
    # It fires only where each of these counts is from the first number to the second.
    limits: Mapping[str, tuple[float, float]]
    propensity: Tree  # within those limits; in the species and time
    stop: Tree | None = None  # nor does it fire where this formula in the species is not 0

    @cached_property
    def reads(self) -> frozenset[str]:
        """The species on which its rate depends."""
        return frozenset(variables(self.propensity) - TIME) | self.limits.keys()

    @cached_property
    def depends_on_time(self) -> bool:
        return bool(variables(self.propensity) & TIME)

    def allows(self, counts: Counts) -> Any:
        """A mask of the states within its limits, or True."""
        allowed: Any = True
        for name, (least, most) in self.limits.items():
            if least:
                allowed = allowed & (counts[name] >= least)
            if most < math.inf:
                allowed = allowed & (counts[name] <= most)
        if self.stop is not None:
            at = {name: counts[name] for name in variables(self.stop)}
            allowed = allowed & (evaluate(self.stop, at or counts) == 0)
        return allowed

    def gated(self, tree: Tree, counts: Counts) -> Floats:
        """A formula in the species, at the states within its limits, and 0 at the others."""
        allowed, names = self.allows(counts), variables(tree)
        values = np.zeros(next(iter(counts.values())).shape)
        if np.all(allowed):
            values[:] = evaluate(tree, {name: counts[name] for name in names})
        elif allowed.any():
            at = {name: x[allowed] if x.ndim else x for name, x in counts.items() if name in names}
            values[allowed] = evaluate(tree, at)
        return values

    def rate(self, counts: Counts, t: float = 0.0) -> Floats:
        tree = at_time(self.propensity, t) if self.depends_on_time else self.propensity
        return self.gated(tree, counts)

    def fault(self, value: float, state: Mapping[str, float], t: float) -> InputError:
        """For a rate that is negative, undefined or too large, at a state that is reached."""
        where = state_text({name: x for name, x in state.items() if name in self.reads} or state)
        when = f" near t = {t:.6g}" if self.depends_on_time else ""
        what, fix = ("not finite or too large", "Correct it")
        if value < 0:
            what, fix = "negative", "Correct it, as by max(0, ...)"
        fix += ", or set max_state below that state" * bool(variables(self.propensity) - TIME)
        return InputError(
            f"reaction {shown(self.text)}: the propensity is {what} ({value:.6g}){when} at {where},"
            f" which the process can reach. {fix}."
        )


class Source(Protocol):
    """How a network was written."""

    def changed(self, parameters: Parameters, changes: Parameters) -> "Network": ...


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A process of several species. Make one with `reactions`."""

    species: tuple[str, ...]
    reactions: tuple[Reaction, ...]  # without those whose constant is 0
    parameters: Parameters
    max_state: Mapping[str, int]  # of the species that have one
    initial: Mapping[str, int]  # of every species
    _source: Source = field(compare=False)
    has_initial: bool = False  # or else `initial` was left out, and is 0

    @isolated
    def with_parameters(self, /, **changes: float | Schedule) -> "Network":
        """A new network, with these parameters changed and checked as when it was made."""
        return self._source.changed(self.parameters, changes)

    @cached_property
    def depends_on_time(self) -> bool:
        return any(reaction.depends_on_time for reaction in self.reactions)

    @cached_property
    def varies_continuously(self) -> bool:
        """Whether a rate changes in time between its breakpoints."""
        return any("t" in variables(reaction.propensity) for reaction in self.reactions)

    def named(self, name: object, key: str) -> str:
        """The name, if it is that of a species. `key` is the argument that holds it."""
        if not (isinstance(name, str) and name in self.species):
            raise InputError(
                f"{key}: {shown(name)} is not a species.{suggestion(name, self.species)} The"
                f" network has: {', '.join(self.species)}."
            )
        return str(name)

    def starting_from(self, initial: object) -> "Network":
        """With `initial` as its own. It maps species to counts, and those left out are 0."""
        if not (isinstance(initial, Mapping) and all(isinstance(name, str) for name in initial)):
            raise InputError(
                f"initial: {shown(initial)} is not usable for several species. Give their counts"
                f" by name, like {{{self.species[0]!r}: 10}}. A question also takes 'stationary'."
            )
        counts = dict.fromkeys(self.species, 0)
        for name, count in initial.items():
            self.named(name, "initial")
            counts[name] = integer(count, f"initial[{name}]")
            if counts[name] > self.max_state.get(name, math.inf):
                raise InputError(
                    f"initial[{name}]: {counts[name]} is above max_state, which is"
                    f" {self.max_state[name]}. Start lower, or raise max_state."
                )
        return replace(self, initial=counts, has_initial=True)

    def affecting(self, names: Iterable[str]) -> "Network":
        """The smallest part that gives these species the same law: all else is downstream."""
        kept = set(names) or {self.species[0]}
        while True:
            changing = [each for each in self.reactions if each.change.keys() & kept]
            if (read := kept.union(*(each.reads for each in changing))) == kept:
                break
            kept = read
        return replace(
            self,
            species=tuple(name for name in self.species if name in kept),
            reactions=tuple(
                replace(each, change={k: x for k, x in each.change.items() if k in kept})
                for each in changing
            ),
            max_state={name: top for name, top in self.max_state.items() if name in kept},
            initial={name: count for name, count in self.initial.items() if name in kept},
        )

    def stopped(self, where: Tree) -> "Network":
        """It stays at the first state at which this formula in the species is not 0."""
        return replace(self, reactions=tuple(replace(each, stop=where) for each in self.reactions))

    def held_until(self, t: float) -> "Network":
        """It stays where it is until this time."""
        gate = ("greater_equal", BRANCH_TIME, t)
        reactions = (
            replace(r, propensity=("multiply", gate, r.propensity)) for r in self.reactions
        )
        return replace(self, reactions=tuple(reactions)) if t else self

    def frozen(self, t: float) -> "Network":
        """With the rates that it has at exactly this time."""
        reactions = (replace(r, propensity=at_time(r.propensity, t)) for r in self.reactions)
        return replace(self, reactions=tuple(reactions)) if self.depends_on_time else self

    def __str__(self) -> str:
        parts = [f"{each.text} at {each.formula.removesuffix('.0')}" for each in self.reactions]
        parts += [f"{name} = {value:.12g}" for name, value in self.parameters.items()]
        parts += [f"{name} <= {top}" for name, top in self.max_state.items()]
        return ", ".join(parts)

    def __repr__(self) -> str:
        return f"Network({self}; from {state_text(self.initial)})"

    def _repr_html_(self) -> str:
        reactions = [(each.text, each.formula.removesuffix(".0")) for each in self.reactions]
        return as_html(
            f"Network, from {state_text(self.initial)}",
            [("reaction", "rate"), *reactions],
            parameter_table(self.parameters),
            ", ".join(f"{name} <= {top}" for name, top in self.max_state.items()),
        )


def state_text(state: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {count:.0f}" for name, count in state.items())
