"""Questions for the Python API. Each function in PARTS yields pairs of a name and an answer."""

import math
import pickle
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import eigenstep as es
from released.answers import LONG_TIMES, ROUNDING, STANDARD_ERRORS, TOL, at_least, near, refusal
from released.objects import STATES, described, names, signature, solved
from released.tables import EXPECTATION, FITTED, LIKELIHOOD, columns, fit_column
from released.v0_2_0.data import CELLS, ONE_SERIES, TWO_SERIES, write_counts

# Each model with the parameters that it needs, and then those that have defaults.
MODELS = {
    "erlang_a": ({"arrival": 3, "service": 1, "c": 2, "abandonment": 0.5}, {}),
    "pair_annihilation": ({"rate": 0.2}, {"mu1": 2, "N0": 1, "mu2": 0.5}),
    "bursty": ({"rate": 1.5, "size": 2, "decay": 1}, {}),
}
MIXTURE = {1: 0.25, 3: 0.75}
LOGARITHMS = {"absolute": 2e-9, "relative": 2e-9}
UNDOCUMENTED = {
    # of a Process
    *("allows", "bursts", "channels", "depends_on_time", "drift_and_spread", "is_birth_death"),
    *("is_jagged", "is_one_step", "is_opaque", "is_opaque_in_time", "jumps", "kinds_of_event"),
    *("landmarks", "landmarks_at", "least_settling", "linear", "longest_steps", "polynomials"),
    *("rate", "table"),
    # of a Fit
    *("bands", "counts", "data", "found", "heading", "of", "profiles", "surface"),
    # of a Liouvillian and its Hamiltonian
    *("angle", "written"),
}


def growth():
    return es.linear(mu1=2, N0=1.75, mu2=0.5)


def epidemic():
    return es.model("sis", beta=2, gamma=1, N=12)


def queue():
    return es.model("mmc", arrival=2, service=1, c=3)


def coagulation():
    return es.reactions({"0 -> A": 1, "A -> 2A": 2, "A -> 0": 0.5, "2A -> A": 0.4})


def annihilation():
    return es.model("pair_annihilation", rate=0.25, mu1=2, N0=1, mu2=1)


def bursts():
    return es.model("bursty", rate=1.5, size=2, decay=1)


def shifts():
    arrival = es.schedule(values={0: 1, 0.3: 4}, period=0.8)
    return es.model("erlang_loss", arrival=arrival, service=1, c=5)


def seasons():
    return es.rates("2*(1 + sin(pi*t/2))", "1.5*n", max_state=12)


def arrivals():
    return es.rates("a", "nu*n", {"a": 5, "nu": 0.5})


def specimens():
    """An object of each class whose members are public, but for UNDOCUMENTED."""
    process = growth()
    operator = es.liouvillian(process)
    return [
        *(process, operator, operator.sde(), operator.hamiltonian()),
        es.liouvillian(coagulation()).hamiltonian(),
        es.probabilities(process, 1, 0),
        es.eigenpairs(process, M=8, K=1, Upsilon=2),
        es.first_passage(process, 3),
        es.fit(arrivals(), ONE_SERIES, ["a"]),
    ]


def signatures_of_methods():
    fit = es.fit(arrivals(), ONE_SERIES, ["a"])
    process = growth()
    passage = es.first_passage(process, 3)
    for member in (process.birth, process.death, passage.cdf, fit.intervals, fit.forecast):
        yield member.__name__, signature(member)
    yield "plot", signature(fit.plot)


def at_half(process):
    return near(es.probabilities(process, 0.5, [0, 2, 3], 2).values, TOL)


def catalogue():
    for name, (needed, optional) in MODELS.items():
        process = es.model(name, **needed, **optional)
        yield name, [described(process), at_half(process)]
        if optional:
            yield f"{name} by default", at_half(es.model(name, **needed))


