"""An answer over the values of one or two inputs, and a tornado of all the uncertain ones."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from numbers import Real
from typing import TypeAlias

import numpy as np

from bnfta import tuning
from bnfta.analysis.evidence.observations import Subject
from bnfta.analysis.service.measurements import Measurement, measurement
from bnfta.analysis.solving.rows import about, for_ranking, result
from bnfta.analysis.solving.solver import Solver
from bnfta.analysis.uncertainty.inputs import NamedInput, NamedInputs
from bnfta.arrays import Floats
from bnfta.bounds.guarantee import judged
from bnfta.bounds.ranges import Boxes, Ranges, stacked
from bnfta.bounds.spans import onto_simplices
from bnfta.context import Context, Step
from bnfta.distributions.base import EITHER, HUGE
from bnfta.distributions.rows import Simplex
from bnfta.errors import InputError, LimitError
from bnfta.formats.numbers import parse_number
from bnfta.fuzzy.numbers import FuzzyNumber
from bnfta.results.result import Record, Result

Varied: TypeAlias = Mapping[str, str | Iterable[float]]

_POINTS = 11
_PERCENTILES = np.array([0.05, 0.95])
_KEYS = (("varied", "value"), ("varied_2", "value_2"))


def sweep(varied: Varied, answer: Callable[[Mapping[str, float], Context], Result], context: Context) -> Result:
    """`answer` at each point of the grid. Its rows gain `varied` and `value`, and `varied_2` and `value_2`."""
    if len(varied) > len(_KEYS):
        raise InputError(f"{len(varied)} values are varied; a sweep takes one or two, and --set fixes others")
    axes = {name: _values(name, given) for name, given in varied.items()}
    if math.prod(map(len, axes.values())) > tuning.MOST_SWEEP_POINTS:
        raise LimitError(f"the sweep has more points than the limit of {tuning.MOST_SWEEP_POINTS:,}")
    rows, points = list[Record](), [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    for point, share in context.each(points, "sweeping"):
        found = answer(point, share)
        context.warn(*found.warnings)
        context.record(*found.trace if not rows else ())
        where = {
            key: held
            for keys, pair in zip(_KEYS, point.items(), strict=False)
            for key, held in zip(keys, pair, strict=True)
        }
        rows += [where | row for row in found.rows]
    context.record(Step("sweep", " and ".join(axes), "each point by itself, like the first", f"points {len(points):,}"))
    return Result("sweep", rows, [*context.warnings], found.fields, sources=found.sources, trace=tuple(context.trace))


def _values(name: str, given: str | Iterable[float]) -> list[float]:
    """`A:B`, `A:B:COUNT`, either with `:log` after it, `A,B,C`, or the numbers themselves."""
    wrong = InputError(f"cannot vary '{name}' over {given!r}; write A:B, A:B:COUNT, A:B:COUNT:log or A,B,C")
    if not isinstance(given, str):
        listed = list(given) if isinstance(given, Iterable) else []
        if not listed or not all(isinstance(number, Real) and math.isfinite(number) for number in listed):
            raise wrong
        return list(dict.fromkeys(map(float, listed)))
    words = given.removesuffix(":log").split(":" if ":" in given else ",")
    numbers = [number for word in words if (number := parse_number(word.strip())) is not None]
    if len(numbers) < max(len(words), 2) or (":" in given and len(numbers) > 3):
        raise wrong
    if ":" not in given:
        return list(dict.fromkeys(numbers))
    first, last, count = [*numbers, _POINTS][:3]
    if count % 1 or not 2 <= count <= tuning.MOST_SWEEP_POINTS or (given.endswith("log") and min(first, last) <= 0):
        raise InputError(
            f"cannot vary '{name}' over {given!r}; the count is a whole number from 2 to "
            f"{tuning.MOST_SWEEP_POINTS:,}, and a logarithmic range lies above 0"
        )
    spaced = (np.geomspace if given.endswith("log") else np.linspace)(first, last, int(count))
    return list(dict.fromkeys(float(f"{number:.14g}") for number in spaced))


def tornado(
    solver: Solver, inputs: NamedInputs, subjects: Sequence[Subject], measure: str | None, context: Context
) -> Result:
    """Each input over its cut at the lowest level, or from its 5th to its 95th percentile, with the others at rest."""
    values, alpha, rows = solver.translator.values, solver.alphas[0], list[Record]()
    named = inputs.unknowns(values)
    random = {one.number: _PERCENTILES for one in inputs.listed if not isinstance(one.source, FuzzyNumber)}
    spans = {number: inputs.quantiles({number: chances})[number] for number, chances in random.items()}
    ends = np.array([[one.mean, *spans.get(one.number, ()), *_cut(one, alpha)] for one in named.values()]).reshape(
        -1, 3
    )
    limits = np.array([unknown[1:3] for unknown in values.unknowns]).reshape(-1, 2).clip(-HUGE, HUGE)
    middle, low, high = ends.clip(limits[:, :1], limits[:, 1:]).T
    jobs = [(subject, timeline) for subject in subjects for timeline in solver.timelines()]
    for (subject, timeline), share in context.each(jobs):
        measured = measurement(solver, subject, measure, timeline, share, 1 / len(named))
        if not (moved := sorted(measured.unknowns)):
            context.warn(f"'{subject.ref.name}' depends on no fuzzy or random input")
            continue
        head = about(solver.model, subject.ref.name, subject.state, measured.measure)
        for at, column in enumerate(timeline.columns):
            base, *cuts = judged(
                _swings(measured, moved, np.array([middle, low, high]), timeline.times[:, [at]], share)
            )
            bars: list[Record] = [
                {**head, "input": named[unknown].name, "time": solver.times[column], "alpha": alpha, **cut}
                | {"input_low": float(low[unknown]), "input_high": float(high[unknown]), "base": base["lower"]}
                for unknown, cut in zip(moved, cuts, strict=True)
            ]
            bars.sort(key=lambda row: for_ranking(row["lower"] - row["upper"]))
            rows += [row | {"rank": rank} for rank, row in enumerate(bars, 1)]
    return replace(result("tornado", solver, context, []), rows=rows)


def _cut(one: NamedInput, alpha: float) -> tuple[float, ...]:
    return one.source.cut(alpha) if isinstance(one.source, FuzzyNumber) else ()


def _swings(measured: Measurement, moved: Sequence[int], ends: Floats, times: Floats, context: Context) -> Ranges:
    """As [1, case]: first with all at rest, then for each of `moved`. The rest of a table row gives way to an entry."""
    middle, least, most = ends[:, :, None]
    simplices = [row for row in measured.rows if isinstance(row, Simplex)]
    middle = onto_simplices(middle, simplices, Boxes(least, most, times))[0]
    low, high = np.tile(middle, (2, 1, len(moved) + 1))
    for case, unknown in enumerate(moved, 1):
        tied = [other for row in simplices if unknown in row.unknowns and all(row.entries) for other in row.unknowns]
        low[[unknown, *tied], case], high[[unknown, *tied], case] = ends[1:, [unknown, *tied]]
    boxes = Boxes(low, high, np.repeat(times, len(moved) + 1, axis=1))
    directions = measured.plain.directions() if measured.plain else None
    if directions is not None and EITHER not in directions.values() and not simplices:
        return measured.ranges(boxes, context)
    cases = context.each(range(boxes.cases), "moving each input")
    return stacked([measured.ranges(boxes.take(slice(at, at + 1)), own.untraced(at > 1)) for at, own in cases], axis=1)
