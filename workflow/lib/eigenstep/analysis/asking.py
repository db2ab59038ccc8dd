"""Expectations and passages of any process, from `initial` in any of its forms.

The modules for networks are imported at their first use, so that one species does not pay for them.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from eigenstep.analysis.start import starting
from eigenstep.errors import InputError
from eigenstep.inputs import Floats, shown
from eigenstep.processes.conditions import NOWHERE, States, condition
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process
from eigenstep.solvers.interface import check_process

if TYPE_CHECKING:
    from eigenstep.analysis.networks.arrival import Arrival
    from eigenstep.analysis.passage.statistics import Statistics


def expected(
    process: Process | Network,
    formula: Any,
    times: Floats,
    initial: object,
    average: bool = False,
    key: str = "formula",
) -> Floats:
    """Rows of the values and their errors, at sorted, distinct times of which the last may be ∞.

    They are E formula, or its `average` from 0 to each time. `key` names the formula in messages.
    """
    from eigenstep.analysis.expectations.observable import allowed

    of = _of_network if isinstance(process, Network) else _of_one_species
    found = of(process, formula, times, initial, average, key)  # type: ignore[arg-type]
    return found if average else np.array([found, allowed(found)])


def _of_one_species(
    process: Process, formula: Any, times: Floats, initial: object, average: bool, key: str
) -> Floats:
    from eigenstep.analysis.expectations.expectation import expectation
    from eigenstep.analysis.expectations.observable import Observable
    from eigenstep.analysis.time_average import time_average

    start, compute = starting(process, initial), time_average if average else expectation
    check_process(start.process, start.weights)
    f = Observable.of(formula, process.parameters, key, process.species[0])
    log_size = f.log_size(times) if start.omitted else 0.0
    return start.averaged(lambda law: compute(start.process, f, times, law), log_size)


def _of_network(
    network: Network, formula: Any, times: Floats, initial: object, average: bool, key: str
) -> Floats:
    from eigenstep.analysis.networks.expectation import expectation, time_average
    from eigenstep.analysis.networks.start import posed
    from eigenstep.processes.networks.description import formula_in

    if not isinstance(formula, str):
        raise InputError(
            f"{key}: {shown(formula)} is not usable for several species. Give text, like"
            f" '{network.species[0]} > {network.species[1]}'."
        )
    tree = formula_in(formula, network.species, network.parameters, key)
    compute = time_average if average else expectation
    return compute(posed(network, initial), tree, f"{key}: {shown(formula)}", times)


def arrival(
    process: Process | Network, target: States, initial: object, avoid: States | None = None
) -> "Statistics | Arrival":
    """Either has the methods `probability`, `mean`, `variance` and `cdf`."""
    if isinstance(process, Network):
        from eigenstep.analysis.networks.arrival import Arrival
        from eigenstep.analysis.networks.start import posed
        from eigenstep.processes.networks import conditions

        stop = None if avoid is None else conditions.condition(avoid, process, "avoid")
        return Arrival(
            posed(process, initial), conditions.condition(target, process, "target"), stop
        )
    from eigenstep.analysis.passage.statistics import Statistics
    from eigenstep.processes.stopping import Stopping

    start = starting(process, initial)
    barred = NOWHERE if avoid is None else condition(avoid, start.process, "avoid")
    goal = condition(target, start.process, "target")
    return Statistics(Stopping(start.process, goal, barred, start.weights))
