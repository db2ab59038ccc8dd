"""SciPy's modules, each imported at its first use.

Every job and every reading of the Snakefile loads the methods to learn their settings, and should
not pay for SciPy to do so.
"""

import importlib
from typing import Any


class _Module:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        value = getattr(importlib.import_module(self._name), attribute)
        setattr(self, attribute, value)  # later uses find it without this method
        return value


blas = _Module("scipy.linalg.blas")
csgraph = _Module("scipy.sparse.csgraph")
lapack = _Module("scipy.linalg.lapack")
linalg = _Module("scipy.linalg")
ndimage = _Module("scipy.ndimage")
optimize = _Module("scipy.optimize")
qmc = _Module("scipy.stats.qmc")
sparse = _Module("scipy.sparse")
special = _Module("scipy.special")
