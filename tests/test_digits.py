import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from eigenstep.digits import is_bound, supported


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (2.82317e-13, 6.5e-12, "< 7e-12"),
        (1.67761159026e-14, 3e-20, "1.67761e-14"),
        (0.2468, 0.004, "0.25"),
        (0.5, 1e-4, "0.5000"),
        (0.0, 1e-4, "< 0.0001"),
        (0.9999999999, 2e-9, "1.00000000"),
        (-3.2e-8, 2e-9, "-3e-08"),
        (0.0, 5e-324, "< 5e-324"),
        (0.0, 0.0, "0"),
        (0.25, math.nan, "0.25"),
        (123456.0, 30.0, "1.235e+05"),
        (-3.0, 40.0, "0 ± 50"),
    ],
)
def test_examples(value, error, text):
    assert supported(value, error) == text


@given(st.floats(-300, 3), st.floats(-12, 2))
def test_the_text_holds_for_every_value_within_the_error(log_value, log_share):
    value, error = 10**log_value, 10 ** (log_value + log_share)
    text = supported(value, error)
    if is_bound(text):
        assert value + error <= float(text[2:]) * (1 + 1e-15) < 25 * error
    else:
        mantissa, _, exponent = text.partition("e")
        last_place = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
        assert abs(float(text) - value) <= 0.501 * last_place
        assert error <= last_place * (1 + 1e-12)
