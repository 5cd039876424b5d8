"""Weibull or log-normal lifetimes: an integral over the times of the moves, by shifted lattices (Sloan and Joe 1994).

Each lattice point follows every path through the states, with one coordinate for the moment of each move. Every move is
made to happen in time and weighted by its probability, so a tiny probability is found as well as a large one.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.arrays import Bools, Floats, Ints
from bnfta.budget import require_time
from bnfta.distributions.clocks import Lifetime
from bnfta.markov.ctmc import Ctmc, ModuleTooLargeError, reached_from
from bnfta.markov.histories import Stage
from bnfta.markov.proposal import Proposal
from bnfta.markov.transient import SOLVING

# Each lattice comes in several shifted copies, whose spread gives the error.
_COPIES = 8
_STANDARD_ERRORS = 4.0
# Smoothing the ends of a coordinate gains digits in few dimensions, and loses them in many.
_SMOOTHED = 3
# A few histories whose relative error is above the tolerance are integrated again, each by itself.
_TOLERANCE, _MOST_REFINED, _SMALLEST_REFINED = 5e-4, 4, 1e-100
_LESSONS = 4
# The moves followed in the first pass, times the histories refined.
_MOST_WORK = 1_000_000
_NEGLIGIBLE = 1e-7
# Nothing outlives this much hazard.
_FINAL_HAZARD = 36.0


class _Lattice(NamedTuple):
    """Of Korobov's kind."""

    points: int
    multiplier: int
    most_paths: int


_COARSE, _FINE = _Lattice(1021, 76, 50_000), _Lattice(8191, 1527, 200_000)


class _Pass(NamedTuple):
    """One integration, now at `stage`. With a `proposal`, `goals` are the states to end each stage in."""

    lattice: _Lattice
    proposal: Proposal | None = None
    goals: Sequence[Bools] = ()
    stage: int = 0


class _Paths(NamedTuple):
    """Each is at `state` at `time`, after `depth` moves, of which `move` was the last. `ages` is [path, clock]."""

    state: Ints
    history: Ints
    copy: Ints
    point: Ints
    depth: Ints
    move: Ints
    weight: Floats
    time: Floats
    ages: Floats

    def take(self, chosen: Ints) -> "_Paths":
        return _Paths(*(array[chosen] for array in self))  # type: ignore[arg-type]


