"""GeNIe's XDSL, with `cpt`, `deterministic` and `noisymax` nodes, and its temporal plate."""

from collections.abc import Sequence
from dataclasses import replace
from html import escape
from typing import Any

from bnfta.errors import InputError, Place, suggest
from bnfta.formats.networks import writing
from bnfta.formats.networks.names import identifier, identifiers
from bnfta.formats.networks.variables import Variable, Variables, not_chance, numbers
from bnfta.formats.source import Source
from bnfta.formats.syntax.xml import parse_xml
from bnfta.graphs import postorder
from bnfta.model.draft import Draft
from bnfta.model.elements import Node, Row, is_redrawn
from bnfta.model.model import Model

HOLDS_PLATES = True

_SLICES_SHOWN = 10
_UTILITIES = ("utility", "mau")
_PYAGRUM_ORDER = "takes the parents of an XDSL table in reverse order (seen in version 3.3.1)"


def read(sources: Sequence[Source], draft: Draft) -> None:
    for source in sources:
        root: Any = parse_xml(source)
        variables = Variables()
        labels = {node.get("id"): node.findtext("name", "") for node in root.iterfind("extensions//node")}
        elements = [(e, e.get("id", ""), source.place(e.sourceline)) for e in root.iterfind("nodes/*")]
        variables.utilities = [name for element, name, _ in elements if element.tag in _UTILITIES]
        elements = [pair for pair in elements if pair[0].tag not in _UTILITIES]
        for element, name, place in elements:
            if element.tag not in ("cpt", "deterministic", "noisymax"):
                raise not_chance(element.tag, name, place)
            states = [state.get("id", "") for state in element.iterfind("state")]
            variables.declare(Variable(name, states, place, labels.get(name, ""), noisy_max=element.tag == "noisymax"))
        for element, name, place in elements:
            parents = _words(element, "parents")
            if len(parents) > 1 and root.xpath("extensions/genie[starts-with(@app, 'aGrUM')]"):
                raise InputError(f"node '{name}' was saved by pyAgrum, which {_PYAGRUM_ORDER}; save it as BIF", place)
            if element.tag == "cpt":
                rows = variables.flat_rows(name, parents, _words(element, "probabilities"), place)
            else:
                rows = (_noisy_rows if element.tag == "noisymax" else _certain_rows)(variables, name, element, place)
            variables.define(name, parents, rows, place)
        if _read_plate(root, source, variables):
            draft.settle("step", 1.0, source.place())
        variables.add_to(draft, source)


def _read_plate(root: Any, source: Source, variables: Variables) -> bool:
    """A node's own table serves the first slice. That under `dynamic` has its parents and then its temporal ones."""
    plate = []
    for element in root.iterfind("nodes/*[@dynamic]"):
        name, kind, place = element.get("id", ""), element.get("dynamic"), source.place(element.sourceline)
        if kind != "plate":
            raise InputError(
                f"node '{name}' is dynamic=\"{kind}\", which is not read; unroll the network in GeNIe", place
            )
        if name in variables:
            variables.get(name, place).redrawn = True
            plate.append(name)
    for element in root.iterfind("dynamic/*"):
        name, place = element.get("id", ""), source.place(element.sourceline)
        variable, previous = variables.get(name, place), _words(element, "parents")
        if element.get("order") != "1" or element.tag != "cpt" or variable.noisy_max:
            fault = (
                f"has a temporal `{element.tag}` of order {element.get('order')}, and only a `cpt` of order 1 is read"
            )
            raise InputError(f"node '{name}' {fault}; unroll the network in GeNIe", place)
        if variable.previous or not previous or not {name, *previous} <= {*plate}:
            raise InputError(
                f"node '{name}' may have one temporal table, with parents, all of them in the plate", place
            )
        rows = variables.flat_rows(name, [*variable.parents, *previous], _words(element, "probabilities"), place)
        variable.previous, variable.initial, variable.rows = previous, variable.rows or [], rows
    return bool(plate)


def _words(element: Any, tag: str) -> list[str]:
    return [word for child in element.iterfind(tag) for word in child.xpath("string()").split()]


def _certain_rows(variables: Variables, name: str, element: Any, place: Place) -> list[Row]:
    states, flat = variables.get(name, place).states, list[float]()
    for result in _words(element, "resultingstates"):
        if result not in states:
            raise InputError(f"node '{name}' has no state '{result}'; {suggest(result, states)}", place)
        flat += [float(state == result) for state in states]
    return variables.rows(name, variables.conditions(name, _words(element, "parents"), place), flat, place)


