"""Numbers that are known only by a distribution, or from field data."""

import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np

from bnfta.arrays import Floats
from bnfta.errors import InputError, suggest
from bnfta.model.deviates import DEVIATES, of_logarithm
from bnfta.model.values import Expression, Value

ERROR_FACTOR_LEVEL = 0.95


class Family(NamedTuple):
    """A distribution as a model file spells it. `accepts` takes the values of `keys`, and `needs` says it in words."""

    keys: tuple[str, str]
    needs: str
    accepts: Callable[[float, float], bool]


FAMILIES = {
    "lognormal": Family(
        ("mean", "error_factor"), "a mean above 0 and an error factor of 1 or more", lambda a, b: a > 0 and b >= 1
    ),
    "beta": Family(("a", "b"), "both above 0", lambda a, b: min(a, b) > 0),
    "gamma": Family(("shape", "rate"), "both above 0", lambda a, b: min(a, b) > 0),
    "uniform": Family(("low", "high"), "the lower bound first", lambda a, b: a <= b),
    "normal": Family(("mean", "sd"), "a standard deviation of 0 or more", lambda _, b: b >= 0),
}


def family(distribution: str) -> Family:
    if distribution not in FAMILIES:
        raise InputError(f"'{distribution}' is not a distribution; {suggest(distribution, FAMILIES)}")
    return FAMILIES[distribution]


def as_deviate(distribution: str, first: Value, second: Value) -> Expression:
    """One of `FAMILIES`, whose arguments may be any values."""
    if distribution == "gamma":
        second = 1 / second if type(second) is float else Expression("div", (1.0, second))
    level = (ERROR_FACTOR_LEVEL,) if distribution == "lognormal" else ()
    return Expression(f"{distribution}-deviate", (first, second, *level))


