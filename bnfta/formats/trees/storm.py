"""Dynamic fault trees in Storm's JSON, as Storm and its editor dft-gui write it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from bnfta.errors import Place, listed, suggest
from bnfta.formats.native.items import Item, from_json
from bnfta.formats.source import Source
from bnfta.formats.trees.galileo.tree import Statement, add_tree
from bnfta.model.draft import Draft
from bnfta.model.elements import Parameter

_COMMON = ("id", "name", "type")
# The editor's drawing and Storm's hints. `repairable` only repeats what the repair rates say.
_NO_EFFECT = re.compile(r"label|relevant|repairable|parent|.*(collapse|fisheye).*", re.IGNORECASE)
# Storm's keys for each distribution, and their names in Galileo.
_DISTRIBUTIONS = {
    "exponential": {"rate": "lambda"},
    "exp": {"rate": "lambda"},
    "erlang": {"rate": "lambda", "phases": "phases"},
    "probability": {"prob": "prob"},
    "weibull": {"rate": "rate", "shape": "shape"},
    "lognormal": {"mean": "mean", "stddev": "stddev"},
    "const": {"failed": "prob"},
}
_GATE_KEYS = {"vot": "voting", "pdep": "probability"}


def read(sources: Sequence[Source], draft: Draft) -> None:
    statements = []
    for source in sources:
        if isinstance((content := from_json(source)).held, list):
            raise content.fault("this is a drawing from an early dft-gui, with no top event or rates; redraw it there")
        root = content.fields(("toplevel", "nodes", "parameters"), ("toplevel", "nodes"))
        nodes = [node.fields(required=["data"])["data"] for node in root["nodes"].entries()]
        names = _names(nodes, source, draft.notes)
        draft.parameters += _parameters(root["parameters"]) if "parameters" in root else []
        if root["toplevel"].held != "-1":  # The editor's word for none.
            draft.settle("top", _name(root["toplevel"], names), root["toplevel"].place)
        statements += [_statement(node, names, source) for node in nodes if node.held["type"].held != "compound"]
    add_tree(statements, draft)


def _names(nodes: Sequence[Item], source: Source, notes: list[str]) -> dict[str, str]:
    """By id. A compound node only groups others in a drawing, so it has none."""
    names: dict[str, str] = {}
    for fields in (node.fields(required=_COMMON) for node in nodes):
        if fields["id"].text() in names:
            raise fields["id"].fault(f"the id {fields['id'].held} is used twice; give each node its own")
        if fields["type"].held != "compound":
            names[fields["id"].text()] = fields["name"].text()
    if shared := [name for name, count in Counter(names.values()).items() if count > 1]:
        notes.append(f"{source.name}: nodes that share a name are separate, and got their id added: {listed(shared)}")
    return {key: f"{name}_{key}" if name in shared else name for key, name in names.items()}


def _parameters(item: Item) -> list[Parameter]:
    """Storm lists their names. The editor maps each name to a value, which may be blank."""
    if not isinstance(item.held, dict):
        return [Parameter(entry.text(), entry.text(), place=entry.place) for entry in item.entries()]
    return [Parameter(name, at.number() if at.held else name, place=at.place) for name, at in item.held.items()]


def _name(reference: Item, names: Mapping[str, str]) -> str:
    if reference.text() not in names:
        raise reference.fault(f"no node has the id {reference.held}; correct it, or save with all groups expanded")
    return names[reference.text()]


def _statement(node: Item, names: Mapping[str, str], source: Source) -> Statement:
    kind, name, place = node.held["type"].text(), _name(node.held["id"], names), source.place(node.line)
    blank = [key for key in ("children", "repair", "dorm") if key in node.held and not node.held[key].held]
    node.held = {key: at for key, at in node.held.items() if not _NO_EFFECT.fullmatch(key) and key not in blank}
    if kind in ("be", "be_exp"):
        return Statement(name, place, attributes=_attributes(node))
    if kind == "be_const":
        failed = node.fields((*_COMMON, "failed")).get("failed")
        return Statement(name, place, attributes={"prob": "1" if failed and failed.flag() else "0"})
    if "children" not in node.held:
        raise Statement(name, place, kind).fault("has no children; give it at least one")
    return _gate(node, name, place, kind, names)


def _gate(node: Item, name: str, place: Place, kind: str, names: Mapping[str, str]) -> Statement:
    if kind == "pdep" and "prob" in node.held and "probability" not in node.held:  # As early releases spell it.
        node.held["probability"] = node.held.pop("prob")
    own = [_GATE_KEYS[kind]] if kind in _GATE_KEYS else []
    optional = ["inclusive"] if kind in ("pand", "por") else []
    fields = node.fields((*_COMMON, "children", *own, *optional), own)
    inputs = [_name(child, names) for child in fields["children"].entries()]
    if kind == "vot":
        kind += str(fields["voting"].whole())
    elif "inclusive" in fields and not fields["inclusive"].flag():
        kind += "<"
    return Statement(name, place, kind, inputs, {"pdep": fields["probability"].text()} if kind == "pdep" else {})


def _attributes(node: Item) -> dict[str, str]:
    kind = node.held["distribution"].text() if "distribution" in node.held else "exponential"
    if kind not in _DISTRIBUTIONS:
        raise node.fault(f"'{kind}' is not a distribution; {suggest(kind, _DISTRIBUTIONS)}")
    keys = {**_DISTRIBUTIONS[kind], "dorm": "dorm", "repair": "repair"}
    fields = node.fields((*_COMMON, "distribution", "transient", *keys), _DISTRIBUTIONS[kind])
    if "transient" in fields and fields["transient"].flag():
        raise fields["transient"].fault("transient failures are not supported; remove the attribute")
    if kind == "const":
        return {"prob": str(int(fields["failed"].flag()))}
    return {keys[key]: entry.text() for key, entry in fields.items() if key in keys}