def processes():
    steps = es.schedule({0: 1, 0.2: 3})
    made = {
        "jumps": es.jumps(
            rates={+1: "b*n", -2: "c*n*(n - 1)"}, parameters={"b": 1, "c": 0.1}, max_state=9
        ),
        "ranges of jumps": es.jumps({"1:4": "a/2^step", "-2:-1": "n/step", "+1": 0.5}, {"a": 3}),
        "jumps as functions": es.jumps({3: lambda n: 1 / (1 + n), -1: np.sqrt}),
        "reactions with jumps": es.reactions({"0 -> 3A": 1, "A -> 0": 1, "2A -> 0": 0.1}),
        "functions of formulas": es.rates("2 + sin(n) + cos(n)*tanh(n)", "floor(n/2) + mod(n, 3)"),
        "raised digits": es.rates("10⁻¹*n + 2⁰", "n²/4"),
        "a limit at 0": es.rates("1 + n*log(100/n)", "n", max_state=20),
        "with_parameters": epidemic().with_parameters(beta=3, N=6),
        "pickled": pickle.loads(pickle.dumps(epidemic())),
    }
    for name, process in made.items():
        yield name, [described(process), at_half(process)]
    changing = {
        "a periodic schedule": shifts(),
        "a schedule": es.rates("a", "n", {"a": steps}),
        "a schedule in linear": es.linear(mu1=steps, N0=1, mu2=1),
        "a schedule in reactions": es.reactions({"0 -> A": "k", "2A -> 0": 0.5}, {"k": steps}),
        "with_parameters, a schedule": arrivals().with_parameters(a=steps),
        "time in a formula": seasons(),
        "a switch in a formula": es.rates("3*(t < 0.25)", "n"),
        "time in a function": es.rates(lambda n, t: 2 + t / (1 + t), "n", max_state=8),
    }
    for name, process in changing.items():
        rates = [process.birth(n=STATES, t=0.4), process.death(n=STATES, t=1), process.birth(1)]
        yield name, [near(rates, **ROUNDING), at_half(process)]
    (original := epidemic()).with_parameters(beta=3)
    yield "with_parameters leaves the original", described(original)


# A process, a method, its settings, and how far the values may move.
METHODS = {
    "auto with rtol": (epidemic, "auto", {"rtol": 1e-9}, 2e-9),
    "auto with both": (annihilation, "auto", {"tol": 1e-11, "rtol": 1e-6}, 2e-11),
    "exact with rtol": (growth, "exact", {"rtol": 1e-11}, 2e-11),
    "uniformization": (epidemic, "uniformization", {}, TOL),
    "uniformization with tol": (shifts, "uniformization", {"tol": 1e-11}, 2e-11),
    "uniformization with rtol": (annihilation, "uniformization", {"rtol": 1e-9}, 2e-9),
    "master, bursts": (bursts, "master", {}, TOL),
    "master, time": (seasons, "master", {"tol": 1e-8}, 2e-8),
    "spectral, coagulation": (coagulation, "spectral", {"tol": 1e-8}, 2e-8),
    "spectral, annihilation": (annihilation, "spectral", {"M": 16, "K": 6}, 1e-9),
    "gillespie, bursts": (bursts, "gillespie", {"samples": 10_000, "seed": 3}, None),
    "gillespie, time": (shifts, "gillespie", {"samples": 10_000, "seed": 3}, None),
}


def methods():
    for name, (process, method, settings, allowed) in METHODS.items():
        result = es.probabilities(process(), [1, 0.5], [2, 1, 3], 1, method, **settings)
        answer = solved(result, allowed or STANDARD_ERRORS * result.errors)
        if method != "auto":  # which is free to choose
            answer["method"] = result.method
            answer["settings"] = {key: v for key, v in result.settings.items() if key in settings}
        if "rtol" in settings:
            answer["within rtol"] = bool((result.errors <= settings["rtol"] * result.values).all())
        if "tol" in settings:
            answer["within tol"] = bool(result.errors.max() <= settings["tol"])
        yield name, answer


