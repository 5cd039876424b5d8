"""Graph walks that use no recursion, so that a model may be of any depth."""

from collections import deque
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from typing import TypeVar

Vertex = TypeVar("Vertex", bound=Hashable)


def postorder(roots: Iterable[Vertex], successors: Callable[[Vertex], Iterable[Vertex]]) -> list[Vertex]:
    """Everything that `roots` reach, each vertex after its successors (loops aside)."""
    order: list[Vertex] = []
    seen: set[Vertex] = set()
    path: list[Vertex] = []
    pending = [iter(roots)]
    while pending:
        for vertex in pending[-1]:
            if vertex not in seen:
                seen.add(vertex)
                path.append(vertex)
                pending.append(iter(successors(vertex)))
                break
        else:
            pending.pop()
            if path:
                order.append(path.pop())
    return order


def strong_components(roots: Iterable[Vertex], successors: Callable[[Vertex], Iterable[Vertex]]) -> list[list[Vertex]]:
    """The strongly connected components that `roots` reach, each after those it points to (Gabow's method)."""
    components: list[list[Vertex]] = []
    position: dict[Vertex, int] = {}
    unassigned: list[Vertex] = []
    starts: list[int] = []
    path: list[Vertex] = []
    pending = [iter(roots)]
    while pending:
        for vertex in pending[-1]:
            at = position.get(vertex)
            if at is None:
                position[vertex] = len(unassigned)
                starts.append(len(unassigned))
                unassigned.append(vertex)
                path.append(vertex)
                pending.append(iter(successors(vertex)))
                break
            while at >= 0 and starts[-1] > at:
                starts.pop()
        else:
            pending.pop()
            if path and position[path.pop()] == starts[-1]:
                start = starts.pop()
                components.append(unassigned[start:])
                del unassigned[start:]
                for member in components[-1]:
                    position[member] = -1
    return components


def shortest_path(
    start: Vertex, goal: Vertex, within: Collection[Vertex], successors: Callable[[Vertex], Iterable[Vertex]]
) -> list[Vertex]:
    """A shortest path from `start` to `goal`, ends included. One must exist inside `within`."""
    previous = {start: start}
    queue = deque([start])
    while goal not in previous:
        vertex = queue.popleft()
        for following in successors(vertex):
            if following in within and following not in previous:
                previous[following] = vertex
                queue.append(following)
    path = [goal]
    while path[-1] != start:
        path.append(previous[path[-1]])
    return path[::-1]


def independent_vertices(
    roots: Iterable[Vertex], successors: Callable[[Vertex], Sequence[Vertex]]
) -> tuple[list[Vertex], set[Vertex]]:
    """The vertices in postorder, and those whose descendants can be reached through them alone.

    Dutuit and Rauzy, "A linear-time algorithm to find modules of fault trees", IEEE Trans. Reliability 45(3), 1996.
    """
    entered: dict[Vertex, int] = {}
    last_seen: dict[Vertex, int] = {}
    finished: list[tuple[Vertex, Sequence[Vertex], int]] = []
    path: list[tuple[Vertex, Sequence[Vertex]]] = []
    pending = [iter(roots)]
    clock = 0
    while pending:
        for vertex in pending[-1]:
            last_seen[vertex] = clock = clock + 1
            if vertex not in entered:
                entered[vertex] = clock
                path.append((vertex, successors(vertex)))
                pending.append(iter(path[-1][1]))
                break
        else:
            pending.pop()
            if path:
                finished.append((*path.pop(), clock))
    independent = set()
    for vertex, below, left in finished:
        first = min(map(entered.__getitem__, below), default=clock + 1)
        last = max(map(last_seen.__getitem__, below), default=0)
        if first > entered[vertex] and last <= left:
            independent.add(vertex)
        else:
            entered[vertex], last_seen[vertex] = min(first, entered[vertex]), max(last, last_seen[vertex])
    return [vertex for vertex, _, _ in finished], independent
