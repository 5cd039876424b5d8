"""Outer bounds for a curve that is not monotone, from two evaluations in which each event goes to a corner of its own.

If each event pulls the element one way, the two bound its probability. Otherwise, and for any frequency, the curve is
still a sum of products of the events' chances of working, their chances of having failed, and their rates. All but
the first are greatest at the worst corner. The first exceed their values there by at most one factor for each event,
so the curve is at most its worst value times all those factors, and at least its best value over them.
"""

import numpy as np

from bnfta.analysis.service.curves import Curve, InputValues, is_memoryless
from bnfta.arrays import Floats
from bnfta.bounds.ranges import quotient
from bnfta.distributions.base import EITHER, FALLS, RISES, TRUE_STATE, Distribution, Point
from bnfta.distributions.lifetimes import Repairable
from bnfta.distributions.rows import TwoWay


class Enclosure:
    """For boxes in which only the unknowns `free` have any width."""

    def __init__(self, curve: Curve, free: set[int]) -> None:
        self._curve = curve
        self._rows = [row for row in curve.rows if not free.isdisjoint(row.unknowns)]
        self._pulls = [curve.leaves.get(row, (0, EITHER))[1] for row in self._rows]
        self._is_one_way = not curve.is_rate and EITHER not in self._pulls
        self._falling = {row for row, pull in zip(self._rows, self._pulls, strict=True) if pull == FALLS}
        self.applies = all(
            isinstance(row, TwoWay)
            and (self._is_one_way or is_memoryless(row))
            and all(row.direction(TRUE_STATE, unknown) != EITHER for unknown in free.intersection(row.unknowns))
            for row in self._rows
        )

    def inputs(self, low: Floats, high: Floats, upper: bool) -> InputValues:
        scratch = low.copy()

        def corner(row: Distribution, worst: bool) -> Floats:
            for unknown in row.unknowns:
                scratch[unknown] = (high if (row.direction(TRUE_STATE, unknown) == RISES) == worst else low)[unknown]
            return scratch

        return InputValues(
            lambda row: corner(row, upper != (self._is_one_way and row in self._falling)),
            lambda row: corner(row, not upper),
        )

    def slack(self, low: Floats, high: Floats, times: Floats) -> Floats:
        """The product of the factors. It never falls between two tests, so that at a panel's end serves the panel."""
        product, slices = np.ones(len(times)), self._curve.slices(times)
        best, worst = (self.inputs(low, high, upper).failing for upper in (False, True))
        for row in () if self._is_one_way else self._rows:
            ends = Point(best(row), slices), Point(worst(row), slices)
            if not isinstance(row, Repairable):
                factor = quotient(row.at(ends[0])[0], row.at(ends[1])[0])
                product *= np.where(np.isnan(factor), 1.0 if row.is_timeless else np.inf, factor)
            elif not row.time_slice:  # In the instant after it, the chances of staying are 1 to sixteen digits.
                product *= 1 + quotient(_most_gained(row, *ends), row.at(ends[1])[0])
        return np.nan_to_num(product, nan=np.inf, posinf=np.inf)


def _most_gained(row: Repairable, best: Point, worst: Point) -> Floats:
    """No less than the two chances of working differ by, up to this time. Unlike that difference, it never falls."""
    rates = np.array([row.rate.at(point) for point in (best, worst)])
    totals = np.sort(rates + [row.repair_rate.at(point) for point in (best, worst)], axis=0)[::-1]
    spans = np.where(totals > 0, quotient(-np.expm1(-totals * best.times[0]), totals), best.times[0])
    return np.asarray(rates[1] * spans[1] - rates[0] * spans[0])
