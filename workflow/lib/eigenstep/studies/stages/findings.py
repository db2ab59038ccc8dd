"""What a finished study found: each method's errors, and how its ladders end."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from eigenstep.solvers.methods import METHODS
from eigenstep.studies.axes import length
from eigenstep.studies.study import Study

ERROR_HEADER = ("method", "max abs. error", "max rel. error")
LADDER_HEADER = ("ladder", "verdict", "last abs. error", "observed order")
_LISTED = 4  # a method with more combinations of settings gets one line for all
_SEVERITY = ("fails", "grows", "stalls", "has one rung", "converges", "reaches rounding")


@dataclass(frozen=True)
class Findings:
    errors: list[tuple[str, str, str]]  # method, largest absolute error, largest relative error
    ladders: list[tuple[str, str, str, str]]  # ladder, verdict, last error, last observed order
    warnings: list[str]


def findings(study: Study, folder: Path) -> Findings:
    columns = [
        "method",
        "M",
        "K",
        "Upsilon",
        "tol",
        "samples",
        "seed",
        "solver",
        "max_abs_error",
        "max_rel_error",
        "reason",
    ]
    accuracy = pd.read_parquet(folder / "accuracy.parquet", columns=columns)
    errors, warnings = [], []
    for method, rows in accuracy.groupby("method", sort=False):
        swept = [
            name
            for name in METHODS[method].settings
            if length(study.methods[method].get(name, 0)) > 1
        ]
        listed = swept and study.variants(method) <= _LISTED
        for values, part in rows.groupby(swept) if listed else [((), rows)]:
            name = ", ".join(
                [method, *(f"{key} = {value:g}" for key, value in zip(swept, values, strict=False))]
            )
            errors.append(
                (name, _size(part["max_abs_error"].max()), _size(part["max_rel_error"].max()))
            )
        failed, flagged = rows["solver"].isna(), rows["reason"].notna()
        for chosen, what in (
            (failed, "failed and hold NaN"),
            (flagged & ~failed, "could not be checked"),
        ):
            if chosen.any():
                warnings.append(
                    f"{chosen.sum():,} of {len(rows):,} {method} points {what}; see the column"
                    f" reason. The first: {rows['reason'][chosen].iloc[0]}"
                )
    return Findings(
        errors, _ladders(folder / "convergence.parquet") if study.convergence else [], warnings
    )


def _ladders(path: Path) -> list[tuple[str, str, str, str]]:
    """For each method and axis, the worst case."""
    rungs = pd.read_parquet(
        path, columns=["case", "method", "axis", "max_abs_error", "order", "verdict"]
    )
    lines = []
    for (method, axis), ends in rungs.drop_duplicates(
        ["case", "method", "axis"], keep="last"
    ).groupby(["method", "axis"], sort=False):
        verdict = min(ends["verdict"].unique(), key=_SEVERITY.index)
        alike = ends[ends["verdict"] == verdict]
        worst = alike.sort_values("max_abs_error").iloc[-1]
        share = f" in {len(alike):,} of {len(ends):,} cases" if len(ends) > 1 else ""
        order = (
            "-"
            if verdict == "reaches rounding" or pd.isna(worst["order"])
            else f"{worst['order']:z.2f}"
        )
        lines.append(
            (f"{method} over {axis}", verdict + share, _size(worst["max_abs_error"]), order)
        )
    return lines


def _size(error: float) -> str:
    return "-" if pd.isna(error) else f"{error:.1e}"
