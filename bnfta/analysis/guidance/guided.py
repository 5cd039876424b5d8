"""What a diagnosis adds for the person who has to act on it: explanations, and the next inspection."""

from dataclasses import replace
from numbers import Integral

from bnfta import tuning
from bnfta.analysis.guidance.explanations import explanation_rows
from bnfta.analysis.guidance.inspections import inspection_rows
from bnfta.analysis.solving.situation import Situation
from bnfta.context import Context
from bnfta.errors import BnftaError, InputError
from bnfta.results.result import Record, Result

_MEANINGS = {
    "explanations": "An explanation gives the state of every cause at once: those named, and all the others working.",
    "inspections": "The gain is the information on the causes, in bits, that an inspection is expected to give.",
}


def guided(diagnosis: Result, situation: Situation, explanations: int, inspections: int, context: Context) -> Result:
    """`diagnosis` with the two tables. One that is out of reach is left out with a note."""
    seconds = context.limits.guidance(context.elapsed)
    solver, most = situation.solver, tuning.MOST_EXPLANATIONS
    tables: dict[str, list[Record]] = {}
    counts = explanations, inspections
    for name, rows_of, count in zip(_MEANINGS, (explanation_rows, inspection_rows), counts, strict=True):
        if not isinstance(count, Integral) or not 0 <= count <= most:
            raise InputError(f"the number of {name} is {count!r}; it must be a whole number from 0 to {most:,}")
        try:
            if count:
                situation.require_digits(allowed := context.lasting(seconds))
                tables[name] = rows_of(situation, count, allowed)
        except BnftaError as error:
            context.warn(f"the {name} are left out: {error.message}")
    findings = [_MEANINGS[name] for name, rows in tables.items() if rows]
    where = ["with each fuzzy input at the middle of its core"] if solver.model.is_fuzzy else []
    if len(solver.times) > 1:
        where.append(f"at time {solver.times[-1] or 0:g}")
    if findings and where:
        findings.append(f"The {' and '.join(name for name in tables if tables[name])} are taken {', '.join(where)}.")
    return replace(
        diagnosis,
        warnings=list(dict.fromkeys([*diagnosis.warnings, *context.warnings])),
        tables={**diagnosis.tables, **tables},
        findings=[*diagnosis.findings, " ".join(findings)] if findings else diagnosis.findings,
    )
