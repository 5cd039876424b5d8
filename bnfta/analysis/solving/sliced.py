"""One recursion over the time slices, for everything that a question depends on."""

from collections.abc import Mapping, Sequence
from time import monotonic as clock

import numpy as np

from bnfta import tuning
from bnfta.analysis.evidence.observations import Observation
from bnfta.analysis.solving.conflicts import conflict_among
from bnfta.analysis.solving.solver import Solver
from bnfta.arrays import Floats
from bnfta.bounds.bound import centre
from bnfta.bounds.ranges import Boxes, Ranges, cuts
from bnfta.bounds.recursions import OnRecursion
from bnfta.context import Context, Step
from bnfta.distributions.base import EITHER, RISES, composed_direction, unknowns_in
from bnfta.errors import InputError, LimitError
from bnfta.model.elements import Ref
from bnfta.model.model import Model
from bnfta.model.structure import Structure
from bnfta.network.slices.joint import rows_of
from bnfta.network.slices.monotonicity import StateOrder, slope_of
from bnfta.network.slices.recursion import Recurred
from bnfta.network.slices.two_slices import TimedReading, TwoSlices, in_slices


def slice_times(model: Model, asked: Sequence[float], observations: Sequence[Observation]) -> tuple[float, ...]:
    """The starts of the slices and the times that are mentioned, in order. One that is the mission time stays last."""
    if not model.is_sliced:
        raise InputError("the model has no node with `previous` or `redrawn`, and so no slices; list times with --time")
    mentioned = {*asked, *(seen.time for seen in observations), model.time}
    if not (times := sorted(time for time in mentioned if time is not None)):
        raise InputError("nothing says how many slices there are; set `time` in the model or use --time")
    if model.step:
        moments, numbers = in_slices(np.array(times), model.step)
        if numbers[-1] > tuning.MOST_SLICES_LISTED:
            raise LimitError(f"there are more than {tuning.MOST_SLICES_LISTED:,} slices to list; name some with --time")
        starts = np.setdiff1d(model.step * np.arange(numbers[-1] + 1), moments)
        times = sorted([*times, *(float(f"{start:.15g}") for start in starts.tolist())])
    last = asked[-1:] if model.time is None else ()
    return (*(time for time in times if time not in last), *last)


def statements_in(structure: Structure, refs: Sequence[Ref]) -> list[Floats]:
    """For each, 1 in the states in which it holds."""
    return [np.isin(structure.states(ref.name), ref.states).astype(float) for ref in refs]


