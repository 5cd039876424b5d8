"""What the arguments of Open-PSA's built-ins and deviates must be, checked once every parameter is known."""

import math
from collections.abc import Callable, Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from bnfta.formats.syntax.xml import Element
from bnfta.formats.trees.openpsa.scope import Namespace
from bnfta.model.elements import Parameter
from bnfta.model.operators import constant_of, constants_of
from bnfta.model.values import Value

_PHI_SUM_TOLERANCE = 1e-4


class Rule(NamedTuple):
    """`broken` is false of NaN, which stands for an argument that is not a constant."""

    needs: str
    broken: Callable[..., bool]


def _negative(*numbers: float) -> bool:
    return any(number < 0 for number in numbers)


def _not_positive(*numbers: float) -> bool:
    return any(number <= 0 for number in numbers)


def _bad_lognormal(first: float, second: float, level: float | None = None) -> bool:
    return second < 0 if level is None else first <= 0 or second < 1 or _not_positive(level, 1 - level)


def _bad_histogram(low: float, *bins: float) -> bool:
    return _negative(*bins[1::2]) or any(high <= before for before, high in pairwise((low, *bins[::2])))


_NOT_NEGATIVE = Rule("arguments that are 0 or more", _negative)
_POSITIVE = Rule("arguments above 0", _not_positive)
_SHARE = Rule("a value between 0 and 1", lambda share: _negative(share, 1 - share))
RULES = {
    "exponential": _NOT_NEGATIVE,
    "periodic-test": _NOT_NEGATIVE,
    "GLM": Rule("a probability, and then 0 or more", lambda demand, *rest: _negative(demand, 1 - demand, *rest)),
    "Weibull": Rule("a scale and shape above 0, and then 0 or more", lambda *a: _not_positive(*a[:2]) or _negative(*a)),
    "div": Rule("divisors other than 0", lambda _, *divisors: 0 in divisors),
    "uniform-deviate": Rule("its lower bound first", lambda low, high: low > high),
    "normal-deviate": Rule("a standard deviation of 0 or more", lambda _, deviation: deviation < 0),
    "lognormal-deviate": Rule(
        "a mean above 0, an error factor of 1 or more and a level between 0 and 1, or else mu and a sigma of 0 or more",
        _bad_lognormal,
    ),
    "gamma-deviate": _POSITIVE,
    "beta-deviate": _POSITIVE,
    "histogram": Rule("rising bounds, and weights of 0 or more", _bad_histogram),
    "distribution": _SHARE,
    "factor": _SHARE,
    "phi-factor": Rule("factors that sum to 1", lambda *factors: abs(sum(factors) - 1) > _PHI_SUM_TOLERANCE),
}


class Use(NamedTuple):
    """One use of something that `RULES` has a rule for."""

    what: str
    arguments: Sequence[Value]
    element: Element
    scope: Namespace


def check_arguments(uses: Sequence[Use], parameters: Sequence[Parameter], elsewhere: Collection[str]) -> None:
    """`elsewhere` names the parameters of other formats, which are not yet checked and so are not evaluated."""
    values = {parameter.name: parameter.value for parameter in parameters if parameter.name not in elsewhere}
    constants = constants_of(values, values)
    for what, arguments, element, scope in uses:
        numbers = [math.nan if (constant := constant_of(held, constants)) is None else constant for held in arguments]
        if RULES[what].broken(*numbers):
            given = ", ".join("..." if math.isnan(number) else f"{number:.6g}" for number in numbers)
            raise scope.fault(element, f"{what} is given {given}; it needs {RULES[what].needs}")
