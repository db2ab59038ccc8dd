"""A study's figures. Their number is bounded however many points the study has."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from eigenstep.analysis.convergence import worst_verdict
from eigenstep.config.checks import stays_at_zero
from eigenstep.plots import comparison, convergence, distribution, modes, sweep
from eigenstep.plots.diagram import diagram
from eigenstep.plots.style import MOST_SERIES, assignments
from eigenstep.solvers.methods import EXPANSIONS
from eigenstep.solvers.question import EPSILON
from eigenstep.stages.eigenpairs import read_eigenpairs
from eigenstep.stages.gallery.checks import UNCHECKED
from eigenstep.stages.gallery.results import Picture, Results
from eigenstep.stages.gallery.stored import spread

_ERROR = "largest absolute error of $p_n(t)$"
_FEW_STATES = 2  # up to this many, each state gets its own figures, as in the paper
_MOST_SWEEPS = 2
_VALUE = "plotted value"  # a column name that no parameter can have


def _diagram(results: Results) -> Iterator[Picture]:
    family = results.study.family
    steps = {step for each in family.rates for step in each}
    figure = diagram(str(family), steps, bursts=family.form.bursts(family.given) is not None)
    yield Picture("diagram", "The jumps of the process, and their rates.", figure)


def _comparisons(results: Results) -> Iterator[Picture]:
    """Each method beside the one that checked it, in the first case."""
    for method in results.study.methods:
        variants = spread(range(results.study.variants(method)), MOST_SERIES)
        points = [results.point(method, 0, variant) for variant in variants]
        settings = pd.DataFrame(
            results.study.setting_values(method, np.array(variants)), index=points
        )
        rows = results.probabilities(points, results.states, results.times)
        reference = results.checkers(points)
        if method in EXPANSIONS and reference:
            rows = rows.drop(columns="error")  # how far a truncated sum is off is the very subject
        if len(results.states) <= _FEW_STATES:
            yield from _each_state(results, method, settings, rows, reference)
        else:
            title = _title(results, method, settings.iloc[-1])
            yield from _all_states(method, rows[rows["point"] == points[-1]], reference, title)


def _beside(reference: str) -> str:
    return f"and by method {reference} (black) where it ran" if reference else UNCHECKED


def _title(results: Results, method: str, settings: pd.Series) -> str:
    return f"{method}: " + ", ".join(
        filter(None, [results.slice()[1], assignments(settings.to_dict())])
    )


def _each_state(
    results: Results, method: str, settings: pd.DataFrame, rows: pd.DataFrame, reference: str
) -> Iterator[Picture]:
    """The paper's layout: the values and their relative errors, with a series for each setting."""
    varying = [name for name in settings if settings[name].nunique() > 1]
    title = _title(results, method, settings.drop(columns=varying).iloc[0])
    for n, state in rows.groupby("n"):
        series = {
            assignments(settings.loc[point, varying].to_dict()) or method: part
            for point, part in state.groupby("point")
        }
        what, symbol = f"p_{n}(t) by method {method}", f"$p_{{{n}}}(t)$"
        figure = comparison.against_reference(series, f"probability {symbol}", reference, title)
        yield Picture(f"p{n}_{method}", f"{what} (markers), {_beside(reference)}.", figure)
        if state["rel_error"].notna().any() and (state["abs_error"] > 0).any():
            relative = {
                label: part.assign(error=part["reference_error"] / part["p_reference"])
                for label, part in series.items()
            }
            figure = comparison.relative_errors(relative, symbol, title)
            yield Picture(f"p{n}_{method}_relative_error", f"The relative error of {what}.", figure)


def _all_states(method: str, rows: pd.DataFrame, reference: str, title: str) -> Iterator[Picture]:
    # States of like size share a scale; one that holds most of the probability would flatten them.
    peaks = rows["p_reference"].fillna(rows["p"]).groupby(rows["n"]).max()
    modest = peaks[peaks < 0.5]
    alike = modest.index[modest >= modest.max() / 10]
    shown = spread(
        alike if len(peaks) > MOST_SERIES and len(alike) > 1 else peaks.index, MOST_SERIES
    )
    series = {f"$n$ = {n}": rows[rows["n"] == n] for n in shown}
    x = "t"
    if rows["t"].nunique() == 1:
        series, x = {f"$t$ = {rows['t'].iloc[0]:.6g}": rows}, "n"
    figure = comparison.against_reference(series, distribution.PROBABILITY, reference, title, x)
    caption = f"p_n(t) of some states by method {method} (markers), {_beside(reference)}."
    yield Picture(f"probabilities_{method}", caption, figure)
    if rows["t"].nunique() > 1 and (rows["abs_error"] > rows["reference_error"]).any():
        errors = rows.assign(error=rows["reference_error"])
        # The scale ends where the reference stops resolving: at a difference plus its own error.
        floor = max(2 * errors["error"].max(), EPSILON)
        figure = distribution.time_state_map(errors, "abs_error", "absolute error", floor, title)
        caption = (
            f"The error of method {method} against {reference}, over time and state: trust it where"
            " the map is dark. White is not checked."
        )
        yield Picture(f"error_map_{method}", caption, figure)


def _distribution(results: Results) -> Iterator[Picture]:
    if len(results.states) > MOST_SERIES:
        rows = results.best([results.any_point(0)], results.states, results.times)
        if rows["p"].notna().any():
            figure = distribution.overview(rows, results.slice()[1])
            yield Picture("distribution", "The distribution p_n(t) over time.", figure)


