"""Modules with Weibull or log-normal lifetimes: an integral over the moments of the moves, by shifted lattice rules.

Each lattice point follows every path through the states, with one coordinate for the moment of each move. Every move is
made to happen in time and weighted by its probability, so a tiny probability is found as well as a large one.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bnfta.arrays import Floats, Ints
from bnfta.network.dynamic.clocks import Clock
from bnfta.network.dynamic.histories import Stage
from bnfta.network.dynamic.space import Space, TooLargeError

MOST_MOVES_IN_A_ROW = 400

# A Korobov lattice, in several shifted copies whose spread gives the error.
_POINTS, _MULTIPLIER, _COPIES = 1021, 76, 8
_STANDARD_ERRORS = 4.0
# Smoothing the ends of a coordinate gains digits in few dimensions, and loses them in many.
_SMOOTHED = 3
_MOST_PATHS = 50_000
_NEGLIGIBLE = 1e-7
# Nothing outlives this much hazard.
_FINAL_HAZARD = 36.0

Lifetime = tuple[Clock, float, float]


class _Paths(NamedTuple):
    """Each is at `state` at `time`, after `depth` moves. `ages` is [path, clock]."""

    state: Ints
    history: Ints
    point: Ints
    depth: Ints
    weight: Floats
    time: Floats
    ages: Floats

    def take(self, chosen: Ints) -> "_Paths":
        return _Paths(*(array[chosen] for array in self))  # type: ignore[arg-type]


class Quadrature:
    """For one set of values. `weights[label]` takes each lifetime as 1, and `lifetimes` has them by cell."""

    def __init__(self, space: Space, weights: Floats, lifetimes: Mapping[int, Lifetime]) -> None:
        self._initial = space.initial(weights[None])[0]
        self._lifetimes = list(lifetimes.values())
        # The last clock stands for all the memoryless moves together.
        clock_of = {cell: at for at, cell in enumerate(lifetimes)}
        order = space.edges.sources.argsort(kind="stable")
        sources, self._targets, labels = (array[order[weights[space.edges.labels[order]] > 0]] for array in space.edges)
        self._clocks = np.array([clock_of.get(label.cell, len(clock_of)) for label in space.labels])[labels]
        self._speeds = np.zeros((space.size, len(clock_of) + 1))
        np.add.at(self._speeds, (sources, self._clocks), weights[labels])
        self._shares = weights[labels] / self._speeds[sources, self._clocks]
        self._starts = np.searchsorted(sources, np.arange(space.size + 1))
        self._shifts = np.random.default_rng(0).random((MOST_MOVES_IN_A_ROW + 1, _COPIES))
        self._steps = np.array([pow(_MULTIPLIER, depth, _POINTS) for depth in range(MOST_MOVES_IN_A_ROW + 1)])

    def histories(self, stages: Sequence[Stage], times: Floats) -> tuple[Floats, Floats]:
        """The probability of each history, and its error."""
        random = np.random.default_rng(0)
        paths = self._first_paths()
        with np.errstate(all="ignore"):
            for stage, time in zip(stages, times, strict=True):
                paths = self._until(self._thinned(paths, random), time, random)
                paths = paths._replace(history=stage.following[paths.history, stage.classes[paths.state]])
        copies = np.zeros((_COPIES, len(stages[-1].parents)))
        np.add.at(copies, (paths.point // _POINTS, paths.history), paths.weight)
        copies /= copies.sum(axis=1, keepdims=True)
        found = copies.mean(axis=0)
        return found, _STANDARD_ERRORS * copies.std(axis=0, ddof=1) / np.sqrt(_COPIES) + 1e-12 * found

    def _first_paths(self) -> _Paths:
        states = np.flatnonzero(self._initial)
        # Many starting states share the points out among them.
        each = max(1, min(_POINTS, _MOST_PATHS // len(states)))
        state = np.tile(np.repeat(states, each), _COPIES)
        copy, index = np.divmod(np.arange(len(state)), each * len(states))
        zeros, ages = np.zeros(len(state), dtype=int), np.zeros((len(state), len(self._lifetimes)))
        weight = self._initial[state] / (each * _COPIES)
        return _Paths(state, zeros, copy * _POINTS + index % _POINTS, zeros, weight, 0.0 * zeros, ages)

    def _until(self, paths: _Paths, end: float, random: np.random.Generator) -> _Paths:
        arrived, visits = [], np.zeros(len(self._speeds))
        while len(paths.state):
            visits += np.bincount(paths.state, paths.weight, len(visits))
            left = np.maximum(end - paths.time, 0)
            staying = paths.weight * np.exp(-self._gathered(paths, left).sum(axis=1))
            arrived.append(self._aged(paths, left)._replace(weight=staying).take(np.flatnonzero(staying > 0)))
            paths = self._thinned(self._moved(paths, left), random)
            if paths.depth.max(initial=0) >= MOST_MOVES_IN_A_ROW:
                raise TooLargeError(f"a Weibull or log-normal lifetime, and over {MOST_MOVES_IN_A_ROW} moves in a row")
            # With repair, paths never end, but they cease to add anything.
            if (np.bincount(paths.state, paths.weight, len(visits)) <= _NEGLIGIBLE * visits).all():
                break
        return _Paths(*map(np.concatenate, zip(*arrived, strict=True)))

    def _aged(self, paths: _Paths, spans: Floats) -> _Paths:
        return paths._replace(
            time=paths.time + spans, ages=paths.ages + self._speeds[paths.state, :-1] * spans[:, None]
        )

    def _gathered(self, paths: _Paths, spans: Floats) -> Floats:
        """The hazard that each clock gathers, as [path, clock]."""
        found: Floats = self._speeds[paths.state] * spans[:, None]
        for at, (clock, size, form) in enumerate(self._lifetimes):
            running = np.flatnonzero(found[:, at])
            ages = paths.ages[running, at]
            found[running, at] = clock.hazard(ages + found[running, at], size, form) - clock.hazard(ages, size, form)
        return np.fmax(found, 0)

    def _spans(self, paths: _Paths, clocks: Ints, hazards: Floats) -> Floats:
        """How long the given clock of each path takes to gather a hazard."""
        found = hazards.copy()
        for at, (clock, size, form) in enumerate(self._lifetimes):
            own = np.flatnonzero(clocks == at)
            ages = paths.ages[own, at]
            found[own] = clock.age(clock.hazard(ages, size, form) + hazards[own], size, form) - ages
        return np.asarray(np.fmax(found, 0) / self._speeds[paths.state, clocks])

    def _moved(self, paths: _Paths, left: Floats) -> _Paths:
        counts = np.diff(self._starts)[paths.state]
        parents = np.repeat(np.arange(len(counts)), counts)
        edges = np.arange(len(parents)) + (self._starts[paths.state] - np.cumsum(counts) + counts)[parents]
        paths, clocks, rows = paths.take(parents), self._clocks[edges], np.arange(len(edges))
        longest = np.full(len(counts), np.inf)
        np.fmin.at(longest, parents, self._spans(paths, clocks, np.full(len(edges), _FINAL_HAZARD)))
        longest = np.minimum(left, longest)[parents]
        in_time = -np.expm1(-self._gathered(paths, longest)[rows, clocks])
        quantiles, density = self._coordinates(paths)
        spans = np.fmin(self._spans(paths, clocks, -np.log1p(-quantiles * in_time)), longest)
        others = self._gathered(paths, spans)
        others[rows, clocks] = 0
        weight = paths.weight * self._shares[edges] * in_time * density * np.exp(-others.sum(axis=1))
        moved = self._aged(paths, spans)._replace(state=self._targets[edges], depth=paths.depth + 1, weight=weight)
        return moved.take(np.flatnonzero(weight > 0))

    def _coordinates(self, paths: _Paths) -> tuple[Floats, Floats]:
        copy, index = np.divmod(paths.point, _POINTS)
        plain = (index * self._steps[paths.depth] / _POINTS + self._shifts[paths.depth, copy]) % 1
        angle, smoothed = 2 * np.pi * plain, paths.depth < _SMOOTHED
        quantiles = np.where(smoothed, plain - np.sin(angle) / (2 * np.pi), np.abs(2 * plain - 1))
        return quantiles, np.where(smoothed, 1 - np.cos(angle), 1.0)

    def _thinned(self, paths: _Paths, random: np.random.Generator) -> _Paths:
        """Drop light paths at random and weight up the rest. Every state keeps some, however unlikely it is."""
        if len(paths.state) <= _MOST_PATHS:
            return paths
        _, group = np.unique(paths.state + len(self._speeds) * paths.history, return_inverse=True)
        totals = np.bincount(group, paths.weight)
        quotas = np.sqrt(totals) / np.sqrt(totals).sum() + 0.3 / len(totals)
        chances = np.minimum(1, paths.weight / totals[group] * quotas[group] * _MOST_PATHS)
        order = np.lexsort((paths.time, group, paths.point // _POINTS))
        kept = order[np.diff(np.floor(np.cumsum(chances[order]) + random.random()), prepend=0) > 0]
        return paths._replace(weight=paths.weight / chances).take(kept)
