"""A process as it was written, without the values of its parameters.

The API, the config and the command line all make a Description, and only that makes a Process.
"""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Protocol

from numpy.typing import ArrayLike

from eigenstep.errors import InputError
from eigenstep.inputs import folded, integer, nearest, number, shown, suggestion
from eigenstep.processes.formulas.leaves import Function, Schedule
from eigenstep.processes.formulas.parsing import BUILT_IN, Formula, parse
from eigenstep.processes.formulas.signatures import check_arguments
from eigenstep.processes.formulas.tree import Tree, constant, total, variables
from eigenstep.processes.process import Bursts, Parameters, Process, by_species, jump_name
from eigenstep.processes.rate import Rate

if TYPE_CHECKING:
    from eigenstep.processes.networks.network import Network

RateLike = str | float | Schedule | Callable[..., ArrayLike]
Rates = dict[range, RateLike]  # by the steps that have the rate
Given = Mapping[str, Any]  # by the names of a form's keys, and perhaps max_state and initial

UP, DOWN = range(1, 2), range(-1, 0)
_ZERO = Rate(0.0)
_BURSTS = ("bursts at", "of mean size")  # their formulas continue these words


@dataclass(frozen=True)
class Key:
    """A key of `process` in a config, and its flag on the command line."""

    name: str
    kind: Literal["name", "formula", "formulas"]  # the last is a mapping, and its flag repeats
    flag: str
    example: str
    meaning: str


