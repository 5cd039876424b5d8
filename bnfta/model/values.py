"""What may stand where a model needs a number, and what each such place accepts."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import TypeAlias, TypeVar

from bnfta.fuzzy.elicitation import Opinions
from bnfta.fuzzy.numbers import FuzzyNumber

Form = TypeVar("Form")

REST = "rest"
"""The entry of a table row that takes what the others leave."""


@dataclass(frozen=True)
class Expression:
    """One of `operators.OPERATORS` applied to values."""

    operator: str
    arguments: "tuple[Value, ...]" = ()


Value: TypeAlias = float | str | FuzzyNumber | Opinions | Expression
"""A string names a parameter."""

TIME = Expression("time")
"""The time at which an answer is wanted."""

MISSING = Expression("missing")
"""The probability of an event that has been given none. Whatever needs it is refused."""


class Role(Enum):
    """What a value means where it stands, and so which range is valid."""

    PROBABILITY = ("between 0 and 1", 0.0, 1.0)
    RATE = ("0 or more", 0.0, math.inf)
    FACTOR = ("from 0 to 1", 0.0, 1.0)
    AMOUNT = ("an amount of 0 or more", 0.0, math.inf)
    POSITIVE = ("above 0", 1e-100, math.inf)
    DURATION = ("a time, 0 or more", 0.0, math.inf)
    REAL = ("a finite number", -math.inf, math.inf)

    def __init__(self, accepted: str, floor: float, ceiling: float) -> None:
        self.accepted = accepted
        self.floor = floor
        self.ceiling = ceiling

    def clip(self, number: float) -> float:
        return min(max(number, self.floor), self.ceiling)


def flattened(value: Value) -> list[Value]:
    """`value` and everything inside it, each expression after its arguments."""
    if not isinstance(value, Expression):
        return [value]
    reverse: list[Value] = []
    pending: list[Value] = [value]
    while pending:
        reverse.append(pending.pop())
        if isinstance(reverse[-1], Expression):
            pending.extend(reverse[-1].arguments)
    return reverse[::-1]


def names_in(value: Value) -> list[str]:
    """The parameters that `value` names."""
    return [inner for inner in flattened(value) if isinstance(inner, str)]


def with_leaves(value: Value, change: Callable[[Value], Value]) -> Value:
    return folded(value, change, lambda operator, arguments: Expression(operator, tuple(arguments)))


def folded(value: Value, leaf: Callable[[Value], Form], join: Callable[[str, list[Form]], Form]) -> Form:
    """`value` in another form, from the leaves up. `join` takes an operator and the forms of its arguments."""
    stack: list[Form] = []
    for inner in flattened(value):
        first = len(stack) - len(inner.arguments) if isinstance(inner, Expression) else len(stack)
        stack[first:] = [join(inner.operator, stack[first:]) if isinstance(inner, Expression) else leaf(inner)]
    return stack[0]
