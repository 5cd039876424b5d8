"""What each element of a model means, as vertices of the logic graph. Only the simulator says this a second time."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise, product

from bnfta import tuning
from bnfta.distributions.base import Distribution
from bnfta.distributions.clocks import Clock
from bnfta.distributions.proof_tests import exposures, require_prompt_repair
from bnfta.distributions.quantity import Quantity
from bnfta.distributions.rows import Fixed, Thinning, certain, chance, normalised
from bnfta.distributions.values import Values
from bnfta.errors import InputError, TooLargeError
from bnfta.fuzzy.owa import maximum_entropy_weights
from bnfta.graphs import postorder
from bnfta.logic.graph import FALSE, LEAVES, RENEWAL, TRUE, Cpt, Graph, Kind, Process, Vertex, at_least, constant, root
from bnfta.logic.standby import Standby
from bnfta.model.causes import Cause
from bnfta.model.elements import (
    DYNAMIC_GATES,
    FAILED,
    Chain,
    Erlang,
    Event,
    Gate,
    Link,
    Node,
    NodeEvent,
    Part,
    Ref,
    describe,
    is_redrawn,
)
from bnfta.model.event_trees import OUTCOME, START, TreeGate
from bnfta.model.model import Model

_UNMADE = constant(False)
_WITH_STATES = (Node, Chain)
_EITHER_WAY = Process(outcomes=(0, 1))


class Lowering:
    """`graph` grows as literals are asked for, so that a question pays only for what it depends on.

    Every element has a vertex of its own, and `names` has its name. The graph keeps the model's loops. `selectors` has
    the input that each of an OWA gate's draws is for, and `rank` orders each (cause, dependent's name) as listed.

    An element as it was one slice before is a root of its own, and `earlier` has that element's literal. `initials`
    has the first slice's vertex for a node that reads such roots. An `opaque` element is a root with no meaning.
    """

    def __init__(self, model: Model, values: Values, opaque: Collection[str] = ()) -> None:
        self.model, self.values, self.graph = model, values, Graph()
        self.names: dict[int, str] = {}
        self.opaque = opaque
        self.earlier: dict[int, int] = {}
        self.initials: dict[int, Vertex] = {}
        self._link_groups = {
            link.name: (name, position, outcome)
            for name, groups in model.structure.state_links.items()
            for position, group in enumerate(groups)
            for outcome, link in enumerate(group.links, 1)
        }
        self.selectors: dict[int, str] = {}
        self.rank: dict[tuple[int, str], tuple[int, int]] = {}
        self._structure, self._standby = model.structure, Standby(model, values)
        self._literals: dict[Hashable, int] = {}
        self._pending: list[tuple[int, Callable[..., Vertex], Hashable]] = []
        self._dependencies: dict[str, list[tuple[int, int]]] = {}
        for position, dependency in enumerate(model.dependencies):
            for place, name in enumerate(dependency.dependents):
                self._dependencies.setdefault(name, []).append((position, place))
        self._add_restrictions()

    def literal(self, ref: Ref) -> int:
        """The statement `ref`, with all that it depends on."""
        return self._completed(self._statement(ref))

    def element(self, name: str) -> int:
        return self._completed(self._reserved(name, self._element))

    def shared(self, vertex: Vertex) -> int:
        """Add a vertex that has no owner, unless it has been added in this way before."""
        return self._once(vertex, vertex)

    def _once(self, key: Hashable, vertex: Vertex) -> int:
        return self._literals.get(key) or self._literals.setdefault(key, self.graph.add(vertex))

    def forced(self, forcing: Mapping[str, bool]) -> dict[int, Vertex]:
        """The vertices that hold elements failed or normal for all time, by the literals that they replace."""
        held = {}
        for name, is_failed in forcing.items():
            element, state = self._structure.elements[name], Cause.of(self._structure, name).held(is_failed)
            if isinstance(element, _WITH_STATES):
                held[self.element(name)] = root(certain(state, len(element.states)), element)
            else:
                held[self.element(name)] = constant(is_failed, element)
        return held

    def states_of(self, variable: int) -> list[int]:
        """The statement that `variable` is in each of its states."""
        vertex = self.graph[variable]
        if vertex.kind is not Kind.CPT and not isinstance(vertex.owner, Chain):
            return [variable ^ 1, variable]
        size = len(vertex.owner.states) if isinstance(vertex.owner, Chain) else vertex.setting.size
        return [self.shared(Vertex(Kind.AMONG, (variable,), frozenset({state}))) for state in range(size)]

    def lookup(self, table: int) -> Vertex:
        """A CPT as a choice among its rows, each of which is drawn once."""
        if (key := ("lookup", table)) not in self._literals:
            vertex, add = self.graph[table], self.graph.add
            conditions = [self.graph.all_of(given) for given in product(*map(self.states_of, vertex.inputs))]
            plain = (draw(Kind.PROCESS, row, vertex.owner) for row in vertex.setting.rows)
            draws = [add(one._replace(peers=vertex.peers)) for one in plain]
            self._literals[key] = add(Vertex(Kind.LOOKUP, (*conditions, *draws), vertex.setting.size - 1, vertex.owner))
        return self.graph[self._literals[key]]

    def renewed(self, tested: Vertex) -> Vertex:
        """A tested event as a dynamic module holds it. Its moves back are made at fixed times, not at a rate.

        It is the dependent of its hidden failures, which a test clears, and is itself renewed when the repair ends.
        """
        event, hidden = tested.owner, []
        assert isinstance(event, Event)
        if event.lifetime:
            raise TooLargeError(
                f"no Markov chain can follow {describe(event)}, which ages anew after each test", event.place
            )
        require_prompt_repair(event, self.values)
        parts, dormancy = exposures(event, self.values), tested.numbers[2:]
        for part in parts:
            rate = self.values.of(event, "rate")
            if part.covered is not None:
                rate = self.values.share_of(rate, self.values.of(event, "test_coverage"), rest=not part.covered)
            tests = [part.schedule._replace(delay=0.0)] if part.schedule else []
            process = Process(moves=((FALSE, TRUE), (TRUE, FALSE))[: 1 + len(tests)])
            leaf = Vertex(Kind.EVENT, (), process, None, (rate, *tests, *dormancy), wakers=tested.wakers)
            hidden += [self._once((event.name, part), leaf)] if rate.constant != 0 else []
        return Vertex(Kind.EVENT, (), RENEWAL, event, (parts[0].schedule,), causes=(*hidden, *tested.causes))

    def _reserved(self, key: Hashable, make: Callable[..., Vertex]) -> int:
        """A vertex gets its number at once and its contents later, so that neither loops nor depth are a problem."""
        literal = self._literals.get(key)
        if literal is None:
            literal = self._literals[key] = self.graph.add(_UNMADE)
            self._pending.append((literal, make, key))
            if isinstance(key, str):
                self.names[literal] = key
        return literal

    def _completed(self, literal: int) -> int:
        first = self._pending[0][0] if self._pending else 0
        try:
            while self._pending:
                reserved, make, key = self._pending.pop()
                self.graph[reserved] = make(key)
        except BaseException:
            # A later question must not find a vertex that was never made, nor one that reads it.
            self._pending.clear()
            self._literals = {key: kept for key, kept in self._literals.items() if kept < first}
            raise
        return literal

    def _statement(self, ref: Ref) -> int:
        variable = self._reserved(ref.name, self._element)
        if isinstance(element := self._structure.elements[ref.name], _WITH_STATES):
            states = frozenset(map(element.states.index, ref.states))
            return self.shared(Vertex(Kind.AMONG, (variable,), states))
        return variable if ref.states == (FAILED,) else variable ^ 1

    def _inputs(self, name: str) -> tuple[int, ...]:
        return tuple(map(self._statement, self._structure.inputs[name]))

    def _element(self, name: str) -> Vertex:
        if name in self.opaque:
            return self._blank(name, self._structure.elements[name])
        match element := self._structure.elements[name]:
            case Link() if name in self._link_groups:
                return at_least(1, [self._picks(*self._link_groups[name])], element)
            case Node() if name in self._structure.state_links:
                return self._linked(element)
            case Event():
                return self._event(element)
            case TreeGate(weighted=True):
                return self._after_start(element)
            case Gate():
                return self._gate(element, self._inputs(name))
            case Link():
                return draw(Kind.EVENT, chance(self.values.of(element, "probability")), element)
            case NodeEvent():
                return at_least(1, map(self._link, self._structure.links_into[name]), element)
            case Node():
                return self._node(element)
            case Chain():
                index = element.states.index
                rates = zip(element.transitions, self.values.all_of(element, "rate"), strict=True)
                moves = [(index(move.source), index(move.target), rate) for move, rate in rates]
                return _process(Kind.PROCESS, index(element.initial), moves, element)

    @cached_property
    def start_frequencies(self) -> list[float]:
        """The greatest frequency of each state of the initiating event. Their sum turns probability to frequency."""
        return [self.values.greatest(self.values.frequencies[term.tree]) for term in self._structure.starts]

    def _initiator(self, _: Hashable) -> Vertex:
        """The root that draws which initiating event occurred. In its last state, none did."""
        owner = self._structure.elements[str(self._structure.any_start)]
        return root(normalised([*self.start_frequencies, float(not any(self.start_frequencies))]), owner)

    def _after_start(self, gate: TreeGate) -> Vertex:
        """A tree, a sequence or an outcome needs its initiating event.

        An outcome asks for that once for each term, not in each sequence, so that the paths stay a module of their own.
        """
        terms = {self._started(at): self._structure.starts[at] for at in self._structure.starts_of(gate)}
        if gate.role == OUTCOME:
            ways = [self.graph.all_of([start, self.element(term.gates[gate.name])]) for start, term in terms.items()]
            return at_least(1, tuple(ways), gate)
        inputs = self.graph.any_of([*terms]), *self._inputs(gate.name)
        return at_least(len(inputs), inputs, gate)

    def _started(self, at: int) -> int:
        """That a term's initiating event occurred. It is drawn by the greatest frequencies, and then thinned."""
        tree = next(tree for tree in self.model.event_trees if tree.name == self._structure.starts[at].tree)
        needs = [self.shared(Vertex(Kind.AMONG, (self._reserved((START,), self._initiator),), frozenset({at})))]
        frequency, most = self.values.frequencies[tree.name], self.start_frequencies[at]
        if frequency.directions and most:
            needs.append(self._once((START, tree.name), draw(Kind.EVENT, Thinning(frequency, most), tree)))
        return self.graph.all_of(needs)

    def _gate(self, gate: Gate, inputs: tuple[int, ...]) -> Vertex:
        match gate.kind:
            case "or" | "atleast":
                return at_least(gate.k or 1, inputs, gate)
            case "not" | "nand" | "nor":
                return at_least(len(inputs) if gate.kind == "nor" else 1, [literal ^ 1 for literal in inputs], gate)
            case "xor":
                return Vertex(Kind.PARITY, inputs, None, gate)
            case "owa":
                return self._owa(gate, inputs)
            case "pand" | "por" if len(inputs) > 1:
                pairs = pairwise(inputs) if gate.kind == "pand" else ((inputs[0], other) for other in inputs[1:])
                in_order = [self.graph.add(Vertex(Kind.FIRST, pair, gate.exclusive)) for pair in pairs]
                inputs = (*in_order, inputs[-1]) if gate.kind == "pand" else tuple(in_order)
            case "spare" if self._standby.rivals(gate.name):
                inputs = (self._reserved(("spare", gate.name), self._spare),)
            case kind:
                assert kind in ("and", "inhibit", *DYNAMIC_GATES), f"`{kind}` has no meaning yet"
        # AND and INHIBIT; the output of SEQ; and a spare gate with no rival, which fails when all its inputs have.
        return at_least(len(inputs), inputs, gate)

    def _owa(self, gate: Gate, inputs: Sequence[int]) -> Vertex:
        """Ordered weighted average (Yager 1988). Given that it needs one input, a draw says if it needs the next."""
        weights = gate.weights or maximum_entropy_weights(len(inputs), gate.orness or 0.0)
        last = max(rank for rank, weight in enumerate(weights) if weight)
        fails = [inputs[last]]
        for rank in range(last, 0, -1):
            further = [self.graph.any_of(fails)]
            if weights[rank - 1]:
                needed = normalised([weights[rank - 1], sum(weights[rank:])])
                further.append(self.graph.add(draw(Kind.EVENT, needed, gate)))
                self.selectors[further[-1]] = gate.inputs[rank]
            fails = [inputs[rank - 1], self.graph.all_of(further)]
        return at_least(1, fails, gate)

    def _link(self, link: Link) -> int:
        needs = [] if link.source is None else [self._statement(self._structure.ref(link.source))]
        if link.name is not None:
            needs.append(self._statement(Ref(link.name)))
        elif (probability := self.values.of(link, "probability")).constant != 1:
            needs.append(self.graph.add(draw(Kind.EVENT, chance(probability), link)))
        return needs[0] if len(needs) == 1 else self.graph.all_of(needs)

    def _node(self, node: Node) -> Vertex:
        size, states = len(node.states), self._structure.states
        rows, first = self.values.rows_of(node), self.values.rows_of(node, initial=True) if node.initial else {}
        lacking = [row for row in node.table if row.given not in rows]
        for row in lacking + [row for row in node.initial if row.given not in first]:
            raise InputError(
                f"{describe(node)} has an expression of fuzzy values or of the time in a row; "
                "that is accepted only in a row of two entries, the other being `rest`",
                row.place or node.place,
            )
        parents = tuple(self._reserved(parent, self._element) for parent in node.parents)
        if node.previous:
            table = Cpt(
                size, tuple(first[given] for given in product(*map(states, () if () in first else node.parents)))
            )
            self.initials[self._literals[node.name]] = Vertex(Kind.CPT, () if () in first else parents, table, node)
            parents += tuple(self._reserved(("earlier", name), self._earlier) for name in node.previous)
        if not node.noisy_max:
            table = Cpt(size, tuple(rows[given] for given in product(*map(states, (*node.parents, *node.previous)))))
            return Vertex(Kind.CPT, parents, table, node)
        no_effect = certain(size - 1, size)
        worse = Cpt(size, tuple(certain(min(pair), size) for pair in product(range(size), repeat=2)))
        worst = root(rows.get((), no_effect), node)
        for name, parent in zip(node.parents, parents, strict=True):
            effect = Cpt(size, tuple(rows.get((name, state), no_effect) for state in states(name)))
            both = self.graph.add(worst), self.graph.add(Vertex(Kind.CPT, (parent,), effect, node))
            worst = Vertex(Kind.CPT, both, worse, node)
        return worst

    def _blank(self, name: str, owner: Part | None) -> Vertex:
        return root(certain(0, len(self._structure.states(name))), owner)

    def _earlier(self, key: tuple[str, str]) -> Vertex:
        self.earlier[self._literals[key]] = self._reserved(key[1], self._element)
        return self._blank(key[1], None)

    def _linked(self, node: Node) -> Vertex:
        """One source is drawn by its weight, and the link that holds from its state decides (Zhang 2012)."""
        graph, groups, size = self.graph, self._structure.state_links[node.name], len(node.states)
        sources = list(dict.fromkeys(group.source_name for group in groups))
        weights = normalised([(node.weights or {}).get(source, 1.0) for source in sources])
        chosen = self.states_of(graph.add(root(weights, node))) if len(sources) > 1 else [TRUE]
        ways: dict[str, list[int]] = {}
        for position, group in enumerate(groups):
            needs = [chosen[sources.index(group.source_name)], self._statement(group.source) if group.source else TRUE]
            picks = [self._picks(node.name, position, outcome + 1) for outcome in range(len(group.links))]
            holds = [self._statement(Ref(x.name)) if x.name else p for x, p in zip(group.links, picks, strict=True)]
            # A link that holds although it was not drawn has been forced to, and then overrules the others.
            forced = {
                link: graph.all_of([link, pick ^ 1]) for link, pick in zip(holds, picks, strict=True) if link != pick
            }
            for state, link in zip(group.states, holds, strict=True):
                unopposed = [literal ^ 1 for other, literal in forced.items() if other != link]
                ways.setdefault(state, []).append(graph.all_of([*needs, link, *unopposed]))
        value = graph.add(root(certain(0, size)))
        for state, literals in ways.items():
            rows = tuple(certain(new, size) for old in range(size) for new in (old, node.states.index(state)))
            value = graph.add(Vertex(Kind.CPT, (value, graph.any_of(literals)), Cpt(size, rows)))
        return graph[value]._replace(owner=node)

    def _picks(self, name: str, position: int, outcome: int) -> int:
        """That the draw among one source's links to a node has this outcome."""
        return self.shared(Vertex(Kind.AMONG, (self._reserved((name, position), self._choice),), frozenset({outcome})))

    def _choice(self, key: tuple[str, int]) -> Vertex:
        node, links = self._structure.elements[key[0]], self._structure.state_links[key[0]][key[1]].links
        return root(self.values.choice_among(links), node if is_redrawn(node) else links[0])

    def _event(self, event: Event) -> Vertex:
        causes = self._causes(event.name) if event.name in self._dependencies else ()
        if event.probability is not None:
            vertex = draw(Kind.EVENT, chance(self.values.of(event, "probability")), event)
            return vertex._replace(causes=causes) if causes else vertex
        if event.house or (event.house is not None and not causes):
            return constant(event.house, event)
        vertex = self._ageing(event)._replace(causes=causes)
        if (vertex.setting.moves or causes) and (wakers := self._standby.wakers_of_event(event)):
            numbers = (*vertex.numbers, self.values.of(event, "dormancy"))
            return vertex._replace(numbers=numbers, wakers=self._wakers(wakers))
        return vertex

    def _ageing(self, event: Event) -> Vertex:
        if event.test_interval is not None:
            # It comes and goes. A dynamic module takes it as `renewed`, so nothing reads the numbers of these moves.
            return _process(Kind.EVENT, FALSE, [(FALSE, TRUE, Quantity(1.0)), (TRUE, FALSE, Quantity(1.0))], event)
        if event.lifetime and not isinstance(event.lifetime, Erlang):
            process = Process(moves=((FALSE, TRUE),), memoryless=False)
            return Vertex(Kind.EVENT, (), process, event, (Clock.of(event, self.values),))
        moves = []
        if event.house is None:
            # A dynamic module refuses more phases than this, and nothing else looks at them.
            phases = min(event.lifetime.phases, tuning.MOST_PHASES) if isinstance(event.lifetime, Erlang) else 1
            rate = self.values.of(event, "rate")
            moves = [(*pair, rate) for pair in pairwise([FALSE, *range(2, phases + 1), TRUE])]
        if event.repair_rate is not None:
            moves.append((TRUE, FALSE, self.values.of(event, "repair_rate")))
        return _process(Kind.EVENT, FALSE, moves, event)

    def _spare(self, key: tuple[str, str]) -> Vertex:
        rivals = tuple(self._reserved(("spare", rival), self._spare) for rival in self._standby.rivals(key[1]))
        return Vertex(Kind.SPARE, self._inputs(key[1]), None, self._structure.elements[key[1]], peers=rivals)

    def _wakers(self, refs: Sequence[Ref]) -> tuple[int, ...]:
        return tuple(self._reserved(("active", ref), self._active) for ref in refs)

    def _active(self, key: tuple[str, Ref]) -> Vertex:
        claims = []
        for gate, position in self._standby.users[key[1]]:
            inputs = (self._reserved(("spare", gate), self._spare), *self._wakers(self._standby.wakers(gate)))
            claims.append(self.shared(Vertex(Kind.CLAIM, inputs, position)))
        return Vertex(Kind.ACTIVE, (self._statement(key[1]), *claims), key[1] in self._standby.active_at_start)

    def _causes(self, dependent: str) -> tuple[int, ...]:
        """For each FDEP its trigger, and for each PDEP its draw."""
        causes: dict[int, tuple[int, int]] = {}
        for position, place in self._dependencies[dependent]:
            dependency = self.model.dependencies[position]
            certainty = self.values.of(dependency, "probability").constant
            if certainty != 0:
                trigger = self._statement(self._structure.ref(dependency.trigger))
                cause = trigger if certainty == 1 else self._reserved(("pdep", position, trigger), self._pdep)
                causes.setdefault(cause, (position, place))
        self.rank.update({(cause, dependent): rank for cause, rank in causes.items()})
        return tuple(causes)

    def _pdep(self, key: tuple[str, int, int]) -> Vertex:
        dependency = self.model.dependencies[key[1]]
        if (probability := self.values.of(dependency, "probability")).timed:
            raise InputError(f"the probability of {describe(dependency)} must not depend on the time", dependency.place)
        return Vertex(Kind.PDEP, (key[2],), None, dependency, (chance(probability),))

    def _add_restrictions(self) -> None:
        graph, sequences = self.graph, (g for g in self.model.gates if g.kind == "seq" and g.name not in self.opaque)
        restrictions = [Vertex(Kind.AFTER, pair, None, s) for s in sequences for pair in pairwise(self._inputs(s.name))]
        for mutex in (x for x in self.model.mutexes if self._structure.ref(x.members[0]).name not in self.opaque):
            members = tuple(self._statement(self._structure.ref(member)) for member in mutex.members)
            restrictions.append(Vertex(Kind.MUTEX, members, None, mutex))
        for vertex in restrictions:
            restriction = self._completed(graph.add(vertex))
            blocked = vertex.inputs[1:] if vertex.kind is Kind.AFTER else vertex.inputs
            for number in postorder([literal >> 1 for literal in blocked], graph.children):
                if (below := graph.vertices[number]).kind in (*LEAVES, Kind.CPT):
                    graph.vertices[number] = below._replace(peers=(*below.peers, restriction))


def draw(kind: Kind, distribution: Distribution, owner: Part | None) -> Vertex:
    """A leaf that is decided once, at time 0."""
    if isinstance(distribution, Fixed) and not all(distribution.probabilities):
        process = Process(outcomes=tuple(at for at, chance in enumerate(distribution.probabilities) if chance))
    else:
        process = _EITHER_WAY if distribution.size == 2 else Process(outcomes=tuple(range(distribution.size)))
    return Vertex(kind, (), process, owner, (distribution,))


def _process(kind: Kind, start: int, moves: Sequence[tuple[int, int, Quantity]], owner: Part) -> Vertex:
    possible = [move for move in moves if move[2].constant != 0]
    return Vertex(kind, (), Process(start, (), tuple(m[:2] for m in possible)), owner, tuple(m[2] for m in possible))
