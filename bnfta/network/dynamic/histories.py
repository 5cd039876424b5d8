"""The courses that a module's watched outputs can take over the time slices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnfta.arrays import Bools, Ints
from bnfta.network.dynamic.space import Space, TooLargeError

MOST_HISTORIES = 20_000
_MOST_ENTRIES = 100_000_000


class Stage(NamedTuple):
    """One slice. States that look alike there have the same `classes[state]`.

    Each history up to here continues `parents[history]`, and ends in the class `ends[history]`.
    `following[parent, class]` is that history's number.
    """

    classes: Ints
    parents: Ints
    ends: Ints
    following: Ints


def stages_of(space: Space, watched: Sequence[Sequence[int]], most: int = MOST_HISTORIES) -> list[Stage]:
    """`watched` has the outputs for each slice. Histories that no path can give are left out."""
    stages: list[Stage] = []
    reached = np.ones((space.size, 1), dtype=bool)
    for outputs in watched:
        if stages:
            if len(stages[-1].parents) * (space.size + len(space.edges.sources)) > _MOST_ENTRIES:
                raise TooLargeError("too many states to follow through so many observations")
            last = stages[-1]
            reached = _closure(space, reached[:, last.parents] & (last.classes[:, None] == last.ends))
        classes = _classes(space.outputs[list(outputs)])
        possible = np.zeros((reached.shape[1], classes.max() + 1), dtype=bool)
        states, histories = reached.nonzero()
        possible[histories, classes[states]] = True
        parents, ends = possible.nonzero()
        if len(parents) > most:
            raise TooLargeError(f"more than {most:,} patterns of the elements that are asked about or used outside it")
        stages.append(Stage(classes, parents, ends, np.cumsum(possible).reshape(possible.shape) - 1))
    return stages


def truths(space: Space, stages: Sequence[Stage]) -> Bools:
    """[slice, output, history], which has a meaning only for the outputs watched at that slice."""
    found = []
    histories: Ints = np.arange(len(stages[-1].parents))
    for stage in reversed(stages):
        examples = np.empty(stage.following.shape[1], dtype=int)
        examples[stage.classes] = np.arange(space.size)
        found.append(space.outputs[:, examples[stage.ends[histories]]])
        histories = stage.parents[histories]
    return np.array(found[::-1])


def _classes(outputs: Bools) -> Ints:
    classes = np.zeros(outputs.shape[1], dtype=int)
    for row in outputs:
        codes = 2 * classes + row
        classes = np.cumsum(np.bincount(codes) > 0)[codes] - 1
    return classes


def _closure(space: Space, reached: Bools) -> Bools:
    sources, targets, _ = space.edges
    fresh = reached
    while fresh.any():
        edges, columns = fresh[sources].nonzero()
        fresh = np.zeros_like(reached)
        fresh[targets[edges], columns] = True
        fresh &= ~reached
        reached |= fresh
    return reached
