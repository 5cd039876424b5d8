"""The largest ratio on a pair graph when every node picks its own end of its variable's range.

That is an upper bound on the true maximum, in which all nodes of a variable must agree. Dinkelbach's iteration finds
it: numerator - λ × denominator is maximised in one pass, and λ is raised to the ratio reached until none is higher.
Dinkelbach, "On nonlinear fractional programming", Management Science 13(7), 1967.
"""

import math
from typing import NamedTuple

import numpy as np

from bnfta.arrays import Floats, Ints
from bnfta.inference.bdd.pairs import TERMINALS, PairGraph
from bnfta.kernels import Kernel, from_zero, inlined

# A ratio must beat λ by more than rounding can, or a large denominator would hide a better small one.
_MARGIN = 1e-12
_PASSES = 6


class Relaxed(NamedTuple):
    """For each problem: the bound, a value that is attained, and the variable whose nodes disagree most (or -1).

    Neither value is below the floor that was given. Both are NaN if the ratio is 0 / 0 throughout.
    """

    bound: Floats
    attained: Floats
    variable: Ints


def relax(graph: PairGraph, ends: Floats, terms: Floats, floors: Floats) -> Relaxed:
    """`ends[problem, variable, end, side]` are probabilities; `terms[problem]` holds the terminals' numerators and
    denominators. A floor of -inf means that no value is known yet."""
    nodes, (problems, variables) = len(graph.level), ends.shape[:2]
    relaxed = Relaxed(floors.copy(), floors.copy(), np.full(problems, -1))
    scratch = np.empty((2, nodes, 2)), np.empty(nodes), np.empty((variables + 1, 2)), np.empty((variables + 1, 2))
    _relax.sized(problems * (nodes + variables) * _PASSES * 3)(*graph, ends, terms, *scratch, *relaxed)
    return relaxed


@inlined
def _ratio(numerator: float, denominator: float) -> float:
    ratio = math.nan if numerator == 0 else math.copysign(math.inf, numerator)
    if denominator > 0:
        ratio = numerator / denominator
    return ratio


@inlined
def _gain(sums: Floats, page: int, a: int, b: int, ratio: float) -> float:
    return float((sums[page, b, 0] - sums[page, a, 0]) - ratio * (sums[page, b, 1] - sums[page, a, 1]))


@inlined
def _at_point(level: Ints, low: Ints, high: Ints, root: int, sides: Floats, sums: Floats, page: int) -> float:
    for node in range(TERMINALS, len(level)):
        false, true, a, b = sides[level[node], 0], sides[level[node], 1], low[node], high[node]
        sums[page, node, 0] = false * sums[page, a, 0] + true * sums[page, b, 0]
        sums[page, node, 1] = false * sums[page, a, 1] + true * sums[page, b, 1]
    return _ratio(sums[page, root, 0], sums[page, root, 1])


@inlined
def _best_ends(
    level: Ints, low: Ints, high: Ints, ends: Floats, problem: int, sums: Floats, page: int, test: float
) -> None:
    """One pass in which each node takes the end that raises numerator - `test` × denominator."""
    for node in range(TERMINALS, len(level)):
        a, b = low[node], high[node]
        end = int(_gain(sums, page, a, b, test) > 0)
        false, true = ends[problem, level[node], end, 0], ends[problem, level[node], end, 1]
        sums[page, node, 0] = false * sums[page, a, 0] + true * sums[page, b, 0]
        sums[page, node, 1] = false * sums[page, a, 1] + true * sums[page, b, 1]


@inlined
def _vote(
    level: Ints,
    low: Ints,
    high: Ints,
    root: int,
    ends: Floats,
    problem: int,
    sums: Floats,
    page: int,
    test: float,
    reach: Floats,
    pulls: Floats,
) -> None:
    """How strongly the nodes of each variable, in the pass on `page`, pull towards each end."""
    for node in range(len(level)):
        reach[node] = 1 if node == root else 0
    for at in range(ends.shape[1]):
        pulls[at, 0] = pulls[at, 1] = 0
    for node in range(len(level) - 1, TERMINALS - 1, -1):
        at, a, b = level[node], low[node], high[node]
        gain = _gain(sums, page, a, b, test)
        end = int(gain > 0)
        pulls[at, end] += reach[node] * abs(gain)
        reach[a] += reach[node] * ends[problem, at, end, 0]
        reach[b] += reach[node] * ends[problem, at, end, 1]


@inlined
def _follow_vote(ends: Floats, problem: int, pulls: Floats, sides: Floats) -> int:
    """Put each variable at the end with more pull. Returns the one whose nodes disagree most, or -1."""
    most, contested = -1.0, -1
    for at in range(ends.shape[1]):
        end = int(pulls[at, 1] > pulls[at, 0])
        sides[at, 0], sides[at, 1] = ends[problem, at, end, 0], ends[problem, at, end, 1]
        rise = ends[problem, at, 1, 1] - ends[problem, at, 0, 1]
        width = max(rise, ends[problem, at, 0, 0] - ends[problem, at, 1, 0])
        if width > 0 and pulls[at, 1 - end] * width > most:
            most, contested = pulls[at, 1 - end] * width, at
    return contested


@Kernel
@from_zero
def _relax(
    level: Ints,
    low: Ints,
    high: Ints,
    root: int,
    ends: Floats,
    terms: Floats,
    sums: Floats,
    reach: Floats,
    pulls: Floats,
    sides: Floats,
    bound: Floats,
    attained: Floats,
    branch: Ints,
) -> None:
    variables = ends.shape[1]
    for problem in range(len(bound)):
        for node in range(TERMINALS):
            for term in range(2):
                sums[0, node, term] = sums[1, node, term] = terms[problem, term, node]
        if bound[problem] == -math.inf:
            for at in range(variables):
                for side in range(2):
                    sides[at, side] = (ends[problem, at, 0, side] + ends[problem, at, 1, side]) / 2
            bound[problem] = attained[problem] = _at_point(level, low, high, root, sides, sums, 0)
        # The two pages take turns, so that the last pass that raised the bound is kept.
        page, raised, kept_test = 0, False, 0.0
        while abs(bound[problem]) < math.inf:
            test = bound[problem] + _MARGIN * abs(bound[problem])
            _best_ends(level, low, high, ends, problem, sums, page, test)
            reached = _ratio(sums[page, root, 0], sums[page, root, 1])
            if not reached > test:
                break
            bound[problem], page, raised, kept_test = reached, 1 - page, True, test
        if not raised:
            continue
        _vote(level, low, high, root, ends, problem, sums, 1 - page, kept_test, reach, pulls)
        branch[problem] = _follow_vote(ends, problem, pulls, sides)
        reached = _at_point(level, low, high, root, sides, sums, page)
        if reached > attained[problem]:
            attained[problem] = reached
