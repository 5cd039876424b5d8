"""The kinds of table, their columns, and where each table starts in a sheet."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from bnfta.errors import InputError, suggest
from bnfta.formats.numbers import parse_number
from bnfta.formats.tables.grids import require_headed, skipped_above
from bnfta.formats.tables.sheet import Cell, Line, Sheet

OPINION_OF = "opinion of "

LIFETIME_COLUMNS = {"weibull": ("shape", "scale"), "lognormal": ("mu", "sigma"), "erlang": ("phases", "rate")}
COLUMNS = {
    "settings": ("setting", "value"),
    "scale": ("term", "abbreviation", "value", "a", "b", "c", "d"),
    "opinions": ("name", "expert", "opinion"),
    "experts": ("expert", "weight", "scores", "label"),
    "links": ("name", "from", "to", "probability", "low", "high", "label"),
    "elements": (
        *("name", "type", "inputs", "probability", "rate", "value", "low", "high", "repair rate", "dormancy"),
        *("shape", "scale", "mu", "sigma", "phases", "k", "orness", "weights", "cost", "label"),
    ),
}
_OTHER_HEADINGS = {
    "name": ("event", "id", "event name", "event id", "basic event", "element", "code", "parameter"),
    "type": ("kind", "gate type"),
    "inputs": ("input", "children"),
    "probability": ("prob", "failure probability"),
    "rate": ("failure rate", "lambda", "λ"),
    "low": ("lower", "min"),
    "high": ("upper", "max"),
    "label": ("description",),
    "from": ("cause",),
    "to": ("effect", "target"),
    "term": ("word",),
}
_COLUMN_OF = {
    **{column: column for columns in COLUMNS.values() for column in columns if len(column) > 1},
    **{other: column for column, others in _OTHER_HEADINGS.items() for other in others},
}
_COMMENTS = ("comment", "comments", "note", "notes", "remark", "remarks", "reference", "source", "no")
_PROSE_SHEETS = (*_COMMENTS, "read me", "readme", "instructions", "about")
_NEEDED = "a table needs the column `name` with others such as `probability`, or `from` and `to`"


@dataclass
class Table:
    """`columns` gives the positions of each known column; `others` are the headings that are left, by position."""

    kind: str
    sheet: Sheet
    header: Line
    columns: dict[str, list[int]] = field(default_factory=dict)
    others: dict[int, str] = field(default_factory=dict)
    lines: list[Line] = field(default_factory=list)

    def unknown(self, position: int, alternative: str = "") -> InputError:
        heading = self.others[position]
        return InputError(
            f"'{heading}' is not a column of a table of {self.kind}; {suggest(heading, COLUMNS[self.kind])} "
            f"(to keep it as a comment, start its heading with #{alternative})",
            self.sheet.place(self.header, position),
        )


@lru_cache(maxsize=1024)
def keyword(text: str) -> str:
    """Without case, punctuation between words, or full-width forms."""
    return re.sub(r"[\s_.:-]+", " ", unicodedata.normalize("NFKC", text)).strip().casefold()


def is_heading(text: str) -> bool:
    return keyword(text) in _COLUMN_OF


def tables_of(sheet: Sheet, notes: list[str]) -> Iterator[Table]:
    """The first table starts under any title rows, and another at each later header row."""
    start = next((at for at, line in enumerate(sheet.lines) if _kind(line)), None)
    if start is None:
        _no_header(sheet, notes)
        return
    notes += skipped_above(sheet, start)
    table, previous = _table(sheet, sheet.lines[start]), sheet.lines[start]
    for line in sheet.lines[start + 1 :]:
        if _starts_table(line, after_gap=line.number > previous.number + 1):
            yield _checked(table)
            table = _table(sheet, line)
        else:
            table.lines.append(line)
        previous = line
    yield _checked(table)


def _column(heading: str) -> str:
    word = keyword(heading)
    return "inputs" if re.fullmatch(r"input ?[0-9]+", word) else _COLUMN_OF.get(word, word)


def _is_comment(heading: str) -> bool:
    return heading.startswith("#") or keyword(heading) in _COMMENTS


def _kind(line: Line) -> str | None:
    found = {_column(text) for text in line.filled()}
    if len(found) < 2:
        return None
    if "setting" in found:
        return "settings"
    if "term" in found:
        return "scale"
    if {"name", "expert", "opinion"} <= found:
        return "opinions"
    if ("expert" in found and "name" not in found) or ("name" in found and found & {"weight", "score", "scores"}):
        return "experts"
    return "links" if "to" in found else "elements" if "name" in found else None


def _starts_table(line: Line, after_gap: bool) -> bool:
    texts = line.filled()
    if not is_heading(texts[0]) or not _kind(line):
        return False
    # Without a gap, only the headings proper count: `Cause, Effect` may well be a link.
    if after_gap and all(parse_number(text, decimal_comma=True) is None for text in texts):
        return True
    return all(_COLUMN_OF.get(keyword(text)) == keyword(text) or _is_comment(text) for text in texts)


def _no_header(sheet: Sheet, notes: list[str]) -> None:
    if keyword(sheet.title) in _PROSE_SHEETS or sheet.title.startswith("#"):
        return
    for line in sheet.lines[:20]:
        texts = line.filled()
        if (
            len(texts) > 1
            and any(map(is_heading, texts))
            and (line is sheet.lines[0] or sum(map(is_heading, texts)) > 1)
        ):
            raise InputError(f"the header is {', '.join(texts)}; {_NEEDED}", sheet.place(line))
    if not sheet.title:
        raise InputError(f"there is no header row; {_NEEDED}", sheet.place(sheet.lines[0]))
    notes.append(f"{sheet.place()}: was not read, since {_NEEDED}")


def _table(sheet: Sheet, header: Line) -> Table:
    table = Table(_kind(header) or "", sheet, header)
    for at, (heading, *_) in enumerate(header.cells):
        column = _column(heading)
        if table.kind == "links" and column == "source" and "from" not in map(_column, header.filled()):
            column = "from"
        elif not heading or _is_comment(heading):
            continue
        if table.kind == "experts" and column == "name":
            column = "expert"
        if column in table.columns and column != "inputs":
            first = header.cells[table.columns[column][0]].text
            raise InputError(
                f"'{first}' and '{heading}' are both the column `{column}`; keep one", sheet.place(header, at)
            )
        if column in COLUMNS[table.kind]:
            table.columns.setdefault(column, []).append(at)
        elif heading in table.others.values():
            raise InputError(f"two columns have the heading '{heading}'; keep one", sheet.place(header, at))
        else:
            table.others[at] = heading
    return table


def _checked(table: Table) -> Table:
    header = table.header
    # pandas writes its row numbers under an empty heading.
    if not header.cell(0).text and all(line.cell(0).text.isdigit() for line in table.lines):
        header = Line(header.number, [Cell("#"), *header.cells[1:]])
    for line in table.lines:
        require_headed(table.sheet, header, line)
    return table
