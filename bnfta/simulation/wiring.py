"""From a model's elements to the kernel's vertices."""

import itertools
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bnfta.errors import InputError
from bnfta.fuzzy.owa import maximum_entropy_weights
from bnfta.graphs import postorder
from bnfta.model.causes import Cause
from bnfta.model.elements import FAILED, Chain, Erlang, Event, Gate, Link, LogNormal, Node, Ref, Weibull, is_linked
from bnfta.model.event_trees import OUTCOME, TreeGate
from bnfta.model.model import Model
from bnfta.model.values import REST, Role, Value
from bnfta.simulation import kernel
from bnfta.simulation.corner import Corner
from bnfta.simulation.program import Program, Timer, Vertices
from bnfta.simulation.scope import scope


class Probe(NamedTuple):
    """Whether `ref` holds at `time`. With `weights`, whether its element sends a signal with its state's weight."""

    ref: Ref
    time: float
    weights: tuple[float, ...] | None = None


class Scenario(NamedTuple):
    """How a model is played: with some elements `forced`, at the `worst` or the best end of the cuts at `alpha`.

    An initiating event outside the model is drawn among these places in the structure's `starts`.
    """

    forced: Mapping[str, bool] = {}
    alpha: float = 1.0
    worst: bool = True
    starts: Sequence[int] = ()


def wire(model: Model, probes: Sequence[Probe], awaited: Sequence[Ref], scenario: Scenario) -> Program:
    """A program that reads `probes`, which are in order of time, and notes when each of `awaited` first holds."""
    # The first time is 0, which shows what depends on the time even where only one time is asked for.
    times = [0.0, *sorted({probe.time for probe in probes})]
    wiring = ModelWiring(model, scenario, times, Vertices(times))
    wiring.add_all([ref.name for ref in (*(probe.ref for probe in probes), *awaited)])
    moments = {time: moment for moment, time in enumerate(times)}
    read = [(moments[probe.time], wiring.probe(probe)) for probe in probes]
    program = wiring.vertices.program(read, [wiring.holds(ref) for ref in awaited], bool(scenario.forced))
    timed = (program.vertices[:, kernel.KIND] == kernel.DRAW) & (program.vertices[:, kernel.B] > 0)
    ordered = (program.vertices[:, kernel.KIND] >= kernel.PAND).any() or len(program.chances)
    if timed.any() and (awaited or ordered or timed[program.clocks[:, kernel.VERTEX]].any()):
        raise InputError(
            "a probability that is an expression of the time does not say when its event fails, which simulating a "
            "dynamic tree or a mean time to failure needs; give the event a rate or a lifetime"
        )
    return program


def start_frequencies(model: Model, scenario: Scenario) -> list[float]:
    """Of the scenario's initiating events. Trees that state none count alike."""
    corner = Corner(model, scenario.alpha, scenario.worst, [0.0])
    trees = {tree.name: tree for tree in model.event_trees}
    frequencies = (trees[model.structure.starts[at].tree].frequency for at in scenario.starts)
    return [1.0 if frequency is None else corner.number(frequency, Role.RATE) for frequency in frequencies]


