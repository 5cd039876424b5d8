"""Importance as a distance between two fuzzy results: the mean over the levels of sqrt(Δlower² + Δupper²)."""

from collections.abc import Sequence

import numpy as np

from bnfta import tuning
from bnfta.analysis.solving.forcing import forced_changes, on_top
from bnfta.analysis.solving.initiators import frequency_factor
from bnfta.analysis.solving.solver import Solver
from bnfta.arrays import in_batches
from bnfta.bounds.bound import bound
from bnfta.bounds.effects import Change
from bnfta.bounds.ranges import Boxes, Ranges, exactly, joined, stacked
from bnfta.context import Context
from bnfta.inference.compiled import RESOLUTION, ROUNDING
from bnfta.model.elements import Ref


def of_failure(solver: Solver, top: Ref, names: Sequence[str], context: Context) -> Ranges:
    """`fim`: between the top event with the element forced failed and forced working."""
    forced = forced_changes(solver, top, names, [Change.IF_TRUE, Change.IF_FALSE], context)
    return _distance(forced[Change.IF_TRUE], forced[Change.IF_FALSE])


def of_vagueness(solver: Solver, top: Ref, names: Sequence[str], context: Context) -> Ranges:
    """`fuim`: between the top event as it is, and with the element's inputs at the middle of their cores."""
    plain = solver.focused([top.name])
    question, boxes = on_top(plain, top, [], context).evidence(context), plain.boxes(plain.timelines()[0])
    middles = solver.translator.values.nominal(boxes.times).values
    inputs = [tuple(sorted(solver.unknowns_under([name]))) for name in names]
    distinct = list(dict.fromkeys([(), *inputs]))

    def with_crisp(unknowns: tuple[int, ...]) -> Boxes:
        crisp = np.isin(np.arange(len(middles)), unknowns)[:, None]
        return Boxes(np.where(crisp, middles, boxes.low), np.where(crisp, middles, boxes.high), boxes.times)

    batches = context.each(in_batches(len(distinct), tuning.TABLE_ENTRIES_AT_ONCE // max(1, boxes.low.size)))
    parts = [bound(question, joined([*map(with_crisp, distinct[some])]), share) for some, share in batches]
    tops = solver.by_time_and_level(
        stacked(parts, axis=1).reshaped(len(distinct), -1).scaled(frequency_factor(plain, top))
    )
    row_of = {unknowns: row for row, unknowns in enumerate(distinct)}
    rows = np.array([row_of[unknowns] for unknowns in inputs])
    distance = _distance(tops.take(rows), tops.take(0 * rows))
    distance.error[rows == 0] = np.nan  # With nothing to make crisp, the distance is 0 whatever the error of each side.
    return distance


def _distance(first: Ranges, second: Ranges) -> Ranges:
    """As [element, time, one level]. It is an estimate if either side is not exact, or if rounding spoils it."""
    distance = np.hypot(first.lower - second.lower, first.upper - second.upper).mean(axis=2, keepdims=True)
    error = np.zeros_like(first.lower)
    for side in (first, second):
        slack = np.hypot(side.attained_lower - side.lower, side.upper - side.attained_upper)
        error += np.where(side.exact(), 0, np.nan_to_num(slack, nan=np.inf) + np.nan_to_num(side.error, posinf=np.inf))
    size = first.upper.mean(axis=2, keepdims=True)
    error = error.mean(axis=2, keepdims=True) + np.where(distance < RESOLUTION * size, ROUNDING * size, 0)
    return exactly(distance, distance)._replace(error=np.where(error > 0, error, np.nan))
