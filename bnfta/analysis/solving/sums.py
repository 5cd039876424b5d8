"""Weighted sums of probabilities, such as an outcome's frequency, with each term on a network of its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnfta.analysis.evidence.observations import Observation
from bnfta.analysis.solving.conditioning import evidence_in_slices
from bnfta.analysis.solving.conflicts import require_possible
from bnfta.analysis.solving.rare import rare_posteriors, underflows
from bnfta.analysis.solving.solver import Posed, Solver, Timeline
from bnfta.bounds.bound import bound
from bnfta.bounds.ranges import Ranges
from bnfta.bounds.sums import Summand, Sums
from bnfta.context import Context, Step
from bnfta.distributions.base import Distribution
from bnfta.inference.engine import side_by_side
from bnfta.model.elements import Ref


class Addend(NamedTuple):
    """The probability of a statement, times `factors`. Those with one `home` are compiled together."""

    home: int | str
    statement: Ref | int
    factors: tuple[Distribution, ...] = ()


def summed(
    solver: Solver, sums: Sequence[Sequence[Addend]], observations: Sequence[Observation], context: Context
) -> Ranges:
    """As [sum, time, level], given `observations`."""
    whole = solver.blank(len(sums))
    evidence_in_slices(solver, observations, context)
    for timeline, share in context.each(solver.timelines(observations)):
        posed, question = sums_question(solver, sums, observations, timeline, share)
        boxes, evidence = solver.boxes(timeline), posed[0].evidence(share)
        if observations:
            require_possible(solver, observations, posed[0], timeline, share)
        if observations and underflows(evidence, bound(evidence, boxes, share.share(10), thorough=False), boxes):
            parts = {at: rare_posteriors(one, boxes, own) for at, (one, own) in enumerate(share.each(posed))}
            ranges = question.added_up(parts, boxes, share)[0]
        else:
            ranges = question.ranges(boxes, share)
        solver.fill(whole, range(len(sums)), timeline, ranges)
    if observations and np.isnan(whole.lower).any():
        context.warn("the observations are impossible at the higher levels α, so those values are undefined")
    return whole


def sums_question(
    solver: Solver,
    sums: Sequence[Sequence[Addend]],
    observations: Sequence[Observation],
    timeline: Timeline,
    context: Context,
) -> tuple[list[Posed], Sums]:
    """The sums, and the question for each home of their addends."""
    homes: dict[int | str, dict[Ref | int, int]] = {}
    for addend in (addend for addends in sums for addend in addends):
        wanted = homes.setdefault(addend.home, {})
        wanted.setdefault(addend.statement, len(wanted))
    posed = [solver.pose([*wanted], observations, timeline, context) for wanted in homes.values()]
    engines = side_by_side([one[:3] for one in posed], context)
    posed = [one._replace(engine=engine) for one, engine in zip(posed, engines, strict=True)]
    method = "a weighted sum of terms, in each of which the sequences exclude one another"
    context.record(Step("event trees", "all terms", method, f"terms {len(posed):,}"))
    place = {home: at for at, home in enumerate(homes)}
    summands = [[Summand(place[home], homes[home][what], own) for home, what, own in one] for one in sums]
    return posed, Sums([one.posteriors(context) for one in posed], summands)
