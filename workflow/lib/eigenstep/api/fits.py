"""Likelihoods of counts, and fits to them."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from eigenstep.errors import InputError
from eigenstep.html_text import as_html
from eigenstep.inference.counts import Counts
from eigenstep.inference.fit import Fitted, Intervals, checked_level
from eigenstep.inference.posing import Posed
from eigenstep.inference.problem import bounds_of
from eigenstep.inference.surface import Surface
from eigenstep.inputs import InitialLike, shown, with_known_keys
from eigenstep.isolation import isolated, isolated_members, warn
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_READING = ("columns", "wide", "time_unit", "sheet", "encoding")


class _Intervals(Intervals):
    """(low, high) by name. `reasons` says in words which ends are open."""

    level: float

    def _repr_html_(self) -> str:
        rows = [[name, f"{low:.6g}", f"{high:.6g}"] for name, (low, high) in self.items()]
        title = f"{100 * self.level:g}% profile-likelihood intervals"
        return as_html(title, [["parameter", "low", "high"], *rows], *self.reasons.values())


@isolated_members
class Fit(Fitted):
    """A model at the verified maximum of its likelihood."""

    def intervals(self, level: float = 0.95) -> Intervals:
        """From the profile likelihood. An open end is the parameter's bound, which may be inf."""
        found = super().intervals(level)
        intervals = _Intervals(found)
        intervals.reasons, intervals.level = found.reasons, checked_level(level)
        return intervals

    def plot(
        self,
        forecast: ArrayLike | None = None,
        *,
        uncertainty: bool = False,
        ax: "Axes | None" = None,
        label: str | None = None,
    ) -> "Figure":
        """The counts in their one-step-ahead bands, or cells under their law, and the residuals.

        `forecast` adds a forecast at these times, and `uncertainty` the wider band that includes
        the parameters' uncertainty. The matplotlib axes `ax` get the main panel alone. Fits that
        share them differ in colour and dashes, and the legend calls each by its `label`.
        """
        from eigenstep.plots.fit import figure_of

        if _checked(uncertainty, "uncertainty") and forecast is None:
            raise InputError(
                "uncertainty: it widens a forecast, and none is asked for. Give the times as"
                " `forecast` too."
            )
        ahead = wider = None
        if forecast is not None:
            ahead = self.forecast(forecast)
            wider = self.forecast(forecast, uncertainty=True) if uncertainty else None
        model = "" if label is None else str(label)
        return figure_of(self, forecast=ahead, wider=wider, model=model, ax=ax)

    def _repr_html_(self) -> str:
        rows = [
            [name, f"{self.estimates[name]:.6g}", "none" if math.isnan(error) else f"{error:.3g}"]
            for name, error in self.standard_errors.items()
        ]
        table = [["parameter", "estimate", "standard error"], *rows]
        test = "" if self.verdict else self.goodness.line
        return as_html(self.heading, table, test, *self.notes, warning=self.verdict)


@isolated
def log_likelihood(
    model: Process | Network,
    data: object,
    snapshots: bool = False,
    initial: InitialLike | None = None,
    *,
    observe: str | Mapping[str, str] | None = None,
    parameters: Mapping[str, float] | None = None,
    t0: float | None = None,
    columns: Mapping[str, object] | None = None,
    wide: str | None = None,
    time_unit: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    **_spelt_otherwise: object,
) -> float:
    """Of each series given its first count; -inf only if the model cannot produce the data.

    `data` is a DataFrame or a path, with the columns t and n, and optionally series. With
    `snapshots` its rows are independent cells that started from `initial` at t = 0, and it may have
    a column count.

    `columns` names other headings, like {"t": "year", "n": "pairs"}. `wide` is "series" for a table
    with a column for each series, or "times" for one with a column for each time. `time_unit`, like
    "day", turns dates into times. `sheet` is of a workbook, and `encoding` is of a text file.

    `observe` is the law of a count given the hidden ones: "poisson(n)", "binomial(n, p)" or
    "negative_binomial(n, k)"; or a mapping from columns to such laws, or to species that are seen
    exactly. `parameters` has the values that the process lacks. Without `observe`, the columns of a
    network are headed as its species. If a series has an `initial`, that is the law at `t0`, and
    the first row counts too. It may be a state, "stationary" or "poisson(x)".
    """
    posed = Posed(model, _checked(snapshots), observe, parameters, initial, t0)
    reading = dict(zip(_READING, (columns, wide, time_unit, sheet, encoding), strict=True))
    whole, likelihood = posed.on(_counts(posed, data, reading | _spelt_otherwise))
    for note in likelihood.counts.notes:
        warn(note)
    return likelihood(whole)  # type: ignore[arg-type]


@isolated
def fit(
    model: Process | Network,
    data: object,
    free: Sequence[str],
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    snapshots: bool = False,
    initial: InitialLike | None = None,
    *,
    observe: str | Mapping[str, str] | None = None,
    parameters: Mapping[str, float] | None = None,
    t0: float | None = None,
    columns: Mapping[str, object] | None = None,
    wide: str | None = None,
    time_unit: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    **_spelt_otherwise: object,
) -> Fit:
    """The maximum of `log_likelihood` over the `free` parameters, from the model's values.

    A free parameter is at least 0, and the p of a binomial from 0.01 to 1, unless `bounds` says
    otherwise. The fit's `notes` say how the data were read, and one that doubts the choice of a
    column is also a warning.

    `data` and the other options are as for `log_likelihood`: `observe`, `parameters`, `initial` and
    `t0` describe counts with errors, and `columns`, `wide`, `time_unit`, `sheet` and `encoding` say
    how to read the table.
    """
    posed = Posed(model, _checked(snapshots), observe, parameters, initial, t0)
    reading = dict(zip(_READING, (columns, wide, time_unit, sheet, encoding), strict=True))
    whole, likelihood = posed.on(_counts(posed, data, reading | _spelt_otherwise))
    for doubt in likelihood.counts.doubts:
        warn(doubt)
    return Fit.of(Surface(likelihood, whole, bounds_of(whole, free, bounds)))


def _checked(switch: object, key: str = "snapshots") -> bool:
    if switch not in (True, False):
        raise InputError(f"{key}: {shown(switch)} is not usable. Give True or False.")
    return bool(switch)


def _counts(posed: Posed, data: object, reading: Mapping[str, Any]) -> Counts:
    from eigenstep.tables.counts.reading import read_counts

    given = {key: x for key, x in reading.items() if x is not None or key not in _READING}
    options: dict[str, Any] = with_known_keys(given, _READING, "option")
    known = posed.process.parameters
    return read_counts(
        data, snapshots=posed.snapshots, parameters=known, design=posed.design, **options
    )
