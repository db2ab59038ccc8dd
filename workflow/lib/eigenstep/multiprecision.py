"""mpmath in a context of our own, so that its global precision is neither used nor changed."""

import contextlib
import threading
from collections.abc import Iterator

import mpmath

mp = mpmath.MPContext()
# mpmath's functions raise the precision while they run, and it caches π and the like unguarded.
_LOCK = threading.RLock()


@contextlib.contextmanager
def precision(bits: int) -> Iterator[None]:
    """All arithmetic with `mp` is done inside this, by one thread at a time."""
    with _LOCK, mp.workprec(bits):
        yield
