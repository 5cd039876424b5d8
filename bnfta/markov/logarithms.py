"""The histories of a small module in logarithms, for probabilities below the range of floating point."""

import math
from collections.abc import Sequence

import numpy as np

from bnfta.arrays import Floats
from bnfta.markov.ctmc import Ctmc
from bnfta.markov.histories import Stage

# Each squaring doubles the relative error, which this many jumps leave below 1e-10.
MOST_JUMPS = 1e5
_EXTRA_TERMS = 25


def log_histories(ctmc: Ctmc, stages: Sequence[Stage], weights: Floats, times: Floats) -> Floats | None:
    """For one lane's `weights[label]` and `times[slice]`. None if the rates are too high for it."""
    rates = np.zeros((ctmc.size, ctmc.size))
    np.add.at(rates, (ctmc.edges.targets, ctmc.edges.sources), weights[ctmc.edges.labels])
    if rates.sum(axis=0).max() * times[-1] > MOST_JUMPS:
        return None
    with np.errstate(divide="ignore"):
        vectors = np.zeros(1)
        for layer in ctmc.opening:
            reached = np.full(ctmc.size if layer is ctmc.opening[-1] else layer.targets.max() + 1, -np.inf)
            np.logaddexp.at(reached, layer.targets, vectors[layer.sources] + np.log(weights[layer.labels]))
            vectors = reached
        vectors = vectors[:, None]
        for stage, duration in zip(stages, np.diff(times, prepend=0), strict=True):
            vectors = stage.continued(_product(_exponential(rates, duration), vectors), -np.inf)
    return np.asarray(np.logaddexp.reduce(vectors, axis=0))


def _exponential(rates: Floats, duration: float) -> Floats:
    """By the series of the uniformised chain over a short time, which has no negative term, and then by squaring."""
    exits = rates.sum(axis=0)
    squarings = math.ceil(math.log2(1 + 2 * exits.max() * duration))
    short = duration / 2**squarings
    jump = np.log(rates + np.diag(exits.max() - exits)) + np.log(short)
    total = term = np.log(np.eye(len(rates)))
    for count in range(1, len(rates) + _EXTRA_TERMS):
        term = _product(jump, term) - math.log(count)
        total = np.logaddexp(total, term)
    total = total - exits.max() * short
    for _ in range(squarings):
        total = _product(total, total)
    return np.asarray(total)


def _product(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.logaddexp.reduce(first[:, :, None] + second, axis=1))
