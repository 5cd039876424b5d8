"""The view of any list of rows: a column for each field."""

from collections.abc import Sequence
from typing import Any

from bnfta.printing.digits import BRIEF, number
from bnfta.printing.table import Cell, Column, Filled, Table, table_of
from bnfta.results.export import columns_of
from bnfta.results.series import IDENTITY, Row, Series, bounds_column, bounds_notes, cut_cell, cut_columns, series_of

_ROWS_SHOWN = 40
_STEP_DIGITS = 5
_TITLES = {
    "explanations": "The most probable explanations",
    "history": "The most probable history",
    "inspections": "What to inspect next",
    "disjoint": "The disjoint form",
    "rejected": "Cases left out",
    "elicitation": "Probabilities from the experts' opinions",
}
_HEADERS = {"rank": "#", "gain": "gain (bits)"}
# Said by another column, by the title or by the notes.
_IMPLIED = ("alpha", "bounds", "error", "members", "kind", "centroid", "inner_height", "outer_height")


def generic(name: str, rows: Sequence[Row], full: bool) -> Table:
    """Rows with `bounds` are answers, and are summed up like the others. Any other rows are steps of a calculation,
    which keep enough digits to be checked by hand."""
    names = columns_of(rows)
    answers = "bounds" in names
    digits = BRIEF if answers else _STEP_DIGITS
    all_series = series_of(rows, ("rank", *IDENTITY)) if answers else [Series([row]) for row in rows]
    shown = all_series if full else all_series[:_ROWS_SHOWN]
    columns: list[Filled] = []
    for field in names:
        values = [series.get(field) for series in shown]
        if answers and field == "lower":
            columns += cut_columns(shown[0].get("measure") or "value", shown, digits)
        elif answers and _is_implied(field, values):
            continue
        elif field.endswith("_lower"):
            prefix = field.removesuffix("lower")
            columns.append((Column(_spaced(prefix)), [cut_cell(series.core, prefix, digits) for series in shown]))
        elif not field.endswith("_upper"):
            columns.append(_plain_column(field, values, digits, first=not columns))
    if answers:
        columns.append(bounds_column([[series] for series in shown]))
    title = _TITLES.get(name) or _spaced(name).capitalize()
    return table_of(title, columns, bounds_notes(shown) if answers else (), len(all_series) - len(shown))


def _is_implied(field: str, values: Sequence[Any]) -> bool:
    if field in ("state", "measure", "time"):
        return len(set(values)) == 1
    return field in _IMPLIED or field == "upper" or field.startswith(("attained_", "inner_"))


def _spaced(name: str) -> str:
    return name.replace("_", " ").strip()


def _plain_column(field: str, values: Sequence[Any], digits: int, first: bool) -> Filled:
    cells = [Cell(_text(value, digits), value if isinstance(value, int | float) else None) for value in values]
    numeric = all(cell.value is not None or not cell.text for cell in cells)
    title = _HEADERS.get(field) or _spaced(field)
    return Column(title, "key" if first else "number" if numeric else "text"), cells


def _text(value: Any, digits: int) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return number(value, digits)
    return ", ".join(_text(item, digits) for item in value) if isinstance(value, list | tuple) else str(value)
