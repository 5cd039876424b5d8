"""Lumps the states that differ only by a swap of identical parts, by sorting those (Volk, Junges and Katoen 2018)."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bnfta import tuning
from bnfta.arrays import Ints
from bnfta.graphs import connected, postorder
from bnfta.logic.graph import LEAVES, Kind, Vertex
from bnfta.markov.conflicts import dependent_classes, may_race
from bnfta.markov.subgraph import Subgraph

_UNORDERED = (Kind.AT_LEAST, Kind.PARITY, Kind.MUTEX)


@dataclass(frozen=True)
class Symmetry:
    """Each family is [block, position], and holds vertices. Any two of its blocks may be swapped."""

    families: Sequence[Ints] = ()

    @classmethod
    def of(cls, subgraph: Subgraph, classes: Sequence[int]) -> "Symmetry":
        # A state does not hold the age of an event, so a swap would leave the ages behind.
        leaves = sum(vertex.kind in LEAVES for vertex in subgraph.vertices)
        if not subgraph.memoryless or leaves < tuning.FEWEST_LEAVES_LUMPED:
            return cls()
        return cls(_SwapSearch(subgraph, classes, may_race(subgraph)).families())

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
        """For how many vertices each stands, as [vertex, column]. Of blocks in the same state, one moves for all."""
        multiples = np.ones(states.shape, dtype=np.int32)
        for family in self.families:
            blocks, counts = states[family], multiples[family]
            for at, same in reversed(list(enumerate((blocks[1:] == blocks[:-1]).all(axis=1)))):
                counts[at] += np.where(same, counts[at + 1], 0)
                counts[at + 1] = np.where(same, 0, counts[at + 1])
            multiples[family] = counts
        return multiples


def interchangeable(subgraph: Subgraph) -> dict[int, int]:
    """The same number for vertices that it makes no difference to swap, even with one of them forced."""
    families = _SwapSearch(subgraph, dependent_classes(subgraph), races=True).families()
    return connected(alike for family in families for alike in family.T.tolist())


class _SwapSearch:
    """Guesses swaps from colours, and keeps those that provably leave the subgraph as it is."""

    def __init__(self, subgraph: Subgraph, classes: Sequence[int], races: bool) -> None:
        self._subgraph, self._vertices, self._classes = subgraph, subgraph.vertices, classes
        self._readers = subgraph.readers()
        self._races = races
        self._colours = self._coloured()

    def families(self) -> list[Ints]:
        families: dict[frozenset[int], Ints] = {}
        for vertex in (vertex for vertex in self._vertices if vertex.kind in _UNORDERED):
            alike: dict[int, list[int]] = {}
            for index in dict.fromkeys(vertex.inputs):
                alike.setdefault(self._colours[index], []).append(index)
            for candidates in alike.values():
                while len(candidates) > 1:
                    blocks, candidates = self._family(candidates[0], candidates[1:])
                    if blocks:
                        families.setdefault(frozenset(index for block in blocks for index in block), np.array(blocks))
        return sorted(families.values(), key=lambda family: family.shape[1])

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
        """Vertices that a symmetry can swap have the same colour."""
        outputs = self._subgraph.outputs
        marks: list[Hashable] = [
            (vertex.kind, vertex.setting, vertex.numbers, index in outputs and index + 1)
            for index, vertex in enumerate(self._vertices)
        ]
        known = 0
        while True:
            palette: dict[Hashable, int] = {}
            colours = [palette.setdefault(mark, len(palette)) for mark in marks]
            if known == (known := len(palette)):
                return colours
            marks = [
                (colour, _normal(vertex.renamed(colours.__getitem__, ())), tuple(sorted(colours[r] for r in readers)))
                for colour, vertex, readers in zip(colours, self._vertices, self._readers, strict=True)
            ]

    def _paired(self, first: int, second: int) -> dict[int, int]:
        """Walk away from two vertices side by side, and pair what they do not share."""
        pairs: dict[int, int] = {}
        seen: set[int] = set()

        def unshared(vertices: Sequence[int], others: Sequence[int]) -> list[int]:
            return sorted(set(vertices).difference(others, seen), key=lambda index: (self._colours[index], index))

        def onward(pair: tuple[int, int]) -> list[tuple[int, int]]:
            if not seen.isdisjoint(pair):
                return []
            seen.update(pair)
            pairs[pair[0]] = pair[1]
            one, other = (self._vertices[index] for index in pair)
            partners = [] if one.kind in _UNORDERED else list(zip(one.inputs, other.inputs, strict=True))
            others = one.needs[len(partners) :], other.needs[len(partners) :]
            for links in (others, [self._readers[at] for at in pair]):
                partners += zip(unshared(*links), unshared(*links[::-1]), strict=False)
            return [(a, b) for a, b in partners if a != b and self._colours[a] == self._colours[b]]

        postorder([(first, second)], onward)
        return pairs

    def _is_symmetry(self, swap: dict[int, int]) -> bool:
        def moved(index: int) -> int:
            return swap.get(index, index)

        for index in {*swap, *(reader for swapped in swap for reader in self._readers[swapped])}:
            vertex = self._vertices[index]
            if _normal(vertex.renamed(moved, vertex.numbers)) != _normal(self._vertices[moved(index)]):
                return False
            rivals = vertex.peers if self._races and vertex.kind is Kind.SPARE else ()
            if any((rival < index) != (moved(rival) < moved(index)) for rival in rivals):
                return False
        rank = {entry: at for at, entry in enumerate(self._subgraph.due)}
        images: dict[int, list[int]] = {}
        for (cause, dependent), group in zip(self._subgraph.due, self._classes, strict=True):
            images.setdefault(group, []).append(rank[moved(cause), moved(dependent)])
        return all(earlier < later for ranks in images.values() for earlier, later in pairwise(ranks))


def _normal(vertex: Vertex) -> Vertex:
    """With everything sorted whose order has no meaning."""
    inputs = vertex.inputs
    if vertex.kind in _UNORDERED:
        inputs = tuple(sorted(inputs))
    elif vertex.kind in (Kind.ACTIVE, Kind.CLAIM):
        inputs = (inputs[0], *sorted(inputs[1:]))
    causes, wakers, peers = (tuple(sorted(others)) for others in (vertex.causes, vertex.wakers, vertex.peers))
    return vertex._replace(inputs=inputs, causes=causes, wakers=wakers, peers=peers)
