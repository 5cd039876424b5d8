"""Turns a question in the user's names into questions on networks: time slices, translation, compilation."""

from bisect import bisect_left
from collections import OrderedDict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from collections.abc import Set as AbstractSet
from dataclasses import replace
from functools import cache, cached_property
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.analysis.evidence.observations import Observation
from bnfta.arrays import Floats
from bnfta.bounds.probabilities import Evidence, OnNetwork, Posteriors, Priors
from bnfta.bounds.ranges import Boxes, Ranges, cuts, empty
from bnfta.context import Context, Settings
from bnfta.distributions.rows import Fixed
from bnfta.errors import InputError, listed
from bnfta.graphs import postorder
from bnfta.inference.engine import Engine
from bnfta.logic.graph import root
from bnfta.model.elements import Node, Part, Ref, describe, is_dynamic, is_redrawn
from bnfta.model.model import Model
from bnfta.model.slicing import reach
from bnfta.network.network import Network
from bnfta.network.slices.two_slices import TimedReading, in_slices
from bnfta.network.translate import Atom, Translation, Translator

Forced = Mapping[str, bool] | None


class Timeline(NamedTuple):
    """Some of the times asked for, at `columns`, that all fall in the same place among the observations' times.

    `times[slice, column]` are the slices' times. `asked` is the slice of the answer, and `observed` those of the
    observations. One of a sliced element has `None`: it needs no slice, since the recursion takes it in.
    """

    columns: list[int]
    times: Floats
    asked: int
    observed: tuple[int | None, ...]


class Scope(NamedTuple):
    """What a question depends on. Nothing else in the model may change its answer.

    `redrawn` is one of its nodes that are drawn afresh in each time slice, if it has any.
    """

    names: AbstractSet[str]
    parts: Sequence[Part]
    is_dynamic: bool
    redrawn: Node | None

    @property
    def beyond_logic(self) -> str:
        """What it holds that static logic cannot express, in words, if it `is_dynamic`."""
        if self.redrawn:
            return f"the time slices of {describe(self.redrawn)}"
        return "order, standby, dependencies or Markov chains"


class Posed(NamedTuple):
    """A question, translated."""

    engine: Engine
    given: list[int]
    wanted: list[int]
    translation: Translation

    def posteriors(self, context: Context) -> OnNetwork:
        return Posteriors.of(self.engine, self.given, self.wanted, context) if self.given else self.priors(context)

    def priors(self, context: Context) -> Priors:
        return Priors(self.engine.network, self.engine.compile(self.given, self.wanted, context), [], self.wanted)

    def evidence(self, context: Context) -> Evidence:
        return Evidence.of(self.engine, self.given, self.wanted, context)


