"""A one-step process: n goes to n + 1 at rate birth(n), and to n - 1 at rate death(n)."""

import math
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import Floats, integer, nearest, number, shown
from eigenstep.processes.formula import Formula, parse

RateLike = str | float | Callable[[Floats], ArrayLike]

# Sixteen states per doubling, as far as a float counts exactly.
FAR_STATES = np.unique(np.round(2 ** np.linspace(0, 52, 52 * 16 + 1)))


@dataclass(frozen=True)
class Linear:
    """Birth mu1 n + immigration, death mu2 n. In the paper, immigration is mu1 N0."""

    mu1: float
    mu2: float
    immigration: float

    @property
    def N0(self) -> float:
        return self.immigration / self.mu1 if self.mu1 else math.inf


@dataclass(frozen=True, eq=False)
class Rate:
    """A function of the state, with its text and, if it is written as a polynomial, its
    coefficients.
    """

    function: Callable[[Floats], ArrayLike]
    text: str
    coefficients: tuple[float, ...] | None = None

    def __call__(self, n: Floats) -> Floats:
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self.function(n.copy()))
            return np.broadcast_to(values, n.shape).astype(float, casting="same_kind")
        except Exception as error:
            raise InputError(
                f"the rate {self.text} failed on an array of states ({error}). It must map an array"
                " of floats to real rates of the same shape; set max_state if it covers only some"
                " states."
            ) from None

    def line(self, first: int) -> tuple[float, float] | None:
        """(intercept, slope) if the rate is a straight line from state `first` on."""
        if self.coefficients is not None:
            padded = (*self.coefficients, 0.0)
            return (padded[0], padded[1]) if len(self.coefficients) <= 2 else None
        # Anything else can only be probed: first cheaply, then at every state a window can hold.
        start, end = self(np.array([first, FAR_STATES[-1]]))
        if not (math.isfinite(start) and math.isfinite(end)):
            return None
        intercept = 0.0 if first else float(start)
        slope = float((end - intercept) / FAR_STATES[-1])

        def fits(n: Floats) -> bool:
            return bool(np.allclose(self(n), intercept + slope * n, rtol=2e-15, atol=0))

        straight = fits(FAR_STATES) and fits(np.arange(1.0, limits.WINDOW))
        return (intercept, slope) if straight else None


@dataclass(frozen=True, eq=False, repr=False)
class Process:
    """A one-step process. Make one with `linear`, `rates`, `reactions` or `model`."""

    _birth: Rate
    _death: Rate
    parameters: Mapping[str, float]
    max_state: int | None

    def birth(self, n: ArrayLike) -> Floats:
        """The birth rate at the states `n`; zero from `max_state` on."""
        states = np.asarray(n, dtype=float)
        top = math.inf if self.max_state is None else self.max_state
        return _where(self._birth, states, (states >= 0) & (states < top))

    def death(self, n: ArrayLike) -> Floats:
        """The death rate at the states `n`; zero at 0."""
        states = np.asarray(n, dtype=float)
        top = math.inf if self.max_state is None else self.max_state
        return _where(self._death, states, (states > 0) & (states <= top))

    @cached_property
    def linear(self) -> Linear | None:
        """The coefficients if the process is linear, however it was written."""
        if self.max_state is not None and self._birth.coefficients != (0.0,):
            return None
        if self.max_state is not None and self._death.coefficients is None:
            return None
        birth = self._birth.line(0)
        death = birth and self._death.line(1)
        if not birth or not death or death[0] != 0 or min(*birth, *death) < 0:
            return None
        return Linear(mu1=birth[1], mu2=death[1], immigration=birth[0])

    @property
    def polynomials(self) -> tuple[tuple[float, ...], tuple[float, ...]] | None:
        """The coefficients of birth and of death in powers of n, if both are polynomials."""
        if self.linear:
            return (self.linear.immigration, self.linear.mu1), (0.0, self.linear.mu2)
        birth, death = self._birth.coefficients, self._death.coefficients
        return (birth, death) if birth and death else None

    def __str__(self) -> str:
        parts = [f"birth {self._birth.text}", f"death {self._death.text}"]
        parts += [f"{name} = {value:.12g}" for name, value in self.parameters.items()]
        if self.max_state is not None:
            parts.append(f"max_state = {self.max_state}")
        return ", ".join(parts)

    def __repr__(self) -> str:
        return f"Process({self})"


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
    bound: object = max_state
    if isinstance(max_state, str):
        bound = float(_bound(max_state, "max_state", values).evaluate({**values, "n": math.nan}))
    top = None if bound is None else integer(bound, "max_state")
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


def _bound(text: str, key: str, parameters: Mapping[str, float]) -> Formula:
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
        return Rate(given, f"{getattr(given, '__name__', 'function')}(n)")
    formula = _bound(
        given if isinstance(given, str) else repr(number(given, key)).removesuffix(".0"),
        key,
        parameters,
    )
    return Rate(
        lambda n: formula.evaluate({**parameters, "n": n}),
        formula.text,
        formula.coefficients(parameters),
    )