def _noisy_rows(variables: Variables, name: str, element: Any, place: Place) -> list[Row]:
    strengths, conditions = _words(element, "strengths"), list[tuple[str, ...]]()
    for parent in _words(element, "parents"):
        states = {str(at): state for at, state in enumerate(variables.get(parent, place).states)}
        order = strengths[len(conditions) : len(conditions) + len(states)]
        if sorted(order) != sorted(states):
            raise InputError(f"the strengths of node '{name}' must number each state of '{parent}' once, from 0", place)
        conditions += [(parent, states[at]) for at in order]
    if len(strengths) > len(conditions):
        raise InputError(f"node '{name}' has {len(strengths)} strengths; it needs {len(conditions)}", place)
    return variables.rows(name, [*conditions, ()], numbers(_words(element, "parameters"), name, place), place)


def holds_noisy_max(model: Model, node: Node) -> bool:
    return _strengths(model, node) is not None


def write(model: Model, notes: list[str]) -> bytes:
    if any(len(node.parents) > 1 for node in model.nodes):
        notes.append(f"for pyAgrum write BIF instead: it {_PYAGRUM_ORDER}")
    by_name = {node.name: node for node in model.nodes}
    nodes = [by_name[name] for name in postorder(by_name, model.structure.below)]
    name = identifier(model.name or "unknown")
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', f'<smile version="1.0" id="{name}" numsamples="10000">']
    lines += [*writing.preamble(model, notes, "<!-- {} -->", keeps_labels=True), "<nodes>"]
    for node in nodes:
        lines += _node(model, node)
    lines += [
        "</nodes>",
        *_temporal_tables(model, notes),
        "<extensions>",
        f'<genie version="1.0" app="bnfta" name="{name}">',
    ]
    for at, node in enumerate(nodes):
        left, top = 20 + at % 8 * 150, 20 + at // 8 * 100
        label = "".join(letter if letter.isprintable() else " " for letter in node.label or node.name)
        lines.append(
            f'  <node id="{identifier(node.name)}"><name>{escape(label)}</name><interior color="e5f6f7"/>'
            '<outline color="000080"/><font color="000000" name="Arial" size="8"/>'
            f"<position>{left} {top} {left + 120} {top + 50}</position></node>"
        )
    return writing.encoded([*lines, "</genie>", "</extensions>", "</smile>"])


def _temporal_tables(model: Model, notes: list[str]) -> list[str]:
    if not model.is_sliced:
        return []
    if (step := model.step or 1) != 1:
        notes.append(f"the format counts slices, so its time n is the model's time {step:g} × n")
    lines = [f'<dynamic numslices="{_SLICES_SHOWN if model.time is None else int(model.time / step + 1e-9) + 1}">']
    for node in (node for node in model.nodes if node.previous):
        table = writing.flat_table(model, replace(node, parents=[*node.parents, *node.previous]))
        lines.append(f'<cpt id="{identifier(node.name)}" order="1">')
        lines += [
            f"  <parents>{identifiers(node.previous)}</parents>",
            f"  <probabilities>{table}</probabilities>",
            "</cpt>",
        ]
    return [*lines, "</dynamic>"]


def _node(model: Model, node: Node) -> list[str]:
    lines = [f'  <state id="{identifier(state)}"/>' for state in node.states]
    if node.parents:
        lines.append(f"  <parents>{identifiers(node.parents)}</parents>")
    if node.noisy_max:
        strengths = _strengths(model, node) or []
        rows = {tuple(row.given): writing.normalised(row) for row in node.table}
        conditions = [(parent, model.structure.states(parent)[at]) for parent, at in strengths]
        no_effect = [0.0] * (len(node.states) - 1) + [1.0]
        entries = [entry for given in (*conditions, ()) for entry in rows.get(given, no_effect)]
        lines.append(f"  <strengths>{' '.join(str(at) for _, at in strengths)}</strengths>")
        lines.append(f"  <parameters>{writing.spelled(entries)}</parameters>")
    else:
        first = replace(node, table=node.initial or node.table)
        lines.append(f"  <probabilities>{writing.flat_table(model, first)}</probabilities>")
    tag = "noisymax" if node.noisy_max else "cpt"
    plate = ' dynamic="plate"' if is_redrawn(node) else ""
    return [f'<{tag} id="{identifier(node.name)}"{plate}>', *lines, f"</{tag}>"]


def _strengths(model: Model, node: Node) -> list[tuple[str, int]] | None:
    """Each parent's states, ending with one that has no effect, as GeNIe requires. None if a parent has none."""
    acting = {tuple(row.given) for row in node.table if any(row.p[:-1])}
    strengths = []
    for parent in node.parents:
        idle = [(parent, state) not in acting for state in model.structure.states(parent)]
        if not any(idle):
            return None
        strengths += [(parent, at) for at in sorted(range(len(idle)), key=idle.__getitem__)]
    return strengths
