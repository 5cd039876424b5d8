"""Orders for a module's variables. A diagram's size depends on the order, and no one rule suits every circuit."""

from collections import Counter
from collections.abc import Callable, Iterator

from bnfta.graphs import postorder
from bnfta.inference.diagram.circuit import Circuit
from bnfta.inference.diagram.modules import Module


def candidate_orders(circuit: Circuit, module: Module) -> Iterator[list[int]]:
    """Distinct orders, the most promising first."""
    size = dict.fromkeys(module.variables, 1.0)
    for gate in module.gates:
        size[gate] = sum([size[wire >> 1] for wire in circuit.inputs[gate]])
    uses = Counter(wire >> 1 for gate in module.gates for wire in circuit.inputs[gate])
    keys: list[Callable[[int], tuple[float, float]]] = [
        lambda node: (-size[node], -uses[node]),
        lambda node: (size[node], -uses[node]),
        lambda node: (-uses[node], size[node]),
    ]
    seen: list[list[int]] = []
    for key in (*keys, None):
        # Coins are numbered parents first, which is the order that probability tables need.
        order = _depth_first(circuit, module, key) if key else sorted(module.variables)
        if order not in seen:
            seen.append(order)
            yield order


def _depth_first(circuit: Circuit, module: Module, key: Callable[[int], tuple[float, float]]) -> list[int]:
    gates = set(module.gates)
    visited = postorder(
        sorted(module.tops, key=key), lambda node: sorted(circuit.children(node), key=key) if node in gates else ()
    )
    return [node for node in visited if node not in gates]
