"""The mean time until an element first fails."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress

import numpy as np

from bnfta import tuning
from bnfta.analysis.evidence.observations import Observation, Subject
from bnfta.analysis.solving.initiators import has_probability
from bnfta.analysis.solving.rows import AnswerRow, flat, subject_rows
from bnfta.analysis.solving.solver import Solver
from bnfta.arrays import Floats, in_batches
from bnfta.bounds.bound import bound
from bnfta.bounds.probabilities import Evidence
from bnfta.bounds.question import Question
from bnfta.bounds.ranges import cuts, quotient, stacked
from bnfta.budget import held_to, paced
from bnfta.context import Context, Step
from bnfta.distributions.base import TRUE_STATE, Distribution, LatestSolution, Point, Stages, reversed_direction
from bnfta.errors import InputError, LimitError
from bnfta.inference.compiled import Weights, weights_at
from bnfta.inference.engine import Engine
from bnfta.markov.module import DynamicModule, HistoryDistribution
from bnfta.markov.passage import can_recover, mean_passage, until_failure
from bnfta.markov.pivots import Moment
from bnfta.model.elements import Ref, describe
from bnfta.network.encoding import add_history
from bnfta.network.network import Network
from bnfta.network.translate import Atom

# What has not failed by then never does.
_FOR_EVER = 1e150
# Logarithms of the times at which to look for the bulk of the integral, and the first step of the integration.
_SURVEY = np.arange(-264.0, 345.0, 8.0)
_FIRST_STEP = 0.2
_MOST_HALVINGS = 7
_MOST_NODES = 50_000
_TOLERANCE = 1e-10
_ROUGH_TOLERANCE = 1e-3
_LANES_AT_ONCE = 20_000

Estimate = tuple[Floats, Floats | None]


def require_mean_time(solver: Solver, subjects: Sequence[Subject], observations: Sequence[Observation]) -> None:
    """Refuse a question for which no engine has a mean time to failure."""
    if not all(has_probability(solver.model.structure, subject.ref.name) for subject in subjects):
        fault = "--mttf is not defined for what follows an initiating event outside the model"
        raise InputError(f"{fault}; leave it out, and take 1 over the frequency")
    if observations:
        raise InputError("the mean time to failure takes no observations; leave out --given or --mttf")
    solver.unsliced([subject.ref.name for subject in subjects], "mean time to failure")


def mttf_rows(solver: Solver, subjects: Sequence[Subject], context: Context) -> list[AnswerRow]:
    solver = solver.focused([subject.ref.name for subject in subjects])
    boxes = cuts(solver.translator.values.unknowns, solver.alphas, np.zeros((1, 1)))
    # No count limits the work of integrating a module with lifetimes at hundreds of times.
    with nullcontext() if context.has_stated_budget else held_to(context.limits.essential):
        means = [bound(_question(solver, one.ref, share), boxes, share) for one, share in context.each(subjects)]
    return flat(subject_rows(solver, subjects, solver.by_time_and_level(stacked(means)), "mttf"))


def _question(solver: Solver, ref: Ref, context: Context) -> "_MeanTime":
    _refuse_timed_probabilities(solver, ref)
    translator = solver.translator
    assembler, view, literal = translator.planner.assembler, translator.planner.view, translator.lowering.literal(ref)
    if can_recover(view, literal):
        return _by_passage(solver, *until_failure(assembler, view, literal), context)
    translation = translator.translate([Atom(ref)])
    if any(isinstance(row, Moment) for row in translation.network.varying(translation.literals.values())):
        translation = translator.unsplit.translate([Atom(ref)])
    context.warn(*translation.warnings)
    context.record(*translation.steps)
    survival = Evidence.of(Engine(translation.network), [translation.literals[Atom(ref)] ^ 1], [], context)
    nominal = translator.values.nominal(np.zeros((1, 1)))
    if any(row.ageing_stages(nominal).number == np.inf for row in survival.rows):
        # The integral has no error bound, but a CTMC with cycles may be small enough for its linear system.
        with suppress(LimitError):
            module, warnings = until_failure(assembler, view, literal, tuning.MOST_ELIMINATED_STATES)
            if module.subgraph.memoryless:
                return _by_passage(solver, module, warnings, context)
    return _MeanTime(survival, _Integral(survival).at)


def _by_passage(solver: Solver, module: DynamicModule, warnings: Sequence[str], context: Context) -> "_MeanTime":
    context.warn(*warnings)
    network = Network(solver.translator.values.unknowns)
    ((history, truths),) = add_history(network, module, ((0,),), {})
    survival = Evidence.of(Engine(network), [network.among(history, np.flatnonzero(~truths[0]).tolist())], [], context)
    if not module.subgraph.memoryless:
        return _MeanTime(survival, _Integral(survival).at)
    context.record(Step("dynamic module", module.name, "CTMC, by state elimination", f"{module.ctmc.size:,} states"))
    return _MeanTime(survival, lambda point: (mean_passage(module, point), None))


def _refuse_timed_probabilities(solver: Solver, ref: Ref) -> None:
    for part in solver.scope([ref.name]).parts if solver.translator.values.timed else ():
        if solver.translator.values.is_timed(part):
            raise InputError(
                f"the probability of {describe(part)} is an expression of the time, which does not say when it first "
                "fails; for a mean time to failure, give it a rate or a lifetime",
                part.place,
            )


class _Integral:
    """Of the survival over all time, by the trapezoid rule in ln t.

    It has no error to report only if `_proved_step` gives the step. Otherwise the step is halved until the result
    settles, which proves nothing.
    """

    def __init__(self, survival: Evidence) -> None:
        self._survival = survival
        self._rough = [row for row in survival.rows if isinstance(row, HistoryDistribution) and row.is_estimate]
        for distribution in self._rough:
            distribution.refines = False
        self._tolerance = _ROUGH_TOLERANCE if self._rough else _TOLERANCE

    def at(self, point: Point) -> Estimate:
        logs = np.append(_SURVEY, np.log(_FOR_EVER))
        survey = self._surviving(point.values, np.repeat(logs[:, None], point.lanes, axis=1))
        if (survey[-1] < (1 - _ROUGH_TOLERANCE) * survey[-2])[survey[-1] > 0].any():
            raise LimitError(f"failures still come after a time of {_FOR_EVER:g}, too late for a mean time to failure")
        mean, error = np.where(survey[-1] > 0, np.inf, 0), np.zeros(point.lanes)
        lanes = np.flatnonzero((survey[-1] == 0) & (survey[0] > 0))
        if not len(lanes):
            return mean, None
        # The survival never rises, so the survey bounds the mean from below and each stretch of it from above.
        survey = survey[:, lanes]
        least = (survey * np.exp(logs)[:, None]).max(axis=0)
        counts = survey[:-1] * np.exp(logs[1:, None]) > 1e-4 * self._tolerance * least
        first, last = logs[counts.argmax(axis=0)], logs[len(counts) - counts[::-1].argmax(axis=0)]
        mean[lanes], error[lanes] = self._between(point.values[:, lanes], first, last)
        return mean, error if error.any() else None

    def _between(self, values: Floats, first: Floats, last: Floats) -> tuple[Floats, Floats]:
        def total(fractions: Floats) -> Floats:
            logs = first + fractions[:, None] * (last - first)
            return np.asarray((self._surviving(values, logs) * np.exp(logs)).mean(axis=0) * (last - first))

        point, width = Point(values, first[None]), (last - first).max()
        step = _proved_step([distribution.ageing_stages(point) for distribution in self._survival.rows])
        if width < step * _MOST_NODES:
            count = int(width / step) + 1
            return total(np.arange(count) / count), np.zeros(len(first))
        count = int(width / (2 * _FIRST_STEP))
        mean = total(np.arange(count) / count)
        for _ in range(_MOST_HALVINGS):
            change = (total((np.arange(count) + 0.5) / count) - mean) / 2
            mean, count = mean + change, 2 * count
            if (np.abs(change) <= self._tolerance * mean).all() or (self._rough and count > 200):
                break
        relative = 1e-3 * self._tolerance + _relative_error(self._rough, Point(values, mean[None]))
        return mean, np.abs(change) + relative * mean

    def _surviving(self, values: Floats, logs: Floats) -> Floats:
        """At each of the times `exp(logs[row, lane])`, which ascend. Late times cost a rough module most."""
        rows, survivals = 1 if self._rough else _LANES_AT_ONCE // logs.shape[1], np.zeros(logs.shape)
        for some in paced(in_batches(len(logs), rows), "integrating the survival"):
            times = np.exp(logs[some])
            with np.errstate(over="ignore"):
                weights = weights_at(Point(np.tile(values, len(times)), times.reshape(1, -1)))
                survivals[some] = self._survival.compiled.total(weights).reshape(times.shape)
            if not survivals[some.start].any():
                break
        return survivals


def _proved_step(stages: Sequence[Stages]) -> float:
    """A step in ln t at which the trapezoid rule's relative error is below `_TOLERANCE`; 0 if none is known.

    The error is at most 2 M / (exp(2 pi a / step) - 1), where M bounds the integral of the modulus along every ray
    within the angle a of the real axis (Trefethen and Weideman 2014, theorem 5.1). On such a ray the density of a
    Weibull time of shape k has the modulus of one that is cos(k a)^(-1/k) times as long, over cos(k a); that of a
    log-normal time grows by exp(a^2 / 2 sigma^2). The time of failure of an element that stays failed rises with the
    times of its independent events and modules, and in proportion to them all. So M is at most the mean, times all
    the factors, times the greatest lengthening, which rises with k. The rates play no part.
    """
    counts, shapes, sigmas = np.array([Stages(1), *stages]).T[:, :, None]
    angles = np.geomspace(1e-3, 0.99, 60) * np.pi / 2 / shapes.max()
    growth = -np.log(np.cos(shapes * angles))
    factors = (counts * growth + (angles / sigmas) ** 2 / 2)[1:].sum(axis=0) + (growth / shapes).max(axis=0)
    return float((2 * np.pi * angles / (factors + np.log(4 / _TOLERANCE))).max())


def _relative_error(distributions: Sequence[Distribution], point: Point) -> Floats:
    """Taken at the mean and at later times, since approximated distributions lose accuracy in their tails."""
    later = Point(np.tile(point.values, 3), np.hstack([point.times * factor for factor in (1, 2, 4)]))
    errors = (distribution.error(later) for distribution in distributions)
    return np.asarray(sum(error.sum(axis=0).reshape(3, -1).sum(axis=0) for error in errors if error is not None))


class _MeanAsOdds(Distribution):
    """A distribution whose odds are the mean time, which lets it be bounded like any probability."""

    size = 2

    def __init__(self, survival: Evidence, mean: Callable[[Point], Estimate]) -> None:
        self.unknowns = tuple(survival.unknowns)
        self.directions = survival.directions()
        self._mean = mean
        self._worst_error = 0.0
        self._latest = LatestSolution[Estimate](self.unknowns)

    def at(self, point: Point) -> Floats:
        mean, error = self._latest.at(point, self._mean)
        if error is not None:
            self._worst_error = float(np.fmax.reduce(quotient(error, mean), initial=self._worst_error))
        return np.array([1 / (1 + mean), np.nan_to_num(quotient(mean, 1 + mean), nan=1)])

    def direction(self, outcomes: frozenset[int], unknown: int) -> int:
        direction = self.directions.get(unknown, 0)
        return direction if outcomes == TRUE_STATE else reversed_direction(direction)

    def error(self, point: Point) -> Floats | None:
        """The worst relative error at any point so far, since the ends of a range come from those."""
        odds = self.at(point)
        return odds * [[0], [self._worst_error]] if self._worst_error else None


class _MeanTime(Question):
    size, subject = 1, "the mean time to failure"

    def __init__(self, survival: Evidence, mean: Callable[[Point], Estimate]) -> None:
        self._odds = _MeanAsOdds(survival, mean)
        self.cost = 300 * survival.cost
        self.distributions = [[self._odds, *survival.simplices]]

    def ratio(self, weights: Weights) -> tuple[Floats, Floats]:
        never, once = weights.of(self._odds)
        return once[None], never[None]

    def directions(self) -> Mapping[int, int]:
        return self._odds.directions