class ModelWiring:
    """Adds a model's elements to `vertices`. Values that are expressions of the time are taken at `times`."""

    def __init__(self, model: Model, scenario: Scenario, times: Sequence[float], vertices: Vertices) -> None:
        self.vertices, self._model, self._structure, self._scenario = vertices, model, model.structure, scenario
        self._corner, forced = Corner(model, scenario.alpha, scenario.worst, times), scenario.forced
        self._own: dict[str, int] = {}
        self._forced = {name: vertices.leaf(Cause.of(model.structure, name).held(forced[name])) for name in forced}
        self._forced_to: dict[str | int, bool] = dict(forced.items())
        self._truths = [vertices.leaf(0), vertices.leaf(1)]
        self._statements: dict[tuple[int, tuple[str, ...]], int] = {}
        self._chances: dict[int, int] = {}
        self._ageing: dict[str, list[int]] = {}  # The vertices that have a tested event's clocks.
        self._choices: dict[tuple[str, int], int] = {}

    def add_all(self, asked: Sequence[str]) -> None:
        groups, covers, restricted = scope(self._model, asked)
        looped = {name for loop in self._structure.loops for name in loop}
        for group in groups:
            if group[0] in looped:
                self._add_loop(group)
            else:
                self._own[group[0]] = self._element(group[0], group[0] in restricted)
        for name, refs in covers.items():
            for vertex in self._ageing.get(name, [self._own[name]]):
                self.vertices.covers[vertex] = [self.holds(ref) for ref in refs]
        for mutex in self._model.mutexes:
            self.vertices.add(kernel.MUTEX, [self.holds(self._structure.ref(member)) for member in mutex.members])
        for dependency in self._model.dependencies:
            dependents = [self._own[name] for name in dependency.dependents]
            chance = self._corner.of(dependency.probability, Role.PROBABILITY)
            if len(chance) > 1:
                raise InputError("a dependency's probability cannot depend on the time", dependency.place)
            trigger = self.holds(self._structure.ref(dependency.trigger))
            self.vertices.dependencies.append((trigger, dependents, chance[0]))

    def holds(self, ref: Ref) -> int:
        vertex, states = self._seen(ref.name), self._structure.states(ref.name)
        if len(states) == 2 and ref.states == states[1:]:
            return vertex
        if (vertex, ref.states) not in self._statements:
            truths = [self._truths[state in ref.states] for state in states]
            self._statements[vertex, ref.states] = self.vertices.select([vertex], [len(states)], truths)
        return self._statements[vertex, ref.states]

    def probe(self, probe: Probe) -> int:
        if probe.weights is None:
            return self.holds(probe.ref)
        chances = [self.vertices.chance(np.array([weight])) for weight in probe.weights]
        return self.vertices.select([self._seen(probe.ref.name)], [len(chances)], chances)

    def _seen(self, name: str) -> int:
        return self._forced.get(name, self._own[name])

    def _add_loop(self, loop: Sequence[str]) -> None:
        """The least fixed point: go round from "all working", once more for each element that is read too early."""
        members = set(loop)
        order = postorder(loop, lambda name: [other for other in self._structure.below(name) if other in members])
        places = {name: place for place, name in enumerate(order)}
        early = {x for name in order for x in self._structure.below(name) if places.get(x, -1) >= places[name]}
        self._own |= dict.fromkeys(loop, self._truths[0])
        for name in order * (len(early) + 1):
            self._own[name] = self._element(name, False)

    def _element(self, name: str, restricted: bool) -> int:
        element = self._structure.elements[name]
        if isinstance(element, Event):
            return self._event(element, restricted)
        if isinstance(element, Gate):
            inputs = [self.holds(ref) for ref in self._structure.inputs[name]]
            if isinstance(element, TreeGate) and element.weighted and element.role != OUTCOME:
                return self.vertices.at_least(len(inputs) + 1, [self._started(element), *inputs])
            return self._gate(element, inputs)
        if is_linked(element):
            return self._linked(element)
        if isinstance(element, Node):
            return self._noisy_max(element) if element.noisy_max else self._table(element)
        if isinstance(element, Chain):
            return self._chain(element)
        if isinstance(element, Link):
            return self._state_link(element) or self._chance(element.probability)
        return self.vertices.at_least(1, [self._through(link) for link in self._structure.links_into[name]])

    @cached_property
    def _initiator(self) -> int:
        """Draws one of the open initiating events by their frequencies. In its last state, there is none."""
        amounts = start_frequencies(self._model, self._scenario)
        return self.vertices.draw(np.array([*amounts, float(not any(amounts))])[:, None])

    def _started(self, gate: TreeGate) -> int:
        own = self._structure.starts_of(gate)
        truths = [self._truths[at in own] for at in (*self._scenario.starts, None)]
        return self.vertices.select([self._initiator], [len(truths)], truths)

    def _chance(self, probability: Value) -> int:
        return self.vertices.chance(self._corner.of(probability, Role.PROBABILITY))

    def _through(self, link: Link) -> int:
        if link.name is None and id(link) not in self._chances:
            self._chances[id(link)] = self._chance(link.probability)
        chance = self._chances[id(link)] if link.name is None else self.holds(Ref(link.name, (FAILED,)))
        if link.source is None:
            return chance
        return self.vertices.at_least(2, [chance, self.holds(self._structure.ref(link.source))])

    def _event(self, event: Event, restricted: bool) -> int:
        if event.test_interval is not None:
            return self._tested(event)
        vertex = self.vertices.leaf(bool(event.house)) if event.probability is None else self._chance(event.probability)
        clocks = self.vertices.clocks[vertex] = []
        if event.rate is not None or event.lifetime is not None:
            dormancy = self._corner.number(event.dormancy, Role.FACTOR)
            clocks.append(Timer(0, 1, *self._lifetime(event), dormancy, restricted and event.lifetime is not None))
        if event.repair_rate is not None:
            clocks.append(Timer(1, 0, kernel.EXPONENTIAL, self._corner.number(event.repair_rate, Role.RATE, True)))
        return vertex

    def _tested(self, event: Event) -> int:
        """The dependent of its hidden failures. A test clears those, and it is itself renewed when the repair ends."""
        vertices, (kind, rate, second) = self.vertices, self._lifetime(event)
        interval, first, delay, overhaul = (
            self._corner.number(time or 0.0, Role.DURATION)
            for time in (event.test_interval, event.first_test, event.repair_time, event.overhaul_interval)
        )
        first = interval if event.first_test is None else first
        coverage = 1.0 if event.test_coverage is None else self._corner.number(event.test_coverage, Role.FACTOR, True)
        dormancy, own = self._corner.number(event.dormancy, Role.FACTOR), vertices.leaf(0)
        for share, period in [(coverage, interval), *([(1 - coverage, overhaul)] if coverage < 1 else [])]:
            hidden = vertices.leaf(0)
            vertices.clocks[hidden] = [Timer(0, 1, kind, rate * share, second, dormancy)]
            vertices.dependencies.append((hidden, [own], 1.0))
            self._ageing.setdefault(event.name, []).append(hidden)
            if period:
                vertices.tests.append((hidden, period, first + period - interval, kind != kernel.EXPONENTIAL))
        vertices.tests.append((own, interval, first + delay, False))
        return own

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
        vertex = self.vertices.leaf(index(chain.initial))
        self.vertices.clocks[vertex] = [
            Timer(index(move.source), index(move.target), kernel.EXPONENTIAL, self._corner.number(move.rate, Role.RATE))
            for move in chain.transitions
        ]
        return vertex

    def _gate(self, gate: Gate, inputs: list[int]) -> int:
        vertices, count = self.vertices, len(inputs)
        match gate.kind:
            case "xor":
                return vertices.add(kernel.PARITY, inputs)
            case "pand" | "por":
                return vertices.add(kernel.PAND if gate.kind == "pand" else kernel.POR, inputs, gate.exclusive)
            case "spare":
                return vertices.add(kernel.SPARE, inputs)
            case "owa":
                weights = gate.weights or maximum_entropy_weights(count, gate.orness or 0.0)
                needed = list(itertools.accumulate(inputs, lambda left, right: vertices.at_least(1, [left, right])))
                return vertices.select([vertices.draw(np.array(weights, float)[:, None])], [count], needed)
            case "not" | "nor" | "nand":
                return vertices.add(kernel.COUNT, inputs, 0, count - 1 if gate.kind == "nand" else 0)
            case "seq":
                vertices.add(kernel.SEQ, inputs)
        return vertices.at_least(
            {"or": 1, "atleast": gate.k or 0, "and": count, "inhibit": count, "seq": count}[gate.kind], inputs
        )

    def _choice(self, name: str, position: int) -> int:
        """Which of one source's links to a node holds. The first state is none."""
        if (name, position) not in self._choices:
            links = self._structure.state_links[name][position].links
            self._choices[name, position] = self.vertices.draw(
                self._corner.row([REST, *(x.probability for x in links)])
            )
        return self._choices[name, position]

    def _state_link(self, link: Link) -> int | None:
        for name, groups in self._structure.state_links.items():
            for position, group in ((at, group) for at, group in enumerate(groups) if link in group.links):
                truths = [self._truths[other == link] for other in (None, *group.links)]
                return self.vertices.select([self._choice(name, position)], [len(truths)], truths)
        return None

    def _linked(self, node: Node) -> int:
        vertices, effects = self.vertices, dict[str, int]()
        states = [vertices.leaf(state) for state in range(len(node.states))]
        for position, group in enumerate(self._structure.state_links[node.name]):
            targets = {x.name or at: states[node.states.index(group.states[at])] for at, x in enumerate(group.links)}
            forced = {name: self._forced_to[name] for name in targets if name in self._forced_to}
            outcomes = [states[0], *(states[0] if name in forced else target for name, target in targets.items())]
            drawn = vertices.select([self._choice(node.name, position)], [len(outcomes)], outcomes)
            effect = next((targets[name] for name, holds in forced.items() if holds), drawn)
            if group.source:
                otherwise = effects.get(group.source_name, states[0])
                effect = vertices.select([self.holds(group.source)], [2], [otherwise, effect])
            effects[group.source_name] = effect
        weights = np.array([(node.weights or {}).get(source, 1.0) for source in effects], float)
        return vertices.select([vertices.draw(weights[:, None])], [len(effects)], list(effects.values()))

    def _draws(self, node: Node) -> dict[tuple[str, ...], int]:
        return {tuple(row.given): self.vertices.draw(self._corner.row(row.p)) for row in node.table}

    def _table(self, node: Node) -> int:
        draws, states = self._draws(node), [self._structure.states(parent) for parent in node.parents]
        rows = [draws[given] for given in itertools.product(*states)]
        return self.vertices.select([self._seen(parent) for parent in node.parents], list(map(len, states)), rows)

    def _noisy_max(self, node: Node) -> int:
        draws, harmless = self._draws(node), self.vertices.leaf(len(node.states) - 1)
        effects = [draws.get((), harmless)]
        for parent in node.parents:
            rows = [draws.get((parent, state), harmless) for state in self._structure.states(parent)]
            effects.append(self.vertices.select([self._seen(parent)], [len(rows)], rows))
        return self.vertices.add(kernel.LEAST, effects)
