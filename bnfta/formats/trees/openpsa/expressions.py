"""Open-PSA expressions as values."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from bnfta.errors import Place, listed, suggest
from bnfta.formats.syntax.xml import Element
from bnfta.formats.trees.openpsa.arguments import RULES, Use
from bnfta.formats.trees.openpsa.documents import Documents
from bnfta.formats.trees.openpsa.scope import Namespace
from bnfta.model.deviates import DEVIATES
from bnfta.model.operators import OPERATORS, applied
from bnfta.model.random_values import settled
from bnfta.model.values import TIME, Expression, Value

_UNITS = ("bool", "int", "float", "hours", "hours-1", "years", "years-1", "fit", "demands")
_FOREIGN_UNITS = ("years", "years-1", "fit")
_HISTOGRAM = (
    "a histogram's bins are read as SCRAM reads them, as an upper bound and a weight; "
    "the specification's text takes the second number for the bin's value"
)
_TWO_ARGUMENTS = "a lognormal-deviate with two arguments is read as mu and sigma of the logarithm, as in SCRAM"


class Position(NamedTuple):
    """How far a walk along an event tree has come: its initiating event, and the state of each functional event."""

    initiating_event: str
    states: Mapping[str, str]


class PathTest(NamedTuple):
    """Asks about the initiating event, or with a `state`, about a functional event."""

    name: str
    state: str | None

    def holds(self, position: Position) -> bool:
        if self.state is None:
            return position.initiating_event == self.name
        return position.states.get(self.name) == self.state


class Expressions:
    """`uses` gathers what `check_arguments` is to check. The `test-` expressions ask about `position`.

    One in a definition has none yet, so it becomes a parameter, listed in `tests`, which paths set where it holds.
    """

    def __init__(self, documents: Documents) -> None:
        self.uses: list[Use] = []
        self.position: Position | None = None
        self.tests: dict[str, PathTest] = {}
        self._asked: dict[PathTest, Place] = {}
        self._units: set[str | None] = set()
        self._documents = documents

    def notes(self) -> list[str]:
        forms = dict.fromkeys((use.what, len(use.arguments)) for use in self.uses)
        deviates = dict.fromkeys(what for what, _ in forms if what in DEVIATES)
        notes = [f"each random deviate stands for its mean ({listed(deviates)})"] if deviates else []
        notes += [_HISTOGRAM] if "histogram" in deviates else []
        notes += [_TWO_ARGUMENTS] if ("lognormal-deviate", 2) in forms else []
        if foreign := [unit for unit in _FOREIGN_UNITS if unit in self._units]:
            notes.append(f"values in {listed(foreign)} are taken as written; rates and times must share one unit")
        if self.tests:
            notes.append(f"{listed(self.tests)} became parameters, which are 1 on the paths where they hold, else 0")
        return [*notes, *self._never_holding()]

    def _never_holding(self) -> Iterator[str]:
        definitions = [one.element for one in self._documents.event_trees] if self._asked else []
        known = {PathTest(str(one.get("name")), None) for one in definitions if one.tag == "define-initiating-event"}
        for fork in (fork for one in definitions for fork in one.iter("fork")):
            known.update(PathTest(str(fork.get("functional-event")), path.get("state", "")) for path in fork)
        for (name, state), place in ((test, place) for test, place in self._asked.items() if test not in known):
            lacking = f"fork on '{name}' with the state '{state}'" if state else f"initiating event '{name}'"
            yield f"the test on line {place.line} never holds, as there is no {lacking}"

    def unit(self, element: Element, scope: Namespace) -> str | None:
        unit = element.get("unit")
        if unit and unit not in _UNITS:
            raise scope.fault(element, f"'{unit}' is not a unit; {suggest(unit, _UNITS)}")
        self._units.add(unit)
        return unit

    def value(self, element: Element, scope: Namespace) -> Value:
        tag = element.tag
        if tag == "float":
            return scope.number(element, scope.required(element, "value"))
        unit = self.unit(element, scope)
        match tag:
            case "int":
                if (whole := scope.number(element, scope.required(element, "value"))) % 1:
                    raise scope.fault(element, f"<int> has the value {whole:g}; write it as a <float>")
                return whole
            case "constant":
                return float(scope.truth(element))
            case "parameter":
                return self._parameter(element, unit, scope)
            case "system-mission-time" | "mission-time" | "pi":
                return math.pi if tag == "pi" else TIME
            case "switch":
                return self._switch(element, scope)
            case "histogram":
                return self._histogram(element, scope)
            case "extern-function":
                raise scope.fault(element, f"the extern function '{element.get('name')}' is never run; give its value")
            case "test-initiating-event" | "test-functional-event":
                return self._tested(element, scope)
        return self._applied(element, scope)

    def _tested(self, element: Element, scope: Namespace) -> Value:
        state = scope.required(element, "state") if element.tag == "test-functional-event" else None
        test = PathTest(scope.required(element, "name"), state)
        self._asked.setdefault(test, scope.place(element))
        if self.position is not None:
            return float(test.holds(self.position))
        if not self._documents.event_trees:
            raise scope.fault(element, f"<{element.tag}> has a value only along an event tree, and there is none")
        self.tests[name := f"test {test.name} is {state}" if state else f"test {test.name}"] = test
        return name

    def _parameter(self, element: Element, unit: str | None, scope: Namespace) -> str:
        definition = self._documents.find(element, scope)
        if definition and unit and (defined := definition.element.get("unit", unit)) != unit:
            raise scope.fault(element, f"'{definition.name}' is in {defined} but is used in {unit}; make them agree")
        return definition.name if definition else scope.required(element, "name")

    def _applied(self, element: Element, scope: Namespace) -> Value:
        if (tag := element.tag) in DEVIATES:
            return settled(Expression(tag, tuple(self._arguments(element, scope, DEVIATES[tag].arities))))
        if tag not in OPERATORS or tag in ("time", "share", "rate-share", "complement", "missing"):
            known = [*OPERATORS, "float", "parameter", "system-mission-time"]
            raise scope.fault(element, f"<{tag}> is not an expression; {suggest(tag, known)}")
        return applied(tag, *self._arguments(element, scope, OPERATORS[tag].arities))

    def _arguments(self, element: Element, scope: Namespace, arities: tuple[int, ...]) -> list[Value]:
        if len(element) not in arities if arities else not len(element):
            accepted = " or ".join(map(str, arities)) or "at least 1"
            raise scope.fault(element, f"<{element.tag}> has {len(element)} arguments; it takes {accepted}")
        arguments = [self.value(child, scope) for child in element]
        if element.tag in RULES:
            self.uses.append(Use(element.tag, arguments, element, scope))
        return arguments

    def _pairs(self, elements: list[Element], tag: str, scope: Namespace) -> list[list[Value]]:
        for element in elements:
            if element.tag != tag:
                raise scope.fault(element, f"<{element.tag}> is not known here; expected <{tag}>")
        return [self._arguments(element, scope, (2,)) for element in elements]

    def _switch(self, element: Element, scope: Namespace) -> Value:
        if not len(element):
            raise scope.fault(element, "<switch> is empty; it needs a default value after its cases")
        result = self.value(element[-1], scope)
        for condition, chosen in reversed(self._pairs(list(element)[:-1], "case", scope)):
            result = applied("ite", condition, chosen, result)
        return result

    def _histogram(self, element: Element, scope: Namespace) -> Value:
        if len(element) < 2:
            raise scope.fault(element, "<histogram> needs a lower bound and at least one <bin>")
        bins = self._pairs(list(element)[1:], "bin", scope)
        arguments = (self.value(element[0], scope), *(value for pair in bins for value in pair))
        self.uses.append(Use("histogram", arguments, element, scope))
        return settled(Expression("histogram", arguments))
