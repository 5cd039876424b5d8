"""How each question is put: with its own budget and trace, on a solver that it borrows, once for each envelope."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from bnfta.analysis.envelopes import inner_envelope, is_intuitionistic, with_inner_envelope
from bnfta.analysis.evidence.logs import Logged
from bnfta.analysis.evidence.observations import Observation
from bnfta.analysis.preparation import Prepared
from bnfta.analysis.solving.initiators import with_start
from bnfta.analysis.solving.solver import Solver
from bnfta.budget import held_to
from bnfta.context import Context, Settings
from bnfta.errors import BnftaError, InputError, LimitError, TooLargeError
from bnfta.model.elements import Ref
from bnfta.results.result import Result

Ask = Callable[[Solver, Sequence[Observation], Context], Result]
_NOTHING_SEEN = Logged()


@dataclass(frozen=True)
class Asker:
    """Copies that differ in their `settings` share the solvers that are `idle`, with all that those have compiled."""

    prepared: Prepared
    settings: Settings
    idle: dict[tuple[bool, tuple[float, ...]], Solver] = field(default_factory=dict)

    def with_settings(self, **changes: Any) -> "Asker":
        return replace(self, settings=replace(self.settings, **changes))

    def context(self) -> Context:
        context = Context(self.settings)
        context.record(*self.prepared.steps())
        return context

    def answer(
        self, ask: Ask, exact_only: str = "", evidence: Logged = _NOTHING_SEEN, asked: Sequence[Ref] = ()
    ) -> Result:
        """What `ask` gives for `evidence`, where `asked` are the statements whose posteriors it will want.

        If simulation cannot answer the question, `exact_only` says what it is about.
        """
        model, times, context = self.prepared.final, self.settings.times, self.context()
        model.structure.require_clear_targets()
        self.refuse_samples()
        seen = with_start(model, evidence.observations, asked, context)
        if model.time is None and not times:
            # With no other time to go by, the question is about the moment of the latest observation.
            times = tuple(sorted(observation.time for observation in seen if observation.time is not None)[-1:])
        with self.advising(exact_only), held_to(context.limits.budget), self._solver(False, times) as outer:
            context.warn(*outer.cautions(seen))
            if not is_intuitionistic(model):
                answer = ask(outer, seen, context)
            else:
                with self._solver(True, times) as inner:
                    answer = with_inner_envelope(
                        outer, ask(outer, seen, context.share(2)), ask(inner, seen, context), seen
                    )
        warnings, sources = [*answer.warnings, *evidence.notes], [*answer.sources, *evidence.sources]
        return replace(answer, warnings=warnings, sources=sources, trace=tuple(context.trace))

    @contextmanager
    def advising(self, exact_only: str) -> Iterator[None]:
        """Refuses to simulate what is `exact_only`. For any other question, a model too large is sent to simulation."""
        if exact_only and self.settings.simulates:
            raise InputError(f"simulation cannot give {exact_only}; leave out --engine")
        try:
            yield
        except TooLargeError as error:
            smaller = "ask about a smaller part with --top, or for the probability with `analyze --engine simulation`"
            advice = smaller if exact_only else "use --engine simulation"
            raise LimitError(f"{error.message}; {advice}", error.place) from None

    def refuse_samples(self) -> None:
        if (self.settings.samples is not None or self.settings.seed) and not self.settings.simulates:
            raise InputError("samples and a seed are for simulation; add --engine simulation, or leave them out")

    @contextmanager
    def _solver(self, inner: bool, times: tuple[float, ...]) -> Iterator[Solver]:
        """Lends a solver to one question. Another thread gets a new one, and an interrupted one is not taken back."""
        if (solver := self.idle.pop((inner, times), None)) is None:
            settings = replace(self.settings, times=times, cancelled=None)  # It outlives this question.
            solver = Solver(inner_envelope(self.prepared.final) if inner else self.prepared.final, settings)
        try:
            yield solver
        except BnftaError:
            self.idle[inner, times] = solver
            raise
        self.idle[inner, times] = solver
