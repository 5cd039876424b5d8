"""The rows of `analyze --measure`, the frequencies of a bow-tie's sequences, and the saw-tooth."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from bnfta import tuning
from bnfta.analysis.evidence.observations import Observation, Subject
from bnfta.analysis.mttf import mttf_rows
from bnfta.analysis.sequences import place_in_tree
from bnfta.analysis.service import sil
from bnfta.analysis.service.measurements import Measurement, measurement, measures_named, with_proof_tests
from bnfta.analysis.service.quadrature import jumps
from bnfta.analysis.solving import conditioning
from bnfta.analysis.solving.rows import about, cut_rows, flat, records, result, subject_rows
from bnfta.analysis.solving.solver import Solver
from bnfta.bounds.guarantee import judged
from bnfta.bounds.ranges import cuts
from bnfta.context import Context
from bnfta.errors import InputError
from bnfta.model.elements import FAILED
from bnfta.model.event_trees import TreeGate
from bnfta.printing.digits import as_typed
from bnfta.results.result import Record, Result


def with_tests(solver: Solver) -> Solver:
    model = with_proof_tests(solver.model)
    return solver if model is solver.model else solver.varied(model)


def in_service(
    solver: Solver,
    subjects: Sequence[Subject],
    measures: Sequence[str],
    observations: Sequence[Observation],
    mttf: bool,
    context: Context,
) -> Result:
    """Rows for each of `measures`, and for those that have a SIL, a finding that says it."""
    measures = measures_named(measures)
    if observations:
        raise InputError("a frequency or a mean over time takes no observations; leave out --given")
    solver, rows, findings = with_tests(solver), list[Record](), list[str]()
    for (subject, measure), share in context.each([(s, m) for m in measures for s in subjects], "in service"):
        measured, own = _rows(solver, subject, measure, share)
        for at_time in own if measure in sil.DECADES else ():
            findings += _rated(solver, measured, at_time, share)
        rows += [row for at_time in own for row in at_time]
    if mttf:
        rows += records(mttf_rows(solver, subjects, context))
    return replace(result("probability", solver, context, []), rows=rows, findings=findings)


def _rows(
    solver: Solver, subject: Subject, measure: str, context: Context, effort: float = 1.0
) -> tuple[Measurement, list[list[Record]]]:
    """As [time][level]."""
    whole = solver.blank(1)
    for timeline, share in context.each(solver.timelines()):
        measured = measurement(solver, subject, measure, timeline, share, effort)
        solver.fill(whole, [0], timeline, measured.ranges(solver.boxes(timeline), share))
    head = about(solver.model, subject.ref.name, subject.state, measure) | place_in_tree(solver.model, subject.ref.name)
    return measured, cast("list[list[Record]]", cut_rows([head], whole, solver.times, solver.alphas)[0])


def _rated(solver: Solver, measured: Measurement, rows: Sequence[Record], context: Context) -> list[str]:
    """Give `rows`, which are the levels of one answer, their SIL."""
    measure, time, unit = measured.measure, rows[0]["time"], solver.model.time_unit
    if not sil.has_bands(measure, unit):
        context.warn(f"pfh is per {unit} here, and the SIL bands are per hour, so no SIL is given; use hours")
        for row in rows:
            row["sil"] = None
        return []
    kinds = {row["bounds"] for row in rows}

    def levels_at(alphas: Sequence[float]) -> list[int]:
        boxes = cuts(solver.translator.values.unknowns, alphas, np.array([[time]]))
        found = judged(measured.ranges(boxes, context.at_least(context.limits.extra).share(4)))
        kinds.update(cut["bounds"] for cut in found)
        return [sil.level_met(measure, cut["upper"]) for cut in found]

    for row in rows:
        row["sil"] = sil.level_met(measure, row["upper"])
    known, is_fuzzy = {row["alpha"]: row["sil"] for row in rows}, bool(measured.unknowns)
    reached = sil.next_reached(known, levels_at) if is_fuzzy else None
    for row in rows if is_fuzzy else ():
        row.update(certain_sil=None if "estimate" in kinds else known[0.0], next_sil_alpha=reached)
    name = f"{rows[0]['event']}={rows[0]['state']}".removesuffix(f"={FAILED}")
    subject = f"The {measure} of {name} up to {as_typed(time)} {unit}".strip()
    return [sil.in_words(subject, known[min(known)], "estimate" not in kinds, is_fuzzy, reached)]


def with_passed_on(answer: Result, solver: Solver, subjects: Sequence[Subject], context: Context) -> Result:
    """`answer` on event trees, with the frequency of each part of a bow-tie whose initiator has one."""
    solver, added = with_tests(solver), list[Record]()
    elements, outcomes = solver.model.structure.elements, {row["event"]: row.get("outcome") for row in answer.rows}
    starts = [solver.model.structure.ref(tree.initiator).name for tree in solver.model.event_trees if tree.initiator]
    if not any(_has_rate(part) for part in solver.scope(starts).parts):
        return answer
    parts = [one for one in subjects if isinstance(gate := elements[one.ref.name], TreeGate) and not gate.weighted]
    for subject, share in context.each(parts):
        try:
            rows = _rows(solver, subject, "frequency", share, 1 / len(parts))[1]
        except InputError as refusal:
            context.warn(f"a frequency is left out: {refusal.message}")
            continue
        outcome = {"outcome": ends} if (ends := outcomes.get(subject.ref.name)) else {}
        added += [row | outcome | {"passed_on": True} for at_time in rows for row in at_time]
    return replace(
        answer, rows=[*answer.rows, *added], warnings=[*dict.fromkeys([*answer.warnings, *context.warnings])]
    )


def _has_rate(part: Any) -> bool:
    return any(getattr(part, field, None) is not None for field in ("rate", "lifetime", "transitions"))


def saw_tooth(solver: Solver, subject: Subject, context: Context) -> Result:
    """The probability from time 0 to the last time, on both sides of each test. The table `average` has its mean."""
    solver = with_tests(solver)
    if not (end := max(time or 0.0 for time in solver.times)):
        raise InputError("the saw-tooth runs from time 0 to a later time; set `time` in the model or use --time")
    alphas = tuple(dict.fromkeys((solver.alphas[0], solver.alphas[-1])))
    solver = solver.varied(alphas=alphas, times=(end,))
    measured, (average,) = _rows(solver, subject, "pfd_avg", context.share(2))
    findings = _rated(solver, measured, average, context.share(2))
    tests = jumps(measured.rows, end, solver.translator.values.nominal(np.zeros((1, 1))))
    if len(tests) > tuning.MOST_TEETH:
        end, tests = tests[tuning.MOST_TEETH], tests[: tuning.MOST_TEETH]
        context.warn(f"the saw-tooth shows the first {tuning.MOST_TEETH:,} tests only")
    edges = np.concatenate([[0], tests, [end]])
    shares = np.append(1e-6, np.linspace(0, 1, 1 + max(2, tuning.SAW_TOOTH_TIMES // len(edges)))[1:-1] ** 2)
    times = np.union1d(edges[:-1, None] + np.diff(edges)[:, None] * shares, edges[1:])
    curve = solver.varied(times=tuple(times.tolist()))
    rows = flat(subject_rows(curve, [subject], conditioning.priors(curve, [subject.ref], context)))
    answer = result("saw-tooth", solver, context, [])
    return replace(answer, rows=records(rows), tables={"average": average}, findings=findings)
