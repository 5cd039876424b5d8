"""What shapes and arrows mean: the one convention of GraphML, DOT, draw.io and networkx."""

import html
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from bnfta.errors import InputError, Place, listed, located
from bnfta.formats.diagrams import wording
from bnfta.formats.diagrams.direction import Connector, ranked_lines, turned_lines
from bnfta.formats.diagrams.wording import Sign, gate_sign, hints_at_gate, hints_at_rate, hints_at_vote, may_be_prose
from bnfta.formats.numbers import parse_number
from bnfta.fuzzy.numbers import BY_POINTS, FuzzyNumber
from bnfta.model.draft import Draft
from bnfta.model.elements import Event, Gate, Link, Node, NodeEvent, is_linked

KEYS = {key: key for key in ("name", "probability", "leak", "gate", "top", "description", "states", "weights")}
KEYS |= {"p": "probability", "prob": "probability", "strength": "probability"}
# These are never a name, whereas a sign such as `+` or `1/2` is a gate only on a shape that has no probability.
_KEYWORD = re.compile(r"and|or|not|nand|nor|xor|inhibit|pand|por|seq|spare|[0-9]{1,6}oo[0-9]{1,6}", re.IGNORECASE)
_KIND_KEY = re.compile(r"(gate|node)?[ _-]?(type|kind)|logic|op(erat(or|ion))?|vot(e|ing)")
_REMARK_KEY = re.compile(r"tooltip|comment|image|shape|class|text|title|notes?|(time[ _]?)?units?")
_LAYOUT_KEY = re.compile(
    r".*(size|width|height|color|label.*|id)|[xyzrgbk]|weight|(min)?len|peripheries|sides|skew|distortion|orientation"
    r"|margin|group|vertex|edge|parent|source|target|value|placeholders|connectable|visible|collapsed"
)
_PROBABILITY_WORD = re.compile(r"(?i)[pq].{0,3}|[pqf]r? ?\(.*|.*(prob|unavail|unreliab|chance|likelihood|概率).*")
_OF_NODES = ("states", "weights")
_YES = ("true", "yes", "1")
_NO_RATES = "a drawing takes probabilities, so give rates in a model file or a table"
_FORMS = "a number such as 0.1, or two to four in brackets"


@dataclass
class Box:
    """`key` is what arrows refer to. Where it `is_name`, a person chose it; otherwise the text starts with the name.

    `symbol` is the kind of gate that its outline shows, which counts unless the text names another. `aside` is
    text beside it, and `depth` how far down the page it lies.
    """

    key: str
    text: str = ""
    attributes: dict[str, object] = field(default_factory=dict)
    place: Place | None = None
    is_name: bool = True
    symbol: str = ""
    aside: str = ""
    depth: float | None = None


@dataclass
class Arrow:
    """Where it `is_ranked`, the order of its ends decides which is drawn above, even if it has no head."""

    source: str
    target: str
    text: str = ""
    attributes: dict[str, object] = field(default_factory=dict)
    place: Place | None = None
    has_head: bool = True
    is_ranked: bool = False


def parse_value(text: str) -> float | FuzzyNumber | None:
    """A number, or a fuzzy number written as two to four numbers in brackets."""
    text = text.strip()
    if text[:1] + text[-1:] not in ("()", "[]", "（）"):
        return parse_number(text)
    if re.search(r"\b0,0[0-9]", text):  # (0,01) has a decimal comma, and is not the interval from 0 to 1.
        return None
    separator = ";" if ";" in text else ",|，" if re.search(",|，", text) else r"\s+"
    parts = [parse_number(part) for part in re.split(separator, text[1:-1].strip())]
    points = [part for part in parts if part is not None]
    return BY_POINTS[len(points)](*points) if len(parts) == len(points) in BY_POINTS else None


def comma_remedy(text: str) -> str:
    return "; write a decimal point, not a decimal comma" if re.search(r"(?<![.0-9])[0-9],[0-9]", text) else ""


def plain_text(markup: str) -> str:
    """The lines that an HTML label shows. A superscript stays a power."""
    lines = re.sub(
        r"(?i)</?(?:br|div|p|tr|li|hr|h[1-6])\b[^<>]*>|(?<![=: ]) ?</td>(?!\s*<td[^<>]*>\s*[=:])", "\n", markup
    )
    return html.unescape(re.sub(r"<[^<>]*>", "", re.sub(r"(?i)<sup\b[^<>]*>", "^", lines))).replace("\xa0", " ")


