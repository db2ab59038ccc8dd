"""Reads an archive from a stranger: nothing in it is run, and none of its names becomes a path."""

import json
import shutil
import tempfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from eigenstep import limits
from eigenstep.archive import layout
from eigenstep.errors import InputError
from eigenstep.inputs import shown
from eigenstep.runs.readable import table_fault

_EXPANSION = 100  # ours expand about twofold: Parquet and PNG are compressed already
_ALLOWANCE = 2**24  # bytes that may expand at any ratio
_JSON_BYTES = 2**25
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    RuntimeError,
    OSError,
    ValueError,
)


@dataclass(frozen=True)
class Archive:
    path: Path
    zip: zipfile.ZipFile

    @property
    def names(self) -> list[str]:
        return [
            member.filename
            for member in self.zip.infolist()
            if not (member.is_dir() and member.file_size == 0)
        ]

    def differences(self) -> list[str]:
        """A line for each file that is changed, missing or extra, and each unreadable table."""
        listed, present = self._checksums(), Counter(self.names)
        lines = [f"missing: {_printable(name)}" for name in listed if name not in present]
        for name, copies in present.items():
            if name not in listed and name != layout.CRATE:
                lines.append(f"extra: {_printable(name)}")
            elif copies > 1:
                lines.append(f"extra: {_printable(name)} is in the zip {copies} times")
            elif name in listed and self._sha256(name) != listed[name]:
                lines.append(f"changed: {_printable(name)}")
            elif name.endswith(".parquet") and (fault := self._table_fault(name)):
                lines.append(f"unreadable: {_printable(name)} {fault}")
        return lines

    def extract(self, name: str, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        with self.zip.open(name) as source, target.open("wb") as copy:
            shutil.copyfileobj(source, copy)

    def document(self, name: str) -> Any:
        """A JSON member, or None if it is absent or unreadable."""
        try:
            return (
                json.loads(self.zip.read(name))
                if self.zip.getinfo(name).file_size <= _JSON_BYTES
                else None
            )
        except (KeyError, *_DAMAGE):
            return None

    def _sha256(self, name: str) -> str | None:
        try:
            with self.zip.open(name) as file:
                return layout.sha256(file)
        except _DAMAGE:
            return None

    def _table_fault(self, name: str) -> str | None:
        # Parquet is read by seeking, and each step back in a zip inflates the member anew.
        with self.zip.open(name) as source, tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(source, copy)
            return table_fault(copy, name.split("/"))

    def _checksums(self) -> dict[str, str]:
        try:
            graph = self.document(layout.CRATE)["@graph"]
            listed = {
                unquote(entry["@id"]): str(entry["sha256"]) for entry in graph if "sha256" in entry
            }
        except (TypeError, KeyError, AttributeError):
            listed = {}
        if layout.MANIFEST not in listed:
            raise InputError(
                f"{self.path}: {layout.CRATE} is missing, damaged, or not from eigenstep, so"
                " nothing can be checked."
            )
        return listed


@contextmanager
def opened(path: Path) -> Iterator[Archive]:
    """Refuses a damaged zip, one that expands implausibly, and a format newer than ours."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check the path.")
    try:
        file = zipfile.ZipFile(path)
    except _DAMAGE as error:
        raise InputError(
            f"{path}: this is not a whole zip file ({error}). It may be truncated; fetch it again."
        ) from None
    with file:
        archive = Archive(path, file)
        _check_members(archive)
        manifest = archive.document(layout.MANIFEST)
        version = manifest.get("format_version") if isinstance(manifest, dict) else None
        if version is not None and version not in range(1, layout.FORMAT_VERSION + 1):
            raise InputError(
                f"{path}: its format version is {shown(version)}, and this release reads up to "
                f"{layout.FORMAT_VERSION}. For a newer archive, upgrade eigenstep."
            )
        yield archive


def _check_members(archive: Archive) -> None:
    members, size = archive.zip.infolist(), archive.path.stat().st_size
    if len(members) > limits.ARCHIVE_FILES:
        raise InputError(
            f"{archive.path}: refused, since its {len(members):,} files are past the limit of"
            f" {limits.ARCHIVE_FILES:,}."
        )
    for name, packed, unpacked in [
        *((_printable(m.filename), m.compress_size, m.file_size) for m in members),
        ("the zip", size, sum(m.file_size for m in members)),
    ]:
        if unpacked > _ALLOWANCE + _EXPANSION * min(packed, size):
            raise InputError(
                f"{archive.path}: refused, since {name} would expand implausibly, from {packed:,}"
                f" to {unpacked:,} bytes."
            )
    for member in members:
        name = member.filename
        if name.startswith("/") or "\\" in name or ".." in name.split("/"):
            raise InputError(
                f"{archive.path}: refused, since the name {_printable(name)} leads outside the"
                " archive."
            )
        # Python bounds the memory of these two only.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(
                f"{archive.path}: refused, since {_printable(name)} is not compressed by deflate."
            )


def _printable(name: str) -> str:
    return name if name.isprintable() else ascii(name)
