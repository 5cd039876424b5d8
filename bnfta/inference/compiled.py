"""What every compiler offers, and the numbers that go in and come out. The last axis of each array is the lane."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from bnfta.arrays import Bools, Floats
from bnfta.context import Step
from bnfta.distributions.base import Distribution, Point

# The relative error of a computed probability, and the share of it below which a difference has under nine digits.
ROUNDING = 1e-15
RESOLUTION = 1e-6


class Weights(NamedTuple):
    """`of` gives the probabilities, as [outcome, lane], of each distribution that is not `Fixed`."""

    lanes: int
    of: Callable[[Distribution], Floats]


def weights_at(point: Point) -> Weights:
    return Weights(point.lanes, lambda distribution: distribution.at(point))


class Joints(NamedTuple):
    """P(evidence), and for each wanted statement P(it holds, evidence) and P(it does not hold, evidence)."""

    total: Floats
    true: Floats
    false: Floats


class Effects(NamedTuple):
    """P(target), and for each variable P(target) with it forced true and forced false.

    `gain` is true - total, and `excess` is total - false.
    """

    total: Floats
    true: Floats
    false: Floats
    gain: Floats
    excess: Floats


def effects_by_subtraction(total: Floats, true: Floats, false: Floats) -> Effects:
    gain, excess = (np.where(abs(change) > ROUNDING * total, change, 0) for change in (true - total, total - false))
    return Effects(total, true, false, gain, excess)


def subtraction_noise(first: Floats, second: Floats) -> Floats:
    """The absolute error of first - second where that has cost it its digits, and 0 elsewhere."""
    return np.where(abs(first - second) < RESOLUTION * first, ROUNDING * first, 0.0)


class Compiled(Protocol):
    """A network compiled for some evidence and some wanted statements. `cost` is the work for one lane."""

    @property
    def cost(self) -> int: ...

    @property
    def steps(self) -> Sequence[Step]:
        """How it was compiled."""

    @property
    def rewritten(self) -> Mapping[str, int]:
        """What the simplifier did first."""

    def total(self, weights: Weights) -> Floats:
        """The probability of the evidence."""

    def can_happen(self, weights: Weights) -> Bools:
        """Whether `total` would be above 0 if nothing underflowed."""

    def joints(self, weights: Weights) -> Joints: ...

    def priors(self, weights: Weights) -> Joints:
        """`joints` as it would be with no evidence."""

    def effects(self, weights: Weights) -> Effects:
        """The effect of forcing each wanted statement's variable, with the evidence as the target."""
