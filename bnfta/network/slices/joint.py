"""How the sliced parts of a model enter a network: each as one variable, the joint state of what is read of it."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import product

import numpy as np

from bnfta import tuning
from bnfta.arrays import Floats, distinct
from bnfta.context import Step
from bnfta.distributions.base import EITHER, Distribution, LatestSolution, Point, composed_direction
from bnfta.distributions.rows import Simplex, certain
from bnfta.errors import listed
from bnfta.graphs import postorder
from bnfta.logic.graph import root
from bnfta.logic.lowering import Lowering
from bnfta.markov.module import StateRow
from bnfta.network.slices.monotonicity import StateOrder, slope_of
from bnfta.network.slices.stages import joint_states
from bnfta.network.slices.two_slices import JointTooLargeError, TimedReading, TwoSlices
from bnfta.network.unrolling import Supplied, Unrolling

Read = tuple[int, str]
"""A slice of the question, and an element."""


class JointState(Distribution):
    """The states of `read`, the last varying fastest, given the `known` readings."""

    def __init__(self, slices: TwoSlices, read: Sequence[Read], known: Sequence[TimedReading]) -> None:
        self._slices, self._read, self._known = slices, read, known
        self.sizes = [len(slices.model.structure.states(name)) for _, name in read]
        self.size = math.prod(self.sizes)
        self._last = tuple(name for time_slice, name in read if time_slice == read[-1][0])
        self._earlier = read[: -len(self._last)]
        earlier = math.prod(self.sizes[: len(self._earlier)])
        if self.size > tuning.MOST_JOINT_OUTCOMES or earlier > tuning.MOST_EARLIER_OUTCOMES:
            names = listed(dict.fromkeys(name for _, name in read))
            raise JointTooLargeError(
                f"the rest of the model reads the joint state of {names} at {len({at for at, _ in read}):,} time(s), "
                f"which is past the limit of {tuning.MOST_JOINT_OUTCOMES:,} values, or {tuning.MOST_EARLIER_OUTCOMES} "
                "before the last time"
            )
        self._rows = rows_of(slices)
        self.unknowns = tuple(dict.fromkeys(unknown for row in self._rows for unknown in row.unknowns))
        self.is_timed = slices.remembers or not all(row.is_timeless for row in self._rows)
        self._latest = LatestSolution[Floats](self.unknowns)

    @property
    def simplices(self) -> Sequence[Distribution]:
        return [
            row for row in self._rows if isinstance(row, Simplex) and row.unknowns and not self._order.is_slack(row)
        ]

    def at(self, point: Point) -> Floats:
        return self._latest.at(point, self._by_earlier_times).copy()

    def _by_earlier_times(self, point: Point) -> Floats:
        chances = np.empty((self.size, point.lanes))
        groups = distinct(np.zeros(point.lanes), *point.times[[at for at, _ in self._earlier]])[1]
        for lanes in (groups == group for group in range(groups.max() + 1)):
            chances[:, lanes] = self._solved(Point(point.values[:, lanes], point.times[:, lanes]))
        return chances

    def direction(self, outcomes: frozenset[int], unknown: int) -> int:
        if self._known:
            return EITHER
        holds, direction = np.isin(np.arange(self.size), list(outcomes)).reshape(self.sizes), 0
        for axis, (_, name) in enumerate(self._read):
            direction |= composed_direction(self._order.of_element(name).get(unknown, 0), slope_of(holds, axis))
        return direction

    @cached_property
    def _order(self) -> StateOrder:
        return StateOrder(self._slices)

    def _solved(self, point: Point) -> Floats:
        """For lanes that differ only in their values and their last time. Each earlier outcome is taken as seen."""
        firsts, cases = distinct(np.zeros(point.lanes), *point.values[list(self.unknowns)])
        logarithms, reports = [], []
        for states in product(*map(range, self.sizes[: len(self._earlier)])):
            seen = [
                TimedReading(name, point.times[at, 0], tuple(certain(state, size).probabilities))
                for (at, name), state, size in zip(self._earlier, states, self.sizes, strict=False)
            ]
            recursion, places = self._slices.recursion(
                [*self._known, *seen], [self._last], point.times[self._read[-1][0]]
            )
            found = recursion.at(point.values[:, firsts])
            logarithms.append(found.log_evidence[cases])
            reports.append(np.nan_to_num(found.reports[self._last][places[self._last], :, cases].T))
        with np.errstate(invalid="ignore"):
            shares = np.exp(logarithms - np.logaddexp.reduce(logarithms, axis=0))
        return np.asarray((shares[:, None] * reports).reshape(self.size, -1))


def rows_of(slices: TwoSlices) -> list[Distribution]:
    """The rows of both slices, and the table rows inside their dynamic modules."""
    rows = slices.network.varying(range(0, 2 * len(slices.network.vertices), 2))
    modules = dict.fromkeys(row.transitions.module for row in rows if isinstance(row, StateRow))
    return list(dict.fromkeys([*rows, *(x for module in modules for x in module.numbers if isinstance(x, Simplex))]))


def supply(
    unrolling: Unrolling,
    lowering: Lowering,
    parts: Mapping[str, str],
    asked: Sequence[Sequence[int]],
    forcing: Mapping[str, bool],
    known: Sequence[TimedReading],
) -> None:
    """Add a root to the network for each of the sliced `parts` that `asked`, the literals for each slice, read."""
    by_part: dict[str, list[Read]] = {}
    for time_slice, literals in enumerate(asked):
        for number in postorder([literal >> 1 for literal in literals], unrolling.graph.children):
            if (name := lowering.names.get(2 * number, "")) in parts:
                by_part.setdefault(parts[name], []).append((time_slice, name))
    for part, read in by_part.items():
        readings = [reading for reading in known if parts[reading.name] == part]
        names = list(dict.fromkeys([*(name for _, name in read), *(reading.name for reading in readings)]))
        slices = TwoSlices(lowering.model, lowering.values, names, forcing)
        joint = JointState(slices, read, readings)
        variable = unrolling.network.add(root(joint))
        for (time_slice, name), states in zip(read, joint_states(joint.sizes, np.arange(joint.size)), strict=True):
            unrolling.supplied.setdefault(lowering.element(name) >> 1, {})[time_slice] = Supplied(
                variable, states.tolist()
            )
        unrolling.ages |= joint.is_timed
        unrolling.warnings += slices.warnings
        unrolling.steps.append(Step("time slices", part, "forward recursion", f"{joint.size:,} outcomes are read"))
