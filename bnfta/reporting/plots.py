"""Plots of fuzzy numbers and results, as matplotlib figures that pyplot knows nothing of."""

import math
from base64 import b64encode
from collections.abc import Callable, Mapping, Sequence
from io import BytesIO
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bnfta.errors import InputError, suggest
from bnfta.files import write_atomically
from bnfta.formats.numbers import parse_number
from bnfta.fuzzy.intuitionistic import Intuitionistic
from bnfta.fuzzy.numbers import FuzzyNumber
from bnfta.printing.digits import as_typed, number
from bnfta.reporting.axes import (
    COLOURS,
    MOST_BARS,
    WIDTH,
    as_written,
    choose_scale,
    finished,
    new_axes,
    row_axes,
    short,
    styled,
)
from bnfta.reporting.service_plots import plots_of
from bnfta.results.result import Result
from bnfta.results.series import Row, Series, at_last_time, grouped, heading, middle, series_of, time_title

MOST_CURVES = 6
MOST_PANELS = 12

_LEVELS = [step / 50 for step in range(51)]


def plot(subject: Result | FuzzyNumber | Mapping[str, FuzzyNumber], kind: str | None = None) -> Figure:
    """Plot a fuzzy number, several by name, or a result.

    `kind` is `membership`, `probability` or `reliability` (over time), `posterior`, `importance` or `comparison`, or
    a measure that an importance result holds. A model with time slices has `course`: each element over time,
    with the observations marked. Other questions have `saw-tooth`, `histogram`, `drivers`, `sweep` and `tornado`.
    By default it follows from the result.
    """
    if not isinstance(subject, Result):
        numbers = subject if isinstance(subject, Mapping) else {"": subject}
        are_fuzzy = numbers and all(isinstance(number, FuzzyNumber) for number in numbers.values())
        if kind not in (None, "membership") or not are_fuzzy:
            raise InputError("`plot` takes a result, or for `membership` a fuzzy number or a mapping of them by name")
        return _input_membership(numbers)
    all_series = [series for series in series_of(subject.rows) if series.get("measure") != "mttf"]
    if subject.question == "probability":
        all_series = [series for series in all_series if series.get("measure") == "probability"]
    kinds = (plots_of(subject) if subject.rows else {}) or _kinds(subject, all_series)
    if not kinds:
        raise InputError(f"this {subject.question} result has nothing to plot")
    if kind is not None and kind not in kinds:
        raise InputError(f"this {subject.question} result has no plot '{kind}'; {suggest(kind, kinds)}")
    return kinds[kind or next(iter(kinds))]()


def _kinds(result: Result, all_series: Sequence[Series]) -> dict[str, Callable[[], Figure]]:
    """The plots that `result` has, the most telling first."""
    if not all_series or result.question not in ("probability", "diagnosis", "importance", "comparison", "cut sets"):
        return {}
    times, last = {series.get("time") for series in all_series} - {None}, at_last_time(all_series)
    kinds: dict[str, Callable[[], Figure]] = {}
    if result.question == "importance":
        measures = sorted(dict.fromkeys(s.get("measure") for s in last), key=lambda name: name != "criticality")
        for measure in measures:
            kinds[measure] = lambda measure=measure: _importance(result, last, measure)  # type: ignore[misc]
        return {"importance": kinds[measures[0]], **kinds}
    if "step" in result.fields and len(times) > 1 and result.question in ("diagnosis", "probability"):
        kinds["course"] = lambda: _course(result, all_series)
    if result.question == "diagnosis":
        kinds["posterior"] = lambda: _posterior(result, last)
    if result.question == "comparison":
        kinds["comparison"] = lambda: _comparison(result, last)
    if len(times) > 1:
        kinds["probability"] = lambda: _over_time(result, all_series, reliability=False)
        kinds["reliability"] = lambda: _over_time(result, all_series, reliability=True)
    return kinds | {"membership": lambda: _result_membership(result, last)}


