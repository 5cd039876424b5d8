"""From one record to one part of a model."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from bnfta.errors import InputError, suggest
from bnfta.formats.tables.columns import LIFETIME_COLUMNS, TEST_COLUMNS, keyword
from bnfta.formats.tables.panel import Panel
from bnfta.formats.tables.records import Record
from bnfta.fuzzy.numbers import Interval, Triangular
from bnfta.model import elements
from bnfta.model.elements import (
    GATE_KINDS,
    CommonCause,
    Dependency,
    Erlang,
    Event,
    Gate,
    Link,
    Mutex,
    Parameter,
    Part,
    describe,
)
from bnfta.model.values import MISSING, Expression, Value

_EVENT_TYPES = ("basic", "house", *LIFETIME_COLUMNS)
TYPES = (*GATE_KINDS, "pand exclusive", "por exclusive", "fdep", "pdep", "mutex", "parameter", "node", *_EVENT_TYPES)
TYPES += tuple(CommonCause.VALUES)
_OTHER_TYPES = {"event": "basic", "be": "basic", "at least": "atleast", "vote": "atleast", "voting": "atleast"}
_OTHER_TYPES |= {"log normal": "lognormal", "param": "parameter", "k/n": "atleast", "koon": "atleast"}
_OTHER_TYPES |= {"beta factor": "beta", "alpha factor": "alpha", "phi factor": "phi"}
_VOTE = re.compile(r"([0-9]{1,9}) ?(?:oo|/|of|out of) ?([0-9]{1,9})|at ?least ?([0-9]{1,9})")
_TRUTHS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}
_VALUE_COLUMNS = ("probability", "rate", "value")
_NO_DATA: dict[str, Any] = dict.fromkeys(("probability", "rate", "lifetime", "house"))


def type_of(record: Record) -> str:
    word = keyword(record.peek("type")).removesuffix(" gate").removesuffix(" event")
    return _OTHER_TYPES.get(word, word)


def is_gate(record: Record) -> bool:
    kind = type_of(record)
    return kind.removesuffix(" exclusive") in GATE_KINDS or bool(_VOTE.fullmatch(kind))


class Parts:
    """`names` are the elements of the whole model, and `parameters` its parameters."""

    def __init__(self, panel: Panel, names: Collection[str], parameters: Collection[str], notes: list[str]) -> None:
        self._panel = panel
        self._names = names
        self._parameters = parameters
        self._notes = notes

    def new(self, record: Record, is_link_target: bool) -> Part:
        if "to" in record.table.columns:
            return self._finished(record, self._link(record))
        kind, name = type_of(record), record.name
        entry = record.take("type") if "type" in record else None
        if not name and kind not in ("fdep", "pdep", "mutex"):
            raise record.fault("has no name; fill it in")
        if entry and kind and kind not in TYPES and not _VOTE.fullmatch(kind):
            raise entry.fault(record.subject, f"is not a type; {suggest(kind, [*TYPES, '2oo3'])}")
        return self._finished(record, self._part(record, kind, is_link_target))

    def _part(self, record: Record, kind: str, is_link_target: bool) -> Part:
        name = record.name
        if kind in ("", "node") and "states" in record:
            return self._node(record)
        if kind == "node" or (not kind and is_link_target):
            return elements.NodeEvent(name)
        if kind in ("", *_EVENT_TYPES):
            if is_link_target:
                raise record.fault("is the target of a link, so its links alone define it; clear its type")
            if "inputs" in record:
                named = ", or correct the parent's name" if "parent" in record.table.columns else ""
                raise record.fault(f"has inputs but is no gate; write a type such as or, and or 2oo3{named}")
            return self._event(record, Event(name, house=False if kind == "house" else None), kind, new=True)
        if kind == "parameter":
            return Parameter(name, self._required(record, *_VALUE_COLUMNS))
        if kind in ("fdep", "pdep"):
            trigger, *dependents = record.inputs(self._names) or [""]
            chance = self._required(record, "probability") if kind == "pdep" else 1.0
            return Dependency(trigger, dependents, chance, name or None)
        return self._group(record, kind) if kind in ("mutex", *CommonCause.VALUES) else self._gate(record, kind)

    def changed(self, record: Record, part: Any) -> Part:
        """`part`, which another file defined, with the numbers of `record`."""
        kind = type_of(record)
        if "inputs" in record or "to" in record or kind not in ("", "parameter", *_EVENT_TYPES):
            raise record.fault(f"is already defined as {describe(part)} at {part.place}; rename or remove one")
        record.text("type")
        if isinstance(part, Event):
            part = self._event(record, part, kind, new=False)
        elif isinstance(part, Parameter) and (cell := self._value(record, *_VALUE_COLUMNS)):
            part = replace(part, value=cell[1])
        elif isinstance(part, Link | Dependency) and (cell := self._value(record, "probability", "value")):
            part = replace(part, probability=cell[1])
        return self._finished(record, part)

    def _finished(self, record: Record, part: Any) -> Part:
        details: dict[str, Any] = {"label": record.label() or part.label, "place": record.place}
        if "cost" in record and hasattr(part, "cost"):
            details["cost"] = record.number("cost")
        record.finish(describe(part))
        finished: Part = replace(part, **details)
        return finished

    def _link(self, record: Record) -> Link:
        source, target = record.text("from") or None, record.take("to").text(record.subject)
        if not record.name:
            record.subject = describe(Link(source, target))
        if cell := self._value(record, "probability", "value"):
            return Link(source, target, cell[1], record.name or None)
        if source is None:
            raise record.fault("has no probability; fill it in")
        if "probability" in record.table.columns or record.table.others:
            self._notes.append(f"{record.place}: {record.subject} has no probability, and was read as certain")
        return Link(source, target, 1.0, record.name or None)

    def _group(self, record: Record, kind: str) -> Mutex | CommonCause:
        if kind == "mutex":
            return Mutex(record.inputs(self._names), record.name or None)
        factors: dict[str, Any]
        if kind == "beta":
            factors = {kind: self._required(record, "value", "factors")}
        else:
            factors = {kind: record.take("factors").values(record.subject, self._parameters)}
        return CommonCause(record.name, record.inputs(self._names), **factors)

    def _node(self, record: Record) -> elements.Node:
        """One that the links to its states define. Its `weights` are those of its `inputs`."""
        states = [state.strip() for state in re.split("[,;|]", record.text("states"))]
        sources, weights = record.inputs(self._names) if "inputs" in record else [], record.numbers("weights") or []
        if len(sources) != len(weights):
            raise record.fault(f"has {len(weights)} weights for {len(sources)} inputs; list the source of each weight")
        return elements.Node(record.name, states, weights=dict(zip(sources, weights, strict=True)) or None)

    def _gate(self, record: Record, kind: str) -> Gate:
        inputs = record.inputs(self._names)
        if vote := _VOTE.fullmatch(kind):
            if vote[2] and int(vote[2]) != len(inputs):
                raise record.fault(f"is of the type {kind} but has {len(inputs)} inputs; make them agree")
            return Gate(record.name, "atleast", inputs, k=int(vote[1] or vote[3]))
        if kind == "atleast":
            return Gate(record.name, kind, inputs, k=record.whole_number("k"))
        if kind == "owa":
            return Gate(record.name, kind, inputs, orness=record.number("orness"), weights=record.numbers("weights"))
        return Gate(record.name, kind.split()[0], inputs, exclusive=kind.endswith("exclusive"))

    def _event(self, record: Record, event: Event, kind: str, new: bool) -> Event:
        if kind == "house" or (event.house is not None and not kind):
            return self._house(record, event, new)
        data: dict[str, Any] = {}
        if lifetime := self._lifetime(record, kind):
            data = {"lifetime": lifetime}
        elif cell := self._value(record, *_VALUE_COLUMNS):
            data = self._failure_data(record, event, *cell)
        elif new:
            raise record.fault("has no value; give it a probability, a rate or opinions, or a type and inputs")
        if data:
            if not new and _has_data(event) and getattr(event, next(iter(data))) is None:
                self._notes.append(
                    f"{record.place}: {record.subject} now has a {next(iter(data))} in place of its earlier value"
                )
            repairable = "rate" in data or isinstance(data.get("lifetime"), Erlang)
            event = elements.unrepaired(event) if "probability" in data else event
            event = replace(event, **_NO_DATA | data, repair_rate=event.repair_rate if repairable else None)
        columns = [column for column in ("repair rate", "dormancy", *TEST_COLUMNS) if column in record]
        extras: dict[str, Any] = {column.replace(" ", "_"): self._plain(record, column) for column in columns}
        return replace(event, **extras) if extras else event

    def _failure_data(self, record: Record, event: Event, column: str, value: Value) -> dict[str, Any]:
        """A rate goes where the event already has one, so that its phases or its own exposure time stay."""
        if column in ("", "value"):
            column = _implied_column(record, event)
        if column == "rate" and isinstance(event.lifetime, Erlang):
            return {"lifetime": replace(event.lifetime, rate=value)}
        formula = event.probability
        if column == "rate" and isinstance(formula, Expression) and formula.operator == "exponential":
            return {"probability": replace(formula, arguments=(value, *formula.arguments[1:]))}
        return {column: value}

    def _house(self, record: Record, event: Event, new: bool) -> Event:
        if not new and "value" not in record and "probability" not in record:
            return event
        entry = record.take("probability" if "probability" in record else "value")
        if (state := _TRUTHS.get(entry.text(record.subject).casefold())) is None:
            raise entry.fault(record.subject, "is not the state of a house event; write true or false")
        return Event(event.name, house=state, label=event.label, cost=event.cost)

    def _lifetime(self, record: Record, kind: str) -> elements.Lifetime | None:
        if kind not in LIFETIME_COLUMNS:
            kind = next((name for name, columns in LIFETIME_COLUMNS.items() if columns[0] in record), "")
        if kind == "erlang":
            return Erlang(record.whole_number("phases"), self._required(record, "rate"))
        if not kind:
            return None
        distribution = elements.Weibull if kind == "weibull" else elements.LogNormal
        return distribution(*(self._plain(record, column) for column in LIFETIME_COLUMNS[kind]))

    def _plain(self, record: Record, column: str) -> Value:
        return record.take(column).value(record.subject, self._parameters)

    def _required(self, record: Record, *columns: str) -> Value:
        if cell := self._value(record, *columns):
            return cell[1]
        raise record.fault(f"has nothing under '{columns[-1]}'; fill it in")

    def _value(self, record: Record, *columns: str) -> tuple[str, Value] | None:
        """The one value under `columns` or from opinions, widened by `low` and `high`, and the column that held it."""
        given = [column for column in columns if column in record]
        opinions = self._panel.opinions(record) if "probability" in columns else None
        if len(given) > (0 if opinions else 1):
            raise record.fault(f"has both a {given[0]} and {'opinions' if opinions else 'a ' + given[1]}; keep one")
        if given == ["probability"] and record.peek("probability") not in self._parameters:
            opinions = self._panel.lone_opinion(record.peek("probability"))
        if opinions:
            record.text("probability")
            return "probability", opinions
        column = given[0] if given else ""
        value = self._plain(record, column) if given else None
        value = self._widened(record, value, given or columns)
        return None if value is None else (column, value)

    def _widened(self, record: Record, value: Value | None, columns: Sequence[str]) -> Value | None:
        """By `low` and `high`, which are in the unit of the value's `columns` unless they state their own."""
        present = [column for column in columns if column in record.table.columns]
        units = {record.table.units.get(record.table.columns[column][0]) for column in present}
        if len(units) > 1 and "low" in record:
            raise record.fault("has `low` and `high`, but no value to tell their unit; fill it in")
        low, high = (record.number(end, next(iter(units), None)) for end in ("low", "high"))
        if low is None and high is None:
            return value
        if low is None or high is None or not isinstance(value, float | None):
            raise record.fault("needs both `low` and `high` or neither, and at most a plain number between them")
        if value is None and present:
            self._notes.append(
                f"{record.place}: {record.subject} has no {present[0]}, so `low` to `high` is an interval"
            )
        try:
            return Interval(low, high) if value is None else Triangular(low, value, high)
        except InputError as error:
            raise record.fault(f"has `low` and `high` out of order: {error.message}") from None


def _has_data(event: Event) -> bool:
    return any(getattr(event, field) not in (None, MISSING) for field in _NO_DATA)


def _implied_column(record: Record, event: Event) -> str:
    """What a number means that stands under neither `probability` nor `rate`."""
    offered = [column for column in ("probability", "rate") if column in record.table.columns]
    has_rates = any(unit.per for unit in record.table.units.values())
    if has_rates and not offered and "repair rate" not in record.table.columns:
        return "rate"
    if len(offered) == 1 and "value" not in record.table.columns:
        return offered[0]
    if event.rate is not None or isinstance(event.lifetime, Erlang):
        return "rate"
    if event.probability is not None and not isinstance(event.probability, Expression):
        return "probability"
    if not offered and not _has_data(event) and "value" not in record.table.columns:
        return "probability"
    raise record.fault("has a value that may be a probability or a rate; put it under one of those headings")
