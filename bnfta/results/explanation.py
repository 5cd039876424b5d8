"""How an answer was found, as a table."""

from collections.abc import Iterable

from bnfta.context import Step
from bnfta.printing.table import Cell, Column, Table

_COLUMNS = (Column("stage", "key"), *(Column(title, "text") for title in ("of", "method", "size")), Column("seconds"))


def explanation(trace: Iterable[Step]) -> Table:
    """Steps that differ in their time alone share a line."""
    times: dict[tuple[str, ...], list[float | None]] = {}
    for step in trace:
        times.setdefault(step[:4], []).append(step.seconds)
    rows = []
    for (*texts, size), seconds in times.items():
        total = None if None in seconds else sum(filter(None, seconds))
        repeated = f" ({len(seconds):,} times)" if len(seconds) > 1 else ""
        rows.append([*map(Cell, [*texts, size + repeated]), Cell("" if total is None else f"{total:.3f}", total)])
    notes = ["A case is one level α at one time. Steps that an earlier question took are listed with their times then."]
    if any(step[0] == "module" for step in times):
        notes.insert(0, "A module with no time was built together with the other small ones.")
    return Table("How the answer was found", _COLUMNS, rows, notes)