class _Facts:
    """What the attributes and the text of one shape or arrow say."""

    def __init__(self, what: str, drawn: Box | Arrow) -> None:
        self.what, self.place = what, drawn.place
        self.said: dict[str, object] = {}
        self.prose: list[str] = []
        self.signs: list[str] = []
        self.remarks: list[str] = []
        self.unread: list[str] = []
        self.doubts: list[str] = []
        self.has_bare_arrow = False
        self._is_shape, self._unlabelled_number = isinstance(drawn, Box), False
        self._name = drawn.key if isinstance(drawn, Box) and drawn.is_name else ""
        for key, value in drawn.attributes.items():
            if value is not None and str(value):
                self._read_attribute(key.strip().lower(), value)
        for line in _lines(drawn.text):
            self._read_line(line)
        self.aside = _lines(drawn.aside) if isinstance(drawn, Box) else []
        for line in self.aside:
            if gate_sign(line) or not self.said.keys() & {"gate", "probability"}:
                self._read_line(line, is_aside=True)
        self._refuse_rate()
        self.symbol = drawn.symbol if isinstance(drawn, Box) else ""
        self.k = next((f"k={value}" for key, value in drawn.attributes.items() if key.lower() == "k"), "")
        if self._is_shape and "probability" not in self.said:
            self.signs += [line for line in self.prose if gate_sign(line)]
            self.prose = [line for line in self.prose if line not in self.signs]

    @property
    def kinds(self) -> list[str]:
        """Each text that names a gate, the most explicit first."""
        return list(filter(None, [self.text("gate"), *self.signs])) or list(filter(None, [self.symbol]))

    @property
    def declares_states(self) -> bool:
        return "states" in self.said and self.said.keys().isdisjoint(("probability", "leak", "gate"))

    def fault(self, fault: str) -> InputError:
        return InputError(f"{self.what} {fault}", self.place)

    def text(self, key: str) -> str:
        return str(self.said.get(key, ""))

    def label(self, name: str) -> str:
        return self.text("description") or " ".join(line for line in self.prose if line != name)

    def value(self, key: str) -> float | FuzzyNumber | None:
        stated = self.said.get(key)
        if stated is None or isinstance(stated, FuzzyNumber):
            return stated
        written = f"({', '.join(map(str, stated))})" if isinstance(stated, tuple | list) else str(stated)
        if (value := self._parsed(written)) is None:
            raise self.fault(f"has the {key} '{stated}'; expected {_FORMS}{comma_remedy(str(stated))}")
        return value

    def _parsed(self, text: str) -> float | FuzzyNumber | None:
        try:
            return parse_value(text)
        except InputError as error:
            raise self.fault(f"has '{text}': {error.message}") from None

    def _say(self, key: str, value: object) -> None:
        earlier = self.said.setdefault(key, value)
        if len({gate_sign(text) or self._parsed(text) or text.lower() for text in (str(earlier), str(value))}) > 1:
            raise self.fault(f"gives its {key} as both '{earlier}' and '{value}'; keep one")

    def _is_key(self, key: str) -> bool:
        return key in KEYS and (self._is_shape or key not in _OF_NODES)

    def _read_attribute(self, key: str, value: object) -> None:
        text = str(value)
        if self._is_key(key):
            self._say(KEYS[key], value)
        elif key in ("type", "kind") and _KEYWORD.fullmatch(text):
            self._say("gate", value)
        elif _KIND_KEY.fullmatch(key) and gate_sign(text):
            self.signs.append(text)
        elif _LAYOUT_KEY.fullmatch(key):
            return
        elif parse_number(text) is not None or hints_at_rate(key):
            self.unread.append(key)
        elif _KIND_KEY.fullmatch(key) or _REMARK_KEY.fullmatch(key) or gate_sign(text):
            self.remarks.append(text)

    def _read_line(self, line: str, is_aside: bool = False) -> None:
        before, _, after = (part.strip() for part in re.sub("[:：＝]", "=", line).partition("="))
        prose = [] if is_aside else self.prose
        if after and self._is_key(before.lower()) and before != "P":
            self._say(KEYS[before.lower()], after)
        elif self._is_shape and gate_sign(line) and after.isdigit() and (before.endswith(">") or int(after) > 1):
            self.signs.append(line)
        elif after and self._parsed(after) is not None:
            if hints_at_rate(before):
                raise self.rate_fault(line)
            is_other_word = before != self._name and not _PROBABILITY_WORD.fullmatch(before)
            if self._is_shape and (self._name or prose) and is_other_word:
                self.doubts.append(f"'{line}' was taken as the probability of {self.what}")
            prose += [] if before == "P" else [before]
            self._say("probability", after)
        else:
            self._read_bare(line, is_aside)

    def _read_bare(self, line: str, is_aside: bool) -> None:
        """A line that is not of the form `key = value`."""
        if self._parsed(line) is not None:
            self._unlabelled_number = "probability" not in self.said
            self._say("probability", line)
        elif _KEYWORD.fullmatch(line):
            self._say("gate", line)
        elif line.lower() == "top" and self.prose:
            self._say("top", "true")
        elif is_aside and gate_sign(line):
            self.signs.append(line)
        elif not is_aside:
            self.prose.append(line)

    def _refuse_rate(self) -> None:
        """A rate may be mentioned beside a probability, but the number must not be one."""
        for text in filter(hints_at_rate, [self.text("probability"), self.text("leak")]):
            raise self.rate_fault(text)
        texts = [*self.prose, *self.aside, *self.remarks] if "probability" in self.said else []
        for text in filter(hints_at_rate, texts):
            is_unit = re.fullmatch(r"(?i)\W*(1?/|per |failures?\b|h\b|fit\b)[^=:]*", text)
            if is_unit or (self._unlabelled_number and not re.search(r"[=:] ?[0-9]", text)):
                if is_unit or not wording.may_name_event(text):
                    raise self.rate_fault(text)
                self.doubts.append(f"the number of {self.what} was taken as a probability, though it says '{text}'")

    def rate_fault(self, text: str) -> InputError:
        return self.fault(f"has the rate '{text}'; {_NO_RATES}")


