"""A model at the maximum of its likelihood, and what can be asked of it."""

import math
import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from eigenstep import isolation, limits
from eigenstep.errors import InputError
from eigenstep.inference.checks.goodness import Goodness, goodness
from eigenstep.inference.checks.residuals import Predicted
from eigenstep.inference.checks.turnover import turnover_notes
from eigenstep.inference.counts import Counts
from eigenstep.inference.derived import Derived, formula_of
from eigenstep.inference.forecast import Shares, bands, shares_of
from eigenstep.inference.hidden.forward import FULL, Goal
from eigenstep.inference.hidden.likelihood import HiddenLikelihood
from eigenstep.inference.hidden.model import Observed
from eigenstep.inference.maximum import Maximum, maximum
from eigenstep.inference.negative_rates import negative_rates
from eigenstep.inference.profiles import Profile
from eigenstep.inference.surface import Surface
from eigenstep.inference.uncertainty import HIGHEST_LEVEL, mixed, parameter_sets
from eigenstep.inputs import Floats, number, shown
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process
from eigenstep.text_table import aligned, widths_of

if TYPE_CHECKING:
    import pandas as pd

_RIVAL = 5.0  # another hill is worth a note if its log-likelihood is this close
_FEW_DIGITS = Goal(1e-6, is_wary=False)  # for each forecast of a mixture
PLUG_IN = (
    "The bands are for the estimates as they stand, and leave out the parameters' uncertainty."
)


class Intervals(dict[str, tuple[float, float]]):
    """(low, high) by name. `reasons` says in words which ends are open."""

    reasons: Mapping[str, str]

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *self.reasons.values()])