def tiny_probabilities():
    machines = es.rates("(6 - n)*0.1", "365*n*(n < 5)", max_state=5)
    yield "rtol", near(es.probabilities(machines, [1, 1e6], 5, rtol=1e-6).values, relative=2e-6)
    yield "rtol, linear", near(es.probabilities(growth(), 1, 900, rtol=1e-9).values, relative=2e-9)
    yield "logarithm", near(es.log_probabilities(machines, 1e-100, 5), **LOGARITHMS)
    for process in (epidemic, annihilation, shifts):
        logs = es.log_probabilities(process(), [0, 1], [0, 3, 40], MIXTURE)
        yield f"logarithms, {process.__name__}", near(logs, **LOGARITHMS)


def jumps_and_time():
    for process in (annihilation, bursts, shifts):
        name = process.__name__
        yield f"moments, {name}", near(es.moments(process(), [1, 0], 2), **EXPECTATION)
        yield f"generating_function, {name}", near(es.generating_function(process(), 1, 0.5), TOL)
    dying = es.jumps({1: "2*n", -1: "n", -2: "0.1*n*(n - 1)"}, max_state=12)
    answers = {
        "stationary, annihilation": es.stationary(annihilation())[:6],
        "stationary, bursts": es.stationary(bursts())[:6],
        "quasi_stationary": es.quasi_stationary(dying),
        "decay_rate": es.decay_rate(dying),  # of absorption, which is real
        "mean_extinction_time": es.mean_extinction_time(dying, MIXTURE),
    }
    for name, value in answers.items():
        yield name, near(value, **LONG_TIMES)


def expectations():
    critical = es.rates("n", "n")
    answers = {
        "condition": es.expectation(
            process=queue(), formula="n >= c", times=[5, 1, math.inf, 1], initial=MIXTURE
        ),
        "by default": es.expectation(queue(), "max(n - c, 0)", 2),
        "polynomial": es.expectation(growth(), "n^3 - n", [0, 1], 2),
        "time in the formula": es.expectation(epidemic(), "n*exp(-t)", [0.5, 1], 3),
        "function": es.expectation(epidemic(), np.sqrt, 1, 3),
        "function of time": es.expectation(epidemic(), lambda n, t: n + t, 1, 3),
        "schedule": es.expectation(shifts(), "n == c", [1, 2]),
        "bursts": es.expectation(bursts(), "n^2", [1, math.inf]),
        "limit with escape": es.expectation(es.rates("2*n", "n"), "n == 0", math.inf, 1),
        "limit, critical": es.expectation(critical, "n", math.inf, 3),
    }
    for name, value in answers.items():
        yield name, near(value, **EXPECTATION)


def paths():
    """The random stream is not promised, so only the layout and the law are kept."""
    frame = es.simulate(process=queue(), times=[1, 0, 0.5], initial=2, paths=2, seed=1)
    yield "columns", [[name, str(frame[name].dtype)] for name in frame][:3]
    yield "layout", near(frame[["series", "t"]])
    yield "start", frame["n"][frame["t"] == 0].tolist()
    yield "by default", near(es.simulate(queue(), 0))
    one, same, other = (es.simulate(queue(), range(40), seed=seed) for seed in (1, 1, 2))
    yield "seeds", [one.equals(same), one.equals(other)]
    for process in (epidemic, bursts, shifts):
        n = es.simulate(process(), 1, MIXTURE, 4000, 5)["n"]
        yield f"mean, {process.__name__}", near(float(n.mean()), STANDARD_ERRORS * n.sem())


