"""A Boolean circuit over independent coins: the solver's own view of a network.

A wire is twice a node's number, plus 1 if it is negated. Node 0 is the constant false.
"""

from collections.abc import Iterable

FALSE, TRUE = 0, 1

# In place of a threshold, marks the nodes that are not "at least so many of the inputs".
COIN, PARITY = -1, -2


class Circuit:
    """Equal gates are one node, and constants are folded away. An OR is a negated AND."""

    def __init__(self) -> None:
        self.least: list[int] = [1]
        self.inputs: list[tuple[int, ...]] = [()]
        self._known: dict[tuple[int, tuple[int, ...]], int] = {}

    def is_and(self, node: int) -> bool:
        return self.least[node] == len(self.inputs[node])

    def children(self, node: int) -> list[int]:
        return [wire >> 1 for wire in self.inputs[node]]

    def new(self, least: int, inputs: tuple[int, ...] = ()) -> int:
        """A node that is never shared or folded."""
        self.least.append(least)
        self.inputs.append(inputs)
        return 2 * len(self.least) - 2

    def buffer(self, wire: int) -> int:
        """A copy of `wire` with a node of its own, which can be forced without touching the original."""
        return self.new(1, (wire,)) if wire > TRUE else self.new(1 - wire)

    def all_of(self, wires: Iterable[int]) -> int:
        distinct = dict.fromkeys(wires)
        distinct.pop(TRUE, None)
        if FALSE in distinct:
            return FALSE
        if len(distinct) < 2:
            return next(iter(distinct), TRUE)
        return self._shared(len(distinct), tuple(distinct))

    def any_of(self, wires: Iterable[int]) -> int:
        return self.all_of([wire ^ 1 for wire in wires]) ^ 1

    def at_least(self, least: int, wires: list[int]) -> int:
        if min(wires, default=FALSE) <= TRUE:
            least -= wires.count(TRUE)
            wires = [wire for wire in wires if wire > TRUE]
        if not 0 < least <= len(wires):
            return int(least <= 0)
        if least == len(wires):
            return self.all_of(wires)
        return self.any_of(wires) if least == 1 else self._shared(least, tuple(wires))

    def parity(self, wires: list[int]) -> int:
        flipped = sum(wire & 1 for wire in wires) & 1
        varying = [wire & ~1 for wire in wires if wire > TRUE]
        return flipped ^ (self._shared(PARITY, tuple(varying)) if len(varying) > 1 else sum(varying))

    def either(self, condition: int, then: int, otherwise: int) -> int:
        if then == otherwise:
            return then
        if TRUE in (then, otherwise):
            return self.any_of((condition, otherwise) if then == TRUE else (condition ^ 1, then))
        return self.any_of((self.all_of((condition, then)), self.all_of((condition ^ 1, otherwise))))

    def _shared(self, least: int, inputs: tuple[int, ...]) -> int:
        key = (least, tuple(sorted(inputs)))
        wire = self._known.get(key)
        if wire is None:
            wire = self._known[key] = self.new(least, inputs)
        return wire
