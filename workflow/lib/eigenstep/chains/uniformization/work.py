"""The limit on a computation, counted in edges of a chain visited: about 2 ns each."""

from dataclasses import dataclass

from eigenstep.errors import AccuracyError


class OutOfWork(AccuracyError):
    finished: int | None = None  # the times that were reached, where that is known

    def __init__(self, why: str) -> None:
        super().__init__(
            f"uniformization: the question is past the limit of work, as {why}. Ask for earlier"
            " times, or for states nearer the start, or set max_state."
        )


@dataclass
class Work:
    left: float

    def spend(self, units: float, states: int) -> None:
        if not units <= self.left:
            raise OutOfWork(f"it follows too many jumps on {states:,} states")
        self.left -= units
