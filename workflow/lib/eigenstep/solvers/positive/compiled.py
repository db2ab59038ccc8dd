"""Compilation by Numba. Only the modules of loops import it, each at its first use."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Loop = TypeVar("Loop", bound=Callable[..., object])


def compiled(function: Loop) -> Loop:
    """The machine code is kept on disk, if there is anywhere to write it."""
    try:
        return cast(Loop, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(Loop, numba.njit(error_model="numpy")(function))
