"""The exact probability of the top event beside what the classic methods give, and why they differ."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from bnfta.analysis.classic.methods import GATE_METHODS, ClassicTree
from bnfta.analysis.cuts.members import CutLogic
from bnfta.analysis.cuts.questions import Rising
from bnfta.analysis.sequences import total_of
from bnfta.analysis.solving.conditioning import priors
from bnfta.analysis.solving.initiators import FrequencyTerm, amount_ranges, given_its_start, paths_of, terms_of
from bnfta.analysis.solving.rows import AnswerRow, about, cut_rows, flat, result
from bnfta.analysis.solving.solver import Solver
from bnfta.arrays import Floats
from bnfta.bounds.guarantee import plain
from bnfta.bounds.ranges import Ranges, exactly, quotient
from bnfta.bounds.sums import added, multiplied
from bnfta.context import Context, Step
from bnfta.errors import LimitError, listed
from bnfta.graphs import postorder
from bnfta.logic.graph import Kind
from bnfta.model.elements import (
    DYNAMIC_GATES,
    FAILED,
    NEGATING_GATES,
    Gate,
    Link,
    Node,
    Part,
    Ref,
    describe,
    kind_of,
    owner,
)
from bnfta.model.model import Model
from bnfta.results.result import Result

METHODS = ("exact", "gate-by-gate", "rare-event", "mcub", "delete-term", "lr-arithmetic", "posbist", "plain-tree")

# A classic figure that is closer than this to the exact one is said to agree with it.
_AGREEMENT = 1e-3
_OF_CUT_SETS = {
    "rare-event": "it adds up the minimal cut sets as if no two could occur together",
    "mcub": "it takes the minimal cut sets as independent even where they share events",
}

Figures = Iterator[tuple[str, Ranges | str]]
"""Each method's figure as [1, time, level], or the reason why it has none."""


def comparison(solver: Solver, top: Ref, context: Context) -> Result:
    solver, terms = solver.focused([top.name]), terms_of(solver, Ref(top.name))
    head = about(solver.model, top.name, top.states[0] if len(top.states) == 1 else FAILED)
    if statement := given_its_start(solver, top):
        top, exact = statement, priors(solver, [statement], context.share(2))
        methods = _gate_methods, _cut_set_methods, _plain
        by_method = dict(pair for some in methods for pair in some(solver, statement, context))
        if [term.statement for term in terms] == [statement]:  # It is one sequence.
            by_method["delete-term"] = by_method["mcub"]
        elif terms and top.states == (FAILED,):
            by_method["delete-term"] = dict(_by_sequence(solver, terms, context))["delete-term"]
    else:
        by_method = dict(_by_sequence(solver, terms_of(solver, top), context.share(2)))
        head, exact = total_of(solver, top, context)
    reasons = {method: by_method[method] for method in METHODS if isinstance(by_method.get(method), str)}
    for reason in dict.fromkeys(reasons.values()):
        context.warn(f"{listed(m for m in reasons if reasons[m] == reason)} left out: {reason}")
    # However exactly it is computed, a classic figure guarantees nothing about the probability.
    figures = {"exact": exact} | {m: f.estimated() for m in METHODS if isinstance(f := by_method.get(m), Ranges)}
    context.record(Step("comparison", head["event"], f"classic methods: {', '.join(list(figures)[1:]) or 'none'}"))
    rows: list[AnswerRow] = []
    for method, figure in figures.items():
        own = flat(cut_rows([head | {"method": method}], figure, solver.times, solver.alphas))
        rows += [row | {"ratio": ratio} for row, ratio in zip(own, plain(_ratio(figure, exact)), strict=True)]
    return replace(result("comparison", solver, context, rows), findings=list(_findings(solver, top, figures)))


def _ratio(figure: Ranges, exact: Ranges) -> Floats:
    """Of the middles of the two cuts."""
    return quotient(figure.lower + figure.upper, exact.lower + exact.upper)


