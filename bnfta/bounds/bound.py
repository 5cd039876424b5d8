"""The range of a question over boxes of the unknowns, and the one table of the methods that can find it.

Unknowns with a proved direction first go to their ends, and a box that is then a point is only evaluated. For the
others, each of `PROOFS` that applies is tried in turn, until the bounds are exact. If they are not, the first of
`SEARCHES` that applies has the last word.

A value counts as attained only at a point where every row sums to 1. Whatever the method, the answer is an estimate if
a distribution is approximated, or if subtraction has cost it its digits.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from time import monotonic as clock
from typing import NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.arrays import Bools, Floats
from bnfta.bounds.bisection import bisect
from bnfta.bounds.corners import by_corners, corner_count
from bnfta.bounds.domain import Domain
from bnfta.bounds.question import Question
from bnfta.bounds.ranges import Boxes, Ranges, chosen, exactly, joined, stacked
from bnfta.bounds.search import at_scattered_points, search
from bnfta.bounds.spans import onto_simplices, set_entries, vertex_count, vertices
from bnfta.budget import OutOfTimeError, held_to
from bnfta.context import Context, Step
from bnfta.distributions.base import EITHER, FALLS, Point


def bound(question: Question, boxes: Boxes, context: Context, thorough: bool = True) -> Ranges:
    """The range of each quantity in each box, as [quantity, case]. Unless `thorough`, the first bounds will do."""
    started, task = clock(), Task(question, boxes, context, thorough, [])
    directions = question.directions() if (boxes.low < boxes.high).any() else None
    ranges = _by_width(task) if directions is None else _by_directions(task, directions)
    with held_to(None):  # An answer is not given up for one more evaluation.
        error = question.error(centre(question, boxes))
    if error is not None:  # A search's own error is unknown; a known error is still worth reporting.
        ranges = ranges._replace(error=np.where(np.isnan(error), ranges.error, error))
    size = f"values {question.size:,}, cases {boxes.cases:,}"
    context.record(Step("bounds", question.subject, ", ".join(dict.fromkeys(task.methods)), size, clock() - started))
    return ranges


@dataclass
class Task:
    """A question over some boxes, with the `methods` used on it so far and the bounds that they have `proved`."""

    question: Question
    boxes: Boxes
    context: Context
    thorough: bool
    methods: list[str]
    proved: Ranges | None = None

    @cached_property
    def domain(self) -> Domain:
        return Domain(self.question, self.boxes)

    @property
    def is_multilinear(self) -> bool:
        """Whether the extremes lie at corners, once each use of a distribution may move by itself."""
        return self.question.linear and self.domain.spanned

    @cached_property
    def corner_work(self) -> float:
        """What it would cost to try every corner, in lanes times the cost of each."""
        corners = corner_count(self.domain, self.boxes) if self.is_multilinear else math.inf
        if corners == 1:
            return 0
        fits = corners * self.question.size <= tuning.TABLE_ENTRIES_AT_ONCE
        return corners * self.boxes.cases * self.question.cost if fits else math.inf

    @property
    def loose(self) -> list[int]:
        """The unknowns whose halving narrows the gap between the proved bounds and the attained values."""
        return sorted(self.domain.repeated) if self.question.linear else self.domain.free

    @property
    def has_time(self) -> bool:
        return self.thorough and not self.context.spent


class Method(NamedTuple):
    """A way to find ranges. After one that is `final`, no other proof could add anything."""

    name: str
    applies: Callable[[Task], bool]
    run: Callable[[Task], Ranges | None]
    final: bool = False


def centre(question: Question, boxes: Boxes) -> Point:
    """A point well inside each box, with every row on its simplex."""
    return boxes.at(_middle(question, boxes)[0])


def must_economise(question: Question, boxes: Boxes, context: Context) -> bool:
    """Whether a stated budget is spent, and it would be dear to evaluate a point in each box."""
    return context.has_stated_budget and boxes.cases * question.cost > tuning.QUICK_CORNERS and context.spent


def _middle(question: Question, boxes: Boxes) -> tuple[Floats, Bools]:
    middle = boxes.low + np.minimum(boxes.high - boxes.low, 2 * np.abs(boxes.low) + 1) / 2
    return onto_simplices(middle, question.simplices, boxes)


def _by_directions(task: Task, directions: Mapping[int, int]) -> Ranges:
    """Bound the boxes twice: with each monotone unknown where it makes the answers least, then greatest."""
    boxes = task.boxes
    if any(direction != EITHER for direction in directions.values()):
        task.methods.append("monotonicity")
    direction = np.array([directions.get(unknown, 0) for unknown in range(len(boxes.low))])[:, None]
    for row in task.question.simplices:  # A row's sum ties its entries together, so none can go to an end by itself.
        direction[list(row.unknowns)] = EITHER
    free, ends = direction == EITHER, np.where(direction == FALLS, [boxes.high, boxes.low], [boxes.low, boxes.high])
    pinned = [Boxes(np.where(free, boxes.low, end), np.where(free, boxes.high, end), boxes.times) for end in ends]
    both = _by_width(replace(task, boxes=joined(pinned)))
    lowest, highest = both.take(np.s_[:, : boxes.cases]), both.take(np.s_[:, boxes.cases :])
    error = np.fmax(lowest.error, highest.error)
    return lowest._replace(upper=highest.upper, attained_upper=highest.attained_upper, error=error)


def _by_width(task: Task) -> Ranges:
    """Boxes that are single points need only be evaluated."""
    boxes, used = task.boxes, sorted(task.question.unknowns)
    wide = np.asarray((boxes.low[used] < boxes.high[used]).any(axis=0))
    parts = []
    if not wide.all():
        task.methods.append("evaluation at a point")
        parts.append(task.question.evaluated(Point(boxes.low[:, ~wide], boxes.times[:, ~wide])))
    if wide.any():
        parts.append(_over_boxes(replace(task, boxes=boxes.take(wide))))
    return stacked(parts, axis=1).take(np.s_[:, np.argsort(np.argsort(wide, kind="stable"))])


def _over_boxes(task: Task) -> Ranges:
    # Where unknowns are repeated, most of the time is kept for halving them.
    task.proved = _proved(replace(task, context=task.context.share(4 if task.domain.repeated else 1)))
    if task.proved and (task.proved.exact().all() or not task.thorough):
        return task.proved
    method = next(method for method in SEARCHES if method.applies(task))
    task.methods.append(method.name)
    try:
        return method.run(task) or _unbounded(task)
    except OutOfTimeError:
        if task.proved:  # What is proved is not given up for want of time to tighten it.
            return task.proved
        raise


def _proved(task: Task) -> Ranges | None:
    for method in PROOFS:
        if method.applies(task) and (ranges := method.run(task)):
            task.methods.append(method.name)
            task.proved = task.proved.within(ranges) if task.proved and not method.final else ranges
            if method.final or task.proved.exact().all():
                break
    return task.proved


def _unbounded(task: Task) -> Ranges:
    endless = np.full((task.question.size, task.boxes.cases), np.inf)
    return exactly(-endless, endless).unattained()


def _corners(task: Task) -> Ranges:
    return by_corners(task.question, task.domain, task.boxes)


def _relaxing(offer: Callable[[Boxes, Context, bool], Ranges | None], task: Task) -> Ranges | None:
    """What the question offers when each use of a distribution moves by itself. Repeated unknowns attain nothing."""
    expanded = _at_row_vertices(task.domain, task.boxes)
    if (ranges := offer(expanded, task.context, task.thorough)) is None:
        return None
    ranges = ranges.union(np.arange(expanded.cases) % task.boxes.cases, task.boxes.cases)
    return ranges.unattained() if task.domain.repeated else ranges


def _at_row_vertices(domain: Domain, boxes: Boxes) -> Boxes:
    """A row of three or more states is not made of independent leaves, so if they are few, try its vertices in turn."""
    rows = [row for row in domain.rows if row.size > 2 and domain.repeated.isdisjoint(row.unknowns)]
    if not rows or len(rows) > 6 or any(vertex_count(row, boxes) > 4 * tuning.MOST_VERTICES_RELAXED for row in rows):
        return boxes
    choices = [vertices(row, boxes).transpose(1, 0, 2) for row in rows]
    if math.prod(map(len, choices)) > tuning.MOST_VERTICES_RELAXED:
        return boxes
    parts = []
    for picked in product(*choices):
        parts.append(Boxes(boxes.low.copy(), boxes.high.copy(), boxes.times))
        for (row, vertex), values in product(zip(rows, picked, strict=True), parts[-1][:2]):
            set_entries(row, values, vertex[[entry is not None for entry in row.entries]])
    return joined(parts)


def _is_too_long_to_climb(task: Task) -> bool:
    question, cases = task.question, task.boxes.cases
    is_long = question.size * cases > tuning.MOST_CLIMBERS or question.cost * cases > tuning.MOST_CLIMBING_COST
    return is_long and not question.climbs


def _scattered(task: Task) -> Ranges:
    return at_scattered_points(task.question, task.boxes, task.domain)


def _searched(task: Task, context: Context) -> Ranges:
    if context.limits.hurried and not context.has_stated_budget:
        context = context.at_least(context.limits.tightening)  # A search that is cut short would mislead.
    return search(task.question.at, task.boxes, task.domain.free, task.domain.rows, context)


def _is_in_every_slice(task: Task) -> bool:
    """Whether an unknown stands in several time slices or networks. Halving then closes the gap far too slowly."""
    is_several = len(task.boxes.times) > 1 or len(task.question.distributions) > 1
    return task.question.linear and bool(task.domain.tangled) and is_several


def _searched_instead(task: Task) -> Ranges:
    """The search's estimate, but for the rows in which it meets the proved bounds."""
    searched = _searched(task, task.context)
    met = (task.proved or searched).attaining(searched)
    return chosen(met.exact(), met, searched)


