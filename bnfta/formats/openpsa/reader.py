"""Reads Open-PSA files into a draft."""

from collections.abc import Sequence
from typing import Any

from bnfta.errors import listed
from bnfta.formats.openpsa.common_cause import expand
from bnfta.formats.openpsa.documents import Definition, Documents, content, label
from bnfta.formats.openpsa.expressions import Expressions, truth
from bnfta.formats.openpsa.formulas import Formulas
from bnfta.formats.source import Source
from bnfta.model.draft import Draft
from bnfta.model.elements import Event, Parameter, Weibull
from bnfta.model.values import TIME, Expression, Value


def read(sources: Sequence[Source], draft: Draft) -> None:
    documents = Documents(draft)
    for source in sources:
        documents.add(source)
    expressions, formulas = Expressions(documents), Formulas(documents, draft)
    for definition in documents.definitions:
        name, element, scope = definition
        if element.tag == "define-gate":
            formulas.add_gate(definition)
        elif element.tag == "define-CCF-group":
            expand(definition, documents, expressions, draft)
        elif element.tag == "define-parameter":
            expressions.units.add(element.get("unit", ""))
            value = expressions.value(scope.only(element, "expression"), scope)
            draft.parameters.append(Parameter(name, value, label=label(element), place=scope.place(element)))
        else:
            law = _law(definition, expressions)
            draft.events.append(Event(name, label=label(element), place=scope.place(element), **law))
    draft.notes.extend(f"{sources[0].name}: {note}" for note in _notes(expressions))


def _law(definition: Definition, expressions: Expressions) -> dict[str, Any]:
    """The fields of an event. One with no value may yet get it from a table."""
    _, element, scope = definition
    if element.tag == "define-house-event":
        return {"house": bool(content(element)) and truth(scope.only(element, "<constant>"), scope)}
    return _over_time(expressions.value(scope.only(element, "expression"), scope)) if content(element) else {}


def _over_time(value: Value) -> dict[str, Any]:
    """A law of the mission time is a rate or a lifetime, which dynamic gates and the mean time to failure need."""
    if isinstance(value, Expression) and value.arguments[-1:] == (TIME,):
        match value.operator, value.arguments[:-1]:
            case "exponential", (rate,):
                return {"rate": rate}
            case "GLM", (0.0, rate, repair_rate):
                return {"rate": rate, "repair_rate": repair_rate}
            case "Weibull", (scale, shape, 0.0):
                return {"lifetime": Weibull(shape, scale)}
    return {"probability": value}


def _notes(expressions: Expressions) -> list[str]:
    notes = []
    if expressions.deviates:
        notes.append(f"each random deviate stands for its mean ({listed(expressions.deviates)})")
    if foreign := sorted(expressions.units & {"years", "years-1", "fit"}):
        notes.append(f"values in {listed(foreign)} are taken as written; rates and times must share one unit")
    return notes
