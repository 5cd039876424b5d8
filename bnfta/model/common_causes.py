"""Common-cause groups as plain events and gates, and back (Mosleh, Rasmuson and Marshall 1998).

A `Model` holds each group expanded, so no question can overlook one. Writers fold the groups up again.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields, replace
from itertools import combinations
from math import comb, fsum
from typing import Any, NamedTuple, Protocol

from bnfta import tuning
from bnfta.errors import InputError, LimitError, located, suggest
from bnfta.model.elements import CommonCause, Dependency, Event, Gate, Parameter, Weibull, describe
from bnfta.model.operators import applied
from bnfta.model.values import MISSING, REST, TIME, Expression, Value

_OWN_FIELDS = ("name", "label", "place", "cost")
SUM_TOLERANCES = {"phi": 1e-4, "alpha": 1e-2}


class Grouped(Protocol):
    @property
    def parameters(self) -> Sequence[Parameter]: ...
    @property
    def events(self) -> Sequence[Event]: ...
    @property
    def gates(self) -> Sequence[Gate]: ...
    @property
    def dependencies(self) -> Sequence[Dependency]: ...
    @property
    def common_causes(self) -> Sequence[CommonCause]: ...


class Expansion(NamedTuple):
    """An event for every set of members that can fail together, and each member as the OR of its own."""

    events: list[Event]
    gates: list[Gate]

    def is_intact(self, members: Sequence[Gate], events: Mapping[str, Event]) -> bool:
        """Whether a model with these members and events still has it as it was made."""
        is_wired = [(gate.kind, gate.inputs) for gate in members] == [("or", gate.inputs) for gate in self.gates]
        return is_wired and all(events.get(event.name) == event for event in self.events)


def expanded(model: Grouped) -> dict[str, Any]:
    """The sections of `model` that change when its groups are expanded."""
    events, parameters, groups = {event.name: event for event in model.events}, list(model.parameters), []
    replacing: dict[str, list[Event]] = {}
    gates = list(model.gates)
    for group in model.common_causes:
        if group.definition is None:
            members = _members(group, events, model.common_causes)
            group, added = defined(group, members[0], {parameter.name for parameter in parameters})
            parts = expansion(group)
            parameters += added
            replacing |= {name: [] for name in group.members} | {group.members[0]: parts.events}
            pairs = zip(parts.gates, members, strict=True)
            gates += [replace(gate, label=own.label, cost=own.cost, place=own.place) for gate, own in pairs]
        groups.append(group)
    return {
        "parameters": parameters,
        "events": _with_events(model, replacing),
        "gates": gates,
        "dependencies": _with_dependents(model, {name: f"[{name}]" for name in replacing}),
        "common_causes": groups,
    }


def folded_up(model: Grouped, notes: list[str], groups: Sequence[CommonCause] | None = None) -> dict[str, Any]:
    """The sections as a file states `groups`, by default all. A group whose events were changed stays expanded."""
    events, gates = {event.name: event for event in model.events}, {gate.name: gate for gate in model.gates}
    replacing: dict[str, list[Event]] = {}
    kept = []
    for group in model.common_causes if groups is None else groups:
        assert group.definition
        parts, members = expansion(group), [gates[name] for name in group.members if name in gates]
        if not parts.is_intact(members, events):
            notes.append(f"the events of {describe(group)} were changed one by one, so it was written as those events")
            continue
        own = [replace(group.definition, name=m.name, label=m.label, cost=m.cost, place=m.place) for m in members]
        replacing |= {event.name: [] for event in parts.events} | {parts.events[0].name: own}
        kept.append(replace(group, definition=None))
    inside = {name for group in kept for name in group.members}
    others = [gate for gate in model.gates if gate.name not in inside]
    if any(not replacing.keys().isdisjoint(gate.inputs) for gate in others):
        notes.append("a gate names one of a common cause's own events, so the groups were written as their events")
        return folded_up(model, notes, [])
    return {
        "events": _with_events(model, replacing),
        "gates": others,
        "dependencies": _with_dependents(model, {f"[{name}]": name for name in inside}),
        "common_causes": kept,
    }


def _with_events(model: Grouped, replacing: Mapping[str, list[Event]]) -> list[Event]:
    return [part for event in model.events for part in replacing.get(event.name, [event])]


def _with_dependents(model: Grouped, names: dict[str, str]) -> list[Dependency]:
    """A trigger fails a member through the event that is the member's alone."""
    return [replace(part, dependents=[names.get(at, at) for at in part.dependents]) for part in model.dependencies]


def defined(group: CommonCause, member: Event, taken: Collection[str]) -> tuple[CommonCause, list[Parameter]]:
    """`group` with its members' definition, and the parameters that make each of its values one unknown."""
    added: list[Parameter] = []

    def named(value: Any, name: str, always: bool = False) -> Any:
        if isinstance(value, str) or value in (None, MISSING) or (type(value) in (float, int) and not always):
            return value
        while name in (REST, *taken):
            name += " total"
        added.append(Parameter(name, value, label=group.label if always else "", place=group.place))
        return name

    if isinstance(lifetime := member.lifetime, Weibull) and member.test_interval is None:
        failed = Expression("Weibull", (lifetime.scale, lifetime.shape, 0.0, TIME))
        member = replace(member, lifetime=None, probability=failed)
    if member.rate is None and member.probability is None:
        fault = f"has the member '{member.name}', with no rate or probability to share; give the members one"
        raise InputError(f"{describe(group)} {fault}", group.place)
    values = {
        field: named(getattr(member, field), group.name if is_total else f"{group.name} {field}", is_total)
        for field in Event.VALUES
        for is_total in [field in ("rate", "probability")]
    }
    kind, factors = group.factors
    several = [named(factor, f"{group.name} {kind} {at}") for at, factor in enumerate(factors, 1) if kind != "beta"]
    own: dict[str, Any] = {kind: several or named(factors[0], f"{group.name} beta")}
    return replace(group, **own, definition=replace(member, name="", label="", cost=None, **values)), added


