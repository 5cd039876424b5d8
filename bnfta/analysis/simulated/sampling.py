"""Plays histories in batches, and turns their counts into estimates with 95% confidence intervals."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bnfta import kernels
from bnfta.arrays import Floats, Ints
from bnfta.inference.effort import Effort, cores
from bnfta.kernels import clock
from bnfta.simulation.program import Program

DEFAULT_SAMPLES = 100_000
Z_95 = 1.959964

_FIRST_BATCH = 16
_BATCH_SECONDS = 0.1
_BATCH_READINGS = 20_000_000


class Tally(NamedTuple):
    """Counts as [program, probe], over all histories and over those `matching` the evidence, which is [program, 1].

    `failures` are the times of first failure, as [program, awaited, history].
    """

    histories: int
    hits: Ints
    matching: Ints
    matching_hits: Ints
    failures: Floats


class Estimate(NamedTuple):
    value: Floats
    low: Floats
    high: Floats


def tally(programs: Sequence[Program], evidence: list[int], samples: int | None, seed: int, effort: Effort) -> Tally:
    """All programs play the same histories. Stated `samples` are cut short only by a stated budget."""
    total, timed = samples or DEFAULT_SAMPLES, samples is None or effort.budget is not None
    kernels.charge(total * sum(program.cost for program in programs))
    play = partial(_batch, programs, evidence, seed)
    parts: list[Tally] = []
    done, size, heavy = 0, _FIRST_BATCH, False
    while done < total and not (timed and len(parts) > 1 and effort.spent):
        started, end = clock(), min(total, done + size * (cores() if heavy else 1))
        parts += effort.map(play, [range(first, min(first + size, end)) for first in range(done, end, size)], heavy)
        if len(parts) == 1:  # Loading the kernel took the time, which says nothing of the batch.
            started = clock()
        if clock() - started < _BATCH_SECONDS and size * len(programs[0].probes) < _BATCH_READINGS:
            size *= 2
        else:
            heavy = True
        done = end
        effort.report("simulating", done, total)
    _, hits, matching, matching_hits, failures = zip(*parts, strict=True)
    return Tally(done, sum(hits), sum(matching), sum(matching_hits), np.concatenate(failures, axis=-1))


def _batch(programs: Sequence[Program], evidence: list[int], seed: int, histories: range) -> Tally:
    found = []
    for program in programs:
        seen, failures = program.play(seed, histories.start, len(histories))
        matching = seen[seen[:, evidence].all(axis=1)]
        found.append((seen.sum(axis=0), [len(matching)], matching.sum(axis=0), failures.T))
    return Tally(len(histories), *map(np.array, zip(*found, strict=True)))


def proportion(hits: Ints, trials: Ints | int, z: float = Z_95) -> Estimate:
    """With Wilson's interval, which keeps a width where there are no hits. With no trials the value is NaN."""
    with np.errstate(all="ignore"):
        value = hits / trials
        centre, spread = hits + z * z / 2, z * np.sqrt(hits * (1 - value) + z * z / 4)
        low, high = ((centre + sign * spread) / (trials + z * z) for sign in (-1, 1))
    return Estimate(value, np.where(hits > 0, low, 0 * value), np.where(hits < trials, high, value))


def mean(values: Floats) -> Estimate:
    """Along the last axis, with the normal interval. One infinite value proves the mean infinite."""
    count, value = values.shape[-1], values.mean(axis=-1)
    with np.errstate(all="ignore"):
        spread = Z_95 * np.sqrt(np.divide(values.var(axis=-1), count - 1))
    spread = np.where(np.isinf(value), 0, np.where(np.isnan(spread), np.inf, spread))
    return Estimate(value, np.maximum(value - spread, 0), value + spread)
