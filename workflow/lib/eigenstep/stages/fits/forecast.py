"""One model's forecasts: at its estimates, and with their uncertainty."""

from collections.abc import Mapping

from eigenstep.config.axes import expanded
from eigenstep.config.fits import Fit
from eigenstep.errors import AccuracyError, InputError
from eigenstep.stages.fits.estimates import LEVEL
from eigenstep.stages.fits.tables import NO_FIT, Row, stored_estimates, write_rows


def write_forecast(fit: Fit, model: str, estimates: str, paths: Mapping[str, str]) -> None:
    """`paths` has a file for each of forecast and forecast_uncertainty."""
    for table, is_wider in (("forecast", False), ("forecast_uncertainty", True)):
        shared = {"model": model, "includes_parameter_uncertainty": is_wider}
        if len(species := fit.models[model].family.species) == 1:
            shared["species"] = species[0]
        rows = _rows(fit, model, stored_estimates(estimates, model), is_wider)
        write_rows(fit.name, table, (row | shared for row in rows), paths[table])


def _rows(fit: Fit, model: str, estimates: dict[str, float] | None, is_wider: bool) -> list[Row]:
    times, counts, reason = expanded(fit.forecast), fit.models[model].counts, NO_FIT
    if estimates:
        try:
            fitted = (fit.with_errors if is_wider else fit.at)(model, estimates)
            rows: list[Row] = fitted.forecast(times, LEVEL, uncertainty=is_wider).to_dict("records")
            return rows
        except (AccuracyError, InputError) as error:
            reason = str(error)
    names = [""] if counts.snapshots else counts.names
    return [{"series": name, "t": t, "reason": reason} for name in names for t in times]
