import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bnfta.printing.digits import interval, number

magnitudes = st.floats(1e-300, 1e300) | st.floats(0, 1, allow_subnormal=False) | st.floats(1 - 1e-6, 1)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (1.0, "1"),
        (0.25, "0.25"),
        (0.1 + 0.2, "0.3"),
        (0.250001, "0.2500"),
        (1.00001, "1.000"),
        (0.99999999, "0.99999999"),
        (0.9999985595, "0.9999986"),
        (1 - 1e-13, "≈1"),
        (1.23456e-22, "1.235e-22"),
        (-0.00123456, "-0.001235"),
        (1500.0, "1500"),
        (123456.0, "123500"),
        (2.5e9, "2.5e9"),
        (math.inf, "∞"),
        (None, "undefined"),
    ],
)
def test_number(value, text):
    assert number(value) == text


@settings(derandomize=True, max_examples=300)
@given(magnitudes, magnitudes)
def test_outer_bounds_stay_outer(a, b):
    lower, upper = sorted((a, b))
    ends = [float(end) for end in interval(lower, upper, outwards=True).strip("[]").split(",")]
    assert lower * (1 - 1e-3) <= ends[0] <= lower
    assert upper <= ends[-1] <= upper * (1 + 1e-3)


@settings(derandomize=True, max_examples=300)
@given(st.floats(0.9, 1 - 1e-15))
def test_nothing_below_one_reads_as_one(value):
    text = number(value, 3)
    assert text == "≈1" or float(text) < 1
