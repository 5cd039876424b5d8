"""Visit or replace every value that a part of a model holds."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from bnfta.errors import Place
from bnfta.model.values import REST, Role, Value, names_in

Record = TypeVar("Record")


class Slot(NamedTuple):
    field: str
    role: Role
    value: Value
    place: Place | None


def slots(record: Any, place: Place | None = None) -> Iterator[Slot]:
    """The values in `record` and in the records inside it. A row's `REST` is not a value."""
    place = getattr(record, "place", None) or place
    for field, role in record.VALUES.items():
        held = getattr(record, field)
        if held is None:
            continue
        for item in held if type(held) is tuple else (held,):
            if role is None:
                yield from slots(item, place)
            elif field != "p" or item != REST:
                yield Slot(field, role, item, place)


def parameters_in(records: Iterable[Any]) -> set[str]:
    return {name for record in records for slot in slots(record) for name in names_in(slot.value)}


def with_slots(record: Record, change: Callable[[Value, Role], Value]) -> Record:
    """`record` with `change` applied to each of its values."""

    def changed(item: Any, role: Role | None) -> Any:
        if role is None:
            return with_slots(item, change)
        return item if type(item) is str and item == REST else change(item, role)

    source: Any = record
    fields = {}
    for field, role in source.VALUES.items():
        held = getattr(record, field)
        if held is not None:
            fields[field] = tuple(changed(item, role) for item in held) if type(held) is tuple else changed(held, role)
    if not fields:
        return record
    # Only values change, so the record needs none of the work that `dataclasses.replace` would do again.
    copy = object.__new__(type(record))
    copy.__dict__.update(record.__dict__, **fields)
    return copy
