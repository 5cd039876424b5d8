"""Carries distributions over a module's states forward in time, by uniformisation (Jensen 1953).

Nothing is subtracted from a small number, so that every probability keeps its relative accuracy.
"""

import math
from collections.abc import Callable
from time import monotonic as clock
from typing import NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.arrays import Bools, Floats, Ints, in_batches
from bnfta.budget import FORECAST_SECONDS, paced, require_time
from bnfta.markov.ctmc import Ctmc, ModuleTooLargeError, summed

SOLVING = "solving a dynamic module"
_TOLERANCE = 1e-15
_MOST_JUMPS = 1e280
_NEGLIGIBLE = 1e-250
# The fixed cost of one step and of each job in it, and the work at which loading scipy pays, all counted in moves.
_STEP_COST = 4_000
_JOB_COST = 4


class Jobs(NamedTuple):
    """Job i starts from case `cases[i]`, and lasts for `durations[i]`."""

    cases: Ints
    durations: Floats


def advance(ctmc: Ctmc, weights: Floats, vectors: Floats, jobs: Jobs, classes: Ints | None = None) -> Floats:
    """From `weights[case, label]` and `vectors[case, state, column]` to [job, state, column].

    With `classes[state]`, the states of each class are added up.
    """
    size, columns = vectors.shape[1:]
    rates = weights[:, ctmc.edges.labels]
    exits = summed(rates, ctmc.edges.sources, size)
    speeds = np.maximum(1.02 * exits.max(axis=1), np.finfo(float).tiny)
    jumps = speeds[jobs.cases] * np.minimum(jobs.durations, _MOST_JUMPS / np.maximum(speeds[jobs.cases], 1))
    chain = _Uniform(ctmc, rates / speeds[:, None], 1 - exits / speeds[:, None], classes)
    squaring = (size**3 / 100 + size**2 + 20) * (25 + np.log2(1 + np.minimum(jumps, 1e18)))
    shown = size if classes is None else int(classes.max()) + 1
    each_step = (rates.size + len(rates) * size + len(jumps) * (shown + _JOB_COST)) * columns + _STEP_COST
    stepping = chain.steps(jumps) * each_step
    is_quicker = (squaring.sum() < stepping.max()) | (squaring * len(jumps) < stepping)
    dense = (size <= tuning.MOST_DENSE_STATES) & is_quicker
    advanced = np.empty((len(jumps), shown, columns))
    chosen = np.flatnonzero(dense)
    for some in paced(in_batches(len(chosen), tuning.TABLE_ENTRIES_AT_ONCE // size**2), SOLVING):
        part = chosen[some]
        advanced[part] = chain.by_squaring(vectors, jobs.cases[part], jumps[part])
    if len(part := np.flatnonzero(~dense)):
        advanced[part] = chain.by_stepping(vectors, jobs.cases[part], jumps[part])
    return advanced


class _Uniform(NamedTuple):
    """A chain that jumps at one rate in all states: by an edge with `moves[case, edge]`, or not with `stays`."""

    ctmc: Ctmc
    moves: Floats
    stays: Floats
    classes: Ints | None

    def steps(self, jumps: Floats) -> Floats:
        """About how many steps it takes. Without cycles, all movement has died out in the end."""
        slowest = np.min(1 - self.stays, where=self._moving(), initial=1)
        return 25 + 1.2 * (jumps if self.ctmc.may_cycle else np.minimum(jumps, 600 / max(slowest, 1e-20)))

    def _moving(self) -> Bools:
        return summed(self.moves, self.ctmc.edges.sources, self.ctmc.size) > 0

    def by_squaring(self, vectors: Floats, cases: Ints, jumps: Floats) -> Floats:
        """Sums a series over a short time, then doubles the time. The cost hardly depends on stiffness."""
        size, (sources, targets, _) = self.ctmc.size, self.ctmc.edges
        jump = summed(self.moves[cases], targets * size + sources, size * size).reshape(-1, size, size)
        jump[:, range(size), range(size)] = self.stays[cases]
        doublings = np.maximum(np.frexp(jumps)[1] + 2, 0)
        jump *= np.ldexp(jumps, -doublings)[:, None, None]
        term, total, order = jump, jump + np.eye(size), 1
        while order < 8 or (term > _TOLERANCE * total).any():
            require_time(SOLVING)
            order += 1
            term = term @ jump / order
            total += term
        total /= total.sum(axis=1, keepdims=True)
        for done in range(doublings.max()):
            if not len(going := np.flatnonzero(doublings > done)):
                break
            require_time(SOLVING)
            before = total[going]
            doubled = before @ before
            doubled /= doubled.sum(axis=1, keepdims=True)  # Or rounding would double each time too.
            total[going] = doubled
            if done % 8 == 7:
                doublings[going[(np.abs(doubled - before) <= 10 * _TOLERANCE * before).all(axis=(1, 2))]] = 0
        return self._by_class()(total @ vectors[cases])

    def by_stepping(self, vectors: Floats, cases: Ints, jumps: Floats) -> Floats:
        """Uniformisation. Jobs of one case share their steps, so that a curve costs little more than a point."""
        kept, cases = np.unique(cases, return_inverse=True)
        vectors, moving = vectors[kept], self._moving()[kept]
        cost = vectors[:, 0].size * (self.moves.shape[1] + self.ctmc.size) + _STEP_COST
        expected = self.steps(jumps).max()
        jump, by_class = self._jump(kept, expected * cost), self._by_class()
        with np.errstate(divide="ignore"):
            logarithms = np.log(jumps)
        share = np.exp(-jumps)
        total, shares = share[:, None, None] * by_class(vectors)[cases], share
        reached, count, started = vectors > 0, 0, clock()
        while max(count, expected) * cost <= tuning.MOST_UNIFORMISATION_WORK:
            # Where movement may die out sooner, there is no forecast.
            is_paced = (spent := clock() - started) > FORECAST_SECONDS and count > 8
            require_time(
                SOLVING, spent / count * max(jumps.max() - count, 0) if is_paced and self.ctmc.may_cycle else 0
            )
            count += 1
            vectors = jump(vectors)
            share = np.exp(count * logarithms - jumps - math.lgamma(count + 1))
            total += share[:, None, None] * by_class(vectors)[cases]
            shares = shares + share
            is_growing = np.count_nonzero(reached) < np.count_nonzero(reached := reached | (vectors > 0))
            if count > 2 + jumps.max() and not is_growing:
                rest = share * jumps / (count + 1 - jumps)
                if (rest <= _TOLERANCE * np.min(total, axis=(1, 2), where=total > _NEGLIGIBLE, initial=1)).all():
                    return np.asarray(total / shares[:, None, None])
            elif count % 64 == 0 and vectors[moving].sum() < _NEGLIGIBLE:
                vectors[moving] = 0
                return np.asarray(total + np.maximum(1 - shares, 0)[:, None, None] * by_class(vectors)[cases])
        raise ModuleTooLargeError(f"{self.ctmc.size:,} states, and rates too far apart to solve that many")

    def _jump(self, cases: Ints, work: float) -> Callable[[Floats], Floats]:
        size, (sources, targets, _) = self.ctmc.size, self.ctmc.edges
        offsets = size * np.arange(len(cases))[:, None]
        rows, columns = ((np.append(ends, np.arange(size)) + offsets).ravel() for ends in (targets, sources))
        return _product(rows, columns, np.hstack([self.moves[cases], self.stays[cases]]).ravel(), work)

    def _by_class(self) -> Callable[[Floats], Floats]:
        if self.classes is None:
            return lambda vectors: vectors
        order = self.classes.argsort(kind="stable")
        starts = np.flatnonzero(np.diff(self.classes[order], prepend=-1))
        return lambda vectors: np.add.reduceat(vectors[:, order], starts, axis=1)


def _product(rows: Ints, columns: Ints, entries: Floats, work: float) -> Callable[[Floats], Floats]:
    """Multiplication by a sparse matrix with no empty row."""
    if work > tuning.SPARSE_WORK:
        from scipy.sparse import csr_array

        matrix = csr_array((entries, (rows, columns)))
        return lambda vectors: (matrix @ vectors.reshape(-1, vectors.shape[2])).reshape(vectors.shape)
    order = rows.argsort(kind="stable")
    starts = np.flatnonzero(np.diff(rows[order], prepend=-1))
    columns, entries = columns[order], entries[order, None]
    return lambda x: np.add.reduceat(entries * x.reshape(-1, x.shape[2])[columns], starts).reshape(x.shape)
