"""Plays histories in batches, and turns their counts into estimates with 95% confidence intervals."""

from collections.abc import Sequence
from functools import partial
from time import monotonic as clock
from typing import NamedTuple

import numpy as np

from bnfta import kernels, tuning
from bnfta.arrays import Floats, Ints
from bnfta.budget import FORECAST_SECONDS
from bnfta.context import Context, Step, cores
from bnfta.simulation.program import Program

Z_95 = 1.959964

_FIRST_BATCH = 16


class Tally(NamedTuple):
    """Counts as [program, probe], over all histories and over those `matching` the evidence, which is [program, 1].

    `failures` are the times of first failure, as [program, awaited, history]. Where histories are weighed, and
    not counted, `trials` has for each probe how many independent ones they are worth.
    """

    histories: int
    hits: Ints | Floats
    matching: Ints
    matching_hits: Ints | Floats
    failures: Floats
    trials: Floats | None = None


class Estimate(NamedTuple):
    value: Floats
    low: Floats
    high: Floats


def posterior(tallied: Tally, places: Ints) -> Estimate:
    trials = tallied.matching[..., None] if tallied.trials is None else tallied.trials[:, places]
    return proportion(tallied.matching_hits[:, places], trials)


def tally(programs: Sequence[Program], evidence: list[int], context: Context) -> Tally:
    """All programs play the same histories. Stated `samples` are cut short only by a stated budget."""
    samples, seed, begun = context.settings.samples, context.settings.seed, clock()
    total, timed = samples or tuning.DEFAULT_SAMPLES, samples is None or context.has_stated_budget
    kernels.charge(total * sum(program.cost for program in programs))
    play = partial(_batch, programs, evidence, seed)
    parts: list[Tally] = []
    done, size, heavy = 0, _FIRST_BATCH, False
    while done < total and not (timed and len(parts) > 1 and context.spent):
        started, end = clock(), min(total, done + size * (cores() if heavy else 1))
        parts += context.map(play, [range(first, min(first + size, end)) for first in range(done, end, size)], heavy)
        if len(parts) == 1:  # Loading the kernel took the time, which says nothing of the batch.
            started = clock()
        if clock() - started < FORECAST_SECONDS / 5 and size * len(programs[0].probes) < tuning.ENTRIES_AT_ONCE:
            size *= 2
        else:
            heavy = True
        done = end
        context.report("simulating", done, total)
    context.record(Step("simulation", "the model", f"Monte Carlo, seed {seed}", f"{done:,} histories", clock() - begun))
    _, hits, matching, matching_hits, failures, _ = zip(*parts, strict=True)
    hits, matching, matching_hits = (np.sum(counts, axis=0) for counts in (hits, matching, matching_hits))
    return Tally(done, hits, matching, matching_hits, np.concatenate(failures, axis=-1))


def _batch(programs: Sequence[Program], evidence: list[int], seed: int, histories: range) -> Tally:
    counts = []
    for program in programs:
        seen, failures = program.play(seed, histories.start, len(histories))
        matching = seen[seen[:, evidence].all(axis=1)]
        counts.append((seen.sum(axis=0), [len(matching)], matching.sum(axis=0), failures.T))
    return Tally(len(histories), *map(np.array, zip(*counts, strict=True)))


def proportion(hits: Ints | Floats, trials: Ints | Floats | int, z: float = Z_95) -> Estimate:
    """With the interval of Wilson (1927), which keeps a width where there are no hits. No trials give NaN."""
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
