"""The operators of expressions. Names follow the Open-PSA Model Exchange Format."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from bnfta.model.values import Role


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


def _folded(function: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *arguments: reduce(function, arguments)


OPERATORS: dict[str, Operator] = {
    "time": Operator(float, (0,)),
    "add": Operator(_folded(np.add), slopes="+"),
    "sub": Operator(_folded(np.subtract), slopes="+-", signed=True),
    "mul": Operator(_folded(np.multiply), slopes="+"),
    "div": Operator(_folded(np.divide), slopes="+-"),
    "min": Operator(_folded(np.minimum), slopes="+"),
    "max": Operator(_folded(np.maximum), slopes="+"),
    # The part of a total probability that one common-cause event takes.
    "share": Operator(np.multiply, (2,), "+", roles=(None, Role.PROBABILITY)),
    "exponential": Operator(lambda rate, time: -np.expm1(-rate * time), (2,), "+", roles=(Role.RATE,)),
}
