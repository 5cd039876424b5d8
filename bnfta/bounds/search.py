"""Pattern search (Hooke and Jeeves 1961) for the extremes, where nothing can be proved. Each value is attained."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from time import monotonic as clock

import numpy as np

from bnfta import tuning
from bnfta.arrays import Floats, Ints, in_batches
from bnfta.bounds.domain import Domain
from bnfta.bounds.question import Question
from bnfta.bounds.ranges import Boxes, Ranges, exactly, quotient
from bnfta.bounds.spans import onto_simplices
from bnfta.budget import FORECAST_SECONDS, OutOfTimeError
from bnfta.context import Context
from bnfta.distributions.base import Point
from bnfta.distributions.rows import Simplex

# Near an inner extreme, the error of the value is about the square of the step.
_FINEST_STEP = 2e-4


def search(
    function: Callable[[Point], Floats], boxes: Boxes, free: Sequence[int], rows: Sequence[Simplex], context: Context
) -> Ranges:
    """The extremes of `function`, which gives [quantity, lane], as the `free` unknowns move. Marked as an estimate."""
    climb = _Climb(function, boxes, free, rows, context)
    with suppress(OutOfTimeError):
        for _ in range(tuning.SEARCH_ROUNDS):
            if context.spent or not climb.step():
                break
            context.report_time("searching inside the cuts")
    if not climb.has_stepped:
        context.warn("the time ran out early in a search, so the true cuts may be much wider; give a larger --budget")
    highest = np.where(climb.defined, climb.best, np.nan)
    return exactly(-highest[0], highest[1]).estimated()


def at_scattered_points(question: Question, boxes: Boxes, domain: Domain) -> Ranges:
    """The extremes over a few points in each box, where a search for each quantity would take too long. An estimate."""
    count = int(np.clip(tuning.SCATTERED_WORK // (question.cost * boxes.cases), 3, tuning.SCATTERED_POINTS))
    values, owners = scattered(boxes, domain.free, domain.rows, count)
    ends = np.full((2, question.size, boxes.cases), np.nan)
    for lanes in in_batches(len(owners), tuning.TABLE_ENTRIES_AT_ONCE // question.size):
        found = question.at(Point(values[:, lanes], boxes.times[:, owners[lanes]]))
        for case in np.unique(owners[lanes]):
            own = np.hstack([found[:, owners[lanes] == case], ends[:, :, case].T])
            ends[:, :, case] = np.fmin.reduce(own, axis=1), np.fmax.reduce(own, axis=1)
    return exactly(*ends).estimated()


def scattered(boxes: Boxes, free: Sequence[int], rows: Sequence[Simplex], count: int) -> tuple[Floats, Ints]:
    """Up to `count` points in each box, as [unknown, lane], and each one's box: the centre, corners, and others."""
    drawn = count * 2 // 3
    corners = 2 ** len(free) if 2 ** len(free) <= drawn else drawn + 2
    shares = _sample(len(free), drawn, drawn, max(count - 1 - corners, 1))[:count]
    cases = np.repeat(np.arange(boxes.cases), len(shares))
    every = boxes.take(cases)
    values = every.low.copy()
    values[free] = _scaled(np.tile(shares.T, boxes.cases), every.low[free], every.high[free])
    values, sound = onto_simplices(values, rows, every)
    distinct = np.unique(np.vstack([cases, values])[:, sound], axis=1)
    return distinct[1:], distinct[0].astype(int)


