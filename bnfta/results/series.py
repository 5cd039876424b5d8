"""The rows of one quantity at all its levels, and the columns and notes that sum them up."""

import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import ROUND_CEILING
from typing import Any, Final

from bnfta.bounds.guarantee import STRONGEST_FIRST
from bnfta.printing.digits import DIGITS, as_typed, interval, number
from bnfta.printing.table import Cell, Column, Filled, text_column

Row = Mapping[str, Any]
Fields = Mapping[str, Any]
Tables = Mapping[str, Sequence[Row]]

_OBSERVATIONS_NAMED = 12
IDENTITY = ("case", "event", "state", "measure", "method", "time")
"""The fields that, with `alpha`, tell one row from another."""

_LEVELS_ALL_SHOWN = 4
_LOOSE_GAP = 0.1


class Series:
    """One quantity's rows, by level."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self.cuts = {_level(row): row for row in rows}
        self.core = self.cuts[max(self.cuts)]
        self.widest = self.cuts[min(self.cuts)]

    def get(self, field: str) -> Any:
        return self.core.get(field)

    @property
    def name(self) -> str:
        """The event, with its state unless that is `failed`."""
        state = self.get("state")
        return str(self.get("event")) if state in (None, "failed") else f"{self.get('event')}={state}"

    @property
    def rise(self) -> float:
        return (middle(self.core) or 0) - (middle(self.core, "prior_") or 0)

    @property
    def is_fuzzy(self) -> bool:
        return self.widest.get("lower") != self.widest.get("upper")

    @property
    def bounds(self) -> str:
        """The weakest guarantee of any level, and of the prior that is shown beside them."""
        kinds = [self.get("prior_bounds"), *(row.get("bounds") for row in self.cuts.values())]
        return max((kind or "exact" for kind in kinds), key=STRONGEST_FIRST.index)


def _level(row: Row) -> float:
    return 1.0 if row.get("alpha") is None else float(row["alpha"])


def series_of(rows: Iterable[Row], identity: Sequence[str] = IDENTITY) -> list[Series]:
    """The quantities that `rows` hold, in their order."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(map(row.get, identity)), []).append(row)
    return [Series(group) for group in groups.values()]


def middle(row: Row, prefix: str = "") -> float | None:
    lower, upper = row.get(f"{prefix}lower"), row.get(f"{prefix}upper")
    return None if lower is None or upper is None else float(lower + upper) / 2


def cut_cell(row: Row | None, prefix: str = "", digits: int = DIGITS) -> Cell:
    """The cut in the fields `<prefix>lower` and `<prefix>upper`."""
    if row is None or f"{prefix}lower" not in row:
        return Cell("")
    lower, upper = row[f"{prefix}lower"], row[f"{prefix}upper"]
    outwards = prefix != "attained_" and row.get(f"{prefix}bounds", row.get("bounds")) == "outer"
    return Cell(interval(lower, upper, digits, outwards=outwards), middle(row, prefix))


def at_last_time(all_series: Sequence[Series]) -> list[Series]:
    last = max((series.get("time") or 0 for series in all_series), default=0)
    return [series for series in all_series if series.get("time") in (None, last)]


def grouped(all_series: Iterable[Series], field: str) -> dict[Any, list[Series]]:
    groups: dict[Any, list[Series]] = {}
    for series in all_series:
        groups.setdefault(series.name if field == "name" else series.get(field), []).append(series)
    return groups


def name_columns(
    shown: Sequence[Series], fields: Fields, names: Iterable[str] = (), title: str = "event"
) -> list[Filled]:
    """The name, the label and the time."""
    named = text_column(title, names or (series.name for series in shown), key=True)
    return [named, text_column("label", (series.get("label") for series in shown)), time_column(shown, fields)]


def answer_columns(title: str, shown: Sequence[Series], digits: int = DIGITS) -> list[Filled]:
    """The cuts, any SIL from the widest cut to the core, and the guarantees."""
    levels = (dict.fromkeys((series.widest.get("sil"), series.core.get("sil"))) for series in shown)
    sil = Column("SIL"), [Cell(" to ".join(str(level) for level in own if level is not None)) for own in levels]
    return [*cut_columns(title, shown, digits), sil, bounds_column([[series] for series in shown])]


def time_title(fields: Fields) -> str:
    return f"time ({fields['time_unit']})" if fields.get("time_unit") else "time"


def time_column(shown: Sequence[Series], fields: Fields) -> Filled:
    """Blank where there is only one time, which the title gives."""
    times = [series.get("time") for series in shown]
    several = len(set(times) - {None}) > 1
    cells = [Cell(as_typed(time), time) if several and time is not None else Cell("") for time in times]
    return Column(time_title(fields), "key"), cells


def cut_columns(
    title: str, shown: Sequence[Series | None], digits: int = DIGITS, *, core_only: bool = False
) -> list[Filled]:
    """The core and the widest cut, or each level where few were asked for; then any inner envelope and error."""
    present = [series for series in shown if series]
    levels = sorted({level for series in present for level in series.cuts}, reverse=True)
    if not levels:
        return []

    def cells(level: float) -> list[Cell]:
        return [cut_cell(series.cuts.get(level) if series else None, "", digits) for series in shown]

    crisp = not any(series.is_fuzzy for series in present)
    if crisp or core_only:
        levels = levels[:1]
    elif len(levels) > _LEVELS_ALL_SHOWN:
        levels = [levels[0], levels[-1]]
    first = title if crisp or levels == [1] else f"{title}\nα = {as_typed(levels[0])}"
    filled: list[Filled] = [(Column(first), cells(levels[0]))]
    filled += [(Column(f"range\nα = {as_typed(level)}"), cells(level)) for level in levels[1:]]
    if not core_only:
        filled += _inner_columns(shown, levels[-1], digits)
    return [*filled, (Column("error"), [_error_cell(series) for series in shown])]


