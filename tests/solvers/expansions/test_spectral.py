import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eigenstep as es
from eigenstep.solvers.closed_form import exact
from oracles import linear_log_p

YULE = es.linear(mu1=2, N0=7 / 4)
TIMES = np.linspace(0.25, 1.5, 26)


def test_the_paper_to_rounding_without_the_closed_form(monkeypatch):
    monkeypatch.delattr(exact, "log_probabilities")
    result = es.probabilities(YULE, TIMES, [0, 1], method="spectral", M=40, K=1, Upsilon=4)
    p0 = np.exp(-3.5 * TIMES)
    assert result.values == pytest.approx(
        np.transpose([p0, 1.75 * p0 * -np.expm1(-2 * TIMES)]), rel=1e-11, abs=0
    )
    assert result.errors.max() < 1e-11


@pytest.mark.parametrize(("mu2", "N0"), [(0, 0.05), (0, 1), (0.5, 1.75), (3.5, 5)])
def test_modes_are_the_laguerre_functions(mu2, N0):
    pairs = es.eigenpairs(es.linear(mu1=2, mu2=mu2, N0=N0), M=70, K=4, Upsilon=7)
    r, y = abs(2 - mu2), 1.3
    assert pairs.eigenvalues == pytest.approx(-r * (np.arange(5) + N0 / 2), rel=1e-12)
    norm = mp.sqrt(2 * (r / 2) ** N0 * mp.factorial(2) / mp.gamma(N0 + 2))
    truth = norm * y ** (N0 - 0.5) * mp.exp(-r * y * y / 4) * mp.laguerre(2, N0 - 1, r * y * y / 2)
    assert pairs.eigenfunctions(y)[2, 0] == pytest.approx(float(truth), abs=1e-11)


@given(
    scale=st.floats(-6, 6),
    N0=st.floats(0.05, 5),
    ratio=st.just(1) | st.floats(0, 1.5),
    t=st.floats(0.5, 3),
    i=st.integers(0, 3),
)
def test_it_reaches_its_tolerance_in_the_stated_range(scale, N0, ratio, t, i):
    mu1, tol = 10**scale, 1e-7 if i else 1e-9
    process = es.linear(mu1=mu1, mu2=ratio * mu1, N0=N0)
    found = es.probabilities(process, [t / mu1, 3 / mu1], range(6), i, "spectral", tol).values
    assert found == pytest.approx(
        es.probabilities(process, [t / mu1, 3 / mu1], range(6), i).values, abs=tol
    )


def test_critical_case_against_mpmath():
    found = es.probabilities(
        es.linear(mu1=2, mu2=2, N0=0.4), 1, range(5), 2, "spectral", 1e-11
    ).values[0]
    assert found == pytest.approx(
        [np.exp(linear_log_p(2, 2, 0.4, 2, 1, n)) for n in range(5)], abs=1e-11
    )


@pytest.mark.slow
def test_elsewhere_it_meets_the_tolerance_or_raises_and_its_errors_are_honest():
    random, ratios, refused = np.random.default_rng(3), [], 0
    for _ in range(80):
        N0, t, tol = 10 ** random.uniform([-2, -1.5, -12], [2.5, 1, -5])
        process = es.linear(mu1=1, mu2=random.uniform(0, 2), N0=N0)
        question = process, [t], range(random.choice([3, 10, 25])), int(random.choice([0, 2, 7]))
        try:
            result = es.probabilities(*question, "spectral", tol)
        except es.AccuracyError:
            refused += 1
            continue
        true = np.abs(result.values - es.probabilities(*question).values)
        assert true.max() <= tol
        ratios += list(result.errors[true > 0] / true[true > 0])
    assert refused < 5
    assert len(ratios) > 300
    assert np.mean(np.array(ratios) >= 1) >= 0.99
    assert np.median(ratios) < 100


@pytest.mark.slow
@pytest.mark.parametrize(
    ("process", "states", "settings", "blame"),
    [
        (YULE, range(4), {"K": 1}, "modes"),
        (YULE, range(4), {"M": 12}, "basis"),
        (YULE, range(4), {"Upsilon": 1.5}, "box"),
        (YULE, range(2), {"M": 40, "K": 1, "Upsilon": 2}, "box"),
        (es.linear(mu1=2, N0=150), range(200), {}, "Cancellation"),
    ],
)
def test_a_refusal_names_the_cause(process, states, settings, blame):
    with pytest.raises(es.AccuracyError, match=blame):
        es.probabilities(process, [0.1, 1], states, method="spectral", tol=1e-10, **settings)


