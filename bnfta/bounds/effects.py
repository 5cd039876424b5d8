"""Questions on what forcing a variable does to the probability Q of a target: Q1 if it is true, Q0 if it is false."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from enum import Enum, auto

import numpy as np

from bnfta.arrays import Floats
from bnfta.bounds.branching import sides_of
from bnfta.bounds.monotonicity import directions_of
from bnfta.bounds.probabilities import Evidence, OnNetwork
from bnfta.bounds.question import Question
from bnfta.bounds.ranges import Boxes, Ranges, quotient
from bnfta.bounds.relaxation import DIFFERENCE, RATIO, Influence, Problem, Relaxation, Span, hull, hull_of
from bnfta.context import Context
from bnfta.inference.bdd.bdd import Bdd
from bnfta.inference.bdd.forcing import Variants
from bnfta.inference.bdd.pairs import Pair
from bnfta.inference.compiled import Compiled, Effects, Weights, effects_by_subtraction, subtraction_noise
from bnfta.inference.mixture import Mixture
from bnfta.network.network import Network


class Change(Enum):
    SWING = auto()  # Q1 - Q0
    SHARE = auto()  # (Q - Q0) / Q
    RISE = auto()  # Q1 / Q
    FALL = auto()  # Q / Q0
    GAIN = auto()  # (Q1 - Q) / Q
    IF_TRUE = auto()  # Q1
    IF_FALSE = auto()  # Q0


_MONOTONE = {Change.IF_TRUE, Change.IF_FALSE}

_TERMS: dict[Change, Callable[[Effects], tuple[Floats, Floats | float]]] = {
    Change.SWING: lambda effects: (effects.gain + effects.excess, 1.0),
    Change.SHARE: lambda effects: (effects.excess, effects.total),
    Change.RISE: lambda effects: (effects.true, effects.total),
    Change.FALL: lambda effects: (effects.total, effects.false),
    Change.GAIN: lambda effects: (effects.gain, effects.total),
    Change.IF_TRUE: lambda effects: (effects.true, 1.0),
    Change.IF_FALSE: lambda effects: (effects.false, 1.0),
}


class OfEffects(Question):
    """Each of `changes` for each variable, the variables varying faster."""

    changes: Sequence[Change]
    subject = "forced elements"

    @abstractmethod
    def effects(self, weights: Weights) -> Effects: ...

    def ratio(self, weights: Weights) -> tuple[Floats, Floats]:
        effects = self.effects(weights)
        terms = [np.broadcast_arrays(*_TERMS[change](effects), effects.true) for change in self.changes]
        return np.concatenate([term[0] for term in terms]), np.concatenate([term[1] for term in terms])

    def noise(self, weights: Weights) -> Floats | None:
        total, true, false, *_ = self.effects(weights)
        noises = {
            Change.SWING: subtraction_noise(true, false),
            Change.SHARE: np.nan_to_num(quotient(subtraction_noise(total, false), total)),
            Change.GAIN: np.nan_to_num(quotient(subtraction_noise(total, true), total)),
        }
        return np.concatenate([noises.get(change, 0 * true) for change in self.changes])


class Forcings(OfEffects, OnNetwork):
    """For variables of one network, compiled to be forcible with the target as its evidence."""

    def __init__(
        self, network: Network, compiled: Compiled, target: int, wanted: Sequence[int], changes: Sequence[Change]
    ) -> None:
        OnNetwork.__init__(self, network, compiled, [target], wanted)
        self.changes = changes
        self.size *= len(changes)

    def effects(self, weights: Weights) -> Effects:
        return self.compiled.effects(weights)

    def noise(self, weights: Weights) -> Floats | None:
        parts = (
            [one.compiled for one in self.compiled.branches] if isinstance(self.compiled, Mixture) else [self.compiled]
        )
        return None if all(isinstance(part, Bdd) for part in parts) else super().noise(weights)

    def directions(self) -> Mapping[int, int] | None:
        return directions_of(self.network, self.given) if _MONOTONE.issuperset(self.changes) else None

    def relaxed(self, boxes: Boxes, context: Context, thorough: bool) -> Ranges | None:
        return super().relaxed(boxes, context, thorough) if _MONOTONE.isdisjoint(self.changes) else None

    def _needs_tables(self, boxes: Boxes, thorough: bool) -> bool:
        return False

    def _sweep(self, relaxation: Relaxation) -> Sequence[Span]:
        layout, asked = relaxation.layout, set(self.changes)
        nodes = [literal >> 1 for literal in relaxation.bdd.literals]
        levels = {node: layout.levels[node] for node in nodes if node in layout.levels}
        needed = [*levels.values(), *(gate.around for gate in layout.gates.values())]
        with_excess = not asked.isdisjoint((Change.SHARE, Change.GAIN))
        ratios = asked - {Change.SWING}
        influences = relaxation.influences(needed, with_excess) if ratios else {}
        swings = relaxation.swings(needed) if Change.SWING in asked else {}
        spans: dict[tuple[Change, int], Span] = {}
        for node, level in levels.items():
            spans.update(((c, node), _of_variable(c, relaxation.odds[level], influences[level])) for c in ratios)
            spans.update({(Change.SWING, node): swings[level]} if swings else {})
        for level, batch in relaxation.variants():
            if swings:
                local = relaxation.solve(_problems(Change.SWING, batch, level, relaxation.neutral))
                for gate, span in zip(batch.forced, local, strict=True):
                    spans[Change.SWING, gate] = hull(np.multiply, span, swings[level])
            for ratio, excess in ((Change.RISE, Change.GAIN), (Change.FALL, Change.SHARE)):
                if ratio in asked or excess in asked:
                    results = relaxation.changes(_problems(ratio, batch, level, influences[level]), excess in asked)
                    for gate, result in zip(batch.forced, results, strict=True):
                        spans[ratio, gate] = result.ratio
                        spans[excess, gate] = result.excess if excess is Change.GAIN else _share(result)
        unknown = np.repeat([[-np.inf], [np.inf], [np.nan], [np.nan]], relaxation.odds.shape[2], axis=1)
        return [spans.get((change, node), unknown) for change in self.changes for node in nodes]


def _problems(change: Change, batch: Variants, module: int, influence: Influence) -> list[Problem]:
    problems = []
    for gate, (false, true) in batch.forced.items():
        first = batch.value if change is Change.FALL else true
        second = batch.value if change is Change.RISE else false
        form = DIFFERENCE if change is Change.SWING else RATIO
        problems.append(Problem((change, gate), form, batch.graph, Pair(first, second), module, influence))
    return problems


def _share(fall: Influence) -> Span:
    return np.where(fall.ratio == np.inf, 1.0, quotient(fall.excess, fall.ratio))


def _of_variable(change: Change, odds: Span, influence: Influence) -> Span:
    """A variable's own odds and its influence are independent, and each change is monotone in both."""
    false, true = (side.reshape(2, 2, 1, -1) for side in sides_of(odds))
    if_false, if_true, step = (weight.reshape(2, 1, 2, -1) for weight in influence.weights())
    effects = Effects(false * if_false + true * if_true, if_true, if_false, false * step, true * step)
    numerator, denominator = _TERMS[change](effects)
    return hull_of(quotient(numerator, np.asarray(denominator)))


