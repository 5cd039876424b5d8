"""What is on a sheet, in no particular medium. Lengths are in pixels, and y runs downwards."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from bnfta.printing.text import printable, width_of, wrapped

INK, FAINT, PAPER, OBSERVED = "#1f2933", "#56616d", "#ffffff", "#0b5cad"
MARGIN = 16

_KAPPA = 0.5523  # the handle of a Bézier quarter circle
_LETTER_WIDTHS = {**dict.fromkeys(" fijlrtI.,:;'()[]|!-", 0.38), **dict.fromkeys("mwMW@%…", 0.97)}


class Shape(NamedTuple):
    """`path` is SVG path data with absolute M, L, Q, C and Z only, and spaces between all its parts."""

    path: str
    fill: str = "none"
    stroke: str = INK
    width: float = 1.1
    dashed: bool = False


class Text(NamedTuple):
    """One line, with its baseline at `y`."""

    x: float
    y: float
    text: str
    size: float = 11
    colour: str = INK
    bold: bool = False
    anchor: Literal["start", "middle", "end"] = "middle"


@dataclass
class Group:
    """`parts`, moved by `x` and `y`. `tags` tell the report's script what the group is; `tip` shows on hover."""

    parts: "Sequence[Shape | Text | Group]"
    x: float = 0
    y: float = 0
    tags: Mapping[str, str] = field(default_factory=dict)
    tip: str = ""

    def flattened(self, x: float = 0, y: float = 0) -> Iterator[tuple[float, float, Shape | Text]]:
        """Each shape and text with its origin. Groups nest no deeper than the levels of one sheet."""
        for part in self.parts:
            if isinstance(part, Group):
                yield from part.flattened(x + self.x, y + self.y)
            else:
                yield x + self.x, y + self.y, part


class Sheet(NamedTuple):
    """A group, and the room that it takes from the origin."""

    content: Group
    width: float
    height: float
    title: str = ""


def stacked(sheets: Sequence[Sheet]) -> Sheet:
    """One below the other."""
    groups, y = [], 0.0
    for sheet in sheets:
        groups.append(Group([sheet.content], 0, y))
        y += sheet.height
    return Sheet(Group(groups), max(sheet.width for sheet in sheets), y)


def line(*points: tuple[float, float]) -> str:
    return "M " + " L ".join(f"{x:.1f} {y:.1f}" for x, y in points)


def rectangle(x: float, y: float, width: float, height: float, radius: float = 0) -> str:
    right, bottom, r = x + width, y + height, radius
    if not radius:
        return line((x, y), (right, y), (right, bottom), (x, bottom)) + " Z"
    return (
        f"M {x + r:g} {y:g} L {right - r:g} {y:g} Q {right:g} {y:g} {right:g} {y + r:g} L {right:g} {bottom - r:g} "
        f"Q {right:g} {bottom:g} {right - r:g} {bottom:g} L {x + r:g} {bottom:g} Q {x:g} {bottom:g} {x:g} "
        f"{bottom - r:g} L {x:g} {y + r:g} Q {x:g} {y:g} {x + r:g} {y:g} Z"
    )


def circle(x: float, y: float, radius: float) -> str:
    path = f"M {x + radius:g} {y:g}"
    for dx, dy in ((1, 0), (0, 1), (-1, 0), (0, -1)):
        points = ((dx - _KAPPA * dy, dy + _KAPPA * dx), (_KAPPA * dx - dy, _KAPPA * dy + dx), (-dy, dx))
        path += " C " + " ".join(f"{x + radius * u:.1f} {y + radius * v:.1f}" for u, v in points)
    return path + " Z"


def text_width(text: str, size: float) -> float:
    """A generous guess, since the reader's font is not known."""
    return size * sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if (columns := width_of(letter)) != 1:
        return columns / 2
    return _LETTER_WIDTHS.get(letter, 0.72 if letter.isupper() else 0.62)


def fitted(text: str, width: float, size: float, most_lines: int) -> list[str]:
    """`text` in lines that fit `width`, with an ellipsis where it takes too many."""
    text = printable(text[: int(4 * most_lines * width / size)]).strip()
    if text_width(text, size) <= width:
        return [text] if text else []
    columns = int(width_of(text) * width / text_width(text, size))
    lines = wrapped(text, columns)
    while columns > 2 and any(text_width(piece, size) > width for piece in lines[:most_lines]):
        columns -= 1
        lines = wrapped(text, columns)
    return lines if len(lines) <= most_lines else [*lines[: most_lines - 1], lines[most_lines - 1][:-1] + "…"]
