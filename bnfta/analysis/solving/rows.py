"""From ranges to the rows of a result."""

import gc
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any, TypeAlias, TypedDict, cast

import numpy as np

from bnfta.analysis.evidence.observations import Observation, Subject
from bnfta.analysis.solving.solver import Solver
from bnfta.arrays import Bools, Floats, Ints
from bnfta.bounds.guarantee import Cut, judged, plain
from bnfta.bounds.ranges import Ranges
from bnfta.context import Context
from bnfta.model.elements import FAILED, kind_of
from bnfta.model.model import Model
from bnfta.results.result import Record, Result


class Head(TypedDict, total=False):
    """The fields that say what a row is about."""

    case: Any
    event: str
    label: str
    kind: str
    tree: str
    sequence: str
    outcome: str
    state: str
    measure: str
    method: str
    members: list[str]
    order: int
    rank: int


class AnswerRow(Head, Cut, total=False):
    """One row of a result. `beside` adds a second cut to it."""

    time: float | None
    alpha: float | None
    centroid: float | None
    tied: bool
    ratio: float | None
    confidence_lower: float | None
    confidence_upper: float | None


Rows: TypeAlias = list[list[list[AnswerRow]]]
"""As [subject][time][level], or once ranked as [time][place][level]."""


@contextmanager
def uncollected() -> Iterator[None]:
    """Rows hold no cycles, and looking for some among hundreds of thousands takes as long as making them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def about(model: Model, name: str, state: str = FAILED, measure: str = "probability") -> Head:
    element = model.structure.elements[name]
    return {"event": name, "label": element.label, "kind": kind_of(element), "state": state, "measure": measure}


def cut_rows(
    heads: Sequence[Head], ranges: Ranges, times: Sequence[float | None], alphas: Sequence[float | None]
) -> Rows:
    """For `ranges` as [subject, time, level]."""
    cuts = iter(judged(ranges))
    rows = [[[{**head, "time": t, "alpha": alpha, **next(cuts)} for alpha in alphas] for t in times] for head in heads]
    return cast("Rows", rows)


def subject_rows(solver: Solver, subjects: Sequence[Subject], ranges: Ranges, measure: str = "probability") -> Rows:
    heads = [about(solver.model, subject.ref.name, subject.state, measure) for subject in subjects]
    return cut_rows(heads, ranges, [None] if measure == "mttf" else solver.times, solver.alphas)


def prefixed(prefix: str, cut: Cut) -> Record:
    return {f"{prefix}_lower": cut["lower"], f"{prefix}_upper": cut["upper"], f"{prefix}_bounds": cut["bounds"]}


def beside(rows: Iterable[AnswerRow], prefix: str, ranges: Ranges) -> None:
    """Add `ranges` to `rows` under names such as `prior_lower`. They start again if the rows are more."""
    lower, upper, bounds = (f"{prefix}_{field}" for field in ("lower", "upper", "bounds"))
    for row, cut in zip(cast("Iterable[Record]", rows), cycle(judged(ranges))):
        row[lower], row[upper], row[bounds] = cut["lower"], cut["upper"], cut["bounds"]


def flat(rows: Rows) -> list[AnswerRow]:
    return [row for by_time in rows for by_level in by_time for row in by_level]


def records(rows: Sequence[AnswerRow]) -> Sequence[Record]:
    """As users get them: plain dictionaries."""
    return cast("Sequence[Record]", rows)


def for_ranking(value: float) -> float:
    """The value to twelve digits, so that values that differ by rounding alone keep the model's order."""
    return float(f"{value:.11e}")


def centroids(ranges: Ranges, alphas: Sequence[float]) -> Floats:
    """The centre of area of each fuzzy result, as [subject, time], with straight sides between the levels."""
    with np.errstate(all="ignore"):
        width, middle = ranges.upper - ranges.lower, (ranges.upper + ranges.lower) / 2
        steps = np.diff(alphas)
        below, above = np.s_[..., :-1], np.s_[..., 1:]
        area = np.nansum(steps * (width[below] + width[above]) / 2, axis=-1)
        at_below, at_above = 2 * middle[below] + middle[above], middle[below] + 2 * middle[above]
        moments = width[below] * at_below + width[above] * at_above
        centres = np.nansum(steps * moments / 6, axis=-1) / area
    return np.where((area > 0) & np.isfinite(area), centres, middle[..., 0])


def ranked(rows: Rows, ranges: Ranges, alphas: Sequence[float], ahead: Bools | Ints | None = None) -> Rows:
    """`rows` as [time][place][level], highest centroid first, with `rank` and `centroid`. Equal values share a rank.

    Those marked in `ahead[subject, time]` come before all the others, the highest marks first.
    """
    centres = centroids(ranges, alphas)
    rounded = np.array([*map(for_ranking, centres.ravel().tolist())]).reshape(centres.shape)
    scores = np.where(np.isnan(rounded), np.inf, -rounded)
    keys = np.array([scores, np.zeros_like(scores) if ahead is None else -ahead.astype(int)])
    orders = np.lexsort(keys, axis=0)
    keys = np.take_along_axis(keys, orders[None], axis=1)
    ranks = np.arange(1, len(orders) + 1)[:, None].repeat(orders.shape[1], axis=1)
    ranks[1:][(keys[:, 1:] == keys[:, :-1]).all(axis=0)] = 0
    values, result = iter(plain(np.take_along_axis(centres, orders, axis=0).T)), []
    for column, (order, own) in enumerate(zip(orders.T.tolist(), np.maximum.accumulate(ranks).T.tolist(), strict=True)):
        result.append([rows[subject][column] for subject in order])
        for cuts, rank, centroid in zip(result[-1], own, values, strict=False):
            for row in cuts:
                row["rank"], row["centroid"] = rank, centroid
    return result


def result(
    question: str,
    solver: Solver,
    context: Context,
    rows: Sequence[AnswerRow],
    observations: Sequence[Observation] = (),
    **fields: Any,
) -> Result:
    """A result with the fields that all have, and with every warning so far."""
    model = solver.model
    candidates = model.top_candidates()
    common: Record = {
        "model": model.name,
        "top": candidates[0] if len(candidates) == 1 else None,
        "given": [seen.text for seen in observations if seen.ref.name != model.structure.any_start],
        "time_unit": model.time_unit,
    }
    if model.is_sliced:
        common["step"] = model.step
    return Result(question, records(rows), [*model.warnings, *context.warnings], common | fields, sources=model.sources)
