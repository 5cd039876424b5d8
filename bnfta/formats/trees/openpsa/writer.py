"""A static model as Open-PSA, in the subset that SCRAM reads too."""

from dataclasses import replace

from lxml import etree

from bnfta.errors import InputError
from bnfta.formats.syntax.xml import Element
from bnfta.formats.trees.openpsa.common_cause import MODELS
from bnfta.formats.trees.openpsa.forks import add_event_trees, refuse_chained
from bnfta.formats.trees.openpsa.remarks import IDENTIFIER, identifiers, remark
from bnfta.formats.trees.openpsa.scope import HIDDEN, OWN_NAME, TIME, TOP
from bnfta.formats.trees.plain_tree import Names, plain_tree
from bnfta.formats.writing import cannot_hold, crisp, in_form
from bnfta.model import values
from bnfta.model.common_causes import folded_up
from bnfta.model.elements import DYNAMIC_GATES, CommonCause, Event, Gate, Parameter, Weibull
from bnfta.model.event_trees import TreeGate
from bnfta.model.model import Model
from bnfta.model.random_values import RandomValue
from bnfta.model.values import Expression, Value

_TARGET = "Open-PSA"
_TAGS = {"time": "system-mission-time", "share": "mul", "rate-share": "mul", "complement": "sub"}
_NEED_TWO = ("add", "sub", "mul", "div", "min", "max", "mean")


def write(model: Model, notes: list[str]) -> bytes:
    for part in (*model.dependencies, *model.mutexes, *(gate for gate in model.gates if gate.kind in DYNAMIC_GATES)):
        raise cannot_hold(part, "depends on the order of failures", _TARGET)
    whole, root = crisp(model, notes), etree.Element("opsa-mef")
    elements = whole.structure.elements
    refuse_chained(whole)
    top = whole.top if whole.top and isinstance(elements[whole.structure.parse(whole.top).name], TreeGate) else None
    ids, kinds = dict[str, str](), dict[str, str]()
    if not all(isinstance(element, TreeGate) for element in elements.values()):
        bare = (
            replace(whole, event_trees=(), outcomes=(), top=None if top else whole.top) if whole.event_trees else whole
        )
        plain = plain_tree(bare, _TARGET, notes)
        top = top or (plain.top if whole.top or not whole.event_trees else None)
        ids, kinds = _add_fault_tree(root, plain, notes)
    add_event_trees(root, whole, lambda to, name: etree.SubElement(to, kinds.get(name, "gate"), name=ids[name]), notes)
    remark(root, "", {OWN_NAME: model.name, TOP: top, TIME: None if model.time is None else str(model.time)})
    root[:] = sorted(root, key=lambda child: child.tag != "attributes")
    if model.time is not None:
        notes.append(f"{_TARGET} has no mission time; {model.time:g} is kept in an attribute that other tools ignore")
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _add_fault_tree(root: Element, model: Model, notes: list[str]) -> tuple[dict[str, str], dict[str, str]]:
    """Returns the identifier of each element, and the kind of each event."""
    names = Names(model.structure.elements)
    stated = folded_up(model, notes, _groups(model, notes))
    members = {name for group in stated["common_causes"] for name in group.members}
    gates = [simple for gate in stated["gates"] for simple in _simple_gates(gate, names)]
    hidden = {gate.name for gate in gates if gate.hidden}
    ids = identifiers([part.name for part in (*gates, *stated["events"])], notes, hidden)
    parameters = identifiers([parameter.name for parameter in model.parameters], notes)
    kinds = {event.name: "basic-event" if event.house is None else "house-event" for event in stated["events"]}
    tree = etree.SubElement(root, "define-fault-tree", name=identifiers([model.name or "Model"], []).popitem()[1])
    for gate in gates:
        _add_formula(_define(tree, "gate", gate, ids), gate, ids, kinds)
    totals = {event.name: event.probability for event in stated["events"]}
    tree.extend(_group(group, totals[group.members[0]], parameters) for group in stated["common_causes"])
    data = etree.SubElement(root, "model-data")
    for event in (event for event in stated["events"] if event.name not in members):
        constant = etree.Element("constant", value=str(event.house).lower())
        value = _expression(_probability(event), parameters) if event.house is None else constant
        _define(data, kinds[event.name], event, ids).append(value)
    for parameter in model.parameters:
        _define(data, "parameter", parameter, parameters).append(_expression(parameter.value, parameters))
    return ids, kinds


