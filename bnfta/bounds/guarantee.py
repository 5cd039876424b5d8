"""The one place that says whether an answer is `exact`, `outer` or an `estimate`.

No method of bounding makes that claim itself. Each gives `Ranges`, on the conditions that stand beside its code: bounds
that are proved, values that are attained, and an error wherever it approximates. Then the answer is

- an `estimate` if it has an error, however small;
- `exact` if the bounds meet the attained values, to 1e-9 of their size;
- and otherwise `outer`.
"""

import math
from typing import Literal, NotRequired, TypedDict

import numpy as np

from bnfta.arrays import Floats
from bnfta.bounds.question import Question
from bnfta.bounds.ranges import Ranges
from bnfta.distributions.base import Point

Guarantee = Literal["exact", "outer", "estimate"]
STRONGEST_FIRST: tuple[Guarantee, ...] = ("exact", "outer", "estimate")


class Cut(TypedDict):
    """One α-cut of an answer. An end that is `None` is undefined, and so is an error that is not known."""

    lower: float | None
    upper: float | None
    bounds: Guarantee
    attained_lower: NotRequired[float | None]
    attained_upper: NotRequired[float | None]
    error: NotRequired[float | None]


def judged(ranges: Ranges) -> list[Cut]:
    """A cut for each entry of `ranges`, the last axis varying fastest."""
    exact = ranges.exact()
    # Within the tolerance, the attained value is the better one: the bound has a margin on it.
    lower = np.where(exact, np.fmax(ranges.lower, ranges.attained_lower), ranges.lower)
    upper = np.where(exact, np.fmin(ranges.upper, ranges.attained_upper), ranges.upper)
    cuts: list[Cut] = []
    entries = zip(*map(plain, (lower, upper, *ranges[2:])), strict=True)
    for (low, high, least, most, error), is_exact in zip(entries, exact.ravel().tolist(), strict=True):
        cut: Cut = {"lower": low, "upper": high, "bounds": "exact"}
        if not is_exact and error is None:
            cut.update({"bounds": "outer", "attained_lower": least, "attained_upper": most})
        elif not is_exact:
            cut.update({"bounds": "estimate", "error": None if error == math.inf else error})
        cuts.append(cut)
    return cuts


def at_point(question: Question, point: Point) -> Guarantee:
    """For whatever is worked out from the question's values at one point."""
    return "estimate" if any(row.error(point) is not None for row in question.rows) else "exact"


def weakened(cut: Cut, other: Cut) -> Cut:
    """`cut`, with the one guarantee that holds for `other` too."""
    weaker = max(cut["bounds"], other["bounds"], key=STRONGEST_FIRST.index)
    if (cut["bounds"], weaker) == ("exact", "outer"):
        return {**cut, "bounds": weaker, "attained_lower": cut["lower"], "attained_upper": cut["upper"]}
    return {**cut, "bounds": weaker}


def plain(values: Floats) -> list[float | None]:
    return [None if value != value else value for value in values.ravel().tolist()]
