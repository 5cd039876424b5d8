"""A network as a product of small factors."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bnfta.arrays import Floats, Ints
from bnfta.network.network import Literal, Network, Parity, Table, Threshold, ancestors, size_of


class Factor(NamedTuple):
    """The distribution of the last of `scope` given the others. A table's numbers come later, so `fixed` is None."""

    scope: tuple[int, ...]
    fixed: Floats | None = None


class Factors:
    """One factor for each of `variables` and their ancestors, and for each helper variable that a gate needs.

    A gate becomes a chain of running counts, so that its cost is linear in its inputs. Helpers have negative numbers.
    """

    def __init__(self, network: Network, variables: Iterable[int]) -> None:
        self.sizes: dict[int, int] = {}
        self.of: dict[int, Factor] = {}
        for index in ancestors(network, variables):
            variable = network.variables[index]
            self.sizes[index] = size_of(variable)
            if isinstance(variable, Table):
                self.of[index] = Factor((*self._distinct(variable.parents), index))
            else:
                self._add_gate(index, variable)
        self.tables = [index for index, factor in self.of.items() if factor.fixed is None]

    def shape(self, scope: Iterable[int]) -> tuple[int, ...]:
        return tuple([self.sizes[variable] for variable in scope])

    def _distinct(self, parents: Sequence[int]) -> list[int]:
        """A parent that is listed again is replaced by a copy of itself."""
        found: list[int] = []
        for parent in parents:
            size = self.sizes[parent]
            found.append(self._add_function((parent,), np.arange(size), size) if parent in found else parent)
        return found

    def _add_gate(self, index: int, gate: Threshold | Parity) -> None:
        count = len(gate.inputs)
        if not count or (isinstance(gate, Threshold) and not 1 <= gate.least <= count):
            self._add_function((), np.array(int(isinstance(gate, Threshold) and gate.least <= 0)), 2, index)
            return
        previous: tuple[int, ...] = ()
        counts = np.array(0)
        for done, literal in enumerate(gate.inputs, 1):
            following = np.add.outer(counts, self._holds(literal))
            if isinstance(gate, Parity):
                low, high, following = 0, 1, following % 2
            else:  # Counts that have reached the threshold are one state, and so are those that no longer can.
                low, high = max(0, gate.least - 1 - (count - done)), min(done, gate.least)
            states = np.clip(following, low, high) - low
            last = index if done == count else None
            previous = (self._add_function((*previous, literal.variable), states, high - low + 1, last),)
            counts = np.arange(low, high + 1)

    def _holds(self, literal: Literal) -> list[int]:
        return [int(state in literal.states) for state in range(self.sizes[literal.variable])]

    def _add_function(self, parents: tuple[int, ...], states: Ints, size: int, index: int | None = None) -> int:
        index = -1 - len(self.sizes) if index is None else index
        self.sizes[index] = size
        self.of[index] = Factor((*parents, index), np.eye(size)[states][..., None])
        return index
