"""Quantities that are made of cut sets, as questions that can be bounded over fuzzy inputs."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from bnfta.analysis.cuts.logic import CutLogic
from bnfta.arrays import Floats
from bnfta.inference.bounds.bound import bound
from bnfta.inference.bounds.question import Question
from bnfta.inference.bounds.ranges import Boxes, Ranges, quotient, stacked
from bnfta.inference.bounds.trends import trends_of
from bnfta.inference.compiled import Weights
from bnfta.inference.effort import Effort
from bnfta.inference.engine import Engine
from bnfta.inference.probabilities import Priors
from bnfta.network.builder import Builder
from bnfta.network.laws import varying_laws
from bnfta.network.network import EITHER, Literal, Network, reversed_trend

Sets = Sequence[Sequence[int]]
"""Each set's members, by their place in `CutLogic.members`."""


class Rising(Question):
    """Quantities that `compute` makes of independent members' probabilities, and that rise with each of them."""

    def __init__(self, logic: CutLogic, size: int, compute: Callable[[Floats], Floats], linear: bool) -> None:
        self.size, self.cost, self.laws, self.linear = size, logic.top.cost, logic.top.laws, linear
        self._logic, self._compute = logic, compute

    def ratio(self, weights: Weights) -> tuple[Floats, Floats]:
        return self._compute(self._logic.chances(weights)).reshape(self.size, -1), np.ones((1, 1))

    def trends(self) -> Mapping[int, int]:
        return trends_of(self._logic.network, self._logic.posed.wanted)


class OverTop(Question):
    """Each of the probabilities in `part`, divided by the top event's."""

    def __init__(self, logic: CutLogic, part: Question, trends: Mapping[int, int] | None = None) -> None:
        self.size, self.cost, self.laws = part.size, part.cost + logic.top.cost, logic.top.laws
        self.logic, self._part, self._trends = logic, part, trends

    def ratio(self, weights: Weights) -> tuple[Floats, Floats]:
        return self._part.ratio(weights)[0], self.logic.top.ratio(weights)[0]

    def trends(self) -> Mapping[int, int] | None:
        return self._trends

    def relaxed(self, boxes: Boxes, effort: Effort, thorough: bool) -> Ranges | None:
        part, top = bound(self._part, boxes, effort.share(4)), bound(self.logic.top, boxes, effort.share(4))
        return divided(part, top, 1 if self.logic.coherent else np.inf)


def divided(part: Ranges, whole: Ranges, ceiling: float) -> Ranges:
    """Outer bounds on a ratio, which are exact where the divisor is one number."""
    lower, upper = quotient(part.lower, whole.upper), np.minimum(quotient(part.upper, whole.lower), ceiling)
    upper = np.where(np.isnan(upper), lower, upper)
    error = quotient(np.fmax(part.error, whole.error * upper), whole.lower)
    settled = part.exact() & (whole.lower == whole.upper)
    return Ranges(lower, upper, np.where(settled, lower, np.nan), np.where(settled, upper, np.nan), error)


def probabilities(logic: CutLogic, sets: Sets, effort: Effort) -> Question:
    if logic.dependent:
        builder = Builder(logic.network.variables)
        return _of_statements(logic, builder, _occurrences(logic, builder, sets), effort)
    return Rising(logic, len(sets), lambda p: np.array([p[list(members)].prod(axis=0) for members in sets]), True)


def shares(logic: CutLogic, sets: Sets, effort: Effort) -> Ranges:
    """The range of P(set) / P(top). It rises with the set's own members, and falls as any other raises the top."""
    if logic.dependent or not logic.solver.model.is_fuzzy:
        return logic.ranges(OverTop(logic, probabilities(logic, sets, effort)), effort)
    uses = Counter(unknown for law in logic.top.laws[0] for unknown in law.unknowns)
    others = {unknown: reversed_trend(trend) for unknown, trend in logic.top.trends().items()}
    parts = []
    for done, members in enumerate(sets):
        literals = [logic.posed.wanted[member] for member in members]
        laws = varying_laws(logic.network, [literal.variable for literal in literals])
        inside = Counter(unknown for law in laws for unknown in law.unknowns)
        own = trends_of(logic.network, literals).items()
        trends = others | {unknown: trend if inside[unknown] == uses[unknown] else EITHER for unknown, trend in own}
        part, share = probabilities(logic, [members], effort), effort.share(len(sets) - done)
        found = logic.ranges(OverTop(logic, part, trends), share)
        # The trends may point to a corner where the top event is impossible, and the share undefined.
        parts.append(logic.ranges(OverTop(logic, part), share) if np.isnan(found[:2]).any() else found)
    return stacked(parts)


def disjoint_terms(logic: CutLogic, sets: Sets, with_rest: bool, effort: Effort) -> Question:
    """Each set occurs and none before it does; `with_rest`, none of them does. In each the top event occurs."""
    builder, top = Builder(logic.network.variables), logic.posed.given
    terms, none_yet = [], builder.constant(True)
    for occurs in _occurrences(logic, builder, sets):
        terms.append(builder.all_of([occurs, none_yet, *([] if logic.coherent else top)]))
        none_yet = builder.all_of([none_yet, builder.negated(occurs)])
    return _of_statements(logic, builder, terms + [builder.all_of([*top, none_yet])] * with_rest, effort)


def _occurrences(logic: CutLogic, builder: Builder, sets: Sets) -> list[Literal]:
    return [builder.all_of([logic.posed.wanted[member] for member in members]) for members in sets]


def _of_statements(logic: CutLogic, builder: Builder, statements: Sequence[Literal], effort: Effort) -> Priors:
    network = Network(builder.variables, logic.network.unknowns)
    return Priors(network, Engine(network, logic.solver.compiler).compile([], statements, effort), [], statements)
