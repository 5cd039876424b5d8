"""Changes to a model's numbers. Each takes a model and returns a new one."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from itertools import zip_longest
from numbers import Real
from typing import Any

from bnfta.errors import InputError, suggest
from bnfta.fuzzy.elicitation import Opinions
from bnfta.fuzzy.numbers import FuzzyNumber, Triangular
from bnfta.model.common_causes import folded_up
from bnfta.model.elements import CommonCause, Dependency, Erlang, Event, Link, Parameter, Part, describe
from bnfta.model.event_trees import EventTree, Outcome
from bnfta.model.model import SECTIONS, Model
from bnfta.model.operators import OPERATORS
from bnfta.model.slots import parameters_in, slots, with_slots
from bnfta.model.values import REST, Expression, Role, Value, flattened, folded, with_leaves

_SPREAD_ROLES = (Role.PROBABILITY, Role.RATE)


def with_values(model: Model, changes: Mapping[str, Value | bool]) -> Model:
    """Change parameters, house events, named links, and events' probabilities or rates.

    `NAME.FIELD` is another value of an event, or one of a common cause or of all its members.
    """
    used = parameters_in(model.parts()) if any("." in name for name in changes) else set()
    model, changes = _with_fields(model, changes)
    for name in (used - parameters_in(model.parts())).intersection(changes) if used else ():
        raise InputError(f"cannot set '{name}', since another change replaces its only use; give only one of them")
    named: list[Event | Link | Dependency] = [*model.events, *model.links, *model.dependencies]
    settable: dict[str, Part] = {outcome.name: outcome for outcome in model.outcomes}
    settable |= {tree.name: tree for tree in model.event_trees if tree.initiator is None}
    settable |= {part.name: part for part in named if part.name is not None}
    _require_settable(model, changes, settable)

    def changed(part: Any) -> Any:
        is_meant = part.name in changes and (isinstance(part, Parameter) or settable.get(part.name) is part)
        return _with_value(part, changes[part.name]) if is_meant else part

    valued = ("parameters", "events", "links", "dependencies", "event_trees", "outcomes")
    sections: Any = {section: [changed(part) for part in getattr(model, section)] for section in valued}
    return replace(model, **sections)


def _require_settable(model: Model, names: Iterable[str], settable: Mapping[str, Part]) -> None:
    parameters = {parameter.name for parameter in model.parameters}
    for name in names:
        if name in parameters and name in settable:
            raise InputError(f"cannot set '{name}': both a parameter and {describe(settable[name])} have that name")
        if name in parameters or name in settable:
            continue
        if name not in model.structure.elements:
            raise InputError(f"cannot set '{name}', which is not defined; {suggest(name, [*parameters, *settable])}")
        remedy = "only a parameter, an event, a named link, a frequency or a loss holds a value"
        for group in (group for group in model.common_causes if name in group.members):
            remedy = f"the members of {describe(group)} are alike, so set '{group.name}.rate' or '.probability'"
        raise InputError(f"cannot set {describe(model.structure.elements[name])}; {remedy}")


def _with_fields(model: Model, changes: Mapping[str, Value | bool]) -> tuple[Model, dict[str, Value | bool]]:
    """The model with the changes of the form `NAME.FIELD`, and the changes that are left."""
    taken, left = {*model.structure.elements, *(parameter.name for parameter in model.parameters)}, {}
    groups = {name: group for group in model.common_causes for name in (*group.members, group.name)}
    by_owner: dict[str, dict[str, Any]] = {}
    for text, value in changes.items():
        name, _, field = text.rpartition(".")
        group, element = groups.get(name), model.structure.elements.get(name)
        if text in taken or not (group or isinstance(element, Event)):
            left[text] = value
            continue
        _require_field(name, field, value, group)
        if field in ("rate", "probability") and name in changes:
            raise InputError(f"'{name}' and '{text}' are the same value; give only one of them")
        by_owner.setdefault(name, {})[field] = value
    # An owner's fields change together, since one may be valid only beside another.
    for name, given in by_owner.items():
        if name in groups:
            model = _with_group_fields(model, name, given)
        else:
            model = replace(model, events=[replace(e, **given) if e.name == name else e for e in model.events])
    return model, left


def _require_field(name: str, field: str, value: Value | bool, group: CommonCause | None) -> None:
    fields = [own for own, role in Event.VALUES.items() if role]
    if group and group.beta is not None:
        fields.append("beta")
    if field not in fields or isinstance(value, bool):
        raise InputError(
            f"cannot set '{name}.{field}'; {'give a number' if field in fields else suggest(field, fields)}"
        )
    if group and group.name != name:
        remedy = f"set '{group.name}.{field}' for all of them"
        raise InputError(f"cannot set '{name}.{field}', since the members of {describe(group)} are alike; {remedy}")


def _with_group_fields(model: Model, name: str, given: dict[str, Any]) -> Model:
    group = next(group for group in model.common_causes if group.name == name)
    if not (stated := folded_up(model, [], [group]))["common_causes"]:
        raise InputError(f"cannot set '{name}.{next(iter(given))}', since the events of {describe(group)} were changed")
    own = replace(stated["common_causes"][0], beta=given.pop("beta", group.beta))
    stated["common_causes"] = [own if other is group else other for other in model.common_causes]
    stated["events"] = [replace(e, **given) if e.name in group.members else e for e in stated["events"]]
    return replace(model, **stated)


def _with_value(part: Any, value: Value | bool) -> Part:
    if isinstance(part, Event) and part.house is not None:
        if value not in (True, False):
            raise InputError(f"house event '{part.name}' cannot be set to {value}; use true or false")
        return replace(part, house=bool(value))
    if isinstance(value, bool):
        raise InputError(f"{describe(part)} cannot be set to {str(value).lower()}; it needs a number")
    if isinstance(part, EventTree):
        return replace(part, frequency=value, conditional=False)
    if isinstance(part, Outcome):
        return replace(part, loss=value, place=None)
    if isinstance(part, Event) and isinstance(part.lifetime, Erlang):
        return replace(part, lifetime=replace(part.lifetime, rate=value), place=None)
    if isinstance(part, Event) and part.lifetime is not None:
        raise InputError(f"{describe(part)} has a lifetime with two numbers; make the one to change a parameter")
    field = "value" if isinstance(part, Parameter) else "probability" if part.probability is not None else "rate"
    changed: Part = replace(part, **{field: value}, place=None)
    return changed


def with_stand_ins(model: Model, names: Collection[str]) -> Model:
    """The events `names` at one probability, for a question on the logic alone."""
    return replace(model, events=[Event(e.name, 0.5, place=e.place) if e.name in names else e for e in model.events])


def defuzzified(model: Model) -> Model:
    """Replace each fuzzy value by its crisp score."""
    return with_fuzzy_values(model, lambda number, role: role.clip(number.score()))


def with_fuzzy_values(model: Model, change: Callable[[FuzzyNumber, Role], Value]) -> Model:
    """Apply `change` to each fuzzy number. A row that this makes crisp is put back on the simplex."""
    roles = _parameter_roles(model)

    def changed(value: Value, role: Role) -> Value:
        def leaf(inner: Value) -> Value:
            if isinstance(inner, FuzzyNumber | Opinions):
                return change(model.fuzzy_number(inner), role if inner is value else Role.REAL)
            return inner

        return with_leaves(value, leaf)

    parameters = [replace(p, value=changed(p.value, roles.get(p.name, Role.REAL))) for p in model.parameters]
    sections = _sections_with(model, changed)
    sections["parameters"] = parameters
    numbers = {parameter.name: parameter.value for parameter in parameters}
    sections["nodes"] = [
        replace(
            node,
            table=[replace(row, p=_normalised(row.p, numbers)) for row in node.table],
            initial=[replace(row, p=_normalised(row.p, numbers)) for row in node.initial],
        )
        if any(type(slot.value) is not float for slot in slots(before))
        else node
        for node, before in zip(sections["nodes"], model.nodes, strict=True)
    ]
    return replace(model, **sections)


def _sections_with(model: Model, change: Callable[[Value, Role], Value]) -> dict[str, Any]:
    return {section: [with_slots(part, change) for part in getattr(model, section)] for section in SECTIONS}


def _normalised(entries: Any, parameters: Mapping[str, Value]) -> Any:
    """Scores need not sum to 1 as the fuzzy entries did."""
    numbers = []
    for entry in entries:
        while isinstance(entry, str) and entry in parameters:
            entry = parameters[entry]
        numbers.append(entry)
    given = [number for number in numbers if number != REST]
    if not all(isinstance(number, int | float) for number in given):
        return entries
    total = math.fsum(given)
    if total == 0 or math.isclose(total, 1, rel_tol=1e-12) or (total < 1 and len(given) < len(numbers)):
        return entries
    return [number if number == REST else number / total for number in numbers]


def with_spread(model: Model, spread: float) -> Model:
    """Turn each crisp probability or rate v into the triangle (v(1 - spread), v, v(1 + spread)), clipped.

    An expression is spread as a whole only if nothing in it is fuzzy by then, so that no value is reached twice.
    """
    if not 0 <= spread < math.inf:
        raise InputError(f"the spread is {spread}; it must be 0 or more, such as 0.5 for ±50%")
    model = _at_stated_means(model)
    roles, fuzzy_parameters = _parameter_roles(model, through_expressions=True), set[str]()

    def triangle(number: float, role: Role) -> Value:
        if number == 0 or spread == 0 or (number == 1 and role is Role.PROBABILITY):
            return number
        return Triangular(role.clip(number * (1 - spread)), number, role.clip(number * (1 + spread)))

    def is_fuzzy(value: Value) -> bool:
        return any(
            isinstance(inner, FuzzyNumber | Opinions) or (isinstance(inner, str) and inner in fuzzy_parameters)
            for inner in flattened(value)
        )

    def widened(value: Value, role: Role | None, inside: bool = False) -> Value:
        if role is None or role not in _SPREAD_ROLES or isinstance(value, str):
            return value
        if not isinstance(value, Expression):
            return triangle(float(value), role) if isinstance(value, (float, Real)) else value
        if (own_roles := OPERATORS[value.operator].roles) and not inside:
            arguments = zip_longest(value.arguments, own_roles[: len(value.arguments)])
            return Expression(value.operator, tuple(widened(*pair, inside=True) for pair in arguments))
        return value if is_fuzzy(value) else Expression("mul", (value, triangle(1.0, Role.RATE)))

    definitions = {}
    for parameter in model.ordered_parameters():
        definitions[parameter.name] = widened(parameter.value, roles.get(parameter.name))
        if is_fuzzy(definitions[parameter.name]):
            fuzzy_parameters.add(parameter.name)
    sections = _sections_with(model, widened)
    sections["parameters"] = [replace(parameter, value=definitions[parameter.name]) for parameter in model.parameters]
    kept = [event.name for event in model.events if event.lifetime and not isinstance(event.lifetime, Erlang)]
    notes = [f"the spread leaves Weibull and log-normal lifetimes as they are ({len(kept)} events)"] if kept else []
    return model._revalued(sections, notes)


def _at_stated_means(model: Model) -> Model:
    """A deviate whose first argument is its mean gives way to that, so that a parameter there stays one unknown."""

    def states_mean(operator: str, count: int) -> bool:
        return operator == "normal-deviate" or (operator, count) == ("lognormal-deviate", 3)

    def joined(operator: str, arguments: list[Value]) -> Value:
        return arguments[0] if states_mean(operator, len(arguments)) else Expression(operator, tuple(arguments))

    def changed(value: Value, _: Role) -> Value:
        return folded(value, lambda leaf: leaf, joined)

    if not any(isinstance(v, Expression) and states_mean(v.operator, len(v.arguments)) for v in model.values):
        return model
    return replace(model, **_sections_with(model, changed))


def _parameter_roles(model: Model, through_expressions: bool = False) -> dict[str, Role]:
    """The narrowest role in which each parameter stands by itself, or also as the rate or probability of a formula."""
    roles: dict[str, Role] = {}

    def note(value: Value, role: Role) -> None:
        uses = [(value, role)]
        if through_expressions and isinstance(value, Expression) and role in _SPREAD_ROLES:
            pairs = zip(value.arguments, OPERATORS[value.operator].roles, strict=False)
            uses = [(argument, own) for argument, own in pairs if own]
        for name, own in uses:
            if isinstance(name, str) and (own in _SPREAD_ROLES or not through_expressions):
                roles[name] = min(own, roles.get(name, own), key=lambda r: (r.ceiling, -r.floor))

    for part in model.parts() if model.parameters else ():
        for slot in slots(part):
            note(slot.value, slot.role)
    for parameter in reversed(model.ordered_parameters()):
        note(parameter.value, roles.get(parameter.name, Role.REAL))
    return roles
