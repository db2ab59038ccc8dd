import pytest

import eigenstep as es
from eigenstep.operators.explanation import explanation
from eigenstep.operators.notation import LATEX, TEXT


@pytest.mark.parametrize(
    ("process", "lines"),
    [
        (
            es.rates("2*n", "n + 0.1*n*(n - 1)"),
            [
                "dψ = (ψ - 0.1 ψ^2) dt + sqrt(4 ψ - 0.2 ψ^2) dW",
                "ψ = 20 x, x = sin^2(0.22360679775 y)",
                "V = 0.01875 x^-1 + 2.01875 (1 - x)^-1 - 2.025 - 10 x^2",
            ],
        ),
        (es.reactions({"2A -> 0": 0.5}), ["w_(-2)(n) = -0.5 n + 0.5 n^2", "noise is imaginary"]),
        (
            es.model("bursty", rate=3, size=5, decay=1),
            ["L = 3 (1/(6 - 5 π) - 1) - π a + a", "It ends here: bursts"],
        ),
        (es.rates("1 + t", "n"), ["b(n-1, t)", "It ends here: the rates depend on time"]),
        (es.jumps({"1:1000": 1, -1: "n"}), ["L = π^1000 + π^999", "order 1000"]),
    ],
)
def test_each_step_is_written_out_until_one_does_not_exist(process, lines):
    text, latex = explanation(process, TEXT), explanation(process, LATEX)
    assert [line for line in lines if line not in text] == []
    assert all(line.startswith(("%", r"\[")) for line in latex.splitlines() if line)
    assert all(line.isascii() for line in latex.splitlines() if line.startswith(r"\["))
