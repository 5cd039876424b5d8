"""Orders for a module's variables. A diagram's size depends on the order, and no one rule suits every graph."""

from collections import Counter, deque
from collections.abc import Callable, Sequence

import numpy as np

from bnfta import tuning
from bnfta.arrays import Ints
from bnfta.graphs import postorder
from bnfta.logic.graph import Graph
from bnfta.logic.modules import Module


class Orders:
    """The rules for one module. They look at its outline, in which one variable stands for all that are used alike."""

    def __init__(self, logic: Graph, module: Module) -> None:
        self._tops, self._children, self._alike = _outline(logic, module)
        self._uses = Counter(child for children in self._children.values() for child in children)
        self._size = dict.fromkeys(self._alike, 1.0)
        for gate, children in self._children.items():
            self._size[gate] = sum(map(self._size.__getitem__, children))
        self._first = self._depth_first(lambda node: (-self._size[node], -self._uses[node]))

    def first(self) -> list[int]:
        """Depth first, into the largest input first. It is cheap to find, and for most modules it will do."""
        return self._in_full(self._first)

    def promising(self) -> list[list[int]]:
        """Distinct orders, `first` among them, the most promising first."""
        neighbourly = self._neighbours_first()
        walked = [self._first, neighbourly, self._depth_first(lambda node: (self._size[node], -self._uses[node]))]
        if sum(len(children) ** 2 for children in self._children.values()) * len(self._alike) <= tuning.MOST_SET_WORK:
            walked.append(self._most_finished_first())
        # Leaves are numbered parents first, which is the order that probability tables need.
        walked.append(sorted(self._first))
        pulled = [self._pulled_together(self._first), self._pulled_together(neighbourly)]
        # Pulling lowers the estimate more than it does the true cost, so the two kinds are ranked apart.
        kinds = [sorted((self._estimated_cost(order), order) for order in kind) for kind in (walked, pulled)]
        ranked = sorted((place, *entry) for kind in kinds for place, entry in enumerate(kind))
        return [self._in_full(order) for order in dict.fromkeys(tuple(order) for _, _, order in ranked)]

    def _in_full(self, order: Sequence[int]) -> list[int]:
        return [variable for stand_in in order for variable in self._alike[stand_in]]

    def _depth_first(self, key: Callable[[int], tuple[float, float]]) -> list[int]:
        children = self._children
        visited = postorder(sorted(self._tops, key=key), lambda node: sorted(children.get(node, ()), key=key))
        return [node for node in visited if node not in children]

    def _neighbours_first(self) -> list[int]:
        """Depth first, into the inputs that share something with what is placed, in the order that they came to."""
        outermost = -1
        children = {**self._children, outermost: self._tops}
        users: dict[int, list[int]] = {}
        for gate, inputs in children.items():
            for child in inputs:
                users.setdefault(child, []).append(gate)
        touched: dict[int, deque[int]] = {gate: deque() for gate in children}
        untouched = {gate: sorted(inputs, key=self._size.__getitem__) for gate, inputs in children.items()}
        order, visited, marked, path = [], set(), set(), [outermost]
        while path:
            if not (touched[path[-1]] or untouched[path[-1]]):
                path.pop()
                continue
            node = touched[path[-1]].popleft() if touched[path[-1]] else untouched[path[-1]].pop()
            if node in visited:
                continue
            visited.add(node)
            if node in children:
                path.append(node)
                continue
            order.append(node)
            rising = [node]
            for below in rising:
                for gate in users.get(below, ()):
                    touched[gate].append(below)
                    if gate not in marked:
                        marked.add(gate)
                        rising.append(gate)
        return order

    def _most_finished_first(self) -> list[int]:
        """Depth first, into the input that has the smallest share of its variables still to place."""
        support = {variable: 1 << bit for bit, variable in enumerate(self._alike)}
        for gate, children in self._children.items():
            support[gate] = 0
            for child in children:
                support[gate] |= support[child]
        size = {node: bits.bit_count() for node, bits in support.items()}
        order, unplaced, path = [], (1 << len(self._alike)) - 1, [self._tops]
        while path:
            path[-1] = [node for node in path[-1] if support[node] & unplaced]
            if not path[-1]:
                path.pop()
                continue
            node = min(path[-1], key=lambda node: ((support[node] & unplaced).bit_count() / size[node], size[node]))
            if node in self._children:
                path.append(self._children[node])
                continue
            for variable in (other for other in path[-1] if other not in self._children):
                order.append(variable)
                unplaced &= ~support[variable]
        return order

    def _pulled_together(self, start: list[int]) -> list[int]:
        """FORCE (Aloul, Markov and Sakallah, 2003): move each node to the mean centre of the gates that it is in."""
        if not self._children:
            return start
        place = {variable: float(level) for level, variable in enumerate(start)}
        for gate, children in self._children.items():
            place[gate] = sum(map(place.__getitem__, children)) / max(len(children), 1)
        number = {node: at for at, node in enumerate(place)}
        members = np.array([number[node] for gate, children in self._children.items() for node in (gate, *children)])
        sizes = np.array([len(children) + 1 for children in self._children.values()])
        gates = np.repeat(np.arange(len(sizes)), sizes)
        degrees = np.maximum(np.bincount(members, minlength=len(place)), 1)
        positions = np.array(list(place.values()))
        for _ in range(tuning.FORCE_ROUNDS):
            centres = np.bincount(gates, positions[members]) / sizes
            positions = (np.bincount(members, centres[gates], len(place)) / degrees).argsort(kind="stable").argsort()
        return [start[at] for at in positions[: len(start)].argsort().tolist()]

    def _estimated_cost(self, order: Sequence[int]) -> float:
        """The logarithm of a guess at the diagram's size.

        Below a level, what matters of the variables above is known from the finished nodes that are still needed,
        and just as well from the gates that have some inputs finished. Not all their combinations occur.
        """
        finished = {variable: level for level, variable in enumerate(order)}
        needed_until: dict[int, int] = {}
        started = []
        for gate, children in self._children.items():
            levels = [finished[child] for child in children] or [0]
            finished[gate] = last = max(levels)
            started.append((min(levels), last))
            for child in children:
                needed_until[child] = max(last, needed_until.get(child, 0))
        needed = [(finished[node], last) for node, last in needed_until.items()]
        widths = np.minimum(_overlaps(started, len(order)), _overlaps(needed, len(order)))
        return float(np.logaddexp2.reduce(widths / 2))


