"""The answer on cut sets: those of one statement, or of each term of an outcome, with its initiating event."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bnfta.analysis.cuts.listing import Listing, Selection
from bnfta.analysis.cuts.questions import divided
from bnfta.analysis.cuts.sequences import cut_sequences
from bnfta.analysis.cuts.sets import minimal_cut_sets
from bnfta.analysis.sequences import total_of
from bnfta.analysis.solving.initiators import amount_ranges, given_its_start, terms_of
from bnfta.analysis.solving.rows import AnswerRow, Head, beside, cut_rows, flat, for_ranking, records, result
from bnfta.analysis.solving.solver import Solver
from bnfta.bounds.ranges import Ranges, stacked
from bnfta.bounds.sums import Amount, Multiplicand, sum_of_products
from bnfta.context import Context
from bnfta.graphs import postorder
from bnfta.model.edits import with_stand_ins
from bnfta.model.elements import FAILED, Ref
from bnfta.results.result import Record, Result

_MEANING = (
    "A sequence's probability is that its members fail in this order and so cause the top event, in a system where "
    "nothing else fails by itself and nothing is repaired."
)


def cut_sets(solver: Solver, top: Ref, selection: Selection, disjoint: bool, context: Context) -> Result:
    """A dynamic model has cut sequences instead."""
    if (statement := given_its_start(solver, top)) is None:
        if disjoint:
            context.warn("the disjoint form is left out: it is made for one sequence, so name one with --top")
        return _of_terms(solver, top, selection, context)
    solver = solver.unsliced([statement.name], "list of cut sets")
    if not (disjoint or selection.cutoff) and _lacks_numbers(solver, statement):
        return _by_order_alone(solver, statement, selection, context)
    listing, rows, tables = _listing(solver, statement, selection, context), [], {}
    if listing.sets:
        shares = listing.shares(context.share(2 if disjoint else 1))
        rows = _rows(solver, listing.heads(), "probability", listing.probabilities, shares)
    if disjoint and listing.disjoint:
        tables["disjoint"] = records(listing.disjoint(context))
    elif disjoint:
        context.warn("the disjoint form is left out: it is defined for static models")
    return replace(_result(solver, rows, [listing], selection, context), tables=tables)


def _listing(solver: Solver, statement: Ref, selection: Selection, context: Context) -> Listing:
    is_dynamic = solver.model.is_dynamic and solver.scope([statement.name]).is_dynamic
    return (cut_sequences if is_dynamic else minimal_cut_sets)(solver, statement, selection, context)


def _lacks_numbers(solver: Solver, top: Ref) -> bool:
    """Whether the top event is static logic over events of which some have no value."""
    model, missing = solver.model, {*solver.model.unquantified}
    if not missing or missing.isdisjoint(postorder([top.name], model.structure.below)):
        return False
    return not solver.varied(with_stand_ins(model, missing)).scope([top.name]).is_dynamic


def _by_order_alone(solver: Solver, top: Ref, selection: Selection, context: Context) -> Result:
    model = solver.model
    alike = solver.varied(with_stand_ins(model, {event.name for event in model.events if event.house is None}))
    listing = minimal_cut_sets(alike, top, selection, context)
    answer = _result(alike, [], [listing], selection, context)
    return replace(
        answer,
        rows=[{**head, "rank": rank} for rank, head in enumerate(listing.heads(), 1)],
        warnings=[*model.warnings, *context.warnings],
        findings=[
            *answer.findings,
            "Some events have no value, so the sets have no probability; the smallest come first.",
        ],
    )


def _of_terms(solver: Solver, top: Ref, selection: Selection, context: Context) -> Result:
    """Here the cutoff applies to the frequency, and an order does not count the initiating event."""
    terms, (total_head, total) = terms_of(solver, top), total_of(solver, top, context.share(4))
    listings, found = [], list[tuple[float, Head, Ranges]]()
    middles = solver.translator.values.nominal(np.zeros((1, 1)))
    for term, share in context.each(terms, "cut sets"):
        if (nominal := Amount(term.frequency).at(middles).item()) < (selection.cutoff or 0):
            continue
        own = replace(selection, cutoff=selection.cutoff and selection.cutoff / nominal)
        listing = _listing(solver.unsliced([term.statement.name], "list of cut sets"), term.statement, own, share)
        listings.append(listing)
        frequency = Multiplicand(amount_ranges(solver, term.frequency, share), {*term.frequency.unknowns})
        unknowns = solver.unknowns_under([term.statement.name])
        for at, head in enumerate(listing.heads()):
            in_tree: Head = {"tree": term.tree, **head, "event": f"{term.tree}: {head['event']}"}
            product = sum_of_products([[Multiplicand(listing.probabilities.take([at]), unknowns), frequency]])
            found.append((nominal * listing.nominal[at], in_tree, product))
    rows = []
    if found := sorted(found, key=lambda entry: -for_ranking(entry[0]))[: selection.limit]:
        _, heads, products = zip(*found, strict=True)
        frequencies = stacked(products)
        rows = _rows(solver, heads, total_head["measure"], frequencies, divided(frequencies, total, np.inf))
    return _result(solver, rows, listings, selection, context)


def _rows(solver: Solver, heads: Sequence[Head], measure: str, own: Ranges, shares: Ranges) -> list[AnswerRow]:
    heads = [head | {"rank": rank, "state": FAILED, "measure": measure} for rank, head in enumerate(heads, 1)]
    rows = flat(cut_rows(heads, own, solver.times, solver.alphas))
    beside(rows, "share", shares)
    return rows


def _result(
    solver: Solver, rows: Sequence[AnswerRow], listings: Sequence[Listing], selection: Selection, context: Context
) -> Result:
    counts = Counter[int]()
    for listing in listings:
        counts.update(listing.counts)
    if 0 in counts:
        context.warn("the top event occurs with nothing failed, so its one minimal cut set is empty")
    limits = [] if selection.max_order is None else [f"of order {selection.max_order} or less"]
    if selection.cutoff:
        limits.append(f"of probability {selection.cutoff:g} or more")
    findings = [f"Only those {' and '.join(limits)} are counted and listed."] if limits else []
    if solver.model.is_fuzzy and (rows or selection.cutoff):
        findings.append("Ranks and any cutoff go by the probability with each fuzzy input at the middle of its core.")
    fields: Record = {
        "count": counts.total(),
        "count_by_order": {str(order): counts[order] for order in sorted(counts)},
    }
    if any(listing.are_ordered for listing in listings):
        fields |= {"sequences": True, "complete": all(listing.is_complete for listing in listings)}
        findings.append(_MEANING)
    return replace(result("cut sets", solver, context, rows, **fields), findings=findings)
