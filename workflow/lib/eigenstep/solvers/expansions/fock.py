"""The eigenfunction expansion in the number basis, for a process in detailed balance.

The generator is similar to a symmetric matrix S, so with the detailed-balance weights π

    p_j(t) = √(π_j/π_i) Σ_k exp(eigenvalue_k t) v_k(i) v_k(j).

Rounding in the sum is amplified by √(π_j/π_i), which is vast from an unlikely state. An absorbing
state has a mode of eigenvalue 0, and holds what the other states have lost to it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from eigenstep import limits
from eigenstep.chains.tridiagonal import decay_rates
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.lazy import linalg
from eigenstep.processes.balance import Chain, balanced_chain
from eigenstep.processes.process import Process
from eigenstep.processes.reach import first_fertile_state
from eigenstep.solvers import settings as shared
from eigenstep.solvers.expansions.expansion import Expansion, summed
from eigenstep.solvers.expansions.modes import Modes
from eigenstep.solvers.question import Estimate, Question
from eigenstep.solvers.settings import TOL, Settings
from eigenstep.tolerances import DEFAULT_TOL, EPSILON

_FIRST_SPARE = 64  # states in the first basis, beyond twice those that it has to hold
_TRIED = (4, 16, 64, 256, 1024, 4096)  # values of K; each try costs a quarter of the next
_BLAMED_SHARE = 0.5  # the share of tol above which rounding gets the blame
_ESCAPE = 0.25  # the share of tol that may leave the basis
_REFINED = 8  # this many of the slowest eigenvalues are found again, to relative accuracy

# The estimate of rounding, in units of one rounding.
_PER_STATE = 4  # in the weights, which are products over the states, and in the sum over modes
_ORTHOGONALITY = 8  # times √size: how far LAPACK's vectors are from orthonormal
_BACKWARD = 2  # times the norm of S: the change of S for which they are exact
_LAST_E_FOLD = 800  # past this, exp has underflowed


@dataclass(frozen=True)
class _Parts:
    """The values, and their errors by cause."""

    values: Floats
    rounding: Floats
    missing_modes: Floats
    escaped: Floats


class Fock(Expansion):
    name = "fock"
    settings = (TOL, shared.M, shared.K)
    largest_M = limits.FOCK_M
    extra_memory_mb = 1000  # a few full matrices of that size
    in_number_basis = True

    def require(self, process: Process, initial: Mapping[int, float], settings: Settings) -> None:
        chain = balanced_chain(process, int(settings.get("M", limits.FOCK_M)))
        chain.check(initial, int(settings.get("K", 0)))

    def eigenpairs(self, process: Process, settings: Settings) -> Modes:
        """Each vector holds v_k on the chain's states, from its lowest."""
        M, K = int(settings["M"]), int(settings["K"])
        chain = balanced_chain(process, M)
        off = np.sqrt(chain.birth[:-1]) * np.sqrt(chain.death[1:])
        rates, core = linalg.eigh_tridiagonal(
            chain.birth + chain.death, -off, lapack_driver="stevd"
        )
        refined = min(_REFINED, rates.size)
        rates[:refined] = decay_rates(chain.birth, chain.death, 0, refined - 1)
        core *= np.sign(core[np.abs(core).argmax(axis=0), np.arange(rates.size)])
        still = chain.floor + chain.ceiling
        vectors = np.zeros((chain.size, chain.size))
        vectors[still:, chain.floor : chain.floor + rates.size] = core.T
        if chain.floor:
            vectors[0, 0] = 1
        if chain.ceiling:
            vectors[still - 1, -1] = 1
        return Modes(
            self.name, process, M, None, np.append(np.zeros(still), 0 - rates), vectors
        ).up_to(K)

    def eigenfunctions(self, modes: Modes, points: Floats) -> Floats:
        """v_k(n), with Σ v² = 1."""
        states = balanced_chain(modes.process, modes.M).low + np.arange(modes.vectors.shape[1])
        return np.array(
            [np.interp(points, states, vector, left=0, right=0) for vector in modes.vectors]
        )

    def shown_eigenvalues(self, modes: Modes) -> Floats:
        """Tiny ones are accurate, but that of a stationary law is only its loss past the basis."""
        chain = balanced_chain(modes.process, modes.M)
        is_stationary = not (chain.floor or chain.ceiling) and chain.birth[-1] < chain.death[-1]
        return np.append(0 if is_stationary else modes.eigenvalues[0], modes.eigenvalues[1:])

    def evaluate(self, modes: Modes, question: Question, tol: float = DEFAULT_TOL) -> Estimate:
        parts = _parts(modes, question)
        return summed(
            modes, question, parts.values, parts.rounding + parts.missing_modes + parts.escaped
        )

    def choose(self, question: Question, settings: Settings) -> tuple[Modes, Estimate]:
        """Double the basis until little escapes it, then keep as few modes as `tol` allows."""
        tol, later = settings["tol"], question.times > 0
        needed = max(*question.initial, first_fertile_state(question.process), settings.get("K", 0))
        size = int(settings.get("M", min(2 * needed + _FIRST_SPARE, limits.FOCK_M)))
        while True:
            modes = self.eigenpairs(question.process, {"M": size, "K": size})
            parts = _parts(modes, question)
            escaped, rounding = (
                part[later].max(initial=0) for part in (parts.escaped, parts.rounding)
            )
            if (
                "M" in settings
                or size == limits.FOCK_M
                or not escaped > max(_ESCAPE * tol, rounding)
            ):
                break
            size = min(2 * size, limits.FOCK_M)
        fewer = [K for K in _TRIED if K < modes.K]
        for K in [int(settings["K"])] if "K" in settings else [*fewer, modes.K]:
            estimate = self.evaluate(modes.up_to(K), question)
            if estimate.worst <= tol:
                return modes.up_to(K), estimate
        if not rounding < _BLAMED_SHARE * tol and not escaped > rounding:
            blame = "Cancellation is to blame: the sum loses too many digits. Use method master."
        elif escaped > _ESCAPE * tol:
            blame = (
                f"The basis is too small: raise M (at most {limits.FOCK_M}), or use method master."
            )
        else:
            blame = "There are too few modes: raise K, or leave it out."
        raise AccuracyError(
            f"fock cannot reach tol = {tol:g}: its error may be {estimate.worst:.1e} at M = {size}."
            f" {blame}"
        )


