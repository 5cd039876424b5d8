"""A Markov module with its values, and the distributions by which it enters a network."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from bnfta import tuning
from bnfta.arrays import Bools, Floats, Ints, distinct
from bnfta.budget import paced
from bnfta.distributions.base import (
    EITHER,
    FALLS,
    RISES,
    TRUE_STATE,
    Distribution,
    LatestSolution,
    Point,
    Stages,
    composed_direction,
    direction_of,
)
from bnfta.distributions.clocks import Clock
from bnfta.distributions.proof_tests import Schedule
from bnfta.distributions.quantity import Quantity
from bnfta.errors import Place, TooLargeError
from bnfta.markov.ctmc import Ctmc, ModuleTooLargeError
from bnfta.markov.grid import Grid
from bnfta.markov.histories import Stage, truths
from bnfta.markov.logarithms import log_histories
from bnfta.markov.monotonicity import Monotonicity
from bnfta.markov.phases import Calendar, advance_through, calendar_of
from bnfta.markov.quadrature import Quadrature
from bnfta.markov.subgraph import Subgraph
from bnfta.markov.transient import SOLVING, Jobs

_MOST_OUTCOMES_ORDERED = 1_000
# The transient solver neglects terms that are not much smaller.
_LEAST_SOLVED = 1e-230


Number: TypeAlias = Quantity | Distribution | Clock | Schedule


@contextmanager
def limits_of(name: str, place: Place | None) -> Iterator[None]:
    try:
        yield
    except ModuleTooLargeError as error:
        raise TooLargeError(f"the dynamic module of '{name}' has {error}", place) from None


@dataclass(frozen=True, eq=False)
class DynamicModule:
    """`name` and `place` are those of one of its outputs, for messages."""

    name: str
    place: Place | None
    subgraph: Subgraph
    numbers: Sequence[Number]
    ctmc: Ctmc

    @cached_property
    def calendar(self) -> Calendar | None:
        return calendar_of(self.numbers)

    @property
    def schedules(self) -> list[Schedule]:
        return [number for number in self.numbers if isinstance(number, Schedule)]

    @cached_property
    def pulls(self) -> dict[int, dict[int, int]]:
        """For each unknown, the numbers that it enters, and whether it hastens their moves."""
        pulls: dict[int, dict[int, int]] = {}
        for position, number in enumerate(self.numbers):
            for unknown, direction in _pulls(number):
                by_number = pulls.setdefault(unknown, {})
                by_number[position] = by_number.get(position, 0) | direction
        return pulls

    def weights(self, point: Point) -> Floats:
        """Each label's value, as [lane, label]. A lifetime or a schedule counts as 1."""
        ones = np.ones((1, point.lanes))
        values = [ones if isinstance(n, Clock | Schedule) else np.atleast_2d(n.at(point)) for n in self.numbers]
        return self.ctmc.weights(values, point.lanes)

    def fastest_exit(self, rate_of: Callable[[Quantity], float]) -> float:
        """No less than the rate at which any state is left, given the greatest value of each rate."""
        sizes = (n.size if isinstance(n, Distribution) else 1 for n in self.numbers)
        most = (rate_of(n) if isinstance(n, Quantity) else 1.0 for n in self.numbers)
        weights = self.ctmc.weights([np.full((size, 1), top) for size, top in zip(sizes, most, strict=True)], 1)
        return float(np.bincount(self.ctmc.edges.sources, weights[0, self.ctmc.edges.labels], 1).max())

    def cases(self, point: Point) -> tuple[Floats, Ints]:
        """The distinct weights, as [case, label], and each lane's case."""
        if not self.pulls:
            return self.weights(Point(point.values[:, :1], point.times[:, :1])), np.zeros(point.lanes, dtype=int)
        firsts, cases = distinct(*point.values[list(self.pulls)])
        return self.weights(Point(point.values[:, firsts], point.times[:, firsts])), cases


def _pulls(number: Number) -> list[tuple[int, int]]:
    if isinstance(number, Schedule):
        return []
    if isinstance(number, Distribution):
        return [(unknown, number.direction(TRUE_STATE, unknown)) for unknown in number.unknowns]
    pulls = [(number, RISES)] if isinstance(number, Quantity) else number.pulls
    return [(at, composed_direction(own, pull)) for part, pull in pulls for at, own in part.directions.items()]