def _lines(text: str) -> list[str]:
    return list(filter(None, map(str.strip, text.split("\n"))))


def add_drawing(shapes: Sequence[Box], arrows: Sequence[Arrow], draft: Draft, free_text: Sequence[str] = ()) -> None:
    facts = {shape.key: _Facts(f"the shape '{_shown(shape)}'", shape) for shape in shapes}
    if len(facts) < len(shapes):
        twice = Counter(shape.key for shape in shapes).most_common(1)[0][0]
        raise InputError(f"two shapes have the id '{twice}'; change one", facts[twice].place)
    names = {shape.key: _name(shape, facts[shape.key]) for shape in shapes}
    for arrow in (arrow for arrow in arrows if arrow.source not in names or arrow.target not in names):
        raise InputError(f"{_arrow_shown(arrow, names)} has a loose end; attach both ends to shapes", arrow.place)
    incoming: dict[str, list[Link]] = {key: [] for key in facts}
    certain, everything = [], list(facts.values())
    for arrow in _towards_effects(shapes, arrows, facts, names, draft):
        everything.append(said := _Facts(_arrow_shown(arrow, names), arrow))
        incoming[arrow.target].append(_link(said, names[arrow.source], names[arrow.target]))
        if "probability" not in said.said and not facts[arrow.target].kinds:
            if "weight" in arrow.attributes:
                raise said.fault("has a weight and no probability; give it the attribute `probability`")
            facts[arrow.target].has_bare_arrow = True
            certain.append(f"{names[arrow.source]} -> {names[arrow.target]}")
    _add_shapes(names, facts, incoming, {sign: text for text in free_text if (sign := gate_sign(text))}, draft)
    _note_doubts(everything, draft)
    if certain:
        note = f"arrows with no probability were taken as certain, each enough on its own: {listed(certain)}"
        draft.notes.append(located(note, arrows[0].place))


