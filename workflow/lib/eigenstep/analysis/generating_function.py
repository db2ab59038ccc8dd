"""The generating function Φ_t(z) = Σ p_n(t) z^n."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from eigenstep.analysis.moments import integrate_tightly
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.lazy import special
from eigenstep.processes.process import Linear, Process
from eigenstep.solvers.closed_form import costs, varying
from eigenstep.solvers.closed_form.exponential import integrated_growth
from eigenstep.solvers.closed_form.panels import NoClosedForm
from eigenstep.solvers.question import Question
from eigenstep.tolerances import DEFAULT_TOL, EPSILON

Complexes = NDArray[np.complex128]

_UNIT = 1 + 1e-15  # |z| on the unit circle, with its rounding


def generating_function(
    process: Process, times: Floats, z: Complexes, initial: Mapping[int, float]
) -> Complexes:
    """Of shape (times, z), for sorted `times`."""
    with np.errstate(all="ignore"):
        if process.linear:
            values = _closed_form(process.linear, times[:, None], z, initial)
        elif (found := _in_time(process, times, z, initial)) is not None:
            values = found
        elif np.abs(z).max() > _UNIT:
            raise InputError(
                f"z: |z| = {np.abs(z).max():g} would magnify the error of the tail. "
                "Use |z| <= 1 for a process that is not linear."
            )
        else:
            values = np.empty((times.size, z.size), dtype=complex)
            for block in integrate_tightly(process, initial, times):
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
    beyond = (m * (np.abs(z) - 1) >= unit) & (np.abs(z) > _UNIT)
    if beyond.any() and (linear.immigration > 0 or max(initial) > 0):
        row, column = np.argwhere(beyond)[0]
        raise _diverges(t[row, 0], z[column], 1 + unit[row, 0] / m[row, 0])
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


def _in_time(
    process: Process, times: Floats, z: Complexes, initial: Mapping[int, float]
) -> Complexes | None:
    """For linear rates that change in time. None for any others, or if `master` is quicker."""
    values, y = np.zeros((times.size, z.size), dtype=complex), np.log(z)
    farthest = z[np.argmax(np.abs(z))]
    log_size = math.log(abs(farthest)) if abs(farthest) > _UNIT else 0.0
    question = Question(process, times, np.zeros(1, np.int64), initial)
    if not costs.has_closed_form(question):
        return None
    if not log_size and costs.of_master(question)[-1] < costs.of_arrivals(question):
        return None
    try:
        intervals = varying.from_zero(question)
        for row, t in enumerate(times.tolist()):
            law = intervals.law(row, max(initial), 1.0)
            if log_size >= law.log_radius and log_size:
                raise _diverges(t, farthest, math.exp(law.log_radius))
            if log_size:
                law = intervals.law(row, max(initial), law.log_radius - log_size)
            relative = intervals.kendall.relative[row] + law.arrivals.relative + EPSILON
            newcomers = replace(law, start=0).log_ratio(0, y)
            founders = law.log_founders(y, np.array(list(initial), dtype=float))
            terms = np.exp(newcomers + founders).T * list(initial.values())
            values[row] = terms.sum(axis=1)
            # Near the radius, the distance from it has fewer digits than m has.
            near = 1 + law.m * np.abs(1 - z) / np.abs(1 + law.m * (1 - z)) * bool(log_size)
            errors = np.nansum(np.abs(terms) * (np.abs(newcomers) + np.abs(founders)).T, axis=1)
            if (relative * near * errors > DEFAULT_TOL * np.maximum(np.abs(values[row]), 1)).any():
                raise AccuracyError(
                    f"rounding in the generating function passes {DEFAULT_TOL:g} at t = {t:g}. Use"
                    " a smaller |z| or earlier times."
                )
    except NoClosedForm:
        return None
    return values


def _diverges(t: float, z: complex, radius: float) -> InputError:
    return InputError(
        f"z: at t = {t:g} the series diverges for |z| = {abs(z):g}. Use |z| < {radius:.12g}."
    )
