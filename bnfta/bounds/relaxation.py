"""Ranges on a BDD, module by module.

A module enters the one around it only through its odds, and the rest of the network enters a module only through the
ratio of the target's probabilities with that module true and false. So odds are bounded from the inside out, ratios
from the outside in, and each step is one branch and bound on the joint BDD of two functions.
The bounds hold for any dependence between the leaves' ranges. The values are attained only if each leaf can reach its
ends whatever the others do: no unknown is repeated, and no distribution that varies has more than two outcomes.

A `Span` holds [lower, upper, attained lower, attained upper] for each case.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from bnfta import tuning
from bnfta.arrays import Floats, in_batches
from bnfta.bounds.branching import CLOSED, Extremes, Inputs, Round, sides_of
from bnfta.bounds.ranges import Boxes, Ranges
from bnfta.bounds.spans import leaf_odds
from bnfta.context import Context
from bnfta.graphs import postorder
from bnfta.inference.bdd.bdd import Bdd
from bnfta.inference.bdd.forcing import Variants
from bnfta.inference.bdd.nodes import Nodes
from bnfta.inference.bdd.pairs import Pair, PairGraph, pair_graph
from bnfta.inference.bdd.sifting import Sifted

Span: TypeAlias = Floats
Terms: TypeAlias = Callable[[Floats, Floats, Floats], tuple[Sequence[Floats], Sequence[Floats]]]
"""From an influence (the weights of a module being false and true, and their difference) to a ratio's terminals."""

_GAPS = (9.5e-3, 1e-3, 1e-5, CLOSED)
_JOBS_IN_A_BATCH = 16


class RatioForm(NamedTuple):
    """A kind of ratio of two functions, with the range that it can have at all."""

    terms: Terms
    floor: float


# The first function's odds jointly with the second's weight; the ratio of the two functions' weights; that ratio
# less 1, kept apart for its digits; and the difference of their probabilities.
ODDS = RatioForm(lambda false, true, step: ((0 * step, 0 * step, false, true), (false, true, 0 * step, 0 * step)), 0.0)
RATIO = RatioForm(lambda false, true, step: ((false, false, true, true), (false, true, false, true)), 0.0)
EXCESS = RatioForm(lambda false, true, step: ((0 * step, -step, step, 0 * step), (false, true, false, true)), -1.0)
DIFFERENCE = RatioForm(lambda false, true, step: ((0 * step, -true, true, 0 * step), (false, true, false, true)), -1.0)


class Influence(NamedTuple):
    """The ratio of the target's probabilities with something true and false, and if it is needed, that less 1."""

    ratio: Span
    excess: Span

    def weights(self) -> tuple[Span, Span, Span]:
        """The two probabilities, scaled to sum to 1, and their difference."""
        false, true = sides_of(self.ratio)
        return false, true, np.where(false == 0, 1.0, np.where(false == 0, 0, self.excess) * false)


class Problem(NamedTuple):
    """One ratio of `pair`, two functions in `graph` of the variables of the module at `module`."""

    key: Hashable
    form: RatioForm
    graph: Nodes
    pair: Pair
    module: int
    influence: Influence


