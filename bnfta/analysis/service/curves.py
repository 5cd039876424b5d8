"""An element's probability and its frequency of failure, as functions of the unknowns and of time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bnfta.arrays import Floats
from bnfta.bounds.monotonicity import directions_of
from bnfta.context import Context
from bnfta.distributions.base import EITHER, FALLS, RISES, Distribution, Point
from bnfta.distributions.lifetimes import Ageing, ExponentialAgeing, Repairable
from bnfta.distributions.proof_tests import Tested, Unfound
from bnfta.distributions.quantity import Quantity
from bnfta.distributions.rows import Chance, Fixed
from bnfta.inference.compiled import Weights
from bnfta.inference.engine import Engine
from bnfta.logic.graph import Kind, root
from bnfta.markov.module import HistoryDistribution
from bnfta.network.network import Network

# The step of a rate at time 0. Its square underflows, so that what needs two failures has a rate of exactly 0.
_FIRST_STEP = 1e-170
# A step as a share of the time, where lifetimes age, and where a module with such lifetimes is integrated too.
_AGEING_STEP, _ROUGH_STEP = 1e-7, 1e-4
# This much after a test, it is surely over.
_PAST_A_TEST = 1e-10


class InputValues(NamedTuple):
    """The values of the unknowns for each distribution, and for each repair. The two differ only in an enclosure."""

    failing: Callable[[Distribution], Floats]
    mending: Callable[[Distribution], Floats]


def plainly(values: Floats) -> InputValues:
    return InputValues(lambda _: values, lambda _: values)


def is_memoryless(row: Distribution) -> bool:
    """Whether it is made of constant rates alone, between tests."""
    if isinstance(row, Tested):
        return isinstance(row.lifetime, ExponentialAgeing)
    if isinstance(row, HistoryDistribution):
        return not row.is_estimate
    return isinstance(row, ExponentialAgeing | Repairable | Unfound) or row.is_timeless


def is_rough(row: Distribution) -> bool:
    return isinstance(row, HistoryDistribution) and row.is_estimate


class Curve(ABC):
    """A quantity that follows from the probability that all of `given` hold in `network`."""

    method: str
    is_rate = True

    def __init__(self, network: Network, given: Sequence[int]) -> None:
        self.network, self.given, self.rows = network, given, network.varying(given)
        self.cost = len(self.rows) + 1

    @abstractmethod
    def at(self, inputs: InputValues, times: Floats) -> Floats:
        """The value in each lane."""

    def slices(self, times: Floats) -> Floats:
        """The times of the network's slices, as [slice, lane]."""
        return times[None]

    @property
    def is_closed_form(self) -> bool:
        """Whether `at` makes no approximation."""
        return not any(map(is_rough, self.rows))

    @cached_property
    def directions(self) -> Mapping[int, int]:
        return directions_of(self.network, self.given)

    @cached_property
    def leaves(self) -> dict[Distribution, tuple[int, int]]:
        """For each two-way distribution with no parents, its literal and how `given` moves with its outcome 1."""
        proxy, literals = self.network.copy(), {}
        first = len(self.network.unknowns)
        for number in self.network.ancestors(self.given):
            vertex = self.network.vertices[number]
            if vertex.is_root and vertex.setting.size == 2 and not isinstance(row := vertex.setting.rows[0], Fixed):
                literals[row] = 2 * number
                proxy[2 * number] = root(Chance(Quantity(None, first + number, {first + number: RISES})))
        directions = directions_of(proxy, self.given)
        return {row: (literal, directions.get(first + literal // 2, 0)) for row, literal in literals.items()}

    def _weights(self, inputs: InputValues, times: Floats) -> Weights:
        slices = self.slices(times)

        def of(row: Distribution) -> Floats:
            is_repair = isinstance(row, Repairable) and row.was_failed
            return row.at(Point((inputs.mending if is_repair else inputs.failing)(row), slices))

        return Weights(len(times), of)


class Unavailability(Curve):
    method, is_rate = "the probability of being failed", False

    def __init__(self, engine: Engine, given: Sequence[int], context: Context) -> None:
        super().__init__(engine.network, given)
        self._compiled = engine.compile(given, [], context)
        self.cost += self._compiled.cost

    def at(self, inputs: InputValues, times: Floats) -> Floats:
        return self._compiled.total(self._weights(inputs, times))


class Crossing(Unavailability):
    """The chance of working at one slice and being failed at the next, over the time between them.

    With constant rates the step is the least that floating point has, and since nothing is subtracted, the quotient is
    the limit to as many digits as the rates times the step are small.
    """

    method, is_rate = "the chance of becoming failed within an instant", True

    @property
    def is_closed_form(self) -> bool:
        return all(map(is_memoryless, self.rows))

    def slices(self, times: Floats) -> Floats:
        share = _ROUGH_STEP if any(map(is_rough, self.rows)) else _AGEING_STEP
        before = np.nextafter(times, 0) if self.is_closed_form else times * (1 - share)
        return np.array([before, np.maximum(times, _FIRST_STEP)])

    def at(self, inputs: InputValues, times: Floats) -> Floats:
        before, after = self.slices(times)
        return np.asarray(super().at(inputs, times) / (after - before))


class FailureByTest(Unavailability):
    """The chance of becoming failed by a proof test, which takes a negation."""

    def slices(self, times: Floats) -> Floats:
        return np.array([times, times * (1 + _PAST_A_TEST)])


class Flow(Curve):
    """Each event's rate of changing state, times the chance that this decides the element (Birnbaum 1969).

    It needs independent events, each of which pulls the element one way only.
    """

    method = "each event's flow times its Birnbaum importance"

    def __init__(self, network: Network, given: Sequence[int]) -> None:
        super().__init__(network, given)
        self._moving = [row for row in self.rows if not row.is_timeless]

    @property
    def changes(self) -> bool:
        return bool(self._moving)

    @property
    def applies(self) -> bool:
        tables = (self.network.vertices[number] for number in self.network.ancestors(self.given))
        is_logic = not any(vertex.kind is Kind.CPT and vertex.inputs for vertex in tables)
        events = all(isinstance(row, Ageing | Tested | Repairable) for row in self._moving)
        return is_logic and events and all(self.leaves[row][1] != EITHER for row in self._moving)

    def compile(self, context: Context) -> None:
        if not self._moving:
            return
        wanted = [self.leaves[row][0] for row in self._moving]
        self._compiled = Engine(self.network, "bdd").compile(self.given, wanted, context, forcible=True)
        self.cost += 4 * self._compiled.cost

    @cached_property
    def directions(self) -> Mapping[int, int]:
        """A higher rate leaves less that can still fail, so none is known."""
        return {unknown: EITHER for row in self.rows for unknown in row.unknowns}

    def at(self, inputs: InputValues, times: Floats) -> Floats:
        total = np.zeros(len(times))
        if not self._moving:
            return total
        effects = self._compiled.effects(self._weights(inputs, times))
        for row, swing in zip(self._moving, np.abs(effects.gain + effects.excess), strict=True):
            point = Point(inputs.failing(row), times[None])
            if self.leaves[row][1] != FALLS:
                assert isinstance(row, Ageing | Tested | Repairable)
                total += np.where(swing > 0, row.density(point), 0) * swing
            elif isinstance(row, Repairable):
                failed = row.at(point)[1]
                total += swing * failed * row.repair_rate.at(Point(inputs.mending(row), times[None]))
        return total
