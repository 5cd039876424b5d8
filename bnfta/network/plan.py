"""Recasts a dynamic graph, for one question, as static logic over the outputs of dynamic modules."""

from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from time import monotonic as clock
from typing import NamedTuple

import numpy as np

from bnfta.arrays import Bools
from bnfta.context import Step
from bnfta.errors import LimitError
from bnfta.graphs import connected, postorder
from bnfta.logic.graph import LEAVES, Kind, Vertex, at_least, constant
from bnfta.logic.lowering import draw
from bnfta.markov.assembly import Assembler
from bnfta.markov.histories import Watched
from bnfta.markov.module import DynamicModule
from bnfta.markov.partition import Partition
from bnfta.markov.pivots import PivotPart
from bnfta.network.encoding import Histories, Shown, add_history, add_pivots, add_states
from bnfta.network.network import Network


class _Placed(NamedTuple):
    """A module, with the literals of its outputs and of all its vertices, and the pivots that it holds or needs."""

    module: DynamicModule
    watched: Watched
    outputs: list[int]
    literals: list[int]
    pivots: tuple[int, ...]


class Plan:
    """In `graph`, what a module holds is an `OUTPUT`, and a dependent outside them is the OR of itself and its causes.

    `network` has the modules' own variables. The literals `inside` are in a module, or read by one.
    """

    def __init__(self, partition: Partition, asked: Sequence[Sequence[int]], regroup: bool) -> None:
        self._partition, self._view, self._regroups = partition, partition.view, regroup
        self._lowering = self._view.lowering
        self.graph = self._lowering.graph.forced(self._view.forced)
        self.network = Network(self._lowering.values.unknowns)
        self.pivots = partition.pivots
        self.inside = set(partition.modules)
        self.warnings: dict[str, None] = {}
        self.steps: list[Step] = []
        self._timed: set[int] = set()
        self._shown: dict[tuple[int, int], tuple[int, Bools]] = {}
        self._recast: set[int] = set()
        self._homes: dict[int, int] = {}
        self._outputs = [self._outputs_for(literals) for literals in asked]

    def add_modules(self, assembler: Assembler, explicit: bool, most_states: int | None = None) -> None:
        """Add them to `network`, with `explicit` state by state."""
        known: Histories = {}
        tied: list[_Placed] = []
        for placed in self._placed_modules(assembler, most_states):
            module, watched, *_ = placed
            if placed.pivots:
                tied.append(placed)
            elif explicit and module.subgraph.memoryless:
                self._show(placed, add_states(self.network, module, len(watched)))
            else:
                self._show(placed, add_history(self.network, module, watched, known))
        groups = connected(placed.pivots for placed in tied)
        for group in dict.fromkeys(groups.values()):
            self._add_tied([placed for placed in tied if groups[placed.pivots[0]] == group])

    def _add_tied(self, members: Sequence[_Placed]) -> None:
        """Modules that the same pivots tie together. Identical ones share a part."""
        pivots = list(dict.fromkeys(pivot for placed in members for pivot in placed.pivots))
        parts: dict[Hashable, PivotPart] = {}
        in_order = []
        for module, watched, outputs, literals, own in members:
            is_home = not set(own).isdisjoint(outputs)
            if is_home and len(own) > 1:
                raise LimitError(f"one shared trigger of '{module.name}' depends on another", module.place)
            places = {pivots.index(pivot): (outputs if is_home else literals).index(pivot) for pivot in own}
            if (key := (module, watched, is_home, *places.items())) not in parts:
                parts[key] = PivotPart(module, watched, places, is_home)
            in_order.append(parts[key])
        for placed, shown in zip(members, add_pivots(self.network, in_order), strict=True):
            self._show(placed, shown)

    def is_timed(self, output: Vertex) -> bool:
        return self._homes[output.setting[0]] in self._timed

    def add_output(self, output: Vertex, time_slice: int) -> int:
        """A variable for an `OUTPUT`. One that the question does not need at this slice is in its first state."""
        network, needed = self.network, [self._shown.get((literal, time_slice)) for literal in output.setting]
        shown = [entry for entry in needed if entry]
        if len(needed) > 1:
            if len(shown) < len(needed):
                return network.function(len(needed), (), lambda: 0)
            state_of = np.argmax([truths for _, truths in shown], axis=0).tolist()
            return network.function(len(needed), (shown[0][0],), state_of.__getitem__)
        if not shown or shown[0][1].all() or not shown[0][1].any():
            return network.add(constant(bool(shown and shown[0][1].all())))
        return network.any_of([network.among(shown[0][0], np.flatnonzero(shown[0][1]).tolist())], output.owner)

    def _placed_modules(self, assembler: Assembler, most_states: int | None) -> Iterator[_Placed]:
        partition = self._partition
        by_home: dict[int, dict[int, None]] = {}
        for pivot in partition.pivots:
            by_home.setdefault(partition.modules[pivot], {})[pivot] = None
        for literal in (literal for outputs in self._outputs for literal in outputs):
            by_home.setdefault(self._homes[literal], {})[literal] = None
        assembled: dict[Hashable, DynamicModule] = {}
        for home, (*outputs,) in by_home.items():
            started = clock()
            wiring = assembler.wire(self._view, outputs, partial(partition.vertex_in, home))
            own, warnings = assembler.assemble(self._view, wiring, most_states)
            self.warnings.update(dict.fromkeys(warnings))
            self.inside.update(wiring.literals)
            # Identical modules share one solution.
            module = assembled.setdefault((wiring.subgraph, *wiring.numbers), own)
            if is_timed := any(vertex.kind in LEAVES and vertex.setting.moves for vertex in wiring.subgraph.vertices):
                self._timed.add(home)
            watched = tuple(
                tuple(at for at, literal in enumerate(outputs) if literal in needed or not is_timed)
                for needed in self._outputs
            )
            pivots = tuple(pivot for pivot in partition.pivots if pivot in wiring.literals)
            if pivots and module.calendar:
                raise LimitError(f"the module of '{module.name}' has proof tests, and so cannot be split", module.place)
            self.steps.append(_step(own, bool(pivots), home in partition.lifted, clock() - started))
            yield _Placed(module, watched, outputs, wiring.literals, pivots)

    def _show(self, placed: _Placed, shown: Shown) -> None:
        for time_slice, (variable, truths) in enumerate(shown):
            for at in placed.watched[time_slice]:
                self._shown[placed.outputs[at], time_slice] = variable, truths[at]

    def _outputs_for(self, literals: Sequence[int]) -> dict[int, None]:
        """The literals inside modules that `literals` read."""
        reached = (self.graph.vertices[number] for number in postorder([at >> 1 for at in literals], self._below))
        return {literal: None for vertex in reached if vertex.kind is Kind.OUTPUT for literal in vertex.setting}

    def _below(self, number: int) -> list[int]:
        if number not in self._recast:
            self._recast.add(number)
            self.graph.vertices[number] = self._as_static(2 * number)
        return self.graph.children(number)

    def _new(self, vertex: Vertex) -> int:
        self._recast.add(len(self.graph.vertices))
        return self.graph.add(vertex)

    def _as_static(self, literal: int) -> Vertex:
        vertex, modules = self.graph[literal], self._partition.modules
        home = modules.get(vertex.inputs[0] if vertex.kind is Kind.AMONG else literal)
        if home is not None:
            has_states = vertex.kind in (Kind.CPT, Kind.PROCESS)
            return self._output(self._lowering.states_of(literal) if has_states else [literal], home, vertex)
        if vertex.kind is Kind.PDEP:
            return at_least(2, [*vertex.inputs, self._new(draw(Kind.EVENT, vertex.numbers[0], vertex.owner))])
        if vertex.causes:
            return at_least(1, [self._new(vertex._replace(causes=())), *vertex.causes], vertex.owner)
        if (held := self._view[literal]).kind is Kind.NOT:
            return at_least(1, [held.inputs[0] ^ 1], vertex.owner)
        if self._regroups and vertex.kind is Kind.AT_LEAST and vertex.inputs and (vertex.is_and or vertex.setting == 1):
            return self._regrouped(vertex)
        return vertex

    def _output(self, literals: Sequence[int], home: int, original: Vertex) -> Vertex:
        self._homes.update(dict.fromkeys(literals, home))
        output = Vertex(Kind.OUTPUT, (), tuple(literals), original.owner)
        causes = self._partition.lifted.get(home)
        return at_least(1, [self._new(output), *causes], original.owner) if causes else output

    def _regrouped(self, gate: Vertex) -> Vertex:
        """Let a module take over those inputs of an AND or OR that it holds."""
        by_home: dict[int | None, list[int]] = {}
        for literal in gate.inputs:
            by_home.setdefault(self._partition.modules.get(literal), []).append(literal)
        inputs = []
        for home, literals in by_home.items():
            if home is None or len(literals) == 1:
                inputs += literals
            else:
                part = at_least(len(literals) if gate.is_and else 1, literals)
                inputs.append(self._new(self._output([self._lowering.shared(part)], home, part)))
        return at_least(len(inputs) if gate.is_and else 1, inputs, gate.owner)


def _step(module: DynamicModule, has_pivot: bool, is_lifted: bool, seconds: float) -> Step:
    """`seconds` are for finding the states. It is solved when the answer is evaluated."""
    method = "CTMC" if module.subgraph.memoryless else "numerical integration"
    remarks = {
        "renewed at proof tests": bool(module.calendar),
        "identical parts lumped": module.ctmc.is_lumped,
        "its trigger taken outside": is_lifted,
        "given when a shared trigger fails": has_pivot,
    }
    method = ", ".join([method, *(remark for remark, holds in remarks.items() if holds)])
    size = f"{module.ctmc.size:,} states, {len(module.ctmc.edges.sources):,} transitions"
    return Step("dynamic module", module.name, method, size, seconds)
