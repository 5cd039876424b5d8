"""One compilation for many sets of observations. Each observation has a switch, which is on or off in each lane."""

from collections.abc import Sequence

import numpy as np

from bnfta import tuning
from bnfta.arrays import Bools, Floats
from bnfta.bounds.bound import centre
from bnfta.bounds.probabilities import Posteriors
from bnfta.bounds.ranges import Boxes, quotient
from bnfta.context import Context
from bnfta.distributions.base import FALLS, RISES, Distribution, Point
from bnfta.distributions.quantity import Quantity
from bnfta.distributions.row_sums import Unknown
from bnfta.distributions.rows import Chance
from bnfta.fuzzy.numbers import Interval
from bnfta.inference.compiled import weights_at
from bnfta.inference.engine import Engine
from bnfta.logic.graph import Vertex, root
from bnfta.network.network import Network


def engine_for(network: Network, context: Context) -> Engine:
    """Watching all the events of a dynamic module gives it many outcomes, which make a slow BDD."""
    is_wide = max(map(network.size, range(0, 2 * len(network.vertices), 2))) > tuning.WIDE_VARIABLE
    return Engine(network, "elimination" if is_wide and context.settings.engine == "auto" else None)


class Switched:
    """`posteriors` of `wanted`, given `given` and those of `optional` that are switched on.

    A switch is one more unknown, which is always 0 or 1. On a variable with no parents it conditions the distribution,
    at no cost to the compilation. Elsewhere it is a leaf, and the evidence is that the leaf is false or the statement
    true.
    """

    def __init__(
        self, plain: Network, given: Sequence[int], optional: Sequence[int], wanted: Sequence[int], context: Context
    ) -> None:
        switches = [Unknown(Interval(0, 1), 0, 1)] * len(optional)
        network, evidence = Network([*plain.unknowns, *switches], plain.vertices), list(given)
        conditioned: dict[int, _Conditioned] = {}
        for switch, literal in enumerate(optional, len(plain.unknowns)):
            variable, states = plain.statement(literal)
            if variable not in conditioned and _can_be_conditioned(vertex := plain.vertices[variable]):
                conditioned[variable] = _Conditioned(vertex.setting.rows[0])
                network.vertices[variable] = root(conditioned[variable], vertex.owner)
            if variable in conditioned:
                conditioned[variable].add(switch, states)
            else:
                is_on = network.add(root(Chance(Quantity(unknown=switch, directions={switch: RISES}))))
                evidence.append(network.any_of([literal, is_on ^ 1]))
        self.posteriors = Posteriors.of(engine_for(network, context), evidence, wanted, context, has_fallback=True)
        self._conditioned = list(conditioned.values())

    def chance(self, boxes: Boxes) -> tuple[Floats, Bools]:
        """At the centre of each box: what posteriors are divided by, and whether the case can happen."""
        point = centre(self.posteriors, boxes)
        allowed = np.all([distribution.kept(point).any(axis=0) for distribution in self._conditioned], axis=0)
        total = np.where(allowed, self.posteriors.compiled.total(weights_at(point)), 0)
        return total, total > 0 if total.all() else allowed & self.posteriors.can_happen(point)


def with_switches(boxes: Boxes, on: Bools) -> Boxes:
    """All of `boxes` for each row of `on[setting, switch]`."""
    switches = np.repeat(on.T, boxes.cases, axis=1)
    low, high, times = (np.tile(array, len(on)) for array in boxes)
    return Boxes(np.vstack([low, switches]), np.vstack([high, switches]), times)


def _can_be_conditioned(vertex: Vertex) -> bool:
    """Whether it is a root whose extremes, once conditioned, are still at the corners of its unknowns."""
    return vertex.is_root and (vertex.setting.rows[0].cornered or not vertex.setting.rows[0].unknowns)


class _Conditioned(Distribution):
    def __init__(self, distribution: Distribution) -> None:
        self._distribution, self.size, self.unknowns = distribution, distribution.size, distribution.unknowns
        self._demands: dict[int, frozenset[int]] = {}

    def add(self, switch: int, states: frozenset[int]) -> None:
        self._demands[switch] = states
        self.unknowns += (switch,)

    def kept(self, point: Point) -> Floats:
        return self._distribution.at(point) * self._allowed(point)

    def at(self, point: Point) -> Floats:
        """Where the observed state has no probability, this is the limit from where it has some."""
        kept = self.kept(point)
        kept = np.where(kept.any(axis=0), kept, self._allowed(point))
        kept = np.where(kept.any(axis=0), kept, 1.0)
        return np.asarray(kept / kept.sum(axis=0))

    def direction(self, outcomes: frozenset[int], unknown: int) -> int:
        if unknown in self._demands:
            return RISES if self._demands[unknown] <= outcomes else FALLS
        return self._distribution.direction(outcomes, unknown)

    @property
    def cornered(self) -> bool:
        return self._distribution.cornered

    def error(self, point: Point) -> Floats | None:
        error = self._distribution.error(point)
        return None if error is None else np.nan_to_num(quotient(error * self._allowed(point), self.kept(point).sum(0)))

    def _allowed(self, point: Point) -> Floats:
        allowed = np.ones((self.size, point.lanes))
        for switch, states in self._demands.items():
            allowed[[state not in states for state in range(self.size)]] *= 1 - point.values[switch]
        return allowed
