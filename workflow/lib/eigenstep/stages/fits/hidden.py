"""One model's hidden counts at the times of the data, given all of them."""

from eigenstep.config.fits import Fit
from eigenstep.errors import AccuracyError, InputError
from eigenstep.stages.fits.estimates import LEVEL
from eigenstep.stages.fits.tables import NO_FIT, Row, stored_estimates, write_rows


def write_hidden(fit: Fit, model: str, estimates: str, path: str) -> None:
    """If they cannot be found, a single row says why."""
    rows: list[Row] = [{"reason": NO_FIT}]
    if found := stored_estimates(estimates, model):
        try:
            rows = fit.at(model, found).hidden(LEVEL).to_dict("records")
        except (AccuracyError, InputError) as error:
            rows = [{"reason": str(error)}]
    shared = {"model": model, "includes_parameter_uncertainty": False}
    write_rows(fit.name, "hidden", (row | shared for row in rows), path)
