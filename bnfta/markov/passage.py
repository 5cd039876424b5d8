"""The first failure of an element that can work again, by state elimination (Grassmann, Taksar and Heyman 1985)."""

from dataclasses import replace

import numpy as np

from bnfta import tuning
from bnfta.arrays import Bools, Floats, Ints
from bnfta.budget import require_time
from bnfta.distributions.base import Point
from bnfta.logic.graph import at_least
from bnfta.markov.assembly import Assembled, Assembler
from bnfta.markov.ctmc import Ctmc, Edges, ModuleTooLargeError, all_edges, reached_from, summed
from bnfta.markov.module import DynamicModule, limits_of
from bnfta.markov.phases import Calendar, advance_through
from bnfta.markov.subgraph import lasting_vertices
from bnfta.markov.transient import SOLVING, Jobs
from bnfta.markov.view import StateView

_LEAK = 1e-20  # Its chance of coming within a period.


def can_recover(view: StateView, literal: int) -> bool:
    return literal not in lasting_vertices(view, [literal])


def until_failure(assembler: Assembler, view: StateView, literal: int, most_states: int | None = None) -> Assembled:
    """One module of all that `literal` depends on, which stops when it first holds."""
    wiring = assembler.wire(view, [view.lowering.shared(at_least(1, [literal]))])
    return assembler.assemble(view, wiring._replace(subgraph=wiring.subgraph._replace(stops=True)), most_states)


def mean_passage(module: DynamicModule, point: Point) -> Floats:
    """The mean time until such a module stops, in each lane. It must be memoryless."""
    weights, cases = module.cases(point)
    starts = module.ctmc.initial(weights)
    with limits_of(module.name, module.place):
        means = [_mean(module.ctmc, module.calendar, *case) for case in zip(weights, starts, strict=True)]
    return np.array(means)[cases]


def _mean(ctmc: Ctmc, calendar: Calendar | None, weights: Floats, start: Floats) -> float:
    failed = ctmc.outputs[0]
    if calendar is None:
        sources, targets, labels = ctmc.edges
        return _until_failure(sources, targets, weights[labels], np.ones(ctmc.size), start, failed)
    # From the time at which the tests repeat, the chain moves once in each period.
    _require_few(ctmc.size - 1)
    (start,), (before,) = _over_span(ctmc, calendar, weights, start[:, None], 0, calendar.start)
    moves, times = _over_span(ctmc, calendar, weights, np.eye(ctmc.size), calendar.start, calendar.period)
    sources, targets = moves.nonzero()
    return float(before) + _until_failure(sources, targets, moves[sources, targets], times, start, failed)


def _over_span(
    ctmc: Ctmc, calendar: Calendar, weights: Floats, vectors: Floats, start: float, duration: float
) -> tuple[Floats, Floats]:
    """Where each column of `vectors` ends up, as [column, state], and the mean time for which it works on the way.

    That time is in proportion to the chance of a leak from the working states that is too slow to change anything else.
    """
    working, sink = np.flatnonzero(~ctmc.outputs[0]), np.array([ctmc.size])
    leak = _LEAK / (calendar.start + calendar.period)
    leaks = Edges(working, sink.repeat(len(working)), np.full(len(working), len(weights)))
    leaking = replace(
        ctmc,
        edges=all_edges([ctmc.edges, leaks]),
        renewals=[all_edges([jumps, Edges(sink, sink, np.zeros(1, int))]) for jumps in ctmc.renewals],
        outputs=np.pad(ctmc.outputs, [(0, 0), (0, 1)]),
    )
    jobs, padded = Jobs(np.zeros(1, int), np.array([duration])), np.pad(vectors, [(0, 1), (0, 0)])[None]
    (ends,) = advance_through(leaking, calendar, np.append(weights, leak)[None], padded, np.array([float(start)]), jobs)
    return ends[:-1].T, ends[-1] / leak


def _until_failure(sources: Ints, targets: Ints, rates: Floats, times: Floats, start: Floats, failed: Bools) -> float:
    """For moves at `rates`, where each state counts for its `times` in each unit of the chain's own time."""
    sources, targets, rates = sources[rates > 0], targets[rates > 0], rates[rates > 0]
    reached = reached_from(start > 0, sources, targets)
    if (reached & ~reached_from(failed, targets, sources)).any():
        return np.inf
    working = np.flatnonzero(reached & ~failed)
    _require_few(size := len(working))
    # Number 0 is failure as a column, and the start as a row.
    number = np.zeros(len(failed), dtype=int)
    number[working] = np.arange(1, size + 1)
    matrix = summed(rates[None], number[sources] * (size + 1) + number[targets], (size + 1) ** 2).reshape(size + 1, -1)
    matrix[0] = np.append(0, start[working])
    return _eliminated(matrix, np.append(0, times[working]))


def _require_few(working: int) -> None:
    if working > (most := tuning.MOST_ELIMINATED_STATES):
        raise ModuleTooLargeError(f"more than {most:,} working states, too many for a mean time to failure")


def _eliminated(rates: Floats, times: Floats) -> float:
    """Removes one state after another, as Grassmann, Taksar and Heyman do, so that nothing is ever subtracted."""
    for state in range(len(rates) - 1, 0, -1):
        require_time(SOLVING)
        leaving = rates[state, :state]
        callers = np.flatnonzero(rates[:state, state])
        shares = rates[callers, state] / leaving.sum()
        rates[callers, :state] += shares[:, None] * leaving
        times[callers] += shares * times[state]
    return float(times[0])
