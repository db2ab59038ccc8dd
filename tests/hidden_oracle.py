"""Forward and backward recursions on a fixed set of states, which share no code with the library.

Constant rates go through a series of positive terms in long doubles, which keeps probabilities down
to exp(-11000). Rates that vary smoothly go through a Runge-Kutta method.
"""

import itertools
import math

import mpmath as mp
import numpy as np
from scipy import integrate, sparse, special, stats

LONG = np.longdouble
poisson, binomial = stats.poisson.logpmf, stats.binom.logpmf


def exactly(y, count):
    return np.where(y == count, 0.0, -np.inf)


def negative_binomial(y, mean, k):
    rising = math.fsum(math.log1p(j / k) for j in range(int(y)))
    return rising + special.xlogy(y, mean) - (y + k) * np.log1p(mean / k) - math.lgamma(y + 1)


def negative_binomial_total(y, share, k):
    """log Σ P(y | mean = share n) over all n. The far terms are an incomplete beta function."""
    far = 10**6
    edge = k / (k + share * (far - 0.5))
    tail = mp.binomial(y + k - 1, y) * k / share * mp.betainc(k - 1, y + 1, 0, edge)
    return math.log(np.exp(negative_binomial(y, share * np.arange(far), k)).sum() + float(tail))


class Chain:
    """`jumps` maps steps to functions of the counts and time. What leaves the states is lost."""

    def __init__(self, top, jumps, breaks=(), smooth=False):
        self.shape = tuple(np.atleast_1d(top) + 1)
        self.counts = np.indices(self.shape).reshape(len(self.shape), -1)
        self.size, self.jumps, self.breaks, self.smooth = (
            math.prod(self.shape),
            jumps,
            breaks,
            smooth,
        )

    def flows(self, t):
        """The rates between states, and the whole rate out of each."""
        out, parts = np.zeros(self.size, LONG), []
        for step, rate in self.jumps.items():
            to = self.counts + np.reshape(step, (-1, 1))
            rates = (rate(*self.counts, t) * (to >= 0).all(axis=0)).astype(LONG)
            held = ((to >= 0) & (to < np.c_[list(self.shape)])).all(axis=0)
            out += rates
            ends = np.ravel_multi_index(to[:, held], self.shape)
            parts.append((rates[held], np.flatnonzero(held), ends))
        rates, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((rates, (rows, columns)), (self.size, self.size)), out

    def moved(self, p, since, until, backward=False):
        cuts = [since, *(t for t in self.breaks if since < t < until), until]
        for a, b in list(itertools.pairwise(cuts))[:: -1 if backward else 1]:
            if b > a:
                p = (self._integrated if self.smooth else self._summed)(p, a, b, backward)
        return p

    def _summed(self, p, a, b, backward):
        between, out = self.flows((a + b) / 2)
        fastest = out.max() + 1
        step = ((between if backward else between.T) + sparse.diags_array(fastest - out)) / fastest
        mean = fastest * (b - a)
        if mean < 10**4:
            return _series(step.tocsr(), p, mean)
        halvings = math.ceil(math.log2(mean))
        matrix = _series(step.tocsr(), np.eye(self.size, dtype=LONG), mean / 2**halvings)
        for _ in range(halvings):
            matrix = matrix @ matrix
        return matrix @ p

    def _integrated(self, p, a, b, backward):
        """For one species, with steps of one."""
        n = self.counts[0]

        def slope(t, x):
            up, down = (
                self.jumps[step](n, a + b - t if backward else t) + 0 * n for step in (1, -1)
            )
            change = -(up + down) * x
            change[:-1] += up[:-1] * x[1:] if backward else (down * x)[1:]
            change[1:] += down[1:] * x[:-1] if backward else (up * x)[:-1]
            return change

        x = (p / p.max()).astype(float)
        found = integrate.solve_ivp(slope, (a, b), x, "DOP853", rtol=1e-12, atol=1e-24)
        return found.y[:, -1].clip(0) * p.max()

    def at(self, *state):
        return (self.counts == np.c_[list(state)]).all(axis=0).astype(LONG)

    def stationary(self):
        """Under the rates at t = 0, by the elimination of Grassmann, Taksar and Heyman."""
        q = self.flows(0.0)[0].toarray()
        for k in range(self.size - 1, 0, -1):
            q[:k, k] /= q[k, :k].sum()
            rows, columns = np.flatnonzero(q[:k, k]), np.flatnonzero(q[k, :k])
            q[np.ix_(rows, columns)] += np.outer(q[rows, k], q[k, columns])
        p = np.ones(self.size, LONG)
        for k in range(1, self.size):
            p[k] = p[:k] @ q[:k, k]
        return p / p.sum()

    def chances(self, laws, row):
        """P(row | state). `laws` has a function of a count and the hidden ones for each column."""
        seen = [(law, y) for law, y in zip(laws, row, strict=True) if y is not None]
        return np.exp(sum((law(y, *self.counts) for law, y in seen), np.zeros(self.size, LONG)))


def _series(step, p, mean):
    term = total = p * np.exp(-mean)
    for k in itertools.count(1):
        term = step @ term * (mean / k)
        total = total + term
        if k > mean and (term <= 1e-22 * total).all():
            break
    return total


def forward(chain, laws, rows, start, t0=None):
    """Rows are (t, count, ...). The log-likelihood, and the law after each row."""
    total, p, since, filtered = 0.0, start, rows[0][0] if t0 is None else t0, []
    for t, *row in rows:
        p, since = chain.moved(p, since, t) * chain.chances(laws, row), t
        if not p.any():
            return -math.inf, filtered
        total += float(np.log(p.sum()))
        filtered.append(p := p / p.sum())
    return total, filtered


def from_flat(chain, laws, rows, log_total=None):
    """Given the first row. `log_total` is of its chances, if those reach past the states."""
    if log_total is None:
        log_total = float(np.log(chain.chances(laws, rows[0][1:]).sum()))
    return forward(chain, laws, rows, np.ones(chain.size, LONG))[0] - log_total


def smoothed(chain, laws, rows, start, t0=None):
    """By time, the law given all the rows."""
    beta, until, found = np.ones(chain.size, LONG), rows[-1][0], {}
    filtered = forward(chain, laws, rows, start, t0)[1]
    for (t, *row), p in zip(rows[::-1], filtered[::-1], strict=True):
        beta, until = chain.moved(beta, t, until, backward=True), t
        found[t] = (p * beta / (p @ beta)).astype(float)
        beta = beta * chain.chances(laws, row)
    return found


def of_cells(chain, laws, rows, start):
    times = {row[0] for row in rows}
    at = {t: chain.stationary() if t == math.inf else chain.moved(start, 0, t) for t in times}
    with np.errstate(divide="ignore"):
        return float(sum(np.log(at[t] @ chain.chances(laws, row)) for t, *row in rows))
