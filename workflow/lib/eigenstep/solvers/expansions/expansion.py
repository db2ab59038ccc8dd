"""A method in two halves: eigenpairs, and their sum. The workflow puts Parquet between them."""

from abc import abstractmethod
from collections.abc import Mapping

import numpy as np

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import Floats
from eigenstep.processes.process import Process
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.interface import Method, within
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.settings import TOL, Settings
from eigenstep.tolerances import DEFAULT_TOL, TIGHT_TOL

# The difference from a second expansion is the error only if that one is exact. This factor allows
# for it to be as poor as 3/4 of the first.
DISTRUST = 4
_LEFT_OUT = 0.01  # the share of tol that the modes above K may take


class Expansion(Method):
    largest_M: int
    lost_modes = 0  # M minus the number of modes
    in_number_basis = False  # its eigenfunctions are of the state, not of y

    @abstractmethod
    def eigenpairs(self, process: Process, settings: Settings) -> Modes:
        """For fixed settings."""

    @abstractmethod
    def eigenfunctions(self, modes: Modes, points: Floats) -> Floats:
        """Of shape (modes, points), each of unit norm."""

    @abstractmethod
    def evaluate(self, modes: Modes, question: Question, tol: float = DEFAULT_TOL) -> Estimate:
        """The raw sum, and its error. More digits may be spent to keep rounding below `tol`."""

    def shown_eigenvalues(self, modes: Modes) -> Floats:
        """For a reader: with 0 for one that is 0 within its error."""
        sizes = np.abs(modes.eigenvalues)
        return np.where(sizes > TIGHT_TOL * sizes[:2].max(), modes.eigenvalues, 0)

    def choose(self, question: Question, settings: Settings) -> tuple[Modes, Estimate]:
        """Pick the settings left out so as to meet `tol`, or raise, saying what is in the way."""
        raise NotImplementedError  # a method without `tol` is never asked

    def is_affordable(self, M: float, K: float) -> bool:
        return M * (K + 1) <= limits.VALUES

    def shaping(self, linear: bool) -> list[str]:
        """The settings that fix the eigenpairs of a linear process, or of another."""
        return [setting.name for setting in self.settings if setting is not TOL]

    def is_fixed(self, settings: Mapping[str, object], linear: bool) -> bool:
        return all(name in settings for name in self.shaping(linear))

    def completed(self, settings: Settings, linear: bool) -> dict[str, float]:
        self._check_basis(settings)
        if self.is_fixed(settings, linear):
            return dict(settings)
        if TOL not in self.settings:
            missing = ", ".join(name for name in self.shaping(linear) if name not in settings)
            raise InputError(f"method {self.name} chooses nothing itself: give {missing}.")
        return super().completed(settings, linear)

    def _check_basis(self, settings: Settings) -> None:
        M, K = settings.get("M", self.largest_M), settings.get("K", 0)
        if M > self.largest_M:
            raise InputError(
                f"M: {M} is past the limit for method {self.name}. Use at most {self.largest_M}."
            )
        if K >= (modes := M - self.lost_modes):
            raise InputError(
                f"K: {K} is too large, since method {self.name} has {modes} modes at M = {M} and K "
                f"counts from 0. Use K <= {modes - 1}, or raise M."
            )
        if not self.is_affordable(M, K):
            raise InputError(
                f"K: {K} with M = {M} is past the limit of memory or work. Lower either."
            )
        if not 1e-100 <= (Upsilon := settings.get("Upsilon", 1)) <= 1e100:
            raise InputError(f"Upsilon: {Upsilon:g} is out of range. Use 1e-100 to 1e100.")

    def modes_for(self, question: Question, settings: Settings) -> Modes:
        """The first half. With fixed settings the modes depend on the process alone."""
        if self.is_fixed(settings, bool(question.process.linear)):
            return self.eigenpairs(question.process, settings)
        return self.choose(question, settings)[0]

    def solve_from(self, modes: Modes, question: Question, settings: Settings) -> Estimate:
        """The second half."""
        estimate = self.evaluate(modes, question, settings.get("tol", DEFAULT_TOL))
        if "tol" in settings and not estimate.worst <= settings["tol"]:
            self.choose(question, settings)  # raises, saying which setting is to blame
        return within(self._clipped(estimate, question, settings), question, settings)

    def estimate(self, question: Question, settings: Settings) -> Estimate:
        if "tol" in settings:  # choosing the modes has already evaluated them
            return self._clipped(self.choose(question, settings)[1], question, settings)
        return self.evaluate(self.eigenpairs(question.process, settings), question)

    def _clipped(self, estimate: Estimate, question: Question, settings: Settings) -> Estimate:
        """A sum over modes can stray below 0 by its error. Only fixed settings get to see that."""
        if not self.is_fixed(settings, bool(question.process.linear)):
            np.clip(estimate.values, 0, 1, out=estimate.values)
        return estimate


def highest_mode(sizes: Floats, tol: float) -> int:
    """The K beyond which terms of these sizes add up to a small share of `tol`."""
    return max(int(np.count_nonzero(~(np.cumsum(sizes[::-1]) <= _LEFT_OUT * tol))) - 1, 0)


def summed(modes: Modes, question: Question, values: Floats, errors: Floats) -> Estimate:
    """The estimate of a sum over modes. At t = 0, where the sum converges worst, none is needed."""
    # The truth lies in [0, 1], which bounds the error wherever the estimate of it broke down.
    errors = np.fmin(errors, np.maximum(np.abs(values), np.abs(1 - values)))
    errors[np.isnan(values)] = np.inf
    if question.times[0] == 0:
        values[0], errors[0] = question.at_start(), 0
    return Estimate(values, errors, modes.method, modes.settings)
