"""The part of the logic graph that one dynamic module is made of. A state gives each vertex one small number."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from bnfta.graphs import strong_components
from bnfta.logic.graph import LEAVES, TRUE, Kind, Process, Vertex

# Any value other than TRUE counts as false. NEVER cannot become true, and GONE can no longer matter.
GONE, NEVER = -1, -2
# A PDEP that was drawn false, while its trigger is failed.
LOST = 2
# Stands among a vertex's numbers for a dormancy of 0.
COLD = -1


def holding(position: int) -> int:
    """The value of a spare gate that holds this input."""
    return position and position + 1


class Subgraph(NamedTuple):
    """One module, with no names and no values, so that modules of the same shape are equal.

    Vertices are numbered in the order of evaluation, and their inputs are those numbers.
    `due` has each (cause, dependent) in the order listed. With
    `stops`, nothing more happens once the first output is true. `renewals` are the sets of numbers, each a schedule
    of proof tests, that fall due together.
    """

    vertices: tuple[Vertex, ...]
    due: tuple[tuple[int, int], ...]
    outputs: tuple[int, ...]
    stops: bool = False
    renewals: tuple[frozenset[int], ...] = ()

    @property
    def memoryless(self) -> bool:
        return all(vertex.setting.memoryless for vertex in self.vertices if vertex.kind is Kind.EVENT)

    @property
    def most_moves(self) -> float:
        """No path of the CTMC has more transitions. Infinite if a leaf can return to a state that it has left."""
        leaves = [vertex.setting for vertex in self.vertices if vertex.kind in LEAVES]
        return (
            math.inf if self.renewals or any(map(_has_cycle, leaves)) else sum(len(process.moves) for process in leaves)
        )

    def readers(self) -> list[list[int]]:
        """For each vertex, those that need it."""
        readers: list[list[int]] = [[] for _ in self.vertices]
        for index, vertex in enumerate(self.vertices):
            for needed in vertex.needs:
                readers[needed].append(index)
        return readers


def lasting_vertices(vertices: Mapping[Any, Vertex] | Sequence[Vertex], roots: Iterable[Any]) -> set[Any]:
    """Those of `roots`, and of the vertices that they read, that stay true once they are."""
    timed, lasting = set[Any](), set[Any]()
    for group in strong_components(roots, lambda key: vertices[key].inputs):
        members = [vertices[key] for key in group]
        outside = {key for vertex in members for key in vertex.inputs}.difference(group)
        changes = not timed.isdisjoint(outside)
        if changes or any(vertex.kind in LEAVES and (vertex.setting.moves or vertex.causes) for vertex in members):
            timed.update(group)
        first = members[0]
        if first.kind is Kind.AMONG:
            source = vertices[first.inputs[0]]
            lasts = _is_closed(source.setting, first.setting) if source.kind is Kind.PROCESS else not changes
        elif first.kind is Kind.EVENT:
            lasts = _is_closed(first.setting, {TRUE})
        elif first.kind in (Kind.PROCESS, Kind.LOOKUP, Kind.CLAIM):
            lasts = False
        elif first.kind in (Kind.NOT, Kind.PARITY):
            lasts = not changes
        elif first.kind is Kind.ACTIVE:
            lasts = first.inputs[0] in lasting and _claims_last(vertices, first.inputs[1:], lasting)
        else:
            lasts = lasting.issuperset(outside)
        if lasts:
            lasting.update(group)
    return lasting


def _has_cycle(process: Process) -> bool:
    targets: dict[int, list[int]] = {}
    for source, target in process.moves:
        targets.setdefault(source, []).append(target)
    return any(len(group) > 1 for group in strong_components(targets, lambda state: targets.get(state, ())))


def _is_closed(process: Process, states: Iterable[int]) -> bool:
    return not any(source in states and target not in states for source, target in process.moves)


def _claims_last(vertices: Mapping[Any, Vertex] | Sequence[Vertex], claims: Iterable[Any], lasting: set[Any]) -> bool:
    """A gate keeps an input until it fails, so a claim ends otherwise only if the gate falls dormant again."""
    return all(lasting.issuperset(vertices[claim].inputs[1:]) for claim in claims)
