"""Posteriors where the probability of the evidence is below the range of floating point.

A posterior is a ratio, so it has a value even when both its terms underflow. First, each basic event whose state the
evidence fixes is given that state for certain. That changes no posterior, and most often removes the tiny factors. If
the evidence is still too rare, the forward and backward recursion of the time slices solves the network instead,
since it keeps an exponent of its own beside each number.
"""

import numpy as np

from bnfta import tuning
from bnfta.analysis.solving.solver import Posed
from bnfta.arrays import Bools, Floats
from bnfta.bounds.bound import bound, centre
from bnfta.bounds.probabilities import Evidence, support
from bnfta.bounds.ranges import Boxes, Ranges, chosen, empty
from bnfta.bounds.recursions import OnRecursion
from bnfta.bounds.spans import outcome_limits
from bnfta.context import Context, Step
from bnfta.distributions.base import LEAST_PROBABILITY, Distribution
from bnfta.distributions.rows import Simplex, certain
from bnfta.errors import LimitError
from bnfta.inference.compiled import Weights
from bnfta.inference.engine import Engine
from bnfta.logic.graph import Kind, root
from bnfta.network.network import Network
from bnfta.network.slices.recursion import Readings, Recurred, Recursion
from bnfta.network.slices.stages import FrontierTooLargeError, Readout, passage

_TOO_RARE = f"the evidence can happen, but its probability is below {LEAST_PROBABILITY:g}"


def underflows(evidence: Evidence, ranges: Ranges, boxes: Boxes) -> bool:
    """Whether the evidence, whose `ranges` these are, is too rare somewhere in `boxes` without being impossible."""
    if not (ranges.lower < LEAST_PROBABILITY).any():
        return False
    least = np.where(np.isnan(ranges.attained_lower), ranges.lower, ranges.attained_lower)[0]
    if (least[least < LEAST_PROBABILITY] > 0).any():
        return True
    if not (least == 0).any():
        return False
    boxes = boxes.take(least == 0)
    ends = boxes.at(boxes.low), boxes.at(boxes.high)
    for point in (centre(evidence, boxes), *ends):
        if (is_tiny := evidence.at(point)[0] < LEAST_PROBABILITY).any() and evidence.can_happen(point)[is_tiny].any():
            return True

    def everywhere(row: Distribution) -> Floats:
        if isinstance(row, Simplex):
            return np.sign(outcome_limits(row, boxes, boxes.low.copy())[0])
        return support(row, ends[0]) * support(row, ends[1])

    is_reached = ranges.attained_lower[0, least == 0] == 0
    return bool((is_reached & evidence.compiled.can_happen(Weights(boxes.cases, everywhere))).any())


def rare_posteriors(posed: Posed, boxes: Boxes, context: Context) -> Ranges:
    """For evidence that `underflows`."""
    network, is_possible = _with_certain_leaves(posed, boxes, context)
    context.record(Step("rare evidence", "the observed leaves", "made certain"))
    posed = posed._replace(engine=Engine(network))
    evidence = posed.evidence(context)
    chance = bound(evidence, boxes, context.share(10))
    if underflows(evidence, chance, boxes):
        ranges = _by_recursion(posed, boxes, context)
    else:
        ranges = bound(posed.posteriors(context), boxes, context)
    return chosen(is_possible, ranges)


def _with_certain_leaves(posed: Posed, boxes: Boxes, context: Context) -> tuple[Network, Bools]:
    """The network with the observed basic events made certain, and the boxes in which their states are possible."""
    network, is_possible = posed.engine.network.copy(), np.ones(boxes.cases, bool)
    point = centre(posed.evidence(context), boxes)
    waiting, done = list(posed.given), set(posed.given)
    while waiting:
        number, states = network.statement(waiting.pop())
        vertex, state = network.vertices[number], min(states, default=0)
        if len(states) == 1 and vertex.is_root and vertex.setting.rows[0].error(point) is None:
            is_possible &= support(vertex.setting.rows[0], point)[state] > 0
            network.vertices[number] = root(certain(state, vertex.setting.size), vertex.owner)
        elif len(states) == 1 and vertex.kind is Kind.AT_LEAST and (vertex.is_and if state else vertex.setting == 1):
            implied = {literal ^ (1 - state) for literal in vertex.inputs} - done
            waiting += implied
            done |= implied
    return network, is_possible


def _by_recursion(posed: Posed, boxes: Boxes, context: Context) -> Ranges:
    network, given, wanted = posed.engine.network, posed.given, posed.wanted
    seen, asked = (
        [Readout(x, ((x ^ 1, x),), is_seen) for x in {*own}] for own, is_seen in ((given, True), (wanted, False))
    )
    try:
        whole = passage(network, [], [], [*seen, *asked], tuning.MOST_JOINT_SLICE_STATES)
    except FrontierTooLargeError:
        limit = f"which needs more than the limit of {tuning.MOST_JOINT_SLICE_STATES:,} joint states here"
        raise LimitError(f"{_TOO_RARE}, {limit}; give fewer observations, or name a few --event") from None
    first, ranges = np.zeros(1, int), empty((len(wanted), boxes.cases))
    readings = {readout.key: Readings(first, first, np.array([[0.0, 1.0]])) for readout in seen}
    rows = network.varying([*given, *wanted])

    def select(found: Recurred) -> Floats:
        return np.array([found.reports[literal][0, 1] for literal in wanted])

    for times in np.unique(boxes.times, axis=1).T:
        cases = (times == boxes.times.T).all(axis=1)
        own = boxes.take(cases)
        point = centre(posed.posteriors(context), own)
        if any(((support(row, point) > 0) & (row.logarithms(point) == -np.inf)).any() for row in rows):
            raise LimitError(f"{_TOO_RARE}, and so is that of a single lifetime or dynamic module; check the units")
        reports = {readout.key: first for readout in asked}
        recursion = Recursion([whole], first, times[:, None], readings, reports, is_stepwise=False)
        context.record(Step("rare evidence", "the network", "frontier recursion", f"{recursion.widest:,} states"))
        varying = [row for row in rows if row.unknowns or row.error(point) is not None]
        linear = not any(_loses_digits(row, own) for row in varying)
        found = OnRecursion(recursion, select, len(wanted), varying, linear).ranges(own, context)[0]
        ranges.put(np.s_[:, cases], found)
    return ranges


def _loses_digits(row: Distribution, boxes: Boxes) -> bool:
    """Whether a possible outcome underflows at a corner. The corner method reads probabilities, so would miss it."""
    points = () if row.is_timeless else (boxes.at(boxes.low), boxes.at(boxes.high))
    return any(((row.at(point) < LEAST_PROBABILITY) & (support(row, point) > 0)).any() for point in points)