class Quadrature:
    """For one set of values. `weights[label]` takes each lifetime as 1, and `lifetimes` has them by vertex."""

    def __init__(self, ctmc: Ctmc, weights: Floats, lifetimes: Mapping[int, Lifetime]) -> None:
        self._initial = ctmc.initial(weights[None])[0]
        self._lifetimes = list(lifetimes.values())
        # The last clock stands for all the memoryless moves together.
        clock_of = {vertex: at for at, vertex in enumerate(lifetimes)}
        order = ctmc.edges.sources.argsort(kind="stable")
        sources, self._targets, labels = (array[order[weights[ctmc.edges.labels[order]] > 0]] for array in ctmc.edges)
        self._clocks = np.array([clock_of.get(label.vertex, len(clock_of)) for label in ctmc.labels])[labels]
        self._speeds = np.zeros((ctmc.size, len(clock_of) + 1))
        np.add.at(self._speeds, (sources, self._clocks), weights[labels])
        self._shares = weights[labels] / self._speeds[sources, self._clocks]
        self._starts = np.searchsorted(sources, np.arange(ctmc.size + 1))
        self._work = 1
        self._ctmc, self._shifts = ctmc, np.random.default_rng(0).random((tuning.MOST_MOVES_IN_A_ROW + 1, _COPIES))

    def histories(self, stages: Sequence[Stage], times: Floats, refine: bool) -> tuple[Floats, Floats]:
        """The probability of each history, and its error. With `refine`, the least certain are integrated again."""
        with np.errstate(all="ignore"):
            copies = _by_copy(self._followed(stages, times, _Pass(_COARSE)), len(stages[-1].parents))
            chances, error = _mean_and_error(copies / copies.sum(axis=1, keepdims=True))
            doubts = np.where(chances > _SMALLEST_REFINED, error / chances, 0)
            for history in np.argsort(-doubts)[: min(_MOST_REFINED, _MOST_WORK // self._work) if refine else 0]:
                if doubts[history] > _TOLERANCE:
                    again, its_error = self._importance_sampled(stages, times, history)
                    if its_error / again < doubts[history] or again > chances[history] + error[history]:
                        chances[history], error[history] = again, its_error
        # The least certain make up what the total lacks.
        if error.any():
            shares = (error / error.max()) ** 2
            chances = np.maximum(chances + (1 - chances.sum()) * shares / shares.sum(), chances / 2)
        return chances / chances.sum(), error

    def _importance_sampled(self, stages: Sequence[Stage], times: Floats, history: int) -> tuple[float, float]:
        """Follows only the paths to one history. Coarse passes show where to put the points of a fine one."""
        proposal, goals, earlier = Proposal(len(stages) * len(self._targets)), [], history
        for stage in reversed(stages):
            goals.append(stage.classes == stage.ends[earlier])
            earlier = stage.parents[earlier]
        for _ in range(_LESSONS):
            paths = self._followed(stages, times, _Pass(_COARSE, proposal, goals[::-1]))
            proposal.learn(paths.move, paths.weight)
        paths = self._followed(stages, times, _Pass(_FINE, proposal, goals[::-1]))
        chances, error = _mean_and_error(_by_copy(paths, history + 1))
        return chances[history], error[history]

    def _followed(self, stages: Sequence[Stage], times: Floats, run: _Pass) -> _Paths:
        random, paths = np.random.default_rng(0), self._first_paths(run.lattice)
        for at, (stage, time) in enumerate(zip(stages, times, strict=True)):
            paths = self._until(self._thinned(paths, run.lattice, random), time, run._replace(stage=at), random)
            if run.goals:
                paths = paths.take(np.flatnonzero(run.goals[at][paths.state]))
            paths = paths._replace(history=stage.following[paths.history, stage.classes[paths.state]])
        return paths

    def _first_paths(self, lattice: _Lattice) -> _Paths:
        states = np.flatnonzero(self._initial)
        # Many starting states share the points out among them.
        each = max(1, min(lattice.points, lattice.most_paths // len(states)))
        state = np.tile(np.repeat(states, each), _COPIES)
        copy, index = np.divmod(np.arange(len(state)), each * len(states))
        zeros, ages = np.zeros(len(state), dtype=int), np.zeros((len(state), len(self._lifetimes)))
        weight = self._initial[state] / (each * _COPIES)
        return _Paths(state, zeros, copy, index % lattice.points, zeros, zeros, weight, 0.0 * zeros, ages)

    def _until(self, paths: _Paths, end: float, run: _Pass, random: "np.random.Generator") -> _Paths:
        sources, targets, _ = self._ctmc.edges
        useful = reached_from(run.goals[run.stage], targets, sources) if run.goals else None
        arrived, visits = [paths.take(np.arange(0))], np.zeros(len(self._speeds))
        while len(paths.state):
            require_time(SOLVING)
            visits += np.bincount(paths.state, paths.weight, len(visits))
            left = np.maximum(end - paths.time, 0)
            staying = paths.weight * np.exp(-self._gathered(paths, left).sum(axis=1))
            arrived.append(self._aged(paths, left)._replace(weight=staying).take(np.flatnonzero(staying > 0)))
            paths = self._thinned(self._moved(paths, left, run, useful), run.lattice, random)
            if paths.depth.max(initial=0) >= tuning.MOST_MOVES_IN_A_ROW:
                raise ModuleTooLargeError(
                    f"a Weibull or log-normal lifetime, and over {tuning.MOST_MOVES_IN_A_ROW} moves in a row"
                )
            # With repair, paths never end, but they cease to add anything.
            if (np.bincount(paths.state, paths.weight, len(visits)) <= _NEGLIGIBLE * visits).all():
                break
        return _Paths(*map(np.concatenate, zip(*arrived, strict=True)))

    def _aged(self, paths: _Paths, spans: Floats) -> _Paths:
        ages = paths.ages + self._speeds[paths.state, :-1] * spans[:, None]
        return paths._replace(time=paths.time + spans, ages=ages)

    def _gathered(self, paths: _Paths, spans: Floats) -> Floats:
        """The hazard that each clock gathers, as [path, clock]."""
        hazards: Floats = self._speeds[paths.state] * spans[:, None]
        for at, (clock, size, form) in enumerate(self._lifetimes):
            running = np.flatnonzero(hazards[:, at])
            ages = paths.ages[running, at]
            later = ages + hazards[running, at]
            hazards[running, at] = clock.hazard(later, size, form) - clock.hazard(ages, size, form)
        return np.fmax(hazards, 0)

    def _spans(self, paths: _Paths, clocks: Ints, hazards: Floats) -> Floats:
        """How long the given clock of each path takes to gather a hazard."""
        spans = hazards.copy()
        for at, (clock, size, form) in enumerate(self._lifetimes):
            own = np.flatnonzero(clocks == at)
            ages = paths.ages[own, at]
            spans[own] = clock.age(clock.hazard(ages, size, form) + hazards[own], size, form) - ages
        return np.asarray(np.fmax(spans, 0) / self._speeds[paths.state, clocks])

    def _moved(self, paths: _Paths, left: Floats, run: _Pass, useful: Bools | None) -> _Paths:
        counts = np.diff(self._starts)[paths.state]
        parents = np.repeat(np.arange(len(counts)), counts)
        edges = np.arange(len(parents)) + (self._starts[paths.state] - np.cumsum(counts) + counts)[parents]
        paths, clocks, rows = paths.take(parents), self._clocks[edges], np.arange(len(edges))
        self._work += len(edges)
        longest = np.full(len(counts), np.inf)
        np.fmin.at(longest, parents, self._spans(paths, clocks, np.full(len(edges), _FINAL_HAZARD)))
        longest = np.minimum(left, longest)[parents]
        if useful is not None:
            kept = np.flatnonzero(useful[self._targets[edges]])
            paths, rows = paths.take(kept), rows[: len(kept)]
            clocks, edges, longest = clocks[kept], edges[kept], longest[kept]
        in_time = -np.expm1(-self._gathered(paths, longest)[rows, clocks])
        quantiles, density, move = self._coordinates(paths, edges, run)
        spans = np.fmin(self._spans(paths, clocks, -np.log1p(-quantiles * in_time)), longest)
        others = self._gathered(paths, spans)
        others[rows, clocks] = 0
        weight = paths.weight * self._shares[edges] * in_time * density * np.exp(-others.sum(axis=1))
        aged = self._aged(paths, spans)
        moved = aged._replace(state=self._targets[edges], depth=paths.depth + 1, move=move, weight=weight)
        return moved.take(np.flatnonzero(weight > 0))

    def _coordinates(self, paths: _Paths, edges: Ints, run: _Pass) -> tuple[Floats, Floats, Ints]:
        points, multiplier, _ = run.lattice
        steps = np.array([pow(multiplier, depth, points) for depth in range(paths.depth.max(initial=0) + 1)])
        plain = (paths.point * steps[paths.depth] / points + self._shifts[paths.depth, paths.copy]) % 1
        if run.proposal:
            return run.proposal.moved(run.stage * len(self._targets) + edges, np.abs(2 * plain - 1), paths.move)
        angle, smoothed = 2 * np.pi * plain, paths.depth < _SMOOTHED
        quantiles = np.where(smoothed, plain - np.sin(angle) / (2 * np.pi), np.abs(2 * plain - 1))
        return quantiles, np.where(smoothed, 1 - np.cos(angle), 1.0), paths.move

    def _thinned(self, paths: _Paths, lattice: _Lattice, random: "np.random.Generator") -> _Paths:
        """Drop light paths at random and weight up the rest. Every state keeps some, however unlikely it is."""
        if len(paths.state) <= lattice.most_paths:
            return paths
        _, group = np.unique(paths.state + len(self._speeds) * paths.history, return_inverse=True)
        totals = np.bincount(group, paths.weight)
        quotas = np.sqrt(totals) / np.sqrt(totals).sum() + 0.3 / len(totals)
        chances = np.minimum(1, paths.weight / totals[group] * quotas[group] * lattice.most_paths)
        order = np.lexsort((paths.time, group, paths.copy))
        kept = order[np.diff(np.floor(np.cumsum(chances[order]) + random.random()), prepend=0) > 0]
        return paths._replace(weight=paths.weight / chances).take(kept)


def _by_copy(paths: _Paths, histories: int) -> Floats:
    copies = np.zeros((_COPIES, histories))
    np.add.at(copies, (paths.copy, paths.history), _COPIES * paths.weight)
    return copies


def _mean_and_error(copies: Floats) -> tuple[Floats, Floats]:
    means = copies.mean(axis=0)
    return means, _STANDARD_ERRORS * copies.std(axis=0, ddof=1) / np.sqrt(_COPIES) + 1e-12 * means
