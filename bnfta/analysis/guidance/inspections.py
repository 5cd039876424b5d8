"""What to inspect next: the expected information on the causes, for each unit of cost."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from bnfta import tuning
from bnfta.analysis.solving.rows import for_ranking
from bnfta.analysis.solving.situation import Situation
from bnfta.analysis.solving.solver import Posed
from bnfta.arrays import Floats
from bnfta.bounds.guarantee import at_point
from bnfta.bounds.probabilities import Posteriors
from bnfta.context import Context, Step
from bnfta.errors import LimitError, listed
from bnfta.graphs import postorder
from bnfta.inference.engine import Engine
from bnfta.model.elements import Node
from bnfta.results.result import Record

# The gain from a noisy node is a difference, and one below this is rounding.
_NOISE = 1e-13


def inspection_rows(situation: Situation, count: int, context: Context) -> list[Record]:
    """Those with a cost come first, by gain for each unit of it; then the others, by gain."""
    elements, names = situation.structure.elements, _candidates(situation)
    noisy = [name for name in names if isinstance(elements[name], Node) and situation.structure.inputs[name]]
    plain = [name for name in names if name not in noisy]
    context.record(Step("inspections", "the causes", "mutual information", f"candidates {len(names):,}"))
    gains: dict[str, tuple[float, str]] = {}
    for batch in situation.solver.translator.batches(plain) if plain else []:
        gains |= _entropies(situation, batch, _unspent(context))
    gains |= {name: _gain_from_node(situation, name, _unspent(context)) for name in noisy}
    costs = {name: getattr(elements[name], "cost", None) for name in names if gains[name][0] > 0}
    worth = {name: gains[name][0] / cost if cost else math.inf for name, cost in costs.items() if cost is not None}
    if worth and (unpriced := [name for name in costs if name not in worth]):
        context.warn(f"inspections with no cost are ranked after those with one: {listed(unpriced)}")
    order = sorted(costs, key=lambda name: (name not in worth, -for_ranking(worth.get(name, gains[name][0]))))
    return [
        {"rank": rank, "event": name, "label": elements[name].label, "gain": gains[name][0]}
        | ({"cost": costs[name], "gain_per_cost": worth.get(name)} if worth else {})
        | {"bounds": gains[name][1]}
        for rank, name in enumerate(order[:count], 1)
    ]


def _candidates(situation: Situation) -> list[str]:
    """The causes, and whatever else has a cost and depends on one of them."""
    structure, causes = situation.structure, set(situation.causes)
    priced = (name for name, element in structure.elements.items() if getattr(element, "cost", None) is not None)
    below = {name: postorder([name], structure.below) for name in priced}
    informative = [name for name in below if not causes.isdisjoint(below[name])]
    return list(dict.fromkeys([*situation.causes, *informative]))


def _unspent(context: Context) -> Context:
    if context.spent:
        raise LimitError("the time for them ran out; a larger --budget allows more")
    return context


def _entropy(chances: Floats) -> float:
    """The likeliest state's term is taken from the others, so that a near certainty keeps its digits."""
    others = np.sort(chances[chances > 0])[:-1]
    return float(-(others * np.log(others)).sum() - (1 - others.sum()) * math.log1p(-others.sum())) / math.log(2)


def _entropies(situation: Situation, names: Sequence[str], context: Context) -> dict[str, tuple[float, str]]:
    """What follows from the causes tells as much about them as is unknown about itself."""
    chances, guarantee = _evaluated(situation, situation.pose(names, context), context)
    ends = np.cumsum([len(situation.structure.states(name)) for name in names])
    return {name: (_entropy(own), guarantee) for name, own in zip(names, np.split(chances, ends[:-1]), strict=True)}


def _gain_from_node(situation: Situation, name: str, context: Context) -> tuple[float, str]:
    """The mutual information of a table node and its parents, which leaves out the node's own noise."""
    family = [name, *situation.structure.below(name)]
    sizes = [len(situation.structure.states(member)) for member in family]
    if math.prod(sizes) > (most := tuning.MOST_JOINT_STATES):
        raise LimitError(f"node '{name}' and its parents have more than {most} states; remove its cost")
    posed = situation.pose(family, context)
    network, literals = posed.engine.network.copy(), iter(posed.wanted)
    wanted = [network.all_of(joint) for joint in product(*([next(literals) for _ in range(n)] for n in sizes))]
    chances, guarantee = _evaluated(situation, posed._replace(engine=Engine(network), wanted=wanted), context)
    joint = chances.reshape(sizes[0], -1)
    gain = _entropy(joint.sum(axis=1)) + _entropy(joint.sum(axis=0)) - _entropy(chances)
    return gain if gain > _NOISE else 0.0, guarantee


def _evaluated(situation: Situation, posed: Posed, context: Context) -> tuple[Floats, str]:
    question = Posteriors.of(posed.engine, posed.given, posed.wanted, context, has_fallback=True)
    if np.isnan(chances := question.at(situation.point)[:, 0]).any():
        raise situation.impossible()
    return chances, at_point(question, situation.point)
