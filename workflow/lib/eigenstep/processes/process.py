"""A one-step process: n goes to n + 1 at rate birth(n), and to n - 1 at rate death(n)."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.errors import InputError
from eigenstep.inputs import Floats, integer, nearest, number, shown
from eigenstep.processes.formulas.parsing import Formula, parse
from eigenstep.processes.formulas.survey import survey
from eigenstep.processes.formulas.tree import bound
from eigenstep.processes.rate import Function, Rate

RateLike = str | float | Callable[[Floats], ArrayLike]


@dataclass(frozen=True)
class Linear:
    """Birth mu1 n + immigration, death mu2 n. In the paper, immigration is mu1 N0."""

    mu1: float
    mu2: float
    immigration: float

    @property
    def N0(self) -> float:
        return self.immigration / self.mu1 if self.mu1 else math.inf


@dataclass(frozen=True, eq=False, repr=False)
class Process:
    """A one-step process. Make one with `linear`, `rates`, `reactions` or `model`."""

    birth_rate: Rate
    death_rate: Rate
    parameters: Mapping[str, float]
    max_state: int | None
    _probes: tuple[int, ...] = ()  # states around which a Python function is tried for linearity

    def birth(self, n: ArrayLike) -> Floats:
        """The birth rate at the states `n`; zero from `max_state` on."""
        states = np.asarray(n, dtype=float)
        top = math.inf if self.max_state is None else self.max_state
        return _where(self.birth_rate, states, (states >= 0) & (states < top))

    def death(self, n: ArrayLike) -> Floats:
        """The death rate at the states `n`; zero at 0."""
        states = np.asarray(n, dtype=float)
        top = math.inf if self.max_state is None else self.max_state
        return _where(self.death_rate, states, (states > 0) & (states <= top))

    @cached_property
    def linear(self) -> Linear | None:
        """The coefficients if the process is linear, however it was written."""
        if self.max_state is not None and self.birth_rate.coefficients != (0.0,):
            return None
        if self.max_state is not None and self.death_rate.coefficients is None:
            return None
        birth = self.birth_rate.line(0, self._probes)
        death = birth and self.death_rate.line(1, self._probes)
        if not birth or not death or death[0] != 0 or min(*birth, *death) < 0:
            return None
        return Linear(mu1=birth[1], mu2=death[1], immigration=birth[0])

    @property
    def polynomials(self) -> tuple[tuple[float, ...], tuple[float, ...]] | None:
        """The coefficients of birth and of death in powers of n, if both are polynomials."""
        if self.linear:
            return (self.linear.immigration, self.linear.mu1), (0.0, self.linear.mu2)
        birth, death = self.birth_rate.coefficients, self.death_rate.coefficients
        return (birth, death) if birth and death else None

    @property
    def is_opaque(self) -> bool:
        """Whether a rate is a Python function."""
        return callable(self.birth_rate.tree) or callable(self.death_rate.tree)

    @cached_property
    def landmarks(self) -> Floats:
        """The survey of both rates, and of which is the larger."""
        horizon = min(self.birth_rate.horizon, self.death_rate.horizon)
        top = horizon if self.max_state is None else max(self.max_state - 1, 1)
        states = survey(("subtract", self.birth_rate.tree, self.death_rate.tree), top)
        return states if self.max_state is None else np.union1d(states, [self.max_state])

    def __str__(self) -> str:
        parts = [f"birth {self.birth_rate.text}", f"death {self.death_rate.text}"]
        parts += [f"{name} = {value:.12g}" for name, value in self.parameters.items()]
        if self.max_state is not None:
            parts.append(f"max_state = {self.max_state}")
        return ", ".join(parts)

    def __repr__(self) -> str:
        return f"Process({self})"


def examined(process: Process, states: Iterable[int]) -> Process:
    """The process for a question about these states.

    What is known of a Python function comes from trying it, and it may have changed since the last
    question. So it is tried anew, and also around these states.
    """
    if not (isinstance(process, Process) and process.is_opaque):
        return process
    return replace(process, _probes=tuple(map(int, states)))


def _where(rate: Rate, states: Floats, inside: np.typing.NDArray[np.bool_]) -> Floats:
    values = np.zeros(states.shape)
    if inside.any():
        values[inside] = rate(states[inside])
    return values


def rates(
    birth: RateLike,
    death: RateLike,
    parameters: Mapping[str, float] | None = None,
    max_state: int | str | None = None,
) -> Process:
    """A process from its rates.

    Each rate is a formula in `n` and the `parameters`, a number, or a function of an array of
    floats. `max_state` is a state, or a formula in the parameters. The death rate at 0 and the
    birth rate at `max_state` are zero by definition.
    """
    values = parameter_values(parameters)
    given: object = max_state
    if isinstance(max_state, str):
        given = _whole(_checked(max_state, "max_state", values).value(values))
    top = None if given is None else integer(given, "max_state")
    return Process(_rate(birth, "birth", values), _rate(death, "death", values), values, top)


def parameter_values(parameters: Mapping[str, float] | None) -> dict[str, float]:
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


def _checked(text: str, key: str, parameters: Mapping[str, float]) -> Formula:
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
    formula = _checked(
        given if isinstance(given, str) else repr(number(given, key)).removesuffix(".0"),
        key,
        parameters,
    )
    return Rate(bound(formula.tree, parameters), formula.text)