def classic_tree(solver: Solver, top: Ref, context: Context) -> ClassicTree | str:
    """The tree under `top`, or the reason why there is none."""
    solver = solver.focused([top.name])
    scope, structure = solver.scope([top.name]), solver.model.structure
    if scope.is_dynamic:
        return f"it cannot express {scope.beyond_logic}"
    for loop in (loop for loop in structure.loops if loop[0] in scope.names):
        return f"'{structure.shown(loop)[0]}' is part of a loop, which has no bottom to start from"
    for part in (part for part in scope.parts if isinstance(part, Node)):
        return f"{describe(part)} has a probability table, which is no gate"
    posed = solver.pose([top], (), solver.timelines()[0], context)
    tree = ClassicTree(posed.engine.network, posed.wanted[0])
    for leaf in tree.vertices.values():
        if leaf.kind is Kind.AMONG:
            return "it takes events as independent, which the links to a node's states are not"
        if leaf.is_root and leaf.owner and not leaf.setting.rows[0].cornered:
            return f"{describe(leaf.owner)} may be at its most likely inside the cuts of its parameters"
    return tree


def _gate_methods(solver: Solver, top: Ref, context: Context) -> Figures:
    tree = classic_tree(solver, top, context)
    cases = [(alpha, time) for time in solver.times for alpha in solver.alphas]
    for method, compute in GATE_METHODS.items():
        cuts = [tree if isinstance(tree, str) else compute(tree, *case) for case in cases]
        reason = cuts[0] if isinstance(cuts[0], str) else None
        yield method, reason or exactly(*np.array(cuts).T.reshape(2, 1, len(solver.times), -1))


def _cut_set_methods(solver: Solver, top: Ref, context: Context) -> Figures:
    try:
        figures = _over_cut_sets(solver, top, context)
    except LimitError as error:
        figures = error.message
    yield from zip(_OF_CUT_SETS, (figures, figures) if isinstance(figures, str) else figures, strict=True)


def _over_cut_sets(solver: Solver, top: Ref, context: Context) -> list[Ranges] | str:
    if (scope := solver.scope([top.name])).is_dynamic:
        return f"it cannot express {scope.beyond_logic}"
    logic = CutLogic(solver.focused([top.name]), top, context, has_fallback=True)
    if logic.dependent:
        return f"it takes events as independent, which {listed(logic.dependent)} are not"
    zdd = logic.zdd
    methods: list[Callable[[Floats], Floats]] = [
        lambda chances: zdd.total(logic.by_level(chances)),
        lambda chances: np.array([zdd.independent_union(lane) for lane in logic.by_level(chances).T]),
    ]
    return [logic.ranges(Rising(logic, 1, method, linear=False), context.share(2)) for method in methods]


def _by_sequence(solver: Solver, terms: Sequence[FrequencyTerm], context: Context) -> Figures:
    """Each method on each sequence, summed as risk assessments do.

    The least sets that make a sequence true are the cut sets of its failed barriers, less those that would fail a
    barrier that held. So `mcub` on a sequence is the delete-term approximation.
    """
    paths = [(term, path) for term in terms for path in paths_of(solver.model.structure, term.statement.name)]
    sums: dict[str, Ranges | str] = {}
    for (term, path), share in context.each(paths, "classic methods"):
        weight = amount_ranges(solver, term.frequency, share)
        own = dict(chain(islice(_gate_methods(solver, path, share), 1), _cut_set_methods(solver, path, share)))
        own["delete-term"] = own.pop("mcub")
        for method, figure in own.items():
            if not isinstance(before := sums.get(method), str):
                part = figure if isinstance(figure, str) else multiplied(figure, weight)
                sums[method] = part if isinstance(part, str) or before is None else added(before, part)
    yield from sums.items()


def _plain(solver: Solver, top: Ref, context: Context) -> Figures:
    if _ignored(solver.model, solver.scope([top.name]).parts):
        try:
            yield "plain-tree", priors(solver.varied(_plain_tree(solver.model)), [top], context)
        except LimitError as error:
            yield "plain-tree", error.message


def _plain_tree(model: Model) -> Model:
    """Every cause has its effect, every spare is in use, and nothing depends on order or on another failure."""

    def static(gate: Gate) -> Gate:
        inputs = gate.inputs[:1] if gate.kind == "por" else gate.inputs
        return replace(gate, kind="and", inputs=inputs, exclusive=False) if gate.kind in DYNAMIC_GATES else gate

    links = [replace(link, probability=1.0) if _is_cause(model, link) else link for link in model.links]
    return replace(model, gates=[*map(static, model.gates)], links=links, dependencies=(), mutexes=())


