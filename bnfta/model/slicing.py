"""Which elements have to be followed from one time slice to the next, and which of them together."""

from collections.abc import Collection, Iterable, Iterator

from bnfta.errors import InputError
from bnfta.graphs import connected, postorder
from bnfta.model.elements import DYNAMIC_GATES, Event, Part, describe, is_redrawn
from bnfta.model.model import Model


def require_unordered(model: Model) -> None:
    """Refuse a redrawn node below anything that remembers the order of failures."""
    structure = model.structure
    for part, members in _with_memory(model):
        for name in (name for name in postorder(members, structure.below) if is_redrawn(structure.elements[name])):
            raise InputError(
                f"{describe(part)} depends on node '{name}', which is redrawn in each slice, and the order of failures "
                "that come and go has no agreed meaning; write the node as a chain, or join the two by a static gate",
                part.place,
            )


def require_orderless(model: Model, renewed: Collection[str]) -> None:
    """Refuse these events, which are repaired or tested, below anything that depends on the order of failures."""
    if not renewed:
        return
    structure = model.structure
    gates = [(gate, gate.inputs) for gate in model.gates if gate.kind in ("pand", "por", "seq")]
    for part, inputs in [*gates, *((mutex, mutex.members) for mutex in model.mutexes)]:
        for name in postorder([structure.ref(text).name for text in inputs], structure.below):
            if name in renewed and isinstance(event := structure.elements[name], Event):
                fault, key = ("proof-tested", "test_interval") if event.test_interval else ("repaired", "repair_rate")
                other = "join the inputs by a static gate" if event.test_interval else "write it as a chain"
                raise InputError(
                    f"{describe(event)} is {fault}, and stands below {describe(part)}, where the order of repeated "
                    f"failures has no agreed meaning; remove its {key}, or {other}",
                    event.place,
                )


def sliced_parts(model: Model) -> dict[str, str]:
    """For the redrawn nodes and all that they are tied to, a node that names their independent part."""
    structure, redrawn = model.structure, [node.name for node in model.nodes if is_redrawn(node)]
    if not redrawn:
        return {}
    require_unordered(model)
    brings: dict[str, list[str]] = {}
    for _, members in _with_memory(model):
        for name in postorder(members, structure.below):
            brings.setdefault(name, []).extend(members)
    for node, groups in structure.state_links.items():  # Its links share their draws.
        for link in (link for group in groups for link in group.links):
            brings.setdefault(link.name or "", []).append(node)

    def needs(name: str) -> list[str]:
        return [*structure.below_or_before(name), *brings.get(name, ())]

    numbers = connected([name, *needs(name)] for name in postorder(redrawn, needs))
    firsts = {numbers[name]: name for name in reversed(redrawn)}
    return {name: firsts[number] for name, number in numbers.items()}


def reach(model: Model, names: Iterable[str]) -> list[str]:
    """These elements and what they are computed from, in any slice."""
    return postorder(names, model.structure.below_or_before)


def _with_memory(model: Model) -> Iterator[tuple[Part, list[str]]]:
    ref = model.structure.ref
    for gate in model.gates:
        if gate.kind in DYNAMIC_GATES:
            yield gate, [gate.name]
    for dependency in model.dependencies:
        yield dependency, [ref(text).name for text in (dependency.trigger, *dependency.dependents)]
    for mutex in model.mutexes:
        yield mutex, [ref(text).name for text in mutex.members]
