import pytest

from bnfta.errors import InputError
from bnfta.fuzzy.intuitionistic import Intuitionistic
from bnfta.fuzzy.numbers import Triangular


def number(a, inner_a, b, inner_c, c, *heights):
    return Intuitionistic(Triangular(inner_a, b, inner_c), Triangular(a, b, c), *heights)


A = number(2, 3, 4, 6, 8, 0.6, 1.0)
B = number(0.5, 1, 2, 4, 8, 0.8, 0.9)


def test_arithmetic_spans_the_operands_and_takes_the_lesser_heights():
    assert number(2.5, 4, 6, 10, 16, 0.6, 0.9) == A + B
    assert number(-6, -1, 2, 5, 7.5, 0.6, 0.9) == A - B
    assert number(1, 3, 8, 24, 64, 0.6, 0.9) == A * B
    assert number(0.25, 0.75, 2, 6, 16, 0.6, 0.9) == A / B


def test_plain_numbers_join_in():
    assert number(-7, -5, -3, -2, -1, 0.6, 1) == 1 - A == -1 * A + 1
    assert number(3, 4, 6, 8, 12, 0.6, 1) == 24 / A


def test_cuts_are_outer_and_the_score_uses_both_triangles():
    assert A.cut(0.5) == (3, 6)
    assert A.score() == 27 / 6


@pytest.mark.parametrize(
    "make", [lambda: A / (A - B), lambda: number(2, 1, 3, 4, 5), lambda: number(1, 2, 3, 4, 5, 0.9, 0.8)]
)
def test_nonsense_is_refused(make):
    with pytest.raises(InputError):
        make()
