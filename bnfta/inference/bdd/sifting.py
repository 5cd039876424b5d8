"""Makes a finished diagram smaller by moving each variable in turn to its best level.

Rudell, "Dynamic variable ordering for ordered binary decision diagrams", 1993.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.arrays import Ints
from bnfta.context import Context
from bnfta.inference.bdd.apply import hashed
from bnfta.inference.bdd.nodes import Nodes
from bnfta.inference.bdd.pairs import Pair, PairGraph, pair_graph
from bnfta.inference.bdd.passes import NONE
from bnfta.kernels import Kernel, from_zero, inlined

# Columns of a node. NEXT links the nodes of one variable, or the unused ones.
_VARIABLE, _LOW, _HIGH, _USES, _NEXT = range(5)
_SIZE, _UNUSED, _VISITS = range(3)


class Sifted(NamedTuple):
    """The same functions in `graph`. `nodes` renumbers the roots, and `old_levels` has each level's former number."""

    graph: Nodes
    nodes: Ints
    old_levels: Ints

    def pair_graph(self, pair: Pair) -> PairGraph:
        """Of two former roots, with the former numbers of the levels."""
        split = NONE if pair.split == NONE else int(np.argmax(self.old_levels == pair.split))
        moved = Pair(int(self.nodes[pair.first]), int(self.nodes[pair.second]), split)
        joint = pair_graph(self.graph, moved, shortcuts=False)
        return joint._replace(level=self.old_levels[joint.level].astype(np.int32))


def sifted(graph: Nodes, roots: Sequence[int], spans: Iterable[slice], context: Context) -> Sifted:
    """Each variable stays in its span of levels. A span's nodes lead only to one another and to the terminals."""
    levels = int(graph.level[0])
    # A swap makes at most two nodes for each that there is, and `_sift` turns back well before the size doubles.
    nodes = np.zeros((4 * graph.size + 8, 5), np.int32)
    nodes[: graph.size, :_USES] = np.column_stack(graph)
    nodes[: graph.size, _USES] = np.bincount(np.concatenate([graph.low, graph.high, roots]), minlength=graph.size)
    nodes[3:, _NEXT] = np.arange(2, len(nodes) - 1)
    counts = np.bincount(graph.level, minlength=levels + 1)
    heads = np.where(counts, graph.size + counts - np.cumsum(counts) - 1, 0)
    nodes[np.append(np.flatnonzero(np.diff(graph.level)) + 1, graph.size), _NEXT] = 0
    order, state = np.arange(levels + 1), np.array([graph.size, len(nodes) - 1, 0])
    table = np.zeros(2 << len(nodes).bit_length(), np.int32)
    for span in spans:
        before = np.inf
        while tuning.HEAVY_NODES < (size := counts[order[span]].sum()) < tuning.SIFTING_GAIN * before:
            before = size
            for variable in sorted(order[span].tolist(), key=lambda variable: -counts[variable]):
                if state[_VISITS] > tuning.SIFTING_VISITS or context.spent:
                    break
                level = int(np.argmax(order == variable))
                _sift.sized(size)(nodes, heads, counts, order, table, state, level, span.start, span.stop - 1)
    level_of = np.argsort(order)
    used = np.flatnonzero(nodes[:, _USES])
    used = used[np.argsort(-level_of[nodes[used, _VARIABLE]], kind="stable")]
    numbers = np.zeros(len(nodes), np.int32)
    numbers[used] = np.arange(len(used))
    level = level_of[nodes[used, _VARIABLE]].astype(np.int32)
    return Sifted(Nodes(level, numbers[nodes[used, _LOW]], numbers[nodes[used, _HIGH]]), numbers[: graph.size], order)


@inlined
def _place_of(nodes: Ints, table: Ints, mask: int, low: int, high: int) -> int:
    place = hashed(0, low, high) & mask
    while table[place] and (nodes[table[place], _LOW] != low or nodes[table[place], _HIGH] != high):
        place = (place + 1) & mask
    return place


@inlined
def _enlist(nodes: Ints, heads: Ints, counts: Ints, variable: int, node: int) -> None:
    nodes[node, _VARIABLE], nodes[node, _NEXT] = variable, heads[variable]
    heads[variable] = node
    counts[variable] += 1


