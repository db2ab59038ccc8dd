"""The figures about a method: its values beside a reference, its errors, ladders and modes."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from eigenstep.analysis.convergence import ROUNDING, worst_verdict
from eigenstep.config.quantities import DIGITS, ERROR
from eigenstep.plots import comparison, convergence, distribution, modes
from eigenstep.plots.lettering import assignments, listed
from eigenstep.plots.rounding import without_noise
from eigenstep.plots.style import MOST_SERIES
from eigenstep.runs.measurement import DISAGREES
from eigenstep.runs.sharding import by_expansion
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.methods import EXPANSIONS, METHODS
from eigenstep.stages.eigenpairs import read_eigenpairs
from eigenstep.stages.gallery.checks import UNCHECKED
from eigenstep.stages.gallery.picking import spread
from eigenstep.stages.gallery.process_pictures import FEW_STATES
from eigenstep.stages.gallery.quantity_words import own_label
from eigenstep.stages.gallery.results import Picture, Results, View
from eigenstep.stages.gallery.sweeps import over_cases

_RESOLVED = 10  # times the reference's error, below which a map of errors is all of one colour
_OF_ONE = "largest absolute error of $p_n(t)$"


def disagreeing(results: Results) -> list[str]:
    rows = results.accuracy
    return list(rows["method"][rows["verdict"] == DISAGREES].unique())


def subjects(results: Results) -> list[str]:
    """The methods whose errors say something. That one meets its tolerance does not."""
    study, wrong = results.study, disagreeing(results)
    compared = len(study.methods) > 1
    return wrong + [
        method
        for method in study.methods
        if method not in wrong
        and (
            method in EXPANSIONS
            or METHODS[method].is_random
            or compared
            or study.variants(method) > 1
        )
    ]


def comparisons(results: Results, method: str) -> Iterator[Picture]:
    """The method beside the one that checked it, in one case of one species."""
    if results.study.is_network:
        return
    view, variants = _shown_case(results, method)
    variants = variants if len(results.states) <= FEW_STATES else variants[-1:]
    points = [results.point(method, view.case, variant) for variant in variants]
    settings = pd.DataFrame(results.study.setting_values(method, np.array(variants)), index=points)
    rows = results.probabilities(points, results.states, results.times)
    reference = results.checkers(points)
    if method in EXPANSIONS and reference:
        rows = rows.drop(columns="error")  # how far a truncated sum is off is the very subject
    if len(results.states) <= FEW_STATES:
        yield from _each_state(view, method, settings, rows, reference)
    else:
        title = _title(view, method, settings.iloc[-1])
        yield _some_states(view, method, rows, reference, title)
        yield from _error_map(view, method, rows, reference, title)


def _shown_case(results: Results, method: str) -> tuple[View, list[int]]:
    """With some of the method's settings. The worst disagreement is among them, and last."""
    study = results.study
    variants, rows = range(study.variants(method)), results.accuracy.iloc[study.points(method)]
    wrong = rows["max_abs_error"][rows["verdict"] == DISAGREES]
    if wrong.empty:
        return results.view(), spread(variants, MOST_SERIES)
    case, worst = divmod(wrong.idxmax() - rows.index[0], len(variants))
    others = [each for each in spread(variants, MOST_SERIES - 1) if each != worst]
    return results.view(case=case), [*others, worst]


def _beside(reference: str) -> str:
    return f"and by method {reference} (black) where it ran" if reference else UNCHECKED


def _title(view: View, method: str, settings: pd.Series) -> str:
    return f"{method}: {listed(view.title, assignments(settings.to_dict()))}"


def _each_state(
    view: View, method: str, settings: pd.DataFrame, rows: pd.DataFrame, reference: str
) -> Iterator[Picture]:
    """The paper's layout: the values and their relative errors, with a series for each setting."""
    varying = [name for name in settings if settings[name].nunique() > 1]
    title = _title(view, method, settings.drop(columns=varying).iloc[0])
    for n, state in rows.groupby("n"):
        series = {
            assignments(settings.loc[point, varying].to_dict()) or method: part
            for point, part in state.groupby("point")
        }
        what, symbol = f"p_{n}(t) by method {method}", f"$p_{{{n}}}(t)$"
        yield Picture(
            f"p{n}_{method}",
            f"{what} (markers), {_beside(reference)}.{view.note}",
            partial(
                comparison.against_reference,
                series,
                f"probability {symbol}",
                reference,
                title,
                names=view.results.names,
            ),
        )
        if state["rel_error"].notna().any() and (state["abs_error"] > 0).any():
            relative = {
                label: part.assign(error=part["reference_error"] / part["p_reference"])
                for label, part in series.items()
            }
            yield Picture(
                f"p{n}_{method}_relative_error",
                f"The relative error of {what}.{view.note}",
                partial(comparison.relative_errors, relative, symbol, title, view.results.names),
            )


def _some_states(
    view: View, method: str, rows: pd.DataFrame, reference: str, title: str
) -> Picture:
    # States of like size share a scale; one that holds most of the probability would flatten them.
    peaks = rows["p_reference"].fillna(rows["p"]).groupby(rows["n"]).max()
    modest = peaks[peaks < 0.5]
    alike = modest.index[modest >= modest.max() / 10]
    shown = spread(
        alike if len(peaks) > MOST_SERIES and len(alike) > 1 else peaks.index, MOST_SERIES
    )
    names = view.results.names
    series, x = {names.state({"": n}): rows[rows["n"] == n] for n in shown}, "t"
    if rows["t"].nunique() == 1:
        series, x = {names.when(rows["t"].iloc[0]): distribution.bulk(rows)}, "n"
    return Picture(
        f"probabilities_{method}",
        f"p_n(t) of some states by method {method} (markers), {_beside(reference)}.{view.note}",
        partial(
            comparison.against_reference,
            series,
            distribution.PROBABILITY,
            reference,
            title,
            x,
            names,
        ),
    )


