"""A table for people, in no particular medium. Every text in it is plain text, which a renderer must escape."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from bnfta.printing.digits import counted


class Cell(NamedTuple):
    """`value` is what a numeric column sorts by; without one, a cell sorts by its text."""

    text: str
    value: float | None = None


class Column(NamedTuple):
    """A `number` is set to the right and never broken. A `key` says which row this is, so it is repeated where a
    table has to be split. Other `text` is the first to be wrapped."""

    title: str
    role: Literal["key", "text", "number"] = "number"


@dataclass(frozen=True)
class Table:
    """`omitted` rows were cut from the end; the renderer says so, and how to see them."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()
    omitted: int = 0

    def shortened(self, rows: int) -> "Table":
        return replace(self, rows=self.rows[:rows], omitted=self.omitted + len(self.rows[rows:]))

    def omission(self, see_all: str) -> str:
        """`see_all` says how to see the omitted rows, if there is a way."""
        return f"... and {counted(self.omitted, 'more row')}" + (f"; {see_all}" if see_all else "")


Filled = tuple[Column, Sequence[Cell]]


def text_column(title: str, texts: Iterable[object], *, key: bool = False) -> Filled:
    return Column(title, "key" if key else "text"), [Cell("" if text is None else str(text)) for text in texts]


def text_table(title: str, headings: str, rows: Iterable[Sequence[str | None]]) -> Table:
    """`headings` has one word for each column."""
    return table_of(title, [*map(text_column, headings.split(), zip(*rows, strict=True))])


def table_of(title: str, filled: Sequence[Filled], notes: Iterable[str] = (), omitted: int = 0) -> Table:
    """A table from its columns. One in which every cell is blank is left out."""
    kept = [(column, cells) for column, cells in filled if any(cell.text for cell in cells)]
    rows = list(zip(*(cells for _, cells in kept), strict=True))
    return Table(title, [column for column, _ in kept], rows, [note for note in notes if note], omitted)
