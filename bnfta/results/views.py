"""What a person wants to see of a result, but for its findings and warnings. Every medium renders these tables."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Protocol

from bnfta.printing.digits import BRIEF, counted, number
from bnfta.printing.table import Cell, Column, Table, table_of, text_column
from bnfta.results import rankings, service
from bnfta.results.generic import generic
from bnfta.results.sequences import sequences
from bnfta.results.series import (
    Fields,
    Row,
    Tables,
    answer_columns,
    bounds_notes,
    cut_cell,
    cut_columns,
    grouped,
    heading,
    name_columns,
    series_of,
    time_column,
)


class Viewable(Protocol):
    @property
    def question(self) -> str: ...
    @property
    def rows(self) -> Sequence[Row]: ...
    @property
    def fields(self) -> Fields: ...
    @property
    def tables(self) -> Tables: ...


def views(result: Viewable, *, full: bool = False) -> list[Table]:
    """The tables that show `result`. Long lists are cut short unless `full`."""
    if whole := _WITH_TABLES.get(result.question):
        tables = list(whole(result.rows, result.tables, result.fields, full))
    else:
        view = _OF_ROWS.get(result.question)
        tables = list(view(result.rows, result.fields, full)) if view else [generic(result.question, result.rows, full)]
        tables += [generic(name, rows, full) for name, rows in result.tables.items() if rows]
    if tables and "samples" in result.fields:
        sampled = f"From {result.fields['samples']:,} samples, with the seed {result.fields['seed']}."
        tables[0] = replace(tables[0], notes=[*tables[0].notes, sampled])
    return tables


def _probability(rows: Sequence[Row], fields: Fields, _full: bool) -> Iterator[Table]:
    by_measure, unit = grouped(series_of(rows), "measure"), fields.get("time_unit")
    mttf = f"Mean time to failure ({unit})" if unit else "Mean time to failure"
    for measure in filter(by_measure.__contains__, (*service.TITLES, "mttf")):
        curves = grouped(by_measure[measure], "name").values()
        shown = [one for curve in curves for one in sorted(curve, key=lambda one: one.get("time") or 0)]
        title = heading(mttf, shown, fields) if measure == "mttf" else service.title_of(measure, shown, fields)
        yield table_of(title, [*name_columns(shown, fields), *answer_columns(measure, shown)], bounds_notes(shown))


def _cut_sets(rows: Sequence[Row], fields: Fields, _full: bool) -> Iterator[Table]:
    shown = series_of(rows)
    columns = [
        (Column("#", "key"), [Cell(str(series.get("rank")), series.get("rank")) for series in shown]),
        text_column("events", (series.get("event") for series in shown)),
        (Column("order"), [Cell(str(series.get("order")), series.get("order")) for series in shown]),
    ]
    if quantified := all("lower" in row for row in rows):
        *answers, bounds = answer_columns(shown[0].get("measure") if shown else "", shown, BRIEF)
        shares = Column("share"), [cut_cell(series.core, "share_", BRIEF) for series in shown]
        columns += [time_column(shown, fields), *answers, shares, bounds]
    noun = "minimal cut sequence" if fields.get("sequences") else "minimal cut set"
    title = f"{counted(fields['count'], noun)} found for {fields.get('top') or 'the top event'}"
    if not fields.get("complete", True):
        title = f"At least {title}"
    if 0 < (listed := len({series.name for series in shown})) < fields["count"]:
        title += f"; the {listed:,} {'most probable' if quantified else 'smallest'}"
    orders = ", ".join(f"{count:,} of order {order}" for order, count in fields.get("count_by_order", {}).items())
    notes = [f"In all: {orders}." if orders else ""]
    if shown and quantified:
        is_exact = all(row.get("share_bounds", "exact") == "exact" for row in rows)
        notes += bounds_notes(shown) if is_exact else bounds_notes(shown, "All values but the shares are exact.")
        notes += ["Shares are of the top event. Sets overlap, so they need not sum to 1."]
    yield table_of(heading(title, shown, fields), columns, notes)


def _comparison(rows: Sequence[Row], fields: Fields, _full: bool) -> Iterator[Table]:
    shown = sorted(series_of(rows), key=lambda series: series.get("time") or 0)
    ratios = [series.get("ratio") for series in shown]
    columns = [
        time_column(shown, fields),
        text_column("method", (series.get("method") for series in shown), key=True),
        *cut_columns(shown[0].get("measure"), shown),
        (Column("ratio\nto exact"), [Cell(number(ratio), ratio) for ratio in ratios]),
    ]
    # A classic method's row is an estimate by its nature, not for the reasons that the usual note gives.
    exact = bounds_notes([series for series in shown if series.get("method") == "exact"], "The exact answer is proved.")
    notes = [*exact, "The other methods are approximations, with no guarantee."]
    yield table_of(heading(f"{fields.get('top') or 'The top event'} by each method", shown, fields), columns, notes)


_OF_ROWS: dict[str, Callable[[Sequence[Row], Fields, bool], Iterator[Table]]] = {
    "probability": _probability,
    "diagnosis": rankings.diagnosis,
    "cases": rankings.cases,
    "importance": rankings.importance,
    "cut sets": _cut_sets,
    "comparison": _comparison,
    "sweep": service.sweep,
    "tornado": service.tornado,
}
_WITH_TABLES = {"sequences": sequences, "saw-tooth": service.saw_tooth, "uncertainty": service.uncertainty}
