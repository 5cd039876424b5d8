"""Proves that a ratio on a large pair graph stays below a ceiling λ, far faster than its maximum can be bounded.

The claim is that numerator - λ × denominator is nowhere above 0. One pass in which every node picks its own end tests
that for a branch, so many branches are tested side by side, depth first. They are tested on a core of the graph, in
which each node that matters little is replaced by the most that it can be anywhere in the box.
"""

import math
from typing import NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.arrays import Bools, Floats, Ints
from bnfta.context import Context
from bnfta.inference.bdd.pairs import TERMINALS, PairGraph
from bnfta.kernels import Kernel, apart, from_zero, inlined

_LANES = 16
_VISITS_IN_A_CALL = 1 << 23
_FREE = 2  # In a branch, a variable is at end 0, at end 1, or free.
_DEPTH, _SUSPECT = range(2)
_ROUNDING = 1e-9  # Far above that of the passes, and far below any gap that is sought here.


class _Core(NamedTuple):
    """The first nodes are `constants`, and the last is the root."""

    level: Ints
    low: Ints
    high: Ints
    constants: Floats


class Ceiling:
    """For `ends[variable, end, side]` and `terms[numerator or denominator, terminal]`.

    The ratio is never above `bound`, and attains `best`. Once `is_stuck`, this method can do no more.
    """

    def __init__(self, ends: Floats, terms: Floats, bound: float) -> None:
        self._ends, self._terms = np.ascontiguousarray(ends), np.ascontiguousarray(terms)
        self.bound, self.best, self.is_stuck = bound, -np.inf, False
        self._point = np.zeros(len(ends), np.int8)
        self._branches = np.zeros((0, len(ends)), np.int8)
        self._trial, self._loss = bound, tuning.CORE_LOSS
        self._core: _Core | None = None

    def lower(self, graph: PairGraph, best: float, tolerance: float, visits: int, context: Context) -> int:
        """Work for about `visits` visits to nodes, towards a bound within `tolerance` of `best` or a better value.

        Returns the visits made.
        """
        done = 0
        if self.best == -np.inf:
            self._climb(graph, self._uphill(graph, self._ends.mean(axis=1))[1] > 0)
        while done < visits and not self.is_stuck and not context.spent:
            best = max(best, self.best)
            goal = best + (tolerance - 2 * _ROUNDING) * abs(best)
            if self.bound <= best + tolerance * abs(best):
                break
            if not len(self._branches):
                # Each ceiling is a part of the way down, so that the time may run out anywhere.
                self._trial, self._core = best + (self.bound - best) / tuning.CEILING_STEP, None
                self._branches = np.full((1, len(self._ends)), _FREE, np.int8)
            if self._trial < goal:  # What is below one ceiling is below a higher one.
                self._trial, self._core = goal, None
            done += self._search(graph, best, min(visits - done, _VISITS_IN_A_CALL))
        return done

    def _search(self, graph: PairGraph, best: float, visits: int) -> int:
        if self._core is None:
            self._core = self._core_of(graph, self._trial - best)
        core, variables = self._core, len(self._ends)
        stack = np.empty((len(self._branches) + _LANES * (variables + 2), variables), np.int8)
        stack[: len(self._branches)] = self._branches
        state = np.array([len(self._branches), 0])
        votes, tested = np.zeros((2, _LANES, variables), np.int8)
        values, reach = np.empty((len(core.level), _LANES)), np.zeros((len(core.level), _LANES))
        values[: len(core.constants)] = core.constants[:, None]
        scratch = values, reach, np.zeros((variables, 2, 2, _LANES)), np.zeros((variables, 2, _LANES))
        passes = 1 + visits // (len(core.level) + variables)
        refute = _refute.sized(passes * len(core.level) * _LANES)
        graph_of_core = core.level, core.low, core.high, len(core.constants)
        passes -= refute(*graph_of_core, self._ends, stack, state, votes, tested, *scratch, passes)
        self._branches = stack[: state[_DEPTH]].copy()
        if not state[_DEPTH]:
            self.bound, self._core = min(self.bound, self._trial + _ROUNDING * abs(self._trial)), None
        else:
            self._climb(graph, votes[0])
            if state[_SUSPECT] and self.best < self._trial:  # The core has lost too much.
                self.is_stuck = self._loss == 0
                self._loss, self._core = self._loss / 3 if self._loss > 1e-6 else 0.0, None
            elif state[_SUSPECT]:
                self._trial, self._core = self.best + (self._trial - best), None
        return len(graph.level) + passes * (len(core.level) + variables)

    def _sides(self, point: Ints) -> Floats:
        return np.asarray(self._ends[np.arange(len(point)), point])

    def _uphill(self, graph: PairGraph, sides: Floats) -> tuple[float, Floats, float]:
        """The ratio, what it gains by each variable's move from one end to the other, and the denominator."""
        sums, slopes = np.empty((len(graph.level), 2)), np.zeros(len(sides))
        sums[:TERMINALS] = self._terms.T
        ratio = _slopes.sized(4 * len(sums))(*graph, sides, sums, np.zeros(len(sums)), slopes)
        return ratio, np.where(self._ends[:, 1, 1] > self._ends[:, 0, 1], slopes, 0), sums[graph.root, 1]

    def _climb(self, graph: PairGraph, start: Ints | Bools) -> None:
        """From corner to corner, moving as many of the variables that gain as gain together."""
        point = start.astype(np.int8)
        ratio, slopes, _ = self._uphill(graph, self._sides(point))
        widths, most = self._ends[:, 1, 1] - self._ends[:, 0, 1], len(point)
        for _ in range(tuning.CORNERS_CLIMBED):
            gains = slopes * widths * (1 - 2 * point)
            if not len(movers := np.argsort(-gains)[: min(most, np.count_nonzero(gains > 1e-5 * abs(ratio)))]):
                break
            moved = point.copy()
            moved[movers] ^= 1
            if (there := self._uphill(graph, self._sides(moved)))[0] > ratio:
                point, (ratio, slopes, _) = moved, there
            else:
                most = len(movers) // 2
        if ratio > self.best:
            self.best, self._point = ratio, point

    def _core_of(self, graph: PairGraph, slack: float) -> _Core:
        sides, size = self._sides(self._point), len(graph.level)
        extremes, kinds = np.empty((size, 2)), np.zeros(size, np.int8)
        extremes[:TERMINALS] = (self._terms[0] - self._trial * self._terms[1])[:, None]
        allowed = self._loss * slack * self._uphill(graph, sides)[2]
        _choose_core.sized(8 * size)(*graph, self._ends, sides, allowed, extremes, np.empty(size), kinds)
        constants, inner = np.flatnonzero(kinds == 1), np.flatnonzero(kinds == 2)
        kept, numbers = np.concatenate([constants, inner]), np.zeros(size, np.int32)
        numbers[kept] = np.arange(len(kept))
        low, high = (numbers[np.where(kinds[kept] == 2, children[kept], 0)] for children in (graph.low, graph.high))
        return _Core(graph.level[kept], low, high, extremes[constants, 1])


