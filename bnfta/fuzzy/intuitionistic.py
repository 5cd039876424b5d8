"""Triangular intuitionistic numbers: two triangles with a common peak, each with a height."""

import operator
from collections.abc import Callable
from dataclasses import dataclass

from bnfta.errors import InputError
from bnfta.fuzzy.numbers import Corners, Polygonal, Triangular


@dataclass(frozen=True)
class Intuitionistic(Polygonal):
    """Cuts and membership are those of the outer triangle, with α as a share of its height.

    `+`, `-`, `*` and `/` follow Chang, Cheng and Chang (Engineering Optimization 40:907, 2008): each triangle of the
    result spans those of the operands and has the lesser of their heights. The operands count as independent, and a
    product or quotient keeps straight sides, so it is right only at its peak and its ends.
    """

    inner: Triangular
    outer: Triangular
    inner_height: float = 1.0
    outer_height: float = 1.0

    def __post_init__(self) -> None:
        inner, outer = self.inner, self.outer
        if inner.peak != outer.peak or inner.low < outer.low or inner.high > outer.high:
            raise InputError("the inner triangle of an intuitionistic number must lie in the outer and share its peak")
        if not 0 < self.inner_height <= self.outer_height <= 1:
            raise InputError(
                f"the heights of an intuitionistic number are [{self.inner_height}, {self.outer_height}]; "
                "they must satisfy 0 < inner <= outer <= 1"
            )

    @property
    def corners(self) -> Corners:
        return self.outer.corners

    def score(self) -> float:
        return (self.outer.low + self.inner.low + 2 * self.outer.peak + self.inner.high + self.outer.high) / 6

    def __add__(self, other: "Intuitionistic | float") -> "Intuitionistic":
        return _combined(operator.add, self, other)

    def __sub__(self, other: "Intuitionistic | float") -> "Intuitionistic":
        return _combined(operator.sub, self, other)

    def __mul__(self, other: "Intuitionistic | float") -> "Intuitionistic":
        return _combined(operator.mul, self, other)

    def __truediv__(self, other: "Intuitionistic | float") -> "Intuitionistic":
        return _combined(operator.truediv, self, other)

    def __rsub__(self, other: float) -> "Intuitionistic":
        return _combined(operator.sub, other, self)

    def __rtruediv__(self, other: float) -> "Intuitionistic":
        return _combined(operator.truediv, other, self)

    __radd__ = __add__
    __rmul__ = __mul__


def _combined(
    operation: Callable[[float, float], float], first: Intuitionistic | float, second: Intuitionistic | float
) -> Intuitionistic:
    a, b = _lifted(first), _lifted(second)
    if operation is operator.truediv and b.outer.low <= 0 <= b.outer.high:
        raise InputError(f"the divisor reaches from {b.outer.low} to {b.outer.high}; it must stay clear of 0")

    def spanned(x: Triangular, y: Triangular) -> Triangular:
        ends = [operation(p, q) for p in (x.low, x.high) for q in (y.low, y.high)]
        return Triangular(min(ends), operation(x.peak, y.peak), max(ends))

    heights = min(a.inner_height, b.inner_height), min(a.outer_height, b.outer_height)
    return Intuitionistic(spanned(a.inner, b.inner), spanned(a.outer, b.outer), *heights)


def _lifted(value: Intuitionistic | float) -> Intuitionistic:
    if isinstance(value, Intuitionistic):
        return value
    point = Triangular(value, value, value)
    return Intuitionistic(point, point)
