"""Reads a table with one row of observations for each unit."""

from collections.abc import Sequence
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from bnfta.analysis.solving.observations import Observation, observations
from bnfta.errors import InputError, Place
from bnfta.model.elements import FAILED, OK
from bnfta.model.structure import Structure

if TYPE_CHECKING:
    import pandas

Cases: TypeAlias = "pandas.DataFrame | str | PathLike[str]"

_CASE_HEADINGS = ("case", "unit", "id", "name", "serial")
_TRUTH_VALUES = {"true": FAILED, "yes": FAILED, "1": FAILED, "false": OK, "no": OK, "0": OK}


class Case(NamedTuple):
    """`seen` are places in the table's `observations`. `fault` says why the row cannot be read."""

    name: Any
    seen: tuple[int, ...]
    place: Place | None
    fault: str = ""


class _Line(NamedTuple):
    name: Any
    cells: Sequence[str]
    place: Place | None


class CaseTable:
    """A column is `NAME` or `NAME@TIME`, and holds states. One column may name the cases. A blank is unobserved."""

    def __init__(self, names: Structure, cases: Cases) -> None:
        self._names = names
        self._found: dict[Observation, int] = {}
        self.notes: dict[str, None] = {}
        self.sources = [fspath(cases)] if isinstance(cases, str | PathLike) else []
        header, lines = self._read(self.sources[0]) if self.sources else _from_frame(cases)
        if not lines:
            raise InputError("the table of cases has no rows; add one for each unit", header.place)
        self._naming = self._naming_column(header, lines)
        self._columns = {
            at: self._column(text, header.place) for at, text in enumerate(header.cells) if at != self._naming
        }
        if not self._columns or len(set(self._columns.values())) < len(self._columns):
            fault = "has a column twice" if self._columns else "names no element of the model"
            raise InputError(f"the table of cases {fault}; it needs one column for each thing observed", header.place)
        self._cells: dict[tuple[int, str], int | str] = {}
        self._taken: set[Any] = set()
        self.cases = [self._case(line) for line in lines]
        self.observations = list(self._found)

    def _read(self, path: str) -> tuple[_Line, list[_Line]]:
        from bnfta.formats.source import Source
        from bnfta.formats.tables import read_table

        table = read_table(Source.open(path), lambda text: self._element_of(text) is not None)
        self.notes.update(dict.fromkeys(table.notes))
        lines = [_Line(f"line {row.place.line}" if row.place.line else row.place.detail, *row) for row in table.rows]
        return _Line(None, *table.header), lines

    def _element_of(self, heading: str) -> str | None:
        candidates = (heading, heading.rpartition("@")[0].strip())
        return next((name for name in candidates if name in self._names.elements), None)

    def _naming_column(self, header: _Line, lines: Sequence[_Line]) -> int | None:
        """One with a usual heading, or a first one with no state in it: a mistyped element must not pass for it."""
        others = [at for at, text in enumerate(header.cells) if self._element_of(text) is None]
        if headed := [at for at in others if header.cells[at].casefold() in _CASE_HEADINGS]:
            return headed[0]
        if 0 not in others:
            return None
        states = {state.casefold() for name in self._names.elements for state in self._names.states(name)}
        cells = {line.cells[0].casefold() for line in lines}
        return 0 if cells.isdisjoint(states) and not cells <= {"", *_TRUTH_VALUES} else None

    def _column(self, heading: str, place: Place | None) -> tuple[str, float | None]:
        name = self._element_of(heading)
        if name is None:
            self._names.parse(heading.partition("@")[0].strip(), "a column of the cases", place)
            raise InputError(f"the column '{heading}' has a state in its heading; put the states in the cells", place)
        try:
            (seen,) = observations(self._names, {name: self._names.states(name)[0] + heading[len(name) :].strip()})
        except InputError as error:
            raise InputError(f"in the column '{heading}': {error.message}", place) from error
        return name, seen.time

    def _case(self, line: _Line) -> Case:
        name = line.name if self._naming is None else line.cells[self._naming] or line.name
        if name in self._taken:
            return Case(name, (), line.place, "an earlier row has this name")
        self._taken.add(name)
        seen = []
        for cell in ((at, line.cells[at]) for at in self._columns if line.cells[at]):
            if cell not in self._cells:
                self._cells[cell] = self._observation(*self._columns[cell[0]], cell[1])
            if isinstance(found := self._cells[cell], str):
                return Case(name, (), line.place, found)
            seen.append(found)
        return Case(name, tuple(seen), line.place)

    def _observation(self, name: str, time: float | None, text: str) -> int | str:
        """Its place among the observations, or what is wrong with it."""
        states = self._names.states(name)
        matches = [state for state in states if state.casefold() == text.casefold()]
        state = text if text in states or len(matches) > 1 else next(iter(matches), text.casefold())
        if state not in states and state in _TRUTH_VALUES and self._names.failed_states(name):
            state = _TRUTH_VALUES[state]
            self.notes["in the cases, 1, true and yes are read as failed, and 0, false and no as ok"] = None
        try:
            self._names.in_state(name, state, "the cell")
        except InputError as error:
            return error.message.removeprefix("the cell: ")
        (seen,) = observations(self._names, {name: state if time is None else f"{state}@{time!r}"})
        return self._found.setdefault(seen, len(self._found))


def _from_frame(frame: Any) -> tuple[_Line, list[_Line]]:
    if not hasattr(frame, "itertuples"):
        raise InputError(f"the cases are a {type(frame).__name__}; give a pandas DataFrame or a CSV or XLSX file")
    rows = frame.astype(object).where(frame.notna(), "").itertuples(name=None)
    lines = [_Line(row[0] if type(row[0]) is int else str(row[0]), [*map(_text, row[1:])], None) for row in rows]
    return _Line(None, [*map(_text, frame.columns)], None), lines


def _text(value: Any) -> str:
    """A column of whole numbers with blanks in it comes as floats."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
