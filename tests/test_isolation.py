"""Calls neither depend on global settings nor change them, alone or from several threads."""

import decimal
import inspect
import io
import math
import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import mpmath
import numpy as np
import openpyxl
import pytest

import eigenstep as es
from running import python

SIS = es.model("sis", beta=2, gamma=1, N=400)
COUNTS = {"t": range(8), "n": [10, 14, 13, 19, 18, 25, 31, 29]}


def fitted():
    return es.fit(es.rates("b*n", "d*n", {"b": 1, "d": 0.5}), COUNTS, ["b", "d"])


def picture(figure):
    figure.savefig(buffer := io.BytesIO(), format="raw")
    return np.frombuffer(buffer.getvalue(), np.uint8)


# Each call underflows, or uses mpmath, decimals, the parser or matplotlib. `k` defeats the caches.
CALLS = {
    "polynomial": lambda k: es.expectation(
        es.linear(mu1=1, N0=1e6, mu2=2), "(n - 1000000)**4", math.inf
    ),
    "limit of a rate": lambda k: es.rates(f"n*log({100 + k}/n)", f"sqrt(n^2 + {k}) - n").death(
        [0, 1, 1e9 + k]
    ),
    "tangency": lambda k: es.probabilities(es.rates(f"{k} + (sin(t) >= 1)", "n"), 2, 1).values,
    "stationary": lambda k: es.stationary(es.rates(20 + k, "n + n^2/100")),
    "quasi-stationary": lambda k: es.quasi_stationary(SIS),
    "longer jumps": lambda k: es.decay_rate(es.jumps({1: 30 + k, -9: "n"})),
    "passage": lambda k: es.first_passage(SIS, 0, 1 + k).variance,
    "cdf": lambda k: es.first_passage(SIS, "n > 30", 1 + k).cdf(0.5),
    "moments": lambda k: es.moments(es.jumps({2: "n", -1: "n"}), 1, 1 + k).to_numpy(),
    "logarithms": lambda k: es.log_probabilities(SIS, 0.01, 399, 1 + k),
    "spectral": lambda k: (
        es.probabilities(
            es.reactions({"A -> 2A": 1, "A -> 0": 0.5, "2A -> A": 0.25}), 1, 3, 1 + k, "spectral"
        ).values
    ),
    "paths": lambda k: es.simulate(SIS, 0.1, 5, seed=k).to_numpy(),
    "forecast": lambda k: fitted().forecast(9 + k)["mean"].to_numpy(),
    "figure": lambda k: picture(es.probabilities(SIS, [1, 2], range(9), 1 + k).plot()),
}
HOSTILE = {
    "text.usetex": True,
    "text.parse_math": False,
    "font.weight": "bold",
    "font.size": 30,
    "axes.grid": True,
    "axes.facecolor": "black",
    "savefig.dpi": 10,
    "savefig.bbox": "tight",
    "figure.autolayout": True,
}


def settings():
    context = decimal.getcontext()
    return (
        mpmath.mp.prec,
        (context.prec, context.rounding, dict(context.flags), dict(context.traps)),
        np.geterr(),
        list(warnings.filters),
        {key: mpl.rcParams[key] for key in mpl.rcParams if key != "backend"},
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
def test_a_call_neither_heeds_nor_changes_the_settings(name):
    CALLS[name](1)  # what it imports may add filters
    traps = [decimal.Inexact, decimal.FloatOperation]
    with (
        np.errstate(all="raise"),
        decimal.localcontext(decimal.Context(2, decimal.ROUND_UP, traps=traps)),
        mpmath.workprec(8),
        mpl.rc_context(HOSTILE),
    ):
        before = settings()
        found = CALLS[name](2)
        assert settings() == before
    assert np.array_equal(found, CALLS[name](2))


@pytest.mark.parametrize("name", sorted(set(es.__all__) - {"__version__"}))
def test_every_public_function_is_isolated_and_can_be_pickled(name):
    item = getattr(es, name)
    assert inspect.isclass(item) or item.__code__ is es.rates.__code__
    assert pickle.loads(pickle.dumps(item)) is item


@pytest.mark.slow
def test_the_first_use_may_be_under_strict_settings(tmp_path):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nfont.style: italic\n")
    code = (
        "import numpy as np; np.seterr(all='raise'); import eigenstep as es;"
        "p = es.rates(20, 'n + n^2/100'); print(es.stationary(p).sum().round(9));"
        "es.probabilities(p, [1, 2], range(9)).plot().savefig('p.pdf')"
    )
    assert python(tmp_path, "-W", "error", "-c", code).stdout == "1.0\n"


def test_a_figure_keeps_its_style_when_it_is_drawn_later():
    figure = es.probabilities(SIS, [1, 2], range(9), 1).plot()
    with mpl.rc_context(HOSTILE):
        figure.draw_without_rendering()
    assert not any(text.get_usetex() for text in figure.findobj(mpl.text.Text))


@pytest.fixture
def threads():
    """Four threads that take turns far more often than usual."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(4) as pool:
        yield pool
    sys.setswitchinterval(usual)


def test_threads_get_the_true_value(threads):
    found = list(threads.map(CALLS["polynomial"], range(300)))
    assert np.ravel(found).tolist() == [12000026000000] * 300


@pytest.mark.slow
def test_threads_get_what_one_gets_alone(threads):
    work = [(call, k) for name, call in CALLS.items() if name != "forecast" for k in (3, 4, 5)]
    for call in CALLS.values():
        call(1)
    before = settings()
    found = list(threads.map(lambda pair: pair[0](pair[1]), work))
    assert settings() == before
    for (call, k), value in zip(work, found, strict=True):
        assert np.array_equal(value, call(k))


def test_threads_leave_the_warning_filters_alone(threads, tmp_path):
    book = openpyxl.Workbook()
    for row in [list(COUNTS), *zip(*COUNTS.values(), strict=True)]:
        book.active.append(row)
    book.save(path := tmp_path / "counts.xlsx")

    def work(k):
        process = es.rates(f"n*{k + 1}/{k + 2}", "n")
        return es.log_likelihood(process, path) if k % 50 == 0 else 0

    work(0)
    before = settings()
    assert sum(threads.map(work, range(1000))) < 0
    assert settings() == before


@pytest.mark.slow
def test_threads_may_share_a_fit(threads):
    fit, levels = fitted(), [0.8, 0.9, 0.95, 0.99]
    found = list(threads.map(lambda level: fit.intervals(level)["b"], levels))
    assert np.ravel(found) == pytest.approx(
        np.ravel([fitted().intervals(level)["b"] for level in levels]), rel=1e-4
    )


@pytest.mark.parametrize("text", ["2inflow", "1if n else 2", "1e-5or n", "0x1for", r"'\d'"])
def test_the_parser_refuses_without_a_warning(text, recwarn):
    with pytest.raises(es.InputError, match="cannot read"):
        es.rates(text, "n")
    assert not recwarn