class Family(Protocol):
    """A process of any number of species, without the values of its parameters."""

    @property
    def given(self) -> Given:
        """Its keys, as a config writes them."""

    @property
    def species(self) -> tuple[str, ...]: ...

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters that the formulas use, or would use in place of a built-in name."""

    @property
    def built_in(self) -> tuple[str, ...]:
        """The names that have a meaning unless a parameter hides it."""

    @property
    def defaults(self) -> Mapping[str, float] | None:
        """As in `Form`."""

    @property
    def initial(self) -> Mapping[str, Any] | None:
        """Its own start, by species: counts, or formulas for them."""

    def process(self, parameters: object) -> "Process | Network": ...


class Form(ABC):
    """One way to write a process."""

    keys: tuple[Key, ...]
    takes_max_state = True
    has_step = False  # whether `step` in a formula is the size of the step

    @abstractmethod
    def rates(self, given: Given) -> Rates:
        """As they were written."""

    def bursts(self, given: Given) -> tuple[str, str] | None:
        """The formulas of the rate and of the mean size."""
        return None

    def normalised(self, given: Given) -> Given:
        return given

    def described(self, given: Given) -> Family:
        return Description(self, self.normalised(given))

    def species(self, given: Given) -> str:
        return "n"

    def max_state(self, given: Given) -> int | str | None:
        if isinstance(top := given.get("max_state"), Mapping):
            top = by_species(top, self.species(given), "max_state")
        return top

    def defaults(self, given: Given) -> Mapping[str, float] | None:
        """None if the user names the parameters. Otherwise the form does, and gives these."""
        return None

    def values(self, description: "Description", parameters: object) -> Parameters:
        """The parameters, checked."""
        return parameter_values(parameters)

    def check(self, given: Given, values: Parameters) -> None:  # noqa: B027
        """Refuse what the formulas alone would let pass."""


@dataclass(frozen=True)
class Description:
    form: Form
    given: Given

    @cached_property
    def rates(self) -> Rates:
        return self.form.rates(self.given)

    @cached_property
    def bursts(self) -> tuple[str, str] | None:
        return self.form.bursts(self.given)

    @cached_property
    def species(self) -> tuple[str]:
        return (self.form.species(self.given),)

    @property
    def defaults(self) -> Mapping[str, float] | None:
        return self.form.defaults(self.given)

    @cached_property
    def aliases(self) -> dict[str, Tree]:
        """The species' name for the count, which a parameter of that name overrides."""
        return {name: "n" for name in self.species if name not in ("n", *BUILT_IN)}

    @cached_property
    def _named(self) -> dict[str, RateLike]:
        named = {_name(steps): rate for steps, rate in self.rates.items()}
        return dict(zip(_BURSTS, self.bursts or (), strict=False)) | named

    @cached_property
    def texts(self) -> dict[str, str]:
        return {name: _text(rate, name) for name, rate in self._named.items()}

    @cached_property
    def names(self) -> tuple[str, ...]:
        texts = self._named | {"max_state": self.form.max_state(self.given) or 0}
        texts |= {"initial": self._start}
        used = (parse(text, key).names for key, text in texts.items() if isinstance(text, str))
        return tuple(dict.fromkeys(name for names in used for name in names))

    @property
    def built_in(self) -> tuple[str, ...]:
        return (*BUILT_IN, *["step"] * self.form.has_step, *self.aliases)

    def process(self, parameters: object) -> Process:
        process = self._process(parameters)
        for steps, given in self.rates.items():
            if callable(given):
                check_arguments(given, _name(steps), process.parameters)
        return process

    def _process(self, parameters: object) -> Process:
        rates, values = self.rates, self.form.values(self, parameters)
        top = self.form.max_state(self.given)
        ceiling = _tree(top, "max_state", values) if isinstance(top, str) else None
        moving = ceiling is not None and variables(ceiling) - {"n"}
        fixed = top if ceiling is None else None if moving else _whole(constant(ceiling))
        max_state = None if fixed is None else integer(fixed, "max_state")
        terms: dict[int, list[Tree]] = {}
        for steps, given in rates.items():
            for step in steps:
                size = {"step": float(abs(step))} if self.form.has_step else {}
                tree = _tree(given, _name(steps), {**size, **self.aliases, **values})
                if ceiling is not None and moving and step > 0:
                    tree = _below(ceiling, step, tree)
                terms.setdefault(step, []).append(tree)
        bursts = _bursts(_tree(x, "bursts", {**self.aliases, **values}) for x in self.bursts or ())
        self.form.check(self.given, values)
        initial = self._initial(values, max_state)
        return Process(
            _jumps(terms, bursts), bursts, values, max_state, self, (), self.species, initial
        )

    @property
    def initial(self) -> Mapping[str, Any] | None:
        return None if self._start is None else {self.species[0]: self._start}

    @property
    def _start(self) -> Any:
        return by_species(self.given.get("initial"), self.species[0], "initial")

    def _initial(self, values: Parameters, max_state: int | None) -> dict[str, int] | None:
        if self._start is None:
            return None
        state = count_of(self._start, values, "initial")
        if max_state is not None and state > max_state:
            raise InputError(
                f"initial: {state} is above max_state = {max_state}. Start at or below it."
            )
        return {self.species[0]: state}

    def changed(self, parameters: Parameters, changes: Parameters) -> Process:
        return self._process(with_changes(parameters, changes))

    def __str__(self) -> str:
        parts = [
            f"{name} {text}" if name in _BURSTS else f"{name} = {text}"
            for name, text in self.texts.items()
        ]
        if "max_state" in self.given:
            parts.append(f"n <= {self.given['max_state']}")
        return ", ".join(parts)


def frozen(process: Process, t: float) -> Process:
    """With the rates that it has at exactly this time."""
    if not process.depends_on_time:
        return process
    bursts = _bursts(rate.at(t) for step, rate in process.channels if not step)
    terms = {step: [rate.at(t)] for step, rate in process.jumps.items()}
    return replace(process, jumps=_jumps(terms, bursts), bursts=bursts)


def start_parameters(process: "Process | Network") -> tuple[str, ...]:
    """Those in the formula for its own `initial`."""
    counts = (getattr(process._source, "initial", None) or {}).values()
    return tuple(name for x in counts if isinstance(x, str) for name in parse(x, "initial").names)