def passages():
    immigration = es.rates("n + 1", "2*n")
    made = {
        "threshold": es.first_passage(immigration, "n >= 3"),
        "avoid": es.first_passage(process=epidemic(), target="n >= N/2", initial=1, avoid=0),
        "state": es.first_passage(epidemic(), 0, MIXTURE),
        "parameter": es.first_passage(es.model("moran", N=8, fitness=1.1), "N", 1),
        "list": es.first_passage(epidemic(), [0, 5, 6], 3),
        "range": es.first_passage(queue(), range(5, 10**9), 2, "n < 1"),
        "chained": es.first_passage(queue(), "3 <= n < 8"),
        "either": es.first_passage(epidemic(), "(n == 0) + (n >= N)", 4),
        "escape": es.first_passage(es.rates("2*n", "n"), 0, 2),
        "critical": es.first_passage(es.rates("n", "n"), 0, 1),
        "jumps": es.first_passage(annihilation(), "n >= 6", 1),
        "there already": es.first_passage(queue(), 2, 2, 2),
    }
    for name, passage in made.items():
        yield (
            name,
            {
                "is a Passage": isinstance(passage, es.Passage),
                "values": near([passage.probability, passage.mean, passage.variance], **LONG_TIMES),
                "cdf": near(passage.cdf(times=[2, 0, 0.5, math.inf]), relative=2e-8),
            },
        )
    never = es.first_passage(es.model("pure_death", mu2=1), 5, 2)
    yield "never", near([never.probability, never.cdf(1)])
    yield "schedule", near(es.first_passage(shifts(), "n >= 4").cdf([1, 2]), relative=2e-8)


def likelihoods():
    def of(data, model=None, **options):
        with warnings.catch_warnings(action="ignore"):  # notes on how the data were read
            return near(es.log_likelihood(model or arrivals(), data, **options), 1e-7)

    yield "mapping", of(ONE_SERIES)
    yield "DataFrame", of(pd.DataFrame(TWO_SERIES)[::-1])
    yield "usual headings", of({"Year": [2019, 2020, 2021], "Abundance": [3, None, 8]})
    yield "not linear", of(ONE_SERIES, es.model("sis", beta=2, gamma=1, N=20))
    yield "jumps", of(ONE_SERIES, bursts())
    yield "schedule", of(ONE_SERIES, arrivals().with_parameters(a=es.schedule({0: 3, 4: 7})))
    yield "impossible", of(ONE_SERIES, es.model("poisson", rate=1))
    yield "stationary", of({"t": [math.inf] * 3, "n": [8, 8, 12]}, snapshots=True)
    cells = es.log_likelihood(model=arrivals(), data=CELLS, snapshots=True, initial=MIXTURE)
    yield "snapshots", near(cells, 1e-7)
    with tempfile.TemporaryDirectory() as name:
        write_counts(folder := Path(name))
        yield "path", of(folder / "counts.csv")
        yield "sheet", of(str(folder / "book.xlsx"), sheet="May")
        reading = {"columns": {"t": "Kdy", "n": "Počet"}, "encoding": "cp1250"}
        for unit in ("year", "month", "week", "day", "hour", "minute", "second"):
            yield f"dates by the {unit}", of(folder / "dated.csv", time_unit=unit, **reading)


def fitted(fit):
    return {
        "is a Fit": isinstance(fit, es.Fit),
        "estimates": near(fit.estimates, **FITTED),
        "standard_errors": near(fit.standard_errors, **FITTED),
        "log_likelihood": near(fit.log_likelihood, **LIKELIHOOD),
        "aic": near(fit.aic, 4e-6),
        "reasons": sorted(name for name, reason in fit.reasons.items() if reason),
        "process": near(fit.process.parameters, **FITTED),
    }


def fits():
    fit = es.fit(arrivals(), TWO_SERIES, ["nu", "a"])
    yield "series", fitted(fit)
    yield "covariance", near(fit.covariance, relative=0.04)
    yield "printed", [name in str(fit) for name in fit.estimates]
    yield "intervals", near(fit.intervals(), **FITTED)
    yield "forecast", columns(fit.forecast([10, 12]), fit_column)
    yield "forecast at a level", columns(fit.forecast(times=10, level=0.5), fit_column)
    yield "plot", [isinstance(each, Figure) for each in (fit.plot(), fit.plot(forecast=[10]))]

    cells = es.fit(
        model=arrivals(), data=CELLS, free=["a"], bounds={"a": (1, None)}, snapshots=True, initial=1
    )
    yield "snapshots", fitted(cells)
    yield "intervals at a level", near(cells.intervals(level=0.8), **FITTED)

    bound = es.fit(arrivals(), ONE_SERIES, ["a"], {"a": (0, 5.5)})
    intervals = bound.intervals()
    yield "at a bound", fitted(bound)
    yield "notes", bound.reasons["a"] in bound.notes
    yield "an open interval", [near(intervals, **FITTED), at_least(intervals.reasons)]

    data = {"Day": ONE_SERIES["t"], "Ill": ONE_SERIES["n"]}
    model = es.model("sis", beta=2, gamma=1, N=20)
    yield "not linear", fitted(es.fit(model, data, ["beta"], columns={"t": "Day", "n": "Ill"}))


