"""How likely a failure is, and how likely each element is to have failed given what was observed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bnfta.analysis.evidence.observations import Observation, Subject
from bnfta.analysis.mttf import mttf_rows
from bnfta.analysis.solving import conditioning
from bnfta.analysis.solving.initiators import any_frequency, is_plant
from bnfta.analysis.solving.rows import (
    Rows,
    beside,
    centroids,
    flat,
    prefixed,
    ranked,
    result,
    subject_rows,
    uncollected,
)
from bnfta.analysis.solving.solver import Solver
from bnfta.arrays import Bools, Ints
from bnfta.bounds.guarantee import judged
from bnfta.bounds.probabilities import Answers
from bnfta.context import Context
from bnfta.model.elements import Gate
from bnfta.model.model import Model
from bnfta.results.result import Result

_SHARES = "The posterior of a tree, a sequence or an outcome is its share of the frequency of what was observed."
_BARELY_RAISED = "What the observations made less than twice as likely, in odds, ranks lower."
_RAISED, _POINTED_AT = 1, 2


def probability(
    solver: Solver, subjects: Sequence[Subject], observations: Sequence[Observation], mttf: bool, context: Context
) -> Result:
    refs = [subject.ref for subject in subjects]
    if observations:
        ranges = conditioning.posteriors(solver, refs, observations, context)[0]
    else:
        ranges = conditioning.priors(solver, refs, context)
    rows = flat(subject_rows(solver, subjects, ranges))
    if mttf:
        rows += mttf_rows(solver, subjects, context)
    return result("probability", solver, context, rows, observations)


def diagnosed(model: Model, observations: Sequence[Observation]) -> list[str]:
    """What a diagnosis reports, unless it is told."""
    structure, refs = model.structure, [seen.ref for seen in observations]
    if not any_frequency(structure, refs):
        return [name for name in structure.reported() if not structure.has_frequency(name)]
    is_brief = is_plant(model, refs)
    return [name for name in structure.reported() if not (is_brief and type(structure.elements[name]) is Gate)]


def diagnosis(
    solver: Solver, subjects: Sequence[Subject], observations: Sequence[Observation], context: Context
) -> Result:
    answers, raised = conditioning.diagnosis(solver, [subject.ref for subject in subjects], observations, context)
    standing, findings = raised.astype(int), list[str]()
    if any_frequency(solver.model.structure, (seen.ref for seen in observations)):
        standing, findings = _standing(answers, raised, solver.alphas)
    with uncollected():
        rows = subject_rows(solver, subjects, answers.posteriors)
        answer = ranked_diagnosis(solver, rows, answers, standing, observations, context)
    return replace(answer, findings=[*answer.findings, *findings])


def ranked_diagnosis(
    solver: Solver,
    rows: Rows,
    answers: Answers,
    standing: Bools | Ints,
    observations: Sequence[Observation],
    context: Context,
    **fields: int,
) -> Result:
    """The rows of posteriors, beside their priors and ranked, those with the highest `standing` first.

    What follows an initiating event has no prior. As evidence it has no probability, and nor has a likelihood.
    """
    structure = solver.model.structure
    with_prior = [at for at, own in enumerate(rows) if not structure.has_frequency(own[0][0]["event"])]
    beside(flat([rows[at] for at in with_prior]), "prior", answers.priors.take(with_prior))
    has_scale = not any(seen.weights or structure.has_frequency(seen.ref.name) for seen in observations)
    evidence = prefixed("evidence", judged(answers.evidence)[0]) if has_scale and answers.evidence.lower.size else {}
    ranking = flat(ranked(rows, answers.posteriors, solver.alphas, standing))
    answer = result("diagnosis", solver, context, ranking, observations, **fields, **evidence)
    return replace(answer, findings=[_SHARES] if len(with_prior) < len(rows) else [])


def _standing(answers: Answers, raised: Bools, alphas: Sequence[float]) -> tuple[Ints, list[str]]:
    """As [statement, time], with a note if it changes the order.

    A plant has many events that are probable whatever happened, such as its line-ups. So those come first whose odds
    have at least doubled.
    """
    has_prior = ~np.isnan(answers.priors.lower).all(axis=2)
    posterior, prior = (np.nan_to_num(one.lower + one.upper) / 2 for one in answers[:2])
    doubles = (posterior * (1 - prior) - 2 * prior * (1 - posterior)).sum(axis=2) >= 0
    standing = np.where(~has_prior | (raised & doubles), _POINTED_AT, np.where(raised, _RAISED, 0))
    scores = centroids(answers.posteriors, alphas)
    least_ahead = np.where(has_prior & (standing == _POINTED_AT), scores, 1).min(axis=0)
    return standing, [_BARELY_RAISED] if ((standing == _RAISED) & (scores > least_ahead)).any() else []
