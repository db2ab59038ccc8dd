"""What a finished fit found, as tables of text and sentences."""

import itertools
import math
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from eigenstep.config.families import warnings_of
from eigenstep.config.fits import Fit
from eigenstep.config.wording import placed
from eigenstep.inference.checks.goodness import REJECTED, p_text
from eigenstep.inference.checks.turnover import turnover_notes
from eigenstep.inference.fit import PLUG_IN
from eigenstep.stages.fits.estimates import LEVEL
from eigenstep.stages.fits.ranking import comparable, why_apart

_REMARK = re.compile(r"(?<=\.) (?=The )")  # tied parameters share the first remark of their reasons
_PREDICTIONS = {  # by table
    "forecast": "forecast",
    "forecast_uncertainty": "forecast with uncertainty",
    "hidden": "hidden path",
}
_FEWEST = 40  # replicates, with which one is expected beyond each end of a 95% range


@dataclass(frozen=True)
class Findings:
    comparison: list[list[str]]  # each table starts with its header
    estimates: list[list[str]]
    verdicts: dict[str, str]  # on the models that do not fit
    doubts: list[str]  # what failed or may mislead, and what was made of the data
    explanations: list[str]
    groups: list[list[str]]  # of the fitted models that can be compared, each from its lowest AIC

    @property
    def notes(self) -> list[str]:
        return [*self.verdicts.values(), *self.doubts, *self.explanations]


def findings(fit: Fit, folder: Path) -> Findings:
    """Models that can be compared stand together, and that with the lowest AIC comes first."""
    models = pd.read_parquet(folder / "comparison.parquet").sort_values("aic", kind="stable")
    ranked = models.dropna(subset="aic")["model"].tolist()
    groups = [sorted(group, key=ranked.index) for group in comparable(fit, ranked)]
    place = {name: index for index, group in enumerate(groups) for name in group}
    models = models.sort_values("model", key=lambda names: names.map(place), kind="stable")
    rows = pd.read_parquet(folder / "estimates.parquet")
    replicates = pd.read_parquet(folder / "bootstrap.parquet") if fit.bootstrap else None
    derived, verdicts = rows.iloc[:0], {}
    if any(model.derived for model in fit.models.values()):
        derived = pd.read_parquet(folder / "derived.parquet")
    comparison = [["model", "parameters", "log-likelihood", "AIC", "delta AIC", "goodness of fit"]]
    comparison[0] += ["group"] * (len(groups) > 1)
    header = ["model", "parameter", "estimate", "standard error", f"{LEVEL:.0%} profile interval"]
    estimates, notes = [header + [f"{LEVEL:.0%} of replicates"] * bool(fit.bootstrap)], []
    notes += [why_apart(fit, *pair) for pair in itertools.combinations(groups, 2)]
    for model in models.itertuples():
        name = model.model
        located = partial(placed, section="fits", entry=fit.name, models=[name])
        notes += [f"WARNING: {name}: {text}" for text in warnings_of(fit.models[name].family)]
        scores = [_cell(model.log_likelihood, ".4f"), _cell(model.aic, ".2f")]
        p = model.goodness_of_fit
        scores += [_cell(model.delta_aic, ".2f"), "-" if math.isnan(p) else p_text(p)]
        if len(groups) > 1:
            scores.append(str(place[name] + 1) if name in place else "-")
        comparison.append([name, str(model.parameters), *scores])
        if math.isnan(model.aic):
            reason = located(model.reason)
            notes.append(f"WARNING: {name} could not be fitted, and holds NaN: {reason}")
            continue
        if p < REJECTED:
            verdicts[name] = f"WARNING: {name}: {model.verdict}"
        elif math.isnan(p):
            notes.append(f"{name}: {located(model.verdict)}")
        own = rows[rows["model"] == name]
        drawn = None if replicates is None else replicates[replicates["model"] == name]
        for row in own.itertuples():
            cells = [_cell(row.estimate, ".5g"), _cell(row.standard_error, ".3g")]
            cells.append(_range(row.low, row.high))
            if drawn is not None:
                refits = drawn[drawn["parameter"] == row.parameter]
                cells.append(spread := _spread(refits, row.reason))
                notes += [] if spread == "-" else _doubts(name, row.parameter, refits)
            estimates.append([name, row.parameter, *cells])
        for row in derived[derived["model"] == name].itertuples():
            cells = [_cell(row.estimate, ".5g"), "-", _range(row.low, row.high)]
            estimates.append([name, row.quantity, *cells, *"-" * bool(fit.bootstrap)])
            if isinstance(row.reason, str):
                notes.append(f"WARNING: {row.quantity} of {name} failed: {located(row.reason)}")
        if name not in fit.hidden:
            fitted = fit.at(name, own.set_index("parameter")["estimate"].to_dict())
            notes += [f"{name}: {text}" for text in turnover_notes(fitted.model, fitted.counts)]
        said = (part for text in own["reason"].dropna() for part in _REMARK.split(text))
        notes += [f"{name}: {located(remark)}" for remark in dict.fromkeys(said)]
        notes += [] if drawn is None else map(located, _failures(name, drawn))
    explanations = ["AIC can be compared only within a group."] * (len(groups) > 1)
    if 0 < fit.bootstrap < _FEWEST:
        explanations.append(f"A range of replicates needs at least {_FEWEST} of them.")
    forecasts = ["forecast", "forecast_uncertainty"] * (fit.forecast is not None)
    for table in forecasts + ["hidden"] * bool(fit.hidden):
        failed = pd.read_parquet(folder / f"{table}.parquet").dropna(subset="reason")
        for row in failed[failed["model"].isin(ranked)].drop_duplicates("model").itertuples():
            reason = placed(row.reason, "fits", fit.name, [row.model])
            notes.append(f"WARNING: the {_PREDICTIONS[table]} of {row.model} failed: {reason}")
    if forecasts:
        explanations.append(
            f"Forecast: {PLUG_IN} Those in forecast_uncertainty.parquet include it."
        )
    explanations += [f"Hidden path: {PLUG_IN}"] * bool(fit.hidden)
    doubts = [*notes, *fit.data_notes]
    return Findings(comparison, estimates, verdicts, doubts, explanations, groups)


def _spread(replicates: pd.DataFrame, reason: object) -> str:
    """None for a parameter with a reason: refits of an undetermined one stay where they start."""
    values = replicates["estimate"].dropna()
    if len(values) < _FEWEST or isinstance(reason, str):
        return "-"
    return _range(*values.quantile([(1 - LEVEL) / 2, (1 + LEVEL) / 2]))


def _doubts(model: str, parameter: str, replicates: pd.DataFrame) -> list[str]:
    """A refit that cannot determine the parameter still puts a value into its range."""
    counted = replicates.dropna(subset="estimate")
    if (reasons := counted["reason"].dropna()).empty:
        return []
    return [
        f"{model}: the range of {parameter} may mislead, as it is at a bound or undetermined in"
        f" {len(reasons):,} of {len(counted):,} replicates. The first: {reasons.iloc[0]}"
    ]


def _failures(model: str, replicates: pd.DataFrame) -> list[str]:
    each = replicates.drop_duplicates("replicate")
    if (failed := each[each["estimate"].isna()]).empty:
        return []
    return [
        f"WARNING: {len(failed):,} of {len(each):,} replicates of {model} failed, and are left out"
        f" of its ranges. The first: {failed['reason'].iloc[0]}"
    ]


def _range(low: float, high: float) -> str:
    return "-" if math.isnan(low) else f"{low:.4g} to {high:.4g}"


def _cell(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)
