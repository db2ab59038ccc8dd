"""One model's forecast, at its estimates."""

from eigenstep.config.axes import expanded
from eigenstep.config.fits import Fit
from eigenstep.errors import AccuracyError, InputError
from eigenstep.stages.fits.estimates import LEVEL
from eigenstep.stages.fits.tables import NO_FIT, Row, stored_estimates, write_rows


def write_forecast(fit: Fit, model: str, estimates: str, path: str) -> None:
    shared = {"model": model, "includes_parameter_uncertainty": False}
    if len(species := fit.models[model].family.species) == 1:
        shared["species"] = species[0]
    rows = _rows(fit, model, stored_estimates(estimates, model))
    write_rows(fit.name, "forecast", (row | shared for row in rows), path)


def _rows(fit: Fit, model: str, estimates: dict[str, float] | None) -> list[Row]:
    times, counts, reason = expanded(fit.forecast), fit.models[model].counts, NO_FIT
    if estimates:
        try:
            rows: list[Row] = fit.at(model, estimates).forecast(times, LEVEL).to_dict("records")
            return rows
        except (AccuracyError, InputError) as error:
            reason = str(error)
    names = [""] if counts.snapshots else counts.names
    return [{"series": name, "t": t, "reason": reason} for name in names for t in times]
