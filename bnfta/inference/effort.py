"""What a piece of work may spend, where it runs, and whom it tells of its progress."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeVar

from bnfta.kernels import clock

if TYPE_CHECKING:
    from concurrent.futures import Executor

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

Progress = Callable[[str, int, int], None]

# Without a budget, tightening stops after this many seconds, so that a command never seems to hang.
DEFAULT_SECONDS = 40.0


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Effort:
    """The allowance for one question. Its clock starts when it is made."""

    budget: float | None = None
    executor: "Executor | None" = None
    progress: Progress | None = None
    started: float = field(default_factory=clock)

    @property
    def seconds(self) -> float:
        return DEFAULT_SECONDS if self.budget is None else self.budget

    @property
    def elapsed(self) -> float:
        return clock() - self.started

    @property
    def remaining(self) -> float:
        return self.seconds - self.elapsed

    @property
    def spent(self) -> bool:
        return self.remaining <= 0

    def share(self, parts: int) -> "Effort":
        """An allowance for the next of `parts` pieces of work that are still to do."""
        if parts <= 1:
            return self
        unused = max(self.remaining, 0) * (1 - 1 / parts)
        return Effort(self.budget, self.executor, self.progress, self.started - unused)

    def report(self, stage: str, done: int, total: int) -> None:
        if self.progress:
            self.progress(stage, done, total)

    def report_time(self, stage: str) -> None:
        if math.isfinite(self.seconds):
            self.report(stage, int(min(self.elapsed, self.seconds)), math.ceil(self.seconds))

    def map(self, function: Callable[[Job], Outcome], jobs: Iterable[Job], heavy: bool) -> Iterator[Outcome]:
        """In order. Heavy jobs go to the user's executor, or else to threads, since kernels release the lock."""
        if heavy and self.executor is not None:
            return self.executor.map(function, jobs)
        return in_threads(function, jobs) if heavy else map(function, jobs)


def in_threads(function: Callable[[Job], Outcome], jobs: Iterable[Job]) -> Iterator[Outcome]:
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(cores())
    try:
        yield from pool.map(function, jobs)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
