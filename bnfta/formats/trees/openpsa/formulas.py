"""Open-PSA formulas as gates. What a model has no gate for is built from hidden ones."""

from bnfta.errors import suggest
from bnfta.formats.syntax.xml import Element
from bnfta.formats.trees.openpsa.documents import Documents
from bnfta.formats.trees.openpsa.scope import HIDDEN, Definition, Namespace, attribute, label
from bnfta.model.draft import Draft
from bnfta.model.elements import Event, Gate

REFERENCES = ("basic-event", "gate", "event", "house-event")
_PLAIN = ("and", "or", "not", "nand", "nor", "xor")
_CONNECTIVES = (*_PLAIN, "iff", "imply", "atleast", "cardinality")
_NEUTRAL = {"and": True, "nand": True, "or": False, "nor": False}
_ARITIES = {"not": 1, "imply": 2}

Logic = tuple[str, list[str], int | None]
"""A kind of gate, its inputs and its k."""


class Formulas:
    def __init__(self, documents: Documents, draft: Draft) -> None:
        self._documents = documents
        self._draft = draft
        self._owner = ""
        self._hidden = 0

    def add_gate(self, definition: Definition) -> None:
        self._owner, element, scope = definition
        self._hidden, self._place = 0, scope.place(element)
        logic = self._logic(scope.only(element, "formula"), scope)
        if isinstance(logic, bool):
            self._draft.events.append(Event(self._owner, house=logic, label=label(element), place=self._place))
            return
        kind, inputs, k = logic
        hidden = attribute(element, HIDDEN) == "true"
        gate = Gate(self._owner, kind, inputs, k=k, hidden=hidden, label=label(element), place=self._place)
        self._draft.gates.append(gate)

    def _logic(self, formula: Element, scope: Namespace) -> Logic | bool:
        tag = formula.tag
        if tag in REFERENCES:
            return "or", [self._documents.resolve(formula, scope)], None
        if tag == "constant":
            return scope.truth(formula)
        _check_connective(formula, scope)
        arguments = [self._argument(child, scope) for child in formula]
        names = [argument for argument in arguments if isinstance(argument, str)]
        if not names:
            return _holds(formula, scope, [argument is True for argument in arguments])
        inputs = names
        if len(names) < len(arguments):
            kept = [argument for argument in arguments if argument is not _NEUTRAL.get(tag)]
            inputs = [held if isinstance(held, str) else self._gate(*self._constant(held, names[:1])) for held in kept]
        if tag in _PLAIN:
            return tag, inputs, None
        if tag == "imply":
            return "or", [self._gate("not", inputs[:1]), inputs[1]], None
        if tag == "iff":
            # A chain of equivalences holds when an even number of its arguments are false.
            return ("xor", inputs, None) if len(inputs) % 2 else ("not", [self._gate("xor", inputs)], None)
        return self._counting(*_range(formula, scope), inputs)

    def _argument(self, element: Element, scope: Namespace) -> str | bool:
        if element.tag in REFERENCES:
            return self._documents.resolve(element, scope)
        logic = self._logic(element, scope)
        return logic if isinstance(logic, bool) else self._gate(*logic)

    def _counting(self, least: int, most: int, inputs: list[str]) -> Logic:
        if most >= len(inputs):
            return ("atleast", inputs, least) if least else self._constant(True, inputs)
        too_many = self._gate("atleast", inputs, most + 1)
        if not least:
            return "not", [too_many], None
        return "and", [self._gate("atleast", inputs, least), self._gate("not", [too_many])], None

    def _gate(self, kind: str, inputs: list[str], k: int | None = None) -> str:
        self._hidden += 1
        name = f"{self._owner} #{self._hidden}"
        self._draft.gates.append(Gate(name, kind, inputs, k=k, hidden=True, place=self._place))
        return name

    def _constant(self, state: bool, inputs: list[str]) -> Logic:
        """A gate on `inputs` that is always in `state`. A house event would show in results."""
        return "or" if state else "and", [*inputs, self._gate("not", inputs[:1])], None


def _check_connective(formula: Element, scope: Namespace) -> None:
    tag = formula.tag
    if tag not in _CONNECTIVES:
        raise scope.fault(formula, f"<{tag}> is not a formula; {suggest(tag, _CONNECTIVES + REFERENCES)}")
    if not len(formula) or len(formula) != _ARITIES.get(tag, len(formula)):
        accepted = _ARITIES.get(tag, "at least 1")
        raise scope.fault(formula, f"<{tag}> has {len(formula)} arguments; it takes {accepted}")
    if stray := (formula.text or "").strip():
        raise scope.fault(formula, f"<{tag}> holds the text '{stray[:40]}'; remove it")


def _range(formula: Element, scope: Namespace) -> tuple[int, int]:
    """How many arguments of an `atleast` or `cardinality` must be true, and how many may."""
    least = scope.number(formula, scope.required(formula, "min"))
    most = scope.number(formula, scope.required(formula, "max")) if formula.tag == "cardinality" else len(formula)
    limit = min(most, len(formula))
    if least % 1 or most % 1 or not 0 <= least <= limit:
        raise scope.fault(formula, f"`min` is {least:g}; it and `max` must be whole, with min from 0 to {limit:g}")
    return int(least), int(most)


def _holds(formula: Element, scope: Namespace, truths: list[bool]) -> bool:
    """The value of a connective whose arguments are all constants."""
    match formula.tag:
        case "and" | "nand":
            return all(truths) == (formula.tag == "and")
        case "or" | "nor" | "not":
            return any(truths) == (formula.tag == "or")
        case "xor":
            return truths.count(True) % 2 == 1
        case "iff":
            return truths.count(False) % 2 == 0
        case "imply":
            return truths[1] or not truths[0]
    least, most = _range(formula, scope)
    return least <= sum(truths) <= most
