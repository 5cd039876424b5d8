"""A network compiled to a contraction plan, behind the same interface as a BDD."""

from collections.abc import Callable, Mapping, Sequence
from time import monotonic as clock
from typing import Any, TypeVar, cast

import numpy as np

from bnfta import tuning
from bnfta.arrays import Bools, Floats
from bnfta.context import Progress, Step
from bnfta.inference.compiled import Effects, Joints, Weights, effects_by_subtraction
from bnfta.inference.contraction.factors import Tables, evidence_of, indicator
from bnfta.inference.contraction.plan import ContractionPlan
from bnfta.inference.contraction.search import Searched
from bnfta.logic.simplify import Rooted

Answer = TypeVar("Answer")


def variables_of(question: Rooted) -> list[int]:
    """Those that it asks about or observes, or else the constant."""
    return [question.graph.statement(literal)[0] for literal in (*question.wanted, *question.given)] or [0]


class Contraction:
    """For a simplified question, and what a search that `started` then has found for its variables."""

    def __init__(self, question: Rooted, found: Searched, started: float, progress: Progress | None = None) -> None:
        (graph, given, wanted, self.rewritten), (factors, tree, sliced, work) = question, found
        self._tables, self._evidence, self._progress = Tables(graph, factors), evidence_of(graph, given), progress
        self._leaves = {variable: leaf for leaf, variable in enumerate(factors.of)}
        asked = [graph.statement(literal) for literal in wanted]
        self._wanted = [self._leaves[variable] for variable, _ in asked]
        inside = [indicator(factors.sizes[variable], states) for variable, states in asked]
        self._inside = np.concatenate(inside) if inside else np.zeros((0, 1))
        self._starts = np.cumsum([0, *map(len, inside)])[:-1]
        if sliced and asked:
            tree = tree.rooted_at(self._wanted[0])
        self.plan = ContractionPlan(tree, factors.sizes, sliced)
        self.cost = 3 * int(work)
        self._known: dict[tuple[str, int, bytes], Any] = {}
        size = f"tables {len(self._leaves):,}, work {work:.2g}, largest table {self.plan.largest:,}"
        size += f", slices {self.plan.slices:,}" if sliced else ""
        self.steps: Sequence[Step] = [Step("compilation", "the network", "tensor contraction", size, clock() - started)]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_progress": None}

    def seconds(self) -> float:
        """How long one pass takes on this machine now, judged by its first few slices."""
        started = clock()
        done = self.plan.rehearse(self._tables.tensors(1, lambda row: np.full((row.size, 1), 1 / row.size)))
        return (clock() - started) * self.plan.slices / done

    def total(self, weights: Weights) -> Floats:
        if not self._tables.varying and self._wanted:  # These are asked for too, and are the same in every lane.
            return self.joints(weights).total
        return self._once("total", weights, self._total) * np.ones(weights.lanes)

    def can_happen(self, weights: Weights) -> Bools:
        supports = [np.sign(tensor) for tensor in self._observed(self._tables.tensors(*weights))]
        return self.plan.contract(supports, (), self._progress, as_truths=True).total * np.ones(weights.lanes) > 0

    def joints(self, weights: Weights) -> Joints:
        return self._in_lanes(weights, is_given=bool(self._evidence))

    def priors(self, weights: Weights) -> Joints:
        return self._in_lanes(weights, is_given=False)

    def _in_lanes(self, weights: Weights, is_given: bool) -> Joints:
        ones = np.ones(weights.lanes)
        if self._evidence and not self._tables.varying and self.plan.entries < tuning.REMEMBERED_ENTRIES:
            # The steps cost more than the numbers in them, so one pass has a lane with the evidence and one without.
            evidence = {variable: np.hstack([np.ones(seen.shape), seen]) for variable, seen in self._evidence.items()}
            both = self._once("both", weights, lambda tensors: self._joints(self._observed(tensors, evidence)))
            return Joints._make(part[..., int(is_given), None] * ones for part in both)
        evidence = self._evidence if is_given else {}
        name = "joints" if is_given else "priors"
        joints = self._once(name, weights, lambda tensors: self._joints(self._observed(tensors, evidence)))
        return Joints._make(part * ones for part in joints)

    def effects(self, weights: Weights) -> Effects:
        parts = self._once("effects", weights, self._forced)
        return effects_by_subtraction(*(part * np.ones(weights.lanes) for part in parts))

    def _once(self, name: str, weights: Weights, compute: Callable[[list[Floats]], Answer]) -> Answer:
        """One question asks for the same numbers several times."""
        tensors = self._tables.tensors(*weights)
        varying = [tensors[leaf] for leaf in self._tables.varying]
        if sum(tensor.size for tensor in varying) > tuning.REMEMBERED_ENTRIES:
            return compute(tensors)
        key = name, weights.lanes if varying else 0, b"".join(tensor.tobytes() for tensor in varying)
        known = self._known if len(self._known) < tuning.REMEMBERED_PASSES else {}
        if key not in known:
            known[key], self._known = compute(tensors), known
        return cast("Answer", known[key])

    def _observed(self, tensors: list[Floats], evidence: Mapping[int, Floats] | None = None) -> list[Floats]:
        tensors = list(tensors)
        for variable, weights in (self._evidence if evidence is None else evidence).items():
            tensors[self._leaves[variable]] = tensors[self._leaves[variable]] * weights
        return tensors

    def _total(self, tensors: list[Floats]) -> Floats:
        return self.plan.contract(self._observed(tensors), (), self._progress).total

    def _joints(self, tensors: list[Floats]) -> Joints:
        total, slopes = self.plan.contract(tensors, set(self._wanted), self._progress)
        if not self._wanted:
            return Joints(total, *np.zeros((2, 0, len(total))))
        by_leaf = {leaf: _by_state(slope * tensors[leaf], len(total)) for leaf, slope in slopes.items()}
        states = np.concatenate([by_leaf[leaf] for leaf in self._wanted])
        return Joints(
            total, *(np.add.reduceat(states * side, self._starts) for side in (self._inside, 1 - self._inside))
        )

    def _forced(self, tensors: list[Floats]) -> tuple[Floats, Floats, Floats]:
        """Forcing puts the same certain row everywhere in a variable's factor, and the total is linear in that."""
        total, slopes = self.plan.contract(self._observed(tensors), set(self._wanted), self._progress)
        seen = self._observed([np.ones((*tensor.shape[:-1], 1)) for tensor in tensors])
        sides = np.array([_by_state(slopes[leaf] * seen[leaf], len(total))[:2] for leaf in self._wanted])
        return total, sides[:, 1], sides[:, 0]


def _by_state(tensor: Floats, lanes: int) -> Floats:
    """Summed over the parents, as [state, lane]."""
    summed: Floats = np.add.reduce(tensor.reshape(-1, *tensor.shape[-2:]))
    return summed if summed.shape[1] == lanes else np.repeat(summed, lanes, axis=1)
