"""Unfolds loops to their least fixed point (Tarski 1955), so that none sustains itself."""

from collections.abc import Iterable

from bnfta import tuning
from bnfta.errors import TooLargeError, listed
from bnfta.graphs import postorder, strong_components
from bnfta.logic.graph import Graph, constant


def unfolded(graph: Graph, literals: Iterable[int]) -> tuple[Graph, set[int]]:
    """A graph with no loop below `literals`, and the literals that were in one. Every literal keeps its meaning.

    This is Kleene's iteration: start with nothing failed, and sweep until nothing more can fail. The earlier sweeps are
    new vertices with the same owners.
    """
    result, looped = Graph(graph.vertices), set[int]()
    for group in strong_components([literal >> 1 for literal in literals], graph.children):
        if len(group) > 1 or group[0] in graph.children(group[0]):
            loop = [2 * number for number in group]
            _unfold(result, loop)
            looped.update(loop)
    return result, looped


def _unfold(graph: Graph, loop: list[int]) -> None:
    vertices = {literal: graph[literal] for literal in loop}
    order = postorder(loop, lambda literal: [other for other in vertices[literal].inputs if other in vertices])
    position = {literal: at for at, literal in enumerate(order)}
    # A sweep that fails none of the vertices that are read before they are written is the last that matters.
    read_early = {other for at in order for other in vertices[at].inputs if position.get(other, -1) >= position[at]}
    sweeps = len(read_early) + 1
    if sweeps * sum(len(vertex.inputs) for vertex in vertices.values()) > tuning.MOST_UNFOLDED_INPUTS:
        names = filter(None, (vertices[literal].name for literal in order))
        raise TooLargeError(f"the loop of {listed(names)} unfolds to more than {tuning.MOST_UNFOLDED_INPUTS:,} inputs")
    latest = {literal: graph.add(constant(False)) for literal in sorted(read_early)}
    for sweep in range(1, sweeps + 1):
        for literal in order:
            inputs = tuple(latest.get(other, other) for other in vertices[literal].inputs)
            vertex = vertices[literal]._replace(inputs=inputs)
            if sweep == sweeps:
                graph[literal], latest[literal] = vertex, literal
            else:
                latest[literal] = graph.add(vertex)
