"""A model at a glance: what it holds, and its inputs and logic as a notebook shows them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

from bnfta.model.elements import Gate, Part
from bnfta.printing.table import Table, text_table

_ROWS_SHOWN = 25
_ITEMS_SHOWN = 12
_NOT_DETAILS = ("name", "label", "place", "table", "transitions", "sequences", "definition")


def part_tables(census: Mapping[str, Sequence[Part]]) -> Iterator[Table]:
    for kind, parts in census.items():
        rows = ((getattr(part, "name", None), _details(part), part.label) for part in parts[:_ROWS_SHOWN])
        table = text_table(f"{kind}: {len(parts):,}", "name details label", rows)
        yield replace(table, omitted=len(parts[_ROWS_SHOWN:]))


def _details(part: Part) -> str:
    """Whatever differs from the defaults."""
    held = ((f.name, getattr(part, f.name), f.default) for f in fields(part) if f.name not in _NOT_DETAILS)
    said = {name: _short(value) for name, value, default in held if value is not None and value != default}
    opening = [f"{said.pop('kind')} of {said.pop('inputs')}"] if isinstance(part, Gate) else []
    return "; ".join([*opening, *(f"{name.replace('_', ' ')} {text}" for name, text in said.items())])


def _short(value: Any, depth: int = 3) -> str:
    if isinstance(value, tuple):
        more = [f"and {len(value) - _ITEMS_SHOWN:,} more"] if len(value) > _ITEMS_SHOWN else []
        return ", ".join([*(_short(item, depth) for item in value[:_ITEMS_SHOWN]), *more])
    if is_dataclass(value):
        inside = _short(tuple(getattr(value, f.name) for f in fields(value) if f.repr), depth - 1) if depth else "..."
        return f"{type(value).__name__}({inside})"
    return f"{value:g}" if isinstance(value, float) else str(value)
