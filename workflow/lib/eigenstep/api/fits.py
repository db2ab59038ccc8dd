"""Likelihoods of counts, and fits to them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from eigenstep.errors import InputError
from eigenstep.inference.counts import Counts
from eigenstep.inference.fit import Fitted
from eigenstep.inference.posing import Posed
from eigenstep.inference.problem import bounds_of
from eigenstep.inference.surface import Surface
from eigenstep.inputs import InitialLike, shown, with_known_keys
from eigenstep.isolation import isolated, isolated_members, warn
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_READING = ("columns", "time_unit", "sheet", "encoding")


@isolated_members
class Fit(Fitted):
    """A model at the verified maximum of its likelihood."""

    def plot(self, forecast: ArrayLike | None = None) -> "Figure":
        """The data over the fitted bands, and over a forecast at these times if any are given."""
        from eigenstep.plots.fit import over_bands
        from eigenstep.plots.hidden import over_hidden

        ahead = None if forecast is None else self.forecast(forecast)
        draw = over_hidden if "column" in self.data else over_bands
        return draw(self.data, self.bands(), ahead, self.counts.time_unit)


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
    **reading: Any,
) -> float:
    """Of each series given its first count; -inf only if the model cannot produce the data.

    `data` is a DataFrame or a path, with the columns t and n, and optionally series. With
    `snapshots` its rows are independent cells that started from `initial` at t = 0, and it may have
    a column count. The options for `reading` are `columns`, `time_unit`, `sheet` and `encoding`.

    `observe` is the law of a count given the hidden ones: "poisson(n)", "binomial(n, p)" or
    "negative_binomial(n, k)"; or a mapping from columns to such laws, or to species that are seen
    exactly. `parameters` has the values that the process lacks. Without `observe`, the columns of a
    network are headed as its species. If a series has an `initial`, that is the law at `t0`, and
    the first row counts too. It may be a state, "stationary" or "poisson(x)".
    """
    posed = Posed(model, _checked(snapshots), observe, parameters, initial, t0)
    whole, likelihood = posed.on(_counts(posed, data, reading))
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
    **reading: Any,
) -> Fit:
    """The maximum of `log_likelihood` over the `free` parameters, from the model's values.

    A free parameter is at least 0, and the p of a binomial from 0.01 to 1, unless `bounds` says
    otherwise. The fit's `notes` say how the data were read, and one that doubts the choice of a
    column is also a warning.
    """
    posed = Posed(model, _checked(snapshots), observe, parameters, initial, t0)
    whole, likelihood = posed.on(_counts(posed, data, reading))
    for doubt in likelihood.counts.doubts:
        warn(doubt)
    return Fit.of(Surface(likelihood, whole, bounds_of(whole, free, bounds)))


def _checked(snapshots: object) -> bool:
    if snapshots not in (True, False):
        raise InputError(f"snapshots: {shown(snapshots)} is not usable. Give True or False.")
    return bool(snapshots)


def _counts(posed: Posed, data: object, reading: Mapping[str, Any]) -> Counts:
    from eigenstep.tables.counts.reading import read_counts

    options: dict[str, Any] = with_known_keys(reading, _READING, "option")
    known = posed.process.parameters
    return read_counts(
        data, snapshots=posed.snapshots, parameters=known, design=posed.design, **options
    )
