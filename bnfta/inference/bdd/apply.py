"""The loops behind `Manager`: if-then-else on an explicit stack, the table of unique nodes, and compaction."""

from bnfta.arrays import Ints
from bnfta.kernels import Kernel, from_zero, inlined
from bnfta.logic.graph import FALSE, TRUE

# Columns of a node, and of a stack frame after its three operands.
LEVEL, LOW, HIGH, NEXT = range(4)
_NEGATED, _TOP, LOW_RESULT, HIGH_F, HIGH_G, HIGH_H = range(3, 9)
# Entries of the state that a paused run resumes from. The three operands of the pending step come last.
COUNT, DONE, DEPTH, PENDING = range(4)


@inlined
def hashed(a: int, b: int, c: int) -> int:
    mixed = a * 741457 + b * 805306457 + c * 402653189
    return mixed ^ (mixed >> 23)


# Large tables are slow for want of locality. Nodes that are used together were made together and have close numbers,
# so both hashes send close numbers to close places.


@inlined
def _bucket(buckets: Ints, level: int, low: int, high: int) -> int:
    return (level + ((low + high) >> 1) + (hashed(level, low, high) & 255)) & (len(buckets) - 1)


@inlined
def _slot(cache: Ints, f: int, g: int, h: int) -> int:
    return (hashed(f >> 5, g >> 5, h >> 5) + (hashed(f, g, h) & 63)) & (len(cache) - 1)


@inlined
def unique_node(nodes: Ints, buckets: Ints, count: int, level: int, low: int, high: int) -> int:
    """The node with these children. A new one gets the number `count`."""
    bucket = _bucket(buckets, level, low, high)
    node = buckets[bucket]
    while node and (nodes[node, LOW] != low or nodes[node, HIGH] != high or nodes[node, LEVEL] != level):
        node = nodes[node, NEXT]
    if not node:
        node = count
        nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH] = level, low, high
        nodes[node, NEXT] = buckets[bucket]
        buckets[bucket] = node
    return int(node)


@inlined
def _node(nodes: Ints, buckets: Ints, count: int, level: int, low: int, high: int) -> int:
    """The edge to such a node, whose own low edge is never negated."""
    negated = low & 1
    return 2 * unique_node(nodes, buckets, count, level, low ^ negated, high ^ negated) + negated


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
@from_zero
def execute(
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
    count, done, depth = state[COUNT], state[DONE], state[DEPTH]
    f, g, h = state[PENDING], state[PENDING + 1], state[PENDING + 2]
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
                stack[depth, _NEGATED], stack[depth, _TOP], stack[depth, LOW_RESULT] = negated, top, -1
                f, stack[depth, HIGH_F] = _cofactors(nodes, f, top)
                g, stack[depth, HIGH_G] = _cofactors(nodes, g, top)
                h, stack[depth, HIGH_H] = _cofactors(nodes, h, top)
                depth += 1
                continue
            result = cache[slot, 3] ^ negated
        while depth and stack[depth - 1, LOW_RESULT] >= 0:
            depth -= 1
            if result != stack[depth, LOW_RESULT]:
                result = _node(nodes, buckets, count, stack[depth, _TOP], stack[depth, LOW_RESULT], result)
                count = max(count, (result >> 1) + 1)
            f, g, h = stack[depth, 0], stack[depth, 1], stack[depth, 2]
            slot = _slot(cache, f, g, h)
            cache[slot, 0], cache[slot, 1], cache[slot, 2], cache[slot, 3] = f, g, h, result
            result ^= stack[depth, _NEGATED]
        if depth:
            stack[depth - 1, LOW_RESULT] = result
            f, g, h = stack[depth - 1, HIGH_F], stack[depth - 1, HIGH_G], stack[depth - 1, HIGH_H]
        else:
            registers[done] = result
            done += 1
            f, g, h = -1, FALSE, FALSE
    state[COUNT], state[DONE], state[DEPTH] = count, done, depth
    state[PENDING], state[PENDING + 1], state[PENDING + 2] = f, g, h
    return steps


@Kernel
def insert(nodes: Ints, buckets: Ints, count: int, level: Ints, low: Ints, high: Ints, edges: Ints) -> int:
    for node in range(2, len(level)):
        edges[node] = edges[low[node]]
        if edges[node] != edges[high[node]]:
            edges[node] = _node(nodes, buckets, count, level[node], edges[low[node]], edges[high[node]])
            count = max(count, (edges[node] >> 1) + 1)
    return count


@Kernel
@from_zero
def link(nodes: Ints, buckets: Ints, count: int) -> None:
    for node in range(1, count):
        bucket = _bucket(buckets, nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH])
        nodes[node, NEXT] = buckets[bucket]
        buckets[bucket] = node


@inlined
def _moved(renumbered: Ints, edge: int) -> int:
    return int(2 * renumbered[edge >> 1] + (edge & 1))


@Kernel
def compact(nodes: Ints, renumbered: Ints, roots: Ints) -> int:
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
            nodes[count, LOW] = _moved(renumbered, nodes[node, LOW])
            nodes[count, HIGH] = _moved(renumbered, nodes[node, HIGH])
            count += 1
    for at in range(len(roots)):
        if roots[at] > TRUE:
            roots[at] = _moved(renumbered, roots[at])
    return count
