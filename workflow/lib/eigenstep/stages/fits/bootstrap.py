"""A shard of one model's bootstrap replicates."""

from eigenstep.config.fits import Fit
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inference.bootstrap import refitted, simulated
from eigenstep.inference.fit import Fitted
from eigenstep.runs.fit_plan import counts_digest
from eigenstep.runs.job import Progress
from eigenstep.stages.fits.tables import NO_FIT, Row, stored_estimates, write_rows


def write_bootstrap(
    fit: Fit, model: str, replicates: range, estimates: str, path: str, progress: Progress
) -> None:
    found, rows = stored_estimates(estimates, model), list[Row]()
    fitted = fit.at(model, found) if found else None
    for done, replicate in enumerate(replicates, 1):
        own = (
            _replicate(fitted, fit.seed, replicate)
            if fitted
            else [{"parameter": name, "reason": NO_FIT} for name in fit.models[model].bounds]
        )
        rows += [{"model": model, "replicate": replicate} | row for row in own]
        progress(done, len(replicates))
    write_rows(fit.name, "bootstrap", rows, path)


def _replicate(fitted: Fitted, seed: int, replicate: int) -> list[Row]:
    names, sample = fitted.surface.names, None
    try:
        counts = simulated(fitted, seed, replicate)
        sample = counts_digest(counts)
        again = refitted(fitted, counts)
    except (AccuracyError, InputError) as error:
        return [{"parameter": name, "sample": sample, "reason": str(error)} for name in names]
    return [
        {
            "parameter": name,
            "estimate": again.estimates[name],
            "standard_error": again.standard_errors[name],
            "log_likelihood": again.log_likelihood,
            "sample": sample,
            "reason": again.reasons.get(name),
        }
        for name in names
    ]
