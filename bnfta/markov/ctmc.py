"""The reachable states of a subgraph, and the moves between them."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.arrays import Bools, Floats, Ints, in_batches
from bnfta.budget import paced
from bnfta.logic.graph import LEAVES, TRUE, Kind, Vertex
from bnfta.markov.conflicts import dependent_classes
from bnfta.markov.steps import Label, Stepper, Steps
from bnfta.markov.subgraph import Subgraph
from bnfta.markov.symmetry import Symmetry

_EXPLORING = "finding the states of a dynamic module"


class ModuleTooLargeError(Exception):
    """`args[0]` says what there is too much of."""


class Edges(NamedTuple):
    sources: Ints
    targets: Ints
    labels: Ints

    def flow(self, weights: Floats, vectors: Floats) -> Floats:
        """What these edges carry into each state, from `vectors[job, state, history]` by `weights[job, label]`."""
        arrived, carried = np.zeros_like(vectors), vectors[:, self.sources] * weights[:, self.labels, None]
        np.add.at(arrived.swapaxes(0, 1), self.targets, carried.swapaxes(0, 1))
        return arrived


@dataclass(frozen=True, eq=False)
class Ctmc:
    """`opening` leads from a single state, by one layer of probabilities after another, to the states at time 0.

    `outputs` is [output, state]. `contested` are the dependents whose order may matter, as positions in `due`.
    `latest` keeps the last solution, for the next module of this shape whose values happen to be the same.
    `renewals` has the probabilities of the jumps at proof tests, for each of the subgraph's.
    """

    edges: Edges
    opening: Sequence[Edges]
    labels: Sequence[Label]
    outputs: Bools
    contested: Sequence[int]
    may_cycle: bool
    is_lumped: bool
    renewals: Sequence[Edges] = ()
    latest: dict[Hashable, Floats] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return int(self.outputs.shape[1])

    def weights(self, numbers: Sequence[Floats], lanes: int) -> Floats:
        """Each label's value as [lane, label], from each number as [outcome, lane]."""
        products = np.ones((len(self.labels), lanes))
        for row, label in zip(products, self.labels, strict=True):
            row *= label.copies
            for number, outcome in label.factors:
                row *= numbers[number][outcome]
        return products.T

    def initial(self, weights: Floats) -> Floats:
        """The distribution at time 0, as [lane, state]."""
        chances = np.ones((len(weights), 1))
        for layer in self.opening:
            size = self.size if layer is self.opening[-1] else int(layer.targets.max()) + 1
            chances = summed(chances[:, layer.sources] * weights[:, layer.labels], layer.targets, size)
        return chances


def all_edges(parts: Sequence[Edges]) -> Edges:
    return Edges(*map(np.concatenate, zip(*parts, strict=True)))


def summed(values: Floats, groups: Ints, size: int) -> Floats:
    """From [lane, item] to [lane, group]."""
    vertices = groups + size * np.arange(len(values))[:, None]
    return np.bincount(vertices.ravel(), values.ravel(), len(values) * size).reshape(len(values), size).astype(float)


def reached_from(marked: Bools, sources: Ints, targets: Ints) -> Bools:
    marked = marked.copy()
    while (fresh := marked[sources] & ~marked[targets]).any():
        marked[targets[fresh]] = True
    return marked


class _Register:
    """Numbers states in the order that they are first seen."""

    def __init__(self, symmetry: Symmetry, most: int) -> None:
        self._symmetry, self._most = symmetry, most
        self._numbers: dict[bytes, int] = {}

    def __len__(self) -> int:
        return len(self._numbers)

    def enter(self, steps: Steps, first_origin: int = 0) -> tuple[Edges, Ints]:
        """The steps as edges, and the states that are new."""
        self._symmetry.sort(steps.states)
        numbers, known = self._numbers, len(self)
        targets = np.array([numbers.setdefault(key, len(numbers)) for key in _keys(steps.states)], dtype=np.int32)
        if len(self) > self._most:
            raise ModuleTooLargeError(f"more than {self._most:,} states")
        columns = np.empty(len(self) - known, dtype=int)
        new = np.flatnonzero(targets >= known)
        columns[targets[new] - known] = new
        sources = (steps.origins + first_origin).astype(np.int32)
        return Edges(sources, targets, steps.labels), steps.states.take(columns, axis=1)


def _may_return(leaf: Vertex) -> bool:
    return any(leaf.kind is Kind.PROCESS or source == TRUE for source, _ in leaf.setting.moves)