class HistoryDistribution(Distribution):
    """The joint distribution of the watched outputs over all slices. `truths` is [slice, output, outcome].

    An estimate `refines` its small probabilities, unless told that only their absolute error matters. Identical modules
    have shallow copies of one distribution, which share its solution.
    """

    refines = True

    def __init__(self, module: DynamicModule, watched: Sequence[Sequence[int]], stages: Sequence[Stage]) -> None:
        self.size = len(stages[-1].parents)
        self.unknowns, self.schedules = tuple(module.pulls), module.schedules
        self.is_estimate = not module.subgraph.memoryless
        self.truths = truths(module.ctmc, stages)
        self.module, self._watched, self._stages = module, watched, stages
        self._latest = LatestSolution[tuple[Floats, Floats | None]](self.unknowns)
        self._orders: dict[int, np.ndarray] = {}
        self._known_directions: dict[tuple[frozenset[int], int], int] = {}

    def at(self, point: Point) -> Floats:
        return self._solved(point)[0].copy()

    def logarithms(self, point: Point) -> Floats:
        chances, ctmc = self.at(point), self.module.ctmc
        with np.errstate(divide="ignore"):
            logarithms = np.log(np.where(chances >= _LEAST_SOLVED, chances, 0))
        is_plain = not (self.is_estimate or self.schedules) and ctmc.size <= tuning.MOST_STATES_IN_LOGARITHMS
        if not is_plain or (chances >= _LEAST_SOLVED).all():
            return logarithms
        weights, lanes = self.module.weights(point), ((chances < _LEAST_SOLVED) & self.possible(point)).any(axis=0)
        for lane in np.flatnonzero(lanes):
            if (found := log_histories(ctmc, self._stages, weights[lane], point.times[:, lane])) is not None:
                logarithms[:, lane] = found
        return logarithms

    def possible(self, point: Point) -> Bools:
        """As if every rate, chance and period that is not 0 were 1."""
        if self.schedules:
            return super().possible(point)
        weights, cases = self.module.cases(point)
        times = np.cumsum(np.diff(point.times, axis=0, prepend=0) > 0, axis=0).astype(float)
        with limits_of(self.module.name, self.module.place):
            return solve(self.module.ctmc, self._stages, np.sign(weights), cases, times) > 0

    @property
    def driver(self) -> Hashable:
        return self.module, tuple(map(tuple, self._watched))

    def ageing_stages(self, point: Point) -> Stages:
        return super().ageing_stages(point) if self.is_estimate else Stages(self.module.subgraph.most_moves)

    def error(self, point: Point) -> Floats | None:
        return self._solved(point)[1] if self.is_estimate else None

    def direction(self, outcomes: frozenset[int], unknown: int) -> int:
        if self.size > _MOST_OUTCOMES_ORDERED:
            return EITHER
        if (outcomes, unknown) not in self._known_directions:
            self._known_directions[outcomes, unknown] = self._direction(outcomes, unknown)
        return self._known_directions[outcomes, unknown]

    def _direction(self, outcomes: frozenset[int], unknown: int) -> int:
        if unknown not in self._orders:
            self._orders[unknown] = self._may_become(unknown)
        inside = np.isin(np.arange(self.size), list(outcomes))
        order = self._orders[unknown]
        return direction_of(bool(order[~inside][:, inside].any()), bool(order[inside][:, ~inside].any()))

    @cached_property
    def _directions(self) -> Monotonicity:
        return Monotonicity(self.module.subgraph)

    def _may_become(self, unknown: int) -> np.ndarray:
        """[outcome, outcome]: whether the first may turn into the second as `unknown` rises."""
        pulls = [(self._directions.of(number), pull) for number, pull in self.module.pulls[unknown].items()]
        order = np.ones((self.size, self.size), dtype=bool)
        for shown, outputs in zip(self.truths, self._watched, strict=True):
            for output in outputs:
                direction = np.bitwise_or.reduce([composed_direction(pull, own[output]) for own, pull in pulls])
                rises = ~shown[output][:, None] & shown[output]
                order &= (~rises | bool(direction & RISES)) & (~rises.T | bool(direction & FALLS))
        return order

    def _solved(self, point: Point) -> tuple[Floats, Floats | None]:
        """The probabilities, and their errors if they are estimates."""
        with limits_of(self.module.name, self.module.place):
            return self._latest.at(
                point, self._integrated if self.is_estimate else lambda at: (self._transient(at), None)
            )

    def _transient(self, point: Point) -> Floats:
        ctmc = self.module.ctmc
        weights, cases = self.module.cases(point)
        key = (
            tuple(map(tuple, self._watched)),
            *self.schedules,
            weights.tobytes(),
            cases.tobytes(),
            point.times.tobytes(),
        )
        if (known := ctmc.latest.get(key)) is not None:
            return known
        entries = (ctmc.size + len(ctmc.edges.sources)) * len(self._stages[-1].following)
        # The lanes of one case share all their work, unless earlier slices part them.
        _, groups = distinct(cases, *point.times[:-1])
        chunks = groups // max(1, tuning.ENTRIES_AT_ONCE // entries)
        chances = np.empty((self.size, point.lanes))
        for chunk in paced(range(chunks.max() + 1), SOLVING):
            lanes = np.flatnonzero(chunks == chunk)
            first, last = cases[lanes].min(), cases[lanes].max()
            some = weights[first : last + 1]
            chances[:, lanes] = solve(
                ctmc, self._stages, some, cases[lanes] - first, point.times[:, lanes], self.module.calendar
            )
        ctmc.latest.clear()
        ctmc.latest[key] = chances
        return chances

    def _integrated(self, point: Point) -> tuple[Floats, Floats]:
        module = self.module
        lanes, positions = distinct(*point.values[list(self.unknowns)], *point.times)
        point = Point(point.values[:, lanes], point.times[:, lanes])
        vertices = enumerate(module.subgraph.vertices)
        numbers = ((index, module.numbers[vertex.numbers[0]]) for index, vertex in vertices if vertex.numbers)
        clocks = [(index, n, n.size.at(point), n.form.at(point)) for index, n in numbers if isinstance(n, Clock)]
        estimates = np.empty((2, self.size, point.lanes))
        for lane, weights in paced(list(enumerate(module.weights(point))), SOLVING):
            lifetimes = {index: (clock, size[lane], form[lane]) for index, clock, size, form in clocks}
            times, grid = point.times[:, lane], Grid(module.ctmc, weights, lifetimes)
            has_many_moves = module.ctmc.size > tuning.MOST_STATES_BY_LATTICE or module.ctmc.may_cycle
            if has_many_moves and grid.serves(times[-1]):
                estimates[:, :, lane] = grid.histories(self._stages, times)
            else:
                quadrature = Quadrature(module.ctmc, weights, lifetimes)
                estimates[:, :, lane] = quadrature.histories(self._stages, times, self.refines)
        return estimates[0][:, positions], estimates[1][:, positions]


