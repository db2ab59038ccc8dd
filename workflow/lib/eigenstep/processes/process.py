"""A process: n goes to n + step at the rate of that jump."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eigenstep.errors import InputError
from eigenstep.html_text import as_html, parameter_table
from eigenstep.inputs import Floats, integer, shown, suggestion
from eigenstep.isolation import isolated
from eigenstep.processes.formulas.intervals import enclosure
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.formulas.survey import NEAR, survey
from eigenstep.processes.formulas.tree import Tree, total, variables
from eigenstep.processes.rate import Rate

Parameters = Mapping[str, float | Schedule]

_SURVEYED_TOGETHER = 16  # jumps; with more, the survey of their balance would take too long
_INSTEAD = {  # by the calls that take one species: what serves for several
    "decay_rate": "For the time until it is absorbed, see first_passage.",
    "mean_extinction_time": "For the time until a species dies out, see first_passage.",
    "quasi_stationary": "For its law at a late time, see probabilities or expectation.",
    "generating_function": "See expectation, with a formula like z^A, or probabilities.",
    **dict.fromkeys(("eigenpairs", "kernel"), "For its distribution, see probabilities."),
}


@dataclass(frozen=True)
class Linear:
    """Birth mu1 n + immigration, death mu2 n. In the paper, immigration is mu1 N0."""

    mu1: float
    mu2: float
    immigration: float

    @property
    def N0(self) -> float:
        return self.immigration / self.mu1 if self.mu1 else math.inf


@dataclass(frozen=True)
class Bursts:
    """Jumps by k ≥ 0 with probability size^k/(1 + size)^(k + 1), which have no largest step."""

    rate: Rate
    size: Rate  # the mean of k; it does not depend on n


class Source(Protocol):
    """How a process was written."""

    @property
    def texts(self) -> Mapping[str, str]:
        """Its rates by name, for a reader."""

    def changed(self, parameters: Parameters, changes: Parameters) -> "Process":
        """The process with some of these parameters changed."""


@dataclass(frozen=True, eq=False, repr=False)
class Process:
    """A process of one species. Make one with `rates`, `jumps`, `reactions` or `model`."""

    jumps: Mapping[int, Rate]  # by step; a one-step process has +1 and -1, in that order
    bursts: Bursts | None
    parameters: Parameters
    max_state: int | None
    _source: Source
    _probes: tuple[int, ...] = ()  # states around which a Python function is tried for linearity
    species: tuple[str, ...] = ("n",)  # its one name
    initial: Mapping[str, int] | None = None  # by that name: where a call starts by default

    def named(self, name: object, key: str) -> str:
        """The name, if it is that of the species, or n. `key` is the argument that holds it."""
        return species_named(name, self.species[0], key)

    def by_species(self, given: Any, key: str) -> Any:
        """`given`, or x if it is {species: x}."""
        return by_species(given, self.species[0], key)

    def state_in(self, initial: object) -> object:
        """`initial`, or the count if it is {species: count}."""
        names = initial if isinstance(initial, Mapping) else ()
        is_named = any(isinstance(name, str) and name.isidentifier() for name in names)
        return integer(self.by_species(initial, "initial"), "initial") if is_named else initial

    @isolated
    def birth(self, n: ArrayLike, t: float = 0.0) -> Floats:
        """The rate of the step +1 at the states `n`; zero from `max_state` on."""
        return self.rate(+1, n, t)

    @isolated
    def death(self, n: ArrayLike, t: float = 0.0) -> Floats:
        """The rate of the step -1 at the states `n`; zero at 0."""
        return self.rate(-1, n, t)

    def rate(self, step: int, n: ArrayLike, t: float = 0.0) -> Floats:
        """Of the jump by `step`; zero where it would leave 0..max_state."""
        states = np.asarray(n, dtype=float)
        values, inside = np.zeros(states.shape), self.allows(step, states)
        if step in self.jumps and inside.any():
            values[inside] = self.jumps[step](states[inside], float(t))
        return values

    def table(self, n: Floats, t: float = 0.0) -> Floats:
        """A row for each channel, at the states `n`."""
        rows = [self.rate(step, n, t) if step else rate(n, t) for step, rate in self.channels]
        return np.array(rows)

    def least_settling(
        self, n: Floats, rates: Floats, t: float = 0.0, reverse: bool = False
    ) -> Floats:
        """`rates`, the table at the sorted `n`, as it could be anywhere up to the next of them.

        A jagged rate is taken at its highest if it leads up, and at its lowest if it leads down.
        `reverse` takes the other bounds.
        """
        rates, ranges = rates.copy(), {"n": (n, np.append(np.maximum(n[1:] - 1, n[:-1]), n[-1:]))}
        for row, (step, rate) in enumerate(self.channels):
            if rate.is_jagged:
                with np.errstate(all="ignore"):
                    bound = enclosure(rate.at(t), ranges)[(step >= 0) != reverse]
                rates[row] = bound * self.allows(step, n)
        return rates

    def drift_and_spread(self, rates: Floats) -> tuple[Floats, Floats, float]:
        """Σ rate step and Σ rate step² from a table, and the scale of the longest step up."""
        steps = np.array(list(self.jumps), dtype=float)
        drift, spread = (steps**k @ rates[: steps.size] for k in (1, 2))
        longest = steps.max(initial=1)
        if self.bursts:
            rate, size = rates[-2:]
            drift, spread = drift + rate * size, spread + rate * size * (1 + 2 * size)
            longest = max(longest, 2 * (1 + size.max(initial=0)))
        return drift, spread, float(longest)

    def allows(self, step: int, n: Floats) -> NDArray[np.bool_]:
        top = math.inf if self.max_state is None else self.max_state
        return (n >= 0) & (n < top - step + 1) if step > 0 else (n > -step - 1) & (n <= top)

    @isolated
    def with_parameters(self, /, **changes: float | Schedule) -> "Process":
        """A new process, with these parameters changed and checked as when it was made."""
        return self._source.changed(self.parameters, changes)

    @cached_property
    def channels(self) -> list[tuple[int, Rate]]:
        """Each jump's step and rate. The rate and the size of bursts follow, under the step 0."""
        bursts = [(0, self.bursts.rate), (0, self.bursts.size)] if self.bursts else []
        return [*self.jumps.items(), *bursts]

    @property
    def longest_steps(self) -> tuple[int, int]:
        """Downwards and upwards, each at least 1. Bursts have none, and are left out."""
        return -min([*self.jumps, -1]), max([*self.jumps, 1])

    @property
    def kinds_of_event(self) -> int:
        """The channels that hold rates, which are all but the size of bursts."""
        return len(self.jumps) + bool(self.bursts)

    def rises(self, n: Floats) -> NDArray[np.bool_]:
        """Where a jump upwards or a burst has a positive rate, at t = 0."""
        upwards = [step >= 0 for step, _ in self.channels[: self.kinds_of_event]]
        return np.logical_or.reduce(self.table(n)[: len(upwards)][upwards] > 0)

    @property
    def is_one_step(self) -> bool:
        return not self.bursts and self.jumps.keys() == {+1, -1}

    @cached_property
    def depends_on_time(self) -> bool:
        return any(rate.depends_on_time for _, rate in self.channels)

    @cached_property
    def varies_continuously(self) -> bool:
        """Whether a rate changes in time between its breakpoints."""
        return any("t" in variables(rate.tree) for _, rate in self.channels)

    @property
    def is_birth_death(self) -> bool:
        """Whether it has steps of ±1 at rates that do not depend on time."""
        return self.is_one_step and not self.depends_on_time

    @property
    def is_opaque(self) -> bool:
        """Whether a rate is a Python function."""
        return any(rate.is_opaque for rate in self.jumps.values())

    @property
    def is_opaque_in_time(self) -> bool:
        """Whether a rate is a Python function of time, whose switches can only be sampled."""
        return any(rate.is_opaque and rate.depends_on_time for _, rate in self.channels)

    @property
    def is_jagged(self) -> bool:
        return any(rate.is_jagged for _, rate in self.channels)

    @cached_property
    def linear(self) -> Linear | None:
        """The coefficients if the process is linear, however it was written."""
        if not self.is_birth_death:
            return None
        up, down = self.jumps[+1], self.jumps[-1]
        if self.max_state is not None and (up.coefficients != (0.0,) or not down.coefficients):
            return None
        birth = up.line(0, self._probes)
        death = birth and down.line(1, self._probes)
        if not birth or not death or death[0] != 0 or min(*birth, *death) < 0:
            return None
        return Linear(mu1=birth[1], mu2=death[1], immigration=birth[0])

    @property
    def polynomials(self) -> dict[int, tuple[float, ...]] | None:
        """By step, the coefficients of its rate in powers of n, if every rate is a polynomial."""
        if linear := self.linear:
            return {+1: (linear.immigration, linear.mu1), -1: (0.0, linear.mu2)}
        found = {step: rate.coefficients for step, rate in self.jumps.items() if rate.coefficients}
        return found if len(found) == len(self.channels) else None

    @cached_property
    def landmarks(self) -> Floats:
        return self.landmarks_at(0.0, NEAR)

    def landmarks_at(self, t: float, near: int) -> Floats:
        """The survey of every rate, and of whether those up or those down prevail."""
        horizon = min(rate.horizon for _, rate in self.channels)
        top = horizon if self.max_state is None else self.max_state - self.longest_steps[1]
        trees = {
            step: rate.at(t) if rate.depends_on_time else rate.tree
            for step, rate in self.jumps.items()
        }
        flows: list[list[Tree]] = [[], []]
        for step, tree in trees.items():
            flows[step < 0].append(tree if abs(step) == 1 else ("multiply", float(abs(step)), tree))
        if self.bursts:
            flows[0].append(("multiply", self.bursts.rate.at(t), self.bursts.size.at(t)))
        balance = ("subtract", *map(total, flows))
        surveyed = [balance] if len(trees) <= _SURVEYED_TOGETHER else set(trees.values())
        ends = [] if self.max_state is None else [self.max_state]
        return np.unique(
            np.concatenate([ends, *(survey(tree, max(top, 1), near) for tree in surveyed)])
        )

    def __str__(self) -> str:
        parts = [f"{name} {text}" for name, text in self._source.texts.items()]
        parts += [f"{name} = {value:.12g}" for name, value in self.parameters.items()]
        if self.max_state is not None:
            parts.append(f"max_state = {self.max_state}")
        return ", ".join(parts)

    def __repr__(self) -> str:
        return f"Process({self})"

    def _repr_html_(self) -> str:
        rates = [("rate", "formula"), *self._source.texts.items()]
        top = "" if self.max_state is None else f"max_state = {self.max_state}"
        return as_html("Process", rates, parameter_table(self.parameters), top)


