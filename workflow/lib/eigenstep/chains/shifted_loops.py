"""The products A p of a `ShiftedChain`, 16 states at a time, and the series made of them.

A segment is the edges of one kind of jump from consecutive states into a group of 16. It has the
positions of the first lane's source and of its rate, and a mask of the lanes that it serves.

Numba does not vectorise such a loop, so the few operations on a group are written in LLVM's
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

_LANES, _MASK = 16, np.uint16
_VECTOR = ir.VectorType(ir.DoubleType(), _LANES)
_POINTER = _VECTOR.as_pointer()
_FAINTEST = 1e-305  # a smaller term is taken as 0, since subnormal floats are slow
_LanesType: Any = type("_LanesType", (types.Type,), {"__module__": __name__})
_GROUP = _LanesType("a group of floats")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _called(builder: Any, name: str, *operands: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{_LANES}f64")
    return builder.call(function, operands)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), _POINTER)


def _operation(result: Any, emit: Callable[..., Any], *operands: Any) -> tuple[Any, Any]:
    return result(*operands), lambda _, builder, __, values: emit(builder, *values)


def _load_code(_: Any, array: Any, index: Any) -> Any:
    return _GROUP(array, index), lambda *call: call[1].load(_address(*call), align=8)


def _store_code(_: Any, array: Any, index: Any, x: Any) -> Any:
    def emit(*call: Any) -> None:
        call[1].store(call[3][2], _address(*call), align=8)

    return types.void(array, index, x), emit


def _filled_code(_: Any, x: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _LANES)(None))

    return _operation(_GROUP, emit, types.float64)


def _product_code(_: Any, a: Any, b: Any) -> Any:
    return _operation(_GROUP, lambda on, a, b: on.fmul(a, b), a, b)


def _minus_product_code(_: Any, a: Any, b: Any) -> Any:
    return _operation(_GROUP, lambda on, a, b: on.fneg(on.fmul(a, b)), a, b)


def _flushed_code(_: Any, x: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        small = builder.fcmp_ordered("<", _called(builder, "fabs", value), _VECTOR(_FAINTEST))
        return builder.select(small, _VECTOR(None), value)

    return _operation(_GROUP, emit, x)


def _plus_product_code(_: Any, x: Any, a: Any, b: Any) -> Any:
    return _operation(_GROUP, lambda on, x, a, b: _called(on, "fmuladd", a, b, x), x, a, b)


def _plus_size_code(_: Any, x: Any, a: Any) -> Any:
    return _operation(_GROUP, lambda on, x, a: on.fadd(x, _called(on, "fabs", a)), x, a)


_load, _store, _filled, _product, _minus_product, _flushed, _plus_product, _plus_size = map(
    intrinsic,
    (
        _load_code,
        _store_code,
        _filled_code,
        _product_code,
        _minus_product_code,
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
    """The segments, the leaks, and the most groups by which a source lies from its target.

    The segments are arrays of where those of each group begin, of the positions of their sources
    and their rates, and of their masks.
    """
    size, groups = keys.size, (keys.size + _LANES - 1) // _LANES
    first, leak, width = np.zeros(groups + 1, np.uint32), np.zeros(size), rates.shape[1]
    # The segments of all jumps into one group are found together, by one pointer for each jump.
    sources, count, room = np.zeros(shifts.size, np.int64), 0, (groups + 8) * shifts.size * 2
    places, masks, reach = np.empty(room, np.uint32), np.empty(room, _MASK), 0
    for group in range(groups):
        if count + _LANES * shifts.size > room:
            room = 3 * room // 2
            places = np.concatenate((places, np.empty(room - places.size, np.uint32)))
            masks = np.concatenate((masks, np.empty(room - masks.size, _MASK)))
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
                places[count], masks[count] = jump * width + j + _LANES, 2**_LANES - 1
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
                            places[count], masks[count] = jump * width + position, 0
                            count, last = count + 1, position
                        masks[count - 1] |= 1 << (i - low)
                    j += 1
            sources[jump] = j
        first[group + 1] = count
    for jump in range(shifts.size):
        for j in range(sources[jump], size):
            leak[j] += rates[jump, _LANES + j]
    positions = np.empty(count, np.uint32)
    for group in range(groups):
        for segment in range(first[group], first[group + 1]):
            positions[segment] = places[segment] % np.uint32(width)
            reach = max(reach, np.abs(np.int64(positions[segment]) - (group + 1) * _LANES))
    return (first, positions, places[:count], masks[:count]), leak, reach // _LANES + 1


def _inflow_code(_: Any, x: Any, segments: Any, rates: Any, p: Any, group: Any) -> Any:
    """Adds to x what flows into the states of a group. A call would count references to arrays."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def entry(array: int, index: Any) -> Any:
            kind, value = signature.args[1][array], builder.extract_value(arguments[1], array)
            data = context.make_array(kind)(context, builder, value).data
            found = builder.load(builder.gep(data, [index]))
            return found if array == 3 else builder.zext(found, index.type)

        def lanes(array: int, index: Any) -> Any:
            data = context.make_array(signature.args[array])(
                context, builder, arguments[array]
            ).data
            return builder.load(builder.bitcast(builder.gep(data, [index]), _POINTER), align=8)

        own, total = arguments[4], cgutils.alloca_once_value(builder, arguments[0])
        first, stop = entry(0, own), entry(0, builder.add(own, own.type(1)))
        with cgutils.for_range(builder, stop, first) as loop:
            served = builder.bitcast(entry(3, loop.index), ir.VectorType(ir.IntType(1), _LANES))
            sources = builder.select(served, lanes(3, entry(1, loop.index)), _VECTOR(None))
            own_rates = lanes(2, entry(2, loop.index))
            builder.store(
                _called(builder, "fmuladd", own_rates, sources, builder.load(total)), total
            )
        return builder.load(total)

    return _GROUP(x, segments, rates, p, types.int64), emit


