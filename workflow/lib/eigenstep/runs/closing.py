"""The lines that end a run: the opening of each summary, up to its first blank line."""

from collections.abc import Iterable
from pathlib import Path

from eigenstep.runs import checksums
from eigenstep.runs.outputs import Outputs

ALARM = "DISAGREEMENT: "  # starts a line of a summary
WARNING = "WARNING: "  # so does this, after the indent


def opening_and_rest(summary: str) -> tuple[list[str], str]:
    opening, _, rest = summary.partition("\n\n")
    return opening.splitlines(), rest


def closing_summary(plans: Iterable[Outputs], advice: str = "") -> str:
    """For the studies and fits that are up to date and intact; then what to open, and `advice`.

    Disagreements are repeated at the end, where they cannot scroll out of sight.
    """
    if not (finished := list(filter(_is_finished, plans))):
        return ""
    lines, alarms = [], []
    for plan in finished:
        opening, _ = opening_and_rest(Path(plan.folder, "summary.txt").read_text(encoding="utf-8"))
        lines += ["", *opening]
        alarms += [
            f"{ALARM}in {plan.name}, {line.removeprefix(ALARM)}"
            for line in opening
            if line.startswith(ALARM)
        ]
    lines += ["", *_what_to_open(finished), *filter(None, [advice]), *[""] * bool(alarms), *alarms]
    return "\n".join(lines) + "\n"


def _is_finished(plan: Outputs) -> bool:
    summary, stamp = Path(plan.folder, "summary.txt"), Path(plan.stamp("figures"))
    intact = checksums.changed_files(Path(plan.folder), summary) == []
    return intact and stamp.exists() and summary.stat().st_mtime >= stamp.stat().st_mtime


def _what_to_open(plans: list[Outputs]) -> list[str]:
    chosen = [path for plan in plans if (path := Path(plan.folder, ".captions/main.txt")).is_file()]
    main = [
        path.parents[1] / "figures" / f"{path.read_text('utf-8', 'replace').strip()}.png"
        for path in chosen
    ]
    folder = plans[0].folder if len(plans) == 1 else "results/*"
    return [
        *[f"Open {path} first." for path in main if path.is_file()][:1],
        f"The full tables are in {folder}/summary.txt.",
    ]
