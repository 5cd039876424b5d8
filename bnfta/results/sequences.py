"""The view of event trees: outcomes, then what each tree adds to them, then the dominant sequences."""

from collections.abc import Iterator, Sequence
from typing import Any

from bnfta.printing.digits import BRIEF, number
from bnfta.printing.table import Cell, Column, Filled, Table, table_of, text_column
from bnfta.results.series import (
    IDENTITY,
    Fields,
    Row,
    Series,
    Tables,
    bounds_column,
    bounds_notes,
    cut_columns,
    heading,
    middle,
    name_columns,
    series_of,
    time_column,
)

_ROWS_SHOWN = 15
_KINDS = ("outcome", "event tree", "sequence")
_MEASURES = ("frequency", "probability", "risk")

Line = dict[str, Series]
"""The measures of one element at one time."""


def sequences(rows: Sequence[Row], tables: Tables, fields: Fields, full: bool) -> Iterator[Table]:
    lines, parts = _lines(rows), _lines(tables.get("by_tree", ()))
    outcomes, trees, paths = ([line for line in lines if _main(line).get("kind") == kind] for kind in _KINDS)
    others = [line for line in lines if _main(line).get("kind") not in _KINDS]
    # With one tree, what it adds to each outcome is all of it.
    by_trees = parts if len({_main(line).get("tree") for line in parts}) > 1 else trees
    for title, held in (("Outcomes", outcomes), ("Trees", by_trees), ("Sequences", paths), ("Other events", others)):
        if not held:
            continue
        ordered = sorted(held, key=lambda line: (_main(line).get("time") or 0, _is_minor(line, outcomes), -_size(line)))
        shown = (
            ordered
            if full or len(ordered) <= (_ROWS_SHOWN if held is paths else 2 * _ROWS_SHOWN)
            else _dominant(ordered)
        )
        mains = [*map(_main, shown)]
        if held is parts:
            columns = _tree_columns(mains, trees, fields)
        else:
            columns = name_columns(mains, fields, title=title.lower().removesuffix("s"))
        columns += _answer_columns(shown, "event" if held is parts else "outcome", outcomes)
        subject = "The dominant sequences" if held is paths and len(shown) < len(held) else title
        yield table_of(heading(subject, mains, fields), columns, _notes(shown), len(held) - len(shown))


def _tree_columns(parts: Sequence[Series], trees: Sequence[Line], fields: Fields) -> list[Filled]:
    """For the parts that trees have in outcomes."""
    starts = {(start.get("tree"), start.get("time")): start for start in map(_main, trees)}
    begun = [starts.get((part.get("tree"), part.get("time"))) for part in parts]
    names = text_column("tree", (part.get("tree") for part in parts), key=True)
    return [names, time_column(parts, fields), *cut_columns("initiating\nevent", begun, BRIEF, core_only=True)]


def _answer_columns(shown: Sequence[Line], end_field: str, outcomes: Sequence[Line]) -> Iterator[Filled]:
    """The outcome, which stands in `end_field`, the measures, the share of that outcome, and the guarantees."""
    totals = {(_main(line).name, _main(line).get("time")): _size(line) for line in outcomes}
    ends = [(series.get(end_field), series.get("time")) for series in map(_main, shown)]
    yield text_column("outcome", (name for name, _ in ends))
    leading = {_main(line).get("measure") for line in shown}
    for measure in _MEASURES:
        yield from cut_columns(measure, [line.get(measure) for line in shown], BRIEF, core_only=measure not in leading)
    yield Column("share of\noutcome"), [*map(_share, shown, map(totals.get, ends))]
    yield bounds_column([[*line.values()] for line in shown])


def _notes(shown: Sequence[Line]) -> Iterator[str]:
    if any(_main(line).get("measure") == "frequency" and "probability" in line for line in shown):
        yield "Beside a frequency, the probability is given the initiating event."
    yield from bounds_notes([series for line in shown for series in line.values()])


def _lines(rows: Sequence[Row]) -> list[Line]:
    lines: dict[tuple[Any, ...], Line] = {}
    for series in series_of(rows, (*IDENTITY, "tree")):
        lines.setdefault((series.name, series.get("tree"), series.get("time")), {})[series.get("measure")] = series
    return list(lines.values())


def _main(line: Line) -> Series:
    return next(line[measure] for measure in _MEASURES if measure in line and not line[measure].get("passed_on"))


def _size(line: Line) -> float:
    return middle(_main(line).core) or 0.0


def _is_minor(line: Line, outcomes: Sequence[Line]) -> bool:
    """Where some outcomes have a loss, what leads to the others comes last."""
    costly = {_main(outcome).name for outcome in outcomes if "risk" in outcome and outcome["risk"].widest["upper"]}
    return bool(costly) and costly.isdisjoint((_main(line).name, _main(line).get("outcome")))


def _dominant(ordered: Sequence[Line]) -> list[Line]:
    """The first at each time."""
    by_time: dict[Any, list[Line]] = {}
    for line in ordered:
        by_time.setdefault(_main(line).get("time"), []).append(line)
    return [line for lines in by_time.values() for line in lines[:_ROWS_SHOWN]]


def _share(line: Line, total: float | None) -> Cell:
    return Cell(f"{number(100 * _size(line) / total, BRIEF)}%", _size(line) / total) if total else Cell("")