@np.errstate(all="ignore")
def _parts(modes: Modes, question: Question) -> _Parts:
    chain = balanced_chain(modes.process, modes.M)
    chain.check(question.initial, modes.K)
    size, still = chain.birth.size, chain.floor + chain.ceiling
    vectors, eigenvalues = (
        modes.vectors[still:, chain.floor : chain.floor + size],
        modes.eigenvalues[still:],
    )
    log_weights = chain.log_weights()
    root = np.exp(log_weights / 2)

    # The chain's states with one more at each end, where what leaves the core ends up.
    start = np.zeros(size + 2)
    start[np.array(list(question.initial)) - chain.first + 1] = list(question.initial.values())
    left = np.where(start[1:-1] > 0, start[1:-1] / root, 0)
    fates = _fates(chain, log_weights)
    ends = -fates * root
    projections = np.column_stack([vectors @ ends[0], vectors * root, vectors @ ends[1]])
    norms = np.concatenate([[np.linalg.norm(ends[0])], root, [np.linalg.norm(ends[1])]])
    eventually = np.zeros(size + 2)
    eventually[[0, -1]] = start[[0, -1]] + fates @ start[1:-1]

    columns = np.append(np.clip(question.states - chain.first + 1, 0, size + 1), size + 1)
    projections, norms, eventually = projections[:, columns], norms[columns], eventually[columns]
    t, amplitudes = question.times, vectors @ left
    values = (np.exp(np.outer(t, eigenvalues)) * amplitudes) @ projections + eventually
    rounding = np.outer(np.linalg.norm(left) * _noise(chain, eigenvalues, t), norms)
    rounding += _PER_STATE * size * EPSILON * (np.abs(values) + eventually)

    missing = _missing_modes(chain, t, left - amplitudes @ vectors, left, projections, norms)
    if still == 2 and modes.K == 0:  # the upper absorbing state's own mode is left out
        lost = eventually * (columns == size + 1)
        values, missing = values - lost, missing + lost

    # What has left the truncation could have come back to any state.
    escaped = np.abs(values[:, -1:]) * chain.truncated
    held = (question.states >= chain.low) & (question.states < chain.low + chain.size)
    rounding, missing = (
        np.where(held, part[:, :-1], 0) + (part[:, -1:] if chain.truncated else 0)
        for part in (rounding, missing)
    )
    return _Parts(np.where(held, values[:, :-1], 0), rounding, missing, escaped)


def _missing_modes(
    chain: Chain, t: Floats, unexplained: Floats, left: Floats, projections: Floats, norms: Floats
) -> Floats:
    """Cauchy–Schwarz over the modes left out, from what those kept leave of the two vectors."""
    size, kept = chain.birth.size, len(projections)
    if kept == size:
        return np.zeros((t.size, norms.size))
    of_start = np.linalg.norm(unexplained) + np.linalg.norm(left) * math.sqrt(size * EPSILON)
    squares = np.maximum(norms**2 - (projections**2).sum(axis=0), 0) + size * EPSILON * norms**2
    rate = decay_rates(chain.birth, chain.death, kept, kept)
    return np.outer(of_start * np.exp(-rate * t), np.sqrt(squares))


def _fates(chain: Chain, log_weights: Floats) -> Floats:
    """From each state of the core, the probability of leaving it downwards, and upwards."""
    if not (chain.floor and chain.birth[-1] > 0):
        return np.outer([chain.floor, chain.birth[-1] > 0], np.ones(log_weights.size))
    log_resistance = -np.append(
        log_weights[0] + np.log(chain.death[0]), log_weights + np.log(chain.birth)
    )
    resistance = np.exp(log_resistance - log_resistance.max())
    return (
        np.array([np.cumsum(resistance[::-1])[-2::-1], np.cumsum(resistance)[:-1]])
        / resistance.sum()
    )


def _noise(chain: Chain, eigenvalues: Floats, t: Floats) -> Floats:
    """The error in exp(tS), from an error of rounding size in S.

    That error mixes neighbouring modes, which matters as their exponentials differ: by at most t
    times the gap between them. So equal eigenvalues do no harm.
    """
    if eigenvalues.size == 0:
        return np.zeros_like(t)
    following = min(eigenvalues.size, chain.birth.size - 1)
    gaps = np.abs(
        np.diff(eigenvalues, append=-decay_rates(chain.birth, chain.death, following, following))
    )
    gaps[_REFINED:] = 0  # these eigenvalues are themselves uncertain
    if chain.birth.size == 1:
        gaps[:] = np.inf
    decay = np.exp(np.outer(t, eigenvalues[: _REFINED + 1]))
    mixing = (decay * np.minimum(t[:, None], 1 / gaps[: _REFINED + 1])).max(axis=1)
    norm = 2 * (chain.birth + chain.death).max()  # of S, by Gershgorin
    slowest = decay[:, 0] * (1 + np.minimum(-eigenvalues[0] * t, _LAST_E_FOLD))
    skew = _ORTHOGONALITY * math.sqrt(chain.birth.size) * slowest
    return np.asarray(EPSILON * (skew + _BACKWARD * norm * mixing))


METHOD = Fock()
