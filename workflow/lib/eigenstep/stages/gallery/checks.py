"""In words: what each method was checked against, where it was not, and whether they agree."""

import pandas as pd

from eigenstep.config.axes import expanded
from eigenstep.config.study import Study
from eigenstep.runs.cases import SAMPLE
from eigenstep.runs.measurement import AGREES, DISAGREES
from eigenstep.solvers.methods import METHODS

UNCHECKED = "not independently checked"


def disagreements(method: str, rows: pd.DataFrame) -> list[str]:
    """`rows` are the method's, from `accuracy.parquet`; so too below."""
    wrong = rows[rows["verdict"] == DISAGREES]
    if wrong.empty:
        return []
    worst = wrong.loc[wrong["max_abs_error"].idxmax()]
    allowed = "chance explains" if METHODS[method].is_random else "their stated errors allow"
    return [
        f"{method} disagrees with {_checkers(wrong)} by more than {allowed}, at {len(wrong):,} of"
        f" {len(rows):,} points. See the column verdict of accuracy.parquet; the worst is point"
        f" {worst['point']}."
    ]


def coverage(study: Study, method: str, rows: pd.DataFrame) -> list[str]:
    answered = rows[rows["solver"].notna()]
    checked = answered[answered["checked_by"] != ""]
    if checked.empty:
        return [f"{method} is {UNCHECKED}."] if len(answered) else []
    verdicts = set(checked["verdict"].dropna())
    relation = (
        f"{DISAGREES if DISAGREES in verdicts else AGREES} with"
        if verdicts
        else "states no error, and is measured against"
    )
    within = " within the stated errors" * (verdicts == {AGREES})
    lines = [f"{method} {relation} {_checkers(checked)}{within}."]
    if left := len(answered) - len(checked):
        why = f" A seeded sample of {SAMPLE} cases gets the costly checks." * (study.cases > SAMPLE)
        lines.append(f"{left:,} of {len(answered):,} {method} points are {UNCHECKED}.{why}")
    ends = checked["checked_until"]
    if len(early := ends[ends < max(expanded(study.times))]):
        reached = " to ".join(dict.fromkeys(f"{t:.3g}" for t in (early.min(), early.max())))
        lines.append(
            f"At {len(early):,} of {len(answered):,} {method} points, times after t = {reached} are"
            f" {UNCHECKED}: it would cost too much."
        )
    return lines + _beyond_the_check(study, method, checked)


def _beyond_the_check(study: Study, method: str, checked: pd.DataFrame) -> list[str]:
    """The error of `master` is absolute, so a tiny value agrees with it whatever its digits."""
    rtol, rows = study.methods[method].get("rtol"), checked[checked["checked_by"] == "master"]
    if rtol is None or not (noise := rows["max_reference_error"].max()) > 0:
        return []
    floor = noise / min(expanded(rtol))
    values = f"values below about {floor:.0e}" if floor < 1 else "any value"
    return [f"master cannot confirm the rtol of {method} for {values}: its error is absolute."]


def _checkers(rows: pd.DataFrame) -> str:
    return " and ".join(sorted(set(rows["checked_by"])))
