"""The text that closes a fit."""

from pathlib import Path

from eigenstep.config.fits import Fit
from eigenstep.runs.files import whole
from eigenstep.stages.fits.findings import findings
from eigenstep.stages.summary import indented_table


def write_fit_summary(fit: Fit, path: str) -> None:
    folder, counts = Path(path).parent, fit.data.counts
    found = findings(fit, folder)
    size = f"{counts.cells.sum():,} {'cells' if counts.snapshots else 'counts'}"
    lines = [f"{fit.name}: {size} in {fit.data.file_name}, figures in {folder / 'figures'}"]
    lines += [*indented_table(found.comparison), "", *indented_table(found.estimates)]
    lines += [f"  {note}" for note in found.notes]
    with whole(path) as partial:
        partial.write_text("\n".join(lines) + "\n", encoding="utf-8")
