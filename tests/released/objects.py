"""Turns what the Python API returns into answers."""

import inspect

import numpy as np

import eigenstep as es
from released.answers import ROUNDING, at_least, near

STATES = [0, 1, 2, 5, 12]


def described(process):
    return {
        "is a Process": isinstance(process, es.Process),
        "birth": near(process.birth(STATES), **ROUNDING),
        "death": near(process.death(STATES), **ROUNDING),
        "parameters": near(sorted(process.parameters.items())),
        "max_state": process.max_state,
    }


def solved(result, absolute):
    return {
        "is Probabilities": isinstance(result, es.Probabilities),
        "values": near(result.values, absolute),
        "errors": [str(result.errors.dtype), *result.errors.shape],
        "errors are NaN": bool(np.isnan(result.errors).any()),
        "times": near(result.times),
        "states": near(result.states),
    }


def names():
    yield "__version__", isinstance(es.__version__, str)
    yield "InputError", issubclass(es.InputError, ValueError)
    yield "AccuracyError", issubclass(es.AccuracyError, ArithmeticError)
    public = {name: getattr(es, name) for name in es.__all__}
    yield "__all__", at_least(public)
    yield "signatures", {name: signature(f) for name, f in public.items() if inspect.isfunction(f)}


def signature(function):
    """Each argument's default, and its position unless it is given by keyword only."""
    return {
        p.name: ({} if p.kind is p.KEYWORD_ONLY else {"position": position})
        | ({} if p.default is p.empty else {"default": p.default})
        for position, p in enumerate(inspect.signature(function).parameters.values())
        if p.kind is not p.VAR_KEYWORD
    }
