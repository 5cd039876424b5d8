"""The range of a curve's value, or of its integral from time 0, over boxes of the unknowns."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.analysis.service.curves import Crossing, Curve, FailureByTest, is_memoryless, is_rough, plainly
from bnfta.analysis.service.enclosure import Enclosure
from bnfta.analysis.service.quadrature import (
    NodeRule,
    RateSums,
    adapted_rule,
    jumps,
    proved_rule,
    rate_sums,
    require_fixed_tests,
)
from bnfta.arrays import Floats, Ints, in_batches
from bnfta.bounds.bound import bound, centre
from bnfta.bounds.domain import Domain
from bnfta.bounds.question import Question
from bnfta.bounds.ranges import Boxes, Ranges, empty, exactly
from bnfta.context import Context, Step
from bnfta.distributions.base import EITHER, FALLS, TRUE_STATE, Point, reversed_direction
from bnfta.distributions.quantity import Quantity
from bnfta.inference.compiled import Weights
from bnfta.markov.module import HistoryDistribution

# The proved relative error below which an integral is exact, and the absolute one that is tried first.
_PROVED, _FIRST_TOLERANCE = 1e-11, 1e-17
_SAMPLED, _FIRST_SAMPLED = 1e-6, 1e-11
_ADAPTED, _ROUGHLY_ADAPTED = 1e-8, 1e-4
# The rates times the time, up to which the least step of floating point gives a frequency ten digits.
_MOST_JUMPS = 1e5


class CurveMeasure(NamedTuple):
    """A curve's value at a time, or if `integrated` its integral up to then, with any failures `by_tests`.

    `effort` is its share of the work that one question may spend on bisection. With none, it serves samples: six
    digits are enough, and nothing is done to show that a bound is reached.
    """

    name: str
    curve: Curve
    integrated: bool
    by_tests: FailureByTest | None
    effort: float

    def ranges(self, boxes: Boxes, context: Context) -> Ranges:
        """As [1, case]."""
        whole = empty((1, boxes.cases))
        if self.integrated:
            ends = boxes.low.min(axis=1, keepdims=True), boxes.high.max(axis=1, keepdims=True)
            require_fixed_tests(self.curve.rows, *(Point(values, np.zeros((1, 1))) for values in ends))
        for time, share in context.each(np.unique(boxes.times[0]).tolist()):
            cases = boxes.times[0] == time
            question = _AtTime(self, boxes.take(cases), time)
            whole.put(np.s_[:, cases], bound(question, boxes.take(cases), share, thorough=self.effort > 0))
            share.record(question.step)
        return whole


class _AtTime(Question):
    """A measure at one time, with a rule of quadrature that serves all of `boxes`."""

    size, linear = 1, False

    def __init__(self, measure: CurveMeasure, boxes: Boxes, time: float) -> None:
        self._measure, self._curve, self._boxes, self._time = measure, measure.curve, boxes, time
        self.subject, self.cost, self.distributions = measure.name, measure.curve.cost, [measure.curve.rows]
        self._centre = centre(self, boxes)
        self._is_constant_rates = all(map(is_memoryless, self._curve.rows))
        self._rates = self._fastest() if self._is_constant_rates else RateSums(0, 0, 0)
        self._jumps = jumps(self._curve.rows, time, self._nominal()) if measure.integrated else np.zeros(0)
        self._rule = self._chosen_rule((_FIRST_TOLERANCE if measure.effort else _FIRST_SAMPLED) * self._size)
        affordable = tuning.SERVICE_BISECTION_WORK / (len(self._rule.nodes) * (self.cost + 30 * len(self.rows)))
        self.most_boxes = measure.effort * min(affordable, tuning.BISECTED_BOXES)

    @property
    def _size(self) -> float:
        return max(self._rates.total, 1e-250) if self._curve.is_rate else 1.0

    @property
    def step(self) -> Step:
        method = self._curve.method
        if self._measure.integrated:
            method += (
                f"; Gauss quadrature between tests, {'with a proved error' if self._rule.check is None else 'adaptive'}"
            )
        return Step("in service", self.subject, method, f"times {len(self._rule.nodes):,}")

    def ratio(self, weights: Weights) -> tuple[Floats, Floats]:
        raise NotImplementedError("it takes its distributions at many times, so it has values only at points")

    def at(self, point: Point) -> Floats:
        return self._values(point.values)[:1]

    def evaluated(self, point: Point) -> Ranges:
        values, errors = self._estimated(point.values)
        return exactly(values[None], values[None].copy())._replace(error=errors[None])

    def error(self, point: Point) -> None:
        """Each way of finding its ranges gives the error too."""

    def directions(self) -> Mapping[int, int]:
        return dict.fromkeys(self.unknowns, EITHER) if self._measure.by_tests else self._curve.directions

    def by_events(self, boxes: Boxes, context: Context, thorough: bool) -> Ranges | None:
        free = Domain(self, boxes).free
        enclosure, middle = Enclosure(self._curve, set(free)), None
        if thorough:  # This also refines the rule, if the values are small.
            middle = self.evaluated(centre(self, boxes))
        elif not self._measure.effort:
            self._estimated(boxes.low[:, -16:])
        if self._measure.by_tests or not enclosure.applies:
            return None
        found = self._enclosed(enclosure, free, boxes)
        if middle is None:
            return found
        for values in self._likely_extremes(boxes):
            found = found.attaining(exactly(*[self._values(values)[:1]] * 2))
        return found.attaining(middle)._replace(error=np.where(np.isnan(middle.error), np.nan, np.inf))

    def _likely_extremes(self, boxes: Boxes) -> list[Floats]:
        """The corners at which the events are all least and all most likely, as far as they agree."""
        pulls = np.zeros(len(boxes.low), int)
        for row, (_, pull) in self._curve.leaves.items():
            for unknown in row.unknowns:
                own = row.direction(TRUE_STATE, unknown)
                pulls[unknown] |= reversed_direction(own) if pull == FALLS and not self._curve.is_rate else own
        falls = (pulls == FALLS)[:, None]
        return [np.where(falls, boxes.high, boxes.low), np.where(falls, boxes.low, boxes.high)]

    def _enclosed(self, enclosure: Enclosure, free: list[int], boxes: Boxes) -> Ranges:
        ends, panel_ends, positions = np.zeros((2, boxes.cases)), *np.unique(self._rule.ends, return_inverse=True)
        for cases, nodes in self._batches(boxes.cases):
            low, high, times = boxes.low[:, cases], boxes.high[:, cases], self._rule.nodes[nodes]
            keys, firsts, places = np.unique(cases * len(panel_ends) + positions[nodes], True, True)
            slack = enclosure.slack(low[:, firsts], high[:, firsts], panel_ends[keys % len(panel_ends)])[places]
            least, most = (self._curve.at(enclosure.inputs(low, high, upper), times) for upper in (False, True))
            with np.errstate(invalid="ignore", over="ignore"):
                for end, values in zip(ends, (least / slack, np.nan_to_num(most * slack, nan=np.inf)), strict=True):
                    end += np.bincount(cases, values * self._rule.weights[nodes], boxes.cases)
        # The enclosure of a wide box may be far smaller than any value whose error was checked.
        is_point = (boxes.low[free] == boxes.high[free]).all(axis=0)
        margin = np.where(is_point, 0, self._rule.error)
        ceiling = self._size if self._is_constant_rates or not self._curve.is_rate else np.inf
        ceiling *= self._time if self._measure.integrated else 1
        lower, upper = np.maximum(ends[0] - margin, 0), np.minimum(np.where(ends[1] > 0, ends[1] + margin, 0), ceiling)
        reached = np.where(is_point, ends[0], np.nan)[None]
        return exactly(lower[None], upper[None])._replace(attained_lower=reached, attained_upper=reached.copy())

    def _batches(self, count: int, nodes: int | None = None) -> Iterator[tuple[Ints, Ints]]:
        """The case and the node of each lane, for as many lanes as fit."""
        nodes = len(self._rule.nodes) if nodes is None else nodes
        at_once = max(16, tuning.TABLE_ENTRIES_AT_ONCE // 2 // (len(self._boxes.low) + 2 * len(self._curve.rows) + 8))
        for lanes in in_batches(count * nodes, at_once):
            yield np.divmod(np.arange(lanes.start, lanes.stop), nodes)

    def _sums(self, curve: Curve, values: Floats, times: Floats, *weights: Floats) -> Floats:
        sums = np.zeros((len(weights), values.shape[1]))
        for cases, nodes in self._batches(values.shape[1], len(times)):
            heights = curve.at(plainly(values[:, cases]), times[nodes])
            sums += [np.bincount(cases, heights * own[nodes], values.shape[1]) for own in weights]
        return sums

    def _values(self, values: Floats) -> Floats:
        """By the rule and by its check, as [rule, case]."""
        rule = self._rule
        sums = self._sums(
            self._curve, values, rule.nodes, rule.weights, rule.weights if rule.check is None else rule.check
        )
        if by_tests := self._measure.by_tests:
            sums += self._sums(by_tests, values, self._jumps, np.ones(len(self._jumps)))
        return sums

    def _estimated(self, values: Floats) -> tuple[Floats, Floats]:
        """The values, and their errors: NaN where they are proved, and infinite where they are not known."""
        fine, coarse = self._values(values)
        least = fine.min(where=fine > 0, initial=np.inf)
        if self._rule.error > (wanted := _PROVED if self._measure.effort else _SAMPLED) * least:
            self._rule = self._chosen_rule(max(wanted * least / self._time / 1e3, 1e-300))
            fine, coarse = self._values(values)
        if self._rule.check is None:
            # What is 0 at inner times of a panel cannot happen there, so that 0 has no error.
            errors = np.where((self._rule.error > _PROVED * fine) & (fine > 0), self._rule.error, np.nan)
        else:
            errors = np.abs(fine - coarse) + 1e-14 * fine
        if self._measure.by_tests:
            errors = np.nan_to_num(errors) + 1e-9 * fine * (1 + self._rates.total * self._time)
        if isinstance(self._curve, Crossing) and self._rates.total * self._time > _MOST_JUMPS:
            errors = np.nan_to_num(errors) + 1e-15 * self._rates.total * self._time * fine
        return fine, errors if self._curve.is_closed_form else np.full(len(fine), np.inf)

    def _chosen_rule(self, tolerance: float) -> NodeRule:
        time, rows = np.array([self._time]), self._curve.rows
        if not self._measure.integrated or self._time == 0:
            return NodeRule(time, np.array([0.0 if self._measure.integrated else 1.0]), time)
        edges = np.concatenate([[0], self._jumps, time])
        has_modules = any(isinstance(row, HistoryDistribution) for row in rows)
        most = tuning.MOST_MODULE_NODES if has_modules else tuning.MOST_QUADRATURE_NODES
        if self._is_constant_rates and (rule := proved_rule(edges, self._rates, self._size, tolerance, most)):
            return rule
        samples = np.unique(self._centre.values[:, [0, -1]], axis=1)
        if not self.simplices:
            samples = np.unique(np.hstack([samples, self._boxes.low[:, :1], self._boxes.high[:, :1]]), axis=1)

        def curve(times: Floats) -> Floats:
            parts = self._batches(samples.shape[1], len(times))
            heights = [self._curve.at(plainly(samples[:, cases]), times[nodes]) for cases, nodes in parts]
            return np.concatenate(heights).reshape(-1, len(times))

        if any(map(is_rough, rows)):
            return adapted_rule(edges, curve, _ROUGHLY_ADAPTED, tuning.MOST_ROUGH_NODES)
        return adapted_rule(edges, curve, _ADAPTED if self._curve.is_closed_form else 100 * _ADAPTED, most)

    def _nominal(self) -> Point:
        return Point(self._centre.values[:, :1], np.zeros((1, 1)))

    def _fastest(self) -> RateSums:
        """Over all the boxes. Nothing is proved of a rate that may move either way within one."""
        high = self._boxes.high.max(axis=1)
        is_wide = np.asarray((self._boxes.low < self._boxes.high).any(axis=1))

        def rate_of(rate: Quantity) -> float:
            if rate.constant is not None or rate.unknown is not None:
                return float(high[rate.unknown] if rate.constant is None else rate.constant)
            if any(way == EITHER and is_wide[unknown] for unknown, way in rate.directions.items()):
                return math.inf
            values = self._boxes.high.copy()
            falling = [unknown for unknown, way in rate.directions.items() if way == FALLS]
            values[falling] = self._boxes.low[falling]
            return float(rate.at(self._boxes.at(values)).max())

        return rate_sums(self._curve.rows, rate_of)
