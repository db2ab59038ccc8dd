"""The compiled loop of `network_paths`, and the interval arithmetic of its postfix programs.

An interval holds the value whatever the rounding, and is NaN where no bound is known. What it
leaves open goes back to the caller, who has `evaluate`.
"""

from typing import Any

import numpy as np

from eigenstep.compiled import compiled
from eigenstep.inputs import Floats

NUMBER, COUNT, TIME, SCHEDULE = range(4)
NEGATIVE, ABS, FLOOR, EXP, EXPM1, LOG, LOG1P, SQRT, TANH, SIN, COS = range(4, 15)
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MINIMUM, MAXIMUM = range(15, 22)
LESS, LESS_EQUAL, EQUAL, NOT_EQUAL = range(22, 26)
# Why `advance` returns: the factor in the counts is needed, a candidate lies between its bounds,
# a rate has no bound at an instant, it is no rate, or the digits of t cannot follow it.
PAUSED, UNKNOWN, UNDECIDED, SINGULAR, FAULTY, COARSE = range(6)

_LARGEST, _FAINT = 1e300, 1e-300
_OUTWARD = 4.5e-16  # the rounding of one operation
_SHARP = 1e-10  # relative: the middle of such an interval is taken for the value
_FINEST, _FINEST_START = 1e-12, 1e-60  # of t, and of the last time: the length of an instant
_UNDECIDED = 6.0  # candidates that a look may expect between the bounds
_STUCK = 40.0  # of those in the shortest look, among which the clock cannot move on
_LOOKS = 256  # over the whole run, at least, while a rate may be negative
_OPERATION_COST = 0.6  # in jumps


@compiled
def _widened(low: float, high: float) -> tuple[float, float]:
    return low * (1 - _OUTWARD * np.sign(low)), high * (1 + _OUTWARD * np.sign(high))


@compiled
def _hull(p: float, q: float, r: float, s: float) -> tuple[float, float]:
    return (np.nan, np.nan) if np.isnan(p + q + r + s) else (min(p, q, r, s), max(p, q, r, s))


@compiled
def _unary(code: int, a: float, b: float) -> tuple[float, float]:
    if code == NEGATIVE:
        return -b, -a
    if code == ABS:
        return max(a, -b, 0.0), max(-a, b)
    if code == FLOOR:
        return np.floor(a), np.floor(b)
    if code == EXP:
        return _widened(min(np.exp(a), 1.7e308), np.exp(b) + 1e-323)
    if code == EXPM1:
        return _widened(min(np.expm1(a), 1.7e308), np.expm1(b))
    if code == LOG:
        return _widened(np.log(a), np.log(b))
    if code == LOG1P:
        return _widened(np.log1p(a), np.log1p(b))
    if code == SQRT:
        return _widened(np.sqrt(a), np.sqrt(b))
    if code == TANH:
        low, high = _widened(np.tanh(a), np.tanh(b))
    else:
        p, q = (np.sin(a), np.sin(b)) if code == SIN else (np.cos(a), np.cos(b))
        low, high = _widened(*_hull(p, q, p, q))
        first, last = a / (2 * np.pi) - (code == SIN) / 4, b / (2 * np.pi) - (code == SIN) / 4
        low = low if np.floor(first - 0.5) == np.floor(last - 0.5) else -1.0
        high = high if np.floor(first) == np.floor(last) else 1.0
    return max(low, -1.0), min(high, 1.0)


