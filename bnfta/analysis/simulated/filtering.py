"""Simulation of a model with redrawn nodes: independent particle filters, whose scatter gives the error."""

from collections.abc import Sequence
from time import monotonic as clock

import numpy as np

from bnfta import tuning
from bnfta.analysis.simulated.sampling import Z_95, Tally
from bnfta.analysis.solving.solver import Solver
from bnfta.arrays import Floats
from bnfta.context import Context, Step
from bnfta.errors import LimitError
from bnfta.model.elements import is_redrawn
from bnfta.simulation.particles import Filtered, Particles
from bnfta.simulation.wiring import Probe, Scenario

_FEWEST_ISLANDS = 4


def filtered(
    solver: Solver, asked: Sequence[Probe], given: Sequence[Probe], scenarios: Sequence[Scenario], context: Context
) -> Tally:
    """With a probe for each of `asked`. Where something is `given`, other filters find the priors."""
    model, started = solver.model, clock()
    if solver.mission_time is None and (
        any(node.previous for node in model.nodes) or not is_redrawn(solver.timed_part)
    ):
        raise solver.time_needed()
    evidence = [(), given] if given else [given]
    count, islands = _played(
        [Particles(model, asked, own, scenario) for own in evidence for scenario in scenarios], context
    )
    priors = np.array([_pooled(own)[0] for own in islands[: len(scenarios)]])
    shares, trials = np.array([_pooled(own) for own in islands[-len(scenarios) :]]).swapaxes(0, 1)
    trials = trials if given else np.full_like(shares, count)
    method = f"particle filters, seed {context.settings.seed}"
    context.record(Step("simulation", "the model", method, f"{count:,} histories", clock() - started))
    matching = trials.min(axis=1, keepdims=True).astype(int)
    return Tally(count, priors * count, np.maximum(matching, 1), shares * trials, np.zeros(0), trials)


def _played(filters: Sequence[Particles], context: Context) -> tuple[int, list[list[Filtered]]]:
    """How many histories each played, and its islands in which some match the observations."""
    settings = context.settings
    size = -(-(settings.samples or tuning.DEFAULT_SAMPLES) // tuning.ISLANDS)
    is_timed, played = settings.samples is None or context.has_stated_budget, list[list[Filtered | None]]()
    while len(played) < tuning.ISLANDS and not (is_timed and len(played) >= _FEWEST_ISLANDS and context.spent):
        played.append([one.play(settings.seed, len(played), size) for one in filters])
        context.report("simulating", len(played), tuning.ISLANDS)
    islands = [[found for found in own if found] for own in zip(*played, strict=True)]
    if min(map(len, islands)) < _FEWEST_ISLANDS:
        raise LimitError(
            f"hardly any of {size * len(played):,} simulated histories matches the observations, which are rare or "
            "impossible; raise --samples, or use another engine"
        )
    return size * len(played), islands


def _pooled(islands: Sequence[Filtered]) -> tuple[Floats, Floats]:
    """Each probe's share, and the number of independent histories that would leave it as uncertain."""
    from scipy.special import stdtrit

    shares, distinct = np.array(islands).swapaxes(0, 1)
    mean, widening = shares.mean(axis=0), stdtrit(len(islands) - 1, 0.975) / Z_95
    with np.errstate(all="ignore"):
        by_scatter = mean * (1 - mean) / (widening**2 * shares.var(axis=0, ddof=1) / len(islands))
    return mean, np.fmin(np.where(by_scatter > 0, by_scatter, np.nan), distinct.sum(axis=0))