def _outline(axes: Any, cuts: Mapping[float, tuple[Any, Any]], colour: str, style: str = "-") -> Any:
    levels = [level for level in sorted(cuts) if all(end is not None and math.isfinite(end) for end in cuts[level])]
    lows, highs = ([cuts[level][end] for level in levels] for end in (0, 1))
    axes.fill_betweenx(levels, lows, highs, color=colour, alpha=0.12, linewidth=0)
    if len(levels) == 1:
        # A crisp value or a single cut stands on the axis.
        levels, lows, highs = [0, *levels], lows * 2, highs * 2
    axes.set_ylim(0, 1.05)
    return axes.plot(lows + highs[::-1], levels + levels[::-1], style, color=colour)[0]


def _input_membership(numbers: Mapping[str, FuzzyNumber]) -> Figure:
    axes, keys = new_axes(), []
    for at, (name, value) in enumerate(numbers.items()):
        colour, height = COLOURS[at % len(COLOURS)], 1.0
        if isinstance(value, Intuitionistic):
            _outline(axes, {level * value.inner_height: value.inner.cut(level) for level in (0, 1)}, colour, "--")
            height = value.outer_height
        drawn = _outline(axes, {level * height: value.cut(level) for level in _LEVELS}, colour)
        if name:
            keys.append((drawn, short(name)))
    choose_scale(axes, [end for value in numbers.values() for end in value.cut(_LEVELS[1])])
    return finished(axes, "Membership functions" if keys else "Membership function", "value", "membership", keys, ())


def _result_membership(result: Result, all_series: Sequence[Series]) -> Any:
    axes, keys, shown = new_axes(), [], _causes(all_series)[:MOST_CURVES]
    is_one_element = len({series.get("event") for series in shown}) == 1
    with_priors = is_one_element and result.question == "diagnosis" and bool(result.fields.get("given"))
    for series, colour in zip(shown, COLOURS, strict=False):
        for prefix, height, style in (("inner_", "inner_height", "--"), ("", "outer_height", "-")):
            if f"{prefix}lower" in series.core:
                cuts = {level * (series.get(height) or 1): _ends(row, prefix) for level, row in series.cuts.items()}
                drawn = _outline(axes, cuts, colour, style)
        keys.append((drawn, short(_name(series))))
        if with_priors:
            cuts = {a * (series.get("outer_height") or 1): _ends(row, "prior_") for a, row in series.cuts.items()}
            before = _outline(axes, cuts, colour if len(shown) > 1 else COLOURS[-1], ":")
    keys += [(before, "before the observations")] if with_priors else []
    prefixes = ("", "prior_") if with_priors else ("",)
    choose_scale(axes, [end for series in shown for prefix in prefixes for end in _ends(series.widest, prefix)])
    return finished(axes, heading("Probability", shown, result.fields), "probability", "membership", keys, shown)


def _over_time(result: Result, all_series: Sequence[Series], reliability: bool) -> Any:
    axes, keys = new_axes(), []
    for curve, colour in zip(
        grouped(_causes(all_series), "method" if all_series[0].get("method") else "name").values(),
        COLOURS,
        strict=False,
    ):
        curve.sort(key=lambda series: series.get("time"))
        keys.append((_band(axes, curve, colour, complement=reliability), short(_name(curve[0]))))
    axes.ticklabel_format(useOffset=False)
    title = heading("Reliability over time" if reliability else "Probability over time", all_series, result.fields)
    y = "1 − probability of being failed" if reliability else "probability"
    return finished(axes, _with_levels(title, all_series[0]), time_title(result.fields), y, keys, all_series)


