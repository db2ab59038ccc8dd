"""The pydantic models of a config.

`python -m eigenstep.config.models` prints their JSON schema.
"""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    WithJsonSchema,
    create_model,
    field_validator,
    model_validator,
)

from eigenstep import limits
from eigenstep.config.axes import checked_axis
from eigenstep.config.display import checked_labels
from eigenstep.config.families import check_keys
from eigenstep.config.quantities import checked_plot
from eigenstep.config.questions import checked_observables, checked_passages, refuse_cut_formulas
from eigenstep.config.schedules import checked_parameter
from eigenstep.config.starts import fit_initial
from eigenstep.errors import InputError
from eigenstep.inputs import (
    integer,
    matching,
    nonnegative,
    number,
    shown,
    with_known_keys,
)
from eigenstep.processes.catalogue import DESCRIPTIONS, model_name
from eigenstep.processes.forms import KEYS
from eigenstep.solvers.methods import EXPANSIONS, METHODS

_NUMBER = {"type": ["number", "string"]}
_RANGE = {
    "type": "object",
    "properties": (
        dict.fromkeys(("start", "stop", "count", "step"), _NUMBER)
        | {"scale": {"enum": ["linear", "log"]}}
    ),
    "required": ["start", "stop"],
    "additionalProperties": False,
}
_AXIS = {"anyOf": [_NUMBER, {"type": "array", "items": _NUMBER, "minItems": 1}, _RANGE]}
_MAPPING = {"type": "object", "additionalProperties": _NUMBER}
_SCHEDULE = {
    "type": "object",
    "properties": {"name": _NUMBER, "schedule": _MAPPING, "period": _NUMBER},
    "required": ["schedule"],
    "additionalProperties": False,
}
_PARAMETER = {"anyOf": [*_AXIS["anyOf"], _SCHEDULE, {"type": "array", "items": _SCHEDULE}]}
_BY_SPECIES = {"type": "object", "additionalProperties": _AXIS}
_COUNTS = {"anyOf": [_NUMBER, _MAPPING]}
_ONE_OR_MORE = {
    "anyOf": [
        *(_NUMBER, _RANGE, _BY_SPECIES),
        {"type": "array", "items": {"anyOf": [_NUMBER, _BY_SPECIES]}, "minItems": 1},
    ]
}
_BOOLEAN = {"type": "boolean"}
_OBSERVABLE = {
    "type": "object",
    "properties": {"formula": _NUMBER, "average": _BOOLEAN},
    "required": ["formula"],
    "additionalProperties": False,
}
_OBSERVABLES = {"type": "object", "additionalProperties": {"anyOf": [_NUMBER, _OBSERVABLE]}}
_ENDS = {
    "type": "array",
    "items": {"type": ["number", "string", "null"]},
    "minItems": 2,
    "maxItems": 2,
}
_STATES = {"anyOf": [_NUMBER, {"type": "array", "items": _NUMBER, "minItems": 1}]}
_TARGET = {"anyOf": [*_STATES["anyOf"], _MAPPING]}
_PASSAGE = {
    "type": "object",
    "properties": {"target": _TARGET, "avoid": _TARGET, "cdf": _BOOLEAN},
    "required": ["target"],
    "additionalProperties": False,
}
_PASSAGES = {"type": "object", "additionalProperties": {"anyOf": [_PASSAGE, *_STATES["anyOf"]]}}
_NAMES = {"type": ["array", "string"], "items": {"type": "string"}}
_LAWS = {"type": ["string", "object"], "additionalProperties": {"type": "string"}}
_NAME = re.compile(r"[^\W_]([\w .-]*[\w-])?")
_DATE = re.compile(r"\d{4}-\d\d?-\d\d?|\d\d?[./-]\d\d?[./-]\d{4}")
_MAY_BE_EMPTY = (
    "description",
    "parameters",
    "convergence",
    "observables",
    "passages",
    "plot",
    "labels",
    "show",
)
_RESERVED = ("readme.md", "archive.zip")


def _methods_schema(names: list[str]) -> dict[str, Any]:
    def closed(properties: dict[str, Any], kind: object) -> dict[str, Any]:
        return {"type": kind, "properties": properties, "additionalProperties": False}

    settings = {
        name: closed(dict.fromkeys(METHODS[name].setting_names, _AXIS), ["object", "null"])
        for name in names
    }
    return {
        "anyOf": [
            closed(settings, "object"),
            {"enum": names},
            {"type": "array", "items": {"enum": names}},
        ]
    }


