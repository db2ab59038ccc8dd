"""Σ P(first row | n) over all n, by which the likelihood from a flat start is divided.

For a negative binomial the terms fall only like n^-k. Far from the counts they are smooth, so there
the sum is an integral over log n, with the first correction of Euler and Maclaurin.
"""

import math

import numpy as np

from eigenstep.errors import InputError
from eigenstep.inference.hidden.forward import log_sum
from eigenstep.inference.hidden.laws import EXACT
from eigenstep.inference.hidden.nodes import Visit
from eigenstep.truncation.boxes import Box

_SMOOTH = 2000  # states past twice the likeliest, from where the terms are smooth
_EDGES = np.append(0, np.geomspace(0.01, 200, 50))  # of the panels, in log n from there
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_SLOWEST = 0.01  # the least power by which n times a term has to fall


@np.errstate(all="ignore")
def log_total(first: Visit, likeliest: int) -> float:
    """For one species."""
    observer, space = first.observer, first.observer.space
    if any(x.law is EXACT and x.trees == ("n",) for x in observer.seen_in(first.rows)):
        box = Box((likeliest,), (likeliest,))
        return log_sum(first.logs(box))
    box = space.widened(Box((0,), (0,)), np.zeros(1), np.array([2 * likeliest + _SMOOTH]))
    sound = space.sound(box, first.t)
    terms = np.where(sound, first.logs(box), -np.inf)
    if box.high[0] == space.top[0] or not sound[-1] or terms[-1] == -np.inf:
        return log_sum(terms)
    start = math.log(box.high[0] + 0.5)
    edges = np.minimum(_EDGES, math.log(space.top[0] + 0.5) - start)
    halves = np.diff(edges)[:, None] / 2
    u = (start + edges[:-1, None] + halves * (1 + _NODES)).ravel()
    far = u + observer.at({"n": np.exp(u)}, first.t, first.rows, False).sum(axis=0)
    parts = [log_sum(terms), log_sum(far + np.log(halves * _WEIGHTS).ravel())]
    if space.top[0] == math.inf and far[-1] > -math.inf:
        if not (slope := (far[-2] - far[-1]) / (u[-1] - u[-2])) > _SLOWEST:
            raise InputError(
                "initial: the first count of a series leaves too much weight on large n for a flat"
                " start, as a negative binomial does with k up to 1. Give `initial`."
            )
        parts.append(far[-1] - slope * (start + edges[-1] - u[-1]) - math.log(slope))
    total = log_sum(np.array(parts))
    return total + math.log1p(np.diff(np.exp(terms[-2:] - total))[0] / 24)