def operators():
    for name, process in {"coagulation": coagulation(), "annihilation": annihilation()}.items():
        pairs = es.eigenpairs(process, M=20, K=2)
        values = pairs.eigenfunctions(points=[0.5, 1, 2])
        yield f"eigenvalues, {name}", near(pairs.eigenvalues, 1e-9, 1e-9)
        yield f"eigenfunctions, {name}", near(np.where(values[:, :1] < 0, -values, values), 1e-6)
        yield f"kernel, {name}", near(es.kernel(process, 1, [0.5, 2, 50], 1), TOL, TOL)
        operator = es.liouvillian(process)
        yield f"terms, {name}", near(sorted(operator.terms.items()), **ROUNDING)
        sde = operator.shifted_sde()
        parts = (part(np.array([0.5, 1, 2])) for part in (sde.drift, sde.diffusion, sde.weight))
        yield f"shifted_sde, {name}", near(list(parts), **ROUNDING)
        h = operator.hamiltonian()
        constants = [h.D, h.L, h.a, h.b, h.sigma, h.end, h.shift]
        yield f"hamiltonian, {name}", near([*constants, h.potential(y=np.ones(1))], **ROUNDING)
    yield "matrix, bursts", near(es.liouvillian(bursts()).matrix(4), **ROUNDING)


def refusals():
    """Only of questions that are malformed, have no answer, or ask for the impossible."""
    never = es.first_passage(es.model("pure_death", mu2=1), 5, 2)
    yield from {
        "step 0": refusal(es.jumps, {0: 1}),
        "fractional step": refusal(es.jumps, {"1.5": 1}),
        "empty schedule": refusal(es.schedule, {}),
        "negative period": refusal(es.schedule, {0: 1}, -1),
        "unknown parameter": refusal(epidemic().with_parameters, other=1),
        "rate turns negative": refusal(es.probabilities, es.rates("1 - t", "n"), 2, 0),
        "negative rtol": refusal(es.probabilities, growth(), 1, 0, rtol=-1),
        "rtol below a float": refusal(es.probabilities, growth(), 1, 90_000, rtol=1e-6),
        "gillespie with rtol": refusal(es.probabilities, growth(), 1, 0, 0, "gillespie", rtol=0.1),
        "unknown name": refusal(es.expectation, queue(), "other*n", 1),
        "no value at a state": refusal(es.expectation, queue(), "1/n", 1),
        "divergent": refusal(es.expectation, growth(), "exp(n)", 1),
        "negative paths": refusal(es.simulate, queue(), 1, paths=-1),
        "negative target": refusal(es.first_passage, queue(), -1),
        "mean of no arrival": refusal(lambda: never.mean),
        "negative count": refusal(es.log_likelihood, arrivals(), {"t": [0, 1], "n": [1, -1]}),
        "two counts at once": refusal(es.log_likelihood, arrivals(), {"t": [0, 0], "n": [1, 2]}),
        "unknown option": refusal(es.log_likelihood, arrivals(), ONE_SERIES, other=1),
        "unknown free parameter": refusal(es.fit, arrivals(), ONE_SERIES, ["other"]),
        "crossed bounds": refusal(es.fit, arrivals(), ONE_SERIES, ["a"], {"a": (9, 1)}),
    }.items()


PARTS = [
    *(names, signatures_of_methods, catalogue, processes, methods, tiny_probabilities),
    *(jumps_and_time, expectations, paths, passages, likelihoods, fits, operators, refusals),
]
