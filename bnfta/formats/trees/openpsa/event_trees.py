"""Open-PSA's initiating events, each as an event tree of the model."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bnfta.errors import listed, suggest
from bnfta.formats.syntax.xml import Element
from bnfta.formats.trees.openpsa.collecting import Collector
from bnfta.formats.trees.openpsa.scope import EVENT_TREES, OWN_NAME, OWN_TREE, Definition, attribute, content, label
from bnfta.formats.trees.openpsa.walking import Walk, Walker
from bnfta.graphs import postorder
from bnfta.model.draft import Draft
from bnfta.model.elements import Event, Gate
from bnfta.model.event_trees import EventSequence, EventTree, Outcome
from bnfta.model.operators import applied
from bnfta.model.values import Value

_ROUNDING = 1e-12

ByKind = Mapping[str, Mapping[str, Definition]]


def add_event_trees(definitions: Sequence[Definition], collector: Collector, draft: Draft) -> None:
    kinds = _by_kind(definitions)
    trees = {name: tree for name, tree in kinds["event-tree"].items() if content(tree.element)}
    for name in (name for name in kinds["event-tree"] if name not in trees):
        draft.notes.append(f"the event tree '{name}' is empty, so it is left out")
    starts = {name: tree for name, tree in _starts(kinds).items() if tree in trees}
    walker, consequences = Walker(trees, kinds["rule"], collector), _ends(kinds)
    builder = _TreeBuilder(collector, draft, {_own_name(kinds["initiating-event"][name]) for name in starts})
    for name, tree in starts.items():
        builder.add(kinds["initiating-event"][name], list(walker.paths(tree, name)), consequences)
    idle = [tree for tree in trees if tree not in starts.values()]
    for tree in idle:
        list(walker.paths(tree, ""))
    if unused := [tree for tree in idle if tree not in walker.linked]:
        draft.notes.append(f"no initiating event starts the event tree {listed(unused)}, so it is left out")
    if lone := [name for name in kinds["initiating-event"] if name not in starts]:
        draft.notes.append(f"the initiating event {listed(lone)} has no event tree, so it is left out")


def _by_kind(definitions: Sequence[Definition]) -> ByKind:
    kinds: dict[str, dict[str, Definition]] = {tag.removeprefix("define-"): {} for tag in EVENT_TREES}
    for one in definitions:
        if kinds[one.element.tag.removeprefix("define-")].setdefault(one.name, one) is not one:
            raise one.scope.fault(one.element, f"'{one.name}' is defined twice; remove or rename one")
    return kinds


def _own_name(definition: Definition) -> str:
    return attribute(definition.element, OWN_NAME) or definition.name


def _referred(reference: Element, holder: Definition, kinds: ByKind) -> Definition:
    name, known = holder.scope.required(reference, "name"), kinds.get(reference.tag, {})
    if name not in known:
        raise holder.scope.fault(reference, f"the {reference.tag} '{name}' is not defined; {suggest(name, known)}")
    return known[name]


def _members(group: Definition, kinds: ByKind) -> list[Definition]:
    """Those of the groups within it too."""

    def inside(one: Definition) -> list[Definition]:
        is_group = one.element.tag.endswith("-group")
        return [_referred(member, one, kinds) for member in content(one.element)] if is_group else []

    kind = group.element.tag.removesuffix("-group")
    members = [one for one in postorder([group], inside) if one.element.tag != group.element.tag]
    if any(one.element.tag != kind for one in members):
        raise group.scope.fault(group.element, f"'{group.name}' may hold only what <{kind}> defines, and such groups")
    return members


def _starts(kinds: ByKind) -> dict[str, str]:
    """The tree of each initiating event: its own, or else its group's."""
    starts: dict[str, str] = {}
    for one in (*kinds["initiating-event-group"].values(), *kinds["initiating-event"].values()):
        if tree := one.element.get("event-tree"):
            if tree not in kinds["event-tree"]:
                fault = f"the event tree '{tree}' is not defined; {suggest(tree, kinds['event-tree'])}"
                raise one.scope.fault(one.element, fault)
            is_group = one.element.tag.endswith("-group")
            starts.update((member.name, tree) for member in (_members(one, kinds) if is_group else [one]))
    return starts


