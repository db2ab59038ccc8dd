"""Clears a study or fit whose config has changed, before its new stamps are written."""

import contextlib
import shutil
from pathlib import Path

from eigenstep.runs import checksums
from eigenstep.runs.inventory import Inventory


def remove_stale(inventory: Inventory, folder: Path) -> None:
    """Delete from the `folder` what belongs to an earlier config, and nothing else."""
    current = set(map(Path, inventory.files))
    for path in {path for pattern in inventory.patterns for path in folder.glob(pattern)}:
        if path.relative_to(folder) not in current:
            path.unlink()
    for name in ("figures", ".captions"):
        shutil.rmtree(folder / name, ignore_errors=True)
    # What was removed on purpose must not be reported as missing.
    kept = {checksums.record_path(folder, folder / path) for path in current}
    for pattern in ("*.json", "eigenpairs/*.json", ".models/*/*.json"):
        for record in set((folder / checksums.FOLDER).glob(pattern)) - kept:
            record.unlink()
    if not any(path.parts[0] == "eigenpairs" for path in current):
        with contextlib.suppress(OSError):
            (folder / "eigenpairs").rmdir()
