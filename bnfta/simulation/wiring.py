"""From a model's elements to the kernel's cells."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bnfta.errors import InputError
from bnfta.fuzzy.owa import maximum_entropy_weights
from bnfta.graphs import postorder
from bnfta.model.elements import FAILED, Chain, Erlang, Event, Gate, Link, LogNormal, Node, Ref, Weibull
from bnfta.model.model import Model
from bnfta.model.values import Role, Value
from bnfta.simulation import kernel
from bnfta.simulation.corner import Corner
from bnfta.simulation.program import Cells, Clock, Program
from bnfta.simulation.scope import scope


class Probe(NamedTuple):
    """Whether `ref` holds at `time`. With `weights`, whether its element sends a signal with its state's weight."""

    ref: Ref
    time: float
    weights: tuple[float, ...] | None = None


def wire(
    model: Model,
    probes: Sequence[Probe],
    awaited: Sequence[Ref] = (),
    forced: Mapping[str, bool] | None = None,
    alpha: float = 1.0,
    worst: bool = True,
) -> Program:
    """A program that reads `probes`, which are in order of time, and notes when each of `awaited` first holds."""
    # The first time is 0, which shows what depends on the time even where only one time is asked for.
    times = [0.0, *sorted({probe.time for probe in probes})]
    wiring = _Wiring(model, Corner(model, alpha, worst, times), Cells(times), forced or {})
    wiring.add_all([ref.name for ref in (*(probe.ref for probe in probes), *awaited)])
    moments = {time: moment for moment, time in enumerate(times)}
    read = [(moments[probe.time], wiring.probe(probe)) for probe in probes]
    program = wiring.cells.program(read, [wiring.holds(ref) for ref in awaited], bool(forced))
    timed = (program.cells[:, kernel.KIND] == kernel.DRAW) & (program.cells[:, kernel.B] > 0)
    ordered = (program.cells[:, kernel.KIND] >= kernel.PAND).any() or len(program.chances)
    if timed.any() and (awaited or ordered or timed[program.clocks[:, kernel.CELL]].any()):
        raise InputError(
            "a probability that is an expression of the time does not say when its event fails, which simulating a "
            "dynamic tree or a mean time to failure needs; give the event a rate or a lifetime"
        )
    return program


