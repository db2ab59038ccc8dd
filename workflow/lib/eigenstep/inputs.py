"""Numbers and names as people write them, checked once for every part of the library."""

import difflib
import math
import numbers
import re
import reprlib
import unicodedata
from collections.abc import Iterable, Mapping
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.tolerances import ACCURACY

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Initial = int | Mapping[int, float]
# What the API also takes: a count by its species, "stationary", or probabilities indexed by n.
InitialLike = Initial | Mapping[str, int] | str | Floats

MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2013\u2010\u2011", "-"))
_DECIMAL = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NUMBER = re.compile(rf"({_DECIMAL})(?:\s*[/\u2044]\s*({_DECIMAL}))?")
_GREEK = {"μ": "mu", "υ": "upsilon", "λ": "lambda", "γ": "gamma", "β": "beta", "α": "alpha"}


def shown(value: object) -> str:
    """A value as a message quotes it: short, and with control characters escaped."""
    short = reprlib.Repr()
    short.maxstring = short.maxother = 80
    try:
        return short.repr(value.item() if isinstance(value, np.generic) else value)
    except ValueError:
        return "an integer with thousands of digits"


def number(value: object, key: str) -> float:
    """A finite float from a number, or from text such as `7/4` or `1E-03`."""
    result = math.nan
    try:
        if isinstance(value, str):
            if len(value) < 400 and (
                match := _NUMBER.fullmatch(value.translate(MINUS_SIGNS).strip())
            ):
                result = float(match[1]) / float(match[2] or 1)
        elif isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
            result = float(value)
    except (OverflowError, ZeroDivisionError):
        pass
    if math.isfinite(result):
        return result
    if isinstance(value, str) and "," in value:
        raise InputError(
            f"{key}: the comma in {shown(value)} is ambiguous. "
            "Write decimals with a point (1.5), thousands with no separator (1000), and lists in"
            " brackets ([1, 5])."
        )
    if isinstance(value, str) and re.search(r"[0-9][\s'’][0-9]", value):
        raise InputError(
            f"{key}: {shown(value)} could be one number or several. Write thousands with no"
            " separator (1200), and lists with commas ([1, 200])."
        )
    raise InputError(
        f"{key}: {shown(value)} is not a finite number. Write it like 2, 0.5, 1e-3 or 7/4."
    )


def nonnegative(value: object, key: str) -> float:
    result = number(value, key)
    if result < 0:
        raise InputError(f"{key}: {result:g} is negative. Use a value of 0 or more.")
    return result + 0.0


def positive(value: object, key: str) -> float:
    result = number(value, key)
    if result <= 0:
        raise InputError(f"{key}: {result:g} is not positive. Use a value above 0.")
    return result


def integer(value: object, key: str, low: int = 0, high: int = limits.STATE) -> int:
    result = number(value, key)
    if not (result.is_integer() and low <= result <= high):
        raise InputError(
            f"{key}: {result:.15g} is not allowed. Use a whole number from {low} to {high:,}."
        )
    return int(result)


def vector(values: ArrayLike, key: str) -> Floats:
    """A non-empty one-dimensional array of finite, non-negative numbers."""
    if isinstance(values, range):
        if values[limits.VALUES :]:
            raise InputError(
                f"{key}: {values} is past the limit of {limits.VALUES:,} values. Ask for fewer."
            )
        values = np.arange(values.start, values.stop, values.step)
    try:
        array = np.atleast_1d(values)
    except ValueError:
        array = np.empty(0)
    if array.ndim != 1 or array.size == 0:
        raise InputError(
            f"{key}: {shown(values)} is not usable. Give a number or a flat list of one or more."
        )
    if array.size > limits.VALUES:
        raise InputError(
            f"{key}: {array.size:,} values are past the limit of {limits.VALUES:,}. Ask for fewer."
        )
    if array.dtype.kind not in "iuf":
        array = np.array([number(value, key) for value in array.tolist()])
    array = array.astype(float)
    if not (array.min() >= 0 and array.max() < math.inf):
        nonnegative(array[~((array >= 0) & (array < math.inf))][0], key)
    return array


def state_vector(values: ArrayLike, key: str) -> Integers:
    array = vector(values, key)
    bad = (array != np.floor(array)) | (array > limits.STATE)
    if bad.any():
        integer(array[bad][0], key)
    return array.astype(np.int64)


