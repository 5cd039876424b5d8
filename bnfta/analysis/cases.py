"""The diagnosis of each unit in a table of cases."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bnfta import tuning
from bnfta.analysis.evidence.cases import Case, CaseTable
from bnfta.analysis.evidence.observations import Subject
from bnfta.analysis.solving.cases import posteriors_by_case
from bnfta.analysis.solving.conditioning import priors
from bnfta.analysis.solving.initiators import has_probability, initiating_events, with_start
from bnfta.analysis.solving.rows import AnswerRow, Head, about, beside, cut_rows, flat, result
from bnfta.analysis.solving.solver import Solver
from bnfta.arrays import in_batches
from bnfta.bounds.ranges import Ranges
from bnfta.context import Context
from bnfta.errors import InputError, LimitError, listed, located
from bnfta.model.elements import Gate, Ref
from bnfta.model.model import Model
from bnfta.results.result import Result

_REJECTIONS_NAMED = 10


def usual_events(model: Model, table: CaseTable) -> list[str]:
    """Of the gates, only the top event: the others cost far more."""
    structure, tops = model.structure, [model.structure.parse(top).name for top in model.top_candidates()]
    names = (name for name, element in structure.elements.items() if name in tops or not isinstance(element, Gate))
    trees = initiating_events(structure, (case.seen for case in table.cases if not case.fault))
    return [*(name for name in names if has_probability(structure, name)), *trees]


def diagnose_cases(solver: Solver, subjects: Sequence[Subject], table: CaseTable, context: Context) -> Result:
    refs, heads = [s.ref for s in subjects], [about(solver.model, s.ref.name, s.state) for s in subjects]
    cases = [case if case.fault else _with_start(solver.model, case, refs, context) for case in table.cases]
    readable = [case.seen for case in cases if not case.fault]
    if (size := len(readable) * len(subjects) * len(solver.times) * len(solver.alphas)) > tuning.MOST_CASE_ROWS:
        raise LimitError(
            f"the answer would have {size:,} rows, and the limit is {tuning.MOST_CASE_ROWS:,}; "
            "ask for fewer with --event or --alpha, or split the cases"
        )
    context.warn(*table.notes)
    before = priors(solver, refs, context.share(10))
    distinct = {seen: at for at, seen in enumerate(dict.fromkeys(readable))}
    by_case = posteriors_by_case(solver, refs, list(distinct), context)
    impossible = np.asarray(np.isnan(by_case.lower).all(axis=(1, 2, 3)))
    if np.isnan(by_case.lower[~impossible]).any():
        context.warn("some cases are impossible at the higher levels α, so those posteriors are undefined")
    cases = [_ruled_out(case) if not case.fault and impossible[distinct[case.seen]] else case for case in cases]
    rows = _rows(solver, heads, [(case.name, distinct[case.seen]) for case in cases if not case.fault], by_case)
    beside(rows, "prior", before)
    return _with_rejections(result("cases", solver, context, rows, cases=len(cases)), cases, table)


def _with_start(model: Model, case: Case, refs: Sequence[Ref], context: Context) -> Case:
    try:
        return case._replace(seen=tuple(with_start(model, case.seen, refs, context)))
    except InputError as refusal:
        return case._replace(fault=refusal.message)


def _rows(solver: Solver, heads: Sequence[Head], places: Sequence[tuple[Any, int]], by_case: Ranges) -> list[AnswerRow]:
    """For each case's name and place in `by_case`. A batch at a time, since cases that are alike share a place."""
    rows: list[AnswerRow] = []
    for some in (places[batch] for batch in in_batches(len(places), tuning.CASE_LANES)):
        named: list[Head] = [{"case": name, **head} for name, _ in some for head in heads]
        rows += flat(cut_rows(named, by_case.take([place for _, place in some]), solver.times, solver.alphas))
    return rows


def _ruled_out(case: Case) -> Case:
    seen = listed(one.text for one in case.seen)
    return case._replace(fault=f"the evidence is impossible: in this model, not all of {seen} can hold")


def _with_rejections(answer: Result, cases: Sequence[Case], table: CaseTable) -> Result:
    rejected = [case for case in cases if case.fault]
    named = rejected[:_REJECTIONS_NAMED]
    warnings = [located(f"case '{case.name}' is left out: {case.fault}", case.place) for case in named]
    if named != rejected:
        warnings.append(f"{len(rejected):,} cases are left out in all; the table `rejected` has them")
    return replace(
        answer,
        warnings=[*answer.warnings, *warnings],
        tables={"rejected": [{"case": case.name, "reason": case.fault} for case in rejected]},
        sources=[*answer.sources, *table.sources],
    )
