"""What is past a limit is refused before any job starts."""

from pathlib import Path

import pytest

from eigenstep import InputError
from eigenstep.config.loading import load_mapping

YULE = {"model": "yule", "mu1": [2, 3], "N0": 1}
QUEUE = {"birth": 3, "death": "min(n, 4)"}
MORTAL = {"birth": "2*n*(1 - n/30)", "death": "n"}


def load(process, times, methods, states=0, initial=1, **options):
    keys = {"process": process, "times": times, "methods": methods}
    study = keys | {"states": states, "initial": initial}
    return load_mapping({"studies": {"s": study}}, Path(), **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((YULE, [1, 300], "path_integral"), "at mu1 = 2.*t = 300 is past the limit"),
        ((YULE, 1, {"path_integral": {"samples": 1e8}}), "Lower samples"),
        ((QUEUE, [1, 1e308], "master"), r"t = 1e\+308 is past the limit"),
        ((QUEUE, [1e308, 1], "auto"), r"t = 1e\+308 is past the limit"),
        (({"birth": "1e20", "death": "1e20*n^2"}, 1e290, "auto"), "past the limit"),
        ((QUEUE, 1e6, {"gillespie": {"samples": 1e6}}), r"1,000,000 paths to t = 1e\+06 need"),
        (({"birth": "2 + sin(t)", "death": "n"}, [1, 1e9], "auto"), "swing millions of times"),
        (({"birth": "mod(t, 2) < 1", "death": "n"}, 1e9, "uniformization"), "millions of times"),
        (({"birth": "2 + sin(t)", "death": "n"}, 1e300, "master"), "millions of times"),
        ((YULE, 1, "exact", {"start": 0, "stop": 10**6}, 10**6), "closed form would take"),
    ],
)
def test_a_question_past_a_methods_limit(arguments, message):
    with pytest.raises(InputError, match=f"studies.s: methods.*{message}"):
        load(*arguments)
    assert load(*arguments, foresee=False).studies  # as an earlier release's archive is read


@pytest.mark.parametrize(
    "arguments",
    [
        (MORTAL, 1e308, "master"),
        (YULE, 1e308, "auto"),
        (QUEUE, 1e300, "auto"),
        ({"birth": "2 + sin(t)", "death": "n"}, 1e3, "auto"),
        ({"birth": "2 + exp(-t) + (t < 5)", "death": "n"}, 1e12, "auto"),
        ({"birth": "n", "death": "2*n"}, 1e9, "gillespie"),
    ],
)
def test_a_late_time_that_has_an_answer_is_let_through(arguments):
    assert load(*arguments).studies[0].times == arguments[1]


def test_a_sweep_that_has_some_answers_runs_with_a_warning():
    (note,) = load(YULE | {"mu1": [0.01, 2]}, 300, "path_integral").notes
    assert note.startswith("warning: studies.s: methods.path_integral: at mu1 = 2")


@pytest.mark.parametrize("key", ["studies", "fits"])
def test_too_many_get_one_sentence(key):
    with pytest.raises(InputError) as caught:
        load_mapping({key: {f"s{k}": {"times": 1} for k in range(101)}}, Path())
    assert str(caught.value) == (
        f"{key}: there are 101, past the limit of 100, so split them between configs."
    )
