"""Reads a table with one row of observations for each unit."""

import re
from collections.abc import Iterator
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from bnfta.analysis.evidence.observations import Observation
from bnfta.analysis.evidence.tables import TRUTH_VALUES, UNOBSERVED, ObservationTable, UnknownStateError
from bnfta.errors import Place, listed
from bnfta.formats.tables.columns import is_comment, keyword
from bnfta.model.structure import Structure

if TYPE_CHECKING:
    import pandas

Cases: TypeAlias = "pandas.DataFrame | str | PathLike[str]"

_CASE_HEADINGS = ("case", "unit", "id", "name", "serial")
_IDENTIFIER = re.compile(r"(?:case|unit|serial|asset|tag|equipment) ?(?:id|name|no|nr|number|#)?|id|name|s/?n")


class Case(NamedTuple):
    """What was seen of one unit. `fault` says why it has no answer."""

    name: Any
    seen: tuple[Observation, ...]
    place: Place | None
    fault: str = ""


class CaseTable(ObservationTable):
    """A column is `NAME` or `NAME@TIME`. One other column may name the cases."""

    def __init__(self, names: Structure, cases: Cases, encoding: str | None = None) -> None:
        super().__init__(names, "the table of cases", cases, lambda _: False, encoding)
        if not self.rows:
            raise self.heading_fault("no rows; add one for each unit")
        others = {at: text for at, text in enumerate(self.header.cells) if self.element_of(text) is None}
        identifiers = [at for at, text in others.items() if _IDENTIFIER.fullmatch(keyword(text))]
        headed = (at for at, text in others.items() if text.casefold() in _CASE_HEADINGS)
        naming = next(headed, identifiers[0] if identifiers else None)
        if naming is None and 0 in others and self._first_column_has_names():
            naming = 0
        if spare := [others[at] for at in identifiers if at != naming and not is_comment(others[at])]:
            self.notes[f"in the table of cases, the columns {listed(spare)} were not read"] = None
        self.read_columns([naming, *identifiers])
        if not self.columns:
            raise self.heading_fault("no column for an element of the model; it needs one for each thing observed")
        self.cases = list(self._cases(naming))

    def _first_column_has_names(self) -> bool:
        """Only if there is no state in it: a mistyped element must not pass for the names of the cases."""
        heading, cells = self.header.cells[0], [row.cells[0].casefold() for row in self.rows]
        if not {state.casefold() for name in self.names.elements for state in self.names.states(name)}.isdisjoint(
            cells
        ):
            return False
        if not heading or is_comment(heading):
            return len(set(filter(None, cells))) == sum(map(bool, cells))
        if set(cells) <= {*UNOBSERVED, *TRUTH_VALUES}:
            return False
        self.notes[f"in the table of cases, '{heading}' is no element, and was read as the names of the cases"] = None
        return True

    def _cases(self, naming: int | None) -> Iterator[Case]:
        taken = set()
        for row in self.rows:
            name = row.label
            if naming is not None:  # A date may name a row.
                name = (row.cells[naming] if row.cells[naming][:1].isdigit() else row.text(naming)) or name
            if name in taken:
                yield Case(name, (), row.place, "an earlier row has this name")
                continue
            taken.add(name)
            try:
                yield Case(name, tuple(self.observations(row)), row.place)
            except UnknownStateError as error:
                yield Case(name, (), row.place, error.message)
