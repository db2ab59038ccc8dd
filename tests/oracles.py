"""Answers found without eigenstep's methods."""

import math

import mpmath as mp
import numpy as np
from scipy.linalg import expm


def linear_log_p(mu1, mu2, N0, i, t, n, digits=60):
    """The coefficient of z^n in the generating function, by the textbook alternating sum."""
    with mp.workdps(digits):
        mu1, mu2, N0, t = map(mp.mpf, (mu1, mu2, N0, t))
        r = mu1 - mu2
        w = mp.expm1(r * t) / r if r else t
        alpha, beta = mu2 * w / (1 + mu1 * w), mu1 * w / (1 + mu1 * w)
        # Φ = (1 - β)^N0 (α + (1 - α - β) z)^i / (1 - β z)^(N0 + i)
        # Each coefficient of the denominator follows from the last: Γ is slow at many digits.
        m, size, total = n - min(i, n), N0 + i, 0
        if m > 200:
            ways = mp.rf(size, m) / mp.factorial(m)
        else:
            ways = mp.fprod((size + j) / (j + 1) for j in range(m))
        for k in range(min(i, n), -1, -1):
            powers = alpha ** (i - k) * (1 - alpha - beta) ** k * beta ** (n - k)
            total += math.comb(i, k) * ways * powers
            ways *= (size + n - k) / (n - k + 1)
        return float(mp.log(total) - N0 * mp.log1p(mu1 * w))


def generator(birth, death, size):
    """The master equation's matrix on 0..size-1, with no birth at the top."""
    n = np.arange(size, dtype=float)
    b, d = birth(n) * (n < size - 1), death(n) * (n > 0)
    return np.diag(b[:-1], -1) + np.diag(d[1:], 1) - np.diag(b + d)


def dense(birth, death, size, initial, times):
    matrix = generator(birth, death, size)
    return np.array([expm(matrix * t)[:, initial] for t in times])


def precise_generator(birth, death, size):
    off = generator(birth, death, size)
    matrix = mp.matrix((off - np.diag(np.diag(off))).tolist())
    for n in range(size):
        matrix[n, n] = -mp.fsum(matrix[:, n])
    return matrix


def precise(birth, death, size, initial, times, bits=400):
    """exp(tA) by scaling and squaring in fixed point: right at any time and any stiffness."""
    with mp.workprec(bits + 50):
        matrix = precise_generator(birth, death, size)
        step = mp.ldexp(1, -int(mp.log(mp.mnorm(matrix, 1), 2)) - 12)

        def evolved(columns, t):
            scaled = [[int(mp.ldexp(x * t, bits)) for x in row] for row in matrix.tolist()]
            total = term = columns
            for k in range(1, 12):
                term = (np.array(scaled, object) @ term >> bits) // k
                total = total + term
            return total

        # The squares of one short step serve every time.
        one, counts = (
            np.identity(size, dtype=int).astype(object) << bits,
            [int(t / step) for t in times],
        )
        rows = [evolved(one[initial], t - k * step) for t, k in zip(times, counts, strict=True)]
        power = evolved(one, step)
    for bit in range(max(counts).bit_length()):
        power = power @ power >> bits if bit else power
        rows = [power @ p >> bits if k >> bit & 1 else p for p, k in zip(rows, counts, strict=True)]
    return np.array([[x / 2**bits for x in row] for row in rows])


def slowest_mode(birth, death, top, digits=150):
    """Decay rate and quasi-stationary distribution on 1..top, by inverse iteration in mpmath."""
    with mp.workdps(digits):
        b = [mp.mpf(float(birth(n))) if 0 < n < top else 0 for n in range(top + 1)]
        d = [mp.mpf(float(death(n))) for n in range(top + 1)]
        q = [mp.mpf(0)] + [mp.mpf(1) / top] * top
        for _ in range(200):
            x, above, previous = [mp.mpf(0)], mp.mpf(1), q
            for n in range(
                1, top + 1
            ):  # the net flux down from n is all that is put in at or above n
                x.append((above + b[n - 1] * x[-1]) / d[n])
                above -= q[n]
            rate = 1 / mp.fsum(x)
            q = [value * rate for value in x]
            if (
                max(abs(new / old - 1) for new, old in zip(q[1:], previous[1:], strict=True))
                < 1e-14
            ):
                break
        return float(rate), np.array([float(value) for value in q])
