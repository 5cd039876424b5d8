"""The distributions of random values, by their names and arguments in Open-PSA."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np


class Deviate(NamedTuple):
    """`mean` takes the arguments, and `quantile` a probability before them. Both work on arrays.

    `slopes` are those of the mean, as for an `Operator`. No `arities` means a lower bound and then pairs.
    """

    arities: tuple[int, ...]
    slopes: str
    mean: Callable[..., Any]
    quantile: Callable[..., Any]


def _special() -> Any:
    """Loading SciPy takes longer than a small analysis, and only `uncertainty` needs quantiles."""
    from scipy import special

    return special


def of_logarithm(first: Any, second: Any, level: Any = None) -> tuple[Any, Any]:
    """A log-normal's mu and sigma, from themselves or from its mean and its error factor at `level`."""
    if level is None:
        return first, second
    sigma = np.log(second) / np.abs(_special().ndtri(level))
    return np.log(first) - sigma**2 / 2, sigma


def _lognormal_mean(first: Any, second: Any, level: Any = None) -> Any:
    return np.exp(first + 0.5 * second * second) if level is None else first


def _lognormal_quantile(chance: Any, *arguments: Any) -> Any:
    mu, sigma = of_logarithm(*arguments)
    return np.exp(mu + sigma * _special().ndtri(chance))


def _histogram_mean(low: Any, *bins: Any) -> Any:
    if len(bins) % 2 or not bins:
        return math.nan
    middles = ((start + end) / 2 for start, end in pairwise((low, *bins[::2])))
    return sum(middle * weight for middle, weight in zip(middles, bins[1::2], strict=True)) / sum(bins[1::2])


def _histogram_quantile(chance: Any, low: Any, *bins: Any) -> Any:
    left, value = chance * sum(bins[1::2]), low
    for (start, end), weight in zip(pairwise((low, *bins[::2])), bins[1::2], strict=True):
        value = value + (end - start) * np.where(left > weight, 1, np.maximum(left, 0) / np.maximum(weight, 1e-300))
        left = left - weight
    return value


DEVIATES = {
    "uniform-deviate": Deviate((2,), "+", lambda low, high: (low + high) / 2, lambda u, a, b: a + u * (b - a)),
    "normal-deviate": Deviate((2,), "+", lambda mean, _: mean, lambda u, mean, sd: mean + sd * _special().ndtri(u)),
    "lognormal-deviate": Deviate((2, 3), "+", _lognormal_mean, _lognormal_quantile),
    "gamma-deviate": Deviate((2,), "+", np.multiply, lambda u, shape, scale: scale * _special().gammaincinv(shape, u)),
    "beta-deviate": Deviate((2,), "+-", lambda a, b: a / (a + b), lambda u, a, b: _special().betaincinv(a, b, u)),
    "histogram": Deviate((), "?", _histogram_mean, _histogram_quantile),
}
