"""Refuses impossible evidence, and says which observations conflict."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence

from bnfta.analysis.evidence.observations import Observation
from bnfta.analysis.solving.solver import Posed, Solver, Timeline
from bnfta.bounds.bound import centre
from bnfta.bounds.probabilities import Evidence
from bnfta.context import Context
from bnfta.distributions.base import LEAST_PROBABILITY, Point
from bnfta.errors import ImpossibleEvidenceError


def require_possible(
    solver: Solver,
    observations: Sequence[Observation],
    posed: Posed,
    timeline: Timeline,
    context: Context,
) -> None:
    """`posed` has `observations` as its evidence.

    All is judged at the centre of the widest cut: what is possible anywhere in a box is possible there.
    """

    def at_centre(posed: Posed, timeline: Timeline) -> tuple[Evidence, Point]:
        evidence = posed.evidence(context)
        return evidence, centre(evidence, solver.boxes(timeline).take(slice(1)))

    def can_hold(some: Sequence[Observation]) -> bool:
        alone = solver.timelines(some)[0]
        return not some or bool(Evidence.can_happen(*at_centre(solver.pose([], some, alone, context), alone))[0])

    evidence, point = at_centre(posed, timeline)
    if evidence.at(point)[0, 0] < LEAST_PROBABILITY and not evidence.can_happen(point)[0]:
        raise conflict_among(observations, can_hold)


def conflict_among(
    observations: Sequence[Observation],
    can_hold: Callable[[Sequence[Observation]], bool],
    reasons: Callable[[Sequence[Observation]], Iterable[str]] = lambda _: (),
) -> ImpossibleEvidenceError:
    """For observations that cannot hold together. Those that it names have none to spare."""
    needed: list[Observation] = []
    others = list(observations)
    while others and can_hold(needed):
        last = bisect_left(range(len(others) - 1), True, key=lambda at: not can_hold([*others[: at + 1], *needed]))
        needed.insert(0, others[last])
        del others[last:]
    return _conflict(needed, next(iter(reasons(needed)), "check the observations"))


def _conflict(observations: Sequence[Observation], remedy: str) -> ImpossibleEvidenceError:
    *others, last = (observation.text for observation in observations)
    fault = f"{', '.join(others)} and {last} cannot hold together" if others else f"{last} cannot happen"
    return ImpossibleEvidenceError(f"the evidence is impossible: in this model, {fault}; {remedy}")