def _inner_columns(shown: Sequence[Series | None], level: float, digits: int) -> list[Filled]:
    """What lies inside the widest cut: the values known to be reached, and an intuitionistic inner envelope."""
    reached = [cut_cell(s.widest if s and _is_loose(s.widest) else None, "attained_", digits) for s in shown]
    inner = [cut_cell(series.cuts.get(level) if series else None, "inner_", digits) for series in shown]
    filled: list[Filled] = [(Column(f"known to reach\nα = {as_typed(level)}"), reached)]
    filled.append((Column(f"inner range\nα = {as_typed(level)}"), inner))
    if len({_heights(series) for series in shown if series}) > 1:
        filled.append((Column("heights\ninner, outer"), [Cell(_heights(series) if series else "") for series in shown]))
    return filled


def _is_loose(row: Row) -> bool:
    """Whether an outer bound says so little that the values known to be reached are worth showing beside it."""
    known = None not in (row.get("attained_lower"), row.get("attained_upper"))
    return known and _gap(row) > _LOOSE_GAP


def _heights(series: Series) -> str:
    heights = series.get("inner_height"), series.get("outer_height")
    return "" if None in heights else ", ".join(map(number, heights))


def _error_cell(series: Series | None) -> Cell:
    errors = [row["error"] for row in series.cuts.values() if row.get("error")] if series else []
    return Cell(f"±{number(max(errors), 2, ROUND_CEILING)}", max(errors)) if errors else Cell("")


def bounds_column(groups: Sequence[Sequence[Series]]) -> Filled:
    """The guarantee of each row of a table. Blank where all are alike, as `bounds_notes` then says it."""
    mixed = len({series.bounds for group in groups for series in group}) > 1
    role: Final = "text" if any(len(group) > 1 for group in groups) else "number"
    return Column("bounds", role), [Cell(_guarantee(group) if mixed else "") for group in groups]


def _guarantee(group: Sequence[Series]) -> str:
    """For a row of several measures that differ in it, which of them are not exact."""
    measures: dict[str, list[str]] = {}
    for series in group:
        measures.setdefault(series.bounds, []).append(str(series.get("measure")))
    if len(measures) == 1:
        return group[0].bounds
    return "; ".join(f"{kind}: {', '.join(names)}" for kind, names in measures.items() if kind != "exact")


def bounds_notes(shown: Sequence[Series], all_exact: str = "All values are exact.") -> list[str]:
    """What is guaranteed about the values in a table."""
    kinds = {series.bounds for series in shown}
    notes = [all_exact] if kinds == {"exact"} else []
    if not notes and shown and all({s.get("bounds"), s.get("prior_bounds") or "exact"} == {"exact"} for s in shown):
        notes.append(f"The values at α = {as_typed(max(max(s.cuts) for s in shown))} are exact.")
        opening = {kind: f"At other levels, {kind}" for kind in kinds}
    else:
        opening = {kind: kind.capitalize() for kind in kinds}
    if "outer" in kinds:
        inside = f"the true range is sure to lie inside{_slack(shown)}"
        notes.append(f"{opening['outer']} bounds: {inside}. A larger budget may tighten them.")
    if "estimate" in kinds:
        notes.append(f"{opening['estimate']}s: from a simulation, a time grid or a local search, so not guaranteed.")
    if heights := set(map(_heights, shown)) - {""}:
        common = f" Heights (inner, outer): {heights.pop()}." if len(heights) == 1 else ""
        notes.append(f"The two ranges are the intuitionistic envelopes.{common}")
    return notes


def _slack(shown: Sequence[Series]) -> str:
    """How far outer bounds are from values known to be reached."""
    worst = max((_gap(row) for s in shown for row in s.cuts.values() if row.get("bounds") == "outer"), default=0)
    return f", with its ends within {number(100 * worst, 2, ROUND_CEILING)}% of the bounds" if 0 < worst < 1 else ""


def _gap(row: Row) -> float:
    return max(_relative_gap(row.get(end), row.get(f"attained_{end}")) for end in ("lower", "upper"))


def _relative_gap(bound: float | None, attained: float | None) -> float:
    if bound is None or attained is None:
        return math.inf
    if bound == attained:
        return 0.0
    return abs(attained / bound - 1) if bound and math.isfinite(bound) else math.inf


def heading(subject: str, shown: Sequence[Series], fields: Fields) -> str:
    """`subject`, with the one time and the observations that it holds for."""
    times = {series.get("time") for series in shown} - {None}
    if len(times) == 1:
        time, unit = as_typed(times.pop()), fields.get("time_unit")
        subject += f" at {time} {unit}" if unit else f" at time {time}"
    given: Sequence[str] = fields.get("given") or []
    if len(given) > _OBSERVATIONS_NAMED:
        return f"{subject}, given {len(given):,} observations, from {given[0]} to {given[-1]}"
    return f"{subject}, given {', '.join(given)}" if given else subject
