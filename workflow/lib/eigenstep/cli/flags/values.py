"""Numbers, ranges and pairs as they are typed on a command line."""

import re
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from eigenstep.config.axes import checked_axis, expanded
from eigenstep.config.commas import ambiguous, check_list, could_be_one
from eigenstep.errors import InputError
from eigenstep.inputs import InitialLike, Integers, distribution, integer, is_stationary, shown

# The = after a reaction: not that of the arrow =>, nor of a comparison in the size of a burst.
AFTER_REACTION = re.compile(r"(?<![<!=])(?<![^-=]>)=(?![=>])")


def pairs(
    words: Sequence[str], key: str, example: str, separator: str | re.Pattern[str] = "="
) -> dict[str, Any]:
    pairs: dict[str, Any] = {}
    for word in words:
        name, *value = (part.strip() for part in re.split(separator, word, maxsplit=1))
        if not value or name in pairs:
            problem = "is given twice" if value else "has no ="
            raise InputError(f"{key}: {shown(word)} {problem}. Write each once, like {example}.")
        pairs[name] = value[0]
    return pairs


def values_of(words: Sequence[str], key: str, check: Callable[[object, str], float]) -> list[float]:
    """Numbers and ranges: START:STOP for states, and START:STOP:COUNT or START:STOP:COUNT:log."""
    _check_commas(words, key, whole_numbers=check is integer)
    values = []
    # The shell cuts `1, 2` into `1,` and `2`.
    joined = ",".join([*(word.removesuffix(",") for word in words[:-1]), words[-1]])
    for word in joined.split(","):
        parts = word.split(":")
        if len(parts) == 3 and check is integer:
            raise InputError(
                f"{key}: the last number of {shown(word)} could be a step or a count. Write"
                " START:STOP, or list the states."
            )
        if len(parts) > 4 or (len(parts) == 2 and check is not integer):
            raise InputError(
                f"{key}: cannot read the range {shown(word)}. Write START:STOP:COUNT, or"
                " START:STOP:COUNT:log."
            )
        axis = (
            dict(zip(("start", "stop", "count", "scale"), parts, strict=False))
            if len(parts) > 1
            else word
        )
        values += expanded(checked_axis(axis, key, check))
    return values


def states_of(words: Sequence[str], key: str) -> Integers | dict[str, Integers]:
    """As `values_of`. A word like I=0:300 begins the counts of a species."""
    groups: dict[str, list[str]] = {}
    name = ""
    for word in (part for each in words for part in re.split(r",(?=\s*\w+\s*=)", each)):
        if "=" in word:
            name, word = (part.strip() for part in word.split("=", 1))
            if name in groups or "" in groups or not name:
                raise InputError(
                    f"{key}: cannot read {shown(' '.join(words))}. Name each species once, before"
                    " its counts, like S=0:100 I=0,1,5."
                )
        groups.setdefault(name, []).append(word)
    states = {name: np.array(values_of(each, key, integer)) for name, each in groups.items()}
    return states.get("", states)


def _check_commas(words: Sequence[str], key: str, whole_numbers: bool) -> None:
    for word in words:
        ends = word.split(":")[:2] if ":" in word else []
        for end in (end for end in ends if could_be_one(end, whole_numbers)):
            if not whole_numbers:
                raise ambiguous(end, key)
            # States as in 0:10,100 are usually a range and one more.
            warn(*check_list(end, key, whole_numbers))
    warn(*check_list(" ".join(words), key, whole_numbers))


def warn(*notes: str) -> None:
    for note in notes:
        print(f"eigenstep: {note}", file=sys.stderr)


def origin_of(text: str | None) -> str | None:
    """The counts in `stationary from G=1`, which fix the conserved sums of a network."""
    found = re.fullmatch(r"\s*stationary\s+from\s+(\S.*)", text or "", re.IGNORECASE)
    return found[1] if found else None


def initial_of(text: str) -> InitialLike:
    """A state, `stationary`, a count by its species like M=3, or a distribution."""
    if is_stationary(text, "--initial") or origin_of(text):
        return "stationary"
    if "=" in text and text.partition("=")[0].strip().isidentifier():
        counts = pairs(text.split(","), "--initial", "M=3")
        return {name: integer(count, "--initial") for name, count in counts.items()}
    if "=" in text:
        if cut := re.search(r"[0-9]+,[0-9]+(?=,|$)|(?<![^,])[0-9]+,[0-9]+", text):
            raise ambiguous(cut[0], "--initial")
        return distribution(pairs(text.split(","), "--initial", "0=0.5,3=0.5"))
    return integer(text, "--initial")
