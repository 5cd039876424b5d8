"""The importance of each cause to the top event."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest

from bnfta.analysis.evidence.observations import Observation
from bnfta.analysis.importance import distances
from bnfta.analysis.importance.fussell_vesely import fussell_vesely
from bnfta.analysis.simulated.answers import Simulation
from bnfta.analysis.solving.forcing import at_each_time, forced_changes
from bnfta.analysis.solving.initiators import GATES_LEFT_OUT, has_slow_gates, terms_of
from bnfta.analysis.solving.rows import AnswerRow, about, cut_rows, flat, ranked, result
from bnfta.analysis.solving.solver import Posed, Solver
from bnfta.bounds.bound import bound
from bnfta.bounds.effects import Change, Lifts
from bnfta.bounds.question import Question
from bnfta.bounds.ranges import Ranges, chosen, stacked
from bnfta.context import Context, Step
from bnfta.errors import InputError, listed, suggest
from bnfta.graphs import independent_vertices
from bnfta.model.causes import Cause, causes, has_one_fault
from bnfta.model.elements import Event, Link, Node, Ref
from bnfta.model.structure import Structure
from bnfta.results.result import Result

MEASURES = ("birnbaum", "criticality", "raw", "rrw", "posterior", "rov", "fussell_vesely", "structural", "fim", "fuim")
MAIN_MEASURES = ("criticality", "raw", "birnbaum")
"""What to improve, what to keep in service, and what the design leans on. One pass gives all three."""

_BY_FORCING = {"birnbaum": Change.SWING, "criticality": Change.SHARE, "raw": Change.RISE, "rrw": Change.FALL}
_RANKED_WITH_STATES = (
    "a chain needs one `failed` state to be ranked; so does a node, which must also have just two states or be redrawn"
)
_WITHOUT_LEVELS = ("structural", "fim", "fuim")


def importance(
    solver: Solver,
    top: Ref,
    measures: Sequence[str],
    events: Sequence[str],
    with_gates: bool,
    context: Context,
) -> Result:
    """By default every measure that applies, for every cause; on a plant, only those that are quick."""
    wanted, is_brief = _applicable(solver, top, measures, context), has_slow_gates(solver.model, [top])
    names = _named(solver.model.structure, events) if events else _every(solver, with_gates and not is_brief, context)
    if is_brief and with_gates and not events:
        context.warn(GATES_LEFT_OUT)
    if is_brief and not measures:
        wanted = _quick(wanted, context)
    if solver.settings.simulates:
        simulation = Simulation(solver, context)
        estimates = simulation.importance(top, names, wanted)
        estimated = [row for measure, ranges in estimates.items() for row in _rows(solver, measure, names, ranges)]
        return result("importance", solver, context, estimated, (), **simulation.sampling)
    rows = _by_measure(solver, top, wanted, names, bool(measures), context)
    return result("importance", solver, context, [row for measure in wanted for row in rows[measure]])


def _by_measure(
    solver: Solver, top: Ref, wanted: Sequence[str], names: Sequence[str], by_name: bool, context: Context
) -> dict[str, list[AnswerRow]]:
    forced = [measure for measure in wanted if measure in _BY_FORCING]
    others, rows = [measure for measure in wanted if measure not in _BY_FORCING], {}
    terms_of(solver, top)  # It refuses a top event on which nothing bears.
    if forced:
        context.record(Step("importance", ", ".join(forced), "each element forced failed and working"))
        share = context.share(2 if others else 1)
        changes = forced_changes(solver, top, names, [_BY_FORCING[measure] for measure in forced], share)
        rows = {measure: _rows(solver, measure, names, changes[_BY_FORCING[measure]]) for measure in forced}
    for measure, share in context.each(others):
        context.record(Step("importance", measure, "by the steps that follow, and those above that it reuses"))
        if measure == "fussell_vesely":
            rows[measure] = _fussell_vesely_rows(solver, top, names, by_name, share)
        else:
            rows[measure] = _rows(solver, measure, names, _MEASURERS[measure](solver, top, names, share))
    return rows


def _quick(measures: Sequence[str], context: Context) -> list[str]:
    slow = [measure for measure in measures if measure not in (*_BY_FORCING, "posterior")]
    context.warn(f"{listed(slow)} left out: each takes long on event trees of this size; ask for it with --measure")
    return [measure for measure in measures if measure not in slow]


def _fussell_vesely_rows(
    solver: Solver, top: Ref, names: Sequence[str], by_name: bool, context: Context
) -> list[AnswerRow]:
    members = [name for name in names if isinstance(solver.model.structure.elements[name], Event | Link)]
    measures = fussell_vesely(solver, top, members, by_name, context) if members else "it is for basic events and links"
    if isinstance(measures, str):
        context.warn(f"fussell_vesely left out: {measures}")
        return []
    return _rows(solver, "fussell_vesely", members, measures)


def _named(structure: Structure, events: Sequence[str]) -> list[str]:
    for text in events:
        name = structure.parse(text, "the list of events").name
        if text != name or not has_one_fault(structure, name):
            raise InputError(f"'{text}' has no importance; name an event, a link or a gate ({_RANKED_WITH_STATES})")
    return list(dict.fromkeys(events))


def _every(solver: Solver, with_gates: bool, context: Context) -> list[str]:
    structure, names, left_out = solver.model.structure, list[str](), list[str]()
    for cause in causes(structure):
        if cause.basic or with_gates:
            (names if has_one_fault(structure, cause.name) else left_out).append(cause.name)
    if left_out:
        context.warn(
            f"left out: {listed(left_out)} ({_RANKED_WITH_STATES}); rank a gate over one of the states instead"
        )
    if not names:
        raise InputError("the model has no basic event, link or gate to rank; `diagnose` gives the posteriors of nodes")
    return names


def _applicable(solver: Solver, top: Ref, measures: Sequence[str], context: Context) -> list[str]:
    asked = [measure.strip().lower() for measure in measures]
    for measure in asked:
        if measure not in MEASURES:
            raise InputError(f"'{measure}' is not an importance measure; {suggest(measure, MEASURES)}")
    model, scope, reasons = solver.model, solver.scope([top.name]), {}
    if scope.is_dynamic or any(isinstance(part, Node) for part in scope.parts):
        reasons["structural"] = "it is defined for static logic over events and links alone"
    if not model.is_fuzzy and not asked:
        reasons |= dict.fromkeys(("fim", "fuim"), "the model has no fuzzy input")
    wanted = list(dict.fromkeys(asked or MEASURES))
    for reason in dict.fromkeys(reasons[measure] for measure in wanted if measure in reasons):
        left_out = [measure for measure in wanted if reasons.get(measure) == reason]
        context.warn(f"{' and '.join(left_out)} left out: {reason}")
    return [measure for measure in wanted if measure not in reasons]


def _rows(solver: Solver, measure: str, names: Sequence[str], ranges: Ranges) -> list[AnswerRow]:
    """The basic causes are ranked among themselves, and so are the gates and node events."""
    model = solver.model
    is_basic = [Cause.of(model.structure, name).basic for name in names]
    alphas = [1.0] if measure in _WITHOUT_LEVELS else solver.alphas
    times = [None] if measure == "structural" else solver.times
    rows = []
    for basic in (True, False):
        group = [at for at in range(len(names)) if is_basic[at] == basic]
        heads = [about(model, names[at], measure=measure) for at in group]
        levels = [None] if measure in _WITHOUT_LEVELS else alphas
        ranking = ranked(cut_rows(heads, ranges.take(group), times, levels), ranges.take(group), alphas)
        for places in ranking:
            _mark_ties(places)
        rows += flat(ranking)
    return rows


def _mark_ties(places: Sequence[Sequence[AnswerRow]]) -> None:
    """A rank is tied where its widest cut overlaps that of the next, so that the data cannot tell them apart."""
    for cuts, following in zip_longest(places, places[1:]):
        lower, next_upper = cuts[0]["lower"], following[0]["upper"] if following else None
        are_known = lower is not None and next_upper is not None
        tied = are_known and (cuts[0]["rank"] == following[0]["rank"] or (lower or 0) <= (next_upper or 0))
        for row in cuts:
            row["tied"] = tied


def _observed(
    ask: Callable[[Posed, Context], Question], solver: Solver, top: Ref, names: Sequence[str], context: Context
) -> Ranges:
    """A question on each element, with the top event observed at the same time."""
    solver = solver.focused([top.name, *names])
    ranges = solver.blank(len(names))
    timeline = at_each_time(solver.timelines()[0])
    row_of = {name: row for row, name in enumerate(names)}
    batches = solver.translator.batches(names) if names else []
    for batch, share in context.each(batches):
        question = ask(
            solver.pose([*map(solver.model.structure.ref, batch)], [Observation(top.name, top)], timeline, share), share
        )
        solver.fill(ranges, [row_of[name] for name in batch], timeline, bound(question, solver.boxes(timeline), share))
    return ranges


def _ratio_of_variation(solver: Solver, top: Ref, names: Sequence[str], context: Context) -> Ranges:
    """Where nothing else depends on an element's inputs, observing it is forcing it, and that can be bounded."""
    sealed = _sealed(solver, top, names)
    observed, forced = [name for name in names if name not in sealed], [name for name in names if name in sealed]
    parts = [_observed(lambda posed, share: Lifts(posed.posteriors(share)), solver, top, observed, context.share(2))]
    if forced:
        possible = _observed(Posed.priors, solver, top, forced, context.share(10)).upper > 0
        gains = forced_changes(solver, top, forced, [Change.GAIN], context)[Change.GAIN]
        parts.append(chosen(possible, gains))
    row_of = {name: row for row, name in enumerate([*observed, *forced])}
    return stacked(parts).take([row_of[name] for name in names])


