"""In words: what each method was checked against, where it was not, and whether they agree."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from eigenstep.config.axes import expanded
from eigenstep.config.study import Study
from eigenstep.inputs import shown
from eigenstep.runs.cases import SAMPLE
from eigenstep.runs.measurement import AGREES, DISAGREES
from eigenstep.solvers.methods import METHODS

UNCHECKED = "not independently checked"
_NAMED = 3  # observables and passages in a sentence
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


def law_of(study: Study) -> str:
    return "the distribution" if study.is_network else "p_n"


def disagreements(study: Study, method: str, rows: pd.DataFrame) -> list[str]:
    """`rows` are the method's, from `accuracy.parquet`; so too below."""
    wrong = rows[rows["verdict"] == DISAGREES]
    if wrong.empty:
        return []
    worst = wrong.loc[wrong["max_abs_error"].idxmax()]
    allowed = "chance explains" if METHODS[method].is_random else "their stated errors allow"
    return [
        f"{method} disagrees with {_checkers(wrong)} on {law_of(study)} by more than {allowed}, at"
        f" {len(wrong):,} of {len(rows):,} points. See the column verdict of accuracy.parquet; the"
        f" worst is point {worst['point']}."
    ]


def coverage(study: Study, method: str, rows: pd.DataFrame) -> Check:
    subject, answered = f"{law_of(study)} by {method}", rows[rows["solver"].notna()]
    checked = answered[answered["checked_by"] != ""]
    start = subject.replace("the", "The", study.is_network)
    if checked.empty:
        return Check(subject, frozenset(), [f"{start} is {UNCHECKED}."] * bool(len(answered)))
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
        limits.append(f"{start} is {UNCHECKED} at {left:,} of {len(answered):,} points.{why}")
    ends = checked["checked_until"]
    if len(early := ends[ends < max(expanded(study.times))]):
        reached = " to ".join(dict.fromkeys(f"{t:.3g}" for t in (early.min(), early.max())))
        share = f" at {len(early):,} of {len(answered):,} points" * (len(early) < len(answered))
        limits.append(
            f"{start} is {UNCHECKED} after t = {reached}{share}: that would cost too much."
        )
    if verdicts and (error := _error_at_best(study, method, answered)) > _COARSE:
        best = ", even with its best settings" * (study.variants(method) > 1)
        limits.append(f"The stated error of {subject} is as large as {error:.1e}{best}.")
    checkers = frozenset(checked["checked_by"].unique() if verdicts == {AGREES} else ())
    return Check(subject, checkers, limits + _beyond_the_check(study, method, checked))


def of_questions(study: Study, folder: Path) -> tuple[list[Check], list[str]]:
    """The check of the observables and passages, and any disagreement."""
    kinds = " and ".join(key for key in ("observables", "passages") if getattr(study, key))
    if not kinds:
        return [], []
    rows = pd.read_parquet(folder / "checks.parquet")
    sampled, wrong = rows["point"].nunique(), rows[rows["verdict"] == DISAGREES]
    # At t = 0 every method copies the initial condition, which confirms nothing.
    rows = rows[(rows["t"] != 0) | (rows["verdict"] == DISAGREES)]
    checked, left = rows[rows["verdict"].notna()], rows[rows["verdict"].isna()]
    if checked.empty:
        return [Check(kinds, frozenset(), [f"The {kinds} are {UNCHECKED}."])], []
    limits = []
    if sampled < study.cases:
        limits.append(f"The {kinds} are checked in {sampled} of the {study.cases:,} cases.")
    if len(left):
        limits.append(
            f"{_values(len(left), 'more ')} of {_names(left)} could not be checked;"
            " see checks.parquet."
        )
    subject = f"{_values(len(checked))} of the {kinds}"
    if wrong.empty:
        return [Check(subject, frozenset(checked["checked_by"]), limits)], []
    alarm = (
        f"a second method ({_checkers(wrong)}) disagrees on {_names(wrong)} by more than the stated"
        f" errors allow, in {len(wrong):,} of the {_values(len(checked))} checked. See the column"
        " verdict of checks.parquet."
    )
    return [Check(subject, frozenset(), limits)], [alarm]


def _values(count: int, kind: str = "") -> str:
    return f"{count:,} {kind}value{'s' * (count != 1)}"


def _names(rows: pd.DataFrame) -> str:
    names = list(map(shown, rows["name"].unique()))
    return in_words(names[:_NAMED] + ["others"] * (len(names) > _NAMED))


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
