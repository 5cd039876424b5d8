"""Which cut sets or sequences count, and their rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real

from bnfta.analysis.solving.rows import AnswerRow, Head, beside, cut_rows, flat, result
from bnfta.analysis.solving.solver import Solver
from bnfta.bounds.ranges import Ranges
from bnfta.context import Context
from bnfta.errors import InputError
from bnfta.model.elements import FAILED
from bnfta.results.result import Result


@dataclass(frozen=True)
class Selection:
    """Which sets count, and how many of them to list."""

    limit: int
    max_order: int | None
    cutoff: float | None

    def __post_init__(self) -> None:
        if not isinstance(self.limit, Integral) or self.limit < 0:
            raise InputError(f"the limit is {self.limit!r}; it must be a whole number, 0 or more")
        if self.max_order is not None and (not isinstance(self.max_order, Integral) or self.max_order < 1):
            raise InputError(f"the greatest order is {self.max_order!r}; it must be a whole number, 1 or more")
        if self.cutoff is not None and not (isinstance(self.cutoff, Real) and 0 <= self.cutoff <= 1):
            raise InputError(f"the cutoff is {self.cutoff!r}; it must be a probability, between 0 and 1")

    def admits(self, probability: float) -> bool:
        return probability >= (self.cutoff or 0) * (1 - 1e-10)


def counted(
    solver: Solver, context: Context, rows: Sequence[AnswerRow], counts: Mapping[int, int], selection: Selection
) -> Result:
    if 0 in counts:
        context.warn("the top event occurs with nothing failed, so its one minimal cut set is empty")
    limits = [] if selection.max_order is None else [f"of order {selection.max_order} or less"]
    if selection.cutoff:
        limits.append(f"of probability {selection.cutoff:g} or more")
    findings = [f"Only those {' and '.join(limits)} are counted and listed."] if limits else []
    if solver.model.is_fuzzy and (rows or selection.cutoff):
        findings.append("Ranks and any cutoff go by the probability with each fuzzy input at the middle of its core.")
    by_order = {str(order): counts[order] for order in sorted(counts)}
    answer = result("cut sets", solver, context, rows, count=sum(counts.values()), count_by_order=by_order)
    return replace(answer, findings=findings)


def set_rows(solver: Solver, sets: Sequence[Sequence[str]], joint: str, own: Ranges, share: Ranges) -> list[AnswerRow]:
    heads: list[Head] = [
        {"event": joint.join(members) or "(nothing)", "members": [*members], "order": len(members), "rank": rank}
        for rank, members in enumerate(sets, 1)
    ]
    heads = [head | {"state": FAILED, "measure": "probability"} for head in heads]
    rows = flat(cut_rows(heads, own, solver.times, solver.alphas))
    beside(rows, "share", share)
    return rows
