"""The one place where a user's file becomes text."""

import codecs
import re
import stat
from dataclasses import dataclass
from pathlib import Path

from eigenstep.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# μ1, μ2 or a lone Υ in the Greek code page, which the Western one would read as ì1 or Õ.
_GREEK = re.compile(rb"(?<![A-Za-z])(\xec[12]|\xd5(?![A-Za-z]))")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x1f\x7f]")


@dataclass(frozen=True)
class Text:
    raw: bytes
    content: str  # with plain spaces and \n line ends
    notes: tuple[str, ...]  # what had to be assumed


def read_text(path: Path, limit: int) -> Text:
    try:
        regular, size = stat.S_ISREG((status := path.stat()).st_mode), status.st_size
        raw = path.read_bytes() if regular and size <= limit else b""
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: cannot read it ({getattr(error, 'strerror', error)}). Check the path."
        ) from None
    if not regular:
        raise InputError(f"{path}: this is not a regular file. Name a text file.")
    if size > limit:
        raise InputError(
            f"{path}: its {size:,} bytes are past the limit of {limit:,}. Split it, or use ranges."
        )
    encoding = _encoding(raw)
    try:
        content = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: this is not text in a known encoding. Save it as UTF-8 text."
        ) from None
    content = re.sub(r"\r+\n|\r", "\n", content.replace("\ufeff", "").rstrip("\x1a"))
    if control := _CONTROL.search(content):
        line = content.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{path}, line {line}: this is not text (it holds the byte {ord(control[0]):#04x}). "
            "Save it as UTF-8 text; from a spreadsheet, export CSV."
        )
    assumed = (
        f"{path} is not UTF-8, and was read as Windows code page {encoding[2:]}. "
        "If its labels or descriptions look wrong, save it as UTF-8."
    )
    return Text(
        raw, re.sub("[\u00a0\u202f]", " ", content), (assumed,) if encoding.startswith("cp") else ()
    )


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0::2].count(0), raw[1::2].count(0)
    if max(even, odd) > len(raw) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        lenient = raw.decode("utf-8", "replace")
        stray = lenient.count("\ufffd")
        if sum(not letter.isascii() for letter in lenient) >= 2 * stray:
            return "utf-8"  # with a stray byte, which decoding will report
        return "cp1253" if _GREEK.search(raw) else "cp1252"
    return "utf-8"
