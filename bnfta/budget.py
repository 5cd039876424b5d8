"""Every limit on the clock, as it follows from the budget. All other limits count work, so that runs repeat."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic as clock
from typing import NamedTuple, TypeVar

from bnfta.errors import LimitError

Job = TypeVar("Job")

USUAL_SECONDS = 40.0  # The budget where none is stated, so that a command never seems to hang.
GRACE_SECONDS = 3.0  # Work without which there is no answer may go this far past a stated budget.
FORECAST_SECONDS = 0.5  # After so long, the speed of a loop tells whether it will end in time.


class TimeLimits(NamedTuple):
    """The seconds allowed for each kind of work. `budget` is `None` if the user stated none.

    A question that is `hurried`, as those of a report are, tightens its bounds only briefly unless there is a budget.
    """

    budget: float | None = None
    hurried: bool = False

    @property
    def tightening(self) -> float:
        """For the whole question. After this, it answers with what is proved."""
        if self.budget is not None:
            return self.budget
        return USUAL_SECONDS / 20 if self.hurried else USUAL_SECONDS

    @property
    def least(self) -> float:
        """For compiling, however small the budget, so that an easy question is always answered."""
        return GRACE_SECONDS * 2 / 3

    @property
    def least_for_tables(self) -> float:
        """Likewise, for each method of bounding fuzzy tables."""
        return self.least / 10

    @property
    def essential(self) -> float:
        """For work without which there is no answer at all."""
        longest = 3 * USUAL_SECONDS
        return longest if self.budget is None else min(max(self.budget, self.least), longest)

    @property
    def before_fallback(self) -> float:
        """For exact compilation, where pruned BDDs could answer instead."""
        return 0.55 * USUAL_SECONDS if self.budget is None else self.budget / 3

    @property
    def first_bound(self) -> float:
        """For the first sweep of a relaxation, since nothing is proved until it ends."""
        return USUAL_SECONDS / 5

    @property
    def extra(self) -> float:
        """For a table or a measure that was not asked for by name."""
        return GRACE_SECONDS

    def guidance(self, diagnosis: float) -> float:
        """For the explanations or the inspections that follow a diagnosis which took so long."""
        return max(self.extra, min(diagnosis, USUAL_SECONDS / 4), self.budget or 0)

    @property
    def previews(self) -> list[float]:
        """The budgets of the rough answers that the page shows while it waits for the last."""
        return [seconds for seconds in (USUAL_SECONDS / 80, USUAL_SECONDS / 10) if seconds < self.tightening]


class OutOfTimeError(LimitError):
    """Work without which there is no answer does not fit in the time allowed."""


_cut_off = ContextVar("cut_off", default=math.inf)


@contextmanager
def held_to(budget: float | None) -> Iterator[None]:
    """Inside, no deadline is far past `budget` from now, and `require_time` refuses, even without a `Context`."""
    token = _cut_off.set(math.inf if budget is None else clock() + budget + GRACE_SECONDS)
    try:
        yield
    finally:
        _cut_off.reset(token)


def seconds_left() -> float:
    """The most that any part of the work may still take. A third of the grace is kept for finishing."""
    return _cut_off.get() - clock() - GRACE_SECONDS / 3


def require_time(work: str, seconds_to_go: float = 0.0) -> None:
    """Refuse a loop that gives nothing until it ends, as soon as it is known that it cannot end in time."""
    if clock() + seconds_to_go > _cut_off.get():
        fault = f"needs about {seconds_to_go:,.0f} s more" if seconds_to_go >= 1 else "has not ended"
        raise OutOfTimeError(f"{work} {fault}, which is past the time allowed; give a larger --budget")


def paced(items: Sequence[Job], work: str) -> Iterator[Job]:
    """`items`, which take about as long as one another, with `require_time` before each."""
    started = clock()
    for done, item in enumerate(items):
        spent = clock() - started
        require_time(work, spent / done * (len(items) - done) if done and spent > FORECAST_SECONDS else 0.0)
        yield item
