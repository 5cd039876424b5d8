"""Proves which way a state moves as each unknown rises, in all slices at once, before any evidence.

Take each variable's states in the order listed, and draw each from one uniform number by its cumulative distribution.
If a table's rows rise with an unknown, and rise or fall with a parent that is itself monotone, then so does the draw
(stochastic monotonicity, Daley 1968). The conditions are checked over the widest cuts.
"""

import numpy as np

from bnfta.arrays import Bools, Floats
from bnfta.distributions.base import (
    EITHER,
    FALLS,
    RISES,
    TRUE_STATE,
    Distribution,
    Point,
    composed_direction,
    direction_of,
)
from bnfta.distributions.lifetimes import Repairable
from bnfta.distributions.row_sums import entry_limits
from bnfta.distributions.rows import Simplex
from bnfta.logic.graph import Kind, Vertex
from bnfta.network.slices.two_slices import TwoSlices

Directions = dict[int, int]
"""For each unknown that has an effect."""


class StateOrder:
    def __init__(self, slices: TwoSlices) -> None:
        self._slices, self._network = slices, slices.network
        cuts = np.array([unknown.cut(0) for unknown in self._network.unknowns], float).reshape(-1, 2)
        self._low, self._high = cuts[:, :1], cuts[:, 1:]
        self._found: list[Directions] = [{} for _ in self._network.vertices]
        self._slopes: dict[int, list[int]] = {}
        # What the second slice reads of the first stands for the slice before, whichever that is.
        while sum(self._widen(number) for number in range(len(self._found))):
            pass

    def of_element(self, name: str) -> Directions:
        """How its state moves along the list of its states."""
        states = self._slices.states[0][name]
        variable = self._network.statement(states[0])[0]
        if [*map(self._network.statement, states)] == [(variable, frozenset({state})) for state in range(len(states))]:
            return self._found[variable]
        return {unknown: EITHER for x in states for unknown in self._found[self._network.statement(x)[0]]}

    def _widen(self, number: int) -> bool:
        vertex, found = self._network.vertices[number], self._found[number]
        before = dict(found)
        for moves, slope in self._causes(number, vertex):
            for unknown, direction in moves.items():
                if moved := composed_direction(direction, slope):
                    found[unknown] = found.get(unknown, 0) | moved
        return found != before

    def _causes(self, number: int, vertex: Vertex) -> list[tuple[Directions, int]]:
        network, following = self._network, self._slices.following.get(number)
        causes = [] if following is None else [(dict(self._found[following]), RISES)]
        if vertex.kind is Kind.CPT:
            causes += [(self._of_row(row), RISES) for row in vertex.setting.rows if row.unknowns]
            parents = [self._found[at] for at in network.children(number)]
            if any(parents) and number not in self._slopes:
                self._slopes[number] = self._table_slopes(vertex)
            return causes + list(zip(parents, self._slopes.get(number, ()), strict=False))
        for variable, states in map(network.statement, vertex.inputs if vertex.kind is not Kind.AMONG else ()):
            slope = slope_of(np.isin(np.arange(network.size(2 * variable)), list(states)), 0)
            causes.append((self._found[variable], EITHER if vertex.kind is Kind.PARITY else slope))
        return causes

    def _of_row(self, row: Distribution) -> Directions:
        if not isinstance(row, Simplex):
            # An unknown that some row's sum ties to others cannot go to an end by itself.
            free = {at for at in row.unknowns if row.size == 2 and not self._network.unknowns[at].rows}
            return {at: row.direction(TRUE_STATE, at) if at in free else EITHER for at in row.unknowns}
        directions = dict.fromkeys(row.unknowns, 0 if self.is_slack(row) else EITHER)
        for position, entry in enumerate(row.entries):
            if entry and entry.unknown is not None:
                directions[entry.unknown] |= RISES if None in row.entries[:position] else FALLS
        return directions

    def is_slack(self, row: Simplex) -> bool:
        """Whether `rest` always has something to take, so that each entry can move by itself."""
        is_tied = any(self._network.unknowns[unknown].rows for unknown in row.unknowns)
        return None in row.entries and not is_tied and bool(entry_limits(row, self._low, self._high)[1].sum() <= 2)

    def _table_slopes(self, vertex: Vertex) -> list[int]:
        rows = vertex.setting.rows
        if all(type(row) is Repairable for row in rows):  # To have been failed never makes it less likely to be so.
            return [RISES]
        if not all(row.is_timeless for row in rows):
            return [EITHER] * len(vertex.inputs)
        sizes = [self._network.size(parent) for parent in vertex.inputs]
        least, most = (np.array(ends).reshape(*sizes, -1) for ends in zip(*map(self._tails, rows), strict=True))
        slopes = []
        for axis in range(len(sizes)):
            (low, next_low), (high, next_high) = (
                (x[:-1], x[1:]) for x in (least.swapaxes(0, axis), most.swapaxes(0, axis))
            )
            slopes.append(direction_of(bool((next_high > low).any()), bool((next_low < high).any())))
        return slopes

    def _tails(self, row: Distribution) -> tuple[Floats, Floats]:
        """The least and the greatest probability of being past each state but the last."""
        if isinstance(row, Simplex):
            low, high = (ends[:, 0] for ends in entry_limits(row, self._low, self._high))
            heads, tails = ([np.cumsum(x)[:-1] for x in (low, high)], [np.cumsum(x[:0:-1])[::-1] for x in (low, high)])
            if not self.is_slack(row):
                return 1 - np.sign(heads[1]), np.sign(tails[1])
            has_rest = np.arange(row.size - 1) < row.entries.index(None)
            return np.where(has_rest, 1 - heads[1], tails[0]), np.where(has_rest, 1 - heads[0], tails[1])
        directions = self._of_row(row)
        if EITHER in directions.values():
            return np.zeros(1), np.ones(1)
        falls = np.array([directions.get(unknown) == FALLS for unknown in range(len(self._low))])[:, None]
        ends = np.where(falls, np.hstack([self._high, self._low]), np.hstack([self._low, self._high]))
        chances = row.at(Point(ends, np.zeros((2, 2))))
        past = np.where(np.cumsum(chances, axis=0)[:-1] == 0, 1, np.cumsum(chances[:0:-1], axis=0)[::-1])
        return past[:, 0], past[:, 1]


def slope_of(holds: Bools | Floats, axis: int) -> int:
    """How a statement, given as 0 or 1 for each state, moves as the state on `axis` does."""
    steps = np.diff(holds.astype(int), axis=axis)
    return direction_of(bool((steps > 0).any()), bool((steps < 0).any()))