def solve(
    ctmc: Ctmc, stages: Sequence[Stage], weights: Floats, cases: Ints, times: Floats, calendar: Calendar | None = None
) -> Floats:
    """The probability of each history, as [history, lane], for `weights[case, label]` and each lane's case."""
    vectors, starts = ctmc.initial(weights)[:, :, None], np.zeros(len(weights))
    for stage, ends, durations in zip(stages, times, np.diff(times, axis=0, prepend=0), strict=True):
        lanes, positions = distinct(cases, durations)
        jobs = Jobs(cases[lanes], durations[lanes])
        if stage is stages[-1]:
            by_class = advance_through(ctmc, calendar, weights, vectors, starts, jobs, stage.classes)
            vectors = by_class[:, stage.ends, stage.parents]
        else:
            vectors = stage.continued(advance_through(ctmc, calendar, weights, vectors, starts, jobs))
        weights, cases, starts = weights[jobs.cases], positions, ends[lanes]
    return vectors[cases].T


class Transitions:
    """How a module's state at one slice follows from that at the slice before, or at the first from nothing."""

    def __init__(self, module: DynamicModule, time_slice: int) -> None:
        self.module, self.time_slice = module, time_slice
        self._latest = LatestSolution[Floats](module.pulls)

    def rows(self) -> tuple[Distribution, ...]:
        return tuple(StateRow(self, state) for state in range(self.module.ctmc.size if self.time_slice else 1))

    def at(self, point: Point) -> Floats:
        """As [lane, state, earlier state]."""
        return self._latest.at(point, self._solved)

    def _solved(self, point: Point) -> Floats:
        ctmc = self.module.ctmc
        weights, cases = self.module.cases(point)
        starts = point.times[self.time_slice - 1] if self.time_slice else np.zeros(point.lanes)
        if calendar := self.module.calendar:  # Then it matters when a period starts, and not only how long it is.
            weights, cases = weights[cases], np.arange(point.lanes)
        each_state = np.broadcast_to(np.eye(ctmc.size), (len(weights), ctmc.size, ctmc.size))
        vectors = each_state if self.time_slice else ctmc.initial(weights)[:, :, None]
        jobs = Jobs(cases, point.times[self.time_slice] - starts)
        with limits_of(self.module.name, self.module.place):
            return advance_through(ctmc, calendar, weights, vectors, starts, jobs)


class StateRow(Distribution):
    """The distribution of a module's state, given that it was in `state` at the slice before."""

    def __init__(self, transitions: Transitions, state: int) -> None:
        self.size = transitions.module.ctmc.size
        self.unknowns, self.schedules = tuple(transitions.module.pulls), transitions.module.schedules
        self.transitions, self._state = transitions, state

    def at(self, point: Point) -> Floats:
        return self.transitions.at(point)[:, :, self._state].T.copy()
