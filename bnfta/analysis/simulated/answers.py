"""Probability, diagnosis and importance, estimated by simulation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial, reduce
from itertools import product

import numpy as np

from bnfta import tuning
from bnfta.analysis.evidence.observations import Observation, Subject
from bnfta.analysis.simulated.filtering import filtered
from bnfta.analysis.simulated.sampling import Estimate, Tally, mean, posterior, proportion, tally
from bnfta.analysis.solving.initiators import amount_ranges, open_starts, terms_of
from bnfta.analysis.solving.rows import Rows, flat, result, subject_rows
from bnfta.analysis.solving.solver import Solver
from bnfta.analysis.solving.sums import Addend
from bnfta.arrays import Bools, Floats, Ints
from bnfta.bounds.guarantee import plain
from bnfta.bounds.probabilities import Answers
from bnfta.bounds.ranges import Ranges, empty, stacked
from bnfta.bounds.sums import added, multiplied
from bnfta.context import Context
from bnfta.distributions.proof_tests import require_prompt_repair
from bnfta.distributions.rows import Fixed
from bnfta.errors import InputError, LimitError, listed
from bnfta.model.elements import FAILED, NEGATING_GATES, Ref
from bnfta.model.model import Model
from bnfta.model.slots import slots
from bnfta.model.values import Expression
from bnfta.results.result import Record, Result
from bnfta.simulation.corner import PROTECTIVE
from bnfta.simulation.wiring import Probe, Scenario, start_frequencies, wire

_FEW = 100
# Each measure takes two proportions, so two 97.5% intervals give one of at least 95%.
_Z_975 = 2.241403
_MEASURES: dict[str, Callable[[Floats, Floats, Floats], Floats]] = {
    "birnbaum": lambda _, failed, working: failed - working,
    "criticality": lambda top, _, working: 1 - working / top,
    "raw": lambda top, failed, _: failed / top,
    "rrw": lambda top, _, working: top / working,
}


class Simulation:
    """Estimates are arrays whose first axis runs over the best and the worst end of each level's cuts.

    `sampling` has the fields that say how the latest estimate can be repeated.
    """

    def __init__(self, solver: Solver, context: Context) -> None:
        solver.model.require_values("simulation")
        for event in (event for event in solver.model.events if event.test_interval is not None):
            require_prompt_repair(event, solver.translator.values)
        self.solver, self.context, self.sampling = solver, context, dict[str, int]()

    def probability(self, subjects: Sequence[Subject], seen: Sequence[Observation], mttf: bool) -> Result:
        refs = [subject.ref for subject in subjects]
        tallied, places = self._tally(refs, seen, refs if mttf else [])
        rows = flat(self._rows(subjects, posterior(tallied, places)))
        if mttf:
            rows += flat(self._rows(subjects, mean(tallied.failures[:, :, None]), "mttf"))
        return result("probability", self.solver, self.context, rows, seen, **self.sampling)

    def diagnosis(self, subjects: Sequence[Subject], seen: Sequence[Observation]) -> tuple[Rows, Answers, Bools]:
        """The rows of posteriors, and what `conditioning.diagnosis` gives."""
        tallied, places = self._tally([subject.ref for subject in subjects], seen)
        after, before = posterior(tallied, places), proportion(tallied.hits[:, places], tallied.histories)
        evidence = self._ranges(proportion(tallied.matching[..., None], tallied.histories))[0]
        is_counted = tallied.trials is None  # Weighed histories say nothing of the evidence's probability.
        answers = Answers(self._ranges(after)[0], self._ranges(before)[0], evidence if is_counted else empty((0,)))
        raised = np.asarray((np.nan_to_num(after.low) > before.high).any(axis=0))
        return self._rows(subjects, after), answers, raised

    def summed(self, sums: Sequence[Sequence[Addend]], seen: Sequence[Observation]) -> Ranges:
        """As [sum, time, level]. The errors of a sum's terms are added, which errs on the safe side."""
        amount = cache(partial(amount_ranges, self.solver, context=self.context))
        refs = list(dict.fromkeys(x.statement for own in sums for x in own if isinstance(x.statement, Ref)))
        chances, certain = self._ranges(posterior(*self._tally(refs, seen)))[0], amount(Fixed((0, 1)))

        def product(addend: Addend) -> Ranges:
            own = chances.take([refs.index(addend.statement)]) if isinstance(addend.statement, Ref) else certain
            return reduce(multiplied, map(amount, addend.factors), own)

        return stacked([reduce(added, map(product, own)) for own in sums])

    def with_confidence(self, answer: Result) -> Result:
        """`answer`, whose rows came from `summed`, with their confidence intervals and the `sampling`."""
        rows = [row | _confidence(row) for row in answer.rows]
        return replace(answer, rows=rows, fields={**answer.fields, **self.sampling})

    def importance(self, top: Ref, names: Sequence[str], measures: Sequence[str]) -> dict[str, Ranges]:
        """Those of `measures` that come from forcing, as [element, time, level]."""
        if others := [measure for measure in measures if measure not in _MEASURES]:
            self.context.warn(f"{listed(others)} left out: simulation estimates {listed(_MEASURES)}")
        ends, model = len(self._ends), self.solver.model
        if 2 * len(names) * ends * len(self.solver.model.structure.elements) > tuning.MOST_FORCED_ELEMENTS:
            raise LimitError("simulation plays the model twice for each element; name a few with --event")
        forcings = [{}, *({name: failed} for name in names for failed in (True, False))]
        tallied, places = self._tally([top], (), forcings=forcings)
        hits = tallied.hits[:, places[0]].reshape(len(forcings), ends, -1).swapaxes(0, 1)
        shares = np.array(proportion(hits, tallied.histories, _Z_975))
        if terms_of(self.solver, top) and model.structure.has_frequency(top.name):  # That stands for its probability.
            scenarios = (Scenario({}, *end, open_starts(model.structure, [top])) for end in self._ends)
            shares *= np.array([sum(start_frequencies(model, one)) for one in scenarios])[:, None, None]
        parts = shares[:, :, :1], shares[:, :, 1::2], shares[:, :, 2::2]
        estimates = {}
        for measure in (measure for measure in measures if measure in _MEASURES):
            with np.errstate(all="ignore"):
                value = _MEASURES[measure](*(part[0] for part in parts))
                corners = [_MEASURES[measure](*corner) for corner in product(*(part[1:] for part in parts))]
            estimates[measure] = self._ranges(Estimate(value, np.fmin.reduce(corners), np.fmax.reduce(corners)))[0]
        return estimates

    @property
    def _ends(self) -> list[tuple[float, bool]]:
        return list(product(self.solver.alphas, (False, True))) if self.solver.model.is_fuzzy else [(1.0, True)]

    def _tally(
        self,
        refs: Sequence[Ref],
        seen: Sequence[Observation],
        awaited: Sequence[Ref] = (),
        forcings: Sequence[Mapping[str, bool]] = ({},),
    ) -> tuple[Tally, Ints]:
        """The counts, and the probe of each of `refs` at each time."""
        solver, observed = self.solver, [one.ref for one in seen]
        asked = [Probe(ref, time or 0.0) for ref in refs for time in solver.times]
        given = [Probe(one.ref, solver.time_of(one), one.weights) for one in seen]
        # Histories draw only among the initiating events that can matter.
        starts = open_starts(solver.model.structure, observed or refs)
        scenarios = [Scenario(forced, *end, starts) for forced in forcings for end in self._ends]
        if solver.focused([ref.name for ref in (*refs, *dict.fromkeys(observed))]).translator.sliced:
            tallied, places = filtered(solver, asked, given, scenarios, self.context), list(range(len(asked)))
        else:
            tallied, places = self._played(asked, given, awaited, scenarios)
        self._check(tallied, bool(seen))
        if solver.model.is_fuzzy and (seen or len(forcings) > 1 or not _is_coherent(solver.model)):
            self.context.warn(
                "the model was simulated at the two ends of each cut, which need not give the extremes of this "
                "result; its true range may be wider"
            )
        self.sampling = {"samples": tallied.histories, "seed": self.context.settings.seed}
        return tallied, np.array(places, int).reshape(len(refs), len(solver.times))

    def _played(
        self, asked: Sequence[Probe], given: Sequence[Probe], awaited: Sequence[Ref], scenarios: Sequence[Scenario]
    ) -> tuple[Tally, list[int]]:
        solver = self.solver
        solver.translator.values.check(np.array([probe.time for probe in asked]))
        if solver.translator.values.timed and any(a.time != b.time for a, b in product(asked, given)):
            raise InputError(
                "a probability that is an expression of the time does not say how different times are related; "
                "observe at the time of the answer, or give the event a rate or a lifetime"
            )
        probes = sorted(dict.fromkeys([*given, *asked]), key=lambda probe: probe.time)
        place = {probe: at for at, probe in enumerate(probes)}
        programs = [wire(solver.model, probes, awaited, scenario) for scenario in scenarios]
        if solver.mission_time is None and (len(programs[0].clocks) or len(programs[0].cumulative) > 1):
            raise solver.time_needed()
        return tally(programs, [place[probe] for probe in given], self.context), [place[probe] for probe in asked]

    def _check(self, tallied: Tally, observed: bool) -> None:
        count, matching = tallied.histories, int(tallied.matching.min())
        if not tallied.matching.any():
            raise LimitError(
                f"none of {count:,} simulated histories matches the observations, which are rare or impossible; "
                "raise --samples, or use another engine"
            )
        if count < (self.context.settings.samples or tuning.DEFAULT_SAMPLES):
            remedy = f"raise --budget, or repeat this with --samples {count}"
            self.context.warn(f"time ran out after {count:,} histories; {remedy}")
        if observed and matching < _FEW:
            self.context.warn(f"only {matching} of {count:,} histories match the observations; raise --samples")
        elif not tallied.matching_hits.any(axis=1).all():
            self.context.warn(f"no failure in {count:,} histories does not mean that there can be none; see the error")

    def _ranges(self, estimate: Estimate) -> tuple[Ranges, Floats, Floats]:
        """The cuts and their confidence intervals, as [subject, time, level]. A cut holds the narrower ones."""

        def over_ends(values: Floats, extreme: np.ufunc) -> Floats:
            if not self.solver.model.is_fuzzy:
                return np.repeat(values[0][..., None], len(self.solver.alphas), axis=-1)
            return np.moveaxis(extreme.accumulate(values[::-1])[::-2], 0, -1)

        lower, low = (over_ends(values, np.fmin) for values in (estimate.value, estimate.low))
        upper, high = (over_ends(values, np.fmax) for values in (estimate.value, estimate.high))
        with np.errstate(invalid="ignore"):
            error = np.fmax(lower - low, high - upper)
        nothing = np.full(lower.shape, np.nan)
        return Ranges(lower, upper, nothing, nothing, np.where(np.isfinite(upper), error, np.inf)), low, high

    def _rows(self, subjects: Sequence[Subject], estimate: Estimate, measure: str = "probability") -> Rows:
        ranges, low, high = self._ranges(estimate)
        rows = subject_rows(self.solver, subjects, ranges, measure)
        for row, least, most in zip(flat(rows), plain(low), plain(high), strict=True):
            row["confidence_lower"], row["confidence_upper"] = least, most
        return rows


def _confidence(row: Record) -> Record:
    error = row.get("error") or 0
    return {"confidence_lower": max(row["lower"] - error, 0.0), "confidence_upper": row["upper"] + error}


def _is_coherent(model: Model) -> bool:
    """Whether every element is sure to fail more often at the worst end of each cut than anywhere else in it."""
    has_negation = any(gate.kind in NEGATING_GATES for gate in model.gates) or any(
        ref.states != (FAILED,) for refs in model.structure.inputs.values() for ref in refs
    )
    return not (model.is_dynamic or model.nodes or has_negation) and _has_plain_values(model)


def _has_plain_values(model: Model) -> bool:
    """Whether each fuzzy value pulls one known way wherever it is used."""
    held = [slot for part in model.parts() for slot in slots(part) if type(slot.value) is not float]
    named = [slot for slot in held if isinstance(slot.value, str)]
    protective, harmful = ({s.value for s in named if (s.field in PROTECTIVE) == kind} for kind in (True, False))
    return protective.isdisjoint(harmful) and not (
        any(isinstance(slot.value, Expression) or slot.field in ("shape", "sigma") for slot in held)
        or any(isinstance(parameter.value, str) for parameter in model.parameters)
    )
