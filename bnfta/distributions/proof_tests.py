"""Events whose failures stay hidden until a proof test."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.arrays import Floats
from bnfta.distributions.base import Point
from bnfta.distributions.lifetimes import ExponentialAgeing, ageing
from bnfta.distributions.quantity import Quantity
from bnfta.distributions.rows import TwoWay
from bnfta.distributions.values import Values
from bnfta.errors import InputError
from bnfta.model.elements import Event, describe

# A time this close after a test, in intervals, is the time of the test, so that 3 × 0.1 is the third test of every 0.1.
SAME_MOMENT = 1e-12


class Schedule(NamedTuple):
    """Tests come at `first` and then at every `interval`. What a test finds is put right `delay` later."""

    interval: float
    first: float
    delay: float = 0.0

    @property
    def identity(self) -> Hashable:
        return Schedule, *self

    def renewed(self, times: Floats) -> Floats:
        """The latest test whose repairs are over before each time, or 0. Only a failure since then still counts."""
        done = np.ceil((times - self.delay - self.first) / self.interval * (1 - SAME_MOMENT) - SAME_MOMENT)
        return np.where(done > 0, self.first + (done - 1) * self.interval, 0.0)


class Exposure(NamedTuple):
    """The failures that one schedule finds, or that none does. `covered` is None if they are all the failures."""

    schedule: Schedule | None
    covered: bool | None = None

    def since(self, times: Floats) -> Floats:
        return self.schedule.renewed(times) if self.schedule else np.zeros_like(times)


def exposures(event: Event, values: Values) -> list[Exposure]:
    def moment(field: str, default: float) -> float:
        if getattr(event, field) is None:
            return default
        if (constant := values.of(event, field).constant) is None:
            fault = f"has a fuzzy or random `{field}`; give one number, and see its effect with `bnfta sweep`"
            raise InputError(f"{describe(event)} {fault}", event.place)
        return constant

    interval, delay, overhaul = moment("test_interval", 0), moment("repair_time", 0), moment("overhaul_interval", 0)
    tests = Schedule(interval, moment("first_test", interval), delay)
    if event.test_coverage is None:
        return [Exposure(tests)]
    if not overhaul:
        return [Exposure(tests, True), Exposure(None, False)]
    if abs(overhaul - round(overhaul / interval) * interval) > 1e-9 * overhaul:
        fault = "is overhauled between two tests; make its `overhaul_interval` a multiple of its `test_interval`"
        raise InputError(f"{describe(event)} {fault}", event.place)
    return [Exposure(tests, True), Exposure(Schedule(overhaul, tests.first + overhaul - interval, delay), False)]


def require_prompt_repair(event: Event, values: Values) -> None:
    """For whatever follows a tested event from state to state, and so holds one repair at a time."""
    tests = exposures(event, values)[0].schedule
    if tests and tests.delay >= tests.interval:
        fault = "is still under repair at its next test; make its `repair_time` shorter than its `test_interval`"
        raise InputError(f"{describe(event)} {fault}", event.place)


class Tested(TwoWay):
    """Outcome 1: a failure of one of `parts` has come since the slice before, and is still there at `time_slice`."""

    def __init__(self, event: Event, values: Values, time_slice: int, parts: Sequence[Exposure]) -> None:
        self.lifetime, self.parts, self._slice = ageing(event, values, time_slice), parts, time_slice
        self.schedules = [part.schedule for part in parts if part.schedule]
        self._coverage = Quantity(1.0) if event.test_coverage is None else values.of(event, "test_coverage")
        # What a test covers is exposed for no longer than what it misses.
        slope = "+" if [part.covered for part in parts] == [True] else "-"
        super().__init__([*self.lifetime.pulls, (self._coverage, slope)])

    @property
    def driver(self) -> Hashable:
        return Tested, self.lifetime.driver, tuple(self.parts), self._coverage.identity

    def _span(self, part: Exposure, times: Floats) -> tuple[Floats, Floats]:
        """The times between which a failure counts."""
        end = times[self._slice]
        return np.maximum(times[self._slice - 1] if self._slice else 0.0, part.since(end)), end

    def at(self, point: Point) -> Floats:
        parameters, gathered = [quantity.at(point) for quantity, _ in self.lifetime.pulls], np.zeros(point.lanes)
        for part in self.parts:
            start, end = self._span(part, point.times)
            # A constant rate has no age, and subtracting one would round the length of a short step.
            born = 0 if isinstance(self.lifetime, ExponentialAgeing) else part.since(end)
            with np.errstate(all="ignore"):
                hazard = self.lifetime.between(start - born, end - born, *parameters)
            if part.covered is not None:
                hazard = hazard * (self._coverage.at(point) if part.covered else 1 - self._coverage.at(point))
            gathered += hazard
        return np.array([np.exp(-gathered), -np.expm1(-gathered)])

    def density(self, point: Point) -> Floats:
        """The unconditional rate of failing, in a network of one slice."""
        if isinstance(self.lifetime, ExponentialAgeing):
            return np.asarray(self.lifetime.pulls[0][0].at(point) * self.at(point)[0])
        return self.lifetime.density(point, self.parts[0].since(point.times[0]))


class FoundAfter(Tested):
    """Outcome 1: a failure has come since the slice before, and `last` is the last of `count` slices that it is at.

    These are independent, since their spans of time do not overlap. They tell a failure that a test has found from one
    that came while that was being repaired.
    """

    def __init__(self, event: Event, values: Values, time_slice: int, part: Exposure, last: int, count: int) -> None:
        super().__init__(event, values, time_slice, [part])
        self._last, self._count = last, count

    @property
    def driver(self) -> Hashable:
        return super().driver, self._last

    def _span(self, part: Exposure, times: Floats) -> tuple[Floats, Floats]:
        start, end = super()._span(part, times)
        start = np.maximum(start, part.since(times[self._last]))
        if self._last + 1 < self._count:
            end = np.minimum(end, part.since(times[self._last + 1]))
        return start, np.maximum(start, end)


class Unfound(TwoWay):
    """Outcome 1, which is certain or impossible: a failure that was there at the slice before is still there."""

    def __init__(self, event: Event, time_slice: int, part: Exposure) -> None:
        super().__init__([])
        self._event, self._slice, self._part = event, time_slice, part

    def at(self, point: Point) -> Floats:
        before, now = point.times[self._slice - 1 : self._slice + 1]
        earlier, latest = self._part.since(before), self._part.since(now)
        if ((earlier < latest) & (latest < before * (1 - 4 * SAME_MOMENT))).any():
            raise InputError(
                f"the question joins a moment at which {describe(self._event)} may be under repair to one before its "
                f"next test is over, which is supported for {tuning.MOST_REPAIR_SLICES} times at most; ask about "
                "fewer, or leave out its `repair_time`",
                self._event.place,
            )
        return np.array([earlier != latest, earlier == latest], dtype=float)