def _course(result: Result, all_series: Sequence[Series]) -> Any:
    """A panel for each element that was not observed, with a band for each state, above the observations."""
    marks: dict[str, list[float]] = {}
    for statement, sign, time in (text.rpartition("@") for text in result.fields.get("given") or ()):
        if sign and (moment := parse_number(time)) is not None:
            marks.setdefault(statement, []).append(moment)
    curves = grouped(sorted(all_series, key=lambda series: (series.get("time"), series.get("kind") != "node")), "event")
    hidden = [name for name in curves if not any(mark.startswith(f"{name}=") for mark in marks)] or list(curves)
    heights = [1.0] * len(hidden[:MOST_PANELS])
    if marks:
        heights.append(0.12 + 0.14 * min(len(marks), MOST_BARS))
    figure = Figure((WIDTH, 1 + 1.5 * sum(heights)), layout="constrained")
    panels = [*map(styled, figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0])]
    for axes, name in zip(panels, hidden[:MOST_PANELS], strict=False):
        keys = [
            (_band(axes, curve, colour, stepped=bool(result.fields["step"])), short(state, 16))
            for (state, curve), colour in zip(sorted(grouped(curves[name], "state").items()), cycle(COLOURS))
        ]
        legend = axes.legend(*zip(*keys, strict=True), loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        as_written([axes.set_title(short(name, 70), loc="left", fontsize=10), *legend.get_texts()])
        axes.set_ylim(bottom=0)
    if shown := sorted(marks)[:MOST_BARS]:
        for row, statement in enumerate(shown):
            panels[-1].plot(marks[statement], [row] * len(marks[statement]), "|", color=COLOURS[-1])
        panels[-1].set_yticks(range(len(shown)), [short(text, 24) for text in shown], fontsize=8)
        panels[-1].set_ylim(len(shown) - 0.4, -0.6)
        as_written([*panels[-1].get_yticklabels(), panels[-1].set_title("Observed", loc="left", fontsize=10)])
    title = _with_levels(
        "Posterior probability over time" if result.fields.get("given") else "Probability over time", all_series[0]
    )
    if len(hidden) > MOST_PANELS:
        title += f": the first {MOST_PANELS} of {len(hidden)} elements"
    return finished(panels[-1], title, time_title(result.fields), "", (), all_series)


def _with_levels(title: str, series: Series) -> str:
    lowest, highest = as_typed(min(series.cuts)), as_typed(max(series.cuts))
    return f"{title}, in bands from α = {lowest} to {highest}" if len(series.cuts) > 1 else title


def _band(axes: Any, curve: Sequence[Series], colour: str, stepped: bool = False, complement: bool = False) -> Any:
    """Each cut over time, or its `complement`, with lines at the core. A `stepped` value holds until the next."""
    times, levels = [series.get("time") for series in curve], sorted(curve[0].cuts)
    for level in levels:
        ends = np.array([_ends(series.cuts[level]) for series in curve], float).T
        lows, highs = 1 - ends if complement else ends
        shade = 0.1 + 0.2 / len(levels) if len(levels) < 4 else 0.6 / len(levels)
        axes.fill_between(times, lows, highs, color=colour, alpha=shade, linewidth=0, step="post" if stepped else None)
    look = {"drawstyle": "steps-post"} if stepped else {"marker": "." if len(times) < 12 else ""}
    return axes.plot(times, lows, times, highs, color=colour, **look)[0]


def _posterior(result: Result, all_series: Sequence[Series]) -> Any:
    shown = _causes([series for series in all_series if series.get("kind") != "link"] or all_series)[:MOST_BARS]
    axes = row_axes([_name(series) for series in shown])
    keys = [(_ranges(axes, shown, COLOURS[-1], "prior_", 0.17), "prior")]
    keys.append((_ranges(axes, shown, COLOURS[1], "", -0.17), "posterior"))
    choose_scale(axes, [middle(series.core, prefix) for series in shown for prefix in ("", "prior_")])
    title = heading("Prior and posterior", shown, result.fields)
    return finished(axes, title, _with_key("probability", shown), "", keys, shown)


def _importance(result: Result, all_series: Sequence[Series], measure: str) -> Any:
    shown = _causes([series for series in all_series if series.get("measure") == measure])[:MOST_BARS]
    axes = row_axes([_name(series) for series in shown])
    _ranges(axes, shown, COLOURS[0])
    choose_scale(axes, [middle(series.core) for series in shown])
    title = heading(f"Importance for {result.fields.get('top')}", shown, result.fields)
    return finished(axes, title, _with_key(measure, shown), "", (), shown)


def _comparison(result: Result, shown: Sequence[Series]) -> Any:
    axes = row_axes([f"{series.get('method')} (×{number(series.get('ratio'), 3)})" for series in shown])
    _ranges(axes, shown, COLOURS[0])
    for series in shown:
        if series.get("method") == "exact" and (exact := middle(series.core)) is not None:
            axes.axvline(exact, color=COLOURS[1], linestyle="--", linewidth=1)
    choose_scale(axes, [middle(series.core) for series in shown])
    title = heading(f"{result.fields.get('top')}: exact against classic", shown, result.fields)
    exact_rows = [series for series in shown if series.get("method") == "exact"]
    return finished(axes, title, _with_key(shown[0].get("measure"), shown), "", (), exact_rows)


def _ranges(axes: Any, shown: Sequence[Series], colour: str, prefix: str = "", shift: float = 0) -> Any:
    """A thin line for the widest cut, and a dot or a thick line for the core. What has no place is written."""
    for at, series in enumerate(shown):
        for row, look in ((series.widest, {"marker": "|"}), (series.core, {"marker": "o", "linewidth": 5})):
            ends = _ends(row, prefix)
            if all(end is not None and math.isfinite(end) for end in ends):
                axes.plot(ends, [at + shift] * 2, color=colour, markersize=5, **look)
            elif not prefix:  # What follows an initiating event has no prior, which needs no word.
                words = " to ".join(dict.fromkeys(number(end, 3) for end in ends))
                axes.text(1, at + shift, words, transform=axes.get_yaxis_transform(), ha="right", va="bottom")
                break
    return axes.plot([], [], "o", color=colour)[0]


def _with_key(quantity: str, shown: Sequence[Series]) -> str:
    if all(_ends(series.widest) == _ends(series.core) for series in shown):
        return quantity
    return f"{quantity} (dot: α = {as_typed(max(shown[0].cuts))}; line: α = {as_typed(min(shown[0].cuts))})"


def _causes(all_series: Sequence[Series]) -> list[Series]:
    """The basic causes if the result ranks any, highest first."""
    causes = [s for s in all_series if s.get("rank") and s.get("kind") not in ("gate", "node event")]
    return sorted(causes or all_series, key=lambda series: series.get("rank") or 0)


def _ends(row: Row, prefix: str = "") -> tuple[Any, Any]:
    return row.get(f"{prefix}lower"), row.get(f"{prefix}upper")


def _name(series: Series) -> str:
    return str(series.get("method") or series.name + (f": {series.get('label')}" if series.get("label") else ""))


def as_svg_file(figure: Figure) -> bytes:
    figure.savefig(data := BytesIO(), format="svg", metadata={"Date": None})
    return data.getvalue()


def as_data_url(figure: Figure) -> str:
    """For an <img>, in which one plot's ids and styles cannot reach another's."""
    return f"data:image/svg+xml;base64,{b64encode(as_svg_file(figure)).decode()}"


def plot_format(path: str) -> str:
    if (suffix := Path(path).suffix.lower()) not in (".svg", ".png", ".pdf"):
        raise InputError(f"cannot write a plot to '{path}'; the name must end in .svg, .png or .pdf")
    return suffix[1:]


def save_plot(result: Result, path: str) -> None:
    plot(result).savefig(data := BytesIO(), format=plot_format(path), dpi=150)
    write_atomically(path, data.getvalue(), inputs=result.sources)
