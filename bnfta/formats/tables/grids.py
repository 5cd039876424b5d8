"""Any CSV, TSV or XLSX file as sheets, or as one plain table."""

from collections.abc import Callable
from typing import NamedTuple

from bnfta.errors import InputError, Place, listed
from bnfta.formats.source import Source
from bnfta.formats.tables.delimited import read_delimited
from bnfta.formats.tables.sheet import Line, Sheet
from bnfta.formats.tables.workbook import read_workbook


class PlainRow(NamedTuple):
    """`cells` has one entry for each heading."""

    cells: list[str]
    place: Place


class PlainTable(NamedTuple):
    header: PlainRow
    rows: list[PlainRow]
    notes: list[str]


def read_sheets(source: Source, is_heading: Callable[[str], bool]) -> list[Sheet]:
    """The sheets that hold anything. `is_heading` helps to find the delimiter of a text file."""
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("the workbook is an old .xls or has a password; save it as a plain .xlsx", source.place())
    sheets = read_workbook(source) if source.data.startswith(b"PK\x03\x04") else [read_delimited(source, is_heading)]
    if filled := [sheet for sheet in sheets if sheet.lines]:
        return filled
    raise InputError("the file is empty; a table needs a header row and rows under it", source.place())


def read_table(source: Source, is_heading: Callable[[str], bool] = lambda _: False) -> PlainTable:
    """The one table of a file, as text. Title rows, empty rows and empty columns are left out.

    The header is the first row with a cell that `is_heading`; failing that, the first with several cells.
    """
    sheets = read_sheets(source, is_heading)
    headed = [(sheet, at) for sheet in sheets if (at := _first_with(sheet, is_heading)) is not None]
    if len(headed or sheets) > 1:
        titles = listed(sheet.title for sheet in [sheet for sheet, _ in headed] or sheets)
        raise InputError(f"the sheets {titles} each hold a table; keep one", source.place())
    wide = (at for at, line in enumerate(sheets[0].lines) if len(line.filled()) > 1)
    sheet, start = headed[0] if headed else (sheets[0], next(wide, 0))
    header, *lines = sheet.lines[start:]
    columns = [at for at, cell in enumerate(header.cells) if cell.text]
    notes = [f"{other.place()}: has no known heading and was not read" for other in sheets if other is not sheet]
    rows = [_plain_row(sheet, header, line, columns) for line in (header, *lines)]
    return PlainTable(rows[0], rows[1:], [*source.notes, *notes, *skipped_above(sheet, start)])


def skipped_above(sheet: Sheet, start: int) -> list[str]:
    """A row of one cell above the header is a title. Any other may be data, so it is named."""
    lines = (line for line in sheet.lines[:start] if len(line.filled()) > 1)
    return [f"{sheet.place(line)}: this row is above the header and was not read" for line in lines]


def require_headed(sheet: Sheet, header: Line, line: Line) -> None:
    for at, cell in enumerate(line.cells):
        if cell.text and not header.cell(at).text:
            remedy = (
                "add one, or put quotes around any cell that holds a comma" if sheet.delimiter == "," else "add one"
            )
            raise InputError(f"'{cell.text}' is in a column with no heading; {remedy}", sheet.place(line, at))


def _first_with(sheet: Sheet, is_heading: Callable[[str], bool]) -> int | None:
    return next((at for at, line in enumerate(sheet.lines) if any(map(is_heading, line.filled()))), None)


def _plain_row(sheet: Sheet, header: Line, line: Line, columns: list[int]) -> PlainRow:
    require_headed(sheet, header, line)
    for at, cell in enumerate(line.cells):
        if cell.fault and not (cell.text[:1].isdigit() and at == columns[0]):  # A date may name a row.
            raise InputError(f"'{cell.text}' {cell.fault}", sheet.place(line, at))
    return PlainRow([line.cell(at).text for at in columns], sheet.place(line))
