"""The report's picture on one canvas, folded as the user left it and coloured by what is known."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from bnfta.model.model import Model
from bnfta.printing.digits import BRIEF
from bnfta.reporting.pictures.colouring import Colouring, coloured_by
from bnfta.reporting.pictures.drawing import Picture, bare_sheets
from bnfta.reporting.pictures.outline import Key, Outline
from bnfta.reporting.pictures.scene import stacked
from bnfta.reporting.pictures.svg import as_svg
from bnfta.results.result import Result
from bnfta.results.series import Series, cut_cell, grouped, middle, series_of
from bnfta.serving.inquiries import Known
from bnfta.serving.state import PageState

_WHOLE_ARROWS, _OPENING_BOXES = 80, 30
"""A drawing with no more arrows opens whole. A larger one opens with as many levels as fit so many boxes."""
_FAINTEST_LEAD = 0.1
_COMING, _ABSENT = "…", "–"


class Canvas(NamedTuple):
    """`folds` says of each gate whether it is folded. `revealed` were unfolded for the element that was sought."""

    svg: str
    folds: Mapping[str, bool]
    revealed: Sequence[str]
    notes: Sequence[str]


def canvas_of(picture: Picture, colouring: Colouring, state: PageState) -> Canvas:
    outlines = [picture._behind or picture._outline, *(tie.causes for tie in picture._bow_ties)]
    revealed = [gate for outline in outlines for gate in _way_to(outline, state.reveal)]
    folds = {name: folded for outline in outlines for name, folded in _opening_folds(outline).items()}
    folds |= {
        name: folded for name, folded in {**state.folds, **dict.fromkeys(revealed, False)}.items() if name in folds
    }
    if picture._is_tree:  # Its boxes are equally tall, so one can do without a line that repeats another.
        values = {name: list(dict.fromkeys(lines)) for name, lines in colouring.values.items()}
        colouring = replace(colouring, values=values)
    sheets, notes = bare_sheets(replace(picture, _colouring=colouring), folded={n for n in folds if folds[n]})
    return Canvas(as_svg(stacked(sheets)), folds, revealed, notes)


def _opening_folds(outline: Outline) -> dict[str, bool]:
    items = outline.items
    folds = {item.name: False for key, item in items.items() if item.inputs and key == item.name}
    if sum(len(item.inputs) for item in items.values()) <= _WHOLE_ARROWS:
        return folds
    level, opened, boxes = list(outline.roots), set[Key](), len(outline.roots)
    while level:
        widths = [len(items[key].inputs) for key in level if items[key].inputs]
        if (boxes := boxes + sum(widths)) > _OPENING_BOXES and (opened or len(widths) > 1):  # A lone top always opens.
            break
        opened.update(level)
        level = list(dict.fromkeys(i.key for key in level for i in items[key].inputs if i.key not in opened))
    return {name: name not in opened for name in folds}


def _way_to(outline: Outline, name: str | None) -> list[str]:
    """The gates on a shortest path from a root down to `name`."""
    above: dict[Key, Key | None] = dict.fromkeys(outline.roots)
    queue = deque(outline.roots if name in outline.items else ())
    while queue and name not in above:
        for arrow in outline.items[key := queue.popleft()].inputs:
            if arrow.key not in above:
                above[arrow.key] = key
                queue.append(arrow.key)
    way, step = [], above.get(name or "")
    while step is not None:
        way.append(step)
        step = above[step]
    return [key for key in way if isinstance(key, str)]


def colouring_of(
    model: Model, known: Known, shown: Sequence[Series], alpha: float | None, observed: Mapping[str, str]
) -> Colouring:
    """Each box has the core, and under it the cut at `alpha` if the model is fuzzy.

    A box has its lines before their values are known, and a link has none, so that the layout stands still.
    """
    colouring = _by_cores(model, shown, observed) if known.result else Colouring(observed)
    by_name, cores = grouped(shown, "event"), dict(colouring.values)
    for series in series_of(known.sequences.rows if known.sequences else ()):
        if series.get("measure") == "frequency" and series.name not in by_name:
            by_name[series.name] = [series]
            cores[series.name] = [f"frequency {cut_cell(series.core, digits=BRIEF).text}"]
    on_arrows = {link.name for link in model.links if link.source}
    missing = _COMING if known.doing else _ABSENT
    values = {
        name: _lines(cores.get(name, [missing]), by_name.get(name, ()), alpha, missing)
        for name in model.structure.reported()
        if name not in on_arrows
    }
    marked = {name: states for name, states in observed.items() if name not in on_arrows}
    return replace(colouring, values=values, observed=marked)


def _by_cores(model: Model, shown: Sequence[Series], observed: Mapping[str, str]) -> Colouring:
    # Where no cause stands out, a scale from 0 to 1 would leave the whole picture pale.
    causes = [s for s in shown if s.get("kind") in ("event", "node", "chain") and s.get("event") not in observed]
    is_faint = not observed or max((middle(s.core) or 0 for s in causes), default=1) < _FAINTEST_LEAD
    cores = Result("probability" if is_faint else "diagnosis", [dict(series.core) for series in shown])
    return coloured_by(cores, "", model, observed)


def _lines(cores: Sequence[str], states: Sequence[Series], alpha: float | None, missing: str) -> list[str]:
    weaker = sorted({series.get("bounds") for series in states} - {"exact"})[:1]
    if len(states) > 1:  # On a line of its own, since a long state's line is cut short.
        return [*cores, *weaker]
    lines = [" ".join([line, *weaker]) for line in cores]
    if alpha is None:
        return lines
    if not states or alpha not in states[0].cuts:
        return [*lines, missing]
    row = states[0].cuts[alpha]
    return [*lines, cut_cell(row, digits=BRIEF).text + ("" if row["bounds"] == "exact" else f" {row['bounds']}")]
