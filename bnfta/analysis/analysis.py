"""The library's front door: one model, one set of options, and a method for each question."""

import copy
import math
import threading
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

from bnfta import tuning
from bnfta.analysis import probability, sequences
from bnfta.analysis.asking import Asker
from bnfta.analysis.cases import diagnose_cases, usual_events
from bnfta.analysis.classic.comparison import comparison
from bnfta.analysis.cuts.answers import cut_sets
from bnfta.analysis.cuts.listing import Selection
from bnfta.analysis.elicitation import elicitation_result
from bnfta.analysis.envelopes import is_intuitionistic
from bnfta.analysis.evidence.cases import Cases, CaseTable
from bnfta.analysis.evidence.logs import Log, read_evidence
from bnfta.analysis.evidence.observations import Given, Likelihoods, Observation, Subject, subjects
from bnfta.analysis.guidance.guided import guided
from bnfta.analysis.history import with_history
from bnfta.analysis.importance.measures import importance
from bnfta.analysis.monitor import Monitor
from bnfta.analysis.mttf import require_mean_time
from bnfta.analysis.preparation import Prepared, checked_numbers
from bnfta.analysis.service.answers import in_service, saw_tooth, with_passed_on
from bnfta.analysis.solving.initiators import GATES_LEFT_OUT, has_slow_gates
from bnfta.analysis.solving.situation import Situation
from bnfta.analysis.solving.sliced import slice_times
from bnfta.analysis.solving.solver import Solver
from bnfta.analysis.uncertainty.inputs import over_inputs
from bnfta.analysis.uncertainty.sampling import uncertainty
from bnfta.analysis.uncertainty.sweeps import Varied, sweep, tornado
from bnfta.analysis.validation import validate
from bnfta.budget import TimeLimits
from bnfta.context import Context, Progress, Rewrites, Settings
from bnfta.errors import InputError, suggest
from bnfta.inference.engine import COMPILERS
from bnfta.model.elements import Ref
from bnfta.model.model import Model
from bnfta.model.random_values import is_random
from bnfta.model.values import Value
from bnfta.results.result import Result

ENGINES = (*COMPILERS, "diagram", "simulation")  # `diagram` is another name for `bdd`.
FUZZY_LEVELS = tuple(step / 10 for step in range(11))

Names = Iterable[str] | str | None