def distribution(initial: object) -> dict[int, float]:
    """`initial` as {state: probability}, sorted by state and without zeros."""
    if isinstance(initial, np.ndarray) and initial.ndim == 1 and initial.dtype.kind == "f":
        return _indexed_by_state(initial)
    if not isinstance(initial, Mapping):
        if isinstance(initial, list | tuple | np.ndarray):
            raise InputError(
                f"initial: {shown(initial)} is a list. Give one state, "
                "a mapping from states to probabilities such as {0: 0.5, 3: 0.5}, or a NumPy array"
                " of floats that holds the probability of each n."
            )
        return {integer(initial, "initial"): 1.0}
    weights = {integer(n, "initial"): nonnegative(p, f"initial[{n}]") for n, p in initial.items()}
    if len(weights) < len(initial):
        raise InputError(
            f"initial: {shown(initial)} names a state twice. Keep one entry per state."
        )
    total = math.fsum(weights.values())
    if abs(total - 1) > 1e-12:
        raise InputError(f"initial: the probabilities sum to {total:.15g}. Make them sum to 1.")
    return {n: p for n, p in sorted(weights.items()) if p > 0}


def _indexed_by_state(law: Floats) -> dict[int, float]:
    """A computed law sums to 1 only to its accuracy, and is scaled to do so exactly."""
    if (bad := np.flatnonzero(~((law >= 0) & (law < math.inf)))).size:
        nonnegative(law[bad[0]], f"initial[{bad[0]}]")
    n = np.flatnonzero(law)
    p = law[n].astype(float)
    if abs((total := math.fsum(p)) - 1) > ACCURACY:
        raise InputError(
            f"initial: an array holds the probability of each n, but these sum to {total:.15g}."
            " Make them sum to 1, or give one state."
        )
    return dict(zip(n.tolist(), (p / total).tolist(), strict=True))


def says_stationary(initial: object) -> bool:
    """As `is_stationary`, where other text may be a formula and so is not refused."""
    return isinstance(initial, str) and folded(initial) == "stationary"


def is_stationary(initial: object, key: str = "initial") -> bool:
    """Whether `initial` asks for the stationary law. Any other word is refused."""
    if not (isinstance(initial, str) and initial.strip().isalpha()):
        return False
    if folded(initial) != "stationary":
        raise InputError(
            f"{key}: {shown(initial)} is not a state.{suggestion(initial, ['stationary'])} Give a"
            " whole number, or 'stationary'."
        )
    return True


def folded(name: object) -> str:
    """A name without its letter case, accents or separators, and with Greek letters spelt out."""
    text = unicodedata.normalize("NFKD", str(name)).casefold()
    return "".join(_GREEK.get(letter, letter) for letter in text if letter.isalnum())


def matching(name: object, known: Iterable[str]) -> str | None:
    """The known name that `name` spells: itself, or else the only one that folds to the same."""
    known = list(known)
    text = unicodedata.normalize("NFKC", str(name)).strip()
    if text in known:
        return text
    matches = [candidate for candidate in known if folded(candidate) == folded(text)]
    return matches[0] if len(matches) == 1 else None


def nearest(name: object, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    spellings = {folded(candidate): candidate for candidate in known}
    close = difflib.get_close_matches(folded(name)[:100], spellings, n=1, cutoff=cutoff)
    return spellings[close[0]] if close else None


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence to append to a message, if a known name is near."""
    guess = nearest(name, known)
    return f" Did you mean {guess!r}?" if guess else ""


def choice(name: object, known: Iterable[str], what: str) -> str:
    """The known name that `name` spells, or an error with a suggestion."""
    known = list(known)
    if (match := matching(name, known)) is not None:
        return match
    options = f"Choose from: {', '.join(known)}." if known else "Leave it out."
    raise InputError(f"unknown {what} {shown(name)}.{suggestion(name, known)} {options}")


def with_known_keys(
    given: Mapping[str, object], known: Iterable[str], what: str
) -> dict[str, object]:
    """`given` with each key in its known spelling. Unknown and repeated keys are errors."""
    known = list(known)
    result: dict[str, object] = {}
    for key, value in given.items():
        name = key if key in known else choice(key, known, what)
        if name in result:
            raise InputError(f"duplicate {what} {name!r} (also written {shown(key)}). Keep one.")
        result[name] = value
    return result
