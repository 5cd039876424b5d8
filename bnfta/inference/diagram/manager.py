"""Builds binary decision diagrams with complement edges, by running a program of if-then-else instructions.

An edge is twice a node's number, plus 1 if it is negated. An operand names a register in the same way. Node 0 and
register 0 are the constant false. A node's number is above those of its children.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from bnfta.arrays import Ints
from bnfta.inference.diagram.circuit import FALSE, PARITY, TRUE
from bnfta.kernels import Kernel, charge, inlined, interpreting

# Columns of a node, and of a stack frame after its three operands.
LEVEL, LOW, HIGH, NEXT = range(4)
_NEGATED, _TOP, _LOW_RESULT, _HIGH_F, _HIGH_G, _HIGH_H = range(3, 9)
# Entries of the state that a paused run resumes from.
_COUNT, _DONE, _DEPTH, _F, _G, _H = range(6)

_BOTTOM = 2**31 - 1
_FIRST_CAPACITY = 1 << 8
_LARGEST_CACHE = 1 << 22
_FIRST_COLLECTION = 1 << 19
_STEPS_BETWEEN_INTERRUPTS = 1 << 20
_INTERPRETED_BURST = 4096
_INTERPRETED_STEP_COST = 5
MOST_NODES = 1 << 29


class Manager:
    """Instructions are queued by `gate` and `either`, and carried out by `run`, which can be paused and resumed.

    Garbage collection keeps the operands in `pinned` and those that a queued instruction needs.
    """

    def __init__(self, variables: int) -> None:
        self.pinned: list[int] = []
        self.steps = 0
        self.nodes = np.zeros((_FIRST_CAPACITY, 4), np.int32)
        self.nodes[0, LEVEL] = _BOTTOM
        self._buckets = np.zeros(_FIRST_CAPACITY, np.int32)
        self._cache = np.zeros((_FIRST_CAPACITY, 4), np.int32)
        self._stack = np.zeros((variables + 1, 9), np.int32)
        self._state = np.array([1, 1, 0, -1, 0, 0], np.int64)
        self._program = np.zeros((1, 3), np.int32)
        self._registers = np.zeros(1, np.int32)
        self._queued: list[tuple[int, int, int]] = []
        self._length = 1

    @property
    def size(self) -> int:
        return int(self._state[_COUNT])

    @property
    def bytes(self) -> int:
        return self.nodes.nbytes + self._buckets.nbytes + self._cache.nbytes

    @property
    def progress(self) -> tuple[int, int]:
        """Instructions done, and instructions in all."""
        return int(self._state[_DONE]), self._length

    @property
    def waiting(self) -> int:
        return len(self._queued)

    def edges(self, operands: Sequence[int]) -> Ints:
        wanted = np.array(operands, np.int32)
        return np.asarray(self._registers[wanted >> 1] ^ (wanted & 1))

    def variable(self, level: int) -> int:
        return self.either(-1, level, 0)

    def either(self, condition: int, then: int, otherwise: int) -> int:
        self._queued.append((condition, then, otherwise))
        self._length += 1
        return 2 * self._length - 2

    def gate(self, least: int, operands: Sequence[int]) -> int:
        """A circuit's gate. It is cheapest when each operand starts higher in the order than the one before."""
        if not operands:
            return int(least == 0)
        result = operands[0]
        if least == len(operands):
            for operand in operands[1:]:
                result = self.either(operand, result, FALSE)
        elif least == PARITY:
            for operand in operands[1:]:
                result = self.either(operand, result ^ 1, result)
        else:
            at_least = [TRUE] + [FALSE] * least
            for seen, operand in enumerate(operands, 1):
                for count in range(min(seen, least), max(0, least - len(operands) + seen - 1), -1):
                    at_least[count] = self.either(operand, at_least[count - 1], at_least[count])
            result = at_least[least]
        return result

    def run(self, steps: int) -> bool:
        """Work for up to `steps` steps. Returns whether the program is finished."""
        self._load()
        while steps > 0 and self._state[_DONE] < self._length:
            if self.size + int(self._state[_DEPTH]) + 2 >= len(self.nodes):
                self._make_room()
            allowed = min(steps, _INTERPRETED_BURST if interpreting() else _STEPS_BETWEEN_INTERRUPTS)
            tables = self.nodes, self._buckets, self._cache, self._stack
            used = allowed - _run.sized(0)(*tables, self._program, self._registers, self._length, self._state, allowed)
            charge(used * _INTERPRETED_STEP_COST)
            self.steps += used
            steps -= used
        return bool(self._state[_DONE] == self._length)

    def adopt(self, level: Ints, low: Ints, high: Ints, root: int) -> int:
        """The operand for a diagram made elsewhere: terminals 0 and 1 first, and children before their parents."""
        operand = self.either(FALSE, FALSE, FALSE)
        self.run(1)
        while self.size + len(level) + 2 >= len(self.nodes):
            self._resize(2 * len(self.nodes))
        edges = np.arange(len(level), dtype=np.int32)
        self._state[_COUNT] = _adopt.sized(5 * len(level))(
            self.nodes, self._buckets, self.size, level, low, high, edges
        )
        self._registers[operand >> 1] = edges[root]
        return operand

    def shrink(self) -> None:
        """Give back all memory but that of the pinned diagrams."""
        if len(self.nodes) > _FIRST_COLLECTION:
            self._collect()
            self._resize(1 << (self.size + 2).bit_length())

    def _load(self) -> None:
        if self._length > len(self._program):
            extra = max(self._length - len(self._program), len(self._program))
            self._program = np.concatenate([self._program, np.zeros((extra, 3), np.int32)])
            self._registers = np.concatenate([self._registers, np.zeros(extra, np.int32)])
        if self._queued:
            self._program[self._length - len(self._queued) : self._length] = self._queued
            self._queued.clear()

    def _make_room(self) -> None:
        if len(self.nodes) >= _FIRST_COLLECTION:
            self._collect()
            if 2 * self.size < len(self.nodes):
                return
        self._resize(len(self.nodes) * (4 if len(self.nodes) < _FIRST_COLLECTION // 2 else 2))

    def _collect(self) -> None:
        done, depth = int(self._state[_DONE]), int(self._state[_DEPTH])
        waiting = self._program[done : self._length]
        live = np.zeros(len(self._registers), bool)
        live[waiting[waiting[:, 0] >= 0] >> 1] = True
        live[np.array(self.pinned, np.int32) >> 1] = True
        self._registers[~live] = FALSE
        frames, pending = self._stack[:depth], self._state[_F:]
        columns = [0, 1, 2, _LOW_RESULT, _HIGH_F, _HIGH_G, _HIGH_H]
        roots = np.concatenate([self._registers, frames[:, columns].ravel(), pending]).astype(np.int32)
        renumbered = np.zeros(self.size, np.int32)
        self._state[_COUNT] = _compact.sized(self.size)(self.nodes, renumbered, roots)
        self._cache.fill(FALSE)
        self._registers[:] = roots[: len(self._registers)]
        frames[:, columns] = roots[len(self._registers) : -3].reshape(depth, len(columns))
        pending[:] = roots[-3:]
        self._index()

    def _resize(self, capacity: int) -> None:
        nodes = np.empty((capacity, 4), np.int32)
        nodes[: self.size] = self.nodes[: self.size]
        self.nodes = nodes
        # An entry's place is the low bits of its hash, so it is found again in one of the copies.
        entries = min(capacity // 2, _LARGEST_CACHE)
        self._cache = np.resize(self._cache, (entries, 4))
        self._index()

    def _index(self) -> None:
        self._buckets = np.zeros(len(self.nodes), np.int32)
        _link.sized(self.size)(self.nodes, self._buckets, self.size)


def operands_in_order(wires: Iterable[int], highest: dict[int, int]) -> list[int]:
    """A gate's inputs as `Manager.gate` likes them, given the first level that each node depends on."""
    return sorted(wires, key=lambda wire: -highest[wire >> 1])


@inlined
def _hash(a: int, b: int, c: int) -> int:
    mixed = a * 741457 + b * 805306457 + c * 402653189
    return mixed ^ (mixed >> 23)


# Large tables are slow for want of locality. Nodes that are used together were made together and have close numbers,
# so both hashes send close numbers to close places.


@inlined
def _bucket(buckets: Ints, level: int, low: int, high: int) -> int:
    return (level + ((low + high) >> 1) + (_hash(level, low, high) & 255)) & (len(buckets) - 1)


@inlined
def _slot(cache: Ints, f: int, g: int, h: int) -> int:
    return (_hash(f >> 5, g >> 5, h >> 5) + (_hash(f, g, h) & 63)) & (len(cache) - 1)


@inlined
def _node(nodes: Ints, buckets: Ints, count: int, level: int, low: int, high: int) -> int:
    """The edge to the node with these children. A new node gets the number `count`."""
    negated = low & 1
    low, high = low ^ negated, high ^ negated
    bucket = _bucket(buckets, level, low, high)
    node = buckets[bucket]
    while node and (nodes[node, LOW] != low or nodes[node, HIGH] != high or nodes[node, LEVEL] != level):
        node = nodes[node, NEXT]
    if not node:
        node = count
        nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH] = level, low, high
        nodes[node, NEXT] = buckets[bucket]
        buckets[bucket] = node
    return int(2 * node + negated)


@inlined
def _standard(f: int, g: int, h: int) -> tuple[int, int, int, int]:
    """The one form of "if f then g else h" that the cache knows, and whether its result is to be negated.

    A result that needs no work comes back as g, with f true.
    """
    if g >> 1 == f >> 1 and f > TRUE:
        g = int(g == f)
    if h >> 1 == f >> 1 and f > TRUE:
        h = int(h != f)
    negated = 0
    if f == FALSE or g == h:
        f, g = TRUE, h
    elif f == TRUE:
        pass
    elif g <= TRUE and h <= TRUE:
        f, g = TRUE, f ^ h
    elif g <= TRUE or h <= TRUE:
        if g <= TRUE:
            f, g, h = f ^ 1, h, g
        negated = h
        g ^= negated
        f, g, h = min(f, g), max(f, g), FALSE
    else:
        if f & 1:
            f, g, h = f ^ 1, h, g
        negated = g & 1
        g, h = g ^ negated, h ^ negated
    return f, g, h, negated


@inlined
def _cofactors(nodes: Ints, edge: int, level: int) -> tuple[int, int]:
    low = high = edge
    if nodes[edge >> 1, LEVEL] == level:
        low, high = nodes[edge >> 1, LOW] ^ (edge & 1), nodes[edge >> 1, HIGH] ^ (edge & 1)
    return low, high


@Kernel
def _run(
    nodes: Ints,
    buckets: Ints,
    cache: Ints,
    stack: Ints,
    program: Ints,
    registers: Ints,
    length: int,
    state: Ints,
    steps: int,
) -> int:
    """Run until the program ends, the nodes run out, or the steps do. Returns the steps left."""
    count, done, depth, f, g, h = state[_COUNT], state[_DONE], state[_DEPTH], state[_F], state[_G], state[_H]
    while done < length and steps > 0 and count + depth + 2 < len(nodes):
        if f < 0:
            f, g, h = program[done, 0], program[done, 1], program[done, 2]
            if f < 0:
                f, g = TRUE, _node(nodes, buckets, count, g, FALSE, TRUE)
                count = max(count, (g >> 1) + 1)
            else:
                f, g, h = registers[f >> 1] ^ (f & 1), registers[g >> 1] ^ (g & 1), registers[h >> 1] ^ (h & 1)
        f, g, h, negated = _standard(f, g, h)
        result = g
        if f != TRUE:
            slot = _slot(cache, f, g, h)
            if cache[slot, 0] != f or cache[slot, 1] != g or cache[slot, 2] != h:
                steps -= 1
                top = min(nodes[f >> 1, LEVEL], nodes[g >> 1, LEVEL], nodes[h >> 1, LEVEL])
                stack[depth, 0], stack[depth, 1], stack[depth, 2] = f, g, h
                stack[depth, _NEGATED], stack[depth, _TOP], stack[depth, _LOW_RESULT] = negated, top, -1
                f, stack[depth, _HIGH_F] = _cofactors(nodes, f, top)
                g, stack[depth, _HIGH_G] = _cofactors(nodes, g, top)
                h, stack[depth, _HIGH_H] = _cofactors(nodes, h, top)
                depth += 1
                continue
            result = cache[slot, 3] ^ negated
        while depth and stack[depth - 1, _LOW_RESULT] >= 0:
            depth -= 1
            if result != stack[depth, _LOW_RESULT]:
                result = _node(nodes, buckets, count, stack[depth, _TOP], stack[depth, _LOW_RESULT], result)
                count = max(count, (result >> 1) + 1)
            f, g, h = stack[depth, 0], stack[depth, 1], stack[depth, 2]
            slot = _slot(cache, f, g, h)
            cache[slot, 0], cache[slot, 1], cache[slot, 2], cache[slot, 3] = f, g, h, result
            result ^= stack[depth, _NEGATED]
        if depth:
            stack[depth - 1, _LOW_RESULT] = result
            f, g, h = stack[depth - 1, _HIGH_F], stack[depth - 1, _HIGH_G], stack[depth - 1, _HIGH_H]
        else:
            registers[done] = result
            done += 1
            f, g, h = -1, FALSE, FALSE
    state[_COUNT], state[_DONE], state[_DEPTH], state[_F], state[_G], state[_H] = count, done, depth, f, g, h
    return steps


@Kernel
def _adopt(nodes: Ints, buckets: Ints, count: int, level: Ints, low: Ints, high: Ints, edges: Ints) -> int:
    for node in range(2, len(level)):
        edges[node] = edges[low[node]]
        if edges[node] != edges[high[node]]:
            edges[node] = _node(nodes, buckets, count, level[node], edges[low[node]], edges[high[node]])
            count = max(count, (edges[node] >> 1) + 1)
    return count


@Kernel
def _link(nodes: Ints, buckets: Ints, count: int) -> None:
    for node in range(1, count):
        bucket = _bucket(buckets, nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH])
        nodes[node, NEXT] = buckets[bucket]
        buckets[bucket] = node


@inlined
def _moved(renumbered: Ints, edge: int) -> int:
    return int(2 * renumbered[edge >> 1] + (edge & 1))


@Kernel
def _compact(nodes: Ints, renumbered: Ints, roots: Ints) -> int:
    """Keep what `roots` reach, in the same order, and update `roots`. Returns the new count."""
    for at in range(len(roots)):
        renumbered[max(roots[at], 0) >> 1] = 1
    for node in range(len(renumbered) - 1, 0, -1):
        if renumbered[node]:
            renumbered[nodes[node, LOW] >> 1] = renumbered[nodes[node, HIGH] >> 1] = 1
    renumbered[0] = 0
    count = 1
    for node in range(1, len(renumbered)):
        if renumbered[node]:
            renumbered[node] = count
            nodes[count, LEVEL] = nodes[node, LEVEL]
            nodes[count, LOW], nodes[count, HIGH] = (
                _moved(renumbered, nodes[node, LOW]),
                _moved(renumbered, nodes[node, HIGH]),
            )
            count += 1
    for at in range(len(roots)):
        if roots[at] > TRUE:
            roots[at] = _moved(renumbered, roots[at])
    return count
