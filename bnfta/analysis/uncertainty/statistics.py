"""Quasi-random points in batches that are independent of one another, and what is read from the answers at them."""

from collections.abc import Iterator, Sequence

import numpy as np

from bnfta.arrays import Floats
from bnfta.results.result import Record

STATISTICS = ("mean", "sd", "p05", "p50", "p95")
BATCHES = 16

_BITS = 30
_BINS = 20
_WIDEST_LINEAR_RATIO = 30


def batches(dimensions: int, samples: int, seed: int) -> Iterator[Floats]:
    """Each as [dimension, sample], inside the open unit cube.

    All are one Sobol' set under a random digital shift of their own (L'Ecuyer and Lemieux 2002), so the spread between
    them gives the sampling error. Each deals the dimensions anew, so that no two inputs keep a poor pair of them.
    """
    from scipy.stats.qmc import Sobol

    random, size = np.random.default_rng(seed), -(-samples // BATCHES)
    covered = min(dimensions, Sobol.MAXDIM)
    points = Sobol(max(covered, 1), scramble=False, bits=_BITS).random_base2((size - 1).bit_length())
    digits = (points.T[:covered, :size] * 2**_BITS).astype(np.uint32, order="C")
    for batch in range(BATCHES):
        shifted = digits ^ random.integers(2**_BITS, size=(covered, 1), dtype=np.uint32)
        whole = np.vstack([shifted, random.integers(2**_BITS, size=(dimensions - covered, size), dtype=np.uint32)])
        yield (whole[random.permutation(dimensions), : (samples + batch) // BATCHES] + 0.5) / 2**_BITS


def summary(by_batch: Sequence[Floats]) -> tuple[Floats, Floats]:
    """From [..., sample] for each batch to each of `STATISTICS` and its standard error, as [statistic, ...]."""

    def of(values: Floats) -> Floats:
        return np.array([values.mean(axis=-1), values.std(axis=-1), *np.quantile(values, (0.05, 0.5, 0.95), axis=-1)])

    errors = np.std([of(batch) for batch in by_batch], axis=0, ddof=1) / np.sqrt(len(by_batch))
    return of(np.concatenate(by_batch, axis=-1)), errors


def histogram(lower: Floats, upper: Floats) -> list[Record]:
    """The share of the samples in each bin, for both ends of a cut. The outer bins take in the far tails."""
    both = np.concatenate([lower, upper])
    low, high = np.quantile(both, (0.002, 0.998))
    if not low < high * (1 - 1e-9):
        return []
    edges = (np.geomspace if 0 < low * _WIDEST_LINEAR_RATIO < high else np.linspace)(low, high, _BINS + 1)
    shares = [np.histogram(ends.clip(low, high), edges)[0] / len(ends) for ends in (lower, upper)]
    names = ["share"] if (lower == upper).all() else ["share_of_lows", "share_of_highs"]
    bins = zip(edges[:-1].tolist(), edges[1:].tolist(), np.transpose(shares).tolist(), strict=True)
    return [{"from": start, "to": end, **dict(zip(names, own, strict=False))} for start, end, own in bins]


class Drivers:
    """The share of an answer's variance that each input explains by itself: its first-order index (Sobol' 2001).

    The answer is regressed on the input, its square and its rank. That finds all of the index where the answer is
    quadratic in the input, as it is in a probability that stands once or twice, and otherwise most of it.
    """

    def __init__(self) -> None:
        self._gram: Floats | None = None
        self._centres: list[Floats] = []

    def add(self, inputs: Floats, chances: Floats, answers: Floats) -> None:
        """`inputs` and `chances` are [input, sample]."""
        if self._gram is None:
            self._centres = [inputs.mean(axis=1, keepdims=True), np.asarray(answers.mean())]
        centred = inputs - self._centres[0]
        terms = np.stack(np.broadcast_arrays(1.0, centred, centred * centred, chances, answers - self._centres[1]), 1)
        gram = terms @ terms.transpose(0, 2, 1)
        self._gram = gram if self._gram is None else self._gram + gram

    def shares(self) -> Floats:
        assert self._gram is not None
        count, sums = self._gram[:, :1, :1], self._gram[:, :1, 1:]
        covariances = self._gram[:, 1:, 1:] - sums.transpose(0, 2, 1) * sums / count
        sizes = np.sqrt(np.maximum(np.diagonal(covariances, axis1=1, axis2=2), 0))
        sizes = np.where(sizes > 0, sizes, np.inf)
        correlations = covariances / sizes[:, :, None] / sizes[:, None, :]
        inverse, toward = np.linalg.pinv(correlations[:, :3, :3], 1e-9, hermitian=True), correlations[:, :3, 3]
        # Three terms would explain about 3 / count of pure noise.
        return np.asarray(np.clip(np.einsum("ia,iab,ib->i", toward, inverse, toward) - 3 / count[:, 0, 0], 0, 1))
