"""The Fussell-Vesely measure: P(some minimal cut set that holds the event occurs) / P(top)."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from bnfta import tuning
from bnfta.analysis.cuts.members import CutLogic
from bnfta.analysis.cuts.questions import OverTop, Rising, divided
from bnfta.analysis.solving.initiators import given_its_start, terms_of
from bnfta.analysis.solving.solver import Solver
from bnfta.analysis.solving.sums import Addend, summed
from bnfta.bounds.bound import bound
from bnfta.bounds.effects import Change, Forcings
from bnfta.bounds.probabilities import Posteriors
from bnfta.bounds.ranges import Boxes, Ranges, chosen, exactly
from bnfta.bounds.sums import added, multiplied
from bnfta.context import Context
from bnfta.errors import LimitError, listed
from bnfta.inference.zdd.unions import Unions
from bnfta.model.elements import Ref


def fussell_vesely(solver: Solver, top: Ref, names: Sequence[str], by_name: bool, context: Context) -> Ranges | str:
    """For basic events and named links, as [name, time, level]; or the reason why it is left out.

    Over several event trees, it is the mean of their measures, weighted by what each adds to the outcome's frequency.
    """
    if statement := given_its_start(solver, top):
        return _of_statement(solver, statement, names, by_name, context)
    terms, measures = terms_of(solver, top), []
    for term, share in context.each(terms, "cut sets"):
        if isinstance(own := _of_statement(solver, term.statement, names, by_name, share), str):
            return own
        measures.append(own)
    if len(terms) == 1:
        return measures[0]
    addends = [Addend(at, term.statement, (term.frequency,)) for at, term in enumerate(terms)]
    amounts = summed(solver, [addends, *([addend] for addend in addends)], (), context)
    parts = [
        multiplied(chosen(amounts.upper[at] > 0, own, exactly(*np.zeros((2, *own.lower.shape)))), amounts.take([at]))
        for at, own in enumerate(measures, 1)
    ]
    return divided(reduce(added, parts), amounts.take([0]), np.inf)


def _of_statement(solver: Solver, top: Ref, names: Sequence[str], by_name: bool, context: Context) -> Ranges | str:
    scope, solver = solver.scope([top.name]), solver.focused([top.name])
    if scope.is_dynamic:
        return f"it is defined by cut sets, which cannot express {scope.beyond_logic}"
    logic = CutLogic(solver, top, context)
    if logic.dependent:
        return f"it needs independent events, which {listed(logic.dependent)} are not"
    graph = solver.translator.lowering.graph
    tables = [graph[graph[member.literal].inputs[0]].name for member in logic.members if member.kind == "state"]
    behind = solver.scope(tables).names
    if hidden := sorted(set(names).intersection(behind)):
        return f"cut sets do not look through a node's table, and {listed(hidden)} can act through one"
    member_of = {solver.translator.lowering.names.get(member.literal): at for at, member in enumerate(logic.members)}
    rows = [row for row, name in enumerate(names) if name in member_of]
    members = [member_of[names[row]] for row in rows]
    allowed = context.essential() if by_name else context.lasting(context.limits.extra)
    visits = tuning.MOST_UNION_VISITS if by_name else tuning.QUICK_UNION_VISITS
    try:
        unions = Unions(logic.minimal_sets(allowed), logic.levels[members].tolist(), visits, allowed)
    except LimitError as error:
        if by_name:
            remedy = "ask for fewer events with --event, or for criticality and posterior, which lie around it"
            raise LimitError(f"fussell_vesely is out of reach: {error.message}; {remedy}") from error
        return "it would take long on this model; ask for it with --measure"
    # What is in no cut set has 0, wherever the top event can happen.
    zero = np.where(logic.ranges(logic.top, context.share(10)).upper > 0, 0.0, np.nan).repeat(len(names), axis=0)
    measures = exactly(zero, zero.copy())
    if members:
        measures.put(rows, logic.ranges(_Measure(logic, unions, members), context))
    return measures


class _Measure(OverTop):
    def __init__(self, logic: CutLogic, unions: Unions, members: Sequence[int]) -> None:
        part = Rising(logic, len(members), lambda chances: unions.probabilities(logic.by_level(chances)), True)
        part.cost += unions.graph.size
        super().__init__(logic, part)
        self._members = list(members)

    def relaxed(self, boxes: Boxes, context: Context, thorough: bool) -> Ranges | None:
        """In a coherent tree it lies between criticality and the posterior, which are close where failures are rare."""
        logic, ratios = self.logic, super().relaxed(boxes, context, thorough)
        if ratios is None or not logic.coherent or logic.compiled is not logic.bdd:
            return ratios
        network, given, wanted = logic.network, logic.posed.given, logic.posed.wanted
        below = Forcings(network, logic.compiled, given[0], wanted, [Change.SHARE])
        least = bound(below, boxes, context.share(2)).take(self._members)
        most = bound(Posteriors(network, logic.compiled, given, wanted), boxes, context).take(self._members)
        # The measure is continuous, so it passes through these two if they are in this order.
        passed = np.where(most.attained_lower <= least.attained_upper, 1, np.nan)
        attained = passed * most.attained_lower, passed * least.attained_upper
        between = Ranges(least.lower, most.upper, *attained, ratios.error)
        proved = np.isnan(least.error) & np.isnan(most.error)
        return ratios.within(chosen(proved, between))
