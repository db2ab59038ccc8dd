"""What a study is checked for before any job starts."""

import contextlib
import functools
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from eigenstep import limits
from eigenstep.config.axes import Axis, expanded, length
from eigenstep.config.quantities import plotted
from eigenstep.config.study import Study
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Initial, Integers, distribution
from eigenstep.processes.reach import stays_at_zero
from eigenstep.solvers.methods import EXPANSIONS, METHODS

_SAMPLE = 200  # cases; a bad case outside the sample becomes NaN with its reason
_TRIALS = 3  # of those, on which a method may spend a second to see its limit coming


def check_study(study: Study) -> None:
    _check_size(study)
    plotted(study)
    columns = [*study.columns.values(), *study.label_columns.values()]
    if len(set(columns)) < len(columns):
        raise InputError(
            f"two parameters or labels would share the column {max(columns, key=columns.count)}."
            " Rename one."
        )
    uses = [
        (name, s)
        for name, axes in study.methods.items()
        for s in _extremes(f"methods.{name}", name, axes)
    ]
    for name, axes in study.convergence.items():
        missing = [key for key in EXPANSIONS[name].shaping(linear=True) if key not in axes]
        if missing and linearities(study) == {True}:
            raise InputError(
                f"convergence.{name}: give a value or a ladder for {', '.join(missing)}."
            )
        for rungs in study.ladders(name).values():
            for end in (min, max):
                uses += [
                    (name, s)
                    for s in _extremes(
                        f"convergence.{name}", name, end(rungs, key=lambda r: [*r.values()])
                    )
                ]
    distinct = {(name, *settings.items()): (name, settings) for name, settings in uses}
    top_state = max(expanded(study.states))
    for case, parameters, initial in _sampled_cases(study):
        try:
            process = study.process(parameters)
            for name, settings in distinct.values():
                METHODS[name].check(process, distribution(initial), top_state, settings)
            study.questions.check(process, length(study.times))
        except InputError as error:
            raise InputError(f"{_where(study, case, parameters)}{error}") from None


def check_limits(study: Study) -> Iterator[str]:
    """For a checked study. Refuses a method that its limits would leave with nothing but NaN.

    If it has answers for some of its points, the result is a warning about the others.
    """
    asked, sample = study.layout(), list(_sampled_cases(study))
    tried = np.unique(np.linspace(0, len(sample) - 1, _TRIALS).round().astype(int))
    for name, axes in study.methods.items():
        method, faults, some_fit = METHODS[name], [], False
        cases = [sample[index] for index in tried] if method.foresees_by_trial else sample
        for (case, parameters, initial), settings in itertools.product(
            cases, _extremes(name, name, axes)
        ):
            try:
                # A failure of accuracy is the point's own, and becomes its reason.
                with contextlib.suppress(AccuracyError):
                    method.foresee(asked.question(study.process(parameters), initial), settings)
                some_fit = True
            except InputError as error:
                faults.append(f"methods.{name}: {_where(study, case, parameters)}{error}")
            if faults and some_fit:
                yield f"warning: studies.{study.name}: {faults[0]} Such points will hold NaN."
                break
        if not some_fit:
            raise InputError(faults[0])


def has_fixed_eigenpairs(study: Study, name: str) -> bool:
    """Whether a method's settings fix the eigenpairs of every case, whatever is asked of them."""
    method, axes = METHODS[name], study.methods[name]
    if method.is_fixed(axes, linear=True):
        return True
    return method.is_fixed(axes, linear=False) and True not in linearities(study)


@functools.lru_cache(maxsize=limits.STUDIES)
def linearities(study: Study) -> set[bool]:
    """Whether each process of the sample is linear. The sample holds the ends of every axis."""
    found = set()
    for _, parameters, _ in _sampled_cases(study):
        with contextlib.suppress(InputError):  # `check_study` says where
            found.add(study.process(parameters).linear is not None)
    return found


def default_start_notes(study: Study) -> list[str]:
    """For a checked study that leaves out `initial`: a warning if it cannot leave state 0."""
    if study.table and "initial" in study.table.numbers:
        return []
    stuck = [
        (case, parameters, stays_at_zero(study.process(parameters)))
        for case, parameters, _ in _sampled_cases(study)
    ]
    places = [_where(study, case, parameters) for case, parameters, stays in stuck if stays]
    return [
        f"warning: studies.{study.name}: {where if len(places) < len(stuck) else ''}`initial` is"
        " left out, so the process starts at 0, an absorbing state, and stays there. Set `initial`;"
        " `initial: 0` ends this warning."
        for where in places[:1]
    ]


def _sampled_cases(study: Study) -> Iterator[tuple[int, dict[str, float], Initial]]:
    cases = _sample(study)
    values = study.case_values(cases)
    for index, case in enumerate(cases.tolist()):
        yield case, *study.case({column: entries[index] for column, entries in values.items()})


def _check_size(study: Study) -> None:
    per_point = length(study.times) * length(study.states)
    rungs = sum(length(axis) for axes in study.convergence.values() for axis in axes.values())
    for count, limit, what in (
        (study.size, limits.POINTS, "points"),
        (study.cases * rungs, limits.POINTS, "rungs of ladders"),
        (per_point, limits.ROWS_PER_POINT, "times by states"),
        (study.size * per_point, limits.ROWS, "rows"),
        (
            study.size * length(study.times) * len(study.observables),
            limits.ROWS,
            "rows of observables",
        ),
    ):
        if count > limit:
            raise InputError(
                f"the grid has {count:,} {what}, past the limit of {limit:,}. Shorten an axis, or"
                " split the study."
            )


def _extremes(key: str, method: str, axes: dict[str, Axis]) -> list[dict[str, float]]:
    """The corners of the settings, checked. Every constraint on them is monotone."""
    ends = [sorted({min(values), max(values)}) for values in map(expanded, axes.values())]
    try:
        return [
            METHODS[method].checked(dict(zip(axes, corner, strict=True)))
            for corner in itertools.product(*ends)
        ]
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _sample(study: Study) -> Integers:
    """Every case of a small study.

    Of a large one: an even spread, and each axis at its extremes.
    """
    if study.cases <= _SAMPLE:
        return np.arange(study.cases)

    def extremes(*columns: list[Any]) -> list[int]:
        return sorted(
            {int(find(column)) for column in columns for find in (np.argmin, np.argmax)} | {0}
        )

    starts = [max(value) if isinstance(value, dict) else value for value in expanded(study.initial)]
    rows = extremes(*study.table.numbers.values()) if study.table else [0]
    ends = [
        rows,
        *(extremes(expanded(axis)) for axis in study.parameters.values()),
        extremes(starts),
    ]
    strides = np.cumprod((1, *study.shape[:0:-1]))[::-1]
    corners = [
        int(np.dot(corner, strides))
        for corner in itertools.islice(itertools.product(*ends), _SAMPLE // 2)
    ]
    edges = [
        index * int(stride)
        for indices, stride in zip(ends, strides, strict=True)
        for index in indices
    ]
    return np.unique([*corners, *edges, *np.linspace(0, study.cases - 1, _SAMPLE // 2).astype(int)])


def _where(study: Study, case: int, parameters: dict[str, float]) -> str:
    if study.cases == 1 and not study.table:
        return ""
    line = (
        f" (table line {study.table.lines[case * study.shape[0] // study.cases]})"
        if study.table
        else ""
    )
    values = ", ".join(f"{name} = {value:g}" for name, value in parameters.items())
    return f"at {values or 'one point'}{line}: "
