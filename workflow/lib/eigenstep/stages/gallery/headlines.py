"""A study's answer in a few lines."""

import itertools
from collections.abc import Iterator, Sequence

from eigenstep.stages.gallery.answers import Answer
from eigenstep.stages.gallery.checks import in_words
from eigenstep.stages.gallery.findings import Ladder
from eigenstep.stages.gallery.ranges import WIDTH

_LINES = {True: 4, False: 3}  # after which no quantity is begun, by whether the user asked for any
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
        if quantity.table == "passages":
            is_time = quantity.column != "probability"
            heading = ", ".join(heading.rsplit(": ", 1))
            heading += " of the paths that arrive" * (is_time and quantity.where not in certain)
        lines += _lines(answer, heading)
    return lines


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

    That a passage has one probability throughout says less than how long it takes.
    """
    groups: dict[object, list[Answer]] = {}
    for answer in own:
        groups.setdefault(answer.quantity.where or answer.quantity, []).append(answer)
    ranked = [sorted(group, key=_is_certain) for group in groups.values()]
    return [each for turn in itertools.zip_longest(*ranked) for each in turn if each]


def _is_certain(answer: Answer) -> bool:
    found = answer.extremes
    if answer.quantity.column != "probability" or not found.cases:
        return False
    return found.least.value + found.least.error >= 1


def _lines(answer: Answer, heading: str) -> Iterator[str]:
    """A line that would grow too long starts again with the heading."""
    clauses = answer.overall.clauses(compare=answer.is_asked)
    if limit := answer.limit:
        clauses.append(f"in the limit{limit.proviso} {'; '.join(limit.clauses(answer.is_asked))}")
    start = f"{heading}{answer.overall.proviso}: "
    line = start + clauses[0]
    for clause in clauses[1:]:
        if len(line) + len(clause) < WIDTH:
            line += f"; {clause}"
        else:
            yield line
            line = start + clause
    yield line
