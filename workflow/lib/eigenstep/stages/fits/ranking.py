"""Which models can be ranked by AIC: those whose likelihoods are of the same rows."""

from collections.abc import Iterable, Sequence

import numpy as np

from eigenstep.config.fits import Fit, Model


def comparable(fit: Fit, models: Iterable[str]) -> list[list[str]]:
    """These models in groups, in the order of the config."""
    groups: dict[object, list[str]] = {}
    for name in sorted(models, key=list(fit.models).index):
        model = fit.models[name]
        groups.setdefault((_seen(model), _is_conditional(model)), []).append(name)
    return list(groups.values())


def why_apart(fit: Fit, first: Sequence[str], second: Sequence[str]) -> str:
    """A sentence on two groups."""
    one, other = fit.models[first[0]], fit.models[second[0]]
    names = ", ".join(first), ", ".join(second)
    if _seen(one) == _seen(other):
        given, whole = names if _is_conditional(one) else names[::-1]
        why = (
            f"the likelihood of {given} is conditional on the first row of a series, and that of"
            f" {whole} includes it. Give `initial` to all of them, or to none"
        )
    else:
        why = "their likelihoods are of different columns or rows of the data"
    return f"AIC cannot rank {names[0]} against {names[1]}: {why}."


def _is_conditional(model: Model) -> bool:
    return not (model.counts.snapshots or model.posed.design.has_start)


def _seen(model: Model) -> tuple[bytes, ...]:
    """The counts of each column, whatever its heading, and the order of columns and rows."""
    counts, columns = model.counts, []
    for n in counts.table(list(counts.columns)).T:
        rows = np.column_stack([counts.series, counts.t, n, counts.cells])[~np.isnan(n)]
        columns.append(rows[np.lexsort(rows.T)].tobytes())
    return tuple(sorted(columns))
