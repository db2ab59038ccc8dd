"""From a formula as it was typed or pasted to text that Python's parser reads the same way."""

import re
import unicodedata

from eigenstep.errors import InputError

_RAISED = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿ]+")
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
# Two runs of digits with a bare comma between them, which could be one number.
_SPLIT_NUMBER = re.compile(r"(?<![\w.])[0-9]+,(?:[0-9]{3}\.[0-9]*|[0-9]+(?![0-9.]))")
_INNERMOST = re.compile(r"(\w*) ?\(([^()]*)\)")


def python_source(text: str) -> str:
    """Superscripts become powers. What Unicode folding would turn into other digits is refused."""
    if clash := re.search(rf"{_RAISED.pattern} ?(\^|\*\*|[0-9.])", text):
        raise InputError(f"{clash[0]!r} is ambiguous. Write each power with ^ and brackets.")
    source = _RAISED.sub(lambda match: f"**({_folded(match[0])})", text)
    # Inside a name a subscript is harmless: N₀ is N0.
    outside_names = _NAME.sub(lambda name: "" if name[0][0].isalpha() else name[0], source)
    for letter in source:
        raised = unicodedata.decomposition(letter).startswith("<super>")
        if raised or (letter in outside_names and letter.isnumeric() and not letter.isdecimal()):
            raise InputError(
                f"{letter!r} is not a plain digit or letter. Write powers with ^, and fractions"
                " with /."
            )
    # Python's parser would drop a comment.
    source = _folded(source).replace("^", "**").replace("#", "?")
    _check_commas(source)
    return source


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def _check_commas(source: str) -> None:
    """Refuse a comma that could be a decimal or thousands mark, one pair of brackets at a time."""
    rest = f"({source})"
    while brackets := _INNERMOST.search(rest):
        inside, several = brackets[2], brackets[1].lower() in ("min", "max", "mod")
        for split in _SPLIT_NUMBER.finditer(inside):
            before, after = inside[: split.start()].rstrip(), inside[split.end() :].lstrip()
            two_numbers = before[-1:] in ("", ",") and after[:1] in ("", ",")
            odd = two_numbers or ", " in inside or re.search(",0[0-9]", split[0])
            # The only comma of a min, max or mod has to part its arguments.
            if not several or (inside.count(",") > 1 and odd):
                raise InputError(
                    f"the comma in {split[0]!r} could mark decimals or thousands. Write numbers"
                    " like 1.5 or 1000, and put a space after a comma between arguments."
                )
        rest = f"{rest[: brackets.start()]}x{rest[brackets.end() :]}"