class _Wiring:
    def __init__(self, model: Model, corner: Corner, cells: Cells, forced: Mapping[str, bool]) -> None:
        self.cells, self._model, self._structure, self._corner = cells, model, model.structure, corner
        self._own: dict[str, int] = {}
        self._forced = {name: cells.leaf(failed) for name, failed in forced.items()}
        self._truths = [cells.leaf(0), cells.leaf(1)]
        self._statements: dict[tuple[int, tuple[str, ...]], int] = {}
        self._coins: dict[int, int] = {}

    def add_all(self, asked: Sequence[str]) -> None:
        groups, covers, restricted = scope(self._model, asked)
        looped = {name for loop in self._structure.loops for name in loop}
        for group in groups:
            if group[0] in looped:
                self._add_loop(group)
            else:
                self._own[group[0]] = self._element(group[0], group[0] in restricted)
        self.cells.covers = {self._own[name]: [self.holds(ref) for ref in refs] for name, refs in covers.items()}
        for mutex in self._model.mutexes:
            self.cells.add(kernel.MUTEX, [self.holds(self._structure.ref(member)) for member in mutex.members])
        for dependency in self._model.dependencies:
            dependents = [self._own[name] for name in dependency.dependents]
            chance = self._corner.of(dependency.probability, Role.PROBABILITY)
            if len(chance) > 1:
                raise InputError("a dependency's probability cannot depend on the time", dependency.place)
            self.cells.dependencies.append((self.holds(self._structure.ref(dependency.trigger)), dependents, chance[0]))

    def holds(self, ref: Ref) -> int:
        cell, states = self._seen(ref.name), self._structure.states(ref.name)
        if len(states) == 2 and ref.states == states[1:]:
            return cell
        if (cell, ref.states) not in self._statements:
            truths = [self._truths[state in ref.states] for state in states]
            self._statements[cell, ref.states] = self.cells.select([cell], [len(states)], truths)
        return self._statements[cell, ref.states]

    def probe(self, probe: Probe) -> int:
        if probe.weights is None:
            return self.holds(probe.ref)
        coins = [self.cells.coin(np.array([weight])) for weight in probe.weights]
        return self.cells.select([self._seen(probe.ref.name)], [len(coins)], coins)

    def _seen(self, name: str) -> int:
        return self._forced.get(name, self._own[name])

    def _add_loop(self, loop: Sequence[str]) -> None:
        """The least fixed point: go round from "all working", once more for each element that is read too early."""
        members = set(loop)
        order = postorder(loop, lambda name: [other for other in self._structure.below(name) if other in members])
        places = {name: place for place, name in enumerate(order)}
        early = {
            other for name in order for other in self._structure.below(name) if places.get(other, -1) >= places[name]
        }
        self._own |= dict.fromkeys(loop, self._truths[0])
        for name in order * (len(early) + 1):
            self._own[name] = self._element(name, False)

    def _element(self, name: str, restricted: bool) -> int:
        element = self._structure.elements[name]
        if isinstance(element, Event):
            return self._event(element, restricted)
        if isinstance(element, Gate):
            return self._gate(element, [self.holds(ref) for ref in self._structure.inputs[name]])
        if isinstance(element, Node):
            return self._noisy_max(element) if element.noisy_max else self._table(element)
        if isinstance(element, Chain):
            return self._chain(element)
        if isinstance(element, Link):
            return self._coin(element.probability)
        return self.cells.at_least(1, [self._through(link) for link in self._structure.links_into[name]])

    def _coin(self, probability: Value) -> int:
        return self.cells.coin(self._corner.of(probability, Role.PROBABILITY))

    def _through(self, link: Link) -> int:
        if link.name is None and id(link) not in self._coins:
            self._coins[id(link)] = self._coin(link.probability)
        coin = self._coins[id(link)] if link.name is None else self.holds(Ref(link.name, (FAILED,)))
        if link.source is None:
            return coin
        return self.cells.at_least(2, [coin, self.holds(self._structure.ref(link.source))])

    def _event(self, event: Event, restricted: bool) -> int:
        cell = self.cells.leaf(bool(event.house)) if event.probability is None else self._coin(event.probability)
        clocks = self.cells.clocks[cell] = []
        if event.rate is not None or event.lifetime is not None:
            dormancy = self._corner.number(event.dormancy, Role.FACTOR)
            clocks.append(Clock(0, 1, *self._lifetime(event), dormancy, restricted and event.lifetime is not None))
        if event.repair_rate is not None:
            clocks.append(Clock(1, 0, kernel.EXPONENTIAL, self._corner.number(event.repair_rate, Role.RATE, True)))
        return cell

    def _lifetime(self, event: Event) -> tuple[int, float, float]:
        number = self._corner.number
        match event.lifetime:
            case Weibull(shape, scale):
                return kernel.WEIBULL, number(shape, Role.POSITIVE), number(scale, Role.POSITIVE, True)
            case LogNormal(mu, sigma):
                return kernel.LOGNORMAL, number(mu, Role.REAL, True), number(sigma, Role.POSITIVE)
            case Erlang(phases, rate):
                return kernel.ERLANG, number(rate, Role.RATE), phases
        return kernel.EXPONENTIAL, number(event.rate or 0.0, Role.RATE), 0.0

    def _chain(self, chain: Chain) -> int:
        index = chain.states.index
        cell = self.cells.leaf(index(chain.initial))
        self.cells.clocks[cell] = [
            Clock(index(move.source), index(move.target), kernel.EXPONENTIAL, self._corner.number(move.rate, Role.RATE))
            for move in chain.transitions
        ]
        return cell

    def _gate(self, gate: Gate, inputs: list[int]) -> int:
        cells, count = self.cells, len(inputs)
        match gate.kind:
            case "xor":
                return cells.add(kernel.PARITY, inputs)
            case "pand" | "por":
                return cells.add(kernel.PAND if gate.kind == "pand" else kernel.POR, inputs, gate.exclusive)
            case "spare":
                return cells.add(kernel.SPARE, inputs)
            case "owa":
                weights = gate.weights or maximum_entropy_weights(count, gate.orness or 0.0)
                needed = list(itertools.accumulate(inputs, lambda left, right: cells.at_least(1, [left, right])))
                return cells.select([cells.draw(np.array(weights, float)[:, None])], [count], needed)
            case "not" | "nor" | "nand":
                return cells.add(kernel.COUNT, inputs, 0, count - 1 if gate.kind == "nand" else 0)
            case "seq":
                cells.add(kernel.SEQ, inputs)
        return cells.at_least({"or": 1, "atleast": gate.k or 0}.get(gate.kind, count), inputs)

    def _draws(self, node: Node) -> dict[tuple[str, ...], int]:
        return {tuple(row.given): self.cells.draw(self._corner.row(row.p)) for row in node.table}

    def _table(self, node: Node) -> int:
        draws, states = self._draws(node), [self._structure.states(parent) for parent in node.parents]
        rows = [draws[given] for given in itertools.product(*states)]
        return self.cells.select([self._seen(parent) for parent in node.parents], list(map(len, states)), rows)

    def _noisy_max(self, node: Node) -> int:
        draws, harmless = self._draws(node), self.cells.leaf(len(node.states) - 1)
        effects = [draws.get((), harmless)]
        for parent in node.parents:
            rows = [draws.get((parent, state), harmless) for state in self._structure.states(parent)]
            effects.append(self.cells.select([self._seen(parent)], [len(rows)], rows))
        return self.cells.add(kernel.LEAST, effects)
