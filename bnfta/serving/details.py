"""What the page says of the selected element's inputs, and which of them can be changed."""

from collections.abc import Iterator
from typing import NamedTuple

from bnfta.model.elements import Event, Gate, Link, kind_of
from bnfta.model.model import Model
from bnfta.model.slots import parameters_in, slots
from bnfta.printing.table import Table
from bnfta.reporting.page.inputs import input_tables
from bnfta.reporting.wording import event_text, value_text


class Details(NamedTuple):
    """`values` are what `--set` can change, each as its name, its meaning and its value now."""

    kind: str
    data: str
    inputs: list[str]
    users: list[str]
    values: list[tuple[str, str, str]]
    tables: list[Table]


def details_of(model: Model, name: str) -> Details:
    structure = model.structure
    element = structure.elements[name]
    kind = f"{element.kind} gate" if isinstance(element, Gate) else kind_of(element)
    data = event_text(element) if isinstance(element, Event) else ""
    if isinstance(element, Link):
        data = f"{element.source or '(leak)'} → {element.target}"
    inputs = [other for other in structure.shown(structure.below(name)) if other != name]
    users = structure.shown(other for other, refs in structure.inputs.items() if any(r.name == name for r in refs))
    return Details(kind, data, inputs, users, list(_values(model, name)), list(_tables(model, name)))


def _values(model: Model, name: str) -> Iterator[tuple[str, str, str]]:
    parts = [model.structure.elements[name], *model.structure.links_into.get(name, ())]
    for part in parts:
        if isinstance(part, Event) and part.house is not None:
            yield name, "true or false", event_text(part)
        elif isinstance(part, Event | Link) and part.name:
            own = (slot for slot in slots(part) if slot.field in ("probability", "rate"))
            yield from ((part.name, slot.field, value_text(slot.value)) for slot in own)
    used = parameters_in(parts)
    for parameter in reversed(model.ordered_parameters()):
        if parameter.name in used:
            used |= parameters_in([parameter])
            yield parameter.name, "parameter", value_text(parameter.value)


def _tables(model: Model, name: str) -> Iterator[Table]:
    """The rows of the report's tables that define this element."""
    if isinstance(model.structure.elements[name], Event | Gate | Link):
        return
    for table in input_tables(model):
        titles = [column.title for column in table.columns]
        if (at := next((titles.index(key) for key in ("node", "chain", "to") if key in titles), None)) is None:
            continue
        if rows := [[*row[:at], *row[at + 1 :]] for row in table.rows if row[at].text == name]:
            yield Table(table.title, [*table.columns[:at], *table.columns[at + 1 :]], rows)
