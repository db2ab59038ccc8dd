"""Digests of settings and of the code that a stage uses, so that a change reruns what depends
on it.
"""

import ast
import functools
import hashlib
import json
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

PACKAGE = Path(__file__).parent.parent


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def code_digest(modules: Iterable[str]) -> str:
    """Of these modules (named like `solvers.exact`), all that they import, and NumPy's and
    SciPy's versions.
    """
    seen: set[str] = set()
    waiting = list(modules)
    while waiting:
        if (module := waiting.pop()) not in seen:
            seen.add(module)
            waiting += _scanned(module)[1]
    return digest([_scanned(module)[0] for module in sorted(seen)], _libraries())


@functools.cache
def _libraries() -> list[str]:
    return [version(name) for name in ("numpy", "scipy")]


def _path(module: str) -> Path:
    return PACKAGE / f"{module.replace('.', '/')}.py"


@functools.cache
def _scanned(module: str) -> tuple[str, list[str]]:
    """A module's hash, and the modules of the package that it imports."""
    source = _path(module).read_bytes()
    names = [
        name.removeprefix("eigenstep.")
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("eigenstep")
        for name in (str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names))
    ]
    return hashlib.sha256(source).hexdigest(), [name for name in names if _path(name).is_file()]
