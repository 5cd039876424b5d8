"""Build each module's diagram. Small modules share one manager; for a large one, several orders race."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bnfta.errors import LimitError
from bnfta.inference.diagram.circuit import TRUE, Circuit
from bnfta.inference.diagram.manager import MOST_NODES, Manager, operands_in_order
from bnfta.inference.diagram.modules import Module
from bnfta.inference.diagram.orders import Orders
from bnfta.inference.effort import Effort, in_threads
from bnfta.inference.memory import memory_limit
from bnfta.kernels import clock, interpreting

# No order of so few variables can go badly wrong.
_SMALL_MODULE = 10
_FIRST_STEPS = 12_000
_STEPS_FOR_EACH_INSTRUCTION = 20
_THREADED_STEPS = 1 << 14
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


@dataclass(frozen=True, eq=False)
class Built:
    """A module whose variables stand, in `order`, at the levels from `first_level` on."""

    module: Module
    order: Sequence[int]
    first_level: int
    workspace: Workspace

    @property
    def manager(self) -> Manager:
        return self.workspace.manager

    def value(self, wire: int) -> int:
        """The operand of a wire inside this module."""
        operands = self.workspace.values if wire >> 1 == self.module.node else self.workspace.operands
        return wire if wire <= TRUE else operands[wire >> 1] ^ (wire & 1)


class Patience(NamedTuple):
    """A race is given up once it has had both this many steps and this many seconds."""

    steps: int
    seconds: float


def build(
    circuit: Circuit,
    modules: Sequence[Module],
    kept: Collection[int],
    patience: Patience,
    effort: Effort,
    level: int = 0,
) -> list[Built]:
    """Diagrams for the modules' own nodes and for the gates in `kept`, at the levels from `level` on."""
    shared = Workspace(Manager(max((len(module.variables) for module in modules), default=0)))
    deadline = clock() + patience.seconds
    built = []
    for module in modules:
        if is_easy(module):
            shared.queue(circuit, module, module.variables, level)
            built.append(Built(module, module.variables, level, shared))
        else:
            left = patience._replace(seconds=deadline - clock())
            built.append(race(circuit, module, level, kept, left, effort))
        level += len(module.variables)
    shared.pin(kept)
    finish(shared.manager)
    return built


def is_easy(module: Module) -> bool:
    return len(module.variables) <= _SMALL_MODULE or len(module.gates) <= 1


def finish(manager: Manager, deadline: float = math.inf) -> None:
    """Run a manager's program to its end."""
    while not manager.run(_LONGEST_TURN):
        if not _fits([manager]):
            raise _out_of_memory()
        if clock() > deadline:
            raise TooLargeError("the time ran out")


def race(
    circuit: Circuit, module: Module, level: int, kept: Collection[int], patience: Patience, effort: Effort
) -> Built:
    """The first order to finish. The one that promises most and the one that has got furthest get the most steps."""

    def racer(order: list[int]) -> Built:
        workspace = Workspace(Manager(len(order)))
        workspace.queue(circuit, module, order, level)
        workspace.pin(kept)
        return Built(module, order, level, workspace)

    deadline = clock() + patience.seconds
    orders = Orders(circuit, module)
    first = racer(orders.first())
    steps = _FIRST_STEPS + _STEPS_FOR_EACH_INSTRUCTION * first.manager.progress[1]
    if first.manager.run(steps):
        return first
    waiting = orders.promising()
    racers: list[Built] = []
    while True:
        # A further order joins in each round, so that a short race pays for few.
        for order in [waiting.pop(0) for _ in range(min(len(waiting), 1 if racers else 2))]:
            racers.append(first if order == first.order else racer(order))
        runners = sorted(racers[1:], key=lambda other: -other.manager.progress[0])
        runners = [*racers[:1], *runners]
        while not _fits([runner.manager for runner in runners]):
            racers.remove(min(runners, key=lambda other: other.manager.progress[0]))
            runners = [runner for runner in runners if runner in racers]
            if not racers:
                raise _out_of_memory()
        if sum(runner.manager.steps for runner in runners) > patience.steps and clock() > deadline:
            raise TooLargeError("exact inference did not finish in the time allowed")
        effort.report("compiling", *max(runner.manager.progress for runner in runners))
        if winner := _turn(runners, steps):
            winner.manager.shrink()
            return winner
        steps = min(steps * 3 // 2, _LONGEST_TURN)


def _turn(runners: Sequence[Built], steps: int) -> Built | None:
    shares = [steps if place < 2 else steps >> (place + 1) for place in range(len(runners))]
    run = in_threads if steps > _THREADED_STEPS and not interpreting() else map
    finished = run(lambda turn: turn[0].manager.run(turn[1]), zip(runners, shares, strict=True))
    return next((runner for runner, done in zip(runners, finished, strict=True) if done), None)


def _fits(managers: Sequence[Manager]) -> bool:
    needed = sum(m.bytes for m in managers) + (_GROWTH_HEADROOM - 1) * max(m.bytes for m in managers)
    return needed <= memory_limit() and max(len(manager.nodes) for manager in managers) < MOST_NODES


def _out_of_memory() -> TooLargeError:
    allowed = f"{memory_limit() / 2**30:.2g} GB"
    return TooLargeError(f"exact inference needs more than the {allowed} of memory that it may use (BNFTA_MEMORY_GB)")
