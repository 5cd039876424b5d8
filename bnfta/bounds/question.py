"""What the bounding methods need to know of a question."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from bnfta.arrays import Floats
from bnfta.bounds.ranges import Boxes, Ranges, exactly, quotient
from bnfta.context import Context
from bnfta.distributions.base import Distribution, Point, unknowns_in
from bnfta.distributions.rows import Simplex
from bnfta.inference.compiled import Weights, weights_at

_OUTCOMES_PERTURBED = 32


class Question(ABC):
    """`size` quantities that depend on `distributions`, which are listed for each network that takes part.

    `cost` is the work for one lane. A `linear` question's quantities are ratios whose two terms are each linear in
    every distribution, with a denominator that is never negative; such a ratio has its extremes at corners.
    Without a budget, bisection tries `most_boxes`. One that `climbs` is worth a local search however large it is.
    """

    size: int
    cost: int
    distributions: Sequence[Sequence[Distribution]]
    linear = climbs = True
    most_boxes = math.inf
    subject = "probabilities"

    @property
    def rows(self) -> list[Distribution]:
        """The distributions of all the networks together."""
        return [row for rows in self.distributions for row in rows]

    @property
    def unknowns(self) -> set[int]:
        return unknowns_in(self.rows)

    @property
    def simplices(self) -> list[Simplex]:
        return [row for row in self.rows if isinstance(row, Simplex)]

    @abstractmethod
    def ratio(self, weights: Weights) -> tuple[Floats, Floats]:
        """Numerators and denominators, as [quantity, lane]."""

    def at(self, point: Point) -> Floats:
        return quotient(*self.ratio(weights_at(point)))

    def evaluated(self, point: Point) -> Ranges:
        """The values at `point`, as ranges of no width."""
        values = self.at(point)
        return exactly(values, values.copy())

    def noise(self, weights: Weights) -> Floats | None:
        """The absolute error of the quantities that rounding has cost their digits, and 0 for the others."""
        return None

    def error(self, point: Point) -> Floats | None:
        """The absolute error of each quantity, from rounding and from approximated distributions. NaN is none."""
        noise = self.noise(weights_at(point))
        error = None if noise is None else np.where(noise > 0, noise, np.nan)
        for row in self.rows:
            if (row_error := row.error(point)) is not None:
                error = (0 if error is None else np.nan_to_num(error)) + self._carried_error(point, row, row_error)
        return error

    def _carried_error(self, point: Point, distribution: Distribution, error: Floats) -> Floats:
        """How far the answers move as each of the distribution's least certain outcomes moves by its error."""
        outcomes = np.argsort(-error.max(axis=1))[:_OUTCOMES_PERTURBED]
        copies = len(outcomes) + 1
        moved = np.repeat(distribution.at(point)[:, None], copies, axis=1)
        moved[outcomes, np.arange(1, copies)] += error[outcomes]
        moved = (moved / moved.sum(axis=0)).reshape(distribution.size, -1)
        weights = Weights(moved.shape[1], lambda row: moved if row is distribution else np.tile(row.at(point), copies))
        values = quotient(*self.ratio(weights)).reshape(self.size, -1, point.lanes)
        with np.errstate(invalid="ignore"):
            return np.asarray(np.nan_to_num(np.abs(values[:, 1:] - values[:, :1])).sum(axis=1))

    # What a question can offer to the proofs in `bound`. Each gives `None` where it has nothing to offer.

    def directions(self) -> Mapping[int, int] | None:
        """How all the quantities at once move with each unknown. One that is left out has no effect.

        The directions must hold over the whole box, and the quantities be defined at its ends.
        """
        return None

    def relaxed(self, boxes: Boxes, context: Context, thorough: bool) -> Ranges | None:
        """The ranges for when every split of every row moves by itself over what `boxes` allow it.

        A question that has `noise` must not offer this, since nothing would check the points that it reaches.
        """
        return None

    def on_polytree(self, boxes: Boxes, context: Context, thorough: bool) -> Ranges | None:
        """`relaxed`, for those quantities whose tables form a polytree."""
        return None

    def on_tables(self, boxes: Boxes, context: Context, thorough: bool) -> Ranges | None:
        """`relaxed`, from the network's tables."""
        return None

    def by_events(self, boxes: Boxes, context: Context, thorough: bool) -> Ranges | None:
        """Outer bounds for a question that is not linear, which close on the value as the boxes shrink."""
        return None
