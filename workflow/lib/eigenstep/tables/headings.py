"""Which name a column's heading stands for, when a unit or other words go with it."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from eigenstep.inputs import MINUS_SIGNS, matching

_TIME = r"(s|sec|second|min|minute|h|hr|hour|d|day|wk|week|month|y|yr|year|generation)s?"
_PER = r"(per|pro|par|por|za|na)"
# The name, then its unit: d (1/day), d [1/day], d, 1/day, d/day, d per day, d day^-1.
_WITH_UNIT = [
    re.compile(rf"(?P<name>\w+?){unit}", re.IGNORECASE)
    for unit in (
        r"[ _,:]*[(\[{<](?P<unit>[^,;]+)[)\]}>]",
        r" ?[,:] (?P<unit>[^,;\t|]+)",
        r"[ _,]?(?P<unit>/ ?[^,;\t|]+)",
        rf"[ _,]+(in[ _])?(?P<unit>{_PER}[ _][\w ]+|\w+ ?/ ?\w+|[^\W\d]+\^?[({{]?-1[)}}]?)",
        r"[ _]+(in[ _])?(?P<unit>individuals|ind\.?|cells|molecules|Hz)",
    )
]
_SCALE = re.compile(
    r"[%‰]|(?<![^\W\dx])(10+|1[ ,.']000|000|1?e[-+]\d+|1e\d+)(?!\d)|10-?\d\b|^k$"
    r"|\b(pct|ppm|hundred|mil|mille|miles|mio|mln|mrd|bn|tsd|tis|tys|log|log2|log10|ln)s?\b"
    r"|\b(per ?cent(?!ur)|pro[cz]ent|pour ?cent|por ?ciento|p(er|ro) ?mil(?!li)|thousand"
    r"|tausend|tisíc|tysi|[mb]ill?i(on|ón|ard)|millier|millon|тыс|млн|млрд|миллион|процент)",
    re.IGNORECASE,
)
_NOT_A_UNIT = re.compile(
    r"±|\+/-|^(max|lo|hi)$|\b(s\.?d|s\.?e|sem|std|stdev|ci|cv|var|variance|err|error|uncertainty"
    r"|low|high|lower|upper|old|source|ref|note)\b|^\d\d+$",
    re.IGNORECASE,
)
_SOUNDS_LIKE_A_RATE = re.compile(rf"[/(\[=]|-1|\b(rate|{_PER}|{_TIME})\b", re.IGNORECASE)
_UNIT_SYMBOLS = ("m", "g", "s", "h", "d")  # as in depth (m) and age (d)


@dataclass(frozen=True)
class Heading:
    name: str
    unit: str

    @property
    def is_scaled(self) -> bool:
        """Whether the unit is a multiple, as in `N (thousands)` and `d (%)`."""
        return bool(_SCALE.search(self.unit))


def with_unit(title: str, known: Sequence[str]) -> Heading | None:
    """The known name and the unit, if `title` is the one followed by the other."""
    text = _normal(title)
    text = re.sub(r"(?<=\w)Per(?=[A-Z0-9])", " per ", text)
    if percent := re.fullmatch(r"(\w+) ?([%‰])", text):
        text = f"{percent[1]} ({percent[2]})"
    for pattern in _WITH_UNIT:
        if (match := pattern.fullmatch(text)) and (name := matching(match["name"], known)):
            unit = match["unit"].strip()
            # R/N is a ratio of two parameters.
            if not (_NOT_A_UNIT.search(unit) or unit.lstrip("/ ") in known):
                return Heading(name, unit)
    return None


def is_scaled(title: str) -> bool:
    """Whether it ends in a multiple in brackets, as `N (thousands)` does."""
    match = re.fullmatch(r"(.+?) ?[(\[]([^()\[\]]*)[)\]]", title[:200])
    return bool(match and Heading(match[1], match[2]).is_scaled)


def stem(title: str) -> str:
    """What stands before a unit."""
    return re.split(r"[(\[/,]", title)[0].strip()


def is_unit(title: str) -> bool:
    return bool(re.fullmatch(rf"(1 ?/ ?|per )[^\W\d]+|{_TIME}\^?-1", _normal(title)))


def has_unit_of_rate(title: str) -> bool:
    return bool(re.search(rf"\b(1 ?/ ?|per ){_TIME}\b|\b{_TIME}\^?-1", _normal(title)))


def mentioned(title: str, known: Sequence[str]) -> str | None:
    """A known name that is a word of `title`, other than in a unit such as (mm/d)."""
    text = re.sub(r"[(\[][^()\[\]]*(/|-1|per )[^()\[\]]*[)\]]", " ", _normal(title))
    # `_` may part words, or belong to the name.
    for word in [*re.findall(r"\w+", text), *re.findall(r"[^\W_]+", text)]:
        # A single letter in another case is too often something else, as in Site A.
        if (name := matching(word, known)) and (len(word) > 1 or name == word or len(name) > 1):
            return name
    return None


def could_hold(title: str, name: str) -> bool:
    """Whether a heading that mentions `name` may well be its column, as `death rate (d)` is."""
    text = _normal(title).replace("_", " ")
    if name in _UNIT_SYMBOLS and re.search(rf"[(\[]{name}[)\]]$", text):
        return "rate" in text.casefold()
    if _normal(title).startswith(f"{name} "):
        return True  # what follows may be a unit in any language
    rest = re.sub(rf"\b{re.escape(name)}\b", "", text)
    return bool(_SOUNDS_LIKE_A_RATE.search(rest) or _SCALE.search(rest))


def _normal(title: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", title[:200]).translate(MINUS_SIGNS).split())
