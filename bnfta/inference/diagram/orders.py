"""Orders for a module's variables. A diagram's size depends on the order, and no one rule suits every circuit."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from bnfta.arrays import Ints
from bnfta.graphs import postorder
from bnfta.inference.diagram.circuit import Circuit
from bnfta.inference.diagram.modules import Module

_FORCE_ROUNDS = 30
# Sets of variables are kept as bits, which takes memory in proportion to variables times gates.
_MOST_VARIABLES_IN_SETS = 20_000


class Orders:
    """The rules for one module."""

    def __init__(self, circuit: Circuit, module: Module) -> None:
        self._module = module
        self._children = {gate: circuit.children(gate) for gate in module.gates}
        self._uses = Counter(child for children in self._children.values() for child in children)
        self._size = dict.fromkeys(module.variables, 1.0)
        for gate, children in self._children.items():
            self._size[gate] = sum(map(self._size.__getitem__, children))

    def first(self) -> list[int]:
        """Depth first, into the largest input first. It is cheap to find, and for most modules it will do."""
        return self._depth_first(lambda node: (-self._size[node], -self._uses[node]))

    def promising(self) -> list[list[int]]:
        """Distinct orders, `first` among them, by their estimated cost."""
        first = self.first()
        pulled = self._pulled_together(first)
        smallest_first = self._depth_first(lambda node: (self._size[node], -self._uses[node]))
        # Coins are numbered parents first, which is the order that probability tables need.
        orders = [first, pulled, smallest_first, pulled[::-1], sorted(first)]
        if len(first) <= _MOST_VARIABLES_IN_SETS:
            orders.append(self._most_finished_first())
        return sorted(map(list, dict.fromkeys(map(tuple, orders))), key=self._estimated_cost)

    def _depth_first(self, key: Callable[[int], tuple[float, float]]) -> list[int]:
        children = self._children
        visited = postorder(sorted(self._module.tops, key=key), lambda node: sorted(children.get(node, ()), key=key))
        return [node for node in visited if node not in children]

    def _most_finished_first(self) -> list[int]:
        """Depth first, into the input that has the smallest share of its variables still to place."""
        support = {variable: 1 << bit for bit, variable in enumerate(self._module.variables)}
        for gate, children in self._children.items():
            support[gate] = 0
            for child in children:
                support[gate] |= support[child]
        size = {node: bits.bit_count() for node, bits in support.items()}
        order, unplaced, path = [], (1 << len(self._module.variables)) - 1, [self._module.tops]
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
        place = {variable: float(level) for level, variable in enumerate(start)}
        for gate, children in self._children.items():
            place[gate] = sum(map(place.__getitem__, children)) / max(len(children), 1)
        number = {node: at for at, node in enumerate(place)}
        members = np.array([number[node] for gate, children in self._children.items() for node in (gate, *children)])
        sizes = np.array([len(children) + 1 for children in self._children.values()])
        gates = np.repeat(np.arange(len(sizes)), sizes)
        degrees = np.maximum(np.bincount(members, minlength=len(place)), 1)
        positions = np.array(list(place.values()))
        for _ in range(_FORCE_ROUNDS):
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


def _overlaps(spans: list[tuple[int, int]], levels: int) -> Ints:
    starts, ends = np.array(spans).T
    return np.cumsum(np.bincount(starts, minlength=levels) - np.bincount(ends, minlength=levels))
