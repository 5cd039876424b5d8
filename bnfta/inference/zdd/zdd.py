"""The minimal sets of leaves that make a BDD's target true, counted, summed and ranked as a ZDD (Minato 1993)."""

import math
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnfta import tuning
from bnfta.arrays import Floats, Ints, in_batches
from bnfta.context import Context
from bnfta.errors import LimitError
from bnfta.inference.bdd.layout import Layout
from bnfta.inference.bdd.nodes import Nodes, level_spans
from bnfta.inference.bdd.passes import NONE, forward
from bnfta.inference.zdd.best_first import Option, Task, best_first
from bnfta.inference.zdd.minimal import EMPTY_SET, NO_SET, minimal_solutions

_LOG_OF_ZERO = -1e4
_SLACK = 1e-10
# Past this sum of the sets' probabilities, the product of their complements is lost in rounding.
_CERTAIN_SUM = 40.0
_SERIES_RADIUS = 0.25


class Zdd:
    """A zero-suppressed diagram for each of the layout's modules, on the layout's levels.

    A set is minimal among those that make the target true with all other leaves false. A module's variable stands for
    any of the minimal sets that change the module's value; `roots[level]` is their node, and the last is the target's.
    """

    def __init__(self, layout: Layout, monotone: bool, context: Context) -> None:
        self.outer = layout.nesting.outer
        sides = np.zeros((layout.outermost, 2, 1))
        sides[:, 0] = 1
        forward(layout.graph, layout.nesting.inner, sides)
        rest = sides[:, 1, 0].astype(np.int32)
        goals = np.append(1 - rest, 1).astype(np.int32)
        families, solutions = minimal_solutions(layout.graph, rest, goals[self.outer], monotone, context)
        roots = np.where(layout.roots > 1, solutions[layout.roots], layout.roots == goals)
        self.graph, numbers = _reached(families, roots)
        self.roots = np.where(layout.roots == NONE, NONE, numbers[roots])
        self.spans = level_spans(self.graph.level)

    def counts(self, max_order: int | None = None) -> dict[int, int]:
        """The number of sets of each size. They are the digits of one sum, in a base that none can overflow."""
        ones = np.ones(len(self.spans), object)
        bits = int(self._sums(ones).max()).bit_length()
        orders = 1 + min(self._largest, max_order or self._largest)
        if bits * orders * math.isqrt(self.graph.size) * 64 > tuning.MOST_COUNTING_BITS:
            raise LimitError(f"cut sets of up to {self._largest:,} members are too many to count; give a --max-order")
        total = self._sums(ones << bits, (1 << bits * orders) - 1)[self.roots[-1]]
        digits = ((total >> bits * order) & ((1 << bits) - 1) for order in range(orders))
        return {order: digit for order, digit in enumerate(digits) if digit}

    def total(self, chances: Floats) -> Floats:
        """The sum of the sets' probabilities, from the leaves' `chances[level, lane]`."""
        batches = in_batches(chances.shape[1], tuning.ENTRIES_AT_ONCE // self.graph.size)
        return np.concatenate([self._sums(chances[:, lanes])[self.roots[-1]] for lanes in batches])

    def independent_union(self, chances: Floats) -> float:
        """1 - Π(1 - p) over all sets, for one lane.

        -ln(1 - p) is the sum of p^k / k, and the sum of p^k over the sets is a `total`. The few sets for which that
        series is slow are listed, and their tails added.
        """
        if self.total(chances[:, None])[0] > _CERTAIN_SUM:
            return 1.0
        products = (float(chances[members].prod()) for members in self.most_probable(chances))
        greatest = next(products, 0.0)
        if greatest in (0, 1):
            return greatest
        powers = np.arange(1, 2 + math.log(np.finfo(float).eps) // math.log(min(greatest, _SERIES_RADIUS)))
        hazard = (self.total(chances[:, None] ** powers) / powers).sum()
        for chance in takewhile(lambda p: p > _SERIES_RADIUS, (p for ps in ([greatest], products) for p in ps)):
            hazard -= math.log1p(-chance) + (chance**powers / powers).sum()
        return -math.expm1(-hazard)

    def most_probable(self, chances: Floats, max_order: int | None = None, cutoff: float = 0) -> Iterator[list[int]]:
        """The levels of each set's leaves, the most probable set first. A task is a node and the size wanted of it."""
        scores = _log_of(chances)
        max_order = max_order if max_order and max_order < self._largest else None
        best = self._best(scores, max_order)
        size = int(max_order is not None)

        @cache
        def options(task: Task) -> list[Option]:
            node, wanted = task
            if node == EMPTY_SET:
                return [(0.0, None, ())]
            at, low, high = (int(column[node]) for column in self.graph)
            ways: list[Option] = [(float(best[low, wanted]), None, ((low, wanted),))]
            if (inner := int(self.roots[at])) != NONE:
                for inside in range(wanted + 1):
                    score = float(best[inner, inside] + best[high, wanted - inside])
                    ways.append((score, None, ((inner, inside), (high, wanted - inside))))
            elif wanted >= size:
                ways.append((float(scores[at] + best[high, wanted - size]), at, ((high, wanted - size),)))
            return [option for option in ways if option[0] > -math.inf]

        root = int(self.roots[-1])
        starts = [(score, None, ((root, wanted),)) for wanted, score in enumerate(best[root].tolist())]
        floor = math.log(cutoff) - _SLACK if cutoff else -math.inf
        return (members for _, members in best_first(starts, options, floor))

    def least_probability(self, chances: Floats) -> float:
        return math.exp(min(0.0, -self._best(-_log_of(chances), None)[self.roots[-1], 0]))

    @cached_property
    def _largest(self) -> int:
        return int(self._best(np.ones(len(self.spans)), None).max())

    def _sums(self, weights: NDArray[Any], mask: int | None = None) -> NDArray[Any]:
        """For each node, the sum over its sets of the product of their leaves' weights."""
        _, low, high = self.graph
        sums = np.zeros((self.graph.size, *weights.shape[1:]), weights.dtype)
        sums[EMPTY_SET] = 1
        for at, span in reversed(list(enumerate(self.spans))):
            weight = weights[at : at + 1] if self.roots[at] == NONE else sums[self.roots[at : at + 1]]
            total = sums[low[span]] + weight * sums[high[span]]
            sums[span] = total if mask is None else total & mask
        return sums

    def _best(self, scores: Floats, max_order: int | None) -> Floats:
        """For each node, the greatest sum of scores of a set of each size; with no `max_order`, of any size."""
        _, low, high = self.graph
        width = 1 + (max_order or 0)
        best = np.full((self.graph.size, width), -np.inf)
        best[EMPTY_SET, 0] = 0
        for at, span in reversed(list(enumerate(self.spans))):
            inner = self.roots[at]
            own = [(int(max_order is not None), scores[at])] if inner == NONE else enumerate(best[inner].tolist())
            best[span], rest = best[low[span]], best[high[span]]
            for size, score in own:
                if score > -math.inf:
                    np.maximum(best[span, size:], score + rest[:, : width - size], out=best[span, size:])
        return best


def _log_of(chances: Floats) -> Floats:
    """What cannot happen still has a score, so that it is listed last."""
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(chances), _LOG_OF_ZERO)


def _reached(families: Nodes, roots: Ints) -> tuple[Nodes, Ints]:
    """What `roots` reach, sorted as a graph is, and the new number of each node."""
    order = np.argsort(-families.level, kind="stable")
    reached = np.zeros(families.size, bool)
    reached[roots] = reached[NO_SET] = reached[EMPTY_SET] = True
    for span in level_spans(families.level[order]):
        nodes = order[span][reached[order[span]]]
        reached[families.low[nodes]] = reached[families.high[nodes]] = True
    kept = order[reached[order]]
    numbers = np.zeros(families.size, np.int32)
    numbers[kept] = np.arange(len(kept))
    return Nodes(families.level[kept], numbers[families.low[kept]], numbers[families.high[kept]]), numbers