class RandomValue(float):
    """As a number it is its mean, which is what every question but `uncertainty` takes."""

    deviate: Expression | None
    """The same distribution in Open-PSA's terms, with plain numbers as its arguments, if there is one."""
    form: Mapping[str, Any]
    """As a model file has it."""

    def quantile(self, chances: Floats) -> Floats:
        assert self.deviate
        return np.asarray(DEVIATES[self.deviate.operator].quantile(chances, *self.deviate.arguments))

    def __eq__(self, other: object) -> bool:
        return self.form == other.form if isinstance(other, RandomValue) else float(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = float.__hash__

    def __repr__(self) -> str:
        return f"{type(self).__name__}({dict(self.form)})"

    def __str__(self) -> str:
        return str(float(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return float.__new__, (type(self), float(self)), self.__dict__


class Deviation(RandomValue):
    """An Open-PSA deviate whose arguments are plain numbers."""

    def __new__(cls, deviate: Expression) -> Self:
        self = super().__new__(cls, DEVIATES[deviate.operator].mean(*deviate.arguments))
        self.deviate, self.form = deviate, {deviate.operator: list(deviate.arguments)}
        return self


class Random(Deviation):
    """A value with a distribution: `lognormal` (`mean`, `error_factor`), `beta` (`a`, `b`), `gamma` (`shape`, `rate`),
    `uniform` (`low`, `high`) or `normal` (`mean`, `sd`).

    >>> float(Random("beta", a=1, b=3))
    0.25
    """

    def __new__(cls, distribution: str, **given: float) -> Self:
        keys, needs, accepts = family(distribution)
        if set(given) != set(keys):
            raise InputError(f"a {distribution} distribution takes `{keys[0]}` and `{keys[1]}`, and nothing else")
        numbers = {key: _finite(key, given[key]) for key in keys}
        if not accepts(*numbers.values()):
            said = " and ".join(f"{key} {number:g}" for key, number in numbers.items())
            raise InputError(f"a {distribution} distribution has {said}; it needs {needs}")
        self = super().__new__(cls, as_deviate(distribution, *numbers.values()))
        self.form = {"distribution": distribution, **numbers}
        return self


class Observed(RandomValue):
    """A probability learnt from `failures` in so many `demands`, or a rate from those in a time of `exposure`.

    Without a `prior`, Jeffreys' is used.

    >>> float(Observed(failures=1, exposure=3))
    0.5
    """

    data: Mapping[str, float]
    prior: RandomValue | None
    _table: tuple[Floats, Floats]

    def __new__(
        cls,
        failures: float,
        *,
        demands: float | None = None,
        exposure: float | None = None,
        prior: RandomValue | None = None,
    ) -> Self:
        given = {"failures": failures, "demands": demands, "exposure": exposure}
        data = _checked({key: _finite(key, number) for key, number in given.items() if number is not None})
        if prior is not None and not (isinstance(prior, RandomValue) and prior.deviate):
            raise InputError("a prior is a distribution of plain numbers, such as {distribution: beta, a: 1, b: 9}")
        if deviate := _conjugate(data, prior.deviate if prior is not None else None):
            self = super().__new__(cls, Deviation(deviate))
        else:
            assert prior is not None
            mean, table = _tabulated(data, prior)
            self = super().__new__(cls, mean)
            self._table = table
        self.deviate, self.data, self.prior = deviate, data, prior
        self.form = {"observed": dict(data), **({} if prior is None else {"prior": dict(prior.form)})}
        return self

    def quantile(self, chances: Floats) -> Floats:
        return super().quantile(chances) if self.deviate else np.exp(np.interp(chances, *self._table))


def _finite(key: str, number: Any) -> float:
    if isinstance(number, bool | RandomValue) or not isinstance(number, Real) or not math.isfinite(number):
        raise InputError(f"`{key}` is {number!r}; it must be a plain, finite number")
    return float(number)


def _checked(data: dict[str, float]) -> dict[str, float]:
    if len(data) != 2:
        raise InputError("field data need `failures`, and either `demands` or `exposure`")
    (_, failures), (key, trials) = data.items()
    if failures < 0 or trials <= 0 or (key == "demands" and failures > trials):
        needs = "0 or more failures, and " + ("at least as many demands" if key == "demands" else "an exposure above 0")
        raise InputError(f"field data have failures {failures:g} and {key} {trials:g}; they need {needs}")
    return data


def _conjugate(data: Mapping[str, float], prior: Expression | None) -> Expression | None:
    """The posterior, where it has a closed form."""
    failures, distribution = data["failures"], "beta" if "demands" in data else "gamma"
    if prior and prior.operator != f"{distribution}-deviate":
        return None
    first, second = map(float, prior.arguments) if prior else (0.5, 0.5 if "demands" in data else math.inf)  # type: ignore[arg-type]
    more = second + data["demands"] - failures if "demands" in data else 1 / second + data["exposure"]
    return as_deviate(distribution, first + failures, more)


def _tabulated(data: Mapping[str, float], prior: RandomValue) -> tuple[float, tuple[Floats, Floats]]:
    """The posterior's mean, and its distribution function against the logarithm of the value, by quadrature."""
    from scipy import stats

    assert prior.deviate
    given: Any = prior.deviate.arguments
    match prior.deviate.operator:
        case "lognormal-deviate":
            mu, sigma = of_logarithm(*given)
            belief = stats.lognorm(sigma, scale=math.exp(mu))
        case "uniform-deviate":
            belief = stats.uniform(given[0], given[1] - given[0])
        case "gamma-deviate":
            belief = stats.gamma(given[0], scale=given[1])
        case "normal-deviate" | "beta-deviate" as name:
            belief = (stats.norm if name == "normal-deviate" else stats.beta)(*given)
        case _:
            raise InputError("a histogram cannot be a prior; give a lognormal, beta, gamma, uniform or normal one")
    failures, (low, high) = data["failures"], belief.support()

    def log_density(logs: Floats) -> Floats:
        x = np.exp(logs)
        survived = (data["demands"] - failures) * np.log1p(-x) if "demands" in data else -data["exposure"] * x
        return np.asarray(belief.logpdf(x) + (failures + 1) * logs + survived)

    with np.errstate(all="ignore"):
        least, most = np.log([max(low, 1e-300), min(high, 1 if "demands" in data else 1e100)])
        edges = np.linspace(least, most, 4001)
        for _ in range(3):
            heights = log_density((edges[1:] + edges[:-1]) / 2)
            if not np.isfinite(heights.max()):
                raise InputError("the prior has no spread, or allows no value that the field data do; widen it")
            bulk = np.flatnonzero(heights > heights.max() - 80)
            edges = np.linspace(edges[max(bulk[0] - 1, 0)], edges[min(bulk[-1] + 2, len(edges) - 1)], len(edges))
        nodes, weights = np.polynomial.legendre.leggauss(8)
        logs = edges[:-1, None] + (nodes + 1) / 2 * np.diff(edges)[:, None]
        masses = np.exp(log_density(logs) - heights.max()) * weights
    cumulative = np.append(0, np.cumsum(masses.sum(axis=1)))
    return float((masses * np.exp(logs)).sum() / cumulative[-1]), (cumulative / cumulative[-1], edges)


def is_random(value: Value) -> bool:
    """Of the value itself, and not of what is inside it."""
    return isinstance(value, RandomValue) or (isinstance(value, Expression) and value.operator in DEVIATES)


def settled(deviate: Expression) -> Value:
    """A deviate as a number, if its arguments are plain numbers that give it a mean."""
    arities, count = DEVIATES[deviate.operator].arities, len(deviate.arguments)
    if all(type(argument) is float for argument in deviate.arguments) and (count in arities or (count and not arities)):
        with np.errstate(all="ignore"):
            mean = DEVIATES[deviate.operator].mean(*np.array(deviate.arguments))
        if math.isfinite(mean):
            return Deviation(deviate)
    return deviate
