"""What a drawing shows of a model: its items and what feeds each, before any layout."""

from collections import deque
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from bnfta.graphs import postorder
from bnfta.model.elements import Chain, Dependency, Element, Event, Gate, Link, Node, NodeEvent, is_linked, is_redrawn
from bnfta.model.event_trees import TreeGate
from bnfta.model.model import Model
from bnfta.printing.digits import counted, number
from bnfta.reporting.wording import event_text, value_text

_ORDERED_GATES = ("pand", "por", "seq")
CONSTRAINTS = ("fdep", "pdep", "mutex", "seq")

Key = str | tuple[str, int]
"""An element's name, or for what has none, its kind and a number."""


class Input(NamedTuple):
    """`link` is the name of the link that it comes through. An `affected` input is acted on, and is no cause."""

    key: Key
    note: str = ""
    link: str = ""
    affected: bool = False


@dataclass(frozen=True)
class Figure:
    """`word` goes inside the symbol, and `detail` is the item's own data."""

    symbol: str
    name: str = ""
    label: str = ""
    inputs: Sequence[Input] = ()
    word: str = ""
    detail: str = ""


class Outline(NamedTuple):
    """`cut_short` says that items were collapsed for want of room."""

    items: Mapping[Key, Figure]
    roots: Sequence[Key]
    cut_short: bool = False


def outline_of(model: Model, top: str | None = None, with_sequences: bool = True) -> Outline:
    """The whole model, or what lies under `top` with the dependencies and constraints that act on it."""
    items = figures_of(model)
    if not with_sequences:
        ends = _ends_of_trees(model)
        items = {key: item for key, item in items.items() if key not in ends}

    def below(key: Key) -> list[Key]:
        return [arrow.key for arrow in items[key].inputs]

    candidates = (
        _possible_roots(model, items) if top is None else [model.structure.parse(top, "the top of the drawing").name]
    )
    acting = {} if top is None else _constraints_on(items)
    roots: list[Key] = []
    reached: set[Key] = set()
    for root in candidates:
        if root not in reached:
            roots.append(root)
            new = postorder([root], lambda key: [other for other in below(key) if other not in reached])
            reached.update(new)
            candidates += [constraint for key in new for constraint in acting.get(key, ())]
    return Outline({key: item for key, item in items.items() if key in reached}, roots)


def _possible_roots(model: Model, items: Mapping[Key, Figure]) -> list[Key]:
    """The top event, what nothing uses, and then all the others, since a loop may have no unused member."""
    used = {arrow.key for item in items.values() for arrow in item.inputs}
    first: list[Key] = [] if model.top is None else [model.structure.parse(model.top).name]
    unused = sorted((key for key in items if key not in used), key=lambda key: items[key].symbol in CONSTRAINTS)
    return [*(key for key in first if key in items), *unused, *items]


def _constraints_on(items: Mapping[Key, Figure]) -> dict[Key, list[Key]]:
    acting: dict[Key, list[Key]] = {}
    for key, item in items.items():
        for arrow in item.inputs:
            if arrow.affected or item.symbol == "seq":
                acting.setdefault(arrow.key, []).append(key)
    return acting


def pruned(outline: Outline, depth: int | None, room: float, folded: Container[Key] = ()) -> Outline:
    """Collapse the `folded`, what lies below `depth` levels, and the deepest of all past `room` roots and inputs."""
    roots = outline.roots[: int(min(max(room / 2, 1), len(outline.roots)))]
    cut_short, room = len(roots) < len(outline.roots), room - len(roots)
    levels, queue = dict.fromkeys(roots, 0), deque(roots)
    items: dict[Key, Figure] = {}
    while queue:
        item = outline.items[key := queue.popleft()]
        closed = levels[key] == depth or key in folded
        kept = item.inputs[: 0 if closed else int(min(room, len(item.inputs)))]
        room -= len(kept)
        if hidden := len(item.inputs) - len(kept):
            cut_short |= not closed
            stub = Figure("undeveloped", item.name, item.label, detail=f"{counted(hidden, 'input')} not drawn")
            if kept:
                items[rest := ("rest", len(items))] = replace(stub, name="", label="and more")
            item = replace(item, inputs=[*kept, Input(rest)]) if kept else stub
        items[key] = item
        for arrow in kept:
            if arrow.key not in levels:
                levels[arrow.key] = levels[key] + 1
                queue.append(arrow.key)
    return Outline(items, roots, cut_short)


def _ends_of_trees(model: Model) -> set[str]:
    """The trees, sequences and outcomes that nothing else is made of."""
    structure = model.structure
    own = {name for name, element in structure.elements.items() if isinstance(element, TreeGate)}
    needed = postorder([name for name in structure.elements if name not in own], structure.below)
    return own.difference(needed)