def _ends(kinds: ByKind) -> dict[tuple[str, str], list[str]]:
    """The consequences, and their groups, of each initiating event and sequence."""
    sequences = {
        str(part.get("name")) for one in kinds["event-tree"].values() for part in one.element.iter("define-sequence")
    }
    ends: dict[tuple[str, str], list[str]] = {}
    for end in (*kinds["consequence"].values(), *kinds["consequence-group"].values()):
        for one in _members(end, kinds) if end.element.tag.endswith("-group") else [end]:
            if [part.tag for part in content(one.element)] != ["initiating-event", "sequence"]:
                raise one.scope.fault(one.element, f"'{one.name}' needs an <initiating-event> and then a <sequence>")
            start, sequence = content(one.element)
            if (name := one.scope.required(sequence, "name")) not in sequences:
                raise one.scope.fault(sequence, f"the sequence '{name}' is not defined; {suggest(name, sequences)}")
            ends.setdefault((_referred(start, one, kinds).name, name), []).append(end.name)
    return ends


class _TreeBuilder:
    def __init__(self, collector: Collector, draft: Draft, trees: set[str]) -> None:
        self._collector, self._draft, self._trees = collector, draft, trees

    def add(self, start: Definition, walks: Sequence[Walk], consequences: Mapping[tuple[str, str], list[str]]) -> None:
        name, own = _own_name(start), _own_parts(start)
        ending: dict[Definition, list[Walk]] = {}
        for walk in walks:
            assert walk.sequence
            ending.setdefault(walk.sequence, []).append(walk)
        sequences, initiator = [], None
        for end, paths in ending.items():
            outcomes = [self._outcome(one) for one in (end.name, *consequences.get((start.name, end.name), ()))]
            outcomes = own.get("sequences", {}).get(end.name, outcomes)
            parts, place = list(self._joined(f"{name}.{_own_name(end)}", paths)), end.scope.place(end.element)
            for at, path in enumerate(parts, 1):
                initiator = path.pop(0) if own.get("bow-tie") and path else None
                numbered = f"{_own_name(end)} ({at})" if len(parts) > 1 else _own_name(end)
                sequences.append(EventSequence(numbered, path, outcomes, label=label(end.element), place=place))
        frequency, place = own.get("frequency"), start.scope.place(start.element)
        begins: dict[str, Any] = {
            "initiator": initiator,
            "frequency": frequency,
            "conditional": initiator is frequency is None,
        }
        overlapping = own.get("overlapping", True)
        self._draft.event_trees.append(
            EventTree(name, sequences, **begins, overlapping=overlapping, label=label(start.element), place=place)
        )
        declared = {outcome.name for outcome in self._draft.outcomes}
        stated = own.get("outcomes", {}).items()
        self._draft.outcomes += [Outcome(end, loss, label=text) for end, (loss, text) in stated if end not in declared]

    def _outcome(self, name: str) -> str:
        return f"{name} (outcome)" if name in self._collector.names or name in self._trees else name

    def _joined(self, name: str, walks: Sequence[Walk]) -> Iterator[list[str]]:
        """Formulas are joined by OR, and expressions by their sum. Paths that differ in both stay apart."""
        collector, by_factors = self._collector, dict[tuple[Value, ...], list[tuple[str, ...]]]()
        for walk in walks:
            formulas = tuple(collector.under(text, settings) for text, settings in walk.formulas)
            by_factors.setdefault(tuple(walk.factors), []).append(formulas)
        if len(walks) > 1 and any(by_factors) and not any(walk.formulas for walk in walks):
            by_factors = {(applied("add", *(applied("mul", 1.0, *walk.factors) for walk in walks)),): [()]}
        for factors, paths in by_factors.items():
            path = [*paths[0]] if len(set(paths)) == 1 else []
            if len(set(paths)) > 1 and all(paths):
                each = [collector.once(Gate(f"{name} path", "and", one, hidden=True)) for one in dict.fromkeys(paths)]
                path = [collector.once(Gate(f"{name} paths", "or", each))]
            if factors:
                chance = factors[0] if len(factors) == 1 else applied("mul", *factors)
                chance = 1.0 if isinstance(chance, float) and 1 < chance < 1 + _ROUNDING else chance
                end = walks[0].sequence
                path.append(collector.once(Event(f"{name} chance", chance, place=end and end.scope.place(end.element))))
            yield path


def _own_parts(start: Definition) -> dict[str, Any]:
    """What our writer has kept in an attribute, since the format has no place for it."""
    try:
        own = json.loads(attribute(start.element, OWN_TREE) or "{}")
        texts = [*(text for names in own.get("sequences", {}).values() for text in names)]
        texts += [text for _, text in own.get("outcomes", {}).values()]
        values = [own.get("frequency"), *(loss for loss, _ in own.get("outcomes", {}).values())]
        if all(isinstance(text, str) for text in texts) and all(isinstance(v, float | str | None) for v in values):
            return dict(own)
    except (ValueError, TypeError, AttributeError, RecursionError):
        pass
    raise start.scope.fault(start.element, f"the attribute {OWN_TREE} is damaged; remove it, or write the file again")
