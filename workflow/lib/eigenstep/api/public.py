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
from eigenstep.api.time_average import time_average
from eigenstep.errors import AccuracyError, InputError
from eigenstep.operators.liouvillian import liouvillian
from eigenstep.processes.birth_death import rates
from eigenstep.processes.catalogue import linear, model
from eigenstep.processes.formulas.leaves import schedule
from eigenstep.processes.jumps import jumps
from eigenstep.processes.process import Process
from eigenstep.processes.reactions import reactions
from eigenstep.processes.sbml.family import sbml
from eigenstep.results import Eigenpairs, Probabilities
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
