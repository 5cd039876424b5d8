"""Questions on the probabilities of statements: after evidence, before it, and of the evidence itself."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from bnfta.arrays import Bools, Floats
from bnfta.bounds.bound import bound, centre
from bnfta.bounds.branching import sides_of
from bnfta.bounds.monotonicity import directions_of
from bnfta.bounds.question import Question
from bnfta.bounds.ranges import Boxes, Ranges, chosen, exactly, quotient
from bnfta.bounds.relaxation import ODDS, Problem, Relaxation, Span, hull, relaxed_ranges
from bnfta.bounds.spans import is_free
from bnfta.bounds.tables.ranges import TableRanges
from bnfta.context import Context
from bnfta.distributions.base import Distribution, Point
from bnfta.distributions.rows import Chance, Simplex
from bnfta.inference.bdd.bdd import Bdd
from bnfta.inference.bdd.pairs import Pair
from bnfta.inference.compiled import Compiled, Weights
from bnfta.inference.engine import Engine
from bnfta.inference.mixture import Mixture
from bnfta.logic.graph import Kind
from bnfta.logic.simplify import Rooted, simplified
from bnfta.network.network import Network


class Answers(NamedTuple):
    """Ranges for the wanted statements after and before the evidence, and for the evidence itself."""

    posteriors: Ranges
    priors: Ranges
    evidence: Ranges


class OnNetwork(Question):
    """A question on `compiled`, which was compiled from `network` for `given` and `wanted`."""

    is_pruned = False  # Whether `compiled` only lies to one side of the network, whose tables then say nothing of it.

    def __init__(self, network: Network, compiled: Compiled, given: Sequence[int], wanted: Sequence[int]) -> None:
        self.network, self.compiled, self.given, self.wanted = network, compiled, given, wanted
        self.size = len(wanted)
        self.cost = compiled.cost
        self.distributions = [network.varying([*given, *wanted])]

    @classmethod
    def of(
        cls, engine: Engine, given: Sequence[int], wanted: Sequence[int], context: Context, has_fallback: bool = False
    ) -> Self:
        return cls(engine.network, engine.compile(given, wanted, context, has_fallback=has_fallback), given, wanted)

    @classmethod
    def in_branches(cls, mixture: Mixture, boxes: Boxes, context: Context, thorough: bool) -> Ranges:
        """The ranges of this question in each branch, as [branch, quantity, case]."""
        parts = [cls(one.network, one.compiled, one.given, one.wanted) for one in mixture.branches]
        ranges = [bound(part, boxes, share, thorough) for part, share in context.each(parts)]
        return Ranges(*np.array(ranges).swapaxes(0, 1))

    def can_happen(self, point: Point) -> Bools:
        """Whether the evidence has any probability at all, however far below the range of floating point."""
        return self.compiled.can_happen(Weights(point.lanes, lambda distribution: support(distribution, point)))

    def relaxed(self, boxes: Boxes, context: Context, thorough: bool) -> Ranges | None:
        if isinstance(self.compiled, Mixture):
            return self._over_branches(self.compiled, boxes, context, thorough)
        if not isinstance(self.compiled, Bdd):
            return None
        is_loose, share = self._has_wide_rows(boxes), context.share(2 if self._needs_tables(boxes, thorough) else 1)
        ranges = relaxed_ranges(self.compiled, self._sweep, boxes, share, thorough and not is_loose)
        return ranges.unattained() if is_loose else ranges

    def on_polytree(self, boxes: Boxes, context: Context, thorough: bool) -> Ranges | None:
        """It spares a BDD its relaxation. Without a BDD, `on_tables` begins with it anyway."""
        if isinstance(self.compiled, Bdd) and self._needs_tables(boxes, thorough):
            return self._where_possible(self._tables(boxes, context).ranges, boxes)
        return None

    def on_tables(self, boxes: Boxes, context: Context, thorough: bool) -> Ranges | None:
        if self._needs_tables(boxes, thorough):
            return self._where_possible(self._tables(boxes, context).tightened(), boxes)
        return None

    def _has_wide_rows(self, boxes: Boxes) -> bool:
        """The leaves of a fuzzy row with three or more states cannot really move apart, so a BDD attains nothing."""
        return any(row.size > 2 and is_free(row, boxes) for row in self.distributions[0])

    def _needs_tables(self, boxes: Boxes, thorough: bool) -> bool:
        if not isinstance(self.compiled, Bdd):
            return not (isinstance(self.compiled, Mixture) and self.given)
        has_tables = thorough and any(vertex.kind is Kind.CPT and vertex.inputs for vertex in self.network.vertices)
        return not self.is_pruned and (has_tables or self._has_wide_rows(boxes))

    def _tables(self, boxes: Boxes, context: Context) -> TableRanges:
        """With nothing wanted, they are for the evidence."""
        is_prior = len(self.given) == 1 and not self.wanted
        question = Rooted(self.network, *(([], self.given) if is_prior else (self.given, self.wanted)))
        return TableRanges(simplified(question, context.settings.rewrites, False, binary=False), boxes, context)

    def _where_possible(self, ranges: Ranges, boxes: Boxes) -> Ranges:
        return chosen(self.can_happen(centre(self, boxes)), ranges) if self.given and self.wanted else ranges

    def _over_branches(self, mixture: Mixture, boxes: Boxes, context: Context, thorough: bool) -> Ranges | None:
        """Outer bounds from those of each event tree."""
        return None

    @abstractmethod
    def _sweep(self, relaxation: Relaxation) -> Sequence[Span]:
        """A span for each quantity."""


class Posteriors(OnNetwork):
    """P(each wanted statement | the evidence)."""

    subject = "posteriors"

    def ratio(self, weights: Weights) -> tuple[Floats, Floats]:
        joints = self.compiled.joints(weights)
        return joints.true, joints.true + joints.false

    def _over_branches(self, mixture: Mixture, boxes: Boxes, context: Context, thorough: bool) -> Ranges:
        """Each posterior is the mean of those in the branches, weighted by the probability of the evidence there."""
        weights = Evidence.in_branches(mixture, boxes, context.share(4), thorough=False)
        values = Posteriors.in_branches(mixture, boxes, context, thorough)
        lower, upper = -_greatest_mean(-values.lower, weights), _greatest_mean(values.upper, weights)
        is_proved = np.isnan(np.fmax(values.error, weights.error)).all(axis=0)
        return exactly(np.where(is_proved, lower, 0), np.where(is_proved, upper, 1)).unattained()

    def _sweep(self, relaxation: Relaxation) -> Sequence[Span]:
        layout = relaxation.layout
        nodes = dict.fromkeys(literal >> 1 for literal in relaxation.bdd.literals)
        levels = {node: layout.levels[node] for node in nodes if node in layout.levels}
        influences = relaxation.influences([*levels.values(), *(gate.around for gate in layout.gates.values())], False)
        odds = {node: hull(np.multiply, relaxation.odds[at], influences[at].ratio) for node, at in levels.items()}
        problems = [
            Problem(("gate", gate), ODDS, layout.graph, Pair(node, int(layout.roots[at])), at, influences[at])
            for gate, (node, at) in layout.gates.items()
        ]
        return _wanted_spans(relaxation, odds | dict(zip(layout.gates, relaxation.solve(problems), strict=True)))


class Priors(OnNetwork):
    """P(each wanted statement)."""

    def ratio(self, weights: Weights) -> tuple[Floats, Floats]:
        priors = self.compiled.priors(weights)
        return priors.true, priors.true + priors.false

    def directions(self) -> Mapping[int, int]:
        return directions_of(self.network, self.wanted)

    def _sweep(self, relaxation: Relaxation) -> Sequence[Span]:
        layout = relaxation.layout
        odds = {node: relaxation.odds[level] for node, level in layout.levels.items()}
        return _wanted_spans(relaxation, odds | {gate: relaxation.own_odds(*at) for gate, at in layout.gates.items()})


class Evidence(OnNetwork):
    """P(the evidence)."""

    subject = "the observed or top event"

    def __init__(self, network: Network, compiled: Compiled, given: Sequence[int], wanted: Sequence[int] = ()) -> None:
        super().__init__(network, compiled, given, [])
        self.size = 1

    def ratio(self, weights: Weights) -> tuple[Floats, Floats]:
        return self.compiled.total(weights)[None], np.ones((1, 1))

    def directions(self) -> Mapping[int, int]:
        return directions_of(self.network, self.given)

    def _over_branches(self, mixture: Mixture, boxes: Boxes, context: Context, thorough: bool) -> Ranges:
        parts = Evidence.in_branches(mixture, boxes, context, thorough)
        return (
            exactly(parts.lower.sum(axis=0), parts.upper.sum(axis=0))
            .unattained()
            ._replace(error=np.fmax.reduce(parts.error))
        )

    def _sweep(self, relaxation: Relaxation) -> Sequence[Span]:
        layout = relaxation.layout
        return [sides_of(relaxation.own_odds(layout.target, layout.outermost))[1]]


def _greatest_mean(values: Floats, weights: Ranges) -> Floats:
    """Over the first axis. The highest values take their greatest weights, and the others their least."""
    order = np.argsort(-values, axis=0)
    values, least, most = (np.take_along_axis(np.nan_to_num(x), order, axis=0) for x in (values, *weights[:2]))
    sums = (least * values).sum(axis=0) + np.cumsum((most - least) * values, axis=0)
    return np.asarray(np.fmax.reduce(quotient(sums, least.sum(axis=0) + np.cumsum(most - least, axis=0))))


def support(distribution: Distribution, point: Point) -> Floats:
    """1 for each possible outcome. To survive may underflow in a long time, but is as possible as in a shorter one."""
    scales = () if isinstance(distribution, Chance | Simplex) else (1e-1, 1e-3, 1e-9, 1e-30)
    points = [point._replace(times=point.times * scale) for scale in scales]
    is_possible = np.any([distribution.possible(point), *(distribution.at(one) > 0 for one in points)], axis=0)
    return np.asarray(is_possible, float)


def _wanted_spans(relaxation: Relaxation, odds: dict[int, Span]) -> list[Span]:
    """From the odds of vertices to the probabilities of the wanted statements."""
    odds[0] = relaxation.neutral.excess
    sides = ((sides_of(odds[literal >> 1]), literal & 1) for literal in relaxation.bdd.literals)
    return [false[[1, 0, 3, 2]] if negated else true for (false, true), negated in sides]
