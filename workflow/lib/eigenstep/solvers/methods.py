"""The table of methods. A new method is its file, and one line here."""

import importlib

from eigenstep.inputs import choice
from eigenstep.solvers.expansions.expansion import Expansion
from eigenstep.solvers.interface import Method
from eigenstep.solvers.settings import SHARED

# Named, not imported, so that the code digest of a stage holds only the methods that it runs.
_MODULES = (
    "auto",
    "closed_form.exact",
    "master.method",
    "uniformization.method",
    "expansions.paper",
    "expansions.spectral",
    "expansions.fock",
    "sampling.path_integral",
    "sampling.gillespie",
)

_LOADED: list[Method] = [importlib.import_module(f"{__package__}.{m}").METHOD for m in _MODULES]
METHODS = {method.name: method for method in _LOADED}
EXPANSIONS = {method.name: method for method in _LOADED if isinstance(method, Expansion)}
SETTINGS = {s.name: s for s in (*SHARED, *(s for method in _LOADED for s in method.settings))}
NETWORK_METHODS = ("auto", "master", "uniformization", "gillespie")  # take several species


def method_named(name: object) -> Method:
    known = isinstance(name, str) and name in METHODS
    return METHODS[str(name) if known else choice(name, METHODS, "method")]
