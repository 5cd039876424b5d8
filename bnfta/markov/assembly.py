"""Makes dynamic modules out of parts of the logic graph, and keeps their CTMCs for the next question."""

from collections.abc import Callable, Hashable, Sequence
from functools import cache, cached_property
from typing import NamedTuple

from bnfta import tuning
from bnfta.distributions.quantity import Quantity
from bnfta.errors import InputError, TooLargeError, listed
from bnfta.graphs import postorder
from bnfta.logic.graph import Kind, Vertex
from bnfta.markov.ctmc import Ctmc, ModuleTooLargeError, explore
from bnfta.markov.module import DynamicModule, Number, limits_of
from bnfta.markov.order import depends_on_order
from bnfta.markov.phases import calendar_of
from bnfta.markov.steps import BrokenAtStartError
from bnfta.markov.subgraph import COLD, Subgraph
from bnfta.markov.view import StateView
from bnfta.model.elements import Erlang, Event, Gate, describe
from bnfta.model.model import Model
from bnfta.model.slicing import require_orderless


class Wiring(NamedTuple):
    """A subgraph, with the literal of each of its vertices, and its numbers by their identities."""

    subgraph: Subgraph
    literals: list[int]
    numbers: dict[Hashable, Number]


class Assembled(NamedTuple):
    module: DynamicModule
    warnings: tuple[str, ...]


class Assembler:
    """Modules of the same shape share one CTMC."""

    def __init__(self, model: Model, lump: bool = True) -> None:
        self._model, self._lump = model, lump
        self._ctmcs: dict[tuple[Subgraph, bool], tuple[Ctmc, bool]] = {}
        self._too_large: dict[tuple[Subgraph, int | None], str] = {}
        require_orderless(model, [event.name for event in model.events if event.repair_rate not in (None, 0)])

    def wire(
        self,
        view: StateView,
        outputs: Sequence[int],
        vertex_of: Callable[[int], Vertex] | None = None,
        bare: bool = False,
    ) -> Wiring:
        """`outputs` and all that they need, as `vertex_of` gives them, or else the view.

        With `bare`, only the logic will be read, and not the numbers.
        """
        names = view.lowering.names

        @cache
        def look_up(literal: int) -> Vertex:
            vertex = vertex_of(literal) if vertex_of else view[literal]
            if bare or not vertex.is_tested:
                return vertex
            require_orderless(self._model, [vertex.name])
            return view.lowering.renewed(vertex)

        vertices = {literal: look_up(literal) for literal in postorder(outputs, lambda other: look_up(other).needs)}
        rivals = [literal for literal, vertex in vertices.items() if vertex.kind is Kind.SPARE and vertex.peers]
        rivals.sort(key=lambda literal: self._claiming_order[getattr(vertices[literal].owner, "name", "")])
        literals = postorder([*rivals, *vertices], lambda literal: vertices[literal].inputs)
        index = {literal: at for at, literal in enumerate(literals)}
        numbers: dict[Hashable, Number] = {}
        places: dict[Hashable, int] = {}

        def place(number: Number) -> int:
            if isinstance(number, Quantity) and number.constant == 0:
                return COLD
            numbers.setdefault(number.identity, number)
            return places.setdefault(number.identity, len(places))

        for literal, vertex in vertices.items():
            _require_fit(vertex, view.is_timed_draw(literal))
        due = [(cause, literal) for literal in literals for cause in vertices[literal].causes]
        due.sort(key=lambda entry: view.lowering.rank.get((entry[0], names[entry[1]]), (-1, 0)))
        subgraph = Subgraph(
            tuple(vertices[at].renamed(index.__getitem__, tuple(map(place, vertices[at].numbers))) for at in literals),
            tuple((index[cause], index[dependent]) for cause, dependent in due),
            tuple(index[literal] for literal in outputs),
        )
        if calendar := calendar_of([*numbers.values()]):
            if not subgraph.memoryless:
                raise TooLargeError("no Markov chain can follow proof tests beside a Weibull or log-normal lifetime")
            subgraph = subgraph._replace(renewals=calendar.groups)
        return Wiring(subgraph, literals, numbers)

    def assemble(self, view: StateView, wiring: Wiring, most_states: int | None = None) -> Assembled:
        (subgraph, literals, numbers), names, structure = wiring, view.lowering.names, self._model.structure
        inside = [names[literal] for literal in literals if literal in names]
        gates = [name for name in inside if isinstance(structure.elements[name], Gate)]
        name = next((names[literals[at]] for at in subgraph.outputs if literals[at] in names), (gates or inside)[-1])
        [name], place = structure.shown([name]), structure.elements[name].place
        try:
            with limits_of(name, place):
                ctmc, is_order_dependent = self._explored(subgraph, not view.forced, most_states)
        except BrokenAtStartError as error:
            restriction = view[literals[error.args[0]]].owner
            assert restriction
            raise InputError(
                f"{describe(restriction)} can be broken at time 0, when constant probabilities and house events all "
                "take effect at once and none can be blocked; give the events that it blocks a rate or a lifetime",
                restriction.place,
            ) from None
        module = DynamicModule(name, place, subgraph, list(numbers.values()), ctmc)
        if not is_order_dependent:
            return Assembled(module, ())
        dependents = listed(dict.fromkeys(names[literals[subgraph.due[entry][1]]] for entry in ctmc.contested))
        warning = f"the result depends on the order in which the dependents {dependents} fail; they fail as listed"
        return Assembled(module, (warning,))

    def _explored(self, subgraph: Subgraph, strict: bool, most_states: int | None) -> tuple[Ctmc, bool]:
        if (subgraph, strict) not in self._ctmcs:
            if (subgraph, most_states) in self._too_large:
                raise ModuleTooLargeError(self._too_large[subgraph, most_states])
            try:
                ctmc = explore(subgraph, strict, self._lump, most_states)
            except ModuleTooLargeError as error:
                self._too_large[subgraph, most_states] = str(error)
                raise
            if ctmc.size > 1_000 and sum(kept.size for kept, _ in self._ctmcs.values()) > tuning.KEPT_STATES:
                self._ctmcs.clear()
            self._ctmcs[subgraph, strict] = ctmc, depends_on_order(subgraph, ctmc)
        return self._ctmcs[subgraph, strict]

    @cached_property
    def _claiming_order(self) -> dict[str, tuple[int, int]]:
        below = self._model.structure.below
        spares = [gate.name for gate in self._model.gates if gate.kind == "spare"]
        heights: dict[str, int] = {}
        for name in postorder(spares, below):
            heights[name] = 1 + max((heights.get(other, 0) for other in below(name)), default=-1)
        return {name: (heights[name], position) for position, name in enumerate(spares)}


def _require_fit(vertex: Vertex, is_timed_draw: bool) -> None:
    owner = vertex.owner
    if owner and is_timed_draw:
        raise InputError(
            f"the probability of {describe(owner)} is an expression of the time, which does not say when it fails; "
            "where order matters, give it a rate or a lifetime",
            owner.place,
        )
    if isinstance(owner, Event) and isinstance(owner.lifetime, Erlang) and owner.lifetime.phases > tuning.MOST_PHASES:
        message = f"{describe(owner)} has more than {tuning.MOST_PHASES:,} phases"
        raise TooLargeError(message, owner.place)
