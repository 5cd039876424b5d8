"""Which cut sets or sequences count, and what is found of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import NamedTuple

from bnfta.analysis.solving.rows import AnswerRow, Head
from bnfta.bounds.ranges import Ranges
from bnfta.context import Context
from bnfta.errors import InputError


@dataclass(frozen=True)
class Selection:
    """Which sets count, and how many of them to list."""

    limit: int
    max_order: int | None
    cutoff: float | None

    def __post_init__(self) -> None:
        if not isinstance(self.limit, Integral) or self.limit < 0:
            raise InputError(f"the limit is {self.limit!r}; it must be a whole number, 0 or more")
        if self.max_order is not None and (not isinstance(self.max_order, Integral) or self.max_order < 1):
            raise InputError(f"the greatest order is {self.max_order!r}; it must be a whole number, 1 or more")
        if self.cutoff is not None and not (isinstance(self.cutoff, Real) and 0 <= self.cutoff <= 1):
            raise InputError(f"the cutoff is {self.cutoff!r}; it must be a probability, between 0 and 1")

    def admits(self, probability: float) -> bool:
        return probability >= (self.cutoff or 0) * (1 - 1e-10)


class Listing(NamedTuple):
    """The number of sets of each order, and the members of the `sets` that are listed.

    They rank by their `nominal` probability, with each fuzzy input at the middle of its core. Their `probabilities` and
    `shares` of the top event are [set, time, level]. The shares and the `disjoint` form are worked out only if they are
    shown. In sets that `are_ordered`, the members fail one after the other.
    """

    counts: Mapping[int, int]
    sets: Sequence[Sequence[str]]
    nominal: Sequence[float]
    probabilities: Ranges
    shares: Callable[[Context], Ranges]
    disjoint: Callable[[Context], list[AnswerRow]] | None = None
    are_ordered: bool = False
    is_complete: bool = True

    def heads(self) -> list[Head]:
        joint = " -> " if self.are_ordered else " & "
        return [{"event": joint.join(one) or "(nothing)", "members": [*one], "order": len(one)} for one in self.sets]
