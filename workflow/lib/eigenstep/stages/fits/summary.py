"""A fit's summary: the few lines that close a run, and after a blank line the full tables."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eigenstep.config.fits import Fit
from eigenstep.inference.counts import Counts
from eigenstep.stages.fits.estimates import LEVEL
from eigenstep.stages.fits.findings import Findings, findings
from eigenstep.stages.summary import indented, indented_table, write_parts

_CLOSE = 2  # a difference in AIC below which, by convention, neither model is preferred
_IN_A_LINE = 2  # estimates


def write_fit_summary(fit: Fit, path: str) -> None:
    found = findings(fit, Path(path).parent)
    sizes = {_size(model.counts) for model in fit.models.values()}
    size = "up to " * (len(sizes) > 1) + f"{max(sizes):,} {'cells' if fit.snapshots else 'counts'}"
    title = f"{fit.name}: {size} in {fit.data.file_name}, "
    tables = map(indented_table, (found.comparison, found.estimates))
    # That the best model does not fit matters more than its estimates.
    best = {group[0] for group in found.groups}
    first, last = (
        [x for name, x in found.verdicts.items() if (name in best) == is_best]
        for is_best in (True, False)
    )
    opening = [*first, *_answer(found), *last, *found.doubts]
    write_parts(path, title, opening, [*tables, indented(found.explanations)])


def _size(counts: Counts) -> int:
    if counts.snapshots:
        return int(counts.cells.sum())
    return int(np.isfinite(counts.table(list(counts.columns))).sum())


def _answer(found: Findings) -> Iterator[str]:
    if not found.groups:
        yield "No model could be fitted."
        return
    header, *models = found.comparison
    gaps = {row[0]: row[header.index("delta AIC")] for row in models}
    for best, *others in found.groups:
        if others:
            second, gap = others[0], gaps[others[0]]
            close = ", which is too little to choose between them" * (float(gap) < _CLOSE)
            among = f" of {', '.join([best, *others])}" * (len(found.groups) > 1)
            yield (
                f"The model {best} has the lowest AIC{among}. That of {second} is {gap}"
                f" higher{close}."
            )
        yield from _estimates(found, best)
        p = next(row[header.index("goodness of fit")] for row in models if row[0] == best)
        if best not in found.verdicts and p != "-":
            yield f"The test of {best} against the data finds no misfit ({p})."
    shown = [row for row in found.estimates[1:] if row[0] == found.groups[0][0]]
    regular = not (found.doubts or found.verdicts) and all(row[4] != "-" for row in shown)
    yield (
        "The fit gave no warning. " * regular
        + "Judge in the figures whether the model suits the data."
    )


def _estimates(found: Findings, best: str) -> Iterator[str]:
    rows = [row for row in found.estimates[1:] if row[0] == best]
    texts = [
        f"{name} = {estimate} "
        + ("(no interval)" if interval == "-" else f"({LEVEL:.0%} interval {interval})")
        for _, name, estimate, _, interval, *_ in rows
    ]
    for start in range(0, len(texts), _IN_A_LINE):
        yield f"{best}: {', '.join(texts[start : start + _IN_A_LINE])}"
