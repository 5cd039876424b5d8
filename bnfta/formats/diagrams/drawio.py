"""Causality diagrams drawn in draw.io."""

import base64
import re
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from html import escape
from typing import Any, NamedTuple
from urllib.parse import unquote_to_bytes

from bnfta.errors import InputError, LimitError, Place, listed, located
from bnfta.formats.diagrams.drawing import KEYS, Arrow, Box, add_drawing, parse_value, plain_text
from bnfta.formats.diagrams.sketch import sketch
from bnfta.formats.numbers import parse_number
from bnfta.formats.source import Source
from bnfta.formats.syntax.xml import parse_xml
from bnfta.graphs import postorder
from bnfta.model.draft import Draft
from bnfta.model.model import Model

MOST_UNPACKED_BYTES = 64 * 2**20
# The general palette's And is called `or` in the file, and its Or `xor`.
_SYMBOLS = {"or": "and", "xor": "or"}


class _Cell(NamedTuple):
    key: str
    text: str
    aside: str
    attributes: dict[str, object]
    style: dict[str, str]
    element: Any
    place: Place


def read(sources: Sequence[Source], draft: Draft) -> None:
    for source in sources:
        root, room = _document(source), MOST_UNPACKED_BYTES
        shapes, arrows, free_text = list[Box](), list[Arrow](), list[str]()
        for number, page in enumerate(root.findall("diagram") or [root], 1):
            place = source.place(detail=f"page '{page.get('name')}'" if page.get("name") else "")
            if packed := len(page) == 0 and (page.text or "").strip():
                data = _unpacked(packed, room, place)
                room -= len(data)
            elements: Any = (parse_xml(Source(source.name, data)) if packed else page).iter("mxCell")
            cells = [_cell(cell, place if packed else place._replace(line=cell.sourceline)) for cell in elements]
            # Each page has its own ids.
            suffix = f" on page {number}" if number > 1 else ""
            own_shapes, own_arrows = _page(cells, draft.notes, free_text)
            shapes += [replace(shape, key=shape.key + suffix) for shape in own_shapes]
            arrows += [replace(a, source=a.source + suffix, target=a.target + suffix) for a in own_arrows]
        add_drawing(shapes, arrows, draft, free_text)


def _document(source: Source) -> Any:
    """The drawing itself, or the copy of it that draw.io puts into an SVG picture."""
    root = None if source.data.startswith(b"\x89PNG") else parse_xml(source)
    if root is not None and not root.tag.endswith("svg"):
        return root
    if root is None or "mxfile" not in (copy := root.get("content", "")):
        raise InputError("this is a picture, not a drawing; in draw.io, save it as a .drawio file", source.place())
    return parse_xml(Source(source.name, copy.encode() if copy.startswith("<") else unquote_to_bytes(copy)))


def _unpacked(text: str, room: int, place: Place) -> bytes:
    try:
        data = zlib.decompressobj(-zlib.MAX_WBITS).decompress(base64.b64decode(text), room + 1)
    except (ValueError, zlib.error):
        raise InputError("the compressed page is damaged; save the file again", place) from None
    if len(data) > room:
        raise LimitError(f"the pages unpack to more than {MOST_UNPACKED_BYTES // 2**20} MiB", place)
    return unquote_to_bytes(data)


def _cell(element: Any, place: Place) -> _Cell:
    holder = element.getparent() if element.getparent() is not None and element.get("id") is None else element
    style = dict(part.partition("=")[::2] for part in element.get("style", "").split(";"))
    text, attributes = holder.get("label", holder.get("value", "")), dict(holder.attrib)
    text = plain_text(text) if style.get("html") == "1" else text
    lines, aside = text.split("\n"), []
    if attributes.get("placeholders") == "1":
        # An attribute that is read itself must not be read again as text.
        values = {f"%{key}%": "" if key.lower() in KEYS else value for key, value in attributes.items()}
        filled = [re.sub(r"%[^%\s][^%]*%", lambda match: values.get(match[0], match[0]), line) for line in lines]
        aside = [new for new, line in zip(filled, lines, strict=True) if new != line]
        lines = [line for new, line in zip(filled, lines, strict=True) if new == line]
    return _Cell(holder.get("id", ""), "\n".join(lines).strip(), "\n".join(aside), attributes, style, element, place)


