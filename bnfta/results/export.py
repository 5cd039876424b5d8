"""Rows as JSON, CSV and XLSX."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

from bnfta.errors import InputError, LimitError
from bnfta.printing.text import printable

Rows = Sequence[Mapping[str, Any]]

MAX_SHEET_ROWS = 1_048_575
_SHEET_NAME_LENGTH = 31
_FORMATS = ("csv", "json", "xlsx", "txt")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_LEADING_COLUMNS = ("case", "rank", "event", "label", "kind", "state", "method", "measure", "time", "alpha")


def format_of(path: str | PathLike[str]) -> str:
    extension = Path(path).suffix.lower().removeprefix(".")
    if extension not in _FORMATS:
        raise InputError(f"cannot write a result to {path}; the name must end in .{', .'.join(_FORMATS)}")
    return extension


def columns_of(rows: Rows) -> list[str]:
    """Every field that some row has, those that say which row it is first."""
    names = dict.fromkeys(chain.from_iterable(rows))
    leading = [name for name in _LEADING_COLUMNS if name in names] if "bounds" in names else []
    return [*leading, *(name for name in names if name not in leading)]


def as_json(document: Mapping[str, Any]) -> str:
    """Strict JSON, one top-level field a line."""
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=_strict).encode

    def encoded(value: Any) -> str:
        try:
            return encode(value)
        except ValueError:
            return encode(_strict(value))

    def member(value: Any) -> str:
        if isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
            return "[\n    " + ",\n    ".join(map(encoded, value)) + "\n  ]"
        return encoded(value)

    return "{\n" + ",\n".join(f"  {encode(name)}: {member(value)}" for name, value in document.items()) + "\n}"


def _strict(value: Any) -> Any:
    """`value` in JSON's own types, which have no infinity and no NaN."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(float(value))
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(name): _strict(inner) for name, inner in value.items()}
    if hasattr(value, "tolist"):
        return _strict(value.tolist())
    return [_strict(inner) for inner in value] if isinstance(value, Iterable) else str(value)


def _flat(value: Any) -> Any:
    """What one cell holds for `value`."""
    value = _strict(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def as_csv(rows: Rows) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return f"'{value}" if value.startswith(_FORMULA_STARTS) else value
        return _flat(value)

    columns = columns_of(rows)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, columns or ["event", "state", "measure", "time", "alpha", "lower", "upper", "bounds"]))
    writer.writerows([cell(row.get(name)) for name in columns] for row in rows)
    return text.getvalue()


def as_workbook(tables: Mapping[str, Rows]) -> bytes:
    """One sheet for each table."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: Any) -> Any:
        value = _flat(value)
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, printable(value))
        text.data_type = "s"
        return text

    for name, rows in tables.items():
        if len(rows) > MAX_SHEET_ROWS:
            raise LimitError(f"the table '{name}' has {len(rows):,} rows and a sheet holds {MAX_SHEET_ROWS:,}; use CSV")
    workbook = Workbook(write_only=True)
    for name, rows in tables.items():
        sheet = workbook.create_sheet(re.sub(r"[\\/*?:\[\]]", " ", printable(name))[:_SHEET_NAME_LENGTH])
        columns = columns_of(rows)
        sheet.freeze_panes = "A2"
        for at, column in enumerate(columns, 1):
            longest = max(len(str(row.get(column))) for row in rows[:200])
            sheet.column_dimensions[get_column_letter(at)].width = min(max(longest, len(column)) + 2, 60)
        sheet.append([cell(sheet, column) for column in columns])
        for row in rows:
            sheet.append([cell(sheet, row.get(column)) for column in columns])
    data = io.BytesIO()
    workbook.save(data)
    return data.getvalue()
