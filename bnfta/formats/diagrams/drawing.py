"""What shapes and arrows mean: the one convention of GraphML, DOT, draw.io and networkx."""

import html
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from bnfta.errors import InputError, Place, listed, located
from bnfta.formats.numbers import parse_number
from bnfta.fuzzy.numbers import FuzzyNumber, Interval, Trapezoidal, Triangular
from bnfta.model.draft import Draft
from bnfta.model.elements import Event, Gate, Link, NodeEvent

_KEYS = {key: key for key in ("name", "probability", "leak", "gate", "top", "description")}
_KEYS |= {"p": "probability", "prob": "probability", "strength": "probability"}
_GATE = re.compile(r"(and|or|not|nand|nor|xor|inhibit|pand|por|seq|spare)|([0-9]{1,6})oo([0-9]{1,6})", re.IGNORECASE)
_GATE_HINT = re.compile(r"\b(AND|NAND|NOR|XOR)[0-9_]*\b|(?i:\band[ _-]?gate)|^(and[0-9_]*|&) |与门|[0-9]oo[0-9]")
_FUZZY = {2: Interval, 3: Triangular, 4: Trapezoidal}
_FORMS = "a number such as 0.1, or two to four in brackets"


@dataclass
class Shape:
    """`key` is what arrows refer to. Where it `is_name`, a person chose it; otherwise the text starts with the name.

    `symbol` is the kind of gate that its outline shows, which counts unless the text names another.
    """

    key: str
    text: str = ""
    attributes: dict[str, object] = field(default_factory=dict)
    place: Place | None = None
    is_name: bool = True
    symbol: str = ""


@dataclass
class Arrow:
    source: str
    target: str
    text: str = ""
    attributes: dict[str, object] = field(default_factory=dict)
    place: Place | None = None


def parse_value(text: str) -> float | FuzzyNumber | None:
    """A number, or a fuzzy number written as two to four numbers in brackets."""
    text = text.strip()
    if text[:1] + text[-1:] not in ("()", "[]", "（）"):
        return parse_number(text)
    separator = ";" if ";" in text else ",|，" if re.search(",|，", text) else r"\s+"
    parts = [parse_number(part) for part in re.split(separator, text[1:-1].strip())]
    points = [part for part in parts if part is not None]
    number: FuzzyNumber | None = _FUZZY[len(points)](*points) if len(parts) == len(points) in _FUZZY else None
    return number


def plain_text(markup: str) -> str:
    """The lines that an HTML label shows. A superscript stays a power."""
    lines = re.sub(r"(?i)</?(?:br|div|p|tr|li)\b[^<>]*>", "\n", markup)
    return html.unescape(re.sub(r"<[^<>]*>", "", re.sub(r"(?i)<sup\b[^<>]*>", "^", lines))).replace("\xa0", " ")


class _Facts:
    """What the attributes and the text of one shape or arrow say."""

    def __init__(self, what: str, drawn: Shape | Arrow) -> None:
        self.what, self.place = what, drawn.place
        self.said: dict[str, object] = {}
        self.prose: list[str] = []
        for key, value in drawn.attributes.items():
            if key.lower() in _KEYS and value not in (None, ""):
                self._say(_KEYS[key.lower()], value)
            elif key.lower() in ("type", "kind") and _GATE.fullmatch(str(value)):
                self._say("gate", value)
        for line in filter(None, map(str.strip, drawn.text.split("\n"))):
            self._read_line(line)
        if isinstance(drawn, Shape) and drawn.symbol:
            self.said.setdefault("gate", drawn.symbol)

    def fault(self, fault: str) -> InputError:
        return InputError(f"{self.what} {fault}", self.place)

    def text(self, key: str) -> str:
        return str(self.said.get(key, ""))

    def value(self, key: str) -> float | FuzzyNumber | None:
        found = self.said.get(key)
        if found is None or isinstance(found, FuzzyNumber):
            return found
        if (
            value := self._parsed(f"({', '.join(map(str, found))})" if isinstance(found, tuple | list) else str(found))
        ) is None:
            raise self.fault(f"has the {key} '{found}'; expected {_FORMS}")
        return value

    def _parsed(self, text: str) -> float | FuzzyNumber | None:
        try:
            return parse_value(text)
        except InputError as error:
            raise self.fault(f"has '{text}': {error.message}") from None

    def _say(self, key: str, value: object) -> None:
        earlier = self.said.setdefault(key, value)
        if len({self._parsed(text) or text.lower() for text in (str(earlier), str(value))}) > 1:
            raise self.fault(f"gives its {key} as both '{earlier}' and '{value}'; keep one")

    def _read_line(self, line: str) -> None:
        before, _, after = (part.strip() for part in line.replace(":", "=").partition("="))
        if after and before.lower() in _KEYS and before != "P":
            self._say(_KEYS[before.lower()], after)
        elif after and self._parsed(after) is not None:
            if before.lower() in ("rate", "lambda", "λ"):
                raise self.fault(f"has the rate '{line}'; a diagram takes probabilities")
            self.prose += [] if before == "P" else [before]
            self._say("probability", after)
        elif self._parsed(line) is not None:
            self._say("probability", line)
        elif _GATE.fullmatch(line):
            self._say("gate", line)
        elif line.lower() == "top" and self.prose:
            self._say("top", "true")
        else:
            self.prose.append(line)


