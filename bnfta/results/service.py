"""The views of means over time, of uncertainty, of sweeps and of a tornado."""

from collections.abc import Iterator, Sequence
from typing import Any

from bnfta.printing.digits import BRIEF, as_typed, interval, number
from bnfta.printing.table import Cell, Column, Filled, Table, table_of, text_column
from bnfta.results.series import (
    IDENTITY,
    Fields,
    Row,
    Series,
    Tables,
    answer_columns,
    bounds_notes,
    cut_columns,
    grouped,
    heading,
    series_of,
    time_column,
)

TITLES = {
    "probability": "Probability",
    "frequency": "Frequency of failure",
    "failures": "Expected failures",
    "pfd_avg": "Mean probability (PFDavg)",
    "pfh": "Mean frequency (PFH)",
    "risk": "Risk",
}
SWEPT = ("value", "value_2", *IDENTITY)

_SHOWN, _BAR, _SWEPT_ROWS = 12, 30, 36


def title_of(measure: str, shown: Sequence[Series], fields: Fields) -> str:
    """With the unit of a frequency, and the time that the measure is at, or runs to."""
    unit = fields.get("time_unit")
    subject = TITLES[measure] + (f" per {unit}" if unit and measure in ("frequency", "pfh") else "")
    title = heading(subject, shown, fields)
    is_span = measure in ("failures", "pfd_avg", "pfh")
    return title.replace(f"{subject} at ", f"{subject} up to ", 1) if is_span else title


def saw_tooth(rows: Sequence[Row], tables: Tables, fields: Fields, _full: bool) -> Iterator[Table]:
    shown = series_of(tables["average"])
    columns = [text_column("event", (s.name for s in shown), key=True), *answer_columns("pfd_avg", shown)]
    peak = max(rows, key=lambda row: row["upper"])
    note = f"The probability peaks at {number(peak['upper'], BRIEF)}, at the time {as_typed(peak['time'])}."
    yield table_of(title_of("pfd_avg", shown, fields), columns, [note, *bounds_notes(shown)])


def uncertainty(rows: Sequence[Row], tables: Tables, fields: Fields, full: bool) -> Iterator[Table]:
    shown = series_of(rows)
    columns = [
        text_column("event", (series.name for series in shown), key=True),
        text_column("of", (series.get("of") if len({row["of"] for row in rows}) > 1 else "" for series in shown)),
        time_column(shown, fields),
        text_column("statistic", (series.get("measure") for series in shown), key=True),
        *cut_columns("value", shown, BRIEF + 1),
    ]
    title = f"{title_of(rows[0]['of'], shown, fields)}, over the random inputs"
    yield table_of(title, columns, ["These are estimates; the error is one standard error of the sampling."])
    yield from _spreads(list(dict.fromkeys(map(_key, rows))), tables, full)


def _spreads(answers: Sequence[tuple[Any, ...]], tables: Tables, full: bool) -> Iterator[Table]:
    """The drivers and the histogram of each answer."""
    for answer in answers:
        name = answer[0] + ("" if answer[1] == "failed" else f"={answer[1]}")
        name += f" at {as_typed(answer[2])}" if len({key[2] for key in answers}) > 1 else ""
        drivers = [row for row in tables["drivers"] if _key(row) == answer]
        kept = drivers if full else [row for row in drivers if row["share"] >= 0.005][:_SHOWN]
        columns = [text_column("input", (row["input"] for row in kept), key=True), _shares("share", kept, "share")]
        note = "Each share is of the variance, and is what that input explains by itself."
        if kept:
            yield table_of(f"What drives the spread of {name}", columns, [note], len(drivers) - len(kept))
        if (bins := [row for row in tables["histogram"] if _key(row) == answer]) and (full or len(answers) == 1):
            yield _histogram(name, bins if full else _paired(bins))


def _key(row: Row) -> tuple[Any, ...]:
    return row["event"], row["state"], row["time"]


def _shares(title: str, rows: Sequence[Row], field: str) -> Filled:
    return Column(title), [Cell(f"{100 * row[field]:.1f}%", row[field]) for row in rows]


def _paired(bins: Sequence[Row]) -> list[Row]:
    """Half as many bins, each twice as wide."""
    shares = [field for field in bins[0] if field.startswith("share")]
    pairs = (bins[at : at + 2] for at in range(0, len(bins), 2))
    return [{"to": pair[-1]["to"], **{field: sum(row[field] for row in pair) for field in shares}} for pair in pairs]


def _histogram(name: str, bins: Sequence[Row]) -> Table:
    columns: list[Filled] = [(Column("up to", "key"), [Cell(number(row["to"], 3), row["to"]) for row in bins])]
    fields = [field for field in bins[0] if field.startswith("share")]
    tallest = max(row[field] for row in bins for field in fields) * len(fields)
    for field in fields:
        columns.append(_shares(field.replace("_", " "), bins, field))
        columns.append(text_column("", ("#" * round(_BAR * row[field] / tallest) for row in bins)))
    notes = ["The first and the last bin take in the tails."]
    subject = f"{name}, by the ends of its widest cut" if len(fields) > 1 else name
    return table_of(f"Histogram of {subject}", columns, notes)


def _thinned(swept: list[Series]) -> list[Series]:
    """Where there are too many for a screen, at evenly spaced values that include both ends."""
    if len(swept) <= _SWEPT_ROWS:
        return swept
    axes = [axis for axis in ("value", "value_2") if axis in swept[0].core]
    most = int(_SWEPT_ROWS ** (1 / len(axes)))
    for axis in axes:
        values = list(dict.fromkeys(series.get(axis) for series in swept))
        kept = {values[round(at * (len(values) - 1) / (most - 1))] for at in range(most)}
        swept = [series for series in swept if series.get(axis) in kept]
    return swept


def sweep(rows: Sequence[Row], fields: Fields, full: bool) -> Iterator[Table]:
    for measure, swept in grouped(series_of(rows, SWEPT), "measure").items():
        shown = swept if full else _thinned(swept)
        columns: list[Filled] = [
            (Column(rows[0][name], "key"), [Cell(number(s.get(value)), s.get(value)) for s in shown])
            for name, value in (("varied", "value"), ("varied_2", "value_2"))
            if name in rows[0]
        ]
        columns += [text_column("event", (series.name for series in shown), key=True), time_column(shown, fields)]
        columns += answer_columns(measure, shown)
        omitted = len(swept) - len(shown)
        notes = ["The rows left out lie between these." if omitted else "", *bounds_notes(shown)]
        yield table_of(title_of(measure, shown, fields), columns, notes, omitted)


def tornado(rows: Sequence[Row], fields: Fields, full: bool) -> Iterator[Table]:
    for answer in dict.fromkeys(map(_key, rows)):
        bars = [Series([row]) for row in rows if _key(row) == answer]
        shown, first = bars if full else bars[: 2 * _SHOWN], bars[0]
        spans = [Cell(interval(s.get("input_low"), s.get("input_high"), BRIEF), s.get("input_low")) for s in shown]
        inputs = text_column("input", (series.get("input") for series in shown), key=True)
        columns = [inputs, (Column("moved over"), spans), *answer_columns(first.get("measure"), shown, BRIEF)]
        note = f"With every input at its mean or the middle of its core, it is {number(first.get('base'), BRIEF)}."
        title = f"{title_of(first.get('measure'), shown, fields)} of {first.name}, as each input moves alone"
        yield table_of(title, columns, [note, *bounds_notes(shown)], len(bars) - len(shown))
