"""Branch and bound on the two extremes of one ratio on a pair graph, in several cases. It can be paused."""

import heapq
import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bnfta.arrays import Bools, Floats
from bnfta.inference.bounds.dinkelbach import relax
from bnfta.inference.bounds.ranges import quotient, relative_gap
from bnfta.inference.diagram.pairs import PairGraph

CLOSED = 1e-11
_NODES_IN_A_CALL = 1 << 15
_SIGNS = (-1.0, 1.0)


class Inputs(NamedTuple):
    """`odds[end, variable, case]` are the ranges of the variables. The ratio's terminals are one of two alternatives,
    or anything between them: `terms[alternative, numerator or denominator, terminal, case]`."""

    odds: Floats
    terms: Floats

    def differs(self, other: "Inputs") -> Bools:
        """In which cases."""
        same = [
            ((a == b) | (np.isnan(a) & np.isnan(b))).reshape(-1, a.shape[-1]) for a, b in zip(self, other, strict=True)
        ]
        return np.asarray(~np.concatenate(same).all(axis=0))


class Allowance(NamedTuple):
    """Which cases to work on, the gap that is good enough, the branchings for each extreme, and the time in all."""

    cases: Bools
    tolerance: float
    branchings: int
    seconds: float


class _Branch(NamedTuple):
    negated_bound: float
    serial: int
    alternative: int
    variable: int
    choices: tuple[tuple[int, int], ...]


@dataclass
class _Tree:
    """The search for one maximum: the best value attained, and the branches that may still beat it."""

    best: float
    branches: list[_Branch] = field(default_factory=list)

    @property
    def bound(self) -> float:
        return max(self.best, -self.branches[0].negated_bound) if self.branches else self.best

    def is_open(self, tolerance: float) -> bool:
        return bool(self.branches) and self.bound > self.best + max(tolerance, CLOSED) * abs(self.best)


