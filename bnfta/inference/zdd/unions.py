"""For each leaf, the probability that some minimal set that holds it occurs."""

from collections.abc import Sequence

import numpy as np

from bnfta import tuning
from bnfta.arrays import Floats, in_batches
from bnfta.context import Context
from bnfta.graphs import postorder
from bnfta.inference.bdd.build import BddTooLargeError, finish
from bnfta.inference.bdd.manager import Manager
from bnfta.inference.bdd.nodes import freeze
from bnfta.inference.bdd.passes import NONE, forward
from bnfta.inference.zdd.minimal import EMPTY_SET
from bnfta.inference.zdd.zdd import Zdd
from bnfta.logic.graph import FALSE, TRUE


class Unions:
    """A binary diagram for each level: some set of its module that holds it has all its other members.

    Modules are independent, so a leaf's union is the product of these along the modules around it.
    """

    def __init__(self, zdd: Zdd, leaves: Sequence[int], most_visits: int, context: Context) -> None:
        self._outer, self._leaves = zdd.outer, list(leaves)
        outer = zdd.outer.tolist()
        self._levels = sorted(at for at in postorder(leaves, lambda at: outer[at : at + 1]) if at < len(outer))
        builder = _Closures(zdd)
        if sum(len(builder.above(at)) for at in self._levels) > most_visits:
            raise BddTooLargeError("the unions of the minimal cut sets are too large")
        modules = np.flatnonzero(zdd.roots[:-1] != NONE)
        operands = [*(builder.closures[root] for root in zdd.roots[modules]), *map(builder.rest, self._levels)]
        builder.manager.pinned.extend(operands)
        finish(builder.manager, context)
        self.graph, (nodes,) = freeze([(builder.manager, operands)], len(zdd.spans))
        self._inner = np.full(len(zdd.spans), NONE, np.int32)
        self._inner[modules], self._rests = nodes[: len(modules)], nodes[len(modules) :]

    def probabilities(self, chances: Floats) -> Floats:
        """As [leaf, lane], from `chances[level, lane]`."""
        batches = in_batches(chances.shape[1], tuning.ENTRIES_AT_ONCE // self.graph.size)
        return np.hstack([self._some_lanes(chances[:, lanes]) for lanes in batches])

    def _some_lanes(self, chances: Floats) -> Floats:
        values = forward(self.graph, self._inner, np.ascontiguousarray(np.stack([1 - chances, chances], axis=1)))
        others = np.ones((len(chances) + 1, chances.shape[1]))
        for at, node in zip(self._levels, self._rests, strict=True):
            others[at] = values[node, 1] * others[self._outer[at]]
        return chances[self._leaves] * others[self._leaves]


class _Closures:
    """`closures[node]` is the operand for "some set of this node occurs"."""

    def __init__(self, zdd: Zdd) -> None:
        self._level, self._low, self._high = (column.tolist() for column in zdd.graph)
        self._spans, self._root_around = zdd.spans, zdd.roots[zdd.outer].tolist()
        self.manager = Manager(len(zdd.spans))
        self._variables = [self.manager.variable(at) for at in range(len(zdd.spans))]
        self.closures: list[int] = [FALSE, TRUE]
        for node in range(2, zdd.graph.size):
            self.closures.append(self._either(node, self.closures[self._low[node]], self.closures[self._high[node]]))
        self._sufficient: set[int] = set()
        for node in set(self._root_around):
            while node > EMPTY_SET:
                if self._high[node] == EMPTY_SET:
                    self._sufficient.add(self._level[node])
                node = self._low[node]

    def above(self, at: int) -> range:
        """The nodes between a level and its module's root. A level that is a set by itself needs none of them."""
        return range(0) if at in self._sufficient else range(self._spans[at].stop, self._root_around[at] + 1)

    def rest(self, at: int) -> int:
        if at in self._sufficient:
            return TRUE
        span = self._spans[at]
        rests: dict[int, int] = {node: self.closures[self._high[node]] for node in range(span.start, span.stop)}
        for node in self.above(at):
            low, high = rests.get(self._low[node], FALSE), rests.get(self._high[node], FALSE)
            if low or high:
                rests[node] = self._either(node, low, high)
        return rests.get(self._root_around[at], FALSE)

    def _either(self, node: int, low: int, high: int) -> int:
        """`low`, or this node's variable and `high`."""
        if high in (FALSE, low):
            return low
        both = high if low == FALSE or high == TRUE else self.manager.either(high, TRUE, low)
        return self.manager.either(self._variables[self._level[node]], both, low)
