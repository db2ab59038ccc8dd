"""One model's maximum, with its intervals, profiles and checks."""

import math
from collections.abc import Mapping

from eigenstep.config.fits import Fit
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inference.fit import Fitted
from eigenstep.stages.fits.tables import NO_FIT, Row, write_rows

LEVEL = 0.95
_PROFILE_POINTS = 20
_HIGHER = 1e-6  # a likelihood this far above the maximum shows that it was only a local one


def write_estimates(fit: Fit, model: str, paths: Mapping[str, str]) -> None:
    """`paths` has a file for each of estimates, comparison, profiles and residuals."""
    free = list(fit.models[model].bounds)
    try:
        tables = _tables(fit, model)
    except (AccuracyError, InputError) as error:
        tables = {
            "estimates": [{"parameter": name, "reason": str(error)} for name in free],
            "comparison": [{"parameters": len(free), "reason": str(error)}],
            "profiles": [],
            "residuals": [{"reason": NO_FIT}],
        }
    for table, rows in tables.items():
        write_rows(fit.name, table, ({"model": model} | row for row in rows), paths[table])


def _tables(fit: Fit, model: str) -> dict[str, list[Row]]:
    highest = -math.inf

    def note(_: int, value: float) -> None:
        nonlocal highest
        highest = value

    fitted = Fitted.of(fit.surface(model, note), warn=None)  # reading the config has warned
    ceiling = max(highest, fitted.log_likelihood + _HIGHER)
    estimates, profiles = [], list[Row]()
    for name, profile in fitted.profiles.items():
        row: Row = {
            "parameter": name,
            "estimate": fitted.estimates[name],
            "standard_error": fitted.standard_errors[name],
        }
        reasons = [fitted.reasons.get(name, "")]
        try:
            interval = profile.interval(LEVEL)
            row |= {"low": interval.low, "high": interval.high}
            reasons.append(interval.reason)
            profiles += [
                {"parameter": name, "value": value, "log_likelihood": height}
                | {"reason": profile.limit(value)}
                for value, height in zip(*profile.curve(interval, _PROFILE_POINTS), strict=True)
            ]
        except (AccuracyError, InputError) as error:
            if highest > ceiling:  # the estimates fall with the maximum
                raise
            reasons.append(f"The profile of {name} failed: {error}")
        estimates.append(row | {"reason": " ".join(filter(None, reasons)) or None})
    comparison: Row = {
        "parameters": len(estimates),
        "log_likelihood": fitted.log_likelihood,
        "aic": fitted.aic,
        "goodness_of_fit": fitted.goodness_of_fit,
        "verdict": fitted.verdict or None,
        "reason": " ".join(dict.fromkeys(fitted.reasons.values())) or None,
    }
    if math.isnan(fitted.goodness_of_fit):
        comparison["verdict"] = fitted.goodness.line
    tables = {"estimates": estimates, "comparison": [comparison], "profiles": profiles}
    return tables | {"residuals": _residuals(fitted)}


def _residuals(fitted: Fitted) -> list[Row]:
    """If they cannot be found, a single row says why."""
    try:
        rows: list[Row] = fitted.residuals(LEVEL).to_dict("records")
    except (AccuracyError, InputError) as error:
        rows = [{"reason": str(error)}]
    return rows
