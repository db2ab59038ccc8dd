"""From the keys of a study to a checked one, and back."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from eigenstep.config.axes import Axis, expanded, length
from eigenstep.config.checks import check_size, check_study, default_start_notes
from eigenstep.config.display import check_labels, shown_steps
from eigenstep.config.families import (
    check_headings,
    dropped_counts,
    family_of,
    located,
    parameter_names,
    warnings_of,
    with_file,
)
from eigenstep.config.models import StudyConfig
from eigenstep.config.quantities import plotted
from eigenstep.config.questions import Questions
from eigenstep.config.schedules import Named
from eigenstep.config.starts import STATIONARY, checked_initial, formulas_in, is_counts
from eigenstep.config.states import checked_grids, checked_states
from eigenstep.config.study import Study
from eigenstep.errors import InputError
from eigenstep.processes.description import Family, hiding_notes
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.formulas.parsing import parse
from eigenstep.solvers.methods import EXPANSIONS
from eigenstep.tables.parameter_table import read_table
from eigenstep.tables.parameters import ParameterTable


class KeyedError(InputError):
    """Its message starts with a key of the study."""


def checked_study(name: str, given: StudyConfig, folder: Path, shard_size: int | None) -> Study:
    """Files are found relative to `folder`."""
    study = _study(name, given, folder, shard_size)
    check_size(study)
    check_study(study)
    if study.passages and study.depends_on_time:
        study = replace(study, questions=replace(study.questions, with_cdf=tuple(study.passages)))
        check_size(study)
    plotted(study)
    check_labels(study)
    return replace(study, shown_steps=shown_steps(study)) if study.show else study


def study_notes(study: Study) -> list[str]:
    used = [*study.family.names, *_asked(study.family, study.questions, study.initial)]
    named = [*study.columns, *study.schedules]
    unused = [f"no rate uses the parameter {key}." for key in named if key not in used]
    return [
        *(study.table.notes if study.table else ()),
        *(f"studies.{study.name}: {note}" for note in (*hiding_notes(used, named), *unused)),
        *(f"warning: studies.{study.name}: {note}" for note in warnings_of(study.family)),
    ]


def start_warnings(study: Study, has_initial: bool) -> list[str]:
    """`has_initial` says whether the study has that key itself."""
    own, starts = study.family.initial, expanded(study.initial)
    if not has_initial:
        return [] if own else default_start_notes(study)
    notes = []
    if study.is_network and (counts := list(filter(is_counts, starts))):
        notes = dropped_counts(own or {}, counts)
    if study.is_network and not own and STATIONARY in starts and default_start_notes(study):
        notes.append(
            "the process has no `initial` of its own, so stationary is the law that it reaches from"
            " all counts at 0, an absorbing state. Give it counts, as for a conserved sum."
        )
    return [f"warning: studies.{study.name}: {note}" for note in notes]


def resolved_study(study: Study) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Its keys with every default filled in, and its files by relative path."""
    process, files = with_file(study.fixed_process, study.family, f"inputs/sbml/{study.name}")
    process["parameters"] = study.parameters | process.get("parameters", {})
    entry = {"description": study.description, "process": process}
    if study.table:
        path = f"inputs/{study.name}.{'xlsx' if 'sheet' in study.table.options else 'csv'}"
        # Always a mapping: `verify` knows an archive of the first release by its bare path.
        entry["table"] = {"path": path} | study.table.options
        files[path] = study.table.raw
    written = study.questions.written | {"states": study.written_grids or study.states}
    for key in StudyConfig.model_fields:
        if key not in entry and (value := written.get(key, getattr(study, key))) not in (
            None,
            {},
            [],
        ):
            entry[key] = value
    return entry, files


