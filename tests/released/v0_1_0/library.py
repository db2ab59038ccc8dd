"""Questions for the Python API. Each function in PARTS yields pairs of a name and an answer."""

import numpy as np
from matplotlib.figure import Figure

import eigenstep as es
from released.answers import LONG_TIMES, ROUNDING, STANDARD_ERRORS, TOL, near, refusal
from released.objects import described, names, solved

# Each model with the parameters that it needs, and then those that have defaults.
MODELS = {
    "linear": ({"mu1": 2}, {"N0": 1.75, "mu2": 0.5}),
    "yule": ({"mu1": 0.7}, {"N0": 2}),
    "pure_death": ({"mu2": 1.3}, {}),
    "poisson": ({"rate": 2.5}, {}),
    "immigration_death": ({"immigration": 3, "mu2": 0.8}, {}),
    "verhulst": ({"mu1": 2, "mu2": 1}, {"alpha": 0.05, "beta": 0.02}),
    "sis": ({"beta": 2, "gamma": 1, "N": 12}, {}),
    "ricker": ({"mu1": 2, "mu2": 1, "alpha": 0.1}, {"c": 2}),
    "hassell": ({"mu1": 2, "mu2": 1, "alpha": 0.1}, {"c": 2}),
    "maynard_smith_slatkin": ({"mu1": 2, "mu2": 1, "alpha": 0.1}, {"c": 2}),
    "moran": ({"N": 8}, {"fitness": 1.1, "u": 0.02, "v": 0.03}),
    "schlogl": ({"k1": 0.3, "k2": 0.05, "k3": 1, "k4": 1.5}, {"V": 2}),
    "mm1": ({"arrival": 1, "service": 2}, {}),
    "mmc": ({"arrival": 2, "service": 1, "c": 3}, {}),
    "erlang_loss": ({"arrival": 2, "service": 1, "c": 4}, {}),
}
ALIASES = {
    "linear_growth": "linear",
    "logistic": "verhulst",
    "schloegl": "schlogl",
    "Schlögl": "schlogl",
    "M/M/1": "mm1",
    "M/M/c": "mmc",
    "SIS": "sis",
    "Maynard Smith-Slatkin": "maynard_smith_slatkin",
}
MIXTURE = {1: 0.25, 3: 0.75}
UNDOCUMENTED = {"linear", "polynomials", "written"}


def growth():
    return es.linear(mu1=2, N0=1.75, mu2=0.5)


def epidemic():
    return es.model("sis", beta=2, gamma=1, N=12)


def queue():
    return es.model("erlang_loss", arrival=2, service=1, c=4)


def specimens():
    """An object of each class whose members are public, but for UNDOCUMENTED."""
    process = growth()
    operator = es.liouvillian(process)
    results = [es.probabilities(process, 1, 0), es.eigenpairs(process, M=8, K=1, Upsilon=2)]
    return [process, operator, operator.sde(), operator.hamiltonian(), *results]


def catalogue():
    for name, (needed, optional) in MODELS.items():
        process = es.model(name, **needed, **optional)
        yield name, described(process)
        yield f"{name} solved", near(es.probabilities(process, 0.5, [0, 2, 3], 2).values, TOL)
        if optional:
            yield f"{name} by default", described(es.model(name, **needed))
    for alias, name in ALIASES.items():
        yield f"alias {alias}", described(es.model(alias, **MODELS[name][0]))


