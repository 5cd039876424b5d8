"""Build each module's diagram. Small modules share one manager; for a large one, several orders race."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from time import monotonic as clock

from bnfta import tuning
from bnfta.budget import require_time
from bnfta.context import Context, in_threads
from bnfta.errors import LimitError
from bnfta.inference.bdd.manager import MOST_NODES, Manager, operands_in_order
from bnfta.inference.bdd.orders import Orders
from bnfta.inference.memory import memory_limit
from bnfta.kernels import interpreting
from bnfta.logic.graph import TRUE, Graph
from bnfta.logic.modules import Module
from bnfta.model.event_trees import TreeGate

# Growing a manager holds its old and new tables at once.
_GROWTH_HEADROOM = 3


class BddTooLargeError(LimitError):
    """No order gave a diagram within the memory or time allowed."""


@dataclass
class Workspace:
    """A manager, with the operand of each vertex in it and the first level that the node depends on.

    A module's own node stands for a variable in the module around it, so its value is kept apart, in `values`.
    """

    manager: Manager
    operands: dict[int, int] = field(default_factory=dict)
    highest: dict[int, int] = field(default_factory=dict)
    values: dict[int, int] = field(default_factory=dict)

    def queue(self, logic: Graph, module: Module, order: Sequence[int], first_level: int) -> None:
        manager, operands, highest = self.manager, self.operands, self.highest
        for level, node in enumerate(order, first_level):
            operands[node], highest[node] = manager.variable(level), level
        for gate in module.gates:
            literals = operands_in_order(logic.vertices[gate].inputs, highest)
            inputs = [operands[literal >> 1] ^ (literal & 1) for literal in literals]
            operand = manager.gate(logic.vertices[gate].setting, inputs)
            if gate == module.vertex:
                self.values[gate] = operand
                manager.pinned.append(operand)
            else:
                operands[gate], highest[gate] = operand, highest[literals[-1] >> 1] if literals else first_level

    def pin(self, nodes: Collection[int]) -> None:
        self.manager.pinned.extend(operand for node, operand in self.operands.items() if node in nodes)


@dataclass(frozen=True, eq=False)
class Built:
    """A module whose variables stand, in `order`, at the levels from `first_level` on."""

    module: Module
    order: Sequence[int]
    first_level: int
    workspace: Workspace
    seconds: float | None = None

    @property
    def manager(self) -> Manager:
        return self.workspace.manager

    def value(self, literal: int) -> int:
        """The operand of a literal inside this module."""
        operands = self.workspace.values if literal >> 1 == self.module.vertex else self.workspace.operands
        return literal if literal <= TRUE else operands[literal >> 1] ^ (literal & 1)


def build(
    logic: Graph, modules: Sequence[Module], kept: Collection[int], most_steps: float, context: Context, level: int = 0
) -> list[Built]:
    """BDDs for the modules' own vertices and for the gates in `kept`, at the levels from `level` on."""
    shared = Workspace(Manager(max((len(module.variables) for module in modules), default=0)))
    built = []
    for module in modules:
        if is_easy(module):
            shared.queue(logic, module, module.variables, level)
            built.append(Built(module, module.variables, level, shared))
        else:
            started = clock()
            built.append(replace(race(logic, module, level, kept, most_steps, context), seconds=clock() - started))
        level += len(module.variables)
    shared.pin(kept)
    finish(shared.manager)
    return built


def is_easy(module: Module) -> bool:
    return len(module.variables) <= tuning.SMALL_MODULE or len(module.gates) <= 1


def finish(manager: Manager, context: Context | None = None) -> None:
    """Run a manager's program to its end."""
    while not manager.run(tuning.LONGEST_TURN):
        if not _fits([manager]):
            raise _out_of_memory()
        if context and context.spent:
            raise BddTooLargeError("the time ran out")
        require_time("building a decision diagram")


def race(logic: Graph, module: Module, level: int, kept: Collection[int], most_steps: float, context: Context) -> Built:
    """The first order to finish. The one that promises most and the one that has got furthest get the most steps."""

    def racer(order: list[int]) -> Built:
        workspace = Workspace(Manager(len(order)))
        workspace.queue(logic, module, order, level)
        workspace.pin(kept)
        return Built(module, order, level, workspace)

    if any(isinstance(logic.vertices[gate].owner, TreeGate) for gate in module.gates):
        # An event tree asks about its barriers in turn, and depth first as written keeps each barrier together.
        written = racer(list(module.variables))
        if written.manager.run(tuning.SEQUENCE_STEPS):
            written.manager.shrink()
            return written
        del written
    orders = Orders(logic, module)
    first = racer(orders.first())
    steps = tuning.FIRST_RACE_STEPS + tuning.RACE_STEPS_PER_INSTRUCTION * first.manager.progress[1]
    if first.manager.run(steps):
        return first
    waiting = orders.promising()
    racers: list[Built] = []
    while True:
        # A further order joins in each round, so that a short race pays for few.
        for order in [waiting.pop(0) for _ in range(min(len(waiting), 1 if racers else 2))]:
            racers.append(first if order == first.order else racer(order))
        runners = _fitting(racers)
        taken = sum(runner.manager.steps for runner in runners)
        if taken > most_steps or (taken > tuning.HOPEFUL_STEPS and context.spent):
            raise BddTooLargeError("exact inference did not finish in the time allowed")
        context.report("compiling", *max(runner.manager.progress for runner in runners))
        if winner := _turn(runners, steps):
            winner.manager.shrink()
            return winner
        steps = min(steps * 3 // 2, tuning.LONGEST_TURN)


def _fitting(racers: list[Built]) -> list[Built]:
    """The most promising, then the furthest. The hindmost are dropped from `racers` until the rest fit in memory."""
    while racers and not _fits([racer.manager for racer in racers]):
        racers.remove(min(racers, key=lambda racer: racer.manager.progress[0]))
    if not racers:
        raise _out_of_memory()
    return [racers[0], *sorted(racers[1:], key=lambda racer: -racer.manager.progress[0])]


def _turn(runners: Sequence[Built], steps: int) -> Built | None:
    shares = [steps if place < 2 else steps >> (place + 1) for place in range(len(runners))]
    run = in_threads if steps > tuning.THREADED_STEPS and not interpreting() else map
    finished = run(lambda turn: turn[0].manager.run(turn[1]), zip(runners, shares, strict=True))
    return next((runner for runner, done in zip(runners, finished, strict=True) if done), None)


def _fits(managers: Sequence[Manager]) -> bool:
    needed = sum(m.bytes for m in managers) + (_GROWTH_HEADROOM - 1) * max(m.bytes for m in managers)
    return needed <= memory_limit() and max(len(manager.nodes) for manager in managers) < MOST_NODES


def _out_of_memory() -> BddTooLargeError:
    allowed = f"the {memory_limit() / 2**30:.2g} GB of memory that it may use"
    return BddTooLargeError(f"exact inference needs more than {allowed} (BNFTA_MEMORY_GB)")
