"""Tables as plain text of a given width. A table that is too wide is split, and each part has the keys."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

from bnfta.printing.table import Table
from bnfta.printing.text import encodable, printable, width_of, wrapped

_GAP = 2
_ROOMY = 32
_SCREEN_LINES = 40
_NARROWEST = {"text": 12, "key": 24}


@dataclass
class _Strip:
    """One column, ready to print."""

    role: str
    header: list[str]
    texts: list[str]
    right: bool

    def __post_init__(self) -> None:
        self.natural = max(map(width_of, [*self.header, *self.texts]))
        self.least = min(self.natural, max(_NARROWEST.get(self.role, self.natural), *map(width_of, self.header)))
        self.roomy = min(self.natural, max(self.least, _ROOMY))
        self.is_label = self.header == ["label"]


def render(
    tables: Sequence[Table],
    paragraphs: Sequence[str],
    *,
    width: int,
    encoding: str | None,
    see_all: str,
    full: bool = True,
) -> str:
    """`tables`, then `paragraphs`. `see_all` says how to see the rows that a table omits.

    Unless `full`, labels give way to keep a table in one piece, and what is longer than a screen is set densely.
    """

    def clean(text: str) -> str:
        return encodable(printable(text), encoding)

    # What holds for every table is said once, after the last.
    common = [note for note in tables[0].notes if all(note in table.notes for table in tables)] if tables else []
    own = [replace(table, notes=[note for note in table.notes if note not in common]) for table in tables[:-1]]
    remarks = ["\n".join(wrapped(clean(paragraph), width)) for paragraph in paragraphs]

    def text(dense: bool) -> str:
        blocks = ["\n".join(_lines(table, width, clean, see_all, full, dense)) for table in (*own, *tables[-1:])]
        return "\n\n".join([*blocks, *remarks])

    airy = text(dense=False)
    return airy if full or airy.count("\n") < _SCREEN_LINES else text(dense=True)


def _lines(
    table: Table, width: int, clean: Callable[[str], str], see_all: str, full: bool, dense: bool
) -> Iterator[str]:
    yield from wrapped(clean(table.title), width)
    strips = list(_strips(table, clean))
    # Labels are wrapped only where that saves splitting the table further.
    roomy, tight = (list(_parts(strips, width, need)) for need in (attrgetter("roomy"), attrgetter("least")))
    parts, notes = min(roomy, tight, key=len), list(table.notes)
    if not full and len(parts) > 1:
        bare = list(_parts([strip for strip in strips if not strip.is_label], width, attrgetter("least")))
        if len(bare) == 1:
            parts, notes = bare, [*notes, "A wider window shows the labels."]
    for at, part in enumerate(parts):
        if at > 0 or not dense:
            yield ""
        yield from _grid(part, _widths(part, width), clean("─"), clean("…") if dense else "")
    if table.omitted:
        yield from wrapped(table.omission(see_all), width)
    if notes and not dense:
        yield ""
    for note in [" ".join(notes)] if notes and dense else notes:
        yield from wrapped(clean(note), width)


def _strips(table: Table, clean: Callable[[str], str]) -> Iterator[_Strip]:
    for column, *cells in zip(table.columns, *table.rows, strict=True):
        right = column.role == "number" or (column.title != "#" and all(cell.value is not None for cell in cells))
        yield _Strip(column.role, [*map(clean, column.title.split("\n"))], [clean(cell.text) for cell in cells], right)


def _parts(strips: Sequence[_Strip], width: int, need: Callable[[_Strip], int]) -> Iterator[list[_Strip]]:
    """The columns in groups that fit, each group with the keys."""
    part: list[_Strip] = []
    for strip in strips:
        crowded = sum(need(held) + _GAP for held in part) + need(strip) > width
        if crowded and strip.role != "key" and any(held.role == "number" for held in part):
            yield part
            part = [held for held in part if held.role == "key"]
        part.append(strip)
    if part:
        yield part


def _widths(strips: Sequence[_Strip], width: int) -> list[int]:
    """Take what is too much from the widest text, and from the keys only after that."""
    widths = [max(strip.least, min(strip.natural, width)) for strip in strips]
    for _ in range(sum(widths) + _GAP * (len(strips) - 1) - width):
        if loose := [at for at, strip in enumerate(strips) if widths[at] > strip.least]:
            widths[max(loose, key=lambda at: (strips[at].role == "text", widths[at]))] -= 1
    return widths


def _grid(strips: Sequence[_Strip], widths: Sequence[int], rule: str, ellipsis: str) -> Iterator[str]:
    """With an `ellipsis`, a long label is cut short with it, and not wrapped."""

    def cell_of(text: str, strip: _Strip, width: int) -> list[str]:
        if ellipsis and strip.is_label and width_of(text) > width:
            return [wrapped(text, width - len(ellipsis))[0] + ellipsis]
        return wrapped(text, width)

    def lines(cells: Sequence[Sequence[str]]) -> Iterator[str]:
        for at in range(max(map(len, cells))):
            padded = []
            for cell, strip, width in zip(cells, strips, widths, strict=True):
                text = cell[at] if at < len(cell) else ""
                space = " " * (width - width_of(text))
                padded.append(space + text if strip.right else text + space)
            yield (" " * _GAP).join(padded).rstrip()

    height = max(len(strip.header) for strip in strips)
    yield from lines([[""] * (height - len(strip.header)) + strip.header for strip in strips])
    yield from lines([[rule * width] for width in widths])
    for texts in zip(*(strip.texts for strip in strips), strict=True):
        yield from lines([cell_of(*cell) for cell in zip(texts, strips, widths, strict=True)])
