"""Seeded random processes, each compared with `long_time_oracle`. The benchmarks run thousands."""

import math
from dataclasses import dataclass

import numpy as np

import eigenstep as es
import long_time_oracle as oracle


@dataclass(frozen=True)
class Case:
    birth: str  # in Python's syntax, so that the oracle can evaluate it by itself
    death: str
    top: int  # the oracle's cut, far past all that matters
    bounded: bool = False

    def rates(self, top):
        names = {"exp": math.exp, "log": math.log}
        b, d = (compile(text, "rate", "eval") for text in (self.birth, self.death))
        births = [float(eval(b, names, {"n": n or 1e-300})) for n in range(top)]
        deaths = [float(eval(d, names, {"n": n})) for n in range(1, top + 1)]
        return [births[0] * (births[0] > 1e-200), *births[1:], 0.0], [0.0, *deaths]


def _between(random, low, high):
    return float(low * (high / low) ** random.random())


def _logistic(random, size, seed):
    R = _between(random, 0.3, 3)
    return Case(f"{R}*n*(1 - n*(1/{size})) + {seed}*({size} - n)", "n", size, bounded=True)


def _crowding(random, size, seed):
    return Case(f"{_between(random, 0.5, 2)}*n + {seed}", f"n + 5*n*(n - 1)/{size}", 2 * size + 60)


def _ricker(random, size, seed):
    return Case(f"{_between(random, 0.5, 3)}*n*exp(-6*n/{size}) + {seed}", "n", size + 60)


def _overflowing(random, size, seed):
    return Case(f"{_between(random, 0.5, 3)}*n + {seed}", f"n*exp(5*n/{size})", size + 40)


def _gompertz(random, size, _):
    return Case(f"n*log({size}/n)", f"{_between(random, 0.4, 3)}*n", size, bounded=True)


def _bottleneck(random, size, seed):
    """Birth nearly touches death, or just crosses it, at a third of the size."""
    V, gain = size / 3, 2 + random.choice([-1, 1]) * _between(random, 1e-4, 0.3)
    return Case(f"{gain / V}*n*(n - 1) + {seed}", f"n + n*(n - 1)*(n - 2)/{V}**2", 2 * size + 100)


def _switch(random, size, seed):
    """A gene that turns itself on, written so that exp overflows."""
    x = f"exp((n - {size / 4})*{_between(random, 5, 100) / size})"
    return Case(f"{_between(random, 0.1, 0.7) * size}*{x}/(1 + {x}) + {seed}", "n", 2 * size + 40)


def _slow_patch(random, size, seed):
    """Both rates are slow over a few states, far from anywhere likely."""
    slow = f"(1 - {1 - _between(random, 1e-6, 0.5)}*(abs(n - {size}) <= {random.integers(3)}))"
    return Case(f"({_between(random, 0.1, 0.6)}*n + {seed})*{slow}", f"n*{slow}", size + 150)


FAMILIES = (
    _logistic,
    _crowding,
    _ricker,
    _overflowing,
    _gompertz,
    _bottleneck,
    _switch,
    _slow_patch,
)


def _case(random, largest):
    seed = random.choice([0, 0, _between(random, 0.01, 3), _between(random, 1e-25, 0.01)])
    case = random.choice(FAMILIES)(random, int(_between(random, 8, largest)), seed)
    return case, es.rates(case.birth, case.death, max_state=case.top if case.bounded else None)


def _attempt(compute, error):
    try:
        return float(error(compute()))
    except es.AccuracyError:
        return None


def long_time_errors(seed, largest=3000):
    """The largest relative error of each long-time quantity; None if it was refused."""
    random = np.random.default_rng(seed)
    case, process = _case(random, largest)
    birth, death = case.rates(case.top)
    if (end := birth.index(0, 2)) < case.top:
        birth, death = birth[: end + 1], death[: end + 1]
    start = int(random.integers(2, 7))

    def number(compute, truth):
        return _attempt(compute, lambda value: abs(value / truth - 1))

    def law(compute, truth):
        shared = truth.size if case.bounded else truth.size - 40  # the oracle's cut bends the rest

        def error(values):
            values, exact = np.pad(values, (0, truth.size))[:shared], truth[:shared]
            return (np.abs(values - exact) / np.maximum(exact, 1e-280)).max()

        return _attempt(compute, error)

    if (rate := oracle.slowest_rate(birth, death)) < 1e-280:
        return {}
    errors = {"decay_rate": number(lambda: es.decay_rate(process, start), rate)}
    if birth[0] > 0:
        truth = oracle.stationary(birth, death)
        return errors | {"stationary": law(lambda: es.stationary(process, start), truth)}
    time, shape = (
        oracle.extinction_time(birth, death, start),
        oracle.quasi_stationary(birth, death, rate),
    )
    return errors | {
        "mean_extinction_time": number(lambda: es.mean_extinction_time(process, start), time),
        "quasi_stationary": law(lambda: es.quasi_stationary(process, start), shape),
    }


def moment_errors(seed, largest=200):
    """The largest error of the mean, the variance and M1 to Mk, over 1 + the value."""
    random = np.random.default_rng(seed)
    case, process = _case(random, largest)
    start, order = int(random.choice([0, 1, 2, 7])), int(random.choice([1, 1, 4, 12]))
    times = [_between(random, 1e-3, random.choice([30, 1e30])) for _ in range(2)]
    rates, n = case.rates(case.top), np.arange(case.top + 1.0)
    truth = []
    for t in times:
        p = oracle.distribution(*rates, start, t)
        truth.append([p @ n, p @ (n - p @ n) ** 2, *(p @ n**k for k in range(1, order + 1))])
    return {
        "moments": _attempt(
            lambda: es.moments(process, times, start, order).to_numpy()[:, 1:],
            lambda values: (np.abs(values - truth) / np.add(truth, 1)).max(),
        )
    }
