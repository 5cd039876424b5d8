"""How the cells of a circuit follow from its leaves, in many states at once. States are `[cell, column]`."""

from collections.abc import Iterable, Sequence

import numpy as np

from bnfta.arrays import Bools, Ints
from bnfta.graphs import postorder, strong_components
from bnfta.network.dynamic.circuit import (
    FALSE,
    GONE,
    LEAVES,
    NEVER,
    RESTRICTIONS,
    TRUE,
    Cell,
    Circuit,
    Kind,
    holding,
    lasting_cells,
)


class Logic:
    """`groups` are the cells other than leaves in the order of evaluation, with those of a loop together."""

    def __init__(self, circuit: Circuit) -> None:
        self._cells, self._outputs = cells, outputs = circuit.cells, circuit.outputs
        self.lasting = lasting_cells(cells, range(len(cells)))
        groups = strong_components(range(len(cells)), lambda index: cells[index].inputs)
        self.groups = [group for group in groups if cells[group[0]].kind not in LEAVES]
        self._affected: dict[int, list[int]] = {}
        self._followers: list[list[int]] = [[] for _ in cells]
        for index, cell in enumerate(cells):
            for other in cell.inputs + (cell.peers if cell.kind is Kind.SPARE else ()):
                self._followers[other].append(index)
        hopeless = (index for index, cell in enumerate(cells) if _may_give_up(cell))
        self._may_be_never = set(postorder(hopeless, self._followers.__getitem__))
        self._from_outputs = postorder(outputs, lambda index: cells[index].needs)[::-1]

    def above(self, event: int) -> list[int]:
        """The cells that may change in the step in which `event` fails."""
        if event not in self._affected:
            self._affected[event] = postorder([event], self._followers.__getitem__)
        return self._affected[event]

    def climb(self, states: Ints, before: Ints, groups: Iterable[list[int]]) -> dict[int, Bools]:
        """Bring the gates up to date with the leaves, and say where each restriction is broken."""
        broken = {}
        for group in groups:
            index, cell = group[0], self._cells[group[0]]
            if cell.kind in RESTRICTIONS:
                broken[index] = (states[index] == FALSE) & _is_broken(cell, states, before)
            if len(group) == 1 and index not in cell.inputs:
                self._update(index, states, before)
                continue
            if index not in self.lasting:  # A loop never sustains itself.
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
        return np.asarray((values >= FALSE) & (values != TRUE) if index in self.lasting else values >= FALSE)

    def _value(self, index: int, states: Ints, before: Ints) -> Ints | Bools:
        cell, own = self._cells[index], states[index]
        inputs, lasting = cell.inputs, index in self.lasting
        match cell.kind:
            case Kind.AT_LEAST if index not in self._may_be_never:
                return np.asarray(count(states, inputs) >= cell.setting)
            case Kind.AT_LEAST:
                never = count(states, inputs, NEVER) > len(inputs) - cell.setting
                return _or_never(count(states, inputs) >= cell.setting, never)
            case Kind.AMONG if len(cell.setting) == 1:
                return np.asarray(states[inputs[0]] == min(cell.setting))
            case Kind.AMONG:
                return np.isin(states[inputs[0]], list(cell.setting))
            case Kind.PARITY:
                return np.asarray(count(states, inputs) % 2)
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
                return holds & (count(states, inputs[1:]) > 0) if inputs[1:] else holds
            case Kind.ACTIVE:
                return np.asarray((count(states, inputs[1:]) > 0) | ((own == TRUE) & (states[inputs[0]] == TRUE)))
            case Kind.COIN:
                return np.asarray(own * (states[inputs[0]] == TRUE))
            case Kind.AFTER if lasting:
                return _or_never(own == TRUE, count(states, inputs) > 0)
        return np.asarray(own)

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

    def forget(self, states: Ints, begun: bool = True) -> None:
        """Mark as gone whatever no output needs any more."""
        needed = np.zeros(states.shape, dtype=bool)
        needed[list(self._outputs)] = True
        needs = [(index, self._needs(index, states, begun)) for index in self._from_outputs if self._cells[index].needs]
        known = 0
        while known < (known := int(np.count_nonzero(needed))):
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
                found.append((rivals, open_ & (states[spare] != TRUE) if spare in self.lasting else open_))
        return found


def _may_give_up(cell: Cell) -> bool:
    """Whether a cell can become NEVER when none of its inputs is."""
    return cell.kind is Kind.FIRST or cell.is_constant or (cell.kind is Kind.EVENT and bool(cell.setting.outcomes))


def count(states: Ints, cells: Sequence[int], value: int = TRUE) -> Ints:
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