class SeparateForcings(OfEffects):
    """For something that no one variable stands for: the target in three networks, as it is and forced both ways."""

    def __init__(self, plain: Evidence, if_true: Evidence, if_false: Evidence, changes: Sequence[Change]) -> None:
        self._parts = plain, if_true, if_false
        self.changes = changes
        self.size = len(changes)
        self.cost = sum(part.cost for part in self._parts)
        self.distributions = [part.distributions[0] for part in self._parts]

    def effects(self, weights: Weights) -> Effects:
        plain, true, false = (part.compiled.total(weights) for part in self._parts)
        return effects_by_subtraction(plain, true[None], false[None])

    def directions(self) -> Mapping[int, int] | None:
        if not _MONOTONE.issuperset(self.changes):
            return None
        true, false = (part.directions() for part in self._parts[1:])
        return {unknown: true.get(unknown, 0) | false.get(unknown, 0) for unknown in {*true, *false}}


class Lifts(Question):
    """posterior / prior - 1. Its denominator is a product of two probabilities, so its extremes may lie anywhere."""

    linear, subject = False, "ratios of variation"

    def __init__(self, posteriors: OnNetwork) -> None:
        self._compiled = posteriors.compiled
        self.size, self.cost, self.distributions = posteriors.size, 2 * posteriors.cost, posteriors.distributions

    def ratio(self, weights: Weights) -> tuple[Floats, Floats]:
        after, before = self._compiled.joints(weights), self._compiled.priors(weights)
        return after.true * before.false - after.false * before.true, after.total * before.true

    def noise(self, weights: Weights) -> Floats:
        after, before = self._compiled.joints(weights), self._compiled.priors(weights)
        noise = subtraction_noise(after.true * before.false, after.false * before.true)
        return np.nan_to_num(quotient(noise, after.total * before.true))