def _moments(results: Results) -> Iterator[Picture]:
    series = results.example_series(
        lambda points: results.rows("moments", points, ["mean", "variance"], t=results.times)
    )
    caption = "The mean of n (curve), with one standard deviation on either side (band)."
    yield Picture("mean", caption, distribution.mean_and_spread(series, results.examples[1]))


def _lowest_state(results: Results) -> Iterator[Picture]:
    """The survival probability where state 0 absorbs; otherwise the lowest state of a sweep."""
    (cases, title), n = results.examples, results.states[0]
    series = results.example_series(lambda points: results.best(points, [n], results.times))
    if n == 0 and all(map(stays_at_zero, filter(None, map(results.process, cases.values())))):
        series = {
            label: rows.assign(survival=1 - rows["p"], error=rows["error"] + EPSILON)
            for label, rows in series.items()
        }
        decades = any(0 < 10 * t <= results.times[-1] for t in results.times)
        figure = distribution.curves(
            series, "survival", "survival probability $1 - p_0(t)$", title, log_time=decades
        )
        yield Picture("survival", "The probability that the process has not yet died out.", figure)
    elif len(cases) > 1:
        figure = distribution.curves(series, "p", f"probability $p_{{{n}}}(t)$", title)
        yield Picture("sweep_curves", f"p_{n}(t) at some points of the sweep.", figure)


def _sweeps(results: Results) -> Iterator[Picture]:
    numeric = [name for name in results.swept if pd.api.types.is_numeric_dtype(results.cases[name])]
    swept, n = numeric[:_MOST_SWEEPS], results.states[0]
    t = results.times[len(results.times) // 2]
    label = f"probability $p_{{{n}}}$ at $t$ = {t:.4g}"

    def probability(cases: pd.DataFrame) -> pd.DataFrame:
        rows = results.best(results.any_point(cases.index), [n], [t])
        return cases.assign(**{_VALUE: rows["p"].to_numpy()}, error=rows["error"].to_numpy())

    def error(cases: pd.DataFrame, method: str) -> pd.DataFrame:
        columns = ["max_abs_error", "max_reference_error"]
        rows = results.rows("accuracy", results.point(method, cases.index), columns)
        measured, noise = rows[columns].to_numpy().T
        return cases.assign(**{_VALUE: measured}, error=noise)

    for x in swept:
        cases, title = results.slice(x)
        joined = (cases.nunique() > 1).sum() == 1
        figure = sweep.along(
            {"": probability(cases)}, x, _VALUE, label, title, log=False, joined=joined
        )
        yield Picture(f"sweep_{x}", f"p_{n} at t = {t:.4g}, against {x}.", figure)
        series = {method: error(cases, method) for method in results.study.methods}
        if series := {name: rows for name, rows in series.items() if (rows[_VALUE] > 0).any()}:
            figure = sweep.along(series, x, _VALUE, _ERROR, title, log=True, joined=joined)
            yield Picture(f"sweep_error_{x}", f"Each method's largest error, against {x}.", figure)
    if len(swept) == 2:
        (cases, title), (x, y) = results.slice(*swept), swept
        figure = sweep.across(probability(cases), x, y, _VALUE, label, title)
        yield Picture("sweep_map", f"p_{n} at t = {t:.4g}, over {x} and {y}.", figure)
        for method in results.study.methods:
            if ((rows := error(cases, method))[_VALUE] > rows["error"]).any():
                figure = sweep.across(
                    rows, x, y, _VALUE, f"largest error of {method}", title, log=True
                )
                yield Picture(
                    f"sweep_map_error_{method}",
                    f"The largest error of method {method} over {x} and {y}; white where it gave no"
                    f" value, or is {UNCHECKED}.",
                    figure,
                )


def _ladders(results: Results) -> Iterator[Picture]:
    if results.study.convergence:
        columns = ["method", "axis", "M", "K", "Upsilon", "max_abs_error", "verdict"]
        columns.append("max_reference_error")
        rungs = pd.read_parquet(results.folder / "convergence.parquet", columns=columns)
        rungs = rungs.rename(columns={"max_reference_error": "error"})
        title = (
            results.slice()[1]
            if results.study.cases == 1
            else f"worst of {results.study.cases:,} cases"
        )
        for axis, rows in rungs.dropna(subset="max_abs_error").groupby("axis"):
            on_axis = rungs[rungs["axis"] == axis].groupby("method", sort=False)["verdict"]
            verdicts = dict.fromkeys(results.study.convergence, "") | {
                method: worst_verdict(part.unique()) for method, part in on_axis
            }
            figure = convergence.ladder(rows, axis, verdicts, title)
            yield Picture(
                f"convergence_{axis}",
                f"The largest error over all times and states against {axis}, with the other"
                " settings at the top of their ladders.",
                figure,
            )


def _modes(results: Results) -> Iterator[Picture]:
    for method in results.study.methods:
        if method in EXPANSIONS:
            for _, found in read_eigenpairs(
                results.study, results.folder / f"eigenpairs/{method}-000.parquet"
            ):
                title = assignments({**found.process.parameters, **found.settings})
                name, where = (
                    ("eigenvectors", "")
                    if EXPANSIONS[method].in_number_basis
                    else ("potential", ", in the potential of H")
                )
                yield Picture(
                    f"{name}_{method}",
                    f"The lowest eigenfunctions by method {method}{where}.",
                    modes.lowest_modes(found, title),
                )
                break


MAKERS: tuple[Callable[[Results], Iterator[Picture]], ...] = (
    _diagram,
    _comparisons,
    _distribution,
    _moments,
    _lowest_state,
    _sweeps,
    _ladders,
    _modes,
)
