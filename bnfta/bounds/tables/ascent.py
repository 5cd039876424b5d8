"""Values that are attained, found by moving every row to the vertex that its gradient points to."""

from collections.abc import Mapping, Sequence

import numpy as np

from bnfta import tuning
from bnfta.arrays import Bools, Floats
from bnfta.bounds.ranges import quotient
from bnfta.bounds.tables.credal import TableBox
from bnfta.context import Context
from bnfta.inference.contraction.plan import ContractionPlan
from bnfta.inference.contraction.tree import along

_LEAST_TOTAL = 1e-290  # Below this, digits are lost.


def attained(
    boxes: Sequence[TableBox],
    sizes: Mapping[int, int],
    order: Sequence[int],
    asked: Sequence[tuple[int | None, Floats]],
    cases: int,
    context: Context,
) -> Floats:
    """As [statement, end, case], for each variable of `asked` with its statements as [state, statement].

    `None` asks for the total instead. Each end of each statement climbs in a lane of its own.
    """
    owners = np.repeat(np.arange(len(asked)), [2 * cases * holds.shape[1] for _, holds in asked])
    signs, own = np.resize(np.repeat([-1.0, 1.0], cases), len(owners)), range(len(boxes), len(boxes) + len(asked))
    scopes = [*(box.scope for box in boxes), *(() if variable is None else (variable,) for variable, _ in asked)]
    plan, copies = ContractionPlan(along(order, scopes), sizes), len(owners) // cases
    boxes = [box._replace(low=_tiled(box.low, copies), high=_tiled(box.high, copies)) for box in boxes]
    moving = [at for at, box in enumerate(boxes) if (box.low < box.high).any()]
    tables = [box.centre() for box in boxes]
    insides = [_in_lanes(holds, owners == at) for at, (_, holds) in enumerate(asked)]
    best, is_ratio = np.full(len(owners), np.nan), asked[0][0] is not None
    for remaining in range(tuning.ASCENT_STEPS, -1, -1):
        total, slopes = plan.contract([*tables, *(np.ones((len(inside), 1)) for inside in insides)], own)
        value = np.asarray(sum((slopes[at] * inside).sum(axis=0) for at, inside in zip(own, insides, strict=True)))
        value = np.where(total > _LEAST_TOTAL, quotient(value, total) if is_ratio else value, np.nan)
        before, best = best, np.fmax(best, signs * value)
        if not remaining or context.spent or np.allclose(best, before, rtol=tuning.SETTLED_CLIMB, atol=0):
            break
        # The total of these is the numerator less the best ratio times the denominator.
        ratio = np.nan_to_num(signs * best) if is_ratio else 0.0
        surpluses = (np.where(owners == at, signs * (inside - ratio), 1) for at, inside in enumerate(insides))
        slopes = plan.contract([*tables, *surpluses], moving).slopes
        for at in moving:
            slope = np.broadcast_to(slopes[at], (*boxes[at].low.shape[:-1], len(owners)))
            tables[at] = boxes[at].low + boxes[at].rise(slope)
    return np.asarray((signs * best).reshape(-1, 2, cases))


def _in_lanes(holds: Floats, own: Bools) -> Floats:
    """A variable's statements, spread over its `own` lanes."""
    inside = np.zeros((len(holds), len(own)))
    inside[:, own] = np.repeat(holds, own.sum() // holds.shape[1], axis=1)
    return inside


def _tiled(end: Floats, copies: int) -> Floats:
    return end if end.shape[-1] == 1 else np.tile(end, copies)