def _error_map(
    view: View, method: str, rows: pd.DataFrame, reference: str, title: str
) -> Iterator[Picture]:
    """Over a few times or states, it is a curve for each."""
    errors = rows.assign(error=rows["reference_error"])
    wrong = method in disagreeing(view.results)
    least = 0 if method in EXPANSIONS else (1 if wrong else _RESOLVED) * errors["error"].max()
    if (errors["abs_error"] > least).any():
        yield Picture(
            f"error_map_{method}",
            f"The error of method {method} against {reference}, over time and state. What is left"
            f" blank is {UNCHECKED}.{view.note}",
            partial(comparison.absolute_errors, errors, title, view.results.names),
        )


def errors(results: Results, methods: list[str], always: bool) -> Iterator[Picture]:
    """Over the sweep; unless `always`, only of methods whose error shows above the reference's."""
    layers, study = {}, results.study
    for method in methods:
        label, rows = _largest_errors(results, method)
        if always or (study.cases > 2 and (rows["value"] > rows["error"]).any()):
            layers[method] = {label: without_noise(rows, "value")}
    axis = own_label(results, ERROR) or (ERROR.words if study.is_network else _OF_ONE)
    name = "sweep_error" if results.swept else "value_error"
    words = f"The largest error over all times and states; a case that is {UNCHECKED} has none"
    if len(layers) > 1 and len(results.swept) <= 1 and len(layers) <= MOST_SERIES:
        merged = {label: rows for layer in layers.values() for label, rows in layer.items()}
        yield over_cases(results, merged, name, axis, words)
        return
    for method, layer in layers.items():
        ((label, rows),) = layer.items()
        own = f"{name}_{method}" if len(layers) > 1 else name
        yield over_cases(results, {"": rows}, own, axis, words, label)


def digits(results: Results) -> Picture:
    layers = {}
    for method in list(results.study.methods)[:MOST_SERIES]:
        label, rows = _largest_errors(results, method)
        most = (rows["value"] + rows["error"]).clip(ROUNDING, 1)
        layers[label] = rows.assign(value=np.abs(np.log10(most)), error=0.0)
    words = (
        "The decimal places of p_n that are right at all times and states, as far as the reference"
        f" can show; a case that is {UNCHECKED} has none"
    )
    name = "sweep_digits" if results.swept else "value_digits"
    label = own_label(results, DIGITS) or f"{DIGITS.words}, up to {-np.log10(ROUNDING):.0f}"
    return over_cases(results, layers, name, label, words)


def _largest_errors(results: Results, method: str) -> tuple[str, pd.DataFrame]:
    """The method with its last settings, and a row for each case."""
    study = results.study
    rows = results.accuracy.iloc[results.point(method, np.arange(study.cases))]
    last = study.setting_values(method, np.array([study.variants(method) - 1]))
    settings = assignments({name: value for name, (value,) in last.items()})
    label = f"{method} ({settings})" if settings else method
    return label, rows.assign(value=rows["max_abs_error"], error=rows["max_reference_error"])


def ladders(results: Results) -> Iterator[Picture]:
    if results.study.convergence:
        columns = ["method", "axis", "M", "K", "Upsilon", "max_abs_error", "verdict"]
        columns.append("max_reference_error")
        rungs = pd.read_parquet(results.folder / "convergence.parquet", columns=columns)
        rungs = rungs.rename(columns={"max_reference_error": "error"})
        cases = results.study.cases
        title = results.view().title if cases == 1 else f"worst of {cases:,} cases"
        measured = rungs.dropna(subset="max_abs_error")
        for axis, rows in measured.groupby("axis", sort=False):
            on_axis = rungs[rungs["axis"] == axis].groupby("method", sort=False)["verdict"]
            verdicts = dict.fromkeys(results.study.convergence, "") | {
                method: worst_verdict(part.unique()) for method, part in on_axis
            }
            yield Picture(
                f"convergence_{axis}",
                f"The largest error over all times and states against {axis}, with the other"
                " settings at the top of their ladders.",
                partial(convergence.ladder, rows, axis, verdicts, title),
            )


def lowest_modes(results: Results) -> Iterator[Picture]:
    """Of each expansion, in the case that is shown or else in the first that has any."""
    study = results.study
    for method in filter(EXPANSIONS.__contains__, study.methods):
        if problem := _eigenproblem(results, method):
            case, found = problem
            view = results.view(case=case)
            in_states = EXPANSIONS[method].in_number_basis
            title = _title(view, method, pd.Series(found.settings))
            where = "" if in_states else ", in the potential of H"
            yield Picture(
                f"{'eigenvectors' if in_states else 'potential'}_{method}",
                f"The lowest eigenfunctions by method {method}{where}.{view.note}",
                partial(modes.lowest_modes, found, title, results.names),
            )


def _eigenproblem(results: Results, method: str) -> tuple[int, Modes] | None:
    """With its case. Only the shard that holds the case is read."""
    study, wanted = results.study, results.point(method, results.shown, 0)
    start, variants = study.points(method).start, study.variants(method)
    shards = [pair for pair in by_expansion(study).items() if pair[1].method == method]
    holding = [name for name, shard in shards if shard.start <= wanted < shard.stop]
    first = None
    for name in holding or [name for name, _ in shards[:1]]:
        for points, found in read_eigenpairs(study, results.folder / f"eigenpairs/{name}.parquet"):
            cases = [(point - start) // variants for point in points]
            if results.shown in cases:
                return results.shown, found
            first = first or (cases[0], found)
    return first
