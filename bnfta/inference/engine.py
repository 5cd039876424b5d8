"""Simplifies each question on a network, chooses a compiler for it, and keeps what it has compiled."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from time import monotonic as clock

from bnfta import tuning
from bnfta.context import Context, Step, cores
from bnfta.distributions.rows import Simplex
from bnfta.errors import LimitError
from bnfta.inference.bdd.bdd import compile_bdd
from bnfta.inference.bdd.build import BddTooLargeError
from bnfta.inference.compiled import Compiled
from bnfta.inference.contraction.contraction import Contraction, variables_of
from bnfta.inference.contraction.search import greedy, searched
from bnfta.inference.mixture import Mixture, TreeBranch, branches_of
from bnfta.inference.nested import Nested, nested_parts
from bnfta.logic.graph import Kind
from bnfta.logic.simplify import Rooted, simplified
from bnfta.network.network import Network

COMPILERS = ("auto", "bdd", "elimination")

Job = tuple["Engine", Sequence[int], Sequence[int]]
"""An engine, with what is given and what is wanted."""


class Engine:
    """Logic suits BDDs, and general tables suit contraction. Where neither is quick, their costs decide.

    A `compiler` that is given here overrides the one in the settings.
    """

    def __init__(self, network: Network, compiler: str | None = None) -> None:
        self.network, self._compiler = network, compiler
        self._compiled: dict[tuple[tuple[int, ...], tuple[int, ...], bool], tuple[Compiled, Step]] = {}

    def compile(
        self,
        given: Sequence[int],
        wanted: Sequence[int],
        context: Context,
        forcible: bool = False,
        has_fallback: bool = False,
    ) -> Compiled:
        """With `forcible`, the result's `effects` can be used. A caller that `has_fallback` is refused sooner."""
        key = (tuple(given), tuple(wanted), forcible)
        if key not in self._compiled:
            started = clock()
            compiled = self._chosen(Rooted(self.network, given, wanted), forcible, has_fallback, context)
            saved = ", ".join(f"{count:,} {what}" for what, count in compiled.rewritten.items())
            seconds = max(0, clock() - started - (compiled.steps[-1].seconds or 0)) if saved else None
            self._compiled[key] = compiled, Step("simplification", "the network", saved or "none", "", seconds)
        compiled, simplification = self._compiled[key]
        context.record(simplification, *compiled.steps)
        return compiled

    def _chosen(self, question: Rooted, forcible: bool, has_fallback: bool, context: Context) -> Compiled:
        """Event trees are solved one by one, unless fuzzy bounds can gain from having them all in one piece."""
        choice = _Choice(forcible, bool(self.network.unknowns), has_fallback, context)
        compiler = self._compiler or context.settings.engine
        branches = list(branches_of(self.network, question.given).values())
        if len(branches) < 2:
            return choice.compiled(Rooted(*branches[0], question.wanted) if branches else question, compiler)
        if self.network.unknowns:
            with suppress(LimitError):
                if len(self.network.vertices) <= tuning.HEAVY_TREE_VERTICES:
                    return choice.compiled(question, compiler)
                if compiler != "elimination" and not table_entries(question):
                    return choice.bdd(question, tuning.SEQUENCE_STEPS)
        return self._mixture(branches, question.wanted, forcible, context)

    def _mixture(
        self, branches: Sequence[tuple[Network, list[int]]], wanted: Sequence[int], forcible: bool, context: Context
    ) -> Mixture:
        jobs, places = [], []
        for network, given in branches:
            acting = set(network.ancestors(given)) if forcible else range(len(network.vertices))
            places.append([at for at, literal in enumerate(wanted) if literal >> 1 in acting])
            own = [wanted[at] for at in places[-1]]
            jobs.append((Engine(network.pruned([*given, *own]), self._compiler), given, own))
        parts = []
        for (sent, given, own), engine, at in zip(jobs, side_by_side(jobs, context, forcible), places, strict=True):
            originals = dict(zip(*(one.network.varying([*given, *own]) for one in (engine, sent)), strict=True))
            compiled = engine.compile(given, own, context, forcible)
            parts.append(TreeBranch(engine.network, given, own, at, compiled, originals))
        return Mixture(parts, len(wanted))


def side_by_side(jobs: Sequence[Job], context: Context, forcible: bool = False) -> list[Engine]:
    """For each job, an engine that has compiled it: in threads or in the user's executor, if the jobs are heavy."""
    heavy = len(jobs) > 1 and sum(len(engine.network.vertices) for engine, *_ in jobs) > tuning.HEAVY_TREE_VERTICES
    engines = []
    for engine in context.map(partial(_having_compiled, forcible, context), jobs, heavy):
        engines.append(engine)
        context.report("solving event trees", len(engines), len(jobs))
    return engines


def _having_compiled(forcible: bool, context: Context, job: Job) -> Engine:
    engine, given, wanted = job
    engine.compile(given, wanted, context, forcible)
    return engine


