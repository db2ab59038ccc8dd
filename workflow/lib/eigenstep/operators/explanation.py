"""The chain from a process to its Hamiltonian, written out for a reader."""

from collections.abc import Iterator

from eigenstep.errors import InputError
from eigenstep.operators.hamiltonian import Hamiltonian, IntervalHamiltonian
from eigenstep.operators.liouvillian import SDE, liouvillian
from eigenstep.operators.network_explanation import network_steps
from eigenstep.operators.notation import Style
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process

Step = tuple[str, list[str]]  # a title, and its lines
_MOST_RATES = 12  # with more jumps, the formula of their range says it better


def explanation(process: Process | Network, style: Style) -> str:
    """Each step that exists for the process, then the reason why the next does not."""
    blocks = []
    steps = (
        network_steps(process, style) if isinstance(process, Network) else _steps(process, style)
    )
    try:
        for title, lines in steps:
            body = (style.pick(f"  {line}", rf"\[ {line} \]") for line in lines)
            blocks.append("\n".join([style.pick(title, f"% {title}"), *body]))
    except InputError as reason:
        blocks.append(style.pick("", "% ") + f"It ends here: {reason}")
    return "\n\n".join(blocks)


def _steps(process: Process, style: Style) -> Iterator[Step]:
    described = style.verbatim(str(process))
    yield "Master equation", [*_equation(process, style), described, *_rates(process, style)]

    operator = liouvillian(process)
    yield "Liouvillian, normal-ordered", [operator.written(style)]

    sde = operator.sde()
    weight = style.polynomial(sde.weight.coef, "psi")
    factor = style.pick(f"weight = exp ∫ ({weight}) ds", rf"w = \exp \int_0^t ({weight})\,ds")
    yield "SDE (Ito) and the weight of a path", [_motion(sde, style), factor]

    if not process.linear:
        mean = style.pick("p_j(t) = E[exp(-ψ) ψ^j/j!]", r"p_j(t) = \mathrm{E}[e^{-\psi}\psi^j/j!]")
        yield "Shifted SDE, with no weight", [_motion(operator.shifted_sde(), style), mean]

    H = operator.hamiltonian()
    yield from _on_half_line(H, style) if isinstance(H, Hamiltonian) else _on_interval(H, style)


def _equation(process: Process, style: Style) -> list[str]:
    t = ", t" if process.depends_on_time else ""
    if process.is_one_step:
        return [
            style.pick(
                f"dp_n/dt = b(n-1{t}) p_(n-1) + d(n+1{t}) p_(n+1) - (b(n{t}) + d(n{t})) p_n",
                rf"\frac{{dp_n}}{{dt}} = b(n-1{t})\,p_{{n-1}} + d(n+1{t})\,p_{{n+1}}"
                rf" - (b(n{t}) + d(n{t}))\,p_n",
            )
        ]
    equation = style.pick(
        f"dp_n/dt = Σ_s [w_s(n-s{t}) p_(n-s) - w_s(n{t}) p_n], over the steps s",
        rf"\frac{{dp_n}}{{dt}} = \sum_s \left[ w_s(n-s{t})\,p_{{n-s}} - w_s(n{t})\,p_n \right]",
    )
    bursts = style.pick(
        "bursts: w_s = rate size^s/(1 + size)^(s+1) for s > 0",
        r"w_s = \mathrm{rate}\,\mathrm{size}^s/(1 + \mathrm{size})^{s+1}, \quad s > 0",
    )
    return [equation, bursts] if process.bursts else [equation]


def _rates(process: Process, style: Style) -> list[str]:
    def name(step: int) -> str:
        if process.is_one_step:
            return "b" if step > 0 else "d"
        return style.pick(f"w_({step:+d})", f"w_{{{step:+d}}}")

    polynomials = (process.polynomials or {}) if len(process.jumps) <= _MOST_RATES else {}
    return [f"{name(step)}(n) = {style.polynomial(p, 'n')}" for step, p in polynomials.items()]


def _motion(sde: SDE, style: Style) -> str:
    drift, diffusion = (style.polynomial(p.coef, "psi") for p in (sde.drift, sde.diffusion))
    return style.pick(
        f"dψ = ({drift}) dt + sqrt({diffusion}) dW",
        rf"d\psi = ({drift})\,dt + \sqrt{{{diffusion}}}\,dW",
    )


def _on_interval(H: IntervalHamiltonian, style: Style) -> Iterator[Step]:
    D, a, b, sigma = H.D, H.a, H.b, H.sigma
    L, end, frequency = (style.number(value) for value in (H.L, H.end, (D / 2) ** 0.5))
    constants = {"L": H.L, "D": D, "a": a, "b": b, style.pick("σ", r"\sigma"): sigma}
    yield (
        "Change of variable, which makes the noise additive",
        [
            style.pick(
                f"ψ = {L} x, x = sin^2({frequency} y), 0 <= y <= {end}",
                rf"\psi = {L}\,x, \quad x = \sin^2({frequency}\,y), \quad 0 \le y \le {end}",
            ),
            style.pick(", ", r", \quad ").join(
                f"{name} = {style.number(value)}" for name, value in constants.items()
            ),
        ],
    )
    potential = style.sum(
        [
            (D / 4 * (a - 0.5) * (a - 1.5), {"x": -1}),
            (D / 4 * (b - 0.5) * (b - 1.5), {"(1 - x)": -1}),
            (D * (sigma * a / 2 - (a + b - 1) ** 2 / 4), {}),
            (D * sigma * (sigma / 4 - (a + b) / 2), {"x": 1}),
            (-D * sigma**2 / 4, {"x": 2}),
        ]
    )
    yield (
        "Hamiltonian, its potential, and the rate at which its mode k evolves",
        [
            style.pick("H = 1/2 ∂_y^2 - V", r"H = \frac{1}{2} \partial_y^2 - V"),
            f"V = {potential}",
            style.pick("θ_k = λ_k", r"\theta_k = \lambda_k"),
        ],
    )


def _on_half_line(H: Hamiltonian, style: Style) -> Iterator[Step]:
    drift = style.sum([(H.repulsion, {"y": -1}), (-H.restoring, {"y": 1})])
    substitution = f"{style.power('psi', 1)} = {style.sum([(H.scale, {'y': 2})])}"
    yield "SDE in y", [substitution, f"dy = ({drift}){style.pick(' ', chr(92) + ',')}dt + dW"]

    derivative = style.pick("∂_y", r"\partial_y")
    inner = style.sum([(1, {derivative: 2}), (-H.centrifugal, {"y": -2}), (-H.harmonic, {"y": 2})])
    exponent = style.sum([(1, {style.pick("λ_k", r"\lambda_k"): 1}), (H.shift, {})])
    yield (
        "Hamiltonian, and the rate at which its mode k evolves",
        [
            style.pick(f"H = 1/2 [{inner}]", rf"H = \frac{{1}}{{2}} \left[ {inner} \right]"),
            style.pick(f"θ_k = {exponent}", rf"\theta_k = {exponent}"),
        ],
    )
