"""A question whose evidence follows an initiating event, solved tree by tree: cutset conditioning (Pearl 1986).

Each branch is the network in one state of the initiator's root, so it holds the logic of one term of one tree.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bnfta.arrays import Bools, Floats
from bnfta.context import Step
from bnfta.distributions.base import Distribution
from bnfta.distributions.rows import Fixed
from bnfta.inference.compiled import Compiled, Effects, Joints, Weights
from bnfta.logic.graph import Kind, constant, root
from bnfta.model.event_trees import START
from bnfta.network.network import Network

_NEVER = constant(False)


def branches_of(network: Network, given: Sequence[int]) -> dict[int, tuple[Network, list[int]]]:
    """The network and the evidence for each state of the initiator that the evidence leaves open, if it depends on one.

    In a branch, the root has become a leaf with the probability of that state, and the evidence says that it holds.
    """
    vertices = network.vertices
    found = [at for at, one in enumerate(vertices) if getattr(one.owner, "role", None) == START and one.is_root]
    if not found or found[0] not in network.ancestors(given):
        return {}
    initiator, above = found[0], dict[int, None]()
    for number in range(initiator + 1, len(vertices)):
        if any(literal >> 1 == initiator or literal >> 1 in above for literal in vertices[number].inputs):
            above[number] = None
    branches = {}
    for state, share in enumerate(vertices[initiator].setting.rows[0].probabilities):
        branch = _in_state(network, above, state)
        branch.vertices[initiator] = root(Fixed((1 - share, share)))
        if share and not any(branch[literal] is _NEVER and not literal & 1 for literal in given):
            branches[state] = branch, [*given, 2 * initiator]
    return branches


def _in_state(network: Network, above: Iterable[int], state: int) -> Network:
    """Of the gates `above` the initiator, those that cannot hold become constants, which cuts off the other trees."""
    branch = network.copy()
    for number in above:
        vertex = branch.vertices[number]
        if vertex.kind is Kind.AMONG:
            branch.vertices[number] = constant(True) if state in vertex.setting else _NEVER
        elif vertex.kind is Kind.AT_LEAST:
            possible = sum(literal & 1 or branch[literal] is not _NEVER for literal in vertex.inputs)
            branch.vertices[number] = _NEVER if possible < vertex.setting else vertex
    return branch


class TreeBranch(NamedTuple):
    """One branch, compiled for the wanted statements at `places`.

    If another process compiled it, its distributions are copies, and `originals` has what each stands for.
    """

    network: Network
    given: Sequence[int]
    wanted: Sequence[int]
    places: Sequence[int]
    compiled: Compiled
    originals: Mapping[Distribution, Distribution]

    def weights(self, weights: Weights) -> Weights:
        return Weights(weights.lanes, lambda row: weights.of(self.originals.get(row, row)))


class Mixture:
    """The sum of its branches. `size` statements are wanted, and forcing one leaves a branch that lacks it alone."""

    def __init__(self, branches: Sequence[TreeBranch], size: int) -> None:
        self.branches, self._size = branches, size
        self.cost, self.rewritten = sum(one.compiled.cost for one in branches), dict[str, int]()
        self.steps = [Step("compilation", "all event trees", "each term by itself", f"terms {len(branches):,}")]

    def total(self, weights: Weights) -> Floats:
        return np.asarray(sum(one.compiled.total(one.weights(weights)) for one in self.branches))

    def can_happen(self, weights: Weights) -> Bools:
        return np.asarray(np.any([one.compiled.can_happen(one.weights(weights)) for one in self.branches], axis=0))

    def joints(self, weights: Weights) -> Joints:
        parts = [one.compiled.joints(one.weights(weights)) for one in self.branches]
        return Joints(*(np.sum(arrays, axis=0) for arrays in zip(*parts, strict=True)))

    def priors(self, weights: Weights) -> Joints:
        """Only what does not follow the initiating event has a prior, and that is the same in every branch."""
        return self.branches[0].compiled.priors(self.branches[0].weights(weights))

    def effects(self, weights: Weights) -> Effects:
        total, sums = np.zeros(weights.lanes), np.zeros((4, self._size, weights.lanes))
        for one in self.branches:
            own, effects = one.compiled.effects(one.weights(weights)), np.zeros_like(sums)
            effects[:2] = own.total
            effects[:, one.places] = own[1:]
            total, sums = total + own.total, sums + effects
        return Effects(total, *sums)