class Relaxation:
    """Each sweep asks for the same problems again, and each is taken a little further."""

    def __init__(self, bdd: Bdd, boxes: Boxes, context: Context) -> None:
        self.bdd, self.layout, self._context = bdd, bdd.layout, context
        self.odds = np.zeros((self.layout.outermost, 4, boxes.cases))
        self._set_leaves(boxes)
        self.neutral = Influence(np.ones((4, boxes.cases)), np.zeros((4, boxes.cases)))
        self._widest = np.arange(boxes.cases) == (boxes.high - boxes.low).sum(axis=0).argmax()
        outer = self.layout.nesting.outer
        starts = np.flatnonzero(np.diff(outer, prepend=-1))
        self._spans = {int(outer[start]): slice(start, self.layout.nesting.end[start]) for start in starts.tolist()}
        self._extremes: dict[Hashable, Extremes] = {}
        self._graphs: dict[Hashable, PairGraph] = {}
        self._kept_nodes = 0
        self._round = Round(self._widest, 0, 0)

    def tighten(self, sweep: Callable[[], Sequence[Span]], thorough: bool) -> Sequence[Span]:
        """Repeat `sweep` with more and more allowed, the widest gaps first, and return its last result."""
        everything = np.ones_like(self._widest)
        # Nothing is proved before the first sweep ends, so that may overrun the budget a little.
        allowed = self._context
        if thorough:
            self._context = allowed.at_least(allowed.limits.first_bound)
        # The widest box goes first on a large BDD, because its bounds hold for the boxes inside it.
        for cases in (self._widest, everything) if self.layout.graph.size > tuning.HEAVY_NODES else (everything,):
            self._round = Round(cases, 0, 0)
            self._update_odds()
            spans = sweep()
            self._context = allowed
        impatient_at = np.inf
        for gap in _GAPS if thorough else _GAPS[-1:]:
            self._round = Round(everything, gap, 2)
            if gap == _GAPS[1] and not self._context.has_stated_budget:
                impatient_at = self._work() + tuning.RELAXATION_VISITS
            while any(task.has_work(self._round) for task in self._extremes.values()) and not self._context.spent:
                self._update_odds()
                spans = sweep()
                if self._work() > impatient_at or (not thorough and self._round.branchings > 8):
                    return spans
                self._round = self._round._replace(branchings=2 * self._round.branchings)
        return spans

    def solve(self, problems: Sequence[Problem]) -> list[Span]:
        """Take independent problems further, side by side where they are large."""
        busy = []
        for problem in problems:
            ceiling = 1.0 if problem.form is DIFFERENCE else np.inf
            task = self._extremes.setdefault(problem.key, Extremes(len(self._widest), problem.form.floor, ceiling))
            task.accept(self._inputs(problem, slice(0, 2)), self._inputs(problem, slice(2, 4)))
            if task.has_work(self._round):
                busy.append(problem)
        heavy = len(busy) > 1 and self.layout.graph.size > tuning.HEAVY_NODES
        for batch in (busy[some] for some in in_batches(len(busy), _JOBS_IN_A_BATCH)):
            if self._context.spent:
                break
            self._context.report_time("tightening bounds")
            jobs = [self._job(problem) for problem in batch]
            for problem, (task, graph) in zip(batch, self._context.map(_advance, jobs, heavy), strict=True):
                self._extremes[problem.key] = task
                is_new = problem.key not in self._graphs
                if graph and is_new and self._kept_nodes + len(graph.level) < tuning.KEPT_NODES:
                    self._graphs[problem.key] = graph
                    self._kept_nodes += len(graph.level)
        return [self._extremes[problem.key].span for problem in problems]

    def _update_odds(self) -> None:
        """The odds of the inner modules, from the inside out."""
        for level in np.flatnonzero(self.layout.nesting.inner >= 0)[::-1].tolist():
            self.odds[level] = self.own_odds(int(self.layout.roots[level]), level)

    def variants(self) -> Iterator[tuple[int, Variants]]:
        """The BDD's, for as long as there is time to build them."""
        for batch in self.bdd.variants():
            yield batch
            if self._context.spent and not self.bdd.keeps_variants:
                return

    def own_odds(self, node: int, module: int) -> Span:
        return self.solve([Problem(("odds", node), ODDS, self.layout.graph, Pair(node, node), module, self.neutral)])[0]

    def influences(self, levels: Iterable[int], with_excess: bool) -> dict[int, Influence]:
        """For the variables at `levels` and the modules around them, from the outside in."""
        influences = {self.layout.outermost: Influence(self.neutral.ratio * np.inf, self.neutral.ratio * np.inf)}
        for module, members in self._by_module(levels).items():
            problems = [self.split(level, RATIO, influences[module]) for level in members]
            influences.update(zip(members, self.changes(problems, with_excess), strict=True))
        return influences

    def swings(self, levels: Iterable[int]) -> dict[int, Span]:
        """The change in the target's probability as each variable goes from false to true."""
        swings = {self.layout.outermost: self.neutral.ratio}
        for module, members in self._by_module(levels).items():
            local = self.solve([self.split(level, DIFFERENCE, self.neutral) for level in members])
            swings |= {at: hull(np.multiply, span, swings[module]) for at, span in zip(members, local, strict=True)}
        return swings

    def split(self, level: int, form: RatioForm, influence: Influence) -> Problem:
        module = int(self.layout.nesting.outer[level])
        root, key = int(self.layout.roots[module]), ("split", level, form is DIFFERENCE)
        return Problem(key, form, self.layout.graph, Pair(root, root, level), module, influence)

    def changes(self, problems: Sequence[Problem], with_excess: bool) -> list[Influence]:
        """`problems` ask for a `RATIO`. If its excess over 1 is needed, that is bounded, and the ratio follows."""
        if not with_excess:
            return [Influence(ratio, ratio - 1) for ratio in self.solve(problems)]
        excesses = self.solve([p._replace(key=(p.key, "excess"), form=EXCESS) for p in problems])
        tiny = [at for at, excess in enumerate(excesses) if (excess[2] < -0.999).any()]
        ratios = dict(zip(tiny, self.solve([problems[at] for at in tiny]), strict=True))
        return [Influence(ratios.get(at, excess + 1), excess) for at, excess in enumerate(excesses)]

    def _by_module(self, levels: Iterable[int]) -> dict[int, list[int]]:
        outer, outermost = self.layout.nesting.outer, self.layout.outermost
        members: dict[int, list[int]] = {}
        for level in postorder(levels, lambda level: () if level == outermost else (int(outer[level]),)):
            if level != outermost:
                members.setdefault(int(outer[level]), []).append(level)
        return members

    def _set_leaves(self, boxes: Boxes) -> None:
        table, scratch = self.bdd.leaf_table, boxes.low.copy()
        with np.errstate(divide="ignore"):
            self.odds[:] = (table.fixed[:, 1] / table.fixed[:, 0])[:, None]
        for distribution, places in table.varying.items():
            odds = leaf_odds(distribution, boxes, scratch)
            for level, position in places:
                self.odds[level] = np.tile(odds[position], (2, 1))

    def _inputs(self, problem: Problem, ends: slice) -> Inputs:
        false, true, step = (weight[ends] for weight in problem.influence.weights())
        odds = self.odds[self._spans.get(problem.module, slice(0, 0)), ends].transpose(1, 0, 2)
        return Inputs(odds.copy(), np.array(problem.form.terms(false, true, step)).transpose(2, 0, 1, 3))

    def _job(self, problem: Problem) -> "_Job":
        first = self._spans.get(problem.module, slice(0, 0)).start
        smaller = self.bdd.sifted(self._context) if problem.graph is self.layout.graph else None
        graph = self._graphs.get(problem.key) or partial(_local_graph, smaller or problem.graph, problem.pair, first)
        return self._extremes[problem.key], graph, self._round, self._context

    def _work(self) -> int:
        return sum(task.work for task in self._extremes.values())


