"""Typeset formulas mean what was written, and a user's words stay text."""

import pytest
from matplotlib.cbook import is_math_text

from eigenstep.plots.formulas import expectation, typeset
from eigenstep.plots.lettering import legible, number, plain, width, wrapped
from eigenstep.processes.formulas.parsing import parse


def tree(text):
    return parse(text, "rate").tree


@pytest.mark.parametrize(
    ("text", "math"),
    [
        ("mu1*n^2 + K_m*pi", r"\mu_{1}\,{n}^{2} + K_{m}\,\pi"),
        ("a - (b - c)", "a - (b - c)"),
        ("a - -b", "a - ({-}b)"),
        ("-(a + b)*-c", r"{-}(a + b)\,({-}c)"),
        ("-a^2 + (-a)^2", r"{-}{a}^{2} + {({-}a)}^{2}"),
        ("(a^b)^c + a^b^c", "{({a}^{b})}^{c} + {a}^{{b}^{c}}"),
        ("a/b*c", r"\dfrac{a}{b}\,c"),
        ("a/(b*c)", r"\dfrac{a}{b\,c}"),
        ("a/b/c", "(a/b)/c"),
        ("2^(a/b*c/(d*e))", r"{2}^{(a/b)\,c/(d\,e)}"),
        ("2*3*2^n", r"2 \times 3 \times {2}^{n}"),
        ("2*(1/2)", r"2 \times \dfrac{1}{2}"),
        ("n/2e-9 + 2e-9^n", r"\dfrac{n}{2{\times}10^{-9}} + {(2{\times}10^{-9})}^{n}"),
        ("0.123456789012*n", r"0.123456789012\,n"),
        ("hang_up*n", r"\mathrm{hang\_up} \cdot n"),
        ("n*(1 <= n < N)", r"n\,[1 \leq n]\,[n < N]"),
        ("min(a, b, max(c, d))", r"\min(a,\,b,\,\max(c,\,d))"),
        ("log(n)^2", r"{(\ln(n))}^{2}"),
        ("abs(a*abs(b)*c)", r"|(a\,|b|\,c)|"),
    ],
)
def test_brackets_and_signs_keep_the_meaning(text, math):
    assert typeset(tree(text)) == math


@pytest.mark.parametrize("text", ["N0 + N_0", "数*n", "sqrt(" * 20 + "n" + ")" * 20])
def test_what_could_be_misread_is_not_typeset(text):
    assert typeset(tree(text)) is None


def test_the_mean_of_a_condition_is_a_probability():
    assert expectation(tree("n >= c")) == r"P(n \geq c)"
    assert expectation(tree("0 < n <= 5")) == r"P(0 < n \leq 5)"
    assert expectation(tree("(n > 3)*(t < 1)")) == r"P(n > 3,\ t < 1)"
    assert expectation(tree("(n > 3)*n")) == r"\langle [n > 3]\,n\rangle"
    assert expectation(tree("n - c")) == r"\langle n - c\rangle"


def test_numbers_have_powers_of_ten():
    written = [number(x, 3) for x in (-0.5, 31623, 1e8, -2.5e-7)]
    assert written == ["−0.5", "31600", "$10^{8}$", r"$-2.5{\times}10^{-7}$"]


def test_words_stay_text():
    assert not is_math_text(plain(r"from $5 to \$6"))
    assert not plain("_pond").startswith("_")
    assert legible("Žitný остров 東") == "Žitný остров [U+6771]"


def test_wrapping_keeps_mathematics_whole_and_loses_no_letter():
    text = r"$a + b$ = 1, " + "W" * 30 + r", $c \to d$"
    lines = wrapped(text, 1, 10, 20).split("\n")
    assert all(width(line, 10) <= 1 and line.count("$") % 2 == 0 for line in lines)
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
