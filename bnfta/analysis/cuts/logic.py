"""A static model as a Boolean function of named members: what cut sets are made of."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bnfta.analysis.solving.forcing import at_each_time
from bnfta.analysis.solving.observations import Observation
from bnfta.analysis.solving.solver import Solver
from bnfta.arrays import Floats
from bnfta.graphs import postorder
from bnfta.inference.bounds.bound import bound
from bnfta.inference.bounds.question import Question
from bnfta.inference.bounds.ranges import Ranges
from bnfta.inference.compiled import Weights, weights_at
from bnfta.inference.diagram.diagram import Diagram
from bnfta.inference.effort import Effort
from bnfta.inference.engine import Engine
from bnfta.inference.probabilities import Evidence
from bnfta.inference.sets.family import Family
from bnfta.kernels import clock
from bnfta.model.elements import NEGATING_GATES, OK, Event, Gate, Link, Node, Ref
from bnfta.model.model import Model
from bnfta.network.gates import owa_weights
from bnfta.network.laws import Fixed
from bnfta.network.network import Network, Table, ancestors

LEAST_SECONDS = 120.0

# Starts the names of the elements that are added here, so that none can be a name of the user's.
_ADDED = "\0"


class Member(NamedTuple):
    """`kind` is event, link, selector (of an OWA gate) or state (of a table node)."""

    key: str
    kind: str

    @property
    def name(self) -> str:
        return self.key.removeprefix(_ADDED)


def solver_for(model: Model, original: Solver) -> Solver:
    """A solver for a variant of `original`'s model, with the same levels and times, and the same list of warnings."""
    if model is original.model:
        return original
    solver = Solver(model, original.alphas, [time for time in original.times if time is not None], original.compiler)
    solver.warnings = original.warnings
    return solver


class CutLogic:
    """The top event over `members`, compiled. `solver` is that of the model with a name for every member."""

    def __init__(self, original: Solver, top: Ref, effort: Effort, has_fallback: bool = False) -> None:
        naming = _Naming(original, top)
        self.members, self.coherent = naming.members, naming.coherent
        self.solver = solver = solver_for(naming.model, original)
        self.timeline = at_each_time(solver.timelines()[0])
        refs, seen = [Ref(member.key) for member in self.members], [Observation(top.name, naming.top)]
        self.posed = solver.pose(refs, seen, self.timeline, naming.certain)
        self.network = self.posed.engine.network
        self.compiled = self.posed.engine.compile(self.posed.given, self.posed.wanted, effort, False, has_fallback)
        self.top = Evidence(self.network, self.compiled, self.posed.given)
        self.diagram = self._over_members(effort)
        self.levels = self.diagram.rows - 1
        self._effort = effort

    @cached_property
    def family(self) -> Family:
        return self.minimal_sets(max(self._effort.seconds, LEAST_SECONDS))

    def minimal_sets(self, seconds: float) -> Family:
        return Family(self.diagram.layout, self.coherent, clock() + seconds)

    @cached_property
    def dependent(self) -> list[str]:
        """The states of table nodes that are not independent of all other members."""
        literals = dict(zip(self.members, self.posed.wanted, strict=True))
        below = {m: set(ancestors(self.network, [literals[m].variable])) for m in self.members if m.kind == "state"}
        own = {literal.variable for member, literal in literals.items() if member not in below}
        return [
            member.name
            for member, variables in below.items()
            if variables & own or any(variables & below[other] for other in below if other != member)
        ]

    def chances(self, weights: Weights) -> Floats:
        """The members' probabilities, as [member, lane]."""
        return self.compiled.priors(weights).true

    def ranges(self, question: Question, effort: Effort) -> Ranges:
        """As [quantity, time, level]."""
        return self.solver.by_time_and_level(bound(question, self.solver.boxes(self.timeline), effort))

    def by_level(self, chances: Floats) -> Floats:
        spread = np.zeros((self.diagram.layout.outermost, *chances.shape[1:]))
        spread[self.levels] = chances
        return spread

    def nominal(self) -> Weights:
        """One lane: the middle of every core, at the last time asked for."""
        return weights_at(self.solver.translator.values.nominal(self.timeline.times[:, -1:]))

    def _over_members(self, effort: Effort) -> Diagram:
        states = [at.variable for m, at in zip(self.members, self.posed.wanted, strict=True) if m.kind == "state"]
        if isinstance(self.compiled, Diagram) and not states:
            return self.compiled
        variables = list(self.network.variables)
        for variable in states:
            variables[variable] = Table(2, (), (Fixed((0.5, 0.5)),))
        engine = Engine(Network(variables, self.network.unknowns), "diagram")
        diagram = engine.compile(self.posed.given, self.posed.wanted, effort)
        assert isinstance(diagram, Diagram)
        return diagram


