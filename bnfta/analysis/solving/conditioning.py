"""The ranges of statements' probabilities, with or without evidence, over all times and levels.

This is where the way to an answer is chosen. It is a network, but for two cases: one recursion serves a question on
time slices that depends on little, and pruned BDDs bound a network that is out of reach.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

import numpy as np

from bnfta import tuning
from bnfta.analysis.evidence.observations import Observation
from bnfta.analysis.solving.conflicts import require_possible
from bnfta.analysis.solving.initiators import any_frequency
from bnfta.analysis.solving.rare import rare_posteriors, underflows
from bnfta.analysis.solving.sliced import Followed
from bnfta.analysis.solving.solver import Posed, Solver, Timeline
from bnfta.arrays import Bools, Floats
from bnfta.bounds.anytime import bracket
from bnfta.bounds.bound import bound, centre, must_economise
from bnfta.bounds.probabilities import Answers
from bnfta.bounds.ranges import EXACT_TOLERANCE, Boxes, Ranges, exactly
from bnfta.bounds.recursions import floored
from bnfta.context import Context
from bnfta.distributions.base import LEAST_PROBABILITY
from bnfta.errors import LimitError
from bnfta.inference.bdd.build import BddTooLargeError
from bnfta.model.elements import Ref
from bnfta.network.slices.two_slices import JointTooLargeError

Answer = TypeVar("Answer")


class Piece(NamedTuple):
    """Part of a question: the statements at `rows`, on one timeline, with its share of the context."""

    rows: list[int]
    timeline: Timeline
    boxes: Boxes
    posed: Posed
    context: Context


def pieces(
    solver: Solver, refs: Sequence[Ref], observations: Sequence[Observation], context: Context
) -> Iterator[Piece]:
    rows_of: dict[str, list[int]] = {}
    for row, ref in enumerate(refs):
        rows_of.setdefault(ref.name, []).append(row)
    timelines = solver.timelines(observations)
    parts = [(batch, timeline) for batch in solver.translator.batches(list(rows_of)) for timeline in timelines]
    for (batch, timeline), share in context.each(parts, "solving"):
        rows = [row for name in batch for row in rows_of[name]]
        posed = solver.pose([refs[row] for row in rows], observations, timeline, context)
        yield Piece(rows, timeline, solver.boxes(timeline), posed, share)


def priors(solver: Solver, refs: Sequence[Ref], context: Context) -> Ranges:
    """As [statement, time, level]. What follows an initiating event outside the model has none."""
    whole = solver.blank(len(refs))
    if rows := [row for row, ref in enumerate(refs) if not solver.model.structure.has_frequency(ref.name)]:
        whole.put(rows, _priors(solver, [refs[row] for row in rows], context))
    return whole


def _priors(solver: Solver, refs: Sequence[Ref], context: Context) -> Ranges:
    def on_networks(solver: Solver) -> Ranges:
        whole = solver.blank(len(refs))
        for piece in pieces(solver, refs, (), context):
            ranges = bound(piece.posed.priors(piece.context), piece.boxes, piece.context) if _in_reach(piece) else None
            solver.fill(whole, piece.rows, piece.timeline, ranges or _bracket(piece).priors)
        return whole

    return _either_way(solver, refs, (), context, Followed.priors, on_networks)


def posteriors(
    solver: Solver, refs: Sequence[Ref], observations: Sequence[Observation], context: Context
) -> tuple[Ranges, Ranges]:
    """As [statement, time, level], and the same for the evidence. Refuses impossible evidence."""

    def on_networks(solver: Solver) -> tuple[Ranges, Ranges]:
        factors = evidence_in_slices(solver, observations, context)
        answers = _on_networks(solver, refs, observations, context, with_priors=False)[0]
        return answers.posteriors, _product([answers.evidence, *factors]) if factors else answers.evidence

    after, evidence = _either_way(solver, refs, observations, context, Followed.posteriors, on_networks)
    _warn_of_impossible_levels(solver, evidence, context)
    return after, evidence


def diagnosis(
    solver: Solver, refs: Sequence[Ref], observations: Sequence[Observation], context: Context
) -> tuple[Answers, Bools]:
    """`posteriors`, with the priors of the statements that have one.

    With them comes whether the evidence made each statement more likely, as [statement, time].
    """
    structure, mentioned = solver.model.structure, [*refs, *dict.fromkeys(seen.ref for seen in observations)]
    solver = solver.focused([ref.name for ref in mentioned])
    if not (solver.translator.sliced or any_frequency(structure, mentioned)):  # One compilation then serves both.
        answers, raised = _on_networks(solver, refs, observations, context, with_priors=True)
        _warn_of_impossible_levels(solver, answers.evidence, context)
        return answers, raised
    before = priors(solver, refs, context.share(5))
    after, evidence = posteriors(solver, refs, observations, context)
    rises = _rises(after.lower + after.upper, before.lower + before.upper)
    return Answers(after, before, evidence), np.asarray(rises[:, :, -1] > 0)


def evidence_in_slices(solver: Solver, observations: Sequence[Observation], context: Context) -> list[Ranges]:
    """The probability of what was seen in each sliced part, which a network takes as given. Refuses the impossible."""
    by_part: dict[str, list[Observation]] = {}
    for seen in observations:
        if part := solver.translator.sliced.get(seen.ref.name):
            by_part.setdefault(part, []).append(seen)
    most, share = tuning.MOST_JOINT_SLICE_STATES, context.share(4 * len(by_part))
    return [Followed(solver, (), own, most, share).posteriors()[1] for own in by_part.values()]


def _either_way(
    solver: Solver,
    refs: Sequence[Ref],
    observations: Sequence[Observation],
    context: Context,
    by_recursion: Callable[[Followed], Answer],
    on_networks: Callable[[Solver], Answer],
) -> Answer:
    names = [*(ref.name for ref in refs), *dict.fromkeys(seen.ref.name for seen in observations)]
    solver = solver.focused(names)
    if not (sliced := solver.translator.sliced):
        return on_networks(solver)
    outside = (part for part in solver.scope(names).parts if getattr(part, "name", None) not in sliced)
    # A network can prove more about the fuzzy inputs that lie outside the sliced parts.
    if not any(map(solver.translator.values.unknowns_of, outside)):
        with suppress(JointTooLargeError):
            return by_recursion(Followed(solver, refs, observations, tuning.QUICK_JOINT_SLICE_STATES, context))
    with suppress(JointTooLargeError):
        return on_networks(solver)
    return by_recursion(Followed(solver, refs, observations, tuning.MOST_JOINT_SLICE_STATES, context))


def _on_networks(
    solver: Solver, refs: Sequence[Ref], observations: Sequence[Observation], context: Context, with_priors: bool
) -> tuple[Answers, Bools]:
    wholes = Answers(*(solver.blank(rows) for rows in (len(refs), len(refs), 1)))
    raised = np.zeros((len(refs), len(solver.times)), bool)
    # Evidence that follows an initiating event has no probability to report, so rough bounds on it will do.
    is_reported = not any_frequency(solver.model.structure, (seen.ref for seen in observations))
    for piece in pieces(solver, refs, observations, context):
        _, timeline, boxes, posed, share = piece
        if _in_reach(piece):
            require_possible(solver, observations, posed, timeline, share)
            evidence = bound(posed.evidence(share), boxes, share.share(10), thorough=is_reported)
            before = _priors_beside(solver, piece, [refs[row] for row in piece.rows]) if with_priors else evidence
            after, evidence = _bounded(posed, boxes, evidence, share)
            answers = Answers(after, before, evidence)
            typical = _typical(piece, answers, len(solver.alphas)) if with_priors else (after.lower, after.lower)
        else:
            answers = _bracket(piece)
            typical = answers.posteriors.lower, answers.priors.lower
        rises = _rises(*typical).reshape(len(piece.rows), -1, len(solver.alphas))
        raised[np.ix_(piece.rows, timeline.columns)] = rises.sum(axis=2) > 0
        for whole, rows, part in zip(wholes, (piece.rows, piece.rows, [0]), answers, strict=True):
            solver.fill(whole, rows, timeline, part)
    return wholes, raised


def _rises(after: Floats, before: Floats) -> Floats:
    return np.asarray(np.nan_to_num(after - before * (1 + EXACT_TOLERANCE)))


def _product(factors: Sequence[Ranges]) -> Ranges:
    """Of the probabilities of independent evidence, which may share unknowns."""
    uncertain = [one for one in factors if not (one.lower == 1).all()]
    if len(uncertain) < 2:
        return (uncertain or factors)[0]
    lower, upper, _, _, error = np.array(factors).swapaxes(0, 1)
    evidence = exactly(lower.prod(axis=0), upper.prod(axis=0)).unattained()._replace(error=np.fmax.reduce(error))
    return floored(evidence, (upper > 0).all(axis=0))


def _warn_of_impossible_levels(solver: Solver, evidence: Ranges, context: Context) -> None:
    if (never := evidence.upper[0, 0] == 0).any():
        level = solver.alphas[int(never.argmax())]
        context.warn(f"the observations are impossible from α = {level:g} up, so those posteriors are undefined")


def _typical(piece: Piece, answers: Answers, levels: int) -> tuple[Floats, Floats]:
    """Posteriors and priors that are equal where the evidence has no bearing, which two loose bounds need not be."""
    (after, before, evidence), boxes = answers, piece.boxes
    if (after.exact().all() and before.exact().all()) or (evidence.upper == LEAST_PROBABILITY).any():
        return after.lower + after.upper, before.lower + before.upper
    question = piece.posed.posteriors(piece.context)
    step = levels if must_economise(question, boxes, piece.context) else 1  # Then one level stands for all.
    point = centre(question, boxes.take(np.arange(0, boxes.cases, step)))
    priors = piece.posed.priors(piece.context)
    return np.repeat(question.at(point), step, axis=1), np.repeat(priors.at(point), step, axis=1)


def _priors_beside(solver: Solver, piece: Piece, refs: Sequence[Ref]) -> Ranges:
    _, timeline, _, posed, context = piece
    if len(timeline.times) > 1:  # Priors need only one slice, where each rate stands in one place.
        timeline = Timeline(timeline.columns, timeline.times[[timeline.asked]], 0, ())
        posed = solver.pose(refs, (), timeline, context)
    return bound(posed.priors(context), solver.boxes(timeline), context.share(5))


def _bounded(posed: Posed, boxes: Boxes, evidence: Ranges, context: Context) -> tuple[Ranges, Ranges]:
    """The posteriors, and `evidence` with no 0 that is due to underflow alone."""
    if underflows(question := posed.evidence(context), evidence, boxes):
        return rare_posteriors(posed, boxes, context), floored(evidence, question.can_happen(centre(question, boxes)))
    return bound(posed.posteriors(context), boxes, context), evidence


def _in_reach(piece: Piece) -> bool:
    try:
        piece.posed.engine.compile(piece.posed.given, piece.posed.wanted, piece.context, has_fallback=True)
    except BddTooLargeError as error:
        piece.context.warn(f"{error.message}, so the answer is bounded instead; a larger --budget tightens it")
        return False
    return True


def _bracket(piece: Piece) -> Answers:
    answers = bracket(piece.posed.engine.network, piece.posed.given, piece.posed.wanted, piece.boxes, piece.context)
    if not answers.evidence.upper.any():
        raise LimitError("the evidence is impossible or too rare to be bounded; a larger --budget may tell which")
    return answers
