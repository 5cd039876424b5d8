"""Causes: whatever can be observed and forced, and has a normal state."""

from typing import NamedTuple

from bnfta.model.elements import Chain, Event, Link, Node, Ref, is_redrawn
from bnfta.model.event_trees import TreeGate
from bnfta.model.structure import Structure


class Cause(NamedTuple):
    """An event, link, gate, node event, node or chain.

    To observe it is to learn one of its `faults`: that it has failed or, if it names no failed state, any one state
    other than the `normal` one. To force it is to hold it in a fault, or in the normal state, whatever its inputs do.
    One that is `basic` holds a probability of its own, and the others are only logic over those. One that is a `root`
    depends on no other element, and is no mere link between two.
    """

    name: str
    states: tuple[str, ...]
    normal: str
    faults: tuple[Ref, ...]
    basic: bool
    root: bool

    @staticmethod
    def of(structure: Structure, name: str) -> "Cause":
        """A chain is normal as it starts. Anything else is so in its first state that is not failed."""
        element, states, failed = structure.elements[name], structure.states(name), structure.failed_states(name)
        start = [element.initial] if isinstance(element, Chain) else []
        normal = next((state for state in (*start, *states) if state not in failed), states[0])
        faults = (Ref(name, failed),) if failed else tuple(Ref(name, (state,)) for state in states if state != normal)
        is_basic = isinstance(element, Event | Link | Node | Chain)
        is_root = is_basic and not isinstance(element, Link) and not structure.inputs[name]
        return Cause(name, states, normal, faults, is_basic, is_root)

    def held(self, is_failed: bool) -> int:
        """The place of the state that forcing holds it in."""
        return self.states.index(self.faults[0].states[0] if is_failed else self.normal)


def causes(structure: Structure) -> list[Cause]:
    """In the model's order. A house event is a setting, and the parts of an event tree are only consequences."""
    elements = ((name, structure.elements[name]) for name in structure.reported())
    own = (name for name, one in elements if not isinstance(one, TreeGate) and getattr(one, "house", None) is None)
    return [Cause.of(structure, name) for name in own]


def has_one_fault(structure: Structure, name: str) -> bool:
    """Whether there is one clear way for it to have failed, and one for it to be normal, as forcing needs."""
    element, states, failed = structure.elements[name], structure.states(name), structure.failed_states(name)
    if isinstance(element, Node):
        return len(failed) == 1 and (len(states) == 2 or is_redrawn(element))
    return len(failed) == 1 < len(states) and not structure.has_frequency(name)
