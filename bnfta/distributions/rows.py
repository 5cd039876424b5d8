"""Distributions given as probabilities: fixed ones, a chance of one outcome in two, and rows of a fuzzy table."""

import functools
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from bnfta.arrays import Floats, Ints
from bnfta.distributions.base import EITHER, Distribution, Point, Stages, reversed_direction
from bnfta.distributions.quantity import Quantity


class Fixed(Distribution):
    """Depends on nothing."""

    unknowns, is_timeless = (), True

    def __init__(self, probabilities: Sequence[float]) -> None:
        self.size = len(probabilities)
        self.probabilities = probabilities

    @property
    def identity(self) -> Hashable:
        return Fixed, tuple(self.probabilities)

    def at(self, point: Point) -> Floats:
        return np.repeat(np.array(self.probabilities, dtype=float)[:, None], point.lanes, axis=1)


def certain(outcome: int, size: int) -> Fixed:
    return Fixed([float(other == outcome) for other in range(size)])


def normalised(amounts: Sequence[Any]) -> Fixed:
    total = sum(amounts)
    return Fixed(amounts if total == 1 else [amount / total for amount in amounts])


class TwoWay(Distribution):
    """Two outcomes. `pulls` pairs each quantity with the way that outcome 1 moves as it rises: "+", "-" or "?"."""

    size = 2

    def __init__(self, pulls: Iterable[tuple[Quantity, str]]) -> None:
        self._directions: dict[int, int] = {}
        for quantity, slope in pulls:
            for unknown, direction in quantity.directions.items():
                moved = {"+": direction, "-": reversed_direction(direction)}.get(slope, EITHER)
                self._directions[unknown] = self._directions.get(unknown, 0) | moved
        self.unknowns = tuple(self._directions)

    def direction(self, outcomes: frozenset[int], unknown: int) -> int:
        if len(outcomes) != 1:
            return 0
        return self._directions[unknown] if 1 in outcomes else reversed_direction(self._directions[unknown])


class Chance(TwoWay):
    """`outcome` has the given probability, and the other one the rest."""

    def __init__(self, probability: Quantity, outcome: int = 1) -> None:
        super().__init__([(probability, "+" if outcome else "-")])
        self.probability = probability
        self._outcome, self.is_timeless = outcome, not probability.timed

    @property
    def driver(self) -> Hashable:
        return self.probability.scale

    @property
    def identity(self) -> Hashable:
        return Chance, self.probability.identity, self._outcome

    def ageing_stages(self, point: Point) -> Stages:
        return super().ageing_stages(point) if self.probability.timed else Stages()

    def at(self, point: Point) -> Floats:
        given = self.probability.at(point)
        return np.array([1 - given, given] if self._outcome else [given, 1 - given])


class Thinning(Chance):
    """Keeps an occurrence with a probability in proportion to `amount`, which is never above `most`.

    Thinning (Lewis and Shedler 1979) lets a fixed draw stand for one by fuzzy frequencies, and is linear in each.
    """

    def __init__(self, amount: Quantity, most: float) -> None:
        super().__init__(amount)
        self._most = most

    @property
    def identity(self) -> Hashable:
        return super().identity, self._most

    def at(self, point: Point) -> Floats:
        kept = np.minimum(self.probability.at(point) / self._most, 1)
        return np.array([1 - kept, kept])


class Simplex(Distribution):
    """Each entry is a constant or an unknown, and together they sum to 1. `None` takes the rest."""

    is_timeless = True

    def __init__(self, entries: Sequence[Quantity | None]) -> None:
        self.size = len(entries)
        self.entries = entries
        self.unknowns = tuple(dict.fromkeys(unknown for entry in entries if entry for unknown in entry.directions))

    @functools.cached_property
    def sources(self) -> tuple[Ints, Floats]:
        """For each entry, its unknown or else -1; and its constant, which is NaN for the rest."""
        unknowns = [-1 if entry is None or entry.unknown is None else entry.unknown for entry in self.entries]
        return np.array(unknowns), np.array([entry.constant or 0.0 if entry else np.nan for entry in self.entries])

    @property
    def driver(self) -> Hashable:
        return Simplex, tuple(entry and entry.identity for entry in self.entries)

    def ageing_stages(self, point: Point) -> Stages:
        return Stages()

    def at(self, point: Point) -> Floats:
        row = entries_at(*self.sources, point.values, 0.0)
        if None in self.entries:
            row[self.entries.index(None)] = what_is_left(row.sum(axis=0))
        row[0, ~row.any(axis=0)] = 1  # Off the simplex, where a row that no answer depends on may be left.
        return np.asarray(row / row.sum(axis=0))


def entries_at(unknowns: Ints, constants: Floats, values: Floats, rest: float) -> Floats:
    """For the `sources` of one row or of several, with a lane added, and `rest` for the entry that takes the rest."""
    entries = np.repeat(np.where(np.isnan(constants), rest, constants)[..., None], values.shape[1], axis=-1)
    is_unknown = unknowns >= 0
    entries[is_unknown] = values[unknowns[is_unknown]]
    return entries


def what_is_left(total: Floats) -> Floats:
    """1 - total. A trace that only rounding leaves is 0, so that an impossible state stays impossible."""
    return np.where(total < 1 - 4 * np.finfo(float).eps, 1 - total, 0.0)


class Split(Distribution):
    """Outcome 1: the outcome of `row` comes after `position`, given that it does not come before."""

    size = 2

    def __init__(self, row: Distribution, position: int) -> None:
        self.row, self.position, self.unknowns = row, position, row.unknowns

    def at(self, point: Point) -> Floats:
        return np.asarray(splits(self.row.at(point))[self.position])


def splits(probabilities: Floats) -> Floats:
    """From a row's [outcome, lane] to each of its splits, as [position, side, lane], with no subtraction."""
    if len(probabilities) == 2:
        return probabilities[None]
    tails = np.cumsum(probabilities[::-1], axis=0)[::-1]
    reached = tails[:-1] > 0
    divisor = np.where(reached, tails[:-1], 1)
    return np.stack([np.where(reached, probabilities[:-1] / divisor, 1), tails[1:] / divisor], axis=1)


def chance(probability: Quantity) -> Distribution:
    """The distribution of an event with this probability."""
    constant = probability.constant
    return Chance(probability) if constant is None else Fixed((1 - constant, constant))


def row_distribution(entries: Sequence[Quantity | None]) -> Distribution | None:
    """The simplest form of a table row, or `None` if it holds an expression that cannot be kept on the simplex."""
    given = [entry for entry in entries if entry]
    constants = [entry.constant for entry in given if entry.constant is not None]
    if len(constants) == len(given):
        if len(given) < len(entries):
            constants.insert(entries.index(None), float(what_is_left(np.array(sum(constants)))))
        return normalised(constants)
    if len(entries) == 2 and len(given) == 1:
        return Chance(given[0], outcome=int(entries[0] is None))
    return None if any(entry.program for entry in given) else Simplex(entries)
