"""A log or a table of cases: a column for each observed element, and states in its cells."""

from collections.abc import Callable, Collection
from os import PathLike, fspath
from typing import Any

from bnfta.analysis.evidence.observations import Observation, at_time, in_state, split_time
from bnfta.errors import InputError, Place, suggest
from bnfta.formats.tables.columns import is_comment
from bnfta.formats.tables.grids import PlainRow, read_grid
from bnfta.formats.tables.sheet import DASHES
from bnfta.model.elements import FAILED, OK
from bnfta.model.structure import Structure

TRUTH_VALUES = {**dict.fromkeys(("true", "yes", "1", "1.0"), FAILED), **dict.fromkeys(("false", "no", "0", "0.0"), OK)}
UNOBSERVED = (*DASHES, "--", "−", "?", "n/a", "na", "n.a.", "#n/a", "nan", "null", "unknown", "not observed")
BLANK = ("", "#N/A")


class UnknownStateError(InputError):
    """A cell holds something that is no state of its element."""


class ObservationTable:
    """The table in a file or a DataFrame, which messages call `title`. `is_other` knows its headings but for elements.

    `columns` has each observed element, with its time if the heading is `NAME@TIME`.
    """

    def __init__(
        self, names: Structure, title: str, table: Any, is_other: Callable[[str], Any], encoding: str | None
    ) -> None:
        self.names, self._title = names, title
        grid = read_grid(table, lambda text: bool(self.element_of(text) or is_other(text)), encoding)
        self.header, self.rows, self.delimiter = grid.header, grid.rows, grid.delimiter
        self.notes = dict.fromkeys(grid.notes)
        self.sources = [fspath(table)] if isinstance(table, str | PathLike) else []
        self.columns: dict[int, tuple[str, float | None]] = {}
        self._cells: dict[tuple[str, str], Observation | None] = {}

    def element_of(self, heading: str) -> str | None:
        candidates = (heading, heading.rpartition("@")[0].strip())
        return next((name for name in candidates if name in self.names.elements), None)

    def read_columns(self, others: Collection[int | None]) -> None:
        """Every column but `others` must be an element, a comment, or the row numbers that pandas writes."""
        for at, text in enumerate(self.header.cells):
            is_index = text in ("", "Unnamed: 0") and all(row.cells[at].isdigit() for row in self.rows)
            if at in others or (not self.element_of(text) and (is_index or is_comment(text))):
                continue
            if (column := self._column(text)) in self.columns.values():
                raise self.heading_fault(f"the column '{text}' twice; keep one")
            self.columns[at] = column

    def heading_fault(self, fault: str) -> InputError:
        return InputError(f"{self._title} has {fault}", self.header.place or Place("DataFrame", None, "the header"))

    def _column(self, heading: str) -> tuple[str, float | None]:
        if name := self.element_of(heading):
            try:
                return name, None if heading == name else split_time(heading)[1]
            except InputError as error:
                raise self.heading_fault(f"the column '{heading}', but {error.message}") from None
        if "=" in heading and heading.partition("=")[0].strip() in self.names.elements:
            raise self.heading_fault(
                f"the column '{heading}', with a state in its heading; put the states in the cells"
            )
        remedy = f"{suggest(heading, self.names.reported())} (to keep it as a comment, start its heading with #)"
        raise self.heading_fault(f"the column '{heading}', which is no element; {remedy}")

    def observations(self, row: PlainRow, time: float | None = None) -> list[Observation]:
        """What the row says, at `time` or else at the time of each column. A blank cell is not observed."""
        seen = []
        for at, (name, own_time) in self.columns.items():
            if row.cells[at] not in BLANK:
                if (cell := (name, row.text(at))) not in self._cells:
                    self._cells[cell] = self._in_cell(*cell)
                if found := self._cells[cell]:
                    seen.append(at_time(found, own_time if time is None else time))
        return seen

    def _in_cell(self, name: str, text: str) -> Observation | None:
        states = self.names.states(name)
        matches = [state for state in states if state.casefold() == text.casefold()]
        state = text if text in states or len(matches) > 1 else next(iter(matches), text.casefold())
        if state not in states and state in UNOBSERVED:
            self.notes[f"in {self._title}, '{text}' is read as not observed"] = None
            return None
        if state not in states and state in TRUTH_VALUES and self.names.failed_states(name):
            self.notes[f"in {self._title}, 1, true and yes are read as failed, and 0, false and no as ok"] = None
            state = TRUTH_VALUES[state]
        try:
            return in_state(self.names, name, state, "")
        except InputError as error:
            raise UnknownStateError(error.message.removeprefix(": ")) from None
