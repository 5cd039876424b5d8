"""An answer: rows, the warnings that go with them, and any further tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from bnfta.results import export

Record: TypeAlias = dict[str, Any]
"""One row. In Python, infinity is `math.inf` and an undefined or absent value is `None`."""


@dataclass(frozen=True)
class Result:
    """The answer to `question`: probability, diagnosis, importance, cut sets, comparison, cases or elicitation.

    `fields` are single values such as `count`, `top`, `given` and `time_unit`; `tables` are further lists of rows,
    such as `explanations`; `findings` say in plain words what the rows show.
    """

    question: str
    rows: Sequence[Record]
    warnings: Sequence[str] = ()
    fields: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Sequence[Record]] = field(default_factory=dict)
    findings: Sequence[str] = ()

    def to_json(self) -> str:
        """One object in strict JSON: infinity is "inf" and an undefined value is null."""
        said = {"warnings": self.warnings, "findings": self.findings}
        return export.as_json({"question": self.question, **self.fields, **said, "rows": self.rows, **self.tables})

    def to_csv(self) -> str:
        return export.as_csv(self.rows)
