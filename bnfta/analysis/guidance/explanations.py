"""The most probable explanations: states of all the causes together. Links, tables and the rest are summed out."""

import heapq
import math
from itertools import accumulate

import numpy as np

from bnfta.analysis.solving.rows import for_ranking
from bnfta.analysis.solving.situation import Situation, causes_are_the_leaves
from bnfta.analysis.solving.solver import Posed
from bnfta.bounds.guarantee import Guarantee, at_point
from bnfta.bounds.probabilities import Evidence
from bnfta.bounds.ranges import Boxes
from bnfta.bounds.switched import Switched, with_switches
from bnfta.context import Context, Step
from bnfta.errors import InputError, LimitError
from bnfta.inference.bdd.bdd import Bdd
from bnfta.inference.compiled import Compiled, weights_at
from bnfta.inference.zdd.paths import best_outcomes
from bnfta.model.elements import FAILED, OK, Ref
from bnfta.results.result import Record

_BRANCHES_AT_ONCE = 128

Explanation = tuple[float, list[int]]
"""A posterior probability, and places in the list of all the causes' states."""


def explanation_rows(situation: Situation, count: int, context: Context) -> list[Record]:
    causes = situation.causes
    if not causes:
        raise InputError("the observations depend on no basic event, chain or node without parents")
    situation.require_one_network()
    branches, states = situation.branches(situation.pose(causes, context), context), situation.states(causes)
    context.record(Step("explanations", "the causes", "best-first search", f"causes {len(causes):,}"))
    found, total = list[tuple[float, str, list[int], Guarantee]](), 0.0
    for name, posed in branches.items():
        evidence = Evidence.of(posed.engine, posed.given, posed.wanted, context, has_fallback=True)
        if weight := evidence.at(situation.point).item():
            guarantee, total = at_point(posed.posteriors(context), situation.point), total + weight
            best = _best(situation, posed, evidence.compiled, count, context)
            found += [(weight * posterior, name, places, guarantee) for posterior, places in best]
        if len(branches) > 1 and context.spent:  # A list that was cut short would leave gaps in the whole.
            raise LimitError("the search for them ran out of time; a larger --budget allows more")
    if not total:
        raise situation.impossible()
    rows = []
    for rank, (weight, name, places, guarantee) in enumerate(
        sorted(found, key=lambda x: -for_ranking(x[0]))[:count], 1
    ):
        members = [_text(states[at]) for at in sorted(places) if states[at].states != (OK,)]
        text, posterior = " & ".join(members) or "(no cause has failed)", weight / total
        head = {"rank": rank, "event": f"{name}: {text}" if name else text, "members": members, "measure": "posterior"}
        rows.append(head | {"lower": posterior, "upper": posterior, "bounds": guarantee})
    return rows


def _best(situation: Situation, posed: Posed, compiled: Compiled, count: int, context: Context) -> list[Explanation]:
    if isinstance(compiled, Bdd) and causes_are_the_leaves(posed):
        return _from_bdd(situation, compiled, count)
    return _by_branching(situation, posed, count, context)


def _text(ref: Ref) -> str:
    return ref.name if ref.states == (FAILED,) else f"{ref.name}={ref.states[0]}"


def _from_bdd(situation: Situation, bdd: Bdd, count: int) -> list[Explanation]:
    weights = weights_at(situation.point)
    total, explanations = float(bdd.total(weights)[0]), []
    for score, levels in best_outcomes(bdd.layout, bdd.leaf_table.sides(weights)[:, :, 0], count):
        holds = np.isin(bdd.rows - 1, levels) != bdd.negated
        explanations.append((min(1.0, math.exp(score - math.log(total))), np.flatnonzero(holds).tolist()))
    return explanations


def _by_branching(situation: Situation, posed: Posed, count: int, context: Context) -> list[Explanation]:
    """Branch and bound, with the branches as lanes. A branch fixes some causes, and bounds all that it holds."""
    switched = Switched(posed.engine.network, posed.given, posed.wanted, posed.wanted, context)
    ends = [0, *accumulate(len(situation.structure.states(name)) for name in situation.causes)]
    values, times = situation.point
    explanations: list[Explanation] = []
    waiting: list[tuple[float, tuple[int, ...]]] = [(-1.0, ())]
    while waiting and -waiting[0][0] > (least := explanations[count - 1][0] if len(explanations) >= count else 0):
        if context.spent:
            return _proved_so_far([one for one in explanations[:count] if one[0] >= -waiting[0][0]], context)
        branches = [heapq.heappop(waiting) for _ in range(min(len(waiting), _BRANCHES_AT_ONCE))]
        branches = [branch for branch in branches if -branch[0] > least]
        on = np.zeros((len(branches), len(posed.wanted)), bool)
        for row, (_, chosen) in zip(on, branches, strict=True):
            row[list(chosen)] = True
        boxes = with_switches(Boxes(values, values, times), on)
        posteriors = switched.posteriors.at(boxes.at(boxes.low))
        likeliest = np.maximum.reduceat(posteriors, ends[:-1])
        undecided = np.add.reduceat(posteriors > 0, ends[:-1], dtype=int) > 1
        for lane, (loss, chosen) in enumerate(branches):
            if not undecided[:, lane].any():
                explanations.append((-loss, np.flatnonzero(posteriors[:, lane] > 0).tolist()))
                continue
            cause = int(np.where(undecided[:, lane], likeliest[:, lane], 2).argmin())
            for state in range(ends[cause], ends[cause + 1]):
                if posteriors[state, lane] > 0:
                    heapq.heappush(waiting, (loss * float(posteriors[state, lane]), (*chosen, state)))
        explanations.sort(key=lambda explanation: -explanation[0])
    return explanations[:count]


def _proved_so_far(explanations: list[Explanation], context: Context) -> list[Explanation]:
    if not explanations:
        raise LimitError("the search for them ran out of time; a larger --budget allows more")
    context.warn(f"the time ran out after {len(explanations)} explanations; a larger --budget allows more")
    return explanations
