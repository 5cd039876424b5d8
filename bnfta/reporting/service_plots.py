"""Plots for systems in service: the saw-tooth over the SIL bands, a histogram, a sweep and a tornado."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from bnfta.analysis.service import sil
from bnfta.printing.digits import as_typed, number
from bnfta.reporting.axes import COLOURS, MOST_BARS, choose_scale, finished, new_axes, row_axes, short
from bnfta.results.result import Result
from bnfta.results.series import Series, series_of, time_title
from bnfta.results.service import SWEPT, TITLES, title_of

_BAND_COLOURS = ("#fde3d3", "#fdf3cf", "#e4f3d9", "#d6ecf3")
_WIDEST_LINEAR_RATIO = 50


def plots_of(result: Result) -> dict[str, Callable[[], Any]]:
    """By kind, the most telling first. Each shows the result's first answer, at its last time."""
    plots: dict[str, list[tuple[str, Callable[[Result], Any]]]] = {
        "saw-tooth": [("saw-tooth", _saw_tooth)],
        "uncertainty": [(name, draw) for name, draw in _OF_TABLES.items() if result.tables.get(name)],
        "sweep": [("sweep", _sweep)],
        "tornado": [("tornado", _tornado)],
    }
    return {name: partial(draw, result) for name, draw in plots.get(result.question, ())}


def _first(rows: Sequence[Any]) -> list[Any]:
    keys = ("event", "state", "measure") if rows[0].get("of") is None else ("event", "state")
    own = [row for row in rows if all(row.get(key) == rows[0].get(key) for key in keys)]
    return [row for row in own if row["time"] == own[-1]["time"]]


def _bands(axes: Any, measure: str, values: Sequence[float]) -> None:
    """On a logarithmic axis that takes in the bands next to `values`."""
    positive = [value for value in values if value > 0] or [sil.limit(measure, sil.HIGHEST)]
    bottom, top = min(positive) / 8, max(positive) * 4
    axes.set_yscale("log")
    axes.set_ylim(bottom, top)
    axes.grid(visible=False)
    for level, colour in enumerate(_BAND_COLOURS, 1):
        low = max(sil.limit(measure, level + 1) if level < sil.HIGHEST else 0, bottom)
        if low < (high := min(sil.limit(measure, level), top)):
            axes.axhspan(low, high, color=colour, zorder=0, linewidth=0)
            axes.text(1.01, (low * high) ** 0.5, f"SIL {level}", transform=axes.get_yaxis_transform(), va="center")


def _saw_tooth(result: Result) -> Any:
    curve, (average,) = series_of(result.rows), series_of(result.tables["average"])
    axes, times = new_axes(3.8), [series.get("time") for series in curve]
    keys: list[tuple[Any, str]] = []
    for level in sorted(average.cuts):
        lows, highs = ([series.cuts[level][end] for series in curve] for end in ("lower", "upper"))
        band = axes.fill_between(times, lows, highs, color=COLOURS[0], alpha=0.22, linewidth=0)
        mean = average.cuts[level]
        if level == max(average.cuts):
            keys.insert(0, (axes.plot(times, lows, times, highs, color=COLOURS[0], linewidth=1)[0], "probability"))
            drawn = [axes.axhline(mean[end], color=COLOURS[1], linestyle="--") for end in ("lower", "upper")]
            keys.insert(1, (drawn[0], f"PFDavg {number(mean['upper'], 3)}"))
        else:
            drawn = [axes.axhline(mean[end], color=COLOURS[1], linestyle=":") for end in ("lower", "upper")]
            keys += [(band, f"at α = {as_typed(level)}"), (drawn[0], f"up to {number(mean['upper'], 3)}")]
    _bands(axes, "pfd_avg", [average.widest["lower"], max(series.widest["upper"] for series in curve)])
    axes.set_xlim(0, times[-1])
    title = f"{average.name} between its proof tests, over the SIL bands"
    return finished(axes, title, time_title(result.fields), "probability of being failed", keys, [average])


