"""An axis as a config writes it: one value, a list, or a range."""

import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import (
    choice,
    integer,
    matching,
    number,
    positive,
    shown,
    with_known_keys,
)

Axis = Any  # float | list[float] | {start, stop, count or step, scale}; checked, and still compact
_RANGE_KEYS = ("start", "stop", "count", "step", "scale")


def checked_axis(given: object, key: str, check: Callable[[object, str], float] = number) -> Axis:
    """`check` reads each value. If it gives integers, so does the axis, and a range steps by 1."""
    if isinstance(given, Mapping):
        return _checked_range(given, key, check)
    if isinstance(given, str) and (":" in given or ".." in given):
        raise InputError(
            f"{key}: {shown(given)} is not a number. Write a range like {{start: 0, stop: 20, step:"
            " 1}."
        )
    if not isinstance(given, list | tuple):
        return check(given, key)
    if not given:
        raise InputError(f"{key}: the list is empty. Give at least one value.")
    return [check(value, key) for value in given]


def expanded(axis: Axis) -> list[Any]:
    if not is_range(axis):
        return axis if isinstance(axis, list) else [axis]
    start, stop, count = axis["start"], axis["stop"], _length(axis)
    if "step" not in axis:
        values = (np.geomspace if axis["scale"] == "log" else np.linspace)(
            float(start), float(stop), count
        )
        return list(
            dict.fromkeys(map(round, values.tolist()))
            if isinstance(start, int)
            else values.tolist()
        )
    if isinstance(start, int):
        return list(range(start, start + count * axis["step"], axis["step"]))
    # In decimal, three steps of 0.1 are 0.3.
    first, step = Decimal(repr(start)), Decimal(repr(axis["step"]))
    return [float(first + k * step) for k in range(count)]


def length(axis: Axis) -> int:
    """Without expanding it, unless rounding to integers could merge values."""
    plain = is_range(axis) and ("step" in axis or not isinstance(axis["start"], int))
    return _length(axis) if plain else len(expanded(axis))


def is_range(given: object) -> bool:
    return isinstance(given, Mapping) and any(
        isinstance(key, str) and matching(key, _RANGE_KEYS) for key in given
    )


def _length(axis: Mapping[str, Any]) -> int:
    if "step" not in axis:
        return int(axis["count"])
    return math.floor(min((axis["stop"] - axis["start"]) / axis["step"] + 1e-9, 1e300)) + 1


def _checked_range(
    given: Mapping[str, object], key: str, check: Callable[[object, str], float]
) -> Axis:
    parts = with_known_keys(given, _RANGE_KEYS, f"key of the range {key}")
    if "start" not in parts or "stop" not in parts:
        raise InputError(
            f"{key}: a range needs start and stop, like {{start: 0, stop: 1, count: 11}}."
        )
    axis: dict[str, Any] = {end: check(parts[end], f"{key}.{end}") for end in ("start", "stop")}
    whole = isinstance(axis["start"], int)
    scale = choice(parts.get("scale", "linear"), ("linear", "log"), f"{key}.scale")
    if "count" in parts and "step" not in parts:
        axis |= {
            "count": integer(parts["count"], f"{key}.count", low=1, high=10**18),
            "scale": scale,
        }
        if scale == "log" and min(axis["start"], axis["stop"]) <= 0:
            raise InputError(
                f"{key}: a log scale cannot reach {min(axis['start'], axis['stop']):g}. Use ends"
                " above 0."
            )
        if axis["count"] == 1 and axis["start"] != axis["stop"]:
            raise InputError(
                f"{key}.count: 1 cannot hold both ends. Use 2 or more, or a single number."
            )
    elif "count" in parts or scale == "log" or not (whole or "step" in parts):
        raise InputError(f"{key}: give the range either count or step; scale: log needs count.")
    else:
        step = parts.get("step", 1)
        axis["step"] = (
            integer(step, f"{key}.step", low=1) if whole else positive(step, f"{key}.step")
        )
        if axis["stop"] < axis["start"]:
            raise InputError(
                f"{key}: stop = {axis['stop']:g} is below start = {axis['start']:g}. Swap them."
            )
    if (count := _length(axis)) > limits.AXIS:
        raise InputError(
            f"{key}: the range has {count:,} values, past the limit of {limits.AXIS:,}. Use fewer."
        )
    return axis