_inflow = intrinsic(_inflow_code)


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
    rho: float,
    weights: Floats,
    limits: tuple[float, float],
    blocks: tuple[int, int, int],
    work: Floats,
) -> tuple[int, float, float]:
    """Sums weights[0, k] u_k into work[2], and weights[1, k] u_k into work[3].

    With v in work[0], u_k is the Faber polynomial F_k(1 + A/fastest) v. It stops once weights[2, k]
    times the size of the last terms is within the first limit, or once the sum of weights[1, k]
    |u_k| passes the second. Returns the number of terms, that product and that sum.

    Several terms sweep the groups together, each behind the one before, so that they find their
    data in the cache. `blocks` has the pairs of such terms, their distance, and their stride.
    """
    even, odd, final, integral = work[0], work[1], work[2], work[3]
    (most, lag, stride), groups = blocks, segments[0].size - 1
    scratch, zero, sizes = np.empty(_LANES), _filled(0.0), np.zeros((most, _LANES))
    own, ahead, x = _filled(1 + rho), _filled((1 + rho) / fastest), zero
    for i in range(0, even.size, _LANES):
        u = _load(even, i)
        _store(odd, i, zero)
        _store(final, i, _plus_product(zero, _filled(weights[0, 0]), u))
        _store(integral, i, _plus_product(zero, _filled(weights[1, 0]), u))
        x = _plus_size(x, u)
    size, done, left = _sum(x, scratch), 0, np.inf
    amplified = weights[1, 0] * size
    while done + 2 < weights.shape[1]:
        pairs = 1
        while pairs < most and done + 2 * pairs + 2 < weights.shape[1]:
            if weights[2, done + 2 * pairs] * size <= limits[0]:
                break
            pairs += 1
        for front in range(0, groups + 2 * pairs * lag, stride):
            for pair in range(pairs):
                k, low = done + 2 * pair + 2, front - 2 * pair * lag
                back = _filled(-rho)
                for group in range(max(low, 0), min(low + stride, groups)):
                    i = (group + 1) * _LANES
                    # A u comes first, so that the rounding of 1/fastest makes no probability.
                    u = _load(even, i)
                    x = _inflow(_minus_product(_load(total, i), u), segments, rates, even, group)
                    rest = _plus_product(_product(back, _load(odd, i)), own, u) if rho else u
                    _store(odd, i, _plus_product(rest, ahead, x))
                back, norm = _filled(-2 * rho if k == 2 else -rho), _load(sizes, pair * _LANES)
                a, b = _filled(weights[0, k - 1]), _filled(weights[0, k])
                c, d = _filled(weights[1, k - 1]), _filled(weights[1, k])
                counts = weights[0, k] + weights[0, k - 1] > 0
                for group in range(max(low - lag, 0), min(low - lag + stride, groups)):
                    i = (group + 1) * _LANES
                    u = _load(odd, i)
                    x = _inflow(_minus_product(_load(total, i), u), segments, rates, odd, group)
                    rest = _plus_product(_product(back, _load(even, i)), own, u) if rho else u
                    x = _flushed(_plus_product(rest, ahead, x))
                    _store(even, i, x)
                    if counts:
                        _store(final, i, _plus_product(_plus_product(_load(final, i), a, u), b, x))
                    so_far = _load(integral, i)
                    _store(integral, i, _plus_product(_plus_product(so_far, c, u), d, x))
                    norm = _plus_size(_plus_size(norm, u), x)
                _store(sizes, pair * _LANES, norm)
        for pair in range(pairs):
            done, size = done + 2, sizes[pair].sum()
            sizes[pair] = 0
            amplified += weights[1, done - 1] * size
        left = weights[2, done] * size
        if left <= limits[0] or not amplified <= limits[1]:
            break
    return done, left, amplified


@compiled
def skellam_weights(up: float, rho: float, count: int) -> Floats:
    """Rows of the chance c_k that a walk ends at k, of its integral, and of that of c_(k-1).

    The walk expects `up` steps up, and `rho` times as many down. Time is counted in steps.
    """
    found, ratio = np.zeros((3, count)), 0.0
    c, ratios = found[0], found[2]
    for k in range(count - 1, 0, -1):  # c_k/c_(k-1), by a continued fraction
        ratios[k] = ratio = up / (k + rho * up * ratio)
    mode = int(up * (1 - rho))
    c[mode] = 1
    for k in range(mode + 1, count):
        c[k] = c[k - 1] * ratios[k]
    for k in range(mode, 0, -1):
        c[k - 1] = c[k] / ratios[k]
    c /= c.sum() + (c[1:] * rho ** np.arange(1.0, count)).sum()
    beyond = 0.0
    for k in range(count - 2, -1, -1):
        beyond += c[k + 1]
        found[1, k] = (1 + rho) * beyond + rho * found[1, k + 1]
        found[2, k + 1] = found[1, k]
    return found


@compiled
def _add_product(parts: Any, part: int, shift: float, p: Floats, result: Floats) -> None:
    """Adds (A + shift) p to the result, for the A of one part."""
    firsts, positions, places, masks, rows, all_rates, totals = parts
    segments = firsts[part], positions, places, masks
    rates, total = all_rates[rows[part] :], totals[part]
    rate, minus_one = _filled(shift), _filled(-1.0)
    for group in range(firsts.shape[1] - 1):
        i = (group + 1) * _LANES
        stay = _plus_product(rate, minus_one, _load(total, i))
        x = _plus_product(_load(result, i), stay, _load(p, i))
        _store(result, i, _inflow(x, segments, rates, p, group))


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
