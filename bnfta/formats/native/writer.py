"""Any model as a model file that reads back equal."""

import json
from copy import deepcopy
from dataclasses import MISSING, astuple, fields, is_dataclass
from typing import Any

from bnfta.errors import InputError
from bnfta.formats.native.reader import VERSION
from bnfta.formats.native.values import POLYGONS
from bnfta.formats.writing import in_form
from bnfta.fuzzy.elicitation import SEVEN_TERM_SCALE, Elicitation, Opinions
from bnfta.fuzzy.intuitionistic import Intuitionistic
from bnfta.fuzzy.numbers import LR, FuzzyNumber, Polygonal
from bnfta.model import elements as parts
from bnfta.model.common_causes import folded_up
from bnfta.model.event_trees import EventSequence, EventTree
from bnfta.model.model import SECTIONS, Model
from bnfta.model.random_values import RandomValue
from bnfta.model.values import Expression

_LISTED = ("links", "dependencies", "mutexes")
_KEYS = {"source": "from", "target": "to"}
_LINE_WIDTH = 120


def write(model: Model, notes: list[str]) -> bytes:
    import yaml

    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    options: dict[str, Any] = {"default_flow_style": None, "sort_keys": False, "allow_unicode": True}
    return str(yaml.dump(to_dict(model, notes), Dumper=dumper, width=_LINE_WIDTH, **options)).encode()


def write_json(model: Model, notes: list[str]) -> bytes:
    return (json.dumps(to_dict(model, notes), indent=2, ensure_ascii=False) + "\n").encode()


def to_dict(model: Model, notes: list[str] | None = None) -> dict[str, Any]:
    """The structure of the model file, in plain Python data."""
    data: dict[str, Any] = {"bnfta": VERSION}
    for key in ("name", "top", "time", "time_unit", "step"):
        if getattr(model, key) not in (None, ""):
            data[key] = _plain(getattr(model, key))
    stated = folded_up(model, [] if notes is None else notes) if model.common_causes else {}
    for section in SECTIONS:
        if held := stated.get(section, getattr(model, section)):
            data[section] = [*map(_part, held)] if section in _LISTED else {part.name: _part(part) for part in held}
    if model.elicitation != Elicitation():
        scale = model.elicitation.scale
        words = "seven-term" if scale == SEVEN_TERM_SCALE else {word: _plain(term) for word, term in scale.items()}
        data["elicitation"] = {"scale": words, **_record(model.elicitation, skip="scale")}
    return data


def _record(record: Any, skip: str = "") -> dict[str, Any]:
    """The fields that differ from their defaults, with the label last."""
    data = {}
    for field in sorted(fields(record), key=lambda field: field.name == "label"):
        held = getattr(record, field.name)
        is_default = held is None or (field.default is not MISSING and held == field.default)
        if field.name not in (skip, "place") and not is_default:
            data[_KEYS.get(field.name, field.name)] = _plain(held)
    return data


def _part(part: parts.Part) -> Any:
    data = _record(part, "" if isinstance(part, parts.Link | parts.Dependency | parts.Mutex) else "name")
    match part:
        case parts.Event(lifetime=lifetime) if lifetime:
            return {type(lifetime).__name__.lower(): data.pop("lifetime"), **data}
        case parts.Gate():
            kind, inputs = data.pop("kind"), data.pop("inputs")
            return {kind: data.pop("k"), "of": inputs, **data} if kind == "atleast" else {kind: inputs, **data}
        case EventTree():
            del data["sequences"]
            return data | {"sequences": {sequence.name: _part(sequence) for sequence in part.sequences}}
        case EventSequence(outcome=(outcome,)):
            return data | {"outcome": outcome}
        case parts.Link():
            return data | {"probability": _plain(part.probability)}
        case parts.Node(noisy_max=True):
            data["noisy_max"] = data.pop("table", [])
    if len(data) == 1 and (key := next(iter(data))) in ("probability", "value", "members"):
        return data[key]
    return data


def _plain(held: Any) -> Any:
    if isinstance(held, bool | int | str):
        return held
    if isinstance(held, RandomValue):
        return deepcopy(held.form)  # Or YAML would write a value that is used twice as an alias.
    if isinstance(held, tuple):
        return [_plain(entry) for entry in held]
    if isinstance(held, dict):
        return {key: _plain(entry) for key, entry in held.items()}
    if isinstance(held, Expression):
        formula: dict[str, Any] = in_form(held, _plain, lambda operator, arguments: {operator: arguments})
        return formula
    if isinstance(held, Opinions):
        return {"opinions": {expert: _plain(said) for expert, said in held.by_expert.items()}}
    if isinstance(held, FuzzyNumber):
        return _fuzzy(held)
    return _record(held) if is_dataclass(held) else float(held)


def _fuzzy(number: FuzzyNumber) -> dict[str, Any]:
    if isinstance(number, LR):
        return {"lr": _record(number)}
    if isinstance(number, Intuitionistic):
        inner, outer, *heights = astuple(number)
        return {"intuitionistic": {"inner": _plain(inner), "outer": _plain(outer), "heights": _plain(tuple(heights))}}
    if not isinstance(number, Polygonal):
        raise InputError(f"a model file has no form for a {type(number).__name__}; use a trapezoidal or L-R number")
    for form, (kind, _) in POLYGONS.items():
        if type(number) is kind and is_dataclass(number):
            return {form: _plain(astuple(number))}
    return {"trapezoidal": _plain(number.corners)}
