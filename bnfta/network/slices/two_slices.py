"""A model as two slices, the first and any later one, and from those a recursion over any number of them."""

import math
from collections.abc import Hashable, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.arrays import Floats, Ints
from bnfta.distributions.values import Values
from bnfta.errors import LimitError, TooLargeError, listed
from bnfta.graphs import postorder
from bnfta.logic.graph import Graph, Kind, Vertex
from bnfta.logic.loops import unfolded
from bnfta.logic.lowering import Lowering
from bnfta.markov.assembly import Assembler
from bnfta.markov.module import HistoryDistribution, StateRow
from bnfta.markov.partition import Partition
from bnfta.markov.view import StateView
from bnfta.model.elements import is_redrawn
from bnfta.model.model import Model
from bnfta.model.slicing import reach, require_unordered
from bnfta.network.plan import Plan
from bnfta.network.slices.recursion import Readings, Recursion
from bnfta.network.slices.stages import FrontierTooLargeError, Passage, Readout, passage
from bnfta.network.unrolling import Unrolling

Names = tuple[str, ...]


class MomentKind(IntEnum):
    """What a moment is: the first, the start of a later slice, one inside a slice, or none at all."""

    FIRST, START, INSIDE, END = range(4)


class TimedReading(NamedTuple):
    """At `time`, the states of the element `name` had these likelihoods."""

    name: str
    time: float
    likelihoods: tuple[float, ...]


class JointTooLargeError(TooLargeError):
    """What must be carried from slice to slice is too much."""


