"""The steps that a subgraph can take, from many states at once. States are the columns of `[vertex, column]`."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bnfta.arrays import Bools, Ints
from bnfta.logic.graph import FALSE, LEAVES, TRUE, Kind, Vertex
from bnfta.markov.evaluation import Evaluator, count
from bnfta.markov.subgraph import COLD, GONE, LOST, NEVER, Subgraph

Factors = tuple[tuple[int, int], ...]


class Label(NamedTuple):
    """A rate or a probability: the product of `factors`, each a (number, outcome). `vertex` is the leaf that moves.

    It counts `copies` times, if the leaf moves for others that are like it.
    """

    vertex: int
    factors: Factors
    copies: int = 1


class Steps(NamedTuple):
    """Column i of `states` is reached from column `origins[i]` of some others, by the label `labels[i]`."""

    states: Ints
    origins: Ints
    labels: Ints

    def take(self, columns: Ints) -> "Steps":
        return Steps(self.states.take(columns, axis=1), self.origins[columns], self.labels[columns])


def joined(parts: Sequence[Steps]) -> Steps:
    joined = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
    return parts[0] if len(parts) == 1 else Steps(*joined)


class BrokenAtStartError(Exception):
    """The step at time 0 can break the restriction in vertex `args[0]`."""


class Stepper:
    """`contested` gathers the dependents that were ever due together with another of the same class in `classes`."""

    def __init__(self, subgraph: Subgraph, classes: Sequence[int] = ()) -> None:
        self.subgraph = subgraph
        self.labels: dict[Label, int] = {Label(-1, ()): 0}
        self.contested: set[int] = set()
        self._vertices = vertices = subgraph.vertices
        self._rivals = [np.flatnonzero(np.equal(classes, c)) for c, size in Counter(classes).items() if size > 1]
        self._evaluator = Evaluator(subgraph)
        scheduled = frozenset[int]().union(*subgraph.renewals)
        self._leaving = {
            at: _by_source(vertex, scheduled) for at, vertex in enumerate(vertices) if vertex.kind in LEAVES
        }
        self._pdeps = [index for index, vertex in enumerate(vertices) if vertex.kind is Kind.PDEP]

    def start(self) -> Ints:
        """The one state before anything is drawn or evaluated."""
        vertices = self._vertices
        values = [c.setting.start if c.kind in LEAVES else int(c.kind is Kind.ACTIVE and c.setting) for c in vertices]
        most = max(max([len(vertex.inputs) + 1, *_values_of(vertex)]) for vertex in vertices)
        return np.array(values, dtype=np.int8)[:, None] if most < 127 else np.array(values, dtype=np.int32)[:, None]

    def drawn(self, states: Ints, index: int) -> Steps:
        """Each way for one more leaf to be drawn at time 0. Only plain logic follows it, until `begun`."""
        vertex = self._vertices[index]
        open_ = states[index] != GONE
        parts = [self._from(states, np.flatnonzero(~open_), Label(-1, ()))]
        for outcome in vertex.setting.outcomes:
            parts.append(self._from(states, np.flatnonzero(open_), Label(index, ((vertex.numbers[0], outcome),))))
            is_final = vertex.kind is Kind.EVENT and outcome == FALSE and not vertex.causes
            parts[-1].states[index] = NEVER if is_final else outcome
        steps = joined(parts)
        logic = [group for group in self._evaluator.groups if self._vertices[group[0]].kind is Kind.AT_LEAST]
        self._evaluator.climb(steps.states, steps.states, logic)
        self._evaluator.forget(steps.states, begun=False)
        return steps

    def begun(self, states: Ints, strict: bool) -> Steps:
        """The end of the step at time 0. With `strict`, it must break no restriction."""
        steps = self._from(states, np.arange(states.shape[1]), Label(-1, ()))
        for index, broken in self._evaluator.climb(steps.states, np.zeros_like(states), self._evaluator.groups).items():
            if strict and broken.any():
                raise BrokenAtStartError(index)
        return self._settled(steps)

    def successors(self, states: Ints, copies: Ints | None = None) -> Steps:
        """Every move of every leaf that is not blocked, with all that follows from it at once.

        Each leaf moves for `copies[vertex, column]` leaves, which may be none.
        """
        copies = np.ones_like(states) if copies is None else copies
        parts = [part for index in self._leaving for part in self._moves(states, index, copies[index])]
        if not parts:
            return self._from(states, np.arange(0), Label(-1, ()))
        steps = joined(parts)
        if broken := self._evaluator.climb(steps.states, states.take(steps.origins, axis=1), self._evaluator.groups):
            steps = steps.take(np.flatnonzero(~np.any(list(broken.values()), axis=0)))
        return self._settled(steps)

    def renewed(self, states: Ints, due: frozenset[int]) -> Steps:
        """The schedules `due` renew their events all at once, and then any of them that those were keeping failed."""
        steps = self._from(states, np.arange(states.shape[1]), Label(-1, ()))
        events = [index for index, vertex in enumerate(self._vertices) if not due.isdisjoint(vertex.numbers)]
        while True:
            before = steps.states.copy()
            for index in events:
                steps.states[index, (before[index] == TRUE) & (count(before, self._vertices[index].causes) == 0)] = (
                    FALSE
                )
            if (steps.states == before).all():
                return self._settled(steps)
            self._evaluator.climb(steps.states, before, self._evaluator.groups)
            if self.subgraph.stops:  # What has stopped has forgotten all that its output was made of.
                steps.states[self.subgraph.outputs[0], states[self.subgraph.outputs[0]] == TRUE] = TRUE

    def _label(self, label: Label) -> int:
        return self.labels.setdefault(label, len(self.labels))

    def _from(self, states: Ints, columns: Ints, label: Label) -> Steps:
        return Steps(states.take(columns, axis=1), columns, np.full(len(columns), self._label(label), dtype=np.int32))

    def _moves(self, states: Ints, index: int, copies: Ints) -> Iterable[Steps]:
        vertex, values = self._vertices[index], states[index]
        leaving = self._leaving[index]
        sources = leaving if len(leaving) <= 2 else np.unique(values).tolist()
        for source, target, number in (move for value in sources for move in leaving.get(value, ())):
            able, rate = (values == source) & (copies > 0), ((number, 0),)
            ways: list[tuple[Bools, Factors]] = [(able, rate)]
            if vertex.kind is Kind.EVENT and source == TRUE:
                able &= count(states, vertex.causes) == 0
            elif vertex.kind is Kind.EVENT:
                if target != TRUE and vertex.peers:
                    able &= ~self._fail(states.copy(), states, np.full(len(values), index))
                if vertex.wakers:
                    awake = count(states, vertex.wakers) > 0
                    dormant = [] if vertex.numbers[-1] == COLD else [(able & ~awake, (*rate, (vertex.numbers[-1], 0)))]
                    ways = [(able & awake, rate), *dormant]
            for where, factors in ways:
                if len(columns := where.nonzero()[0]):
                    counts = np.bincount(copies[columns])
                    labels = np.zeros(len(counts), dtype=np.int32)
                    labels[counts > 0] = [self._label(Label(index, factors, n)) for n in counts.nonzero()[0].tolist()]
                    steps = Steps(states.take(columns, axis=1), columns, labels[copies[columns]])
                    steps.states[index] = target
                    yield steps

    def _fail(self, states: Ints, before: Ints, events: Ints) -> Bools:
        """Fail one event in each column, and say where that is blocked."""
        states[events, np.arange(len(events))] = TRUE
        above = set().union(*map(self._evaluator.above, np.unique(events).tolist()))
        broken = self._evaluator.climb(states, before, (group for group in self._evaluator.groups if group[0] in above))
        return np.asarray(np.any([np.zeros(len(events), dtype=bool), *broken.values()], axis=0))

    def _settled(self, steps: Steps) -> Steps:
        steps = self._with_dependents(steps) if self.subgraph.due else self._with_pdeps_drawn(steps)
        self._evaluator.forget(steps.states)
        if self.subgraph.stops:
            stopped = np.flatnonzero(steps.states[self.subgraph.outputs[0]] == TRUE)
            steps.states[:, stopped] = GONE
            steps.states[self.subgraph.outputs[0], stopped] = TRUE
        return steps

    def _with_dependents(self, steps: Steps) -> Steps:
        causes, dependents = np.array(self.subgraph.due).T
        done = []
        while len(steps.origins):
            steps = self._with_pdeps_drawn(steps)
            values = steps.states[dependents]
            due = (steps.states[causes] == TRUE) & (values >= FALSE) & (values != TRUE)
            self._note_contests(due)
            moved = np.zeros(len(steps.origins), dtype=bool)
            while len(columns := np.flatnonzero(due.any(axis=0) & ~moved)):
                first = due[:, columns].argmax(axis=0)
                before = steps.states.take(columns, axis=1)
                after = before.copy()
                allowed = ~self._fail(after, before, dependents[first])
                steps.states[:, columns[allowed]] = after[:, allowed]
                moved[columns[allowed]] = True
                due[first, columns] = False
            done.append(steps.take(np.flatnonzero(~moved)))
            steps = steps.take(np.flatnonzero(moved))
        return joined(done or [steps])

    def _note_contests(self, due: Bools) -> None:
        for members in self._rivals:
            together = due[members] & (due[members].sum(axis=0) > 1)
            self.contested.update(members[together.any(axis=1)].tolist())

    def _with_pdeps_drawn(self, steps: Steps) -> Steps:
        for index in self._pdeps:
            vertex = self._vertices[index]
            drawing = (steps.states[vertex.inputs[0]] == TRUE) & (steps.states[index] == FALSE)
            if drawing.any():
                parts = [steps.take(np.flatnonzero(~drawing))]
                known = list(self.labels)
                for outcome, value in enumerate((NEVER if index in self._evaluator.lasting else LOST, TRUE)):
                    parts.append(steps.take(np.flatnonzero(drawing)))
                    parts[-1].states[index] = value
                    old, where = np.unique(parts[-1].labels, return_inverse=True)
                    factor = (vertex.numbers[0], outcome)
                    new = [self._label(known[at]._replace(factors=(*known[at].factors, factor))) for at in old]
                    parts[-1].labels[:] = np.array(new)[where]
                steps = joined(parts)
        return steps


def _values_of(vertex: Vertex) -> Iterable[int]:
    if vertex.kind in LEAVES:
        return (vertex.setting.start, *vertex.setting.outcomes, *map(max, vertex.setting.moves))
    return (vertex.setting,) if vertex.kind is Kind.LOOKUP else ()


def _by_source(leaf: Vertex, scheduled: frozenset[int]) -> dict[int, list[tuple[int, int, int]]]:
    """Each move that has a rate, as (source, target, rate)."""
    moves: dict[int, list[tuple[int, int, int]]] = {}
    for (source, target), number in zip(leaf.setting.moves, leaf.numbers, strict=False):
        if number not in scheduled:
            moves.setdefault(source, []).append((source, target, number))
    return moves
