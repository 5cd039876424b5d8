"""The logic graph as the state of a dynamic module holds it."""

import functools
from collections.abc import Hashable, Mapping

from bnfta.distributions.quantity import Quantity
from bnfta.logic.graph import FALSE, LEAVES, TRUE, Kind, Process, Vertex, at_least, constant
from bnfta.logic.lowering import Lowering, draw


class _UnitRate(Quantity):
    @property
    def identity(self) -> Hashable:
        return "a rate that no other equals", id(self)


@functools.cache
def stand_in(pivot: int) -> Vertex:
    """For each pivot, an event that is like no other, and has a rate of 1."""
    return Vertex(Kind.EVENT, (), Process(moves=((FALSE, TRUE),)), None, (_UnitRate(1.0),))


class StateView(dict[int, Vertex]):
    """Vertices by literal. A negation is a vertex too, a CPT is a lookup, and `forced` literals are replaced."""

    def __init__(self, lowering: Lowering, forced: Mapping[int, Vertex]) -> None:
        super().__init__(forced)
        for literal, vertex in forced.items():
            if vertex.is_root:
                self[literal] = draw(Kind.PROCESS, vertex.setting.rows[0], vertex.owner)
        self.lowering, self.forced = lowering, forced

    def __missing__(self, literal: int) -> Vertex:
        vertex = self.lowering.graph[literal]
        inputs = vertex.inputs
        if literal & 1:
            vertex = Vertex(Kind.NOT, (literal ^ 1,))
        elif vertex.kind is Kind.CPT:
            vertex = self.lowering.lookup(literal)
        elif vertex.kind is Kind.EVENT and not (vertex.setting.moves or vertex.setting.outcomes or vertex.causes):
            vertex = constant(False)
        elif vertex.kind is Kind.AT_LEAST and inputs and all(other & 1 for other in inputs):
            # By De Morgan's rule: a gate of failures stays failed, and then its inputs can be forgotten.
            dual = at_least(len(inputs) - vertex.setting + 1, [other ^ 1 for other in inputs])
            vertex = Vertex(Kind.NOT, (self.lowering.shared(dual),))
        self[literal] = vertex
        return vertex

    def is_timed_draw(self, literal: int) -> bool:
        """Whether this is a probability that is an expression of the time, and so has no moment of failure."""
        vertex = self[literal]
        return vertex.kind in LEAVES and vertex.owner is not None and self.lowering.values.is_timed(vertex.owner)
