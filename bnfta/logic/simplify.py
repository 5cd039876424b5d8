"""Rewrites from a static graph to a smaller one with the same distribution of its roots.

They are the usual preprocessing of fault trees (Niemelä 1994). A leaf's distribution is never changed or combined
with another's, so whatever is proved about fuzzy inputs holds on both sides of a rewrite.
"""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from bnfta.context import Rewrites
from bnfta.distributions.rows import Fixed
from bnfta.graphs import independent_vertices
from bnfta.logic.binary import BinaryTables
from bnfta.logic.folding import FoldingGraph
from bnfta.logic.graph import FALSE, TRUE, Graph, Kind, Vertex, at_least


class Rooted(NamedTuple):
    """A graph, with the literals that a question observes and asks about. `counts` tells what rewrites have done."""

    graph: Graph
    given: Sequence[int]
    wanted: Sequence[int]
    counts: Mapping[str, int] = {}

    @property
    def pinned(self) -> dict[int, None]:
        """The numbers of the vertices that must outlive every rewrite."""
        return dict.fromkeys(literal >> 1 for literal in (*self.given, *self.wanted) if literal > TRUE)


def simplified(question: Rooted, rewrites: Rewrites, forcible: bool, binary: bool) -> Rooted:
    """Folds, shares and flattens until the graph stops shrinking.

    With `forcible`, each wanted vertex stays one that can be forced. With `binary`, CPTs become gates over two-state
    leaves, and the observations become one.
    """
    if not (binary or any(vertex.kind in (Kind.AT_LEAST, Kind.PARITY) for vertex in question.graph.vertices[1:])):
        return question
    size = math.inf
    while True:
        question = folded(question, rewrites, forcible, binary)
        if not rewrites.flatten:
            return question
        question, is_reducible = flattened(question)
        if not is_reducible or len(question.graph.vertices) >= size:
            return question
        size = len(question.graph.vertices)


def folded(question: Rooted, rewrites: Rewrites, forcible: bool, binary: bool) -> Rooted:
    """Leaves of probability 0 or 1 become constants, which climb as far as they can, and equal gates become one."""
    source, graph, literals = question.graph, FoldingGraph(rewrites.share), dict[int, int]()
    own = {literal >> 1 for literal in question.wanted} if forcible else set()
    tables = BinaryTables(source, graph, literals) if binary else None
    for number in source.ancestors([*question.given, *question.wanted]):
        vertex = source.vertices[number]
        inputs = _renumbered(vertex.inputs, literals)
        if not inputs and (vertex.kind is not Kind.CPT or vertex.setting.size == 2):
            value = _certain_value(vertex) if (rewrites.fold and number not in own) or not number else None
            literals[number] = graph.add(vertex) if value is None else value
            if value is not None and number > 0:
                graph.counts["constants folded"] += 1
            continue
        if tables and vertex.kind not in (Kind.AT_LEAST, Kind.PARITY):
            literal = tables.add(number) if vertex.kind is Kind.CPT else tables.among(*source.statement(2 * number))
        else:
            literal = _copied(graph, vertex, inputs)
        literals[number] = graph.buffer(literal, vertex.owner) if number in own else literal
    given, wanted = _renumbered(question.given, literals), _renumbered(question.wanted, literals)
    return Rooted(graph, [graph.all_of(given)] if binary else given, wanted, Counter(question.counts) + graph.counts)


def _renumbered(old: Sequence[int], literals: Mapping[int, int]) -> list[int]:
    return [literals[literal >> 1] ^ (literal & 1) for literal in old]


def _copied(graph: FoldingGraph, vertex: Vertex, inputs: list[int]) -> int:
    if vertex.kind is Kind.AT_LEAST:
        return graph.vote(vertex.setting, inputs, vertex.owner)
    if vertex.kind is Kind.PARITY:
        return graph.parity(inputs, vertex.owner)
    return graph.add(vertex._replace(inputs=tuple(_as_variable(graph, other) for other in inputs)))