class Solver:
    """One model with its settings. It keeps its latest translations, with what was compiled from them.

    It holds nothing that belongs to one question, but serves only one at a time.
    """

    def __init__(self, model: Model, settings: Settings, follows_slices: bool = True) -> None:
        self.model, self.settings, self.alphas = model, settings, settings.alphas
        self.translator = Translator(model, settings.rewrites, follows_slices=follows_slices)
        self._asked_times, self._follows_slices = settings.times, follows_slices
        self._posed: OrderedDict[Hashable, Posed] = OrderedDict()

    def varied(self, model: Model | None = None, **settings: Any) -> "Solver":
        """For a variant of the model, or for other settings. The times stay those of this solver's answers."""
        times = tuple(time for time in self.times if time is not None)
        return Solver(model or self.model, replace(self.settings, **{"times": times, **settings}), self._follows_slices)

    def focused(self, names: Sequence[str]) -> "Solver":
        """The solver for a question on these elements. If they depend on no redrawn node, it follows no slices."""
        return self._unsliced if self.translator.sliced and not self.scope(names).redrawn else self

    def unsliced(self, names: Sequence[str], what: str) -> "Solver":
        """`focused`, for work that reads the logic graph itself, and so has no way to follow slices."""
        if self.translator.sliced and (node := self.scope(names).redrawn):
            fault = f"{describe(node)} is redrawn in each time slice, and with such a node the {what} cannot be found"
            raise InputError(f"{fault}; ask for the probability, a diagnosis or the importance", node.place)
        return self.focused(names)

    @cached_property
    def _unsliced(self) -> "Solver":
        return Solver(self.model, self.settings, follows_slices=False)

    @cached_property
    def timed_part(self) -> Part | None:
        """The first part of the model that depends on the time, if any does."""
        model, values = self.model, self.translator.values
        ageing = (event for event in model.events if event.probability is None and event.house is None)
        formulas = filter(values.is_timed, model.parts()) if values.timed else ()
        return next(chain(ageing, model.chains, formulas, filter(is_redrawn, model.nodes)), None)

    @property
    def mission_time(self) -> float | None:
        """The model's, or else the last time asked for."""
        return self._asked_times[-1] if self.model.time is None and self._asked_times else self.model.time

    @property
    def times(self) -> list[float | None]:
        """The times of the answers: one `None` where time plays no part."""
        return [*self._asked_times] or [self.mission_time if self.timed_part else None]

    def time_of(self, seen: Observation) -> float:
        return (self.mission_time or 0.0) if seen.time is None else seen.time

    def readings(self, observations: Iterable[Observation]) -> list[TimedReading]:
        """The observations as the recursion takes them."""

        @cache
        def likelihoods(ref: Ref) -> tuple[float, ...]:
            return tuple(float(state in ref.states) for state in self.model.structure.states(ref.name))

        return [TimedReading(x.ref.name, self.time_of(x), x.weights or likelihoods(x.ref)) for x in observations]

    def cautions(self, observations: Sequence[Observation]) -> Iterator[str]:
        """Where the times of a question may not mean what the user takes them to."""
        if self.model.time is None and self._asked_times and self._asked_times[-1] < max(self._asked_times):
            yield (
                f"the mission time is {self._asked_times[-1]:g}, the last time listed, though it is not the latest; "
                "an observation with no time is made then"
            )
        observed: dict[str, set[float | None]] = {}
        for seen in observations if self.model.nodes else ():
            observed.setdefault(seen.ref.name, set()).add(self.mission_time if seen.time is None else seen.time)
        seen_at: dict[str, set[float | None]] = {}
        for top, times in observed.items() if len(set().union(*observed.values())) > 1 else ():
            for name in postorder([top], self.model.structure.below):
                seen_at.setdefault(name, set()).update(islice(times, 2))
        nodes = [n.name for n in self.model.nodes if (n.parents or n.name in observed) and not is_redrawn(n)]
        if repeated := [name for name in nodes if len(seen_at.get(name, ())) > 1]:
            yield (
                f"the observations at several times depend on {listed(repeated)}, but a table node is drawn once: it "
                "repeats its reading unless its parents change, so a changed reading proves that they did; for a fresh "
                "reading each time, give it `redrawn: true`"
            )
        yield from self.readings_in_one_slice(observations)

    def readings_in_one_slice(self, observations: Sequence[Observation]) -> Iterator[str]:
        """A caution for each redrawn node that is read more often than it is drawn."""
        if not (step := self.model.step):
            return
        read: dict[str, list[float]] = {node.name: [] for node in self.model.nodes if is_redrawn(node)}
        for seen in observations:
            if seen.ref.name in read and seen.weights is None:
                read[seen.ref.name].append(self.time_of(seen))
        for name, own in read.items():
            times, numbers = in_slices(np.sort(own), step)
            for at in np.flatnonzero((np.diff(numbers) == 0) & (np.diff(times) > 0))[:1]:
                yield (
                    f"{name} is read at {times[at]:.12g} and at {times[at + 1]:.12g}, and holds one state in that "
                    "slice, so a repeated reading adds nothing and a changed one cannot happen; keep one reading for "
                    "each slice, or write the model for a shorter `step`"
                )

    def timelines(self, observations: Sequence[Observation] = ()) -> list[Timeline]:
        times = [time or 0.0 for time in self.times]
        self.translator.values.check(np.array(times))
        if not self.timed_part:
            return [Timeline(list(range(len(times))), np.array([times]), 0, (0,) * len(observations))]
        seen = [None if one.ref.name in self.translator.sliced else self.time_of(one) for one in observations]
        groups: dict[tuple[int, tuple[int | None, ...]], dict[int, list[float]]] = {}
        for column, time in enumerate(times):
            slices = sorted({time, *(one for one in seen if one is not None)})
            observed = tuple(None if one is None else bisect_left(slices, one) for one in seen)
            groups.setdefault((bisect_left(slices, time), observed), {})[column] = slices
        return [Timeline(list(group), np.array(list(group.values())).T, *key) for key, group in groups.items()]

    def scope(self, names: Sequence[str]) -> Scope:
        """These elements, all that is below them, and all that acts on those from the side."""
        lowering = self.translator.whole
        names = reach(self.model, names) if self.translator.sliced else names
        vertices = lowering.graph.vertices
        roots = [lowering.element(name) >> 1 for name in names]
        below = postorder(roots, lambda number: [literal >> 1 for literal in vertices[number].needs])
        owners = {id(owner): owner for number in below if (owner := vertices[number].owner)}
        elements = self.model.structure.elements
        reached = {name: None for part in owners.values() if elements.get(name := getattr(part, "name", "")) is part}
        dependencies = (part for part in self.model.dependencies if not reached.keys().isdisjoint(part.dependents))
        parts = [*owners.values(), *(part for part in dependencies if id(part) not in owners)]
        redrawn = next(filter(is_redrawn, parts), None)
        return Scope(reached.keys(), parts, bool(redrawn) or any(map(is_dynamic, parts)), redrawn)

    def unknowns_under(self, names: Sequence[str]) -> set[int]:
        """The fuzzy inputs that these elements depend on."""
        return {unknown for part in self.scope(names).parts for unknown in self.translator.values.unknowns_of(part)}

    def boxes(self, timeline: Timeline) -> Boxes:
        return cuts(self.translator.values.unknowns, self.alphas, timeline.times)

    def blank(self, rows: int) -> Ranges:
        """Ranges with no values yet, as [row, time, level]."""
        return empty((rows, len(self.times), len(self.alphas)))

    def fill(self, whole: Ranges, rows: Sequence[int], timeline: Timeline, part: Ranges) -> None:
        """Enter what was found for a timeline's boxes."""
        whole.put(np.ix_(rows, timeline.columns), self.by_time_and_level(part))

    def by_time_and_level(self, ranges: Ranges) -> Ranges:
        """From [quantity, case] for `boxes` to [quantity, time, level], with what nested cuts say of one another."""
        nested = ranges.reshaped(len(ranges.lower), -1, len(self.alphas))
        for level in range(1, len(self.alphas)):
            wider, narrower = nested.take(np.s_[:, :, level - 1]), nested.take(np.s_[:, :, level])
            proved = np.isnan(wider.error) & ~np.isnan(narrower.lower) & ~narrower.exact()
            np.copyto(narrower.lower, np.fmax(narrower.lower, wider.lower), where=proved)
            np.copyto(narrower.upper, np.fmin(narrower.upper, wider.upper), where=proved)
        for level in range(len(self.alphas) - 1, 0, -1):
            below = np.s_[:, :, level - 1]
            nested.put(below, nested.take(below).attaining(nested.take(np.s_[:, :, level])))
        return nested

    def pose(
        self,
        refs: Sequence[Ref | int],
        observations: Sequence[Observation],
        timeline: Timeline,
        context: Context,
        forced: Forced = None,
    ) -> Posed:
        key = (tuple(refs), tuple(observations), timeline.asked, timeline.observed, tuple((forced or {}).items()))
        if key not in self._posed:
            self._posed[key] = self._translated(
                [Atom(ref, timeline.asked) for ref in refs], observations, timeline, forced
            )
            if len(self._posed) > tuning.TRANSLATIONS_KEPT:
                self._posed.popitem(last=False)
        self._posed.move_to_end(key)
        posed = self._posed[key]
        if posed.translation.timed and self.mission_time is None:
            raise self.time_needed()
        context.warn(*posed.translation.warnings)
        context.record(*posed.translation.steps)
        return posed

    def _translated(
        self, wanted: list[Atom], observations: Sequence[Observation], timeline: Timeline, forced: Forced
    ) -> Posed:
        placed = list(zip(observations, timeline.observed, strict=True))
        observed = [(seen, _atoms(seen, at)) for seen, at in placed if at is not None]
        atoms = [*(atom for _, group in observed for atom in group), *wanted]
        known = self.readings(seen for seen, at in placed if at is None)
        translation = self.translator.translate(atoms, len(timeline.times), forced, known)
        network, given = translation.network.copy(), []
        for seen, group in observed:
            literals = [translation.literals[atom] for atom in group]
            given.append(_signal(network, literals, seen.weights) if seen.weights else literals[0])
        return Posed(Engine(network), given, [translation.literals[atom] for atom in wanted], translation)

    def time_needed(self) -> InputError:
        assert self.timed_part
        fault = f"{describe(self.timed_part)} depends on the time, and none is given"
        return InputError(f"{fault}; set `time` in the model or use --time", self.timed_part.place)


def _atoms(seen: Observation, time_slice: int) -> list[Atom]:
    """A likelihood needs each of the states."""
    refs = [Ref(seen.ref.name, (state,)) for state in seen.ref.states] if seen.weights else [seen.ref]
    return [Atom(ref, time_slice) for ref in refs]


def _signal(network: Network, states: Sequence[int], weights: Sequence[float]) -> int:
    """A likelihood, as a signal that each state sends with a probability in proportion to its weight."""
    sends = [network.add(root(Fixed((1 - weight, weight)))) for weight in weights]
    return network.any_of([network.all_of(pair) for pair in zip(states, sends, strict=True)])
