"""Graph walks that use no recursion, so that a model may be of any depth."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeVar

Key = TypeVar("Key", bound=Hashable)


def postorder(roots: Iterable[Key], successors: Callable[[Key], Iterable[Key]]) -> list[Key]:
    """Everything that `roots` reach, each vertex after its successors (loops aside)."""
    order: list[Key] = []
    seen: set[Key] = set()
    path: list[Key] = []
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


def strong_components(roots: Iterable[Key], successors: Callable[[Key], Iterable[Key]]) -> list[list[Key]]:
    """The strongly connected components that `roots` reach, each after those it points to.

    Most graphs have no cycle, and do not wait for networkx to load.
    """
    place = {vertex: at for at, vertex in enumerate(postorder(roots, successors))}
    if all(place[other] <= at for vertex, at in place.items() for other in successors(vertex)):
        return [[vertex] for vertex in place]
    import networkx

    components = networkx.strongly_connected_components(_digraph(place, successors))
    ordered = (sorted(component, key=place.__getitem__, reverse=True) for component in components)
    return sorted(ordered, key=lambda component: place[component[0]])


def shortest_path(start: Key, goal: Key, successors: Callable[[Key], Iterable[Key]]) -> list[Key]:
    """With both ends included. One must exist."""
    import networkx

    return list(networkx.shortest_path(_digraph(postorder([start], successors), successors), start, goal))


def _digraph(vertices: Iterable[Key], successors: Callable[[Key], Iterable[Key]]) -> Any:
    import networkx

    return networkx.DiGraph({vertex: list(successors(vertex)) for vertex in vertices})


def independent_vertices(
    roots: Iterable[Key], successors: Callable[[Key], Sequence[Key]]
) -> tuple[list[Key], set[Key]]:
    """The vertices in postorder, and those whose descendants can be reached through them alone.

    Dutuit and Rauzy, "A linear-time algorithm to find modules of fault trees", IEEE Trans. Reliability 45(3), 1996.
    """
    entered: dict[Key, int] = {}
    last_seen: dict[Key, int] = {}
    finished: list[tuple[Key, Sequence[Key], int]] = []
    path: list[tuple[Key, Sequence[Key]]] = []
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


def connected(groups: Iterable[Sequence[Key]]) -> dict[Key, int]:
    """The same number for all keys that share a group, directly or through others."""
    neighbours: dict[Key, list[Key]] = {}
    for first, *others in groups:
        neighbours.setdefault(first, []).extend(others)
        for other in others:
            neighbours.setdefault(other, []).append(first)
    numbers: dict[Key, int] = {}
    for key in neighbours:
        if key not in numbers:
            numbers.update(dict.fromkeys(postorder([key], neighbours.__getitem__), len(numbers)))
    return numbers
