"""The arithmetic on parameters that Storm allows in an attribute, such as `2*x`."""

import re

from bnfta.formats.numbers import parse_number
from bnfta.model.values import Expression, Value

SIGNS = {"+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow"}
_BINDING = {"(": 0, "add": 1, "sub": 1, "mul": 2, "div": 2, "neg": 3, "pow": 4}
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\w+|\S")


def parse_value(text: str) -> Value | None:
    """None if `text` is not arithmetic."""
    if "x" not in text.lower() and "*" not in text and (number := parse_number(text)) is not None:
        return number
    values: list[Value] = []
    pending: list[str] = []
    wants_value = True
    for token in ("(", *_TOKEN.findall(text), ")"):
        if wants_value and token in ("(", "-"):
            pending.append("neg" if token == "-" else token)
        elif wants_value:
            if (operand := token if token.isidentifier() else parse_number(token)) is None:
                return None
            values.append(operand)
            wants_value = False
        elif token == ")" or token in SIGNS:
            # A power binds to the right, so it leaves an earlier one waiting.
            _reduce(values, pending, _BINDING["pow"] + 1 if token == "^" else _BINDING[SIGNS.get(token, "add")])
            if not pending:
                return None
            if wants_value := token != ")":
                pending.append(SIGNS[token])
            else:
                pending.pop()
        else:
            return None
    return None if pending else values[0]


def _reduce(values: list[Value], pending: list[str], binding: int) -> None:
    while pending and _BINDING[pending[-1]] >= binding:
        count = 1 if pending[-1] == "neg" else 2
        values[-count:] = [Expression(pending.pop(), tuple(values[-count:]))]
