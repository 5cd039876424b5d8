"""Identical parts under one gate. Sorting them makes one state of all those that differ only by a swap."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bnfta.arrays import Ints
from bnfta.graphs import postorder
from bnfta.network.dynamic.circuit import LEAVES, Cell, Circuit, Kind
from bnfta.network.dynamic.conflicts import connected, dependent_classes, may_race

# Smaller circuits are explored in less time than it takes to look for symmetry.
_FEWEST_LEAVES = 5
_UNORDERED = (Kind.AT_LEAST, Kind.PARITY, Kind.MUTEX)


@dataclass(frozen=True)
class Symmetry:
    """Each family is [block, position], and holds cells. Any two of its blocks may be swapped."""

    families: Sequence[Ints] = ()

    @classmethod
    def of(cls, circuit: Circuit, classes: Sequence[int]) -> "Symmetry":
        # A state does not hold the age of an event, so a swap would leave the ages behind.
        if not circuit.memoryless or sum(cell.kind in LEAVES for cell in circuit.cells) < _FEWEST_LEAVES:
            return cls()
        return cls(_Search(circuit, classes, may_race(circuit)).families())

    def sort(self, states: Ints) -> None:
        for family in self.families:
            blocks = states[family]
            # Blocks are compared by a hash. A collision would leave two states apart, which does no harm.
            keys = np.zeros(blocks.shape[::2], dtype=np.uint32)
            for position in range(family.shape[1]):
                keys *= np.uint32(1_000_003)
                keys += blocks[:, position].astype(np.uint32)
            if len(columns := np.flatnonzero((keys[1:] < keys[:-1]).any(axis=0))):
                order = keys[:, columns].argsort(axis=0, kind="stable")
                blocks[:, :, columns] = np.take_along_axis(blocks[:, :, columns], order[:, None], axis=0)
                states[family] = blocks

    def copies(self, states: Ints) -> Ints:
        """For how many cells each stands, as [cell, column]. Of blocks in the same state, one moves for all."""
        found = np.ones(states.shape, dtype=np.int32)
        for family in self.families:
            blocks, counts = states[family], found[family]
            for at, same in reversed(list(enumerate((blocks[1:] == blocks[:-1]).all(axis=1)))):
                counts[at] += counts[at + 1] * same
                counts[at + 1] *= ~same
            found[family] = counts
        return found


def twins(circuit: Circuit) -> dict[int, int]:
    """The same number for cells that it makes no difference to swap, even with one of them forced."""
    families = _Search(circuit, dependent_classes(circuit), races=True).families()
    return connected(alike for family in families for alike in family.T.tolist())


class _Search:
    """Guesses swaps from colours, and keeps those that provably leave the circuit as it is."""

    def __init__(self, circuit: Circuit, classes: Sequence[int], races: bool) -> None:
        self._circuit, self._cells, self._classes = circuit, circuit.cells, classes
        self._readers = circuit.readers()
        self._races = races
        self._colours = self._coloured()

    def families(self) -> list[Ints]:
        found: dict[frozenset[int], Ints] = {}
        for cell in (cell for cell in self._cells if cell.kind in _UNORDERED):
            alike: dict[int, list[int]] = {}
            for index in dict.fromkeys(cell.inputs):
                alike.setdefault(self._colours[index], []).append(index)
            for candidates in alike.values():
                while len(candidates) > 1:
                    blocks, candidates = self._family(candidates[0], candidates[1:])
                    if blocks:
                        found.setdefault(frozenset(index for block in blocks for index in block), np.array(blocks))
        return sorted(found.values(), key=lambda family: family.shape[1])

    def _family(self, first: int, others: Sequence[int]) -> tuple[list[list[int]], list[int]]:
        """The blocks that can be swapped with that of `first`, and those of `others` that are in none."""
        blocks: list[list[int]] = []
        left, taken = [], set[int]()
        for other in others:
            pairs = self._paired(first, other)
            fits = pairs and (not blocks or pairs.keys() == set(blocks[0])) and taken.isdisjoint(pairs.values())
            if fits and self._is_symmetry(pairs | {second: one for one, second in pairs.items()}):
                blocks = blocks or [list(pairs)]
                blocks.append([pairs[index] for index in blocks[0]])
                taken.update(pairs.values())
            else:
                left.append(other)
        return blocks, left

    def _coloured(self) -> list[int]:
        """Cells that a symmetry can swap have the same colour."""
        outputs = self._circuit.outputs
        marks: list[Hashable] = [
            (cell.kind, cell.setting, cell.numbers, index in outputs and index + 1)
            for index, cell in enumerate(self._cells)
        ]
        known = 0
        while True:
            palette: dict[Hashable, int] = {}
            colours = [palette.setdefault(mark, len(palette)) for mark in marks]
            if known == (known := len(palette)):
                return colours
            marks = [
                (colour, _normal(cell.renamed(colours.__getitem__, ())), tuple(sorted(colours[r] for r in readers)))
                for colour, cell, readers in zip(colours, self._cells, self._readers, strict=True)
            ]

    def _paired(self, first: int, second: int) -> dict[int, int]:
        """Walk away from two cells side by side, and pair what they do not share."""
        pairs: dict[int, int] = {}
        seen: set[int] = set()

        def unshared(cells: Sequence[int], others: Sequence[int]) -> list[int]:
            return sorted(set(cells).difference(others, seen), key=lambda index: (self._colours[index], index))

        def onward(pair: tuple[int, int]) -> list[tuple[int, int]]:
            if not seen.isdisjoint(pair):
                return []
            seen.update(pair)
            pairs[pair[0]] = pair[1]
            one, other = (self._cells[index] for index in pair)
            found = [] if one.kind in _UNORDERED else list(zip(one.inputs, other.inputs, strict=True))
            for links in ((one.needs[len(found) :], other.needs[len(found) :]), [self._readers[at] for at in pair]):
                found += zip(unshared(*links), unshared(*links[::-1]), strict=False)
            return [(a, b) for a, b in found if a != b and self._colours[a] == self._colours[b]]

        postorder([(first, second)], onward)
        return pairs

    def _is_symmetry(self, swap: dict[int, int]) -> bool:
        def moved(index: int) -> int:
            return swap.get(index, index)

        for index in {*swap, *(reader for swapped in swap for reader in self._readers[swapped])}:
            cell = self._cells[index]
            if _normal(cell.renamed(moved, cell.numbers)) != _normal(self._cells[moved(index)]):
                return False
            if (
                self._races
                and cell.kind is Kind.SPARE
                and any((r < index) != (moved(r) < moved(index)) for r in cell.peers)
            ):
                return False
        rank = {entry: at for at, entry in enumerate(self._circuit.due)}
        images: dict[int, list[int]] = {}
        for (cause, dependent), found in zip(self._circuit.due, self._classes, strict=True):
            images.setdefault(found, []).append(rank[moved(cause), moved(dependent)])
        return all(earlier < later for ranks in images.values() for earlier, later in pairwise(ranks))


def _normal(cell: Cell) -> Cell:
    """With everything sorted whose order has no meaning."""
    inputs = cell.inputs
    if cell.kind in _UNORDERED:
        inputs = tuple(sorted(inputs))
    elif cell.kind in (Kind.ACTIVE, Kind.CLAIM):
        inputs = (inputs[0], *sorted(inputs[1:]))
    causes, wakers, peers = (tuple(sorted(cells)) for cells in (cell.causes, cell.wakers, cell.peers))
    return Cell(cell.kind, inputs, cell.setting, cell.numbers, causes, wakers, peers)
