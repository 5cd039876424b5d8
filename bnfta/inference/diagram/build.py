"""Build each module's diagram. Small modules share one manager; for a large one, several orders race."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from bnfta.errors import LimitError
from bnfta.inference.diagram.circuit import TRUE, Circuit
from bnfta.inference.diagram.manager import MOST_NODES, Manager, operands_in_order
from bnfta.inference.diagram.modules import Module
from bnfta.inference.diagram.orders import candidate_orders
from bnfta.inference.effort import Effort, cores, in_threads
from bnfta.inference.memory import memory_limit

# No order of so few variables can go badly wrong.
_SMALL_MODULE = 10
_FIRST_STEPS = 4096
_STEPS_FOR_EACH_INSTRUCTION = 30
_THREADED_STEPS = 1 << 16
_LONGEST_TURN = 1 << 21
# Growing a manager holds its old and new tables at once.
_GROWTH_HEADROOM = 3


class TooLargeError(LimitError):
    """No order gave a diagram within the memory or time allowed."""


@dataclass
class Workspace:
    """A manager, with the operand of each circuit node in it and the first level that the node depends on.

    A module's own node stands for a variable in the module around it, so its value is kept apart, in `values`.
    """

    manager: Manager
    operands: dict[int, int] = field(default_factory=dict)
    highest: dict[int, int] = field(default_factory=dict)
    values: dict[int, int] = field(default_factory=dict)

    def queue(self, circuit: Circuit, module: Module, order: Sequence[int], first_level: int) -> None:
        manager, operands, highest = self.manager, self.operands, self.highest
        for level, node in enumerate(order, first_level):
            operands[node], highest[node] = manager.variable(level), level
        for gate in module.gates:
            wires = operands_in_order(circuit.inputs[gate], highest)
            operand = manager.gate(circuit.least[gate], [operands[wire >> 1] ^ (wire & 1) for wire in wires])
            if gate == module.node:
                self.values[gate] = operand
                manager.pinned.append(operand)
            else:
                operands[gate], highest[gate] = operand, highest[wires[-1] >> 1] if wires else first_level

    def pin(self, nodes: Collection[int]) -> None:
        self.manager.pinned.extend(operand for node, operand in self.operands.items() if node in nodes)


@dataclass(frozen=True)
class Built:
    """A module whose variables stand, in `order`, at the levels from `first_level` on."""

    module: Module
    order: Sequence[int]
    first_level: int
    workspace: Workspace

    def value(self, wire: int) -> int:
        """The operand of a wire inside this module."""
        operands = self.workspace.values if wire >> 1 == self.module.node else self.workspace.operands
        return wire if wire <= TRUE else operands[wire >> 1] ^ (wire & 1)


def build(circuit: Circuit, modules: Sequence[Module], kept: Collection[int], effort: Effort) -> list[Built]:
    """Diagrams for the modules' own nodes, and for the gates in `kept`."""
    shared = Workspace(Manager(max(len(module.variables) for module in modules)))
    built = []
    level = 0
    for module in modules:
        if len(module.variables) <= _SMALL_MODULE or len(module.gates) <= 1:
            shared.queue(circuit, module, module.variables, level)
            built.append(Built(module, module.variables, level, shared))
        else:
            built.append(_race(circuit, module, level, kept, effort))
        level += len(module.variables)
    shared.pin(kept)
    finish(shared.manager)
    return built


def finish(manager: Manager) -> None:
    """Run a manager's program to its end."""
    while not manager.run(_LONGEST_TURN):
        if not _fits([manager]):
            raise _out_of_memory()


def _race(circuit: Circuit, module: Module, level: int, kept: Collection[int], effort: Effort) -> Built:
    waiting = candidate_orders(circuit, module)
    racers: list[Built] = []
    steps = _FIRST_STEPS + _STEPS_FOR_EACH_INSTRUCTION * sum(len(circuit.inputs[gate]) for gate in module.gates)
    for order in waiting:
        racers.append(Built(module, order, level, Workspace(Manager(len(order)))))
        racers[-1].workspace.queue(circuit, module, order, level)
        racers[-1].workspace.pin(kept)
        if racers[-1].workspace.manager.run(steps):
            return racers[-1]
    while True:
        racers.sort(key=lambda racer: -racer.workspace.manager.progress[0])
        while not _fits([racer.workspace.manager for racer in racers]):
            racers.pop()
            if not racers:
                raise _out_of_memory()
        effort.report("compiling", *racers[0].workspace.manager.progress)
        if effort.budget is not None and effort.spent:
            raise TooLargeError(f"exact inference did not finish within the budget of {effort.budget:g} s")
        steps = min(steps * 3 // 2, _LONGEST_TURN)
        turns = [(racer.workspace.manager, steps >> max(0, place - 1)) for place, racer in enumerate(racers)]
        run = in_threads if steps > _THREADED_STEPS and cores() > 1 else map
        for racer, finished in zip(racers, list(run(lambda turn: turn[0].run(turn[1]), turns)), strict=True):
            if finished:
                racer.workspace.manager.shrink()
                return racer


def _fits(managers: Sequence[Manager]) -> bool:
    needed = sum(m.bytes for m in managers) + (_GROWTH_HEADROOM - 1) * max(m.bytes for m in managers)
    return needed <= memory_limit() and max(len(manager.nodes) for manager in managers) < MOST_NODES


def _out_of_memory() -> TooLargeError:
    return TooLargeError(
        f"exact inference needs more than the {memory_limit() / 2**30:.1f} GB of memory that it may use"
    )
