"""The chain from a process to its Hamiltonian, written out for a reader."""

from collections.abc import Iterator

from eigenstep.errors import InputError
from eigenstep.operators.liouvillian import liouvillian
from eigenstep.operators.notation import Style
from eigenstep.processes.process import Process


def explanation(process: Process, style: Style) -> str:
    """Each step that exists for the process, then the reason why the next does not."""
    blocks = []
    try:
        for title, lines in _steps(process, style):
            body = (style.pick(f"  {line}", rf"\[ {line} \]") for line in lines)
            blocks.append("\n".join([style.pick(title, f"% {title}"), *body]))
    except InputError as reason:
        blocks.append(style.pick("", "% ") + f"It ends here: {reason}")
    return "\n\n".join(blocks)


def _steps(process: Process, style: Style) -> Iterator[tuple[str, list[str]]]:
    equation = style.pick(
        "dp_n/dt = b(n-1) p_(n-1) + d(n+1) p_(n+1) - (b(n) + d(n)) p_n",
        r"\frac{dp_n}{dt} = b(n-1)\,p_{n-1} + d(n+1)\,p_{n+1} - (b(n) + d(n))\,p_n",
    )
    rates = [
        f"{name}(n) = {style.polynomial(coefficients, 'n')}"
        for name, coefficients in zip("bd", (process.polynomials or {}).values(), strict=False)
    ]
    yield "Master equation", [equation, style.verbatim(str(process)), *rates]

    operator = liouvillian(process)
    yield "Liouvillian, normal-ordered", [operator.written(style)]

    sde = operator.sde()
    drift, diffusion, weight = (
        style.polynomial(p.coef, "psi") for p in (sde.drift, sde.diffusion, sde.weight)
    )
    motion = style.pick(
        f"dψ = ({drift}) dt + sqrt({diffusion}) dW",
        rf"d\psi = ({drift})\,dt + \sqrt{{{diffusion}}}\,dW",
    )
    factor = style.pick(f"weight = exp ∫ ({weight}) ds", rf"w = \exp \int_0^t ({weight})\,ds")
    yield "SDE (Ito) and the weight of a path", [motion, factor]

    H = operator.hamiltonian()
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