def add_drawing(shapes: Sequence[Shape], arrows: Sequence[Arrow], draft: Draft) -> None:
    facts = {shape.key: _Facts(f"the shape '{_shown(shape)}'", shape) for shape in shapes}
    if len(facts) < len(shapes):
        twice = Counter(shape.key for shape in shapes).most_common(1)[0][0]
        raise InputError(f"two shapes have the id '{twice}'; change one", facts[twice].place)
    names = {shape.key: _name(shape, facts[shape.key]) for shape in shapes}
    incoming: dict[str, list[Link]] = {key: [] for key in facts}
    certain = []
    for arrow in arrows:
        what = f"the arrow from '{names.get(arrow.source, arrow.source)}' to '{names.get(arrow.target, arrow.target)}'"
        if arrow.source not in names or arrow.target not in names:
            raise InputError(f"{what} has a loose end; attach both ends to shapes", arrow.place)
        said = _Facts(what, arrow)
        incoming[arrow.target].append(_link(said, names[arrow.source], names[arrow.target]))
        if "probability" not in said.said and "gate" not in facts[arrow.target].said:
            if "weight" in arrow.attributes:
                raise said.fault("has a weight and no probability; give it the attribute `probability`")
            certain.append(f"{names[arrow.source]} -> {names[arrow.target]}")
    # A bare name that another shape defines is a transfer, such as from another page.
    bare = {key for key, said in facts.items() if not incoming[key] and said.said.keys() <= {"name", "description"}}
    defined = {name for key, name in names.items() if key not in bare}
    for key, name in names.items():
        if key not in bare or name not in defined:
            _add_shape(name, facts[key], incoming[key], draft)
    if certain:
        draft.notes.append(
            located(f"arrows with no probability were taken as certain: {listed(certain)}", arrows[0].place)
        )


def _shown(shape: Shape) -> str:
    return shape.key if shape.is_name else " ".join(shape.text.split()) or shape.key


def _name(shape: Shape, facts: _Facts) -> str:
    if name := facts.text("name") or (shape.key if shape.is_name else ""):
        return name
    if facts.prose:
        return facts.prose[0]
    if "gate" in facts.said:
        return f"{facts.text('gate')} {shape.key}"
    raise facts.fault("has no name; write one on its first line")


def _link(facts: _Facts, source: str | None, target: str) -> Link:
    probability = facts.value("probability")
    names = list(dict.fromkeys(filter(None, [facts.text("name"), *facts.prose])))
    odd = [facts.text(key) for key in ("gate", "leak", "top") if key in facts.said]
    if odd or len(names) > 1 or (facts.prose and probability is None):
        raise facts.fault(f"has the label '{' '.join(names + odd)}'; expected {_FORMS}, alone or as NAME = 0.1")
    name = names[0] if names else None
    probability = 1.0 if probability is None else probability
    return Link(source, target, probability, name, label=facts.text("description"), place=facts.place)


def _add_shape(name: str, facts: _Facts, links: list[Link], draft: Draft) -> None:
    label = facts.text("description") or " ".join(line for line in facts.prose if line != name)
    probability, leak, top = facts.value("probability"), facts.value("leak"), facts.text("top").lower()
    if top in ("true", "yes", "1"):
        if draft.top not in (None, name):
            raise facts.fault(f"is marked as the top event, and so is '{draft.top}'; keep one")
        draft.settle("top", name, facts.place)
    elif top not in ("", "false", "no", "0"):
        raise facts.fault(f"has top = {top}; expected true or false")
    if "gate" in facts.said:
        if probability is not None or leak is not None:
            raise facts.fault("is a gate, and so takes no probability or leak; remove it")
        draft.gates.append(_gate(name, label, facts, links))
    elif links or leak is not None:
        if probability is not None:
            raise facts.fault("has both causes and a probability; for a cause of its own, write `leak = ...`")
        if len(links) > 1 and _GATE_HINT.search(f"{name} {label}") and all(link.probability == 1 for link in links):
            raise facts.fault("looks like a gate; write its kind, such as AND or OR, on a line of its own")
        if re.search(r"[0-9][.,][0-9]|[0-9]%|[0-9][eE]-[0-9]", label) and "description" not in facts.said:
            draft.notes.append(located(f"'{label}' was taken as the label of '{name}', not as a number", facts.place))
        draft.links += links + ([] if leak is None else [Link(None, name, leak, place=facts.place)])
        draft.node_events.append(NodeEvent(name, label=label, place=facts.place))
    elif probability is None:
        raise facts.fault("has no probability and no arrow into it; give it one of them, as in `p = 0.1`")
    else:
        draft.events.append(Event(name, probability, label=label, place=facts.place))


def _gate(name: str, label: str, facts: _Facts, links: list[Link]) -> Gate:
    kind = _GATE.fullmatch(facts.text("gate"))
    if kind is None:
        raise facts.fault(f"is of the unknown kind '{facts.text('gate')}'; expected one such as and, or, not or 2oo3")
    if kind[0].lower() in ("pand", "por", "seq", "spare"):
        raise facts.fault("is a dynamic gate, whose inputs have an order that arrows lack; use a model file")
    for link in (link for link in links if link.name or link.probability != 1):
        raise facts.fault(f"is a gate, but the arrow from '{link.source}' is a link; put a node event between them")
    if kind[3] and int(kind[3]) != len(links):
        raise facts.fault(f"is a {kind[0]} gate with {len(links)} arrows into it; make them agree")
    inputs, k = [str(link.source) for link in links], int(kind[2]) if kind[2] else None
    return Gate(name, (kind[1] or "atleast").lower(), inputs, k=k, label=label, place=facts.place)
