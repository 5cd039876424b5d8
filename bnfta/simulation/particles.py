"""Histories of a model with redrawn nodes, many side by side, as a particle filter (Gordon, Salmond and Smith 1993).

The kernel plays what does not depend on those nodes. The rest has no clocks, and is worked out here moment by moment.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.arrays import Bools, Floats, Ints
from bnfta.errors import InputError, LimitError
from bnfta.model.elements import Node, Row, is_linked, is_redrawn
from bnfta.model.model import Model
from bnfta.model.slicing import reach, require_unordered
from bnfta.simulation import kernel
from bnfta.simulation.program import Vertices
from bnfta.simulation.wiring import ModelWiring, Probe, Scenario


class Filtered(NamedTuple):
    """For each probe: the share of the histories in which it holds, and how many distinct ones that rests on."""

    shares: Floats
    distinct: Floats


class _FreshTable(NamedTuple):
    parents: list[int]
    sizes: list[int]
    rows: Floats


class Particles(ModelWiring):
    """Estimates the probes `asked`, given the probes `seen`."""

    def __init__(self, model: Model, asked: Sequence[Probe], seen: Sequence[Probe], scenario: Scenario) -> None:
        require_unordered(model)
        self._times, self._is_start, moment_of = _moments(model, [probe.time for probe in (*asked, *seen)])
        super().__init__(model, scenario, [0.0, 1.0], Vertices([0.0, *self._times]))
        self._tables: dict[int, tuple[_FreshTable, _FreshTable]] = {}
        self._earlier: dict[str, int] = {}
        self._held: set[int] = set()
        self.add_all(reach(model, {probe.ref.name: None for probe in (*asked, *seen)}))
        self._size = len(asked)
        self._asked: dict[int, list[tuple[int, int, Floats]]] = {}
        for place, probe in enumerate(asked):
            self._asked.setdefault(moment_of[probe.time], []).append((place, *self._weights(probe)))
        self._observed: dict[int, dict[int, Floats]] = {}
        for probe in seen:
            (vertex, weights), own = self._weights(probe), self._observed.setdefault(moment_of[probe.time], {})
            own[vertex] = own.get(vertex, 1) * weights
        self._part({self._seen(probe.ref.name) for probe in (*asked, *seen)})

    def play(self, seed: int, island: int, count: int) -> Filtered | None:
        """None if no history matches the observations."""
        if count * len(self._times) * (1 + len(self._moving)) > tuning.MOST_PARTICLE_STEPS:
            raise LimitError(f"{len(self._times):,} time slices are too many for so many histories; lower --samples")
        random, played = np.random.default_rng([seed, island]), self._program.play(seed, island * count, count)[0]
        states: dict[int, Ints] = {vertex: played[:, at].astype(np.int32) for at, vertex in enumerate(self._still)}
        moving = played[:, len(self._still) :].reshape(count, len(self._times), len(self._moving))
        weights: Floats = np.ones(count)
        origins, trail = np.arange(count), list[tuple[int, Ints | None, list[Bools]]]()
        for moment in range(len(self._times)):
            states |= {vertex: moving[origins, moment, at].astype(np.int32) for at, vertex in enumerate(self._moving)}
            weights = weights * self._advance(states, moment, random, count)
            if not weights.any():
                return None
            read = [(holds > 0)[states[vertex]] for _, vertex, holds in self._asked.get(moment, ())]
            weights, parents = weights / weights.mean(), None
            if (weights**2).mean() > 1.5:  # Systematic resampling, once a third of the histories count for nothing.
                points = (random.random() + np.arange(count)) * weights.mean() * (1 - 1e-12)
                parents = np.searchsorted(weights.cumsum(), points, side="right").astype(np.int32)
                states = {vertex: column[parents] for vertex, column in states.items()}
                origins, weights = origins[parents], np.ones(count)
            trail.append((moment, parents, read))
        found = Filtered(np.zeros(self._size), np.zeros(self._size))
        for moment, parents, read in reversed(trail):
            weights = weights if parents is None else np.bincount(parents, weights, count).astype(float)
            for (place, *_), holds in zip(self._asked.get(moment, ()), read, strict=True):
                found.shares[place] = min(weights[holds].sum() / weights.sum(), 1)
                found.distinct[place] = weights.sum() ** 2 / (weights**2).sum()
        return found

    def _advance(self, states: dict[int, Ints], moment: int, random: "np.random.Generator", count: int) -> Floats:
        """Returns the likelihood of this moment's observations."""
        observed, likelihood = dict(self._observed.get(moment, {})), np.ones(count)
        is_start = self._is_start[moment]
        if is_start:
            states |= {vertex: states.get(~vertex, np.zeros(count, np.int32)) for vertex in self._earlier.values()}
        for vertex in (vertex for vertex in self._computed if is_start or vertex not in self._held):
            if vertex in self._tables:
                # An observed reading is not left to chance: it is drawn among what was seen, and weighed.
                parents, sizes, rows = self._tables[vertex][moment > 0]
                sums = np.cumsum(rows * observed.pop(vertex, 1), axis=1).T[:, _row(states, parents, sizes, count)]
                likelihood *= sums[-1]
                states[vertex] = (random.random(count) * sums[-1] >= sums[:-1]).sum(axis=0)
            else:
                states[vertex] = self._evaluated(vertex, states, random, count)
        if is_start:
            states |= {~vertex: states[self._seen(name)] for name, vertex in self._earlier.items()}
        for vertex, weights in observed.items():
            likelihood *= weights[states[vertex]]
        return likelihood

    def _evaluated(self, vertex: int, states: Mapping[int, Ints], random: "np.random.Generator", count: int) -> Ints:
        (kind, a, b), links = self._program.vertices[vertex, :3], self._program.links
        if kind == kernel.DRAW:
            sums = self._program.cumulative[0, a:]
            return np.searchsorted(sums[: np.argmax(sums >= 1)], random.random(count), side="right")
        inputs = self._inputs(vertex)
        if kind == kernel.SELECT:
            row = _row(states, inputs[:a], links[b : b + a].tolist(), count)
            return np.asarray(np.array([states[choice] for choice in inputs[a:]])[row, np.arange(count)])
        if kind == kernel.LEAST:
            return np.asarray(np.min([states[source] for source in inputs], axis=0))
        failed = np.sum([states[source] for source in inputs], axis=0)
        return np.asarray(failed % 2 if kind == kernel.PARITY else ((a <= failed) & (failed <= b)).astype(int))

    def _inputs(self, vertex: int) -> list[int]:
        first, end = self._program.vertices[vertex, [kernel.INPUTS, kernel.INPUTS_END]]
        return [*self._program.links[first:end].tolist()]

    def _part(self, read: set[int]) -> None:
        """Into what is computed here, and what the kernel supplies: once if it is `_still`, else at every moment."""
        self._program = program = self.vertices.program([], [], bool(self._forced))
        if len(program.cumulative) > 1:
            raise InputError("simulation cannot follow a probability that is an expression of the time through slices")
        latches, computed = set(self._earlier.values()), set(self._held)
        moving = {
            *program.clocks[:, kernel.VERTEX].tolist(),
            *(x for _, own, _ in self.vertices.dependencies for x in own),
        }
        for vertex in range(len(program.vertices)):
            for group in (computed, moving):
                group.update([vertex] if not group.isdisjoint(self._inputs(vertex)) else ())
        read |= {*map(self._seen, self._earlier), *(x for vertex in computed for x in self._inputs(vertex))}
        read |= {parent for _, table in self._tables.values() for parent in table.parents}
        supplied = sorted(read - computed - latches)
        self._computed = sorted(computed)
        self._still, self._moving = ([x for x in supplied if (x in moving) == moves] for moves in (False, True))
        probes = [*product([1], self._still), *product(range(1, len(self._times) + 1), self._moving)]
        self._program = program._replace(probes=np.array(probes, np.int32).reshape(-1, 2))

    def _weights(self, probe: Probe) -> tuple[int, Floats]:
        holds = [state in probe.ref.states for state in self._structure.states(probe.ref.name)]
        return self._seen(probe.ref.name), np.array(probe.weights or holds, float)

    def _element(self, name: str, restricted: bool) -> int:
        if not is_redrawn(node := self._structure.elements[name]):
            return super()._element(name, restricted)
        if node.noisy_max or is_linked(node):
            first = self.vertices.leaf(0)
            vertex = super()._element(name, restricted)
            self._held.update(x for x in range(first, vertex) if self.vertices.kind(x) == kernel.DRAW)
        else:
            for other in (other for other in node.previous if other not in self._earlier):
                self._earlier[other] = self.vertices.leaf(0)
            table, vertex = self._fresh(node, node.table, node.parents, node.previous), self.vertices.leaf(0)
            parents = node.parents if any(row.given for row in node.initial) else ()
            self._tables[vertex] = self._fresh(node, node.initial, parents, ()) if node.initial else table, table
        self._held.add(vertex)
        return vertex

    def _choice(self, name: str, position: int) -> int:
        vertex = super()._choice(name, position)
        self._held.update([vertex] if is_redrawn(self._structure.elements[name]) else ())
        return vertex

    def _fresh(self, node: Node, table: Sequence[Row], parents: Sequence[str], previous: Sequence[str]) -> _FreshTable:
        states = [self._structure.states(name) for name in (*parents, *previous)]
        by_given = {tuple(row.given): self._corner.row(row.p) for row in table}
        if any(row.shape[1] > 1 for row in by_given.values()):
            raise InputError(f"simulation cannot follow the expression of the time in node '{node.name}'", node.place)
        rows = np.array([by_given[given][:, 0] for given in product(*states)])
        vertices = [*map(self._seen, parents), *(self._earlier[name] for name in previous)]
        return _FreshTable(vertices, list(map(len, states)), rows / rows.sum(axis=1, keepdims=True))


def _row(states: Mapping[int, Ints], parents: Sequence[int], sizes: Sequence[int], count: int) -> Ints:
    row = np.zeros(count, int)
    for parent, size in zip(parents, sizes, strict=True):
        row = row * size + states[parent]
    return row


def _moments(model: Model, times: Sequence[float]) -> tuple[list[float], list[bool], dict[float, int]]:
    """Their times, whether a slice starts at each, and the moment of each of `times`."""
    exact, starts = {time: time for time in times}, set(times)
    if step := model.step:
        exact |= {
            time: round(time / step) * step
            for time in times
            if math.isclose(time, round(time / step) * step, rel_tol=1e-11)
        }
        if (last := max(times) / step) > tuning.MOST_SLICES:
            raise LimitError(f"the question spans {last:,.0f} time slices, and the limit is {tuning.MOST_SLICES:,}")
        latest = max(exact.values())
        starts = {at * step for at in range(int(last) + 2) if at * step <= latest}
    moments = sorted({*exact.values(), *starts})
    places = {time: at for at, time in enumerate(moments)}
    return moments, [time in starts for time in moments], {time: places[on] for time, on in exact.items()}
