"""Boxes of unknowns going in, and ranges of answers coming out. The last axis of each array is the case."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bnfta.arrays import Bools, Floats, Ints
from bnfta.distributions.base import HUGE, Point
from bnfta.distributions.row_sums import Unknown, narrow
from bnfta.fuzzy.numbers import FuzzyNumber, Polygonal

EXACT_TOLERANCE = 1e-9


class Boxes(NamedTuple):
    """In each case, every unknown lies between `low` and `high`, and the slices are at `times`."""

    low: Floats
    high: Floats
    times: Floats

    @property
    def cases(self) -> int:
        return int(self.times.shape[1])

    def take(self, cases: Ints | Bools | slice) -> "Boxes":
        return Boxes(self.low[:, cases], self.high[:, cases], self.times[:, cases])

    def at(self, values: Floats) -> Point:
        return Point(values, self.times)


def joined(boxes: Sequence[Boxes]) -> Boxes:
    return Boxes(*(np.concatenate(arrays, axis=1) for arrays in zip(*boxes, strict=True)))


def cuts(unknowns: Sequence[Unknown], alphas: Sequence[float], times: Floats) -> Boxes:
    """A case for each column of `times[slice, column]` and, varying faster, each level."""
    limits = np.array([(unknown.floor, unknown.ceiling) for unknown in unknowns]).reshape(-1, 2).clip(-HUGE, HUGE)
    ends = cuts_of([unknown.number for unknown in unknowns], alphas).clip(limits[:, :1], limits[:, 1:])
    restricted = {index: unknown.rows for index, unknown in enumerate(unknowns) if unknown.rows}
    narrow(list(dict.fromkeys(row for rows in restricted.values() for row in rows)), restricted, *ends)
    low, high = np.tile(ends, times.shape[1])
    return Boxes(low, high, np.repeat(times, len(alphas), axis=1))


def cuts_of(numbers: Sequence[FuzzyNumber], alphas: Sequence[float]) -> Floats:
    """[end, number, level]. Those with straight sides are cut all at once."""
    straight = [number.corners if isinstance(number, Polygonal) else (0, 0, 0, 0) for number in numbers]
    corners = np.array(straight, float).reshape(-1, 4).T
    feet, shoulders, levels = corners[[0, 3], :, None], corners[[1, 2], :, None], np.array(alphas)
    ends = np.where(feet == shoulders, feet, (1 - levels) * feet + levels * shoulders)
    for at, number in enumerate(numbers):
        if not isinstance(number, Polygonal):
            ends[:, at] = np.array([number.cut(alpha) for alpha in alphas]).T
    return ends


class Ranges(NamedTuple):
    """The true range lies within `lower` and `upper`, and holds both attained values. NaN is "no value".

    Where `error` is a number, the range is only an estimate, and that is its error; infinity if it is not known.
    """

    lower: Floats
    upper: Floats
    attained_lower: Floats
    attained_upper: Floats
    error: Floats

    def take(self, index: Any) -> "Ranges":
        return Ranges(*(array[index] for array in self))

    def put(self, index: Any, parts: Iterable[Floats]) -> None:
        for whole, part in zip(self, parts, strict=True):
            whole[index] = part

    def gap(self) -> Floats:
        """How far the bounds are from the attained values, relative to their size."""
        ends = np.maximum(relative_gap(self.lower, self.attained_lower), relative_gap(self.upper, self.attained_upper))
        return np.minimum(ends, np.where(np.isnan(self.attained_lower), relative_gap(self.lower, self.upper), 1.0))

    def exact(self) -> Bools:
        return (self.gap() <= EXACT_TOLERANCE) & np.isnan(self.error)

    def attaining(self, other: "Ranges") -> "Ranges":
        """With the values that `other` attains, too."""
        low = np.fmin(self.attained_lower, other.attained_lower)
        high = np.fmax(self.attained_upper, other.attained_upper)
        return Ranges(np.fmin(self.lower, low), np.fmax(self.upper, high), low, high, self.error)

    def within(self, other: "Ranges") -> "Ranges":
        """What two findings on the same range prove together."""
        bounded = self._replace(lower=np.fmax(self.lower, other.lower), upper=np.fmin(self.upper, other.upper))
        return bounded.attaining(other)

    def unattained(self) -> "Ranges":
        nothing = np.full_like(self.lower, np.nan)
        return self._replace(attained_lower=nothing, attained_upper=nothing)

    def estimated(self) -> "Ranges":
        """The same ends, as an estimate whose error is not known."""
        return self._replace(error=np.full_like(self.lower, np.inf))

    def scaled(self, factor: Floats | float) -> "Ranges":
        """Times a positive number."""
        return Ranges(*(array * factor for array in self))

    def reshaped(self, *shape: int) -> "Ranges":
        return Ranges(*(array.reshape(shape) for array in self))

    def union(self, owners: Ints, cases: int) -> "Ranges":
        """The range for each of `cases` larger boxes, of which this has parts; `owners` says whose each part is."""
        merged = empty((len(self.lower), cases))
        for combine, whole, parts in zip((np.fmin, np.fmax, np.fmin, np.fmax, np.fmax), merged, self, strict=True):
            combine.at(whole.T, owners, parts.T)
        return merged


def empty(shape: tuple[int, ...]) -> Ranges:
    return Ranges(*np.full((5, *shape), np.nan))


def exactly(lower: Floats, upper: Floats) -> Ranges:
    return Ranges(lower, upper, lower.copy(), upper.copy(), np.full_like(lower, np.nan))


def chosen(where: Bools, then: Ranges, otherwise: Ranges | float = np.nan) -> Ranges:
    """`then` where the condition holds, and elsewhere `otherwise`, which is by default no value."""
    return Ranges._make(np.where(where, then, otherwise))


def stacked(ranges: Sequence[Ranges], axis: int = 0) -> Ranges:
    return Ranges(*(np.concatenate(arrays, axis=axis) for arrays in zip(*ranges, strict=True)))


def quotient(numerator: Floats, denominator: Floats) -> Floats:
    """Infinite for x / 0, and NaN for 0 / 0."""
    with np.errstate(all="ignore"):
        return numerator / denominator + 0.0


def relative_gap(bound: Floats, attained: Floats) -> Floats:
    with np.errstate(all="ignore"):
        gap = np.abs(bound - attained) / np.maximum(np.abs(bound), np.abs(attained))
    return np.where((bound == attained) | np.isnan(bound), 0.0, np.where(np.isnan(gap), 1.0, gap))
