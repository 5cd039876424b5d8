"""Modules that only one or two elements, their pivots, tie together. Given when those fail, they are independent.

That moment is a variable of the network. For one pivot, its states are the nodes of a Gauss rule between each two
slices, then "at time 0" and "not by the last slice". By uniformisation, every probability given the moment is a sum of
Bernstein polynomials in it with no negative coefficient, and their degree is the number of jumps. N nodes integrate one
of degree n with a relative error of about 2 exp(-2 N^2 / n), so N is chosen to make that 1e-10 for every question.

For two pivots the states are all pairs of those. Where both fail between the same slices, either may come first. The
later then fails at u and the earlier at u v, which gives such polynomials in both u and v (Duffy 1982).

The bound is known beforehand, and needs constant rates and few enough jumps; `PivotPart` and `Moment.at` check both.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.arrays import Bools, Floats, Ints, distinct, in_batches
from bnfta.distributions.base import EITHER, Distribution, LatestSolution, Point
from bnfta.distributions.rows import Simplex
from bnfta.logic.graph import LEAVES
from bnfta.markov.conflicts import may_start_failed
from bnfta.markov.ctmc import Edges, ModuleTooLargeError, summed
from bnfta.markov.histories import Watched, stages_of
from bnfta.markov.module import DynamicModule, HistoryDistribution, limits_of
from bnfta.markov.transient import Jobs, advance


def gauss_rule(degree: float) -> tuple[Floats, Floats]:
    """Nodes in 0..1, and weights, that integrate every Bernstein polynomial up to `degree` to 1e-10 of its value."""
    nodes, weights = np.polynomial.legendre.leggauss(math.ceil(math.sqrt(12.5 * degree)))
    return (nodes + 1) / 2, weights / 2


class PivotPart:
    """A module, and the edges by which each of its pivots fails in it.

    `pivots` says where each stands, by its number. In its home, a pivot is an output, and the only pivot. Elsewhere it
    is a leaf that stands in for the pivot, with a rate of 1.
    """

    def __init__(self, module: DynamicModule, watched: Watched, pivots: Mapping[int, int], is_home: bool) -> None:
        self.module, self.is_home, self.pivots, ctmc = module, is_home, list(pivots), module.ctmc
        with limits_of(module.name, module.place):
            if not module.subgraph.memoryless or any(isinstance(number, Simplex) for number in module.numbers):
                raise ModuleTooLargeError(
                    "a lifetime or a fuzzy table that the moment of a shared trigger cannot be joined with"
                )
            self.stages = stages_of(ctmc, watched)
        places = list(pivots.values())
        self.failed: Bools = ctmc.outputs[places[0]] if is_home else np.zeros(ctmc.size, dtype=bool)
        self.distribution = HistoryDistribution(module, watched, self.stages)
        sources, targets, labels = ctmc.edges
        movers = np.array([label.vertex for label in ctmc.labels])
        self.own_labels = is_home | ~np.isin(movers, places)
        at_home = self.failed[targets] & ~self.failed[sources]
        self._failing = [at_home if is_home else movers[labels] == place for place in places]

    @property
    def may_start_failed(self) -> bool:
        """In a home this is about the pivot, and elsewhere about anything."""
        if self.is_home:
            return bool(self.failed[self.module.ctmc.opening[-1].targets].any())
        return any(map(may_start_failed, self.module.subgraph.vertices))

    def speed(self, point: Point) -> Floats:
        """The highest rate of leaving a state, in each lane."""
        ctmc, (weights, cases) = self.module.ctmc, self.module.cases(point)
        exits = summed(np.where(self.own_labels, weights, 0)[:, ctmc.edges.labels], ctmc.edges.sources, ctmc.size)
        return np.asarray(exits.max(axis=1)[cases])

    def after_failure(self, which: int, weights: Floats, vectors: Floats) -> Floats:
        """Carries [job, state, history] over the failure of one of its pivots. In a home, the result is a density."""
        failing = Edges(*(array[self._failing[which]] for array in self.module.ctmc.edges))
        unmoved = np.zeros_like(vectors) if self.is_home else vectors.copy()
        unmoved[:, failing.sources] = 0
        return unmoved + failing.flow(weights, vectors)


class _Rule(NamedTuple):
    """As [moment, pivot]: the slice that each failure comes before, and how far it is on the way there.

    Time 0 is slice -1, and never is the slice past the last. `weights` are for durations of 1.
    """

    slices: Ints
    fractions: Floats
    weights: Floats


def _rule(pivots: int, slices: int, nodes: Floats, weights: Floats) -> _Rule:
    before = np.append(np.repeat(np.arange(slices), len(nodes)), [-1, slices])
    fractions, weights = np.append(np.tile(nodes, slices), [0, 0]), np.append(np.tile(weights, slices), [1, 1])
    if pivots == 1:
        return _Rule(before[:, None], fractions[:, None], weights)
    pairs = np.indices((len(before), len(before))).reshape(2, -1).T
    rule = _Rule(before[pairs], fractions[pairs], weights[pairs].prod(axis=1))
    together = (rule.slices[:, 0] == rule.slices[:, 1]) & (rule.fractions[:, 0] > 0)
    rule.weights[together] *= rule.fractions[together, 0]
    rule.fractions[together, 1] *= rule.fractions[together, 0]
    mirrored = rule.slices[together], rule.fractions[together, ::-1], rule.weights[together]
    return _Rule._make(map(np.concatenate, zip(rule, mirrored, strict=True)))


class Moment(Distribution):
    """When the pivots of some parts fail."""

    def __init__(self, parts: Sequence[PivotPart]) -> None:
        self._parts, self._homes = parts, [part for part in parts if part.is_home]
        self._most_jumps = jumps = tuning.MOST_JOINT_PIVOT_JUMPS if len(self._homes) > 1 else tuning.MOST_PIVOT_JUMPS
        leaves = (vertex for part in parts for vertex in part.module.subgraph.vertices if vertex.kind in LEAVES)
        # A rare outcome may take every move there is, besides the jumps that come by chance.
        degree = sum(len(vertex.setting.moves) for vertex in leaves) + jumps + 6 * math.sqrt(jumps)
        nodes, weights = gauss_rule(degree + 1)
        home, slices = self._homes[0].module, len(parts[0].stages)
        with limits_of(home.name, home.place):
            if any(one.may_start_failed for one in self._homes) and sum(part.may_start_failed for part in parts) > 1:
                raise ModuleTooLargeError("a shared trigger that may tie with other failures at time 0")
            pairs = (slices + 1) * slices * len(nodes) ** 2 if len(self._homes) > 1 else 0
            if len(self._homes) > 2 or pairs > tuning.MOST_MOMENTS:
                raise ModuleTooLargeError("too many shared triggers, for so many times and parts")
        self.rule = _rule(len(self._homes), slices, nodes, weights)
        self.size = len(self.rule.weights)
        self.unknowns = tuple(dict.fromkeys(x for one in self._homes for x in one.distribution.unknowns))
        self.given = {part: Given(part, self.rule) for part in dict.fromkeys(parts)}

    def at(self, point: Point) -> Floats:
        durations, home = np.diff(point.times, axis=0, prepend=0), self._homes[0].module
        speeds = {part: part.speed(point) for part in self.given}
        with limits_of(home.name, home.place):
            if (sum(speeds[part] for part in self._parts) * durations > self._most_jumps).any():
                raise ModuleTooLargeError(
                    f"too many states, and parts that may make over {self._most_jumps} moves in the time"
                )
        # Time 0 and never, which both index the row of ones, have a probability and no density.
        spans = np.vstack([durations, np.ones(point.lanes)])[self.rule.slices].prod(axis=1)
        chances = self.rule.weights[:, None] * spans
        for part in self._homes:
            chances *= self.given[part].at(point)[0]
        return np.asarray(chances / chances.sum(axis=0))


class Given:
    """The histories of one part for each moment. Moments that differ only in another pivot are solved once."""

    def __init__(self, part: PivotPart, rule: _Rule) -> None:
        self.part = part
        slices, fractions = rule.slices[:, part.pivots], rule.fractions[:, part.pivots]
        own, self._positions = distinct(*slices.T, *fractions.T)
        self._slices, self._fractions = slices[own], fractions[own]
        self._latest = LatestSolution[tuple[Floats, Floats]](part.distribution.unknowns)

    def rows(self) -> tuple[Distribution, ...]:
        return tuple(GivenRow(self, moment) for moment in range(len(self._positions)))

    def at(self, point: Point) -> tuple[Floats, Floats]:
        """The weight of each moment, which is its density in a home, and the histories as [moment, history, lane]."""
        return self._latest.at(point, self._conditional)

    def _conditional(self, point: Point) -> tuple[Floats, Floats]:
        module, history = self.part.module, self.part.distribution
        lanes, positions = distinct(*point.values[list(history.unknowns)], *point.times)
        weights, times = module.weights(Point(point.values[:, lanes], point.times[:, lanes])), point.times[:, lanes]
        entries = len(self._slices) * history.size * (module.ctmc.size + len(module.ctmc.edges.sources))
        batches = in_batches(len(lanes), tuning.ENTRIES_AT_ONCE // entries)
        with limits_of(module.name, module.place):
            solved = np.concatenate([self._solved(weights[some], times[:, some]) for some in batches], axis=2)
        joint = solved[self._positions][:, :, positions]
        chances = np.where(joint.any(axis=1, keepdims=True), joint, 1)  # Any will do for a moment that cannot be.
        return joint.sum(axis=1), chances / chances.sum(axis=1, keepdims=True)

    def _solved(self, weights: Floats, times: Floats) -> Floats:
        """There is a job for each moment and lane."""
        part, lanes, ctmc = self.part, len(weights), self.part.module.ctmc
        slices, fractions = (np.repeat(array, lanes, axis=0) for array in (self._slices, self._fractions))
        weights = np.tile(weights, (len(self._slices), 1))
        rates, vectors = np.where(part.own_labels, weights, 0), ctmc.initial(weights)[:, :, None]

        def carry(jobs: Ints, durations: Floats) -> None:
            vectors[jobs] = advance(ctmc, rates[jobs], vectors[jobs], Jobs(np.arange(len(jobs)), durations))

        for which, jobs in enumerate(map(np.flatnonzero, slices.T < 0)):
            failed = np.where(part.failed[:, None], vectors[jobs], 0)
            vectors[jobs] = failed if part.is_home else part.after_failure(which, weights[jobs], vectors[jobs])
        for at, (stage, spans) in enumerate(zip(part.stages, np.diff(times, axis=0, prepend=0), strict=True)):
            durations, passed = np.tile(spans, len(self._slices)), np.zeros(len(slices))
            ahead = np.where(slices == at, fractions, np.inf)
            for turn, which in product(ahead.argsort(axis=1).T, range(len(part.pivots))):
                if len(jobs := np.flatnonzero((turn == which) & (slices[:, which] == at))):
                    carry(jobs, (ahead[jobs, which] - passed[jobs]) * durations[jobs])
                    vectors[jobs] = part.after_failure(which, weights[jobs], vectors[jobs])
                    passed[jobs] = ahead[jobs, which]
            carry(np.arange(len(slices)), (1 - passed) * durations)
            vectors[np.ix_(slices[:, 0] == len(part.stages), part.failed)] = 0
            vectors = stage.continued(vectors)
        return np.asarray(vectors.sum(axis=1).reshape(len(self._slices), lanes, -1).transpose(0, 2, 1))


class GivenRow(Distribution):
    """The distribution of a part's history, given one moment."""

    def __init__(self, given: Given, moment: int) -> None:
        self.size, self.unknowns = given.part.distribution.size, given.part.distribution.unknowns
        self._given, self._moment = given, moment

    def at(self, point: Point) -> Floats:
        return np.array(self._given.at(point)[1][self._moment])

    def direction(self, outcomes: frozenset[int], unknown: int) -> int:
        return EITHER if self._given.part.is_home else self._given.part.distribution.direction(outcomes, unknown)
