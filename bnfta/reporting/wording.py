"""A model's numbers in a few words, as the user gave them."""

from collections.abc import Iterable

from bnfta.fuzzy.intuitionistic import Intuitionistic
from bnfta.fuzzy.numbers import LR, FuzzyNumber, Interval, Polygonal, Triangular
from bnfta.model.elements import TEST_FIELDS, Erlang, Event, LogNormal, Weibull
from bnfta.model.random_values import Observed, RandomValue
from bnfta.model.values import Expression, Value
from bnfta.printing.digits import number

_NESTING_SHOWN = 3


def value_text(value: Value, nesting: int = _NESTING_SHOWN) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, RandomValue):
        return _random_text(value)
    if isinstance(value, int | float):
        return number(value)
    if isinstance(value, FuzzyNumber):
        return _fuzzy_text(value)
    if not isinstance(value, Expression):
        said = (word if isinstance(word, str) else _fuzzy_text(word) for word in value.by_expert.values())
        return f"opinions: {', '.join(said)}"
    if value.operator in ("share", "rate-share"):
        return " × ".join(value_text(argument, nesting - 1) for argument in value.arguments) if nesting else "…"
    if not value.arguments:
        return value.operator
    inside = ", ".join(value_text(argument, nesting - 1) for argument in value.arguments) if nesting else "…"
    return f"{value.operator}({inside})"


def _random_text(value: RandomValue) -> str:
    if isinstance(value, Observed):
        source = ", ".join(f"{key} {number(count)}" for key, count in value.data.items())
        return f"{number(value)} ({source}{'' if value.prior is None else f'; prior {_random_text(value.prior)}'})"
    assert value.deviate
    return f"{number(value)} ({value.deviate.operator.removesuffix('-deviate')})"


def _fuzzy_text(value: FuzzyNumber) -> str:
    match value:
        case Interval(low, high):
            return f"[{_numbers([low, high])}]"
        case Triangular(low, peak, high):
            return f"({_numbers([low, peak, high])})"
        case Intuitionistic(inner, outer):
            return f"{_fuzzy_text(inner)} in {_fuzzy_text(outer)}"
        case LR(mean, left, right, shape):
            return f"{number(mean)} −{number(left)} +{number(right)} ({shape})"
        case Polygonal():
            return f"({_numbers(value.corners)})"
    return f"about {number(value.middle())}"


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(map(number, values))


def event_text(event: Event) -> str:
    """How a basic event fails, waits and is repaired."""
    said = [_failure_text(event)]
    if event.repair_rate is not None:
        said.append(f"μ = {value_text(event.repair_rate)}")
    if event.dormancy != 1:
        said.append(f"dormancy {value_text(event.dormancy)}")
    tests = ((field.replace("_", " "), getattr(event, field)) for field in TEST_FIELDS)
    said += [f"{words} {value_text(held)}" for words, held in tests if held is not None]
    return ", ".join(said)


def _failure_text(event: Event) -> str:
    match event.lifetime:
        case Weibull(shape, scale):
            return f"Weibull: shape {value_text(shape)}, scale {value_text(scale)}"
        case LogNormal(mu, sigma):
            return f"log-normal: mu {value_text(mu)}, sigma {value_text(sigma)}"
        case Erlang(phases, rate):
            return f"Erlang: {phases} phases, λ = {value_text(rate)}"
    if event.rate is not None:
        return f"λ = {value_text(event.rate)}"
    if event.probability is not None:
        return f"p = {value_text(event.probability)}"
    return "true" if event.house else "false"
