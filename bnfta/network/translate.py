"""From a model to a Bayesian network, unrolled over as many time slices as a question mentions."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from dataclasses import replace
from functools import cached_property
from time import monotonic as clock
from typing import NamedTuple

from bnfta.context import Rewrites, Step
from bnfta.distributions.values import Values
from bnfta.errors import listed
from bnfta.logic.loops import unfolded
from bnfta.logic.lowering import Lowering
from bnfta.model.elements import Ref
from bnfta.model.model import Model
from bnfta.model.slicing import sliced_parts
from bnfta.network.network import Network
from bnfta.network.planner import Planner
from bnfta.network.slices.joint import supply
from bnfta.network.slices.two_slices import TimedReading
from bnfta.network.unrolling import Unrolling


class Atom(NamedTuple):
    """A statement at one time slice: about an element, or a literal of the translator's logic graph."""

    statement: Ref | int
    time_slice: int = 0


class Translation(NamedTuple):
    """`literals` has the network's for each atom that was asked for. `timed` says whether any depends on the time.

    `forcible` are the numbers of the logic graph's vertices that one variable stands for, so that it can force them.
    """

    network: Network
    literals: Mapping[Atom, int]
    timed: bool
    forcible: AbstractSet[int]
    warnings: Sequence[str]
    steps: Sequence[Step]


class Translator:
    """Translates one model, as often as questions need. All its networks number the unknowns alike.

    The inputs of an `owa` gate are taken in the order listed, so give it `bnfta.ranking.ranked(model)`. With
    `explicit`, all that changes over time enters the network state by state. Unless it `follows_slices`, it must be
    asked about nothing that depends on a redrawn node.
    """

    def __init__(
        self, model: Model, rewrites: Rewrites | None = None, explicit: bool = False, follows_slices: bool = True
    ) -> None:
        self.model, self.values = model, Values(model)
        self._rewrites, self._explicit = rewrites or Rewrites(), explicit
        self._follows_slices = follows_slices
        if model.is_sliced and follows_slices:  # A module that grew could take in an opaque element.
            self._rewrites = replace(self._rewrites, grow=False)
        self._for_representatives: dict[Hashable, Translation] = {}

    @cached_property
    def sliced(self) -> dict[str, str]:
        """The elements that are followed from slice to slice, each with a node that names its independent part."""
        return sliced_parts(self.model) if self._follows_slices else {}

    @cached_property
    def lowering(self) -> Lowering:
        """The sliced parts are opaque in it, so only `translate` gives them their meaning."""
        return Lowering(self.model, self.values, self.sliced)

    @cached_property
    def whole(self) -> Lowering:
        """With nothing opaque, to see what depends on what."""
        return Lowering(self.model, self.values) if self.sliced else self.lowering

    @cached_property
    def planner(self) -> Planner:
        return Planner(self.lowering, self._rewrites, self._explicit)

    @cached_property
    def unsplit(self) -> "Translator":
        """One that splits no module at a pivot, whose moment is resolved only for a few, limited times."""
        if not self.model.is_dynamic:
            return self
        return Translator(self.model, replace(self._rewrites, split=False), self._explicit, self._follows_slices)

    def batches(self, names: Sequence[str]) -> list[list[str]]:
        """`names` in groups that one translation can answer for."""
        alone = [[name] for name in names if name in self.sliced]
        others = [name for name in names if name not in self.sliced]
        if alone and not others:
            return alone
        return (self.planner.batches(others) if self.model.is_dynamic else [others]) + alone

    def translate(
        self,
        asked: Iterable[Atom],
        slices: int = 1,
        forcing: Mapping[str, bool] | None = None,
        known: Sequence[TimedReading] = (),
    ) -> Translation:
        """The part of the network that `asked` depends on. The elements in `forcing` are failed, or normal, throughout.

        The sliced parts enter it given the `known` readings.
        """
        lowering, forcing = self.lowering, forcing or {}
        atoms = {atom: lowering.literal(s) if isinstance(s := atom.statement, Ref) else s for atom in asked}
        if self.model.is_dynamic and not self.sliced and len(atoms) == len(forcing) == 1:
            # Each forcing takes a network of its own, but one serves all the elements that are alike.
            ((atom, top),), ((name, is_failed),) = atoms.items(), forcing.items()
            if alike := self.planner.representatives(top).get(lowering.element(name)):
                if (key := (atom, slices, alike, is_failed)) not in self._for_representatives:
                    forcing = {lowering.names[alike]: is_failed}
                    self._for_representatives[key] = self._translated(atoms, slices, forcing, known)
                return self._for_representatives[key]
        return self._translated(atoms, slices, forcing, known)

    def _translated(
        self, atoms: Mapping[Atom, int], slices: int, forcing: Mapping[str, bool], known: Sequence[TimedReading]
    ) -> Translation:
        started, looped = clock(), set[int]()
        by_slice = [[literal for atom, literal in atoms.items() if atom.time_slice == at] for at in range(slices)]
        forced = self.lowering.forced({name: forcing[name] for name in forcing if name not in self.sliced})
        plan = self.planner.plan(by_slice, forced) if self.model.is_dynamic or self._explicit else None
        graph = plan.graph if plan else self.lowering.graph.forced(forced)
        if self.model.structure.loops or self.model.dependencies:  # Dependencies may form loops where gates do not.
            graph, looped = unfolded(graph, atoms.values())
        unrolling = Unrolling(graph, self.values, slices, plan)
        if self.sliced:
            supply(unrolling, self.lowering, self.sliced, by_slice, forcing, known)
        unrolling.add(atoms.values())
        step = Step("translation", "the model", *self._summary(unrolling, bool(looped)), clock() - started)
        return Translation(
            unrolling.network,
            {atom: unrolling.literal(literal, atom.time_slice) for atom, literal in atoms.items()},
            unrolling.ages,
            unrolling.forcible - {literal >> 1 for literal in looped},
            unrolling.warnings,
            [*unrolling.steps, step],
        )

    def _summary(self, unrolling: Unrolling, has_loops: bool) -> tuple[str, str]:
        """The method and the size, for the trace."""
        method, size = "Bayesian network", f"{len(unrolling.network.vertices) - 1:,} vertices"
        if len(unrolling.placed) > 1:
            method += f" over {len(unrolling.placed)} time slices"
        if certain := [e.name for e in self.model.events if e.house is not None or e.probability in (0, 1)]:
            size += f"; certain to fail or to work: {listed(certain)}"
        return f"{method}, loops unfolded" if has_loops else method, size
