"""Any CSV, TSV or XLSX file as sheets; any such file or DataFrame as one plain table."""

import re
from collections.abc import Callable
from os import PathLike
from typing import Any, NamedTuple

from bnfta.errors import InputError, Place, listed
from bnfta.formats.source import OLD_WORKBOOK, ZIP_ARCHIVE, Source
from bnfta.formats.tables.delimited import read_delimited
from bnfta.formats.tables.frames import frame_sheet
from bnfta.formats.tables.sheet import Line, SheetCell, Worksheet
from bnfta.formats.tables.workbook import read_workbook

_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|table|meta|workbook)\b", re.IGNORECASE)
_NUMBERED = re.compile(r"# +[0-9][-\w./]*")
_SPEAKS_OF_UNITS = re.compile(r"[%‰]|\b(?:FITs?|ppm|[Pp]er ?cent|per \w+)\b|10\^?[-−⁻]|[eE]-[0-9]|/ ?(?:h|yr?|year)\b")


class PlainRow(NamedTuple):
    """`cells` has one entry for each heading. `label` is the row's line, or its entry in a DataFrame's index.

    `faults` say which cells hold a date, an error or a formula without a result.
    """

    cells: list[str]
    place: Place | None
    label: int | str
    faults: dict[int, InputError]

    def text(self, column: int) -> str:
        if column in self.faults:
            raise self.faults[column]
        return self.cells[column]


class PlainTable(NamedTuple):
    header: PlainRow
    rows: list[PlainRow]
    notes: list[str]
    delimiter: str = ""


def read_sheets(source: Source, is_heading: Callable[[str], bool]) -> list[Worksheet]:
    """The sheets that hold anything. `is_heading` helps to find the delimiter of a text file."""
    if source.data.startswith(OLD_WORKBOOK):
        raise InputError("the workbook is an old .xls or has a password; save it as a plain .xlsx", source.place())
    if source.data.startswith(ZIP_ARCHIVE):
        sheets = read_workbook(source)
    elif _MARKUP.match(source.text):
        raise InputError("the file is a spreadsheet saved as HTML or XML; save it as .xlsx or .csv", source.place())
    else:
        sheets = [read_delimited(source, is_heading)]
    if filled := [sheet for sheet in sheets if sheet.lines]:
        return filled
    raise InputError("the file is empty; a table needs a header row and rows under it", source.place())


def read_grid(given: Any, is_heading: Callable[[str], bool], encoding: str | None = None) -> PlainTable:
    """The table in a file or a DataFrame. An index whose name `is_heading` counts as a column."""
    if isinstance(given, str | PathLike):
        return read_table(Source.open(given, encoding), is_heading)
    if not hasattr(given, "itertuples"):
        raise InputError(f"the table is a {type(given).__name__}; give a pandas DataFrame or a CSV or XLSX file")
    levels = [name for name in given.index.names if name and name not in given.columns and is_heading(str(name))]
    frame = given.reset_index(levels) if levels else given
    labels = ["", *(label if type(label) is int else str(label) for label in frame.index.tolist())]
    lines = zip(frame_sheet("DataFrame", frame).lines, labels, strict=True)
    header, *rows = (PlainRow([cell.text for cell in line.cells], None, label, {}) for line, label in lines)
    return PlainTable(header, rows, [])


def read_table(source: Source, is_heading: Callable[[str], bool] = lambda _: False) -> PlainTable:
    """The one table of a file, as text. Title rows, comments, empty rows and empty columns are left out.

    The header is the first row with a cell that `is_heading`; failing that, the first with several cells. The first
    column may lack a heading, as pandas writes its index.
    """
    sheets = read_sheets(source, is_heading)
    sheet, header = _the_one_table(sheets, is_heading)
    notes = [f"{other.place()}: has no known heading and was not read" for other in sheets if other is not sheet]
    lines = [line for line in sheet.lines if line.number > header.number]
    notes += skipped_above(sheet, sum(line.number < header.number for line in sheet.lines))
    for line in (line for line in sheet.comments if line.number > header.number and len(line.filled()) > 1):
        if _NUMBERED.fullmatch(line.cell(0).text):
            lines.append(line)
        else:
            notes.append(skipped_comment(sheet, line))
    columns = [at for at, cell in enumerate(header.cells) if cell.text]
    if 0 not in columns and any(line.cell(0).text for line in lines):
        columns.insert(0, 0)
    for line in lines:
        require_headed(sheet, Line(header.number, [SheetCell("#"), *header.cells[1:]]), line)
    rows = [_plain_row(sheet, line, columns) for line in (header, *sorted(lines, key=lambda line: line.number))]
    return PlainTable(rows[0], rows[1:], [*source.notes, *notes], sheet.delimiter)


def _the_one_table(sheets: list[Worksheet], is_heading: Callable[[str], bool]) -> tuple[Worksheet, Line]:
    """Its sheet and its header."""
    headed = [(sheet, line) for sheet in sheets if (line := _header(sheet, is_heading))]
    if len(headed or sheets) > 1:
        titles = listed(sheet.title for sheet in [sheet for sheet, _ in headed] or sheets)
        raise InputError(f"the sheets {titles} each hold a table; keep one", Place(sheets[0].file))
    wide = (line for line in sheets[0].lines if len(line.filled()) > 1)
    return headed[0] if headed else (sheets[0], next(wide, sheets[0].lines[0]))


def skipped_comment(sheet: Worksheet, line: Line) -> str:
    return f"{sheet.place(line)}: '{line.cell(0).text}' starts with # and a space, so this row was not read"


def skipped_above(sheet: Worksheet, start: int) -> list[str]:
    """A row of one cell above the header is a title. One that may be data or may give a unit is named."""
    lines = (
        line for line in sheet.lines[:start] if line.filled()[1:] or _SPEAKS_OF_UNITS.search("".join(line.filled()))
    )
    return [f"{sheet.place(line)}: this row is above the header and was not read" for line in lines]


def require_headed(sheet: Worksheet, header: Line, line: Line) -> None:
    for at, cell in enumerate(line.cells):
        if cell.text and not header.cell(at).text:
            remedy = (
                "add one, or put quotes around any cell that holds a comma" if sheet.delimiter == "," else "add one"
            )
            raise InputError(f"'{cell.text}' is in a column with no heading; {remedy}", sheet.place(line, at))


def _header(sheet: Worksheet, is_heading: Callable[[str], bool]) -> Line | None:
    """A title may be an element's name, so a row of one cell gives way to the next. NumPy puts "# " before a header."""
    candidates = (line for line in sheet.lines if any(map(is_heading, line.filled())))
    if first := next(candidates, None):
        following = None if first.filled()[1:] else next(candidates, None)
        return following if following and following.filled()[1:] else first
    above = [line for line in sheet.comments if line.number < sheet.lines[0].number]
    bare = (Line(line.number, [SheetCell(line.cells[0].text[1:].strip()), *line.cells[1:]]) for line in above[-1:])
    return next((line for line in bare if any(map(is_heading, line.filled()))), None)


def _plain_row(sheet: Worksheet, line: Line, columns: list[int]) -> PlainRow:
    cells, place = [line.cell(at) for at in columns], sheet.place(line)
    faults = {
        position: InputError(f"'{cell.text}' {cell.fault}", sheet.place(line, columns[position]))
        for position, cell in enumerate(cells)
        if cell.fault
    }
    return PlainRow([cell.text for cell in cells], place, f"line {place.line}" if place.line else place.detail, faults)