def _with_middles(task: Task) -> Ranges:
    """The proved bounds, with the values at the middles. That of the narrowest box can serve all that hold it."""
    question, boxes = task.question, task.boxes
    middle, sound = _middle(question, boxes)
    point = boxes.at(middle)
    if must_economise(question, boxes, task.context):
        narrowest = [int((boxes.high - boxes.low).sum(axis=0).argmin())]
        point = Point(middle[:, narrowest], boxes.times[:, narrowest])
        is_inside = ((boxes.low <= point.values) & (point.values <= boxes.high)).all(axis=0)
        sound = sound[narrowest] & is_inside & (boxes.times == point.times).all(axis=0)
    values = np.where(sound, question.at(point), np.nan)
    task.proved = (task.proved or _unbounded(task)).attaining(exactly(values, values))
    return task.proved


def _can_be_bisected(task: Task) -> bool:
    is_worthwhile = task.context.has_stated_budget or task.question.most_boxes > task.boxes.cases
    return 0 < len(task.loose) <= tuning.MOST_BISECTED and is_worthwhile


def _bisected(task: Task) -> Ranges:
    def enclose(parts: Boxes) -> Ranges:
        part = replace(task, boxes=parts, thorough=False, proved=None)
        return _proved(part) or _unbounded(part)

    most = math.inf if task.context.has_stated_budget else task.question.most_boxes
    return bisect(enclose, task.domain, task.boxes, _with_middles(task), task.loose, task.context, most)


