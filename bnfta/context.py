"""The frozen settings of an analysis, and for each question its own budget, warnings and trace."""

import logging
import math
import operator
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, field
from functools import partial
from time import monotonic as clock
from typing import Any, NamedTuple, TypeVar

from bnfta.budget import TimeLimits, seconds_left

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Rewrites:
    """None of these changes an answer, and the tests turn each off to show that."""

    fold: bool = True  # Probabilities of 0 and 1 are constants.
    share: bool = True  # Equal gates are one gate.
    flatten: bool = True  # A gate joins its only user, if that is of the same kind.
    merge: bool = True  # Leaves that always stand together are one module.
    modules: bool = True  # Independent subtrees are solved by themselves.
    lift: bool = True  # A trigger that fails a whole dynamic module stays outside it.
    regroup: bool = True  # A dynamic module takes over those inputs of an AND or OR that it holds.
    grow: bool = True  # A dynamic module with many outputs takes in the gates that read them.
    lump: bool = True  # States that differ only by a swap of identical parts are one state.
    split: bool = True  # A dynamic module is split at a pivot.


@dataclass(frozen=True)
class Settings:
    """What every question of one analysis shares."""

    alphas: tuple[float, ...] = (1.0,)
    times: tuple[float, ...] = ()
    limits: TimeLimits = field(default_factory=TimeLimits)
    engine: str = "auto"
    samples: int | None = None
    seed: int = 0
    rewrites: Rewrites = Rewrites()
    executor: Executor | None = None
    progress: Progress | None = None
    cancelled: threading.Event | None = None

    @property
    def simulates(self) -> bool:
        return self.engine == "simulation"

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "executor": None, "progress": None, "cancelled": None}


class Step(NamedTuple):
    """One line of the account of how an answer was found. `seconds` is `None` for work that was not timed alone."""

    stage: str
    subject: str
    method: str
    size: str = ""
    seconds: float | None = None

    def __str__(self) -> str:
        facts = (self.method, self.size, "" if self.seconds is None else f"{self.seconds:.3f} s")
        return f"{self.stage}, {self.subject}: {'; '.join(filter(None, facts))}"


class _Records:
    """The contexts that travel to another process in one job start afresh there, and still share their records."""

    def __init__(self) -> None:
        self.warnings: dict[str, None] = {}
        self.trace: dict[Step, None] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _Records, ()


class Context:
    """One question. A part of its work gets a `share`, which has another deadline but the same warnings and trace."""

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings, self.started = settings or Settings(), clock()
        self.limits = self.settings.limits
        self._set_deadline(self.limits.tightening)
        self._share_records(_Records())

    def _share_records(self, records: "_Records") -> None:
        self._records, self.warnings, self.trace = records, records.warnings, records.trace

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process has another `clock`, so the deadline travels as a time of day."""
        return _arrived, (self.settings, self._time_of_day, self._records)

    def _set_deadline(self, seconds: float) -> None:
        seconds = min(seconds, seconds_left())
        self.deadline, self._time_of_day = clock() + seconds, time.time() + seconds

    @property
    def has_stated_budget(self) -> bool:
        return self.limits.budget is not None

    @property
    def elapsed(self) -> float:
        return clock() - self.started

    @property
    def remaining(self) -> float:
        return self.deadline - clock()

    @property
    def spent(self) -> bool:
        """Work is limited by counts until this is true, so an answer whose trace lacks the note repeats exactly."""
        self._stop_if_cancelled()
        if self.remaining > 0:
            return False
        self.record(_OUT_OF_TIME)
        return True

    def _stop_if_cancelled(self) -> None:
        """Not a refusal, which would be answered with a weaker method: nobody waits for this answer any more."""
        if self.settings.cancelled and self.settings.cancelled.is_set():
            raise CancelledError

    def share(self, parts: int) -> "Context":
        """For the next of `parts` pieces of work that are still to do."""
        return self if parts <= 1 else self.lasting(max(self.remaining, 0) / parts)

    def each(self, jobs: Sequence[Job], stage: str = "") -> Iterator[tuple[Job, "Context"]]:
        """Each of `jobs` with its share of what is left when its turn comes."""
        for done, job in enumerate(jobs):
            if stage and len(jobs) > 1:
                self.report(stage, done, len(jobs))
            yield job, self.share(len(jobs) - done)

    def lasting(self, seconds: float) -> "Context":
        part = object.__new__(Context)
        part.__dict__.update(self.__dict__)
        part._set_deadline(seconds)
        return part

    def untraced(self, is_repeat: bool) -> "Context":
        """For work that, if it `is_repeat`, would only say again what the trace has."""
        part = self.lasting(self.remaining)
        part.trace = {} if is_repeat else self.trace
        return part

    def at_least(self, seconds: float) -> "Context":
        return self.lasting(max(self.remaining, seconds))

    def essential(self) -> "Context":
        """For work without which there is no answer at all."""
        return self.at_least(self.limits.essential)

    def without_warnings(self) -> "Context":
        part = self.lasting(self.remaining)
        part.warnings = {}
        return part

    def warn(self, *warnings: str) -> None:
        self.warnings.update(dict.fromkeys(warnings))

    def record(self, *steps: Step) -> None:
        self._stop_if_cancelled()
        new = dict.fromkeys(step for step in steps if step not in self.trace)
        self.trace.update(new)
        for step in new:
            logging.getLogger("bnfta").info("%s", step)

    def report(self, stage: str, done: int, total: int) -> None:
        self._stop_if_cancelled()
        if self.settings.progress:
            self.settings.progress(stage, done, total)

    def report_time(self, stage: str) -> None:
        if math.isfinite(seconds := self.deadline - self.started):
            self.report(stage, int(min(self.elapsed, seconds)), math.ceil(seconds))

    def map(self, function: Callable[[Job], Outcome], jobs: Iterable[Job], heavy: bool) -> Iterator[Outcome]:
        """In order. Heavy jobs go to the user's executor, or else to threads, since kernels release the lock."""
        if not heavy or self.settings.executor is None:
            yield from in_threads(function, jobs) if heavy else map(function, jobs)
            return
        calls = [partial(_with_records, function, job, self) for job in jobs]
        for outcome, warnings, trace in self.settings.executor.map(operator.call, calls):
            self.warn(*warnings)
            self.record(*trace)
            yield outcome


_OUT_OF_TIME = Step("budget", "part of the work", "stopped by the clock, so another run may give other bounds")


def _with_records(function: Callable[[Job], Outcome], job: Job, context: Context) -> tuple[Outcome, Any, Any]:
    return function(job), list(context.warnings), list(context.trace)


def _arrived(settings: Settings, time_of_day: float, records: _Records) -> Context:
    context = Context(settings).lasting(time_of_day - time.time())
    context._share_records(records)
    return context


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(function: Callable[[Job], Outcome], jobs: Iterable[Job]) -> Iterator[Outcome]:
    pool, variables = ThreadPoolExecutor(cores()), copy_context()
    try:
        yield from pool.map(lambda job: variables.copy().run(function, job), jobs)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
