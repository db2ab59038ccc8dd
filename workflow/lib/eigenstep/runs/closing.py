"""The lines that end a run."""

from collections.abc import Iterable
from pathlib import Path

from eigenstep.runs import checksums
from eigenstep.runs.outputs import Outputs

ALARM = "DISAGREEMENT: "  # starts a line of a summary


def closing_summary(plans: Iterable[Outputs]) -> str:
    """The summaries of the studies and fits that are up to date and intact.

    Disagreements are repeated at the end, where they cannot scroll out of sight.
    """
    texts, alarms = [], []
    for plan in plans:
        summary, stamp = Path(plan.folder, "summary.txt"), Path(plan.stamp("figures"))
        intact = checksums.changed_files(Path(plan.folder), summary) == []
        if intact and stamp.exists() and summary.stat().st_mtime >= stamp.stat().st_mtime:
            texts.append("\n" + summary.read_text(encoding="utf-8"))
            alarms += [
                f"{ALARM}in {plan.name}, {line.removeprefix(ALARM)}\n"
                for line in texts[-1].splitlines()
                if line.startswith(ALARM)
            ]
    return "".join([*texts, "\n" * bool(alarms), *alarms])
