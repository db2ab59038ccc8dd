"""Names, numbers and a user's own words, as text for a figure. Mathematics stands between $."""

import functools
import re
from collections.abc import Iterable, Mapping
from typing import Any

from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ft2font import FT2Font, LoadFlags

from eigenstep.plots.style import FONTS

_GREEK = """
    alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau
    upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
""".split()  # noqa: SIM905
_INDEXED = re.compile(rf"({'|'.join(_GREEK)}|[A-Za-zΑ-Ωα-ω])(?:([0-9]+)|_([A-Za-z0-9]+))?")
_MATH = re.compile(r"(?<!\\)\$[^$]+\$")
_WORD = re.compile(rf"(?:{_MATH.pattern}|\S)+")
_DIGITS = 6


def plain(text: str) -> str:
    """So that it is drawn as it is written. A legend would skip a label that starts with _."""
    text = " ".join(text.split()).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def math_name(name: str) -> str | None:
    """A letter, with its index: `mu1` and `K_m`. None for any other name."""
    if not (parts := _INDEXED.fullmatch(name)):
        return None
    letter, index = "\\" * (len(parts[1]) > 1) + parts[1], parts[2] or parts[3]
    if index and len(index) > 1 and not index.isdecimal():
        index = rf"\mathrm{{{index}}}"
    return f"{letter}_{{{index}}}" if index else letter


def symbol(name: str) -> str:
    """A parameter's name, typeset if it is a letter."""
    return f"${math}$" if (math := math_name(name)) else plain(name)


def math_number(written: str) -> str:
    """From Python's way to write it."""
    mantissa, _, exponent = written.partition("e")
    if not exponent:
        return mantissa.replace("inf", r"\infty")
    power = f"10^{{{int(exponent)}}}"
    return mantissa[:-1] + power if mantissa in ("1", "-1") else rf"{mantissa}{{\times}}{power}"


def number(value: float, digits: int = _DIGITS) -> str:
    written = f"{value:z.{digits}g}"
    if "e" in written and 1 <= abs(value) < 1e5:
        written = f"{float(written):.0f}"
    return f"${math_number(written)}$" if re.search("e|inf", written) else written.replace("-", "−")


def assignments(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{symbol(name)} = {number(value)}" for name, value in values.items())


def listed(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def _font(family: str) -> FT2Font:
    """Only matplotlib may keep it, since forked workers cannot share an open font."""
    plain: dict[str, Any] = dict.fromkeys(("style", "variant", "weight", "stretch"), "normal")
    return get_font(findfont(FontProperties(family=[family], size=10, **plain)))


@functools.cache
def is_drawable(letter: str, beside_math: bool) -> bool:
    """A line with mathematics in it is set in the first font alone."""
    families = FONTS[:1] if beside_math else FONTS
    return letter.isascii() or any(_font(name).get_char_index(ord(letter)) for name in families)


def legible(text: str) -> str:
    """A letter that the fonts lack becomes its code point: empty boxes would all look alike."""
    return "\n".join(
        "".join(
            letter if is_drawable(letter, bool(_MATH.search(line))) else f"[U+{ord(letter):04X}]"
            for letter in line
        )
        for line in text.split("\n")
    )


@functools.cache
def _advance(letter: str) -> float:
    """In units of the font's size."""
    font = _font(FONTS[0])
    if not font.get_char_index(ord(letter)):
        return 0.9
    return font.load_char(ord(letter), LoadFlags.NO_SCALE).horiAdvance / font.units_per_EM


def width(text: str, size: float) -> float:
    """In inches, and rather too much. Measuring it would mean typesetting it, which is slow."""

    def letters(math: re.Match[str]) -> str:
        spelt = re.sub(
            r"\\(mathrm|left|right|dfrac)|\\(?=min|max|exp|ln|sin|cos|tanh)", "", math[0]
        )
        spaced = re.sub(r"(?<!\^\{)[-+=<>]|\\(leq|geq|neq|to)\b", " + ", spelt)
        return re.sub(r"[$_^{}]", "", re.sub(r"\\[A-Za-z]+", "U", spaced.replace(r"\,", " ")))

    lines = [_MATH.sub(letters, line) for line in legible(text).split("\n")]
    return 1.03 * size / 72 * max(sum(map(_advance, line)) for line in lines)


def wrapped(text: str, inches: float, size: float, most_lines: int) -> str:
    """Broken at commas where that is enough, else at spaces, and never inside mathematics."""

    def fits(line: str) -> bool:
        return width(line, size) <= inches

    def cut(word: str) -> Iterable[str]:
        line = ""
        for letter in re.findall(rf"{_MATH.pattern}|\\\$|.", word):
            if line and not fits(line + letter):
                yield line
                line = ""
            line += letter
        yield line

    def pieces(paragraph: str) -> Iterable[str]:
        words = _WORD.findall(paragraph)
        ends = [index + 1 for index, word in enumerate(words[:-1]) if word.endswith(",")]
        for start, end in zip([0, *ends], [*ends, len(words)], strict=True):
            clause = " ".join(words[start:end])
            if fits(clause):
                yield clause
            else:
                yield from (piece for word in words[start:end] for piece in cut(word))

    lines: list[str] = []
    for paragraph in filter(None, text.split("\n")):
        for index, piece in enumerate(pieces(paragraph)):
            if index and fits(f"{lines[-1]} {piece}"):
                lines[-1] += f" {piece}"
            else:
                lines.append(piece)
    return legible("\n".join(lines[:most_lines]) + " …" * (len(lines) > most_lines))
