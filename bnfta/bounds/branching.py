"""Branch and bound on the two extremes of one ratio on a pair graph, in several cases (Land and Doig 1960)."""

import heapq
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.arrays import Bools, Floats, Ints, in_batches
from bnfta.bounds.ceilings import Ceiling
from bnfta.bounds.dinkelbach import Relaxed, relax
from bnfta.bounds.ranges import quotient, relative_gap
from bnfta.context import Context
from bnfta.inference.bdd.pairs import PairGraph

CLOSED = 1e-11
_NODES_IN_A_CALL = 1 << 15
_FINEST_CEILING = 1e-3
_PASSES_IN_A_BRANCHING = 8
_SIGNS = np.array([[-1.0], [1.0], [-1.0], [1.0]])


class Inputs(NamedTuple):
    """`odds[end, variable, case]` are the ranges of the variables. The ratio's terminals are one of two alternatives,
    or anything between them: `terms[alternative, numerator or denominator, terminal, case]`."""

    odds: Floats
    terms: Floats

    def differs(self, other: "Inputs") -> Bools:
        """In which cases."""
        same = [(a == b) | (np.isnan(a) & np.isnan(b)) for a, b in zip(self, other, strict=True)]
        return np.asarray(~np.concatenate([each.reshape(-1, each.shape[-1]) for each in same]).all(axis=0))


class Round(NamedTuple):
    """Which cases to work on, the gap that is good enough, and the branchings for each extreme."""

    cases: Bools
    tolerance: float
    branchings: int


class _Branch(NamedTuple):
    negated_bound: float
    serial: int
    alternative: int
    variable: int
    choices: tuple[tuple[int, int], ...]


@dataclass
class _SearchTree:
    """The search for one maximum: the best value attained, and the branches that may still beat it."""

    best: float
    branches: list[_Branch] = field(default_factory=list)
    ceilings: list[Ceiling] = field(default_factory=list)

    @property
    def bound(self) -> float:
        bound = -self.branches[0].negated_bound if self.branches else self.best
        return max(self.best, min(bound, max(ceiling.bound for ceiling in self.ceilings)) if self.ceilings else bound)

    def is_open(self, tolerance: float) -> bool:
        return bool(self.branches) and self.bound > self.best + max(tolerance, CLOSED) * abs(self.best)


