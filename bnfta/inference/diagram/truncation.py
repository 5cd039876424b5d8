"""Diagrams that stay on one side of the truth, for modules whose exact diagram is out of reach.

Each gate is built from below: as a function that implies it. After every large step, the nodes that carry least
probability are removed in a way that keeps this so. Building a gate's negation from below bounds it from above.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnfta.arrays import Floats, Ints
from bnfta.graphs import postorder
from bnfta.inference.compiled import Weights
from bnfta.inference.diagram.build import Built, Patience, TooLargeError, Workspace, build, finish, is_easy, race
from bnfta.inference.diagram.circuit import COIN, FALSE, PARITY, TRUE
from bnfta.inference.diagram.diagram import Diagram, Lowered
from bnfta.inference.diagram.graph import freeze
from bnfta.inference.diagram.manager import Manager
from bnfta.inference.diagram.modules import Module, modularise
from bnfta.inference.diagram.orders import Orders
from bnfta.inference.diagram.passes import NONE, forward
from bnfta.inference.effort import Effort
from bnfta.kernels import Kernel, clock

_EXACT_PATIENCE = Patience(2_000_000, 0)
_STEPS_WORTH_PRUNING = 1000
_RISING, _FALLING = 1, 2


class Sandwich(NamedTuple):
    """In `inside`, the evidence and each wanted statement imply the true ones; in `outside`, they are implied.

    `outside` has one more statement, last: the evidence of `inside`. Both are true if nothing was pruned.
    """

    inside: Diagram
    outside: Diagram
    pruned: bool


class Truncation:
    """The modules that are too hard, and those around them, are opened into one. The others are built exactly."""

    def __init__(self, lowered: Lowered, nominal: Weights, effort: Effort) -> None:
        self._lowered = circuit, _, target, wires = lowered
        kept = {wire >> 1 for wire in (target, *wires)}
        modules = modularise(circuit, target, wires)
        opened: dict[int | None, Module] = {}
        for module in reversed(modules):
            if module.node is None or not opened.keys().isdisjoint(module.variables) or self._is_hard(module, effort):
                opened[module.node] = module
        gates = [gate for module in opened.values() for gate in module.gates]
        variables = [node for module in opened.values() for node in module.variables if node not in opened]
        self._module = Module(None, modules[0].tops, gates, variables)
        self.orders = Orders(circuit, self._module).promising()
        exact = [module for module in modules if module.node not in opened]
        self._exact = build(circuit, exact, kept, Patience(0, np.inf), effort, level=len(variables))
        alone = Built(Module(None, (), (), variables), variables, 0, Workspace(Manager(0)))
        plain = Diagram(
            lowered._replace(target=TRUE, wires=[2 * node for node in variables]), [alone, *self._exact], None
        )
        _, true, false = plain.priors(nominal)
        self._sides = dict(zip(variables, np.stack([false, true], axis=1)[:, :, -1:], strict=True))

    def _is_hard(self, module: Module, effort: Effort) -> bool:
        try:
            return not is_easy(module) and not race(self._lowered.circuit, module, 0, (), _EXACT_PATIENCE, effort)
        except TooLargeError:
            return True

    def sandwich(self, order: Sequence[int], threshold: float, deadline: float) -> Sandwich:
        """A node is removed if that loses less than `threshold` of its function's probability."""
        circuit, coins, target, wires = self._lowered
        builder = _FromBelow(self._lowered, order, np.array([self._sides[node] for node in order]), threshold, deadline)
        inner = {*order, *self._module.gates}
        asked = [wire ^ flip for wire in (target, *wires) for flip in (0, 1) if wire >> 1 in inner]
        operands = builder.build(asked)
        # Each bound gets a node of its own in the circuit, only to have a name.
        names = {wire: circuit.new(COIN) for wire in operands if wire >> 1 not in self._sides}
        workspace = Workspace(builder.manager, {name >> 1: operands[wire] for wire, name in names.items()})
        workspace.operands.update(builder.variables)
        module = Module(None, (), [name >> 1 for name in names.values()], order)
        built = [Built(module, order, 0, workspace), *self._exact]
        below = [names.get(wire, wire) for wire in (target, *wires)]
        above = [names.get(wire ^ 1, wire ^ 1) ^ 1 for wire in (target, *wires)]
        inside = Diagram(Lowered(circuit, coins, below[0], below[1:]), built, None)
        return Sandwich(
            inside, Diagram(Lowered(circuit, coins, above[0], [*above[1:], below[0]]), built, None), builder.pruned
        )


class _Bound(NamedTuple):
    """An operand that implies some true function, and as bits, the levels with which that function rises and falls."""

    operand: int
    rising: int
    falling: int


