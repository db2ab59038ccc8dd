"""Sums of monomials and rate formulas, written as plain text or as LaTeX."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Style:
    latex: bool

    def pick(self, text: str, latex: str) -> str:
        return latex if self.latex else text

    def number(self, value: float) -> str:
        text = f"{value:.12g}"
        return self.pick(text, re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text))

    def power(self, name: str, exponent: int) -> str:
        symbol = {"pi": self.pick("π", r"\pi"), "psi": self.pick("ψ", r"\psi")}.get(name, name)
        return symbol if exponent == 1 else symbol + self.pick(f"^{exponent}", f"^{{{exponent}}}")

    def name(self, name: str) -> str:
        """Of a species. In LaTeX a word is upright, so that it does not read as a product."""
        word = name.replace("_", r"\_")
        if not name.isascii():
            return self.pick(name, rf"\text{{{word}}}")
        return self.pick(name, name if len(name) == 1 or name.isdigit() else rf"\mathrm{{{word}}}")

    def indexed(self, letter: str, name: str) -> str:
        return self.power(letter, 1) + self.pick(f"_{name}", f"_{{{self.name(name)}}}")

    def sum(self, terms: Iterable[tuple[float, Mapping[str, int]]]) -> str:
        """Each term is a coefficient and the exponents of its symbols."""
        text = ""
        for coefficient, powers in terms:
            if coefficient != 0:
                factors = [
                    self.power(name, exponent) for name, exponent in powers.items() if exponent
                ]
                size = self.number(abs(coefficient))
                factors = factors if factors and size == "1" else [size, *factors]
                plus, minus = (" + ", " - ") if text else ("", "-")
                sign = minus if coefficient < 0 else plus
                text += sign + " ".join(factors)
        return text or "0"

    def polynomial(self, coefficients: Iterable[float], name: str) -> str:
        return self.sum((c, {name: k}) for k, c in enumerate(coefficients))

    def verbatim(self, text: str) -> str:
        escaped = re.sub(r"([_#%&{}$])", r"\\\1", text.replace("\\", "")).replace("^", r"\^{}")
        return self.pick(text, rf"\texttt{{{escaped}}}")


TEXT = Style(latex=False)
LATEX = Style(latex=True)
