"""Chooses the methods for each variable, and shares the time among them.

Every row moves by itself over what the boxes allow it, so the values are attained only if no unknown repeats. A
posterior's range holds wherever the evidence is possible.
"""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.arrays import Floats, in_batches
from bnfta.bounds.ranges import Boxes, Ranges, empty, exactly, quotient
from bnfta.bounds.spans import outcome_limits
from bnfta.bounds.tables import affine, intervals, polytree
from bnfta.bounds.tables.ascent import attained
from bnfta.bounds.tables.buckets import buckets
from bnfta.bounds.tables.credal import CredalNetwork, TableBox
from bnfta.context import Context, Step
from bnfta.inference.contraction.factors import Factors, Tables, evidence_of, indicator
from bnfta.inference.contraction.order import min_fill
from bnfta.logic.simplify import Rooted


class _Target(NamedTuple):
    """The statements `holds[state, statement]` on `variable`, whose ranges go to `rows`; or, with `None`, the evidence.

    `order` ends with the variable, and its tables have `entries`.
    """

    variable: int | None
    holds: Floats
    rows: list[int]
    boxes: Sequence[TableBox] = ()
    order: Sequence[int] = ()
    entries: int = 0


class TableRanges:
    """Of the statements that a simplified question wants, or of its evidence if it wants none."""

    def __init__(self, question: Rooted, boxes: Boxes, context: Context) -> None:
        graph, given, wanted, _ = question
        asked, evidence = list(map(graph.statement, wanted)), evidence_of(graph, given)
        factors = Factors(graph, [*(variable for variable, _ in asked), *evidence])
        tables, scratch = Tables(graph, factors), boxes.low.copy()
        limits = functools.cache(lambda row: outcome_limits(row, boxes, scratch))
        lows, highs = (tables.tensors(boxes.cases, lambda row: limits(row)[end]) for end in (0, 1))  # noqa: B023
        self._network, self._sizes = CredalNetwork(factors, lows, highs, evidence), factors.sizes
        self._cases, self._context, self._has_evidence = boxes.cases, context, bool(evidence)
        self.ranges = empty((max(len(asked), 1), boxes.cases))
        self.ranges.lower[:], self.ranges.upper[:] = 0, 1
        rows_of: dict[int, list[int]] = {}
        for row, (variable, _) in enumerate(asked):
            rows_of.setdefault(variable, []).append(row)
        self._open = [] if asked else [_Target(None, np.ones((1, 1)), [0])]
        for variable, rows in rows_of.items():
            holds = np.hstack([indicator(self._sizes[variable], asked[row][1]) for row in rows])
            if variable in self._network.known:
                certain = holds[self._network.known[variable], :, None] * np.ones(boxes.cases)
                self.ranges.put(rows, exactly(certain, certain))
            else:
                self._open.append(_Target(variable, holds, rows))
        if asked and self._as_polytree(self._open, self._network.above(rows_of)):
            self._open = []

    def tightened(self) -> Ranges:
        """Each method goes through all the variables before the next one starts, so that time may run out anywhere."""
        context, targets = self._context, []
        planning = context.at_least(context.limits.least_for_tables).share(3)
        for target in self._open:
            if not planning.spent:
                targets.extend(self._planned(target))
        targets.sort(key=lambda target: target.entries)
        work = sum(target.entries for target in targets) * self._cases
        symbols = int(min(tuning.MOST_SYMBOLS, max(tuning.FEWEST_SYMBOLS, tuning.AFFINE_WORK / max(work, 1))))
        forms, rounds = affine.AffineBounds(self._sizes, symbols), tuning.PLANE_ROUNDS
        by_forms = functools.partial(self._by_affine_forms, forms)
        by_own_ends = functools.partial(self._by_own_ends, forms, 2 * rounds)
        # With no evidence, intervals lose little. An entry that may or may not be 0 has no logarithm.
        smooth = [target for target in targets if affine.has_logarithms(target.boxes)]
        affine_first = [target for target in smooth if self._has_evidence and target.variable is not None]
        started = {target.variable for target in affine_first}
        first = context.at_least(context.limits.least_for_tables).share(2)
        self._apply("affine arithmetic", functools.partial(by_forms, 1), affine_first, first)
        self._apply(
            "interval elimination", self._by_intervals, [t for t in targets if t.variable not in started], first
        )
        self._climb(targets, context.at_least(context.limits.least_for_tables).share(2))
        for name, method, some, enough in (
            ("planes through the extremes", functools.partial(by_forms, rounds), smooth, tuning.TIGHT_ENOUGH),
            ("interval elimination", self._by_intervals, affine_first, tuning.NEARLY_TIGHT),
            ("own rows at their ends", by_own_ends, smooth, tuning.NEARLY_TIGHT),
        ):
            loosest = sorted(some, key=self._excess, reverse=True)
            self._apply(name, method, [target for target in loosest if self._excess(target) > enough], context)
        return self.ranges

    def _excess(self, target: _Target) -> float:
        """The most times that a bound is as wide as what is attained."""
        ranges = self.ranges.take(target.rows)
        ratios = quotient(ranges.upper - ranges.lower, ranges.attained_upper - ranges.attained_lower)
        return float(np.max(np.nan_to_num(ratios, nan=np.inf), where=~ranges.exact(), initial=1))

    def _apply(
        self, name: str, method: Callable[[_Target, int], Ranges], targets: Sequence[_Target], allowed: Context
    ) -> None:
        for done, target in enumerate(targets):
            width = max(1, tuning.CREDAL_ENTRIES_AT_ONCE // (max(target.entries, 1) * 2 * len(target.rows)))
            for lanes in in_batches(self._cases, width):
                if allowed.spent:
                    return
                allowed.report("tightening bounds", done, len(targets))
                allowed.record(Step("bounds", "fuzzy tables", name))
                boxes = target.boxes if width >= self._cases else [box.in_lanes(lanes) for box in target.boxes]
                self._enter(target, lanes, method(target._replace(boxes=boxes), lanes.stop - lanes.start))

    def _climb(self, targets: Sequence[_Target], allowed: Context) -> None:
        """Where tables are small, the steps cost more than the numbers in them, so several variables climb together."""
        small = [target for target in targets if target.entries * self._cases <= tuning.CREDAL_ENTRIES_AT_ONCE]
        small.sort(key=lambda target: target.variable or 0)
        alone = [target for target in targets if target.entries * self._cases > tuning.CREDAL_ENTRIES_AT_ONCE]
        for group in (small[some] for some in in_batches(len(small), tuning.CLIMBING_TOGETHER)):
            boxes = list({id(box): box for target in group for box in target.boxes}.values())
            ceiling = 3 * max(target.entries for target in group) + 100 * len(boxes)
            if allowed.spent or not (ordered := min_fill([box.scope for box in boxes], self._sizes, ceiling)):
                alone = group + alone
                continue
            allowed.record(Step("bounds", "fuzzy tables", "gradient ascent"))
            together = group[0]._replace(rows=[row for target in group for row in target.rows])
            self._enter(together, slice(None), self._by_ascent(group, boxes, ordered[0], self._cases))
        self._apply(
            "gradient ascent", lambda one, lanes: self._by_ascent([one], one.boxes, one.order, lanes), alone, allowed
        )

    def _enter(self, target: _Target, lanes: slice, found: Ranges) -> None:
        self.ranges.put((target.rows, lanes), self.ranges.take((target.rows, lanes)).within(found))

    def _as_polytree(self, targets: Sequence[_Target], boxes: Sequence[TableBox]) -> bool:
        if not polytree.is_binary_polytree(boxes, self._sizes):
            return False
        self._context.record(Step("bounds", "fuzzy tables", "2U messages on a polytree"))
        variables = [target.variable for target in targets if target.variable is not None]
        beliefs = polytree.log_odds(boxes, variables)
        for variable, target in zip(variables, targets, strict=True):
            odds = beliefs[variable] * np.ones(self._cases)
            ends = np.tensordot(target.holds, [_from_log_odds(-odds), _from_log_odds(odds)], (0, 0))
            self.ranges.put(target.rows, exactly(ends.min(axis=1), np.minimum(ends.max(axis=1), 1)))
        return True

    def _planned(self, target: _Target) -> list[_Target]:
        """With its tables and their order, unless it is settled already or is too large for more than local bounds."""
        variable = target.variable
        boxes = self._network.above(()) if variable is None else self._network.requisite(variable)
        if variable is not None:
            if self._as_polytree([target], boxes):
                return []
            self._enter(target, slice(None), _outer(*intervals.by_blanket(variable, boxes, self._sizes, target.holds)))
        scopes = [box.scope for box in boxes]
        last = {} if variable is None else {v: [variable] for scope in scopes for v in scope if v != variable}
        ordered = min_fill(scopes, self._sizes, tuning.MOST_CREDAL_ENTRIES, last)
        return [target._replace(boxes=boxes, order=ordered[0], entries=ordered[1])] if ordered and boxes else []

    def _by_affine_forms(self, forms: affine.AffineBounds, rounds: int, target: _Target, lanes: int) -> Ranges:
        if target.variable is None:
            return _outer(*np.exp(np.minimum(forms.log_total(target.boxes, target.order, lanes, rounds), 0)))
        return _outer(*map(_from_log_odds, forms.log_odds(target.boxes, target.order, target.holds, lanes, rounds)))

    def _by_own_ends(self, forms: affine.AffineBounds, rounds: int, target: _Target, lanes: int) -> Ranges:
        """A statement rises with its share of the variable's own rows, if there are two states or nothing reads it."""
        variable, holds = target.variable, target.holds
        reading = [box for box in target.boxes if variable in box.scope and box.owner != variable]
        if variable is None or (len(holds) > 2 and reading):
            return self._by_affine_forms(forms, rounds, target, lanes)

        @functools.cache
        def highest(inside: tuple[float, ...]) -> Ranges:
            sides = np.array([inside, np.subtract(1, inside)]).T
            boxes = [box.favouring(sides[:, 0]) if box.owner == variable else box for box in target.boxes]
            return self._by_affine_forms(forms, rounds, target._replace(holds=sides, boxes=boxes), lanes)

        lower = [highest(tuple(1 - inside)).lower[1] for inside in holds.T]
        return _outer(np.array(lower), np.array([highest(tuple(inside)).upper[0] for inside in holds.T]))

    def _by_ascent(
        self, group: Sequence[_Target], boxes: Sequence[TableBox], order: Sequence[int], lanes: int
    ) -> Ranges:
        ends = attained(boxes, self._sizes, order, [(one.variable, one.holds) for one in group], lanes, self._context)
        return exactly(ends[:, 0], ends[:, 1])._replace(lower=np.zeros(1), upper=np.ones(1))

    def _by_intervals(self, target: _Target, lanes: int) -> Ranges:
        """Children first keeps rows whole, which is tighter where it can be afforded."""
        scopes = [box.scope for box in target.boxes]
        parents = {box.owner: box.scope[:-1] for box in target.boxes if box.owner is not None}
        ceiling = min(tuning.CHILDREN_FIRST_ENTRIES, tuning.TABLE_ENTRIES_AT_ONCE // (2 * lanes * len(target.rows)))
        order = (min_fill(scopes, self._sizes, ceiling, parents) or [target.order])[0]
        if target.variable is None:
            return _outer(*intervals.total_range(buckets(scopes, self._sizes, order), target.boxes))
        steps = buckets([*scopes, (target.variable,)], self._sizes, order)
        return _outer(*intervals.by_chords(steps, target.boxes, target.holds, lanes))


def _outer(lower: Floats, upper: Floats) -> Ranges:
    return exactly(lower, upper).unattained()


def _from_log_odds(odds: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.exp(-np.logaddexp(0, -odds)))
