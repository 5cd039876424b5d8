"""An answer: rows, the warnings that go with them, and any further tables."""

import shutil
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from bnfta.context import Step
from bnfta.errors import InputError, suggest
from bnfta.files import write_atomically
from bnfta.printing import terminal
from bnfta.printing.html import notebook_html
from bnfta.results import export
from bnfta.results.explanation import explanation
from bnfta.results.views import views

if TYPE_CHECKING:
    import pandas

Record: TypeAlias = dict[str, Any]
"""One row. In Python, infinity is `math.inf` and an undefined or absent value is `None`."""

_SEE_ALL = ".to_frame() or .to_text(full=True) has them all"
_FILE_WIDTH = 120


@dataclass(frozen=True, repr=False)
class Result:
    """The answer to `question`: probability, diagnosis, importance, cut sets, comparison, cases or elicitation.

    `fields` are single values such as `count`, `top`, `given` and `time_unit`; `tables` are further lists of rows,
    such as `explanations`; `findings` say in plain words what the rows show. Printed, or shown in a notebook, a result
    is a summary for people; `to_frame`, `to_csv`, `to_json` and `save` give every row with all its digits.
    `save` never overwrites one of `sources`, the files that the answer came from.
    """

    question: str
    rows: Sequence[Record]
    warnings: Sequence[str] = ()
    fields: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Sequence[Record]] = field(default_factory=dict)
    findings: Sequence[str] = ()
    sources: Sequence[str] = field(default=(), compare=False)
    trace: Sequence[Step] = field(default=(), compare=False)

    def explain(self, *, width: int | None = None) -> str:
        """How the answer was found: what was simplified, the modules, and the method, size and time for each."""
        width = width or max(shutil.get_terminal_size().columns, _FILE_WIDTH)
        return terminal.render([explanation(self.trace)], (), width=width, encoding="utf-8", see_all="")

    def to_frame(self, table: str | None = None) -> "pandas.DataFrame":
        """The rows, or those of one of `tables`, as a pandas DataFrame."""
        import pandas

        rows = self._rows_of(table)
        return pandas.DataFrame(list(rows), columns=export.columns_of(rows))

    def to_csv(self, table: str | None = None) -> str:
        """The rows, or those of one of `tables`. Text that a spreadsheet would run gets a leading apostrophe."""
        return export.as_csv(self._rows_of(table))

    def to_json(self) -> str:
        """One object in strict JSON: infinity is "inf" and an undefined value is null."""
        said = {"warnings": self.warnings, "findings": self.findings}
        return export.as_json({"question": self.question, **self.fields, **said, "rows": self.rows, **self.tables})

    def to_text(self, *, full: bool = False, width: int | None = None) -> str:
        """The summary for people, by default as wide as the terminal. Long lists are cut short unless `full`."""
        return self._text(full, width or shutil.get_terminal_size().columns, "utf-8")

    def save(self, path: str | PathLike[str]) -> None:
        """Write a .csv, .json, .xlsx or .txt file. CSV holds the rows alone; a workbook has a sheet for each table."""
        data: str | bytes
        match export.format_of(path):
            case "csv":
                # Without the byte-order mark, Excel misreads all but ASCII.
                data = text if (text := self.to_csv()).isascii() else "\ufeff" + text
            case "json":
                data = self.to_json() + "\n"
            case "xlsx":
                data = export.as_workbook({self.question: self.rows, **self.tables, "about": self._about()})
            case _:
                data = self.to_text(full=True, width=_FILE_WIDTH) + "\n"
        write_atomically(path, data, inputs=self.sources)

    def __repr__(self) -> str:
        return self._text(False, shutil.get_terminal_size().columns, getattr(sys.stdout, "encoding", None))

    def _repr_html_(self) -> str:
        return notebook_html(views(self), self._remarks(), _SEE_ALL)

    def _text(self, full: bool, width: int, encoding: str | None) -> str:
        tables = views(self, full=full)
        return terminal.render(tables, self._remarks(), width=width, encoding=encoding, see_all=_SEE_ALL, full=full)

    def _remarks(self) -> list[str]:
        return [*self.findings, *(f"Warning: {warning}" for warning in self.warnings)]

    def _about(self) -> list[Record]:
        items = [
            ("question", self.question),
            *self.fields.items(),
            *(("finding", finding) for finding in self.findings),
            *(("warning", warning) for warning in self.warnings),
        ]
        return [{"item": item, "value": value} for item, value in items]

    def _rows_of(self, table: str | None) -> Sequence[Record]:
        if table is not None and table not in self.tables:
            raise InputError(f"this result has no table '{table}'; {suggest(table, self.tables)}")
        return self.rows if table is None else self.tables[table]
