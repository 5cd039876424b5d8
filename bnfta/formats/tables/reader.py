"""From sheets to a model. Rows for what another file has defined replace its numbers."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from bnfta.errors import InputError, listed, suggest
from bnfta.formats.tables.columns import HeadedTable, tables_of
from bnfta.formats.tables.event_trees import read_event_trees
from bnfta.formats.tables.hierarchy import gathered
from bnfta.formats.tables.panel import Panel
from bnfta.formats.tables.parts import Parts, type_of
from bnfta.formats.tables.records import Entry, Record, records_of
from bnfta.formats.tables.sheet import Worksheet
from bnfta.model.draft import Draft
from bnfta.model.elements import CommonCause, Dependency, Event, Gate, Link, Mutex, Node, NodeEvent, Parameter, Part
from bnfta.model.model import SECTIONS
from bnfta.model.slots import parameters_in

_SECTION_OF: dict[type[Part], str] = {
    Parameter: "parameters",
    Event: "events",
    Gate: "gates",
    Link: "links",
    NodeEvent: "node_events",
    Node: "nodes",
    Dependency: "dependencies",
    Mutex: "mutexes",
    CommonCause: "common_causes",
}
_NAMED_SECTIONS = ("events", "gates", "links", "node_events", "dependencies", "mutexes", "nodes", "chains")


def read_model(sheets: Sequence[Worksheet], draft: Draft) -> None:
    tables = [table for sheet in sheets for table in tables_of(sheet, draft.notes)]
    if not tables:
        raise InputError("no sheet has a header row with the column `name`, or `from` and `to`", sheets[0].place())
    panel = Panel(tables, draft)
    records = _merged(list(chain.from_iterable(_records(table, panel) for table in tables)))
    # Parameters have names of their own, apart from those of elements.
    elements, parameters = _positions(draft, _NAMED_SECTIONS), _positions(draft, ["parameters"])
    targets = {link.target for link in draft.links} | {record.peek("to") for record in records} - {""}
    declared = {record.name for record in records if type_of(record) == "parameter"}
    names = {*elements, *targets, *(record.name for record in records)} - {""}
    parts = Parts(panel, names, declared | parameters.keys(), draft.notes)
    added = []
    for record in records:
        if defined := _defined(record, elements, parameters):
            section, at = defined
            section[at] = parts.changed(record, section[at])
        elif elements and "value" in record and "type" not in record:
            raise record.fault(f"is not in the model; {suggest(record.name, [*elements, *parameters])}")
        else:
            part = parts.new(record, record.name in targets)
            getattr(draft, _SECTION_OF[type(part)]).append(part)
            added.append(part)
    of_trees = [table for table in tables if table.kind == "event trees"]
    read_event_trees(of_trees, draft, names, declared | parameters.keys())
    _check_used(added, draft, [*elements, *parameters] if elements else [])


def _records(table: HeadedTable, panel: Panel) -> Iterator[Record]:
    if table.kind == "opinions":
        for record in records_of(table, "name"):
            expert = panel.expert(record.take("expert").text(record.subject))
            if "opinion" in record:
                record.add_opinion(expert, record.take("opinion"))
            yield record
    elif table.kind in ("elements", "links"):
        experts = panel.expert_columns(table)
        records = list(records_of(table, "name"))
        for record in records:
            for at, expert in experts.items():
                if not (entry := Entry(table, record.line, at)).is_blank:
                    record.add_opinion(expert, entry)
        yield from gathered(table, records) if "parent" in table.columns else records


def _merged(records: list[Record]) -> list[Record]:
    """One record for each thing, although several tables may speak of it."""
    merged: list[Record] = []
    first: dict[Any, Record] = {}
    seen: dict[Any, Record] = {}
    # A row of opinions has no type, so it joins the parameter of its name unless an element has that name too.
    apart = ("parameter", *CommonCause.VALUES)
    typed = {record.name for record in records if "type" in record.table.columns and type_of(record) not in apart}
    parameters = {record.name for record in records if type_of(record) == "parameter"} - typed
    # What a link table says comes first, so that a named link stays a link.
    for record in sorted(records, key=lambda record: record.table.kind != "links"):
        key: Any = record.name, record.name in parameters or type_of(record) == "parameter"
        if type_of(record) in CommonCause.VALUES:
            key = record.name, CommonCause
        if not record.name:
            key = (record.peek("from"), record.peek("to")) if "to" in record else id(record)
        in_table = seen.setdefault((key, id(record.table)), record)
        if in_table is not record and record.name and record.table.kind != "opinions":
            raise record.fault(f"is defined twice (first at {in_table.place}); rename or remove one")
        earlier = first.setdefault(key, record)
        # Two unnamed links between the same events are two causes, unless one row just holds the other's opinions.
        completes = in_table is record and bool(earlier.opinions) != bool(record.opinions)
        if earlier is not record and (record.name or completes):
            earlier.absorb(record)
        else:
            merged.append(record)
    return merged


def _positions(draft: Draft, sections: Sequence[str]) -> dict[str, tuple[list[Any], int]]:
    lists = (getattr(draft, section) for section in sections)
    return {part.name: (parts, at) for parts in lists for at, part in enumerate(parts) if part.name}


def _defined(record: Record, elements: dict[str, Any], parameters: dict[str, Any]) -> Any:
    kind, name = type_of(record), record.name
    if not kind and name in elements and name in parameters:
        raise record.fault("names both an element and a parameter; write basic or parameter under 'type'")
    if kind in ("parameter", *CommonCause.VALUES):
        return parameters.get(name) if kind == "parameter" else None
    return elements.get(name) or (None if kind or "to" in record else parameters.get(name))


def _check_used(added: Sequence[Part], draft: Draft, known: Sequence[str]) -> None:
    """The number of an event that nothing uses is lost, and the likely cause is a misspelling of a `known` name."""
    used = {name for text in _mentions(draft) if text for name in (text, text.rpartition("=")[0].strip())}
    used |= parameters_in(part for section in SECTIONS for part in getattr(draft, section))
    unused = [part for part in added if isinstance(part, Event | Parameter) and part.name not in used]
    if unused and known:
        remedy = suggest(unused[0].name, known)
        raise InputError(f"'{unused[0].name}' is not in the model, and nothing uses it; {remedy}", unused[0].place)
    if unused and (draft.gates or draft.links):
        draft.notes.append(f"{unused[0].place}: nothing uses {listed(part.name for part in unused)}; check the names")


def _mentions(draft: Draft) -> Iterator[str | None]:
    yield from (draft.top, *(link.source for link in draft.links), *(tree.initiator for tree in draft.event_trees))
    yield from (name for gate in draft.gates for name in gate.inputs)
    yield from (name for node in draft.nodes for name in (*node.parents, *node.previous))
    yield from (name for dependency in draft.dependencies for name in (dependency.trigger, *dependency.dependents))
    yield from (name for tree in draft.event_trees for sequence in tree.sequences for name in sequence.path)
    yield from (name for mutex in draft.mutexes for name in mutex.members)
