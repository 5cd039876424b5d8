"""How the vertices of a subgraph follow from its leaves, in many states at once. States are `[vertex, column]`."""

from collections.abc import Iterable, Sequence

import numpy as np

from bnfta.arrays import Bools, Ints
from bnfta.graphs import postorder, strong_components
from bnfta.logic.graph import FALSE, LEAVES, RESTRICTIONS, TRUE, Kind, Vertex
from bnfta.markov.subgraph import GONE, NEVER, Subgraph, holding, lasting_vertices


class Evaluator:
    """`groups` are the vertices other than leaves in the order of evaluation, with those of a loop together."""

    def __init__(self, subgraph: Subgraph) -> None:
        self._vertices, self._outputs = vertices, outputs = subgraph.vertices, subgraph.outputs
        self.lasting = lasting_vertices(vertices, range(len(vertices)))
        groups = strong_components(range(len(vertices)), lambda index: vertices[index].inputs)
        self.groups = [group for group in groups if vertices[group[0]].kind not in LEAVES]
        self._affected: dict[int, list[int]] = {}
        self._followers: list[list[int]] = [[] for _ in vertices]
        for index, vertex in enumerate(vertices):
            for other in vertex.inputs + (vertex.peers if vertex.kind is Kind.SPARE else ()):
                self._followers[other].append(index)
        hopeless = (index for index, vertex in enumerate(vertices) if _may_give_up(vertex))
        self._may_be_never = set(postorder(hopeless, self._followers.__getitem__))
        self._from_outputs = postorder(outputs, lambda index: vertices[index].needs)[::-1]

    def above(self, event: int) -> list[int]:
        """The vertices that may change in the step in which `event` fails."""
        if event not in self._affected:
            self._affected[event] = postorder([event], self._followers.__getitem__)
        return self._affected[event]

    def climb(self, states: Ints, before: Ints, groups: Iterable[list[int]]) -> dict[int, Bools]:
        """Bring the gates up to date with the leaves, and say where each restriction is broken."""
        broken = {}
        for group in groups:
            index, vertex = group[0], self._vertices[group[0]]
            if vertex.kind in RESTRICTIONS:
                broken[index] = (states[index] == FALSE) & _is_broken(vertex, states, before)
            if len(group) == 1 and index not in vertex.inputs:
                self._update(index, states, before)
                continue
            if index not in self.lasting:  # A loop never sustains itself.
                states[group] = np.where(states[group] == TRUE, FALSE, states[group])
            earlier = None
            while earlier is None or (earlier != states[group]).any():
                earlier = states[group]
                for member in group:
                    self._update(member, states, before)
        return broken

    def _update(self, index: int, states: Ints, before: Ints) -> None:
        np.copyto(states[index], self._value(index, states, before), casting="unsafe", where=self._open(index, states))

    def _open(self, index: int, states: Ints) -> Bools:
        """Where a vertex still matters and may still change."""
        values = states[index]
        return np.asarray((values >= FALSE) & (values != TRUE) if index in self.lasting else values >= FALSE)

    def _value(self, index: int, states: Ints, before: Ints) -> Ints | Bools:
        vertex, own = self._vertices[index], states[index]
        inputs, lasting = vertex.inputs, index in self.lasting
        match vertex.kind:
            case Kind.AT_LEAST:
                holds, spare = np.asarray(count(states, inputs) >= vertex.setting), len(inputs) - vertex.setting
                return _or_never(holds, count(states, inputs, NEVER) > spare) if index in self._may_be_never else holds
            case Kind.AMONG:
                return np.asarray((states[inputs[0], :, None] == [*vertex.setting]).any(axis=1))
            case Kind.PARITY:
                return np.asarray(count(states, inputs) % 2)
            case Kind.NOT:
                return np.asarray(states[inputs[0]] != TRUE)
            case Kind.LOOKUP:
                selected, draws = np.split(states[list(inputs)], 2)
                return np.asarray(np.where(selected == TRUE, draws, vertex.setting).min(axis=0))
            case Kind.FIRST:
                (first, second), (had_first, had_second) = states[list(inputs)] == TRUE, before[list(inputs)] == TRUE
                in_order = first & (~second | np.where(had_second, own == TRUE, had_first | (not vertex.setting)))
                return _or_never(in_order, (states[inputs[0]] == NEVER) | (second & ~in_order & lasting))
            case Kind.SPARE:
                return self._held(vertex, own, states)
            case Kind.CLAIM:
                holds = np.asarray(states[inputs[0]] == holding(vertex.setting))
                return holds & (count(states, inputs[1:]) > 0) if inputs[1:] else holds
            case Kind.ACTIVE:
                return np.asarray((count(states, inputs[1:]) > 0) | ((own == TRUE) & (states[inputs[0]] == TRUE)))
            case Kind.PDEP:
                return np.where(states[inputs[0]] == TRUE, own, FALSE)
            case Kind.AFTER if lasting:
                return _or_never(own == TRUE, count(states, inputs) > 0)
        return np.asarray(own)

    def _held(self, vertex: Vertex, own: Ints, states: Ints) -> Ints:
        claimed, keeps = np.full_like(own, TRUE), np.zeros(len(own), dtype=bool)
        for position, spare in reversed(list(enumerate(vertex.inputs))):
            free = states[spare] != TRUE
            keeps |= free & (own == holding(position))
            for rival in vertex.peers:
                if spare in self._vertices[rival].inputs:
                    free &= states[rival] != holding(self._vertices[rival].inputs.index(spare))
            np.copyto(claimed, holding(position), where=free)
        return np.where(keeps, own, claimed)

    def forget(self, states: Ints, begun: bool = True) -> None:
        """Mark as gone whatever no output needs any more."""
        needed = np.zeros(states.shape, dtype=bool)
        needed[list(self._outputs)] = True
        needs = [(at, self._needs(at, states, begun)) for at in self._from_outputs if self._vertices[at].needs]
        known = 0
        while known < (known := int(np.count_nonzero(needed))):
            for index, groups in needs:
                for others, where in groups:
                    passed = needed[index] & where
                    for other in others:
                        needed[other] |= passed
        np.copyto(states, GONE, where=~needed)

    def _needs(self, index: int, states: Ints, begun: bool) -> list[tuple[Sequence[int], Bools]]:
        vertex = self._vertices[index]
        open_ = self._open(index, states) if begun or vertex.kind not in LEAVES else states[index] != GONE
        if vertex.kind is not Kind.SPARE:
            return [(vertex.needs, open_)]
        needs: list[tuple[Sequence[int], Bools]] = [(vertex.inputs, open_)]
        for spare in vertex.inputs:
            if rivals := [rival for rival in vertex.peers if spare in self._vertices[rival].inputs]:
                needs.append((rivals, open_ & (states[spare] != TRUE) if spare in self.lasting else open_))
        return needs


def _may_give_up(vertex: Vertex) -> bool:
    """Whether a vertex can become NEVER when none of its inputs is."""
    is_drawn = vertex.kind is Kind.EVENT and bool(vertex.setting.outcomes)
    return vertex.kind is Kind.FIRST or vertex.is_constant or is_drawn


def count(states: Ints, vertices: Sequence[int], value: int = TRUE) -> Ints:
    matches: Ints = np.add.reduce(states[list(vertices)] == value, axis=0, dtype=states.dtype)
    return matches


def _or_never(true: Bools, never: Bools) -> Ints:
    """The two must exclude each other."""
    return true.view(np.int8) + never.view(np.int8) * np.int8(NEVER)


def _is_broken(vertex: Vertex, states: Ints, before: Ints) -> Bools:
    failed = states[list(vertex.inputs)] == TRUE
    newly = failed & (before[list(vertex.inputs)] != TRUE)
    if vertex.kind is Kind.AFTER:
        return np.asarray(newly[1] & ~failed[0])
    return np.asarray(newly.any(axis=0) & (failed.sum(axis=0) > 1))
