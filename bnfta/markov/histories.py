"""The courses that a module's watched outputs can take over the time slices."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bnfta import tuning
from bnfta.arrays import Bools, Ints
from bnfta.markov.ctmc import Ctmc, ModuleTooLargeError, all_edges

Watched: TypeAlias = tuple[tuple[int, ...], ...]
"""The outputs that are needed at each slice."""


class Stage(NamedTuple):
    """One slice. States that look alike there have the same `classes[state]`.

    Each history up to here continues `parents[history]`, and ends in the class `ends[history]`.
    `following[parent, class]` is that history's number.
    """

    classes: Ints
    parents: Ints
    ends: Ints
    following: Ints

    def continued(self, vectors: NDArray[Any], elsewhere: float = 0) -> NDArray[Any]:
        """From [..., state, earlier history] to [..., state, history]. A history holds only the states of its class."""
        return np.where(self.classes[:, None] == self.ends, vectors[..., self.parents], vectors.dtype.type(elsewhere))


def stages_of(ctmc: Ctmc, watched: Sequence[Sequence[int]], most: int = tuning.MOST_HISTORIES) -> list[Stage]:
    """`watched` has the outputs for each slice. Histories that no path can give are left out."""
    stages: list[Stage] = []
    reached = np.ones((ctmc.size, 1), dtype=bool)
    for outputs in watched:
        if stages:
            if len(stages[-1].parents) * (ctmc.size + len(ctmc.edges.sources)) > tuning.MOST_HISTORY_ENTRIES:
                raise ModuleTooLargeError("too many states to follow through so many observations")
            reached = _closure(ctmc, stages[-1].continued(reached))
        classes = _classes(ctmc.outputs[list(outputs)])
        possible = np.zeros((reached.shape[1], classes.max() + 1), dtype=bool)
        states, histories = reached.nonzero()
        possible[histories, classes[states]] = True
        parents, ends = possible.nonzero()
        if len(parents) > most:
            raise ModuleTooLargeError(
                f"more than {most:,} patterns of the elements that are asked about or used outside it"
            )
        stages.append(Stage(classes, parents, ends, np.cumsum(possible).reshape(possible.shape) - 1))
    return stages


def truths(ctmc: Ctmc, stages: Sequence[Stage]) -> Bools:
    """[slice, output, history], which has a meaning only for the outputs watched at that slice."""
    by_slice = []
    histories: Ints = np.arange(len(stages[-1].parents))
    for stage in reversed(stages):
        examples = np.empty(stage.following.shape[1], dtype=int)
        examples[stage.classes] = np.arange(ctmc.size)
        by_slice.append(ctmc.outputs[:, examples[stage.ends[histories]]])
        histories = stage.parents[histories]
    return np.array(by_slice[::-1])


def _classes(outputs: Bools) -> Ints:
    classes = np.zeros(outputs.shape[1], dtype=int)
    for row in outputs:
        codes = 2 * classes + np.where(row, 1, 0)
        classes = np.cumsum(np.bincount(codes) > 0)[codes] - 1
    return classes


def _closure(ctmc: Ctmc, reached: Bools) -> Bools:
    sources, targets, _ = all_edges([ctmc.edges, *ctmc.renewals])
    fresh = reached
    while fresh.any():
        edges, columns = fresh[sources].nonzero()
        fresh = np.zeros_like(reached)
        fresh[targets[edges], columns] = True
        fresh &= ~reached
        reached |= fresh
    return reached