class _FromBelow:
    def __init__(
        self, lowered: Lowered, order: Sequence[int], sides: Floats, threshold: float, deadline: float
    ) -> None:
        self._circuit, self._sides, self._threshold, self._deadline = lowered.circuit, sides, threshold, deadline
        self.manager = Manager(len(order))
        self.variables = {node: self.manager.variable(level) for level, node in enumerate(order)}
        self.pruned = False
        self._bounds: dict[int, _Bound] = {}
        for level, (node, operand) in enumerate(self.variables.items()):
            self._bounds[2 * node] = _Bound(operand, 1 << level, 0)
            self._bounds[2 * node + 1] = _Bound(operand ^ 1, 0, 1 << level)
        self.manager.pinned = list(self.variables.values())

    def build(self, wires: Sequence[int]) -> dict[int, int]:
        for wire in postorder(wires, lambda wire: () if wire >> 1 in self.variables else self._needs(wire)):
            if wire not in self._bounds:
                self._bounds[wire] = self._gate(wire)
        finish(self.manager)
        return {wire: self._bounds[wire].operand for wire in wires}

    def _needs(self, wire: int) -> list[int]:
        inputs = self._circuit.inputs[wire >> 1]
        flips = (0, 1) if self._circuit.least[wire >> 1] == PARITY else (wire & 1,)
        return [needed ^ flip for needed in inputs for flip in flips]

    def _gate(self, wire: int) -> _Bound:
        least, inputs = self._circuit.least[wire >> 1], self._circuit.inputs[wire >> 1]
        never, always = _Bound(FALSE, 0, 0), _Bound(TRUE, 0, 0)
        if least == PARITY:
            odd, even = never, always
            for true, false in ((self._bounds[needed], self._bounds[needed ^ 1]) for needed in inputs):
                odd, even = (self._or(self._and(a, true), self._and(b, false)) for a, b in ((even, odd), (odd, even)))
            return even if wire & 1 else odd
        if wire & 1:
            least = len(inputs) - least + 1
        bounds = sorted(
            map(self._bounds.__getitem__, self._needs(wire)), key=lambda b: (b.rising | b.falling).bit_count()
        )
        at_least = [always] + [never] * least
        for seen, bound in enumerate(bounds, 1):
            for count in range(min(seen, least), max(0, least - len(bounds) + seen - 1), -1):
                at_least[count] = self._or(at_least[count], self._and(bound, at_least[count - 1]))
        return at_least[least]

    def _and(self, first: _Bound, second: _Bound) -> _Bound:
        return self._step(first, second, (first.operand, second.operand, FALSE))

    def _or(self, first: _Bound, second: _Bound) -> _Bound:
        return self._step(first, second, (first.operand, TRUE, second.operand))

    def _step(self, first: _Bound, second: _Bound, instruction: tuple[int, int, int]) -> _Bound:
        manager, before = self.manager, self.manager.steps
        bound = _Bound(manager.either(*instruction), first.rising | second.rising, first.falling | second.falling)
        manager.pinned.append(bound.operand)
        finish(manager, self._deadline)
        if manager.steps - before >= _STEPS_WORTH_PRUNING:
            if clock() > self._deadline:
                raise TooLargeError("the time ran out")
            bound = bound._replace(operand=self._pruned(bound))
            manager.pinned[-1] = bound.operand
        return bound

    def _pruned(self, bound: _Bound) -> int:
        levels = len(self._sides)
        graph, ((root,),) = freeze([(self.manager, [bound.operand])], levels)
        values = forward(graph, np.full(levels, NONE, np.int32), self._sides)[:, :, 0]
        trends = _RISING * _bits(bound.rising, levels) + _FALLING * _bits(bound.falling, levels)
        reach, kept = np.zeros(graph.size), np.zeros(graph.size, np.int8)
        least_loss = self._threshold * values[root].min()
        sides = np.ascontiguousarray(self._sides[:, :, 0])
        self.pruned |= bool(_prune.sized(3 * graph.size)(*graph, root, trends, sides, values, least_loss, reach, kept))
        return self.manager.adopt(*graph, root)


def _bits(number: int, count: int) -> Ints:
    return np.unpackbits(np.frombuffer(number.to_bytes(count // 8 + 1, "little"), np.uint8), bitorder="little")


@Kernel
def _prune(
    level: Ints,
    low: Ints,
    high: Ints,
    root: int,
    trends: Ints,
    sides: Floats,
    values: Floats,
    least_loss: float,
    reach: Floats,
    reached: Ints,
) -> bool:
    """Bypass each node that matters little: to the child that the true function's trend makes safe, or to false."""
    pruned = False
    reach[root], reached[root] = 1, 1
    for node in range(len(level) - 1, 1, -1):
        at = level[node]
        safe = low[node] if trends[at] == _RISING else high[node] if trends[at] == _FALLING else FALSE
        if not reached[node]:
            low[node] = high[node] = FALSE
            continue
        loss = values[node, 1] - values[safe, 1] if values[node, 1] < 0.5 else values[safe, 0] - values[node, 0]
        if reach[node] * loss < least_loss:
            low[node] = high[node] = safe
            pruned = True
        reach[low[node]] += reach[node] * sides[at, 0]
        reach[high[node]] += reach[node] * sides[at, 1]
        reached[low[node]] = reached[high[node]] = 1
    return pruned
