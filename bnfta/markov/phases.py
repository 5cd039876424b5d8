"""Modules with proof tests: a Markov chain between the tests, and a jump at each (multi-phase chains, IEC 61508-6)."""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.arrays import Floats, Ints
from bnfta.budget import paced
from bnfta.distributions.proof_tests import SAME_MOMENT, Schedule
from bnfta.errors import TooLargeError
from bnfta.markov.ctmc import Ctmc
from bnfta.markov.transient import SOLVING, Jobs, advance


class Calendar(NamedTuple):
    """At each of `times`, one of `groups` of schedules falls due. From `start` on, that repeats in each `period`."""

    times: tuple[float, ...]
    kinds: tuple[int, ...]
    groups: tuple[frozenset[int], ...]
    start: float
    period: float

    def until(self, end: float) -> list[tuple[float, int]]:
        """Each time before `end`, with the place of its group."""
        first = list(zip(self.times, self.kinds, strict=True))
        cycle = [entry for entry in first if entry[0] >= self.start]
        rounds = max(0.0, (end - self.start) // self.period)
        if rounds * len(cycle) > tuning.MOST_TESTS:
            raise TooLargeError(f"there are more than {tuning.MOST_TESTS:,} proof tests up to the time {end:g}")
        later = [(time + self.period * done, kind) for done in range(1, int(rounds) + 1) for time, kind in cycle]
        return [entry for entry in (*first, *later) if entry[0] < end]


def calendar_of(numbers: Sequence[object]) -> Calendar | None:
    """For the schedules among a module's numbers, if there are any."""
    schedules = tuple((at, number) for at, number in enumerate(numbers) if isinstance(number, Schedule))
    return _calendar(schedules) if schedules else None


@functools.lru_cache(64)
def _calendar(schedules: tuple[tuple[int, Schedule], ...]) -> Calendar:
    """It counts in fractions, so that tests which are meant to coincide do."""
    exact = {
        at: [Fraction(x).limit_denominator(10**9) for x in (one.interval, one.first + one.delay)]
        for at, one in schedules
    }
    intervals, firsts = zip(*exact.values(), strict=True)
    period = Fraction(math.lcm(*(x.numerator for x in intervals)), math.gcd(*(x.denominator for x in intervals)))
    end, due = max(firsts) + period, dict[Fraction, frozenset[int]]()
    if sum(end / interval for interval in intervals) > tuning.MOST_TESTS:
        raise TooLargeError(f"the proof tests of a dynamic module do not repeat within {tuning.MOST_TESTS:,} tests")
    for number, (interval, first) in exact.items():
        for time in (first + interval * done for done in range(math.ceil((end - first) / interval))):
            due[time] = due.get(time, frozenset()) | {number}
    groups, times = tuple(dict.fromkeys(due.values())), sorted(due)
    kinds = tuple(groups.index(due[time]) for time in times)
    return Calendar(tuple(map(float, times)), kinds, groups, float(max(firsts)), float(period))


def advance_through(
    ctmc: Ctmc,
    calendar: Calendar | None,
    weights: Floats,
    vectors: Floats,
    starts: Floats,
    jobs: Jobs,
    classes: Ints | None = None,
) -> Floats:
    """`advance`, from each case's time in `starts`. At the very time of a test, the states are those just before it."""
    if calendar is None:
        return advance(ctmc, weights, vectors, jobs, classes)
    ends, now, vectors = starts[jobs.cases] + jobs.durations, starts.copy(), vectors.copy()
    advanced = np.empty((len(ends), ctmc.size if classes is None else classes.max() + 1, vectors.shape[2]))
    is_open = np.ones(len(ends), bool)
    for time, kind in paced([*calendar.until(ends.max()), (math.inf, 0)], SOLVING):
        is_over = time * (1 + SAME_MOMENT)
        if (ending := is_open & (ends <= is_over)).any():
            own, places = np.unique(jobs.cases[ending], return_inverse=True)
            left = np.maximum(jobs.durations[ending] - (now - starts)[jobs.cases[ending]], 0)
            advanced[ending] = advance(ctmc, weights[own], vectors[own], Jobs(places, left), classes)
            is_open &= ~ending
        if len(own := np.unique(jobs.cases[is_open & (starts[jobs.cases] <= is_over)])):
            moved = advance(ctmc, weights[own], vectors[own], Jobs(np.arange(len(own)), np.maximum(time - now[own], 0)))
            vectors[own], now[own] = ctmc.renewals[kind].flow(weights[own], moved), time
    return advanced
