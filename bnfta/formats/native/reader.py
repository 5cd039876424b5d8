"""The sections of a model file."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from bnfta.errors import located
from bnfta.formats.native.items import Item, from_json, from_python, from_yaml
from bnfta.formats.native.values import FORMS, formed, random_keys, random_value, score, value
from bnfta.formats.numbers import parse_number
from bnfta.formats.source import Source
from bnfta.fuzzy.elicitation import SEVEN_TERM_SCALE, Elicitation
from bnfta.model import elements as parts
from bnfta.model.draft import Draft
from bnfta.model.event_trees import EventSequence, EventTree, Outcome
from bnfta.model.model import Model
from bnfta.model.random_values import Observed
from bnfta.model.values import REST, Value

VERSION = 1

Readers = Mapping[str, Callable[[Item], Any]]


def read(sources: Sequence[Source], draft: Draft) -> None:
    for source in sources:
        _fill(from_json(source) if source.name.lower().endswith(".json") else from_yaml(source), draft)


def from_dict(mapping: Mapping[str, Any]) -> Model:
    """A model from the structure of a model file. Fuzzy numbers may stand in it as objects."""
    draft = Draft()
    _fill(from_python(mapping), draft)
    return draft.build()


def _fill(root: Item, draft: Draft) -> None:
    if (version := root.fields().get("bnfta")) and version.number() != VERSION:
        raise version.fault(f"the format version is {version.held}, and this release reads {VERSION}; upgrade bnfta")
    for key, item in root.fields(("bnfta", "$schema", "name", *_SETTINGS, *_NAMED, *_LISTED)).items():
        if key in _NAMED:
            getattr(draft, key).extend(_NAMED[key](name, entry) for name, entry in item.fields().items())
        elif key in _LISTED:
            getattr(draft, key).extend(map(_LISTED[key], item.entries()))
        elif key in _SETTINGS:
            draft.settle(key, _SETTINGS[key](item), item.place)
        elif key == "name":
            draft.name = draft.name or item.text()
    _note_doubts(root, draft)


def _note_doubts(root: Item, draft: Draft) -> None:
    sections = {key: item.fields() for key, item in root.fields().items() if key in _NAMED}
    if any("leak" in sections.get(key, ()) for key in ("events", "gates", "node_events", "nodes", "chains")):
        for node in sections.get("nodes", {}).values():
            if (causes := node.fields().get("noisy_or")) and "leak" in causes.fields():
                note = "`leak` was read as the node's leak; for the element of that name, write leak=failed"
                draft.notes.append(located(note, causes.place))
    unweighted = [expert for expert in draft.experts if expert.weight is None and not expert.scores]
    if 0 < len(unweighted) < len(draft.experts):
        note = f"expert '{unweighted[0].name}' has no weight or scores, while others have, and counts for 1"
        draft.notes.append(located(note, unweighted[0].place))


def _options(item: Item, readers: Readers, required: Sequence[str] = (), others: Collection[str] = ()) -> Any:
    """The keys of a part, each read by its reader. `others` are allowed, and left to the caller."""
    fields = item.fields((*readers, "label", *others), required)
    options = {key: readers[key](entry) for key, entry in fields.items() if key in readers}
    if "label" in fields and fields["label"].held is not None:
        options["label"] = fields["label"].text()
    return {**options, "place": item.place}


def _one_of(item: Item, keys: Collection[str], what: str) -> tuple[str, Item]:
    present = [(key, entry) for key, entry in item.fields().items() if key in keys]
    if len(present) != 1:
        fault = f"both `{present[0][0]}` and `{present[1][0]}` are given" if present else "nothing is defined"
        raise item.fault(f"{fault}; give exactly one {what}")
    return present[0]


def _parameter(name: str, item: Item) -> parts.Parameter:
    if parse_number(name) is not None:
        raise item.fault("this name would be read as a number where it is used; rename the parameter")
    if not isinstance(item.held, dict):
        return parts.Parameter(name, value(item), place=item.place)
    if keys := random_keys(item):
        return parts.Parameter(name, random_value(item), **_options(item, {}, others=keys))
    options = _options(item, {}, others=("value", *FORMS))
    form, body = _one_of(item, ("value", *FORMS), "value")
    return parts.Parameter(name, value(body) if form == "value" else formed(form, body), **options)


def _lifetime(kind: str, body: Item) -> parts.Lifetime:
    if kind == "erlang":
        fields = body.fields(("phases", "k", "shape", "rate"), ("rate",))
        return parts.Erlang(_one_of(body, ("phases", "k", "shape"), "`phases`")[1].whole(), value(fields["rate"]))
    record = parts.Weibull if kind == "weibull" else parts.LogNormal
    return record(**{key: value(entry) for key, entry in body.fields(record.VALUES, record.VALUES).items()})


_LIFETIMES = ("weibull", "lognormal", "erlang")
_EVENT: Readers = {
    **dict.fromkeys(("probability", "rate", "repair_rate", "dormancy", *parts.TEST_FIELDS), value),
    "house": Item.flag,
    "cost": Item.number,
}
_EVENT_FORMS = dict.fromkeys((*_LIFETIMES, *FORMS))
_FAILURE_DATA = {"probability", "rate", "house", *_EVENT_FORMS}


def _event(name: str, item: Item) -> parts.Event:
    if not isinstance(item.held, dict | None):
        return _learnt_event(name, value(item), {"place": item.place})
    if keys := random_keys(item):
        others = {key: reader for key, reader in _EVENT.items() if key not in _FAILURE_DATA}
        return _learnt_event(name, random_value(item), _options(item, others, others=keys))
    options = _options(item, _EVENT, others=_EVENT_FORMS)
    if not _EVENT_FORMS.keys().isdisjoint(item.fields()):
        form, body = _one_of(item, _FAILURE_DATA, "probability, rate, lifetime or house state")
        options |= {"lifetime": _lifetime(form, body)} if form in _LIFETIMES else {"probability": formed(form, body)}
    return parts.Event(name, **options)


def _learnt_event(name: str, held: Value, options: dict[str, Any]) -> parts.Event:
    """A value by itself is a probability, unless it is a count of failures in a time."""
    is_rate = isinstance(held, Observed) and "exposure" in held.data
    options["rate" if is_rate else "probability"] = held
    return parts.Event(name, **options)


def _common_cause(name: str, item: Item) -> parts.CommonCause:
    factors: Readers = dict.fromkeys(("mgl", "alpha", "phi"), lambda held: [*map(value, held.values())])
    return parts.CommonCause(name, **_options(item, {"members": Item.texts, "beta": value, **factors}, ["members"]))


_GATE: Readers = {
    "orness": Item.number,
    "weights": Item.numbers,
    "exclusive": Item.flag,
    "hidden": Item.flag,
    "cost": Item.number,
}


def _gate(name: str, item: Item) -> parts.Gate:
    options = _options(item, _GATE, others=(*parts.GATE_KINDS, "of"))
    kind, body = _one_of(item, parts.GATE_KINDS, f"of {', '.join(parts.GATE_KINDS)}")
    if kind == "atleast":
        return parts.Gate(name, kind, item.fields(required=["of"])["of"].texts(), k=body.whole(), **options)
    if "of" in item.held:
        raise item.fault(f"`of` belongs to `atleast`; list the inputs after `{kind}`")
    return parts.Gate(name, kind, body.texts(), **options)


def _link(item: Item) -> parts.Link:
    options = _options(item, {**dict.fromkeys(("name", "from", "to"), Item.text), "probability": value}, ["to"])
    if "from" not in options and "probability" not in options:
        raise item.fault(f"the link to '{options['to']}' has no `from`, so it is a leak; give its `probability`")
    return parts.Link(options.pop("from", None), options.pop("to"), **options)


def _node_event(name: str, item: Item) -> parts.NodeEvent:
    return parts.NodeEvent(name, **_options(item, {"cost": Item.number}))


def _dependency(item: Item) -> parts.Dependency:
    readers: Readers = {"name": Item.text, "trigger": Item.text, "dependents": Item.texts, "probability": value}
    return parts.Dependency(**_options(item, readers, ("trigger", "dependents")))


def _mutex(item: Item) -> parts.Mutex:
    if isinstance(item.held, dict):
        return parts.Mutex(**_options(item, {"name": Item.text, "members": Item.texts}, ["members"]))
    return parts.Mutex([member.text() for member in item.entries()], place=item.place)


def _node(name: str, item: Item) -> parts.Node:
    tables = ("table", "noisy_max", "noisy_or")
    readers: Readers = {
        **dict.fromkeys(("states", "parents", "failed", "previous"), Item.texts),
        "cost": Item.number,
        "redrawn": Item.flag,
        "weights": lambda weights: {source: weight.number() for source, weight in weights.fields().items()},
    }
    options = _options(item, readers, others=(*tables, "initial"))
    if options.get("previous") and options.get("redrawn") is False:
        raise item.fault("a node with `previous` is always redrawn; remove `redrawn`")
    if initial := item.fields().get("initial"):
        options["initial"] = _initial(initial, item.fields(required=["states"])["states"].texts(), options)
    if item.fields().keys().isdisjoint((*tables, "parents", "previous")):
        item.fields(required=["states"])
        return parts.Node(name, **options)
    kind, body = _one_of(item, tables, "of `table`, `noisy_max` and `noisy_or`")
    if kind == "noisy_or":
        return _noisy_or(name, body, options)
    item.fields(required=["states"])
    parents = [*options.get("parents", ()), *map(_earlier, options.get("previous", ()))] if kind == "table" else None
    rows = [_row(row, options["states"], parents) for row in body.entries()]
    return parts.Node(name, table=rows, noisy_max=kind == "noisy_max", **options)


def _earlier(name: str) -> str:
    """How a row that is given states by name refers to an element in the slice before."""
    return f"previous {name}"


def _initial(item: Item, states: Sequence[str], options: Mapping[str, Any]) -> list[parts.Row]:
    """The entries of one row, or a table."""
    if isinstance(item.held, list) and any(isinstance(row.held, dict) and "p" in row.held for row in item.held):
        return [_row(row, states, options.get("parents", ()) if "given" in row.fields() else ()) for row in item.held]
    return [parts.Row((), _chances(item, states), place=item.place)]


def _chances(item: Item, states: Sequence[str]) -> list[Value]:
    if not isinstance(item.held, dict):
        return [value(chance) for chance in item.values(len(states))]
    fields = item.fields(states, states)
    return [value(fields[state]) for state in states]


def _noisy_or(name: str, body: Item, options: dict[str, Any]) -> parts.Node:
    """Each cause is `PARENT`, `PARENT=STATE` or `leak`, with the chance that it alone makes the node fail."""
    rows = []
    for cause, entry in body.fields().items():
        parent, _, state = cause.partition("=")
        given = () if cause == "leak" else (parent, state or parts.FAILED)
        rows.append(parts.Row(given, (value(entry), REST), place=entry.place))
    if "states" in options:
        raise body.fault("a noisy-OR node has the states failed and ok; remove `states`, or use `noisy_max`")
    options.setdefault("parents", list(dict.fromkeys(row.given[0] for row in rows if row.given)))
    return parts.Node(name, (parts.FAILED, parts.OK), table=rows, noisy_max=True, **options)


def _row(item: Item, states: Sequence[str], parents: Sequence[str] | None) -> parts.Row:
    """`parents` is None for a row of a noisy-MAX node, which is given one parent and its state."""

    def given(entry: Item) -> list[str]:
        if not isinstance(entry.held, dict):
            return entry.texts()
        if parents is None:
            return [text for parent, state in entry.fields().items() for text in (parent, state.text())]
        fields = entry.fields(parents, parents)
        return [fields[parent].text() for parent in parents]

    return parts.Row(
        **{"given": (), **_options(item, {"given": given, "p": lambda entry: _chances(entry, states)}, ["p"])}
    )


def _transition(item: Item) -> parts.Transition:
    options = _options(item, {"from": Item.text, "to": Item.text, "rate": value}, ("from", "to", "rate"))
    return parts.Transition(options.pop("from"), options.pop("to"), **options)


def _chain(name: str, item: Item) -> parts.Chain:
    readers: Readers = {
        "states": Item.texts,
        "initial": Item.text,
        "failed": Item.texts,
        "transitions": lambda moves: [_transition(move) for move in moves.entries()],
        "cost": Item.number,
    }
    return parts.Chain(name, **_options(item, readers, ("states", "initial")))


def _sequence(name: str, item: Item) -> EventSequence:
    return EventSequence(name, **_options(item, {"path": Item.texts, "outcome": Item.texts}, ["path"]))


def _event_tree(name: str, item: Item) -> EventTree:
    readers: Readers = {
        "initiator": Item.text,
        "frequency": value,
        "sequences": lambda held: [_sequence(*entry) for entry in held.fields().items()],
        **dict.fromkeys(("conditional", "overlapping"), Item.flag),
    }
    return EventTree(name, **_options(item, readers, ["sequences"]))


def _outcome(name: str, item: Item) -> Outcome:
    return Outcome(name, **_options(item, {"loss": value}))


def _expert(name: str, item: Item) -> parts.Expert:
    if isinstance(item.held, str):
        return parts.Expert(name, item.number(), place=item.place)
    return parts.Expert(name, **_options(item, {"weight": Item.number, "scores": Item.numbers}))


def _scale(item: Item) -> Any:
    if item.held == "seven-term":
        return SEVEN_TERM_SCALE
    if not isinstance(item.held, dict):
        raise item.expected("`seven-term`, or a mapping of words to fuzzy scores")
    return {word: score(term) for word, term in item.fields().items()}


def _elicitation(item: Item) -> Elicitation:
    readers: Readers = {"scale": _scale, "pooling": Item.text, "beta": Item.number, "score": Item.text}
    return item.make(Elicitation, **{key: readers[key](entry) for key, entry in item.fields(readers).items()})


def _time(item: Item) -> float:
    if item.number() < 0:
        raise item.expected("a mission time of 0 or more")
    return item.number()


_SETTINGS: Readers = {
    "top": Item.text,
    "time": _time,
    "time_unit": Item.text,
    "step": Item.number,
    "elicitation": _elicitation,
}
_LISTED: Readers = {"links": _link, "dependencies": _dependency, "mutexes": _mutex}
_NAMED: Mapping[str, Callable[[str, Item], parts.Part]] = {
    "parameters": _parameter,
    "events": _event,
    "gates": _gate,
    "node_events": _node_event,
    "nodes": _node,
    "chains": _chain,
    "event_trees": _event_tree,
    "outcomes": _outcome,
    "common_causes": _common_cause,
    "experts": _expert,
}
