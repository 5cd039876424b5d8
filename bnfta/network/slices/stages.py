"""One moment of a network as a series of sparse matrices, by the frontier algorithm (Zweig 1996).

The frontier holds the variables that are still needed. Only its reachable states are listed, so a variable that is a
function of others adds none.
"""

import math
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from bnfta import tuning
from bnfta.arrays import Ints
from bnfta.distributions.rows import Fixed
from bnfta.graphs import postorder
from bnfta.logic.graph import Cpt, Graph, Kind

Columns: TypeAlias = dict[Hashable, Ints]
"""For each variable of the frontier, its state in each of the frontier's states."""


class FrontierTooLargeError(Exception):
    """`args[0]` is how many states it would have, at least."""


class Readout(NamedTuple):
    """Some variables read together, each by a statement for each of its states. The last varies fastest.

    The recursion either reports its distribution, or else weighs its outcomes by what was `observed`.
    """

    key: Hashable
    variables: tuple[tuple[int, ...], ...]
    observed: bool

    @property
    def size(self) -> int:
        return math.prod(map(len, self.variables))


class Layer(NamedTuple):
    """Edges from one frontier's states to the next one's, which has `size`. Each has an entry of `factor`."""

    factor: Cpt | Readout
    sources: Ints
    targets: Ints
    entries: Ints
    size: int


class Passage(NamedTuple):
    """From the `size` joint states of the incoming variables to those of the outgoing, the last varying fastest."""

    size: int
    layers: list[Layer]


def passage(
    graph: Graph,
    incoming: Sequence[int],
    outgoing: Sequence[int],
    readouts: Sequence[Readout],
    most: int,
    held: Mapping[int, int] | None = None,
) -> Passage:
    """Variables are vertex numbers. Each of `held` is not drawn, but has the state of an incoming one."""
    return _Frontier(graph, incoming, held or {}, most).through(outgoing, readouts)


def follow(graph: Graph, known: Columns, statements: Sequence[int], redrawn: Collection[int]) -> Ints | None:
    """Which of `statements` holds, if the `known` variables decide that. They decide nothing that is `redrawn`."""
    frontier, readout = _Frontier(graph, (), {}, 1), Readout(None, (tuple(statements),), False)
    frontier.columns, frontier.rows = dict(known), len(next(iter(known.values())))
    for item in postorder(frontier.needs(readout), lambda item: () if item in known else frontier.needs(item)):
        if item not in known:
            if item in redrawn or (column := frontier.function(item)) is None:
                return None
            frontier.columns[item] = column
    return frontier.outcome(readout)


def joint_states(sizes: Sequence[int], codes: Ints) -> list[Ints]:
    """Each variable's state in the joint states `codes`."""
    return list(np.unravel_index(codes, sizes)) if sizes else []


