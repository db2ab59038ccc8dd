"""The generating function Φ_t(z) = Σ p_n(t) z^n."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from eigenstep.analysis.moments import tight_march
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.lazy import special
from eigenstep.processes.process import Linear, Process
from eigenstep.solvers.closed_form.exponential import integrated_growth

Complexes = NDArray[np.complex128]


def generating_function(
    process: Process, times: Floats, z: Complexes, initial: Mapping[int, float]
) -> Complexes:
    """Of shape (times, z), for sorted `times`."""
    with np.errstate(all="ignore"):
        if process.linear:
            values = _closed_form(process.linear, times[:, None], z, initial)
        elif np.abs(z).max() > 1 + 1e-15:
            raise InputError(
                f"z: |z| = {np.abs(z).max():g} would magnify the error of the tail. "
                "Use |z| <= 1 for a process that is not linear."
            )
        else:
            values = np.empty((times.size, z.size), dtype=complex)
            for block in tight_march(process, initial, times):
                n = np.arange(block.low, block.low + block.values.shape[1])
                values[block.rows] = np.transpose([block.values @ point**n for point in z])
    if not np.isfinite(values).all():
        raise AccuracyError(
            "the generating function is outside the range of a float. Use a smaller |z| or earlier"
            " times."
        )
    return values


def _closed_form(
    linear: Linear, t: Floats, z: Complexes, initial: Mapping[int, float]
) -> Complexes:
    """(1 + m u)^-N0 (1 - e^(rt) u/(1 + m u))^i, with u = 1 - z and m = mu1 (e^(rt) - 1)/r."""
    r, u = linear.mu1 - linear.mu2, 1 - z
    grown, w = integrated_growth(r, t)  # w and m are without their factor e^grown
    m, unit = linear.mu1 * w, np.exp(-grown)
    beyond = (m * (np.abs(z) - 1) >= unit) & (np.abs(z) > 1 + 1e-15)
    if beyond.any() and (linear.immigration > 0 or max(initial) > 0):
        row, column = np.argwhere(beyond)[0]
        raise InputError(
            f"z: at t = {t[row, 0]:g} the series diverges for |z| = {abs(z[column]):g}. "
            f"Use |z| < {1 + unit[row, 0] / m[row, 0]:.12g}."
        )
    log_newcomers: NDArray[np.inexact]
    if linear.N0 > 1e300:
        log_newcomers = -linear.immigration * w * u
    else:
        log_newcomers = -linear.N0 * np.where(
            grown > 600, grown + np.log(unit + m * u), special.log1p(m * u / unit)
        )
    lost = np.exp(min(r, 0) * t) * u / (unit + m * u)
    lineage = (unit * z + linear.mu2 * w * u) / (unit + m * u)  # 1 - lost, without the subtraction
    founders = sum(
        p * np.where(np.abs(lost) < 0.5, np.exp(i * special.log1p(-lost)), lineage**i)
        for i, p in initial.items()
    )
    values = np.exp(log_newcomers) * founders
    return np.where(u == 0, 1, values)