def _is_cause(model: Model, link: Link) -> bool:
    """Whether a plain tree could take it as certain. A leak has no source, and links to states exclude one another."""
    return link.source is not None and link.target in model.structure.links_into


def _ignored(model: Model, parts: Sequence[Part]) -> list[str]:
    kinds = {part.kind if isinstance(part, Gate) else kind_of(part) for part in parts}
    links = [part for part in parts if isinstance(part, Link) and _is_cause(model, part)]
    present = {
        "the order of failures": kinds & {"pand", "por", "seq", "mutex"},
        "standby": "spare" in kinds,
        "dependent failures": "dependency" in kinds,
        "that a cause does not always have its effect": any(link.probability != 1 for link in links),
    }
    return [what for what, is_present in present.items() if is_present]


def _findings(solver: Solver, top: Ref, figures: dict[str, Ranges]) -> Iterator[str]:
    exact, agreeing = figures["exact"], []
    if (exact.gap() > _AGREEMENT).any():
        yield "The exact answer is only bounded here, so the ratios are rough and no method is judged."
        return
    for method, figure in list(figures.items())[1:]:
        # Understating is the fault that matters, so the time shown is the one where the method is lowest.
        ratios = np.nan_to_num(_ratio(figure, exact)[0, :, -1], nan=1.0, posinf=np.inf)
        at = int(ratios.argmin() if ratios.min() < 1 - _AGREEMENT else ratios.argmax())
        if abs(ratios[at] - 1) > _AGREEMENT:
            when = f" at time {solver.times[at]:g}" if len(ratios) > 1 else ""
            yield f"{method} {_verdict(ratios[at])}{when}: {_cause(solver, top, method)}."
        elif (figure.upper < exact.upper * (1 - _AGREEMENT)).any():
            yield f"{method} agrees at the core but understates the upper end: {_cause(solver, top, method)}."
        else:
            agreeing.append(method)
    if agreeing:
        where = " at the core" if solver.model.is_fuzzy else ""
        yield f"Within {_AGREEMENT:.1%} of the exact answer{where}: {', '.join(agreeing)}."


def _verdict(ratio: float) -> str:
    if ratio in (0, np.inf):
        return "overstates the risk, which is 0" if ratio else "UNDERSTATES the risk, which it gives as 0"
    factor = max(ratio, 1 / ratio)
    size = f"{factor:.3g} times" if factor >= 2 else f"{100 * (factor - 1):.3g}%"
    if ratio > 1:
        return f"overstates the risk {'' if factor >= 2 else 'by '}{size}"
    return f"UNDERSTATES the risk, which is {size} {'as high' if factor >= 2 else 'higher'}"


def _cause(solver: Solver, top: Ref, method: str) -> str:
    parts = solver.scope([top.name]).parts
    if method == "plain-tree":
        return f"it ignores {'; '.join(_ignored(solver.model, parts))}"
    if method == "posbist":
        return "it gives a possibility, in which an OR is its likeliest input and an AND its least likely"
    if method == "delete-term":
        return "it takes each barrier that held as certain to, and the cut sets of the others as independent"
    if method in _OF_CUT_SETS:
        negated = any(isinstance(part, Gate) and part.kind in NEGATING_GATES for part in parts)
        return _OF_CUT_SETS[method] + (", and leaves out what the negations require to work" if negated else "")
    if repeated := _repeated(solver.model, top):
        verb = "is used" if len(repeated) == 1 else "are each used"
        return f"{listed(repeated)} {verb} more than once, and it takes each use as a separate, independent event"
    if method == "lr-arithmetic":
        return "it drops the products of the spreads"
    return "it lets each use of a fuzzy value move by itself"


def _repeated(model: Model, top: Ref) -> list[str]:
    structure = model.structure
    uses = Counter(used for name in postorder([top.name], structure.below) for used in structure.below(name))
    repeated = (part for name, part in structure.elements.items() if uses[name] > 1)
    return [str(part.name) for part in repeated if getattr(part, "house", None) is None and not owner(part)]
