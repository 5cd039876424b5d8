"""Fonts for matplotlib, whose own font lacks many scripts, and which warns of each letter that it cannot draw."""

from functools import cache

from matplotlib.font_manager import fontManager
from matplotlib.ft2font import FT2Font

_OWN, _BLANK = "DejaVu Sans", "□"
_PREFERRED = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Noto Sans SC",
    "Source Han Sans SC",
    "Microsoft YaHei",
    "SimHei",
    "PingFang SC",
    "Hiragino Sans GB",
    "WenQuanYi Micro Hei",
    "WenQuanYi Zen Hei",
    "Droid Sans Fallback",
    "Arial Unicode MS",
)


def lettering(text: str) -> tuple[str, list[str]]:
    """`text` with a box for each letter that no installed font has, and the font families that draw it."""
    if text.isascii():
        return text, [_OWN]
    families = [_OWN if letter.isascii() else _family_with(letter) for letter in text]
    drawn = "".join(letter if family else _BLANK for letter, family in zip(text, families, strict=True))
    return drawn, list(dict.fromkeys([_OWN, *filter(None, families)]))


@cache
def _family_with(letter: str) -> str | None:
    return next((family for family, file in _installed().items() if ord(letter) in _letters_of(file)), None)


@cache
def _installed() -> dict[str, str]:
    """The file of each family's plain face. Fonts of mere placeholders, and TeX's with codes of their own, are none."""
    plain = (font for font in fontManager.ttflist if (font.style, font.weight) == ("normal", 400))
    files = {font.name: font.fname for font in plain if not font.name.startswith(("Last Resort", ".Last", "cm"))}
    return {name: files[name] for name in (_OWN, *_PREFERRED, *sorted(files)) if name in files}


@cache
def _letters_of(file: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(file).get_charmap())
    except (OSError, RuntimeError):  # matplotlib's list outlives a font that is removed.
        return frozenset()