def _page(cells: list[_Cell], notes: list[str], free_text: list[str]) -> tuple[list[Box], list[Arrow]]:
    edges = [cell for cell in cells if cell.element.get("edge") == "1"]
    texts = {edge.key: [edge.text] for edge in edges}
    joined = {edge.element.get(end) for edge in edges for end in ("source", "target")}
    frames = {cell.element.get("parent") for cell in cells}
    vertices = [cell for cell in cells if cell.element.get("vertex") == "1"]
    groups = {cell.key for cell in vertices}
    shapes, remarks = [], []
    for cell in vertices:
        if cell.element.get("parent") in texts:
            texts[cell.element.get("parent")].append(cell.text)
        elif cell.key in joined or not (cell.key in frames or {"text", "edgeLabel"} & cell.style.keys()):
            shapes.append(_box(cell, is_grouped=cell.element.get("parent") in groups))
        elif parse_value(cell.text.rpartition("=")[2]) is not None:
            raise InputError(f"the text '{cell.text}' belongs to no arrow or shape; type it as a label", cell.place)
        elif cell.text:
            remarks.append(f"'{cell.text}'")
            free_text += cell.text.split("\n")
    _refuse_hidden(cells)
    if remarks:
        notes.append(located(f"free text is no part of the model: {listed(remarks)}", cells[0].place))
    return shapes, [_arrow(edge, "\n".join(texts[edge.key]), shapes) for edge in edges]


def _box(cell: _Cell, is_grouped: bool) -> Box:
    # Within a group, positions count from the group's corner.
    geometry = None if is_grouped else cell.element.find("mxGeometry")
    depth = None if geometry is None else parse_number(geometry.get("y", "0"))
    return Box(cell.key, cell.text, cell.attributes, cell.place, False, _symbol(cell.style), cell.aside, depth)


def _refuse_hidden(cells: list[_Cell]) -> None:
    hidden = set()
    for cell in cells:  # A parent comes before its children.
        if cell.element.get("visible") == "0" or cell.element.get("parent") in hidden:
            hidden.add(cell.key)
            if cell.element.get("edge") == "1":
                raise InputError(
                    "an arrow is hidden, and may or may not be a link; show its layer or remove it", cell.place
                )


def _symbol(style: dict[str, str]) -> str:
    library, _, shape = style.get("shape", "").rpartition(".")
    if library.endswith("logic_gates") and shape == "logic_gate":
        return ("n" if style.get("negating") == "1" else "") + style.get("operation", "and")
    if library.endswith("logic_gates"):
        return "not" if shape.startswith("inverter") else shape
    return "" if library else _SYMBOLS.get(shape, "")


def _arrow(edge: _Cell, text: str, shapes: list[Box]) -> Arrow:
    ends = [edge.element.get(end, "nothing") for end in ("source", "target")]
    at_source, at_target = edge.style.get("startArrow", "none") != "none", edge.style.get("endArrow") != "none"
    if at_source and at_target:
        shown = {shape.key: " ".join(shape.text.split()) for shape in shapes}
        between = " and ".join(f"'{shown.get(end, end)}'" for end in ends)
        raise InputError(f"the arrow between {between} has two heads; give it one", edge.place)
    source, target = reversed(ends) if at_source else ends
    return Arrow(source, target, text, edge.attributes, edge.place, at_source or at_target)


def write(model: Model, notes: list[str]) -> bytes:
    shapes, arrows = sketch(model, notes)
    ids = {shape.key: f"s{at}" for at, shape in enumerate(shapes)}
    levels: dict[str, int] = {}
    for name in postorder(ids, model.structure.below):
        levels[name] = 1 + max((levels.get(other, 0) for other in model.structure.below(name)), default=0)
    lines, filled = [], Counter[int]()
    for shape in shapes:
        level = levels[shape.key]
        filled[level] += 1
        geometry = f'x="{level * 240}" y="{filled[level] * 90}" width="140" height="60"'
        cell = 'vertex="1" style="rounded=1;whiteSpace=wrap;"'
        lines.append(_object(ids[shape.key], {"name": shape.key} | shape.attributes, cell, geometry))
    for at, arrow in enumerate(arrows):
        cell = f'edge="1" source="{ids[arrow.source]}" target="{ids[arrow.target]}"'
        lines.append(_object(f"a{at}", arrow.attributes, cell, 'relative="1"'))
    head = '<mxfile><diagram name="Page-1"><mxGraphModel><root><mxCell id="0"/><mxCell id="1" parent="0"/>'
    return "\n".join([head, *lines, "</root></mxGraphModel></diagram></mxfile>", ""]).encode()


def _object(key: str, attributes: dict[str, object], cell: str, geometry: str) -> str:
    shown = {"name": "%name%", "gate": "%gate%", "probability": "%probability%", "leak": "leak = %leak%"}
    label = "&#10;".join(text for name, text in shown.items() if name in attributes)
    data = "".join(f' {name}="{escape(str(text))}"' for name, text in attributes.items())
    return (
        f'<object id="{key}" label="{label}" placeholders="1"{data}>'
        f'<mxCell parent="1" {cell}><mxGeometry {geometry} as="geometry"/></mxCell></object>'
    )
