"""exp(hA) p ∝ Σ_k (h(A + Λ))^k p / k!, where Λ is the largest outflow. No term is negative.

Each state has a binary exponent of its own, which is raised whenever a term would grow too large.
A term far below the sum so far at its state can be dropped, since an earlier and larger one has
gone everywhere that it would go. For the same reason the series ends once that holds everywhere.
"""

import math
from typing import Any

import numpy as np

from eigenstep.compiled import compiled
from eigenstep.inputs import Floats

States = np.typing.NDArray[np.uint32]  # an index without a sign needs no check

_LARGE, _SMALL = 2.0**400, 2.0**-200  # the range of a term, on the scale of its state
# Of a scaled weight. One that is capped makes any term too large, and is then never used.
_MOST_BITS, _LEAST_BITS = 700.0, -750.0
_SHARED, _FAINT = 2.0**128, 2.0**-64  # growth that is taken out; a sum too small for its scale
_COARSE = -(2.0**52)  # an exponent below this could not make up for that, and has no need to
_SPENT = 2.0**-70  # a term's share of the sum; the rest is at most that many times the terms taken
_BLOCK = 512  # states of a run that are searched together for a term that is too large
_LOOK = 16  # terms between looks at whether the series has ended


@compiled
def _scaled(mantissa: float, bits: float) -> float:
    return math.ldexp(mantissa, int(min(bits, _MOST_BITS))) if bits > _LEAST_BITS else 0.0


@compiled
def _rescale(
    state: int, factor: float, links: Any, edges: Floats, per_state: Floats, old: Floats
) -> float:
    """Sets the exponent of a state to that of its sum with the next term, and returns the term."""
    first, sources, targets, first_out, leaving = links
    weight, mantissa, bits = edges[0], edges[1], edges[2]
    total, exponent, stay = per_state[0], per_state[1], per_state[2]
    own = stay[state] * old[state]
    top = exponent[state] + math.frexp(total[state] + own * factor)[1]
    for e in range(first[state], first[state + 1]):
        term = mantissa[e] * old[sources[e]] * factor
        if term > 0:
            top = max(top, bits[e] + exponent[sources[e]] + math.frexp(term)[1])
    shrink = _scaled(1.0, exponent[state] - top)
    value, exponent[state] = own * factor * shrink, top
    total[state] *= shrink
    old[state] = old[state] * shrink if old[state] * shrink > _SMALL else 0.0
    for e in range(first[state], first[state + 1]):
        shift = bits[e] + (exponent[sources[e]] - top)
        part, more = math.frexp(mantissa[e] * old[sources[e]] * factor)
        value += _scaled(part, shift + more)
        weight[e] = _scaled(mantissa[e], shift)
    for i in range(first_out[state], first_out[state + 1]):
        e = leaving[i]
        weight[e] = _scaled(mantissa[e], bits[e] + (top - exponent[targets[e]]))
    return min(value, _LARGE)  # an exponent past 2^60 is too coarse to take up the excess


@compiled
def _next_term(
    order: States,
    factor: float,
    links: Any,
    edges: Floats,
    per_state: Floats,
    old: Floats,
    new: Floats,
) -> None:
    first, sources = links[0], links[1]
    weight, total, stay = edges[0], per_state[0], per_state[2]
    for state in order:
        value = stay[state] * old[state]
        for e in range(first[state], first[state + 1]):
            value += weight[e] * old[sources[e]]
        value *= factor
        if value > _LARGE:
            value = _rescale(int(state), factor, links, edges, per_state, old)
        new[state] = value if value > _SMALL else 0.0
        total[state] += value


@compiled
def _along_run(
    weights: Floats,
    stay: Floats,
    old: Floats,
    stride: int,
    factor: float,
    new: Floats,
    total: Floats,
) -> bool:
    """`_next_term` without indirection, so that the processor takes several states at once.

    `old` has `stride` more states at each end. Returns whether some term is too large.
    """
    own, above, large = old[stride:], old[2 * stride :], False
    for i in range(new.size):
        value = stay[i] * own[i] + weights[2 * i] * old[i] + weights[2 * i + 1] * above[i]
        value *= factor
        large |= value > _LARGE
        new[i] = value if value > _SMALL else 0.0
        total[i] += 0.0 if value > _LARGE else value
    return large


