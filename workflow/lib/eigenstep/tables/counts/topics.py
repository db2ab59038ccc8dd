"""What the words of a heading suggest that its column holds. They never choose a column."""

import re
from typing import Literal

from eigenstep.inputs import folded

Topic = Literal["circumstance", "series", "identifier", "count", "time"]

_WORD = re.compile(r"[^\W\d_]+")
_LONGEST_LABEL = 3  # words; `share of the population that is old` names no series
_CIRCUMSTANCES = (
    "observer counter recorder initials who weather method note comment remark source quality flag"
    " status effort temp temperature rain rainfall precipitation snowfall wind humidity depth"
    " elevation altitude lat latitude lon longitude weight dose sd se error"
)
_COUNTS = (
    "count counted abundance individual total size copies copy molecule transcript rna mrna umi"
    " case infected seen observed"
)
_SERIES = (
    "site plot population pop replicate rep colony species location locality group island well"
    " culture strain treatment run path patch pond lake station transect quadrat tank jar flask"
    " vial cage herd region patient subject donor clone lineage chamber"
)
# The first entry with a word of the heading decides: `Colony size` counts, and `Colony number` not.
_TOPICS: list[tuple[Topic, str]] = [
    ("circumstance", _CIRCUMSTANCES),
    ("count", _COUNTS),
    ("series", _SERIES),
    ("identifier", "id index barcode row unnamed"),
    ("circumstance", "survey visit season"),
    ("time", "time date year yr month week day hour minute"),
    ("count", "number num census"),
]


def topic_of(heading: str) -> Topic | None:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
    words = {folded(word) for word in _WORD.findall(f"{spaced} {heading[:200]}")}
    words |= {word.removesuffix(ending) for word in words for ending in ("s", "id", "name")}
    topic = next((topic for topic, known in _TOPICS if words & set(known.split())), None)
    return None if topic == "series" and len(_WORD.findall(spaced)) > _LONGEST_LABEL else topic
