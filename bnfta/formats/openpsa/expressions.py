"""Open-PSA expressions as values."""

import math
from collections.abc import Callable

import numpy as np

from bnfta.errors import suggest
from bnfta.formats.openpsa.documents import Documents, Scope, number
from bnfta.formats.xml import Element
from bnfta.model.operators import OPERATORS
from bnfta.model.values import TIME, Expression, Value

_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_DEVIATES: dict[str, tuple[tuple[int, ...], Callable[..., Value]]] = {
    "uniform-deviate": ((2,), lambda low, high: applied("mean", low, high)),
    "normal-deviate": ((2,), lambda mean, _: mean),
    "lognormal-deviate": ((2, 3), lambda *given: given[0] if len(given) == 3 else _lognormal_mean(*given)),
    "gamma-deviate": ((2,), lambda shape, scale: applied("mul", shape, scale)),
    "beta-deviate": ((2,), lambda a, b: applied("div", a, applied("add", a, b))),
}


def applied(operator: str, *arguments: Value) -> Value:
    """The operator on its arguments, worked out at once if they are plain numbers and none is a probability or rate."""
    if all(type(argument) is float for argument in arguments) and not OPERATORS[operator].roles:
        with np.errstate(all="ignore"):
            result = float(OPERATORS[operator].function(*map(np.float64, arguments)))  # type: ignore[arg-type]
        if math.isfinite(result):
            return result
    return Expression(operator, arguments)


def truth(element: Element, scope: Scope) -> bool:
    if (text := scope.required(element, "value")) not in _TRUTH:
        raise scope.fault(element, f"'{text}' is not a truth value; expected true or false")
    return _TRUTH[text]


class Expressions:
    """`deviates` and `units` gather what the user should be told about."""

    def __init__(self, documents: Documents) -> None:
        self.deviates: dict[str, None] = {}
        self.units: set[str] = set()
        self._documents = documents

    def value(self, element: Element, scope: Scope) -> Value:
        tag = element.tag
        if tag in ("float", "int"):
            return number(scope.required(element, "value"), element, scope)
        if unit := element.get("unit"):
            self.units.add(unit)
        match tag:
            case "bool" | "constant":
                return float(truth(element, scope))
            case "parameter":
                return self._documents.resolve(element, scope)
            case "system-mission-time" | "mission-time":
                return TIME
            case "pi":
                return math.pi
            case "switch":
                return self._switch(element, scope)
            case "histogram":
                return self._histogram(element, scope)
            case "extern-function":
                raise scope.fault(element, f"the extern function '{element.get('name')}' is never run; give its value")
        if tag in _DEVIATES:
            self.deviates[tag] = None
            arities, mean = _DEVIATES[tag]
            return mean(*self._arguments(element, scope, arities))
        if tag not in OPERATORS or tag in ("time", "share"):
            known = [*OPERATORS, *_DEVIATES, "float", "parameter", "system-mission-time"]
            raise scope.fault(element, f"<{tag}> is not an expression; {suggest(tag, known)}")
        return applied(tag, *self._arguments(element, scope, OPERATORS[tag].arities))

    def _arguments(self, element: Element, scope: Scope, arities: tuple[int, ...]) -> list[Value]:
        if len(element) not in arities if arities else not len(element):
            accepted = " or ".join(map(str, arities)) or "at least 1"
            raise scope.fault(element, f"<{element.tag}> has {len(element)} arguments; it takes {accepted}")
        return [self.value(child, scope) for child in element]

    def _pairs(self, elements: list[Element], tag: str, scope: Scope) -> list[list[Value]]:
        for element in elements:
            if element.tag != tag:
                raise scope.fault(element, f"<{element.tag}> is not known here; expected <{tag}>")
        return [self._arguments(element, scope, (2,)) for element in elements]

    def _switch(self, element: Element, scope: Scope) -> Value:
        if not len(element):
            raise scope.fault(element, "<switch> is empty; it needs a default value after its cases")
        result = self.value(element[-1], scope)
        for condition, chosen in reversed(self._pairs(list(element)[:-1], "case", scope)):
            result = applied("ite", condition, chosen, result)
        return result

    def _histogram(self, element: Element, scope: Scope) -> Value:
        if len(element) < 2:
            raise scope.fault(element, "<histogram> needs a lower bound and at least one <bin>")
        self.deviates["histogram"] = None
        bins = self._pairs(list(element)[1:], "bin", scope)
        lows = [self.value(element[0], scope), *(high for high, _ in bins)]
        moments = [applied("mul", applied("mean", low, b[0]), b[1]) for low, b in zip(lows, bins, strict=False)]
        return applied("div", applied("add", *moments), applied("add", *(weight for _, weight in bins)))


def _lognormal_mean(mu: Value, sigma: Value) -> Value:
    return applied("exp", applied("add", mu, applied("mul", 0.5, sigma, sigma)))
