"""What all writers share: the refusal of what a format cannot hold, crisp values, and expressions."""

from collections.abc import Callable

from bnfta.errors import InputError, LimitError
from bnfta.model.edits import defuzzified
from bnfta.model.elements import Part, describe
from bnfta.model.model import Model
from bnfta.model.values import Form, Value, folded

MAX_WRITTEN_NESTING = 90


def cannot_hold(part: Part, what: str, target: str = "this format") -> InputError:
    """`what` says what the part is or has."""
    return InputError(f"{describe(part)} {what}, which {target} cannot hold; write a .yaml file instead", part.place)


def crisp(model: Model, notes: list[str]) -> Model:
    if not model.is_fuzzy:
        return model
    notes.append("each fuzzy value was replaced by its crisp score, as --defuzzify does")
    return defuzzified(model)


def in_form(value: Value, leaf: Callable[[Value], Form], join: Callable[[str, list[Form]], Form]) -> Form:
    if folded(value, lambda _: 0, lambda _, depths: 1 + max(depths, default=0)) > MAX_WRITTEN_NESTING:
        raise LimitError(f"an expression nests past {MAX_WRITTEN_NESTING} levels; name its parts as parameters")
    return folded(value, leaf, join)