class Analysis:
    """Answers questions on `model`. It compiles on first use, and reuses that work. Threads may share it.

    The options are the command's: `top` is another top event; `time` and `alpha` are the times and levels of the
    answers; `set`, `spread` and `defuzzify` change the model's numbers, in that order; `budget` is the seconds that
    each question may take; `samples` and `seed` are for `engine="simulation"` and for
    `uncertainty`. Heavy work is sent to `executor`, and `progress(stage, done, total)` is told how it goes.
    """

    def __init__(
        self,
        model: Model,
        *,
        top: str | None = None,
        time: float | Iterable[float] | None = None,
        alpha: float | Iterable[float] | None = None,
        spread: float | None = None,
        defuzzify: bool = False,
        set: Mapping[str, Value | bool] | None = None,
        budget: float | None = None,
        engine: str = "auto",
        samples: int | None = None,
        seed: int = 0,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> None:
        if not isinstance(model, Model):
            raise InputError(f"an analysis needs a Model, not {type(model).__name__}; `bnfta.load` reads one")
        if engine not in ENGINES:
            raise InputError(f"'{engine}' is not an engine; {suggest(engine, ENGINES)}")
        if budget is not None and not budget >= 0:
            raise InputError(f"the budget is {budget}; it must be a number of seconds, 0 or more")
        times, alphas = checked_numbers(time, "time", math.inf), sorted(checked_numbers(alpha, "level α", 1))
        given = {"top": top, "time": times, "alpha": alphas, "spread": spread, "defuzzify": defuzzify, "set": set}
        given |= {"budget": budget, "engine": engine != "auto" and engine, "samples": samples, "seed": seed}
        zeros = [name for name in ("spread", "budget") if given[name] == 0]
        self.options: dict[str, Any] = {name: value for name, value in given.items() if value or name in zeros}
        """The options that were given, as a report lists them."""
        prepared = Prepared(model, top, set, spread, defuzzify, times[-1] if times else None)
        self.model = prepared.final
        """The model as the options leave it."""
        levels = tuple(alphas) or (FUZZY_LEVELS if self.model.is_fuzzy else (1.0,))
        engine = engine.replace("diagram", "bdd")
        settings = Settings(
            levels, tuple(times), TimeLimits(budget), engine, samples, seed, Rewrites(), executor, progress
        )
        self._asker = Asker(prepared, settings)
        if (samples is not None or seed) and not self.has_random_values:
            self._asker.refuse_samples()

    @property
    def has_random_values(self) -> bool:
        """Whether `uncertainty` has anything to sample."""
        return any(map(is_random, self._asker.prepared.stated.values))

    def __repr__(self) -> str:
        return f"<Analysis of {self.model!r}>"

    def until(self, cancelled: threading.Event) -> "Analysis":
        """This analysis, whose questions end with `concurrent.futures.CancelledError` once `cancelled` is set."""
        return self._with_settings(cancelled=cancelled)

    def probability(
        self,
        events: Names = None,
        *,
        given: Given | None = None,
        mttf: bool = False,
        log: "Log | None" = None,
        measures: Names = None,
    ) -> Result:
        """The probability of the top event, or of `events`. `mttf` adds the mean time to failure.

        `measures` selects from `probability`, `frequency`, `failures`, `pfd_avg` and `pfh`.
        """
        asked, wanted = self._subjects(events or self.model.top_event()), _names(measures)
        is_plain = wanted in ([], ["probability"])

        def ask(solver: Solver, seen: Sequence[Observation], context: Context) -> Result:
            if mttf:
                require_mean_time(solver, asked, seen)
            if not is_plain:
                return in_service(solver, asked, wanted, seen, mttf, context)
            return sequences.probability_or_frequency(solver, asked, seen, mttf, context)

        exact_only = "" if is_plain else "a frequency or a mean over time"
        return self._asker.answer(ask, exact_only, read_evidence(self.model, given, log=log))

    def diagnose(
        self,
        given: Given | None = None,
        events: Names = None,
        *,
        likelihood: Likelihoods | None = None,
        explanations: int = 0,
        inspections: int = 0,
        log: "Log | None" = None,
        history: bool = False,
        every_slice: bool = False,
    ) -> Result:
        """The posterior of every element, or of `events`, ranked and beside its prior.

        `given` is a mapping such as `{"T": "failed", "P": "ok@300"}`, or a list of `NAME[=STATE][@TIME]`; with no
        evidence at all, the top event is observed. `likelihood` gives an element's states weights instead.
        `explanations` and `inspections` add tables of those names, with that many rows at most. `log` is a DataFrame or
        a file of further observations, by time. For a model with time slices, `history` adds the most probable one,
        and `every_slice` answers for each of them up to the latest time.
        """
        evidence = read_evidence(self.model, given, likelihood, log)
        if given is None and not evidence.observations:
            evidence = read_evidence(self.model, self.model.top_event())
        asked = self._subjects(events or probability.diagnosed(self.model, evidence.observations))

        def ask(solver: Solver, seen: Sequence[Observation], context: Context) -> Result:
            if not events and has_slow_gates(self.model, (one.ref for one in seen)):
                context.warn(GATES_LEFT_OUT)
            if solver.settings.simulates and history:
                context.warn("the history is left out: it needs exact inference")
            if solver.settings.simulates and (explanations or inspections):
                context.warn("explanations and inspections are left out: they need exact inference")
            diagnosis = probability.diagnosis(solver, asked, seen, context)
            if solver.settings.simulates:
                return diagnosis
            if history:
                diagnosis = with_history(diagnosis, solver, seen, context)
            if explanations or inspections:
                diagnosis = guided(diagnosis, Situation(solver, seen), explanations, inspections, context)
            return diagnosis

        asker = self._asker
        if every_slice:
            asker = asker.with_settings(times=slice_times(self.model, asker.settings.times, evidence.observations))
        return asker.answer(ask, "", evidence, [subject.ref for subject in asked])

    def monitor(self, events: Names = None, *, observed: Names = None) -> Monitor:
        """Follows every element, or `events`, through readings that come one at a time.

        In a large model, name the elements that will be `observed` too, so that no others need to be followed.
        """
        self.model.structure.require_clear_targets()
        if is_intuitionistic(self.model):
            raise InputError("a monitor follows one envelope, and this model is intuitionistic; use `diagnose`")
        with self._asker.advising("a monitor"):
            return Monitor(Solver(self.model, self._asker.settings), events, observed)

    def diagnose_cases(self, cases: "Cases", events: Names = None, *, encoding: str | None = None) -> Result:
        """Posteriors for each row of a DataFrame or a CSV or XLSX file, whose columns are `NAME` or `NAME@TIME`.

        A row that is impossible or unreadable is listed in the table `rejected`. Without `events`, the only gate
        that is reported is the top event.
        """
        table = CaseTable(self.model.structure, cases, encoding)
        asked = self._subjects(events or usual_events(self.model, table))
        times = [seen.time for case in table.cases for seen in case.seen if seen.time is not None]
        asker = self._asker
        if times and self.model.time is None and not asker.settings.times:
            asker = asker.with_settings(times=(max(times),))

        def ask(solver: Solver, _: Sequence[Observation], context: Context) -> Result:
            context.warn(*solver.cautions(list(dict.fromkeys(seen for case in table.cases for seen in case.seen))))
            return diagnose_cases(solver, asked, table, context)

        return asker.answer(ask, "a table of cases")

    def sequences(self, events: Names = None, *, given: Given | None = None, log: "Log | None" = None) -> Result:
        """Every outcome, tree and sequence, or `events`: `probability`, `frequency`, and `risk` if there is a loss.

        The table `by_tree` has what each tree adds to each outcome.
        """
        asked = self._subjects(events or sequences.tree_elements(self.model))

        def ask(solver: Solver, seen: Sequence[Observation], context: Context) -> Result:
            answer = sequences.sequences(solver, asked, seen, context)
            return answer if seen or solver.settings.simulates else with_passed_on(answer, solver, asked, context)

        return self._asker.answer(ask, "", read_evidence(self.model, given, log=log))

    def saw_tooth(self, event: str | None = None) -> Result:
        """The probability of the top event, or of `event`, on both sides of each proof test. `plot` draws it."""
        subject = self._subjects(event or self.model.top_event())[-1]
        return self._asker.answer(lambda solver, _, context: saw_tooth(solver, subject, context), "the saw-tooth")

    def uncertainty(
        self, events: Names = None, *, measure: str | None = None, samples: int | None = None, seed: int | None = None
    ) -> Result:
        """The `mean`, `sd`, `p05`, `p50` and `p95` of the top event, or of `events`, over the random inputs.

        `measure` is one of those of `probability`, or `risk`. The tables are `histogram` and `drivers`.
        """
        if not self.has_random_values:
            raise InputError(
                "the model has no random value to sample; give one a `distribution` or `observed` field data. "
                "`analyze` and `sweep` show the effect of fuzzy values"
            )
        settings = self._asker.settings
        count = next(n for n in (samples, settings.samples, tuning.UNCERTAINTY_SAMPLES) if n is not None)
        ask = partial(uncertainty, samples=count, seed=settings.seed if seed is None else seed)
        return over_inputs(self._asker, ask, self._subjects(self._main_events(events)), measure, fuzzy_too=False)

    def sweep(self, vary: Varied | None = None, events: Names = None, *, measures: Names = None) -> Result:
        """The answer over one or two values, as in `{"Valve.test_interval": "720:8760", "p": [0.1, 0.2]}`.

        Without `vary`, a tornado: the answer's range as each fuzzy or random input moves by itself.
        """
        self._asker.refuse_samples()
        wanted, asked = _names(measures), self._main_events(events)
        if not vary:
            if len(wanted) > 1 or not (self.model.is_fuzzy or self.has_random_values):
                fault = "shows one measure" if len(wanted) > 1 else "needs fuzzy or random inputs, or --spread"
                raise InputError(f"a tornado {fault}; or name a value with --vary NAME=A:B")
            return over_inputs(
                self._asker, tornado, self._subjects(asked), wanted[0] if wanted else None, fuzzy_too=True
            )
        for name in vary.keys() & self.options.get("set", {}).keys():
            raise InputError(f"'{name}' is both set and varied; keep one")

        def answer(point: Mapping[str, float], context: Context) -> Result:
            options: dict[str, Any] = {"set": {**self.options.get("set", {}), **point}}
            options |= {"budget": max(context.remaining, 0)} if context.has_stated_budget else {}
            return self._with_options(**options).probability(asked, measures=wanted)

        return sweep(vary, answer, Context(self._asker.settings))

    def importance(self, measures: Names = None, events: Names = None, *, gates: bool = True) -> Result:
        """How much each cause matters to the top event: `events`, or else all, with or without the `gates`."""

        def ask(solver: Solver, _: Sequence[Observation], context: Context) -> Result:
            return importance(solver, self._top(), _names(measures), _names(events), gates, context)

        return self._asker.answer(ask)

    def cut_sets(
        self, *, limit: int = 20, max_order: int | None = None, cutoff: float | None = None, disjoint: bool = False
    ) -> Result:
        """The number of minimal cut sets, and the `limit` most probable. A dynamic model has cut sequences.

        `max_order` and `cutoff` leave out larger and less probable sets. `disjoint` adds the table of that name,
        whose terms sum to the top event's probability.
        """
        wanted = Selection(limit, max_order, cutoff)
        return self._asker.answer(
            lambda solver, _, context: cut_sets(solver, self._top(), wanted, disjoint, context), "cut sets"
        )

    def compare(self) -> Result:
        """The exact probability of the top event beside what each classic method gives."""
        return self._asker.answer(lambda solver, _, context: comparison(solver, self._top(), context), "the comparison")

    def elicitation(self) -> Result:
        """Each step from the experts' words to probabilities, as tables."""
        return replace(elicitation_result(self._asker.prepared.with_opinions), trace=tuple(self._asker.context().trace))

    def validate(self) -> list[str]:
        """Translate the model and evaluate its inputs, refusing what is wrong. Returns the warnings."""
        return validate(self.model, self._asker.settings)

    def _with_settings(self, **changes: Any) -> "Analysis":
        twin = copy.copy(self)
        twin._asker = self._asker.with_settings(**changes)
        return twin

    def _hurried(self) -> "Analysis":
        """This analysis, which with no budget tightens bounds only briefly."""
        return self._with_settings(limits=self._asker.settings.limits._replace(hurried=True))

    def _with_options(self, **changes: Any) -> "Analysis":
        settings = self._asker.settings
        other = Analysis(self._asker.prepared.given, executor=settings.executor, **self.options | changes)
        return other._with_settings(cancelled=settings.cancelled)

    def _subjects(self, events: Iterable[str] | str) -> list[Subject]:
        return subjects(self.model.structure, events)

    def _main_events(self, events: Names) -> list[str]:
        return _names(events) or sequences.main_events(self.model)

    def _top(self) -> Ref:
        return self.model.structure.ref(self.model.top_event(), "the top event", self.model.top_place)


def _names(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())
