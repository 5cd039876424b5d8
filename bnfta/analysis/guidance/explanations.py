"""The most probable explanations: states of all the causes together. Links, tables and the rest are summed out."""

import heapq
import math
from itertools import accumulate

import numpy as np

from bnfta.analysis.guidance.causes import Situation
from bnfta.analysis.solving.solver import Posed
from bnfta.errors import InputError, LimitError
from bnfta.inference.bounds.ranges import Boxes
from bnfta.inference.compiled import weights_at
from bnfta.inference.diagram.diagram import Diagram
from bnfta.inference.effort import Effort
from bnfta.inference.sets.paths import best_outcomes
from bnfta.inference.switched import Switched, with_switches
from bnfta.model.elements import FAILED, OK, Ref
from bnfta.network.network import Table, ancestors
from bnfta.results.result import Record

_BRANCHES_AT_ONCE = 128

Explanation = tuple[float, list[int]]
"""A posterior probability, and places in the list of all the causes' states."""


def explanation_rows(situation: Situation, count: int, effort: Effort) -> list[Record]:
    causes = situation.causes
    if not causes:
        raise InputError("the observations depend on no basic event, chain or node without parents")
    if len(situation.solver.translator.batches(causes)) > 1:
        raise LimitError("a dynamic module has too many events to follow all of them together")
    posed, states = situation.pose(causes), situation.states(causes)
    compiled = posed.engine.compile(posed.given, posed.wanted, effort, has_fallback=True)
    if isinstance(compiled, Diagram) and _causes_are_the_coins(posed):
        found = _from_diagram(situation, compiled, count)
    else:
        found = _by_branching(situation, posed, count, effort)
    rows, guarantee = [], situation.guarantee(posed.posteriors(effort))
    for rank, (posterior, places) in enumerate(found, 1):
        members = [_text(states[at]) for at in sorted(places) if states[at].states != (OK,)]
        head = {"rank": rank, "event": " & ".join(members) or "(no cause has failed)", "members": members}
        rows.append(head | {"measure": "posterior", "lower": posterior, "upper": posterior, "bounds": guarantee})
    return rows


def _text(ref: Ref) -> str:
    return ref.name if ref.states == (FAILED,) else f"{ref.name}={ref.states[0]}"


def _causes_are_the_coins(posed: Posed) -> bool:
    """Whether there is nothing to sum out."""
    network, causes = posed.engine.network, {literal.variable for literal in posed.wanted}
    below = ancestors(network, [*causes, *(literal.variable for literal in posed.given)])
    tables = {index: found for index in below if isinstance(found := network.variables[index], Table)}
    plain = all(table.size == 2 and not table.parents for table in tables.values())
    return plain and causes == tables.keys() and len(posed.wanted) == 2 * len(causes)


def _from_diagram(situation: Situation, diagram: Diagram, count: int) -> list[Explanation]:
    weights = weights_at(situation.point)
    total, found = float(diagram.total(weights)[0]), []
    if total == 0:
        raise situation.impossible()
    for score, levels in best_outcomes(diagram.layout, diagram.coin_table.sides(weights)[:, :, 0], count):
        holds = np.isin(diagram.rows - 1, levels) != diagram.negated
        found.append((min(1.0, math.exp(score - math.log(total))), np.flatnonzero(holds).tolist()))
    return found


def _by_branching(situation: Situation, posed: Posed, count: int, effort: Effort) -> list[Explanation]:
    """Branch and bound, with the branches as lanes. A branch fixes some causes, and bounds all that it holds."""
    switched = Switched(posed.engine, posed.given, posed.wanted, posed.wanted, situation.solver.compiler, effort)
    ends = [0, *accumulate(len(situation.structure.states(name)) for name in situation.causes)]
    values, times = situation.point
    found: list[Explanation] = []
    waiting: list[tuple[float, tuple[int, ...]]] = [(-1.0, ())]
    while waiting and -waiting[0][0] > (least := found[count - 1][0] if len(found) >= count else 0):
        if effort.spent:
            return _proved_so_far(situation, [one for one in found[:count] if one[0] >= -waiting[0][0]])
        branches = [heapq.heappop(waiting) for _ in range(min(len(waiting), _BRANCHES_AT_ONCE))]
        branches = [branch for branch in branches if -branch[0] > least]
        on = np.zeros((len(branches), len(posed.wanted)), bool)
        for row, (_, chosen) in zip(on, branches, strict=True):
            row[list(chosen)] = True
        boxes = with_switches(Boxes(values, values, times), on)
        posteriors = switched.posteriors.at(boxes.at(boxes.low))
        if np.isnan(posteriors[:, 0]).any() and not branches[0][1]:
            raise situation.impossible()
        likeliest = np.maximum.reduceat(posteriors, ends[:-1])
        undecided = np.add.reduceat(posteriors > 0, ends[:-1], dtype=int) > 1
        for lane, (loss, chosen) in enumerate(branches):
            if not undecided[:, lane].any():
                found.append((-loss, np.flatnonzero(posteriors[:, lane] > 0).tolist()))
                continue
            cause = int(np.where(undecided[:, lane], likeliest[:, lane], 2).argmin())
            for state in range(ends[cause], ends[cause + 1]):
                if posteriors[state, lane] > 0:
                    heapq.heappush(waiting, (loss * float(posteriors[state, lane]), (*chosen, state)))
        found.sort(key=lambda explanation: -explanation[0])
    return found[:count]


def _proved_so_far(situation: Situation, found: list[Explanation]) -> list[Explanation]:
    if not found:
        raise LimitError("the search for them ran out of time; a larger --budget allows more")
    situation.solver.warnings[f"the time ran out after {len(found)} explanations; a larger --budget allows more"] = None
    return found