PROOFS = (
    Method("all corners", lambda task: task.corner_work <= tuning.QUICK_CORNERS, _corners, final=True),
    Method("polytree", lambda task: task.is_multilinear, lambda task: _relaxing(task.question.on_polytree, task)),
    Method("relaxation", lambda task: task.is_multilinear, lambda task: _relaxing(task.question.relaxed, task)),
    Method("tables", lambda task: task.is_multilinear, lambda task: _relaxing(task.question.on_tables, task)),
    Method(
        "all corners",
        lambda task: task.corner_work <= tuning.SLOW_CORNERS and (not task.proved or task.has_time),
        _corners,
        final=True,
    ),
    Method(
        "each event at its own corner",
        lambda task: not task.question.linear,
        lambda task: task.question.by_events(task.boxes, task.context, task.thorough),
    ),
)

SEARCHES = (
    Method("corners and scattered points", lambda task: not task.proved and _is_too_long_to_climb(task), _scattered),
    Method("local search", lambda task: not task.proved, lambda task: _searched(task, task.context)),
    Method("local search", _is_in_every_slice, _searched_instead),
    Method("bisection", _can_be_bisected, _bisected),
    Method(
        "local search",
        lambda task: task.question.linear and len(task.loose) > tuning.MOST_BISECTED,
        lambda task: _with_middles(task).attaining(_searched(task, task.context.share(4))),
    ),
    Method("the middles of the cuts", lambda task: True, _with_middles),
)
