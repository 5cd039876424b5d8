"""Refuses impossible evidence, and says which observations conflict."""

from bisect import bisect_left
from collections.abc import Sequence

from bnfta.analysis.solving.observations import Observation
from bnfta.analysis.solving.solver import Posed, Solver, Timeline
from bnfta.errors import ImpossibleEvidenceError, LimitError
from bnfta.inference.bounds.bound import centre
from bnfta.inference.effort import Effort

# Below the first, floating point loses digits. Below the second, one more rare observation may underflow to 0.
LEAST_EVIDENCE = 1e-300
_NEAR_UNDERFLOW = 1e-250


def require_possible(
    solver: Solver, observations: Sequence[Observation], posed: Posed, timeline: Timeline, effort: Effort
) -> None:
    """`posed` has `observations` as its evidence. A conflict that is named has no observation to spare."""

    def chance(some: Sequence[Observation]) -> float:
        alone = solver.timelines(some)[0]
        return _chance(solver, solver.pose([], some, alone), alone, effort) if some else 1.0

    found = _chance(solver, posed, timeline, effort)
    if found >= LEAST_EVIDENCE:
        return
    needed: list[Observation] = []
    others = list(observations)
    while not found and others and chance(needed):
        last = bisect_left(range(len(others) - 1), True, key=lambda at: not chance([*others[: at + 1], *needed]))
        if chance([*others[:last], *needed]) < _NEAR_UNDERFLOW:
            break
        needed.insert(0, others[last])
        del others[last:]
    if not needed:
        raise LimitError(f"the probability of the evidence is below {LEAST_EVIDENCE:g}; give fewer observations")
    raise conflict(needed if not chance(needed) else observations)


def conflict(observations: Sequence[Observation]) -> ImpossibleEvidenceError:
    *others, last = (observation.text for observation in observations)
    fault = f"{', '.join(others)} and {last} cannot hold together" if others else f"{last} cannot happen"
    return ImpossibleEvidenceError(f"the evidence is impossible: in this model, {fault}; check the observations")


def _chance(solver: Solver, posed: Posed, timeline: Timeline, effort: Effort) -> float:
    """At the centre of the widest cut: what is possible anywhere in a box is possible there."""
    evidence = posed.evidence(effort)
    return float(evidence.at(centre(evidence, solver.boxes(timeline).take(slice(1))))[0, 0])
