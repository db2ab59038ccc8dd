"""Keeps a call apart from the program around it, and from other threads.

A call neither depends on the global settings of NumPy, `decimal` and `warnings`, nor changes them.
`multiprecision` does the same for mpmath, and `plots.frame` for matplotlib.
"""

import contextlib
import decimal
import functools
import inspect
import re
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_DECIMALS = decimal.Context(
    28,
    decimal.ROUND_HALF_EVEN,
    -999_999,
    999_999,
    clamp=0,
    traps=[decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow],
)
_LOCKS: weakref.WeakKeyDictionary[object, threading.RLock] = weakref.WeakKeyDictionary()


def isolated(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For all that users call. It runs with the default settings, which are set for its thread."""

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        # What is ignored stays so, since our own code may be the caller.
        heeded = [kind for kind, mode in np.geterr().items() if mode != "ignore"]
        modes: dict[str, Any] = dict.fromkeys(heeded, "warn") | {"under": "ignore"}
        with np.errstate(**modes), decimal.localcontext(_DECIMALS):
            return function(*arguments, **options)

    return call


def isolated_members(cls: type[Result]) -> type[Result]:
    """For a result that computes on demand and keeps its work: one thread at a time uses it."""

    def guarded(method: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(method)
        def call(self: object, *arguments: Any, **options: Any) -> Any:
            with _LOCKS.setdefault(self, threading.RLock()):
                return method(self, *arguments, **options)

        return isolated(call)

    for name in dir(cls):
        if not name.startswith("_") or name in ("__repr__", "__str__", "_repr_html_"):
            member = inspect.getattr_static(cls, name)
            if inspect.isfunction(member):
                setattr(cls, name, guarded(member))
            elif isinstance(member, property | functools.cached_property):
                setattr(cls, name, property(guarded(member.__get__), doc=member.__doc__))
    return cls


def warn(message: str) -> None:
    """A UserWarning that points at the line outside this package from which it was called."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


@contextlib.contextmanager
def without_warnings_from(package: str) -> Iterator[None]:
    """`catch_warnings` swaps the whole list of filters, so two threads can leave it changed."""
    filters = cast(list[object], warnings.filters)
    filters.insert(0, entry := ("ignore", None, Warning, re.compile(rf"{package}\b"), 0))
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):  # the program has reset its filters meanwhile
            filters.remove(entry)
