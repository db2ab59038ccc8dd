"""What a study is checked for before any job starts."""

import contextlib
import itertools
from collections.abc import Iterator

import numpy as np

from eigenstep import limits
from eigenstep.config.axes import Axis, expanded, length
from eigenstep.config.starts import STATIONARY
from eigenstep.config.study import Study, Values
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import distribution
from eigenstep.processes.networks.network import Network
from eigenstep.processes.networks.reach import never_moves
from eigenstep.processes.process import Process
from eigenstep.processes.reach import stays_at_zero
from eigenstep.solvers.methods import EXPANSIONS, METHODS, NETWORK_METHODS

_TRIALS = 3  # cases of the sample, on which a method may spend a second to see its limit coming


def check_study(study: Study) -> None:
    if study.is_network:
        _check_network(study)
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
    top_state = max(expanded(study.states), default=0)
    for case, parameters, initial in study.sampled_cases():
        try:
            process, start = study.posed(parameters, initial)
            if isinstance(process, Network):
                _ = start == STATIONARY or process.starting_from(start)
            elif start != STATIONARY:  # that law is too costly to find here
                for name, settings in distinct.values():
                    METHODS[name].check(process, distribution(start), top_state, settings)
            study.questions.check(process, length(study.times))
        except InputError as error:
            raise InputError(f"{_where(study, case, parameters)}{error}") from None


def check_limits(study: Study) -> Iterator[str]:
    """For a checked study. Refuses a method that its limits would leave with nothing but NaN.

    If it has answers for some of its points, the result is a warning about the others.
    """
    sample = [case for case in study.sampled_cases() if case[2] != STATIONARY]
    if study.is_network or not sample:
        return
    asked = study.layout()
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
                    question = asked.question(study.process_of_one(parameters), initial)
                    method.foresee(question, settings)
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


def linearities(study: Study) -> set[bool]:
    """Whether each process of the sample is linear. The sample holds the ends of every axis."""
    return {each.is_linear for each in study.traits}


def default_start_notes(study: Study) -> list[str]:
    """For a checked study that leaves out `initial`: a warning if it cannot leave state 0."""
    if study.table and "initial" in study.table.numbers:
        return []
    stuck = [
        (case, parameters, _stays_at_zero(study.process(parameters)))
        for case, parameters, _ in study.sampled_cases()
    ]
    places = [_where(study, case, parameters) for case, parameters, stays in stuck if stays]
    zero = f"{{{study.species[0]}: 0}}" if study.is_network else "0"
    return [
        f"warning: studies.{study.name}: {where if len(places) < len(stuck) else ''}`initial` is"
        " left out, so the process starts at 0, an absorbing state, and stays there. Set `initial`;"
        f" `initial: {zero}` ends this warning."
        for where in places[:1]
    ]


def _stays_at_zero(process: Process | Network) -> bool:
    return never_moves(process) if isinstance(process, Network) else stays_at_zero(process)


def _check_network(study: Study) -> None:
    for name in (name for name in study.methods if name not in NETWORK_METHODS):
        raise InputError(
            f"methods: {name} takes one species, and this network has {len(study.species)}. Use"
            f" {', '.join(NETWORK_METHODS[:-1])} or {NETWORK_METHODS[-1]}."
        )
    if study.convergence:
        raise InputError("convergence: the expansions take one species. Leave this key out.")
    if study.table and "initial" in study.table.numbers:
        raise InputError(
            "table: the column initial is for one species. Name the column after a parameter, like"
            f" n0, and write initial: {{{study.species[0]}: n0}}."
        )


def check_size(study: Study) -> None:
    per_point = length(study.times) * study.cells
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
        (study.size * length(study.times) * len(study.with_cdf), limits.ROWS, "rows of cdfs"),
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


def _where(study: Study, case: int, parameters: Values) -> str:
    if study.cases == 1 and not study.table:
        return ""
    line = (
        f" (table line {study.table.lines[case * study.shape[0] // study.cases]})"
        if study.table
        else ""
    )
    values = ", ".join(
        f"{name} = {x if isinstance(x, str) else format(x, 'g')}" for name, x in parameters.items()
    )
    return f"at {values or 'one point'}{line}: "
