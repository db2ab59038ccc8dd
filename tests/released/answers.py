"""Turns answers into JSON, and compares them with those of a release.

A mapping may gain keys, which is how new columns, rules, flags and files are allowed. Everything
else must match: a float to the accuracy given with `near`, and exactly without it.
"""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

import eigenstep as es

# Two runs that each keep a promise may differ by twice as much.
TOL = 2e-10
LONG_TIMES = {"relative": 2e-9, "absolute": 1e-290}
ROUNDING = {"relative": 1e-9, "absolute": 1e-12}
STANDARD_ERRORS = 5 * math.sqrt(2)  # five of the difference between two independent samples


class Near(float):
    """A number, with how far the recorded one may be from it."""

    def __new__(cls, value, absolute, relative):
        self = super().__new__(cls, value)
        self.absolute, self.relative = absolute, relative
        return self


def near(value, absolute=0.0, relative=0.0):
    """`value` as JSON, with its shape and type. For an array, `absolute` may be an array too."""
    if isinstance(value, pd.DataFrame):
        return {name: near(value[name].to_numpy(), absolute, relative) for name in value}
    if isinstance(value, np.ndarray):
        limits = np.broadcast_to(absolute, value.shape).ravel().tolist()
        pairs = zip(value.ravel().tolist(), limits, strict=True)
        return [f"{value.dtype}{list(value.shape)}", *(near(*pair, relative) for pair in pairs)]
    if isinstance(value, Mapping):
        return {str(key): near(item, absolute, relative) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [near(item, absolute, relative) for item in value]
    if isinstance(value, complex):
        return near([value.real, value.imag], absolute, relative)
    if isinstance(value, float):
        return Near(value, absolute, relative) if math.isfinite(value) else str(value)
    return value.item() if isinstance(value, np.generic) else value


def at_least(names):
    """Names that must stay, and that others may join."""
    return dict.fromkeys(sorted(names), True)


def refusal(function, *arguments, **options):
    try:
        function(*arguments, **options)
    except es.InputError:
        return "InputError"
    except es.AccuracyError:
        return "AccuracyError"
    return "no error"


def differences(old, new, place=""):
    """A line for each way in which `new` breaks the recorded answer `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            if key in new:
                yield from differences(old[key], new[key], f"{place}/{key}")
            else:
                yield f"{place}/{key} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{place}[{index}]")
    elif not _same(old, new):
        yield f"{place} was {old!r}, and is {new!r}"


def _same(old, new):
    if isinstance(new, Near) and isinstance(old, int | float):
        return abs(new - old) <= new.absolute + new.relative * abs(old)
    return old == new
