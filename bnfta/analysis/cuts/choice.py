"""Cut sequences, cut sets, or for a tree whose events have no numbers, cut sets by their order alone."""

from dataclasses import replace

from bnfta.analysis.cuts.listing import Selection
from bnfta.analysis.cuts.sequences import cut_sequences
from bnfta.analysis.cuts.sets import cut_sets
from bnfta.analysis.solving.solver import Solver
from bnfta.context import Context
from bnfta.graphs import postorder
from bnfta.model.edits import with_stand_ins
from bnfta.model.elements import Ref
from bnfta.results.result import Result

_UNQUANTIFIED_FIELDS = ("event", "members", "order", "rank")


def sets_or_sequences(solver: Solver, top: Ref, selection: Selection, disjoint: bool, context: Context) -> Result:
    solver = solver.unsliced([top.name], "list of cut sets")
    model, missing = solver.model, {*solver.model.unquantified}
    if missing and not (disjoint or selection.cutoff or not missing & {*postorder([top.name], model.structure.below)}):
        alike = solver.varied(with_stand_ins(model, {event.name for event in model.events if event.house is None}))
        if not solver.varied(with_stand_ins(model, missing)).scope([top.name]).is_dynamic:
            answer = cut_sets(alike, top, selection, False, context)
            rows = {row["rank"]: {key: row[key] for key in _UNQUANTIFIED_FIELDS} for row in answer.rows}
            note = "Some events have no value, so the sets have no probability; the smallest come first."
            warnings = [*model.warnings, *context.warnings]
            return replace(answer, rows=[*rows.values()], warnings=warnings, findings=[*answer.findings, note])
    if not (model.is_dynamic and solver.scope([top.name]).is_dynamic):
        return cut_sets(solver, top, selection, disjoint, context)
    if disjoint:
        context.warn("the disjoint form is left out: it is defined for static models")
    return cut_sequences(solver, top, selection, context)