def _survey(stepper: Stepper, symmetry: Symmetry, start: Ints, movers: int, most: int) -> None:
    """Refuses a module that random walks from `start` show to be too large, long before its states could be listed.

    If f1 states are met by one walk and f2 by two, there are at least f1² / 2 f2, however unevenly the walks go (Chao
    1984). Five standard deviations are added to f2. A walk tries about four of the `movers` leaves that may move, and
    takes the move that changes least, since a trigger's leads to few states.
    """
    random, least, share = np.random.default_rng(0), 0.0, min(1.0, 4 / max(movers, 1))
    walks = start[:, random.integers(start.shape[1], size=tuning.SURVEY_WALKS)]
    at_once = 1 + tuning.ENTRIES_AT_ONCE // (5 * len(walks))
    while walks.shape[1]:
        moved = []
        for some in paced(in_batches(walks.shape[1], at_once), _EXPLORING):
            states = walks[:, some]
            is_tried = random.random(states.shape) < share
            steps = stepper.successors(states, np.where(is_tried, symmetry.copies(states), 0))
            changes = np.count_nonzero(steps.states != states.take(steps.origins, axis=1), axis=0)
            order = np.argsort(changes + random.random(len(changes)))
            moved.append(steps.states.take(order[np.unique(steps.origins[order], return_index=True)[1]], axis=1))
        symmetry.sort(walks := np.concatenate(moved, axis=1))
        once, twice = np.bincount([*Counter(_keys(walks)).values(), 0], minlength=3)[1:3]
        earlier, least = least, once**2 / (2 * (twice + 5 * np.sqrt(twice) + 15))
        if least > most:
            raise ModuleTooLargeError(f"more than {most:,} states")
        if least < 1.1 * earlier:
            return


def _keys(states: Ints) -> list[bytes]:
    rows = np.ascontiguousarray(states.T)
    return list(rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel().tolist())


def explore(subgraph: Subgraph, strict: bool = True, lump: bool = True, most: int | None = None) -> Ctmc:
    """With `lump`, states that differ only by swapping identical parts become one."""
    most = most or min(tuning.MOST_STATES, tuning.MOST_STATE_VALUES // len(subgraph.vertices))
    classes = dependent_classes(subgraph)
    stepper = Stepper(subgraph, classes)
    states, opening = stepper.start(), []
    for index, vertex in enumerate(subgraph.vertices):
        if vertex.kind in LEAVES and vertex.setting.outcomes:
            layer, states = _Register(Symmetry(), most).enter(stepper.drawn(states, index))
            opening.append(layer)
    symmetry = Symmetry.of(subgraph, classes) if lump else Symmetry()
    register = _Register(symmetry, most)
    layer, waiting = register.enter(stepper.begun(states, strict))
    leaves = [index for index, vertex in enumerate(subgraph.vertices) if vertex.kind in LEAVES]
    edges, outputs, done, moves, is_surveyed = [], [], 0, 0, False
    renewals: list[list[Edges]] = [[] for _ in subgraph.renewals]
    while waiting.shape[1]:
        fresh = []
        copies = symmetry.copies(waiting[:, :: max(1, waiting.shape[1] // 16)])
        movers = np.count_nonzero(copies[leaves], axis=0).max()
        at_once = tuning.ENTRIES_AT_ONCE // (len(subgraph.vertices) * (1 + int(movers)))
        if 4 * waiting.shape[1] > tuning.SURVEY_WALKS and not is_surveyed:
            _survey(stepper, symmetry, waiting, int(movers), most)
            is_surveyed = True
        for some in paced(in_batches(waiting.shape[1], at_once), _EXPLORING):
            states = waiting[:, some]
            outputs.append(states[list(subgraph.outputs)] == TRUE)
            leaving, new = register.enter(stepper.successors(states, symmetry.copies(states)), done)
            edges.append(leaving)
            fresh.append(new)
            for jumps, due in zip(renewals, subgraph.renewals, strict=True):
                jump, new = register.enter(stepper.renewed(states, due), done)
                jumps.append(jump)
                fresh.append(new)
            done, moves = done + states.shape[1], moves + len(leaving.sources)
            if moves > tuning.MOST_TRANSITIONS:
                raise ModuleTooLargeError(f"more than {tuning.MOST_TRANSITIONS:,} moves between states")
        waiting = np.concatenate(fresh, axis=1)
    sources, targets, labels = all_edges(edges)
    real = sources != targets
    return Ctmc(
        Edges(sources[real], targets[real], labels[real]),
        [*opening, layer],
        list(stepper.labels),
        np.concatenate(outputs, axis=1),
        sorted(stepper.contested),
        any(_may_return(vertex) for vertex in subgraph.vertices if vertex.kind in LEAVES),
        bool(symmetry.families),
        [*map(all_edges, renewals)],
    )
