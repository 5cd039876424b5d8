"""The operators of expressions. Names follow the Open-PSA Model Exchange Format."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from bnfta.graphs import postorder
from bnfta.model.deviates import DEVIATES
from bnfta.model.periodic_test import periodic_test
from bnfta.model.values import TIME, Expression, Role, Value, folded, names_in


class Operator(NamedTuple):
    """`function` works on arrays, element by element.

    `arities` are the accepted numbers of arguments; empty means one or more. `slopes` says, for arguments that are
    all 0 or more, whether the result rises (+), falls (-) or may do either (?) with each; its last sign stands for
    any further arguments. `signed` says that the result may be negative even then. `roles` marks, by position, the
    arguments that are probabilities or rates in their own right, which `--spread` makes fuzzy.
    """

    function: Callable[..., Any]
    arities: tuple[int, ...] = ()
    slopes: str = "?"
    signed: bool = False
    roles: tuple[Role | None, ...] = ()


def _reduced(function: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *arguments: reduce(function, arguments)


def _truth(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: np.where(function(*arguments), 1.0, 0.0)


def _where_valid(function: Callable[..., Any], valid: Callable[..., Any] = lambda *_: True) -> Callable[..., Any]:
    """Undefined unless the arguments are `valid` and none is negative."""
    return lambda *given: np.where(valid(*given) & (reduce(np.minimum, given) >= 0), function(*given), np.nan)


def _glm(on_demand: Any, rate: Any, repair_rate: Any, time: Any) -> Any:
    total = rate + repair_rate
    return on_demand * np.exp(-total * time) - rate / np.where(total > 0, total, 1) * np.expm1(-total * time)


def _weibull(scale: Any, shape: Any, shift: Any, time: Any) -> Any:
    return -np.expm1(-((np.maximum(time - shift, 0) / scale) ** shape))


_COMPARISONS = {
    "eq": np.equal,
    "df": np.not_equal,
    "lt": np.less,
    "gt": np.greater,
    "leq": np.less_equal,
    "geq": np.greater_equal,
}

OPERATORS: dict[str, Operator] = {
    "time": Operator(float, (0,)),
    "missing": Operator(lambda: np.nan, (0,)),
    "add": Operator(_reduced(np.add), slopes="+"),
    "sub": Operator(_reduced(np.subtract), slopes="+-", signed=True),
    "mul": Operator(_reduced(np.multiply), slopes="+"),
    "div": Operator(_reduced(np.divide), slopes="+-"),
    "min": Operator(_reduced(np.minimum), slopes="+"),
    "max": Operator(_reduced(np.maximum), slopes="+"),
    # The part of a total probability, or rate, that one common-cause event takes.
    "share": Operator(np.multiply, (2,), "+", roles=(None, Role.PROBABILITY)),
    "rate-share": Operator(np.multiply, (2,), "+", roles=(None, Role.RATE)),
    "complement": Operator(lambda share: np.maximum(1 - share, 0), (1,), "-"),
    "exponential": Operator(_where_valid(lambda rate, time: -np.expm1(-rate * time)), (2,), "+", roles=(Role.RATE,)),
    "GLM": Operator(
        _where_valid(_glm, lambda on_demand, *_: on_demand <= 1),
        (4,),
        "++-?",
        roles=(Role.PROBABILITY, Role.RATE, Role.RATE),
    ),
    "Weibull": Operator(_where_valid(_weibull, lambda scale, shape, *_: (scale > 0) & (shape > 0)), (4,), "-?-+"),
    "periodic-test": Operator(_where_valid(periodic_test), (4, 5, 11), roles=(Role.RATE,)),
    "neg": Operator(np.negative, (1,), "-", signed=True),
    "abs": Operator(np.abs, (1,), "+"),
    "mean": Operator(lambda *arguments: sum(arguments) / len(arguments), slopes="+"),
    "mod": Operator(lambda a, b: np.fmod(np.trunc(a), np.trunc(b)), (2,)),
    "pow": Operator(np.power, (2,)),
    **{
        name: Operator(getattr(np, name), (1,), "+")
        for name in ("exp", "sqrt", "ceil", "floor", "sinh", "cosh", "tanh")
    },
    **{name: Operator(getattr(np, name), (1,), "+", signed=True) for name in ("log", "log10")},
    **{name: Operator(getattr(np, name), (1,), signed=True) for name in ("sin", "cos", "tan")},
    "asin": Operator(np.arcsin, (1,), "+"),
    "acos": Operator(np.arccos, (1,), "-"),
    "atan": Operator(np.arctan, (1,), "+"),
    **{name: Operator(_truth(compare), (2,)) for name, compare in _COMPARISONS.items()},
    "not": Operator(_truth(np.logical_not), (1,)),
    "and": Operator(lambda *arguments: 1.0 * reduce(np.logical_and, arguments, np.True_)),
    "or": Operator(lambda *arguments: 1.0 * reduce(np.logical_or, arguments, np.False_)),
    "ite": Operator(np.where, (3,), "?+"),
    **{name: Operator(deviate.mean, deviate.arities, deviate.slopes) for name, deviate in DEVIATES.items()},
}


def constant_of(value: Value, constants: Mapping[str, float | None], time: float | None = None) -> float | None:
    """The number that `value` comes to; None if it is fuzzy, or needs a parameter or a time that is not given."""

    def leaf(inner: Value) -> Any:
        return constants.get(inner) if isinstance(inner, str) else inner if isinstance(inner, Real) else None

    def join(operator: str, arguments: list[Any]) -> Any:
        if operator == TIME.operator or None in arguments:
            return None if arguments else time
        with np.errstate(all="ignore"):
            return OPERATORS[operator].function(*map(np.float64, arguments))

    return None if (number := folded(value, leaf, join)) is None else float(number)


def constants_of(
    values: Mapping[str, Value], wanted: Iterable[str], time: float | None = None
) -> dict[str, float | None]:
    """`constant_of` the `wanted` parameters and of those that they use, as far as `values` defines them."""
    constants: dict[str, float | None] = {}
    for name in postorder(wanted, lambda name: names_in(values.get(name, 0.0))):
        if name in values:
            constants[name] = constant_of(values[name], constants, time)
    return constants


def applied(operator: str, *arguments: Value) -> Value:
    """The operator on its arguments, worked out at once if they are plain numbers and none is a probability or rate."""
    expression = Expression(operator, arguments)
    if all(type(argument) is float for argument in arguments) and not OPERATORS[operator].roles:
        result = constant_of(expression, {})
        if result is not None and math.isfinite(result):
            return result
    return expression
