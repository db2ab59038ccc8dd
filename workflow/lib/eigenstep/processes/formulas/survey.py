"""The few states, out of all there are, that show the whole shape of a rate.

A formula can change abruptly only where the two sides of a sum, a comparison or a minimum are of
one size, where the argument of exp or log is of size 1, or at the peak of a product. Those
landmarks are found for each operation, from the leaves of the tree up, and the states crowd around
each one. Between two neighbours of the survey a formula is then smooth and monotone.

A Python function is a leaf. It shows only what the sample happens to hit.
"""

from collections.abc import Callable

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.processes.formulas import wide
from eigenstep.processes.formulas.tree import Tree, rough
from eigenstep.processes.formulas.walk import Node, fold

NEAR = 2**13  # below this state, callers look at every one
COUNTABLE = 2.0**52  # floats tell the states apart up to here
HORIZON = 2.0**256  # a formula is surveyed this far

_SAMPLE = np.unique(
    np.round(2 ** np.append(np.linspace(0, 52, 52 * 16 + 1), np.linspace(52, 256, 204 * 2 + 1)))
)
_OFFSETS = np.append(0, _SAMPLE[_SAMPLE <= COUNTABLE])
_ZOOM = np.linspace(0, 1, 65)
_MOST_LANDMARKS = 32  # of one operation; only a Python function that oscillates has more
_NOISE = 1e-14  # in the logarithm of a size
_TWO_SIDED = ("add", "subtract", "minimum", "maximum", *wide.COMPARISONS)
_CURVED = ("exp", "expm1", "log", "log1p", "tanh")
REPEATING = ("sin", "cos", "floor", "mod")  # of n, these have landmarks without end

Signal = Callable[[Floats], Floats]


@np.errstate(all="ignore")
def survey(tree: Tree, top: float, near: int = NEAR) -> Floats:
    """Sorted states from 1 to `top`, for a caller that looks at every state below `near`."""
    states = np.append(_SAMPLE[top > _SAMPLE], top)
    known: dict[int, wide.Wide] = {}  # the subtrees at `states`, by identity
    jagged = False

    def visit(node: Node, *_: None) -> None:
        nonlocal states, jagged
        operands = [known.get(id(part)) or rough(part, states) for part in node[1:]]
        known[id(node)] = wide.OPERATIONS[node[0]](*operands)
        size = _telling(node[0], operands, known[id(node)])
        jagged = jagged or (node[0] in REPEATING and bool(known[id(node)].mantissa.ndim))
        if (
            not jagged
            and size
            and size.mantissa.ndim
            and (marks := _landmarks(node, states, size, near)).size
        ):
            around = [_around(mark) for mark in marks]
            states = np.unique(np.concatenate([states, *around]).clip(1, top))
            known.clear()

    fold(tree, lambda _: None, visit)
    return states


def _telling(name: str, operands: list[wide.Wide], value: wide.Wide) -> wide.Wide | None:
    """The quantity whose peaks, and passages through ±1, are the landmarks of an operation."""
    if name in _TWO_SIDED:
        return wide.divide(*operands)
    if name in _CURVED:
        return operands[0]
    both_vary = len(operands) == 2 and all(operand.mantissa.ndim for operand in operands)
    return value if both_vary else None


def _around(mark: float) -> Floats:
    offsets = _OFFSETS * max(mark / COUNTABLE, 1)
    offsets = offsets[offsets < mark / 2]
    return np.round(np.append(mark - offsets, mark + offsets))


def _landmarks(node: Node, states: Floats, size: wide.Wide, near: int) -> Floats:
    def signal(n: Floats) -> Floats:
        name, operands = node[0], [rough(part, n.ravel()) for part in node[1:]]
        found = _telling(name, operands, wide.OPERATIONS[name](*operands)) or size
        return found.log_size().clip(-1e300, 1e300).reshape(n.shape)

    logs = size.log_size().clip(-1e300, 1e300)
    noise = size.error + np.where(np.abs(logs) < 1e300, _NOISE * (1 + np.abs(logs)), 0)
    marks = []
    for values, floor, is_peak in ((logs, noise, 0), (np.diff(logs), noise[1:] + noise[:-1], 1)):
        clear = np.flatnonzero(np.abs(values) > floor)
        signs = np.sign(values[clear])
        turns = np.flatnonzero(signs[1:] != signs[:-1])
        low, high = states[clear[turns]], states[clear[turns + 1] + is_peak]
        wanted = np.flatnonzero((high > near / 2) & (high - low > _finest(high)))
        for index in wanted[:_MOST_LANDMARKS]:
            marks.append(_zoom(signal, low[index], high[index], signs[turns[index]], is_peak))
    return np.array(marks)


def _finest(n: Floats) -> Floats:
    return 4 * np.maximum(n / COUNTABLE, 1)


def _zoom(signal: Signal, low: Floats, high: Floats, sign: float, is_peak: int) -> Floats:
    """The state where sign·signal peaks, or else where it stops being positive."""
    while high - low > _finest(high):
        n = np.round(low + (high - low) * _ZOOM)
        values = np.nan_to_num(sign * signal(n), nan=-np.inf)
        index = int(np.argmax(values) if is_peak else np.argmax(np.append(values[:-1] <= 0, True)))
        step = (high - low) * _ZOOM[1]
        low, high = max(n[index] - np.ceil(step), low), min(n[index] + np.ceil(step), high)
    return np.round((low + high) / 2)