class _Frontier:
    """An item is a vertex's number, a readout, or (a gate's number, n) for the count over its first n inputs."""

    def __init__(self, graph: Graph, incoming: Sequence[int], held: Mapping[int, int], most: int) -> None:
        self._graph, self._held, self._most = graph, held, most
        sizes = [graph.size(2 * number) for number in incoming]
        self.rows = self._size = self._checked(math.prod(sizes))
        self.columns: Columns = dict(zip(incoming, joint_states(sizes, np.arange(self.rows)), strict=True))
        self._layers: list[Layer] = []
        self._edges = 0

    def through(self, outgoing: Sequence[int], readouts: Sequence[Readout]) -> Passage:
        order = self._ordered(outgoing, readouts)
        last_use: dict[Hashable, int] = {other: at for at, item in enumerate(order) for other in self.needs(item)}
        last_use.update(dict.fromkeys(outgoing, len(order)))
        for at, item in enumerate(order):
            if (column := self.function(item)) is not None:
                self.columns[item] = column
            else:
                self._merge()
                self._weigh(item)
            self.columns = {key: column for key, column in self.columns.items() if last_use.get(key, 0) > at}
        if not self._layers:
            self._add(Cpt(1, (Fixed([1.0]),)), np.arange(self.rows), np.zeros(self.rows, int))
        sizes = [self._graph.size(2 * number) for number in outgoing]
        size = self._checked(math.prod(sizes))
        targets = self._code([self.columns[number] for number in outgoing], sizes)
        self._layers[-1] = self._layers[-1]._replace(targets=targets, size=size)
        return Passage(self._size, self._layers)

    def needs(self, item: Hashable) -> list[Hashable]:
        graph = self._graph
        if isinstance(item, Readout):
            return [graph.statement(literal)[0] for variable in item.variables for literal in variable]
        if isinstance(item, tuple):
            number, count = item
            last = graph.statement(graph.vertices[number].inputs[count - 1])[0]
            return [(number, count - 1), last] if count > 1 else [last]
        assert isinstance(item, int)
        if item in self._held:
            return [self._held[item]]
        vertex = graph.vertices[item]
        if vertex.kind is Kind.CPT or not vertex.inputs:
            return [*graph.children(item)]
        return [(item, len(vertex.inputs))]

    def function(self, item: Hashable) -> Ints | None:
        """Its column, unless it is drawn or is a readout."""
        if isinstance(item, Readout):
            return None
        if isinstance(item, tuple):
            return self._count(*item)
        assert isinstance(item, int)
        if item in self._held:
            return self.columns[self._held[item]]
        vertex = self._graph.vertices[item]
        if vertex.kind is not Kind.CPT:
            count = self.columns[item, len(vertex.inputs)] if vertex.inputs else np.zeros(self.rows, int)
            return count if vertex.kind is Kind.PARITY else (count >= vertex.setting).astype(int)
        possible = _possible(vertex.setting)
        return np.asarray(possible.argmax(axis=1)[self._row(item)]) if (possible.sum(axis=1) == 1).all() else None

    def outcome(self, readout: Readout) -> Ints:
        states = [np.argmax([self._truth(literal) for literal in variable], axis=0) for variable in readout.variables]
        return self._code(states, [len(variable) for variable in readout.variables])

    def _ordered(self, outgoing: Sequence[int], readouts: Sequence[Readout]) -> list[Hashable]:
        """Depth first, with each readout as early as it can be, so that what only it needs is soon dropped."""
        known = self.columns
        needs: Callable[[Hashable], list[Hashable]] = lambda item: [] if item in known else self.needs(item)  # noqa: E731
        roots = [*outgoing, *(item for readout in readouts for item in self.needs(readout))]
        places = {item: at for at, item in enumerate(postorder(roots, needs)) if item not in known}
        ready = {readout: max(places.get(item, -1) for item in self.needs(readout)) + 0.5 for readout in readouts}
        return sorted([*places, *readouts], key=lambda item: ready[item] if isinstance(item, Readout) else places[item])

    def _truth(self, literal: int) -> Ints:
        number, states = self._graph.statement(literal)
        return np.array([state in states for state in range(self._graph.size(2 * number))], int)[self.columns[number]]

    def _count(self, number: int, count: int) -> Ints:
        vertex = self._graph.vertices[number]
        total = self._truth(vertex.inputs[count - 1]) + self.columns.get((number, count - 1), 0)
        if vertex.kind is Kind.PARITY:
            return total % 2
        is_hopeless = total + len(vertex.inputs) - count < vertex.setting
        return np.where(is_hopeless, 0, np.minimum(total, vertex.setting))

    def _row(self, number: int) -> Ints:
        parents = self._graph.children(number)
        return self._code([self.columns[at] for at in parents], [self._graph.size(2 * at) for at in parents])

    def _code(self, columns: Sequence[Ints], sizes: Sequence[int]) -> Ints:
        code = np.zeros(self.rows, int)
        for column, size in zip(columns, sizes, strict=True):
            code = code * size + column
        return code

    def _weigh(self, item: Hashable) -> None:
        if isinstance(item, Readout):
            self._add(item, np.arange(self.rows), self.outcome(item))
            return
        assert isinstance(item, int)
        table, rows = self._graph.vertices[item].setting, self._row(item)
        possible = _possible(table)
        self._checked(int(possible.sum(axis=1)[rows].sum()) // 16)
        sources, states = np.nonzero(possible[rows])
        self.columns = {key: column[sources] for key, column in self.columns.items()} | {item: states}
        self._add(table, sources, rows[sources] * table.size + states)

    def _add(self, factor: Cpt | Readout, sources: Ints, entries: Ints) -> None:
        """Its targets are known only once the functions that follow it have used up their inputs."""
        self.rows = len(sources)
        self._edges += self.rows
        if self._edges > tuning.EDGES_PER_FRONTIER_STATE * self._most:
            raise FrontierTooLargeError(self._most + 1)
        self._layers.append(Layer(factor, sources, sources, entries, 0))

    def _merge(self) -> None:
        """Edges that agree in all that is still needed lead to one state."""
        if not self._layers:
            return
        code = np.zeros(self.rows, int)
        for column in self.columns.values():
            if code.max() > 1 << 40:
                code = np.unique(code, return_inverse=True)[1]
            code = code * (column.max() + 1) + column
        _, firsts, targets = np.unique(code, return_index=True, return_inverse=True)
        self.rows = len(firsts)
        self._checked(self.rows // 4)
        self._layers[-1] = self._layers[-1]._replace(targets=targets, size=self.rows)
        self.columns = {key: column[firsts] for key, column in self.columns.items()}

    def _checked(self, size: int) -> int:
        if size > self._most:
            raise FrontierTooLargeError(size)
        return size


def _possible(table: Cpt) -> Ints:
    """[row, state]: 0 where the entry is 0 whatever the unknowns and the time."""
    rows = (row.probabilities if isinstance(row, Fixed) else [1] * table.size for row in table.rows)
    return np.array([[entry > 0 for entry in row] for row in rows], int)
