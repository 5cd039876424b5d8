"""Contracts a tensor network along a tree, and differentiates back along it (Darwiche 2003).

Each step is a matrix product. Nothing is divided or subtracted, so zeros stay exact and small numbers keep their
relative accuracy. Every tensor has one axis for each of its variables, and then the lanes, or a single lane.
"""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from bnfta import tuning
from bnfta.arrays import Floats, in_batches
from bnfta.context import Progress, cores, in_threads
from bnfta.inference.contraction.search import BYTES_PER_ENTRY
from bnfta.inference.contraction.tree import ContractionTree
from bnfta.inference.memory import memory_limit

Tensors: TypeAlias = dict[int, Floats]
# A tensor's number, its shape, the order of axes that groups them, and its shape as [batch, row, column, lane].
_Operand: TypeAlias = tuple[int, list[int], list[int], tuple[int, int, int, int]]
_Step: TypeAlias = tuple[int, _Operand, _Operand]


class Contracted(NamedTuple):
    """The sum of the product of all tensors, and its derivatives by some, which broadcast to those tensors' shapes."""

    total: Floats
    slopes: Tensors


class ContractionPlan:
    """Steps that no `sliced` variable reaches are taken once, and the others once for each slice."""

    def __init__(self, tree: ContractionTree, sizes: Mapping[int, int], sliced: Sequence[int] = ()) -> None:
        self._root, self._states = len(tree.legs) - 1, [range(sizes[variable]) for variable in sliced]
        self.slices = math.prod(map(len, self._states))
        self._cuts: dict[int, list[int | None]] = {}  # For each axis of a tensor, its place in `sliced`.
        self._private: dict[int, tuple[int, ...]] = {}  # The axes that no other tensor shares.
        self._shapes: list[list[int]] = []
        layouts = []
        for leaf, (scope, legs) in enumerate(zip(tree.scopes, tree.legs, strict=False)):
            if len(legs) < len(scope):
                self._private[leaf] = tuple([axis for axis, variable in enumerate(scope) if variable not in legs])
            if sliced and not legs.keys().isdisjoint(sliced):
                self._cuts[leaf] = [sliced.index(variable) if variable in sliced else None for variable in scope]
            layouts.append([variable for variable in legs if variable not in sliced])
            self._shapes.append([sizes[variable] if variable in legs else 1 for variable in scope])
        self._once: list[_Step] = []
        self._each: list[_Step] = []
        self.entries = self.largest = 1
        varying = set(self._cuts)
        for made, (first, second) in enumerate(tree.merges, len(layouts)):
            if len(layouts[first]) > len(layouts[second]):  # The larger goes last, where its axes move least.
                first, second = second, first
            layout, left, right = _lined_up(first, second, layouts, tree.legs[made], sizes)
            layouts.append(layout)
            if first in varying or second in varying:
                varying.add(made)
            (self._each if made in varying else self._once).append((made, left, right))
            entries = left[3][0] * left[3][1] * right[3][2]
            self.entries, self.largest = self.entries + entries, max(self.largest, entries)

    def contract(
        self,
        tensors: Sequence[Floats],
        differentiated: Collection[int] = (),
        progress: Progress | None = None,
        as_truths: bool = False,
    ) -> Contracted:
        """With `as_truths`, each result is rounded up to 1 if it is not 0, so that nothing underflows."""
        needed = set(differentiated)
        for made, left, right in itertools.chain(self._once, self._each) if needed else ():
            if left[0] in needed or right[0] in needed:
                needed.add(made)
        parts, lanes = [], max([tensor.shape[-1] for tensor in tensors])
        for some in (batches := in_batches(lanes, tuning.TABLE_ENTRIES_AT_ONCE // self.entries)):
            own = tensors if len(batches) == 1 else [t[..., some] if t.shape[-1] > 1 else t for t in tensors]
            total, slopes = self._in_lanes(own, needed, progress, as_truths)
            shaped = {leaf: slopes[leaf].reshape(*self._shapes[leaf], -1) for leaf in differentiated}
            parts.append(Contracted(total, shaped))
        if len(parts) == 1:
            return parts[0]

        def joined(leaf: int) -> Floats:
            shapes = ((*self._shapes[leaf], len(part.total)) for part in parts)
            return np.concatenate([np.broadcast_to(p.slopes[leaf], s) for p, s in zip(parts, shapes, strict=True)], -1)

        return Contracted(
            np.concatenate([part.total for part in parts]), {leaf: joined(leaf) for leaf in differentiated}
        )

    def rehearse(self, tensors: Sequence[Floats]) -> int:
        """Contract as many slices as are taken at a time, so that a caller can time them. Returns how many."""
        values = self._leaves(tensors)
        _forward(self._once, values, (), False)
        batch = next(self._batches())
        return len(list(in_threads(lambda states: self._slice(values, states, (), False), batch)))

    def _leaves(self, tensors: Sequence[Floats]) -> Tensors:
        values = dict(enumerate(tensors))
        for leaf, axes in self._private.items():
            values[leaf] = np.add.reduce(values[leaf], axes, keepdims=True)
        return values

    def _in_lanes(
        self, tensors: Sequence[Floats], needed: Collection[int], progress: Progress | None, as_truths: bool
    ) -> Contracted:
        values = self._leaves(tensors)
        kept = _forward(self._once, values, needed, as_truths)
        if not self._each:
            total, slopes = values[self._root].reshape(-1), {self._root: np.ones(1)}
        else:
            total, slopes = self._over_slices(values, needed, progress, as_truths)
        _backward(kept, slopes, needed)
        return Contracted(total, slopes)

    def _batches(self) -> Iterator[list[tuple[int, ...]]]:
        """As many slices at a time as there are cores and memory for."""
        workers = max(1, min(cores(), memory_limit() // (BYTES_PER_ENTRY * self.entries)))
        waiting = itertools.product(*self._states)
        return iter(lambda: list(itertools.islice(waiting, workers)), [])

    def _over_slices(
        self, values: Tensors, needed: Collection[int], progress: Progress | None, as_truths: bool
    ) -> Contracted:
        lanes, done = max(value.shape[-1] for value in values.values()), 0
        total = np.zeros(lanes)
        slopes = {leaf: np.zeros((*self._shapes[leaf], lanes)) for leaf in self._cuts if leaf in needed}
        for batch in self._batches():
            parts = in_threads(lambda states: self._slice(values, states, needed, as_truths), batch)
            for states, part in zip(batch, parts, strict=True):
                total += part.total
                for tensor, slope in part.slopes.items():
                    if tensor in self._cuts:
                        place = slopes[tensor][self._index(tensor, states)]
                        place += slope.reshape(*place.shape[:-1], -1)
                    else:
                        slopes[tensor] = slopes.get(tensor, 0) + slope
            done += len(batch)
            if progress:
                progress("contracting", done, self.slices)
        return Contracted(total, slopes)

    def _index(self, leaf: int, states: Sequence[int]) -> tuple[int | slice, ...]:
        return tuple([slice(None) if at is None else states[at] for at in self._cuts[leaf]])

    def _slice(self, shared: Tensors, states: Sequence[int], needed: Collection[int], as_truths: bool) -> Contracted:
        values = shared | {leaf: shared[leaf][self._index(leaf, states)] for leaf in self._cuts}
        kept = _forward(self._each, values, needed, as_truths)
        slopes = {self._root: np.ones(1)} if kept else {}
        _backward(kept, slopes, needed)
        return Contracted(values[self._root].reshape(-1), slopes)


def _lined_up(
    first: int, second: int, layouts: Sequence[list[int]], legs: Collection[int], sizes: Mapping[int, int]
) -> tuple[list[int], _Operand, _Operand]:
    """The order of the result's variables, and how its two operands become stacks of matrices."""
    left, right = layouts[first], layouts[second]
    batch, summed, rows, columns = list[int](), list[int](), list[int](), list[int]()
    b = k = m = n = 1
    for variable in right:
        if variable not in left:
            columns.append(variable)
            n *= sizes[variable]
        elif variable in legs:
            batch.append(variable)
            b *= sizes[variable]
        else:
            summed.append(variable)
            k *= sizes[variable]
    for variable in left:
        if variable not in right:
            rows.append(variable)
            m *= sizes[variable]
    size = sizes.__getitem__
    return (
        batch + rows + columns,
        (first, [*map(size, left), -1], [*map(left.index, batch + rows + summed), len(left)], (b, m, k, -1)),
        (second, [*map(size, right), -1], [*map(right.index, batch + summed + columns), len(right)], (b, k, n, -1)),
    )


def _forward(
    steps: Sequence[_Step], values: Tensors, needed: Collection[int], as_truths: bool
) -> list[tuple[_Step, Floats, Floats]]:
    """Replaces operands in `values` by their results. Returns the steps that `needed` passes, with their matrices."""
    kept = []
    for step in steps:
        made, (first, shape, axes, grouped), (second, other_shape, other_axes, other_grouped) = step
        left = values.pop(first).reshape(shape).transpose(axes).reshape(grouped)
        right = values.pop(second).reshape(other_shape).transpose(other_axes).reshape(other_grouped)
        values[made] = np.sign(_product(left, right)) if as_truths else _product(left, right)
        if made in needed:
            kept.append((step, left, right))
    return kept


def _backward(kept: list[tuple[_Step, Floats, Floats]], slopes: Tensors, needed: Collection[int]) -> None:
    """Replaces the derivatives by results in `slopes` with those by their operands."""
    while kept:
        (made, first, second), left, right = kept.pop()
        slope = slopes.pop(made).reshape(first[3][0], first[3][1], second[3][2], -1)
        if first[0] in needed:
            slopes[first[0]] = _ungrouped(_product(slope, right.swapaxes(1, 2)), first)
        if second[0] in needed:
            slopes[second[0]] = _ungrouped(_product(left.swapaxes(1, 2), slope), second)


def _ungrouped(matrices: Floats, operand: _Operand) -> Floats:
    _, shape, axes, _ = operand
    if len(axes) <= 2:
        return matrices
    return matrices.reshape([shape[axis] for axis in axes]).transpose([*map(axes.index, range(len(axes)))])


def _product(left: Floats, right: Floats) -> Floats:
    """[batch, row, inner, lane] by [batch, inner, column, lane]."""
    _, rows, inner, lanes = left.shape
    if inner == 1:
        return left * right
    if lanes == 1 == right.shape[3]:
        return (left[..., 0] @ right[..., 0])[..., None]
    if rows * inner * right.shape[2] <= tuning.SMALL_PRODUCT:
        return np.asarray(np.einsum("bril,bicl->brcl", left, right))
    by_lane = (np.ascontiguousarray(side.transpose(3, 0, 1, 2)) for side in (left, right))
    return np.asarray(np.matmul(*by_lane)).transpose(1, 2, 3, 0)
