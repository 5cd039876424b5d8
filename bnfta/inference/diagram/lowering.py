"""From a network to a circuit.

A law with k outcomes becomes k - 1 independent coins: coin i decides for outcome i + 1 or later, given that no
earlier outcome was taken.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from bnfta.arrays import Floats
from bnfta.inference.compiled import Weights
from bnfta.inference.diagram.circuit import COIN, FALSE, TRUE, Circuit
from bnfta.network.laws import Fixed
from bnfta.network.network import TRUE_STATE, Law, Literal, Network, Table, Threshold, ancestors


class Coin(NamedTuple):
    law: Law
    position: int


class Lowering:
    """The ancestors of `variables` as a circuit. Each of `forcible` gets a node of its own."""

    def __init__(self, network: Network, variables: Iterable[int], forcible: Collection[int] = ()) -> None:
        self.circuit = Circuit()
        self.coins: dict[int, Coin] = {}
        self._network = network
        self._true: dict[int, int] = {}
        self._row_coins: dict[int, list[list[int]]] = {}
        self._in_state: dict[int, list[int]] = {}
        for index in ancestors(network, variables):
            variable = network.variables[index]
            if isinstance(variable, Table):
                self._add_table(index, variable)
            elif isinstance(variable, Threshold):
                self._true[index] = self.circuit.at_least(variable.least, list(map(self.wire, variable.inputs)))
            else:
                self._true[index] = self.circuit.parity(list(map(self.wire, variable.inputs)))
            if index in forcible and not (isinstance(variable, Table) and not variable.parents):
                self._true[index] = self.circuit.buffer(self._true[index])

    def wire(self, literal: Literal) -> int:
        true = self._true.get(literal.variable)
        if true is None:
            return self._table_wire(literal)
        if literal.states == TRUE_STATE:
            return true
        return true ^ 1 if len(literal.states) == 1 else int(bool(literal.states))

    def _add_table(self, index: int, table: Table) -> None:
        if table.size == 2 and not table.parents:
            # Stays a coin even if it is certain: its probability may be forced, or replaced by an observation.
            self._true[index] = self._coin(table.rows[0], 0)
            return
        self._row_coins[index] = [self._coins_of(law) for law in table.rows]
        if table.size == 2:
            self._true[index] = self._table_wire(Literal(index, TRUE_STATE))
        elif table.parents:
            self._in_state[index] = [self._table_wire(Literal(index, frozenset({s}))) for s in range(table.size)]

    def _coin(self, law: Law, position: int) -> int:
        wire = self.circuit.new(COIN)
        self.coins[wire >> 1] = Coin(law, position)
        return wire

    def _coins_of(self, law: Law) -> list[int]:
        if not isinstance(law, Fixed):
            return [self._coin(law, position) for position in range(law.size - 1)]
        last = max(outcome for outcome, probability in enumerate(law.probabilities) if probability)
        coins = [self._coin(law, at) if law.probabilities[at] else TRUE for at in range(last)]
        return coins + [FALSE] * (law.size - 1 - last)

    def _table_wire(self, literal: Literal) -> int:
        circuit, table = self.circuit, self._network.variables[literal.variable]
        assert isinstance(table, Table)
        wires = [self._outcome_among(coins, literal.states) for coins in self._row_coins[literal.variable]]
        for parent in reversed(table.parents):
            if parent in self._true:
                wires = [circuit.either(self._true[parent], b, a) for a, b in zip(wires[::2], wires[1::2], strict=True)]
                continue
            states = self._states_of(parent)
            groups = (wires[at : at + len(states)] for at in range(0, len(wires), len(states)))
            wires = [
                group[0]
                if len(set(group)) == 1
                else circuit.any_of(map(circuit.all_of, zip(states, group, strict=True)))
                for group in groups
            ]
        return wires[0]

    def _states_of(self, root: int) -> list[int]:
        if root not in self._in_state:
            coins = self._row_coins[root][0]
            self._in_state[root] = [self._outcome_among(coins, {state}) for state in range(len(coins) + 1)]
        return self._in_state[root]

    def _outcome_among(self, coins: list[int], outcomes: Collection[int]) -> int:
        wire = int(len(coins) in outcomes)
        for position in reversed(range(len(coins))):
            wire = self.circuit.either(coins[position], wire, int(position in outcomes))
        return wire


def coin_sides(probabilities: Floats) -> Floats:
    """From a law's [outcome, lane] to its coins' [position, side, lane], with no subtraction."""
    if len(probabilities) == 2:
        return probabilities[None]
    tails = np.cumsum(probabilities[::-1], axis=0)[::-1]
    reached = tails[:-1] > 0
    divisor = np.where(reached, tails[:-1], 1)
    return np.stack([np.where(reached, probabilities[:-1] / divisor, 1), tails[1:] / divisor], axis=1)


class CoinTable:
    """Fills in the probabilities of the coins that stand at given rows of an array."""

    def __init__(self, rows: int, coins: Iterable[tuple[int, Coin]]) -> None:
        self.varying: dict[Law, list[tuple[int, int]]] = {}
        fixed: list[Iterable[float]] = [(1.0, 0.0)] * rows
        for row, (law, position) in coins:
            if not isinstance(law, Fixed):
                self.varying.setdefault(law, []).append((row, position))
            elif law.size == 2:
                fixed[row] = law.probabilities
            else:
                fixed[row] = coin_sides(np.array(law.probabilities)[:, None])[position, :, 0]
        self.fixed = np.array(fixed, dtype=float).reshape(rows, 2, 1)

    def sides(self, weights: Weights) -> Floats:
        """[row, side, lane]"""
        sides = np.repeat(self.fixed, weights.lanes, axis=2)
        for law, places in self.varying.items():
            found = coin_sides(weights.of(law))
            for row, position in places:
                sides[row] = found[position]
        return sides