def processes():
    scheme = {"0 -> A": 1, "A -> 2A": "k", "2A -> A": 0.1, "A -> 0": "k/4", "3A -> 2A": 0.01}
    made = {
        "linear": es.linear(mu1=2, N0=1.75, mu2=0.5),
        "linear by default": es.linear(mu1=2),
        "formulas": es.rates(
            birth="lambda*n*(1 - n/K)",
            death="μ*n",
            parameters={"lambda": 2, "K": 10, "μ": 1},
            max_state="K",
        ),
        "numbers": es.rates(2, 0.5, None, 5),
        "functions": es.rates(lambda n: 2 / (1 + n), np.sqrt),
        "function with a default": es.rates(lambda n, t=3: t + 0 * n, lambda n: n),
        "operators": es.rates("2^-n + n**2/(1 + n^2) + (n < 2) + (n >= 5)", "-(-n) + (n == 2)"),
        "comparisons": es.rates("(n <= 1) + 2*(n != 2)", "n*(n > 1)"),
        "built-in functions": es.rates(
            "exp(-n) + log(2 + n) + min(n, 3)", "max(n, 2) + sqrt(n) + abs(n - 3)"
        ),
        "t, pi and step": es.rates("t + pi/(1 + n)", "step*n", {"t": 2, "pi": 3, "step": 0.5}),
        "t, pi and step in reactions": es.reactions(
            {"0 -> A": "t", "A -> 0": "pi", "2A -> A": "step"}, {"t": 2, "pi": 3, "step": 0.5}
        ),
        "reactions": es.reactions(scheme=scheme, parameters={"k": 2}, max_state=9),
        "unbounded reactions": es.reactions(scheme, {"k": 2}),
    }
    for name, process in made.items():
        yield name, described(process)
        yield f"{name} solved", near(es.probabilities(process, 0.5, [0, 2, 3], 2).values, TOL)
    yield "rates by keyword", near([queue().birth(n=[[1, 4]]), queue().death(n=2)], **ROUNDING)


# A process, a method, its settings, and how far the values may move.
METHODS = {
    "exact": (growth, "exact", {}, TOL),
    "exact with tol": (growth, "exact", {"tol": 1e-12}, 2e-12),
    "master": (epidemic, "master", {}, TOL),
    "master, linear": (growth, "master", {"tol": 1e-8}, 2e-8),
    "spectral": (growth, "spectral", {"tol": 1e-7}, 2e-7),
    "spectral, fixed": (growth, "spectral", {"M": 30, "K": 2, "Upsilon": 4}, 1e-9),
    "paper": (growth, "paper", {"M": 40, "K": 1, "Upsilon": 2}, 1e-9),
    "fock": (epidemic, "fock", {"tol": 1e-9}, 2e-9),
    "fock, fixed": (epidemic, "fock", {"M": 13, "K": 4}, 1e-9),
    "gillespie": (epidemic, "gillespie", {"samples": 20_000, "seed": 3}, None),
    "gillespie by default": (growth, "gillespie", {}, None),
    "path_integral": (growth, "path_integral", {"samples": 5000, "seed": 3}, None),
    "path_integral by default": (growth, "path_integral", {}, None),
    "auto": (epidemic, "auto", {"tol": 1e-11}, 2e-11),
    "auto, linear": (growth, "auto", {}, TOL),
}


def methods():
    for name, (process, method, settings, allowed) in METHODS.items():
        result = es.probabilities(process(), [1, 0.5], [2, 1, 3], 1, method, **settings)
        answer = solved(result, allowed or STANDARD_ERRORS * result.errors)
        answer["method"] = result.method
        answer["settings"] = {
            key: value if key in settings or key in ("samples", "seed") else "chosen"
            for key, value in result.settings.items()
        }
        if allowed is None:
            again = es.probabilities(process(), [1, 0.5], [2, 1, 3], 1, method, **settings)
            answer["repeats"] = np.array_equal(result.values, again.values)
            answer["standard errors"] = near(result.errors, relative=0.5)
        elif "K" not in settings:  # otherwise the sum is raw, and promises nothing
            answer["within tol"] = bool(result.errors.max() <= settings.get("tol", 1e-10))
        yield name, answer


