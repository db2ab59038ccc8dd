"""Several columns of counts: those that `observe` names, or that are headed as species."""

from collections.abc import Mapping, Sequence

import numpy as np

from eigenstep.errors import InputError
from eigenstep.inputs import Floats, matching, shown, suggestion
from eigenstep.tables.counts.columns import listed
from eigenstep.tables.counts.table import Column, Table
from eigenstep.tables.counts.values import Mask, missing, whole_numbers


def observed_columns(
    table: Table, observed: Sequence[str], species: Sequence[str]
) -> dict[str, int]:
    """Their indices, by the name that was asked for. Letter case tells species apart."""
    headings, route = table.headings, table.route
    if route.named.get("n"):
        raise InputError(
            f"{route.key('columns')}: n names one column of counts, so it needs one law. Set"
            f" {route.name('observe')} to that law, or to a species that is seen exactly."
        )
    found = {name: name for name in species if name in headings}
    for name in observed:
        if (heading := matching(name, headings)) is None:
            raise InputError(
                f"{route.name('observe')}: no column is headed {shown(name)}."
                f"{suggestion(name, headings)} Choose from: {listed(headings)}."
            )
        found[name] = heading
    if not found:
        raise InputError(
            f"no column is headed as a species ({', '.join(species)}). The headings are"
            f" {listed(headings)}. Rename them, or set {route.name('observe')}."
        )
    for heading in found.values():
        if headings.count(heading) > 1 or list(found.values()).count(heading) > 1:
            raise InputError(f"the heading {shown(heading)} stands twice. Keep one.")
    return {name: headings.index(heading) for name, heading in found.items()}


def observed_values(
    columns: Mapping[str, Column], kept: Mask
) -> tuple[dict[str, Floats], list[str]]:
    """In the rows kept, with NaN for a missing count; and notes on them."""
    values, notes = {}, []
    for name, column in columns.items():
        if not (present := kept & ~missing(column)).any():
            raise InputError(
                f"no row has a count in the column {shown(column.heading)}. Fill it in."
            )
        counts, said = whole_numbers(column.take(present))
        values[name] = np.full(kept.sum(), np.nan)
        values[name][present[kept]] = counts
        notes += said
        if absent := column.places.take(kept & ~present):
            notes.append(f"The column {shown(column.heading)} has no count in {absent.listed()}.")
    return values, notes