@compiled
def _next_in_run(
    run: tuple[int, int, int],
    factor: float,
    links: Any,
    edges: Floats,
    per_state: Floats,
    old: Floats,
    new: Floats,
) -> None:
    first, (start, stop, stride) = links[0], run
    for a in range(start, stop, _BLOCK):
        b = min(a + _BLOCK, stop)
        weights, stay, total = edges[0, first[a] : first[b]], per_state[2, a:b], per_state[0, a:b]
        if _along_run(weights, stay, old[a - stride : b + stride], stride, factor, new[a:b], total):
            for state in range(a, b):
                if new[state] > _LARGE:
                    new[state] = _rescale(state, factor, links, edges, per_state, old)
                    per_state[0, state] += new[state]


@compiled
def _shrink(factor: float, links: Any, edges: Floats, per_state: Floats, old: Floats) -> None:
    """Takes out the growth that all states share, which spares them rescaling one by one."""
    total = per_state[0]
    for i in range(old.size):
        share = 1 / _SHARED if per_state[1, i] > _COARSE else 1.0
        total[i] *= share
        old[i] *= share
    for i in range(old.size):
        if 0 < total[i] < _FAINT:
            _rescale(i, factor, links, edges, per_state, old)
    for i in range(old.size):
        old[i] = old[i] if old[i] > _SMALL else 0.0


@compiled
def _set_up(
    logs: Floats, rates: Floats, h: float, timed: Any, links: Any, edges: Floats, per_state: Floats
) -> float:
    """Fills in the edges and the states for the first term. Returns Λh."""
    sources, targets = links[1], links[2]
    total, exponent, stay = per_state[0], per_state[1], per_state[2]
    for state in range(logs.size):
        held = timed[state] and logs[state] > -math.inf
        binary = logs[state] / math.log(2)
        exponent[state] = np.rint(binary) if held else -math.inf
        total[state] = 2.0 ** (binary - exponent[state]) if held else 0.0
        stay[state] = 0.0
    h_mantissa, h_bits = math.frexp(h)
    for e in range(rates.size):
        mantissa, bits = math.frexp(rates[e])
        if timed[sources[e]]:
            mantissa, bits = mantissa * h_mantissa, bits + h_bits
            stay[sources[e]] += rates[e] * h
        edges[0, e] = _scaled(mantissa, bits + (exponent[sources[e]] - exponent[targets[e]]))
        edges[1, e], edges[2, e] = mantissa, bits
    jumps = stay.max()
    for state in range(logs.size):
        stay[state] = jumps - stay[state] if timed[state] else 0.0
    return jumps


@compiled
def _normalise(logs: Floats, states: States, total: Floats, exponent: Floats) -> None:
    """Probability is conserved, which gives the factor exp(-Λh) without its rounding."""
    top, whole = -math.inf, 0.0
    for state in states:
        total[state], bits = math.frexp(total[state])
        exponent[state] += bits
        top = max(top, exponent[state])
    for state in states:
        whole += _scaled(total[state], exponent[state] - top)
    for state in states:
        logs[state] = np.log(total[state] / whole) + (exponent[state] - top) * math.log(2)


@compiled
def advance(
    logs: Floats,
    rates: Floats,
    durations: Floats,
    timed: Any,
    links: Any,
    run: tuple[int, int, int],
    most_terms: float,
) -> int:
    """Takes `logs` through each row of `rates` for its duration. Returns the number of terms.

    From the first state of the `run` up to the second, each is fed only by the two at a distance
    of the third. It gives up once that passes `most_terms`.
    """
    states, instantaneous = (
        np.flatnonzero(timed).astype(np.uint32),
        np.flatnonzero(~timed).astype(np.uint32),
    )
    others = states[(states < run[0]) | (states >= run[1])]
    edges, per_state, terms = np.empty((3, rates.shape[1])), np.empty((3, logs.size)), 0
    total, old, new = per_state[0], np.empty(logs.size), np.zeros(logs.size)
    for row in range(durations.size):
        jumps = _set_up(logs, rates[row], durations[row], timed, links, edges, per_state)
        for i in range(logs.size):
            old[i] = total[i]
        k, going, grown = 0, True, 1.0
        while going:
            k += 1
            if grown > _SHARED:
                _shrink(1.0 / k, links, edges, per_state, old)
                grown /= _SHARED
            grown *= jumps / k
            if instantaneous.size:
                _next_term(instantaneous, 1.0, links, edges, per_state, old, old)
            _next_in_run(run, 1.0 / k, links, edges, per_state, old, new)
            _next_term(others, 1.0 / k, links, edges, per_state, old, new)
            old, new = new, old
            if k % _LOOK == 0 and k > jumps:
                if terms + k > most_terms:
                    return terms + k
                going = False
                for i in range(logs.size):
                    going |= timed[i] & (old[i] > _SPENT * total[i])
        terms += k
        _normalise(logs, states, total, per_state[1])
    return terms
