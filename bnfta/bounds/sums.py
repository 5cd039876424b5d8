"""Questions on weighted sums over several networks, such as an outcome's frequency over the event trees of a plant.

A weight stands as outcome 1 of a distribution, though it may exceed 1. The sums are then linear in it as in any other.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from functools import reduce
from typing import NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.arrays import Floats
from bnfta.bounds.bound import Task, bound
from bnfta.bounds.question import Question
from bnfta.bounds.ranges import Boxes, Ranges, chosen, exactly, stacked
from bnfta.bounds.spans import onto_simplices
from bnfta.context import Context
from bnfta.distributions.base import TRUE_STATE, Distribution, Point
from bnfta.distributions.rows import Fixed, Simplex
from bnfta.inference.compiled import Weights


class _Pool:
    """One set of distributions for several networks, so that what they have in common moves as one."""

    def __init__(self, by_network: Sequence[Sequence[Distribution]]) -> None:
        alike: dict[Hashable, list[Distribution]] = {}
        self._stand_ins: list[dict[Distribution, Distribution]] = []
        for rows in by_network:
            own: dict[Hashable, list[Distribution]] = {}
            for row in dict.fromkeys(row for row in rows if not isinstance(row, Fixed)):
                own.setdefault(row.identity, []).append(row)
            self._stand_ins.append({})
            for identity, copies in own.items():
                pooled = alike.setdefault(identity, [])
                pooled += [row for row in copies if row not in pooled][: max(0, len(copies) - len(pooled))]
                self._stand_ins[-1].update(zip(copies, pooled, strict=False))
        self.rows = [row for pooled in alike.values() for row in pooled]

    def weights(self, network: int, weights: Weights) -> Weights:
        stand_ins = self._stand_ins[network]
        return weights._replace(of=lambda row: weights.of(stand_ins.get(row, row)))


def _product(factors: Sequence[Distribution], weights: Weights) -> Floats:
    amounts = (row.probabilities[1] if isinstance(row, Fixed) else weights.of(row)[1] for row in factors)
    return np.asarray(reduce(np.multiply, amounts, np.ones(weights.lanes)))


class Amount(Question):
    """One weight."""

    size, cost, subject = 1, 1, "frequencies and losses"

    def __init__(self, weight: Distribution) -> None:
        self._weight, self.distributions = weight, [[] if isinstance(weight, Fixed) else [weight]]

    def ratio(self, weights: Weights) -> tuple[Floats, Floats]:
        return _product([self._weight], weights)[None], np.ones((1, 1))

    def directions(self) -> Mapping[int, int]:
        return {unknown: self._weight.direction(TRUE_STATE, unknown) for unknown in self._weight.unknowns}


class Summand(NamedTuple):
    """One quantity of one of the parts, times some weights."""

    part: int
    quantity: int
    factors: tuple[Distribution, ...] = ()


class Sums(Question):
    """Each of `sums`, over `parts` that are probabilities given the same evidence."""

    subject = "sums over sequences"

    def __init__(self, parts: Sequence[Question], sums: Sequence[Sequence[Summand]]) -> None:
        self._parts, self._sums, self.size = parts, sums, len(sums)
        factors: dict[int, list[Distribution]] = {}
        for summand in (summand for summands in sums for summand in summands):
            factors.setdefault(summand.part, []).extend(summand.factors)
        self._used = {part: at for at, part in enumerate(factors)}
        self._pool = _Pool([[*parts[part].rows, *own] for part, own in factors.items()])
        self.cost, self.distributions = sum(parts[part].cost for part in factors), [self._pool.rows]

    def ratio(self, weights: Weights) -> tuple[Floats, Floats]:
        own = {part: self._pool.weights(at, weights) for part, at in self._used.items()}
        terms = {part: self._parts[part].ratio(own[part]) for part in own}
        sums = [sum(terms[p][0][at] * _product(factors, own[p]) for p, at, factors in one) for one in self._sums]
        return np.array(sums), next(iter(terms.values()))[1][:1]

    def ranges(self, boxes: Boxes, context: Context) -> Ranges:
        """Each part is bounded by itself. That settles a sum whose terms share no unknown; the others take more."""
        # A part with one quantity is a total, which matters most, so those come first and may take most of the time.
        totals = [part for part in self._used if self._parts[part].size == 1]
        others, parts = [part for part in self._used if part not in totals], dict[int, Ranges]()
        first = context.lasting(max(context.remaining, 0) * tuning.SHARE_FOR_TOTALS) if others else context
        for some, allowed in ((sorted(totals, key=lambda part: self._parts[part].cost), first), (others, context)):
            parts |= {part: bound(self._parts[part], boxes, share) for part, share in allowed.each(some, "bounding")}
        ranges, tied = self.added_up(parts, boxes, context)
        if tied:
            together = Sums(self._parts, [self._sums[at] for at in tied])
            ranges.put(tied, together._tightened(ranges.take(tied), boxes, context))
        return ranges

    def added_up(self, parts: Mapping[int, Ranges], boxes: Boxes, context: Context) -> tuple[Ranges, list[int]]:
        """The sums from the ranges of the parts, and those of them whose terms share an unknown."""
        factors = {row for summands in self._sums for summand in summands for row in summand.factors}
        amounts = {row: Multiplicand(bound(Amount(row), boxes, context), {*row.unknowns}) for row in factors}
        unknowns = {part: self._parts[part].unknowns for part in parts}
        sums = [
            [
                [Multiplicand(parts[part].take([at]), unknowns[part]), *map(amounts.__getitem__, own)]
                for part, at, own in one
            ]
            for one in self._sums
        ]
        return stacked([*map(sum_of_products, sums)]), [at for at, terms in enumerate(sums) if are_tied(terms)]

    def _tightened(self, outer: Ranges, boxes: Boxes, context: Context) -> Ranges:
        outer = with_ends(outer, self.at, self.simplices, boxes)
        if outer.exact().all() or Task(self, boxes, context, True, []).corner_work > tuning.SLOW_CORNERS:
            return outer
        joint = bound(self, boxes, context)
        return chosen(np.isnan(joint.error), chosen(np.isnan(outer.error), outer.within(joint), joint), outer)


class Multiplicand(NamedTuple):
    """The ranges of a quantity that is never negative, and the unknowns that it depends on."""

    ranges: Ranges
    unknowns: AbstractSet[int]


def sum_of_products(terms: Sequence[Sequence[Multiplicand]]) -> Ranges:
    """Factors that share an unknown cannot each reach their ends by themselves, so then nothing is attained."""
    total = reduce(added, (reduce(multiplied, (factor.ranges for factor in term)) for term in terms))
    return total.unattained() if are_tied(terms) else total


def are_tied(terms: Sequence[Sequence[Multiplicand]]) -> bool:
    sources = [factor.unknowns for term in terms for factor in term]
    return sum(map(len, sources)) > len(set[int]().union(*sources))


def with_ends(outer: Ranges, at: Callable[[Point], Floats], rows: Sequence[Simplex], boxes: Boxes) -> Ranges:
    """With the values at the lowest and the highest corner. Since failures add to a risk, those are often ends."""
    for corner in (boxes.low, boxes.high):
        values, sound = onto_simplices(corner, rows, boxes)
        reached = np.where(sound, at(boxes.at(values)), np.nan)
        outer = outer.attaining(exactly(reached, reached))
    return outer


def multiplied(ranges: Ranges, factor: Ranges) -> Ranges:
    """Times a factor that is never negative. What is attained holds only if the two share no unknown."""
    lower, upper = ranges.lower * np.array(factor[:2]), ranges.upper * np.array(factor[:2])
    least, most = ranges.attained_lower * np.array(factor[2:4]), ranges.attained_upper * np.array(factor[2:4])
    error = _sum_of_errors(ranges.error * np.fmax(factor.upper, 1e-300), factor.error * abs(ranges.upper))
    return Ranges(lower.min(axis=0), upper.max(axis=0), least.min(axis=0), most.max(axis=0), error)


def added(first: Ranges, second: Ranges) -> Ranges:
    """What is attained holds only if the two share no unknown."""
    ends = (one + other for one, other in zip(first[:4], second[:4], strict=True))
    return Ranges._make([*ends, _sum_of_errors(first.error, second.error)])


def _sum_of_errors(first: Floats, second: Floats) -> Floats:
    return np.where(np.isnan(first), second, np.where(np.isnan(second), first, first + second))