class _Choice:
    """Only a contraction's cost is known beforehand. So a BDD gets as many steps as that would cost."""

    def __init__(self, forcible: bool, is_fuzzy: bool, has_fallback: bool, context: Context) -> None:
        self._forcible, self._is_fuzzy, self._has_fallback, self._context = forcible, is_fuzzy, has_fallback, context
        # The time for everything. A fallback gets what is left of it.
        self._whole = context if has_fallback else context.essential()

    def compiled(self, question: Rooted, compiler: str) -> Compiled:
        if compiler == "bdd":
            return self.bdd(question, math.inf)
        if compiler == "elimination":
            question = self._simplified(question)
            return self._greedy(question) or self._searched(question)
        # Only a BDD can close fuzzy bounds, and give differences that are free of cancellation.
        entries = table_entries(question)
        prefers_bdd = self._forcible or (self._is_fuzzy and not (entries and _has_many_simplices(question)))
        if entries and not prefers_bdd and (cheap := self._greedy(self._simplified(question))):
            return cheap
        patience = tuning.STEPS_BEFORE_CONTRACTION * (tuning.PATIENCE_WITH_BDD if prefers_bdd else 1)
        most = tuning.MOST_BINARY_ENTRIES if prefers_bdd else tuning.FEW_TABLE_ENTRIES
        is_hopeful = entries <= min(most, tuning.BINARY_ENTRIES_PER_SECOND * max(self._whole.remaining, 2))
        steps = patience
        if entries:
            steps = tuning.HOPEFUL_STEPS if is_hopeful else 0
        allowed, refusal = self._for_one_try(), None
        if steps:
            try:
                return self.bdd(question, steps, allowed)
            except BddTooLargeError as error:
                refusal = None if allowed.remaining > 0 else BddTooLargeError(error.message)
        question = self._simplified(question)
        if len(parts := nested_parts(question)) == 1:
            return self._cheaper(question, steps, refusal)
        return Nested(question, parts, [self._for_module(part.question) for part in parts])

    def _for_module(self, question: Rooted) -> Compiled:
        if table_entries(question):
            return self._cheaper(self._simplified(question), 0)
        with suppress(BddTooLargeError):
            return self.bdd(question, tuning.HOPEFUL_STEPS)
        return self._cheaper(self._simplified(question), tuning.HOPEFUL_STEPS)

    def _cheaper(self, question: Rooted, failed_steps: float, refusal: LimitError | None = None) -> Compiled:
        """For a question whose BDD was not finished in `failed_steps`. With a `refusal`, it had no time for more."""
        entries = table_entries(question)
        try:
            contraction = self._greedy(question) or self._searched(question)
        except LimitError as error:
            if refusal or entries > tuning.BINARY_ENTRIES_PER_SECOND * max(self._for_one_try().remaining, 2):
                raise refusal or BddTooLargeError(error.message) from None
            return self.bdd(question, math.inf)
        # A second try repeats the first, so it must be able to go much further.
        steps = contraction.cost / 3 * self._passes(question) / cores() / tuning.ENTRIES_PER_BDD_STEP
        if not entries and steps > 2 * failed_steps and not refusal:
            with suppress(BddTooLargeError):
                return self.bdd(question, steps)
        return contraction

    def _simplified(self, question: Rooted, binary: bool = False) -> Rooted:
        return simplified(question, self._context.settings.rewrites, self._forcible, binary)

    def _for_one_try(self) -> Context:
        if not self._has_fallback:
            return self._whole
        context, seconds = self._context, self._context.limits.before_fallback
        return context.lasting(min(seconds, context.remaining / 3) if context.has_stated_budget else seconds)

    def bdd(self, question: Rooted, most_steps: float, allowed: Context | None = None) -> Compiled:
        allowed = allowed or self._for_one_try()
        return compile_bdd(self._simplified(question, binary=True), self._forcible, most_steps, allowed)

    def _greedy(self, question: Rooted) -> Contraction | None:
        started = clock()
        found = greedy(question.graph, variables_of(question), tuning.CHEAP_TABLE_ENTRIES)
        return found and Contraction(question, found, started)

    def _searched(self, question: Rooted) -> Contraction:
        started, passes, context = clock(), self._passes(question), self._context
        whole = self._whole.at_least(context.limits.least)
        is_timed = context.has_stated_budget and math.isfinite(whole.remaining)
        most_work = whole.remaining * tuning.ENTRIES_PER_SECOND * cores() if is_timed else tuning.MOST_CONTRACTION_WORK
        allowed = whole.share(2) if context.has_stated_budget else context.lasting(context.limits.essential)
        found = searched(question.graph, variables_of(question), most_work, passes, allowed)
        contraction = Contraction(question, found, started, context.settings.progress)
        if is_timed and found.sliced and (seconds := contraction.seconds() * passes) > whole.remaining:
            raise LimitError(f"exact inference by contraction would take about {seconds:.0f} s; give a larger --budget")
        return contraction

    def _passes(self, question: Rooted) -> float:
        """About how many forward passes, each in one lane, a question takes. A backward pass costs two."""
        settings = self._context.settings
        passes = 3 if len(question.wanted) > 1 else 1
        if question.given and question.wanted and not self._forcible:
            passes = 2 * passes + 1  # Priors, posteriors and the evidence.
            passes *= tuning.FUZZY_PASSES if self._is_fuzzy and not table_entries(question) else 1
        return passes * max(len(settings.times), 1) * (2 * len(settings.alphas) if self._is_fuzzy else 1)


def _has_many_simplices(question: Rooted) -> bool:
    """A BDD attains nothing on a fuzzy row of three or more states, unless there are few enough to try each vertex."""
    tables = (vertex.setting for vertex in question.graph.vertices if vertex.kind is Kind.CPT)
    rows = (row for table in tables if table.size > 2 for row in table.rows)
    return sum(isinstance(row, Simplex) for row in rows) > tuning.MOST_CORNER_GROUPS


def table_entries(question: Rooted) -> int:
    """In the tables that have parents."""
    graph = question.graph
    tables = [number for number, vertex in enumerate(graph.vertices) if vertex.kind is Kind.CPT and vertex.inputs]
    needed = set(graph.ancestors([*question.given, *question.wanted])).intersection(tables) if tables else ()
    return sum(graph.vertices[number].setting.size * len(graph.vertices[number].setting.rows) for number in needed)