def _axis(key: str, check: Callable[[object, str], float]) -> BeforeValidator:
    return BeforeValidator(lambda given: checked_axis(given, key, check))


def _mapping(given: object, what: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{shown(given)} is not a mapping. Write {what} as key: value.")
    return given


def _checked_methods(given: object) -> dict[str, dict[str, Any]]:
    if isinstance(given, str | list):  # names alone
        given = dict.fromkeys(map(str, [given] if isinstance(given, str) else given))
    methods = {}
    for name, settings in with_known_keys(
        _mapping(given, "the methods"), METHODS, "method"
    ).items():
        named = METHODS[name].named(_mapping(settings or {}, f"the settings of {name}"))
        methods[name] = {
            setting.name: checked_axis(axis, f"{name}.{setting.name}", setting.read)
            for setting, axis in named.items()
        }
    return methods


def _text_keys(given: object) -> object:
    """Snakemake's own reading of a config makes numbers of steps."""
    return {str(key): value for key, value in given.items()} if isinstance(given, dict) else given


def _formula(given: object) -> object:
    if isinstance(given, list | dict):
        raise InputError(
            f"{shown(given)} is not a formula. To sweep it, name a parameter and list its values."
        )
    return given if given is None or isinstance(given, str) else repr(given)


def _ceilings(given: object) -> object:
    if isinstance(given, Mapping) and not any(str(key) in ("start", "stop") for key in given):
        return {name: _formula(top) for name, top in given.items()}
    return _formula(given)


def _listed(given: object) -> object:
    return [given] if isinstance(given, str) else given


Formula = Annotated[str, BeforeValidator(_formula), WithJsonSchema(_NUMBER)]
ShardSize = Annotated[int, BeforeValidator(lambda given: integer(given, "shard_size", low=1))]
Methods = Annotated[dict[str, dict[str, Any]], BeforeValidator(_checked_methods)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: object) -> dict[str, object]:
        named = with_known_keys(cls._prepared(_mapping(given, "its keys")), cls.model_fields, "key")
        return {
            key: value
            for key, value in named.items()
            if value is not None or key not in _MAY_BE_EMPTY
        }

    @classmethod
    def _prepared(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        return given


def _allow_model_parameters(schema: dict[str, Any]) -> None:
    schema["properties"] |= {
        name: _PARAMETER for model in DESCRIPTIONS.values() for name in model.names
    }


_KINDS: dict[str, Any] = {
    "name": Annotated[str, BeforeValidator(str)],
    "formula": Formula,
    "formulas": Annotated[dict[str, Formula], BeforeValidator(_text_keys)],
}
_FIELDS: dict[str, Any] = {key.name: (_KINDS[key.kind] | None, None) for key in KEYS}
_FIELDS |= {
    "max_state": (Annotated[Any, BeforeValidator(_ceilings), WithJsonSchema(_COUNTS)], None),
    "sbml": (str | None, None),
    "constant": (
        Annotated[list[str] | None, BeforeValidator(_listed), WithJsonSchema(_NAMES)],
        None,
    ),
    "initial": (Annotated[Any, WithJsonSchema(_COUNTS)], None),
}
_ProcessKeys: Any = create_model("ProcessKeys", __base__=_Strict, **_FIELDS)


class ProcessConfig(_ProcessKeys):  # type: ignore[misc]
    """A process in one of its forms, and its parameters."""

    model_config = ConfigDict(json_schema_extra=_allow_model_parameters)

    parameters: dict[str, Annotated[Any, WithJsonSchema(_PARAMETER)]] = Field({})

    @classmethod
    def _prepared(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """A model's parameters may stand beside its name."""
        refuse_cut_formulas(given)
        keys = {matching(key, cls.model_fields): key for key in given}
        if "model" not in keys:
            return given
        name = model_name(given[keys["model"]])
        inline = {key: value for key, value in given.items() if not matching(key, cls.model_fields)}
        nested = (
            _mapping(given[keys["parameters"]] or {}, "the parameters")
            if "parameters" in keys
            else {}
        )
        if twice := inline.keys() & nested.keys():
            raise InputError(f"duplicate parameter {shown(min(twice))}. Keep one.")
        named = with_known_keys({**nested, **inline}, DESCRIPTIONS[name].names, f"{name} parameter")
        rest = {
            key: value
            for key, value in given.items()
            if key not in inline and key != keys.get("parameters")
        }
        return rest | {
            "parameters": {key: checked_parameter(axis, key) for key, axis in named.items()}
        }

    @field_validator("parameters")
    @classmethod
    def _axes(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {name: checked_parameter(axis, name) for name, axis in given.items()}

    @model_validator(mode="after")
    def _one_kind(self) -> "ProcessConfig":
        check_keys(self.form_keys)
        return self

    @property
    def form_keys(self) -> dict[str, Any]:
        keys: dict[str, Any] = self.model_dump(exclude={"parameters"}, exclude_none=True)
        return keys


def _text(given: object) -> object:
    """A sheet may be called 2024, and an encoding 1250."""
    return str(given) if isinstance(given, int) else given


def _table(given: object) -> object:
    if isinstance(given, list):
        raise InputError(
            f"{shown(given)} is not a table. Give one path, or {{path: sites.xlsx, sheet: May}}."
        )
    return {"path": given} if isinstance(given, str) else given


class _FileConfig(_Strict):
    path: str
    encoding: Annotated[str, BeforeValidator(_text), WithJsonSchema(_NUMBER)] | None = None
    sheet: Annotated[str, BeforeValidator(_text), WithJsonSchema(_NUMBER)] | None = None


class TableConfig(_FileConfig):
    """A table's file, and how to read it."""

    verbatim: bool = False


class StudyConfig(_Strict):
    """One process, swept over its axes and solved by each method."""

    description: str = Field("", max_length=10_000)
    process: ProcessConfig
    table: Annotated[
        TableConfig | None, BeforeValidator(_table, json_schema_input_type=str | TableConfig | None)
    ] = None
    # `initial` and `states` are checked once the species are known.
    initial: Annotated[Any, WithJsonSchema(_ONE_OR_MORE)] = 0
    times: Annotated[Any, _axis("times", nonnegative), WithJsonSchema(_AXIS)]
    states: Annotated[Any, WithJsonSchema(_ONE_OR_MORE)]
    methods: Annotated[Methods, WithJsonSchema(_methods_schema(list(METHODS)))] = Field(
        {"auto": {}}, min_length=1
    )
    convergence: Annotated[
        Methods,
        WithJsonSchema(_methods_schema(list(EXPANSIONS))),
    ] = {}
    observables: Annotated[
        Any, BeforeValidator(checked_observables), WithJsonSchema(_OBSERVABLES)
    ] = {}
    passages: Annotated[Any, BeforeValidator(checked_passages), WithJsonSchema(_PASSAGES)] = {}
    plot: Annotated[Any, BeforeValidator(checked_plot), WithJsonSchema(_NAMES)] = []
    labels: Annotated[Any, BeforeValidator(checked_labels), WithJsonSchema(_MAPPING)] = {}
    show: dict[str, Annotated[Any, WithJsonSchema(_COUNTS)]] = {}
    shard_size: ShardSize | None = None


_HEADING = {"type": ["string", "integer"]}
_HEADINGS = {"anyOf": [_HEADING, {"type": "array", "items": _HEADING}, {"type": "null"}]}


def _headings(given: object) -> object:
    """A heading may be a number, and so is a position."""
    each = [_text(x) for x in given] if isinstance(given, list) else [_text(given)]
    if given is not None and not all(isinstance(x, str) for x in each):
        raise InputError(
            f"{shown(given)} is not a heading. Give one in quotes, a list of them, or null."
        )
    return each if isinstance(given, list) else each[0]


class DataConfig(_FileConfig):
    """A file of counts, and how to read it."""

    columns: (
        dict[str, Annotated[Any, BeforeValidator(_headings), WithJsonSchema(_HEADINGS)]] | None
    ) = None
    wide: Annotated[str, WithJsonSchema({"enum": ["series", "times"]})] | None = None
    time_unit: str | None = None


def _laws(given: object) -> object:
    if isinstance(given, Mapping):
        refuse_cut_formulas(given)
        return {str(column): law for column, law in given.items()}
    return given


FitInitial = Annotated[Any, BeforeValidator(fit_initial), WithJsonSchema(_COUNTS)]


class ModelConfig(_Strict):
    """A process, how it is observed and started, and the parameters to fit from their values."""

    process: ProcessConfig
    free: Annotated[Any, WithJsonSchema(_NAMES)]
    bounds: Annotated[Any, WithJsonSchema({"type": "object", "additionalProperties": _ENDS})] = None
    observe: Annotated[Any, BeforeValidator(_laws), WithJsonSchema(_LAWS)] = None
    parameters: dict[str, Annotated[Any, WithJsonSchema(_NUMBER)]] = Field({})
    initial: FitInitial = None
    t0: Annotated[Any, WithJsonSchema(_NUMBER)] = None
    derived: dict[str, Annotated[str, BeforeValidator(_text)]] = Field(
        {}, max_length=limits.DERIVED
    )

    @classmethod
    def _prepared(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        refuse_cut_formulas(given)
        return given


def _forecast(given: object) -> object:
    try:
        return checked_axis(given, "forecast", number)
    except InputError:
        if not (date := _DATE.search(json.dumps(given, default=str, skipkeys=True))):
            raise
    raise InputError(
        f"forecast: {date[0]} is a date. Give times as numbers; if the data have dates, in"
        " time_units since the earliest."
    )


def _whole(key: str, high: int) -> BeforeValidator:
    return BeforeValidator(lambda given: integer(given, key, high=high))


def _named(given: object, what: str, most: int, taken: Iterable[str] = ()) -> dict[str, Any]:
    """By names that can be those of files."""
    entries = {str(name): entry for name, entry in _mapping(given, f"each {what}").items()}
    if len(entries) > most:
        raise InputError(
            f"there are {len(entries):,}, past the limit of {most}, so split them between configs."
        )
    seen = [name.casefold() for name in taken]
    for name in entries:
        if not _NAME.fullmatch(name) or len(name.encode()) > 80:
            raise InputError(
                f"{shown(name)} cannot name a {what}, since it names a"
                f" {'file' if what == 'model' else 'folder'}. Use up to 80 letters, digits, spaces,"
                " dots, - and _, starting with a letter or digit."
            )
        if name.casefold() in seen:
            raise InputError(
                f"the name {name!r} is already taken in results/, letter case aside. Rename the"
                f" {what}."
            )
        seen.append(name.casefold())
    return entries


class FitConfig(_Strict):
    """Models that are fitted to one set of counts, and compared."""

    description: str = Field("", max_length=10_000)
    data: Annotated[DataConfig, BeforeValidator(_table, json_schema_input_type=str | DataConfig)]
    snapshots: bool = False
    initial: FitInitial = None
    models: dict[str, ModelConfig] = Field(min_length=1, max_length=limits.MODELS)
    forecast: Annotated[Any, BeforeValidator(_forecast), WithJsonSchema(_AXIS)] = None
    bootstrap: Annotated[int, _whole("bootstrap", limits.REPLICATES)] = 0
    seed: Annotated[int, _whole("seed", 2**53)] = 0
    shard_size: ShardSize | None = None

    @field_validator("models", mode="before")
    @classmethod
    def _file_names(cls, given: object) -> dict[str, Any]:
        return _named(given, "model", limits.MODELS)


class Config(_Strict):
    """An eigenstep config."""

    studies: dict[str, StudyConfig] = Field({}, min_length=1, max_length=limits.STUDIES)
    fits: dict[str, FitConfig] = Field({}, min_length=1, max_length=limits.STUDIES)
    shard_size: ShardSize | None = None

    @field_validator("studies", mode="before")
    @classmethod
    def _study_folders(cls, given: object) -> dict[str, Any]:
        return _named(given, "study", limits.STUDIES, _RESERVED)

    @field_validator("fits", mode="before")
    @classmethod
    def _fit_folders(cls, given: object, earlier: ValidationInfo) -> dict[str, Any]:
        return _named(given, "fit", limits.STUDIES, [*_RESERVED, *earlier.data.get("studies", ())])

    @model_validator(mode="after")
    def _has_work(self) -> "Config":
        if not (self.studies or self.fits):
            raise InputError("studies: this key is missing. Add it, or fits.")
        return self


def json_schema() -> str:
    return json.dumps(Config.model_json_schema(), indent=1)


if __name__ == "__main__":
    print(json_schema())