def _add_shapes(
    names: dict[str, str],
    facts: dict[str, _Facts],
    incoming: dict[str, list[Link]],
    loose: dict[Sign, str],
    draft: Draft,
) -> None:
    """`loose` are the signs of gates in the drawing's free text."""
    # A bare name that another shape defines is a transfer, such as from another page.
    silent = {key for key, said in facts.items() if not said.kinds and said.said.keys() <= {"name", "description"}}
    bare = {key for key in silent if not incoming[key]}
    defined = {name for key, name in names.items() if key not in bare}
    nodes = [key for key, said in facts.items() if said.declares_states and not incoming[key]]
    draft.nodes += [_node(names[key], facts[key], draft) for key in nodes]
    for key, name in names.items():
        if key in nodes or _add_state(name, facts[key], incoming[key], draft) or (key in bare and name in defined):
            continue
        if incoming[key] and "gate" not in facts[key].said and not facts[key].signs:
            _check_wording(name, facts[key], incoming[key])
            _check_free_text(facts[key], incoming[key], loose)
        _add_shape(name, facts[key], incoming[key], draft)


def _note_doubts(everything: Sequence[_Facts], draft: Draft) -> None:
    draft.notes += [located(doubt, said.place) for said in everything for doubt in dict.fromkeys(said.doubts)]
    if unread := sorted({key for said in everything for key in said.unread}):
        draft.notes.append(located(f"these attributes are no part of the model: {listed(unread)}", everything[0].place))


def _node(name: str, facts: _Facts, draft: Draft) -> Node:
    """A shape with `states` declares a node. Its links lead into shapes that are named for those states."""
    weights = {}
    for entry in _entries(facts.said.get("weights", "")):
        source, _, weight = entry.replace(":", "=").rpartition("=")
        if not source or (number := parse_number(weight)) is None:
            raise facts.fault(f"has '{entry}' among its weights; write them as in `weights = Valve: 2, Pump: 1`")
        weights[source.strip()] = number
    _mark_top(name, facts, draft)
    return Node(
        name, _entries(facts.said["states"]), weights=weights or None, label=facts.label(name), place=facts.place
    )


def _entries(said: object) -> list[str]:
    if isinstance(said, dict):
        return [f"{key}={value}" for key, value in said.items()]
    texts = map(str, said) if isinstance(said, list | tuple) else re.split("[,;|]", str(said))
    return [text.strip() for text in texts if text.strip()]


def _add_state(name: str, facts: _Facts, links: list[Link], draft: Draft) -> bool:
    """Whether the shape stands for a state of a node. Its own probability is then a leak."""
    node = next((node for node in draft.nodes if node.name == name.partition("=")[0].strip() != name), None)
    leaks = [value for value in map(facts.value, ("probability", "leak")) if value is not None]
    if node is None or facts.kinds or ((links or leaks) and not is_linked(node)):
        return False
    if len(leaks) > 1 or (links and "probability" in facts.said):
        raise facts.fault("has both causes and a probability; turn the arrows into it, or write `leak = ...`")
    _mark_top(name, facts, draft)
    draft.links += [*links, *(Link(None, name, leak, place=facts.place) for leak in leaks)]
    return True


def _arrow_shown(arrow: Arrow, names: dict[str, str]) -> str:
    return f"the arrow from '{names.get(arrow.source, arrow.source)}' to '{names.get(arrow.target, arrow.target)}'"


def _towards_effects(
    shapes: Sequence[Box], arrows: Sequence[Arrow], facts: dict[str, _Facts], names: dict[str, str], draft: Draft
) -> Sequence[Arrow]:
    events = {names[key] for key, said in facts.items() if "probability" in said.said}
    gates = {names[key] for key, said in facts.items() if said.kinds}
    odd = [arrow for arrow in arrows if not arrow.has_head or names[arrow.target] in events]
    # Links are not turned: an arrow into a shape with a probability is then more likely a slip.
    if odd and gates and not any("probability" in _Facts(_arrow_shown(a, names), a).said for a in odd):
        top = next((names[key] for key, said in facts.items() if said.text("top").lower() in _YES), draft.top)
        if turned := _turned(shapes, arrows, names, events, gates, top if top in names.values() else None):
            draft.notes.append(located(f"the lines were read as leading up to '{turned[0]}'", odd[0].place))
            return turned[1]
    for line in (arrow for arrow in odd if not arrow.has_head):
        raise InputError(
            f"the line between '{names[line.source]}' and '{names[line.target]}' has no head, and its direction is not "
            "clear; draw arrows from cause to effect, or mark the top of a tree with `top = true`",
            line.place,
        )
    return arrows


