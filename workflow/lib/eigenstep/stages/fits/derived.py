"""One model's derived quantities, with their intervals."""

import functools

from eigenstep.config.fits import Fit
from eigenstep.errors import AccuracyError, InputError
from eigenstep.stages.fits.estimates import LEVEL
from eigenstep.stages.fits.tables import NO_FIT, Row, stored_estimates, write_rows


def write_derived(fit: Fit, model: str, estimates: str, path: str) -> None:
    found, rows = stored_estimates(estimates, model), list[Row]()
    fitted = functools.cache(lambda: fit.with_errors(model, found or {}))
    for name, formula in fit.models[model].derived.items():
        own: Row = {"reason": NO_FIT}
        if found:
            try:
                values = fitted().derived(formula, LEVEL)
                own = dict(zip(("estimate", "low", "high"), values, strict=True))
            except (AccuracyError, InputError) as error:
                own = {"reason": str(error)}
        rows.append({"model": model, "quantity": name, "formula": formula} | own)
    write_rows(fit.name, "derived", rows, path)