def jump_name(step: int) -> str:
    """As messages call it. Bursts stand as the step 0."""
    return {+1: "birth", -1: "death", 0: "bursts"}.get(step, f"jump {step:+d}")


def species_named(name: object, species: str, key: str) -> str:
    if not (isinstance(name, str) and name in (species, "n")):
        raise InputError(
            f"{key}: {shown(name)} is not a species.{suggestion(name, [species])} The process has"
            f" only {species}."
        )
    return species


def by_species(given: Any, species: str, key: str) -> Any:
    """`given`, or x if it is {species: x}."""
    if not isinstance(given, Mapping):
        return given
    if len([species_named(name, species, key) for name in given]) != 1:
        raise InputError(
            f"{key}: {shown(given)} is not usable. Give one entry, for the species {species}."
        )
    return next(iter(given.values()))


def require_process(given: object, key: str = "process", call: str = "this call") -> None:
    """Refuses all but a process of one species. `call` is the public function that needs one."""
    if isinstance(given, Process):
        return
    if isinstance(species := getattr(given, "species", None), tuple):
        raise InputError(
            f"{key}: {call} takes one species, and this network has {len(species)}"
            f" ({', '.join(map(str, species))}). {_INSTEAD.get(call, _INSTEAD['kernel'])}"
        )
    raise InputError(
        f"{key}: {shown(given)} is not a process. Make one with rates, jumps, reactions or model."
    )


def examined(process: Process, states: Iterable[int]) -> Process:
    """The process for a question about these states.

    What is known of a Python function comes from trying it, and it may have changed since the last
    question. So it is tried anew, and also around these states.
    """
    if not (isinstance(process, Process) and process.is_opaque):
        return process
    return replace(process, _probes=tuple(map(int, states)))
