"""Compares the archived tables of a fit with recomputed ones.

Two honest searches stop at slightly different points, and anywhere along a ridge. So estimates are
compared on the scale of their standard errors, and what follows from them is computed again at the
archived ones.
"""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import ArrayLike

from eigenstep.archive.sampling import FALSE_ALARM
from eigenstep.config.axes import expanded
from eigenstep.config.fits import Fit
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inference.forecast import BANDS
from eigenstep.inputs import shown
from eigenstep.runs.tables import origin_of

_HEIGHT = 1e-6  # of a log-likelihood
_SHARE = 0.01  # of a standard error; a fall of _HEIGHT is a move by 0.0014 of one
_SLOPE = 3  # of a profile at the ends of its curve, per standard error
_MEAN = 1e-6  # of a forecast's mean, relative to 1 + itself
_KEYS = {
    "comparison": ["model", "parameters"],
    "estimates": ["model", "parameter"],
    "profiles": ["model", "parameter"],
    "forecast": ["model", "series", "t", "includes_parameter_uncertainty"],
    "hidden": ["model", "series", "t", "includes_parameter_uncertainty"],
    "bootstrap": ["model", "replicate", "parameter"],
    "forecast_uncertainty": ["model", "series", "t", "includes_parameter_uncertainty"],
    "residuals": ["model", "series", "t", "column", "n"],
    "derived": ["model", "quantity", "formula"],
}
LATER_TABLES = (
    "residuals",
    "forecast_uncertainty",
)  # an archive has them if it has goodness_of_fit
_P_VALUE, _RESIDUAL = 0.02, 1e-4
_MIXTURE = 0.02  # of the width of a band with uncertainty, and of its mean
_PREDICTED = ("forecast", "hidden")  # the tables that follow from the estimates
_MOST_PROFILE_ROWS = 10**6

Tables = dict[str, pd.DataFrame]
Found = Iterator[tuple[str, str]]  # a table, and how it differs


def fit_differences(fit: Fit, archived: Path, recomputed: Path) -> list[str]:
    """A line for each column that differs between the tables in two folders."""
    try:
        return [
            f"differs: results/{fit.name}/{table}.parquet, {text}"
            for table, text in _differences(fit, archived, recomputed)
        ]
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError, AccuracyError) as error:
        return [f"differs: results/{fit.name} cannot be read as a fit ({shown(str(error))})"]


def redrawn_replicates(fit: Fit, archived: Path, recomputed: Path) -> list[str]:
    """A note on the replicates that could not be compared one by one, in tables that agree."""
    if not fit.bootstrap:
        return []
    old, new = (pd.read_parquet(folder / "bootstrap.parquet") for folder in (archived, recomputed))
    redrawn = ~_same_counts(old, new)
    if not (count := len(new[redrawn].drop_duplicates(["model", "replicate"]))):
        return []
    return [
        f"{count:,} of {fit.bootstrap * len(fit.models):,} replicates of {fit.name} drew other"
        " counts, so only their law was compared. That test is weak below 100 for a model, and"
        " cannot fail below 10."
    ]


def _same_counts(old: pd.DataFrame, new: pd.DataFrame) -> pd.Series:
    return old["sample"].fillna("") == new["sample"].fillna("")


def _differences(fit: Fit, archived: Path, recomputed: Path) -> Found:
    new = {path.stem: pd.read_parquet(path) for path in sorted(recomputed.glob("*.parquet"))}
    if "goodness_of_fit" not in _read(archived / "comparison.parquet", 0):
        new = {name: rows for name, rows in new.items() if name not in LATER_TABLES}
    old = {name: _read(archived / f"{name}.parquet", len(rows)) for name, rows in new.items()}
    # Where the data leave a parameter open, so is the grid of its profile.
    determined = new["estimates"].dropna(subset="standard_error")
    scales = determined[["model", "parameter", "estimate", "standard_error"]]
    for tables in (old, new):
        tables["profiles"] = tables["profiles"].merge(scales, on=_KEYS["profiles"])
    keys = {name: _KEYS[name] + ["species"] * ("species" in rows) for name, rows in new.items()}
    if odd := [name for name in new if not old[name][keys[name]].equals(new[name][keys[name]])]:
        yield from ((name, "whose rows are not those of the config") for name in odd)
        return
    for column, times in (("log_likelihood", 1), ("aic", 2), ("delta_aic", 4)):
        yield from _column(
            "comparison", column, old["comparison"], new["comparison"], times * _HEIGHT
        )
    yield from _estimates("estimates", old["estimates"], new["estimates"])
    for end in ("low", "high"):
        rows = new["estimates"]
        reach = (rows[end] - rows["estimate"]).abs().where(np.isfinite(rows[end]), 0)
        # Without a standard error, the distance to the estimate may be arbitrary.
        scale = np.maximum(reach, rows["standard_error"]).fillna(rows[end].abs().replace(np.inf, 0))
        yield from _column("estimates", end, old["estimates"], rows, _SHARE * scale)
    rows = new["profiles"]
    scale = np.maximum(rows["standard_error"], (rows["value"] - rows["estimate"]).abs())
    yield from _column("profiles", "value", old["profiles"], rows, _SHARE * scale)
    # Release 0.2.0 wrote -inf where a limit kept the likelihood from being computed.
    heights = old["profiles"]["log_likelihood"]
    limited = np.isneginf(heights.to_numpy()) & rows["log_likelihood"].isna().to_numpy()
    archived = old["profiles"].assign(log_likelihood=heights.mask(limited))
    yield from _column("profiles", "log_likelihood", archived, rows, _SLOPE * _SHARE)
    for model in new["comparison"].dropna(subset="log_likelihood")["model"]:
        yield from _at_archived_estimates(fit, model, old, new)
    for table in filter(new.__contains__, _PREDICTED):
        failed = new[table]["reason"].notna()
        for column in ("mean", *BANDS):
            yield from _column(table, column, old[table][failed], new[table][failed], 0)
    yield from _checks(old, new)
    if "bootstrap" in new:
        yield from _replicates(old["bootstrap"], new["bootstrap"], determined)


