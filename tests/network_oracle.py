"""The master equation of a network as a dense matrix. It shares no code with the package."""

import math

import numpy as np
from scipy.sparse.csgraph import connected_components


class Dense:
    """The states that can be reached from `start`, by jumps that take no count above `top`.

    `jumps` pairs the change of each count with a Python function of the counts. `rates[i, j]` is
    from state i to state j, and `counts` is by species and state.
    """

    def __init__(self, jumps, start, top=math.inf):
        index, edges = {tuple(start): 0}, []
        states = list(index)
        for i, state in enumerate(states):
            for k, (change, rate) in enumerate(jumps):
                after = tuple(n + step for n, step in zip(state, change, strict=True))
                if min(after) >= 0 and np.all(np.less_equal(after, top)) and rate(*state) > 0:
                    if after not in index:
                        index[after] = len(states)
                        states.append(after)
                    edges.append((i, index[after], k, rate(*state)))
        self.counts, self.size, self._edges = np.array(states).T, len(states), edges
        self.start, self.rates = np.eye(1, self.size)[0], self.scaled([1] * len(jumps))

    def scaled(self, factors):
        """The rates, with those of each jump multiplied by its factor."""
        rates = np.zeros((self.size, self.size))
        for i, j, k, rate in self._edges:
            rates[i, j] += factors[k] * rate * (i != j)
        return rates

    def table(self, p, species, size):
        """The joint law of these species, for the counts below `size`."""
        found, held = np.zeros([size] * len(species)), (self.counts[species] < size).all(axis=0)
        np.add.at(found, tuple(self.counts[species][:, held]), p[held])
        return found


def transient(rates, p, t):
    """By a series of positive terms, so that each probability has a small relative error."""
    total = rates.sum(axis=1)
    fastest, pieces = total.max(), math.ceil(total.max() * t / 100)
    for _ in range(pieces):
        jumps = fastest * t / pieces
        term, k = p * math.exp(-jumps), 0
        p = term
        while k < jumps or (term > 1e-17 * p).any():
            k += 1
            term = (term @ rates + term * (fastest - total)) * (t / pieces / k)
            p = p + term
        p /= p.sum()
    return p


def occupation(rates, leak, p):
    """The mean time in each state until it leaks, by elimination without subtraction."""
    rates, leak, p, pivots = rates.copy(), leak.copy(), p.copy(), np.empty(len(p))
    for k in reversed(range(len(p))):
        pivots[k] = rates[k, :k].sum() + leak[k]
        rates[:k, :k] += np.outer(rates[:k, k], rates[k, :k] / pivots[k])
        leak[:k] += rates[:k, k] * (leak[k] / pivots[k])
        p[:k] += p[k] * (rates[k, :k] / pivots[k])
    for k in range(len(p)):
        p[k] = (p[k] + p[:k] @ rates[:k, k]) / pivots[k]
    return p


def _within(rates, among, p):
    return occupation(rates[np.ix_(among, among)], rates[np.ix_(among, ~among)].sum(axis=1), p)


def limit(rates, p):
    """The law in the end, and the number of closed classes."""
    count, labels = connected_components(rates > 0, connection="strong")
    closed = [k for k in range(count) if not rates[np.ix_(labels == k, labels != k)].any()]
    passing, law = ~np.isin(labels, closed), np.zeros(len(p))
    entries = p + _within(rates, passing, p[passing]) @ rates[passing]
    for k in closed:
        first, others = (labels == k).argmax(), labels == k
        others[first], law[first] = False, 1
        law[others] = _within(rates, others, rates[first, others])
        law[labels == k] *= entries[labels == k].sum() / law[labels == k].sum()
    return law, len(closed)


def passage(rates, p, target, avoid=False):
    """The probability of arriving, and the mean and the variance of the time given that."""
    rates, going = rates * ~(target | avoid)[:, None], target
    while ((more := going | (rates @ going > 0)) != going).any():
        going = more
    going = going & ~target
    sums, time = [], p[going]
    for _ in range(3):
        time = _within(rates, going, time)
        sums.append(time @ (rates @ target)[going])
    if not (chance := sums[0] + p @ target):
        return 0, math.nan, math.nan
    return chance, sums[1] / chance, 2 * sums[2] / chance - (sums[1] / chance) ** 2
