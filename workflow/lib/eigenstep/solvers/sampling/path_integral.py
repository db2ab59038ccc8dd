"""Monte Carlo over the paper's functional integral, cut into time slices.

The integral is the mean of ψ^j/j! over paths of dψ = (mu1 N0 - (mu1 + mu2) ψ) dt + √(2 mu1 ψ) dW,
weighted by exp ∫ (mu2 ψ - mu1 N0) ds. With deaths that weight soon has infinite variance, so a
standard error would mean nothing. Paths are therefore drawn with 2 mu1 ψ added to the drift, after
which (Girsanov) the whole weight is exp(-ψ(t)):

    p_j(t) = mean of exp(-ψ) ψ^j/j!,    dψ = (mu1 N0 + (mu1 - mu2) ψ) dt + √(2 mu1 ψ) dW.

Each initial individual adds 1 to N0 and to j until it dies. Every slice uses the exact propagator
of this SDE, so there is no time-step bias.
"""

from collections.abc import Mapping

import numpy as np

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import special
from eigenstep.processes.process import Linear, Process
from eigenstep.solvers.closed_form.exponential import integrated_growth
from eigenstep.solvers.closed_form.saddle import Chance, log_poisson
from eigenstep.solvers.interface import Method, require_linear
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.settings import SAMPLES, SEED, Settings

_BATCH = 2**14
_STATES = 64  # at a time
_MOST_GROWTH = 500  # e-folds, to keep ψ within a float
_SLICE_COST = 5  # in evaluations of the integrand
# Above this mean, NumPy's Poisson sampler loses digits, and a slice is normal to about 1e-6.
_NORMAL = 1e11
_LARGE_COUNT = 10**4  # above this, k log ψ and log k! cancel to fewer than 11 digits


class PathIntegral(Method):
    name = "path_integral"
    settings = (SAMPLES, SEED)
    is_random = True

    def require(self, process: Process, initial: Mapping[int, float], settings: Settings) -> None:
        require_linear(process, self.name)

    def foresee(self, question: Question, settings: Settings) -> None:
        _check_size(question, require_linear(question.process, self.name), int(settings["samples"]))

    def estimate(self, question: Question, settings: Settings) -> Estimate:
        values, errors = _sampled(question, int(settings["samples"]), int(settings["seed"]))
        return Estimate(values, errors, self.name, settings)


def _sampled(question: Question, samples: int, seed: int) -> tuple[Floats, Floats]:
    linear = require_linear(question.process, PathIntegral.name)
    _check_size(question, linear, samples)
    random = np.random.default_rng(seed)
    sums = np.zeros((2, *question.shape))
    for first in range(0, samples, _BATCH):
        size = min(_BATCH, samples - first)
        alive = random.choice(list(question.initial), size, p=list(question.initial.values()))
        psi = np.zeros(size)
        for row, interval in enumerate(np.diff(question.times, prepend=0)):
            _advance(linear, psi, alive, interval, random)
            for column in range(0, question.states.size, _STATES):
                columns = slice(column, column + _STATES)
                integrand = _integrand(psi, alive, question.states[columns])
                sums[:, row, columns] += (
                    integrand.sum(axis=1),
                    np.einsum("js,js->j", integrand, integrand),
                )
    values = sums[0] / samples
    variances = np.maximum(sums[1] / samples - values**2, 0) / (samples - 1)
    # In a tail that few paths reach, the next path could still add its whole height.
    height = 1 / np.sqrt(1 + 2 * np.pi * np.maximum(question.states - max(question.initial), 0))
    errors = np.sqrt(variances + (height / samples) ** 2)
    if question.times[0] == 0:
        values[0], errors[0] = question.at_start(), 0
    return values, errors


def _check_size(question: Question, linear: Linear, samples: int) -> None:
    times, states = question.shape
    deaths = max(question.initial) * -np.expm1(-linear.mu2 * float(question.times[-1]))
    work = (samples + 500) * (times * states / 3 + _SLICE_COST * (times + deaths))
    if work > limits.SIMULATION_WORK:
        raise InputError(
            f"path_integral: {samples:,} samples would take {work:.1e} operations, past the limit"
            f" of {limits.SIMULATION_WORK:.0e}. Lower samples, or ask for fewer times or states."
        )
    t = float(question.times[-1])
    if (linear.mu1 - linear.mu2) * t > _MOST_GROWTH or (linear.mu1 + linear.immigration) * t > 1e85:
        raise InputError(
            f"path_integral: t = {t:g} is past the limit, where (mu1 - mu2) t is {_MOST_GROWTH} or"
            " the birth rate times t is 1e85. Ask for earlier times, or use method exact."
        )


@np.errstate(all="ignore")
def _advance(
    linear: Linear, psi: Floats, alive: Integers, interval: float, random: np.random.Generator
) -> None:
    """Move every path on by `interval`, with a new slice wherever an initial individual dies."""
    paths, left = np.arange(psi.size), np.full(psi.size, interval)
    while paths.size and interval > 0:
        death = (random.standard_exponential(paths.size) + 1e-300) / (linear.mu2 * alive[paths])
        psi[paths] = _slice(linear, psi[paths], alive[paths], np.minimum(death, left), random)
        died = death < left
        paths, left = paths[died], (left - death)[died]
        alive[paths] -= 1


def _slice(
    linear: Linear, psi: Floats, alive: Integers, dt: Floats, random: np.random.Generator
) -> Floats:
    """The propagator of a square-root diffusion: a Poisson mixture of gamma distributions."""
    r = linear.mu1 - linear.mu2
    grown, span = integrated_growth(r, dt)
    span *= np.exp(grown)
    kept, scale = psi * np.exp(r * dt), linear.mu1 * span
    mean = kept + (linear.immigration + linear.mu1 * alive) * span
    skewed = mean < _NORMAL * scale
    normal = ~skewed & (scale > 0)
    shape = linear.N0 + alive[skewed] + random.poisson(kept[skewed] / scale[skewed])
    mean[skewed] = random.standard_gamma(shape) * scale[skewed]
    spread = np.sqrt(scale[normal]) * np.sqrt(mean[normal] + kept[normal])
    mean[normal] += spread * random.standard_normal(spread.size)
    return np.asarray(mean)


def _integrand(psi: Floats, alive: Integers, states: Integers) -> Floats:
    """exp(-ψ) ψ^k/k! with k = state - alive, of shape (states, paths)."""
    counts, which = np.unique(alive, return_inverse=True)
    k = states[:, None] - counts
    psi = np.maximum(psi, 1e-300)
    with np.errstate(all="ignore"):
        if states[-1] > _LARGE_COUNT:
            logs = log_poisson(np.maximum(k[:, which], 0.0), Chance(psi, np.log(psi)))
            return np.where(k[:, which] < 0, 0, np.exp(logs))
        log_factorials = special.gammaln(np.maximum(k + 1.0, 0))  # infinite for k < 0
        k = np.maximum(k, 0)
        return np.exp(k[:, which] * np.log(psi) - psi - log_factorials[:, which])


METHOD = PathIntegral()
