"""Where the order of what happens at one instant may matter."""

from bnfta.graphs import connected, postorder
from bnfta.logic.graph import LEAVES, RESTRICTIONS, Kind, Vertex
from bnfta.markov.subgraph import Subgraph, lasting_vertices


def dependent_classes(subgraph: Subgraph) -> list[int]:
    """A class for each entry of `due`. Dependents of different classes may fail in any order, to the same end."""
    if not subgraph.due:
        return []
    vertices = subgraph.vertices
    lasting = lasting_vertices(vertices, range(len(vertices)))
    causes = {cause for cause, _ in subgraph.due}
    dependents = {dependent for _, dependent in subgraph.due}
    groups: list[list[int]] = [[dependent] for dependent in dependents]
    for index, vertex in enumerate(vertices):
        if vertex.kind is Kind.SPARE:
            sensitive = bool(vertex.peers) or any(vertices[spare].kind not in LEAVES for spare in vertex.inputs)
        else:
            sensitive = vertex.kind in (Kind.FIRST, *RESTRICTIONS) or (index in causes and index not in lasting)
        if sensitive:
            below = postorder([index], lambda at: vertices[at].inputs + vertices[at].causes)
            rivals = vertex.peers if vertex.kind is Kind.SPARE else ()
            victims = [dependent for cause, dependent in subgraph.due if cause == index and index not in lasting]
            groups.append([index, *rivals, *victims, *dependents.intersection(below)])
    numbers = connected(groups)
    return [numbers[dependent] for _, dependent in subgraph.due]


def may_race(subgraph: Subgraph) -> bool:
    """Whether two spare gates may want the same input in one step."""
    vertices = subgraph.vertices
    gates = [index for index, vertex in enumerate(vertices) if vertex.kind is Kind.SPARE and vertex.peers]
    spares = {spare for gate in gates for spare in vertices[gate].inputs}
    firsts = [vertices[gate].inputs[0] for gate in gates]
    below = [index for spare in spares for index in postorder([spare], lambda at: vertices[at].inputs)]
    at_start = any(may_start_failed(vertices[index]) for index in below)
    lasting = lasting_vertices(vertices, below).issuperset(below)
    return at_start or not lasting or len(set(firsts)) < len(firsts) or len(set(below)) < len(below)


def may_start_failed(vertex: Vertex) -> bool:
    if vertex.kind is Kind.EVENT:
        return bool(vertex.setting.outcomes)
    return vertex.kind is Kind.PROCESS or (vertex.is_constant and vertex.setting == 0) or vertex.kind is Kind.NOT