class _Climb:
    """One climber for each end, quantity and case, in the unit cube. All of them learn from every point tried."""

    def __init__(
        self,
        function: Callable[[Point], Floats],
        boxes: Boxes,
        free: Sequence[int],
        rows: Sequence[Simplex],
        context: Context,
    ) -> None:
        self._function, self._boxes, self._free, self._rows, self._context = function, boxes, list(free), rows, context
        self._lanes = boxes.cases  # The centres come first. Batches grow only while they are quick.
        starts = _sample(len(free), tuning.SEARCH_STARTS, tuning.SEARCH_STARTS // 2, tuning.SEARCH_STARTS // 4)
        cases = np.tile(np.arange(boxes.cases), len(starts))
        points = np.repeat(starts, boxes.cases, axis=0)
        values = self._evaluate(points, cases)
        self.best = np.full((2, len(values), boxes.cases), -np.inf)
        self.defined = np.zeros(self.best.shape, bool)
        self._at = np.full((*self.best.shape, len(free)), 0.5)
        self._stride = np.full(self.best.shape, 1.0)
        self.has_stepped = False
        self._learn(points, cases, values)

    def step(self) -> bool:
        """Try each axis both ways, then the best moves of all axes together. False once every climber has stopped."""
        ends, quantities, cases = np.nonzero((self._stride >= _FINEST_STEP) & np.isfinite(self.best))
        if not len(cases):
            self.has_stepped = True
            return False
        climbers, axes = (ends, quantities, cases), len(self._free)
        before, origin = self.best[climbers], self._at[climbers]
        states = np.column_stack([origin, self._stride[climbers], cases])
        starts, start_of = _distinct_rows(states)
        moves = np.concatenate([np.eye(axes), -np.eye(axes)])
        trials = np.clip(starts[:, None, :axes] + moves * starts[:, None, axes:-1], 0, 1)
        values = self._try(trials.reshape(-1, axes), np.repeat(starts[:, -1].astype(int), 2 * axes))
        own = values.reshape(len(values), len(starts), 2, axes)[quantities, start_of.ravel()]
        gains = np.nan_to_num(own * (2 * ends - 1)[:, None, None] - before[:, None, None])
        direction = np.where(gains.max(axis=1) > 0, np.where(gains[:, 0] >= gains[:, 1], 1, -1), 0)
        self._try(np.clip(origin + direction * self._stride[climbers][:, None], 0, 1), cases)
        stalled = self.best[climbers] <= before + 1e-12 * np.abs(before)
        at_corner = ((origin == 0) | (origin == 1)).all(axis=1) & (self._stride[climbers] < 0.2)
        self._stride[climbers] /= np.where(stalled, np.where(at_corner, 32, 3), 1)
        self.has_stepped |= self._context.remaining > 0
        return True

    def _try(self, points: Floats, cases: Ints) -> Floats:
        values = self._evaluate(points, cases)
        self._learn(points, cases, values)
        return values

    def _learn(self, points: Floats, cases: Ints, values: Floats) -> None:
        signed = np.stack([-values, values])
        for case in np.unique(cases):
            lanes = np.flatnonzero(cases == case)
            scores = np.where(np.isnan(signed[:, :, lanes]), -np.inf, signed[:, :, lanes])
            better = scores.max(axis=2) > self.best[:, :, case]
            self.defined[:, :, case] |= ~np.isnan(signed[:, :, lanes]).all(axis=2)
            self.best[:, :, case][better] = scores.max(axis=2)[better]
            self._at[:, :, case][better] = points[lanes[scores.argmax(axis=2)[better]]]

    def _evaluate(self, points: Floats, cases: Ints) -> Floats:
        """[quantity, point]. Once the time is spent, the points that remain have no value."""
        distinct, index = _distinct_rows(np.column_stack([points, cases]))
        most = max(self._boxes.cases, min(tuning.TABLE_ENTRIES_AT_ONCE // len(self._boxes.low), 2048))
        batches: list[Floats] = []
        done = 0
        while done < len(distinct):
            if batches and self._context.spent:
                batches.append(np.full((len(batches[0]), len(distinct) - done), np.nan))
                break
            part, started = distinct[done : done + self._lanes], clock()
            boxes = self._boxes.take(part[:, -1].astype(int))
            values = boxes.low.copy()
            values[self._free] = _scaled(part[:, :-1].T, boxes.low[self._free], boxes.high[self._free])
            values, sound = onto_simplices(values, self._rows, boxes)
            batches.append(np.where(sound, self._function(boxes.at(values)), np.nan))
            done += len(part)
            if len(part) == self._lanes and clock() - started < FORECAST_SECONDS:
                self._lanes = min(3 * self._lanes, most)
        return np.concatenate(batches, axis=1)[:, index.ravel()]


def _distinct_rows(rows: Floats) -> tuple[Floats, Ints]:
    """In their first order, and each row's place among them. To sort rows, as `np.unique` does, is far slower."""
    places: dict[bytes, int] = {}
    keys = np.ascontiguousarray(rows).view(f"V{rows[0].nbytes}").ravel().tolist()
    index = np.array([places.setdefault(key, len(places)) for key in keys])
    return rows[np.unique(index, return_index=True)[1]], index


def _sample(axes: int, most_corners: int, drawn: int, inner: int) -> Floats:
    """Points of the unit cube, the same in every run: its centre; its corners, or if there are too many, two opposite
    ones and some `drawn`; and a Latin hypercube of `inner` points."""
    random = np.random.default_rng(0)
    if 2**axes <= most_corners:
        corners = (np.arange(2**axes)[:, None] >> np.arange(axes)) & 1
    else:
        corners = np.vstack([np.zeros(axes), np.ones(axes), random.integers(2, size=(drawn, axes))])
    inside = (random.permuted(np.tile(np.arange(inner), (axes, 1)), axis=1).T + 0.5) / inner
    return np.concatenate([np.full((1, axes), 0.5), corners, inside])


def _scaled(shares: Floats, low: Floats, high: Floats) -> Floats:
    """From 0..1 to low..high: nearly straight for a narrow range, and logarithmic for one of many magnitudes."""
    scale = np.where(low > 0, low, np.where(low < 0, high - low, np.minimum(high / 30, 1e-9 + 1e30 / (1 + high))))
    curved = low + scale * np.expm1(shares * np.log1p(np.nan_to_num(quotient(high - low, scale))))
    return np.where(shares == 1, high, np.minimum(curved, high))
