"""Users' text on a terminal: made safe, measured and wrapped."""

import re

from rich.cells import cell_len, chop_cells

# Control codes, and the marks that reorder or break a line on screen.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_SPELLINGS = {"α": "alpha", "β": "beta", "±": "+/-", "∞": "inf", "≈": "~", "─": "-", "¬": "~", "×": "x", "…": "..."}


def printable(text: str) -> str:
    """`text` on one line, with any character that a terminal would obey spelled out."""
    return _UNPRINTABLE.sub(lambda code: " " if code[0] in "\t\n\r" else ascii(code[0])[1:-1], text)


def encodable(text: str, encoding: str | None) -> str:
    """`text`, with whatever `encoding` lacks spelled out."""

    def spelled(letter: str) -> str:
        if letter.encode(encoding or "utf-8", "ignore"):
            return letter
        return _SPELLINGS.get(letter) or ascii(letter)[1:-1]

    return text if text.isascii() else "".join(map(spelled, text))


def width_of(text: str) -> int:
    """How many columns of a terminal `text` takes."""
    return len(text) if text.isascii() else cell_len(text)


def wrapped(text: str, width: int) -> list[str]:
    """Lines of at most `width` columns, broken at spaces where there are any."""
    if width_of(text) <= width:
        return [text]
    lines: list[str] = []
    for word in text.split():
        if lines and width_of(lines[-1]) + 1 + width_of(word) <= width:
            lines[-1] += f" {word}"
        elif width_of(word) <= width:
            lines.append(word)
        else:
            lines += chop_cells(word, width)
    return lines or [""]
