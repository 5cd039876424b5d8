"""Reads a log: a table with a column of times, and a column of states for each element that was observed."""

import re
from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from bnfta.analysis.evidence.observations import Given, Likelihoods, Observation, observations
from bnfta.analysis.evidence.tables import BLANK, ObservationTable, UnknownStateError
from bnfta.analysis.solving.rows import uncollected
from bnfta.errors import InputError
from bnfta.formats.numbers import parse_number
from bnfta.formats.tables.grids import PlainRow
from bnfta.formats.tables.sheet import THOUSANDS
from bnfta.model.model import Model

if TYPE_CHECKING:
    import pandas

Log: TypeAlias = "pandas.DataFrame | str | PathLike[str] | Logged"

_TIME = re.compile(r"time(?:\s*(?:[(\[](.*)[)\]]|[/_,] ?(.+)| in (.+)))?", re.IGNORECASE)
_GROUPED_BY_POINT = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_SPELLINGS = {"h": ("hr", "hour"), "d": ("day",), "y": ("a", "yr", "year"), "w": ("wk", "week"), "min": ("minute",)}


class Logged(NamedTuple):
    """Observations, with what their reader had to say and the files that they came from."""

    observations: Sequence[Observation] = ()
    notes: Sequence[str] = ()
    sources: Sequence[str] = ()


def read_evidence(
    model: Model, given: Given | None, likelihood: Likelihoods | None = None, log: "Log | None" = None
) -> Logged:
    """All that a question was told, each observation once."""
    seen = observations(model.structure, given, likelihood)
    logged = Logged() if log is None else read_log(model, log)
    return logged._replace(observations=list(dict.fromkeys([*seen, *logged.observations]))) if seen else logged


def read_log(model: Model, log: Log, encoding: str | None = None) -> Logged:
    if isinstance(log, Logged):
        return log
    with uncollected():
        table = ObservationTable(model.structure, "the log", log, _TIME.fullmatch, encoding)
        clock, seen = _time_column(model, table.header, table.notes), []
        table.read_columns([clock])
        for at in (at for at, (_, time) in table.columns.items() if time is not None):
            raise table.heading_fault(
                f"a time in the heading '{table.header.cells[at]}'; its times are those of the rows"
            )
        _require_clear_points(table.rows, clock, table.delimiter)
        for row in table.rows:
            try:
                if row.cells[clock] or any(row.cells[at] not in BLANK for at in table.columns):
                    seen += table.observations(row, _time(row, clock))
            except UnknownStateError as error:
                raise _fault(row, error.message) from None
    if not seen:
        raise InputError(
            "the log holds no observation; add a row for each time, with the states seen", table.header.place
        )
    return Logged(seen, list(table.notes), table.sources)


def _fault(row: PlainRow, fault: str) -> InputError:
    where = "the log" if row.place else f"row {row.label} of the log"
    return InputError(f"in {where}, {fault}", row.place)


def _time_column(model: Model, header: PlainRow, notes: dict[str, None]) -> int:
    matches = {at: match for at, text in enumerate(header.cells) if (match := _TIME.fullmatch(text))}
    found = [at for at in matches if header.cells[at] not in model.structure.elements] or list(matches)
    if len(found) != 1:
        raise InputError(f"the log has {len(found) or 'no'} columns headed `time`; it needs one", header.place)
    if unit := next(filter(None, matches[found[0]].groups()), ""):
        if not model.time_unit:
            notes[f"the log's times are in '{unit}', and the model states no `time_unit`; nothing is converted"] = None
        elif _unit(unit) != _unit(model.time_unit):
            fault = f"the log's times are in '{unit}' and the model's in '{model.time_unit}'"
            raise InputError(f"{fault}; nothing is converted, so make them agree", header.place)
    return found[0]


def _unit(text: str) -> str:
    word = text.strip().casefold().removesuffix("s") or "sec"
    return next((short for short, others in _SPELLINGS.items() if word in others), word.replace("second", "sec"))


def _require_clear_points(rows: list[PlainRow], clock: int, delimiter: str) -> None:
    """Where decimals take a comma, files are saved with semicolons, and 1.200 is twelve hundred."""
    pointed = [row for row in rows if "." in row.cells[clock]]
    is_suspect = pointed and all(_GROUPED_BY_POINT.fullmatch(row.cells[clock]) for row in pointed)
    if is_suspect and (delimiter == ";" or any("," in row.cells[clock] for row in rows)):
        text = pointed[0].cells[clock]
        whole, decimal = text.replace(".", ""), f"{text}0"
        raise _fault(pointed[0], f"the point in the time '{text}' may separate thousands; write {whole} or {decimal}")


def _time(row: PlainRow, column: int) -> float:
    text = row.cells[column]
    if text.isascii() and text.isdigit() and len(text) < 16 and column not in row.faults:
        return float(text)
    is_unclear = column in row.faults or "%" in text or THOUSANDS.fullmatch(text)
    time = None if is_unclear else parse_number(text, decimal_comma="," in text)
    if time is None or time < 0:
        accepted = "a number, 0 or more, counted from the start in the model's unit, with no separator of thousands"
        raise _fault(row, f"the time is {repr(text) if text else 'missing'}; it must be {accepted}")
    return time + 0.0
