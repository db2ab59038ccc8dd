"""Chooses the stepper for one time step of the master equation."""

from eigenstep.chains import laguerre, radau
from eigenstep.chains.chain import Chain
from eigenstep.chains.step import Allowance, Space, Step
from eigenstep.inputs import Floats


def advance(
    chain: Chain,
    times: Floats | None,
    duration: float,
    start: Floats,
    allowance: Allowance,
    trusted: bool,
    space: Space,
) -> Step:
    """If its rates vary, the chain has them at the `times` from the start, the first of which is 0.

    They are `trusted` if they are known to be smooth between those times.
    """
    if times is None:
        return laguerre.advance(chain, start, duration, allowance, space)
    return radau.advance(chain, times, duration, start, allowance, trusted, space)
