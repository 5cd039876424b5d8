"""Quantities that are made of cut sets, as questions that can be bounded over fuzzy inputs."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from bnfta.analysis.cuts.members import CutLogic
from bnfta.arrays import Floats
from bnfta.bounds.bound import bound
from bnfta.bounds.monotonicity import directions_of
from bnfta.bounds.probabilities import Priors
from bnfta.bounds.question import Question
from bnfta.bounds.ranges import Boxes, Ranges, quotient, stacked
from bnfta.context import Context
from bnfta.distributions.base import EITHER, reversed_direction
from bnfta.inference.compiled import Weights
from bnfta.inference.engine import Engine
from bnfta.logic.graph import TRUE
from bnfta.network.network import Network

Sets = Sequence[Sequence[int]]
"""Each set's members, by their place in `CutLogic.members`."""


class Rising(Question):
    """Quantities that `compute` makes of independent members' probabilities, and that rise with each of them."""

    subject = "cut sets"

    def __init__(self, logic: CutLogic, size: int, compute: Callable[[Floats], Floats], linear: bool) -> None:
        self.size, self.cost, self.distributions, self.linear = size, logic.top.cost, logic.top.distributions, linear
        self._logic, self._compute = logic, compute

    def ratio(self, weights: Weights) -> tuple[Floats, Floats]:
        return self._compute(self._logic.chances(weights)).reshape(self.size, -1), np.ones((1, 1))

    def directions(self) -> Mapping[int, int]:
        return directions_of(self._logic.network, self._logic.posed.wanted)


class OverTop(Question):
    """Each of the probabilities in `part`, divided by the top event's."""

    subject = "shares of the top event"

    def __init__(self, logic: CutLogic, part: Question, directions: Mapping[int, int] | None = None) -> None:
        self.size, self.cost, self.distributions = part.size, part.cost + logic.top.cost, logic.top.distributions
        self.logic, self._part, self._directions = logic, part, directions

    def ratio(self, weights: Weights) -> tuple[Floats, Floats]:
        return self._part.ratio(weights)[0], self.logic.top.ratio(weights)[0]

    def directions(self) -> Mapping[int, int] | None:
        return self._directions

    def relaxed(self, boxes: Boxes, context: Context, thorough: bool) -> Ranges | None:
        part, top = bound(self._part, boxes, context.share(4)), bound(self.logic.top, boxes, context.share(4))
        return divided(part, top, 1 if self.logic.coherent else np.inf)


def divided(part: Ranges, whole: Ranges, ceiling: float) -> Ranges:
    """Outer bounds on a ratio, which are exact where the divisor is one number."""
    lower, upper = quotient(part.lower, whole.upper), np.minimum(quotient(part.upper, whole.lower), ceiling)
    upper = np.where(np.isnan(upper), lower, upper)
    error = quotient(np.fmax(part.error, whole.error * upper), whole.lower)
    settled = part.exact() & (whole.lower == whole.upper)
    return Ranges(lower, upper, np.where(settled, lower, np.nan), np.where(settled, upper, np.nan), error)


def probabilities(logic: CutLogic, sets: Sets, context: Context) -> Question:
    if logic.dependent:
        network = logic.network.copy()
        return Priors.of(Engine(network), [], _occurrences(logic, network, sets), context)
    return Rising(logic, len(sets), lambda p: np.array([p[list(members)].prod(axis=0) for members in sets]), True)


def shares(logic: CutLogic, sets: Sets, context: Context) -> Ranges:
    """The range of P(set) / P(top). It rises with the set's own members, and falls as any other raises the top."""
    if logic.dependent or not logic.solver.model.is_fuzzy:
        return logic.ranges(OverTop(logic, probabilities(logic, sets, context)), context)
    uses = Counter(unknown for row in logic.top.rows for unknown in row.unknowns)
    others = {unknown: reversed_direction(direction) for unknown, direction in logic.top.directions().items()}
    parts = []
    for members, share in context.each(sets):
        literals = [logic.posed.wanted[member] for member in members]
        inside = Counter(unknown for row in logic.network.varying(literals) for unknown in row.unknowns)
        own = directions_of(logic.network, literals).items()
        directions = others | {unknown: way if inside[unknown] == uses[unknown] else EITHER for unknown, way in own}
        part = probabilities(logic, [members], context)
        ratio = logic.ranges(OverTop(logic, part, directions), share)
        # The directions may point to a corner where the top event is impossible, and the share undefined.
        parts.append(logic.ranges(OverTop(logic, part), share) if np.isnan(ratio[:2]).any() else ratio)
    return stacked(parts)


def disjoint_terms(logic: CutLogic, sets: Sets, with_rest: bool, context: Context) -> Question:
    """Each set occurs and none before it does; `with_rest`, none of them does. In each the top event occurs."""
    network, top = logic.network.copy(), logic.posed.given
    terms, none_yet = [], TRUE
    for occurs in _occurrences(logic, network, sets):
        terms.append(network.all_of([occurs, none_yet, *([] if logic.coherent else top)]))
        none_yet = network.all_of([none_yet, occurs ^ 1])
    return Priors.of(Engine(network), [], [*terms, network.all_of([*top, none_yet])] if with_rest else terms, context)


def _occurrences(logic: CutLogic, network: Network, sets: Sets) -> list[int]:
    return [network.all_of([logic.posed.wanted[member] for member in members]) for members in sets]
