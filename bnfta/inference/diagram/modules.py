"""Simplify a circuit and cut it into modules: parts that share no coin with the rest."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from bnfta.graphs import independent_vertices, postorder
from bnfta.inference.diagram.circuit import COIN, Circuit


@dataclass(frozen=True)
class Module:
    """`gates`, each after its inputs, are functions of `variables`: coins, and the nodes of inner modules.

    `tops` are the nodes from which all the others are reached. The outermost module has no `node` of its own.
    """

    node: int | None
    tops: Sequence[int]
    gates: Sequence[int]
    variables: Sequence[int]


def modularise(circuit: Circuit, target: int, kept: Collection[int]) -> list[Module]:
    """The modules under the wires `target` and `kept`, each before those inside it. Other gates may be rewritten."""
    pinned = dict.fromkeys(wire >> 1 for wire in (target, *kept) if wire > 1)
    order = postorder(pinned, circuit.children)
    uses = Counter(wire >> 1 for node in order for wire in circuit.inputs[node])
    # The target's value must be known in the outermost module, even where a kept gate uses it.
    tops = [node for node in pinned if node not in uses or node == target >> 1]
    _coalesce(circuit, order, {node for node, count in uses.items() if count == 1 and node not in pinned})
    order, independent = independent_vertices(tops, circuit.children)
    independent.update(_group_variables(circuit, order, independent - set(tops)))
    modules = [_gathered(circuit, None, tops, independent)]
    for module in modules:
        inner = (node for node in module.variables if circuit.least[node] != COIN)
        modules.extend(_gathered(circuit, node, [node], independent) for node in inner)
    return modules


def _gathered(circuit: Circuit, root: int | None, tops: list[int], independent: set[int]) -> Module:
    nodes = postorder(tops, lambda node: () if node in independent and node != root else circuit.children(node))
    gates = [node for node in nodes if node not in independent or node == root]
    return Module(root, tops, gates, [node for node in nodes if node in independent and node != root])


def _coalesce(circuit: Circuit, order: list[int], used_once: set[int]) -> None:
    """Merge into each AND the ANDs that it alone uses."""
    merged: set[int] = set()
    for node in reversed(order):
        if node in merged or not circuit.is_and(node):
            continue
        inputs: dict[int, None] = {}
        pending = list(circuit.inputs[node][::-1])
        while pending:
            wire = pending.pop()
            if not wire & 1 and wire >> 1 in used_once and circuit.is_and(wire >> 1):
                merged.add(wire >> 1)
                pending.extend(circuit.inputs[wire >> 1][::-1])
            else:
                inputs[wire] = None
        circuit.least[node], circuit.inputs[node] = len(inputs), tuple(inputs)


def _group_variables(circuit: Circuit, order: list[int], candidates: set[int]) -> list[int]:
    """Make one new module of each set of variables that only ever stand together, in the same ANDs."""
    users: dict[int, list[int]] = {}
    for node in order:
        for wire in circuit.inputs[node]:
            if wire >> 1 in candidates:
                users.setdefault(wire, []).append(node)
    groups: dict[tuple[int, ...], list[int]] = {}
    for wire, gates in users.items():
        if wire ^ 1 not in users:
            groups.setdefault(tuple(gates), []).append(wire)
    replacement: dict[int, int] = {}
    changed: set[int] = set()
    for parents, wires in groups.items():
        whole_gate = len(parents) == 1 and len(wires) == len(circuit.inputs[parents[0]])
        if len(wires) > 1 and not whole_gate and all(map(circuit.is_and, parents)):
            replacement.update(dict.fromkeys(wires, circuit.new(len(wires), tuple(wires))))
            changed.update(parents)
    for node in changed:
        inputs = tuple(dict.fromkeys(replacement.get(wire, wire) for wire in circuit.inputs[node]))
        circuit.least[node], circuit.inputs[node] = len(inputs), inputs
    return [wire >> 1 for wire in set(replacement.values())]