@pytest.mark.parametrize("settings", [(40, 0, 4), (6, 5, 4), (40, 9, 0.01), (10, 9, 500)])
def test_fixed_settings_come_back_raw_with_their_error(settings):
    result = es.probabilities(
        YULE,
        TIMES,
        range(4),
        0,
        "spectral",
        **dict(zip(("M", "K", "Upsilon"), settings, strict=True)),
    )
    true = np.abs(result.values - es.probabilities(YULE, TIMES, range(4)).values)
    assert true.max() > 0.01
    assert (result.errors >= true).all()


@pytest.mark.parametrize(
    ("mu2", "N0", "t", "psi0"),
    [(0, 1.75, 1, 0), (0, 0.4, 0.3, 0.7), (2, 1.75, 1, 2), (3, 3, 2, 0.2)],
)
def test_kernel_against_its_closed_form(mu2, N0, t, psi0):
    psi, r = np.array([0.01, 0.5, 2, 7, 60]), 2 - mu2
    m = 2 * (np.expm1(r * t) / r if r else t)
    kept = psi0 * np.exp(r * t)
    truth = [
        float(
            mp.exp(psi0 - x - (x + kept) / m)
            * (x / m) ** (N0 - 1)
            / m
            * mp.hyp0f1(N0, x * kept / m**2)
            / mp.gamma(N0)
        )
        for x in psi
    ]
    assert es.kernel(es.linear(mu1=2, mu2=mu2, N0=N0), t, psi, psi0) == pytest.approx(
        truth, abs=1e-10, rel=1e-10
    )


def test_kernel_refuses_what_it_cannot_resolve():
    with pytest.raises(es.AccuracyError, match="kernel"):
        es.kernel(YULE, 1e-6, [50], 50)


@pytest.mark.parametrize(
    ("mu2", "N0", "t", "n", "initial", "tol"),
    [(1.8, 19, 1.9, 12, 6, 1e-7), (2, 18, 0.7, 14, 0, 1e-7), (1.7, 11, 0.3, 6, 3, 1e-10)],
)
def test_two_noisy_sums_that_happen_to_agree_are_not_trusted(mu2, N0, t, n, initial, tol):
    question = es.linear(mu1=1, mu2=mu2, N0=N0), t, n, initial, "spectral"
    truth = np.exp(linear_log_p(1, mu2, N0, initial, t, n))
    for allowed in (tol, 1e4 * tol):  # floats meet only the second
        found = es.probabilities(*question, allowed)
        assert abs(found.values[0, 0] - truth) <= found.errors[0, 0] <= allowed


@given(ratio=st.just(1) | st.floats(0, 1.5), t=st.floats(0.5, 3), i=st.integers(1, 4))
def test_an_absorbing_origin(ratio, t, i):
    question = es.linear(mu1=2, mu2=2 * ratio), [0, t / 2], range(6), {0: 0.25, i: 0.75}
    found = es.probabilities(*question, "spectral", 1e-9).values
    assert found == pytest.approx(es.probabilities(*question, "exact").values, abs=1e-9)


def test_the_modes_and_the_kernel_with_an_absorbing_origin():
    process, psi, psi0, m = es.linear(mu1=2, mu2=1), np.array([0, 0.5, 3]), 1.5, 2 * np.expm1(1)
    assert es.eigenpairs(process, M=50, K=2, Upsilon=7).eigenvalues == pytest.approx([-1, -2, -3])
    kept = psi0 * np.e
    series = np.array([float(mp.hyp0f1(2, x * kept / m**2)) for x in psi])
    truth = np.exp(psi0 - psi - (psi + kept) / m) * kept / m**2 * series
    assert es.kernel(process, 1, psi, psi0) == pytest.approx(truth, abs=1e-10)
    with pytest.raises(es.InputError, match="N0 > 0"):
        es.eigenpairs(process, "paper", M=50, K=2, Upsilon=7)


def test_the_slowest_mode_of_pair_annihilation_is_its_decay_rate():
    process = es.model("pair_annihilation", mu1=2, mu2=1, rate=0.1)
    shift = es.liouvillian(process).hamiltonian().shift
    slowest = es.eigenpairs(process, M=40, K=0).eigenvalues[0] + shift
    assert -slowest == pytest.approx(es.decay_rate(process), rel=1e-9)


def test_the_stated_error_covers_the_rounding_of_the_quadrature_at_small_N0():
    times = np.linspace(0.25, 1.5, 26)
    for mu1 in np.linspace(1, 3, 100)[:20]:
        process = es.linear(mu1=mu1, N0=6 / 11)
        found = es.probabilities(process, times, 0, method="spectral", M=40, K=8, Upsilon=4)
        assert (
            np.abs(found.values[:, 0] - np.exp(-mu1 * 6 / 11 * times)) <= found.errors[:, 0]
        ).all()
