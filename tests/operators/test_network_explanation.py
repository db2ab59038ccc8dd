import eigenstep as es
from eigenstep.operators.explanation import explanation
from eigenstep.operators.notation import LATEX, TEXT

ENZYME = es.reactions(
    {"E + S -> C": 0.5, "C -> E + S": 1, "C -> E + P": 2}, initial={"E": 3, "S": 40}
)


def test_an_enzyme_has_its_two_conserved_sums_and_ends_at_the_sde():
    text = explanation(ENZYME, TEXT)
    assert "E + S -> C: s_1 = (-1, -1, +1, 0), w_1 = 0.5 E S\n" in text
    assert "\n  E + C = 3\n  S + C + P = 40\n" in text
    assert "2 π_E π_P a_C" in text
    assert "It ends here: the SDE is derived for one species" in text


def test_other_propensities_are_given_as_they_were_written():
    scheme = {"2A -> B": "1/(1 + t)", "B => 2A": "min(B, 4)"}
    text = explanation(es.reactions(scheme, max_state={"B": 9}, initial={"A": 7}), TEXT)
    assert "w_1 = (1/(1 + t)) A (A - 1), w_1 = 0 if B > 8\n" in text
    assert "w_2 = min(B, 4)\n" in text
    assert "A + 2 B = 7\n\nIt ends here: the rates depend on time" in text
    text = explanation(es.reactions({"A -> B": 2}, max_state={"B": "t"}), TEXT)
    assert "w_1 = (2.0) A, w_1 = 0 if it would pass max_state" in text


def test_latex_has_only_displays_and_comments():
    text = explanation(es.reactions({"0 -> m_1": 1, "m_1 -> m_1 + P": 2}), LATEX)
    assert all(line.startswith(("%", r"\[")) for line in text.splitlines() if line)
    assert r"w_{2} = 2 \mathrm{m\_1}" in text
    assert r"\texttt{none}" in text
