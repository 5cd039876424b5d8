"""What all plots share: colours, axes, titles and scales."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from bnfta.printing.text import printable, wrapped
from bnfta.reporting.fonts import lettering
from bnfta.results.series import Series

MOST_BARS = 15
COLOURS = ("#0b5cad", "#d55e00", "#009e73", "#a0519f", "#b8860b", "#56616d")
WIDTH = 7.2
_WIDEST_LINEAR_RATIO = 200


def new_axes(height: float = 3.4) -> Any:
    return styled(Figure((WIDTH, height), layout="constrained").add_subplot())


def styled(axes: Any) -> Any:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e4e7eb")
    axes.set_axisbelow(True)
    return axes


def as_written(texts: Sequence[Any]) -> None:
    """Users' words are no formulas, and may need another font."""
    for text in texts:
        words, families = lettering(text.get_text())
        text.set(text=words, parse_math=False, usetex=False, fontfamily=families)


def short(text: str, width: int = 38) -> str:
    first, *rest = wrapped(printable(text), width)
    return f"{first}…" if rest else first


def finished(axes: Any, title: str, x: str, y: str, keys: Sequence[tuple[Any, str]], shown: Sequence[Series]) -> Figure:
    kinds = {series.bounds for series in shown}
    title += " (estimates)" if "estimate" in kinds else " (outer bounds)" if "outer" in kinds else ""
    heading = axes.figure.suptitle("\n".join(wrapped(printable(title), 80)[:3]), fontsize=11)
    as_written([heading, axes.set_xlabel(printable(x)), axes.set_ylabel(y)])
    if keys:
        legend = axes.figure.legend(*zip(*keys, strict=True), loc="outside lower center", ncols=2, frameon=False)
        as_written(legend.get_texts())
    figure: Figure = axes.figure
    return figure


def row_axes(names: Sequence[str]) -> Any:
    axes = new_axes(1.4 + 0.3 * len(names))
    axes.set_yticks(range(len(names)), [lettering(short(name))[0] for name in names], fontsize=9)
    axes.set_ylim(len(names) - 0.4, -0.6)
    as_written(axes.get_yticklabels())
    return axes


def choose_scale(axes: Any, values: Sequence[float | None]) -> None:
    finite = [value for value in values if value is not None and math.isfinite(value)]
    if finite and 0 < _WIDEST_LINEAR_RATIO * min(finite) < max(finite):
        axes.set_xscale("log")
    else:
        axes.ticklabel_format(axis="x", scilimits=(-3, 4), useOffset=False)
