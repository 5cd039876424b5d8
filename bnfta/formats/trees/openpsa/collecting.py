"""What the instructions of an Open-PSA event tree collect and set, as elements of the model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

from bnfta.errors import located, suggest
from bnfta.formats.syntax.xml import Element
from bnfta.formats.trees.openpsa.documents import Documents
from bnfta.formats.trees.openpsa.expressions import Expressions, Position
from bnfta.formats.trees.openpsa.formulas import REFERENCES, Formulas
from bnfta.formats.trees.openpsa.scope import Definition, Namespace
from bnfta.formats.trees.plain_tree import Names
from bnfta.graphs import postorder
from bnfta.model.draft import Draft
from bnfta.model.elements import OK, Event, Gate
from bnfta.model.operators import constant_of, constants_of
from bnfta.model.slots import with_slots
from bnfta.model.values import Value, names_in, with_leaves

Settings: TypeAlias = Mapping[str, str]
"""For each element that a path has set, the one that stands for it there."""

_HELD = f"={OK}"
_PARAMETER = "parameter:"
"""Opens the key of a parameter in `Settings`, since it may have the name of an element."""


class Collector:
    """`names` has all that are taken."""

    def __init__(self, documents: Documents, expressions: Expressions, draft: Draft) -> None:
        self._documents, self._expressions, self._draft = documents, expressions, draft
        self._formulas = Formulas(documents, draft)
        self.names = Names(part.name for parts in (draft.events, draft.gates, draft.nodes) for part in parts)
        self._made: dict[object, str] = {}
        self._set_values: dict[str, Value] = {}
        self._gates: dict[str, Gate] = {}

    def formula(self, holder: Element, scope: Namespace, stem: str) -> str:
        """An input for the formula in `holder`. One that is no mere reference becomes a gate named after `stem`."""
        state, formula = "", scope.only(holder, "formula")
        while formula.tag == "not":
            holder, state, formula = formula, "" if state else _HELD, scope.only(formula, "formula")
        if formula.tag in REFERENCES:
            return self._documents.resolve(formula, scope) + state
        if (key := tuple((part.tag, len(part), *part.items()) for part in formula.iter("*"))) not in self._made:
            self._made[key] = self.names.fresh(stem)
            self._formulas.add_gate(Definition(self._made[key], holder, scope))
        return self._made[key] + state

    def value(self, expression: Element, scope: Namespace, position: Position, settings: Settings) -> Value:
        self._expressions.position = position
        return self._with_parameters(self._expressions.value(expression, scope), self.along(position, settings))

    def along(self, position: Position, settings: Settings) -> Settings:
        """`settings`, with the parameters that stand for the tests that hold at `position`."""
        holding = [name for name, test in self._expressions.tests.items() if test.holds(position)]
        self._set_values.update(dict.fromkeys(holding, 1.0))
        return {**settings, **{_PARAMETER + name: name for name in holding}} if holding else settings

    def _with_parameters(self, value: Value, settings: Settings) -> Value:
        """`value`, with each parameter that was set, and each that is made of those, written out."""
        changed = {
            key[len(_PARAMETER) :]: self._set_values[to] for key, to in settings.items() if to in self._set_values
        }
        if not changed:
            return value
        values = {parameter.name: parameter.value for parameter in self._draft.parameters}

        def used(held: Value) -> list[str]:
            return [name for name in names_in(held) if name in values]

        def written(held: Value) -> Value:
            return with_leaves(held, lambda one: changed.get(one, one) if isinstance(one, str) else one)

        for name in postorder(used(value), lambda name: () if name in changed else used(values[name])):
            if name not in changed and not changed.keys().isdisjoint(used(values[name])):
                changed[name] = written(values[name])
        return written(value) if changed.keys() & set(used(value)) else value

    def holds(self, condition: Element, scope: Namespace, position: Position, settings: Settings) -> bool:
        value = self.value(condition, scope, position, settings)
        constants = constants_of({one.name: one.value for one in self._draft.parameters}, names_in(value))
        if (number := constant_of(value, constants)) is None or number != number:
            raise scope.fault(condition, "the condition has no one value; it may use only tests and crisp parameters")
        note = located(
            "this condition was decided as the file was read, so --set does not change it", scope.place(condition)
        )
        if constants and note not in self._draft.notes:
            self._draft.notes.append(note)
        return bool(number)

    def setting(self, instruction: Element, scope: Namespace, position: Position, settings: Settings) -> Settings:
        kind, name = instruction.tag.removeprefix("set-"), scope.required(instruction, "name")
        reference = instruction.makeelement(kind, name=name)
        reference.sourceline = instruction.sourceline
        if (target := self._documents.find(reference, scope)) is None:
            others = (one.name for one in self._documents.definitions if one.element.tag == f"define-{kind}")
            raise scope.fault(instruction, f"the {kind} '{name}' is not defined; {suggest(name, others)}")
        if kind == "gate":
            text = self.formula(instruction, scope, f"{target.name} (set)")
            return {target.name: self.once(Gate(f"{target.name} (set)", "or", [text])) if _HELD in text else text}
        held, place = scope.only(instruction, "value"), scope.place(instruction)
        if kind == "parameter":
            value = self.value(held, scope, position, settings)
            own = self._made.get((target.name, value)) or self.names.fresh(f"{target.name} (set)")
            self._made[target.name, value], self._set_values[own] = own, value
            return {_PARAMETER + target.name: own}
        if kind == "house-event":
            state = scope.truth(held)
            return {target.name: self.once(Event(f"{target.name} ({str(state).lower()})", house=state, place=place))}
        return {
            target.name: self.once(
                Event(f"{target.name} (set)", self.value(held, scope, position, settings), place=place)
            )
        }

    def once(self, part: Event | Gate) -> str:
        """Add `part` under a free name, unless its like has been added."""
        if part not in self._made:
            self._made[part] = name = self.names.fresh(part.name)
            if isinstance(part, Event):
                self._draft.events.append(replace(part, name=name))
            else:
                self._draft.gates.append(replace(part, name=name))
        return self._made[part]

    def under(self, text: str, settings: Settings) -> str:
        """`text` as the settings leave it: each gate above what was set has a copy."""
        if not settings:
            return text
        gates, copies, changes = self._gates, dict(settings), {name: {other} for name, other in settings.items()}
        gates.update((gate.name, gate) for gate in self._draft.gates[len(gates) :])

        def below(name: str) -> list[str]:
            return (
                [one.removesuffix(_HELD) for one in gates[name].inputs]
                if name in gates and name not in settings
                else []
            )

        def copied(one: str) -> str:
            name = one.removesuffix(_HELD)
            return copies.get(name, name) + one[len(name) :]

        parameters = {key: own for key, own in settings.items() if own in self._set_values}
        events = {event.name: event for event in self._draft.events if parameters}
        for name in postorder([text.removesuffix(_HELD)], below):
            if name in events and name not in settings:
                event = self._event_under(events[name], settings)
                if event != events[name]:
                    # Named only for the settings that bear on it, so that it stays one event as others are made.
                    changes[name] = {
                        own
                        for key, own in parameters.items()
                        if self._event_under(events[name], {k: v for k, v in settings.items() if k != key}) != event
                    }
                    copies[name] = self.once(replace(event, name=f"{name} with {', '.join(sorted(changes[name]))}"))
            if own := {change for one in below(name) for change in changes.get(one, ())}:
                changes[name], inputs = own, [*map(copied, gates[name].inputs)]
                copy = replace(gates[name], name=f"{name} with {', '.join(sorted(own))}", inputs=inputs)
                copies[name] = self.once(copy)
        return copied(text)

    def _event_under(self, event: Event, settings: Settings) -> Event:
        return with_slots(event, lambda value, _: self._with_parameters(value, settings))