def _certain_value(vertex: Vertex) -> int | None:
    if vertex.kind is not Kind.CPT:
        return int(vertex.kind is Kind.AT_LEAST and vertex.setting <= 0)
    (row,) = vertex.setting.rows
    if not isinstance(row, Fixed) or all(row.probabilities):
        return None
    return TRUE if row.probabilities[1] else FALSE


def _as_variable(graph: FoldingGraph, literal: int) -> int:
    """A CPT's parent cannot be a negation or a statement on another variable."""
    return graph.buffer(literal, None) if literal & 1 or graph[literal].kind is Kind.AMONG else literal


def flattened(question: Rooted) -> tuple[Rooted, bool]:
    """Each AND takes in the ANDs that it alone uses. Also says whether that has left something to fold or share."""
    graph, pinned = Graph(question.graph.vertices), question.pinned
    vertices, order = graph.vertices, graph.ancestors(2 * number for number in pinned)
    uses = Counter([literal >> 1 for number in order for literal in vertices[number].inputs])
    ands = [number for number in order if vertices[number].is_and and vertices[number].inputs]
    private = {2 * number for number in ands if uses[number] == 1 and number not in pinned}
    absorbed: set[int] = set()
    seen: set[frozenset[int]] = set()
    is_reducible = False
    for number in reversed(ands):
        if 2 * number in absorbed:
            continue
        vertex = vertices[number]
        if not private.isdisjoint(vertex.inputs):
            inputs = _opened(graph, vertex.inputs, private, absorbed)
            vertex = vertices[number] = at_least(len(inputs), inputs, vertex.owner)
            is_reducible |= len({literal | 1 for literal in inputs}) < len(inputs)
        if len(vertex.inputs) > 1:
            is_reducible |= frozenset(vertex.inputs) in seen
            seen.add(frozenset(vertex.inputs))
    counts = Counter(question.counts) + Counter({"gates flattened": len(absorbed)})
    return question._replace(graph=graph, counts=counts), is_reducible and bool(absorbed)


def _opened(graph: Graph, inputs: Sequence[int], private: Collection[int], absorbed: set[int]) -> list[int]:
    opened, pending = dict[int, None](), list(inputs[::-1])
    while pending:
        if (literal := pending.pop()) in private:
            absorbed.add(literal)
            pending.extend(graph[literal].inputs[::-1])
        else:
            opened[literal] = None
    return list(opened)


def merged(question: Rooted, tops: Sequence[int]) -> tuple[Rooted, set[int]]:
    """Leaves and modules that only ever stand together, in the same ANDs, become one module.

    Also returns the numbers of all the leaves and modules below `tops`. A new vertex comes after its users.
    """
    graph = Graph(question.graph.vertices)
    order, independent = independent_vertices(tops, graph.children)
    users: dict[int, list[int]] = {}
    candidates = independent.difference(tops)
    for number in order:
        for literal in graph.vertices[number].inputs:
            if literal >> 1 in candidates:
                users.setdefault(literal, []).append(number)
    groups: dict[tuple[int, ...], list[int]] = {}
    for literal, gates in users.items():
        if literal ^ 1 not in users:
            groups.setdefault(tuple(gates), []).append(literal)
    group_of: dict[int, int] = {}
    for parents, members in groups.items():
        is_whole_gate = len(parents) == 1 and len(members) == len(graph.vertices[parents[0]].inputs)
        if len(members) > 1 and not is_whole_gate and all(graph.vertices[parent].is_and for parent in parents):
            group_of.update(dict.fromkeys(members, graph.all_of(members)))
    for number in {parent for member in group_of for parent in users[member]}:
        vertex = graph.vertices[number]
        inputs = dict.fromkeys(group_of.get(literal, literal) for literal in vertex.inputs)
        graph.vertices[number] = at_least(len(inputs), inputs, vertex.owner)
    counts = Counter(question.counts) + Counter({"leaves merged": len(group_of)})
    return question._replace(graph=graph, counts=counts), independent | {group >> 1 for group in group_of.values()}
