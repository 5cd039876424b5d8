"""Copies a static logic graph without loops into a network, once for each time slice in which it may differ."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

from bnfta import tuning
from bnfta.distributions.lifetimes import Repairable, ageing
from bnfta.distributions.proof_tests import Exposure, FoundAfter, Tested, Unfound, exposures
from bnfta.distributions.rows import Fixed, certain
from bnfta.distributions.values import Values
from bnfta.errors import InputError
from bnfta.graphs import postorder
from bnfta.logic.graph import Cpt, Graph, Kind, Vertex, constant, root
from bnfta.model.elements import Chain, Event, Node, describe
from bnfta.network.network import Network
from bnfta.network.plan import Plan


class Supplied(NamedTuple):
    """An opaque element at one slice, as a function of a joint `variable`: `states` has its state in each of that's."""

    variable: int
    states: Sequence[int]


class Unrolling:
    """`placed[slice]` has the network's literal for each vertex number. `timed` are those that change with time.

    `supplied` has the opaque vertices, by number and slice. The network `ages` if it depends on what the times are.
    """

    def __init__(self, graph: Graph, values: Values, slices: int, plan: Plan | None) -> None:
        self.graph, self._values, self._plan = graph, values, plan
        self.network = plan.network if plan else Network(values.unknowns)
        self.warnings, self.steps = ([*plan.warnings], [*plan.steps]) if plan else ([], [])
        self.placed: list[dict[int, int]] = [{} for _ in range(slices)]
        self.supplied: dict[int, dict[int, Supplied]] = {}
        self.timed: set[int] = set()
        self.ages = False
        self._hidden: dict[tuple[int, Exposure], int] = {}
        self._lasting: dict[tuple[int, Exposure], list[tuple[int, int]]] = {}
        self._draws: dict[int, list[int]] = {}

    @property
    def forcible(self) -> set[int]:
        """The numbers of the vertices that one variable of the network stands for, so that it can force them."""
        inside = {literal >> 1 for literal in self._plan.inside if not literal & 1} if self._plan else set()
        return self.placed[0].keys() - inside - self.supplied.keys() - (self.timed if len(self.placed) > 1 else set())

    def add(self, literals: Iterable[int]) -> None:
        for number in postorder([literal >> 1 for literal in literals], self.graph.children):
            vertex = self.graph.vertices[number]
            if is_timed := number in self.supplied or self._depends_on_time(vertex):
                self.timed.add(number)
                self.ages |= not vertex.inputs and number not in self.supplied
                self.ages |= vertex.owner is not None and self._values.is_timed(vertex.owner)
            for time_slice, placed in enumerate(self.placed):
                if not is_timed and time_slice:
                    placed[number] = self.placed[0][number]
                else:
                    given = self._from_joint(number, vertex, time_slice) if self.supplied else None
                    placed[number] = given or self._added(number, vertex, time_slice)

    def _from_joint(self, number: int, vertex: Vertex, time_slice: int) -> int | None:
        """The literal of an opaque vertex that is read at this slice, or of a statement about one."""
        is_statement = vertex.kind is Kind.AMONG
        supplied = self.supplied.get(vertex.inputs[0] >> 1 if is_statement else number, {}).get(time_slice)
        if supplied is None:
            return None
        if isinstance(vertex.owner, Node | Chain):
            return self.network.function(vertex.setting.size, (supplied.variable,), supplied.states.__getitem__)
        true = vertex.setting if is_statement else {1}
        outcomes = [outcome for outcome, state in enumerate(supplied.states) if state in true]
        return self.network.any_of([self.network.among(supplied.variable, outcomes)], vertex.owner)

    def literal(self, literal: int, time_slice: int) -> int:
        return self.placed[time_slice][literal >> 1] ^ (literal & 1)

    def _depends_on_time(self, vertex: Vertex) -> bool:
        owner = vertex.owner
        if self._plan and vertex.kind is Kind.OUTPUT:
            return self._plan.is_timed(vertex)
        if vertex.kind is Kind.EVENT and not vertex.setting.outcomes:
            return isinstance(owner, Event) and owner.house is None
        if self._values.timed and owner and vertex.kind in (Kind.EVENT, Kind.CPT) and self._values.is_timed(owner):
            if len(self.placed) > 1:
                raise InputError(
                    f"the probability of {describe(owner)} is an expression of the time, which does not say how its "
                    "states at two times are related; observe and ask at one time, or give it a rate",
                    owner.place,
                )
            return True
        return bool(self.timed) and any(literal >> 1 in self.timed for literal in vertex.inputs)

    def _added(self, number: int, vertex: Vertex, time_slice: int) -> int:
        if vertex.kind is Kind.EVENT:
            if vertex.setting.outcomes:
                return self.network.add(root(vertex.numbers[0], vertex.owner))
            assert isinstance(vertex.owner, Event)
            return self._event(number, vertex.owner, time_slice)
        if self._plan and vertex.kind is Kind.OUTPUT:
            return self._plan.add_output(vertex, time_slice)
        placed = self.placed[time_slice]
        inputs = tuple([placed[literal >> 1] ^ (literal & 1) for literal in vertex.inputs])
        if vertex.kind is Kind.CPT and len(self.placed) > 1 and number in self.timed and _is_random(vertex.setting):
            return self._drawn_once(number, vertex.setting, inputs)
        return self.network.add(Vertex(vertex.kind, inputs, vertex.setting, vertex.owner))

    def _event(self, number: int, event: Event, time_slice: int) -> int:
        network, values = self.network, self._values
        if event.house is not None:
            return network.add(constant(event.house, event))
        if event.test_interval is not None:
            return self._tested(number, event, time_slice)
        before = (self.placed[time_slice - 1][number],) if time_slice else ()
        if event.repair_rate is not None:
            rates = values.of(event, "rate"), values.of(event, "repair_rate")
            rows = tuple(Repairable(time_slice, *rates, was_failed) for was_failed in (False, True)[: 1 + len(before)])
            return network.add(Vertex(Kind.CPT, before, Cpt(2, rows), event))
        fails = network.add(root(ageing(event, values, time_slice), event))
        return network.any_of([*before, fails], event) if before else fails

    def _tested(self, number: int, event: Event, time_slice: int) -> int:
        network, parts = self.network, exposures(event, self._values)
        if len(self.placed) == 1:
            return network.add(root(Tested(event, self._values, 0, parts), event))
        for part in parts:
            if part.schedule and part.schedule.delay and len(self.placed) <= tuning.MOST_REPAIR_SLICES:
                self._hidden[number, part] = self._awaiting_repair(number, event, time_slice, part)
                continue
            ways = [network.add(root(Tested(event, self._values, time_slice, [part])))]
            if time_slice:
                unfound = network.add(root(Unfound(event, time_slice, part)))
                ways.append(network.all_of([self._hidden[number, part], unfound]))
            self._hidden[number, part] = network.any_of(ways)
        return network.any_of([self._hidden[number, part] for part in parts], event)

    def _awaiting_repair(self, number: int, event: Event, time_slice: int, part: Exposure) -> int:
        count, lasting = len(self.placed), self._lasting.setdefault((number, part), [])
        for last in range(time_slice, count):
            failure = FoundAfter(event, self._values, time_slice, part, last, count)
            lasting.append((last, self.network.add(root(failure))))
        return self.network.any_of([literal for last, literal in lasting if last >= time_slice])

    def _drawn_once(self, number: int, table: Cpt, parents: tuple[int, ...]) -> int:
        """A node as a function of its parents and of one variable for each row, which all the slices share."""
        network, size = self.network, table.size
        if number not in self._draws:
            self._draws[number] = [network.add(root(row)) for row in table.rows]
        states = [[network.among(parent, {state}) for state in range(network.size(parent))] for parent in parents]
        value = network.add(root(certain(0, size)))
        for given, drawn in zip(product(*states), self._draws[number], strict=True):
            value = network.function(size, (value, network.all_of(given), drawn), lambda v, used, d: d if used else v)
        return value


def _is_random(table: Cpt) -> bool:
    return not all(isinstance(row, Fixed) and sum(map(bool, row.probabilities)) == 1 for row in table.rows)
