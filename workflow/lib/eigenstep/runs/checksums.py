"""The SHA-256 of each result as its job wrote it, kept in the study's folder `.checksums`.

An output, be it a file or a folder of files, has one record, so jobs never write to the same one.
"""

import contextlib
import hashlib
import json
import time
from pathlib import Path

from eigenstep.runs.files import whole

FOLDER = ".checksums"
# A file system's clock may tick only every 2 s, and a second write within a tick leaves no trace.
_SETTLED_NS = 2 * 10**9

Record = dict[str, dict[str, str]]  # by file: its `sha256`, and its `status` when last read


def record_path(folder: Path, output: Path) -> Path:
    return folder / FOLDER / f"{output.relative_to(folder)}.json"


def write_record(folder: Path, output: Path) -> None:
    files = sorted(output.glob("[!.]*")) if output.is_dir() else [output]
    record = {path.relative_to(folder).as_posix(): {"sha256": _sha256(path)} for path in files}
    _save(record_path(folder, output), record)


def changed_files(
    folder: Path, output: Path, *, thorough: bool = False, remember: bool = False
) -> list[Path] | None:
    """The files of `output` that are gone or not as written; None if it has no record.

    Unless `thorough`, a file is not read again while its size, times and inode are those that an
    earlier call was told to `remember`.
    """
    if (record := _load(record_path(folder, output))) is None:
        return None
    changed, updated = [], dict(record)
    for name, entry in record.items():
        try:
            now, stat = time.time_ns(), (folder / name).stat()
            status = f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns} {stat.st_ino}"
            if status == entry.get("status") and not thorough:
                continue
            intact = _sha256(folder / name) == entry["sha256"]
        except OSError:
            intact = False
        updated[name] = {"sha256": entry["sha256"]}
        if not intact:
            changed.append(folder / name)
        elif now - stat.st_ctime_ns > _SETTLED_NS:
            updated[name]["status"] = status
    if remember and updated != record:
        with contextlib.suppress(OSError):  # in a read-only folder, the next check reads again
            _save(record_path(folder, output), updated)
    return changed


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _load(path: Path) -> Record | None:
    try:
        record: Record = json.loads(path.read_bytes())
        return record if all(entry.get("sha256") for entry in record.values()) else None
    except (OSError, ValueError, AttributeError):
        return None


def _save(path: Path, record: Record) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with whole(path) as partial:
        partial.write_text(json.dumps(record), encoding="ascii")
