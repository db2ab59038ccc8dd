"""The log-likelihood as a function of the free parameters, inside their bounds."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.errors import AccuracyError, InputError, LimitError
from eigenstep.inference.hidden.likelihood import HiddenLikelihood
from eigenstep.inference.hidden.model import Observed
from eigenstep.inference.likelihood import Likelihood
from eigenstep.inputs import Floats
from eigenstep.processes.process import Process

Mask = NDArray[np.bool_]
Progress = Callable[[int, float], None]  # the likelihoods so far, and the highest of them
_HOPELESS = 100  # below twice the highest log-likelihood so far: no digits are needed there
_CLEARLY = 20  # far more than a coarse log-likelihood falls short
_BESIDE = 0.01  # of a parameter's size


@dataclass(frozen=True)
class Point:
    x: Floats
    value: float


class Surface:
    def __init__(
        self,
        likelihood: Likelihood | HiddenLikelihood,
        model: Process | Observed,
        bounds: Mapping[str, tuple[float, float]],
        progress: Progress | None = None,
    ) -> None:
        """`bounds` has each free parameter. The model is of the kind that the likelihood takes."""
        self.likelihood, self.model, self.names = likelihood, model, list(bounds)
        self.bounds = bounds
        self.low, self.high = np.array(list(bounds.values()), dtype=float).T
        self.start = np.array([model.parameters[name] for name in bounds], dtype=float)
        self.signed = (self.low < 0) & (self.high > 0)
        self.rough, self.evaluations, self.progress = True, 0, progress
        self.is_coarse = False
        self.units = np.abs(self.start)  # the least size of a parameter that may have either sign
        self.out_of_reach: list[tuple[Floats, str]] = []  # points past a limit, each with why
        self._known: dict[tuple[bool, bool, bytes], float] = {}
        self._highest = -math.inf

    def process(self, x: Floats) -> Any:
        return self.model.with_parameters(**dict(zip(self.names, x.tolist(), strict=True)))

    def at(self, x: Floats) -> Point:
        """Moved inside the bounds. Its value is -inf where there is no likelihood to be had."""
        x = np.clip(x, self.low, self.high)
        if (key := (self.rough, self.is_coarse, x.tobytes())) not in self._known:
            self._known[key] = self._evaluated(x)
        return Point(x, self._known[key])

    @contextlib.contextmanager
    def coarsely(self) -> Iterator[None]:
        """Hidden counts then give a few digits quickly. Compare such points only to each other."""
        self.is_coarse = self.rough and isinstance(self.likelihood, HiddenLikelihood)
        try:
            yield
        finally:
            self.is_coarse = False

    def moved(self, point: Point, index: int, value: float) -> Point:
        x = point.x.copy()
        x[index] = value
        return self.at(x)

    def exceeds(self, x: Floats, value: float) -> bool:
        """Whether the likelihood there is above this. A coarse one often shows that it is not."""
        with self.coarsely():
            if self.is_coarse and self.at(x).value < value - _CLEARLY:
                return False
        return self.at(x).value > value

    def is_positive(self, x: Floats) -> bool:
        """Whether every parameter has a logarithm, here and within its bounds."""
        return bool(((self.low >= 0) & (x > 0)).all())

    def room(self, x: Floats) -> Floats:
        """The distance to the nearer bound."""
        return np.minimum(x - self.low, self.high - x)

    def size(self, x: Floats) -> Floats:
        """The scale of each parameter: how far it is from its bound, or from 0 if that is less."""
        own = np.maximum(np.abs(x), self.units)
        return np.minimum(self.room(x), np.where(self.signed, np.where(own > 0, own, 1), np.inf))

    def limit_beside(self, x: Floats) -> str | None:
        """Why a likelihood at or near `x` could not be computed, if one could not."""
        near = _BESIDE * self.size(x)
        return next((why for at, why in self.out_of_reach if (np.abs(at - x) <= near).all()), None)

    def check_reach(self, x: Floats, what: str) -> None:
        """A likelihood that could not be computed must not pass for the edge of the possible."""
        if why := self.limit_beside(x):
            raise AccuracyError(
                f"{what} could not be verified, as the likelihood is out of reach beside"
                f" {self.described(x)}: {why}"
            )

    def is_exact(self, point: Point, within: float) -> bool:
        """Whether the rough likelihood serves here. It makes the checks that a search skips."""
        try:
            exact = self.likelihood(self.process(point.x))
        except (InputError, AccuracyError) as error:
            raise type(error)(f"the fit has reached {self.described(point.x)}: {error}") from None
        return abs(exact - point.value) <= within + self.likelihood.noise * abs(exact)

    def described(self, x: Floats) -> str:
        return ", ".join(f"{name} = {value:.6g}" for name, value in zip(self.names, x, strict=True))

    def _evaluated(self, x: Floats) -> float:
        self.evaluations += 1
        if self.evaluations > limits.LIKELIHOODS * len(self.names):
            raise AccuracyError(
                f"the fit is past the limit of {self.evaluations - 1:,} likelihoods, near"
                f" {self.described(x)}. Free fewer parameters, or give bounds or a better start."
            )
        likelihood, least = self.likelihood, 2 * self._highest - _HOPELESS
        try:
            if isinstance(likelihood, Likelihood):
                value = likelihood(self.process(x), self.rough, least)
            elif self.is_coarse and self.rough:
                value = likelihood.coarse(self.process(x), least)
            else:
                value = likelihood(self.process(x), self.rough)
        except (AccuracyError, LimitError) as error:
            self.out_of_reach.append((x, str(error)))
            value = -math.inf
        except InputError:
            value = -math.inf
        self._highest = max(self._highest, value)
        if self.progress:
            self.progress(self.evaluations, self._highest)
        return value


class Logarithmic(Surface):
    """Another surface, in the logarithms of its positive parameters over those of an `origin`."""

    @np.errstate(divide="ignore")
    def __init__(self, other: Surface, origin: Floats) -> None:
        self._other, self._origin = other, origin
        self.low, self.high = np.log(other.low / origin), np.log(other.high / origin)
        self.start, self.units, self.signed = 0 * origin, np.ones(origin.size), origin > 0

    def at(self, x: Floats) -> Point:
        x = np.clip(x, self.low, self.high)
        return Point(x, self.back(x).value)

    def exceeds(self, x: Floats, value: float) -> bool:
        return self._other.exceeds(self._origin * np.exp(x), value)

    def back(self, x: Floats) -> Point:
        """The point of the other surface. Rounding does not move it off a bound."""
        ends = [x == self.low, x == self.high], [self._other.low, self._other.high]
        return self._other.at(np.select(*ends, self._origin * np.exp(x)))


def highest(points: Sequence[Point]) -> Point:
    return max(points, key=lambda point: point.value)
