import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import pytest

import eigenstep as es

PROCESSES = [
    es.rates("R*n*(1 - n/N)", "n", {"R": 2, "N": 30}, max_state="N"),
    es.reactions({"A -> 2A": "R", "2A -> A": "1/N", "A -> 0": 1}, {"R": 2, "N": 30}),
    es.model("sis", beta=2, gamma=1, N=30),
]


@pytest.mark.parametrize("process", PROCESSES)
def test_a_process_survives_pickling_after_use(process):
    rate = es.decay_rate(process)
    copy = pickle.loads(pickle.dumps(process))
    assert (str(copy), es.decay_rate(copy.with_parameters())) == (str(process), rate)


def test_processes_go_to_other_interpreters():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert list(pool.map(es.decay_rate, PROCESSES)) == list(map(es.decay_rate, PROCESSES))


@pytest.mark.parametrize("process", PROCESSES)
def test_new_parameters_make_a_new_process(process):
    changed = process.with_parameters(N=10)
    assert (changed.parameters["N"], process.parameters["N"]) == (10, 30)
    assert changed.max_state in (10, None)
    assert es.decay_rate(changed) > 2 * es.decay_rate(process)


@pytest.mark.parametrize(
    ("process", "change", "message"),
    [
        (PROCESSES[0], {"RR": 1}, "Did you mean 'R'"),
        (PROCESSES[1], {"R": -1}, "negative"),
        (PROCESSES[2], {"N": 2.5}, "whole number"),
    ],
)
def test_new_parameters_are_checked_like_the_first(process, change, message):
    with pytest.raises(es.InputError, match=message):
        process.with_parameters(**change)


def test_bursts_are_described_in_a_sentence():
    with pytest.raises(es.InputError, match=r"\(bursts at rate, of mean size size, death = decay"):
        es.model("bursty", rate=1)
