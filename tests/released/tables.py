"""Turns the columns of results into answers, each to the accuracy that is promised for it.

A column maps the numbers of its rows to their values. Missing values are left out, so a later
release may answer where an earlier one could not.
"""

import numpy as np
import pandas as pd

from released.answers import LONG_TIMES, ROUNDING, STANDARD_ERRORS, TOL, near

EXPECTATION = {"absolute": 2e-9, "relative": 2e-9}
LIKELIHOOD = {"absolute": 2e-6}
# 1% of a standard error or of an interval's reach, where the data leave those below the estimate.
FITTED = {"relative": 0.02}
# Only their names and types are kept. They hold timings, estimates of error, the choice of a
# solver or a check, and what depends on that choice or on the random stream.
UNCOMPARED = {
    *("seconds", "settings", "solver", "checked_by", "checked_until", "sample", "order"),
    *("error", "max_error", "reference_error", "max_reference_error"),
    *("abs_error", "rel_error", "max_abs_error", "max_rel_error", "significant_rel_error"),
}
OF_STUDIES = {
    "p_reference": {"absolute": 2e-8},
    "value": EXPECTATION,
    **dict.fromkeys(["mean", "variance"], EXPECTATION),
    **dict.fromkeys(["probability", "decay_rate", "mean_extinction_time"], LONG_TIMES),
    **dict.fromkeys(["stationary", "stationary_mean"], LONG_TIMES),
    **dict.fromkeys(["quasi_stationary", "quasi_stationary_mean"], LONG_TIMES),
}
OF_FITS = {
    "log_likelihood": LIKELIHOOD,
    **{name: {"absolute": 4e-6} for name in ("aic", "delta_aic")},
    **dict.fromkeys(["estimate", "standard_error", "low", "high", "mean"], FITTED),
}
QUANTILES = {"median", "low", "high", "low_quartile", "high_quartile"}


def present(values, **allowed):
    return {
        str(row): near(value, **allowed)
        for row, value in enumerate(values.tolist())
        if not pd.isna(value)
    }


def without_reason(values):
    return {str(row): True for row, reason in enumerate(values) if pd.isna(reason) or not reason}


def study_column(frame, name):
    values = frame[name]
    if name in UNCOMPARED:
        return None
    if name == "reason":
        return without_reason(values)
    if name == "eigenvector":
        return near([np.abs(vector).tolist() for vector in values], 1e-6)
    if name == "points":
        return [points.tolist() for points in values]
    if name == "p":
        allowed = np.where(frame["K"].notna(), 1e-9, TOL)
        allowed = np.where(frame["rtol"].notna(), 2 * frame["rtol"] * values, allowed)
        allowed = np.where(frame["samples"].notna(), STANDARD_ERRORS * frame["error"], allowed)
        return near(values.to_numpy(), allowed)
    return present(values, **OF_STUDIES.get(name, ROUNDING))


def fit_column(frame, name):
    values = frame[name]
    if name in UNCOMPARED or ("replicate" in frame and name in (*OF_FITS, "reason")):
        return None
    if name == "reason":
        return without_reason(values)
    if "median" in frame and name in QUANTILES:  # other estimates can move one by a state
        return present(values.astype(float), absolute=1)
    return present(values, **OF_FITS.get(name, ROUNDING))


def columns(frame, column):
    """Of a DataFrame; `workflow.table` does the same for a stored table."""
    return {name: column(frame, name) for name in frame}
