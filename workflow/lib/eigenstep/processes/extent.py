"""How far a process with longer jumps, or with time, can go.

Its reachable states need not be consecutive, so this only bounds them. A faulty rate near the
start is refused here if it can be reached. Any other is refused once probability arrives at it.
"""

import numpy as np

from eigenstep.errors import InputError
from eigenstep.inputs import Floats
from eigenstep.processes.faults import fault_at, is_faulty
from eigenstep.processes.formulas.intervals import enclosure, ranges_of
from eigenstep.processes.formulas.survey import COUNTABLE, NEAR
from eigenstep.processes.process import Process

FAR = np.exp2(np.arange(30, 51, 4), dtype=float)  # states that show whether it explodes
_FIRST_LOOK = 2**11  # states on either side of a start
_MOST_LOOKS = 8  # starts, and far places where the way up may end
_EVER = (np.float64(0), np.float64(1e300))


def highest_state(process: Process, starts: tuple[int, ...]) -> int | None:
    """A state above which it never goes; None if none is known. Refuses an explosive process."""
    if not process.depends_on_time:
        for start in starts[:: 1 + len(starts) // _MOST_LOOKS]:
            _refuse_faults_near(process, start)
    if process.bursts:
        if not process.depends_on_time and (starts[-1] or may_leave_zero(process)):
            _refuse_exploding_bursts(process)
        return None
    if (top := _barrier(process, starts[-1], NEAR // 2)) is not None:
        return top
    far = process.landmarks[(process.landmarks > starts[-1]) & (process.landmarks <= COUNTABLE)]
    still = ~_may_rise(process, far).any(axis=0)
    for state in far[np.flatnonzero(np.diff(still, prepend=False) & still)[:_MOST_LOOKS]]:
        if (top := _barrier(process, int(state), 1)) is not None:
            return top
    if process.max_state is None and not still.any() and not process.depends_on_time:
        flows = np.array(list(process.jumps))[:, None] * process.table(FAR)
        with np.errstate(all="ignore"):
            rising = np.maximum(flows, 0).sum(axis=0)
            refuse_explosion(process, flows.sum(axis=0) / rising, np.log(rising))
    return process.max_state


@np.errstate(all="ignore")
def may_leave_zero(process: Process) -> bool:
    zero = np.zeros(1)
    if (jumps := bool(_may_rise(process, zero).any())) or not process.bursts:
        return jumps
    return not np.all(enclosure(process.bursts.rate.tree, ranges_of(zero, *_EVER))[1] <= 0)


@np.errstate(all="ignore")
def _refuse_exploding_bursts(process: Process) -> None:
    *jumps, rate, size = process.table(FAR)
    flows = np.array(
        [*(step * row for step, row in zip(process.jumps, jumps, strict=True)), rate * size]
    )
    rising = np.maximum(flows, 0).sum(axis=0)
    refuse_explosion(process, flows.sum(axis=0) / rising, np.log(rising))


@np.errstate(all="ignore")
def refuse_explosion(process: Process, lead: Floats, log_rise: Floats) -> None:
    """A process explodes if the times to double, n / drift, have a finite sum.

    At the states FAR, the drift is the share `lead` of the flow upwards.
    """
    log_doubling = np.log(FAR / lead) - log_rise
    shortening = (log_doubling[1:] < log_doubling[:-1] + np.log(0.8)) | np.isinf(log_doubling[1:])
    if (lead > 1e-9).all() and shortening.all():
        raise InputError(
            f"the process ({process}) is explosive: birth outgrows death faster than linearly, so"
            " it can reach infinity in finite time. Set max_state, or make birth saturate."
        )


@np.errstate(all="ignore")
def _may_rise(process: Process, n: Floats) -> np.typing.NDArray[np.int64]:
    """For each jump upwards and each state: its step if it can ever happen, and otherwise 0."""
    rows = [np.zeros(n.size, dtype=np.int64)]
    for step, rate in process.jumps.items():
        if step > 0:
            if rate.depends_on_time:
                most = enclosure(rate.tree, ranges_of(n, *_EVER), rounded=True)[1]
            else:
                most = process.rate(step, n)
            rows.append(step * (~(most <= 0) & process.allows(step, n)))
    return np.array(rows)


def _barrier(process: Process, first: int, count: int) -> int | None:
    """A state from `first` on, within about `count`, that no jump from below can pass."""
    longest = process.longest_steps[1]
    n = np.arange(max(first - longest, 0), first + count + longest, dtype=float)
    farthest = np.maximum.accumulate(n + _may_rise(process, n).max(axis=0))
    closed = np.flatnonzero((farthest <= n) & (n >= first))
    return int(n[closed[0]]) if closed.size else None


def _refuse_faults_near(process: Process, start: int) -> None:
    low = max(start - _FIRST_LOOK, 0)
    rates = process.table(np.arange(low, start + _FIRST_LOOK, dtype=float))
    # A rate that is merely too large does no harm unless it is used, but a pole is a mistake.
    faulty = np.logical_or.reduce((rates < 0) | np.isnan(rates) | _is_sudden(rates))
    if is_faulty(rates[:, start - low]).any():
        raise fault_at(process, start)
    steps = np.array([step or 1 for step, _ in process.channels])
    seen, waiting = np.zeros(faulty.size, dtype=bool), [start - low] if faulty.any() else []
    while waiting:
        if faulty[state := waiting.pop()]:
            raise fault_at(process, low + state)
        if not is_faulty(rates[:, state]).any():
            targets = state + steps[rates[:, state] > 0]
            targets = targets[(targets >= 0) & (targets < seen.size)]
            waiting += targets[~seen[targets]].tolist()
            seen[targets] = True


def _is_sudden(rates: Floats) -> np.typing.NDArray[np.bool_]:
    """Where a rate is infinite, and finite again at the next state."""
    return np.isinf(rates) & np.isfinite(np.append(rates[:, 1:], rates[:, -1:], axis=1))
