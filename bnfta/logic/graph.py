"""The logic graph. A model, a dynamic module, a Bayesian network and the input of a BDD are all made of these vertices.

A literal is twice a vertex's number, plus 1 if it is negated. Vertex 0 is the constant false. A vertex with more than
two states is named by its even literal, and `AMONG` makes a true-or-false statement of it.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import IntEnum, auto
from itertools import product
from typing import Any, NamedTuple

from bnfta.distributions.base import FALSE_STATE, TRUE_STATE, Distribution
from bnfta.distributions.rows import certain
from bnfta.model.elements import Part

FALSE, TRUE = 0, 1


class Kind(IntEnum):
    """Each with the meaning of a vertex's `setting`."""

    # A Bayesian network has only these four.
    AT_LEAST = auto()  # How many inputs must hold: AND, OR, a vote, or with no inputs a constant.
    PARITY = auto()  # True if an odd number of inputs hold.
    AMONG = auto()  # The states of the input that make it true.
    CPT = auto()  # A `Cpt`. The inputs are its parents.
    # What happens over time.
    EVENT = auto()  # A `Process`. Values from 2 up are the later phases of an Erlang lifetime.
    PROCESS = auto()  # A `Process` whose value is a state: a Markov chain, or one row of a CPT.
    FIRST = auto()  # Whether ties are excluded. True if the first input is failed, and the second did not fail earlier.
    SPARE = auto()  # Its value says which input it holds, and is true if it holds none.
    ACTIVE = auto()  # Whether it is at the start. True while a spare's input ages at full speed.
    CLAIM = auto()  # A position. True if the spare gate holds that input, and is active by the other inputs.
    PDEP = auto()  # Drawn when its input fails, and true if the dependents are to follow.
    AFTER = auto()  # Blocks the second input until the first has failed.
    MUTEX = auto()  # The first input to fail blocks the others.
    # The state of a dynamic module holds a value for a negation too, and for each row of a CPT.
    NOT = auto()
    LOOKUP = auto()  # The last state. The inputs are the rows' conditions, then their draws.
    OUTPUT = auto()  # Literals inside a dynamic module: one for a statement, or one for each state.


LEAVES = (Kind.EVENT, Kind.PROCESS)
RESTRICTIONS = (Kind.AFTER, Kind.MUTEX)


class Cpt(NamedTuple):
    """A distribution for each combination of the parents' states, the last parent varying fastest."""

    size: int
    rows: tuple[Distribution, ...]


class Process(NamedTuple):
    """Starts in `start`, or in one of `outcomes` by a draw, and then makes `moves` from one value to another.

    The vertex's numbers are the distribution of the draw or the rate of each move, and last the dormancy if it has
    wakers. A process that is not `memoryless` has one move, whose number is a lifetime.
    """

    start: int = FALSE
    outcomes: tuple[int, ...] = ()
    moves: tuple[tuple[int, int], ...] = ()
    memoryless: bool = True


RENEWAL = Process(moves=((TRUE, FALSE),))
"""Of an event that fails only by its causes."""


class Vertex(NamedTuple):
    """Its value follows from the literals `inputs`. `owner` is the part of the model that it was made for.

    An event fails while one of its `causes` is true, and is dormant unless one of its `wakers` is, if it has any.
    `peers` are the restrictions that may block a leaf, or the other gates that may claim a spare gate's inputs.
    """

    kind: Kind
    inputs: tuple[int, ...] = ()
    setting: Any = None
    owner: Part | None = None
    numbers: tuple[Any, ...] = ()
    causes: tuple[int, ...] = ()
    wakers: tuple[int, ...] = ()
    peers: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        """The user's name for its owner, if there is one."""
        return "" if getattr(self.owner, "hidden", False) else getattr(self.owner, "name", None) or ""

    @property
    def needs(self) -> tuple[int, ...]:
        """All that its future depends on."""
        return self.inputs + self.causes + self.wakers + self.peers

    @property
    def is_constant(self) -> bool:
        return self.kind is Kind.AT_LEAST and not self.inputs

    @property
    def is_and(self) -> bool:
        return self.kind is Kind.AT_LEAST and self.setting == len(self.inputs)

    @property
    def is_tested(self) -> bool:
        return self.kind is Kind.EVENT and getattr(self.owner, "test_interval", None) is not None

    @property
    def is_root(self) -> bool:
        return self.kind is Kind.CPT and not self.inputs

    def renamed(self, name: Callable[[int], int], numbers: tuple[int, ...]) -> "Vertex":
        """With no owner, so that vertices of the same shape are equal."""
        inputs, causes, wakers, peers = (
            tuple(map(name, literals)) for literals in (self.inputs, self.causes, self.wakers, self.peers)
        )
        return Vertex(self.kind, inputs, self.setting, None, numbers, causes, wakers, peers)


