"""The products A p of a `ShiftedChain`, eight states at a time, and the series made of them.

A segment is the edges of one kind of jump from consecutive states into a group of eight. It has the
position of the first lane's source, the kind of jump, and a mask of the lanes that it serves.

Numba does not vectorise such a loop, so the few operations on eight floats are written in LLVM's
vector type. LLVM splits those for a processor with shorter registers.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from eigenstep.compiled import compiled
from eigenstep.inputs import Floats, Integers

_LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), _LANES)
_FAINTEST = 1e-305  # a smaller term is taken as 0, since subnormal floats are slow
_LanesType: Any = type("_LanesType", (types.Type,), {"__module__": __name__})
_EIGHT = _LanesType("eight floats")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _called(builder: Any, name: str, *operands: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{_LANES}f64")
    return builder.call(function, operands)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _operation(result: Any, emit: Callable[..., Any], *operands: Any) -> tuple[Any, Any]:
    return result(*operands), lambda _, builder, __, values: emit(builder, *values)


def _load_code(_: Any, array: Any, index: Any) -> Any:
    return _EIGHT(array, index), lambda *call: call[1].load(_address(*call), align=8)


def _store_code(_: Any, array: Any, index: Any, x: Any) -> Any:
    def emit(*call: Any) -> None:
        call[1].store(call[3][2], _address(*call), align=8)

    return types.void(array, index, x), emit


def _filled_code(_: Any, x: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _LANES)(None))

    return _operation(_EIGHT, emit, types.float64)


def _masked_code(_: Any, x: Any, mask: Any) -> Any:
    def emit(builder: Any, value: Any, bits: Any) -> Any:
        lanes = builder.bitcast(bits, ir.VectorType(ir.IntType(1), _LANES))
        return builder.select(lanes, value, _VECTOR(None))

    return _operation(_EIGHT, emit, x, mask)


def _flushed_code(_: Any, x: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        small = builder.fcmp_ordered("<", _called(builder, "fabs", value), _VECTOR(_FAINTEST))
        return builder.select(small, _VECTOR(None), value)

    return _operation(_EIGHT, emit, x)


def _plus_product_code(_: Any, x: Any, a: Any, b: Any) -> Any:
    return _operation(_EIGHT, lambda on, x, a, b: _called(on, "fmuladd", a, b, x), x, a, b)


def _plus_size_code(_: Any, x: Any, a: Any) -> Any:
    return _operation(_EIGHT, lambda on, x, a: on.fadd(x, _called(on, "fabs", a)), x, a)


_load, _store, _filled, _masked, _flushed, _plus_product, _plus_size = map(
    intrinsic,
    (
        _load_code,
        _store_code,
        _filled_code,
        _masked_code,
        _flushed_code,
        _plus_product_code,
        _plus_size_code,
    ),
)


@compiled
def located(keys: Integers, wanted: Integers, shift: int) -> Integers:
    """The index among the sorted `keys` of each of the sorted `wanted` plus the shift, or -1."""
    found, i = np.empty(wanted.size, np.int64), 0
    for j in range(wanted.size):
        key, leap = wanted[j] + shift, 1
        while i < keys.size and keys[i] < key:  # by galloping, since few may be wanted
            if i + leap < keys.size and keys[i + leap] < key:
                i += leap
                leap *= 2
            elif leap > 1:
                leap //= 2
            else:
                i += 1
        found[j] = i if i < keys.size and keys[i] == key else -1
    return found


@compiled
def laid_out(keys: Integers, shifts: Integers, rates: Floats) -> tuple[Any, ...]:
    """Where the segments of each group begin; their positions, jumps and masks; and the leaks."""
    size, groups = keys.size, (keys.size + _LANES - 1) // _LANES
    first, leak = np.zeros(groups + 1, np.uint32), np.zeros(size)
    # The segments of all jumps into one group are found together, by one pointer for each jump.
    sources, count, room = np.zeros(shifts.size, np.int64), 0, (groups + 8) * shifts.size * 2
    positions, kinds = np.empty(room, np.uint32), np.empty(room, np.uint16)
    for group in range(groups):
        if count + _LANES * shifts.size > room:
            room = 3 * room // 2
            positions = np.concatenate((positions, np.empty(room - positions.size, np.uint32)))
            kinds = np.concatenate((kinds, np.empty(room - kinds.size, np.uint16)))
        low = group * _LANES
        high = min(low + _LANES, size)
        is_run = high - low == _LANES and keys[high - 1] - keys[low] == _LANES - 1
        for jump in range(shifts.size):
            j, shift = sources[jump], shifts[jump]
            if (
                is_run
                and j + _LANES <= size
                and keys[j] + shift == keys[low]
                and keys[j + _LANES - 1] + shift == keys[high - 1]
            ):
                positions[count], kinds[count] = j + _LANES, jump << 8 | 255
                count, sources[jump] = count + 1, j + _LANES
                continue
            last = -1
            for i in range(low, high):
                while j < size and keys[j] + shift < keys[i]:
                    leak[j] += rates[jump, _LANES + j]
                    j += 1
                if j < size and keys[j] + shift == keys[i]:
                    if rates[jump, _LANES + j] != 0:
                        position = j + _LANES - (i - low)
                        if position != last:
                            positions[count], kinds[count] = position, jump << 8
                            count, last = count + 1, position
                        kinds[count - 1] |= 1 << (i - low)
                    j += 1
            sources[jump] = j
        first[group + 1] = count
    for jump in range(shifts.size):
        for j in range(sources[jump], size):
            leak[j] += rates[jump, _LANES + j]
    return first, positions[:count], kinds[:count], leak


@compiled
def _inflow(
    first: Any, positions: Any, kinds: Any, rates: Floats, p: Floats, group: int, x: Any
) -> Any:
    """Adds to x what flows into the states of a group."""
    width = rates.shape[1]
    for segment in range(first[np.uint64(group)], first[np.uint64(group + 1)]):
        position, kind = np.int64(positions[segment]), np.int64(kinds[segment])
        sources = _masked(_load(p, position), np.uint8(kind & 255))
        x = _plus_product(x, _load(rates, (kind >> 8) * width + position), sources)
    return x


@compiled
def _sum(x: Any, scratch: Floats) -> float:
    _store(scratch, 0, x)
    return scratch.sum()


@compiled
def recurrence(
    segments: Any,
    rates: Floats,
    total: Floats,
    fastest: float,
    is_chebyshev: bool,
    weights: Floats,
    limits: tuple[float, float],
    work: Floats,
) -> tuple[int, float, float]:
    """Sums weights[0, k] u_k into work[2], and weights[1, k] u_k into work[3].

    With B = 1 + A/fastest and v in work[0], u_k is T_k(B) v or B^k v. It stops once weights[2, k]
    times the size of the last terms is within the first limit, or once the sum of weights[1, k]
    |u_k| passes the second. Returns the number of terms, that product and that sum.
    """
    first, positions, kinds = segments
    current, other, final, integral = work[0], work[1], work[2], work[3]
    scratch, zero, minus_one = np.empty(_LANES), _filled(0.0), _filled(-1.0)
    before, size = 0.0, 0.0
    for i in range(current.size):
        other[i], final[i], integral[i] = 0, weights[0, 0] * current[i], weights[1, 0] * current[i]
        size += abs(current[i])
    amplified, left = weights[1, 0] * size, np.inf
    for k in range(1, weights.shape[1]):
        factor = 2.0 if is_chebyshev and k > 1 else 1.0
        own, ahead = _filled(factor), _filled(factor / fastest)
        back, sizes = _filled(-1.0 if is_chebyshev else 0.0), zero
        to_final, to_integral = _filled(weights[0, k]), _filled(weights[1, k])
        for group in range(first.size - 1):
            i = (group + 1) * _LANES
            # A u_k comes first, so that the rounding of 1/fastest makes or loses no probability.
            u = _load(current, i)
            x = _plus_product(zero, _load(total, i), _plus_product(zero, minus_one, u))
            x = _inflow(first, positions, kinds, rates, current, group, x)
            rest = _plus_product(_plus_product(zero, back, _load(other, i)), own, u)
            x = _flushed(_plus_product(rest, ahead, x))
            _store(other, i, x)
            _store(final, i, _plus_product(_load(final, i), to_final, x))
            _store(integral, i, _plus_product(_load(integral, i), to_integral, x))
            sizes = _plus_size(sizes, x)
        current, other = other, current
        before, size = size, _sum(sizes, scratch)
        amplified += weights[1, k] * size
        left = weights[2, k] * max(size, before)
        if left <= limits[0] or not amplified <= limits[1]:
            return k, left, amplified
    return weights.shape[1], left, amplified


@compiled
def bessel_ratios(z: float, count: int) -> Floats:
    """I_k(z)/I_(k-1)(z), and 1 for k = 0, by a continued fraction from k = count."""
    ratios, ratio = np.ones(count), 0.0
    for k in range(count - 1, 0, -1):
        ratios[k] = ratio = z / (2 * k + z * ratio)
    return ratios


@compiled
def _add_product(parts: Any, part: int, shift: float, p: Floats, result: Floats) -> None:
    """Adds (A + shift) p to the result, for the A of one part."""
    firsts, positions, kinds, rows, all_rates, totals = parts
    first, rates, total = firsts[part], all_rates[rows[part] :], totals[part]
    rate, minus_one = _filled(shift), _filled(-1.0)
    for group in range(first.size - 1):
        i = (group + 1) * _LANES
        stay = _plus_product(rate, minus_one, _load(total, i))
        x = _plus_product(_load(result, i), stay, _load(p, i))
        _store(result, i, _inflow(first, positions, kinds, rates, p, group, x))


@compiled
def taylor(
    parts: Any,
    factors: Floats,
    fastest: float,
    duration: float,
    weights: Floats,
    limit: float,
    terms: Floats,
    work: Floats,
) -> tuple[int, float, float]:
    """Sums the Taylor coefficients u_k in τ of exp(fastest duration τ) p(τ) into work[0].

    The generator is the sum of the `parts`, each times its polynomial in τ from `factors`; the
    first is constant. `terms` holds the last terms in a ring, and the start in its first row.
    work[1] gets the sum of weights[k] u_k. It stops once the terms in the ring are within the
    limit. Returns the number of terms, the size of those, and the size of all.
    """
    final, integral, mixed, new = work[0], work[1], work[2], work[3]
    ring, scratch, zero = len(terms), np.empty(_LANES), _filled(0.0)
    recent, k, whole = np.zeros(ring), 0, 0.0
    for i in range(final.size):
        final[i], integral[i], new[i] = terms[0, i], weights[0] * terms[0, i], 0
    while k + 1 < weights.size and (k <= fastest * duration or recent.sum() > limit):
        _add_product(parts, 0, fastest, terms[k % ring], new)
        for part in range(1, len(factors)):
            for j in range(min(k + 1, ring)):
                if factors[part, j] != 0 or j == 0:
                    factor, earlier = _filled(factors[part, j]), terms[(k - j) % ring]
                    for i in range(_LANES, final.size, _LANES):
                        x = _load(mixed, i) if j else zero
                        _store(mixed, i, _plus_product(x, factor, _load(earlier, i)))
            _add_product(parts, part, 0.0, mixed, new)
        k += 1
        scale, weight, one, sizes = _filled(duration / k), _filled(weights[k]), _filled(1.0), zero
        term = terms[k % ring]
        for i in range(_LANES, final.size, _LANES):
            x = _flushed(_plus_product(zero, scale, _load(new, i)))
            _store(term, i, x)
            _store(new, i, zero)
            _store(final, i, _plus_product(_load(final, i), one, x))
            _store(integral, i, _plus_product(_load(integral, i), weight, x))
            sizes = _plus_size(sizes, x)
        recent[k % ring] = _sum(sizes, scratch)
        whole += recent[k % ring]
    return k, recent.sum(), whole


@compiled
def incomplete_gammas(z: float, count: int) -> Floats:
    """exp(z) times the integral of exp(-z τ) τ^k over [0, 1], for each k below the count."""
    found, value = np.empty(count), 0.0
    for k in range(count - 1, -1, -1):
        found[k] = value = (1 + z * value) / (k + 1)
    return found
