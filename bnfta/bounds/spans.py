"""The least and greatest probabilities that one row of a table can have while its unknowns stay in their cuts.

A row's entries must sum to 1, so they cannot all go to an end at once. The row can be any point of a polytope, and
whatever is linear in it has its extremes at that polytope's vertices.
"""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from bnfta.arrays import Bools, Floats, Ints
from bnfta.bounds.ranges import Boxes, quotient
from bnfta.distributions.base import EITHER, FALLS, TRUE_STATE, Distribution, Point
from bnfta.distributions.row_sums import entry_limits, in_several, narrow, rounding
from bnfta.distributions.rows import Simplex, entries_at, what_is_left


def is_free(distribution: Distribution, boxes: Boxes) -> bool:
    """Whether some unknown of it has a cut of any width."""
    return any((boxes.low[unknown] < boxes.high[unknown]).any() for unknown in distribution.unknowns)


def corner_points(distribution: Distribution, boxes: Boxes, scratch: Floats) -> Iterable[Point]:
    """The corners of the boxes at which a two-outcome distribution may be least or greatest.

    To save copying, each point is written into `scratch`, a copy of `boxes.low`, so use it before taking the next.
    """
    directions = {unknown: distribution.direction(TRUE_STATE, unknown) for unknown in distribution.unknowns}
    unsure = [unknown for unknown, direction in directions.items() if direction == EITHER]
    for up, *choices in product((False, True), repeat=1 + len(unsure)):
        at_high = {unknown: up != (direction == FALLS) for unknown, direction in directions.items()}
        for unknown, high in (at_high | dict(zip(unsure, choices, strict=True))).items():
            scratch[unknown] = (boxes.high if high else boxes.low)[unknown]
        yield boxes.at(scratch)


def two_ends(distributions: list[Distribution], boxes: Boxes, scratch: Floats) -> Floats:
    """Distributions that move together, at the two corners where the first has its least and its greatest odds.

    As [distribution, outcome, end, case].
    """
    corners = corner_points(distributions[0], boxes, scratch)
    at_corners = np.array([[row.at(point) for row in distributions] for point in corners])
    odds = quotient(at_corners[:, 0, 1], at_corners[:, 0, 0])
    picks = np.array([odds.argmin(axis=0), odds.argmax(axis=0)])
    return np.take_along_axis(at_corners, picks[:, None, None, :], axis=0).transpose(1, 2, 0, 3)


def feasible(rows: Iterable[Simplex], parts: Boxes, whole: Boxes) -> Bools:
    """The boxes of `parts` in which every row can sum to 1.

    A row that was written with too few digits never can, so it need only come as near as it does in `whole`.
    """
    sound = np.ones(parts.cases, bool)
    for row, sources in _by_size(rows):
        misses = []
        for low, high, _ in (parts, whole):
            least, most = (entries_at(*sources, *end).sum(axis=0) for end in ((low, 0.0), (high, 1.0)))
            misses.append(np.maximum(np.maximum(least - 1, 1 - most), 0))
        sound &= (misses[0] <= misses[1] + rounding(row)).all(axis=0)
    return sound


def _by_size(rows: Iterable[Simplex]) -> Iterable[tuple[Simplex, tuple[Ints, Floats]]]:
    """The rows grouped by their number of states: one row of a group, and all its unknowns and constants."""
    groups: dict[int, list[Simplex]] = {}
    for row in rows:
        groups.setdefault(row.size, []).append(row)
    for group in groups.values():
        yield group[0], (np.array([row.sources[0] for row in group]).T, np.array([row.sources[1] for row in group]).T)


def pinned(boxes: Boxes, unknowns: Iterable[int], values: Floats, rows: Sequence[Simplex]) -> Boxes:
    """The boxes with `unknowns` fixed one after another, each as near to `values` as the rows' sums still allow."""
    low, high = boxes.low.copy(), boxes.high.copy()
    for unknown in unknowns:
        narrow([row for row in rows if unknown in row.unknowns], [unknown], low, high)
        low[unknown] = high[unknown] = np.clip(values[unknown], low[unknown], high[unknown])
    return Boxes(low, high, boxes.times)


