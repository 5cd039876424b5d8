"""What a diagnosis adds for the person who has to act on it: explanations, and the next inspection."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral

from bnfta.analysis.guidance.causes import Situation
from bnfta.analysis.guidance.explanations import explanation_rows
from bnfta.analysis.guidance.inspections import inspection_rows
from bnfta.analysis.solving.observations import Observation
from bnfta.analysis.solving.solver import Solver
from bnfta.errors import BnftaError, InputError
from bnfta.inference.effort import Effort
from bnfta.results.result import Record, Result

MOST_RANKED = 1000

# Without a budget, each table may take as long as the diagnosis did, within these limits.
_LEAST_SECONDS, _MOST_SECONDS = 3.0, 10.0
_MEANINGS = {
    "explanations": "An explanation gives the state of every cause at once: those named, and all the others working.",
    "inspections": "The gain is the information on the causes, in bits, that an inspection is expected to give.",
}


def guided(
    diagnosis: Result, solver: Solver, seen: Sequence[Observation], explanations: int, inspections: int, effort: Effort
) -> Result:
    """`diagnosis` with the two tables. One that is out of reach is left out with a note."""
    seconds = max(_LEAST_SECONDS, min(effort.elapsed, _MOST_SECONDS), effort.budget or 0)
    situation = Situation(solver, seen)
    tables: dict[str, list[Record]] = {}
    for name, rows_of, count in (
        ("explanations", explanation_rows, explanations),
        ("inspections", inspection_rows, inspections),
    ):
        if not isinstance(count, Integral) or not 0 <= count <= MOST_RANKED:
            raise InputError(f"the number of {name} is {count!r}; it must be a whole number from 0 to {MOST_RANKED:,}")
        try:
            if count:
                tables[name] = rows_of(situation, count, Effort(seconds, progress=effort.progress))
        except BnftaError as error:
            solver.warnings[f"the {name} are left out: {error.message}"] = None
    findings = [_MEANINGS[name] for name, rows in tables.items() if rows]
    where = ["with each fuzzy input at the middle of its core"] * solver.model.is_fuzzy
    where += [f"at time {solver.times[-1] or 0:g}"] * (len(solver.times) > 1)
    if findings and where:
        findings.append(f"The {' and '.join(name for name in tables if tables[name])} are taken {', '.join(where)}.")
    return replace(
        diagnosis,
        warnings=list(dict.fromkeys([*diagnosis.warnings, *solver.warnings])),
        tables={**diagnosis.tables, **tables},
        findings=[*diagnosis.findings, " ".join(findings)] if findings else diagnosis.findings,
    )
