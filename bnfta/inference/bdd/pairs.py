"""The joint diagram of two functions over the same variables."""

from typing import NamedTuple

import numpy as np

from bnfta.arrays import Floats, Ints
from bnfta.errors import LimitError
from bnfta.inference.bdd.apply import hashed
from bnfta.inference.bdd.nodes import Nodes
from bnfta.inference.bdd.passes import NONE
from bnfta.inference.memory import memory_limit
from bnfta.kernels import Kernel, LaneKernel, charge, every, inlined, interpreting

TERMINALS = 4
_FIRST, _SECOND, _LEVEL, _LOW, _HIGH = range(5)
_BYTES_FOR_EACH_NODE = 100


class Pair(NamedTuple):
    """Two nodes of a graph. With `split`, the first has that level's variable true and the second has it false."""

    first: int
    second: int
    split: int = NONE


class PairGraph(NamedTuple):
    """Children precede parents. Terminal 2a + b is where the first function is a and the second is b.

    A node at level `NONE` is a shortcut: the joint outcome follows from its two nodes of the original graph, which
    stand in `low` and `high`.
    """

    level: Ints
    low: Ints
    high: Ints
    root: int


def pair_graph(graph: Nodes, pair: Pair, shortcuts: bool) -> PairGraph:
    capacity = 64
    nodes = np.zeros((capacity, 5), np.int32)
    nodes[:TERMINALS, _FIRST], nodes[:TERMINALS, _SECOND] = (0, 0, 1, 1), (0, 1, 0, 1)
    stack = np.zeros((int(graph.level[0]) + 2, 4), np.int32)
    state = np.array([TERMINALS, 0, pair.first, pair.second, NONE], np.int64)
    while True:
        table = np.zeros(2 * len(nodes), np.int32)
        before = int(state[0])
        _grow.sized(before)(*graph, pair.split, shortcuts, nodes, table, stack, state)
        count, root = int(state[0]), int(state[4])
        charge(5 * (count - before))
        if root != NONE:
            level, low, high = (np.ascontiguousarray(nodes[:count, column]) for column in (_LEVEL, _LOW, _HIGH))
            return PairGraph(level, low, high, root)
        capacity = max(2 * capacity, 0 if interpreting() else min(1 << (graph.size // 2).bit_length(), 1 << 20))
        if capacity * _BYTES_FOR_EACH_NODE > memory_limit():
            raise LimitError("a joint diagram needs more memory than may be used; ask for fewer gates with --event")
        nodes = np.concatenate([nodes, np.empty((capacity - len(nodes), 5), np.int32)])


def joint_outcomes(pairs: PairGraph, sides: Floats, values: Floats) -> Floats:
    """[first's outcome, second's outcome, lane], given `forward`'s results for the original graph."""
    lanes = sides.shape[2]
    joint = np.empty((len(pairs.level), TERMINALS, lanes))
    joint[:TERMINALS] = np.eye(TERMINALS)[:, :, None]
    _weigh.over(TERMINALS * len(joint), lanes)(pairs.level, pairs.low, pairs.high, sides, values, joint)
    return np.array(joint[pairs.root].reshape(2, 2, lanes))


@inlined
def _slot(nodes: Ints, table: Ints, first: int, second: int) -> int:
    slot = hashed(0, first, second) & (len(table) - 1)
    while table[slot] and (nodes[table[slot], _FIRST] != first or nodes[table[slot], _SECOND] != second):
        slot = (slot + 1) & (len(table) - 1)
    return slot


@inlined
def _child(level: Ints, children: Ints, node: int, at: int) -> int:
    """A node that does not test the variable at that level is its own child."""
    return int(children[node]) if level[node] == at else node


@Kernel
def _grow(
    level: Ints, low: Ints, high: Ints, split: int, shortcuts: bool, nodes: Ints, table: Ints, stack: Ints, state: Ints
) -> None:
    """Walk both functions together until the root is known or `nodes` is full. `state` lets the walk resume."""
    count, depth, first, second = state[0], state[1], state[2], state[3]
    for node in range(TERMINALS, count):
        table[_slot(nodes, table, nodes[node, _FIRST], nodes[node, _SECOND])] = node
    while count + depth + 2 < len(nodes):
        first, second = _child(level, high, first, split), _child(level, low, second, split)
        top = min(level[first], level[second])
        slot = _slot(nodes, table, first, second)
        result = 2 * first + second if first < 2 and second < 2 else table[slot]
        if not result and top < level[0]:
            if not (shortcuts and top > split and (first < 2 or second < 2 or first == second)):
                stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3] = first, second, top, NONE
                depth += 1
                first, second = _child(level, low, first, top), _child(level, low, second, top)
                continue
            nodes[count, _FIRST], nodes[count, _SECOND], nodes[count, _LEVEL] = first, second, NONE
            nodes[count, _LOW], nodes[count, _HIGH] = first, second
            result = table[slot] = count
            count += 1
        while depth and stack[depth - 1, 3] != NONE:
            depth -= 1
            nodes[count, _FIRST], nodes[count, _SECOND] = stack[depth, 0], stack[depth, 1]
            nodes[count, _LEVEL], nodes[count, _LOW], nodes[count, _HIGH] = stack[depth, 2], stack[depth, 3], result
            table[_slot(nodes, table, stack[depth, 0], stack[depth, 1])] = count
            result = count
            count += 1
        if not depth:
            state[4] = result
            break
        stack[depth - 1, 3] = result
        first, second, top = stack[depth - 1, 0], stack[depth - 1, 1], stack[depth - 1, 2]
        first, second = _child(level, high, first, top), _child(level, high, second, top)
    state[0], state[1], state[2], state[3] = count, depth, first, second


@LaneKernel
def _weigh(level: Ints, low: Ints, high: Ints, sides: Floats, values: Floats, joint: Floats) -> None:
    lanes = sides.shape[2]
    for node in range(TERMINALS, len(level)):
        at, a, b = level[node], low[node], high[node]
        for outcome in range(TERMINALS):
            if at != NONE:
                for k in every(lanes):
                    if_false, if_true = joint[a, outcome, k], joint[b, outcome, k]
                    joint[node, outcome, k] = sides[at, 0, k] * if_false + sides[at, 1, k] * if_true
            elif a == b:
                for k in every(lanes):
                    joint[node, outcome, k] = values[a, outcome & 1, k] if outcome >> 1 == outcome & 1 else 0.0
            else:  # One of the two is constant, so they are independent.
                for k in every(lanes):
                    joint[node, outcome, k] = values[a, outcome >> 1, k] * values[b, outcome & 1, k]
