"""What a finished study found: each method's errors, and how its ladders end."""

from dataclasses import dataclass, fields
from pathlib import Path

import pandas as pd

from eigenstep.analysis.convergence import VERDICTS, worst_verdict
from eigenstep.config.axes import length
from eigenstep.config.study import Study
from eigenstep.digits import supported
from eigenstep.runs.measurement import Measurement
from eigenstep.solvers.methods import METHODS, SETTINGS
from eigenstep.stages.gallery.checks import (
    UNCHECKED,
    Check,
    agreement,
    coverage,
    disagreements,
    of_questions,
)

ERROR_HEADER = ("method", "max abs. error", "max rel. error", "largest stated error")
LADDER_HEADER = ("convergence of", "verdict", "last abs. error", "observed order")
_LISTED = 4  # a method with more combinations of settings gets one line for all
_TWO_DIGITS = 10  # an error this many times that of its reference has a second digit


@dataclass(frozen=True)
class Ladder:
    method: str
    axis: str
    verdict: str  # with the share of the cases that have it
    error: str
    order: str

    @property
    def row(self) -> tuple[str, ...]:
        """Under LADDER_HEADER."""
        return f"{self.method} over {self.axis}", self.verdict, self.error, self.order


@dataclass(frozen=True)
class Findings:
    errors: list[tuple[str, ...]]  # under ERROR_HEADER
    ladders: list[Ladder]
    warnings: list[str]
    checks: list[Check]
    disagreements: list[str]
    source: list[str]  # sentences on where the p_n of the summary come from

    @property
    def tables(self) -> list[list[tuple[str, ...]]]:
        """The errors, and any ladders. Each starts with its header."""
        ladders = [LADDER_HEADER, *(ladder.row for ladder in self.ladders)]
        return [[ERROR_HEADER, *self.errors], *[ladders] * bool(self.ladders)]

    @property
    def verdict(self) -> list[str]:
        """Whether the checks held, and then what they leave out."""
        held = agreement(self.checks)
        if self.disagreements:
            first = "The checks FAILED: two methods disagree."
        else:
            first = (
                f"The checks held: {held}" if held else "No value is confirmed by a second method."
            )
        return [first, *(text for check in self.checks for text in check.limits)]


def findings(study: Study, folder: Path) -> Findings:
    columns = ["point", "method", *SETTINGS, "solver", "max_error", "reason"]
    columns += [field.name for field in fields(Measurement)]
    accuracy = pd.read_parquet(folder / "accuracy.parquet", columns=columns)
    errors: list[tuple[str, ...]] = []
    warnings, checks, alarms = [], [], []
    for method, rows in accuracy.groupby("method", sort=False):
        swept = [
            name
            for name in METHODS[method].setting_names
            if length(study.methods[method].get(name, 0)) > 1
        ]
        listed = swept and study.variants(method) <= _LISTED
        for values, part in rows.groupby(swept) if listed else [((), rows)]:
            name = ", ".join(
                [method, *(f"{key} = {value:g}" for key, value in zip(swept, values, strict=False))]
            )
            errors.append((name, *_measured_cells(part), _size(part["max_error"].max())))
        checks.append(coverage(study, method, rows))
        alarms += disagreements(study, method, rows)
        failed, flagged = rows["solver"].isna(), rows["reason"].notna()
        for chosen, what in (
            (failed, "failed and hold NaN"),
            (flagged & ~failed, "could not be checked"),
        ):
            if chosen.any():
                warnings.append(
                    f"{chosen.sum():,} of {len(rows):,} {method} points {what}; see the column"
                    f" reason of accuracy.parquet. The first: {rows['reason'][chosen].iloc[0]}"
                )
    questions, wrong = of_questions(study, folder)
    ladders = _ladders(folder / "convergence.parquet") if study.convergence else []
    return Findings(
        errors, ladders, warnings, checks + questions, alarms + wrong, _source(study, accuracy)
    )


def _source(study: Study, accuracy: pd.DataFrame) -> list[str]:
    """`Stored.best` chooses them, so they need not be in the column p."""
    method = next(iter(study.methods))
    points, step = study.points(method), study.variants(method)
    rows = accuracy[accuracy["point"].isin(points[step - 1 :: step])]
    checkers = " or ".join(sorted(set(rows["checked_by"].unique()) - {""}))
    better = f"It is the more accurate of two results: by {method}, and by its check ({checkers})."
    failed = f"Where {method} failed, it is the column p_reference of probabilities.parquet."
    return [better] * bool(checkers) + [failed] * bool(rows["solver"].isna().any())


def _measured_cells(rows: pd.DataFrame) -> tuple[str, str]:
    if rows["solver"].notna().any() and (rows["checked_by"] == "").all():
        return UNCHECKED, "-"
    absolute, noise = rows["max_abs_error"].max(), rows["max_reference_error"].max()
    relative = rows["significant_rel_error"].max()
    if not absolute > noise or pd.isna(relative):
        return _measured(absolute, noise), "-"
    return _measured(absolute, noise), _measured(relative, relative * noise / absolute)


def _ladders(path: Path) -> list[Ladder]:
    """For each method and axis, the worst case."""
    columns = ["case", "method", "axis", "max_abs_error", "max_reference_error", "order", "verdict"]
    rungs = pd.read_parquet(path, columns=columns)
    lines = []
    for (method, axis), ends in rungs.drop_duplicates(
        ["case", "method", "axis"], keep="last"
    ).groupby(["method", "axis"], sort=False):
        verdict = worst_verdict(ends["verdict"].unique())
        alike = ends[ends["verdict"] == verdict]
        worst = alike.sort_values("max_abs_error").iloc[-1]
        share = (
            f" in {len(alike):,} of {len(ends):,} cases"
            if len(ends) > 1 and verdict in VERDICTS[:3]
            else ""
        )
        error, noise = worst["max_abs_error"], worst["max_reference_error"]
        known = verdict != "reaches rounding" and error > noise and pd.notna(worst["order"])
        order = f"{worst['order']:z.2f}" if known else "-"
        lines.append(Ladder(method, axis, verdict + share, _measured(error, noise), order))
    return lines


def _measured(error: float, noise: float) -> str:
    """An error that was measured against values whose own error is `noise`."""
    if error <= noise:
        return supported(error, noise)
    return f"{error:.0e}" if error < _TWO_DIGITS * noise else _size(error)


def _size(error: float) -> str:
    return "-" if pd.isna(error) else f"{error:.1e}"
