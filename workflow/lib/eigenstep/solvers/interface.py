"""What a method declares, and the promise that holds for all of them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from eigenstep import limits
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import shown, with_known_keys
from eigenstep.processes.process import Linear, Process, require_process
from eigenstep.processes.reach import check_start, reach
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.settings import RTOL, TOL, Setting, Settings
from eigenstep.tolerances import SMALLEST


class BelowAFloat(AccuracyError):
    """A value has underflowed, and so has no relative accuracy."""


class Method(ABC):
    """A way to find p_n(t). Its file ends in `METHOD = ...`, and is listed in `methods`."""

    name: str
    settings: tuple[Setting, ...]
    largest_state = limits.STATE
    extra_memory_mb = 0  # that a job needs for this method
    foresees_by_trial = False  # if so, `foresee` may take a second or two
    is_random = False  # if so, its errors are standard errors

    @abstractmethod
    def estimate(self, question: Question, settings: Settings) -> Estimate:
        """The values and their errors, aiming at `tol` if that is among the settings."""

    def require(self, process: Process, initial: Mapping[int, float], settings: Settings) -> None:  # noqa: B027
        """Refuse a process or a start that the method does not take. By default it takes all."""

    def foresee(self, question: Question, settings: Settings) -> None:  # noqa: B027
        """Refuse a question that is past the method's limit of time or work, without solving it."""

    def is_quick(self, linear: bool) -> bool:
        """Whether a point takes milliseconds, given whether the process is known to be linear."""
        return False

    def is_fixed(self, settings: Mapping[str, object], linear: bool) -> bool:
        """Whether the settings fix eigenpairs that do not depend on the times or the states.

        Here and below, `linear` says whether the process is.
        """
        return False

    def completed(self, settings: Settings, linear: bool) -> dict[str, float]:
        """With the defaults. Refuses settings that do not go together."""
        defaults = {s.name: s.default for s in self.settings if s.default is not None}
        if RTOL.name in settings:  # it takes the place of the default absolute error
            del defaults[TOL.name]
        return {**defaults, **settings}

    @property
    def setting_names(self) -> list[str]:
        return [setting.name for setting in self.settings]

    def named(self, given: Mapping[str, object]) -> dict[Setting, object]:
        """What is given for each setting, in the order declared, however the keys are spelt."""
        if TOL.name in given and TOL not in self.settings:
            raise InputError(
                f"tol: method {self.name} cannot guarantee {shown(given[TOL.name])}. "
                "Leave tol out, or use method auto."
            )
        if RTOL.name in given and RTOL not in self.settings:
            raise InputError(
                f"rtol: method {self.name} cannot guarantee a relative error of"
                f" {shown(given[RTOL.name])}. Leave rtol out, or use method auto."
            )
        known = with_known_keys(given, self.setting_names, f"{self.name} setting")
        return {setting: known[setting.name] for setting in self.settings if setting.name in known}

    def checked(self, given: Mapping[str, object], linear: bool = True) -> dict[str, float]:
        """The settings as numbers, with defaults. None stands for a setting left out."""
        present = self.named({key: value for key, value in given.items() if value is not None})
        read = {s.name: s.read(value, s.name) for s, value in present.items()}
        return self.completed(read, linear)

    def check(
        self, process: Process, initial: Mapping[int, float], top_state: int, settings: Settings
    ) -> None:
        """Refuse a bad rate, or a question that does not fit, before any work is done."""
        check_process(process, initial)
        self.require(process, initial, settings)
        if (state := max(top_state, *initial)) > self.largest_state:
            raise InputError(
                f"method {self.name} takes states up to {self.largest_state}, not {state}. Use"
                " method auto."
            )

    def solve(self, question: Question, settings: Settings) -> Estimate:
        return within(self.estimate(question, settings), question, settings)


def within(estimate: Estimate, question: Question, settings: Settings) -> Estimate:
    """The promise: with a tolerance, the answer is within it or the call raises."""
    if "tol" in settings and not estimate.worst <= settings["tol"]:
        raise AccuracyError(
            f"{estimate.method} cannot reach tol = {settings['tol']:g}: rounding may add up to "
            f"{estimate.worst:.1e}. Raise tol above that."
        )
    if "rtol" in settings:
        _require_relative(estimate, question, settings["rtol"])
    return estimate


def _require_relative(estimate: Estimate, question: Question, rtol: float) -> None:
    values, errors = estimate.values, estimate.each_error
    if not (short := np.argwhere(~(errors <= rtol * values))).size:
        return
    row, column = short[0]
    which = f"p_{question.states[column]}({question.times[row]:g})"
    if values[row, column] < np.finfo(float).tiny:
        raise (BelowAFloat if errors[row, column] < SMALLEST else AccuracyError)(
            f"rtol: {which} is below 1e-308, too small for a float. Ask for other states or times,"
            " or for logarithms: log_probabilities, or solve --log."
        )
    raise AccuracyError(
        f"{estimate.method} cannot reach rtol = {rtol:g}: rounding may add up to"
        f" {errors[row, column] / values[row, column]:.1e} of {which}. Raise rtol above that."
    )


def check_process(process: Process, initial: Mapping[int, float]) -> None:
    require_process(process)
    check_start(process, max(initial))
    if process.linear is None:
        reach(process, initial)


def require_linear(process: Process, method: str) -> Linear:
    if process.linear is None:
        raise InputError(
            f"method {method} needs a linear process (birth mu1*(n + N0), death mu2*n, no"
            f" max_state, no longer jumps and no time), but this one has {process}. Use method"
            " auto or master."
        )
    return process.linear