@dataclass(frozen=True, repr=False, eq=False)
class Fitted:
    surface: Surface
    found: Maximum

    @classmethod
    def of(cls, surface: Surface, warn: Callable[[str], None] | None = isolation.warn) -> Self:
        """`warn` is told, before the search, of what may make it fail."""
        if warn:
            for text in negative_rates(surface):
                warn(text)
        return cls(surface, maximum(surface))

    @property
    def counts(self) -> Counts:
        return self.surface.likelihood.counts

    @property
    def estimates(self) -> dict[str, float]:
        return dict(zip(self.surface.names, self.found.point.x.tolist(), strict=True))

    @property
    def standard_errors(self) -> dict[str, float]:
        """From the observed information; NaN for a parameter that is in `reasons`."""
        errors = np.sqrt(self.found.covariance.diagonal()).tolist()
        return dict(zip(self.surface.names, errors, strict=True))

    @property
    def reasons(self) -> dict[str, str]:
        """Why a parameter has no standard error."""
        return dict(self.found.reasons)

    @property
    def notes(self) -> list[str]:
        """All that a reader of the estimates should know, of them and of the data."""
        notes = list(dict.fromkeys(self.reasons.values()))
        at_bound = self.surface.room(self.found.point.x) == 0
        if at_bound.any() and len(self.reasons) < at_bound.size:
            notes.append(
                "The standard errors take a parameter at its bound as fixed; the intervals do not."
            )
        rival = self.found.rival
        if rival and not self.reasons and (fall := self.log_likelihood - rival.value) < _RIVAL:
            notes.append(
                f"The likelihood has another maximum, lower by {max(fall, 0):.2f}, near"
                f" {self.surface.described(rival.x)}. The standard errors and intervals may leave"
                " it out."
            )
        if isinstance(self.model, Process):
            notes += turnover_notes(self.model, self.counts)
        return [*notes, *self.counts.notes]

    @property
    def log_likelihood(self) -> float:
        return self.found.point.value

    @property
    def aic(self) -> float:
        return 2 * len(self.surface.names) - 2 * self.log_likelihood

    @property
    def covariance(self) -> Floats:
        """In the order of `free`."""
        return self.found.covariance.copy()

    @cached_property
    def model(self) -> Any:
        """At the estimates, as the likelihood takes it."""
        return self.surface.process(self.found.point.x)

    @property
    def process(self) -> Process | Network:
        return _process_of(self.model)

    @cached_property
    def profiles(self) -> dict[str, Profile]:
        names = self.surface.names
        return {name: Profile(self.surface, self.found, i) for i, name in enumerate(names)}

    def intervals(self, level: float = 0.95) -> Intervals:
        """From the profile likelihood. An open end is the parameter's bound, which may be inf."""
        share = checked_level(level)
        found = {name: profile.interval(share) for name, profile in self.profiles.items()}
        intervals = Intervals({name: (each.low, each.high) for name, each in found.items()})
        intervals.reasons = {name: each.reason for name, each in found.items() if each.reason}
        return intervals

    def forecast(
        self, times: ArrayLike, level: float = 0.95, *, uncertainty: bool = False
    ) -> "pd.DataFrame":
        """The distribution of the count at these times, from the last count of each series.

        Cells start from `initial` at t = 0. The bands include the parameters' uncertainty only with
        `uncertainty`. With hidden counts it is of those, given all the data, and has the column
        `species`.
        """
        asked, share = _times(times), checked_level(level)
        if uncertainty not in (True, False):
            raise InputError(
                f"uncertainty: {shown(uncertainty)} is not usable. Give True or False."
            )
        most = limits.UNCERTAIN_ROWS if uncertainty else limits.FORECAST_ROWS
        if asked.size * len(self.counts.names) > most:
            raise InputError(
                f"times: {asked.size:,} for each series are past the limit of {most:,} rows"
                f"{' with uncertainty' * bool(uncertainty)}. Ask for fewer."
            )
        for name, since, _ in self._origins():
            if asked.min() < since:
                raise InputError(
                    f"times: {asked.min():g} is before the last count{name and f' of {name!r}'}, at"
                    f" t = {since:g}. A forecast's times are on the data's clock."
                )
        if not uncertainty:
            frame = self._forecast(asked, FULL, self.model, shares_of(share))
            return _plugged_in(frame.assign(level=share))
        if share > HIGHEST_LEVEL:
            raise InputError(f"level: {share:g} is too high with uncertainty. Use at most 0.999.")
        each = partial(self._forecast, asked, _FEW_DIGITS)
        frame = mixed(self.surface, self._parameter_sets, each, shares_of(share))
        return frame.assign(level=share, includes_parameter_uncertainty=True)

    @cached_property
    def _parameter_sets(self) -> tuple[Floats, Floats]:
        return parameter_sets(self.surface, self.found, list(self.profiles.values()))

    def _forecast(self, times: Floats, goal: Goal, model: Any, shares: Shares) -> "pd.DataFrame":
        import pandas as pd

        from eigenstep.inference.hidden import predictions

        (ordered, rows), frames = np.unique(times, return_inverse=True), []
        if isinstance(likelihood := self.surface.likelihood, HiddenLikelihood):
            for each in predictions.forecast(model, likelihood, ordered, shares, goal):
                frames.append(
                    each.iloc[np.arange(len(each)).reshape(ordered.size, -1)[rows].ravel()]
                )
        else:
            known: dict[tuple[float, int], dict[str, Floats]] = {}
            for name, since, n in self._origins():
                if (since, n) not in known:
                    initial = likelihood.initial if self.counts.snapshots else {n: 1.0}
                    known[since, n] = bands(model, initial, since, ordered, shares)
                columns = {"series": name, "t": ordered, **known[since, n]}
                frames.append(pd.DataFrame(columns).iloc[rows])
        return pd.concat(frames, ignore_index=True)

    def derived(
        self, f: Callable[[Any], float] | str, level: float = 0.95
    ) -> tuple[float, float, float]:
        """(estimate, low, high) of a function of the process, or of a formula in the parameters.

        The interval is from the profile likelihood. An end that the data leave open is infinite.
        """
        share = checked_level(level)
        if isinstance(f, str):
            function = formula_of(f, self.model, "derived")
        elif callable(f):
            function = partial(_of_process, f)
        else:
            raise InputError(
                f"derived: {shown(f)} is not usable. Give a function of the process, or a formula"
                " like 'b - d'."
            )
        found = Derived(self.surface, self.found, list(self.profiles.values()), function)
        return found.estimate, *found.interval(share)

    @cached_property
    def _predicted(self) -> Predicted:
        return Predicted.of(self.model, self.surface.likelihood)

    def residuals(self, level: float = 0.95) -> "pd.DataFrame":
        """A quantile residual for each count, which is standard normal if the model is right.

        The mean, median, low and high are of the count's law given the counts before it.
        """
        share = checked_level(level)
        return self._predicted.frame(share)

    @cached_property
    def goodness(self) -> Goodness:
        return goodness(self.surface, self.found, lambda: self._predicted)

    @property
    def goodness_of_fit(self) -> float:
        """The p-value of a test of the model against its data; NaN if the printed fit says why."""
        return self.goodness.p

    @property
    def verdict(self) -> str:
        """What speaks against the model if its p-value is below 0.05, and otherwise nothing."""
        return self.goodness.verdict

    def to_frame(self) -> "pd.DataFrame":
        """The columns parameter, estimate, standard_error, and the reason if there is no error."""
        import pandas as pd

        table = pd.DataFrame({"estimate": self.estimates, "standard_error": self.standard_errors})
        reasons = [self.reasons.get(name, "") for name in table.index]
        return table.assign(reason=reasons).reset_index(names="parameter")

    def hidden(self, level: float = 0.95) -> "pd.DataFrame":
        """Each hidden count at each time of the data, given all of them: mean, median and bands.

        For snapshots it is the count in one of the cells of that time, drawn at random.
        """
        from eigenstep.inference.hidden import predictions

        if not isinstance(likelihood := self.surface.likelihood, HiddenLikelihood):
            raise InputError(
                "this fit takes its counts as exact, so nothing is hidden. Give `observe` a law for"
                " the counting error, such as 'poisson(n)'."
            )
        share = checked_level(level)
        return _plugged_in(predictions.hidden(self.model, likelihood, share).assign(level=share))

    def bands(self, level: float = 0.95) -> "pd.DataFrame":
        """Like a forecast, but over the span of a few series, from the first count of each.

        For snapshots it is the fitted law at a few of their times, in the columns t, n and p.
        Hidden counts are given all the data, as in `hidden`.
        """
        from eigenstep.inference.fitted_law import over_series, over_snapshots
        from eigenstep.inference.hidden import predictions

        if isinstance(likelihood := self.surface.likelihood, HiddenLikelihood):
            if self.counts.snapshots:
                return _plugged_in(predictions.over_snapshots(self.model, likelihood))
            return _plugged_in(
                predictions.over_series(self.model, likelihood, checked_level(level))
            )
        if self.counts.snapshots:
            return _plugged_in(over_snapshots(self.model, likelihood))
        return _plugged_in(over_series(self.model, self.counts, checked_level(level)))

    @property
    def data(self) -> "pd.DataFrame":
        """The rows that were fitted, in the columns series, t, n and count.

        With hidden counts each count has a row, with its `column` and the `species` that it reads.
        """
        import pandas as pd

        counts = self.counts
        names = np.array(counts.names, dtype=object)[counts.series]
        rows = pd.DataFrame({"series": names, "t": counts.t, "n": counts.n, "count": counts.cells})
        if not isinstance(model := self.surface.model, Observed):
            return rows
        own = {"n": model.process.species[0]} if isinstance(model.process, Process) else {}
        parts = [
            rows.assign(
                n=n, column=column, species=" + ".join(sorted(own.get(x, x) for x in law.reads))
            )
            for column, law, n in zip(
                model.observe, model.observations, counts.table(list(model.observe)).T, strict=True
            )
        ]
        return pd.concat(parts, ignore_index=True).dropna(subset="n").astype({"n": np.int64})

    def _origins(self) -> Iterator[tuple[str, float, int]]:
        """Of each series: its name, its last time, and its last count."""
        counts = self.counts
        if counts.snapshots:
            yield "", 0.0, 0
            return
        for last in np.flatnonzero(np.diff(counts.series, append=-1)):
            yield (
                counts.names[counts.series[last]],
                float(counts.t[last]),
                int(counts.n[last]),
            )

    @property
    def heading(self) -> str:
        counts = self.counts
        data = (
            f"{counts.cells.sum():,} cells"
            if counts.snapshots
            else f"{counts.later.size:,} steps of {np.unique(counts.series).size:,} series"
        )
        if isinstance(self.model, Observed) and not counts.snapshots:
            data = f"{counts.t.size:,} rows of {np.unique(counts.series).size:,} series"
            data += ", each given its first row" * (
                self.model.initial is None and self.model.t0 is None
            )
        return (
            f"Fit of {self.model}\n"
            f"to {data}: log-likelihood {self.log_likelihood:.6f}, AIC {self.aic:.2f}"
        )

    def __repr__(self) -> str:
        table = [["parameter", "estimate", "standard error"]]
        for name, error in self.standard_errors.items():
            table.append(
                [
                    name,
                    f"{self.estimates[name]:.6g}",
                    "none" if math.isnan(error) else f"{error:.3g}",
                ]
            )
        return "\n".join(
            [
                *textwrap.wrap(self.verdict and f"WARNING: {self.verdict}", 100),
                self.heading,
                *aligned(table, widths_of(table)),
                *textwrap.wrap("" if self.verdict else self.goodness.line, 100),
                *(textwrap.fill(note, 100) for note in self.notes),
            ]
        )


def _process_of(model: Process | Observed) -> Process | Network:
    return model.process if isinstance(model, Observed) else model


def _of_process(f: Callable[[Any], float], model: Process | Observed) -> float:
    return f(_process_of(model))


def _plugged_in(frame: "pd.DataFrame") -> "pd.DataFrame":
    frame = frame.assign(includes_parameter_uncertainty=False)
    frame.attrs["note"] = PLUG_IN
    return frame


def checked_level(level: object) -> float:
    if not 0 < (share := number(level, "level")) < 1:
        raise InputError(f"level: {shown(level)} is not between 0 and 1. Give a share, like 0.95.")
    return share


def _times(times: ArrayLike) -> Floats:
    """Of any sign, like the data's; inf is the stationary law."""
    try:
        values = np.atleast_1d(np.asarray(times, dtype=float))
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim > 1 or not values.size or not (values > -np.inf).all():
        raise InputError(
            f"times: {shown(times)} is not usable. Give a number or a flat list of them."
        )
    return values
