"""Minimal cut sets: how many there are, the most probable, and the disjoint form."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from bnfta import tuning
from bnfta.analysis.cuts.listing import Listing, Selection
from bnfta.analysis.cuts.members import CutLogic
from bnfta.analysis.cuts.questions import Sets, disjoint_terms, probabilities, shares
from bnfta.analysis.solving.rows import AnswerRow, Head, cut_rows, flat, for_ranking
from bnfta.analysis.solving.solver import Solver
from bnfta.arrays import Floats
from bnfta.bounds.bound import centre
from bnfta.context import Context, Step
from bnfta.errors import LimitError, listed
from bnfta.model.elements import Ref

_NOTES = {
    "link": "an unnamed link is written SOURCE→TARGET",
    "state": "a state of a table node counts as one event; cut sets do not look through its table to its parents",
    "selector": "'GATE needs X' is the chance that an OWA gate needs X, given that it needs the input ranked before X",
}
_NOT_COHERENT = (
    "the tree has negations, so a cut set is a smallest set of failures that causes the top event while everything "
    "else works; its probability is that of those failures alone, so its share may exceed 1"
)
_Ranked = tuple[Mapping[int, int], Sets, list[float]]
"""The number of sets of each order, and the most probable with their nominal probabilities."""


def minimal_cut_sets(solver: Solver, top: Ref, selection: Selection, context: Context) -> Listing:
    logic = CutLogic(solver, top, context)
    if logic.dependent:
        counts, sets, nominal = _of_dependent_members(logic, selection, context)
    else:
        counts, sets, nominal = _of_independent_members(logic, selection)
    names = [[logic.members[member].name for member in members] for members in sets]
    own = logic.ranges(probabilities(logic, sets, context), context.share(4)) if sets else solver.blank(0)
    kinds = {logic.members[member].kind for members in sets for member in members}
    context.warn(*(note for kind, note in _NOTES.items() if kind in kinds))
    if not logic.coherent:
        context.warn(_NOT_COHERENT)
    return Listing(
        counts, names, nominal, own, partial(shares, logic, sets), partial(_disjoint_rows, logic, sets, names)
    )


def by_probability(sets: Sets, chances: Sequence[float]) -> list[int]:
    """The places of `sets`, the most probable first. Equal ones go by their size, then by the model's order."""
    return sorted(range(len(sets)), key=lambda at: (-for_ranking(chances[at]), len(sets[at]), sets[at]))


def _listed(logic: CutLogic, chances: Floats, selection: Selection, count: int) -> list[list[int]]:
    member_at = {level: member for member, level in enumerate(logic.levels.tolist())}
    likeliest = logic.zdd.most_probable(logic.by_level(chances), selection.max_order, selection.cutoff or 0)
    return [sorted(member_at[level] for level in levels) for levels in islice(likeliest, count)]


def _of_independent_members(logic: CutLogic, selection: Selection) -> _Ranked:
    chances, counts = logic.chances(logic.nominal())[:, 0], logic.zdd.counts(selection.max_order)
    if min(selection.limit, sum(counts.values())) > tuning.MOST_SETS_LISTED and not selection.cutoff:
        raise LimitError(f"at most {tuning.MOST_SETS_LISTED:,} cut sets are listed; give a smaller --limit")
    if not counts or selection.admits(logic.zdd.least_probability(logic.by_level(chances))):
        sets = _listed(logic, chances, selection, min(selection.limit, tuning.MOST_SETS_LISTED + 1))
    else:
        sets = _listed(logic, chances, selection, tuning.MOST_SETS_LISTED + 1)
        counts = Counter(map(len, sets))
    if len(sets) > tuning.MOST_SETS_LISTED:
        raise LimitError(
            f"more than {tuning.MOST_SETS_LISTED:,} cut sets pass the cutoff, and these are counted one by one; "
            "raise it, give a --max-order, or leave it out to count them all"
        )
    nominal = [float(chances[members].prod()) for members in sets]
    shown = by_probability(sets, nominal)[: selection.limit]
    return counts, [sets[at] for at in shown], [nominal[at] for at in shown]


def _of_dependent_members(logic: CutLogic, selection: Selection, context: Context) -> _Ranked:
    """A set's probability is no product here, so each is solved. Those that cannot happen are dropped."""
    subject = f"the states {listed(logic.dependent)} depend on other members of the cut sets"
    sets = _listed(logic, np.ones(len(logic.members)), replace(selection, cutoff=None), tuning.MOST_DEPENDENT_SETS + 1)
    if len(sets) > tuning.MOST_DEPENDENT_SETS:
        raise LimitError(
            f"{subject}, so each set is solved by itself, and there are more than {tuning.MOST_DEPENDENT_SETS:,}; "
            "give a smaller --max-order"
        )
    context.warn(
        f"{subject}; each state counts as an event, a set's probability is the joint one, and sets that cannot "
        "happen are left out"
    )
    if not sets:
        return {}, [], []
    question = probabilities(logic, sets, context)
    chances = question.at(logic.solver.translator.values.nominal(logic.timeline.times[:, -1:]))[:, 0]
    possible = question.at(centre(question, logic.solver.boxes(logic.timeline))).max(axis=1) > 0
    kept = [at for at in by_probability(sets, chances.tolist()) if possible[at] and selection.admits(chances[at])]
    shown = kept[: selection.limit]
    return Counter(len(sets[at]) for at in kept), [sets[at] for at in shown], chances[shown].tolist()


def _disjoint_rows(logic: CutLogic, sets: Sets, names: Sequence[Sequence[str]], context: Context) -> list[AnswerRow]:
    """T = C1 + C2 (not C1) + C3 (not C1) (not C2) + ..., with one last term for the sets that are not listed."""
    sets = sets[: tuning.MOST_DISJOINT_TERMS]
    with_rest = not sets or len(sets) < sum(logic.zdd.counts().values())
    own = [
        *(" & ".join(members) or "(nothing)" for members in names[: len(sets)]),
        *(["any other set"] if with_rest else []),
    ]
    earlier = ["", " & not #1", *(f" & none of #1 to #{last}" for last in range(2, len(own)))]
    heads: list[Head] = [
        {"rank": rank, "event": text + excluded, "measure": "probability"}
        for rank, (text, excluded) in enumerate(zip(own, earlier, strict=False), 1)
    ]
    context.record(Step("cut sets", "the listed sets", "sum of disjoint products", f"terms {len(own):,}"))
    terms = logic.ranges(disjoint_terms(logic, sets, with_rest, context), context)
    return flat(cut_rows(heads, terms, logic.solver.times, logic.solver.alphas))
