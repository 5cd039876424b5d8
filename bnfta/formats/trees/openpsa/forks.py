"""The event trees of a model as Open-PSA's forks."""

import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from lxml import etree

from bnfta.formats.syntax.xml import Element
from bnfta.formats.trees.openpsa.remarks import identifiers, remark
from bnfta.formats.trees.openpsa.scope import OWN_NAME, OWN_TREE
from bnfta.formats.writing import cannot_hold
from bnfta.model.elements import OK, Part, Ref
from bnfta.model.event_trees import EventTree, TreeGate, barriers_of
from bnfta.model.model import Model
from bnfta.model.operators import constant_of
from bnfta.model.values import Value

Reference = Callable[[Element, str], object]
"""Puts a reference to the element of that name into a formula."""

# XML parsers refuse deep nesting, and each fork takes two levels.
_DEEPEST_FORKS = 100


def refuse_chained(model: Model) -> None:
    structure = model.structure
    for name in (
        name for name, element in structure.elements.items() if not isinstance(element, TreeGate) or element.tree
    ):
        for below in (below for below in structure.below(name) if isinstance(structure.elements[below], TreeGate)):
            raise cannot_hold(structure.elements[below], f"is an input of '{name}'", "Open-PSA")


def add_event_trees(root: Element, model: Model, refer: Reference, notes: list[str]) -> None:
    trees = model.event_trees
    ids = identifiers([tree.name for tree in trees], notes)
    # The names of sequences are not local to their tree.
    uses = Counter(sequence.name for tree in trees for sequence in tree.sequences)
    whole = {
        (t.name, s.name): s.name if uses[s.name] == 1 else f"{t.name}-{s.name}" for t in trees for s in t.sequences
    }
    spelt = identifiers(whole.values(), [])
    for tree in trees:
        ends = {sequence.name: spelt[whole[tree.name, sequence.name]] for sequence in tree.sequences}
        start = etree.SubElement(
            root, "define-initiating-event", {"name": ids[tree.name], "event-tree": ids[tree.name]}
        )
        own = None if ids[tree.name] == tree.name else tree.name
        remark(start, tree.label, {OWN_NAME: own, OWN_TREE: _own_parts(model, tree, ends)})
        _add_tree(etree.SubElement(root, "define-event-tree", name=ids[tree.name]), model, tree, ends, refer)
    if any(not tree.conditional for tree in trees):
        notes.append("Open-PSA has no frequencies, outcomes or losses; they are kept in attributes that others ignore")


def _own_parts(model: Model, tree: EventTree, ends: Mapping[str, str]) -> str:
    def plain(part: Part, value: Value | None) -> float | str | None:
        if value is None or isinstance(value, str):
            return value
        if (number := constant_of(value, {})) is None:
            raise cannot_hold(part, "has a formula of parameters", "Open-PSA")
        return number

    reached = {outcome for sequence in tree.sequences for outcome in sequence.outcome}
    own = {
        "bow-tie": tree.initiator is not None,
        "frequency": plain(tree, tree.frequency),
        "overlapping": tree.overlapping,
        "sequences": {ends[sequence.name]: sequence.outcome for sequence in tree.sequences},
        "outcomes": {end.name: (plain(end, end.loss), end.label) for end in model.outcomes if end.name in reached},
    }
    return json.dumps(own)


def _add_tree(holder: Element, model: Model, tree: EventTree, ends: Mapping[str, str], refer: Reference) -> None:
    start = _forks(holder, model, tree, ends, refer)
    for sequence in tree.sequences:
        defined = etree.SubElement(holder, "define-sequence", name=ends[sequence.name])
        remark(defined, sequence.label, {OWN_NAME: None if ends[sequence.name] == sequence.name else sequence.name})
    holder.append(start)


def _forks(holder: Element, model: Model, tree: EventTree, ends: Mapping[str, str], refer: Reference) -> Element:
    """The initial state, with every path under it. `holder` gets the functional events that they fork on."""

    def collect(branch: Element, refs: Sequence[Ref]) -> None:
        for ref in refs:
            formula = etree.SubElement(branch, "collect-formula")
            refer(etree.SubElement(formula, "not") if ref.states == (OK,) else formula, ref.name)

    paths = {ends[sequence.name]: [*map(model.structure.ref, sequence.path)] for sequence in tree.sequences}
    barriers = barriers_of([*paths.values()])
    # A fork on this tells apart the sequences that do not all ask about the same barrier next.
    other = " ".join(["which", *barriers[:1]])
    forks, used = identifiers([*barriers, other], []), set[str]()
    start = etree.Element("initial-state")
    collect(start, [] if tree.initiator is None else [model.structure.ref(tree.initiator)])
    pending = [
        (start, [(end, sorted(set(path), key=lambda r: barriers.index(r.name))) for end, path in paths.items()], 0)
    ]
    while pending:
        branch, rest, depth = pending.pop()
        if len(rest) == 1 and (not rest[0][1] or depth >= _DEEPEST_FORKS):
            collect(branch, rest[0][1])
            etree.SubElement(branch, "sequence", name=rest[0][0])
            continue
        barrier = (depth < _DEEPEST_FORKS and _next_barrier([path for _, path in rest])) or other
        fork = etree.SubElement(branch, "fork", {"functional-event": forks[barrier]})
        used.add(barrier)
        by_state: dict[str, list[tuple[str, list[Ref]]]] = {}
        for end, path in rest:
            by_state.setdefault(end if barrier == other else path[0].states[0], []).append((end, path))
        for state, own in by_state.items():
            onward = etree.SubElement(fork, "path", state=state)
            collect(onward, [] if barrier == other else own[0][1][:1])
            skipped = [(end, path[1:]) for end, path in own]
            pending.append((onward, own, _DEEPEST_FORKS) if barrier == other else (onward, skipped, depth + 1))
    for name in filter(used.__contains__, forks):
        etree.SubElement(holder, "define-functional-event", name=forks[name])
    return start


def _next_barrier(paths: Sequence[Sequence[Ref]]) -> str | None:
    """The one that all the paths ask about next, and only once."""
    following = {
        path[0].name if path and [ref.name for ref in path].count(path[0].name) == 1 else None for path in paths
    }
    return following.pop() if len(following) == 1 else None