def at_least(least: int, inputs: Iterable[int], owner: Part | None = None) -> Vertex:
    return Vertex(Kind.AT_LEAST, tuple(inputs), least, owner)


def constant(value: bool, owner: Part | None = None) -> Vertex:
    return at_least(int(not value), (), owner)


def root(distribution: Distribution, owner: Part | None = None) -> Vertex:
    return Vertex(Kind.CPT, (), Cpt(distribution.size, (distribution,)), owner)


class Graph:
    """Each method that adds a vertex returns its literal."""

    def __init__(self, vertices: Iterable[Vertex] = ()) -> None:
        self.vertices = list(vertices) or [constant(False)]

    def __getitem__(self, literal: int) -> Vertex:
        return self.vertices[literal >> 1]

    def __setitem__(self, literal: int, vertex: Vertex) -> None:
        self.vertices[literal >> 1] = vertex

    def add(self, vertex: Vertex) -> int:
        self.vertices.append(vertex)
        return 2 * len(self.vertices) - 2

    def any_of(self, inputs: Iterable[int], owner: Part | None = None) -> int:
        return self.add(at_least(1, inputs, owner))

    def all_of(self, inputs: Sequence[int], owner: Part | None = None) -> int:
        return self.add(at_least(len(inputs), inputs, owner))

    def forced(self, vertices: Mapping[int, Vertex]) -> "Graph":
        """A copy in which these literals have other vertices."""
        copy = Graph(self.vertices)
        for literal, vertex in vertices.items():
            copy[literal] = vertex
        return copy

    def among(self, variable: int, states: Iterable[int]) -> int:
        return self.add(Vertex(Kind.AMONG, (variable,), frozenset(states)))

    def function(self, size: int, parents: Sequence[int], state_given: Callable[..., int]) -> int:
        """A variable whose state follows from those of a few parents."""
        rows = [certain(state, size) for state in range(size)]
        combinations = product(*(range(self.size(parent)) for parent in parents))
        return self.add(Vertex(Kind.CPT, tuple(parents), Cpt(size, tuple(rows[state_given(*c)] for c in combinations))))

    def size(self, variable: int) -> int:
        """Its number of states."""
        vertex = self[variable]
        return int(vertex.setting.size) if vertex.kind is Kind.CPT else 2

    def children(self, number: int) -> list[int]:
        return [literal >> 1 for literal in self.vertices[number].inputs]

    def statement(self, literal: int) -> tuple[int, frozenset[int]]:
        """The number of the variable that `literal` is about, and the states in which it holds."""
        vertex = self[literal]
        if vertex.kind is not Kind.AMONG:
            return literal >> 1, FALSE_STATE if literal & 1 else TRUE_STATE
        (variable,), states = vertex.inputs, vertex.setting
        return variable >> 1, frozenset(range(self.size(variable))) - states if literal & 1 else states

    def ancestors(self, literals: Iterable[int]) -> list[int]:
        """The numbers of these vertices and of all below them, ascending, where each came after its inputs."""
        needed = {literal >> 1 for literal in literals}
        for number in range(max(needed, default=0), 0, -1):
            if number in needed:
                for literal in self.vertices[number].inputs:
                    needed.add(literal >> 1)
        return sorted(needed)
