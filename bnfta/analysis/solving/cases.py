"""Posteriors for many sets of observations from one compilation, with the sets as lanes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from bnfta import tuning
from bnfta.analysis.evidence.observations import Observation
from bnfta.analysis.solving.conditioning import Piece, pieces, posteriors
from bnfta.analysis.solving.solver import Solver
from bnfta.arrays import Bools, in_batches
from bnfta.bounds.bound import bound
from bnfta.bounds.ranges import Boxes, Ranges, empty, stacked
from bnfta.bounds.switched import Switched, with_switches
from bnfta.context import Context
from bnfta.distributions.base import LEAST_PROBABILITY
from bnfta.errors import ImpossibleEvidenceError, LimitError
from bnfta.model.elements import Ref


def posteriors_by_case(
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
