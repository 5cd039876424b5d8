"""Guaranteed bounds that tighten for as long as there is time, where exact inference is out of reach."""

from collections.abc import Sequence

import numpy as np

from bnfta.arrays import Floats
from bnfta.inference.bounds.bound import bound
from bnfta.inference.bounds.question import Question
from bnfta.inference.bounds.ranges import Boxes, Ranges, exactly, quotient, relative_gap
from bnfta.inference.compiled import Weights, weights_at
from bnfta.inference.diagram.build import TooLargeError
from bnfta.inference.diagram.diagram import lower
from bnfta.inference.diagram.truncation import Sandwich, Truncation
from bnfta.inference.effort import Effort
from bnfta.inference.probabilities import Answers, Evidence, Posteriors, Priors
from bnfta.kernels import clock
from bnfta.network.network import Literal, Network

_FIRST_THRESHOLD = 1e-2
_FIRST_ROUND_SECONDS = 60.0
_TIGHTENING = 3.0


def bracket(
    network: Network, given: Sequence[Literal], wanted: Sequence[Literal], boxes: Boxes, effort: Effort
) -> Answers:
    """Each round prunes less than the one before. The first may overrun the budget, so that there is an answer."""
    nominal = weights_at(boxes.take(slice(-1, None)).at((boxes.low[:, -1:] + boxes.high[:, -1:]) / 2))
    truncation = Truncation(lower(network, given, wanted), nominal, effort)
    orders = truncation.orders
    best: Answers | None = None
    done = 0
    while True:
        gaps = []
        for order in orders:
            effort.report_time("tightening bounds")
            deadline = clock() + (effort.remaining if best else max(effort.remaining, _FIRST_ROUND_SECONDS))
            try:
                sandwich = truncation.sandwich(order, _FIRST_THRESHOLD / _TIGHTENING**done, deadline)
            except TooLargeError:
                if best is None:
                    raise
                return best
            found = _answers(sandwich, network, given, wanted, boxes, effort.share(4))
            if not sandwich.pruned:
                return found
            best = Answers._make(map(Ranges.within, best, found)) if best else found
            gaps.append(_gap(sandwich, nominal))
            if effort.spent:
                return best
        if done:  # The better half of the orders goes on to the next round.
            orders = [orders[at] for at in np.argsort(gaps, kind="stable")[: (len(orders) + 1) // 2]]
        done += 1


def _gap(sandwich: Sandwich, nominal: Weights) -> float:
    inside, outside = sandwich.inside.priors(nominal).true, sandwich.outside.priors(nominal).true[:-1]
    evidence = relative_gap(sandwich.inside.total(nominal), sandwich.outside.total(nominal))
    return float(evidence.sum() + relative_gap(inside, outside).sum() / max(len(inside), 1))


def _answers(
    sandwich: Sandwich,
    network: Network,
    given: Sequence[Literal],
    wanted: Sequence[Literal],
    boxes: Boxes,
    effort: Effort,
) -> Answers:
    inside, outside, pruned = sandwich
    # The outer diagram's last statement is the inner one's evidence. Any literal can stand for it in a question.
    padded = [*wanted, (*wanted, *given)[0]]

    def between(low: Question, high: Question) -> Ranges:
        below = bound(low, boxes, effort.share(3))
        if not pruned:
            return below
        above = bound(high, boxes, effort.share(3)).take(slice(low.size))
        return _outer(below.lower, above.upper)._replace(error=np.fmax(below.error, above.error))

    priors = between(Priors(network, inside, [], wanted), Priors(network, outside, [], padded))
    evidence = between(Evidence(network, inside, given), Evidence(network, outside, given))
    if not given:
        return Answers(priors, priors, evidence)
    below = bound(Posteriors(network, inside, given, wanted), boxes, effort.share(2))
    if not pruned:
        return Answers(below, priors, evidence)
    above = bound(Posteriors(network, outside, given, padded), boxes, effort)
    # The true evidence lies between the two, which differ by no more than this factor.
    factor = np.where(np.isnan(above.error[-1]), np.nan_to_num(above.lower[-1]), 0)
    sound = np.isnan(below.error) & np.isnan(above.error[:-1])
    low, high = np.nan_to_num(below.lower) * factor, np.fmin(quotient(above.upper[:-1], factor), 1)
    return Answers(_outer(np.where(sound, low, 0), np.where(sound, high, 1)), priors, evidence)


def _outer(lower: Floats, upper: Floats) -> Ranges:
    return exactly(lower, upper).unattained()
