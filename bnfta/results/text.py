"""Users' text on a terminal: made safe, measured and wrapped."""

import re
import unicodedata

# Control codes, and the marks that reorder or break a line on screen.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_SPELLINGS = {"α": "alpha", "β": "beta", "±": "+/-", "∞": "inf", "≈": "~", "─": "-", "¬": "~", "×": "x", "…": "..."}


def printable(text: str) -> str:
    """`text` on one line, with any character that a terminal would obey spelled out."""
    return _UNPRINTABLE.sub(lambda found: " " if found[0] in "\t\n\r" else ascii(found[0])[1:-1], text)


def encodable(text: str, encoding: str | None) -> str:
    """`text`, with whatever `encoding` lacks spelled out."""

    def spelled(letter: str) -> str:
        if letter.encode(encoding or "utf-8", "ignore"):
            return letter
        return _SPELLINGS.get(letter) or ascii(letter)[1:-1]

    return text if text.isascii() else "".join(map(spelled, text))


def width_of(text: str) -> int:
    """How many columns of a terminal `text` takes."""
    return len(text) if text.isascii() else sum(map(_letter_width, text))


def _letter_width(letter: str) -> int:
    if unicodedata.category(letter) in ("Mn", "Me", "Cf"):
        return 0
    return 2 if unicodedata.east_asian_width(letter) in "WF" else 1


def wrapped(text: str, width: int) -> list[str]:
    """Lines of at most `width` columns, broken at spaces where there are any."""
    if width_of(text) <= width:
        return [text]
    lines, line, used = [], "", 0
    for word in text.split():
        if line and used + 1 + width_of(word) > width:
            lines.append(line)
            line, used = "", 0
        for letter in f" {word}" if line else word:
            if line and used + _letter_width(letter) > width:
                lines.append(line)
                line, used = "", 0
            line, used = line + letter, used + _letter_width(letter)
    return [*lines, line]
