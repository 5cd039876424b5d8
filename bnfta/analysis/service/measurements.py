"""One measure of one element, ready to be read over any boxes of the unknowns."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bnfta.analysis.evidence.observations import Subject
from bnfta.analysis.sequences import Measures
from bnfta.analysis.service.curves import Crossing, Curve, FailureByTest, Flow, Unavailability
from bnfta.analysis.service.integrals import CurveMeasure
from bnfta.analysis.solving.initiators import terms_of
from bnfta.analysis.solving.solver import Solver, Timeline
from bnfta.analysis.solving.sums import sums_question
from bnfta.arrays import Floats
from bnfta.bounds.bound import bound
from bnfta.bounds.probabilities import Evidence
from bnfta.bounds.question import Question
from bnfta.bounds.ranges import Boxes, Ranges, cuts
from bnfta.bounds.sums import Amount, Multiplicand, are_tied, sum_of_products, with_ends
from bnfta.context import Context
from bnfta.distributions.base import RISES, Distribution, Point, unknowns_in
from bnfta.distributions.proof_tests import Tested
from bnfta.distributions.rows import Simplex, chance
from bnfta.errors import InputError, suggest
from bnfta.graphs import postorder
from bnfta.inference.engine import Engine
from bnfta.logic.graph import Kind
from bnfta.markov.passage import can_recover
from bnfta.model.elements import FAILED, Event, Ref, describe
from bnfta.model.event_trees import TREE, EventTree, TreeGate
from bnfta.model.model import Model
from bnfta.model.values import TIME, Expression
from bnfta.network.network import Network
from bnfta.network.translate import Atom

MEASURES = ("probability", "frequency", "failures", "pfd_avg", "pfh")

Reader = Callable[[Boxes, Context], Ranges]


class Measurement(NamedTuple):
    """A measure, and the distributions that it depends on. `ranges` gives its [1, case].

    `plain` is a question with the same values, if there is one that needs no quadrature.
    """

    measure: str
    rows: Sequence[Distribution]
    ranges: Reader
    plain: Question | None = None

    @property
    def unknowns(self) -> set[int]:
        return unknowns_in(self.rows)

    def at(self, point: Point, context: Context) -> Floats:
        if self.plain:
            return np.asarray(self.plain.at(point)[0])
        return np.asarray(self.ranges(Boxes(point.values, point.values, point.times), context).lower[0])


def measures_named(names: Sequence[str], others: Sequence[str] = ()) -> list[str]:
    for name in names:
        if name not in (*MEASURES, *others):
            raise InputError(f"'{name}' is not a measure here; {suggest(name, (*MEASURES, *others))}")
    return list(dict.fromkeys(names))


def with_proof_tests(model: Model) -> Model:
    """Open-PSA's plainest `periodic-test` is a tested event, and as one it says when it fails."""

    def tested(event: Event) -> Event:
        match event.probability:
            case Expression("periodic-test", (rate, interval, first, time)) if time == TIME:
                return replace(event, probability=None, rate=rate, test_interval=interval, first_test=first)
        return event

    events = tuple(map(tested, model.events))
    return model if events == model.events else replace(model, events=events)


def is_tested(model: Model) -> bool:
    formulas = (value for value in model.values if isinstance(value, Expression))
    return any(e.test_interval is not None for e in model.events) or any(
        f.operator == "periodic-test" for f in formulas
    )


def measurement(
    solver: Solver, subject: Subject, measure: str | None, timeline: Timeline, context: Context, effort: float = 1.0
) -> Measurement:
    """With no `measure`, the probability, or the frequency of what follows an initiating event outside the model."""
    element = solver.model.structure.elements[subject.ref.name]
    solver = solver.focused([subject.ref.name])
    if measure == "risk" or (
        solver.model.structure.has_frequency(subject.ref.name) and measure in (None, "probability", "frequency")
    ):
        return _summed(solver, subject, measure, timeline, context)
    if measure in (None, "probability"):
        posed = solver.pose([subject.ref], (), timeline, context)
        question = Evidence.of(posed.engine, posed.wanted, [], context)
        return Measurement("probability", question.rows, partial(bound, question), question)
    assert measure
    parts = _Parts(solver, measure, effort, context)
    if isinstance(element, TreeGate) and (element.weighted or (measure != "pfd_avg" and element.role != TREE)):
        total = parts.of_sequences(subject, element)
    else:
        total = parts.of_element(subject.ref)
    return total._replace(ranges=partial(_per_time, total.ranges)) if measure in ("pfd_avg", "pfh") else total


