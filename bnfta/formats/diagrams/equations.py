"""A causality diagram as papers print it: `X2 = P12 B1 ∪ B2`."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from bnfta.errors import InputError, Place
from bnfta.formats.diagrams.drawing import comma_remedy, parse_value
from bnfta.formats.diagrams.sketch import probability_text, require_diagram
from bnfta.formats.diagrams.wording import hints_at_rate
from bnfta.formats.source import Source
from bnfta.formats.writing import cannot_hold
from bnfta.graphs import strong_components
from bnfta.model.draft import Draft
from bnfta.model.elements import Event, Gate, Link, NodeEvent
from bnfta.model.model import Model

_OR, _AND = frozenset("∪+|∨⋃"), frozenset("∩*·&∧⋂⋅∙×")
_QUOTED = r'"(?:[^"]|"")*+"'
_BARE = r"\w[\w.'′]*"
_NAME = re.compile(f"{_QUOTED}|{_BARE}")
_STATEMENT = re.compile(rf"({_NAME.pattern})\s*=(.*)")
_FULL_WIDTH = {"（": "(", "）": ")", "＝": "=", "＋": "+"}
_MORE = _OR | _AND


def read(sources: Sequence[Source], draft: Draft) -> None:
    gates: list[Gate] = []
    for source in sources:
        for text, place in _statements(source):
            parsed = _STATEMENT.fullmatch(text)
            if parsed is None:
                raise InputError(f"'{text[:60]}' is no equation; write NAME = 0.1 or NAME = A B + C", place)
            name, right = _unquoted(parsed[1]), parsed[2].strip()
            try:
                value = parse_value(right)
            except InputError as error:
                raise InputError(f"event '{name}': {error.message}", place) from None
            if value is not None:
                draft.events.append(Event(name, value, place=place))
            elif parsed[1].lower() == "top" and _NAME.fullmatch(right):
                draft.settle("top", _unquoted(right), place)
            else:
                gates += _gates(name, right, place)
    _add(gates, draft)


def _statements(source: Source) -> list[tuple[str, Place]]:
    """The lines without comments. One that ends with an operator, or is followed by one, runs on."""
    statements: list[tuple[str, Place]] = []
    for number, line in enumerate(source.text.split("\n"), 1):
        text = re.sub(
            rf"{_QUOTED}|#.*|[（）＝＋]", lambda m: "" if m[0][0] == "#" else _FULL_WIDTH.get(m[0], m[0]), line
        )
        if not (text := text.strip().removesuffix(";").strip()):
            continue
        if statements and (text[0] in _MORE or statements[-1][0][-1] in _MORE):
            statements[-1] = f"{statements[-1][0]} {text}", statements[-1][1]
        else:
            statements.append((text, source.place(number)))
    return statements


def _unquoted(name: str) -> str:
    return name[1:-1].replace('""', '"') if name.startswith('"') else name


def _gates(name: str, formula: str, place: Place) -> list[Gate]:
    """Hidden gates for the parts of `formula`, and last the gate `name`."""
    gates: list[Gate] = []

    def joined(kind: str, inputs: list[str]) -> str:
        if len(inputs) == 1:
            return inputs[0]
        gates.append(Gate(f"{name} #{len(gates) + 1}", kind, inputs, hidden=True, place=place))
        return gates[-1].name

    # One sum of products for each open bracket.
    sums: list[list[list[str]]] = [[[]]]
    after_operand = False
    for token in re.findall(rf"{_NAME.pattern}|\S", formula):
        if token == "(":
            sums.append([[]])
        elif token == ")" and after_operand and len(sums) > 1:
            inner = joined("or", [joined("and", term) for term in sums.pop()])
            sums[-1][-1].append(inner)
        elif token in _MORE and after_operand:
            sums[-1] += [[]] if token in _OR else []
        elif _NAME.fullmatch(token):
            sums[-1][-1].append(_unquoted(token))
        else:
            remedy = "expected names joined by ∪, +, ∩, * or a space, or else a probability"
            remedy += ", not a rate" if hints_at_rate(formula) else comma_remedy(formula)
            raise InputError(f"the equation of '{name}' has `{token}` where it does not belong; {remedy}", place)
        after_operand = token != "(" and token not in _MORE
    if not after_operand or len(sums) > 1:
        raise InputError(f"the equation of '{name}' ends early; add the missing name or bracket", place)
    if len(sums[0]) == 1:
        return [*gates, Gate(name, "and", sums[0][0], place=place)]
    terms = [joined("and", term) for term in sums[0]]
    return [*gates, Gate(name, "or", terms, place=place)]


def _add(gates: list[Gate], draft: Draft) -> None:
    """An equation in a loop becomes a node event, since a loop needs a link."""
    inputs = {gate.name: gate.inputs for gate in gates}
    groups = strong_components(inputs, lambda name: [other for other in inputs[name] if other in inputs])
    looped = {name for group in groups for name in group if len(group) > 1 or name in inputs[name]}
    for gate in gates:
        if gate.hidden or gate.name not in looped:
            draft.gates.append(gate)
            continue
        causes = gate.inputs
        if gate.kind == "and":
            draft.gates.append(replace(gate, name=f"{gate.name} #0", hidden=True))
            causes = [draft.gates[-1].name]
        draft.node_events.append(NodeEvent(gate.name, place=gate.place))
        draft.links += [Link(cause, gate.name, place=gate.place) for cause in causes]


def write(model: Model, notes: list[str]) -> bytes:
    require_diagram(model, notes)
    if any(part.label for part in model.parts()):
        notes.append("labels were left out")
    lines = [f"top = {_quoted(model.top)}"] if model.top else []
    for gate in model.gates:
        if gate.kind not in ("and", "or", "inhibit"):
            raise cannot_hold(gate, f"is of the kind `{gate.kind}`")
        lines.append(f"{_quoted(gate.name)} = {(' ∪ ' if gate.kind == 'or' else ' ').join(map(_quoted, gate.inputs))}")
    values = {event.name: probability_text(model, event) for event in model.events}
    for target, links in model.structure.links_into.items():
        terms = []
        for link in links:
            if (name := _link_name(model, link, values)) is not None:
                values[name] = probability_text(model, link)
            terms.append(" ".join(_quoted(factor) for factor in (name, link.source) if factor))
        lines.append(f"{_quoted(target)} = {' ∪ '.join(terms)}")
    if model.links:
        notes.append("links were written as events, named P_CAUSE_EFFECT where they had no name")
    return "\n".join([*lines, *(f"{_quoted(name)} = {text}" for name, text in values.items()), ""]).encode()


def _link_name(model: Model, link: Link, taken: Collection[str]) -> str | None:
    """A certain link needs none."""
    if link.name is not None or (link.source is not None and link.probability == 1):
        return link.name
    name = f"P_{link.source or 'leak'}_{link.target}"
    while name in taken or name in model.structure.elements:
        name += "'"
    return name


def _quoted(name: str) -> str:
    is_bare = re.fullmatch(_BARE, name) and not name[0].isdigit() and name.lower() != "top"
    return name if is_bare else '"' + name.replace('"', '""') + '"'