@Kernel
@from_zero
def _slopes(
    level: Ints, low: Ints, high: Ints, root: int, sides: Floats, sums: Floats, reach: Floats, slopes: Floats
) -> float:
    """The ratio at a point, or -inf if it has none, and its derivatives."""
    for node in range(TERMINALS, len(level)):
        false, true, a, b = sides[level[node], 0], sides[level[node], 1], low[node], high[node]
        sums[node, 0] = false * sums[a, 0] + true * sums[b, 0]
        sums[node, 1] = false * sums[a, 1] + true * sums[b, 1]
    if not sums[root, 1] > 1e-300:
        return -np.inf
    ratio, reach[root] = sums[root, 0] / sums[root, 1], 1 / sums[root, 1]
    for node in range(root, TERMINALS - 1, -1):
        at, a, b = level[node], low[node], high[node]
        slopes[at] += reach[node] * ((sums[b, 0] - sums[a, 0]) - ratio * (sums[b, 1] - sums[a, 1]))
        reach[a] += reach[node] * sides[at, 0]
        reach[b] += reach[node] * sides[at, 1]
    return float(ratio)


@Kernel
def _choose_core(
    level: Ints,
    low: Ints,
    high: Ints,
    root: int,
    ends: Floats,
    sides: Floats,
    allowed: float,
    extremes: Floats,
    reach: Floats,
    kinds: Ints,
) -> None:
    """Find each node's least and greatest value. Its kind is 2 in the core, 1 for a constant at its edge, or else 0.

    The ranges of the constants, weighted by their reach at the point `sides`, add up to at most `allowed`.
    """
    for node in range(TERMINALS, len(level)):
        at, a, b = level[node], low[node], high[node]
        for which in range(2):
            end = int((extremes[b, which] > extremes[a, which]) == which)
            extremes[node, which] = ends[at, end, 0] * extremes[a, which] + ends[at, end, 1] * extremes[b, which]
    least = allowed / 200
    while True:
        for node in range(len(level)):
            reach[node] = kinds[node] = 1 if node == root else 0
        lost = 0.0
        for node in range(root, TERMINALS - 1, -1):
            if kinds[node]:
                loss = reach[node] * (extremes[node, 1] - extremes[node, 0])
                if loss < least and node != root:
                    lost += loss
                    continue
                kinds[node] = 2
                kinds[low[node]] = kinds[high[node]] = 1
                reach[low[node]] += reach[node] * sides[level[node], 0]
                reach[high[node]] += reach[node] * sides[level[node], 1]
        if not lost > allowed:
            return
        least *= min(0.7, (allowed / lost) ** 1.5)