def questions():
    for name, process in {"linear": growth(), "sis": epidemic()}.items():
        result = es.probabilities(
            process=process,
            times=[1, 0, 1, 0.25],
            states=[3, 0, 3, 20],
            initial=MIXTURE,
            method="auto",
            tol=None,
        )
        frame = result.to_frame()
        yield f"{name}: unsorted", solved(result, TOL)
        yield f"{name}: frame", [list(frame)[:4], near(frame, TOL)]
        yield f"{name}: process", described(result.process)
        yield f"{name}: plot", isinstance(result.plot(), Figure)
        yield f"{name}: scalars", solved(es.probabilities(process, 1, 0), TOL)
        yield f"{name}: moments", near(es.moments(process, [1, 0], 2), 1e-8, 1e-9)
        higher = es.moments(process=process, times=0.5, initial=MIXTURE, order=4)
        yield f"{name}: higher moments", [list(higher)[:7], near(higher, 2e-7, 2e-7)]
        real = es.generating_function(process=process, times=[1, 0], z=[-1, 0.5], initial=MIXTURE)
        yield f"{name}: real z", near(real, TOL)
        yield f"{name}: complex z", near(es.generating_function(process, 1, 0.6j, 2), TOL)
    yield "z past 1", near(es.generating_function(growth(), 0.1, 1.5), **ROUNDING)
    yield "a long time", near(es.probabilities(epidemic(), 1e9, range(2), 3).values, TOL)
    logs = es.log_probabilities(process=growth(), times=[0, 1], states=[0, 3, 9000], initial=3)
    yield "logarithms", near(logs, TOL, TOL)
    yield "logarithms by default", near(es.log_probabilities(growth(), 1, 2), TOL, TOL)


def long_times():
    answers = {
        "stationary": es.stationary(queue()),
        "stationary, extinct": es.stationary(process=epidemic(), initial=3),
        "stationary, unbounded": es.stationary(es.model("mm1", arrival=1, service=2))[:5],
        "quasi_stationary": es.quasi_stationary(epidemic()),
        "quasi_stationary, from 3": es.quasi_stationary(process=epidemic(), initial=3),
        "decay_rate": es.decay_rate(epidemic()),
        "decay_rate, relaxing": es.decay_rate(process=queue(), initial=2),
        "decay_rate, tiny": es.decay_rate(es.model("sis", beta=2, gamma=1, N=400)),
        "mean_extinction_time": es.mean_extinction_time(epidemic()),
        "mean_extinction_time, mixed": es.mean_extinction_time(process=epidemic(), initial=MIXTURE),
        "mean_extinction_time, linear": es.mean_extinction_time(es.linear(mu1=1, mu2=2), 3),
    }
    for name, value in answers.items():
        yield name, near(value, **LONG_TIMES)


def operators():
    modes = {
        "spectral": es.eigenpairs(growth(), M=30, K=2, Upsilon=4),
        "paper": es.eigenpairs(process=growth(), method="paper", M=40, K=2, Upsilon=2),
        "fock": es.eigenpairs(epidemic(), "fock", M=13, K=2),
    }
    for name, pairs in modes.items():
        values = pairs.eigenfunctions(points=[1, 2, 3])
        yield (
            f"eigenpairs, {name}",
            {
                "is Eigenpairs": isinstance(pairs, es.Eigenpairs),
                "eigenvalues": near(pairs.eigenvalues, **ROUNDING),
                "up to sign": near(np.where(values[:, :1] < 0, -values, values), 1e-6),
                "plot": isinstance(pairs.plot(), Figure),
            },
        )
    yield "kernel", near(es.kernel(growth(), 1, [0.5, 2]), TOL, TOL)
    yield "kernel, from 1", near(es.kernel(process=growth(), t=1, psi=2, psi0=1, tol=1e-8), 2e-8)
    pairs = es.reactions({"0 -> A": 1, "A -> 2A": 2, "2A -> A": 0.1})
    for name, process in {"linear": growth(), "coagulation": pairs, "sis": epidemic()}.items():
        operator = es.liouvillian(process=process)
        yield f"terms, {name}", near(sorted(operator.terms.items()), **ROUNDING)
        yield f"matrix, {name}", near(operator.matrix(size=4), **ROUNDING)
    for name, process in {"linear": growth(), "coagulation": pairs}.items():
        sde = es.liouvillian(process).sde()
        parts = [sde.drift, sde.diffusion, sde.weight]
        yield f"sde, {name}", near([[type(p).__name__, p.coef] for p in parts], **ROUNDING)
    h = es.liouvillian(growth()).hamiltonian()
    constants = [h.scale, h.repulsion, h.restoring, h.centrifugal, h.harmonic, h.shift]
    yield "hamiltonian", near([*constants, h.potential(y=np.array([0.5, 2]))], **ROUNDING)


