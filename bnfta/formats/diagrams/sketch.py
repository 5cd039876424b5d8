"""A model as the shapes and arrows of `drawing`, for the writers of diagrams."""

from dataclasses import astuple
from itertools import filterfalse

from bnfta.errors import InputError
from bnfta.formats.diagrams.drawing import Arrow, Box
from bnfta.formats.writing import cannot_hold
from bnfta.fuzzy.elicitation import Opinions
from bnfta.fuzzy.numbers import Interval, Trapezoidal, Triangular
from bnfta.model.elements import Event, Gate, Link
from bnfta.model.model import Model

_DRAWN_KINDS = ("and", "or", "not", "nand", "nor", "xor", "atleast", "inhibit")


def require_diagram(model: Model, notes: list[str]) -> None:
    """Refuse what is more than events, static gates and links, and note what is merely left out."""
    for part in (*model.nodes, *model.chains, *model.dependencies, *model.mutexes):
        raise cannot_hold(part, "is no event, gate or link")
    for gate in (gate for gate in model.gates if gate.kind not in _DRAWN_KINDS):
        raise cannot_hold(gate, f"is of the kind `{gate.kind}`")
    structure = model.structure
    for name in filterfalse(str.isprintable, structure.elements):
        raise cannot_hold(structure.elements[name], "has a control character in its name")
    links = {link.name for link in model.links}
    users: list[Gate | Link] = [*model.gates, *model.links]
    for user in users:
        for text in user.inputs if isinstance(user, Gate) else filter(None, [user.source]):
            if text not in structure.elements or text in links:
                raise cannot_hold(user, f"has the input '{text}'")
    if model.top is not None and (model.top not in structure.elements or model.top in links):
        raise InputError(f"this format cannot hold the top event '{model.top}'; write a .yaml file instead")
    _note_losses(model, notes)


def _note_losses(model: Model, notes: list[str]) -> None:
    left_out = {
        "parameters were replaced by their values": model.parameters,
        "house events became the probabilities 0 and 1": any(event.house is not None for event in model.events),
        "inspection costs were left out": any(getattr(part, "cost", None) for part in model.parts()),
        "the mission time was left out": model.time is not None,
    }
    notes.extend(note for note, applies in left_out.items() if applies)


def probability_text(model: Model, part: Event | Link) -> str:
    if isinstance(part, Event) and part.house is not None:
        return str(int(part.house))
    value = part.probability
    while isinstance(value, str):
        value = next(parameter.value for parameter in model.parameters if parameter.name == value)
    if isinstance(value, int | float):
        return repr(float(value))
    if value is None:
        raise cannot_hold(part, "has a rate or a lifetime")
    if isinstance(part.probability, str):
        raise cannot_hold(part, f"depends on the parameter '{part.probability}', which is no plain number")
    if isinstance(value, Interval | Triangular | Trapezoidal):
        return f"({', '.join(repr(float(point)) for point in astuple(value))})"
    raise cannot_hold(part, "has opinions" if isinstance(value, Opinions) else "has an expression or a curved number")


def sketch(model: Model, notes: list[str]) -> tuple[list[Box], list[Arrow]]:
    """Everything is said in attributes, so that no name can be taken for a number or a keyword."""
    require_diagram(model, notes)
    shapes, arrows = {}, []
    for name, part in model.structure.elements.items():
        if not isinstance(part, Link):
            shapes[name] = Box(
                name, attributes=_filled(description=part.label, top="true" if name == model.top else "")
            )
    for event in model.events:
        shapes[event.name].attributes["probability"] = probability_text(model, event)
    for gate in model.gates:
        shapes[gate.name].attributes["gate"] = f"{gate.k}oo{len(gate.inputs)}" if gate.k else gate.kind
        arrows += [Arrow(source, gate.name) for source in gate.inputs]
    for link in model.links:
        said = _filled(probability=probability_text(model, link), name=link.name or "", description=link.label)
        if link.source is not None:
            arrows.append(Arrow(link.source, link.target, attributes=said))
        elif link.name or "leak" in shapes[link.target].attributes:
            raise cannot_hold(link, "is a named leak or a second one")
        else:
            shapes[link.target].attributes["leak"] = said["probability"]
    return list(shapes.values()), arrows


def _filled(**attributes: str) -> dict[str, object]:
    return {key: "".join(c if c.isprintable() else " " for c in text) for key, text in attributes.items() if text}