@inlined
def _passes(
    level: Ints, low: Ints, high: Ints, first: int, values: Floats, reach: Floats, chances: Floats, pulls: Floats
) -> None:
    """Each node takes its better end. `pulls` gets how strongly the nodes of each variable pull towards each end."""
    for node in range(first, len(level)):
        at, a, b = level[node], low[node], high[node]
        for k in apart(_LANES):
            below, above = values[a, k], values[b, k]
            at_start = chances[at, 0, 0, k] * below + chances[at, 0, 1, k] * above
            values[node, k] = max(at_start, chances[at, 1, 0, k] * below + chances[at, 1, 1, k] * above)
            reach[node, k] = 0
    for k in range(_LANES):
        reach[len(level) - 1, k] = 1
    for node in range(len(level) - 1, first - 1, -1):
        at, a, b = level[node], low[node], high[node]
        for k in apart(_LANES):
            gain, mass = values[b, k] - values[a, k], reach[node, k]
            false_0, true_0 = chances[at, 0, 0, k], chances[at, 0, 1, k]
            false_1, true_1 = chances[at, 1, 0, k], chances[at, 1, 1, k]
            pulls[at, 0, k] += mass * max(-gain, 0.0)
            pulls[at, 1, k] += mass * max(gain, 0.0)
            reach[a, k] += mass * (false_1 if gain > 0 else false_0)
            reach[b, k] += mass * (true_1 if gain > 0 else true_0)


@inlined
def _contested(branches: Ints, lane: int, ends: Floats, pulls: Floats, votes: Ints) -> tuple[int, float]:
    """The variable to branch on, or -1; and about what it would cost if every variable followed its vote."""
    chosen, most, cost = -1, 0.0, 0.0
    for at in range(len(ends)):
        votes[lane, at] = branches[lane, at]
        if branches[lane, at] == _FREE:
            votes[lane, at] = pulls[at, 1, lane] > pulls[at, 0, lane]
            width = max(ends[at, 1, 1] - ends[at, 0, 1], ends[at, 0, 0] - ends[at, 1, 0])
            weaker = width * min(pulls[at, 0, lane], pulls[at, 1, lane])
            cost += weaker
            score = weaker * math.sqrt(width * max(pulls[at, 0, lane], pulls[at, 1, lane]))
            if score > most:
                chosen, most = at, score
    return chosen, cost


@inlined
def _split(
    branches: Ints, count: int, values: Floats, ends: Floats, pulls: Floats, stack: Ints, state: Ints, votes: Ints
) -> None:
    """Put back the halves of each branch that may be above 0."""
    highest, promising = -np.inf, 0
    for lane in range(count):
        value = values[len(values) - 1, lane]
        if value <= 0:
            continue
        chosen, cost = _contested(branches, lane, ends, pulls, votes)
        if value - cost > highest:
            highest, promising = value - cost, lane
        if chosen < 0 or 4 * cost < value:
            state[_SUSPECT] = 1
        for half in range(2 if chosen >= 0 else 1):
            for at in range(len(ends)):
                stack[state[_DEPTH], at] = votes[lane, at] ^ half ^ 1 if at == chosen else branches[lane, at]
            state[_DEPTH] += 1
    for at in range(len(ends)):
        votes[0, at] = votes[promising, at]


@Kernel
@from_zero
def _refute(
    level: Ints,
    low: Ints,
    high: Ints,
    first: int,
    ends: Floats,
    stack: Ints,
    state: Ints,
    votes: Ints,
    branches: Ints,
    values: Floats,
    reach: Floats,
    chances: Floats,
    pulls: Floats,
    passes: int,
) -> int:
    """Test and split the branches on `stack` until none is left, or the passes run out, or one is suspected of a point
    above 0. Returns the passes left. `votes[0]` is then a promising corner."""
    while 0 < state[_DEPTH] <= len(stack) - _LANES and passes and not state[_SUSPECT]:
        count, passes = min(state[_DEPTH], _LANES), passes - 1
        state[_DEPTH] -= count
        for lane in range(count):
            for at in range(len(ends)):
                choice = branches[lane, at] = stack[state[_DEPTH] + lane, at]
                for end in range(2):
                    taken = end if choice == _FREE else choice
                    chances[at, end, 0, lane], chances[at, end, 1, lane] = ends[at, taken, 0], ends[at, taken, 1]
                    pulls[at, end, lane] = 0
        _passes(level, low, high, first, values, reach, chances, pulls)
        _split(branches, count, values, ends, pulls, stack, state, votes)
    return passes
