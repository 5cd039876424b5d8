"""How likely a failure is, and how likely each element is to have failed given what was observed."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from bnfta.analysis.evidence.observations import Observation, Subject
from bnfta.analysis.mttf import mttf_rows
from bnfta.analysis.simulated.answers import Simulation
from bnfta.analysis.solving import conditioning
from bnfta.analysis.solving.initiators import has_probability, has_slow_gates
from bnfta.analysis.solving.rows import (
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
from bnfta.results.result import Record, Result

_SHARES = "The posterior of a tree, a sequence or an outcome is its share of the frequency of what was observed."
_BARELY_RAISED = "What the observations made less than twice as likely, in odds, ranks lower."
_RAISED, _POINTED_AT = 1, 2


def probability(
    solver: Solver, subjects: Sequence[Subject], observations: Sequence[Observation], mttf: bool, context: Context
) -> Result:
    if solver.settings.simulates:
        return Simulation(solver, context).probability(subjects, observations, mttf)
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
    structure, observed = model.structure, {seen.ref for seen in observations}
    names = [name for name in structure.reported() if has_probability(structure, name, observed)]
    if has_slow_gates(model, observed):
        return [name for name in names if type(structure.elements[name]) is not Gate]
    return names


def diagnosis(
    solver: Solver, subjects: Sequence[Subject], observations: Sequence[Observation], context: Context
) -> Result:
    """The posteriors, beside their priors and ranked. What the observations made more likely comes first."""
    structure, refs, fields = solver.model.structure, [subject.ref for subject in subjects], Record()
    if solver.settings.simulates:
        simulation = Simulation(solver, context)
        rows, answers, raised = simulation.diagnosis(subjects, observations)
        fields |= simulation.sampling
    else:
        answers, raised = conditioning.diagnosis(solver, refs, observations, context)
        with uncollected():
            rows = subject_rows(solver, subjects, answers.posteriors)
    has_prior = np.array([has_probability(structure, ref.name) for ref in refs], bool)
    standing, findings = raised.astype(int), [] if has_prior.all() else [_SHARES]
    if not all(has_probability(structure, seen.ref.name) for seen in observations):
        standing, remarks = _standing(answers, raised, has_prior[:, None], solver.alphas)
        findings += remarks
    elif answers.evidence.lower.size and not any(seen.weights for seen in observations):  # A likelihood has no scale.
        fields |= prefixed("evidence", judged(answers.evidence)[0])
    with uncollected():
        beside(flat([*compress(rows, has_prior)]), "prior", answers.priors.take(has_prior))
        ranking = flat(ranked(rows, answers.posteriors, solver.alphas, standing))
    return replace(result("diagnosis", solver, context, ranking, observations, **fields), findings=findings)


def _standing(answers: Answers, raised: Bools, has_prior: Bools, alphas: Sequence[float]) -> tuple[Ints, list[str]]:
    """As [statement, time], with a note if it changes the order.

    A plant has many events that are probable whatever happened, such as its line-ups. So those come first whose odds
    have at least doubled.
    """
    posterior, prior = (np.nan_to_num(one.lower + one.upper) / 2 for one in answers[:2])
    doubles = (posterior * (1 - prior) - 2 * prior * (1 - posterior)).sum(axis=2) >= 0
    standing = np.where(~has_prior | (raised & doubles), _POINTED_AT, np.where(raised, _RAISED, 0))
    scores = centroids(answers.posteriors, alphas)
    least_ahead = np.where(has_prior & (standing == _POINTED_AT), scores, 1).min(axis=0)
    return standing, [_BARELY_RAISED] if ((standing == _RAISED) & (scores > least_ahead)).any() else []
