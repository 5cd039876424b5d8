"""A static top event as a Boolean function of named members: what cut sets are made of."""

from functools import cached_property
from time import monotonic as clock
from typing import NamedTuple

import numpy as np

from bnfta.analysis.evidence.observations import Observation
from bnfta.analysis.solving.forcing import at_each_time
from bnfta.analysis.solving.solver import Solver
from bnfta.arrays import Floats
from bnfta.bounds.bound import bound
from bnfta.bounds.probabilities import Evidence
from bnfta.bounds.question import Question
from bnfta.bounds.ranges import Ranges
from bnfta.context import Context, Step
from bnfta.distributions.rows import Fixed
from bnfta.graphs import postorder
from bnfta.inference.bdd.bdd import Bdd
from bnfta.inference.compiled import Weights, weights_at
from bnfta.inference.engine import Engine
from bnfta.inference.zdd.zdd import Zdd
from bnfta.logic.graph import Kind, root
from bnfta.logic.lowering import Lowering
from bnfta.model.elements import Event, Link, Node, Ref

_KINDS = ("event", "selector", "state", "link")


class Member(NamedTuple):
    """`kind` is event, selector (of an OWA gate), state (of a table node) or link. `literal` is in the logic graph."""

    name: str
    kind: str
    literal: int


class CutLogic:
    """The top event over `members`, compiled. A link of probability 1 is no member."""

    def __init__(self, solver: Solver, top: Ref, context: Context, has_fallback: bool = False) -> None:
        self.solver, self._context, lowering = solver, context, solver.translator.lowering
        graph, literal = lowering.graph, lowering.literal(top)
        reached = postorder([literal], lambda at: () if graph[at].kind is Kind.AMONG else graph[at].inputs)
        self.coherent = not any(at & 1 or graph[at].kind is Kind.PARITY for at in reached)
        links = (link for link in solver.model.links if link.name)
        certain = {str(k.name): True for k in links if lowering.values.of(k, "probability").constant == 1}
        leaves = {at & ~1 for at in reached if graph[at].kind in (Kind.EVENT, Kind.AMONG)}
        self.members = _members(lowering, {at for at in leaves if lowering.names.get(at) not in certain})
        self.timeline = at_each_time(solver.timelines()[0])
        literals, seen = [member.literal for member in self.members], [Observation(top.name, top)]
        self.posed = posed = solver.pose(literals, seen, self.timeline, context, certain)
        self.network = posed.engine.network
        self._states = {m: at for m, at in zip(self.members, posed.wanted, strict=True) if m.kind == "state"}
        # To be forcible keeps a member of probability 0 or 1 from being folded away.
        self.compiled = posed.engine.compile(posed.given, posed.wanted, context, not self._states, has_fallback)
        self.top = Evidence(self.network, self.compiled, posed.given)
        self.bdd = self._over_members()
        self.levels = self.bdd.rows - 1

    @cached_property
    def zdd(self) -> Zdd:
        return self.minimal_sets(self._context.essential())

    def minimal_sets(self, context: Context) -> Zdd:
        started, zdd = clock(), Zdd(self.bdd.layout, self.coherent, context)
        context.record(Step("cut sets", "all modules", "ZDD", f"{zdd.graph.size - 2:,} nodes", clock() - started))
        return zdd

    @cached_property
    def dependent(self) -> list[str]:
        """The states of table nodes that are not independent of all other members."""
        below = {member: set(self.network.ancestors([literal])) for member, literal in self._states.items()}
        own = {literal >> 1 for literal in self.posed.wanted if literal not in self._states.values()}
        return [
            member.name
            for member, variables in below.items()
            if variables & own or any(variables & below[other] for other in below if other != member)
        ]

    def chances(self, weights: Weights) -> Floats:
        """The members' probabilities, as [member, lane]."""
        return self.compiled.priors(weights).true

    def ranges(self, question: Question, context: Context) -> Ranges:
        """As [quantity, time, level]."""
        return self.solver.by_time_and_level(bound(question, self.solver.boxes(self.timeline), context))

    def by_level(self, chances: Floats) -> Floats:
        spread = np.zeros((self.bdd.layout.outermost, *chances.shape[1:]))
        spread[self.levels] = chances
        return spread

    def nominal(self) -> Weights:
        """One lane: the middle of every core, at the last time asked for."""
        return weights_at(self.solver.translator.values.nominal(self.timeline.times[:, -1:]))

    def _over_members(self) -> Bdd:
        if isinstance(self.compiled, Bdd) and not self._states:
            return self.compiled
        network = self.network.copy()
        for literal in self._states.values():
            network[literal] = root(Fixed((0.5, 0.5)))
        bdd = Engine(network, "bdd").compile(self.posed.given, self.posed.wanted, self._context, forcible=True)
        assert isinstance(bdd, Bdd)
        return bdd


def _members(lowering: Lowering, leaves: set[int]) -> list[Member]:
    """By kind, and then in the model's order."""
    model, graph = lowering.model, lowering.graph
    places = {id(part): at for at, part in enumerate((*model.events, *model.gates, *model.nodes, *model.links))}
    ordered = []
    for literal in leaves:
        vertex, within = graph[literal], [-literal]
        owner = graph[vertex.inputs[0]].owner if vertex.kind is Kind.AMONG else vertex.owner
        if isinstance(owner, Node):
            within = sorted(vertex.setting)
            name, kind = f"{owner.name}={'|'.join(owner.states[state] for state in within)}", "state"
        elif isinstance(owner, Link):
            name, kind = owner.name or f"{owner.source or 'leak'}→{owner.target}", "link"
        elif isinstance(owner, Event):
            name, kind = owner.name, "event"
        else:
            name, kind = f"{vertex.name} needs {lowering.selectors[literal]}", "selector"
        ordered.append((_KINDS.index(kind), places[id(owner)], within, Member(name, kind, literal)))
    copies: dict[str, int] = {}
    members = []
    for *_, member in sorted(ordered):
        copies[member.name] = count = copies.get(member.name, 0) + 1
        members.append(member if count == 1 else member._replace(name=f"{member.name} ({count})"))
    return members