def _turned(
    shapes: Sequence[Box],
    arrows: Sequence[Arrow],
    names: dict[str, str],
    events: set[str],
    gates: set[str],
    top: str | None,
) -> tuple[str, list[Arrow]] | None:
    """The top event and the arrows, all leading to it, if their direction is clear."""
    depths = {names[shape.key]: shape.depth for shape in shapes if shape.depth is not None}
    lines = [Connector(names[arrow.source], names[arrow.target], arrow.has_head) for arrow in arrows]
    turned = turned_lines(lines, events, gates, top, depths)
    if turned is None and all(arrow.is_ranked and not arrow.has_head for arrow in arrows):
        turned = ranked_lines(lines, events, gates, top)
    if turned is None:
        return None
    return turned[0], [
        replace(a, source=a.target, target=a.source) if at in turned[1] else a for at, a in enumerate(arrows)
    ]


def _check_wording(name: str, facts: _Facts, links: list[Link]) -> None:
    """Refuse a shape whose words suggest a gate other than the one that it would be taken for."""
    causes, shown = [str(link.source) for link in links], [*facts.prose, *facts.aside, *facts.remarks]
    taken_for = (gate_sign(facts.symbol) or Sign("or")).meaning(len(links))
    is_certain, is_undecided = all(link.probability == 1 for link in links), facts.has_bare_arrow or facts.symbol
    for text in filter(None, [*shown, name, facts.text("description"), facts.k]):
        sign = gate_sign(text)
        if sign and sign.meaning(len(links)) == taken_for:
            continue
        is_hinted = hints_at_gate(text, causes) if taken_for == 1 else hints_at_vote(text)
        if is_hinted or (sign and (len(links) > 1 or sign.kind == "not")):
            if is_certain and (is_undecided or text in shown) and (sign or not may_be_prose(text, causes)):
                raise facts.fault(
                    f"looks like a gate, by '{text}'; write its kind, such as AND, OR or 2oo3, on a line of its own"
                )
            taken = facts.symbol.upper() or "OR"
            facts.doubts.append(f"{facts.what} was taken as the {taken} of its causes, though it says '{text}'")


def _check_free_text(facts: _Facts, links: list[Link], loose: dict[Sign, str]) -> None:
    for sign, text in loose.items() if len(links) > 1 and all(link.probability == 1 for link in links) else ():
        if sign.n in (None, len(links)) and sign.kind not in ("or", "not") and (sign.k or not facts.symbol):
            raise facts.fault(f"may be the gate that the free text '{text}' means; write its kind inside it")


def _shown(shape: Box) -> str:
    return shape.key if shape.is_name else " ".join(shape.text.split()) or shape.key


def _name(shape: Box, facts: _Facts) -> str:
    if name := facts.text("name") or (shape.key if shape.is_name else ""):
        return name
    if facts.prose:
        return facts.prose[0]
    if facts.kinds:
        return f"{facts.kinds[0]} {shape.key}"
    raise facts.fault("has no name; write one on its first line")


def _link(facts: _Facts, source: str | None, target: str) -> Link:
    probability = facts.value("probability")
    names = list(dict.fromkeys(filter(None, [facts.text("name"), *facts.prose])))
    odd = [facts.text(key) for key in ("gate", "leak", "top") if key in facts.said]
    for text in filter(hints_at_rate, [*facts.prose, *facts.unread] if probability is None else ()):
        raise facts.rate_fault(text)
    odd += facts.signs
    if odd or len(names) > 1 or (facts.prose and probability is None):
        label = " ".join(names + odd)
        raise facts.fault(f"has the label '{label}'; expected {_FORMS}, alone or as NAME = 0.1{comma_remedy(label)}")
    name = names[0] if names else None
    probability = 1.0 if probability is None else probability
    return Link(source, target, probability, name, label=facts.text("description"), place=facts.place)


def _mark_top(name: str, facts: _Facts, draft: Draft) -> None:
    if (top := facts.text("top").lower()) in _YES:
        if draft.top not in (None, name):
            raise facts.fault(f"is marked as the top event, and so is '{draft.top}'; keep one")
        draft.settle("top", name, facts.place)
    elif top not in ("", "false", "no", "0"):
        raise facts.fault(f"has top = {top}; expected true or false")


