"""Guaranteed bounds that tighten for as long as there is time, where exact inference is out of reach."""

from collections.abc import Sequence

import numpy as np

from bnfta import tuning
from bnfta.bounds.bound import bound
from bnfta.bounds.probabilities import Answers, Evidence, OnNetwork, Posteriors, Priors
from bnfta.bounds.ranges import Boxes, Ranges, chosen, exactly, quotient, relative_gap
from bnfta.bounds.tables.ranges import TableRanges
from bnfta.context import Context, Step
from bnfta.distributions.base import Distribution
from bnfta.distributions.rows import Simplex
from bnfta.inference.bdd.build import BddTooLargeError
from bnfta.inference.bdd.truncation import Sandwich, Truncation
from bnfta.inference.compiled import Weights, weights_at
from bnfta.inference.engine import table_entries
from bnfta.logic.simplify import Rooted, simplified
from bnfta.network.network import Network


def bracket(network: Network, given: Sequence[int], wanted: Sequence[int], boxes: Boxes, context: Context) -> Answers:
    """Each round prunes less than the one before. The first may overrun the budget, so that there is an answer."""
    entries = table_entries(Rooted(network, given, wanted))
    rows = network.varying([*given, *wanted])
    if entries > tuning.FEW_TABLE_ENTRIES and all(isinstance(row, Simplex) or _is_plain(row, boxes) for row in rows):
        return _one_by_one(network, given, wanted, boxes, context)
    first_seconds = context.limits.least if entries and context.has_stated_budget else context.limits.essential
    nominal = weights_at(boxes.take(slice(-1, None)).at((boxes.low[:, -1:] + boxes.high[:, -1:]) / 2))
    question = simplified(Rooted(network, given, wanted), context.settings.rewrites, forcible=False, binary=True)
    context.record(Step("compilation", "the network", "BDDs that are pruned to lie on either side of the truth"))
    truncation = Truncation(question, nominal, context)
    orders = truncation.orders
    best: Answers | None = None
    done = 0
    while True:
        gaps, threshold = [], tuning.FIRST_PRUNING_THRESHOLD / tuning.PRUNING_TIGHTENING**done
        for order in orders:
            context.report_time("tightening bounds")
            allowed = context if best else context.at_least(first_seconds)
            try:
                sandwich = truncation.sandwich(order, threshold, allowed)
            except BddTooLargeError:
                if best is None:
                    raise
                return best
            answers = _answers(sandwich, network, given, wanted, boxes, context.share(4))
            if not sandwich.pruned:
                return answers
            best = Answers._make(map(Ranges.within, best, answers)) if best else answers
            gaps.append(_gap(sandwich, nominal))
            if context.spent:
                return best
        if done:  # The better half of the orders goes on to the next round.
            orders = [orders[at] for at in np.argsort(gaps, kind="stable")[: (len(orders) + 1) // 2]]
        done += 1


def _is_plain(row: Distribution, boxes: Boxes) -> bool:
    return row.cornered and row.error(boxes.at(boxes.low)) is None


def _one_by_one(
    network: Network, given: Sequence[int], wanted: Sequence[int], boxes: Boxes, context: Context
) -> Answers:
    """Pruning proves nothing on large tables, but what one variable depends on may be small enough to solve."""

    def ranges(seen: Sequence[int], asked: Sequence[int], allowed: Context) -> Ranges:
        question = simplified(Rooted(network, seen, asked), context.settings.rewrites, forcible=False, binary=False)
        found = TableRanges(question, boxes, allowed).tightened()
        return found.unattained() if network.unknowns else found  # Nothing here checks whether one of them repeats.

    if not given:
        priors = ranges([], wanted, context)
        return Answers(priors, priors, exactly(*np.ones((2, 1, boxes.cases))))
    evidence = ranges(given, [], context.share(5))
    priors = ranges([], wanted, context.share(2))
    unknown = exactly(np.zeros(priors.lower.shape), np.ones(priors.lower.shape)).unattained()
    posteriors = ranges(given, wanted, context) if (is_possible := evidence.lower > 0).any() else unknown
    return Answers(chosen(is_possible, posteriors, unknown), priors, evidence)


def _gap(sandwich: Sandwich, nominal: Weights) -> float:
    inside, outside = sandwich.inside.priors(nominal).true, sandwich.outside.priors(nominal).true[:-1]
    evidence = relative_gap(sandwich.inside.total(nominal), sandwich.outside.total(nominal))
    return float(evidence.sum() + relative_gap(inside, outside).sum() / max(len(inside), 1))


def _answers(
    sandwich: Sandwich, network: Network, given: Sequence[int], wanted: Sequence[int], boxes: Boxes, context: Context
) -> Answers:
    inside, outside, pruned = sandwich
    # The outer BDD's last statement is the inner one's evidence. Any literal can stand for it in a question.
    padded = [*wanted, (*wanted, *given)[0]]

    def on_side(question: OnNetwork, boxes: Boxes, allowed: Context) -> Ranges:
        question.is_pruned = bool(pruned)
        return bound(question, boxes, allowed)

    def between(low: OnNetwork, high: OnNetwork) -> Ranges:
        below = on_side(low, boxes, context.share(3))
        if not pruned:
            return below
        above = on_side(high, boxes, context.share(3)).take(slice(low.size))
        return exactly(below.lower, above.upper).unattained()._replace(error=np.fmax(below.error, above.error))

    priors = between(Priors(network, inside, [], wanted), Priors(network, outside, [], padded))
    evidence = between(Evidence(network, inside, given), Evidence(network, outside, given))
    if not given:
        return Answers(priors, priors, evidence)
    below = on_side(Posteriors(network, inside, given, wanted), boxes, context.share(2))
    if not pruned:
        return Answers(below, priors, evidence)
    above = on_side(Posteriors(network, outside, given, padded), boxes, context)
    # The true evidence lies between the two, which differ by no more than this factor.
    factor = np.where(np.isnan(above.error[-1]), np.nan_to_num(above.lower[-1]), 0)
    sound = np.isnan(below.error) & np.isnan(above.error[:-1])
    low, high = np.nan_to_num(below.lower) * factor, np.fmin(quotient(above.upper[:-1], factor), 1)
    return Answers(exactly(np.where(sound, low, 0), np.where(sound, high, 1)).unattained(), priors, evidence)
