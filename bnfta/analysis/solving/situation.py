"""The causes behind some observations, and the one point at which explanations and inspections are worked out."""

from collections import Counter
from collections.abc import Sequence

from bnfta import tuning
from bnfta.analysis.evidence.observations import Observation
from bnfta.analysis.solving.initiators import bearing_on
from bnfta.analysis.solving.solver import Posed, Solver
from bnfta.bounds.switched import engine_for
from bnfta.context import Context
from bnfta.distributions.base import LEAST_PROBABILITY
from bnfta.errors import InputError, LimitError
from bnfta.inference.mixture import branches_of
from bnfta.logic.graph import Kind
from bnfta.model.causes import causes
from bnfta.model.elements import Ref, kind_of
from bnfta.model.event_trees import SEQUENCE, EventTree


class Situation:
    """`causes` are the root causes that the observations depend on: basic events, chains and parentless nodes.

    `point` has each fuzzy input at the middle of its core, at the last time asked for.
    """

    def __init__(self, solver: Solver, seen: Sequence[Observation]) -> None:
        self.solver, self.seen, self.structure = solver, seen, solver.model.structure
        last = len(solver.times) - 1
        self._timeline = next(timeline for timeline in solver.timelines(seen) if last in timeline.columns)
        self.point = solver.translator.values.nominal(self._timeline.times[:, -1:])
        observed = bearing_on(self.structure, seen)
        below = solver.scope(observed).names if observed else self.structure.elements
        self.causes = [cause.name for cause in causes(self.structure) if cause.root and cause.name in below]

    def states(self, names: Sequence[str]) -> list[Ref]:
        return [Ref(name, (state,)) for name in names for state in self.structure.states(name)]

    def pose(self, names: Sequence[str], context: Context) -> Posed:
        """With each of the `states` of `names` wanted."""
        posed = self.solver.pose(self.states(names), self.seen, self._timeline, context)
        if self.solver.model.is_dynamic:
            return posed._replace(engine=engine_for(posed.engine.network, context))
        return posed

    def branches(self, posed: Posed, context: Context) -> dict[str, Posed]:
        """The question for each initiating event that is still open, by its name; or else itself, with no name."""
        found = branches_of(posed.engine.network, posed.given)
        terms = {state: self.structure.starts[state] for state in found}
        trees, named = Counter(term.tree for term in terms.values()), {}
        for state, (network, given) in found.items():
            name = terms[state].tree
            if trees[name] > 1:  # Its paths may overlap, so this is one group of them that do not.
                first, *others = (
                    one for one in terms[state].gates if kind_of(self.structure.elements[one]) == SEQUENCE
                )
                name = f"{first} or {len(others)} more" if others else first
            named[name] = posed._replace(engine=engine_for(network, context), given=given)
        return named or {"": posed}

    def require_digits(self, context: Context) -> None:
        """Both tables divide by the probability of the observations, which loses its digits as it underflows."""
        evidence = self.pose([], context).evidence(context)
        if evidence.at(self.point)[0, 0] < LEAST_PROBABILITY and evidence.can_happen(self.point)[0]:
            raise LimitError(f"they need observations whose probability is at least {LEAST_PROBABILITY:g}")

    def require_one_network(self) -> None:
        """Refuse causes that cannot all be watched together."""
        translator = self.solver.translator
        unsliced = [name for name in self.causes if name not in translator.sliced]
        if len(translator.batches(unsliced)) > tuning.MOST_EXPLAINED_LEAVES:
            raise LimitError("a dynamic module has too many events to follow all of them together")

    @staticmethod
    def impossible() -> InputError:
        return InputError("the observations cannot happen with each fuzzy input at the middle of its core")


def causes_are_the_leaves(posed: Posed) -> bool:
    """Whether there is nothing to sum out."""
    network = posed.engine.network
    causes, below = {network.statement(literal)[0] for literal in posed.wanted}, [*posed.given, *posed.wanted]
    tables = {at: vertex for at in network.ancestors(below) if (vertex := network.vertices[at]).kind is Kind.CPT}
    plain = all(table.is_root and table.setting.size == 2 for table in tables.values())
    # What draws the initiating event is certain, given the evidence.
    certain = {at for at, table in tables.items() if 2 * at in posed.given or isinstance(table.owner, EventTree)}
    return plain and causes == tables.keys() - (certain - causes) and len(posed.wanted) == 2 * len(causes)
