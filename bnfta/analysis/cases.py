"""Posteriors for many cases from one compilation, with the cases as lanes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bnfta import tuning
from bnfta.analysis.evidence.cases import Case, CaseTable
from bnfta.analysis.evidence.observations import Observation, Subject
from bnfta.analysis.solving.conditioning import Piece, pieces, posteriors, priors
from bnfta.analysis.solving.initiators import any_frequency, with_start
from bnfta.analysis.solving.rows import AnswerRow, Head, about, beside, cut_rows, flat, result
from bnfta.analysis.solving.solver import Solver
from bnfta.arrays import Bools, in_batches
from bnfta.bounds.bound import bound
from bnfta.bounds.ranges import Boxes, Ranges, empty, stacked
from bnfta.bounds.switched import Switched, with_switches
from bnfta.context import Context
from bnfta.distributions.base import LEAST_PROBABILITY
from bnfta.errors import ImpossibleEvidenceError, InputError, LimitError, listed, located
from bnfta.model.elements import Gate, Ref, kind_of
from bnfta.model.event_trees import TREE
from bnfta.model.model import Model
from bnfta.results.result import Result

_REJECTIONS_NAMED = 10


def usual_events(model: Model, table: CaseTable) -> list[str]:
    """Of the gates, only the top event: the others cost far more. And the trees, if every case bears on them."""
    structure, tops = model.structure, [model.structure.parse(top).name for top in model.top_candidates()]
    names = [name for name, element in structure.elements.items() if name in tops or not isinstance(element, Gate)]
    names = [name for name in names if not structure.has_frequency(name)]
    if all(any_frequency(structure, (seen.ref for seen in case.seen)) for case in table.cases if not case.fault):
        names += [
            name for name, one in structure.elements.items() if kind_of(one) == TREE and structure.has_frequency(name)
        ]
    return names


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
    before, distinct = (
        priors(solver, refs, context.share(10)),
        {seen: at for at, seen in enumerate(dict.fromkeys(readable))},
    )
    by_case = _posteriors(solver, refs, list(distinct), context)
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


def _posteriors(
    solver: Solver, refs: Sequence[Ref], cases: Sequence[Sequence[Observation]], context: Context
) -> Ranges:
    """As [case, statement, time, level]. Undefined where the case is impossible."""
    by_case = empty((len(cases), len(refs), len(solver.times), len(solver.alphas)))
    columns = {seen: at for at, seen in enumerate(dict.fromkeys(seen for case in cases for seen in case))}
    solver = solver.focused([ref.name for ref in (*refs, *(seen.ref for seen in columns))])
    apart = list(range(len(cases)))
    if cases and not solver.translator.sliced:  # Over time slices, each case is a log and has a recursion of its own.
        try:
            apart = _together(solver, refs, columns, cases, by_case, context)
        except LimitError:
            if len(cases) == 1:
                raise
            context.warn("all the columns together are too much for one compilation, so each case had its own")
    for at, share in context.each(apart, "solving cases"):
        with suppress(ImpossibleEvidenceError):
            by_case.put(at, posteriors(solver, refs, cases[at], share)[0])
    return by_case


def _together(
    solver: Solver,
    refs: Sequence[Ref],
    columns: Mapping[Observation, int],
    cases: Sequence[Sequence[Observation]],
    by_case: Ranges,
    context: Context,
) -> list[int]:
    """Fill `by_case` from one compilation. Returns the cases that are too rare for it."""
    on = np.zeros((len(cases), len(columns)), bool)
    for row, case in zip(on, cases, strict=True):
        row[[columns[seen] for seen in case]] = True
    for piece in pieces(solver, refs, list(columns), context):
        where = np.ix_(range(len(cases)), piece.rows, piece.timeline.columns)
        ranges = solver.by_time_and_level(_as_lanes(piece, on))
        by_case.put(
            where, (x.swapaxes(0, 1) for x in ranges.reshaped(len(piece.rows), len(cases), -1, len(solver.alphas)))
        )
    return list(np.flatnonzero((np.isinf(by_case.error) & np.isnan(by_case.lower)).any(axis=(1, 2, 3))))


def _as_lanes(piece: Piece, on: Bools) -> Ranges:
    posed, boxes, context = piece.posed, piece.boxes, piece.context
    switched = Switched(posed.engine.network, [], posed.given, posed.wanted, context)
    jobs = [on[some] for some in in_batches(len(on), tuning.CASE_LANES // boxes.cases)]
    solve = partial(_solved, switched, boxes, context, max(context.remaining, 0) / len(jobs))
    parts = []
    for part in context.map(solve, jobs, heavy=len(jobs) > 1):
        parts.append(part)
        context.report("solving cases", min(len(parts) * len(jobs[0]), len(on)), len(on))
    return stacked(parts, axis=1)


def _solved(switched: Switched, boxes: Boxes, context: Context, seconds: float, on: Bools) -> Ranges:
    boxes = with_switches(boxes, on)
    ranges, (chance, can_happen) = empty((switched.posteriors.size, boxes.cases)), switched.chance(boxes)
    possible = chance >= LEAST_PROBABILITY
    ranges.error[:, can_happen & ~possible] = np.inf
    if possible.any():
        ranges.put(np.s_[:, possible], bound(switched.posteriors, boxes.take(possible), context.lasting(seconds)))
    return ranges