_Job: TypeAlias = tuple[Extremes, PairGraph | Callable[[], PairGraph], Round, Context]


def _local_graph(graph: Nodes | Sifted, pair: Pair, first_level: int) -> PairGraph:
    joint = pair_graph(graph, pair, shortcuts=False) if isinstance(graph, Nodes) else graph.pair_graph(pair)
    return joint._replace(level=np.maximum(joint.level - first_level, 0))


def _advance(job: _Job) -> tuple[Extremes, PairGraph | None]:
    task, source, this_round, context = job
    if context.spent:
        return task, None
    graph = source if isinstance(source, PairGraph) else source()
    task.advance(graph, this_round, context)
    return task, None if graph is source else graph


def hull(function: Callable[[Floats, Floats], Floats], first: Span, second: Span) -> Span:
    """The span of a function of two independent quantities that is monotone in each. Undefined corners are skipped."""
    with np.errstate(all="ignore"):
        return hull_of(function(first.reshape(2, 2, 1, -1), second.reshape(2, 1, 2, -1)))


def hull_of(corners: Floats) -> Span:
    """From [outer or attained, one quantity's end, the other's end, case]."""
    values = corners.reshape(2, 4, -1)
    ends: Floats = np.stack([np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)], axis=1)
    return ends.reshape(4, -1) + 0.0


def relaxed_ranges(
    bdd: Bdd, sweep: Callable[[Relaxation], Sequence[Span]], boxes: Boxes, context: Context, thorough: bool
) -> Ranges:
    """`sweep` gives a span for each quantity. Unless `thorough`, only a little branching is done."""
    relaxation = Relaxation(bdd, boxes, context)
    spans = np.array(relaxation.tighten(lambda: sweep(relaxation), thorough)).transpose(1, 0, 2)
    return Ranges._make([*spans, np.full(spans.shape[1:], np.nan)])
