"""Digests of a stage's settings and code, so that a change reruns what depends on it."""

import functools
import hashlib
import json
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

from eigenstep.runs.imports import source_files

PACKAGE = Path(__file__).parent.parent


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def code_digest(modules: Iterable[str]) -> str:
    """Of these modules, all that they import, and NumPy's and SciPy's versions.

    The modules are named like `stages.grid`.
    """
    files = source_files(PACKAGE, [f"{PACKAGE.name}.{module}" for module in modules])
    return digest([_sha256(path) for path in files], _libraries())


@functools.cache
def _libraries() -> list[str]:
    return [version(name) for name in ("numpy", "scipy")]


@functools.cache
def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
