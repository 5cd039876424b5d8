"""Fonts for matplotlib, which by itself knows no Chinese, Japanese or Korean."""

from functools import cache

_FALLBACKS = (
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


@cache
def _installed_fallback() -> list[str]:
    from matplotlib.font_manager import fontManager

    installed = {font.name for font in fontManager.ttflist}
    return [name for name in _FALLBACKS if name in installed][:1]


def families_for(text: str) -> list[str]:
    """matplotlib's own font, and behind it one for the letters that it lacks."""
    return ["DejaVu Sans"] if text.isascii() else ["DejaVu Sans", *_installed_fallback()]
