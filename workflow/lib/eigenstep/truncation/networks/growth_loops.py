"""The compiled loops of `growth`. All keys are sorted, unless an order is given."""

from typing import Any

import numpy as np

from eigenstep.compiled import compiled
from eigenstep.inputs import Floats, Integers


@compiled
def _first_from(keys: Integers, i: int, key: int) -> int:
    """The first index from i on whose key is not below this one, by galloping."""
    leap = 1
    while i < keys.size and keys[i] < key:
        if i + leap < keys.size and keys[i + leap] < key:
            i += leap
            leap *= 2
        elif leap > 1:
            leap //= 2
        else:
            i += 1
    return i


@compiled
def lacking(keys: Integers, shifts: Integers) -> Any:
    """Whether a key plus some shift is no key. Runs of consecutive keys are compared whole."""
    starts, count = np.empty(keys.size + 1, np.int32), 0
    for j in range(keys.size):
        if j == 0 or keys[j] != keys[j - 1] + 1:
            starts[count] = j
            count += 1
    starts[count], found = keys.size, np.zeros(keys.size, np.bool_)
    for shift in shifts:
        other = 0
        for run in range(count):
            j, stop = starts[run], starts[run + 1]
            while j < stop:
                while other < count and keys[starts[other + 1] - 1] < keys[j] + shift:
                    other += 1
                if other < count and keys[starts[other]] <= keys[j] + shift:
                    j += min(keys[starts[other + 1] - 1] - keys[j] - shift + 1, stop - j)
                else:
                    found[j] = True
                    j += 1
    return found


@compiled
def open_jumps(keys: Integers, shifts: Integers, old: Integers, new: Integers) -> Any:
    """By shift and key, whether their sum is in neither set."""
    found = np.zeros((shifts.size, keys.size), np.bool_)
    for jump in range(shifts.size):
        i = k = 0
        for j in range(keys.size):
            key = keys[j] + shifts[jump]
            k = _first_from(new, k, key)
            if k == new.size or new[k] != key:
                i = _first_from(old, i, key)
                found[jump, j] = i == old.size or old[i] != key
    return found


@compiled
def along_rays(
    starts: Integers, shifts: Integers, lengths: Integers, heights: Floats, falls: Floats
) -> tuple[Integers, Floats, Any]:
    """For each step of each ray: the key, the height, and the ray."""
    size, i = lengths.sum(), 0
    keys, found, rays = np.empty(size, np.int64), np.empty(size), np.empty(size, np.int32)
    for ray in range(starts.size):
        for k in range(1, lengths[ray] + 1):
            keys[i], found[i] = starts[ray] + k * shifts[ray], heights[ray] - k * falls[ray]
            rays[i] = ray
            i += 1
    return keys, found, rays


@compiled
def highest_new(
    keys: Integers, order: Integers, heights: Floats, old: Integers, new: Integers
) -> Integers:
    """For each distinct key that is in neither set, in order: where its height is greatest."""
    best, count, i, k = np.empty(keys.size, np.int64), 0, 0, 0
    for j in order:
        if count and keys[j] == keys[best[count - 1]]:
            last = best[count - 1]
            if heights[j] > heights[last] or (heights[j] == heights[last] and j < last):
                best[count - 1] = j
            continue
        i, k = _first_from(old, i, keys[j]), _first_from(new, k, keys[j])
        if (i == old.size or old[i] != keys[j]) and (k == new.size or new[k] != keys[j]):
            best[count] = j
            count += 1
    return best[:count]
