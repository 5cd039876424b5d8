"""From a model's elements to cells, each made when it is first needed."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

from bnfta.errors import InputError, LimitError
from bnfta.graphs import postorder
from bnfta.model.elements import FAILED, Chain, Erlang, Event, Gate, Link, Mutex, Node, NodeEvent, Part, Ref, describe
from bnfta.model.model import Model
from bnfta.network.dynamic.circuit import COLD, FALSE, LEAVES, TRUE, Cell, Kind, Process
from bnfta.network.dynamic.clocks import Clock
from bnfta.network.dynamic.standby import Standby
from bnfta.network.gates import owa_weights
from bnfta.network.laws import Fixed, chance
from bnfta.network.network import Law
from bnfta.network.nodes import row_laws
from bnfta.network.values import Quantity, Values

MOST_PHASES = 30_000

Number: TypeAlias = Quantity | Law | Clock


def _at_least(least: int, inputs: Iterable[Hashable]) -> Cell:
    return Cell(Kind.AT_LEAST, tuple(inputs), least)


class Lowering(dict[Any, Cell]):
    """Cells by key. An element's key is its name, and other keys are tuples.

    A cell's numbers are positions in `numbers`, where equal values stand once. `rank` orders each (cause, dependent).
    """

    def __init__(self, model: Model, values: Values, forced: Mapping[str, bool]) -> None:
        self._model, self._values, self.forced = model, values, forced
        self._standby = Standby(model, values)
        self.numbers: list[Number] = []
        self.rank: dict[tuple[Hashable, str], int] = {}
        self.restrictions: dict[Hashable, Gate | Mutex] = {}
        self._structure = model.structure
        self._positions: dict[Hashable, int] = {}
        self.timed_draws: dict[int, Part] = {}
        self._causes: dict[str, dict[Hashable, None]] = {}
        self._add_dependencies()
        self._add_restrictions()

    def __missing__(self, key: Any) -> Cell:
        if isinstance(key, str):
            cell = self._element(key)
        else:
            cell = self._spare(key[1]) if key[0] == "spare" else self._active(key[1])
        self[key] = cell
        return cell

    def key(self, ref: Ref) -> Hashable:
        """The cell that is true when `ref` is."""
        if isinstance(self._structure.elements[ref.name], Node | Chain):
            states = self._structure.states(ref.name)
            if ref.name in self.forced:
                holds = (states[int(self.forced[ref.name])]) in ref.states
                return self.add(ref, _at_least(int(not holds), ()))
            return self.add(ref, Cell(Kind.AMONG, (ref.name,), frozenset(map(states.index, ref.states))))
        return ref.name if ref.states == (FAILED,) else self.add(ref, Cell(Kind.NOT, (ref.name,)))

    def add(self, key: Hashable, cell: Cell) -> Hashable:
        self.setdefault(key, cell)
        return key

    def stand_in(self) -> Cell:
        """An event that is like no other, and has a rate of 1."""
        return Cell(Kind.EVENT, (), Process(moves=((FALSE, TRUE),)), (self._number(Quantity(1.0), "stand-in"),))

    def _cause(self, position: int) -> Hashable:
        """The cell that is true while a dependency makes its dependents fail."""
        dependency = self._model.dependencies[position]
        trigger = self.key(self._structure.ref(dependency.trigger))
        probability = self._values.of(dependency, "probability")
        if probability.constant == 1:
            return trigger
        return self.add(("coin", position), Cell(Kind.COIN, (trigger,), numbers=(self._chance(probability),)))

    def _add_dependencies(self) -> None:
        for position, dependency in enumerate(self._model.dependencies):
            probability = self._values.of(dependency, "probability")
            if probability.timed:
                raise InputError(
                    f"the probability of {describe(dependency)} must not depend on the time", dependency.place
                )
            if probability.constant != 0:
                cause = self._cause(position)
                for name in dependency.dependents:
                    self._causes.setdefault(name, {})[cause] = None
                    self.rank.setdefault((cause, name), len(self.rank))

    def _add_restrictions(self) -> None:
        found: list[tuple[Gate | Mutex, Cell]] = []
        for gate in (gate for gate in self._model.gates if gate.kind == "seq"):
            found += [(gate, Cell(Kind.AFTER, pair)) for pair in pairwise(self._inputs(gate.name))]
        for mutex in self._model.mutexes:
            found.append((mutex, Cell(Kind.MUTEX, tuple(self.key(self._structure.ref(m)) for m in mutex.members))))
        for position, (part, cell) in enumerate(found):
            restriction = self.add(("restriction", position), cell)
            self.restrictions[restriction] = part
            blocked = cell.inputs[1:] if cell.kind is Kind.AFTER else cell.inputs
            for key in postorder(blocked, lambda key: self[key].inputs):
                if self[key].kind in LEAVES:
                    self[key] = self[key]._replace(peers=(*self[key].peers, restriction))

    def _inputs(self, name: str) -> tuple[Hashable, ...]:
        return tuple(map(self.key, self._structure.inputs[name]))

    def _number(self, number: Number, identity: Hashable = None) -> int:
        identity = identity or (number.identity if isinstance(number, Quantity) else number)
        if identity not in self._positions:
            self._positions[identity] = len(self.numbers)
            self.numbers.append(number)
        return self._positions[identity]

    def _chance(self, probability: Quantity) -> int:
        return self._number(chance(probability), ("chance", probability.identity))

    def _draw(self, kind: Kind, law: Law, number: int, owner: Part) -> Cell:
        if self._values.is_timed(owner):
            self.timed_draws[number] = owner
        possible = (o for o in range(law.size) if not isinstance(law, Fixed) or law.probabilities[o])
        return Cell(kind, setting=Process(outcomes=tuple(possible)), numbers=(number,))

    def _coin(self, part: Part) -> Cell:
        probability = self._values.of(part, "probability")
        return self._draw(Kind.EVENT, chance(probability), self._chance(probability), part)

    def _element(self, name: str) -> Cell:
        if name in self.forced:
            return _at_least(int(not self.forced[name]), ())
        match element := self._structure.elements[name]:
            case Event():
                return self._event(element)
            case Gate():
                return self._gate(element)
            case Link():
                return self._coin(element)
            case NodeEvent():
                return _at_least(1, (self._link(link, at) for at, link in enumerate(self._structure.links_into[name])))
            case Node():
                return self._node(element)
            case Chain():
                return self._chain(element)

    def _event(self, event: Event) -> Cell:
        causes = tuple(self._causes.get(event.name, ()))
        if event.probability is not None:
            return self._coin(event)._replace(causes=causes)
        if event.house:
            return _at_least(0, ())
        if event.lifetime and not isinstance(event.lifetime, Erlang):
            clock = Clock.of(event, self._values)
            process = Process(moves=((FALSE, TRUE),), memoryless=False)
            numbers: tuple[int, ...] = (
                self._number(clock, (clock.is_weibull, clock.size.identity, clock.form.identity)),
            )
        else:
            process, numbers = self._process(FALSE, [] if event.house is False else self._phases(event))
        if not process.moves and not causes:
            return _at_least(1, ())
        wakers = tuple(("active", ref) for ref in self._standby.wakers_of_event(event))
        dormancy = self._values.of(event, "dormancy")
        if not wakers:
            return Cell(Kind.EVENT, (), process, numbers, causes)
        return Cell(
            Kind.EVENT,
            (),
            process,
            (*numbers, COLD if dormancy.constant == 0 else self._number(dormancy)),
            causes,
            wakers,
        )

    def _phases(self, event: Event) -> list[tuple[int, int, Quantity]]:
        count = event.lifetime.phases if isinstance(event.lifetime, Erlang) else 1
        if count > MOST_PHASES:
            raise LimitError(
                f"{describe(event)} has more than {MOST_PHASES:,} phases; use --engine simulation", event.place
            )
        rate = self._values.of(event, "rate")
        moves = [(*pair, rate) for pair in pairwise([FALSE, *range(2, count + 1), TRUE])]
        if event.repair_rate is not None:
            moves.append((TRUE, FALSE, self._values.of(event, "repair_rate")))
        return moves

    def _process(self, start: int, moves: Sequence[tuple[int, int, Quantity]]) -> tuple[Process, tuple[int, ...]]:
        possible = [move for move in moves if move[2].constant != 0]
        return Process(start, (), tuple(move[:2] for move in possible)), tuple(self._number(m[2]) for m in possible)

    def _chain(self, chain: Chain) -> Cell:
        index = {state: at for at, state in enumerate(chain.states)}
        rates = zip(chain.transitions, self._values.all_of(chain, "rate"), strict=True)
        moves = [(index[move.source], index[move.target], rate) for move, rate in rates]
        return Cell(Kind.PROCESS, (), *self._process(index[chain.initial], moves))

    def _gate(self, gate: Gate) -> Cell:
        name, kind, inputs = gate.name, gate.kind, self._inputs(gate.name)
        if kind == "xor":
            return Cell(Kind.PARITY, inputs)
        if kind in ("not", "nand", "nor"):
            plain = _at_least(len(inputs) if kind == "nand" else 1, inputs)
            return Cell(Kind.NOT, (self.add(("plain", name), plain),))
        if kind == "owa":
            return self._owa(gate, inputs)
        if kind == "spare" and self._standby.rivals(name):  # With none, it is failed when all its inputs are.
            return _at_least(1, [("spare", name)])
        if kind in ("pand", "por") and len(inputs) > 1:
            pairs = pairwise(inputs) if kind == "pand" else ((inputs[0], other) for other in inputs[1:])
            firsts = [self.add(("first", name, pair), Cell(Kind.FIRST, pair, gate.exclusive)) for pair in pairs]
            inputs = (*firsts, inputs[-1]) if kind == "pand" else tuple(firsts)
        return _at_least(gate.k or (1 if kind == "or" else len(inputs)), inputs)

    def _owa(self, gate: Gate, inputs: Sequence[Hashable]) -> Cell:
        law = Fixed(owa_weights(gate))
        selector = self.add(("selector", gate.name), self._draw(Kind.PROCESS, law, self._number(law), gate))
        terms = []
        for rank, key in enumerate(inputs):
            needed = Cell(Kind.AMONG, (selector,), frozenset(range(rank, len(inputs))))
            both = self.add(("needed", gate.name, rank), needed), key
            terms.append(self.add(("term", gate.name, rank), _at_least(2, both)))
        return _at_least(1, terms)

    def _link(self, link: Link, position: int) -> Hashable:
        needs = [] if link.source is None else [self.key(self._structure.ref(link.source))]
        if link.name is not None:
            needs.append(link.name)
        elif link.probability != 1:
            needs.append(self.add(("holds", link.target, position), self._coin(link)))
        return self.add(("fires", link.target, position), _at_least(len(needs), needs))

    def _node(self, node: Node) -> Cell:
        conditions, draws = [], []
        for given, law in row_laws(node, self._values).items():
            pairs = pairwise(given) if node.noisy_max else zip(node.parents, given, strict=True)
            holds = [self.key(Ref(parent, (state,))) for parent, state in pairs]
            conditions.append(self.add(("given", node.name, given), _at_least(len(holds), holds)))
            draws.append(self.add(("row", node.name, given), self._draw(Kind.PROCESS, law, self._number(law), node)))
        return Cell(Kind.TABLE, (*conditions, *draws), len(node.states) - 1)

    def _spare(self, name: str) -> Cell:
        return Cell(
            Kind.SPARE, self._inputs(name), peers=tuple(("spare", rival) for rival in self._standby.rivals(name))
        )

    def _active(self, ref: Ref) -> Cell:
        claims = []
        for gate, position in self._standby.users[ref]:
            wakers = (("active", above) for above in self._standby.wakers(gate))
            claims.append(self.add(("claim", gate, position), Cell(Kind.CLAIM, (("spare", gate), *wakers), position)))
        return Cell(Kind.ACTIVE, (self.key(ref), *claims), ref in self._standby.active_at_start)