class TwoSlices:
    """`network` has the elements `names` in two slices, and `states[slice][name]` a statement for each state.

    `later` are the vertices of the second slice. They read some of the first, each of which either never changes or has
    a vertex in `following`. Inside a slice, those in `held` keep the state of their counterpart in the first.
    With `keeps_all`, the elements that never change are carried along too, so that any moment can read them.
    """

    def __init__(
        self,
        model: Model,
        values: Values,
        names: Sequence[str],
        forced: Mapping[str, bool] | None = None,
        most: int = tuning.MOST_JOINT_SLICE_STATES,
        keeps_all: bool = False,
    ) -> None:
        require_unordered(model)
        self.model, self._most, self._keeps_all = model, most, keeps_all
        lowering = Lowering(model, values)
        statements = {name: lowering.states_of(lowering.element(name)) for name in names}
        unrolled = _Unrolled(lowering, [x for own in statements.values() for x in own], forced or {})
        self.network, self.warnings = unrolled.network, unrolled.warnings
        self.later, self.following, self.held = unrolled.later, unrolled.following, unrolled.held
        self.states = [
            {name: tuple(unrolled.literal(x, at) for x in own) for name, own in statements.items()} for at in (0, 1)
        ]
        self.remembers = bool(lowering.earlier)
        self._names = reach(model, names)
        self._passages: dict[Hashable, Passage] = {}
        self._carried: dict[Hashable, list[int]] = {}

    def recursion(
        self,
        readings: Sequence[TimedReading],
        asked: Sequence[Names],
        times: Floats,
        *,
        apart: bool = False,
        ending: MomentKind = MomentKind.END,
    ) -> tuple[Recursion, dict[Names, Ints]]:
        """It reports each group in `asked` at `times`. With it comes each time's place in each group's report."""
        moments, moment_kinds, places = self.moments(np.concatenate([times, [reading.time for reading in readings]]))
        distinct, columns = np.unique(places[: len(times)], return_inverse=True)
        reports = {names: np.zeros(1, int) if self._is_settled(names) else distinct for names in asked}
        seen = self.grouped(readings, places[len(times) :])
        pairs, kinds = np.unique(4 * moment_kinds + np.append(moment_kinds[1:], ending), return_inverse=True)
        passages = [
            self.passage(MomentKind(pair // 4), MomentKind(pair % 4), (*seen,), (*asked,)) for pair in pairs.tolist()
        ]
        periods = np.array([np.append(moments[0], moments[:-1]), moments])
        recursion = Recursion(passages, kinds, periods, seen, reports, apart=apart)
        return recursion, {names: 0 * columns if self._is_settled(names) else columns for names in asked}

    def moments(self, times: Floats) -> tuple[Floats, Ints, Ints]:
        """The times at which something happens, the kind of each, and where each of `times` is among them."""
        step = self.model.step
        starts = times
        if step is not None:
            times, numbers = in_slices(times, step)
            if self.remembers and numbers.max() > tuning.MOST_SLICES:
                limit = f"the limit is {tuning.MOST_SLICES:,}; use a longer `step`"
                raise LimitError(f"the time {times.max():g} lies in slice {numbers.max():,.0f}, and {limit}")
            starts = step * (np.arange(numbers.max() + 1) if self.remembers else numbers)
        moments = np.unique(np.concatenate([starts, times]))
        moment_kinds = np.full(len(moments), int(MomentKind.INSIDE))
        moment_kinds[np.searchsorted(moments, starts)] = MomentKind.START
        moment_kinds[0] = MomentKind.FIRST
        return moments, moment_kinds, np.searchsorted(moments, times)

    def grouped(self, readings: Sequence[TimedReading], moments: Ints) -> dict[str, Readings]:
        found: dict[str, tuple[list[int], list[int], dict[tuple[float, ...], int]]] = {}
        for (name, _, likelihoods), moment in zip(readings, moments.tolist(), strict=True):
            when, rows, distinct = found.get(name) or found.setdefault(name, ([], [], {}))
            when.append(moment)
            rows.append(distinct.setdefault(likelihoods, len(distinct)))
        return {
            name: Readings(
                np.zeros(len(when), int) if self._is_settled((name,)) else np.array(when),
                np.array(rows),
                np.array([*distinct]),
            )
            for name, (when, rows, distinct) in found.items()
        }

    def passage(self, moment_kind: MomentKind, then: MomentKind, seen: Names, asked: Sequence[Names]) -> Passage:
        if (key := (moment_kind, then, seen, *asked)) not in self._passages:
            states, is_first = self.states[moment_kind != MomentKind.FIRST], moment_kind == MomentKind.FIRST
            groups = [*((name, (name,), True) for name in seen), *((names, names, False) for names in asked)]
            readouts = [
                Readout(label, tuple(states[name] for name in names), observed)
                for label, names, observed in groups
                if is_first or not self._is_settled(names)
            ]
            outgoing = [at if is_first else self.following.get(at, at) for at in self.carried(then, asked)]
            held = self.held if moment_kind == MomentKind.INSIDE else {}
            try:
                self._passages[key] = passage(
                    self.network, self.carried(moment_kind, asked), outgoing, readouts, self._most, held
                )
            except FrontierTooLargeError as error:
                raise self._too_large(error.args[0]) from None
        return self._passages[key]

    def carried(self, moment_kind: MomentKind, asked: Sequence[Names] = ()) -> list[int]:
        """The variables that a moment needs from the one before, by their numbers in the first slice."""
        if moment_kind in (MomentKind.FIRST, MomentKind.END):
            return []
        if (key := (moment_kind, *asked)) not in self._carried:
            graph, held = self.network, self.held if moment_kind == MomentKind.INSIDE else {}

            def needs(number: int) -> list[int]:
                if number in self.later:
                    return [held[number]] if number in held else graph.children(number)
                if graph.vertices[number].kind is Kind.AMONG:
                    return graph.children(number)
                return [self.following[number]] if number in self.following else []

            groups = [names for names in (*((name,) for name in self.states[1]), *asked) if not self._is_settled(names)]
            roots = [literal >> 1 for names in groups for name in names for literal in self.states[1][name]]
            roots += [self.following.get(at, at) for at in (self.carried(MomentKind.START, asked) if held else ())]
            earlier = (number for number in postorder(roots, needs) if number not in self.later)
            variables = sorted(number for number in earlier if graph.vertices[number].kind is not Kind.AMONG)
            self._carried[key] = self._fewest(variables)
        return self._carried[key]

    def _fewest(self, variables: list[int]) -> list[int]:
        """These, or with their inputs in place of the gates that never change, if that makes fewer joint states."""
        graph = self.network

        def is_recomputed(number: int) -> bool:
            return number not in self.following and graph.vertices[number].kind is not Kind.CPT

        below = postorder(variables, lambda number: graph.children(number) if is_recomputed(number) else ())
        inputs = sorted(number for number in below if not is_recomputed(number))
        return min(variables, inputs, key=lambda some: math.prod(graph.size(2 * number) for number in some))

    def _is_settled(self, names: Names) -> bool:
        """Whether they never change, and so can be read in the first moment and then forgotten."""
        return not self._keeps_all and all(self.states[0][name] == self.states[1][name] for name in names)

    def _too_large(self, size: int) -> JointTooLargeError:
        owners = [self.network.vertices[number].name for number in self.carried(MomentKind.START)]
        names = list(dict.fromkeys(filter(None, owners))) or self._names
        return JointTooLargeError(
            f"the joint state of {listed(names)} has at least {size:,} values in a time slice, and the limit is "
            f"{self._most:,}",
            self.model.structure.elements[names[0]].place,
        )


def in_slices(times: Floats, step: float) -> tuple[Floats, Floats]:
    """`times`, those that miss the start of a slice by rounding alone put on it, and the number of each one's slice."""
    nearest = np.round(times / step)
    is_start = np.isclose(times, nearest * step, rtol=1e-11, atol=0)
    return np.where(is_start, nearest * step, times), np.where(is_start, nearest, np.floor(times / step))


class _Unrolled(Unrolling):
    """One slice after the other, since the second reads the first."""

    def __init__(self, lowering: Lowering, literals: Sequence[int], forced: Mapping[str, bool]) -> None:
        self._lowering, model = lowering, lowering.model
        self._initials, self._earlier = dict(lowering.initials), lowering.earlier
        roots = [*literals, *self._earlier.values()]
        graph, plan = self._static(roots, forced)
        if model.structure.loops or model.dependencies:
            graph = unfolded(graph, roots)[0]
        super().__init__(graph, lowering.values, 2, plan)
        self.later: set[int] = set()
        self.following: dict[int, int] = {}
        self.held: dict[int, int] = {}
        self._add_module_states()
        order = postorder([literal >> 1 for literal in roots], graph.children)
        for number in order:
            vertex = graph.vertices[number]
            if 2 * number in self._earlier or _is_fresh(vertex) or self._depends_on_time(vertex):
                self.timed.add(number)
            self.placed[0][number] = self._added(number, self._initials.get(2 * number, vertex), 0)
        self._add_second_slice(order)

    def _static(self, roots: Sequence[int], forced: Mapping[str, bool]) -> tuple[Graph, Plan | None]:
        lowering = self._lowering
        constants = lowering.forced({name: forced[name] for name in lowering.names.values() if name in forced})
        self._initials = {literal: vertex for literal, vertex in self._initials.items() if literal not in constants}
        # A repair that outlasts a slice takes a module to remember it.
        repaired = [at for at in lowering.names if lowering.graph[at].is_tested and at not in constants]
        repaired = [at for at in repaired if getattr(lowering.graph[at].owner, "repair_time", None)]
        if not (lowering.model.is_dynamic or repaired):
            return lowering.graph.forced(constants), None
        view, variables = StateView(lowering, constants), [literal & ~1 for literal in roots]
        partition = Partition(view, variables, lift=True, inside=repaired)
        plan = Plan(partition, [roots, roots], regroup=False)
        plan.add_modules(Assembler(lowering.model, True), explicit=True)
        return plan.graph, plan

    def _add_module_states(self) -> None:
        for number, vertex in enumerate(self.network.vertices):
            row = vertex.setting.rows[0] if vertex.kind is Kind.CPT else None
            if isinstance(row, HistoryDistribution):
                raise JointTooLargeError(
                    "a Weibull or log-normal lifetime under a dynamic gate has no finite state to carry from one time "
                    "slice to the next"
                )
            if isinstance(row, StateRow) and vertex.inputs:
                self.later.add(number)
                self.following[vertex.inputs[0] >> 1] = number

    def _add_second_slice(self, order: Sequence[int]) -> None:
        first, second = self.placed
        changing = [source >> 1 for source in self._earlier.values() if source >> 1 in self.timed]
        # What changes inside a slice is remembered as it was at the start.
        copies = {at: self._copy(first[at]) for at in changing if not _is_fresh(self.graph.vertices[at])}
        count, hidden = len(self.network.vertices), dict(self._hidden)
        for number in order:
            vertex = self.graph.vertices[number]
            if source := self._earlier.get(2 * number):
                second[number] = copies.get(source >> 1, first[source >> 1])
            elif number not in self.timed:
                second[number] = first[number]
            else:
                second[number] = self._added(number, vertex, 1)
                self.following[first[number] >> 1] = second[number] >> 1
                if _is_fresh(vertex):
                    self.held[second[number] >> 1] = first[number] >> 1
        self.following |= {literal >> 1: self._hidden[key] >> 1 for key, literal in hidden.items()}
        for number, copy in copies.items():
            self.following[copy >> 1] = self._copy(second[number]) >> 1
            self.held[self.following[copy >> 1]] = copy >> 1
        self.later.update(range(count, len(self.network.vertices)))

    def _copy(self, variable: int) -> int:
        return self.network.function(self.network.size(variable), (variable,), lambda state: state)

    def _added(self, number: int, vertex: Vertex, time_slice: int) -> int:
        if not _is_fresh(vertex):
            return super()._added(number, vertex, time_slice)
        return self.network.add(vertex._replace(inputs=tuple(self.literal(x, time_slice) for x in vertex.inputs)))


def _is_fresh(vertex: Vertex) -> bool:
    return vertex.kind is Kind.CPT and is_redrawn(vertex.owner)
