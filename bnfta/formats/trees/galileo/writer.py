"""A model as Galileo, in the dialect that Storm reads."""

from bnfta.distributions.values import Values
from bnfta.errors import InputError
from bnfta.formats.trees.plain_tree import Names, plain_tree
from bnfta.formats.writing import cannot_hold
from bnfta.model.elements import NEGATING_GATES, Dependency, Erlang, Event, Gate
from bnfta.model.model import Model
from bnfta.model.random_values import is_random

_TARGET = "Galileo"
_ATTRIBUTES = {"Weibull": {"shape": "shape", "scale": "rate"}, "LogNormal": {"mu": "mean", "sigma": "stddev"}}


def write(model: Model, notes: list[str]) -> bytes:
    model = plain_tree(model, _TARGET, notes)
    values, names = Values(model), Names(model.structure.elements)
    lines = [["toplevel", _quoted(model.top_event())]]
    used = {model.top, *(name for gate in model.gates for name in gate.inputs)}
    used.update(name for mutex in model.mutexes for name in mutex.members)
    used.update(dependency.trigger for dependency in model.dependencies)
    for gate in model.gates:
        if gate.kind == "seq" and (gate.name in used or not gate.hidden):
            lines.append(_line(gate.name, "and", *gate.inputs))
            lines.append(_line(names.fresh(f"{gate.name}_order"), "seq", *gate.inputs))
        else:
            lines.append(_line(gate.name, _keyword(gate), *dict.fromkeys(gate.inputs)))
    for part in model.dependencies:
        chance = _number(values, part, "probability")
        kind = "fdep" if chance == 1 else f"pdep={chance!r}"
        lines.append(_line(names.fresh(part.name or "dependency"), kind, part.trigger, *part.dependents))
    lines += [_line(names.fresh(mutex.name or "mutex"), "mutex", *mutex.members) for mutex in model.mutexes]
    lines += [[_quoted(event.name), *_attributes(event, values)] for event in model.events]
    notes.extend(_losses(model))
    return "".join(" ".join(line) + ";\n" for line in lines).encode()


def _losses(model: Model) -> list[str]:
    lost = {
        "common-cause groups; each was written as its events": model.common_causes,
        "random values; each was replaced by its mean": any(map(is_random, model.values)),
        "mission time; give it with --time": model.time is not None,
        "parameters with values; their numbers were written in place": model.parameters,
        "labels; they were left out": any(part.label for part in model.parts()),
        "house events; each became a probability of 0 or 1": any(event.house is not None for event in model.events),
    }
    return [f"{_TARGET} has no {what}" for what, present in lost.items() if present]


def _quoted(name: str) -> str:
    if '"' in name or name.splitlines() != [name]:
        raise InputError(f"{_TARGET} cannot hold the name {name!r}; remove its quotes and line breaks")
    return f'"{name}"'


def _line(name: str, kind: str, *inputs: str) -> list[str]:
    return [_quoted(name), kind, *map(_quoted, inputs)]


def _keyword(gate: Gate) -> str:
    if gate.kind in NEGATING_GATES:
        raise cannot_hold(gate, "negates an input", _TARGET)
    keywords = {"atleast": f"{gate.k}of{len(gate.inputs)}", "inhibit": "and", "spare": "wsp"}
    return keywords.get(gate.kind, gate.kind) + ("<" if gate.exclusive else "")


def _number(values: Values, part: Event | Dependency, field: str) -> float:
    if (constant := values.of(part, field).constant) is None:
        raise cannot_hold(part, "has a probability that is a formula of the time", _TARGET)
    return constant


def _attributes(event: Event, values: Values) -> list[str]:
    if event.test_interval is not None:
        raise cannot_hold(event, "is proof-tested", _TARGET)
    if event.house is not None:
        return [f"prob={int(event.house)}", "dorm=1"]
    keys = {"probability": "prob", "rate": "lambda", "repair_rate": "repair", "dormancy": "dorm"}
    keys = {field: key for field, key in keys.items() if getattr(event, field) is not None}
    words = []
    if isinstance(event.lifetime, Erlang):
        keys, words = {"rate": "lambda", **keys}, [f"phases={event.lifetime.phases}"]
    elif event.lifetime:
        keys = _ATTRIBUTES[type(event.lifetime).__name__] | keys
    return [*(f"{key}={_number(values, event, field)!r}" for field, key in keys.items()), *words]
