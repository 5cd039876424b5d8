"""Lays a causality diagram or a network out with Graphviz, causes on the left, and writes any outline as DOT."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from bnfta.report.pictures import symbols
from bnfta.report.pictures.cards import LINE, SMALL, WIDTH, Card, box, card_of, tagged
from bnfta.report.pictures.colouring import Colouring
from bnfta.report.pictures.outline import Input, Key, Outline
from bnfta.report.pictures.scene import (
    FAINT,
    MARGIN,
    OBSERVED,
    Group,
    Shape,
    Sheet,
    Text,
    fitted,
    line,
    rectangle,
    text_width,
)
from bnfta.report.pictures.symbols import SYMBOLS, symbol
from bnfta.results.text import printable

_POINTS_PER_INCH = 72
_RADII = {"basic": 0, "effect": 16, "node": 16}
"""Items that are drawn as a box alone: square for a cause, round for an effect."""
# The limits keep Graphviz to seconds on a tangled graph.
_SETTINGS = "rankdir=LR; nodesep=0.25; ranksep=0.4; nslimit=4; nslimit1=4; mclimit=0.5"


def graph_sheet(outline: Outline, colouring: Colouring) -> Sheet:
    cards = {key: card_of(item, colouring, with_detail=True) for key, item in outline.items.items()}
    arrows = [(key, found) for key, item in outline.items.items() for found in item.inputs]
    notes = [fitted(found.note, WIDTH, SMALL, 2) + colouring.link_lines(found.link) for _, found in arrows]
    placed = _placed(cards, arrows, notes)
    _, _, width, height = map(float, placed["bb"].split(","))

    def point(text: str) -> tuple[float, float]:
        x, y = text.split(",")[-2:]
        return float(x), height - float(y)

    keys, parts = list(cards), []
    names = {key: str(at) for at, key in enumerate(keys)}
    for edge in placed.get("edges", ()):
        key, found = arrows[at := int(edge["id"])]
        tip, *spline = map(point, edge["pos"].split())
        shapes: list[Shape | Text] = [*_arrow(spline, tip, found.affected)]
        if notes[at]:
            shapes += _note(notes[at], *point(edge["lp"]), colouring.fill(found.link, "none"))
        parts.append(Group(shapes, tags={"from": names[found.key], "into": names[key]}, tip=found.note))
    for node in placed["objects"]:
        card, (x, y) = cards[keys[int(node["name"])]], point(node["pos"])
        parts.append(Group([_node(card, colouring, node["name"])], x, y - _height(card) / 2))
    return Sheet(Group(parts, MARGIN, MARGIN), width + 2 * MARGIN, height + 2 * MARGIN)


def _height(card: Card) -> float:
    return card.height + (0 if card.item.symbol in _RADII else symbols.HEIGHT + 8)


def _placed(cards: Mapping[Key, Card], arrows: Sequence[tuple[Key, Input]], notes: Sequence[Sequence[str]]) -> Any:
    """Graphviz sees sizes only, so no user's text and no font is involved."""
    import pygraphviz

    numbers = {key: at for at, key in enumerate(cards)}
    lines = [_SETTINGS, f'node [shape=box, fixedsize=true, label="", width={WIDTH / _POINTS_PER_INCH:.3f}]']
    lines += [f"{at} [height={_height(card) / _POINTS_PER_INCH:.3f}]" for at, card in enumerate(cards.values())]
    for at, ((key, found), note) in enumerate(zip(arrows, notes, strict=True)):
        tail, head = (key, found.key) if found.affected else (found.key, key)
        label = ""
        if note:
            size = f'width="{_note_width(note):.0f}" height="{LINE * len(note) + 2}"'
            label = f', label=<<table border="0" fixedsize="true" cellspacing="0" {size}><tr><td></td></tr></table>>'
        lines.append(f"{numbers[tail]} -> {numbers[head]} [id={at}{label}]")
    graph = pygraphviz.AGraph(string="digraph {" + ";\n".join(lines) + "}")
    return json.loads(graph.draw(format="json0", prog="dot"))


def _note_width(note: Sequence[str]) -> float:
    return max(text_width(words, SMALL) for words in note) + 8


def _note(note: Sequence[str], x: float, y: float, fill: str) -> list[Shape | Text]:
    width, top = _note_width(note), y - LINE * len(note) / 2 - 1
    patch = Shape(rectangle(x - width / 2, top, width, LINE * len(note), 3), fill, "none")
    return [patch, *(Text(x, top + 10 + LINE * at, words, SMALL) for at, words in enumerate(note))]


def _arrow(spline: Sequence[tuple[float, float]], tip: tuple[float, float], dashed: bool) -> list[Shape]:
    first, *rest = (f"{x:.1f} {y:.1f}" for x, y in spline)
    curve = f"M {first}" + "".join(f" C {' '.join(rest[at : at + 3])}" for at in range(0, len(rest), 3))
    x, y = spline[-1]
    angle = math.atan2(tip[1] - y, tip[0] - x)
    dx, dy = -3.2 * math.sin(angle), 3.2 * math.cos(angle)
    head = line(tip, (x + dx, y + dy), (x - dx, y - dy)) + " Z"
    return [Shape(curve, stroke=FAINT, dashed=dashed), Shape(head, FAINT, FAINT)]


def _node(card: Card, colouring: Colouring, number: str) -> Group:
    item, height = card.item, _height(card)
    if item.symbol in _RADII:
        return tagged(item, colouring, box(card, colouring, height, min(_RADII[item.symbol], height / 2)), node=number)
    # Blank lines keep the text clear of the symbol.
    padded = card._replace(lines=[*card.lines, *[Text(0, 0, "")] * 3])
    sign = symbol(item.symbol, item.word, 0, height - symbols.HEIGHT - 6)
    return tagged(item, colouring, [*box(padded, colouring, height, 4), sign], node=number)


def as_dot(outline: Outline, colouring: Colouring, title: str, direction: str) -> str:
    """The outline for Graphviz to lay out, in the nearest shapes that it has."""
    numbers = {key: f"n{at}" for at, key in enumerate(outline.items)}
    lines = [
        f"rankdir={direction}; labelloc=t; fontname=Helvetica; label={_quoted(title, colouring.title, *colouring.notes)}",
        "node [fontname=Helvetica, style=filled]; edge [fontname=Helvetica]",
    ]
    for key, item in outline.items.items():
        seen = colouring.observed.get(item.name)
        kind = "" if item.symbol in _RADII else f"{item.symbol.upper()} {item.word}".strip()
        values = colouring.values.get(item.name, ())
        label = _quoted(item.name, item.label, kind, item.detail, *values, f"seen {seen}" if seen else "")
        look = f'shape={SYMBOLS[item.symbol].dot}, fillcolor="{colouring.fill(item.name)}"'
        look += f', color="{OBSERVED}", penwidth=3' if seen else ""
        lines.append(f"{numbers[key]} [label={label}, {look}]")
        for found in item.inputs:
            look = ", dir=back, style=dashed" if found.affected else ""
            note = _quoted(found.note, *colouring.link_lines(found.link))
            lines.append(f"{numbers[found.key]} -> {numbers[key]} [label={note}{look}]")
    return "digraph {\n" + "".join(f"  {statement};\n" for statement in lines) + "}\n"


def _quoted(*lines: str) -> str:
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(printable(text).translate(escapes) for text in lines if text) + '"'
