"""A model as crisp events and gates only, which is what the fault-tree formats hold."""

from collections.abc import Iterable
from dataclasses import replace

from bnfta.distributions.values import Values
from bnfta.errors import listed
from bnfta.formats.writing import cannot_hold, crisp
from bnfta.graphs import postorder
from bnfta.logic.graph import Kind, Vertex
from bnfta.logic.loops import unfolded
from bnfta.logic.lowering import Lowering
from bnfta.model.elements import DYNAMIC_GATES, Event, Gate, Link
from bnfta.model.model import Model

_KEPT_KINDS = ("and", "or", "not", "nand", "nor", "xor", "atleast", "inhibit", *DYNAMIC_GATES)


class Names:
    """Makes names that are not yet taken."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._counts: dict[str, int] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._taken

    def fresh(self, stem: str) -> str:
        name = stem
        while name in self._taken:
            self._counts[stem] = self._counts.get(stem, 1) + 1
            name = f"{stem}_{self._counts[stem]}"
        self._taken.add(name)
        return name


def plain_tree(model: Model, target: str, notes: list[str]) -> Model:
    """The same probabilities with no links, loops, or inputs such as `A=ok`."""
    for part in (*model.nodes, *model.chains, *(gate for gate in model.gates if gate.kind == "owa")):
        raise cannot_hold(part, "has a table or states of its own", target)
    model = crisp(model, notes)
    if model.links:
        notes.append(f"{target} has no links; each became a basic event under an AND gate with its source")
    if any(getattr(part, "cost", None) is not None for part in model.parts()):
        notes.append(f"{target} has no costs of inspection; they were left out")
    if model.time_unit:
        notes.append(f"the time unit ({model.time_unit}) was left out; no number was converted")
    for loop in map(listed, map(model.structure.shown, model.structure.loops)):
        notes.append(f"{target} has no loops; the loop of {loop} was unrolled, which keeps every probability")
    tree = _PlainTree(model)
    return replace(
        model,
        top=tree.top,
        events=tree.events,
        gates=list(tree.gates.values()),
        links=(),
        node_events=(),
        dependencies=tree.dependencies,
        mutexes=tree.mutexes,
    )


class _PlainTree:
    """A gate of a usual kind outside any loop keeps it. All else is written from the logic graph."""

    def __init__(self, model: Model) -> None:
        structure, lowering = model.structure, Lowering(model, Values(model))
        elements = {lowering.element(name): element for name, element in structure.elements.items()}
        self._graph, looped = unfolded(lowering.graph, elements)
        self._taken, self._names = Names(structure.elements), dict(lowering.names)
        self.events = list(model.events)
        self.gates: dict[str, Gate] = {}

        def name_of(text: str) -> str:
            literal = lowering.literal(structure.ref(text))
            self._name(literal)
            return self._names[literal]

        for literal, element in elements.items():
            if isinstance(element, Gate) and element.kind in _KEPT_KINDS and literal not in looped:
                self.gates[element.name] = replace(element, inputs=[*map(name_of, element.inputs)])
            elif not isinstance(element, Event):
                for below in postorder(self._graph[literal].inputs, self._unnamed_inputs):
                    self._name(below)
                is_hidden = getattr(element, "hidden", False)
                self._define(self._names[literal], self._graph[literal], element.label, is_hidden)
        self.dependencies = [replace(part, trigger=name_of(part.trigger)) for part in model.dependencies]
        self.mutexes = [replace(part, members=[*map(name_of, part.members)]) for part in model.mutexes]
        tops = model.top_candidates()
        self.top = name_of(tops[0]) if len(tops) == 1 else None

    def _unnamed_inputs(self, literal: int) -> tuple[int, ...]:
        return () if literal in self._names or literal & 1 else self._graph[literal].inputs

    def _name(self, literal: int) -> None:
        if literal in self._names:
            return
        vertex = self._graph[literal]
        if literal & 1:
            name = self._taken.fresh(f"not_{self._names[literal ^ 1]}")
            self.gates[name] = Gate(name, "not", [self._names[literal ^ 1]], hidden=True)
        elif isinstance(link := vertex.owner, Link):
            name = self._taken.fresh(f"{link.source or 'leak'}_to_{link.target}")
            self._define(name, vertex, link.label, hidden=False)
        else:
            last = self._names[vertex.inputs[-1]] if vertex.inputs else "nothing"
            name = self._taken.fresh(f"{vertex.name}_earlier" if vertex.name else f"via_{last}")
            self._define(name, vertex, "", hidden=True)
        self._names[literal] = name

    def _define(self, name: str, vertex: Vertex, label: str, hidden: bool) -> None:
        inputs = [self._names[literal] for literal in vertex.inputs]
        if vertex.kind is Kind.EVENT and isinstance(vertex.owner, Link):
            self.events.append(Event(name, vertex.owner.probability, label=label))
        elif not inputs:
            self.events.append(Event(name, house=vertex.setting <= 0))
        else:
            kind = {None: "xor", 1: "or"}.get(vertex.setting) or ("and" if vertex.is_and else "atleast")
            least = vertex.setting if kind == "atleast" else None
            self.gates[name] = Gate(name, kind, inputs, k=least, label=label, hidden=hidden)