def figures_of(model: Model) -> dict[Key, Figure]:
    structure, reading = model.structure, partial(_reading, model)
    items: dict[Key, Figure] = {}
    # A named link is drawn on its arrow, and gets a box only where something else reads it.
    used = _read_by_name(model)
    for name, element in structure.elements.items():
        if isinstance(element, TreeGate) and element.hidden:
            continue
        if isinstance(element, Gate):
            inputs = [reading(text, _place_note(element, at)) for at, text in enumerate(element.inputs)]
            items[name] = _gate(element, inputs)
        elif isinstance(element, NodeEvent):
            inputs = [_linked(model, link, "", items) for link in structure.links_into[name]]
            items[name] = Figure("effect", name, element.label, inputs)
        elif is_linked(element):
            ends = (
                pair for group in structure.state_links[name] for pair in zip(group.links, group.states, strict=True)
            )
            items[name] = replace(_plain(element), inputs=[_linked(model, link, state, items) for link, state in ends])
        elif not isinstance(element, Link) or name in used:
            items[name] = _plain(element)
    items |= _earlier_slice(model, items)
    for at, dependency in enumerate(model.dependencies):
        inputs = [reading(text, "dependent", affected=True) for text in dependency.dependents]
        items["dependency", at] = _dependency(dependency, [reading(dependency.trigger, "trigger"), *inputs])
    for at, mutex in enumerate(model.mutexes):
        inputs = [reading(text, affected=True) for text in mutex.members]
        items["mutex", at] = Figure("mutex", mutex.name or "", mutex.label or "Only one can fail", inputs)
    return items


def _reading(model: Model, text: str, note: str = "", affected: bool = False) -> Input:
    ref = model.structure.parse(text)
    state = "" if text == ref.name else f"= {' or '.join(ref.states)}"
    return Input(ref.name, f"{note} {state}".strip(), affected=affected)


def _read_by_name(model: Model) -> set[str]:
    gates = (name for name, element in model.structure.elements.items() if isinstance(element, Gate))
    texts = [model.top, *(link.source for link in model.links), *(part.trigger for part in model.dependencies)]
    used = {model.structure.parse(text).name for text in texts if text}
    used.update(name for gate in gates for name in model.structure.below(gate))
    return used.union(*((*node.parents, *node.previous) for node in model.nodes))


def _linked(model: Model, link: Link, state: str, items: dict[Key, Figure]) -> Input:
    """The arrow of a link, which may lead to a `state` of a node. A leak's box is added to `items`."""
    if link.source is None:
        items[key := link.name or ("leak", len(items))] = _plain(link)
        return Input(key, state and f"→ {state}")
    arrow = _reading(model, link.source, _link_note(link))._replace(link=link.name or "")
    moves = f"{_reading(model, link.source).note.removeprefix('= ')} → {state}, {_link_note(link)}".strip(", ")
    return arrow._replace(note=moves) if state else arrow


def _earlier_slice(model: Model, items: Mapping[Key, Figure]) -> dict[Key, Figure]:
    """What nodes read of the slice before, and those nodes with arrows from it."""
    keys: dict[str, Key] = {}
    added: dict[Key, Figure] = {}
    lag = f"t − {number(model.step)} {model.time_unit}".strip() if model.step else ""
    for node in filter(is_redrawn, model.nodes):
        for name in node.previous:
            key = keys.setdefault(name, ("earlier", len(keys)))
            states = " | ".join(model.structure.states(name))
            added[key] = Figure("node", f"{name} ({lag})", "one slice before", detail=states)
        own = items[node.name]
        inputs = [*own.inputs, *(Input(keys[name]) for name in node.previous)]
        added[node.name] = replace(own, inputs=inputs, detail=f"{own.detail} (each slice)")
    return added


def _place_note(gate: Gate, at: int) -> str:
    if gate.kind == "spare":
        return f"spare {at}" if at else "primary"
    if gate.kind == "inhibit":
        return "condition" if at else ""
    return f"#{at + 1}" if gate.kind in _ORDERED_GATES else ""


def _link_note(link: Link) -> str:
    strength = "" if link.probability == 1 and not link.name else value_text(link.probability)
    return f"{link.name}: {strength}" if link.name else strength


def _gate(gate: Gate, inputs: Sequence[Input]) -> Figure:
    word = f"{gate.k}/{len(inputs)}" if gate.kind == "atleast" else ""
    detail = "no ties" if gate.exclusive else "" if gate.orness is None else f"orness {number(gate.orness)}"
    if gate.hidden:
        return Figure(gate.kind, "", gate.label or f"({gate.kind})", inputs, word, detail)
    return Figure(gate.kind, gate.name, gate.label, inputs, word, detail)


def _dependency(dependency: Dependency, inputs: Sequence[Input]) -> Figure:
    name, label = dependency.name or "", dependency.label or ("" if dependency.name else "Dependency")
    if dependency.probability == 1:
        return Figure("fdep", name, label, inputs)
    return Figure("pdep", name, label, inputs, detail=f"p = {value_text(dependency.probability)}")


def _plain(element: Element) -> Figure:
    name, label = element.name or "", element.label
    if isinstance(element, Link):
        label = label or ("link" if element.source else "other causes")
        return Figure("basic", name, label, detail=f"p = {value_text(element.probability)}")
    if isinstance(element, Event):
        return Figure("basic" if element.house is None else "house", name, label, detail=event_text(element))
    assert isinstance(element, Node | Chain)
    if isinstance(element, Chain):
        return Figure("chain", name, label, detail=" | ".join(element.states))
    return Figure("node", name, label, [Input(parent) for parent in element.parents], detail=" | ".join(element.states))
