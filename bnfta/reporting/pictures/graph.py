"""Lays a causality diagram or a network out with Graphviz, causes on the left, and writes any outline as DOT."""

import json
import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from bnfta.graphs import postorder
from bnfta.printing.text import printable
from bnfta.reporting.pictures import scene, symbols
from bnfta.reporting.pictures.cards import LINE, SMALL, WIDTH, Card, box, card_of, tagged
from bnfta.reporting.pictures.colouring import Colouring
from bnfta.reporting.pictures.outline import Input, Key, Outline
from bnfta.reporting.pictures.scene import FAINT, MARGIN, OBSERVED, Group, Shape, Sheet, Text, fitted, line, rectangle
from bnfta.reporting.pictures.symbols import SYMBOLS, symbol

_POINTS_PER_INCH = 72
_RADII = {"basic": 0, "effect": 16, "node": 16}
"""Items that are drawn as a box alone: square for a cause, round for an effect."""
# The limits keep Graphviz to seconds on a tangled graph.
_SETTINGS = "rankdir=LR; nodesep=0.25; nslimit=4; nslimit1=4; mclimit=0.5"


def graph_sheet(outline: Outline, colouring: Colouring) -> Sheet:
    cards = {key: card_of(item, colouring, with_detail=True) for key, item in outline.items.items()}
    arrows = [(key, arrow) for key, item in outline.items.items() for arrow in item.inputs]
    notes = [fitted(arrow.note, WIDTH, SMALL, 2) + colouring.link_lines(arrow.link) for _, arrow in arrows]
    placed = _placed(cards, arrows, notes)
    _, _, width, height = map(float, placed["bb"].split(","))

    def point(text: str) -> tuple[float, float]:
        x, y = text.split(",")[-2:]
        return float(x), height - float(y)

    centres = {node["name"]: point(node["pos"]) for node in placed["objects"]}
    curves = {edge["id"]: [point(text) for text in edge["pos"].split()] for edge in placed.get("edges", ())}
    numbers, parts = {key: str(at) for at, key in enumerate(cards)}, []
    for at, ((key, arrow), note) in enumerate(zip(arrows, notes, strict=True)):
        tip, *spline = curves[f"head{at}"]
        shapes: list[Shape | Text] = [_curve(spline, arrow.affected), _head(spline, tip)]
        if note:
            shapes.append(_curve(curves[f"tail{at}"], arrow.affected))
            shapes += _note(note, *centres[f"note{at}"], colouring.fill(arrow.link))
        parts.append(Group(shapes, tags={"from": numbers[arrow.key], "into": numbers[key]}, tip=arrow.note))
    for key, card in cards.items():
        x, y = centres[numbers[key]]
        parts.append(Group([_node(card, colouring, numbers[key])], x, y - _height(card) / 2))
    return Sheet(Group(parts, MARGIN, MARGIN), width + 2 * MARGIN, height + 2 * MARGIN)


def _height(card: Card) -> float:
    return card.height + (0 if card.item.symbol in _RADII else symbols.HEIGHT + 8)


def _placed(cards: Mapping[Key, Card], arrows: Sequence[tuple[Key, Input]], notes: Sequence[Sequence[str]]) -> Any:
    """Graphviz sees sizes only, so no user's text and no font is involved."""
    numbers = {key: at for at, key in enumerate(cards)}
    lines = [_SETTINGS, f"ranksep={0.45 if any(notes) else 0.9}"]
    lines += [f'node [shape=box, fixedsize=true, label="", width={WIDTH / _POINTS_PER_INCH:.3f}]']
    lines += [f"{at} [height={_height(card) / _POINTS_PER_INCH:.3f}]" for at, card in enumerate(cards.values())]
    # Arrows cross on their way to the notes, and need room for that.
    lead = 2 if any(notes) else 0
    order = postorder(cards, lambda key: [arrow.key for arrow in cards[key].item.inputs])
    places = {key: at for at, key in enumerate(order)}
    for at, ((key, arrow), note) in enumerate(zip(arrows, notes, strict=True)):
        tail, head = (key, arrow.key) if arrow.affected else (arrow.key, key)
        # The arrow that closes a loop is laid out from its head, or its note would swing out beyond its tail.
        back = not arrow.affected and places[tail] > places[head]
        start, length = str(numbers[tail]), lead + 1
        if note:
            # As a node on the arrow, a note cannot be taken for its neighbour's.
            width, height = _note_width(note) / _POINTS_PER_INCH, (LINE * len(note) + 2) / _POINTS_PER_INCH
            lines.append(f"note{at} [width={width:.3f}, height={height:.3f}]")
            ends = f"note{at}:e -> {start}" if back else f"{start} -> note{at}:w"
            lines.append(f"{ends} [id=tail{at}, dir=none, minlen={lead}]")
            start, length = f"note{at}:{'w' if back else 'e'}", 1
        ends = f"{numbers[head]} -> {start} [dir=back" if back else f"{start} -> {numbers[head]} [dir=forward"
        lines.append(f"{ends}, id=head{at}, minlen={length}]")
    return _laid_out("digraph {" + ";\n".join(lines) + "}")


@lru_cache(maxsize=8)  # Other colours seldom change the sizes.
def _laid_out(dot: str) -> Any:
    import pygraphviz

    return json.loads(pygraphviz.AGraph(string=dot).draw(format="json0", prog="dot"))


def _note_width(note: Sequence[str]) -> float:
    return max(scene.text_width(words, SMALL) for words in note) + 8


def _note(note: Sequence[str], x: float, y: float, fill: str) -> list[Shape | Text]:
    width, top = _note_width(note), y - LINE * len(note) / 2 - 1
    patch = Shape(rectangle(x - width / 2, top, width, LINE * len(note) + 2, 3), fill, FAINT, 0.5)
    return [patch, *(Text(x, top + 11 + LINE * at, words, SMALL) for at, words in enumerate(note))]


def _curve(spline: Sequence[tuple[float, float]], dashed: bool) -> Shape:
    first, *rest = (f"{x:.1f} {y:.1f}" for x, y in spline)
    path = f"M {first}" + "".join(f" C {' '.join(rest[at : at + 3])}" for at in range(0, len(rest), 3))
    return Shape(path, stroke=FAINT, dashed=dashed)


def _head(spline: Sequence[tuple[float, float]], tip: tuple[float, float]) -> Shape:
    x, y = min(spline[0], spline[-1], key=lambda end: math.dist(end, tip))
    angle = math.atan2(tip[1] - y, tip[0] - x)
    dx, dy = -3.2 * math.sin(angle), 3.2 * math.cos(angle)
    return Shape(line(tip, (x + dx, y + dy), (x - dx, y - dy)) + " Z", FAINT, FAINT)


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
    heading = _quoted(title, colouring.title, *colouring.notes)
    lines = [
        f"rankdir={direction}; labelloc=t; fontname=Helvetica; label={heading}",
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
        for arrow in item.inputs:
            look = ", dir=back, style=dashed" if arrow.affected else ""
            note = _quoted(arrow.note, *colouring.link_lines(arrow.link))
            lines.append(f"{numbers[arrow.key]} -> {numbers[key]} [label={note}{look}]")
    return "digraph {\n" + "".join(f"  {statement};\n" for statement in lines) + "}\n"


def _quoted(*lines: str) -> str:
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(printable(text).translate(escapes) for text in lines if text) + '"'
