"""Signatures for people to read, in `help()` and a notebook's pop-up."""

import inspect
from collections.abc import Callable
from typing import Any


def shorten(public: object) -> None:
    """Show the names and defaults of a function, or of each method of a class, without types.

    Python spells out every alias, which makes ArrayLike six lines long. The annotations stay for
    type checkers. A `**_name` is hidden too: it only catches other spellings of the options.
    """
    if inspect.isfunction(public):
        _without_types(public)
    elif inspect.isclass(public):
        for _, member in inspect.getmembers(public):
            method = getattr(member, "__func__", member)  # of a class method
            if inspect.isfunction(method):
                _without_types(method)


def _without_types(function: Callable[..., Any]) -> None:
    kept = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if not (each.kind is each.VAR_KEYWORD and each.name.startswith("_"))
    ]
    vars(function)["__signature__"] = inspect.Signature(kept)
