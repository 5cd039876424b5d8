"""Improves a contraction tree by simulated annealing over its rotations (Kalachev, Panteleev and Yung 2021)."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from bnfta import tuning
from bnfta.arrays import Floats, Ints
from bnfta.context import Context
from bnfta.inference.contraction.tree import ContractionTree, renumbered
from bnfta.kernels import Kernel, inlined

_MODULUS = 2_147_483_647  # Of Park and Miller's generator.
_SPARE_LEGS = 8
_STEPS_PER_ROTATION = 40
# Where a variable stands, when ((kept, moved), other) is to become ((kept, other), moved).
_KEPT, _MOVED, _OTHER, _OUTSIDE = 1, 2, 4, 8


def annealed(
    tree: ContractionTree,
    sizes: Mapping[int, int],
    rotations: float,
    heat: float,
    seed: int,
    context: Context,
    bonds: Collection[int] = (),
) -> ContractionTree:
    """Cools from the temperature `heat`. A merge costs double for each of `bonds` that both sides have and it keeps."""
    variables = {variable: at for at, variable in enumerate(sizes)}
    leaves, nodes = len(tree.scopes), len(tree.legs)
    legs = np.zeros((nodes, 1 + max(map(len, tree.legs)) + _SPARE_LEGS), np.int32)
    for node, own in enumerate(tree.legs):
        row = [variables[variable] for variable in own if sizes[variable] > 1]
        legs[node, : 1 + len(row)] = len(row), *row
    children = np.array([(-1, -1)] * leaves + list(tree.merges), np.int32)
    is_open = np.zeros(nodes, np.int32)
    for node, (a, b) in enumerate(tree.merges, leaves):
        # A part that hangs on one variable, and never needs more than three, cannot be bettered.
        is_open[node] = is_open[a] or is_open[b] or len(tree.legs[node]) > 1 or len(tree.legs[a] | tree.legs[b]) > 3
    movable = np.flatnonzero(is_open).astype(np.int32)
    weights = np.array([(size, 2 if variable in bonds else 1) for variable, size in sizes.items()], float)
    marks, seen = np.zeros(len(variables), np.int32), np.zeros(4 * legs.shape[1], np.int32)
    sweeps = math.ceil(rotations / max(len(movable), 1))
    turns = min(sweeps, max(20, math.ceil(rotations / tuning.ROTATIONS_IN_A_TURN)))
    state, each = 1 + (seed * 1_000_003 + 12_345) % (_MODULUS - 1), sweeps // turns
    sweep = _sweep.sized(int(rotations) * _STEPS_PER_ROTATION)
    for coldness in np.linspace(1 / heat, 1 / tuning.LAST_HEAT, turns).tolist():
        if context.spent:
            break
        per_entry = float(tuning.PRODUCTS_PER_ENTRY)
        state = sweep(children, legs, is_open, movable, weights, marks, seen, each, coldness, per_entry, state)
    return renumbered(tree.scopes, dict(enumerate(children[leaves:].tolist(), leaves)), nodes - 1)


@inlined
def _mark(legs: Ints, node: int, bit: int, marks: Ints, seen: Ints, count: int) -> int:
    for at in range(1, legs[node, 0] + 1):
        variable = legs[node, at]
        if marks[variable] == 0:
            seen[count] = variable
            count += 1
        marks[variable] |= bit
    return count


@inlined
def _cost(marks: Ints, seen: Ints, count: int, weights: Floats, second: int, third: int, per_entry: float) -> float:
    """Of merging the kept tensor with `second`, and the result with `third`."""
    inner, outer, entries = 1.0, 1.0, 1.0
    for at in range(count):
        mark, size, bond = marks[seen[at]], weights[seen[at], 0], weights[seen[at], 1]
        is_inside = mark & (_KEPT | second) != 0
        is_leg = is_inside and mark & (third | _OUTSIDE) != 0
        inner *= size if is_inside else 1.0
        entries *= size if is_leg else 1.0
        outer *= size if is_leg or mark & third != 0 else 1.0
        inner *= bond if is_leg and mark & (_KEPT | second) == _KEPT | second else 1.0
        outer *= bond if is_leg and mark & (third | _OUTSIDE) == third | _OUTSIDE else 1.0
    return inner + outer + per_entry * entries


@inlined
def _set_legs(legs: Ints, node: int, marks: Ints, seen: Ints, count: int) -> bool:
    """To those of the kept tensor merged with the other, unless they are too many."""
    length = 0
    for at in range(count):
        if marks[seen[at]] & (_KEPT | _OTHER) != 0 and marks[seen[at]] & (_MOVED | _OUTSIDE) != 0:
            seen[length], seen[at] = seen[at], seen[length]
            length += 1
    if length >= legs.shape[1]:
        return False
    legs[node, 0] = length
    for at in range(length):
        legs[node, at + 1] = seen[at]
    return True


@Kernel
def _sweep(
    children: Ints,
    legs: Ints,
    is_open: Ints,
    movable: Ints,
    weights: Floats,
    marks: Ints,
    seen: Ints,
    sweeps: int,
    coldness: float,
    per_entry: float,
    state: int,
) -> int:
    """Tries a rotation at each movable node in turn. A row of `legs` starts with its length."""
    for _ in range(sweeps):
        for at in range(len(movable)):
            node = movable[at]
            state = state * 48_271 % _MODULUS
            side, half = state >> 8 & 1, state >> 9 & 1
            if is_open[children[node, side]] == 0:
                side = 1 - side
            inner, other = children[node, side], children[node, 1 - side]
            if is_open[inner] == 0:
                continue
            moved = children[inner, half]
            count = _mark(legs, children[inner, 1 - half], _KEPT, marks, seen, 0)
            count = _mark(legs, moved, _MOVED, marks, seen, count)
            count = _mark(legs, other, _OTHER, marks, seen, count)
            count = _mark(legs, node, _OUTSIDE, marks, seen, count)
            before = _cost(marks, seen, count, weights, _MOVED, _OTHER, per_entry)
            after = _cost(marks, seen, count, weights, _OTHER, _MOVED, per_entry)
            is_taken = after <= before or coldness * math.log(after / before) < -math.log(state / _MODULUS)
            if is_taken and _set_legs(legs, inner, marks, seen, count):
                children[inner, half], children[node, 1 - side] = other, moved
            for place in range(count):
                marks[seen[place]] = 0
    return state
