"""Compilation by Numba. Only the modules of loops import it, each at its first use.

The machine code is kept in Numba's cache folder, but not in Numba's files. Those are numbered and
listed in an index, which jobs that compile at the same time can leave pointing at the wrong code.
Here a file is named by all that its code depends on, carries a checksum, and appears whole or not
at all. So any trouble with the cache costs a compilation, and nothing else.
"""

import contextlib
import hashlib
import inspect
import pickle
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

Loop = TypeVar("Loop", bound=Callable[..., object])

_DIGITS = 32  # of a digest, in hexadecimal


def compiled(function: Loop) -> Loop:
    """A loop may use functions and constants of its own file only: no other is watched."""
    loop = numba.njit(error_model="numpy")(function)
    with contextlib.suppress(RuntimeError, OSError):  # there is nowhere to write, or no source
        loop._cache = _Cache(function)
    return cast(Loop, loop)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_DIGITS]


class _Files:
    """Those of one loop. It stands in for Numba's `IndexDataCacheFile`."""

    def __init__(self, folder: str, function: Callable[..., object]) -> None:
        source = Path(inspect.getfile(function))
        self._folder, self._name = Path(folder), f"{source.stem}.{function.__name__}"
        self._version = _digest(source.read_bytes() + Path(__file__).read_bytes())

    def _path(self, key: object) -> Path:
        """The key holds the types of the arguments, the processor and the bytecode."""
        variant = _digest(repr((key, numba.__version__, np.__version__)).encode())
        return self._folder / f"{self._name}.{self._version}.{variant}.nbc"

    def load(self, key: object) -> Any:
        path = self._path(key)
        stored = path.read_bytes()
        checksum, content = stored[:_DIGITS], stored[_DIGITS:]
        whole = checksum == _digest(path.name.encode() + content).encode()
        return pickle.loads(content) if whole else None

    def save(self, key: object, code: Any) -> None:
        for old in self._folder.glob(f"{self._name}.*.nbc"):
            if self._version not in old.name:
                old.unlink(missing_ok=True)
        path, content = self._path(key), dumps(code)
        partial = path.with_name(f"{uuid.uuid4().hex}.partial")
        try:
            partial.write_bytes(_digest(path.name.encode() + content).encode() + content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        self._cache_file = _Files(self.cache_path, function)

    def load_overload(self, *arguments: Any) -> Any:
        with contextlib.suppress(Exception):
            return super().load_overload(*arguments)
        return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*arguments)
