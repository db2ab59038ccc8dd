"""The names that the package offers, each from where it is defined."""

from eigenstep.api.distributions import (
    generating_function,
    log_probabilities,
    moments,
    probabilities,
)
from eigenstep.api.expansions import eigenpairs, kernel
from eigenstep.api.expectation import expectation
from eigenstep.api.fits import Fit, fit, log_likelihood
from eigenstep.api.long_times import decay_rate, mean_extinction_time, quasi_stationary, stationary
from eigenstep.api.passage import Passage, first_passage
from eigenstep.api.paths import simulate
from eigenstep.api.signatures import shorten
from eigenstep.api.time_average import time_average
from eigenstep.errors import AccuracyError, InputError
from eigenstep.operators.hamiltonian import Hamiltonian, IntervalHamiltonian
from eigenstep.operators.liouvillian import Liouvillian, liouvillian
from eigenstep.operators.networks import NetworkLiouvillian
from eigenstep.processes.birth_death import rates
from eigenstep.processes.catalogue import linear, model
from eigenstep.processes.formulas.leaves import Schedule, schedule
from eigenstep.processes.jumps import jumps
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process
from eigenstep.processes.reactions import reactions
from eigenstep.processes.sbml.family import sbml
from eigenstep.results import Eigenpairs, JointProbabilities, Probabilities
from eigenstep.version import __version__

__all__ = [
    "AccuracyError",
    "Eigenpairs",
    "Fit",
    "InputError",
    "Passage",
    "Probabilities",
    "Process",
    "__version__",
    "decay_rate",
    "eigenpairs",
    "expectation",
    "first_passage",
    "fit",
    "generating_function",
    "jumps",
    "kernel",
    "linear",
    "liouvillian",
    "log_likelihood",
    "log_probabilities",
    "mean_extinction_time",
    "model",
    "moments",
    "probabilities",
    "quasi_stationary",
    "rates",
    "reactions",
    "sbml",
    "schedule",
    "simulate",
    "stationary",
    "time_average",
]

# Users hold objects of these classes too, though they never name them.
_RETURNED = (
    Hamiltonian,
    IntervalHamiltonian,
    JointProbabilities,
    Liouvillian,
    Network,
    NetworkLiouvillian,
    Schedule,
)
for _public in (*map(globals().get, __all__), *_RETURNED):
    shorten(_public)
