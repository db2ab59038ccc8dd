"""Likelihoods of counts, and fits to them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from eigenstep.analysis.start import start_of_cells
from eigenstep.errors import InputError
from eigenstep.inference.fit import Fitted
from eigenstep.inference.likelihood import Likelihood
from eigenstep.inference.problem import bounds_of
from eigenstep.inference.surface import Surface
from eigenstep.inputs import InitialLike, shown, with_known_keys
from eigenstep.isolation import isolated, isolated_members, warn
from eigenstep.processes.process import Process, require_process

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_READING = ("columns", "time_unit", "sheet", "encoding")


@isolated_members
class Fit(Fitted):
    """A model at the verified maximum of its likelihood."""

    def plot(self, forecast: ArrayLike | None = None) -> "Figure":
        """The data over the fitted bands, and over a forecast at these times if any are given."""
        from eigenstep.plots.fit import over_bands

        ahead = None if forecast is None else self.forecast(forecast)
        return over_bands(self.data, self.bands(), ahead, self.counts.time_unit)


@isolated
def log_likelihood(
    model: Process,
    data: object,
    snapshots: bool = False,
    initial: InitialLike | None = None,
    **reading: Any,
) -> float:
    """Of each series given its first count; -inf only if the model cannot produce the data.

    `data` is a DataFrame or a path, with the columns t and n, and optionally series. With
    `snapshots` its rows are independent cells that started from `initial` at t = 0, and it may have
    a column count. The options for `reading` are `columns`, `time_unit`, `sheet` and `encoding`.
    """
    require_process(model, "model", "log_likelihood")
    likelihood = _likelihood(model, data, snapshots, initial, reading)
    for note in likelihood.counts.notes:
        warn(note)
    return likelihood(model)


@isolated
def fit(
    model: Process,
    data: object,
    free: Sequence[str],
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    snapshots: bool = False,
    initial: InitialLike | None = None,
    **reading: Any,
) -> Fit:
    """The maximum of `log_likelihood` over the `free` parameters, from the model's values.

    A free parameter is at least 0 unless `bounds` says otherwise. The fit's `notes` say how the
    data were read, and one that doubts the choice of a column is also a warning.
    """
    require_process(model, "model", "fit")
    likelihood = _likelihood(model, data, snapshots, initial, reading)
    for doubt in likelihood.counts.doubts:
        warn(doubt)
    return Fit.of(Surface(likelihood, model, bounds_of(model, free, bounds)))


def _likelihood(
    model: Process, data: object, snapshots: bool, initial: object, reading: Mapping[str, Any]
) -> Likelihood:
    from eigenstep.tables.counts.reading import read_counts

    if snapshots not in (True, False):
        raise InputError(f"snapshots: {shown(snapshots)} is not usable. Give True or False.")
    start = start_of_cells(model, 0 if initial is None and not snapshots else initial)
    if start != {0: 1} and not snapshots:
        raise InputError(
            f"initial: {shown(initial)} has no use, as a series starts from its first count. Leave"
            " it out, or set snapshots=True."
        )
    options: dict[str, Any] = with_known_keys(reading, _READING, "option")
    counts = read_counts(data, snapshots=bool(snapshots), parameters=model.parameters, **options)
    return Likelihood(counts, start)