def vertex_count(row: Simplex, boxes: Boxes) -> int:
    """An upper bound on the number of the row's vertices."""
    low, high = entry_limits(row, boxes.low, boxes.high)
    free = int((low < high).any(axis=1).sum())
    return max(1, free << max(free - 1, 0))


def vertices(row: Simplex, boxes: Boxes) -> Floats:
    """[outcome, vertex, case]. At a vertex every entry is at an end of its range, but for one that fills the row."""
    low, high = entry_limits(row, boxes.low, boxes.high)
    free = np.flatnonzero((low < high).any(axis=1))
    candidates = [low]
    for filler in free:
        others = free[free != filler]
        for ends in product((False, True), repeat=len(others)):
            vertex = low.copy()
            vertex[others] = np.where(np.array(ends, bool)[:, None], high[others], low[others])
            vertex[filler] = 0
            vertex[filler] = np.clip(what_is_left(vertex.sum(axis=0)), low[filler], high[filler])
            candidates.append(vertex)
    tried = np.stack(candidates, axis=1)
    off = np.abs(tried.sum(axis=0) - 1)
    nearest = np.take_along_axis(tried, off.argmin(axis=0)[None, None], axis=1)
    return np.unique(np.where(off <= off.min(axis=0) + rounding(row), tried, nearest), axis=1)


def outcome_limits(distribution: Distribution, boxes: Boxes, scratch: Floats) -> tuple[Floats, Floats]:
    """The least and greatest probability of each outcome, as [outcome, case]."""
    if not is_free(distribution, boxes):
        fixed = distribution.at(boxes.at(boxes.low))
        return fixed, fixed
    if not isinstance(distribution, Simplex):
        ends = two_ends([distribution], boxes, scratch)[0]
        return ends.min(axis=1), ends.max(axis=1)
    low, high = entry_limits(distribution, boxes.low, boxes.high)
    others = 1 - np.eye(distribution.size)
    return np.clip(what_is_left(others @ high), low, high), np.clip(what_is_left(others @ low), low, high)


def leaf_odds(distribution: Distribution, boxes: Boxes, scratch: Floats) -> Floats:
    """The least and greatest odds of each of the distribution's leaves, as [position, end, case]."""
    low, high = outcome_limits(distribution, boxes, scratch)
    later_low, later_high = (np.cumsum(limits[:0:-1], axis=0)[::-1] for limits in (low, high))
    least, greatest = quotient(later_low, high[:-1]), quotient(later_high, low[:-1])
    # 0 / 0 is a leaf that is never drawn at that end, so the other end decides.
    ends = np.stack([np.fmin(least, greatest), np.fmax(least, greatest)], axis=1)
    return np.where(np.isnan(ends), 0.0, ends)


def onto_simplices(values: Floats, rows: Iterable[Simplex], boxes: Boxes) -> tuple[Floats, Bools]:
    """`values` moved inside `boxes` until each row sums to 1, and the cases in which that worked."""
    rows = list(rows)
    room_for = pinned(boxes, in_several(rows), values, rows)
    values = np.clip(values, room_for.low, room_for.high)
    for _, (unknowns, constants) in _by_size(rows):  # An unknown of several rows is pinned, so none moves another.
        low, high, entries = (entries_at(unknowns, constants, at, 0.0) for at in (*room_for[:2], values))
        missing = 1 - entries.sum(axis=0)
        missing = np.where(np.isnan(constants[..., None]).any(axis=0), np.minimum(missing, 0), missing)
        room = np.where(missing > 0, high, low) - entries
        entries += room * np.clip(np.nan_to_num(quotient(missing, room.sum(axis=0))), 0, 1)
        values[unknowns[unknowns >= 0]] = entries[unknowns >= 0]
    return values, feasible(rows, Boxes(values, values, boxes.times), boxes)


def set_entries(row: Simplex, values: Floats, entries: Floats) -> None:
    """Set the row's unknowns in `values` to `entries`, which leaves out any `rest`."""
    for entry, value in zip(filter(None, row.entries), entries, strict=True):
        if entry.unknown is not None:
            values[entry.unknown] = value
