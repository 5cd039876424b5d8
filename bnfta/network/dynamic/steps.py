"""The semantics of a circuit, applied to many states at once. States are the columns of `[cell, column]`."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bnfta.arrays import Bools, Ints
from bnfta.graphs import postorder, strong_components
from bnfta.network.dynamic.circuit import (
    COLD,
    FALSE,
    GONE,
    LEAVES,
    LOST,
    NEVER,
    RESTRICTIONS,
    TRUE,
    Cell,
    Circuit,
    Kind,
    holding,
    lasting_cells,
)


class Label(NamedTuple):
    """A rate or a probability: the product of `factors`, each a (number, outcome). `cell` is the leaf that moves."""

    cell: int
    factors: tuple[tuple[int, int], ...]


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
        self._classes = classes
        self._lasting = lasting_cells(cells, range(len(cells)))
        groups = strong_components(range(len(cells)), lambda index: cells[index].inputs)
        self._groups = [group for group in groups if cells[group[0]].kind not in LEAVES]
        self._leaves = [index for index, cell in enumerate(cells) if cell.kind in LEAVES]
        self._coins = [index for index, cell in enumerate(cells) if cell.kind is Kind.COIN]
        self._from_outputs = postorder(circuit.outputs, lambda index: cells[index].needs)[::-1]

    def start(self) -> Ints:
        """The one state before anything is drawn or evaluated."""
        cells = self._cells
        values = [c.setting.start if c.kind in LEAVES else int(c.kind is Kind.ACTIVE and c.setting) for c in cells]
        most = max(max([len(cell.inputs) + 1, *_values_of(cell)]) for cell in cells)
        return np.array(values, dtype=np.int8 if most < 127 else np.int32)[:, None]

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
        logic = [group for group in self._groups if self._cells[group[0]].kind is Kind.AT_LEAST]
        self._climb(steps.states, steps.states, logic)
        self._forget(steps.states, begun=False)
        return steps

    def begun(self, states: Ints, strict: bool) -> Steps:
        """The end of the step at time 0. With `strict`, it must break no restriction."""
        steps = self._from(states, np.arange(states.shape[1]), Label(-1, ()))
        for index, broken in self._climb(steps.states, np.zeros_like(states), self._groups).items():
            if strict and broken.any():
                raise BrokenAtStartError(index)
        return self._settled(steps)

    def successors(self, states: Ints) -> Steps:
        """Every move of every leaf that is not blocked, with all that follows from it at once."""
        parts = [part for index in self._leaves for part in self._moves(states, index)]
        if not parts:
            return self._from(states, np.arange(0), Label(-1, ()))
        steps = joined(parts)
        if broken := self._climb(steps.states, states.take(steps.origins, axis=1), self._groups):
            steps = steps.take(np.flatnonzero(~np.any(list(broken.values()), axis=0)))
        return self._settled(steps)

    def _label(self, label: Label) -> int:
        return self.labels.setdefault(label, len(self.labels))

    def _from(self, states: Ints, columns: Ints, label: Label) -> Steps:
        return Steps(states.take(columns, axis=1), columns, np.full(len(columns), self._label(label), dtype=np.int32))

    def _moves(self, states: Ints, index: int) -> Iterable[Steps]:
        cell, values = self._cells[index], states[index]
        present = set(np.unique(values).tolist()) if len(cell.setting.moves) > 2 else None
        for (source, target), number in zip(cell.setting.moves, cell.numbers, strict=False):
            if present is not None and source not in present:
                continue
            able, rate = values == source, ((number, 0),)
            ways = [(able, rate)]
            if cell.kind is Kind.EVENT and source == TRUE:
                able &= _count(states, cell.causes) == 0
            elif cell.kind is Kind.EVENT:
                if target != TRUE and cell.peers:
                    able &= ~self._fail(states.copy(), states, np.full(len(values), index))
                if cell.wakers:
                    awake = _count(states, cell.wakers) > 0
                    dormant = [] if cell.numbers[-1] == COLD else [(able & ~awake, (*rate, (cell.numbers[-1], 0)))]
                    ways = [(able & awake, rate), *dormant]
            for where, factors in ways:
                if len(columns := where.nonzero()[0]):
                    steps = self._from(states, columns, Label(index, factors))
                    steps.states[index] = target
                    yield steps

    def _fail(self, states: Ints, before: Ints, events: Ints) -> Bools:
        """Fail one event in each column, and say where that is blocked."""
        states[events, np.arange(len(events))] = TRUE
        broken = self._climb(states, before, self._groups)
        return np.any([np.zeros(len(events), dtype=bool), *broken.values()], axis=0)

    def _settled(self, steps: Steps) -> Steps:
        if self.circuit.due:
            steps = self._with_dependents(steps)
        self._forget(steps.states)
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
        for shared in set(self._classes):
            members = [entry for entry, found in enumerate(self._classes) if found == shared]
            if len(members) > 1:
                together = due[members] & (due[members].sum(axis=0) > 1)
                self.contested.update(np.compress(together.any(axis=1), members).tolist())

    def _tossed(self, steps: Steps) -> Steps:
        for index in self._coins:
            cell = self._cells[index]
            tossing = (steps.states[cell.inputs[0]] == TRUE) & (steps.states[index] == FALSE)
            if tossing.any():
                parts = [steps.take(np.flatnonzero(~tossing))]
                known = list(self.labels)
                for outcome, value in enumerate((NEVER if index in self._lasting else LOST, TRUE)):
                    parts.append(steps.take(np.flatnonzero(tossing)))
                    parts[-1].states[index] = value
                    old, where = np.unique(parts[-1].labels, return_inverse=True)
                    factor = (cell.numbers[0], outcome)
                    new = [self._label(Label(known[at].cell, (*known[at].factors, factor))) for at in old]
                    parts[-1].labels[:] = np.array(new)[where]
                steps = joined(parts)
        return steps

    def _climb(self, states: Ints, before: Ints, groups: Iterable[list[int]]) -> dict[int, Bools]:
        """Bring the gates up to date with the leaves, and say where each restriction is broken."""
        broken = {}
        for group in groups:
            index, cell = group[0], self._cells[group[0]]
            if cell.kind in RESTRICTIONS:
                broken[index] = (states[index] == FALSE) & _is_broken(cell, states, before)
            if len(group) == 1 and index not in cell.inputs:
                self._update(index, states, before)
                continue
            if index not in self._lasting:  # A loop never sustains itself.
                states[group] = np.where(states[group] == TRUE, FALSE, states[group])
            earlier = None
            while earlier is None or (earlier != states[group]).any():
                earlier = states[group]
                for member in group:
                    self._update(member, states, before)
        return broken

    def _update(self, index: int, states: Ints, before: Ints) -> None:
        np.copyto(states[index], self._value(index, states, before), casting="unsafe", where=self._open(index, states))

    def _open(self, index: int, states: Ints) -> Bools:
        """Where a cell still matters and may still change."""
        values = states[index]
        return (values >= FALSE) & (values != TRUE) if index in self._lasting else values >= FALSE

    def _value(self, index: int, states: Ints, before: Ints) -> Ints | Bools:
        cell, own = self._cells[index], states[index]
        inputs, lasting = cell.inputs, index in self._lasting
        match cell.kind:
            case Kind.AT_LEAST:
                never = _count(states, inputs, NEVER) > len(inputs) - cell.setting
                return _or_never(_count(states, inputs) >= cell.setting, never)
            case Kind.AMONG:
                return np.isin(states[inputs[0]], list(cell.setting))
            case Kind.PARITY:
                return _count(states, inputs) % 2
            case Kind.NOT:
                return np.asarray(states[inputs[0]] != TRUE)
            case Kind.TABLE:
                selected, draws = np.split(states[list(inputs)], 2)
                return np.asarray(np.where(selected == TRUE, draws, cell.setting).min(axis=0))
            case Kind.FIRST:
                (first, second), (had_first, had_second) = states[list(inputs)] == TRUE, before[list(inputs)] == TRUE
                in_order = first & (~second | np.where(had_second, own == TRUE, had_first | (not cell.setting)))
                return _or_never(in_order, (states[inputs[0]] == NEVER) | (second & ~in_order & lasting))
            case Kind.SPARE:
                return self._held(cell, own, states)
            case Kind.CLAIM:
                holds: Bools = states[inputs[0]] == holding(cell.setting)
                return holds & (_count(states, inputs[1:]) > 0) if inputs[1:] else holds
            case Kind.ACTIVE:
                return np.asarray((_count(states, inputs[1:]) > 0) | ((own == TRUE) & (states[inputs[0]] == TRUE)))
            case Kind.COIN:
                return np.asarray(own * (states[inputs[0]] == TRUE))
            case Kind.AFTER if lasting:
                return _or_never(own == TRUE, _count(states, inputs) > 0)
        return own

    def _held(self, cell: Cell, own: Ints, states: Ints) -> Ints:
        claimed, keeps = np.full_like(own, TRUE), np.zeros(len(own), dtype=bool)
        for position, spare in reversed(list(enumerate(cell.inputs))):
            free = states[spare] != TRUE
            keeps |= free & (own == holding(position))
            for rival in cell.peers:
                if spare in self._cells[rival].inputs:
                    free &= states[rival] != holding(self._cells[rival].inputs.index(spare))
            np.copyto(claimed, holding(position), where=free)
        return np.where(keeps, own, claimed)

    def _forget(self, states: Ints, begun: bool = True) -> None:
        """Mark as gone whatever no output needs any more."""
        needed = np.zeros(states.shape, dtype=bool)
        needed[list(self.circuit.outputs)] = True
        needs = [(index, self._needs(index, states, begun)) for index in self._from_outputs if self._cells[index].needs]
        known = 0
        while known < (known := np.count_nonzero(needed)):
            for index, groups in needs:
                for others, where in groups:
                    passed = needed[index] & where
                    for other in others:
                        needed[other] |= passed
        np.copyto(states, GONE, where=~needed)

    def _needs(self, index: int, states: Ints, begun: bool) -> list[tuple[Sequence[int], Bools]]:
        cell = self._cells[index]
        open_ = self._open(index, states) if begun or cell.kind not in LEAVES else states[index] != GONE
        if cell.kind is not Kind.SPARE:
            return [(cell.needs, open_)]
        found: list[tuple[Sequence[int], Bools]] = [(cell.inputs, open_)]
        for spare in cell.inputs:
            if rivals := [rival for rival in cell.peers if spare in self._cells[rival].inputs]:
                found.append((rivals, open_ & (states[spare] != TRUE) if spare in self._lasting else open_))
        return found


def _values_of(cell: Cell) -> Iterable[int]:
    if cell.kind in LEAVES:
        return (cell.setting.start, *cell.setting.outcomes, *map(max, cell.setting.moves))
    return (cell.setting,) if cell.kind is Kind.TABLE else ()


def _count(states: Ints, cells: Sequence[int], value: int = TRUE) -> Ints:
    found: Ints = np.add.reduce(states[list(cells)] == value, axis=0, dtype=states.dtype)
    return found


def _or_never(true: Bools, never: Bools) -> Ints:
    """The two must exclude each other."""
    return true.view(np.int8) + never.view(np.int8) * np.int8(NEVER)


def _is_broken(cell: Cell, states: Ints, before: Ints) -> Bools:
    failed = states[list(cell.inputs)] == TRUE
    newly = failed & (before[list(cell.inputs)] != TRUE)
    return np.asarray(
        newly[1] & ~failed[0] if cell.kind is Kind.AFTER else newly.any(axis=0) & (failed.sum(axis=0) > 1)
    )