def _sealed(solver: Solver, top: Ref, names: Sequence[str]) -> set[str]:
    """The elements through which alone their inputs reach the top event, and those whose inputs do not reach it."""
    structure, scope = solver.model.structure, solver.scope([top.name])
    apart = {name for name in names if name not in scope.names and solver.scope([name]).names.isdisjoint(scope.names)}
    if scope.is_dynamic:
        return apart
    looped = {name for loop in structure.loops for name in loop}
    # The links from one source to a node's states share a draw, so to see one hold is to learn that the others do not.
    rivals = {link.name for groups in structure.state_links.values() for group in groups for link in group.links}
    return apart | (independent_vertices([top.name], structure.below)[1] - looped - rivals)


def _structural(solver: Solver, top: Ref, names: Sequence[str], context: Context) -> Ranges:
    model = solver.model
    inside = solver.scope([top.name]).names
    events = [Event(e.name, 0.5) if e.house is None and e.name in inside else e for e in model.events]
    links = [k if k.probability == 1 and not k.name else replace(k, probability=0.5) for k in model.links]
    halved = solver.varied(replace(model, events=events, links=links), alphas=(1.0,), times=())
    return forced_changes(halved, top, names, [Change.SWING], context)[Change.SWING]


_MEASURERS: dict[str, Callable[[Solver, Ref, Sequence[str], Context], Ranges]] = {
    "posterior": partial(_observed, Posed.posteriors),
    "rov": _ratio_of_variation,
    "structural": _structural,
    "fim": distances.of_failure,
    "fuim": distances.of_vagueness,
}
