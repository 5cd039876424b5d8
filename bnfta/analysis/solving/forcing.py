"""What forcing each element does to the top event, over all times and levels."""

from collections.abc import Sequence

import numpy as np

from bnfta.analysis.evidence.observations import Observation
from bnfta.analysis.solving.initiators import frequency_factor
from bnfta.analysis.solving.solver import Posed, Solver, Timeline
from bnfta.bounds.bound import bound
from bnfta.bounds.effects import Change, Forcings, SeparateForcings
from bnfta.bounds.probabilities import Evidence
from bnfta.bounds.ranges import Ranges, exactly, stacked
from bnfta.context import Context
from bnfta.model.elements import Chain, Node, Ref

_ABSOLUTE = (Change.SWING, Change.IF_TRUE, Change.IF_FALSE)


def forced_changes(
    solver: Solver, top: Ref, names: Sequence[str], changes: Sequence[Change], context: Context
) -> dict[Change, Ranges]:
    """For each change, [element, time, level]. Where the top event has a frequency, that stands for its probability."""
    solver = solver.focused([top.name])
    changed = solver.blank(len(changes) * len(names))
    (timeline,) = solver.timelines()
    boxes = solver.boxes(timeline)
    scope, factor = solver.scope([top.name]), frequency_factor(solver, top)
    acting, idle = ([name for name in names if (name in scope.names) == acts] for acts in (True, False))
    together, posed = _forcible(solver, top, acting, scope.is_dynamic, context)
    row_of = {name: row for row, name in enumerate(names)}
    apart = [name for name in acting if name not in together]

    def enter(members: Sequence[str], ranges: Ranges) -> None:
        rows = [at * len(names) + row_of[name] for at in range(len(changes)) for name in members]
        solver.fill(changed, rows, timeline, ranges)

    if together or idle:
        share, network = context.share(2 if apart else 1), posed.engine.network
        compiled = posed.engine.compile(posed.given, posed.wanted, share, forcible=bool(together))
    if idle:
        unchanged = _unchanged(bound(Evidence(network, compiled, posed.given), boxes, share.share(4)), changes)
        enter(idle, unchanged.take(np.arange(len(changes)).repeat(len(idle))))
    if together:
        enter(list(together), bound(Forcings(network, compiled, posed.given[0], posed.wanted, changes), boxes, share))
    for name, share in context.each(apart, "forcing elements"):
        forcings = (None, {name: True}, {name: False})
        plain, true, false = (on_top(solver, top, [], context, forced).evidence(share) for forced in forcings)
        enter([name], bound(SeparateForcings(plain, true, false, changes), boxes, share))
    own = (changed.take(slice(at * len(names), (at + 1) * len(names))) for at in range(len(changes)))
    return {c: ranges.scaled(factor) if c in _ABSOLUTE else ranges for c, ranges in zip(changes, own, strict=True)}


def _unchanged(top: Ranges, changes: Sequence[Change]) -> Ranges:
    """Each change for an element that the top event does not depend on. A ratio needs a top event that can happen."""
    one = np.where(top.upper > 0, 1.0, np.nan)
    constants = {Change.SWING: np.zeros_like(one), Change.SHARE: 0 * one, Change.GAIN: 0 * one}
    constants |= {Change.RISE: one, Change.FALL: one}
    return stacked([exactly(constants[c], constants[c]) if c in constants else top for c in changes])


def _forcible(
    solver: Solver, top: Ref, names: Sequence[str], is_dynamic: bool, context: Context
) -> tuple[dict[str, None], Posed]:
    """Those of `names` that one network can force, and that network. It cannot force the state of a node or chain."""
    names = [name for name in names if not isinstance(solver.model.structure.elements[name], Node | Chain)]
    numbers = {name: solver.translator.lowering.element(name) >> 1 for name in names}
    watched = [] if is_dynamic else names  # Merely to watch the others could make a dynamic module too large.
    while True:
        posed = on_top(solver, top, watched, context)
        names = [name for name in names if numbers[name] in posed.translation.forcible]
        if names == watched:
            return dict.fromkeys(names), posed
        watched = list(names)


def on_top(
    solver: Solver, top: Ref, names: Sequence[str], context: Context, forced: dict[str, bool] | None = None
) -> Posed:
    timeline = at_each_time(solver.timelines()[0])
    return solver.pose([*map(Ref, names)], [Observation(top.name, top)], timeline, context, forced)


def at_each_time(timeline: Timeline) -> Timeline:
    """The timeline for one observation that is made at whichever time the answer is for."""
    return timeline._replace(observed=(timeline.asked,))
