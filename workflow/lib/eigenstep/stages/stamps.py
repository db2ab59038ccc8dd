"""Clears a study whose config has changed, before its new stamps are written."""

import contextlib
import shutil
from pathlib import Path

from eigenstep.runs import checksums
from eigenstep.runs.plan import Plan
from eigenstep.runs.stage_table import TABLES


def remove_stale(plan: Plan, folder: Path) -> None:
    """Delete from the study's `folder` what belongs to an earlier config, and nothing else."""
    current = {Path(path).relative_to(plan.folder) for path in (*plan.tables, *plan.stamps)}
    patterns = (
        ".stamps/*",
        "summary.txt",
        *(f"{table}.parquet" for table in TABLES),
        "eigenpairs/*-[0-9][0-9][0-9].parquet",
    )
    for path in [path for pattern in patterns for path in folder.glob(pattern)]:
        if path.relative_to(folder) not in current:
            path.unlink()
    for log in list(folder.glob("logs/*/*-[0-9][0-9][0-9].log")):
        if log.stem not in plan.shards.get(log.parent.name, [log.stem]):
            log.unlink()
    for log in list(folder.glob("logs/clear-*.log")):
        if plan.digests["figures"] not in log.name:
            log.unlink()
    for name in ("figures", ".captions"):
        shutil.rmtree(folder / name, ignore_errors=True)
    # What was removed on purpose must not be reported as missing.
    kept = {checksums.record_path(folder, folder / path) for path in current}
    for pattern in ("*.json", "eigenpairs/*.json"):
        for record in set((folder / checksums.FOLDER).glob(pattern)) - kept:
            record.unlink()
    if not plan.eigenpairs():
        with contextlib.suppress(OSError):
            (folder / "eigenpairs").rmdir()
