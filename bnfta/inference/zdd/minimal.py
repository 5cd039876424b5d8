"""From a binary decision diagram to the zero-suppressed diagram of its minimal solutions.

Rauzy, "New algorithms for fault trees analysis", Reliability Engineering and System Safety 40(3), 1993.
"""

import numpy as np

from bnfta.arrays import Ints
from bnfta.context import Context
from bnfta.inference.bdd.apply import HIGH, LEVEL, LOW, hashed, link, unique_node
from bnfta.inference.bdd.build import BddTooLargeError
from bnfta.inference.bdd.nodes import Nodes
from bnfta.inference.memory import memory_limit
from bnfta.kernels import Kernel, charge, inlined, interpreting

NO_SET, EMPTY_SET = 0, 1

# Columns of a stack frame, and the stages of its work.
_F, _G, _STAGE, _LOW_RESULT = range(4)
_AT_LOW, _AT_HIGH, _AT_LAST = range(3)
_COUNT, _DONE = range(2)

_BYTES_FOR_EACH_NODE = 64
_INTERPRETED_BURST, _COMPILED_BURST = 1 << 12, 1 << 21
_INTERPRETED_STEP_COST = 5


def minimal_solutions(graph: Nodes, rest: Ints, goal: Ints, monotone: bool, context: Context) -> tuple[Nodes, Ints]:
    """The families, in no order of levels, and the one for each node of `graph` other than the terminals.

    A set holds the variables that are not at their `rest[level]`, and a solution leads to the terminal `goal[level]`.
    """
    levels = len(rest)
    nodes = np.zeros((256, 4), np.int32)
    nodes[:2, LEVEL] = levels
    solutions, stack = np.zeros(graph.size, np.int32), np.zeros((levels + 1, 4), np.int32)
    state = np.array([2, 2], np.int64)
    while True:
        buckets, cache = np.zeros(len(nodes), np.int32), np.zeros((len(nodes), 3), np.int32)
        link.sized(int(state[_COUNT]))(nodes, buckets, int(state[_COUNT]))
        while state[_DONE] < graph.size and state[_COUNT] + 2 < len(nodes):
            steps = _INTERPRETED_BURST if interpreting(graph.size * _INTERPRETED_STEP_COST) else _COMPILED_BURST
            solve = _solve.sized(0 if steps == _INTERPRETED_BURST else graph.size * _INTERPRETED_STEP_COST)
            left = solve(*graph, rest, goal, monotone, nodes, buckets, cache, stack, solutions, state, steps)
            charge((steps - left) * _INTERPRETED_STEP_COST)
            if context.spent:
                raise BddTooLargeError("the minimal cut sets were not found in the time allowed")
        if state[_DONE] == graph.size:
            return Nodes(*(nodes[: state[_COUNT], column] for column in (LEVEL, LOW, HIGH))), solutions
        if 2 * len(nodes) * _BYTES_FOR_EACH_NODE > memory_limit():
            raise BddTooLargeError("the minimal cut sets need more memory than may be used")
        nodes = np.concatenate([nodes, np.zeros_like(nodes)])


@inlined
def _family(nodes: Ints, buckets: Ints, state: Ints, level: int, low: int, high: int) -> int:
    """The sets of `low`, and those of `high` with this level's variable added."""
    node = low
    if high != NO_SET:
        node = unique_node(nodes, buckets, state[_COUNT], level, low, high)
        state[_COUNT] = max(state[_COUNT], node + 1)
    return node


@inlined
def _without(
    nodes: Ints, buckets: Ints, cache: Ints, stack: Ints, state: Ints, monotone: bool, f: int, g: int
) -> tuple[int, int]:
    """The sets of `f` that hold no set of `g`, or -1 if the nodes run out; and the steps taken.

    For a monotone function, a set of `f` can hold one of `g` only by being equal to it, which is quicker to test.
    """
    depth = steps = 0
    while True:
        while f > EMPTY_SET and nodes[g, LEVEL] < nodes[f, LEVEL]:
            g = nodes[g, LOW]
        if f == g or (g == EMPTY_SET and not monotone):
            result = NO_SET
        elif f <= EMPTY_SET or g <= EMPTY_SET:
            result = f
        else:
            slot = hashed(f, g, 0) & (len(cache) - 1)
            if cache[slot, 0] != f or cache[slot, 1] != g:
                stack[depth, _F], stack[depth, _G], stack[depth, _STAGE] = f, g, _AT_LOW
                depth, steps, f = depth + 1, steps + 1, nodes[f, LOW]
                continue
            result = cache[slot, 2]
        while depth:
            f, g, stage = stack[depth - 1, _F], stack[depth - 1, _G], stack[depth - 1, _STAGE]
            both = nodes[f, LEVEL] == nodes[g, LEVEL]
            if stage == _AT_LOW:
                stack[depth - 1, _LOW_RESULT] = result
                stack[depth - 1, _STAGE] = _AT_HIGH if both and not monotone else _AT_LAST
                f, g = nodes[f, HIGH], nodes[g, HIGH] if both else NO_SET if monotone else g
                break
            if stage == _AT_HIGH:
                stack[depth - 1, _STAGE] = _AT_LAST
                f, g = result, nodes[g, LOW]
                break
            if state[_COUNT] + 2 >= len(nodes):
                return -1, steps
            depth -= 1
            result = _family(nodes, buckets, state, nodes[f, LEVEL], stack[depth, _LOW_RESULT], result)
            slot = hashed(f, g, 0) & (len(cache) - 1)
            cache[slot, 0], cache[slot, 1], cache[slot, 2] = f, g, result
        if not depth:
            return result, steps


@Kernel
def _solve(
    level: Ints,
    low: Ints,
    high: Ints,
    rest: Ints,
    goal: Ints,
    monotone: bool,
    nodes: Ints,
    buckets: Ints,
    cache: Ints,
    stack: Ints,
    solutions: Ints,
    state: Ints,
    steps: int,
) -> int:
    """Go on until the graph is done, or the nodes or the steps run out. Returns the steps left."""
    while state[_DONE] < len(level) and state[_COUNT] + 2 < len(nodes) and steps > 0:
        node = state[_DONE]
        at = level[node]
        solutions[goal[at]], solutions[1 - goal[at]] = EMPTY_SET, NO_SET
        absent, present = solutions[low[node]], solutions[high[node]]
        if rest[at]:
            absent, present = present, absent
        needing, taken = _without(nodes, buckets, cache, stack, state, monotone, present, absent)
        steps -= taken + 1
        if needing >= 0:
            solutions[node] = _family(nodes, buckets, state, at, absent, needing)
            state[_DONE] += 1
    return steps
