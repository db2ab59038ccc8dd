"""The marginal and joint laws of a network at the last time, in a row each."""

from collections.abc import Sequence

import pandas as pd

from eigenstep.stages.gallery.case_names import case_name
from eigenstep.stages.gallery.ranges import cell, time_text
from eigenstep.stages.gallery.stored import Stored

FEW_CELLS = 3  # the probabilities of a grid this small are given one by one instead


def law_tables(stored: Stored, cases: Sequence[int]) -> list[list[list[str]]]:
    """One table, or none. The counts that were asked for may miss most of a law, so it says so."""
    study, t = stored.study, stored.all_times[-1]
    rows = []
    for index, grid in enumerate(study.grids):
        law = stored.with_cases(stored.law(index, [stored.any_point(x) for x in cases], [t]))
        for case, part in law.groupby("case"):
            if len(part) > FEW_CELLS:
                name = ", ".join(filter(None, [" and ".join(grid), case_name(study, case)]))
                rows.append([name, *_cells(part, list(grid))])
    header = [f"law at t = {time_text(stored, t)}", "total over `states`", "likeliest of those"]
    return [[[*header, "its probability"], *rows]] * bool(rows)


def _cells(law: pd.DataFrame, species: Sequence[str]) -> list[str]:
    p, error = law["p"], law["error"].fillna(0)
    if p.isna().any():
        return ["-"] * 3
    top = (p - error).idxmax()
    rivals = law[p + error >= p[top] - error[top]]
    names = [
        ", ".join(f"{name} = {int(row[f'n_{name}'])}" for name in species)
        for _, row in rivals.head(2).iterrows()
    ]
    return [
        cell(p.sum(), error.sum()),
        " or ".join(names) if len(rivals) == len(names) else f"{len(rivals):,} tie",
        cell(p[top], max(error[top], (p + error).max() - p[top])),
    ]
