"""A study's answer in a few lines."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from eigenstep.config.quantities import plotted
from eigenstep.stages.gallery.answers import Answer
from eigenstep.stages.gallery.checks import in_words
from eigenstep.stages.gallery.findings import Ladder
from eigenstep.stages.gallery.ranges import WIDTH

_LINES = {True: 4, False: 3}  # after which no quantity is begun, by whether the user asked for any
_SETTLED = 1e-3  # relative to the limit
_ERRORS = {  # by the verdict of a ladder
    "fails": "cannot be computed",
    "grows": "grows",
    "stalls": "stalls",
    "converges": "falls",
    "reaches rounding": "falls to rounding level",
}


def headlines(given: Sequence[Answer], taken: int) -> list[str]:
    """What was asked, or else the usual quantities that vary. Other lines have `taken` room."""
    own = [answer for answer in given if answer.is_asked]
    usual = sorted(given, key=lambda answer: answer.quantity.column != "mean_extinction_time")
    main = _in_turn(own) or [each for each in usual if not _is_dull(each)] or usual
    certain = {each.quantity.where for each in own if _is_certain(each)}
    lines: list[str] = []
    for answer in main:
        if lines and len(lines) + taken >= _LINES[bool(own)]:
            break
        quantity, heading = answer.quantity, answer.heading
        if quantity.table in ("passages", "passage_cdf"):
            is_time = quantity.column in ("mean", "variance")
            heading = ", ".join(heading.rsplit(": ", 1))
            heading += " of the paths that arrive" * (is_time and quantity.where not in certain)
        lines += _lines(answer, heading)
    labels, text = (main[0].stored.study.labels if main else {}), " ".join(lines)
    used = {x: labels[x] for x in labels if re.search(rf"(?<!\w){re.escape(x)}(?!\w)", text)}
    return lines + [legend(used)] * bool(used)


def legend(labels: Mapping[str, str]) -> str:
    return "Labels: " + ", ".join(f"{name} ({label})" for name, label in labels.items())


def convergence(ladders: Sequence[Ladder]) -> list[str]:
    """One sentence for all the ladders."""
    if not ladders:
        return []
    groups: dict[tuple[str, str], list[Ladder]] = {}
    for ladder in ladders:
        groups.setdefault((ladder.method, ladder.verdict), []).append(ladder)
    grown, clauses = dict.fromkeys(ladder.axis for ladder in ladders), []
    for (method, verdict), group in groups.items():
        key, separator, share = verdict.partition(" in ")
        error, *others = {ladder.error for ladder in group}
        level = f" at {error}" * (key == "stalls" and not others)
        over = f" with {in_words(ladder.axis for ladder in group)}" * (len(group) < len(grown))
        clauses.append(f"of {method} {_ERRORS[key]}{level}{over}{separator}{share}")
    return [f"With larger {in_words(grown)}, the error {'; that '.join(clauses)}."]


def _is_dull(answer: Answer) -> bool:
    return answer.quantity.is_timed and answer.extremes.is_flat


def _in_turn(own: Sequence[Answer]) -> list[Answer]:
    """Each observable and passage gets a line before any gets a second.

    That a passage is certain says less than how long it takes. Its variance is left to the tables.
    """
    groups: dict[object, list[Answer]] = {}
    for answer in own:
        quantity = answer.quantity
        if quantity.column != "variance" or quantity in plotted(answer.stored.study):
            groups.setdefault(quantity.where or quantity, []).append(answer)
    ranked = [sorted(group, key=_is_certain) for group in groups.values()]
    return [each for turn in itertools.zip_longest(*ranked) for each in turn if each]


def _is_certain(answer: Answer) -> bool:
    found = answer.extremes
    if answer.quantity.column != "probability" or not found.cases:
        return False
    return found.least.value + found.least.error >= 1


def _lines(answer: Answer, heading: str) -> list[str]:
    """If one line cannot hold all, it leaves out the extremes that say little."""
    overall, limit, compare = answer.overall, answer.limit, answer.is_asked
    parts = [(f"{heading}{overall.proviso}: ", text) for text in overall.clauses(compare)]
    last = []
    if limit:
        last = [
            (f"{heading}: ", f"in the limit{limit.proviso} {' and '.join(limit.clauses(compare))}")
        ]
    if len(parts) > 1 and len(_joined(parts + last)) > 1:
        telling = _telling(answer)
        parts = list(itertools.compress(parts, telling)) if any(telling) or last else parts
    return _joined(parts + last)


def _telling(answer: Answer) -> list[bool]:
    """Whether the greatest and the least are more than the initial value, or the limit again."""
    found, telling = answer.extremes, []
    for end, values in (
        (found.greatest, found.highs["value"]),
        (found.least, -found.lows["value"]),
    ):
        is_initial = len(end.cases) == len(values) and 0 in end.times
        limits = answer.limits.highs["value"].reindex(values.index) if answer.limit else math.nan
        telling.append(not (is_initial or np.allclose(values, limits, rtol=_SETTLED, atol=0)))
    return telling


def _joined(parts: Sequence[tuple[str, str]]) -> list[str]:
    """Of leads and clauses. A line that would grow too long starts again with its lead."""
    lines: list[str] = []
    for lead, clause in parts:
        if lines and lines[-1].startswith(lead) and len(lines[-1]) + len(clause) < WIDTH:
            lines[-1] += f"; {clause}"
        else:
            lines.append(lead + clause)
    return lines
