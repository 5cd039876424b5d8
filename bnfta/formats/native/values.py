"""The forms of a value in a model file."""

from typing import Any

from bnfta.errors import LimitError
from bnfta.formats.native.items import MAX_NESTING, Item, from_python
from bnfta.formats.numbers import parse_number
from bnfta.fuzzy.elicitation import Opinions
from bnfta.fuzzy.intuitionistic import Intuitionistic
from bnfta.fuzzy.numbers import BY_POINTS, LR, FuzzyNumber, Interval, Polygonal
from bnfta.model.deviates import DEVIATES
from bnfta.model.operators import OPERATORS
from bnfta.model.random_values import Observed, Random, RandomValue, as_deviate, family, settled
from bnfta.model.values import Expression, Value

POLYGONS = {kind.__name__.lower(): (kind, count) for count, kind in BY_POINTS.items()}
FORMS = (*POLYGONS, "lr", "intuitionistic", "opinions", *OPERATORS)


def value_from(given: Any) -> Value:
    """A value as `--set` takes it: an object, or text that is a number, a name or points in brackets."""
    if isinstance(given, str) and given.lstrip().startswith(("(", "[")):
        return score(from_python(given.strip("()[] ").split(",")))
    return value(from_python(given))


def value(item: Item, depth: int = 0) -> Value:
    held = item.held
    if isinstance(held, str):
        number = parse_number(held)
        return held if number is None else number
    if isinstance(held, FuzzyNumber | Opinions | Expression | RandomValue):
        return held
    if keys := random_keys(item):
        item.fields(keys)
        return random_value(item, depth)
    if not isinstance(held, dict) or len(item.fields(FORMS)) != 1:
        raise item.expected("a number, a parameter's name, or one form such as {triangular: [a, b, c]}")
    [(form, body)] = held.items()
    return formed(form, body, depth)


def formed(form: str, body: Item, depth: int = 0) -> Value:
    if form in POLYGONS:
        return _polygon(form, body)
    if form == "lr":
        fields = body.fields(("mean", "left", "right", "shape"), ("mean", "left", "right"))
        shape = fields["shape"].text() if "shape" in fields else "linear"
        return body.make(LR, *(fields[key].number() for key in ("mean", "left", "right")), shape)
    if form == "intuitionistic":
        fields = body.fields(("inner", "outer", "heights"), ("inner", "outer"))
        heights = fields["heights"].numbers(2) if "heights" in fields else []
        return body.make(Intuitionistic, *(_polygon("triangular", fields[key]) for key in ("inner", "outer")), *heights)
    if form == "opinions":
        return Opinions({expert: _opinion(said) for expert, said in body.fields().items()})
    if 2 * depth > MAX_NESTING:  # Aliases can nest what the text does not.
        raise LimitError(f"an expression is nested past the limit of {MAX_NESTING // 2} levels", body.place)
    expression = Expression(form, tuple(value(argument, depth + 1) for argument in body.values()))
    return settled(expression) if form in DEVIATES else expression


def random_keys(item: Item) -> tuple[str, ...]:
    """The keys of `item` that spell a random value, if it holds one. Others may stand beside them."""
    fields = item.held if isinstance(item.held, dict) else {}
    if "distribution" in fields:
        return "distribution", *fields["distribution"].make(family, fields["distribution"].text()).keys
    return ("observed", "prior") if "observed" in fields else ()


def random_value(item: Item, depth: int = 0) -> Value:
    if 2 * depth > MAX_NESTING:
        raise LimitError(f"a value is nested past the limit of {MAX_NESTING // 2} levels", item.place)
    if "distribution" not in (fields := item.fields()):
        data = fields["observed"].fields(("failures", "demands", "exposure"), ["failures"])
        given: dict[str, Any] = {key: entry.number() for key, entry in data.items()}
        return item.make(Observed, **given, prior=value(fields["prior"], depth + 1) if "prior" in fields else None)
    keys = random_keys(item)[1:]
    item.fields(required=keys)
    given = {key: value(fields[key], depth + 1) for key in keys}
    if all(type(argument) is float for argument in given.values()):
        return item.make(Random, fields["distribution"].text(), **given)
    return as_deviate(fields["distribution"].text(), *given.values())


def score(item: Item) -> Polygonal:
    """A fuzzy score: a form with straight sides, the list of its points, or one number."""
    if isinstance(item.held, Polygonal):
        return item.held
    if isinstance(item.held, str):
        return Interval(item.number(), item.number())
    if isinstance(item.held, list) and 2 <= len(item.values(min(len(item.held), 4))) <= 4:
        return _polygon(list(POLYGONS)[len(item.held) - 2], item)
    if not isinstance(item.held, dict) or len(item.fields(POLYGONS)) != 1:
        raise item.expected("a fuzzy score such as {triangular: [a, b, c]}")
    return _polygon(*next(iter(item.held.items())))


def _opinion(item: Item) -> str | Polygonal:
    return item.held if isinstance(item.held, str) else score(item)


def _polygon(form: str, body: Item) -> Polygonal:
    kind, count = POLYGONS[form]
    return body.make(kind, *body.numbers(count))