def _checks(old: Tables, new: Tables) -> Found:
    """The tables that rest on the standard errors, and the p-value."""
    if "residuals" in new:
        rows = old["comparison"], new["comparison"]
        yield from _column("comparison", "goodness_of_fit", *rows, _P_VALUE)
    if (table := "forecast_uncertainty") in new:
        rows = old[table], new[table]
        yield from _column(table, "mean", *rows, _MIXTURE * (1 + new[table]["mean"]))
        for band in BANDS:
            yield from _column(
                table, band, *rows, 1 + _MIXTURE * (rows[1]["high"] - rows[1]["low"])
            )
    if (table := "derived") in new:
        values = new[table][["estimate", "low", "high"]].replace([-np.inf, np.inf], np.nan)
        scale = (values.max(axis=1) - values.min(axis=1)).fillna(0)
        for column in values:
            yield from _column(table, column, old[table], new[table], _SHARE * scale)


def _read(path: Path, rows: int) -> pd.DataFrame:
    with pq.ParquetFile(path) as file:
        origin_of(file, path.name)
        if file.metadata.num_rows > max(rows, _MOST_PROFILE_ROWS):
            raise InputError(f"{path.name} has implausibly many rows")
        return file.read().to_pandas()


def _column(
    table: str, column: str, old: pd.DataFrame, new: pd.DataFrame, allowance: ArrayLike
) -> Found:
    before, after = old[column].to_numpy(float), new[column].to_numpy(float)
    with np.errstate(invalid="ignore"):
        close = np.abs(before - after) <= np.asarray(allowance)
    agrees = close | (before == after) | (np.isnan(before) & np.isnan(after))
    if (rows := np.flatnonzero(~agrees)).size:
        first = rows[0]
        model = shown(old["model"].iloc[first])
        yield (
            table,
            (
                f"column {column}, in {rows.size:,} rows; model {model} holds"
                f" {before[first]:.12g}, recomputed {after[first]:.12g}"
            ),
        )


def _estimates(table: str, old: pd.DataFrame, new: pd.DataFrame) -> Found:
    allowance = _SHARE * new["standard_error"]
    yield from _column(table, "estimate", old, new, allowance.fillna(np.inf))
    yield from _column(table, "standard_error", old, new, allowance)


def _at_archived_estimates(fit: Fit, model: str, old: Tables, new: Tables) -> Found:
    """They must reach the maximum, determined or not, and give the archived predictions."""

    def own(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["model"] == model]

    estimates = own(old["estimates"]).set_index("parameter")["estimate"]
    if estimates.isna().any():  # reported with the column
        return
    fitted, best = (
        fit.at(model, estimates.to_dict()),
        own(new["comparison"])["log_likelihood"].item(),
    )
    reached = fitted.surface.likelihood(fitted.model)
    if not abs(reached - best) <= _HEIGHT:
        yield (
            "estimates",
            (
                f"whose values for {shown(model)} have the log-likelihood {reached:.12g}, where the"
                f" maximum is {best:.12g}"
            ),
        )
        return
    if "residuals" in new and own(new["residuals"])["reason"].isna().all():
        rows = own(old["residuals"]), fitted.residuals()
        yield from _column("residuals", "residual", *rows, _RESIDUAL)
        yield from _column("residuals", "mean", *rows, _MEAN * (1 + rows[1]["mean"]))
        for band in ("median", "low", "high"):
            yield from _column("residuals", band, *rows, 0)
    for table in filter(new.__contains__, _PREDICTED):
        if len(reasons := own(new[table])["reason"]) and reasons.isna().all():
            before = own(old[table])
            after = (
                fitted.hidden() if table == "hidden" else fitted.forecast(expanded(fit.forecast))
            )
            mean = after["mean"].replace(np.inf, 0)
            yield from _column(table, "mean", before, after, _MEAN * (1 + mean))
            for band in BANDS:
                yield from _column(table, band, before, after, 0)


def _replicates(old: pd.DataFrame, new: pd.DataFrame, determined: pd.DataFrame) -> Found:
    """One by one where the same counts were drawn, and else as two samples of one law."""
    same = _same_counts(old, new)
    yield from _column("bootstrap", "log_likelihood", old[same], new[same], _HEIGHT)
    yield from _estimates("bootstrap", old[same], new[same])
    for model, name in zip(determined["model"], determined["parameter"], strict=True):
        rows = ~same & (new["model"] == model) & (new["parameter"] == name)
        before, after = (np.sort(part["estimate"][rows].fillna(np.inf)) for part in (old, new))
        pooled = np.append(before, after)
        gap = np.abs(before.searchsorted(pooled, "right") - after.searchsorted(pooled, "right"))
        # Smirnov: the counts below a value differ by more than g with a chance of 2 exp(-g²/N).
        if gap.max(initial=0) > math.sqrt(
            before.size * math.log(2 * len(determined) / FALSE_ALARM)
        ):
            yield "bootstrap", f"whose replicates of {name} in {shown(model)} follow another law"
