"""Minimal cut sequences of a dynamic model, with the probability of each."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from math import prod

from bnfta import tuning
from bnfta.analysis.cuts.listing import Listing, Selection
from bnfta.analysis.cuts.questions import divided
from bnfta.analysis.solving.conditioning import priors
from bnfta.analysis.solving.rows import for_ranking
from bnfta.analysis.solving.solver import Solver
from bnfta.bounds.ranges import Ranges, stacked
from bnfta.context import Context, Step
from bnfta.errors import LimitError
from bnfta.markov.sequences import minimal_sequences, sequence_model
from bnfta.model.elements import Ref, unrepaired
from bnfta.model.model import Model

_SETTINGS = ("time", "parameters", "experts", "elicitation")


Order = tuple[str, ...]


def cut_sequences(solver: Solver, top: Ref, selection: Selection, context: Context) -> Listing:
    planner, literal = solver.translator.planner, solver.translator.lowering.literal(top)
    orders, longest, complete = minimal_sequences(planner.assembler, planner.view, literal, selection.max_order)
    context.record(Step("cut sequences", top.name, "breadth-first search", f"up to {longest} members"))
    aside = context.without_warnings()  # Its warnings would speak of gates that the user did not write.
    if not complete and longest != selection.max_order:
        stopped = f"the search stopped at sequences of {longest} members"
        if not orders:
            raise LimitError(f"{stopped}, and all minimal cut sequences are longer; ask about a gate below with --top")
        context.warn(f"{stopped}; longer ones are neither counted nor listed, so there may be more")
    solved = _most_probable(solver, top, orders, selection, context, aside)
    kept = [order for order, (chance, _) in solved.items() if selection.admits(chance)]
    shown = sorted(kept, key=lambda order: (-for_ranking(solved[order][0]), len(order)))[: selection.limit]
    parts = [priors(solved[order][1], [_top_of(solved[order][1])], aside.share(len(shown))) for order in shown]
    own, counts = stacked(parts) if parts else solver.blank(0), Counter(map(len, kept if selection.cutoff else orders))
    is_complete = complete or longest == selection.max_order
    nominal, shares = [solved[order][0] for order in shown], partial(_shares, solver, top, own)
    return Listing(counts, shown, nominal, own, shares, are_ordered=True, is_complete=is_complete)


def _shares(solver: Solver, top: Ref, own: Ranges, context: Context) -> Ranges:
    try:
        whole = priors(solver, [top], context)
    except LimitError as error:
        context.warn(f"the shares are left out: {error.message}")
        whole = solver.blank(1)
    return divided(own, whole, float("inf"))


def _most_probable(
    solver: Solver, top: Ref, orders: Sequence[Order], selection: Selection, context: Context, aside: Context
) -> dict[Order, tuple[float, Solver]]:
    """Solves sequences until no other can be listed or pass the cutoff. None is likelier than its members' failures."""
    alone = _chances_alone(solver, sorted({name for order in orders for name in order}), context)
    ceilings = {order: prod(alone[name] for name in order) for order in orders}
    solved: dict[Order, tuple[float, Solver]] = {}
    for order in sorted(orders, key=lambda order: -ceilings[order]):
        better = sum(chance >= ceilings[order] for chance, _ in solved.values())
        if not selection.admits(ceilings[order]) or (better >= selection.limit and not selection.cutoff):
            break
        if len(solved) >= max(tuning.MOST_SEQUENCES_SOLVED, selection.limit):
            if selection.cutoff:
                raise LimitError(f"more than {len(solved)} sequences may pass the cutoff; raise it, or leave it out")
            context.warn(
                f"only the {len(solved)} sequences with the likeliest members were solved, so one that is not listed "
                f"may have a probability of up to {ceilings[order]:.3g}"
            )
            break
        context.report("solving sequences", len(solved), min(len(orders), tuning.MOST_SEQUENCES_SOLVED))
        own = solver.varied(sequence_model(solver.model, top, order, solver.translator.values))
        solved[order] = _nominal(own, [_top_of(own)], aside)[0], own
    return solved


def _top_of(solver: Solver) -> Ref:
    return Ref(solver.model.top_event())


def _chances_alone(solver: Solver, names: Sequence[str], context: Context) -> dict[str, float]:
    """Each member's probability of failing when it is in use from the start. A link may always hold."""
    model = solver.model
    events = [unrepaired(event) for event in model.events if event.name in names]
    chances = dict.fromkeys(names, 1.0)
    if events:
        bare = solver.varied(Model(events=events, **{field: getattr(model, field) for field in _SETTINGS}))
        refs = [Ref(event.name) for event in events]
        chances.update(zip((ref.name for ref in refs), _nominal(bare, refs, context), strict=True))
    return chances


def _nominal(solver: Solver, refs: Sequence[Ref], context: Context) -> list[float]:
    timeline = solver.timelines()[0]
    question = solver.pose(refs, (), timeline, context).priors(context)
    return list(question.at(solver.translator.values.nominal(timeline.times[:, -1:]))[:, 0].tolist())
