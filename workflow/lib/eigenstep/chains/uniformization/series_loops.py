"""exp(hA) p ∝ Σ_k (h(A + Λ))^k p / k!, where Λ is the largest outflow. No term is negative.

Each place has a binary exponent of its own, which is raised whenever a term would grow too large.
A term far below the sum so far at its place can be dropped, since an earlier and larger one has
gone everywhere that it would go. For the same reason the series ends once that holds everywhere.
"""

import math
from typing import Any

import numpy as np

from eigenstep.compiled import compiled
from eigenstep.inputs import Floats

Places = np.typing.NDArray[np.uint32]  # an index without a sign needs no check

_LARGE, _SMALL = 2.0**400, 2.0**-200  # the range of a term, on the scale of its place
# Of a scaled weight. One that is capped makes any term too large, and is then never used.
_MOST_BITS, _LEAST_BITS = 700.0, -750.0
_SHARED, _FAINT = 2.0**128, 2.0**-64  # growth that is taken out; a sum too small for its scale
_COARSE = -(2.0**52)  # an exponent below this could not make up for that, and has no need to
_SPENT = 2.0**-70  # a term's share of the sum; the rest is at most that many times the terms taken
_BLOCK = 512  # places of a chain that are searched together for a term that is too large
_LOOK = 16  # terms between looks at whether the series has ended


@compiled
def _scaled(mantissa: float, bits: float) -> float:
    return math.ldexp(mantissa, int(min(bits, _MOST_BITS))) if bits > _LEAST_BITS else 0.0


@compiled
def _rescale(
    place: int, factor: float, links: Any, edges: Floats, places: Floats, old: Floats
) -> float:
    """Sets the exponent of a place to that of its sum with the next term, and returns the term."""
    first, sources, targets, first_out, leaving = links
    weight, mantissa, bits = edges[0], edges[1], edges[2]
    total, exponent, stay = places[0], places[1], places[2]
    own = stay[place] * old[place]
    top = exponent[place] + math.frexp(total[place] + own * factor)[1]
    for e in range(first[place], first[place + 1]):
        term = mantissa[e] * old[sources[e]] * factor
        if term > 0:
            top = max(top, bits[e] + exponent[sources[e]] + math.frexp(term)[1])
    shrink = _scaled(1.0, exponent[place] - top)
    value, exponent[place] = own * factor * shrink, top
    total[place] *= shrink
    old[place] = old[place] * shrink if old[place] * shrink > _SMALL else 0.0
    for e in range(first[place], first[place + 1]):
        shift = bits[e] + (exponent[sources[e]] - top)
        part, more = math.frexp(mantissa[e] * old[sources[e]] * factor)
        value += _scaled(part, shift + more)
        weight[e] = _scaled(mantissa[e], shift)
    for i in range(first_out[place], first_out[place + 1]):
        e = leaving[i]
        weight[e] = _scaled(mantissa[e], bits[e] + (top - exponent[targets[e]]))
    return min(value, _LARGE)  # an exponent past 2^60 is too coarse to take up the excess


@compiled
def _next_term(
    order: Places,
    factor: float,
    links: Any,
    edges: Floats,
    places: Floats,
    old: Floats,
    new: Floats,
) -> None:
    first, sources = links[0], links[1]
    weight, total, stay = edges[0], places[0], places[2]
    for place in order:
        value = stay[place] * old[place]
        for e in range(first[place], first[place + 1]):
            value += weight[e] * old[sources[e]]
        value *= factor
        if value > _LARGE:
            value = _rescale(int(place), factor, links, edges, places, old)
        new[place] = value if value > _SMALL else 0.0
        total[place] += value