@inlined
def _used(
    nodes: Ints, heads: Ints, counts: Ints, table: Ints, mask: int, state: Ints, variable: int, low: int, high: int
) -> int:
    """The node with these children, with one more use."""
    node = low
    if low != high:
        place = _place_of(nodes, table, mask, low, high)
        node = table[place]
        if not node:
            node = table[place] = state[_UNUSED]
            state[_UNUSED] = nodes[node, _NEXT]
            nodes[node, _LOW], nodes[node, _HIGH] = low, high
            nodes[low, _USES] += 1
            nodes[high, _USES] += 1
            _enlist(nodes, heads, counts, variable, node)
    nodes[node, _USES] += 1
    return node


@inlined
def _swap(nodes: Ints, heads: Ints, counts: Ints, table: Ints, state: Ints, upper: int, lower: int) -> None:
    """Of the variables of two neighbouring levels. Every node that stays keeps its function."""
    before, mask = counts[upper] + counts[lower], 7
    while mask < 3 * counts[upper]:
        mask = 2 * mask + 1
    for place in range(mask + 1):
        table[place] = 0
    node, tied = heads[upper], 0
    heads[upper] = counts[upper] = 0
    while node:
        following, low, high = nodes[node, _NEXT], nodes[node, _LOW], nodes[node, _HIGH]
        if nodes[low, _VARIABLE] == lower or nodes[high, _VARIABLE] == lower:
            nodes[node, _NEXT], tied = tied, node
        else:
            table[_place_of(nodes, table, mask, low, high)] = node
            _enlist(nodes, heads, counts, upper, node)
        node = following
    state[_VISITS] += counts[upper] + 8
    if tied:
        state[_VISITS] += before
        _exchange(nodes, heads, counts, table, mask, state, upper, lower, tied)
        state[_SIZE] += counts[upper] + counts[lower] - before


@inlined
def _exchange(
    nodes: Ints, heads: Ints, counts: Ints, table: Ints, mask: int, state: Ints, upper: int, lower: int, node: int
) -> None:
    """Make the list from `node` on test `lower` first, and drop the old nodes of `lower` that nothing else uses."""
    old = heads[lower]
    heads[lower] = counts[lower] = 0
    while node:
        following, low, high = nodes[node, _NEXT], nodes[node, _LOW], nodes[node, _HIGH]
        a, b = (nodes[low, _LOW], nodes[low, _HIGH]) if nodes[low, _VARIABLE] == lower else (low, low)
        c, d = (nodes[high, _LOW], nodes[high, _HIGH]) if nodes[high, _VARIABLE] == lower else (high, high)
        nodes[low, _USES] -= 1
        nodes[high, _USES] -= 1
        nodes[node, _LOW] = _used(nodes, heads, counts, table, mask, state, upper, a, c)
        nodes[node, _HIGH] = _used(nodes, heads, counts, table, mask, state, upper, b, d)
        _enlist(nodes, heads, counts, lower, node)
        node = following
    while old:
        following = nodes[old, _NEXT]
        if nodes[old, _USES]:
            _enlist(nodes, heads, counts, lower, old)
        else:
            nodes[nodes[old, _LOW], _USES] -= 1
            nodes[nodes[old, _HIGH], _USES] -= 1
            nodes[old, _NEXT], state[_UNUSED] = state[_UNUSED], old
        old = following


@Kernel
@from_zero
def _sift(
    nodes: Ints, heads: Ints, counts: Ints, order: Ints, table: Ints, state: Ints, level: int, first: int, last: int
) -> None:
    """Towards the nearer end, then the other, each while the size grows by less than a tenth; then to the best."""
    start, best, least = level, level, state[_SIZE]
    near, far = (first, last) if level - first < last - level else (last, first)
    for leg in range(3):
        goal = near if leg == 0 else far if leg == 1 else best
        while level != goal:
            is_explored = leg == 2 or (level - start) * (goal - start) <= 0
            if not is_explored and state[_SIZE] > 1.1 * least:
                break
            upper = level if level < goal else level - 1
            _swap(nodes, heads, counts, table, state, order[upper], order[upper + 1])
            order[upper], order[upper + 1] = order[upper + 1], order[upper]
            level += 1 if level < goal else -1
            if state[_SIZE] < least:
                best, least = level, state[_SIZE]
