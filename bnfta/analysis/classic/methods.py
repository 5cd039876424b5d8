"""The classic methods that work gate by gate, so that a repeated event counts again each time.

Each returns the cut of the top event at one level and time, or else the reason why the method does not apply.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

from bnfta.analysis.classic.tree import ClassicTree, Leaf, Operation
from bnfta.fuzzy.numbers import LR, Polygonal
from bnfta.model.elements import describe
from bnfta.network.laws import Chance
from bnfta.network.network import Law

Cut: TypeAlias = tuple[float, float]

# The level at which the cut of an L-R number reaches exactly one spread from its mean.
_ONE_SPREAD = {"linear": 0.0, "normal": 1 / math.e, "cusp": 0.5}


@dataclass(frozen=True, order=True, slots=True)
class _FirstOrder:
    """A mean with a signed spread. A product drops the product of the spreads."""

    mean: float
    spread: float = 0.0

    def __add__(self, other: "_FirstOrder") -> "_FirstOrder":
        return _FirstOrder(self.mean + other.mean, self.spread + other.spread)

    def __mul__(self, other: "_FirstOrder") -> "_FirstOrder":
        return _FirstOrder(self.mean * other.mean, self.mean * other.spread + other.mean * self.spread)


class _Odds(NamedTuple):
    """Both are floats, or both are `_FirstOrder`."""

    working: Any
    failed: Any

    def negated(self) -> "_Odds":
        return _Odds(self.failed, self.working)


_Range: TypeAlias = tuple[_Odds, _Odds]


def gate_by_gate(tree: ClassicTree, alpha: float, time: float | None) -> Cut | str:
    """Interval arithmetic on each gate, with its inputs taken as independent."""

    def leaf(law: Law) -> _Range:
        low, high = tree.extremes(law, alpha, time)
        return _Odds(*low), _Odds(*high)

    low, high = _climb(tree, leaf, float)
    return min(low.failed, 1.0), min(high.failed, 1.0)


def lr_arithmetic(tree: ClassicTree, alpha: float, time: float | None) -> Cut | str:
    """The same on (mean, left, right), with the product (mn, mγ + nα, mδ + nβ) of Dubois and Prade.

    A triangle is a linear L-R number, and a trapezoid is one with a flat core.
    """
    shapes = set()
    for owner, law in (step for step in tree.steps if isinstance(step, Leaf)):
        for number in (tree.unknowns[unknown].number for unknown in law.unknowns):
            if not isinstance(number, LR | Polygonal):
                return f"the value of {describe(owner)} is not an L-R number"
            shapes.add(number.shape if isinstance(number, LR) else "linear")
    if len(shapes) > 1:
        return f"it needs L-R numbers of one shape, and these are {' and '.join(sorted(shapes))}"
    shape = shapes.pop() if shapes else "linear"
    low, high = (end.failed for end in _climb(tree, lambda law: _lr_leaf(tree, law, shape, time), _FirstOrder))
    lower = LR(low.mean, max(-low.spread, 0.0), 0.0, shape).cut(alpha)[0]
    upper = LR(high.mean, 0.0, max(high.spread, 0.0), shape).cut(alpha)[1]
    return min(max(lower, 0.0), 1.0), min(upper, 1.0)


def posbist(tree: ClassicTree, alpha: float, time: float | None) -> Cut | str:
    """Possibility in place of probability: AND is the minimum, OR the maximum, and k of n the k-th largest."""
    cuts: list[Cut] = []
    for step in tree.steps:
        if isinstance(step, Leaf):
            low, high = tree.extremes(step.law, alpha, time)
            cuts.append((low[1], high[1]))
        elif step.kind == "atleast":
            lower, upper = (sorted(cuts[at][end] for at in step.inputs)[-step.least] for end in (0, 1))
            cuts.append((lower, upper))
        else:
            return f"it is not defined for {'OWA gates' if step.kind == 'owa' else 'negations'}"
    return cuts[-1]


GATE_METHODS = {"gate-by-gate": gate_by_gate, "lr-arithmetic": lr_arithmetic, "posbist": posbist}


def _lr_leaf(tree: ClassicTree, law: Law, shape: str, time: float | None) -> _Range:
    """A probability that comes from a rate has the spreads that the rate's own spreads give it."""
    cores = tree.extremes(law, 1.0, time)
    reaches = [failed for _, failed in tree.extremes(law, _ONE_SPREAD[shape], time)]
    if isinstance(law, Chance) and len(law.unknowns) == 1:
        number = tree.unknowns[law.unknowns[0]].number
        if number.cut(1) == (cores[0][1], cores[1][1]):  # The spreads as given, which may reach past 0 or 1.
            reaches = list(number.cut(_ONE_SPREAD[shape]))
    low, high = (
        _Odds(_FirstOrder(working, failed - reach), _FirstOrder(failed, reach - failed))
        for (working, failed), reach in zip(cores, reaches, strict=True)
    )
    return low, high


def _climb(tree: ClassicTree, leaf: Callable[[Law], _Range], number: Callable[[float], Any]) -> _Range:
    ranges: list[_Range] = []
    for step in tree.steps:
        ranges.append(
            leaf(step.law) if isinstance(step, Leaf) else _gate(step, [ranges[i] for i in step.inputs], number)
        )
    return ranges[-1]


def _gate(step: Operation, inputs: Sequence[_Range], number: Callable[[float], Any]) -> _Range:
    if step.kind == "not":
        return inputs[0][1].negated(), inputs[0][0].negated()
    if step.kind == "xor":
        return reduce(_exactly_one, inputs)
    lows, highs = zip(*inputs, strict=True)
    if step.kind == "owa":
        return _owa(step.weights, lows, number), _owa(step.weights, highs, number)
    return _at_least(step.least, lows, number), _at_least(step.least, highs, number)


def _exactly_one(first: _Range, second: _Range) -> _Range:
    corners = [
        _Odds(a.working * b.working + a.failed * b.failed, a.failed * b.working + a.working * b.failed)
        for a in first
        for b in second
    ]
    return min(corners, key=lambda odds: odds.failed), max(corners, key=lambda odds: odds.failed)


def _at_least(least: int, inputs: Sequence[_Odds], number: Callable[[float], Any]) -> _Odds:
    """Counts failed inputs, or working ones where that takes fewer counts."""
    negate = len(inputs) - least + 1 < least
    if negate:
        least, inputs = len(inputs) - least + 1, [odds.negated() for odds in inputs]
    zero = number(0.0)
    exactly, enough = [number(1.0)] + [zero] * (least - 1), zero
    for working, failed in inputs:
        enough += exactly[-1] * failed
        exactly = [same * working + fewer * failed for same, fewer in zip(exactly, [zero, *exactly], strict=False)]
    odds = _Odds(sum(exactly, zero), enough)
    return odds.negated() if negate else odds


def _owa(weights: Sequence[float], inputs: Sequence[_Odds], number: Callable[[float], Any]) -> _Odds:
    needed, total = _Odds(number(1.0), number(0.0)), _Odds(number(0.0), number(0.0))
    for weight, odds in zip(map(number, weights), inputs, strict=True):
        needed = _at_least(1, [needed, odds], number)
        total = _Odds(total.working + weight * needed.working, total.failed + weight * needed.failed)
    return total
