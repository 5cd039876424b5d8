"""Open-PSA formulas as gates. What a model has no gate for is built from hidden ones."""

from bnfta.errors import suggest
from bnfta.formats.openpsa.documents import HIDDEN, Definition, Documents, Scope, attribute, label, number
from bnfta.formats.openpsa.expressions import truth
from bnfta.formats.xml import Element
from bnfta.model.draft import Draft
from bnfta.model.elements import Event, Gate

_REFERENCES = ("basic-event", "gate", "event", "house-event")
_PLAIN = ("and", "or", "not", "nand", "nor", "xor")
_CONNECTIVES = (*_PLAIN, "iff", "imply", "atleast", "cardinality")
_ARITIES = {"not": 1, "imply": 2}

Logic = tuple[str, list[str], int | None]
"""A kind of gate, its inputs and its k."""


class Formulas:
    def __init__(self, documents: Documents, draft: Draft) -> None:
        self._documents = documents
        self._draft = draft
        self._constants: set[bool] = set()
        self._owner = ""
        self._hidden = 0

    def add_gate(self, definition: Definition) -> None:
        self._owner, element, scope = definition
        self._hidden, self._place = 0, scope.place(element)
        kind, inputs, k = self._logic(scope.only(element, "formula"), scope)
        hidden = attribute(element, HIDDEN) == "true"
        self._draft.gates.append(
            Gate(self._owner, kind, inputs, k=k, hidden=hidden, label=label(element), place=self._place)
        )

    def _logic(self, formula: Element, scope: Scope) -> Logic:
        tag = formula.tag
        if tag in _REFERENCES:
            return "or", [self._documents.resolve(formula, scope)], None
        if tag == "constant":
            return "or", [self._constant(truth(formula, scope))], None
        if tag not in _CONNECTIVES:
            raise scope.fault(formula, f"<{tag}> is not a formula; {suggest(tag, _CONNECTIVES + _REFERENCES)}")
        if not len(formula) or len(formula) != _ARITIES.get(tag, len(formula)):
            accepted = _ARITIES.get(tag, "at least 1")
            raise scope.fault(formula, f"<{tag}> has {len(formula)} arguments; it takes {accepted}")
        resolve = self._documents.resolve
        inputs = [
            resolve(child, scope) if child.tag in _REFERENCES else self._gate(*self._logic(child, scope))
            for child in formula
        ]
        if tag in _PLAIN:
            return tag, inputs, None
        if tag == "imply":
            return "or", [self._gate("not", inputs[:1]), inputs[1]], None
        if tag == "iff":
            # A chain of equivalences holds when an even number of its arguments are false.
            return ("xor", inputs, None) if len(inputs) % 2 else ("not", [self._gate("xor", inputs)], None)
        return self._counting(formula, scope, inputs)

    def _counting(self, formula: Element, scope: Scope, inputs: list[str]) -> Logic:
        least = number(scope.required(formula, "min"), formula, scope)
        most = number(scope.required(formula, "max"), formula, scope) if formula.tag == "cardinality" else len(inputs)
        if least % 1 or most % 1 or not 0 <= least <= min(most, len(inputs)):
            limit = min(most, len(inputs))
            raise scope.fault(formula, f"`min` is {least:g}; it and `max` must be whole, with min from 0 to {limit:g}")
        if most >= len(inputs):
            return ("atleast", inputs, int(least)) if least else ("or", [self._constant(True)], None)
        too_many = self._gate("atleast", inputs, int(most) + 1)
        if not least:
            return "not", [too_many], None
        return "and", [self._gate("atleast", inputs, int(least)), self._gate("not", [too_many])], None

    def _gate(self, kind: str, inputs: list[str], k: int | None = None) -> str:
        self._hidden += 1
        name = f"{self._owner} #{self._hidden}"
        self._draft.gates.append(Gate(name, kind, inputs, k=k, hidden=True, place=self._place))
        return name

    def _constant(self, state: bool) -> str:
        name = f"constant {str(state).lower()}"
        if state not in self._constants:
            self._constants.add(state)
            self._draft.events.append(Event(name, house=state, place=self._place))
        return name