def _histogram(result: Result) -> Any:
    bins, statistics = _first(result.tables["histogram"]), series_of(_first(result.rows))
    axes, edges, keys = new_axes(), [bins[0]["from"], *(row["to"] for row in bins)], []
    for field, colour in zip((field for field in bins[0] if field.startswith("share")), COLOURS, strict=False):
        drawn = axes.stairs([row[field] for row in bins], edges, fill=True, color=colour, alpha=0.4)
        if field != "share":
            keys.append((drawn, f"{field.removeprefix('share_of_')} of the widest cut"))
    for series in (series for series in statistics if series.get("measure") != "sd"):
        where, is_mean = (series.core["lower"] + series.core["upper"]) / 2, series.get("measure") == "mean"
        line = axes.axvline(where, color=COLOURS[-1], linestyle="-" if is_mean else ":", linewidth=1)
        keys.append((line, f"{series.get('measure')} {number(where, 3)}"))
    if edges[2] - edges[1] > 1.01 * (edges[1] - edges[0]):
        axes.set_xscale("log")
    else:
        choose_scale(axes, [])
    measure = statistics[0].get("of")
    title = f"{title_of(measure, statistics, result.fields)} of {statistics[0].name}"
    return finished(axes, title, measure, "share of the samples", keys, statistics)


def _drivers(result: Result) -> Any:
    shown = _first(result.tables["drivers"])[:MOST_BARS]
    axes = row_axes([row["input"] for row in shown])
    axes.barh(range(len(shown)), [row["share"] for row in shown], 0.6, color=COLOURS[0])
    title = f"What drives the spread of {shown[0]['event']}"
    return finished(axes, title, "share of the variance that each input explains by itself", "", (), ())


_OF_TABLES = {"histogram": _histogram, "drivers": _drivers}


def _sweep(result: Result) -> Any:
    shown, axes, keys = series_of(_first(result.rows), SWEPT), new_axes(3.8), []
    first, others = shown[0], sorted({series.get("value_2") for series in shown}, key=lambda value: value or 0)
    others = list(dict.fromkeys([*others[:: -(-len(others) // (len(COLOURS) - 1))], others[-1]]))
    for other, colour in zip(others, COLOURS, strict=False):
        curve = sorted((series for series in shown if series.get("value_2") == other), key=lambda s: s.get("value"))
        values = [series.get("value") for series in curve]
        for cuts in ([series.widest for series in curve], [series.core for series in curve]):
            lows, highs = ([row[end] for row in cuts] for end in ("lower", "upper"))
            axes.fill_between(values, lows, highs, color=colour, alpha=0.15, linewidth=0)
        drawn = axes.plot(values, lows, values, highs, color=colour, marker=".")[0]
        keys += [(drawn, f"{short(first.get('varied_2'))} = {number(other, 4)}")] if other is not None else []
    if 0 < _WIDEST_LINEAR_RATIO * values[0] < values[-1] and values[len(values) // 2] < values[-1] / 4:
        axes.set_xscale("log")
    if first.get("sil") is not None:
        _bands(axes, first.get("measure"), [series.widest[end] for series in shown for end in ("lower", "upper")])
    title = f"{title_of(first.get('measure'), shown, result.fields)} of {first.name}"
    return finished(axes, title, first.get("varied"), first.get("measure"), keys, shown)


def _tornado(result: Result) -> Any:
    shown = [Series([row]) for row in _first(result.rows)[:MOST_BARS]]
    axes, first = row_axes([series.get("input") for series in shown]), shown[0]
    lows, highs = ([series.get(end) for series in shown] for end in ("lower", "upper"))
    axes.barh(
        range(len(shown)), [high - low for low, high in zip(lows, highs, strict=True)], 0.6, lows, color=COLOURS[0]
    )
    axes.use_sticky_edges = False
    line = axes.axvline(first.get("base"), color=COLOURS[1], linestyle="--", linewidth=1)
    choose_scale(axes, [*lows, *highs])
    title = f"{TITLES[first.get('measure')]} of {first.name}, as each input moves alone"
    return finished(axes, title, first.get("measure"), "", [(line, "every input at rest")], shown)