def _study(name: str, given: StudyConfig, folder: Path, shard_size: int | None) -> Study:
    try:
        family = family_of(given.process.form_keys, folder)
    except InputError as error:
        raise KeyedError(f"process.{error}") from None
    species, is_network = family.species, len(family.species) > 1
    try:
        initial = _initial(given, family)
        states = [] if is_network else checked_states(given.states, species[0])
        grids = checked_grids(given.states, species) if is_network else []
    except InputError as error:
        raise KeyedError(str(error)) from None
    parameters = parameter_names(family, given.process.parameters)
    questions = Questions.of(given.observables, given.passages)
    table = _table(given, folder, family, parameters, initial, _asked(family, questions, initial))
    tabled = table.numbers if table else {}
    # A model's defaults are columns; of the many parameters of a file, only those that are set.
    if "model" in family.given:
        values = {key: float(x) for key, x in (family.defaults or {}).items()} | parameters
        parameters = {key: values[key] for key in family.names if key in values}
    parameters = {key: axis for key, axis in parameters.items() if key not in tabled}
    schedules = {key: x for key, x in parameters.items() if isinstance(x, Schedule)}
    named = {key: x.schedules for key, x in parameters.items() if isinstance(x, Named)}
    return Study(
        name=name,
        description=given.description,
        family=family,
        parameters={
            key: list(named[key]) if key in named else axis
            for key, axis in parameters.items()
            if key not in schedules
        },
        schedules=schedules,
        table=table,
        initial=initial,
        times=given.times,
        states=states,
        methods=given.methods,
        convergence={
            method: _ladder(method, axes, given) for method, axes in given.convergence.items()
        },
        questions=questions,
        plot=given.plot,
        shard_size=given.shard_size or shard_size,
        named_schedules=named,
        written_grids=grids,
        labels=given.labels,
        show=given.show,
    )


def _initial(given: StudyConfig, family: Family) -> Axis:
    if "initial" in given.model_fields_set:
        return checked_initial(given.initial, family.species)
    return checked_initial(dict(family.initial or dict.fromkeys(family.species, 0)), family.species)


def _asked(family: Family, questions: Questions, initial: Axis) -> list[str]:
    """The parameters that the questions and the starts name."""
    names = [name for text in formulas_in(initial) for name in parse(text, "initial").names]
    species = family.species if len(family.species) > 1 else ()
    return [name for name in (*questions.parameters, *names) if name not in species]


def _table(
    given: StudyConfig,
    folder: Path,
    family: Family,
    parameters: dict[str, Any],
    initial: Axis,
    asked: list[str],
) -> ParameterTable | None:
    if given.table is None:
        return None
    # A table may give a parameter that only a question uses, unless a model names them all.
    asked = [key for key in asked if family.defaults is None and key not in family.names]
    known = list(dict.fromkeys([*family.names, *parameters, *asked]))
    table = read_table(
        located(given.table.path, folder),
        known,
        optional=[key for key in (*family.built_in, *asked) if key not in parameters],
        **given.table.model_dump(exclude={"path"}),
    )
    check_headings(family, table.labels)
    for column in table.numbers:
        axis = initial if column == "initial" else parameters.get(column, 0)
        is_schedule = isinstance(axis, Schedule | Named)
        if is_schedule or length(axis) > 1:
            raise InputError(
                f"{column} is {'a schedule' if is_schedule else 'swept'} in the config and is also"
                f" a column of {given.table.path}. Keep one."
            )
    return table


def _ladder(method: str, axes: dict[str, Any], given: StudyConfig) -> dict[str, Any]:
    """A setting that the ladders leave out takes its last value under `methods`."""
    if method not in EXPANSIONS or "tol" in axes:
        raise InputError(
            f"convergence.{method}: ladders run over M, K and Upsilon of"
            f" {' or '.join(EXPANSIONS)} only."
        )
    if all(len(set(expanded(axis))) == 1 for axis in axes.values()):
        raise InputError(
            f"convergence.{method}: there is no ladder. Give M, K or Upsilon a list of values."
        )
    filled = {key: expanded(axis)[-1] for key, axis in given.methods.get(method, {}).items()} | axes
    needed = EXPANSIONS[method].shaping(linear=False)  # `check_study` asks for the rest
    if missing := [key for key in needed if key not in filled]:
        raise InputError(
            f"convergence.{method}: give a value or a ladder for {', '.join(missing)}."
        )
    return {key: filled[key] for key in EXPANSIONS[method].shaping(linear=True) if key in filled}
