"""The steps that a circuit can take, from many states at once. States are the columns of `[cell, column]`."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bnfta.arrays import Bools, Ints
from bnfta.network.dynamic.circuit import COLD, FALSE, GONE, LEAVES, LOST, NEVER, TRUE, Cell, Circuit, Kind
from bnfta.network.dynamic.logic import Logic, count

Factors = tuple[tuple[int, int], ...]


class Label(NamedTuple):
    """A rate or a probability: the product of `factors`, each a (number, outcome). `cell` is the leaf that moves.

    It counts `copies` times, if the leaf moves for others that are like it.
    """

    cell: int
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
    return (
        parts[0]
        if len(parts) == 1
        else Steps(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))
    )


class BrokenAtStartError(Exception):
    """The step at time 0 can break the restriction in cell `args[0]`."""


class Stepper:
    """`contested` gathers the dependents that were ever due together with another of the same class in `classes`."""

    def __init__(self, circuit: Circuit, classes: Sequence[int] = ()) -> None:
        self.circuit = circuit
        self.labels: dict[Label, int] = {Label(-1, ()): 0}
        self.contested: set[int] = set()
        self._cells = cells = circuit.cells
        self._rivals = [np.flatnonzero(np.equal(classes, c)) for c, size in Counter(classes).items() if size > 1]
        self._logic = Logic(circuit)
        self._leaving = {index: _by_source(cell) for index, cell in enumerate(cells) if cell.kind in LEAVES}
        self._coins = [index for index, cell in enumerate(cells) if cell.kind is Kind.COIN]

    def start(self) -> Ints:
        """The one state before anything is drawn or evaluated."""
        cells = self._cells
        values = [c.setting.start if c.kind in LEAVES else int(c.kind is Kind.ACTIVE and c.setting) for c in cells]
        most = max(max([len(cell.inputs) + 1, *_values_of(cell)]) for cell in cells)
        return np.array(values, dtype=np.int8)[:, None] if most < 127 else np.array(values, dtype=np.int32)[:, None]

    def drawn(self, states: Ints, index: int) -> Steps:
        """Each way for one more leaf to be drawn at time 0. Only plain logic follows it, until `begun`."""
        cell = self._cells[index]
        open_ = states[index] != GONE
        parts = [self._from(states, np.flatnonzero(~open_), Label(-1, ()))]
        for outcome in cell.setting.outcomes:
            parts.append(self._from(states, np.flatnonzero(open_), Label(index, ((cell.numbers[0], outcome),))))
            is_final = cell.kind is Kind.EVENT and outcome == FALSE and not cell.causes
            parts[-1].states[index] = NEVER if is_final else outcome
        steps = joined(parts)
        logic = [group for group in self._logic.groups if self._cells[group[0]].kind is Kind.AT_LEAST]
        self._logic.climb(steps.states, steps.states, logic)
        self._logic.forget(steps.states, begun=False)
        return steps

    def begun(self, states: Ints, strict: bool) -> Steps:
        """The end of the step at time 0. With `strict`, it must break no restriction."""
        steps = self._from(states, np.arange(states.shape[1]), Label(-1, ()))
        for index, broken in self._logic.climb(steps.states, np.zeros_like(states), self._logic.groups).items():
            if strict and broken.any():
                raise BrokenAtStartError(index)
        return self._settled(steps)

    def successors(self, states: Ints, copies: Ints | None = None) -> Steps:
        """Every move of every leaf that is not blocked, with all that follows from it at once.

        Each leaf moves for `copies[cell, column]` leaves, which may be none.
        """
        copies = np.ones_like(states) if copies is None else copies
        parts = [part for index in self._leaving for part in self._moves(states, index, copies[index])]
        if not parts:
            return self._from(states, np.arange(0), Label(-1, ()))
        steps = joined(parts)
        if broken := self._logic.climb(steps.states, states.take(steps.origins, axis=1), self._logic.groups):
            steps = steps.take(np.flatnonzero(~np.any(list(broken.values()), axis=0)))
        return self._settled(steps)

    def _label(self, label: Label) -> int:
        return self.labels.setdefault(label, len(self.labels))

    def _from(self, states: Ints, columns: Ints, label: Label) -> Steps:
        return Steps(states.take(columns, axis=1), columns, np.full(len(columns), self._label(label), dtype=np.int32))

    def _moves(self, states: Ints, index: int, copies: Ints) -> Iterable[Steps]:
        cell, values = self._cells[index], states[index]
        leaving = self._leaving[index]
        sources = leaving if len(leaving) <= 2 else np.unique(values).tolist()
        for source, target, number in (move for value in sources for move in leaving.get(value, ())):
            able, rate = (values == source) & (copies > 0), ((number, 0),)
            ways: list[tuple[Bools, Factors]] = [(able, rate)]
            if cell.kind is Kind.EVENT and source == TRUE:
                able &= count(states, cell.causes) == 0
            elif cell.kind is Kind.EVENT:
                if target != TRUE and cell.peers:
                    able &= ~self._fail(states.copy(), states, np.full(len(values), index))
                if cell.wakers:
                    awake = count(states, cell.wakers) > 0
                    dormant = [] if cell.numbers[-1] == COLD else [(able & ~awake, (*rate, (cell.numbers[-1], 0)))]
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
        above = set().union(*map(self._logic.above, np.unique(events).tolist()))
        broken = self._logic.climb(states, before, (group for group in self._logic.groups if group[0] in above))
        return np.asarray(np.any([np.zeros(len(events), dtype=bool), *broken.values()], axis=0))

    def _settled(self, steps: Steps) -> Steps:
        steps = self._with_dependents(steps) if self.circuit.due else self._tossed(steps)
        self._logic.forget(steps.states)
        if self.circuit.stops:
            stopped = np.flatnonzero(steps.states[self.circuit.outputs[0]] == TRUE)
            steps.states[:, stopped] = GONE
            steps.states[self.circuit.outputs[0], stopped] = TRUE
        return steps

    def _with_dependents(self, steps: Steps) -> Steps:
        causes, dependents = np.array(self.circuit.due).T
        done = []
        while len(steps.origins):
            steps = self._tossed(steps)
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

    def _tossed(self, steps: Steps) -> Steps:
        for index in self._coins:
            cell = self._cells[index]
            tossing = (steps.states[cell.inputs[0]] == TRUE) & (steps.states[index] == FALSE)
            if tossing.any():
                parts = [steps.take(np.flatnonzero(~tossing))]
                known = list(self.labels)
                for outcome, value in enumerate((NEVER if index in self._logic.lasting else LOST, TRUE)):
                    parts.append(steps.take(np.flatnonzero(tossing)))
                    parts[-1].states[index] = value
                    old, where = np.unique(parts[-1].labels, return_inverse=True)
                    factor = (cell.numbers[0], outcome)
                    new = [self._label(known[at]._replace(factors=(*known[at].factors, factor))) for at in old]
                    parts[-1].labels[:] = np.array(new)[where]
                steps = joined(parts)
        return steps


def _values_of(cell: Cell) -> Iterable[int]:
    if cell.kind in LEAVES:
        return (cell.setting.start, *cell.setting.outcomes, *map(max, cell.setting.moves))
    return (cell.setting,) if cell.kind is Kind.TABLE else ()


def _by_source(leaf: Cell) -> dict[int, list[tuple[int, int, int]]]:
    """Each move as (source, target, rate)."""
    found: dict[int, list[tuple[int, int, int]]] = {}
    for (source, target), number in zip(leaf.setting.moves, leaf.numbers, strict=False):
        found.setdefault(source, []).append((source, target, number))
    return found
