"""Where a process of one species starts: `initial` in each of its forms, as a distribution."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats, Integers, distribution, is_stationary
from eigenstep.isolation import warn
from eigenstep.processes.description import frozen
from eigenstep.processes.process import Process, examined, require_process
from eigenstep.processes.reach import check_start, first_fertile_state, stays_at_zero
from eigenstep.tolerances import ACCURACY, AGREEMENT, EPSILON, SMALLEST

Weights = dict[int, float]
Result = TypeVar("Result")

_UNFELT = 1e-22  # a probability that is far below any absolute error that can be had
_MARGIN = 1e6  # of the tails that a second run drops, over those that the law leaves out
_LOG_HARMLESS = math.log(AGREEMENT / _MARGIN)
_CUT = (
    "initial: the answer rests on states whose stationary probability is below {:.0e}, where that"
    " law ends. {}"
)


@dataclass(frozen=True)
class Start:
    """A process and its initial distribution.

    A law, which is an array or "stationary", has tails down to 1e-300. A question drops only as
    much of them as cannot change its answer.
    """

    process: Process
    weights: Weights  # sorted by state, without zeros
    is_law: bool = False
    omitted: float = 0.0  # about the probability of the stationary law that `weights` lacks

    def bulk(self, mass: float = _UNFELT) -> tuple[Weights, float]:
        """A law without tails that hold up to `mass`, and all the probability that it lacks."""
        if not self.is_law:
            return self.weights, 0.0
        p = np.array(list(self.weights.values()))
        first, rest = (int(np.cumsum(side).searchsorted(mass / 2)) for side in (p, p[::-1]))
        dropped = float(p[:first].sum() + p[p.size - rest :].sum())
        return dict(list(self.weights.items())[first : p.size - rest]), dropped + self.omitted

    def relatively(
        self, solve: Callable[[Weights], Result], logs: Callable[[Result], Floats], states: Integers
    ) -> Result:
        """For probabilities to a relative error. `logs` gives log p, with a column for each state.

        The probability that is dropped adds at most itself to each p. So a first answer says how
        much of the tails a second needs.
        """
        mass = _UNFELT**2
        while True:
            weights, lacking = self.bulk(mass)
            is_all = len(weights) == len(self.weights)
            try:
                result = solve(weights)
            except AccuracyError:
                if is_all:
                    raise
                mass = 0.0
                continue
            least = float(logs(result)[:, self._possible(states)].min(initial=0))
            if not lacking or math.log(lacking) <= least + math.log(
                AGREEMENT if is_all else EPSILON
            ):
                return result
            if is_all:
                raise AccuracyError(_CUT.format(lacking, "Ask for likelier states."))
            mass = min(math.exp(least) * EPSILON, lacking - self.omitted) / 2

    def averaged(self, solve: Callable[[Weights], NDArray[Any]], log_size: float) -> NDArray[Any]:
        """For the expectation of a function whose absolute value is at most about e^log_size.

        If that is enough to lift what the stationary law leaves out, the answer has to be the same
        without the last of what it holds.
        """
        values = solve(self.weights)
        if self.omitted and not log_size + math.log(self.omitted) < _LOG_HARMLESS:
            again = solve(self.bulk(min(_MARGIN * self.omitted, ACCURACY))[0])
            if not (np.abs(again - values) <= ACCURACY * (1 + np.abs(values))).all():
                raise AccuracyError(
                    _CUT.format(self.omitted, "Bound the formula with min(), or set max_state.")
                )
        return values

    def _possible(self, states: Integers) -> NDArray[np.bool_]:
        """False where a state is out of reach even from the tails."""
        process, first = self.process, next(iter(self.weights))
        lattice = math.gcd(*process.jumps, bool(process.bursts), *(n - first for n in self.weights))
        top = math.inf if process.max_state is None else process.max_state
        return (states <= top) & ((states - first) % (lattice or 1) == 0)


def starting(process: Process, initial: object, default: int = 0) -> Start:
    """None stands for the process's own `initial`, and else for `default`."""
    require_process(process)
    if is_stationary(initial):
        start = _stationary(examined(process, ()))
    else:
        given = process.state_in(process.initial if initial is None else initial)
        weights = distribution(default if given is None else given)
        start = Start(process, weights, isinstance(initial, np.ndarray))
    ends = min(start.weights), max(start.weights)
    check_start(process, ends[1])
    process = examined(process, ends)
    if initial is None and process.initial is None and not default and stays_at_zero(process):
        warn(
            "`initial` is left out, so the process starts at 0, an absorbing state, and stays"
            " there. Set `initial`; initial=0 ends this warning."
        )
    return Start(process, start.weights, start.is_law, start.omitted)


def _stationary(process: Process) -> Start:
    """The stationary law under the rates at t = 0."""
    from eigenstep.analysis.long_times.quantities import stationary

    still = frozen(process, 0.0)
    try:
        law = stationary(still, stationary_origin(still)).array()
    except (InputError, AccuracyError) as error:
        raise type(error)(
            f"initial: 'stationary' needs one stationary law under the rates at t = 0, but {error}"
            " Or give `initial` as a state."
        ) from None
    weights = distribution(law)
    omitted = max(SMALLEST, weights[max(weights)]) * len(weights)
    return Start(process, weights, True, 0.0 if _is_whole(still, weights) else omitted)


def stationary_origin(process: Process) -> Weights:
    """The state from which its stationary law is reached."""
    own = process.state_in(process.initial)
    return distribution(_first_state(process) if own is None else own)


def _first_state(process: Process) -> int:
    try:
        return first_fertile_state(process)
    except InputError:
        raise InputError("no state has a jump upwards then.") from None


def _is_whole(process: Process, weights: Mapping[int, float]) -> bool:
    """Whether no jump leaves these states, and no probability has lost digits to underflow."""
    n = np.array(list(weights), dtype=float)
    if min(weights.values()) < SMALLEST or (process.bursts and process.table(n)[-2].any()):
        return False
    return all(np.isin(n[process.rate(step, n) > 0] + step, n).all() for step in process.jumps)
