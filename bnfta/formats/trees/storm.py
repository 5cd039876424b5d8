"""Dynamic fault trees in Storm's JSON."""

from collections.abc import Mapping, Sequence

from bnfta.errors import suggest
from bnfta.formats.native.items import Item, from_json
from bnfta.formats.source import Source
from bnfta.formats.trees.galileo.tree import Statement, add_tree
from bnfta.model.draft import Draft
from bnfta.model.elements import Parameter

_COMMON = ("id", "name", "type", "label", "relevant")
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
        root = from_json(source).fields(("toplevel", "nodes", "parameters"), ("toplevel", "nodes"))
        nodes = [node.fields(required=["data"])["data"] for node in root["nodes"].entries()]
        names: dict[str, str] = {}
        for node in nodes:
            fields = node.fields(required=("id", "name", "type"))
            if fields["id"].text() in names:
                raise fields["id"].fault(f"the id {fields['id'].held} is used twice; give each node its own")
            names[fields["id"].text()] = fields["name"].text()
        for entry in root["parameters"].entries() if "parameters" in root else ():
            draft.parameters.append(Parameter(entry.text(), entry.text(), place=entry.place))
        draft.settle("top", _name(root["toplevel"], names), root["toplevel"].place)
        # A compound node only groups others in a drawing.
        statements += [_statement(node, names, source) for node in nodes if node.held["type"].held != "compound"]
    add_tree(statements, draft)


def _name(reference: Item, names: Mapping[str, str]) -> str:
    if reference.text() not in names:
        raise reference.fault(f"no node has the id {reference.held}; add it, or correct the id")
    return names[reference.text()]


def _statement(node: Item, names: Mapping[str, str], source: Source) -> Statement:
    kind, name, place = node.held["type"].text(), node.held["name"].text(), source.place(node.line)
    if kind in ("be", "be_exp"):
        return Statement(name, place, attributes=_attributes(node))
    own = [_GATE_KEYS[kind]] if kind in _GATE_KEYS else []
    optional = ["inclusive"] if kind in ("pand", "por") else []
    fields = node.fields((*_COMMON, "parent", "children", *own, *optional), ("children", *own))
    inputs = [_name(child, names) for child in fields["children"].entries()]
    if kind == "vot":
        kind += str(fields["voting"].whole())
    elif "inclusive" in fields and not fields["inclusive"].flag():
        kind += "<"
    return Statement(name, place, kind, inputs, {"pdep": fields["probability"].text()} if kind == "pdep" else {})


def _attributes(node: Item) -> dict[str, str]:
    law = node.held["distribution"].text() if "distribution" in node.held else "exponential"
    if law not in _DISTRIBUTIONS:
        raise node.fault(f"'{law}' is not a distribution; {suggest(law, _DISTRIBUTIONS)}")
    keys = {**_DISTRIBUTIONS[law], "dorm": "dorm", "repair": "repair"}
    fields = node.fields((*_COMMON, "parent", "distribution", "transient", *keys), _DISTRIBUTIONS[law])
    if "transient" in fields and fields["transient"].flag():
        raise fields["transient"].fault("transient failures are not supported; remove the attribute")
    if law == "const":
        return {"prob": str(int(fields["failed"].flag()))}
    return {keys[key]: entry.text() for key, entry in fields.items() if key in keys}
