"""In words: what each method was checked against, where it was not, and whether they agree."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from eigenstep.config.axes import expanded
from eigenstep.config.study import Study
from eigenstep.runs.cases import SAMPLE
from eigenstep.runs.measurement import AGREES, DISAGREES
from eigenstep.solvers.methods import METHODS

UNCHECKED = "not independently checked"
_COARSE = 1e-3  # an error that shows in a figure; agreeing within it says little


@dataclass(frozen=True)
class Check:
    subject: str  # what was checked, such as "p_n by auto"
    checkers: frozenset[str]  # that it agrees with; none if it disagrees, or was not checked
    limits: list[str]  # sentences on what the check leaves out


def agreement(checks: Iterable[Check]) -> str:
    """Empty if nothing agrees."""
    if not (held := [check for check in checks if check.checkers]):
        return ""
    subjects = in_words(check.subject for check in held)
    checkers = " or ".join(sorted({name for check in held for name in check.checkers}))
    return f"a second method ({checkers}) confirms {subjects} within the stated errors."


def in_words(items: Iterable[str]) -> str:
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last


def disagreements(method: str, rows: pd.DataFrame) -> list[str]:
    """`rows` are the method's, from `accuracy.parquet`; so too below."""
    wrong = rows[rows["verdict"] == DISAGREES]
    if wrong.empty:
        return []
    worst = wrong.loc[wrong["max_abs_error"].idxmax()]
    allowed = "chance explains" if METHODS[method].is_random else "their stated errors allow"
    return [
        f"{method} disagrees with {_checkers(wrong)} on p_n by more than {allowed}, at"
        f" {len(wrong):,} of {len(rows):,} points. See the column verdict of accuracy.parquet; the"
        f" worst is point {worst['point']}."
    ]


def coverage(study: Study, method: str, rows: pd.DataFrame) -> Check:
    subject, answered = f"p_n by {method}", rows[rows["solver"].notna()]
    checked = answered[answered["checked_by"] != ""]
    if checked.empty:
        return Check(subject, frozenset(), [f"{subject} is {UNCHECKED}."] * bool(len(answered)))
    limits, verdicts = [], set(checked["verdict"].dropna().unique())
    if verdicts:
        checked = checked[checked["verdict"].notna()]
    else:
        limits.append(
            f"The method {method} states no error, so its error is only measured, against"
            f" {_checkers(checked)}."
        )
    if left := len(answered) - len(checked):
        why = f" Costly checks are made on a sample of {SAMPLE} cases." * (study.cases > SAMPLE)
        limits.append(f"{subject} is {UNCHECKED} at {left:,} of {len(answered):,} points.{why}")
    ends = checked["checked_until"]
    if len(early := ends[ends < max(expanded(study.times))]):
        reached = " to ".join(dict.fromkeys(f"{t:.3g}" for t in (early.min(), early.max())))
        share = f" at {len(early):,} of {len(answered):,} points" * (len(early) < len(answered))
        limits.append(
            f"{subject} is {UNCHECKED} after t = {reached}{share}: that would cost too much."
        )
    if verdicts and (error := _error_at_best(study, method, answered)) > _COARSE:
        best = ", even with its best settings" * (study.variants(method) > 1)
        limits.append(f"The stated error of {subject} is as large as {error:.1e}{best}.")
    checkers = frozenset(checked["checked_by"].unique() if verdicts == {AGREES} else ())
    return Check(subject, checkers, limits + _beyond_the_check(study, method, checked))


def _error_at_best(study: Study, method: str, rows: pd.DataFrame) -> float:
    """In the worst case."""
    cases = (rows["point"] - study.points(method).start) // study.variants(method)
    return float(rows["max_error"].groupby(cases).min().max())


def _beyond_the_check(study: Study, method: str, checked: pd.DataFrame) -> list[str]:
    """The error of `master` is absolute, so a tiny value agrees with it whatever its digits."""
    rtol, rows = study.methods[method].get("rtol"), checked[checked["checked_by"] == "master"]
    if rtol is None or not (noise := rows["max_reference_error"].max()) > 0:
        return []
    floor = noise / min(expanded(rtol))
    values = f"values below about {floor:.0e}" if floor < 1 else "any value"
    return [
        f"The check of {method} cannot confirm its rtol for {values}, as the second method (master)"
        " has an absolute error."
    ]


def _checkers(rows: pd.DataFrame) -> str:
    return " and ".join(sorted(rows["checked_by"].unique()))
