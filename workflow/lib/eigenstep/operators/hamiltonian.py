"""H = ½ ∂² - V(y): on the half line for a linear process, and on an interval with pairs."""

import math
from dataclasses import astuple, dataclass

import numpy as np

from eigenstep.errors import InputError
from eigenstep.inputs import Floats
from eigenstep.isolation import isolated
from eigenstep.processes.process import Linear, Process
from eigenstep.processes.quadratic import Quadratic, quadratic

_LARGEST = 10**100  # of L, 1/L and b: their squares have to fit a float


@dataclass(frozen=True)
class Hamiltonian:
    """A linear process in the variable y, where ψ = scale y².

    dy = (repulsion / y - restoring y) dt + dW, and H = ½ [∂² - centrifugal / y² - harmonic y²].
    A mode of H with eigenvalue λ evolves as exp((λ + shift) t).
    """

    scale: float
    repulsion: float
    restoring: float
    centrifugal: float
    harmonic: float
    shift: float

    @staticmethod
    def of(linear: Linear) -> "Hamiltonian":
        """From the rates themselves: the sums in the SDE have rounded a small mu2 - mu1 away."""
        N0, half_gap = linear.N0, (linear.mu2 - linear.mu1) / 2
        H = Hamiltonian(
            scale=linear.mu1 / 2,
            repulsion=N0 - 0.5,
            restoring=(linear.mu1 + linear.mu2) / 2,
            centrifugal=(N0 - 0.5) * (N0 - 1.5),
            harmonic=half_gap * half_gap,
            shift=half_gap * N0,
        )
        if not np.isfinite(astuple(H)).all():
            raise InputError("the Hamiltonian overflows a float. Use N0, mu1 and mu2 below 1e150.")
        return H

    @isolated
    def potential(self, y: Floats) -> Floats:
        """V(y), where H = ½ ∂² - V."""
        return (_wall(self.centrifugal, y**2) + self.harmonic * y**2) / 2


@dataclass(frozen=True)
class IntervalHamiltonian:
    """A process with 2A → A or 2A → 0 in the variable y, where ψ/L = x = sin²(y √(D/2)).

    V = D/4 [(a - ½)(a - 3/2)/x + (b - ½)(b - 3/2)/(1 - x) - (a + b - 1)²] + D U, with
    U = σ/2 [a (1 - x) - b x] + σ²/4 x (1 - x). A mode of H with eigenvalue λ evolves as exp(λ t).
    """

    D: float
    L: float
    a: float
    b: float
    sigma: float
    shift: float = 0.0  # V already holds the constant that the linear process keeps here

    @staticmethod
    def of(rates: Quadratic) -> "IntervalHamiltonian":
        return IntervalHamiltonian(*map(float, (rates.D, rates.L, rates.a, rates.b, rates.sigma)))

    @property
    def end(self) -> float:
        """The y at which ψ = L."""
        return math.pi / math.sqrt(2 * self.D)

    def angle(self, y: Floats) -> Floats:
        """y √(D/2), which runs from 0 to π/2."""
        return y * math.sqrt(self.D / 2)

    @isolated
    def potential(self, y: Floats) -> Floats:
        """V(y), which is infinite past the end."""
        a, b, sigma = self.a, self.b, self.sigma
        x, rest = np.sin(self.angle(y)) ** 2, np.cos(self.angle(y)) ** 2
        # The terms in b² are cancelled by hand, since b grows like 1/D.
        walls = _wall((a - 0.5) * (a - 1.5), x) + (b - 0.5) * (b - 1.5) * x / rest
        constant = a * (2 - a - 2 * b) - 0.25
        U = sigma / 2 * (a * rest - b * x) + sigma**2 / 4 * x * rest
        return np.where(y <= self.end, self.D * ((walls + constant) / 4 + U), np.inf)[()]


@np.errstate(divide="ignore", over="ignore")
def _wall(strength: float, square: Floats) -> Floats:
    """strength/square, which at the origin is infinite unless there is no wall."""
    return np.divide(strength, square) if strength else np.zeros(np.shape(square))


def require_interval(process: Process, subject: str, advice: str = "") -> Quadratic:
    """The constants of a process whose shifted SDE is real and stays in 0 ≤ ψ ≤ L."""
    rates = quadratic(process)
    if rates is None:
        order = _order(process)
        cause = (
            "a linear process, or a mixture of 0 -> A, A -> 2A, A -> 0, 2A -> A and 2A -> 0 at"
            f" constant rates with no max_state, but this one has {process}"
        )
        if order > 2:
            named = "third order" if order == 3 else f"order {order}"
            cause += f". Its operator is of {named} in π, so it has no SDE"
    elif not rates.mu1:
        cause = "branching, A -> 2A: with mu1 = 0 the noise is imaginary, and there is no real SDE"
    elif not (1 < rates.L * _LARGEST < _LARGEST**2 and abs(rates.b) + rates.a < _LARGEST):
        cause = "L = mu1/(c + λ) from 1e-100 to 1e100, and N0 and mu2/(c + λ) below 1e100"
    elif rates.b < 0:
        cause = (
            f"N0 <= {float(rates.a + rates.b):.15g} at these rates: with"
            f" N0 = {float(rates.a):.15g}, b = {float(rates.b):.3g} is negative, so the drift"
            f" leaves the interval 0 <= ψ <= {float(rates.L):.6g} on which the noise is real"
        )
    else:
        return rates
    raise InputError(f"{subject} needs {cause}.{advice}")


def _order(process: Process) -> int:
    """Of the Liouvillian in π; 0 if the rates are no polynomials."""
    polynomials = process.polynomials or {}
    return max((len(p) - 1 + max(step, 0) for step, p in polynomials.items() if any(p)), default=0)