class Extremes:
    """`found[lower, upper, attained lower, attained upper][case]` only ever improves.

    Bounds come from the `outer` inputs and attained values from the `inner` ones; the two differ while the modules
    that supply them are not solved exactly.
    """

    def __init__(self, cases: int, floor: float, ceiling: float) -> None:
        self.found = np.repeat([[floor], [ceiling], [np.nan], [np.nan]], cases, axis=1)
        self.work = 0
        self._inputs: tuple[Inputs, Inputs] | None = None
        self._stale = np.ones((2, cases), bool)
        self._trees: dict[tuple[int, int], _Tree] = {}
        self._serial = 0

    def accept(self, outer: Inputs, inner: Inputs) -> None:
        if self._inputs:
            self._stale |= [outer.differs(self._inputs[0]), inner.differs(self._inputs[1])]
        self._inputs = outer, inner

    def has_work(self, allowance: Allowance) -> bool:
        return bool((self._stale & allowance.cases).any() or self._open(allowance))

    def advance(self, graph: PairGraph, allowance: Allowance) -> None:
        assert self._inputs
        outer, inner = self._inputs
        deadline = time.monotonic() + allowance.seconds
        loose = outer.differs(inner)
        for case in np.flatnonzero(self._stale.any(axis=0) & allowance.cases).tolist():
            if time.monotonic() > deadline:
                return
            if self._stale[0, case]:
                self._trees[0, case], self._trees[1, case] = self._roots(graph, outer, case)
            if loose[case] and not np.isnan(inner.odds[..., case]).any():
                for end, tree in enumerate(self._roots(graph, inner, case)):
                    self._record(end, case, None, tree.best)
            self._stale[:, case] = False
            for end in range(2):
                tree = self._trees[end, case]
                self._record(end, case, tree, None if loose[case] else tree.best)
        for end, case in self._open(allowance):
            tree, ends, terms = (
                self._trees[end, case],
                _sides(outer.odds[..., case]),
                _signed(outer.terms[..., case], end),
            )
            done = 0
            while done < allowance.branchings and tree.is_open(allowance.tolerance) and time.monotonic() < deadline:
                done += self._branch(graph, tree, ends, terms)
            self._record(end, case, tree, None if loose[case] else tree.best)

    def _open(self, allowance: Allowance) -> list[tuple[int, int]]:
        trees = self._trees.items() if allowance.branchings else ()
        return [key for key, tree in trees if allowance.cases[key[1]] and tree.is_open(allowance.tolerance)]

    def _roots(self, graph: PairGraph, inputs: Inputs, case: int) -> list[_Tree]:
        terms = inputs.terms[..., case]
        alternatives = 1 if (terms[0] == terms[1]).all() else 2
        if np.isnan(terms).any():
            return [_Tree(np.nan), _Tree(np.nan)]
        signed = np.concatenate([_signed(terms[:alternatives], end) for end in range(2)])
        ends = np.repeat(_sides(inputs.odds[..., case])[None], len(signed), axis=0)
        found = relax(graph, ends, signed, np.full(len(signed), -np.inf))
        self.work += len(signed) * len(graph.level)
        trees = [_Tree(float(np.fmax.reduce(attained))) for attained in found.attained.reshape(2, -1)]
        for problem, (bound, _, variable) in enumerate(zip(*found, strict=True)):
            self._push(trees[problem // alternatives], bound, problem % alternatives, variable, ())
        return trees

    def _branch(self, graph: PairGraph, tree: _Tree, ends: Floats, terms: Floats) -> int:
        """Split the most promising branches: several at once on a small graph. Returns how many."""
        parents = [
            heapq.heappop(tree.branches)
            for _ in range(min(len(tree.branches), 1 + _NODES_IN_A_CALL // 4 // len(graph.level), 16))
        ]
        children = [(p.alternative, (*p.choices, (p.variable, end))) for p in parents for end in range(2)]
        narrowed = np.repeat(ends[None], len(children), axis=0)
        for child, (_, choices) in zip(narrowed, children, strict=True):
            variables, chosen = np.array(choices).T
            child[variables] = ends[variables, chosen][:, None]
        found = relax(
            graph, narrowed, terms[[alternative for alternative, _ in children]], np.full(len(children), tree.best)
        )
        self.work += len(children) * (len(graph.level) + 1000)
        tree.best = float(np.fmax.reduce(found.attained))
        for (alternative, choices), bound, variable in zip(children, found.bound, found.variable, strict=True):
            self._push(tree, bound, alternative, variable, choices)
        if not tree.is_open(CLOSED):
            tree.branches.clear()
        return len(parents)

    def _push(
        self, tree: _Tree, bound: float, alternative: int, variable: int, choices: tuple[tuple[int, int], ...]
    ) -> None:
        if variable >= 0 and bound > tree.best + CLOSED * abs(tree.best):
            self._serial += 1
            heapq.heappush(tree.branches, _Branch(-float(bound), self._serial, alternative, int(variable), choices))

    def _record(self, end: int, case: int, tree: _Tree | None, attained: float | None) -> None:
        sign, found = _SIGNS[end], self.found
        if tree is not None:
            found[end, case] = sign * np.minimum(sign * found[end, case], tree.bound) + 0.0
        if attained is not None:
            found[2 + end, case] = sign * np.fmax(sign * found[2 + end, case], attained) + 0.0
        if relative_gap(found[end, case], found[2 + end, case]) <= CLOSED and not np.isnan(found[end, case]):
            found[end, case] = found[2 + end, case]


def sides_of(odds: Floats) -> tuple[Floats, Floats]:
    """The probabilities of false and of true."""
    return 1 / (1 + odds), np.where(odds == np.inf, 1.0, quotient(odds, 1 + odds))


def _sides(odds: Floats) -> Floats:
    """From [end, variable] to [variable, end, side]."""
    return np.stack(sides_of(odds.T), axis=2)


def _signed(terms: Floats, end: int) -> Floats:
    """The least ratio is the negative of the greatest with the numerator negated."""
    return np.asarray(terms * np.array([[_SIGNS[end]], [1.0]]))
