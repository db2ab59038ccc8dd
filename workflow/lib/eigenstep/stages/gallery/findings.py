"""What a finished study found: each method's errors, and how its ladders end."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from eigenstep.analysis.convergence import VERDICTS, worst_verdict
from eigenstep.config.axes import length
from eigenstep.config.study import Study
from eigenstep.solvers.methods import METHODS, SETTINGS
from eigenstep.solvers.reference import IDENTICAL

ERROR_HEADER = ("method", "max abs. error", "max rel. error", "own estimate")
LADDER_HEADER = ("ladder", "verdict", "last abs. error", "observed order")
_LISTED = 4  # a method with more combinations of settings gets one line for all


@dataclass(frozen=True)
class Findings:
    errors: list[tuple[str, ...]]  # under ERROR_HEADER
    ladders: list[tuple[str, str, str, str]]  # under LADDER_HEADER
    warnings: list[str]


def findings(study: Study, folder: Path) -> Findings:
    largest = ("max_abs_error", "max_rel_error", "max_error")
    columns = ["method", *SETTINGS, "solver", *largest, "reason"]
    accuracy = pd.read_parquet(folder / "accuracy.parquet", columns=columns)
    errors, warnings = [], []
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
            sizes = [_size(part[column].max()) for column in largest]
            if part["solver"].isin(IDENTICAL).all():
                sizes[:2] = "is the reference", "-"
            errors.append((name, *sizes))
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
        verdict = worst_verdict(ends["verdict"].unique())
        alike = ends[ends["verdict"] == verdict]
        worst = alike.sort_values("max_abs_error").iloc[-1]
        share = (
            f" in {len(alike):,} of {len(ends):,} cases"
            if len(ends) > 1 and verdict in VERDICTS[:3]
            else ""
        )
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
