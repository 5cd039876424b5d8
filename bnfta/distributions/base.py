"""What every distribution offers, and what can be proved about how it moves with the fuzzy inputs.

Numbers travel as arrays whose last axis has one lane for each level, bound and time.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from bnfta.arrays import Bools, Floats

# How a quantity moves as an unknown rises, as bits: 0 is not at all, and EITHER is not proved.
RISES, FALLS, EITHER = 1, 2, 3

# Stands in for the infinite end of a cut, so that products with 0 stay 0.
HUGE = 1e100

# Below this, floating point loses digits.
LEAST_PROBABILITY = 1e-300

FALSE_STATE, TRUE_STATE = frozenset({0}), frozenset({1})
Solution = TypeVar("Solution")


def direction_of(may_rise: bool, may_fall: bool) -> int:
    return (RISES if may_rise else 0) | (FALLS if may_fall else 0)


def reversed_direction(direction: int) -> int:
    return (direction & RISES) << 1 | direction >> 1


def composed_direction(inner: int, outer: int) -> int:
    return (inner if outer & RISES else 0) | (reversed_direction(inner) if outer & FALLS else 0)


class Point(NamedTuple):
    """Where to evaluate: `values[unknown, lane]`, and `times[slice, lane]`, which ascend with the slice."""

    values: Floats
    times: Floats

    @property
    def lanes(self) -> int:
        return int(self.times.shape[1])


class LatestSolution(Generic[Solution]):
    """What was solved at the latest point, since a question reads the same numbers several times in a row."""

    def __init__(self, unknowns: Iterable[int]) -> None:
        self._unknowns = list(unknowns)
        self._latest: tuple[bytes, Solution] | None = None

    def at(self, point: Point, solve: Callable[[Point], Solution]) -> Solution:
        key = point.values[self._unknowns].tobytes() + point.times.tobytes()
        if (latest := self._latest) is None or latest[0] != key:  # Another thread may replace it meanwhile.
            self._latest = latest = key, solve(point)
        return latest[1]


class Distribution(ABC):
    """A distribution over `size` outcomes that depends on `unknowns` and perhaps on time.

    It jumps at the times of its `schedules` of proof tests. One that `is_timeless` is the same at all times.
    """

    size: int
    unknowns: tuple[int, ...]
    schedules: Sequence[Any] = ()
    is_timeless = False

    @abstractmethod
    def at(self, point: Point) -> Floats:
        """The probabilities, as [outcome, lane]. Each keeps its relative accuracy, however small."""

    def logarithms(self, point: Point) -> Floats:
        """Of the probabilities. One that has lost its digits to underflow counts as 0."""
        chances = self.at(point)
        with np.errstate(divide="ignore"):
            return np.log(np.where(chances >= np.finfo(float).tiny, chances, 0))

    def possible(self, point: Point) -> Bools:
        """Outcomes that are known to have some probability, though it may underflow."""
        return self.at(point) > 0

    @property
    def simplices(self) -> Sequence["Distribution"]:
        """The table rows inside it whose sums restrict its unknowns."""
        return ()

    def direction(self, outcomes: frozenset[int], unknown: int) -> int:
        """How "the outcome is among `outcomes`" moves as `unknown` rises.

        This is a claim about one coupling that serves every set of outcomes at once, so that it carries over to
        any monotone function of such statements.
        """
        return EITHER

    @property
    def cornered(self) -> bool:
        """Whether there are two outcomes, whose probabilities are monotone in each unknown with the others fixed."""
        return self.size == 2 and all(self.direction(TRUE_STATE, unknown) != EITHER for unknown in self.unknowns)

    @property
    def driver(self) -> Hashable:
        """Equal for straight-line functions of one and the same quantity, and for copies of one row."""
        return self

    @property
    def identity(self) -> Hashable:
        """Equal for two distributions only if their values always are."""
        return self

    def error(self, point: Point) -> Floats | None:
        """For a distribution that is only approximated, an estimate of the absolute error, as [outcome, lane]."""
        return None

    def ageing_stages(self, point: Point) -> "Stages":
        """The waiting times that the distribution is made of. By default, nothing is known of them."""
        return Stages(math.inf)


class Stages(NamedTuple):
    """At most `number` Weibull times in a row, all of one `shape` (1 for exponential ones), or a log-normal time."""

    number: float = 0
    shape: float = 1
    sigma: float = math.inf


def unknowns_in(rows: Iterable[Distribution]) -> set[int]:
    return {unknown for row in rows for unknown in row.unknowns}
