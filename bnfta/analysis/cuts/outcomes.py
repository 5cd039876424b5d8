"""The cut sets of an outcome that has a frequency: those of each tree, with its initiating event."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnfta.analysis.cuts.choice import sets_or_sequences
from bnfta.analysis.cuts.listing import Selection, counted
from bnfta.analysis.cuts.questions import divided
from bnfta.analysis.sequences import total_of
from bnfta.analysis.solving.initiators import FrequencyTerm, amount_ranges, given_its_start, terms_of
from bnfta.analysis.solving.rows import Head, beside, cut_rows, flat, for_ranking
from bnfta.analysis.solving.solver import Solver
from bnfta.bounds.ranges import Ranges, stacked
from bnfta.bounds.sums import Multiplicand, sum_of_products
from bnfta.context import Context
from bnfta.model.elements import FAILED, Ref
from bnfta.results.result import Record, Result

_USUAL = {"complete": True, "sequences": False}


class _Listed(NamedTuple):
    typical: float
    head: Head
    frequency: Ranges


def cut_sets(solver: Solver, top: Ref, selection: Selection, disjoint: bool, context: Context) -> Result:
    """For any top event. An outcome's cutoff applies to the frequency, and an order does not count its initiator."""
    if statement := given_its_start(solver, top):
        return sets_or_sequences(solver, statement, selection, disjoint, context)
    terms, (total_head, total) = terms_of(solver, top), total_of(solver, top, context.share(4))
    listed, counts, fields = list[_Listed](), Counter[int](), dict[str, bool]()
    at_core = solver.varied(alphas=(1.0,))
    for term, share in context.each(terms, "cut sets"):
        core = amount_ranges(at_core, term.frequency, share)
        typical = float(core.lower[0, -1, -1] + core.upper[0, -1, -1]) / 2
        if (selection.cutoff or 0) <= typical:
            own = replace(selection, cutoff=selection.cutoff and selection.cutoff / typical)
            answer = sets_or_sequences(solver, term.statement, own, False, share)
            counts.update({int(order): count for order, count in answer.fields["count_by_order"].items()})
            fields |= {
                key: answer.fields[key] for key, usual in _USUAL.items() if answer.fields.get(key, usual) != usual
            }
            listed += _with_frequency(solver, term, typical, answer.rows, share)
    table = []
    if listed := sorted(listed, key=lambda entry: -for_ranking(entry.typical))[: selection.limit]:
        frequencies = stacked([entry.frequency for entry in listed])
        heads = [one.head | {"measure": total_head["measure"], "rank": rank} for rank, one in enumerate(listed, 1)]
        table = flat(cut_rows(heads, frequencies, solver.times, solver.alphas))
        beside(table, "share", divided(frequencies, total, np.inf))
    if disjoint:
        context.warn("the disjoint form is left out: it is made for one sequence, so name one with --top")
    answer = counted(solver, context, table, counts, selection)
    return replace(answer, fields={**answer.fields, **fields})


def _with_frequency(
    solver: Solver, term: FrequencyTerm, typical: float, rows: Sequence[Record], context: Context
) -> Iterator[_Listed]:
    """The sets that `rows` list for a term, with its initiating event."""
    frequency = Multiplicand(amount_ranges(solver, term.frequency, context), {*term.frequency.unknowns})
    cuts, unknowns = len(solver.times) * len(solver.alphas), solver.unknowns_under([term.statement.name])
    for own in (rows[at : at + cuts] for at in range(0, len(rows), cuts)):
        head: Head = {"event": f"{term.tree}: {own[0]['event']}", "tree": term.tree, "members": own[0]["members"]}
        ranges = sum_of_products([[Multiplicand(_ranges_of(own, len(solver.times)), unknowns), frequency]])
        yield _Listed(
            typical * (own[-1]["lower"] + own[-1]["upper"]), head | {"order": own[0]["order"], "state": FAILED}, ranges
        )


def _ranges_of(rows: Sequence[Record], times: int) -> Ranges:
    """As [1, time, level]."""

    def ends(row: Record) -> list[float | None]:
        error = (np.inf if row.get("error") is None else row["error"]) if row["bounds"] == "estimate" else None
        return [
            row["lower"],
            row["upper"],
            *(row.get(f"attained_{end}", row[end]) for end in ("lower", "upper")),
            error,
        ]

    return Ranges(*np.array([*map(ends, rows)], float).T.reshape(5, 1, times, -1))
