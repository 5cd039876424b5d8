"""A sheet as SVG. Text stays text, so it can be searched and takes the reader's fonts."""

from bnfta.printing.html import escaped
from bnfta.reporting.pictures.scene import INK, PAPER, Group, Shape, Sheet, Text

_FONTS = "Helvetica, Arial, 'Liberation Sans', 'DejaVu Sans', sans-serif"


def as_svg(sheet: Sheet) -> str:
    """On white paper of its own, so that it reads on a dark page too."""
    width, height = f"{sheet.width:.0f}", f"{sheet.height:.0f}"
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        f'font-family="{_FONTS}" text-anchor="middle" fill="{INK}" stroke-linejoin="round">\n'
        f'<rect width="{width}" height="{height}" rx="6" fill="{PAPER}"/>\n{_element(sheet.content)}</svg>\n'
    )


def _element(part: Shape | Text | Group) -> str:
    if isinstance(part, Shape):
        stroke = "" if part.stroke == "none" else f' stroke="{part.stroke}" stroke-width="{part.width}"'
        dashes = ' stroke-dasharray="4 3"' if part.dashed else ""
        return f'<path d="{part.path}" fill="{part.fill}"{stroke}{dashes}/>'
    if isinstance(part, Text):
        look = f' font-size="{part.size}"' + (' font-weight="bold"' if part.bold else "")
        look += "" if part.colour == INK else f' fill="{part.colour}"'
        look += "" if part.anchor == "middle" else f' text-anchor="{part.anchor}"'
        return f'<text x="{part.x:g}" y="{part.y:g}"{look}>{escaped(part.text)}</text>' if part.text else ""
    moved = f' transform="translate({part.x:.1f} {part.y:.1f})"' if part.x or part.y else ""
    tags = "".join(f' data-{name}="{escaped(value)}"' for name, value in part.tags.items())
    tip = "<title>" + "\n".join(map(escaped, part.tip.split("\n"))) + "</title>" if part.tip else ""
    return f"<g{moved}{tags}>{tip}{''.join(map(_element, part.parts))}</g>\n"
