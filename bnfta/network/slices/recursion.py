"""A series of moments, each a `Passage`, laid out for the kernel. Probabilities go in as logarithms."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.arrays import Floats, Ints, distinct, in_batches
from bnfta.distributions.base import Distribution, Point
from bnfta.distributions.lifetimes import ExponentialAgeing, Repairable
from bnfta.distributions.rows import Chance, Fixed
from bnfta.errors import LimitError
from bnfta.logic.graph import Cpt
from bnfta.markov.module import StateRow
from bnfta.network.slices import kernel
from bnfta.network.slices.stages import Passage, Readout

_DEPTH = -math.log(kernel.TINY)
_MEMORYLESS = (ExponentialAgeing, Repairable, StateRow)
# The logarithm of a smaller factor has an error above 1e-10.
_LEAST_LOGARITHM = -1e6


class Readings(NamedTuple):
    """What was seen of one readout: at each of `moments`, one of the rows of `likelihoods[row, outcome]`."""

    moments: Ints
    rows: Ints
    likelihoods: Floats


class Block(NamedTuple):
    """The rows of a table, at each column of `times[slice, column]`. It serves `uses` moments."""

    rows: tuple[Distribution, ...]
    times: Floats
    uses: int


class Recurred(NamedTuple):
    """`reports[key]` is [moment asked for, outcome, lane], given the readings. `ends` is the last frontier."""

    log_evidence: Floats
    reports: dict[Hashable, Floats]
    ends: Floats


class Recursion:
    """Moment m is `passages[kinds[m]]`, and its tables are taken at `times[:, m]`.

    `asked` has the moments, in order, at which a readout is wanted. With `apart`, each use of a fuzzy row is a copy
    of its own. Without `is_stepwise`, `times` are the slices of one unrolled network.
    """

    def __init__(
        self,
        passages: Sequence[Passage],
        kinds: Ints,
        times: Floats,
        readings: Mapping[Any, Readings],
        asked: Mapping[Any, Ints],
        *,
        apart: bool = False,
        is_stepwise: bool = True,
    ) -> None:
        self.passages, self.kinds, self._asked = passages, kinds, asked
        self._apart, self._is_stepwise = apart, is_stepwise
        self.blocks: dict[int, Block] = {}
        self._fixed, self._entries = {0: np.zeros(1)}, 1
        self._reports: dict[Hashable, tuple[int, int]] = {}
        self._report_size = 0
        self.bases = np.full((len(kinds), max(len(one.layers) for one in passages)), -1)
        by_readout: dict[Hashable, Ints] = {}
        for kind, one in enumerate(passages):
            own = np.flatnonzero(kinds == kind)
            for column, factor in enumerate(layer.factor for layer in one.layers):
                if isinstance(factor, Cpt):
                    self.bases[own, column] = self._table_bases(factor, times[:, own])
                    continue
                if (key := (factor.key, factor.observed)) not in by_readout:
                    by_readout[key] = self._readout_bases(factor, readings)
                self.bases[own, column] = by_readout[key][own]
        self._lay_out()

    @property
    def rows(self) -> list[Distribution]:
        """Those that are not fixed."""
        return [row for block in self.blocks.values() for row in block.rows if not isinstance(row, Fixed)]

    def logarithms(self, values: Floats, given: Callable[[Distribution], Floats | None] = lambda _: None) -> Floats:
        """All the factors' entries, as [lane, entry]. A row for which `given` has probabilities takes those."""
        lanes = values.shape[1]
        logarithms = np.empty((lanes, self._entries))
        for base, fixed in self._fixed.items():
            logarithms[:, base : base + len(fixed)] = fixed
        for base, (rows, times, _) in self.blocks.items():
            columns, found = times.shape[1], []
            point = Point(np.repeat(values, columns, axis=1), np.tile(times, lanes))
            for row in rows:
                chances = given(row)
                found.append(row.logarithms(point) if chances is None else _log(np.repeat(chances, columns, axis=1)))
            block = np.concatenate(found).T.reshape(lanes, -1)
            logarithms[:, base : base + block.shape[1]] = block
        return logarithms

    def at(self, values: Floats, starts: Floats | None = None) -> Recurred:
        """For `values[unknown, lane]`. `starts` are the `ends` of the recursion that this one continues."""
        chunks = in_batches(values.shape[1], tuning.TABLE_ENTRIES_AT_ONCE // (self._entries + self._report_size))
        parts = [self.run(self.logarithms(values[:, at]), None if starts is None else starts[at]) for at in chunks]
        reports = {key: np.concatenate([part.reports[key] for part in parts], axis=2) for key in self._reports}
        evidence, _, ends = zip(*parts, strict=True)
        return Recurred(np.concatenate(evidence), reports, np.concatenate(ends))

    def run(self, logarithms: Floats, starts: Floats | None = None) -> Recurred:
        lanes = len(logarithms)
        starts = np.tile([1.0, 0.0], (lanes, 1, 1)) if starts is None else np.ascontiguousarray(starts)
        ends = np.zeros((lanes, self.passages[self.kinds[-1]].layers[-1].size, 2))
        reported = np.zeros((lanes, self._report_size + 1, 2))
        arrays: list[Any] = [self._moments, self.bases, self._layers, self._edges, _as_pairs(logarithms)]
        arrays += [array.reshape(-1, 2) for array in (starts, ends, reported)]
        arrays += [*(np.zeros((size, 2)) for size in (self._room, self._room, self._saved + 1)), self._earliest]
        kernel.recur.sized(8 * self.cost * lanes)(*arrays)
        log_evidence = _shares(ends)[1]
        is_coarse = ((logarithms < _LEAST_LOGARITHM) & np.isfinite(logarithms)).any(axis=1)
        if (is_coarse & (log_evidence < _LEAST_LOGARITHM) & np.isfinite(log_evidence)).any():
            raise LimitError(
                "one observation has a probability below 1e-400000, where digits are lost; check the units"
            )
        reports = {}
        for key, (base, size) in self._reports.items():
            own = reported[:, base : base + size * len(self._asked[key])].reshape(lanes, -1, size, 2)
            reports[key] = np.moveaxis(_shares(own)[0], 0, -1)
        return Recurred(log_evidence, reports, ends)

    def _table_bases(self, table: Cpt, times: Floats) -> Ints:
        uses = times.shape[1]
        if all(isinstance(row, Fixed) for row in table.rows):
            entries = [row.probabilities for row in table.rows if isinstance(row, Fixed)]
            return np.full(uses, self._add_fixed(np.array(entries, float)))
        if self._apart and any(row.unknowns for row in table.rows):
            copies = (tuple(map(copy, table.rows)) for _ in range(uses))
            return np.concatenate([self._block_bases(rows, times[:, [at]]) for at, rows in enumerate(copies)])
        return self._block_bases(table.rows, times)

    def _block_bases(self, rows: tuple[Distribution, ...], times: Floats) -> Ints:
        uses, size = times.shape[1], rows[0].size * len(rows)
        if self._is_stepwise:
            times = _as_read(rows, times)
        base, (firsts, columns) = self._entries, distinct(*times)
        self.blocks[base] = Block(rows, times[:, firsts], uses)
        self._entries += size * len(firsts)
        return np.asarray(base + size * columns)

    def _add_fixed(self, probabilities: Floats) -> int:
        self._fixed[self._entries] = _log(probabilities.ravel())
        self._entries += probabilities.size
        return self._entries - probabilities.size

    def _readout_bases(self, readout: Readout, readings: Mapping[Hashable, Readings]) -> Ints:
        bases = np.full(len(self.kinds), -1)
        if not readout.observed:
            moments = self._asked[readout.key]
            self._reports[readout.key] = self._report_size, readout.size
            bases[moments] = self._report_size + readout.size * np.arange(len(moments))
            self._report_size += readout.size * len(moments)
            return bases
        moments, rows, likelihoods = readings.get(readout.key) or Readings(
            bases[:0], bases[:0], np.zeros((0, readout.size))
        )
        bases[:] = self._add_fixed(np.ones(readout.size))
        bases[moments] = self._add_fixed(likelihoods) + readout.size * rows
        is_repeated = np.bincount(moments, minlength=len(bases))[moments] > 1
        together: dict[int, Floats] = {}
        for moment, row in zip(moments[is_repeated].tolist(), rows[is_repeated].tolist(), strict=True):
            together[moment] = together.get(moment, 0) + _log(likelihoods[row])
        for moment, logarithms in together.items():
            bases[moment] = self._add_fixed(np.ones(readout.size))
            self._fixed[int(bases[moment])] = logarithms
        return bases

    def _lay_out(self) -> None:
        layers: list[tuple[int, ...]] = []
        edges, spans, count = [], [], 0
        for one in self.passages:
            before, after = 0, one.size
            spans.append(
                (len(layers), len(layers) + len(one.layers), sum(len(x.sources) for x in one.layers), one.size)
            )
            for factor, sources, targets, entries, size in one.layers:
                reports = isinstance(factor, Readout) and not factor.observed
                layers.append((count, count + len(sources), before, after, after + size, reports))
                edges.append(np.stack([sources, targets, entries], axis=1).astype(np.int32))
                before, after, count = after, after + size, count + len(sources)
        self._layers, self._edges = np.array(layers, int), np.concatenate(edges)
        self._room = int(self._layers[:, kernel.AFTER_END].max())
        first, end, work, sizes = np.array(spans)[self.kinds].T
        is_asked = np.zeros(len(self.kinds), bool)
        for moments in self._asked.values():
            is_asked[moments] = True
        self._saved = int(sizes[is_asked].sum())
        if self._saved > tuning.MOST_SAVED_STATES:
            raise LimitError(
                f"the times asked for, each with {sizes.max():,} joint states, are more than the limit of "
                f"{tuning.MOST_SAVED_STATES:,} states in all; ask for fewer times"
            )
        saved_at = np.cumsum(np.where(is_asked, sizes, 0)) - sizes
        self._moments = np.stack([first, end, np.where(is_asked, saved_at, -1)], axis=1)
        self._earliest = int(is_asked.argmax()) if is_asked.any() else len(is_asked)
        self.cost = int(work.sum() + work[self._earliest :].sum() + work[is_asked].sum())
        self.widest = int(max(layer.size for one in self.passages for layer in one.layers))


def _as_read(rows: Sequence[Distribution], times: Floats) -> Floats:
    """From each moment's start and end, only as much as these rows depend on, so that many moments are alike."""
    if all(row.is_timeless for row in rows):
        return 0 * times
    if any(isinstance(row, Chance) for row in rows):
        return times[[1, 1]]
    is_later = times[0] < times[1]  # The first moment has its time twice, and reads it as that of slice 0.
    is_ageless = all(type(row) in _MEMORYLESS and not row.schedules for row in rows)
    return np.where(is_later, times - times[0], times) if is_ageless else times


def _log(probabilities: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(probabilities)


def _as_pairs(logarithms: Floats) -> Floats:
    depths = np.floor(np.where(np.isfinite(logarithms), np.maximum(-logarithms, 0), 0) / _DEPTH)
    mantissas = np.where(np.isfinite(logarithms), np.exp(np.clip(logarithms + depths * _DEPTH, -_DEPTH, 1)), 0)
    return np.stack([mantissas, depths], axis=-1)


def _shares(pairs: Floats) -> tuple[Floats, Floats]:
    """Along the last axis of numbers: each one's share of their sum, and the logarithm of that sum."""
    mantissas, depths = pairs[..., 0], np.where(pairs[..., 0] > 0, pairs[..., 1], np.inf)
    least = np.nan_to_num(depths.min(axis=-1, keepdims=True), posinf=0)
    lift = -200 * np.minimum(depths - least, 20).astype(int)
    exponent = np.frexp(np.ldexp(mantissas, lift).sum(axis=-1, keepdims=True))[1]
    scaled = np.ldexp(mantissas, lift - exponent)
    total = scaled.sum(axis=-1, keepdims=True)
    with np.errstate(all="ignore"):
        return scaled / total, (np.log(np.ldexp(total, exponent)) - least * _DEPTH)[..., 0]
