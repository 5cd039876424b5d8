"""For each coin, the probability that some minimal set that holds it occurs."""

from collections.abc import Iterable, Sequence

import numpy as np

from bnfta.arrays import Floats
from bnfta.inference.diagram.build import TooLargeError, finish
from bnfta.inference.diagram.circuit import FALSE, TRUE
from bnfta.inference.diagram.graph import freeze
from bnfta.inference.diagram.manager import Manager
from bnfta.inference.diagram.passes import NONE, forward
from bnfta.inference.sets.family import Family
from bnfta.inference.sets.minimal import EMPTY_SET

_CELLS = 1 << 23


class Unions:
    """A binary diagram for each level: some set of its module that holds it has all its other members.

    Modules are independent, so a coin's union is the product of these along the modules around it.
    """

    def __init__(self, family: Family, coins: Sequence[int], most_visits: int, deadline: float) -> None:
        self._outer, self._coins = family.outer, list(coins)
        self._levels = _with_modules_around(coins, family.outer.tolist())
        builder = _Builder(family)
        if sum(len(builder.above(at)) for at in self._levels) > most_visits:
            raise TooLargeError("the unions of the minimal cut sets are too large")
        modules = np.flatnonzero(family.roots[:-1] != NONE)
        operands = [*(builder.closures[root] for root in family.roots[modules]), *map(builder.rest, self._levels)]
        builder.manager.pinned.extend(operands)
        finish(builder.manager, deadline)
        self.graph, (nodes,) = freeze([(builder.manager, operands)], len(family.spans))
        self._inner = np.full(len(family.spans), NONE, np.int32)
        self._inner[modules], self._rests = nodes[: len(modules)], nodes[len(modules) :]

    def probabilities(self, chances: Floats) -> Floats:
        """As [coin, lane], from `chances[level, lane]`."""
        step = max(1, _CELLS // self.graph.size)
        return np.hstack([self._some_lanes(chances[:, at : at + step]) for at in range(0, chances.shape[1], step)])

    def _some_lanes(self, chances: Floats) -> Floats:
        values = forward(self.graph, self._inner, np.ascontiguousarray(np.stack([1 - chances, chances], axis=1)))
        others = np.ones((len(chances) + 1, chances.shape[1]))
        for at, node in zip(self._levels, self._rests, strict=True):
            others[at] = values[node, 1] * others[self._outer[at]]
        return chances[self._coins] * others[self._coins]


def _with_modules_around(coins: Iterable[int], outer: Sequence[int]) -> list[int]:
    found: set[int] = set()
    for at in coins:
        while at < len(outer) and at not in found:
            found.add(at)
            at = outer[at]
    return sorted(found)


class _Builder:
    """`closures[node]` is the operand for "some set of this node occurs"."""

    def __init__(self, family: Family) -> None:
        self._level, self._low, self._high = (column.tolist() for column in family.graph)
        self._spans, self._root_around = family.spans, family.roots[family.outer].tolist()
        self.manager = Manager(len(family.spans))
        self._variables = [self.manager.variable(at) for at in range(len(family.spans))]
        self.closures: list[int] = [FALSE, TRUE]
        for node in range(2, family.graph.size):
            self.closures.append(self._either(node, self.closures[self._low[node]], self.closures[self._high[node]]))
        self._sufficient: set[int] = set()
        for node in set(self._root_around):
            while node > EMPTY_SET:
                self._sufficient.update([self._level[node]] * (self._high[node] == EMPTY_SET))
                node = self._low[node]

    def above(self, at: int) -> range:
        """The nodes between a level and its module's root. A level that is a set by itself needs none of them."""
        return range(0) if at in self._sufficient else range(self._spans[at].stop, self._root_around[at] + 1)

    def rest(self, at: int) -> int:
        if at in self._sufficient:
            return TRUE
        span = self._spans[at]
        found: dict[int, int] = {node: self.closures[self._high[node]] for node in range(span.start, span.stop)}
        for node in self.above(at):
            low, high = found.get(self._low[node], FALSE), found.get(self._high[node], FALSE)
            if low or high:
                found[node] = self._either(node, low, high)
        return found.get(self._root_around[at], FALSE)

    def _either(self, node: int, low: int, high: int) -> int:
        """`low`, or this node's variable and `high`."""
        if high in (FALSE, low):
            return low
        both = high if low == FALSE or high == TRUE else self.manager.either(high, TRUE, low)
        return self.manager.either(self._variables[self._level[node]], both, low)
