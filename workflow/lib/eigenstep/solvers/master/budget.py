"""How a run's tolerance and its limit of work are shared out over steps not yet counted."""

from eigenstep import limits
from eigenstep.chains.step import Allowance, Tails

_LOOSEST_TOL = 1e-3  # beyond this the truncation would lose track of the distribution
_LEAST_ERROR = 2e-16  # a step cannot do better than one rounding of a probability near 1
_RELATIVE = 5e-10  # the aim for each p_n over a whole run that follows the tails
# Steps usually grow, so fewer are left than the present one suggests: at most this many, and twice
# those taken. The spare ones keep some budget for the end.
_LIKELY_STEPS, _SPARE_STEPS = 100, 8
_PASSING = 0.25  # of what is left of tol
_SPENDERS = 4  # of the floor in each step: the series, two ends, and trimming
_STEP_COST = 400  # Python's overhead per solve, in states


class Budget:
    def __init__(self, tol: float, floor: float | None, relative: float = _RELATIVE) -> None:
        self._aim = min(relative, _RELATIVE)
        self.tol, self.floor = min(tol, _LOOSEST_TOL), floor
        self.spent = 0.0  # bounds Σ |error of p_n|
        self.relative = self.lost = 0.0  # with a floor: the two parts of that error
        self.steps, self.work = 0, 0.0

    def allowance(self, steps_left: float) -> Allowance:
        """Half of an even share: the truncation's losses get the other half."""
        share = 0.5 / (_SPARE_STEPS + min(steps_left, _LIKELY_STEPS + 2 * self.steps))
        error = max((self.tol - self.spent) * share, _LEAST_ERROR)
        passing = (self.tol - self.spent) * _PASSING
        if not self.floor:
            return Allowance(error, passing, None)
        return Allowance(
            error, passing, Tails(self._aim * share, min(self.floor * share / _SPENDERS, error))
        )

    def lose(self, probability: float) -> None:
        self.spent += probability
        self.lost += probability

    def spend(self, error: float, allowance: Allowance) -> None:
        """On a step that was taken."""
        self.spent += error
        self.steps += 1
        if allowance.tails:
            self.relative += allowance.tails.relative
            self.lost += allowance.tails.floor

    def can_afford(self, solves: float, states: int) -> bool:
        """Counts the work of an attempted step. Checking the tails doubles it."""
        self.work += solves * (states + _STEP_COST) * (2 if self.floor else 1)
        return self.work <= limits.MASTER_WORK