def with_changes(parameters: Parameters, changes: Parameters) -> Parameters:
    # Names in a formula are case-sensitive, so a near miss is no match.
    names = {unicodedata.normalize("NFKC", name): x for name, x in changes.items()}
    if unknown := [name for name in names if name not in parameters]:
        raise InputError(
            f"unknown parameter {shown(unknown[0])}.{suggestion(unknown[0], parameters)}"
            f" The process has: {', '.join(parameters) or 'none'}."
        )
    return {**parameters, **names}


def count_of(given: object, values: Parameters, key: str) -> int:
    """A whole number, or a formula for one in the parameters."""
    if isinstance(given, str) and folded(given) != "stationary":
        if variables(tree := _tree(given, key, values)):
            raise InputError(
                f"{key}: {shown(given)} is not a count. Use only numbers and constant parameters."
            )
        given = _whole(constant(tree))
    return integer(given, key)


def hiding_notes(used: Collection[str], parameters: Collection[str]) -> list[str]:
    if "t" in used and "t" in parameters:
        return ["t is a parameter here, so in the rates it is not time. Rename it to use time."]
    return []


def parameter_values(
    parameters: object, reserved: Collection[str] = ("n",)
) -> dict[str, float | Schedule]:
    if not isinstance(parameters, Mapping | None):
        raise InputError(
            f"parameters: {shown(parameters)} is not a mapping. Write it like {{'R': 2}}."
        )
    values: dict[str, float | Schedule] = {}
    for given, value in (parameters or {}).items():
        name = unicodedata.normalize("NFKC", str(given)).strip()
        if name in reserved or not name.isidentifier() or len(name) > 40 or name in values:
            raise InputError(
                f"parameters: {shown(given)} cannot name a parameter. "
                "Use a distinct word of up to 40 letters, digits and _, other than n."
            )
        values[name] = value if isinstance(value, Schedule) else number(value, name)
    return values


def _name(steps: range) -> str:
    return f"jumps {steps[0]}:{steps[-1]}" if len(steps) > 1 else jump_name(steps[0])


def _whole(value: float) -> float:
    """0.29*100 is 29."""
    return round(value) if abs(value - round(value, 0)) < 1e-14 * value else value


def _below(ceiling: Tree, step: int, rate: Tree) -> Tree:
    """With a highest state that changes in time, no jump may land above it."""
    return ("multiply", Formula.timed(("less_equal", ("add", "n", float(step)), ceiling)), rate)


def _bursts(trees: Iterable[Tree]) -> Bursts | None:
    """From the rate and the mean size, if there are any and neither is zero."""
    rates = list(map(Rate, trees))
    return Bursts(*rates) if rates and all(x.coefficients != (0.0,) for x in rates) else None


def _jumps(terms: Mapping[int, list[Tree]], bursts: Bursts | None) -> dict[int, Rate]:
    """Longer jumps whose rate is zero are dropped, which may leave a one-step process."""
    rates = {step: Rate(total(trees)) for step, trees in terms.items()}
    longer = {s: rate for s, rate in rates.items() if abs(s) > 1 and rate.coefficients != (0.0,)}
    single = {step: rates.get(step, _ZERO) for step in (+1, -1)}
    if longer or bursts:
        single = {step: rate for step, rate in single.items() if rate.coefficients != (0.0,)}
    return single | longer


def _text(given: RateLike, key: str) -> str:
    if callable(given):
        return str(Function.of(given))
    if isinstance(given, str):
        return parse(given, key).text
    return repr(given if isinstance(given, Schedule) else number(given, key)).removesuffix(".0")


def _tree(given: RateLike, key: str, values: Mapping[str, Tree]) -> Tree:
    if callable(given):
        return Function.of(given)
    if isinstance(given, Schedule):
        return given.simplest
    formula = parse(_text(given, key), key)
    for name in formula.names:
        if name not in values and name not in BUILT_IN:
            guess = nearest(name, ["n", "t", *values])
            raise InputError(
                f"{key}: {shown(formula.text)} uses {name!r}, which has no value. "
                + (f"Did you mean {guess!r}? If not, add" if guess else "Add")
                + " it to the parameters."
            )
    return formula.given(values)