@compiled
def _binary(code: int, a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """Of the intervals from a to b and from c to d."""
    if code == MINIMUM:
        return min(a, c), min(b, d)
    if code == MAXIMUM:
        return max(a, c), max(b, d)
    if code == LESS:
        return 1.0 * (b < c), 1.0 * (a < d)
    if code == LESS_EQUAL:
        return 1.0 * (b <= c), 1.0 * (a <= d)
    if code >= EQUAL:
        low, high = 1.0 * (a == b == c == d), 1.0 * (a <= d and c <= b)
        return (low, high) if code == EQUAL else (1 - high, 1 - low)
    if code == ADD:
        low, high = a + c, b + d
    elif code == SUBTRACT:
        low, high = a - d, b - c
    elif code == MULTIPLY:
        low, high = _hull(a * c, a * d, b * c, b * d)
    elif code == DIVIDE:
        low, high = (np.nan, np.nan) if c <= 0 <= d else _hull(a / c, a / d, b / c, b / d)
    elif a < 0 and not (c == d == np.floor(c) and (c >= 0 or b < 0)):
        return np.nan, np.nan
    else:
        low, high = _hull(a**c, a**d, b**c, b**d)
        low = min(low, 0.0 if a < 0 < b else 1.7e308)
        high += 1e-323 * (a != 0 or b != 0)
    whole = a == b == np.floor(a) and c == d == np.floor(c) and low == np.floor(low)
    return (low, high) if whole and abs(low) < 2.0**53 else _widened(low, high)


@compiled
def _changes(times: Floats, period: float, t: float) -> tuple[float, int]:
    cycles, within = divmod(t, period) if period else (0.0, t)
    return cycles, int(np.searchsorted(times, within, "right")) - 1


@compiled
def bounds(programs: Any, which: int, n: Floats, early: float, late: float) -> tuple[float, float]:
    """Of one of the `Programs`, in the state `n` between two times."""
    stack, top = programs.stack, -1
    for k in range(programs.starts[which], programs.starts[which + 1]):
        code, first, stop = programs.codes[k, 0], programs.codes[k, 1], programs.codes[k, 2]
        low, high = programs.numbers[k, 0], programs.numbers[k, 1]
        top += 1 if code < NEGATIVE else -1 if code >= ADD else 0
        if code == COUNT:
            low = high = n[first]
        elif code == TIME:
            low, high = early, late
        elif code == SCHEDULE:
            times, period = programs.changes[first:stop], programs.numbers[k, 2]
            cycles, index = _changes(times, period, early)
            if (cycles, index) == _changes(times, period, late):
                low, high = programs.levels[first + index, 0], programs.levels[first + index, 1]
        elif code >= ADD:
            a, b, c, d = stack[top, 0], stack[top, 1], stack[top + 1, 0], stack[top + 1, 1]
            low, high = _binary(code, a, b, c, d) if a <= b and c <= d else (np.nan, np.nan)
            if (first and a == b == 0) or (stop and c == d == 0):
                low = high = 0.0  # a switch also turns off what has no value
        elif code != NUMBER:
            a, b = stack[top, 0], stack[top, 1]
            low, high = _unary(code, a, b) if a <= b else (np.nan, np.nan)
        stack[top, 0], stack[top, 1] = low, high
    return (stack[0, 0], stack[0, 1]) if stack[0, 0] <= stack[0, 1] else (np.nan, np.nan)


@compiled
def _scaled(g: float, low: float, high: float) -> tuple[float, float]:
    if g == 0 or low == high == 0:
        return 0.0, 0.0
    return (g * low, g * high) if g > 0 else (g * high, g * low)


@compiled
def advance(
    random: np.random.Generator,
    scheme: Any,
    programs: Any,
    run: Any,
    allowed: float,
    coarsest: float,
) -> tuple[int, int, float, float]:
    """Moves a `Run` on in place, for about the work that is `allowed`.

    Returns why it stopped, the reaction concerned, the work done, and what goes with the reason.
    """
    n, times, out, timed, count = run.n, run.times, run.out, scheme.timed, scheme.constants.size
    constants, steps, factors, gates = scheme.constants, scheme.steps, scheme.factors, scheme.gates
    rows, readers, starts, keys, known = (
        scheme.rows,
        scheme.readers,
        programs.starts,
        run.keys,
        run.known,
    )
    g, low, high, ladder = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    f, fresh = np.zeros((count, 2)), np.zeros(count, dtype=np.bool_)
    path, seen, credit = run.place[0], run.place[1], run.place[2]
    clock, width = run.clock[0], run.clock[1]
    end, until, fired = times[-1], clock if timed.size else np.inf, count
    why, r, work, detail = PAUSED, 0, 0.0, 0.0
    while why == PAUSED and work < allowed and path < out.shape[0]:
        work += 0.7 + count / 25 + (rows[fired + 1, 2] - rows[fired, 2] + timed.size) / 6
        for k in range(rows[fired, 2], rows[fired + 1, 2]):
            r = readers[k]
            value = constants[r]
            for j in range(rows[r, 0], rows[r + 1, 0]):
                value *= n[factors[j, 0]] - factors[j, 1]
            for j in range(rows[r, 1], rows[r + 1, 1]):
                value *= gates[j, 1] <= n[gates[j, 0]] <= gates[j, 2]
            if value and starts[r] < starts[r + 1]:
                slot, same = 0, True
                for s in range(n.size):
                    slot = (slot * 69 + int(n[s]) * scheme.reads[r, s]) & (known.shape[1] - 1)
                for s in range(n.size):
                    key = n[s] * scheme.reads[r, s] + 1
                    same, keys[r, slot, s] = same and keys[r, slot, s] == key, key
                if not same:
                    a, b = bounds(programs, r, n, 0.0, 0.0)
                    known[r, slot] = (a + b) / 2
                    work += 3 + _OPERATION_COST * (starts[r + 1] - starts[r])
                    if not (b - a <= _SHARP * abs(a) < _LARGEST or 0 <= a <= b < _FAINT):
                        why, detail = UNKNOWN, slot
                        break
                value, work = known[r, slot], work + 0.5
            g[r] = low[r] = high[r] = value
            fresh[r] &= not scheme.is_mixed[r]
            if not (0 <= value < _LARGEST or starts[count + r] < starts[count + r + 1]):
                why = FAULTY
                break
        if why != PAUSED:
            break
        fired = count + 1  # nothing

        if timed.size:
            opens = clock >= until
            if opens:
                until, fresh[:] = min(max(clock + width, clock * (1 + _OUTWARD)), end), False
            span, gap, pole, dip = until - clock, 0.0, -1, -1
            for r in timed:
                if g[r] and not fresh[r]:
                    f[r, 0], f[r, 1] = bounds(programs, count + r, n, clock, until)
                    work += 3 + _OPERATION_COST * (starts[count + r + 1] - starts[count + r])
                    fresh[r] = True
                a, b = _scaled(g[r], f[r, 0], f[r, 1])
                if not -_LARGEST < a <= b < _LARGEST:
                    pole, a, b = r, 0.0, 0.0
                elif a < 0 and (dip < 0 or b < 0):
                    dip = r
                low[r], high[r] = max(a, 0.0), max(b, 0.0)
                gap += high[r] - low[r]
            unclear = pole >= 0 or (dip >= 0 and (credit > 0 or span * _LOOKS > end))
            if max(pole, dip) >= 0 and (opens or unclear):
                r, t = (pole, until) if pole >= 0 else (dip, clock)
                a, b = _scaled(g[r], *bounds(programs, count + r, n, t, t))
                work += 3 + _OPERATION_COST * (starts[count + r + 1] - starts[count + r])
                unclear &= span > max(_FINEST * clock, _FINEST_START * end)
                if pole < 0 and b < 0:
                    why = FAULTY
                    break
                if pole >= 0 and not (unclear or 0 <= b * span <= coarsest):
                    why, clock, detail = SINGULAR, until, span
                    break
            if unclear or (gap * span > _UNDECIDED and span > 2 * _OUTWARD * clock + _FAINT):
                width, until, credit = span / 4, clock, credit - (unclear and pole < 0)
                continue
            if gap * span > _STUCK:
                why, r = COARSE, int(np.argmax(high - low))
                break

        total = 0.0
        for k in range(count):
            total += high[k]
            ladder[k] = total
        clock = min(clock + (random.standard_exponential() + _FAINT) / abs(total), until)
        while seen < times.size and times[seen] <= clock:
            for s in range(n.size):
                out[path, seen, s] = n[s]
            seen += 1
        if seen == times.size:
            path, seen, clock, width, fired = path + 1, 0, 0.0, end, count
            until, credit = 0.0 if timed.size else np.inf, credit + 20
            for s in range(n.size):
                n[s] = out[min(path, out.shape[0] - 1), 0, s]
            continue
        if clock == until:
            width *= 2
            continue
        # Counting, in place of a search, leaves the processor no branch to guess.
        height, r = random.random() * total, 0
        for k in range(count - 1):
            r += ladder[k] <= height
        if starts[count + r] < starts[count + r + 1]:
            detail, a = height - (ladder[r - 1] if r else 0.0), low[r]
            if detail >= a:
                a, b = _scaled(g[r], *bounds(programs, count + r, n, clock, clock))
                work += 3 + _OPERATION_COST * (starts[count + r + 1] - starts[count + r])
                if 0 <= b <= detail:
                    continue
            if not detail < a or a * clock * _OUTWARD / 2 > coarsest:
                why = COARSE if detail < a else UNDECIDED
                break
        for s in range(n.size):
            n[s] += steps[r, s]
        fired = r
    run.place[0], run.place[1], run.place[2] = path, seen, credit
    run.clock[0], run.clock[1] = clock, width
    return why, r, work, detail
