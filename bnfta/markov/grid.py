"""Modules whose Weibull and log-normal lifetimes all age from time 0 at full speed, for as long as they matter.

Every age is then the time itself, so the module is a Markov chain whose rates change with time. Each step of a grid
takes the mean rates, and grids of half the step are extrapolated (Richardson 1911). It does not mind many moves.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from bnfta.arrays import Floats
from bnfta.distributions.clocks import Lifetime
from bnfta.markov.ctmc import Ctmc
from bnfta.markov.histories import Stage
from bnfta.markov.transient import Jobs, advance

_STEPS = (8, 16, 32, 64, 128, 256)
_TOLERANCE = 1e-4
# With more memoryless moves than this, the steps are too stiff.
_MOST_JUMPS = 3_000.0
# To outlive this much hazard has a probability of 0 in floating point.
_FINAL_HAZARD = 750.0
_ONE_STEP = Jobs(np.zeros(1, dtype=int), np.ones(1))


class Grid:
    """For one set of values. `weights[label]` takes each lifetime as 1, and `lifetimes` has them by vertex."""

    def __init__(self, ctmc: Ctmc, weights: Floats, lifetimes: Mapping[int, Lifetime]) -> None:
        self._ctmc, self._weights, self._lifetimes = ctmc, weights, list(lifetimes.values())
        clock_of = {vertex: at for at, vertex in enumerate(lifetimes)}
        self._clocks = np.array([clock_of.get(label.vertex, len(clock_of)) for label in ctmc.labels])

    def serves(self, time: float) -> bool:
        sources, targets, labels = self._ctmc.edges
        speeds = np.zeros((self._ctmc.size, len(self._lifetimes) + 1))
        np.add.at(speeds, (sources, self._clocks[labels]), self._weights[labels])
        running = speeds[:, :-1] > 0
        is_plain = np.allclose(speeds[:, :-1], running, 0, 1e-12) and not (running[targets] & ~running[sources]).any()
        return bool(is_plain and speeds[:, -1].max() * time <= _MOST_JUMPS)

    def histories(self, stages: Sequence[Stage], times: Floats) -> tuple[Floats, Floats]:
        """The probability of each history, and its error."""
        grids = [self._grid(start, end) for start, end in pairwise([0.0, *times])]
        earlier = None
        for coarse, fine in pairwise(self._solved(stages, grids, steps) for steps in _STEPS):
            # The error falls with the square of the step. Ratios keep the extrapolation positive.
            extrapolated = fine * np.cbrt(np.divide(fine, coarse, out=np.ones_like(fine), where=coarse > 0))
            extrapolated /= extrapolated.sum()
            error = np.ones_like(extrapolated) if earlier is None else np.abs(extrapolated - earlier)
            error += 1e-10 * extrapolated
            if (error <= _TOLERANCE * extrapolated).all():
                break
            earlier = extrapolated
        return extrapolated, error

    def _hazards(self, times: Floats) -> Floats:
        """As [clock, time]. The last clock is the time itself, for the memoryless moves."""
        with np.errstate(all="ignore"):
            hazards = [clock.hazard(times, size, form) for clock, size, form in self._lifetimes]
        return np.array([*np.minimum(hazards, _FINAL_HAZARD), times])

    def _grid(self, start: float, end: float) -> Floats:
        """The hazards on the finest grid, whose steps are short wherever some lifetime gathers its probability."""
        shares = np.append(0, np.geomspace(1e-30, 1, 20_000))
        hazards = self._hazards(start + shares * (end - start))[:-1]
        chances = -np.expm1(hazards[:, :1] - hazards)
        progress = np.cbrt(chances / np.maximum(chances[:, -1:], np.finfo(float).tiny)).mean(axis=0) + np.sqrt(shares)
        chosen = np.interp(np.linspace(0, progress[-1], _STEPS[-1] + 1), progress, shares)
        return self._hazards(start + chosen * (end - start))

    def _solved(self, stages: Sequence[Stage], grids: Sequence[Floats], steps: int) -> Floats:
        vectors = self._ctmc.initial(self._weights[None])[:, :, None]
        for stage, hazards in zip(stages, grids, strict=True):
            for gathered in np.maximum(np.diff(hazards[:, :: _STEPS[-1] // steps]), 0).T:
                vectors = advance(self._ctmc, (self._weights * gathered[self._clocks])[None], vectors, _ONE_STEP)
            vectors = stage.continued(vectors)
        return np.asarray(vectors[0].sum(axis=0))
