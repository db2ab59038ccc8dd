"""The one place where a user's file becomes text."""

import codecs
import re
import stat
from dataclasses import dataclass
from pathlib import Path

from eigenstep.errors import InputError
from eigenstep.inputs import shown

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
# What a wrong encoding makes of letters: Latin-1 reads the š of a Windows file as a control.
_NOT_LETTERS = re.compile(r"[\x80-\x9f\ud800-\udfff]")


@dataclass(frozen=True)
class Text:
    content: str  # with plain spaces and \n line ends
    notes: tuple[str, ...]  # what had to be assumed


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        regular, size = stat.S_ISREG((status := path.stat()).st_mode), status.st_size
        raw = path.read_bytes() if regular and size <= limit else b""
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: cannot read it ({getattr(error, 'strerror', error)}). Check the path."
        ) from None
    if not regular:
        raise InputError(f"{path}: this is not a regular file. Name a file.")
    if size > limit:
        raise InputError(
            f"{path}: its {size:,} bytes are past the limit of {limit:,}. Split it, or use ranges."
        )
    return raw


def read_text(path: Path, limit: int) -> Text:
    return decoded(read_bytes(path, limit), path, None, "save it as UTF-8")


def decoded(
    raw: bytes, path: Path, stated: str | None, remedy: str, option: str = "`encoding`"
) -> Text:
    """`raw` in the `stated` encoding, or else in the one it shows or is guessed to have.

    `remedy` tells the user what to do about a wrong encoding, and `option` is what stated it.
    """
    encoding = _detected(raw) if stated is None else _checked(stated, raw, path, option)
    try:
        content = raw.decode(encoding)
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path}, line {line}: this is not text in {stated or 'a known encoding'}. To read it,"
            f" {remedy}."
        ) from None
    content = re.sub(r"\r+\n|\r", "\n", content.replace("\ufeff", "").rstrip("\x1a"))
    if control := _CONTROL.search(content) or (stated and _NOT_LETTERS.search(content)):
        line = content.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{path}, line {line}: this is not text{f' in {stated}' if stated else ''} (it holds"
            f" the byte {ord(control[0]):#04x}). To read it, {remedy}."
        )
    notes = []
    if stated is None and encoding.startswith("cp"):
        sample = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", content)
        notes.append(
            f"{path} is not UTF-8, and was read as Windows code page {encoding[2:]}. If text such"
            f" as {shown(sample[0] if sample else '')} looks wrong, {remedy}."
        )
    return Text(re.sub("[\u00a0\u202f]", " ", content), tuple(notes))


def _checked(stated: str, raw: bytes, path: Path, option: str) -> str:
    """The codec for a stated encoding, unless the file itself shows another."""
    try:
        encoding = codecs.lookup(stated.strip()).name.removesuffix("-sig")
        "a".encode(encoding)  # some codecs, such as zip, are not for text
    except (LookupError, ValueError):
        raise InputError(
            f"{path}: the encoding {shown(stated)} is unknown. Name one such as utf-8, cp1250"
            " (Central European), cp1251 (Cyrillic) or cp1252 (Western)."
        ) from None
    detected = _detected(raw)
    if detected.startswith("utf") and detected[:6] == encoding[:6]:
        return detected  # which also knows the byte order
    if detected.startswith("utf") and not raw.isascii() and not _has_stray_bytes(raw, detected):
        raise InputError(
            f"{path}: its encoding is given as {shown(stated)}, but the file is"
            f" {detected.upper()}. Leave out {option}."
        )
    return encoding


def _has_stray_bytes(raw: bytes, encoding: str) -> bool:
    return "\ufffd" in raw.decode(encoding, "replace")


def _detected(raw: bytes) -> str:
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