class Followed:
    """One recursion for the statements `refs` at the times asked for, and for `observations`."""

    def __init__(
        self, solver: Solver, refs: Sequence[Ref], observations: Sequence[Observation], most: int, context: Context
    ) -> None:
        self._solver, self._refs, self._observations, self._context = solver, refs, observations, context
        model, values = solver.model, solver.translator.values
        self.readings = solver.readings(observations)
        names = dict.fromkeys([*(ref.name for ref in refs), *(reading.name for reading in self.readings)])
        self.slices = TwoSlices(model, values, list(names), most=most)
        self.times = np.array([time or 0.0 for time in solver.times])
        self._rows = rows_of(self.slices)
        if solver.mission_time is None and (self.slices.remembers or not all(row.is_timeless for row in self._rows)):
            raise solver.time_needed()
        values.check(self.times)
        context.warn(*self.slices.warnings)
        self._boxes = cuts(values.unknowns, solver.alphas, np.zeros((1, 1)))
        self._statements = statements_in(model.structure, refs)

    def posteriors(self) -> tuple[Ranges, Ranges]:
        """As [statement, time, level], and the same for the evidence. Refuses impossible evidence."""
        question = self._question(range(len(self._refs)), self.readings)
        after, evidence = self._ranges(question, self._boxes)
        if not evidence.upper.any():
            raise self.conflict(centre(question, self._boxes.take(slice(1))).values)
        every_time = Ranges(*(np.tile(array, len(self.times)) for array in evidence))
        return self._by_time(after), self._solver.by_time_and_level(every_time)

    def priors(self) -> Ranges:
        """The statements that move alike with every unknown have their extremes at the same two points."""
        whole = self._solver.blank(len(self._refs))
        for directions, rows in self._by_direction().items():
            question = self._question(rows, (), None if directions is None else dict(directions))
            whole.put(rows, self._by_time(self._ranges(question, self._boxes)[0]))
        return whole

    def conflict(self, values: Floats) -> Exception:
        reading_of = dict(zip(self._observations, self.readings, strict=True))

        def can_hold(some: Sequence[Observation]) -> bool:
            recursion, _ = self.slices.recursion([reading_of[seen] for seen in some], [], self.times[:1])
            return bool(recursion.at(values).log_evidence[0] > -np.inf)

        in_order = sorted(reading_of, key=lambda seen: reading_of[seen].time)
        return conflict_among(in_order, can_hold, self._solver.readings_in_one_slice)

    def _by_direction(self) -> dict[tuple[tuple[int, int], ...] | None, list[int]]:
        """The statements by their direction in each unknown, or by None if some direction is not proved."""
        unknowns = sorted(unknowns_in(self._rows))
        if not unknowns:
            return {None: list(range(len(self._refs)))}
        order, groups = StateOrder(self.slices), dict[tuple[tuple[int, int], ...] | None, list[int]]()
        for row, (ref, holds) in enumerate(zip(self._refs, self._statements, strict=True)):
            moves = {at: composed_direction(own, slope_of(holds, 0)) for at, own in order.of_element(ref.name).items()}
            directions = tuple((at, moves.get(at) or RISES) for at in unknowns)
            groups.setdefault(None if EITHER in moves.values() else directions, []).append(row)
        return groups

    def _question(
        self, rows: Sequence[int], readings: Sequence[TimedReading], directions: Mapping[int, int] | None = None
    ) -> OnRecursion:
        asked = list(dict.fromkeys((self._refs[row].name,) for row in rows))
        recursion, places = self.slices.recursion(readings, asked, self.times)
        uses = [row for block in recursion.blocks.values() for row in block.rows * min(block.uses, 99) if row.unknowns]
        is_once = len(set(uses)) == len(uses)
        linear = all(row.is_timeless for row in uses) and (is_once or len(uses) <= tuning.MOST_ROW_COPIES)
        if linear and not is_once:
            recursion, places = self.slices.recursion(readings, asked, self.times, apart=True)
        fuzzy = list(dict.fromkeys(row for row in recursion.rows if row.unknowns))
        drivers = {row.driver for row in fuzzy}
        ties = [row for row in self._rows if row.unknowns and row.is_timeless and row.driver not in drivers]

        def select(found: Recurred) -> Floats:
            groups = (((self._refs[row].name,), self._statements[row]) for row in rows)
            chances = [np.minimum(holds @ found.reports[names], 1)[places[names]] for names, holds in groups]
            return np.concatenate(chances) if chances else np.zeros((0, len(found.log_evidence)))

        return OnRecursion(recursion, select, len(rows) * len(self.times), [*fuzzy, *ties], linear, directions)

    def _ranges(self, question: OnRecursion, boxes: Boxes) -> tuple[Ranges, Ranges]:
        started, recursion = clock(), question.recursion
        found = question.ranges(boxes, self._context.share(2))
        size = f"{len(recursion.kinds):,} moments, {recursion.widest:,} joint states"
        subject = "posteriors" if self.readings else "priors"
        self._context.record(Step("time slices", subject, "forward and backward recursion", size, clock() - started))
        return found

    def _by_time(self, ranges: Ranges) -> Ranges:
        shaped = ranges.reshaped(len(ranges.lower) // len(self.times), len(self.times) * self._boxes.cases)
        return self._solver.by_time_and_level(shaped) if self._refs else shaped
