"""Views that rank a model's elements: diagnosis and importance."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from bnfta.printing.digits import BRIEF, as_typed, counted
from bnfta.printing.table import Cell, Column, Filled, Table, table_of, text_column
from bnfta.results.series import (
    Fields,
    Row,
    Series,
    answer_columns,
    bounds_column,
    bounds_notes,
    cut_cell,
    cut_columns,
    grouped,
    heading,
    middle,
    name_columns,
    series_of,
)

Curve = list[Series]
"""One quantity at each time."""

_FIRST_GROUP_ROWS, _LATER_GROUP_ROWS, _SPARE_ROWS = 8, 3, 2
_FEWEST_CURVES = 3
_MEASURES_WITH_RANGES = 3
_CASES_SHOWN, _CAUSES_OF_A_CASE = 10, 3
_CAUSES, _NODES, _LINKS, _EFFECTS = "Causes", "Nodes", "Links", "Gates and effects"
_TREES, _ENDS = "Initiating events", "Sequences and outcomes"
_MEASURE_TITLES = {"fussell_vesely": "fussell\nvesely"}


def _group(series: Series) -> str:
    if series.get("kind") in ("event tree", "sequence", "outcome"):
        return _TREES if series.get("kind") == "event tree" else _ENDS
    if series.get("kind") in ("gate", "node event"):
        return _EFFECTS
    if series.get("measure") not in (None, "probability"):  # A node has an importance only as a cause.
        return _CAUSES
    return _CAUSES if series.get("state") in (None, "failed") and series.get("kind") != "node" else _NODES


def _score(series: Series) -> float:
    score = series.get("centroid") if "centroid" in series.core else middle(series.core)
    return -math.inf if score is None else float(score)


def _ranked_curves(all_series: Sequence[Series]) -> list[Curve]:
    """Ranked at the last time."""
    curves = grouped(sorted(all_series, key=lambda series: series.get("time") or 0), "name")
    return sorted(curves.values(), key=lambda curve: curve[-1].get("rank") or -_score(curve[-1]))


def _by_group(curves: Sequence[Curve], links_apart: bool = False) -> dict[str, list[Curve]]:
    groups: dict[str, list[Curve]] = {group: [] for group in (_CAUSES, _TREES, _ENDS, _NODES, _EFFECTS, _LINKS)}
    for curve in curves:
        groups[_LINKS if links_apart and curve[0].get("kind") == "link" else _group(curve[0])].append(curve)
    return {group: members for group, members in groups.items() if members}


def diagnosed_groups(all_series: Sequence[Series], given: Sequence[str]) -> dict[str, list[Curve]]:
    """A diagnosis in the order for people. A strong link is probable whatever happened, so links stand apart."""
    groups = _by_group(_ranked_curves(all_series), links_apart=True)
    if _NODES in groups:
        groups[_NODES] = _most_changed_first(groups[_NODES], given)
    return groups


def _on_one_screen(groups: Mapping[str, list[Curve]], full: bool) -> Iterator[tuple[str, list[Curve], int]]:
    """Each group's name, the curves to show, and the rows left out. Where room is short, gates and links give way."""
    if full or sum(map(len, groups.values())) <= _FIRST_GROUP_ROWS:
        yield from ((group, curves, 0) for group, curves in groups.items())
        return
    minor = {_EFFECTS, _LINKS}
    if len(groups.get(_TREES, ())) == 1:  # One tree needs no ranking.
        minor.add(_TREES)
    kept = [group for at, group in enumerate(groups) if at == 0 or group not in minor]
    first_rows = _FIRST_GROUP_ROWS - _LATER_GROUP_ROWS if len(kept) > 1 else _FIRST_GROUP_ROWS
    dropped = [curve for group, curves in groups.items() if group not in kept for curve in curves]
    for at, group in enumerate(kept):
        curves = groups[group]
        limit = max(_FEWEST_CURVES, (_LATER_GROUP_ROWS if at else first_rows) // len(curves[0]))
        limit = len(curves) if len(curves) <= limit + _SPARE_ROWS else _whole_nodes(curves, limit)
        yield group, curves[:limit], sum(map(len, curves[limit:] + (dropped if group == kept[-1] else [])))


def _rank_column(curves: Sequence[Curve]) -> Filled:
    """Places within this table. Equal values share one, and `=` marks a tie with the next."""
    cells, places = [], dict[object, int]()
    for at, curve in enumerate(curves, 1):
        place = places.setdefault(curve[-1].get("rank") or curve[-1].name, at)
        cells += [Cell(f"{place}=" if series.get("tied") else str(place), place) for series in curve]
    return Column("#", "key"), cells


def _prior_column(shown: Sequence[Series]) -> Filled:
    fuzzy = [s for s in shown if s.widest.get("prior_lower") != s.widest.get("prior_upper")]
    title = f"prior\nα = {as_typed(max(fuzzy[0].cuts))}" if fuzzy else "prior"
    return Column(title), [cut_cell(series.core, "prior_", BRIEF) for series in shown]


def _is_observed(series: Series, given: Sequence[str]) -> bool:
    name = series.get("event")
    return any(text == name or text.startswith((f"{name}=", f"{name}@", f"{name}~")) for text in given)


def _most_changed_first(curves: Sequence[Curve], given: Sequence[str]) -> list[Curve]:
    """A node's usual state is probable and tells nothing, so nodes are ordered by what the evidence did to them."""
    nodes: dict[str, list[Curve]] = {}
    for curve in curves:
        nodes.setdefault(curve[0].get("event"), []).append(curve)
    changes = {name: max(abs(curve[-1].rise) for curve in node) for name, node in nodes.items()}
    order = sorted(nodes, key=lambda name: (_is_observed(nodes[name][0][0], given), -changes[name]))
    return [curve for name in order for curve in nodes[name]]


def _whole_nodes(curves: Sequence[Curve], limit: int) -> int:
    while limit < len(curves) and curves[limit][0].get("event") == curves[limit - 1][0].get("event"):
        limit += 1
    return limit


def _still_open(curves: list[Curve], omitted: int, given: Sequence[str]) -> tuple[list[Curve], int]:
    """Without what was observed, which the title gives."""
    kept = [curve for curve in curves if not _is_observed(curve[0], given)] or curves
    return kept, omitted + sum(map(len, curves)) - sum(map(len, kept))


def diagnosis(rows: Sequence[Row], fields: Fields, full: bool) -> Iterator[Table]:
    given = list({text.rpartition("@")[0] or text for text in fields.get("given") or ()})  # A log repeats itself.
    first = True
    for group, curves, omitted in _on_one_screen(diagnosed_groups(series_of(rows), given), full):
        if group == _ENDS and omitted and not first:
            curves, omitted = _still_open(curves, omitted, given)
        shown = [series for curve in curves for series in curve]
        observed = [_is_observed(series, given) for series in shown]
        names = [f"{series.name} *" if seen else series.name for series, seen in zip(shown, observed, strict=True)]
        columns = [
            *name_columns(shown, fields, names),
            _prior_column(shown),
            *answer_columns("posterior", shown, BRIEF),
        ]
        about_links = "A link may hold whether or not its source has occurred." if group == _LINKS else ""
        notes = ["* Observed." if any(observed) else "", about_links, *bounds_notes(shown)]
        if group != _NODES:
            columns.insert(0, _rank_column(curves))
            notes += [_order_note(curves), _ranking_note(shown) if first else ""]
        if first:
            notes.append(_evidence_note(fields))
        subject = "Nodes (the most changed first)" if group == _NODES else group
        title = heading(subject, shown, fields if first else {**fields, "given": ()})
        yield table_of(title, columns, notes, omitted)
        first = False


def _is_fuzzy(shown: Sequence[Series]) -> bool:
    return any(series.is_fuzzy for series in shown)


def _order_note(curves: Sequence[Curve]) -> str:
    is_descending = all(_score(a[-1]) >= 0.999 * _score(b[-1]) for a, b in pairwise(curves))
    return "" if is_descending else "What the observations made no more likely comes last."


def _ranking_note(shown: Sequence[Series]) -> str:
    how = " by the centroid of the fuzzy value" if _is_fuzzy(shown) else ""
    when = " at the last time" if len(grouped(shown, "time")) > 1 else ""
    return f"Ranked{how}{when}." if (how or when) and len({series.name for series in shown}) > 1 else ""


def _evidence_note(fields: Fields) -> str:
    if fields.get("evidence_lower") is None:
        return ""
    if fields["evidence_lower"] == 0 and fields.get("evidence_upper") == 1e-300:
        return "The observations had a probability below 1e-300."
    estimated = "about " if fields.get("evidence_bounds") == "estimate" else ""
    return f"The observations had probability {estimated}{cut_cell(fields, 'evidence_', BRIEF).text}."


def cases(rows: Sequence[Row], fields: Fields, full: bool) -> Iterator[Table]:
    by_case: dict[Any, list[Row]] = {}
    for row in rows:
        by_case.setdefault(row["case"], []).append(row)
    shown: list[Series] = []
    for case in list(by_case.values())[: None if full else _CASES_SHOWN]:
        ranked = sorted(series_of(case), key=lambda series: (_group(series) == _EFFECTS, -_score(series)))
        shown += ranked if full else ranked[:_CAUSES_OF_A_CASE]
    columns = [
        text_column("case", (series.get("case") for series in shown), key=True),
        *name_columns(shown, fields, [series.name if series.get("event") else "" for series in shown]),
        _prior_column(shown),
        *answer_columns("posterior", shown, BRIEF),
    ]
    omitted = len(rows) // max((len(series.cuts) for series in shown), default=1) - len(shown)
    title = heading(f"The most probable causes in {counted(len(by_case), 'case')}", shown, fields)
    yield table_of(title, columns, bounds_notes(shown), max(omitted, 0))


def importance(rows: Sequence[Row], fields: Fields, full: bool) -> Iterator[Table]:
    all_series = series_of(rows)
    count = len(grouped(all_series, "measure"))
    many = count > _MEASURES_WITH_RANGES
    one_range = many or (count == _MEASURES_WITH_RANGES and not full)
    # The first measure ranks the table and gives it its times.
    all_series.sort(key=lambda series: (series.get("time") is None, many and series.get("measure") != "criticality"))
    by_measure = {
        measure: {(series.name, series.get("time")): series for series in own}
        for measure, own in grouped(all_series, "measure").items()
    }
    # Gates lack some measures, so each element is ranked by the first that it has.
    leading = {series.name: series.get("measure") for series in reversed(all_series)}
    ranked = _ranked_curves([series for series in all_series if series.get("measure") == leading[series.name]])
    for at, (group, curves, omitted) in enumerate(_on_one_screen(_by_group(ranked), full)):
        shown = [series for curve in curves for series in curve]
        measured, about_bounds = _measure_columns(shown, by_measure, one_range)
        notes = [_tie_note(shown), *about_bounds]
        if at == 0:
            hint = "Only the first measure shows its range at the lowest level."
            notes += [_ranking_note(shown), hint if one_range and _is_fuzzy(shown) else ""]
        subject = heading(f"{group}: importance to {fields.get('top') or 'the top event'}", shown, fields)
        columns = [_rank_column(curves), *name_columns(shown, fields), *measured]
        yield table_of(f"{subject}, ranked by {shown[0].get('measure')}", columns, notes, omitted)


def _measure_columns(
    shown: Sequence[Series], by_measure: Mapping[str, Mapping[tuple[str, Any], Series]], one_range: bool
) -> tuple[list[Filled], list[str]]:
    """The columns of every measure, and the notes on their guarantees. `by_measure` has them by name and time."""
    columns: list[Filled] = []
    partners = []
    for at, (measure, own) in enumerate(by_measure.items()):
        partners.append(
            [own.get((series.name, series.get("time"))) or own.get((series.name, None)) for series in shown]
        )
        columns += cut_columns(
            _MEASURE_TITLES.get(measure, measure), partners[-1], BRIEF, core_only=one_range and at > 0
        )
    lines = [[series for series in line if series] for line in zip(*partners, strict=True)]
    return [*columns, bounds_column(lines)], bounds_notes([series for line in lines for series in line])


def _tie_note(shown: Sequence[Series]) -> str:
    if not any(series.get("tied") for series in shown):
        return ""
    if not _is_fuzzy(shown):
        return "= Tied with the next."
    return f"= Its range at α = {as_typed(min(shown[0].cuts))} overlaps the next one's, so their order is not certain."
