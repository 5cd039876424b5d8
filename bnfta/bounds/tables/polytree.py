"""Exact ranges on a polytree of two-state variables, in linear time: the 2U algorithm (Fagiuoli and Zaffalon 1998).

A message is the least and greatest log-odds that one side of an edge gives its variable, as [end, lane]. The sides that
meet at a table share no row, so all corners of their ranges are reached, and a ratio is extreme at one of those. A
corner that makes the evidence impossible gives NaN, and is passed over.
"""

import functools
from collections.abc import Mapping, Sequence
from itertools import accumulate

import numpy as np

from bnfta import tuning
from bnfta.arrays import Floats
from bnfta.bounds.tables.credal import TableBox
from bnfta.graphs import connected, postorder

_NEUTRAL = np.zeros((2, 1))


def is_binary_polytree(boxes: Sequence[TableBox], sizes: Mapping[int, int]) -> bool:
    scopes = [box.scope for box in boxes if box.scope]
    if any(len(scope) > tuning.MOST_POLYTREE_PARENTS + 1 or {*map(sizes.get, scope)} != {2} for scope in scopes):
        return False
    # With no loop, each table joins as many parts as it has variables.
    part_of = connected(scopes)
    return sum(len(scope) - 1 for scope in scopes) == len(part_of) - len(set(part_of.values()))


def log_odds(boxes: Sequence[TableBox], wanted: Sequence[int]) -> dict[int, Floats]:
    """The range of the posterior log-odds of each wanted variable."""
    tables_of: dict[int, list[int]] = {}
    for table, box in enumerate(boxes):
        for variable in box.scope:
            tables_of.setdefault(variable, []).append(table)
    # Each variable comes after those beyond it, and `inward` is its table on the way to the first wanted one.
    inward: dict[int, int] = {}

    def beyond(variable: int) -> list[int]:
        tables = (table for table in tables_of[variable] if table != inward.get(variable))
        further = {other: table for table in tables for other in boxes[table].scope if other != variable}
        inward.update(further)
        return list(further)

    order = postorder(wanted, beyond)
    to_table: dict[tuple[int, int], Floats] = {}
    to_variable: dict[tuple[int, int], Floats] = {}

    def send(table: int, variable: int) -> Floats:
        heard = {other: to_table[other, table] for other in boxes[table].scope if other != variable}
        return to_variable.setdefault((table, variable), _message(boxes[table], variable, heard))

    with np.errstate(all="ignore"):
        for variable in order:
            outer = (send(table, variable) for table in tables_of[variable] if table != inward.get(variable))
            to_table[variable, inward.get(variable, -1)] = functools.reduce(_sum, outer, _NEUTRAL)
        beliefs = {variable: to_table[variable, -1] for variable in order if variable not in inward}
        for variable in reversed(order) if len(wanted) > 1 else ():
            if variable in inward:
                send(inward[variable], variable)
            heard = [to_variable[table, variable] for table in tables_of[variable]]
            before, after = (list(accumulate(some, _sum, initial=_NEUTRAL)) for some in (heard, heard[::-1]))
            for at, table in enumerate(tables_of[variable]):
                to_table[variable, table] = _sum(before[at], after[-2 - at])
            beliefs[variable] = before[-1]
    return beliefs


def _hull(values: Floats) -> Floats:
    return np.array([np.fmin.reduce(values), np.fmax.reduce(values)])


def _sum(first: Floats, second: Floats) -> Floats:
    return _hull(first + second)


def _message(box: TableBox, variable: int, heard: Mapping[int, Floats]) -> Floats:
    """`ends` has the logarithms of the two extreme tables, as [corner, end, variable, ..., lane]."""
    ends, scope = np.log([[box.low, box.high]]), list(box.scope)
    if box.owner is not None:  # A row's ends are (low, high) and (high, low).
        ends = np.stack([ends[..., 0, :], ends[:, ::-1][..., 1, :]], axis=-2)
    for other in reversed(box.scope):
        if other != variable:
            odds = heard[other].reshape(2, *[1] * (ends.ndim - 2), -1)
            false, true = np.moveaxis(ends, 2 + scope.index(other), 0)
            ends = np.logaddexp(false - np.logaddexp(0, odds), true - np.logaddexp(0, -odds))
            ends = ends.reshape(-1, *ends.shape[2:])
            ends = np.sort(ends, axis=1) if other == box.owner else ends
            scope.remove(other)
    # The rows for the two states of a parent are different ones, so one can be least while the other is greatest.
    odds = ends[:, :, 1] - (ends if variable == box.owner else ends[:, ::-1])[:, :, 0]
    return _hull(odds.reshape(-1, odds.shape[-1]))
