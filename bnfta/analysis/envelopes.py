"""Intuitionistic inputs: both triangles pass through the analysis, and meet again in each row."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from bnfta.analysis.evidence.observations import Observation
from bnfta.analysis.solving.solver import Solver
from bnfta.bounds.guarantee import Cut, weakened
from bnfta.fuzzy.intuitionistic import Intuitionistic
from bnfta.model.edits import with_fuzzy_values
from bnfta.model.model import Model
from bnfta.results.result import Record, Result

_KEY_FIELDS = ("case", "event", "state", "measure", "method", "time", "alpha")


def is_intuitionistic(model: Model) -> bool:
    return any(isinstance(value, Intuitionistic) for value in model.values)


def inner_envelope(model: Model) -> Model:
    return with_fuzzy_values(model, lambda number, _: number.inner if isinstance(number, Intuitionistic) else number)


def with_inner_envelope(solver: Solver, outer: Result, inner: Result, observations: Sequence[Observation]) -> Result:
    """`outer`, with `inner`'s cuts, and for each envelope the least height of the inputs that the row depends on."""
    inner_rows = {_key(row): row for row in inner.rows}
    structure, elements = solver.model.structure, solver.model.structure.elements
    context = [observation.ref.name for observation in observations]
    if outer.question not in ("probability", "diagnosis", "sequences"):
        context = [*elements] if outer.question == "cases" else [structure.parse(outer.fields["top"]).name]
    heights: dict[str, Record] = {}
    rows = []
    for row in outer.rows:
        if row["event"] not in heights:
            own = [row["event"]] if row["event"] in elements else []
            heights[row["event"]] = _least_heights(solver, row.get("members") or [*own, *context])
        rows.append(row | heights[row["event"]] | _inner_cut(row, inner_rows.get(_key(row))))
    return replace(outer, rows=rows)


def _key(row: Record) -> tuple[object, ...]:
    return tuple(row.get(field) for field in _KEY_FIELDS)


def _inner_cut(outer: Record, inner: Record | None) -> Record:
    if inner is None:
        return {"inner_lower": None, "inner_upper": None}
    weaker = weakened(cast("Cut", outer), cast("Cut", inner))
    return {"inner_lower": inner["lower"], "inner_upper": inner["upper"], **weaker}


def _least_heights(solver: Solver, names: Sequence[str]) -> Record:
    unknowns = solver.translator.values.unknowns
    known = [name for name in names if name in solver.model.structure.elements]
    numbers = [unknowns[index].number for index in solver.unknowns_under(known)]
    graded = [number for number in numbers if isinstance(number, Intuitionistic)]
    return {
        "inner_height": min((number.inner_height for number in graded), default=1.0),
        "outer_height": min((number.outer_height for number in graded), default=1.0),
    }
