"""Proves which way a module's outputs move as one of its numbers rises.

The coupling gives each leaf the same store of hazard to use up under either value. A vertex "rises" if it is then true
whenever it would have been true under the lower value. Each rule below shows that for one kind of vertex, given that it
holds for the vertices needed until that moment; a vertex that fits no rule may move either way. Waking hastens an event
because no dormancy is above 1. An order gate, a restriction or a spare has a rule only if its inputs stay failed.
"""

from collections.abc import Sequence

from bnfta.distributions.base import EITHER, FALLS, RISES, reversed_direction
from bnfta.graphs import postorder
from bnfta.logic.graph import RENEWAL, TRUE, Kind, Process, Vertex
from bnfta.markov.subgraph import Subgraph, lasting_vertices


class Monotonicity:
    def __init__(self, subgraph: Subgraph) -> None:
        self._subgraph, self._vertices = subgraph, subgraph.vertices
        self._readers = subgraph.readers()
        self._lasting = lasting_vertices(self._vertices, range(len(self._vertices)))

    def of(self, number: int) -> list[int]:
        """The direction of each output, as `number` makes its failures and moves come sooner."""
        by_vertex = [0] * len(self._vertices)
        pending = [index for index, vertex in enumerate(self._vertices) if number in vertex.numbers]
        while pending:
            index = pending.pop()
            direction = by_vertex[index] | self._own(index, number) | self._passed(index, number, by_vertex)
            if direction != by_vertex[index]:
                by_vertex[index] = direction
                pending += self._readers[index]
        return [by_vertex[output] for output in self._subgraph.outputs]

    def _own(self, index: int, number: int) -> int:
        vertex = self._vertices[index]
        if number not in vertex.numbers:
            return 0
        if vertex.kind is Kind.PROCESS or index in self._lasting:
            return RISES
        # With one phase, failure and repair pull opposite ways.
        is_plain = vertex.kind is Kind.EVENT and len(vertex.setting.moves) <= 2 and not (vertex.wakers or vertex.causes)
        return _by_moves(vertex, number, frozenset({TRUE})) if is_plain else EITHER

    def _passed(self, index: int, number: int, by_vertex: Sequence[int]) -> int:
        vertex, direction = self._vertices[index], 0
        for other in vertex.needs:
            direction |= by_vertex[other]
        if not direction or vertex.kind is Kind.AT_LEAST or vertex.setting is RENEWAL:  # Tests come at the same times.
            return direction
        if vertex.kind is Kind.NOT:
            return reversed_direction(direction)
        if vertex.kind is Kind.AMONG:
            source = self._vertices[vertex.inputs[0]]
            is_free_chain = source.kind is Kind.PROCESS and not source.peers
            return _by_moves(source, number, vertex.setting) if is_free_chain else EITHER
        if vertex.kind is Kind.CLAIM:  # Read as "has been claimed by now".
            return direction
        if index not in self._lasting:
            return EITHER
        if vertex.kind is Kind.FIRST:
            first, second = map(int, vertex.inputs)
            return by_vertex[first] | reversed_direction(by_vertex[second])
        return direction if self._hastens(index) else EITHER

    def _hastens(self, index: int) -> bool:
        """Whether a vertex can only come true sooner when those that it needs do."""
        vertex = self._vertices[index]
        match vertex.kind:
            case Kind.EVENT | Kind.PDEP:
                return True
            case Kind.SPARE:
                return not vertex.peers or self._is_counted_pool(index)
            case Kind.AFTER:  # Read as "lets the event age".
                return self._vertices[vertex.inputs[1]].kind is Kind.EVENT
            case Kind.ACTIVE:
                return self._is_private(vertex.inputs[0])
        return False

    def _is_counted_pool(self, gate: int) -> bool:
        """Which gate gets a shared spare may go either way, but the number of gates left without one only rises.

        Spare j is reached once j of the primaries and earlier spares have failed, whichever gates held them. That
        decides all that follows only if the gates have primaries of their own, list the same spares in the same order,
        wake them under the same condition, and are read by nothing but one vote.
        """
        vertices, pool = self._vertices, {gate, *self._vertices[gate].peers}
        firsts, spares = {vertices[other].inputs[0] for other in pool}, vertices[gate].inputs[1:]
        alike = all(vertices[other].inputs[1:] == spares and {other, *vertices[other].peers} == pool for other in pool)
        are_apart = len(firsts) == len(pool) and firsts.isdisjoint(spares)
        claims = (vertices[r] for other in pool for r in self._readers[other] if vertices[r].kind is Kind.CLAIM)
        wake_alike = len({frozenset(claim.inputs[1:]) for claim in claims if claim.setting}) <= 1
        return alike and are_apart and wake_alike and self._is_read_by_one_vote(pool)

    def _is_read_by_one_vote(self, pool: set[int]) -> bool:
        vertices = self._vertices
        names = [r for other in pool for r in self._readers[other] if vertices[r].kind not in (Kind.SPARE, Kind.CLAIM)]
        counters = {tuple(self._readers[name]) for name in names}
        is_counted = len(names) == len(pool) and len(counters) == 1 and len(counter := min(counters)) == 1
        return (
            is_counted and set(names).isdisjoint(self._subgraph.outputs) and vertices[counter[0]].kind is Kind.AT_LEAST
        )

    def _is_private(self, spare: int) -> bool:
        """A spare that fails early is never woken. That delays the rest of it, so nothing else may see the rest."""
        inner = set(postorder([spare], lambda index: self._vertices[index].inputs))
        seen = postorder(inner - {spare}, lambda index: () if index == spare else self._readers[index])
        standby = (Kind.ACTIVE, Kind.CLAIM, Kind.SPARE)
        return all(
            index == spare
            or (index not in self._subgraph.outputs and (index in inner or self._vertices[index].kind in standby))
            for index in seen
        )


def _by_moves(vertex: Vertex, number: int, states: frozenset[int]) -> int:
    """How "the process is among `states`" moves with one of its rates.

    Two copies of a birth-death process can be kept from crossing, so its upper and lower sets are monotone. In any
    other process, so is a set that cannot be left, in the rates of the moves that enter it.
    """
    process: Process = vertex.setting
    if process.outcomes:
        return EITHER
    values = sorted({process.start, *(value for move in process.moves for value in move)})
    inside = [value in states for value in values]
    is_ladder = all(abs(values.index(source) - values.index(target)) == 1 for source, target in process.moves)
    upward = RISES if inside == sorted(inside) else FALLS if inside == sorted(inside, reverse=True) else EITHER
    direction = 0
    for (source, target), rate in zip(process.moves, vertex.numbers, strict=False):
        if rate != number:
            continue
        if is_ladder:
            direction |= upward if target > source else reversed_direction(upward)
        else:
            alike = {value for value in values if (value in states) == (target in states)}
            is_final = not any(start in alike and end not in alike for start, end in process.moves)
            direction |= (RISES if target in states else FALLS) if is_final and source not in alike else EITHER
    return direction