@compiled
def _along_chain(
    weights: Floats,
    stay: Floats,
    old: Floats,
    stride: int,
    factor: float,
    new: Floats,
    total: Floats,
) -> bool:
    """`_next_term` without indirection, so that the processor takes several places at once.

    `old` has `stride` more places at each end. Returns whether some term is too large.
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
def _next_in_chain(
    chain: tuple[int, int, int],
    factor: float,
    links: Any,
    edges: Floats,
    places: Floats,
    old: Floats,
    new: Floats,
) -> None:
    first, (start, stop, stride) = links[0], chain
    for a in range(start, stop, _BLOCK):
        b = min(a + _BLOCK, stop)
        weights, stay, total = edges[0, first[a] : first[b]], places[2, a:b], places[0, a:b]
        if _along_chain(
            weights, stay, old[a - stride : b + stride], stride, factor, new[a:b], total
        ):
            for place in range(a, b):
                if new[place] > _LARGE:
                    new[place] = _rescale(place, factor, links, edges, places, old)
                    places[0, place] += new[place]


@compiled
def _shrink(factor: float, links: Any, edges: Floats, places: Floats, old: Floats) -> None:
    """Takes out the growth that all places share, which spares them rescaling one by one."""
    total = places[0]
    for i in range(old.size):
        share = 1 / _SHARED if places[1, i] > _COARSE else 1.0
        total[i] *= share
        old[i] *= share
    for i in range(old.size):
        if 0 < total[i] < _FAINT:
            _rescale(i, factor, links, edges, places, old)
    for i in range(old.size):
        old[i] = old[i] if old[i] > _SMALL else 0.0


@compiled
def _set_up(
    logs: Floats, rates: Floats, h: float, timed: Any, links: Any, edges: Floats, places: Floats
) -> float:
    """Fills in the edges and the places for the first term. Returns Λh."""
    sources, targets = links[1], links[2]
    total, exponent, stay = places[0], places[1], places[2]
    for place in range(logs.size):
        held = timed[place] and logs[place] > -math.inf
        binary = logs[place] / math.log(2)
        exponent[place] = np.rint(binary) if held else -math.inf
        total[place] = 2.0 ** (binary - exponent[place]) if held else 0.0
        stay[place] = 0.0
    h_mantissa, h_bits = math.frexp(h)
    for e in range(rates.size):
        mantissa, bits = math.frexp(rates[e])
        if timed[sources[e]]:
            mantissa, bits = mantissa * h_mantissa, bits + h_bits
            stay[sources[e]] += rates[e] * h
        edges[0, e] = _scaled(mantissa, bits + (exponent[sources[e]] - exponent[targets[e]]))
        edges[1, e], edges[2, e] = mantissa, bits
    jumps = stay.max()
    for place in range(logs.size):
        stay[place] = jumps - stay[place] if timed[place] else 0.0
    return jumps


@compiled
def _normalise(logs: Floats, states: Places, total: Floats, exponent: Floats) -> None:
    """Probability is conserved, which gives the factor exp(-Λh) without its rounding."""
    top, whole = -math.inf, 0.0
    for place in states:
        total[place], bits = math.frexp(total[place])
        exponent[place] += bits
        top = max(top, exponent[place])
    for place in states:
        whole += _scaled(total[place], exponent[place] - top)
    for place in states:
        logs[place] = np.log(total[place] / whole) + (exponent[place] - top) * math.log(2)


@compiled
def advance(
    logs: Floats,
    rates: Floats,
    durations: Floats,
    timed: Any,
    links: Any,
    chain: tuple[int, int, int],
    most_terms: float,
) -> int:
    """Takes `logs` through each row of `rates` for its duration. Returns the number of terms.

    From the first place of the `chain` up to the second, each is fed only by the two at a distance
    of the third. It gives up once that passes `most_terms`.
    """
    states, carriers = (
        np.flatnonzero(timed).astype(np.uint32),
        np.flatnonzero(~timed).astype(np.uint32),
    )
    others = states[(states < chain[0]) | (states >= chain[1])]
    edges, places, terms = np.empty((3, rates.shape[1])), np.empty((3, logs.size)), 0
    total, old, new = places[0], np.empty(logs.size), np.zeros(logs.size)
    for row in range(durations.size):
        jumps = _set_up(logs, rates[row], durations[row], timed, links, edges, places)
        for i in range(logs.size):
            old[i] = total[i]
        k, going, grown = 0, True, 1.0
        while going:
            k += 1
            if grown > _SHARED:
                _shrink(1.0 / k, links, edges, places, old)
                grown /= _SHARED
            grown *= jumps / k
            if carriers.size:
                _next_term(carriers, 1.0, links, edges, places, old, old)
            _next_in_chain(chain, 1.0 / k, links, edges, places, old, new)
            _next_term(others, 1.0 / k, links, edges, places, old, new)
            old, new = new, old
            if k % _LOOK == 0 and k > jumps:
                if terms + k > most_terms:
                    return terms + k
                going = False
                for i in range(logs.size):
                    going |= timed[i] & (old[i] > _SPENT * total[i])
        terms += k
        _normalise(logs, states, total, places[1])
    return terms