def _outline(logic: Graph, module: Module) -> tuple[list[int], dict[int, list[int]], dict[int, list[int]]]:
    """The tops, each gate's children, and the variables that each stand-in stands for."""
    tops, inputs = _seen_through(logic, module)
    users: dict[int, list[int]] = {variable: [] for variable in module.variables}
    for gate, literals in inputs.items():
        for literal in literals:
            if literal >> 1 in users:
                users[literal >> 1].append(2 * gate + (literal & 1))
    groups: dict[tuple[int, ...] | int, list[int]] = {}
    for variable, gates in users.items():
        groups.setdefault(variable if variable in tops else tuple(gates), []).append(variable)
    alike = {group[0]: group for group in groups.values()}
    shown = inputs.keys() | alike.keys()
    children = {gate: [*dict.fromkeys(x >> 1 for x in own if x >> 1 in shown)] for gate, own in inputs.items()}
    return list(tops), children, alike


def _seen_through(logic: Graph, module: Module) -> tuple[dict[int, None], dict[int, list[int]]]:
    """The tops and the gates' literals, without the gates that are kept only because they are asked about."""
    alias: dict[int, int] = {}
    inputs: dict[int, list[int]] = {}
    for gate in module.gates:
        literals = [alias.get(literal >> 1, literal & ~1) ^ (literal & 1) for literal in logic.vertices[gate].inputs]
        if len(literals) == 1:
            alias[gate] = literals[0]
        else:
            inputs[gate] = literals
    tops = dict.fromkeys(alias.get(top, 2 * top) >> 1 for top in module.tops)
    uses = Counter([*tops, *(literal >> 1 for literals in inputs.values() for literal in literals)])
    for gate in [gate for gate in reversed(inputs) if logic.vertices[gate].is_and]:
        literals = inputs.get(gate, [])
        for literal in literals:
            is_own = not literal & 1 and literal >> 1 in inputs and uses[literal >> 1] == 1
            if is_own and logic.vertices[literal >> 1].is_and:
                literals.extend(inputs.pop(literal >> 1))
    return tops, inputs


def _overlaps(spans: list[tuple[int, int]], levels: int) -> Ints:
    starts, ends = np.array(spans, int).reshape(-1, 2).T
    return np.cumsum(np.bincount(starts, minlength=levels) - np.bincount(ends, minlength=levels))
