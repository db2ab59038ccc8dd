"""The work that a check may do. It is counted and not timed, so every machine gives up alike."""

from dataclasses import dataclass

from eigenstep.errors import AccuracyError

CALL = 1000  # units in a call to NumPy, whatever the size of its arrays


@dataclass
class Budget:
    left: float  # in units of about 2 ns
    reserve: float = 0.0  # what is kept for later

    def affords(self, cost: float) -> bool:
        return cost <= self.left - self.reserve

    def spend(self, cost: float) -> None:
        """Before the work is done, so that what is refused costs nothing."""
        if not self.affords(cost):
            raise AccuracyError("the check would take too long.")
        self.left -= cost
