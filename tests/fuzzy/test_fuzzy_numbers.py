import math

import numpy as np
import pytest

from bnfta.errors import InputError
from bnfta.fuzzy.elicitation import Elicitation, Opinions
from bnfta.fuzzy.numbers import LR, Interval, Trapezoidal, Triangular

SLOPED = [
    Triangular(1, 2, 4),
    Triangular(1e-22, 2e-22, 7e-22),
    Trapezoidal(0, 1, 3, 7),
    LR(5, 1, 2),
    LR(5, 1, 2, "normal"),
    Elicitation().assess(Opinions({"a": "high", "b": "FH"}), {}),
]


@pytest.mark.parametrize("number", [*SLOPED, LR(5, 1, 2, "cusp")])
def test_cuts_are_nested_and_end_at_their_level(number):
    levels = [0.05, 0.3, 0.7, 1]
    lows, highs = zip(*map(number.cut, levels), strict=True)
    assert [*lows, *highs[::-1]] == sorted([*lows, *highs])
    for ends in (lows, highs):
        assert [number.membership(end) for end in ends] == pytest.approx(levels)


@pytest.mark.parametrize("number", [*SLOPED, Interval(1, 3)])
def test_the_centroid_is_the_centre_of_area(number):
    xs = np.linspace(*number.cut(1e-12), 20_001)
    heights = [number.membership(x) for x in xs]
    assert number.centroid() == pytest.approx(np.average(xs, weights=heights), rel=1e-5, abs=0)


def test_degenerate_numbers():
    assert Triangular(0.1, 0.1, 0.1).cut(0.3) == (0.1, 0.1)
    assert Triangular(0.1, 0.1, 0.1).centroid() == 0.1
    assert LR(1, 0, 1, "cusp").cut(0) == (1, math.inf)
    assert [Interval(1, 2).membership(x) for x in (0.9, 1, 2, 2.1)] == [0, 1, 1, 0]


@pytest.mark.parametrize(
    "make",
    [
        lambda: Triangular(1, 3, 2),
        lambda: Interval(0, math.nan),
        lambda: LR(1, -1, 1),
        lambda: LR(1, 1, 1, "round"),
        lambda: Interval(0, 1).cut(1.5),
    ],
)
def test_nonsense_is_refused(make):
    with pytest.raises(InputError):
        make()