def _add_formula(holder: Element, gate: Gate, ids: dict[str, str], kinds: dict[str, str]) -> None:
    if len(gate.inputs) > 1 or gate.kind == "not":
        holder = etree.SubElement(holder, gate.kind, {"min": str(gate.k)} if gate.kind == "atleast" else {})
    for name in gate.inputs:
        etree.SubElement(holder, kinds.get(name, "gate"), name=ids[name])


def _groups(model: Model, notes: list[str]) -> list[CommonCause]:
    """Those that stay groups. Open-PSA shares out a probability, and has no place for a member's other name."""
    groups = []
    for group in model.common_causes:
        if group.definition and group.definition.rate is not None:
            notes.append(f"{_TARGET}'s groups do not share out a rate, so '{group.name}' was written as its events")
        elif not all(map(IDENTIFIER.fullmatch, (group.name, *group.members))):
            notes.append(f"{_TARGET} does not allow the names in '{group.name}'; it was written as its events")
        else:
            groups.append(group)
    return groups


def _group(group: CommonCause, total: Value, parameters: dict[str, str]) -> Element:
    kind, factors = group.factors
    model = next(name for name, own in MODELS.items() if own == kind)
    element = etree.Element("define-CCF-group", name=group.name, model=model)
    remark(element, group.label, {})
    etree.SubElement(element, "members").extend(etree.Element("basic-event", name=name) for name in group.members)
    etree.SubElement(element, "distribution").append(_expression(total, parameters))
    holder = etree.SubElement(element, "factors")
    for level, factor in enumerate(factors, {"beta": len(group.members), "mgl": 2}.get(kind, 1)):
        etree.SubElement(holder, "factor", level=str(level)).append(_expression(factor, parameters))
    return element


def _simple_gates(gate: Gate, names: Names) -> list[Gate]:
    """SCRAM takes no repeated input, no vote that is an AND or an OR, and exactly two inputs to an XOR."""
    kind, inputs, extra = gate.kind, list(dict.fromkeys(gate.inputs)), []
    if kind == "inhibit" or gate.k == len(inputs):
        kind = "and"
    elif gate.k == 1:
        kind = "or"
    elif kind in ("nand", "nor") and len(inputs) == 1:
        kind = "not"
    while kind == "xor" and len(inputs) > 2:
        extra.append(Gate(names.fresh(f"{gate.name}_part"), "xor", inputs[-2:], hidden=True))
        inputs[-2:] = [extra[-1].name]
    return [replace(gate, kind=kind, inputs=inputs), *extra]


def _define(parent: Element, kind: str, part: Event | Gate | Parameter, ids: dict[str, str]) -> Element:
    element = etree.SubElement(parent, f"define-{kind}", name=ids[part.name])
    own = None if ids[part.name] == part.name else part.name
    remark(element, part.label, {OWN_NAME: own, HIDDEN: "true" if isinstance(part, Gate) and part.hidden else None})
    return element


def _probability(event: Event) -> Value:
    if event.probability is not None:
        return event.probability
    if (interval := event.test_interval) is not None:
        if event.rate is None or event.test_coverage is not None or event.repair_time is not None:
            raise cannot_hold(event, "has proof tests with a lifetime, a coverage or a repair time", _TARGET)
        first = interval if event.first_test is None else event.first_test
        return Expression("periodic-test", (event.rate, interval, first, values.TIME))
    if isinstance(event.lifetime, Weibull):
        return Expression("Weibull", (event.lifetime.scale, event.lifetime.shape, 0.0, values.TIME))
    if event.rate is None:
        raise cannot_hold(event, f"has a lifetime of the kind {type(event.lifetime).__name__}", _TARGET)
    if event.repair_rate is None:
        return Expression("exponential", (event.rate, values.TIME))
    return Expression("GLM", (0.0, event.rate, event.repair_rate, values.TIME))


def _expression(value: Value, parameters: dict[str, str]) -> Element:
    def leaf(held: Value) -> Element:
        if isinstance(held, str):
            return etree.Element("parameter", name=parameters[held])
        if isinstance(held, RandomValue):
            if held.deviate is None:
                raise InputError(f"{_TARGET} has no deviate for field data with this prior; write .yaml instead")
            return _expression(held.deviate, parameters)
        return etree.Element("float", value=str(held))

    def join(operator: str, arguments: list[Element]) -> Element:
        if operator in _NEED_TWO and len(arguments) == 1:
            return arguments[0]
        element = etree.Element(_TAGS.get(operator, operator))
        if operator == "histogram":
            element.append(arguments[0])
            for pair in zip(arguments[1::2], arguments[2::2], strict=True):
                etree.SubElement(element, "bin").extend(pair)
        else:
            element.extend([leaf(1.0), *arguments] if operator == "complement" else arguments)
        return element

    return in_form(value, leaf, join)
