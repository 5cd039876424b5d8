"""What a history has to follow, and in which order."""

from collections.abc import Iterable
from typing import NamedTuple

from bnfta.graphs import postorder, strong_components
from bnfta.model.elements import Gate, Ref
from bnfta.model.model import Model
from bnfta.model.slicing import require_orderless


class Reach(NamedTuple):
    """`groups` are single elements and loops, lowest first. `covers` are the spare inputs above each element."""

    groups: list[list[str]]
    covers: dict[str, list[Ref]]
    restricted: set[str]


def scope(model: Model, asked: Iterable[str]) -> Reach:
    """The elements asked for, whatever can act on others from the side, and all that is below them."""
    structure = model.structure
    members = [structure.ref(member).name for mutex in model.mutexes for member in mutex.members]
    coupled = [structure.ref(name).name for d in model.dependencies for name in (d.trigger, *d.dependents)]
    spares, sequences = ([gate.name for gate in model.gates if gate.kind == kind] for kind in ("spare", "seq"))
    groups = strong_components([*asked, *members, *coupled, *spares, *sequences], structure.below)
    heights: dict[str, int] = {}
    for group in groups:
        below = (heights.get(other, -1) for name in group for other in structure.below(name))
        heights |= dict.fromkeys(group, 1 + max(below, default=-1))
    places = {name: place for place, name in enumerate(structure.elements)}
    groups.sort(key=lambda group: (heights[group[0]], places[group[0]]))
    events = (event for event in model.events if event.name in heights)
    require_orderless(
        model, {event.name for event in events if event.test_interval or event.repair_rate not in (None, 0)}
    )
    return Reach(groups, _covers(model, spares), set(postorder([*sequences, *members], structure.below)))


def _covers(model: Model, spares: list[str]) -> dict[str, list[Ref]]:
    structure = model.structure

    def covered(name: str) -> list[str]:
        element = structure.elements[name]
        return [] if isinstance(element, Gate) and element.kind == "spare" else structure.below(name)

    covers: dict[str, list[Ref]] = {}
    for ref in dict.fromkeys(ref for gate in spares for ref in structure.inputs[gate]):
        for name in postorder([ref.name], covered):
            covers.setdefault(name, []).append(ref)
    return covers
