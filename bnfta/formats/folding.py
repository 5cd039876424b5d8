"""Turns a value into a writer's own form, from the leaves up."""

from collections.abc import Callable
from typing import TypeVar

from bnfta.errors import LimitError
from bnfta.model.values import Expression, Value, flattened

MAX_WRITTEN_NESTING = 90

Form = TypeVar("Form")


def folded(value: Value, leaf: Callable[[Value], Form], join: Callable[[str, list[Form]], Form]) -> Form:
    """`join` takes an operator and the forms of its arguments."""
    stack: list[tuple[Form, int]] = []
    for inner in flattened(value):
        if not isinstance(inner, Expression):
            stack.append((leaf(inner), 0))
            continue
        first = len(stack) - len(inner.arguments)
        depth = 1 + max((depth for _, depth in stack[first:]), default=0)
        if depth > MAX_WRITTEN_NESTING:
            raise LimitError(f"an expression nests past {MAX_WRITTEN_NESTING} levels; name its parts as parameters")
        stack[first:] = [(join(inner.operator, [form for form, _ in stack[first:]]), depth)]
    return stack[0][0]