def refusals():
    """Only of questions that are malformed, have no answer, or ask for the impossible."""

    def ask(process=None, times=1, states=0, **options):
        return refusal(es.probabilities, process or growth(), times, states, **options)

    yield from {
        "unknown model": refusal(es.model, "no such model"),
        "missing parameter": refusal(es.model, "sis", beta=1),
        "unknown parameter": refusal(es.model, "poisson", rate=1, other=2),
        "negative parameter": refusal(es.linear, mu1=-1),
        "fractional count": refusal(es.model, "sis", beta=2, gamma=1, N=2.5),
        "unknown name": refusal(es.rates, "a*n", "n"),
        "broken formula": refusal(es.rates, "n +", "n"),
        "code as a formula": refusal(es.rates, "n.real", "n"),
        "parameter n": refusal(es.rates, "n", "n", {"n": 1}),
        "two species": refusal(es.reactions, {"A -> B": 1}),
        "not a process": ask("linear"),
        "negative rate": ask(es.rates("1", "n - 3"), initial=1),
        "explosion": ask(es.rates("n^2", "n"), initial=2),
        "negative time": ask(times=-1),
        "NaN time": ask(times=np.nan),
        "negative state": ask(states=-1),
        "fractional state": ask(states=0.5),
        "start past max_state": ask(epidemic(), initial=13),
        "weights that miss 1": ask(initial={0: 0.5, 1: 0.2}),
        "unknown method": ask(method="no such method"),
        "setting of another method": ask(method="master", samples=10),
        "negative tol": ask(tol=-1),
        "tol out of reach": ask(epidemic(), initial=1, method="master", tol=1e-30),
        "basis too small": ask(method="spectral", M=4, K=1, Upsilon=1, tol=1e-10),
        "K past M": ask(method="paper", M=4, K=3, Upsilon=2),
        "paper, incomplete": ask(method="paper", M=40),
        "paper with tol": ask(method="paper", M=40, K=1, Upsilon=2, tol=1e-3),
        "gillespie with tol": ask(method="gillespie", tol=1e-3),
        "exact, not linear": ask(epidemic(), method="exact"),
        "path_integral, not linear": ask(epidemic(), method="path_integral"),
        "order 0": refusal(es.moments, growth(), 1, order=0),
        "moment past a float": refusal(es.moments, growth(), 1e4),
        "z not a number": refusal(es.generating_function, growth(), 1, "z"),
        "no limit": refusal(es.stationary, growth()),
        "two limits": refusal(es.stationary, es.model("moran", N=4), 1),
        "nothing absorbs": refusal(es.quasi_stationary, queue()),
        "no extinction": refusal(es.mean_extinction_time, queue()),
        "time past a float": refusal(
            es.mean_extinction_time, es.model("sis", beta=2, gamma=1, N=5000)
        ),
        "method without modes": refusal(es.eigenpairs, growth(), "master", M=5, K=1),
        "kernel at t = 0": refusal(es.kernel, growth(), 0, 1),
        "no polynomial": refusal(es.liouvillian, es.rates("exp(-n)", "n")),
        "third order": refusal(es.liouvillian(epidemic()).sde),
    }.items()


PARTS = [names, catalogue, processes, methods, questions, long_times, operators, refusals]
