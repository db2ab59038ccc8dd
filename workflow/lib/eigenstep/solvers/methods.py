"""The table of methods, and the checks that need no SciPy. A new method is one entry of METHODS."""

import functools
import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import ModuleType

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import choice, integer, positive, shown, with_known_keys
from eigenstep.processes.balance import balanced_chain
from eigenstep.processes.process import Linear, Process
from eigenstep.processes.reach import check_start, reach

DEFAULT_TOL = 1e-10
Settings = Mapping[str, float]


def require_linear(process: Process, method: str) -> Linear:
    if process.linear is None:
        raise InputError(
            f"method {method} needs a linear process (birth mu1*(n + N0), death mu2*n, no"
            f" max_state), but this one has {process}. Use method auto or master."
        )
    return process.linear


def require_hamiltonian(process: Process, method: str) -> Linear:
    linear = require_linear(process, method)
    if not (linear.mu1 > 0 and linear.N0 > 0):
        culprit = "N0" if linear.mu1 else "mu1"
        raise InputError(
            f"method {method} needs mu1 > 0 and N0 > 0, but {culprit} = 0. Use method exact or"
            " auto."
        )
    return linear


@dataclass(frozen=True)
class Method:
    name: str
    settings: tuple[str, ...]
    requirement: Callable[[Process, str], object] | None = None
    largest_M: int = 0
    largest_state: int = limits.STATE
    lost_modes: int = 0  # M minus the number of modes
    quick: bool = False  # a point takes milliseconds

    @property
    def has_modes(self) -> bool:
        return "K" in self.settings

    @property
    def path(self) -> str:
        found = next(Path(__file__).parent.rglob(f"{self.name}.py"))
        return ".".join(found.relative_to(Path(__file__).parents[1]).with_suffix("").parts)

    @cached_property
    def module(self) -> ModuleType:
        return importlib.import_module(f"eigenstep.{self.path}")

    def is_fixed(self, settings: Mapping[str, object]) -> bool:
        """Whether the settings leave nothing for the method to choose."""
        return self.has_modes and all(name in settings for name in self.settings if name != "tol")


METHODS = {
    method.name: method
    for method in (
        Method("auto", ("tol",)),
        Method("exact", ("tol",), require_linear, quick=True),
        Method("master", ("tol",)),
        Method(
            "paper",
            ("M", "Upsilon", "K"),
            require_hamiltonian,
            10**6,
            10**4,
            lost_modes=1,
            quick=True,
        ),
        Method(
            "spectral", ("tol", "M", "Upsilon", "K"), require_hamiltonian, 1000, 10**4, quick=True
        ),
        Method("fock", ("tol", "M", "K"), largest_M=5001),
        Method("path_integral", ("samples", "seed"), require_linear),
        Method("gillespie", ("samples", "seed")),
    )
}
SETTINGS: dict[str, Callable[[object, str], float]] = {
    "M": functools.partial(integer, low=2),
    "K": integer,
    "Upsilon": positive,
    "tol": positive,
    "samples": functools.partial(integer, low=2, high=limits.SAMPLES),
    "seed": functools.partial(integer, high=2**53 - 1),
}


def method_named(name: object) -> Method:
    return METHODS[
        name if isinstance(name, str) and name in METHODS else choice(name, METHODS, "method")
    ]


def checked_settings(method: Method, given: Mapping[str, object]) -> dict[str, float]:
    """The settings as numbers, with defaults. None stands for a setting left out."""
    present = {key: value for key, value in given.items() if value is not None}
    if "tol" in present and "tol" not in method.settings:
        raise InputError(
            f"tol: method {method.name} cannot guarantee {shown(present['tol'])}. "
            "Leave tol out, or use method auto."
        )
    named = with_known_keys(present, method.settings, f"{method.name} setting")
    settings = {key: SETTINGS[key](value, key) for key, value in named.items()}
    if "samples" in method.settings:
        return {"samples": 10_000, "seed": 0} | settings
    if method.has_modes:
        _check_basis(method, settings)
    if method.is_fixed(settings):
        return settings
    if "tol" not in method.settings:
        missing = ", ".join(name for name in method.settings if name not in settings)
        raise InputError(f"method {method.name} chooses nothing itself: give {missing}.")
    return {"tol": DEFAULT_TOL} | settings


def _check_basis(method: Method, settings: Settings) -> None:
    M, K = settings.get("M", method.largest_M), settings.get("K", 0)
    if M > method.largest_M:
        raise InputError(
            f"M: {M} is past the limit for method {method.name}. Use at most {method.largest_M}."
        )
    if K >= (modes := M - method.lost_modes):
        raise InputError(
            f"K: {K} is too large, since method {method.name} has {modes} modes at M = {M} and K "
            f"counts from 0. Use K <= {modes - 1}, or raise M."
        )
    if M * (K + 1) > limits.VALUES or (method.lost_modes and M * (K + 1) ** 2 > 50 * limits.VALUES):
        raise InputError(f"K: {K} with M = {M} is past the limit of memory or work. Lower either.")
    if not 1e-100 <= settings.get("Upsilon", 1) <= 1e100:
        raise InputError(f"Upsilon: {settings['Upsilon']:g} is out of range. Use 1e-100 to 1e100.")


def check_fit(
    method: Method,
    process: Process,
    initial: Mapping[int, float],
    top_state: int,
    settings: Settings,
) -> None:
    """Refuse a bad rate, or a method that does not fit the process, before any work is done."""
    if not isinstance(process, Process):
        raise InputError(
            f"process: {shown(process)} is not a process. Make one with linear, rates or model."
        )
    check_start(process, max(initial))
    if process.linear is None:
        reach(process, initial)
    if method.requirement:
        method.requirement(process, method.name)
    if (state := max(top_state, *initial)) > method.largest_state:
        raise InputError(
            f"method {method.name} takes states up to {method.largest_state}, not {state}. Use"
            " method auto."
        )
    if method.name == "fock":
        chain = balanced_chain(process, int(settings.get("M", method.largest_M)))
        chain.check(initial, int(settings.get("K", 0)))