def _summed(solver: Solver, subject: Subject, measure: str | None, timeline: Timeline, context: Context) -> Measurement:
    offered = {head["measure"]: addends for head, addends in Measures(solver).of(subject)}
    measure = measure or ("frequency" if "frequency" in offered else "probability")
    if measure not in offered:
        name = describe(solver.model.structure.elements[subject.ref.name])
        raise InputError(f"{name} has no {measure}; ask for its {' or '.join(offered)}")
    question = sums_question(solver, [offered[measure]], (), timeline, context)[1]
    return Measurement(measure, question.rows, question.ranges, question)


def _per_time(ranges: Reader, boxes: Boxes, context: Context) -> Ranges:
    return ranges(boxes, context).scaled(1 / boxes.times[0])


class _Parts:
    """Makes the measurements of a value at a time, or of its integral."""

    def __init__(self, solver: Solver, measure: str, effort: float, context: Context) -> None:
        self._solver, self._measure, self._effort, self._context = solver, measure, effort, context
        self._translator = solver.translator.unsplit
        if measure in ("pfd_avg", "pfh") and not all(solver.times):
            remedy = "set `time` in the model or use --time"
            raise InputError(f"{measure} is a mean from time 0 to a later time, and none is given; {remedy}")
        if measure == "failures" and None in solver.times:
            raise InputError("failures are counted up to a time; set `time` in the model or use --time")

    def of_element(self, ref: Ref) -> Measurement:
        self._require_fit(ref, self._measure != "pfd_avg")
        network, given = self._translated(Atom(ref))
        if self._measure == "pfd_avg":
            return self._of_curve(Unavailability(Engine(network), given, self._context))
        flow = Flow(network, given)
        if not (flow.changes or self._solver.timed_part):
            name = describe(self._solver.model.structure.elements[ref.name])
            raise InputError(f"{name} has no frequency, since nothing in the model has a rate; give its events rates")
        literal = self._translator.lowering.literal(ref)
        if self._measure != "frequency" and not can_recover(self._translator.planner.view, literal):
            # What stays failed fails once at most, so its probability counts its failures, but for any at time 0.
            once = self._solver.pose([ref], (), self._solver.timelines()[0], self._context).priors(self._context)
            widest = cuts(network.unknowns, [0.0], np.zeros((1, 1)))
            if bound(once, widest, self._context.share(10)).upper[0, 0] == 0:
                return Measurement(self._measure, once.rows, partial(bound, once))
        if not flow.applies:
            return self._crossing(ref, ref, flow)
        flow.compile(self._context)
        return self._of_curve(flow, self._by_tests(ref, ref, flow))

    def of_sequences(self, subject: Subject, gate: TreeGate) -> Measurement:
        """A sequence starts when its initiator occurs, with the barriers as they are then."""
        if subject.state != FAILED or self._measure == "pfd_avg":
            wrong = "pfd_avg" if subject.state == FAILED else f"frequency in the state {subject.state}"
            raise InputError(f"{describe(gate)} has no {wrong}; ask for the frequency of an outcome or a sequence")
        trees = {tree.name: tree for tree in self._solver.model.event_trees}
        if gate.role == TREE:
            frequency = self._stated_frequency(trees[str(gate.tree)], gate)
            return frequency._replace(
                ranges=lambda boxes, context: frequency.ranges(boxes, context).scaled(boxes.times[0])
            )
        addends = []
        for term in terms_of(self._solver, subject.ref):
            self._require_fit(term.statement, not gate.weighted)
            addends.append(self._factors(trees[term.tree], term.statement, gate))
        rows = [row for factors in addends for factor in factors for row in factor.rows]
        return Measurement(self._measure, rows, partial(_added_up, addends))

    def _factors(self, tree: EventTree, ref: Ref, gate: TreeGate) -> list[Measurement]:
        """Their product is what one term adds to the measure."""
        if tree.initiator is None:
            network, given = self._translated(Atom(ref))
            return [
                self._of_curve(Unavailability(Engine(network), given, self._context)),
                self._stated_frequency(tree, gate),
            ]
        start = self._solver.model.structure.ref(tree.initiator)
        flow = Flow(*self._translated(Atom(start)))
        if not flow.changes:
            fault = f"has no frequency, since nothing below its initiator '{tree.initiator}' has a rate"
            raise InputError(f"{describe(tree)} {fault}; ask for the probability", tree.place)
        return [self._crossing(start, ref, flow)]

    def _stated_frequency(self, tree: EventTree, gate: TreeGate) -> Measurement:
        if tree.frequency is None:
            raise InputError(f"{describe(gate)} has no frequency, since its tree has none; give one with --set")
        amount = Amount(chance(self._translator.values.frequencies[tree.name]))
        return Measurement(self._measure, amount.rows, partial(bound, amount))

    def _crossing(self, start: Ref, ref: Ref, flow: Flow) -> Measurement:
        network, (before, after) = self._translated(Atom(start, 0), Atom(ref, 1))
        return self._of_curve(
            Crossing(Engine(network), [before ^ 1, after], self._context), self._by_tests(start, ref, flow)
        )

    def _by_tests(self, start: Ref, ref: Ref, flow: Flow) -> FailureByTest | None:
        graph = self._translator.lowering.graph
        below = postorder([self._translator.lowering.literal(start)], lambda literal: graph[literal].needs)
        is_coherent = not any(literal & 1 or graph[literal].kind in (Kind.PARITY, Kind.CPT) for literal in below)
        are_harmless = (
            isinstance(row, Tested) and flow.leaves[row][1] in (0, RISES) for row in flow.rows if row.schedules
        )
        if self._measure == "frequency" or is_coherent or all(are_harmless):
            return None
        network, (before, after) = self._translated(Atom(start, 0), Atom(ref, 1))
        self._context.warn(
            f"through a negation, a proof test may itself make '{start.name}' occur; `failures` and `pfh` count that"
        )
        return FailureByTest(Engine(network), [before ^ 1, after], self._context)

    def _of_curve(self, curve: Curve, by_tests: FailureByTest | None = None) -> Measurement:
        measure = CurveMeasure(self._measure, curve, self._measure != "frequency", by_tests, self._effort)
        return Measurement(self._measure, curve.rows, measure.ranges)

    def _translated(self, *atoms: Atom) -> tuple[Network, list[int]]:
        translation = self._translator.translate(atoms, len(atoms))
        if translation.timed and None in self._solver.times:
            raise InputError(f"{self._measure} depends on the time; set `time` in the model or use --time")
        self._context.warn(*translation.warnings)
        self._context.record(*translation.steps)
        return translation.network, [translation.literals[atom] for atom in atoms]

    def _require_fit(self, ref: Ref, is_rate: bool) -> None:
        self._solver.unsliced([ref.name], self._measure)
        for part in self._solver.scope([ref.name]).parts:
            if is_rate and self._solver.translator.values.is_timed(part):
                raise InputError(
                    f"the probability of {describe(part)} is an expression of the time, which does not say how often "
                    f"it fails; for the {self._measure}, give it a rate or a lifetime",
                    part.place,
                )


def _added_up(addends: Sequence[Sequence[Measurement]], boxes: Boxes, context: Context) -> Ranges:
    def factors(some: Boxes) -> list[list[Multiplicand]]:
        wide = set(np.flatnonzero((some.low < some.high).any(axis=1)).tolist())
        return [
            [Multiplicand(x.ranges(some, share), x.unknowns & wide) for x in own]
            for own, share in context.each(addends)
        ]

    def at(point: Point) -> Floats:
        return sum_of_products(factors(Boxes(point.values, point.values, point.times))).lower

    terms = factors(boxes)
    rows = [row for own in addends for one in own for row in one.rows if isinstance(row, Simplex)]
    return with_ends(sum_of_products(terms), at, rows, boxes) if are_tied(terms) else sum_of_products(terms)
