"""The distribution of an answer over the model's random inputs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from time import monotonic as clock

import numpy as np

from bnfta import tuning
from bnfta.analysis.evidence.observations import Subject
from bnfta.analysis.service.measurements import Measurement, measurement
from bnfta.analysis.solving.rows import about, result
from bnfta.analysis.solving.solver import Solver
from bnfta.analysis.uncertainty.inputs import NamedInputs
from bnfta.analysis.uncertainty.statistics import BATCHES, STATISTICS, Drivers, batches, histogram, summary
from bnfta.arrays import Floats, in_batches
from bnfta.bounds.guarantee import judged
from bnfta.bounds.ranges import Boxes, Ranges, exactly
from bnfta.context import Context, Step
from bnfta.distributions.base import Point
from bnfta.distributions.rows import Simplex
from bnfta.errors import InputError, LimitError, listed
from bnfta.model.values import Role
from bnfta.results.result import Record, Result

_FEWEST_SAMPLES = 2 * BATCHES
_NOTICED_GAP = 1e-3


class _Tally:
    """What one answer comes to at one time. Each batch is [end, level, sample]."""

    def __init__(self, subject: Subject, measured: Measurement, time: float | None, boxes: Boxes) -> None:
        self.subject, self.measured, self.time, self.boxes = subject, measured, time, boxes
        self.batches: list[Floats] = []
        self.drivers = Drivers()


def uncertainty(
    solver: Solver,
    inputs: NamedInputs,
    subjects: Sequence[Subject],
    measure: str | None,
    samples: int,
    seed: int,
    context: Context,
) -> Result:
    """`solver` is for `inputs.model`."""
    if samples < _FEWEST_SAMPLES:
        raise InputError(f"{samples} samples are too few to tell their own error; ask for {_FEWEST_SAMPLES} or more")
    if 2 * samples * len(subjects) * len(solver.times) * len(solver.alphas) > tuning.MOST_UNCERTAINTY_VALUES:
        limit = f"the limit of {tuning.MOST_UNCERTAINTY_VALUES:,} values"
        raise LimitError(f"the samples would pass {limit}; ask for fewer samples, times, levels or events")
    tallies = []
    for subject in subjects:
        for timeline in solver.timelines():
            measured, boxes = measurement(solver, subject, measure, timeline, context, effort=0), solver.boxes(timeline)
            for at, column in enumerate(timeline.columns):
                own = boxes.take(slice(at * len(solver.alphas), (at + 1) * len(solver.alphas)))
                tallies.append(_Tally(subject, measured, solver.times[column], own))
    started, sampler = clock(), _Sampler(solver, inputs, tallies, context)
    for done, chances in enumerate(batches(len(sampler.drawn), samples, seed)):
        context.report("sampling", done, BATCHES)
        sampler.add(chances, context.share(BATCHES - done))
    sampler.warn(samples)
    method = f"shifted Sobol' points, in {BATCHES} batches"
    context.record(Step("sampling", "the random inputs", method, f"inputs {len(sampler.drawn):,}", clock() - started))
    rows = [row for tally in tallies for row in _rows(solver, tally)]
    tables: dict[str, list[Record]] = {"histogram": [], "drivers": []}
    for tally in tallies:
        key = {"event": tally.subject.ref.name, "state": tally.subject.state, "time": tally.time}
        tables["histogram"] += [key | own for own in histogram(*np.concatenate(tally.batches, axis=2)[:, 0])]
        shares = zip(tally.drivers.shares().tolist(), sampler.drawn, strict=True) if sampler.drawn else ()
        ranked = sorted(shares, key=lambda pair: -pair[0])
        tables["drivers"] += [key | {"input": one.name, "share": share} for share, one in ranked]
    return replace(result("uncertainty", solver, context, [], samples=samples, seed=seed), rows=rows, tables=tables)


def _rows(solver: Solver, tally: _Tally) -> list[Record]:
    values, errors = summary(tally.batches)
    # The lower ends may be the more widely spread. Cuts are nested, so each takes in those above it.
    lower = np.minimum.accumulate(values.min(axis=1)[:, ::-1], axis=1)[:, ::-1]
    upper = np.maximum.accumulate(values.max(axis=1)[:, ::-1], axis=1)[:, ::-1]
    cuts = iter(judged(exactly(lower, upper)._replace(error=errors.max(axis=1))))
    heads = (about(solver.model, tally.subject.ref.name, tally.subject.state, name) for name in STATISTICS)
    own = {"of": tally.measured.measure, "time": tally.time}
    return [{**head, **own, "alpha": alpha, **next(cuts)} for head in heads for alpha in solver.alphas]


def _judge(ranges: Ranges, context: Context) -> None:
    if np.isnan(ranges.lower).any():
        raise LimitError("the time ran out on the cuts of the draws; ask for fewer samples or levels, or --defuzzify")
    if np.isinf(ranges.error).any():
        context.warn("the cuts of the draws are not proved, so the ranges may be too narrow")
    elif (ranges.gap() > _NOTICED_GAP).any():
        context.warn("the cuts of the draws are outer bounds, so the ranges may be a little too wide")


class _Sampler:
    """`drawn` are the random inputs that some answer depends on."""

    def __init__(self, solver: Solver, inputs: NamedInputs, tallies: Sequence[_Tally], context: Context) -> None:
        self._values, self._inputs, self._tallies, self._context = solver.translator.values, inputs, tallies, context
        used = set[int]().union(*(tally.measured.unknowns for tally in tallies))
        self._places = {one.number: at for at, one in inputs.unknowns(self._values).items() if at in used}
        self.drawn = [one for one in inputs.listed if one.number in self._places or inputs.are_nested]
        self._is_fuzzy = bool(used.difference(self._places.values()))
        self._formulas = [one for one in self._values.formulas if not used.isdisjoint(one.directions)]
        self._rows = {row.driver: row for t in tallies for row in t.measured.rows if isinstance(row, Simplex)}.values()
        self._outside: Counter[str] = Counter()
        random = set(self._places.values())
        if any(not random.isdisjoint(row.unknowns) and not random.issuperset(row.unknowns) for row in self._rows):
            raise InputError("a table row has both random and fuzzy entries, which cannot be sampled; use one kind")
        if not self._places:
            context.warn("the answer depends on none of the random inputs")

    def add(self, chances: Floats, context: Context) -> None:
        at_once = tuning.TABLE_ENTRIES_AT_ONCE // (len(self._values.unknowns) + 8) // self._tallies[0].boxes.cases
        parts = [self._part(chances[:, some], context) for some in in_batches(chances.shape[1], at_once)]
        for tally, *own in zip(self._tallies, *parts, strict=True):
            tally.batches.append(np.concatenate(own, axis=2))

    def _part(self, chances: Floats, context: Context) -> list[Floats]:
        count = chances.shape[1]
        drawn = self._inputs.quantiles({one.number: own for one, own in zip(self.drawn, chances, strict=True)})
        places = list(self._places.values())
        raw = np.array([drawn[number] for number in self._places]).reshape(-1, count)
        limits = np.array([self._values.unknowns[at][1:3] for at in places]).reshape(-1, 2)
        kept = raw.clip(limits[:, :1], limits[:, 1:])
        for number, outside in zip(self._places, (raw != kept).sum(axis=1).tolist(), strict=True):
            self._outside[self._inputs.listed[number].name] += outside
        drawn.update(zip(self._places, kept, strict=True))
        answers = []
        for tally in self._tallies:
            boxes = tally.boxes if self._is_fuzzy else tally.boxes.take(slice(-1, None))
            low, high, times = (np.repeat(array, count, axis=1) for array in boxes)
            low[places] = high[places] = np.tile(kept, boxes.cases)
            if tally is self._tallies[-1]:
                self._check(Point((low[:, -count:] + high[:, -count:]) / 2, times[:, -count:]))
            quiet = context.share(len(self._tallies)).untraced(bool(tally.batches))
            if self._is_fuzzy:
                ranges = tally.measured.ranges(Boxes(low, high, times), quiet)
                _judge(ranges, context)
                ends = np.array(ranges[:2]).reshape(2, -1, count)
            else:
                ends = np.broadcast_to(tally.measured.at(Point(low, times), quiet), (2, tally.boxes.cases, count))
            if self.drawn:
                tally.drivers.add(
                    np.array([drawn[one.number] for one in self.drawn]), chances, ends[:, -1].mean(axis=0)
                )
            answers.append(ends)
        return answers

    def _check(self, point: Point) -> None:
        """Count the formulas and the table rows that a draw takes out of range."""
        for formula in self._formulas:
            raw = formula._replace(role=Role.REAL).at(point)
            self._outside[formula.owner] += int(((raw < formula.role.floor) | (raw > formula.role.ceiling)).sum())
        for row in (row for row in self._rows if set(self._places.values()).issuperset(row.unknowns)):
            total = np.sum([entry.at(point) for entry in row.entries if entry], axis=0)
            missed = total - 1 if None in row.entries else np.abs(total - 1)
            self._outside["the sum of a table row"] += int((missed > 1e-9).sum())

    def warn(self, samples: int) -> None:
        if self._is_fuzzy:
            self._context.warn("`sd` is that of the cuts' two ends; fuzzy values between them may give less or more")
        if counts := [f"{name} ({count:,})" for name, count in self._outside.most_common() if count]:
            self._context.warn(
                f"of {samples:,} samples, some fell outside their range and were clipped to it: {listed(counts)}; the "
                "other commands take the unclipped mean. A distribution that stays in range, such as beta, avoids this"
            )
