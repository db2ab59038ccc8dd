"""Probabilities of birth–death processes and reaction networks, with no silently wrong number."""

import importlib
import importlib.util
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from eigenstep.api.public import *  # noqa: F403
else:
    # Every job imports this file, and the smallest would spend most of their time on the API.
    def __getattr__(name: str) -> object:
        if name.isalpha() and importlib.util.find_spec(f"{__name__}.{name}"):
            return importlib.import_module(f"{__name__}.{name}")
        public = importlib.import_module(f"{__name__}.api.public")
        for key in ("__all__", *public.__all__):
            globals().setdefault(key, getattr(public, key))
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return list(__getattr__("__all__"))
