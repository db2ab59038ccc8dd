"""Clears a study or fit whose config has changed, before its new stamps are written."""

import contextlib
import shutil
from pathlib import Path

from eigenstep.runs import checksums
from eigenstep.runs.fit_plan import FIT_TABLES
from eigenstep.runs.outputs import Outputs
from eigenstep.runs.plan import Plan
from eigenstep.runs.stage_table import TABLES


def remove_stale(plan: Outputs, folder: Path) -> None:
    """Delete from the plan's `folder` what belongs to an earlier config, and nothing else."""
    wanted = (*plan.tables, *plan.all_parts, *plan.stamps)
    current = {Path(path).relative_to(plan.folder) for path in wanted}
    patterns = (
        ".stamps/*",
        "summary.txt",
        *(f"{table}.parquet" for table in ("grid", *TABLES, *FIT_TABLES)),
        ".models/*/*.parquet",
        "eigenpairs/*-[0-9][0-9][0-9].parquet",
    )
    for path in [path for pattern in patterns for path in folder.glob(pattern)]:
        if path.relative_to(folder) not in current:
            path.unlink()
    for log in list(folder.glob("logs/*/*-[0-9][0-9][0-9].log")):
        if isinstance(plan, Plan) and log.stem not in plan.shards.get(log.parent.name, [log.stem]):
            log.unlink()
    for log in [
        log for step in set(FIT_TABLES.values()) for log in folder.glob(f"logs/{step}/*.log")
    ]:
        if Path(".models", log.parent.name, f"{log.stem}.parquet") not in current:
            log.unlink()
    for log in list(folder.glob("logs/clear-*.log")):
        if plan.digests["figures"] not in log.name:
            log.unlink()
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
