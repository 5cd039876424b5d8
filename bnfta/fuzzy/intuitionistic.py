"""Triangular intuitionistic numbers: two triangles with a common peak, each with a height."""

from dataclasses import dataclass

from bnfta.errors import InputError
from bnfta.fuzzy.numbers import Corners, Polygonal, Triangular


@dataclass(frozen=True)
class Intuitionistic(Polygonal):
    """Cuts and membership are those of the outer triangle, with α as a share of its height."""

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