class Extremes:
    """Bounds come from the `outer` inputs and attained values from the `inner` ones; the two differ while the modules
    that supply them are not solved exactly.
    """

    def __init__(self, cases: int, floor: float, ceiling: float) -> None:
        # Both are kept as maxima, the lower end negated.
        self._bounds = np.repeat([[-floor], [ceiling]], cases, axis=1)
        self._attained = np.full((2, cases), np.nan)
        self.work = 0
        self._inputs: tuple[Inputs, Inputs] | None = None
        self._stale = np.ones((2, cases), bool)
        self._trees: dict[tuple[int, int], _SearchTree] = {}
        self._serial = 0

    @property
    def span(self) -> Floats:
        """[lower, upper, attained lower, attained upper][case]. It only ever improves."""
        closed = (relative_gap(self._bounds, self._attained) <= CLOSED) & ~np.isnan(self._bounds)
        ends = np.concatenate([np.where(closed, self._attained, self._bounds), self._attained])
        return np.asarray(ends * _SIGNS + 0.0)

    def accept(self, outer: Inputs, inner: Inputs) -> None:
        if self._inputs:
            self._stale |= [outer.differs(self._inputs[0]), inner.differs(self._inputs[1])]
        self._inputs = outer, inner

    def has_work(self, this_round: Round) -> bool:
        return bool((self._stale & this_round.cases).any() or self._open(this_round))

    def advance(self, graph: PairGraph, this_round: Round, context: Context) -> None:
        assert self._inputs
        outer, inner = self._inputs
        loose = outer.differs(inner)
        stale = np.flatnonzero(self._stale.any(axis=0) & this_round.cases)
        for cases in (stale[some] for some in in_batches(len(stale), 1 + _NODES_IN_A_CALL // len(graph.level))):
            if context.spent:
                return
            self._plant(graph, outer, cases[self._stale[0, cases]], loose)
            if len(apart := cases[loose[cases] & ~np.isnan(inner.odds[..., cases]).any(axis=(0, 1))]):
                self._attain(np.s_[:, apart], np.fmax.reduce(self._roots(graph, inner, apart).attained, axis=2))
            self._stale[:, cases] = False
        for end, case in self._open(this_round):
            tree, done = self._trees[end, case], 0
            ends, terms = _sides(outer.odds[..., case]), _signed(outer.terms[..., case])[end]
            if self._suits_ceilings(graph, tree, this_round):
                done = self._lower_ceilings(graph, tree, ends, terms, this_round, context)
            while done < this_round.branchings and tree.is_open(this_round.tolerance) and not context.spent:
                done += self._branch(graph, tree, ends, terms)
            self._prove(np.s_[end, case], tree.bound)
            self._attain(np.s_[end, case], np.nan if loose[case] else tree.best)

    def _open(self, this_round: Round) -> list[tuple[int, int]]:
        trees = self._trees.items() if this_round.branchings else ()
        return [key for key, tree in trees if this_round.cases[key[1]] and tree.is_open(this_round.tolerance)]

    def _roots(self, graph: PairGraph, inputs: Inputs, cases: Ints) -> Relaxed:
        """With nothing decided yet, as [end, case, alternative]."""
        terms = inputs.terms[..., cases]
        alternatives = 1 if (terms[0] == terms[1]).all() else 2
        signed = _signed(np.moveaxis(np.nan_to_num(terms[:alternatives]), -1, 0))
        sides = _sides(inputs.odds[..., cases])
        ends = np.broadcast_to(sides[None, :, None], (*signed.shape[:3], *sides.shape[1:]))
        problems = 2 * len(cases) * alternatives
        self.work += problems * len(graph.level)
        flat = (np.ascontiguousarray(array).reshape(problems, *array.shape[3:]) for array in (ends, signed))
        relaxed = relax(graph, next(flat), next(flat), np.full(problems, -np.inf))
        return Relaxed._make(array.reshape(signed.shape[:3]) for array in relaxed)

    def _plant(self, graph: PairGraph, outer: Inputs, cases: Ints, loose: Bools) -> None:
        """Start the searches of these cases afresh."""
        if not len(cases):
            return
        roots = self._roots(graph, outer, cases)
        best = np.fmax.reduce(roots.attained, axis=2)
        for key in product(range(2), cases.tolist()):
            self._trees.pop(key, None)
        for end, at, alternative in np.argwhere((roots.variable >= 0) & (roots.bound > best[..., None])).tolist():
            tree = self._trees.setdefault((end, int(cases[at])), _SearchTree(float(best[end, at])))
            self._push(tree, roots.bound[end, at, alternative], alternative, roots.variable[end, at, alternative], ())
        self._prove(np.s_[:, cases], np.fmax.reduce(roots.bound, axis=2))
        self._attain(np.s_[:, cases], np.where(loose[cases], np.nan, best))

    @staticmethod
    def _suits_ceilings(graph: PairGraph, tree: _SearchTree, this_round: Round) -> bool:
        is_rough = this_round.tolerance >= _FINEST_CEILING and len(graph.level) > tuning.CEILING_NODES
        is_finite = tree.best != 0 and np.isfinite(tree.bound - tree.best)
        return is_rough and is_finite and not any(ceiling.is_stuck for ceiling in tree.ceilings)

    def _lower_ceilings(
        self, graph: PairGraph, tree: _SearchTree, ends: Floats, terms: Floats, this_round: Round, context: Context
    ) -> int:
        """In place of a round's branchings. Returns how many of those it stands for."""
        alternatives = sorted({branch.alternative for branch in tree.branches})
        tree.ceilings = tree.ceilings or [Ceiling(ends, terms[at], tree.bound) for at in alternatives]
        visits = _PASSES_IN_A_BRANCHING * this_round.branchings * len(graph.level)
        for ceiling in tree.ceilings:
            self.work += ceiling.lower(graph, tree.best, this_round.tolerance, visits, context)
            tree.best = max(tree.best, ceiling.best)
        return this_round.branchings

    def _branch(self, graph: PairGraph, tree: _SearchTree, ends: Floats, terms: Floats) -> int:
        """Split the most promising branches: several at once on a small graph. Returns how many."""
        count = min(len(tree.branches), 1 + _NODES_IN_A_CALL // 4 // len(graph.level), 16)
        parents = [heapq.heappop(tree.branches) for _ in range(count)]
        children = [(p.alternative, (*p.choices, (p.variable, end))) for p in parents for end in range(2)]
        narrowed = np.repeat(ends[None], len(children), axis=0)
        for child, (_, choices) in zip(narrowed, children, strict=True):
            variables, chosen = np.array(choices).T
            child[variables] = ends[variables, chosen][:, None]
        relaxed = relax(graph, narrowed, terms[[child[0] for child in children]], np.full(len(children), tree.best))
        self.work += len(children) * (len(graph.level) + 1000)
        tree.best = float(np.fmax.reduce(relaxed.attained))
        for (alternative, choices), bound, variable in zip(children, relaxed.bound, relaxed.variable, strict=True):
            self._push(tree, bound, alternative, variable, choices)
        if not tree.is_open(CLOSED):
            tree.branches.clear()
        return len(parents)

    def _push(
        self, tree: _SearchTree, bound: float, alternative: int, variable: int, choices: tuple[tuple[int, int], ...]
    ) -> None:
        if variable >= 0 and bound > tree.best + CLOSED * abs(tree.best):
            self._serial += 1
            heapq.heappush(tree.branches, _Branch(-float(bound), self._serial, alternative, int(variable), choices))

    def _prove(self, where: Any, maxima: Floats | float) -> None:
        self._bounds[where] = np.minimum(self._bounds[where], maxima)

    def _attain(self, where: Any, maxima: Floats | float) -> None:
        self._attained[where] = np.fmax(self._attained[where], maxima)


def sides_of(odds: Floats) -> tuple[Floats, Floats]:
    """The probabilities of false and of true."""
    return 1 / (1 + odds), np.where(odds == np.inf, 1.0, quotient(odds, 1 + odds))


def _sides(odds: Floats) -> Floats:
    """From [end, variable, ...] to [..., variable, end, side]."""
    return np.stack(sides_of(odds.T), axis=-1)


def _signed(terms: Floats) -> Floats:
    """[..., numerator or denominator, terminal] for each end, since the least ratio is minus the greatest of -ratio."""
    return np.array([terms * [[-1.0], [1.0]], terms])