def expansion(group: CommonCause) -> Expansion:
    member, count = group.definition, len(group.members)
    assert member
    fractions = _fractions(*group.factors, count)
    if sum(comb(count, size) for size in fractions) > tuning.MOST_COMMON_CAUSE_EVENTS:
        limit = f"the limit of {tuning.MOST_COMMON_CAUSE_EVENTS:,}"
        raise LimitError(f"{describe(group)} needs more events than {limit}", group.place)
    field, operator = ("probability", "share") if member.rate is None else ("rate", "rate-share")
    events, causes = [], {name: list[str]() for name in group.members}
    for size, fraction in fractions.items():
        share: dict[str, Any] = {field: Expression(operator, (fraction, getattr(member, field)))}
        for together in combinations(group.members, size):
            events.append(replace(member, name=f"[{' '.join(together)}]", place=group.place, **share))
            for name in together:
                causes[name].append(events[-1].name)
    return Expansion(events, [Gate(name, "or", inputs, place=group.place) for name, inputs in causes.items()])


def _fractions(kind: str, factors: Sequence[Value], count: int) -> dict[int, Value]:
    """The share of a member's total that goes to one event, by the number of members that it fails."""
    factors = [float(factor) if type(factor) is int else factor for factor in factors]
    if kind == "beta":
        return {1: applied("complement", factors[0]), count: factors[0]}
    if kind == "phi":
        return dict(enumerate(factors, 1))
    if kind == "mgl":
        stops = [*(applied("complement", factor) for factor in factors), 1.0]
        shares = [applied("mul", *factors[:at], stop) for at, stop in enumerate(stops)]
    else:
        weighted = [applied("mul", float(size), factor) for size, factor in enumerate(factors, 1)]
        shares = [_part_of(weighted, at) for at in range(len(weighted))]
    return {at + 1: applied("mul", share, 1 / comb(count - 1, at)) for at, share in enumerate(shares)}


def _part_of(weights: Sequence[Value], at: int) -> Value:
    if all(type(weight) is float for weight in weights):
        return applied("div", weights[at], applied("add", *weights))
    # Each factor stands once, so the share is seen to move one way with it, which proves bounds.
    others = applied("add", 0.0, *weights[:at], *weights[at + 1 :])
    return applied("div", 1.0, applied("add", 1.0, applied("div", others, applied("max", weights[at], 1e-300))))


def _members(group: CommonCause, events: dict[str, Event], groups: Sequence[CommonCause]) -> list[Event]:
    for name in group.members:
        if rival := next((other for other in groups if other is not group and name in other.members), None):
            fault = f"shares '{name}' with {describe(rival)}; split that event in two, one for each group"
            raise InputError(f"{describe(group)} {fault}", group.place)
        if name not in events:
            fault = f"has the member '{name}', which is no basic event; {suggest(name, events)}"
            raise InputError(f"{describe(group)} {fault}", group.place)
    first, *others = members = [events[name] for name in group.members]
    for other in others:
        for field in (field.name for field in fields(Event) if field.name not in _OWN_FIELDS):
            if repr(_as_float(getattr(first, field))) != repr(_as_float(getattr(other, field))):
                raise InputError(
                    f"{describe(group)}: its members '{first.name}' and '{other.name}' differ in `{field}`; the "
                    "members of a group must be defined alike, since the event that they share is one of their kind",
                    other.place or group.place,
                )
    return members


def _as_float(value: Any) -> Any:
    return float(value) if type(value) is int else value


def check_group(group: CommonCause) -> None:
    def fault(text: str) -> InputError:
        return InputError(f"{describe(group)} {text}", group.place)

    count = len(group.members)
    if count < 2 or len(set(group.members)) < count:
        raise fault("needs two or more members, each listed once")
    if sum(getattr(group, kind) is not None for kind in CommonCause.VALUES) != 1:
        raise fault("needs exactly one of `beta`, `mgl`, `alpha` and `phi`")
    kind, factors = group.factors
    if not 0 < len(factors) <= (most := count - 1 if kind == "mgl" else count):
        raise fault(f"has {len(factors)} factors; for {count} members, `{kind}` takes from 1 to {most}")
    if (total := _sum(group)) == 0 or (total is not None and kind == "phi"):
        raise fault(f"has factors that sum to {total:.6g}; they must sum to 1")


def doubts(groups: Sequence[CommonCause]) -> list[str]:
    text = "{} has alpha factors that sum to {:.6g}, and were scaled; the first is for a member that fails alone"
    return [located(text.format(describe(g), total), g.place) for g in groups if (total := _sum(g)) is not None]


def _sum(group: CommonCause) -> float | None:
    """That of plain factors which should sum to 1 and do not."""
    kind, factors = group.factors
    numbers = [factor for factor in factors if isinstance(factor, int | float)]
    if kind in SUM_TOLERANCES and len(numbers) == len(factors) and abs(fsum(numbers) - 1) > SUM_TOLERANCES[kind]:
        return fsum(numbers)
    return None