class _Naming:
    """Rewrites a model so that each unnamed link, OWA selector and state of a node is an element of its own."""

    def __init__(self, solver: Solver, top: Ref) -> None:
        model = solver.model
        self._structure = model.structure
        self._events: list[Event] = []
        self._gates: dict[str, Gate] = {}
        self._kinds: dict[str, str] = {}
        gates, links = [*map(self._gate, model.gates)], [*map(self._link, model.links)]
        self.top = Ref(self._input(f"{top.name}={top.states[0]}", top)) if self._is_state(top) else top
        self.model: Model = model
        if self._kinds:
            events = [*model.events, *self._events]
            self.model = replace(model, events=events, gates=[*gates, *self._gates.values()], links=links)
        values, pairs = solver.translator.values, zip(links, model.links, strict=True)
        self.certain = {
            new.name: True for new, old in pairs if new.name and values.of(old, "probability").constant == 1
        }
        self._find_members()

    def _find_members(self) -> None:
        structure = self.model.structure
        reached = set(postorder([self.top.name], lambda name: () if name in self._kinds else structure.below(name)))
        self.members: list[Member] = []
        self.coherent = self.top.states != (OK,)
        for name, element in structure.elements.items():
            if name not in reached or name in self.certain or getattr(element, "house", None) is not None:
                continue
            if name in self._kinds or isinstance(element, Event | Link):
                self.members.append(
                    Member(name, self._kinds.get(name, "link" if isinstance(element, Link) else "event"))
                )
            elif getattr(element, "kind", "") in NEGATING_GATES or any(
                r.states == (OK,) for r in structure.inputs[name]
            ):
                self.coherent = False

    def _is_state(self, ref: Ref) -> bool:
        return isinstance(self._structure.elements[ref.name], Node)

    def _input(self, text: str, ref: Ref | None = None) -> str:
        ref = ref or self._structure.ref(text)
        if not self._is_state(ref):
            return text
        key = f"{_ADDED}{ref.name}={'|'.join(ref.states)}"
        self._kinds[key] = "state"
        self._gates[key] = Gate(key, "or", [f"{ref.name}={state}" for state in ref.states], hidden=True)
        return key

    def _new_key(self, name: str, kind: str) -> str:
        key, copies = _ADDED + name, 1
        while key in self._kinds:
            copies += 1
            key = f"{_ADDED}{name} ({copies})"
        self._kinds[key] = kind
        return key

    def _link(self, link: Link) -> Link:
        name = link.name
        if name is None and link.probability != 1:
            name = self._new_key(f"{link.source or 'leak'}→{link.target}", "link")
        return replace(link, name=name, source=link.source and self._input(link.source))

    def _gate(self, gate: Gate) -> Gate:
        refs = self._structure.inputs[gate.name]
        inputs = [self._input(text, ref) for text, ref in zip(gate.inputs, refs, strict=True)]
        if gate.kind == "owa":
            return Gate(gate.name, "or", self._selected(gate, inputs), hidden=gate.hidden)
        return gate if tuple(inputs) == gate.inputs else replace(gate, inputs=inputs)

    def _selected(self, gate: Gate, inputs: Sequence[str]) -> list[str]:
        """An OWA gate needs each further input with some probability, given that it needs the one before."""
        weights, needs, terms = owa_weights(gate), list[str](), []
        for rank, text in enumerate(inputs):
            if not any(weights[rank:]):
                break
            if rank and weights[rank - 1]:
                needs.append(self._new_key(f"{gate.name} needs {gate.inputs[rank]}", "selector"))
                self._events.append(Event(needs[-1], sum(weights[rank:]) / sum(weights[rank - 1 :])))
            terms.append(f"{_ADDED}{gate.name}{_ADDED}{rank}")
            self._gates[terms[-1]] = Gate(terms[-1], "and", [*needs, text], hidden=True)
        return terms
