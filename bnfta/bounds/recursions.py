"""Ranges of what a recursion reports, and of the probability of its readings.

Where each fuzzy row is used once, or has a copy for each use, the answers are ratios of terms that are linear in each,
and `bound` may prove them. Otherwise they are polynomials of high degree, whose extremes can only be searched for.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from bnfta.arrays import Floats
from bnfta.bounds.bound import bound
from bnfta.bounds.question import Question
from bnfta.bounds.ranges import Boxes, Ranges
from bnfta.context import Context
from bnfta.distributions.base import LEAST_PROBABILITY, Distribution, Point
from bnfta.distributions.rows import Simplex
from bnfta.inference.compiled import Weights
from bnfta.network.slices.recursion import Recurred, Recursion

_LEAST_LOGARITHM = float(np.log(LEAST_PROBABILITY))


class _UnderflowError(Exception):
    pass


class OnRecursion(Question):
    """The `size` quantities that `select` takes from a recursion, and last the evidence.

    The evidence is a logarithm, and the other terms are divided by it already. That will not do where rows move as one
    and the terms of several corners are averaged, so then they are `_plain`.
    """

    subject, climbs = "the recursion", False

    def __init__(
        self,
        recursion: Recursion,
        select: Callable[[Recurred], Floats],
        size: int,
        rows: Sequence[Distribution],
        linear: bool,
        directions: Mapping[int, int] | None = None,
    ) -> None:
        self.recursion, self._select, self._directions = recursion, select, directions
        self.size, self.cost, self.distributions, self.linear = size + 1, recursion.cost, [rows], linear
        self._unknown_count = 1 + max(self.unknowns, default=0)

    def directions(self) -> Mapping[int, int] | None:
        return self._directions

    @property
    def simplices(self) -> list[Simplex]:
        """A direction is proved only in a row whose `rest` lets each entry move by itself."""
        return super().simplices if self._directions is None else []

    @property
    def _plain(self) -> bool:
        return self.linear and max(Counter(row.driver for row in self.rows).values(), default=0) > 1

    def at(self, point: Point) -> Floats:
        found = self.recursion.at(point.values)
        return np.vstack([self._select(found), self._evidence(found)])

    def ratio(self, weights: Weights) -> tuple[Floats, Floats]:
        rows, values = set(self.rows), np.zeros((self._unknown_count, weights.lanes))
        found = self.recursion.run(self.recursion.logarithms(values, lambda x: weights.of(x) if x in rows else None))
        quantities, evidence = self._select(found), self._evidence(found)
        if not self._plain:
            return np.vstack([quantities, evidence]), np.ones((1, 1))
        terms = np.vstack([np.nan_to_num(quantities), np.ones_like(evidence)]) * evidence
        return terms, np.vstack([np.broadcast_to(evidence, quantities.shape), np.ones_like(evidence)])

    def ranges(self, boxes: Boxes, context: Context) -> tuple[Ranges, Ranges]:
        """Of the quantities, and of the evidence."""
        with suppress(_UnderflowError):
            return self._parted(bound(self, boxes, context))
        self.linear = False
        return self._parted(bound(self, boxes, context))

    def _evidence(self, found: Recurred) -> Floats:
        if not self._plain:
            return found.log_evidence
        if (np.isfinite(found.log_evidence) & (found.log_evidence < _LEAST_LOGARITHM)).any():
            raise _UnderflowError
        return np.exp(found.log_evidence)

    def _parted(self, ranges: Ranges) -> tuple[Ranges, Ranges]:
        quantities, evidence = ranges.take(slice(-1)), ranges.take(slice(-1, None))
        if self._plain:
            return quantities, evidence
        lower, upper, least, most = (np.exp(np.minimum(end, 0)) for end in evidence[:4])
        error = np.where(np.isnan(evidence.error), np.nan, np.inf)
        return quantities, floored(Ranges(lower, upper, least, most, error), evidence.upper > -np.inf)


def floored(evidence: Ranges, is_possible: np.ndarray) -> Ranges:
    """An end that floating point cannot hold becomes a bound that it can."""
    is_rare = is_possible & (evidence.upper < LEAST_PROBABILITY)
    lower, upper, least, most, error = evidence
    bounds = np.where(lower < LEAST_PROBABILITY, 0, lower), np.where(is_rare, LEAST_PROBABILITY, upper)
    return Ranges(*bounds, np.where(is_rare, np.nan, least), np.where(is_rare, np.nan, most), error)