def _add_shape(name: str, facts: _Facts, links: list[Link], draft: Draft) -> None:
    label = facts.label(name)
    facts.unread += [key for key in _OF_NODES if key in facts.said]
    probability, leak = facts.value("probability"), facts.value("leak")
    _mark_top(name, facts, draft)
    if _is_gate(name, facts, links):
        if probability is not None or leak is not None:
            raise facts.fault("is a gate, and so takes no probability or leak; remove it")
        draft.gates.append(_gate(name, label, facts, links))
    elif links or leak is not None:
        if probability is not None:
            raise facts.fault("has both causes and a probability; turn the arrows into it, or write `leak = ...`")
        for source, count in Counter(link.source for link in links if not link.name).items():
            if count > 1:
                facts.doubts.append(f"{count} arrows run from '{source}' to '{name}', and each is a link")
        if re.search(r"[0-9][.,][0-9]|[0-9]%|[0-9][eE]-[0-9]", label) and "description" not in facts.said:
            draft.notes.append(located(f"'{label}' was taken as the label of '{name}', not as a number", facts.place))
        draft.links += links + ([] if leak is None else [Link(None, name, leak, place=facts.place)])
        draft.node_events.append(NodeEvent(name, label=label, place=facts.place))
    elif probability is None:
        for text in filter(hints_at_rate, [*facts.prose, *facts.aside, *facts.unread]):
            raise facts.rate_fault(text)
        remedy = comma_remedy(" ".join(facts.prose)) or "; give it one of them, as in `p = 0.1`"
        raise facts.fault(f"has no probability and no arrow into it{remedy}")
    else:
        draft.events.append(Event(name, probability, label=label, place=facts.place))


def _is_gate(name: str, facts: _Facts, links: list[Link]) -> bool:
    if "gate" in facts.said or (len(links) == 1 and facts.prose):
        for text in [text for text in facts.signs if (sign := gate_sign(text)) and sign.n not in (None, len(links))]:
            facts.doubts.append(f"'{text}' on '{name}' does not fit its arrows, and was not taken as a vote")
            facts.signs.remove(text)
    # A sign for OR also suits a node event, whose arrows may be links.
    has_links = "leak" in facts.said or any(link.name or link.probability != 1 for link in links)
    is_node = has_links and "gate" not in facts.said and {*map(gate_sign, facts.signs)} == {Sign("or")}
    return bool(facts.kinds) and not is_node


def _gate(name: str, label: str, facts: _Facts, links: list[Link]) -> Gate:
    texts = facts.kinds
    if re.fullmatch(r"(?i)vot(e|ing)|at[ _-]?least|k[ _-]?(of|oo)[ _-]?n", texts[0]):
        texts = [*texts[1:], *filter(None, [facts.k])] or texts
    signs = []
    for text in texts:
        if (sign := gate_sign(text)) is None or sign.kind == "xnor":
            raise facts.fault(f"is of the unknown kind '{text}'; expected a gate such as and, or, not or 2oo3")
        if sign.kind == "dynamic":
            raise facts.fault("is a dynamic gate, whose inputs have an order that arrows lack; use a model file")
        if sign.n not in (None, len(links)):
            raise facts.fault(f"is a {text} gate with {len(links)} arrows into it; make them agree")
        signs.append(sign)
        if sign.meaning(len(links)) != signs[0].meaning(len(links)):
            raise facts.fault(f"gives its gate as both '{texts[0]}' and '{text}'; keep one")
    for link in (link for link in links if link.name or link.probability != 1):
        raise facts.fault(f"is a gate, but the arrow from '{link.source}' is a link; put a node event between them")
    drawn = gate_sign(facts.symbol)
    if drawn and drawn.meaning(len(links)) != signs[0].meaning(len(links)) and not (signs[0].k and drawn.kind == "or"):
        facts.doubts.append(f"'{name}' has the outline of {drawn.kind.upper()}, and was read as its text says")
    facts.unread += ["k"] if facts.k and not signs[0].k else []
    inputs = [str(link.source) for link in links]
    return Gate(name, signs[0].kind, inputs, k=signs[0].k, label=label, place=facts.place)
