"""The view of any list of rows: a column for each field."""

from collections.abc import Mapping, Sequence
from typing import Any

from bnfta.results.digits import BRIEF, number
from bnfta.results.export import columns_of
from bnfta.results.series import Row, Series, bounds_column, bounds_notes, cut_cell, cut_columns, series_of
from bnfta.results.table import Cell, Column, Filled, Table, table_of

_ROWS_SHOWN = 40
_DIGITS = 5
_TITLES = {
    "explanations": "The most probable explanations",
    "inspections": "What to inspect next",
    "disjoint": "The disjoint form",
}
# Said by another column, by the title or by the notes.
_IMPLIED = ("alpha", "bounds", "error", "members", "kind", "centroid", "inner_height", "outer_height")


def generic(name: str, rows: Sequence[Row], fields: Mapping[str, Any], full: bool) -> Table:
    names = columns_of(rows)
    with_cuts = "lower" in names and "bounds" in names
    if with_cuts and "alpha" in names:
        identity = [field for field in ("rank", "case", "event", "state", "measure", "time") if field in names]
        found = series_of(rows, identity)
    else:
        found = [Series([row]) for row in rows]
    shown = found if full else found[:_ROWS_SHOWN]
    columns: list[Filled] = []
    for field in names:
        values = [series.get(field) for series in shown]
        if with_cuts and field == "lower":
            measures = {series.get("measure") for series in shown} - {None}
            columns += cut_columns(measures.pop() if len(measures) == 1 else "value", shown, BRIEF)
        elif with_cuts and _is_implied(field, values):
            continue
        elif field.endswith("_lower"):
            prefix = field.removesuffix("lower")
            columns.append((Column(_spaced(prefix)), [cut_cell(series.core, prefix, BRIEF) for series in shown]))
        elif not field.endswith("_upper"):
            columns.append(_plain_column(field, values, first=not columns))
    if with_cuts:
        columns.append(bounds_column([[series] for series in shown]))
    title = _TITLES.get(name) or _spaced(name).capitalize()
    return table_of(title, columns, bounds_notes(shown) if with_cuts else (), len(found) - len(shown))


def _is_implied(field: str, values: Sequence[Any]) -> bool:
    if field in ("state", "measure", "time"):
        return len(set(values)) == 1
    return field in _IMPLIED or field == "upper" or field.startswith(("attained_", "inner_"))


def _spaced(name: str) -> str:
    return name.replace("_", " ").strip()


def _plain_column(field: str, values: Sequence[Any], first: bool) -> Filled:
    cells = [Cell(_text(value), value if isinstance(value, int | float) else None) for value in values]
    numeric = all(cell.value is not None or not cell.text for cell in cells)
    title = "#" if field == "rank" else _spaced(field)
    return Column(title, "key" if first else "number" if numeric else "text"), cells


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return number(value, _DIGITS)
    return ", ".join(map(_text, value)) if isinstance(value, list | tuple) else str(value)
