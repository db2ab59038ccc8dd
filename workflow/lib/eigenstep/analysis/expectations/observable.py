"""The function whose expectation is asked for, and its values at one time."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eigenstep.errors import InputError
from eigenstep.inputs import Floats, shown
from eigenstep.processes.formulas.leaves import Function
from eigenstep.processes.formulas.naming import parse_with
from eigenstep.processes.formulas.signatures import check_arguments
from eigenstep.processes.formulas.tree import evaluate, evaluate_widely, rough
from eigenstep.processes.formulas.wide import COMPARISONS
from eigenstep.processes.process import Parameters
from eigenstep.processes.rate import Rate
from eigenstep.tolerances import ACCURACY

FormulaLike = str | Callable[..., ArrayLike]

LOG_NEGLIGIBLE_TERM = math.log(ACCURACY / 100)
LOG_LARGEST = math.log(sys.float_info.max)


@dataclass(frozen=True)
class Observable:
    name: str  # as messages quote it
    rate: Rate  # any function of n and time; it may be negative

    @staticmethod
    def of(
        formula: FormulaLike, parameters: Parameters, key: str = "formula", species: str = "n"
    ) -> "Observable":
        """`key` names it in messages, and `species` is another name for n."""
        if callable(formula):
            check_arguments(formula, key, parameters)
            function = Function.of(formula)
            return Observable(f"{key}: {function}", Rate(function))
        if not isinstance(formula, str):
            raise InputError(
                f"{key}: {shown(formula)} is not usable. Give text like 'n >= 3' or"
                " 'max(n - c, 0)', or a function of n."
            )
        parsed = parse_with(formula, parameters, key, species)
        return Observable(f"{key}: {shown(parsed.text)}", Rate(parsed.given(parameters)))

    @property
    def is_condition(self) -> bool:
        return isinstance(self.rate.tree, tuple) and self.rate.tree[0] in COMPARISONS

    def at(self, t: float) -> "Observable":
        """As a function of the state alone."""
        return Observable(self.name, Rate(self.rate.at(t))) if self.rate.depends_on_time else self

    def values(self, n: Floats) -> Floats:
        try:
            return self.rate(n)
        except InputError as error:  # from a Python function, which it takes for a rate
            reason = str(error).removeprefix(f"the rate {self.rate.tree}")
            raise InputError(self.name + reason.replace("real rates", "real numbers")) from None

    def logs(self, n: Floats) -> tuple[Floats, Floats]:
        """The signs and log |f|, also beyond a float. Where f is undefined, they are those of 0."""
        values = self.values(n)
        signs, logs = np.sign(values), np.log(np.abs(values))
        if (odd := ~np.isfinite(values)).any():
            undefined = np.isnan(sizes := self.sizes(n[odd]))
            far = (
                sizes if self.rate.is_opaque else evaluate_widely(self.rate.tree, n[odd]).log_size()
            )
            logs[odd] = np.where(undefined, -np.inf, far)
            signs[odd] = np.where(undefined, 0, np.nan_to_num(signs[odd], nan=1))
        return signs, logs

    def sizes(self, n: Floats) -> Floats:
        """About log |f|, and NaN where f is undefined.

        A Python function that overflows is taken to stay at the largest float.
        """
        if isinstance(tree := self.rate.tree, Function):
            sizes = np.log(np.abs(self.values(n)))
            if (odd := ~(sizes < np.inf)).any():
                first = np.flatnonzero(odd & ~np.append(False, odd[:-1]))
                runs = [LOG_LARGEST if tree.overflows(n[[i]]) else np.nan for i in first]
                sizes[odd] = np.array(runs)[first.searchsorted(np.flatnonzero(odd), "right") - 1]
            return sizes
        found = rough(tree, n)
        sizes = found.log_size() + np.zeros(n.size)
        vast = np.broadcast_to(~np.isfinite(found.exponent), n.shape)
        sizes[vast & np.isnan(sizes)] = np.inf
        if (odd := ~vast & ~(sizes < np.inf)).any():
            limits = evaluate(tree, n[odd])
            sizes[odd] = np.where(np.isfinite(limits), np.log(np.abs(limits)), np.nan)
        return sizes

    @np.errstate(all="ignore")
    def log_size(self, times: Floats) -> float:
        """About the largest log |f| over states up to 1e9, or inf where that is not known."""
        if self.rate.is_opaque or (self.rate.depends_on_time and times[-1] > 0):
            return math.inf
        n = np.unique(np.geomspace(1, 1e9, 2000).round()) - 1
        return float(np.fmax.reduce(self.at(0.0).sizes(n)))

    def undefined_at(self, state: float) -> InputError:
        return InputError(
            f"{self.name} has no finite value at n = {state:.0f}, which has a positive probability."
            " Leave that state out, as in (n > 0)/n or log(max(n, 1))."
        )


def allowed(value: Floats | float) -> Floats:
    """The error that is promised for a value."""
    return ACCURACY * (1 + np.abs(value))
