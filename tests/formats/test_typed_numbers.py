import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bnfta.formats.numbers import parse_number


@pytest.mark.parametrize(
    "text",
    ["1e-5", "1.0E-05", "1×10-5", "1 x 10^-5", "1·10⁻⁵", "10⁻⁵", "10^(-5)", "1e−5", "0.001 %", ".01‰", "０.００００１"],
)
def test_spellings(text):
    assert parse_number(text) == 1e-5


@pytest.mark.parametrize(
    "text", ["", "1,5", "1×105", "10-5", "2²", "nan", "inf", "1e999", "1e-999", "1_000", "1 000", "0x10", "1/2", "½"]
)
def test_what_is_unclear_is_no_number(text):
    assert parse_number(text) is None


def test_decimal_commas():
    texts = ["1,5e-3", "0,7%", "0.125", "1.234", "1.234,5"]
    assert [parse_number(text, decimal_comma=True) for text in texts] == [0.0015, 0.007, 0.125, None, None]


@settings(derandomize=True)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_comes_back(number):
    assert parse_number(repr(number)) == number
