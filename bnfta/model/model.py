"""The model: every part in one immutable, validated whole."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import chain

from bnfta.errors import InputError, Place, listed
from bnfta.fuzzy.elicitation import Elicitation, Opinions
from bnfta.fuzzy.numbers import FuzzyNumber
from bnfta.graphs import postorder
from bnfta.model import common_causes, elements
from bnfta.model.checks import check_parts, lacks_value
from bnfta.model.display import part_tables
from bnfta.model.elements import (
    Chain,
    CommonCause,
    Dependency,
    Element,
    Event,
    Expert,
    Gate,
    Link,
    Mutex,
    Node,
    NodeEvent,
    Parameter,
    Part,
)
from bnfta.model.event_trees import OUTCOME, EventTree, Outcome
from bnfta.model.oddities import oddities, unused_gates
from bnfta.model.slots import slots
from bnfta.model.structure import Structure
from bnfta.model.value_checks import check_values
from bnfta.model.values import MISSING, Expression, Value, flattened, names_in
from bnfta.printing.html import notebook_html

SECTIONS = (
    "parameters",
    "events",
    "gates",
    "links",
    "node_events",
    "dependencies",
    "mutexes",
    "nodes",
    "chains",
    "event_trees",
    "outcomes",
    "common_causes",
    "experts",
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Model:
    """A fault tree, causality diagram, dynamic fault tree or Bayesian network, or any mixture of them.

    >>> model = Model(events=[Event("A", 0.1), Event("B", 0.2)], gates=[Gate("T", "or", ["A", "B"])])

    `notes` are what its reader had to say about the files, which are named in `sources`.
    """

    name: str = ""
    top: str | None = None
    time: float | None = None
    time_unit: str = ""
    step: float | None = None
    parameters: Sequence[Parameter] = ()
    events: Sequence[Event] = ()
    gates: Sequence[Gate] = ()
    links: Sequence[Link] = ()
    node_events: Sequence[NodeEvent] = ()
    dependencies: Sequence[Dependency] = ()
    mutexes: Sequence[Mutex] = ()
    nodes: Sequence[Node] = ()
    chains: Sequence[Chain] = ()
    event_trees: Sequence[EventTree] = ()
    outcomes: Sequence[Outcome] = ()
    common_causes: Sequence[CommonCause] = ()
    experts: Sequence[Expert] = ()
    elicitation: Elicitation = field(default=Elicitation())
    notes: Sequence[str] = field(default=(), compare=False)
    sources: Sequence[str] = field(default=(), compare=False)
    top_place: Place | None = field(default=None, compare=False)

    structure: Structure = field(init=False, compare=False)
    warnings: tuple[str, ...] = field(init=False, compare=False)

    def __post_init__(self) -> None:
        for section in (*SECTIONS, "notes", "sources"):
            object.__setattr__(self, section, tuple(getattr(self, section)))
        if self.time is not None and not 0 <= self.time < float("inf"):
            raise InputError(f"the mission time is {self.time}; it must be finite, and 0 or more", self._file)
        declared: list[Element] = [*self.events, *self.gates, *self.links, *self.node_events, *self.nodes, *self.chains]
        structure = Structure(declared, self.event_trees, self.outcomes)
        object.__setattr__(self, "structure", structure)
        if not structure.elements:
            raise InputError("the model is empty; it needs at least one event, node or chain", self._file)
        check_parts(self.parts(), structure)
        doubts = check_values(self.parts(), self.parameters, self.fuzzy_number, structure.state_links)
        self._check_step()
        if any(group.definition is None for group in self.common_causes):
            # Checked first as the user wrote it, so that a message names what is in the file.
            self.__dict__.update(common_causes.expanded(self))
            self.__post_init__()
            return
        doubts += common_causes.doubts(self.common_causes)
        if self.top is not None:
            structure.parse(self.top, "the top event", self.top_place)
        named = [*(part.trigger for part in self.dependencies), *(name for x in self.mutexes for name in x.members)]
        unused = [] if self.top is None else unused_gates(structure, self.top, self.top_place is not None, named)
        dependents = dict.fromkeys(name for dependency in self.dependencies for name in dependency.dependents)
        doubts += oddities(structure, self.unquantified, unused, dependents)
        object.__setattr__(self, "warnings", (*self.notes, *doubts))

    def _check_step(self) -> None:
        if self.step is not None and not 0 < self.step < float("inf"):
            raise InputError(f"the `step` is {self.step}; it must be finite and above 0", self._file)
        for node in (node for node in self.nodes if node.previous and self.step is None):
            remedy = "give the model a `step`, the time from one slice to the next"
            raise InputError(f"{elements.describe(node)} has `previous`; {remedy}", node.place)

    def __repr__(self) -> str:
        counts = (f"{section} {len(getattr(self, section))}" for section in SECTIONS if getattr(self, section))
        return f"<Model {self.name!r}: {', '.join(counts)}>"

    def _repr_html_(self) -> str:
        facts = ["fuzzy" if self.is_fuzzy else "crisp", "dynamic" if self.is_dynamic or self.is_sliced else "static"]
        if len(tops := self.top_candidates()) == 1:
            facts.append(f"top event {tops[0]}")
        if self.time is not None:
            facts.append(f"mission time {self.time:g} {self.time_unit}".strip())
        return notebook_html([*part_tables(census(self))], [f"{self.name or 'Model'}: {', '.join(facts)}"])

    def _revalued(self, sections: Mapping[str, Sequence[Part]], notes: Sequence[str]) -> "Model":
        """With parts that differ from these only in values that are known to be valid, so nothing is checked again."""
        copy = object.__new__(Model)
        copy.__dict__.update({entry.name: getattr(self, entry.name) for entry in fields(self)})
        copy.__dict__.update({section: tuple(parts) for section, parts in sections.items()})
        structure = self.structure.with_elements([*copy.events, *copy.links, *copy.nodes, *copy.chains])
        copy.__dict__.update(structure=structure, notes=(*self.notes, *notes), warnings=(*self.warnings, *notes))
        return copy

    def parts(self) -> Iterator[Part]:
        return chain.from_iterable(getattr(self, section) for section in SECTIONS)

    def ordered_parameters(self) -> list[Parameter]:
        """The parameters, each after those that it uses."""
        by_name = {parameter.name: parameter for parameter in self.parameters}
        return [by_name[name] for name in postorder(by_name, lambda name: names_in(by_name[name].value))]

    def top_event(self) -> str:
        """`top`, or else the only element that nothing else uses."""
        candidates = self.top_candidates()
        if len(candidates) != 1:
            choice = listed(candidates or self.structure.reported())
            raise InputError(f"the top event is not clear; name one of {choice} with `top` or --top", self._file)
        return candidates[0]

    def top_candidates(self) -> list[str]:
        """`top`, or else the outcomes, or what nothing uses. Lone events and `seq` constraints are a last resort."""
        if self.top is not None:
            return [self.top]
        structure = self.structure
        if outcomes := [name for name, element in structure.elements.items() if elements.kind_of(element) == OUTCOME]:
            return outcomes
        unused = self._unused()
        outputs = [name for name in unused if structure.inputs[name] or name in structure.links_into]
        constraints = {gate.name for gate in self.gates if gate.kind == "seq"}
        lone = [name for name in unused if not isinstance(structure.elements[name], Link)]
        return [name for name in outputs if name not in constraints] or outputs or lone

    def _unused(self) -> list[str]:
        used = {ref.name for refs in self.structure.inputs.values() for ref in refs}
        used.update(name for node in self.nodes for name in node.previous if name != node.name)
        used.update(self.structure.parse(dependency.trigger).name for dependency in self.dependencies)
        return [name for name in self.structure.reported() if name not in used]

    def fuzzy_number(self, value: FuzzyNumber | Opinions) -> FuzzyNumber:
        """`value` itself, or what this model's experts and elicitation make of opinions."""
        if isinstance(value, Opinions):
            return self.elicitation.assess(value, {expert.name: expert.total for expert in self.experts})
        return value

    @cached_property
    def values(self) -> tuple[Value, ...]:
        """Every value in the model other than plain numbers, those inside expressions included."""
        valued = (part for part in self.parts() if part.VALUES)
        held = (slot.value for part in valued for slot in slots(part) if type(slot.value) is not float)
        return tuple(inner for value in held for inner in flattened(value))

    @cached_property
    def unquantified(self) -> list[str]:
        """The events that have no value."""
        held = ((event.name, event.probability) for event in self.events)
        return [name for name, value in held if isinstance(value, Expression) and MISSING in flattened(value)]

    def require_values(self, user: str) -> None:
        for name in self.unquantified:
            raise lacks_value(self.structure.elements[name], user)

    @property
    def is_fuzzy(self) -> bool:
        return any(isinstance(value, FuzzyNumber | Opinions) for value in self.values)

    @cached_property
    def is_dynamic(self) -> bool:
        """Whether order, standby or a Markov chain plays a part."""
        return any(map(elements.is_dynamic, self.parts()))

    @cached_property
    def is_sliced(self) -> bool:
        """Whether some node is drawn afresh in each time slice."""
        return any(map(elements.is_redrawn, self.nodes))

    @property
    def _file(self) -> Place | None:
        return Place(self.sources[0]) if self.sources else None


def census(model: Model) -> dict[str, list[Part]]:
    """The user's own parts, by the plural of their kind. Kinds that the model lacks are left out."""
    structure = model.structure
    by_kind: dict[str, Iterable[Part]] = {
        "events": model.events,
        "gates": (gate for gate in model.gates if not gate.hidden),
        "links": model.links,
        "node events": (structure.elements[name] for name in structure.links_into),
        "dependencies": model.dependencies,
        "mutexes": model.mutexes,
        "nodes": model.nodes,
        "chains": model.chains,
        "event trees": model.event_trees,
        "sequences": (sequence for tree in model.event_trees for sequence in tree.sequences),
        "common causes": model.common_causes,
        "parameters": model.parameters,
        "experts": model.experts,
    }
    return {kind: held for kind, parts in by_kind.items() if (held := list(parts))}
