"""Condition monitoring: the posteriors now, updated as each reading comes in (filtering)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from bnfta import tuning
from bnfta.analysis.evidence.observations import Given, Likelihoods, Observation, observations, subjects
from bnfta.analysis.solving.initiators import any_frequency, has_probability, with_start
from bnfta.analysis.solving.rows import about, cut_rows, flat, result
from bnfta.analysis.solving.sliced import statements_in
from bnfta.analysis.solving.solver import Solver
from bnfta.arrays import Floats
from bnfta.bounds.ranges import cuts, exactly
from bnfta.bounds.search import scattered
from bnfta.context import Context, Step
from bnfta.distributions.base import unknowns_in
from bnfta.distributions.rows import Simplex, Thinning
from bnfta.errors import ImpossibleEvidenceError, InputError, LimitError, listed
from bnfta.model.elements import Ref
from bnfta.network.slices.joint import rows_of
from bnfta.network.slices.recursion import Recurred, Recursion
from bnfta.network.slices.two_slices import JointTooLargeError, MomentKind, TimedReading, TwoSlices, in_slices
from bnfta.results.result import Result


class Monitor:
    """Takes readings as they come, and gives the present posteriors. `Analysis.monitor` makes one.

    It keeps only the joint state before the latest time, so each reading costs the same however many came before.
    `time` is the latest, or None before the first reading. It serves one thread at a time. Trees, sequences and
    outcomes that have a frequency are reported once one of them has been observed.
    """

    def __init__(
        self, solver: Solver, events: Iterable[str] | str | None, observed: Iterable[str] | str | None
    ) -> None:
        model, values = solver.model, solver.translator.values
        self._solver, self._structure = solver, model.structure
        every = model.structure.reported()
        self._subjects = subjects(model.structure, events or every)
        readable = [subject.ref for subject in (*self._subjects, *subjects(model.structure, observed or every))]
        names = list(dict.fromkeys(ref.name for ref in readable))
        if any_frequency(model.structure, readable):
            names.append(str(model.structure.any_start))
        self._asked = list(dict.fromkeys((subject.ref.name,) for subject in self._subjects))
        self._statements = statements_in(model.structure, [subject.ref for subject in self._subjects])
        try:
            self._slices = TwoSlices(model, values, names, keeps_all=True)
            # A model that is too large is refused now, and not at some later reading.
            self._slices.passage(MomentKind.START, MomentKind.START, (), self._asked)
        except JointTooLargeError as error:
            raise LimitError(
                f"{error.message}; name fewer `events` and `observed`, or use `diagnose`", error.place
            ) from None
        boxes, self._rows = cuts(values.unknowns, solver.alphas, np.zeros((1, 1))), rows_of(self._slices)
        free = sorted(unknowns_in(self._rows))
        simplices = [row for row in self._rows if isinstance(row, Simplex)]
        self._values, self._levels = scattered(boxes, free, simplices, tuning.SCATTERED_POINTS)
        self._is_wide = boxes.low < boxes.high  # As [unknown, level].
        self.time: float | None = None
        self._before: Floats | None = None
        self._latest: tuple[float, float, MomentKind] | None = None
        self._readings: list[TimedReading] = []
        self._last_seen: dict[str, Observation] = {}
        self._statements_seen: dict[Ref, Observation] = {}

    def __repr__(self) -> str:
        return f"<Monitor of {self._solver.model!r} at time {self.time}>"

    def observe(
        self, given: Given | None = None, time: float | None = None, *, likelihood: Likelihoods | None = None
    ) -> Result:
        """Take readings, such as `{"Vibration": "high"}`, and return the posteriors at their time.

        That is by default the start of the next slice, and may not be before the last. With no readings, time just
        passes. A reading that is refused leaves the monitor as it was.
        """
        seen = observations(self._structure, given, likelihood)
        now = self._time_of(seen, time)
        if unknown := [one.ref.name for one in seen if one.ref.name not in self._slices.states[0]]:
            raise InputError(f"this monitor does not follow {listed(unknown)}; name it under `observed`")
        timed, context = [one._replace(time=now) for one in seen], Context(self._solver.settings)
        so_far = [*self._statements_seen.values(), *timed]
        observed = [one.ref for one in so_far]
        asked = [one.ref for one in self._subjects if has_probability(self._structure, one.ref.name, observed)]
        timed += [
            one._replace(time=now) for one in with_start(self._solver.model, so_far, asked, context)[len(so_far) :]
        ]
        readings, recent = self._solver.readings(timed), [*self._last_seen.values(), *timed]
        before, latest = self._before, self._latest
        if latest is not None and now == self.time:
            readings = [*self._readings, *readings]
        else:
            *between, latest = moments = [*([latest] if latest else ()), *self._moments_until(now)]
            before = self._run(between, moments[-1][2], self._readings, before, []).ends if between else None
        found = self._run([latest], MomentKind.END, readings, before, self._asked)
        if (found.log_evidence == -np.inf).all():
            fault = "cannot happen" if self.time is None else "cannot follow the earlier readings"
            fault = "; ".join([fault, *self._solver.readings_in_one_slice(recent)])
            raise ImpossibleEvidenceError(f"the evidence is impossible: {listed(one.text for one in seen)} {fault}")
        self.time, self._before, self._latest, self._readings = now, before, latest, readings
        self._last_seen = {one.ref.name: one for one in recent}
        self._statements_seen |= {one.ref: one for one in timed}
        context.warn(*self._slices.warnings, *self._solver.cautions(recent))
        return self._result(found, seen, context)

    def _time_of(self, seen: Sequence[Observation], time: float | None) -> float:
        step, stated = self._solver.model.step, {time, *(one.time for one in seen)} - {None}
        if len(stated) > 1 or (not stated and step is None):
            raise InputError("the readings need one `time`" + ("" if stated else ", since the model has no `step`"))
        if stated:
            time = stated.pop()
        elif step is not None:
            time = 0.0 if self.time is None else step * (in_slices(np.array([self.time]), step)[1][0] + 1)
        if not (isinstance(time, Real) and 0 <= float(time) < math.inf):
            raise InputError(f"the time is {time!r}; it must be a finite number, 0 or more")
        now = float(time if step is None else in_slices(np.array([float(time)]), step)[0][0])
        if now < (self.time or 0):
            raise InputError(
                f"the time is {now:g}, before the last reading's {self.time:g}; `diagnose` takes any order"
            )
        return now

    def _moments_until(self, now: float) -> list[tuple[float, float, MomentKind]]:
        """The moments after the latest reading, up to `now`: each as the time before it, its own time, and its kind."""
        step, starts = self._solver.model.step, [now]
        if step is not None:
            last, this = in_slices(np.array([self.time or 0.0, now]), step)[1]
            last = -1 if self.time is None else last
            first = last + 1 if self._slices.remembers else max(last + 1, this)
            if this - first > tuning.MOST_SLICES:
                raise LimitError(f"the time {now:g} is past the limit of {tuning.MOST_SLICES:,} slices ahead")
            starts = (step * np.arange(first, this + 1)).tolist()
        moment_kinds = dict.fromkeys(starts, MomentKind.START)
        moment_kinds.setdefault(now, MomentKind.INSIDE)
        times = list(moment_kinds)
        if self.time is None:
            moment_kinds[times[0]] = MomentKind.FIRST
        return list(
            zip([times[0] if self.time is None else self.time, *times], times, moment_kinds.values(), strict=False)
        )

    def _run(
        self,
        moments: Sequence[tuple[float, float, MomentKind]],
        then: MomentKind,
        readings: Sequence[TimedReading],
        before: Floats | None,
        asked: Sequence[tuple[str, ...]],
    ) -> Recurred:
        """Carry the joint state `before` through `moments`. The `readings` were taken at the first of them.

        `then` is the kind of the moment that follows the last, which decides what has to be passed on.
        """
        moment_kinds = [moment_kind for *_, moment_kind in moments]
        pairs = list(zip(moment_kinds, [*moment_kinds[1:], then], strict=True))
        kinds = {pair: kind for kind, pair in enumerate(dict.fromkeys(pairs))}
        seen = self._slices.grouped(readings, np.zeros(len(readings), int))
        names = tuple(dict.fromkeys([*(ref.name for ref in self._statements_seen), *seen]))
        passages = [self._slices.passage(*pair, names, asked) for pair in kinds]
        times, reports = np.array([moment[:2] for moment in moments]).T, dict.fromkeys(asked, np.zeros(1, int))
        return Recursion(passages, np.array([kinds[pair] for pair in pairs]), times, seen, reports).at(
            self._values, before
        )

    def _result(self, found: Recurred, seen: Sequence[Observation], context: Context) -> Result:
        solver, pairs = self._solver, zip(self._subjects, self._statements, strict=True)
        chances = np.array([np.minimum(holds @ found.reports[subject.ref.name,][0], 1) for subject, holds in pairs])
        ranges = exactly(chances, chances).union(self._levels, len(solver.alphas))
        # A fuzzy frequency bears on nothing until an initiating event is known to have occurred.
        is_started = any_frequency(self._structure, self._statements_seen)
        used = [at for row in self._rows if is_started or not isinstance(row, Thinning) for at in row.unknowns]
        ranges = ranges._replace(error=ranges.lower * 0 + np.where(self._is_wide[used].any(axis=0), np.inf, np.nan))
        heads = [about(solver.model, subject.ref.name, subject.state) for subject in self._subjects]
        rows = flat(cut_rows(heads, solver.by_time_and_level(ranges), [self.time], solver.alphas))
        rows = [row for row in rows if has_probability(self._structure, row["event"], self._statements_seen)]
        answer = result("probability", solver, context, rows, seen)
        return replace(answer, trace=[Step("time slices", "posteriors", "forward recursion, from the last reading")])
