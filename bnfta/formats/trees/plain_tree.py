"""A model as crisp events and gates only, which is what the fault-tree formats hold."""

from collections.abc import Iterable
from dataclasses import replace

from bnfta.errors import InputError, LimitError, listed
from bnfta.graphs import postorder
from bnfta.model.edits import defuzzified
from bnfta.model.elements import FAILED, Event, Gate, Link, Part, Ref, describe
from bnfta.model.model import Model

MAX_UNROLLED_GATES = 200_000


class Names:
    """Makes names that are not yet taken."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._counts: dict[str, int] = {}

    def fresh(self, stem: str) -> str:
        name = stem
        while name in self._taken:
            self._counts[stem] = self._counts.get(stem, 1) + 1
            name = f"{stem}_{self._counts[stem]}"
        self._taken.add(name)
        return name


def cannot_hold(target: str, part: Part, what: str = "") -> InputError:
    return InputError(
        f"{target} cannot hold {describe(part)}{what and f', which {what}'}; write .yaml or .json instead",
        part.place,
    )


def plain_tree(model: Model, target: str, notes: list[str]) -> Model:
    """The same probabilities with no links, loops, or inputs such as `A=ok`."""
    for part in (*model.nodes, *model.chains, *(gate for gate in model.gates if gate.kind == "owa")):
        raise cannot_hold(target, part)
    if model.is_fuzzy:
        notes.append(f"{target} has no fuzzy numbers; each was replaced by its crisp score, as --defuzzify does")
        model = defuzzified(model)
    if model.links:
        notes.append(f"{target} has no links; each became a basic event under an AND gate with its source")
    if any(getattr(part, "cost", None) is not None for part in model.parts()):
        notes.append(f"{target} has no costs of inspection; they were left out")
    if model.time_unit:
        notes.append(f"the time unit ({model.time_unit}) was left out; no number was converted")
    tree = _Tree(model)
    for loop in model.structure.loops:
        tree.unroll(loop)
        notes.append(f"{target} has no loops; the loop of {listed(loop)} was unrolled, which keeps every probability")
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


class _Tree:
    def __init__(self, model: Model) -> None:
        self.events = list(model.events)
        self.gates: dict[str, Gate] = {}
        self._structure = structure = model.structure
        self._names = Names(structure.elements)
        self._negations: dict[Ref, str] = {}
        for gate in model.gates:
            self.gates[gate.name] = replace(gate, inputs=[self._input(text) for text in gate.inputs])
        for name, links in structure.links_into.items():
            self.gates[name] = Gate(name, "or", [*map(self._link, links)], label=structure.elements[name].label)
        self.dependencies = [replace(part, trigger=self._input(part.trigger)) for part in model.dependencies]
        self.mutexes = [replace(part, members=[*map(self._input, part.members)]) for part in model.mutexes]
        tops = model.top_candidates()
        self.top = self._input(tops[0]) if len(tops) == 1 else None

    def unroll(self, loop: list[str]) -> None:
        """Start with every gate of the loop false. Each round but the last makes at least one node event true."""
        members = set(loop)
        pending = [name for name in loop if name in self._structure.links_into]
        members.update(
            hidden
            for name in pending
            for hidden in self.gates[name].inputs
            if hidden not in self._structure.elements and hidden in self.gates
        )
        originals = [gate for name, gate in self.gates.items() if name in members]
        if len(pending) * len(originals) > MAX_UNROLLED_GATES:
            raise LimitError(f"the loop of {listed(loop)} unrolls past the limit of {MAX_UNROLLED_GATES:,} gates")
        outside = self.gates.keys() - members
        earlier = {name: self._names.fresh(f"{name}_round_0") for name in pending}
        self.events.extend(Event(name, house=False) for name in earlier.values())
        for step in range(1, len(pending) + 1):
            copies = {gate.name: self._names.fresh(f"{gate.name}_round_{step}") for gate in originals}
            if step == len(pending):
                copies.update(zip(pending, pending, strict=True))
            for gate in originals:
                name, inputs = copies[gate.name], [earlier.get(n) or copies.get(n, n) for n in gate.inputs]
                self.gates[name] = replace(gate, name=name, inputs=inputs, hidden=name != gate.name)
            earlier = {name: copies[name] for name in pending}
        # A gate that nothing uses would be a top event to other tools.
        made = self.gates.keys() - outside
        needed = postorder(loop, lambda name: [below for below in self.gates[name].inputs if below in made])
        for name in made.difference(needed):
            del self.gates[name]

    def _input(self, text: str) -> str:
        ref = self._structure.ref(text)
        if ref.states == (FAILED,):
            return ref.name
        if ref not in self._negations:
            self._negations[ref] = self._hidden(f"not_{ref.name}", "not", [ref.name])
        return self._negations[ref]

    def _link(self, link: Link) -> str:
        name = link.name or self._names.fresh(f"{link.source or 'leak'}_to_{link.target}")
        self.events.append(Event(name, link.probability, label=link.label))
        return name if link.source is None else self._hidden(f"via_{name}", "and", [self._input(link.source), name])

    def _hidden(self, stem: str, kind: str, inputs: list[str]) -> str:
        name = self._names.fresh(stem)
        self.gates[name] = Gate(name, kind, inputs, hidden=True)
        return name
