"""What the arguments of a Python function say about how its author expects it to be called."""

import functools
import inspect
from collections.abc import Callable, Collection
from inspect import Parameter

import numpy as np

from eigenstep.errors import InputError
from eigenstep.isolation import warn

_TIME = ("t", "time", "Time", "times")  # not T, which may count T cells
_CLOCKS = ("t", "sec", "min", "hour", "day", "week", "month", "year", "age", "now", "when", "clock")


def _arguments(function: Callable[..., object]) -> list[Parameter]:
    if isinstance(function, np.vectorize):
        function = function.pyfunc
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return []


def _required(function: Callable[..., object]) -> list[str]:
    return [
        argument.name
        for argument in _arguments(function)
        if argument.default is Parameter.empty and argument.kind <= Parameter.POSITIONAL_OR_KEYWORD
    ]


def takes_time(function: Callable[..., object]) -> bool:
    return len(_required(function)) == 2


def check_arguments(function: Callable[..., object], key: str, parameters: Collection[str]) -> None:
    """It gets the states, and then the time if it requires two. Refuses one that expects else."""
    names = [argument.name for argument in _arguments(function)]
    required = _required(function)
    written = f"{key}: the function of ({', '.join(names)})"
    second = required[1].strip("_") if len(required) == 2 else ""
    if (names and names[0].strip("_") in _TIME) or (
        second.lower() == "n" and second not in parameters
    ):
        raise InputError(
            f"{written} would get the states as {names[0]}. The states come first and the time"
            " second, unlike in SciPy's solve_ivp: write lambda n, t: ..., even if n is not used."
        )
    if second in parameters and second not in _TIME:
        raise InputError(
            f"{written} would get the time as {second}, since a function is not given parameters."
            f" Write it as a formula, or give {second} its value inside the function."
        )
    if second and not second.lower().startswith(_CLOCKS) and second not in ("s", "u", "h", "d"):
        warn(
            f"{written} gets the states as {required[0]} and the time as {second}. If that is"
            " meant, call the second argument t."
        )
    # The `birth` or `death` of a process has a time with a default, which may mean nothing to it.
    if len(required) < 2 and getattr(getattr(function, "__self__", None), "depends_on_time", True):
        _warn_of_frozen_time(function, key)


def _warn_of_frozen_time(function: Callable[..., object], key: str) -> None:
    on_purpose = function.keywords if isinstance(function, functools.partial) else {}
    for argument in _arguments(function):
        name, default = argument.name, argument.default
        if name in _TIME and name not in on_purpose and default is not Parameter.empty:
            warn(
                f"{key}: the function's argument {name} has a default, so it is not given the time"
                f" and stays at {default!r}. For time, write lambda n, {name}: ... with no default;"
                " otherwise rename the argument."
            )
