"""Named models. A new model is one entry of MODELS and one row in docs/processes.md."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from eigenstep import limits
from eigenstep.errors import InputError, LimitError
from eigenstep.inputs import choice, integer, nonnegative, positive, with_known_keys
from eigenstep.isolation import isolated
from eigenstep.processes.description import DOWN, UP, Description, Form, Given, Key, Rates
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.process import Parameters, Process


@dataclass(frozen=True)
class Model:
    """Rates as formulas. Every parameter is non-negative."""

    birth: str
    death: str
    max_state: str | None = None
    defaults: Mapping[str, float] = field(default_factory=dict)
    counts: tuple[str, ...] = ()  # parameters that are whole numbers from 1 up
    scales: tuple[str, ...] = ()  # parameters that divide
    pairs: str | None = None  # the rate of the step -2
    bursts: tuple[str, str] | None = None  # their rate and their mean size

    def checked(self, name: str, value: object) -> float | Schedule:
        if isinstance(value, Schedule):
            for each in value.values:
                if each or name != "c":  # a queue may have no servers for a while
                    self.checked(name, each)
            return value
        if self.bursts and name == self.bursts[1] and nonnegative(value, name) > limits.STEP:
            raise LimitError(f"{name}: {value} is past the limit. Use at most {limits.STEP:,}.")
        if name in self.counts:
            return integer(value, name, low=1)
        return positive(value, name) if name in self.scales else nonnegative(value, name)


MODELS = {
    "linear": Model("mu1*(n + N0)", "mu2*n", defaults={"N0": 0, "mu2": 0}),
    "yule": Model("mu1*(n + N0)", "0", defaults={"N0": 0}),
    "pure_death": Model("0", "mu2*n"),
    "poisson": Model("rate", "0"),
    "immigration_death": Model("immigration", "mu2*n"),
    "verhulst": Model(
        "mu1*n*max(0, 1 - alpha*n)", "mu2*n*(1 + beta*n)", defaults={"alpha": 0, "beta": 0}
    ),
    "sis": Model("beta*n*(1 - n/N)", "gamma*n", "N", counts=("N",)),
    "ricker": Model("mu1*n*exp(-(alpha*n)^c)", "mu2*n", defaults={"c": 1}),
    "hassell": Model("mu1*n/(1 + alpha*n)^c", "mu2*n", defaults={"c": 1}),
    "maynard_smith_slatkin": Model("mu1*n/(1 + (alpha*n)^c)", "mu2*n", defaults={"c": 1}),
    "moran": Model(
        "(N - n)/N*(fitness*n*(1 - u) + (N - n)*v)",
        "n/N*((N - n)*(1 - v) + fitness*n*u)",
        "N",
        defaults={"fitness": 1, "u": 0, "v": 0},
        counts=("N",),
    ),
    "schlogl": Model(
        "k1*n*(n - 1)/V + k3*V", "k2*n*(n - 1)*(n - 2)/V^2 + k4*n", defaults={"V": 1}, scales=("V",)
    ),
    "mm1": Model("arrival", "service"),
    "mmc": Model("arrival", "service*min(n, c)", counts=("c",)),
    "erlang_loss": Model("arrival", "service*n", "c", counts=("c",)),
    "erlang_a": Model("arrival", "service*min(n, c) + abandonment*max(n - c, 0)", counts=("c",)),
    "pair_annihilation": Model(
        "mu1*(n + N0)", "mu2*n", defaults={"mu1": 0, "N0": 0, "mu2": 0}, pairs="rate*n*(n - 1)"
    ),
    "bursty": Model("0", "decay*n", bursts=("rate", "size")),
}
_ALIASES = {"linear_growth": "linear", "logistic": "verhulst", "schloegl": "schlogl"}


def model_name(name: object) -> str:
    """The catalogue's spelling of `name`: `M/M/c` is `mmc`, and `Schlögl` is `schlogl`."""
    known = choice(name, [*MODELS, *_ALIASES], "model")
    return _ALIASES.get(known, known)


class Catalogue(Form):
    keys = (Key("model", "name", "--model", "NAME", ", ".join(MODELS)),)
    takes_max_state = False

    def normalised(self, given: Given) -> Given:
        return {**given, "model": model_name(given["model"])}

    def rates(self, given: Given) -> Rates:
        entry = MODELS[given["model"]]
        rates: Rates = {} if entry.bursts else {UP: entry.birth}
        return rates | {DOWN: entry.death} | ({range(-2, -1): entry.pairs} if entry.pairs else {})

    def bursts(self, given: Given) -> tuple[str, str] | None:
        return MODELS[given["model"]].bursts

    def max_state(self, given: Given) -> str | None:
        return MODELS[given["model"]].max_state

    def defaults(self, given: Given) -> Mapping[str, float]:
        return MODELS[given["model"]].defaults

    def values(self, description: Description, parameters: Any) -> Parameters:
        name, names = description.given["model"], description.names
        entry = MODELS[name]
        given = {**entry.defaults, **with_known_keys(parameters, names, f"{name} parameter")}
        if missing := [key for key in names if key not in given]:
            raise InputError(
                f"model {name} ({description}): give a value for {', '.join(missing)}."
            )
        return {key: entry.checked(key, given[key]) for key in names}


DESCRIPTIONS = {name: Description(Catalogue(), {"model": name}) for name in MODELS}


@isolated
def model(name: str, /, **parameters: float | Schedule) -> Process:
    """A process from the catalogue, such as `model("sis", beta=2, gamma=1, N=100)`."""
    known = name if isinstance(name, str) and name in MODELS else model_name(name)
    return DESCRIPTIONS[known].process(parameters)


@isolated
def linear(
    *, mu1: float | Schedule, N0: float | Schedule = 0, mu2: float | Schedule = 0
) -> Process:
    """The paper's process: birth mu1 (n + N0), death mu2 n."""
    return model("linear", mu1=mu1, N0=N0, mu2=mu2)
