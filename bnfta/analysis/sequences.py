"""The probability, frequency and risk of sequences, outcomes and trees."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnfta.analysis.evidence.observations import Observation, Subject
from bnfta.analysis.solving.conditioning import evidence_in_slices
from bnfta.analysis.solving.conflicts import require_possible
from bnfta.analysis.solving.rare import rare_posteriors, underflows
from bnfta.analysis.solving.rows import Head, about, cut_rows, flat, records, result
from bnfta.analysis.solving.solver import Posed, Solver, Timeline
from bnfta.bounds.bound import bound
from bnfta.bounds.ranges import Ranges
from bnfta.bounds.sums import Summand, Sums
from bnfta.context import Context, Step
from bnfta.distributions.base import Distribution
from bnfta.distributions.quantity import Quantity
from bnfta.distributions.rows import chance
from bnfta.errors import InputError, listed
from bnfta.inference.engine import side_by_side
from bnfta.logic.graph import TRUE, Kind, at_least
from bnfta.logic.lowering import draw
from bnfta.model.elements import FAILED, Ref, kind_of
from bnfta.model.event_trees import OUTCOME, SEQUENCE, TREE, TreeGate
from bnfta.model.model import Model
from bnfta.results.result import Result


class Addend(NamedTuple):
    """The probability of a statement, times `factors`. Those with one `home` are compiled together."""

    home: int | str
    statement: Ref | int
    factors: tuple[Distribution, ...] = ()


Measured = tuple[Head, list[Addend]]


def tree_elements(model: Model) -> list[str]:
    """The outcomes, then the trees, then the sequences."""
    if not model.event_trees:
        raise InputError("the model has no event tree; add `event_trees`, or ask `analyze` about a gate")
    gates = [gate for gate in model.structure.elements.values() if isinstance(gate, TreeGate)]
    return [gate.name for role in (OUTCOME, TREE, SEQUENCE) for gate in gates if gate.role == role]


def main_events(model: Model) -> list[str]:
    """The top event or, where event trees leave no one top event, their outcomes."""
    if not model.event_trees or len(model.top_candidates()) == 1:
        return [model.top_event()]
    names = tree_elements(model)
    return [name for name in names if kind_of(model.structure.elements[name]) == OUTCOME] or names


def sequences(
    solver: Solver,
    subjects: Sequence[Subject],
    observations: Sequence[Observation],
    context: Context,
    add_up: Callable[[Sequence[Sequence[Addend]]], Ranges] | None = None,
) -> Result:
    """The table `by_tree` has what each tree adds to each outcome. `add_up` stands in for `summed`."""
    measures = Measures(solver, joins_terms=add_up is None)
    asked = [entry for subject in subjects for entry in measures.of(subject)]
    outcomes = [subject.ref.name for subject in subjects if subject.ref.name in measures.outcomes]
    parts = [entry for name in outcomes for entry in measures.by_tree(name)]
    sums = [addends for _, addends in (*asked, *parts)]
    ranges = add_up(sums) if add_up else summed(solver, sums, observations, context)
    rows = cut_rows([head for head, _ in (*asked, *parts)], ranges, solver.times, solver.alphas)
    context.warn(*_overlaps(solver.model, [subject.ref.name for subject in subjects]))
    answer = result("sequences", solver, context, flat(rows[: len(asked)]), observations)
    return replace(answer, tables={"by_tree": records(flat(rows[len(asked) :]))} if parts else {})


def as_shares(answer: Result, model: Model) -> Result:
    """Probabilities given what followed an initiating event, as the rows of sequences."""
    return replace(answer, question="sequences", rows=[row | place_in_tree(model, row["event"]) for row in answer.rows])


def place_in_tree(model: Model, name: str) -> Head:
    """The fields that name the tree of a tree or a sequence, and the sequence."""
    if not (isinstance(gate := model.structure.elements[name], TreeGate) and gate.tree):
        return {}
    return {"tree": gate.tree, "sequence": gate.sequence} if gate.sequence else {"tree": gate.tree}


def _overlaps(model: Model, names: Sequence[str]) -> Iterator[str]:
    ends = Counter(name for term in model.structure.terms if not term.is_started for name in term.gates)
    if summed_up := [name for name in names if ends[name] > 1]:
        yield (
            f"{listed(summed_up)}: sequences that may occur together are added up; `analyze` gives the probability "
            "that at least one occurs"
        )


class Measures:
    """What each measure of an element is the sum of. With `joins_terms`, a statement may be a literal of the graph."""

    def __init__(self, solver: Solver, joins_terms: bool = True) -> None:
        model, values = solver.model, solver.translator.values
        self._model, self._lowering = model, solver.translator.lowering
        self._is_fuzzy, self._joins_terms = model.is_fuzzy, joins_terms and not model.is_dynamic
        stated = (tree.name for tree in model.event_trees if tree.frequency is not None)
        self._frequencies = {name: chance(values.frequencies[name]) for name in stated}
        self._losses = {end.name: chance(values.of(end, "loss")) for end in model.outcomes if end.loss is not None}
        self.outcomes = {name for name, gate in model.structure.elements.items() if kind_of(gate) == OUTCOME}
        self._ends: dict[str, list[str]] = {}
        for outcome in sorted(self.outcomes):
            for name in model.structure.below(outcome):
                self._ends.setdefault(name, []).append(outcome)
        self._terms: dict[str, dict[str, list[tuple[int, str]]]] = {}  # By element and tree: each term and its gate.
        for at, term in enumerate(model.structure.terms):
            for name, gate in term.gates.items():
                self._terms.setdefault(name, {}).setdefault(term.tree, []).append((at, gate))

    def of(self, subject: Subject) -> Iterator[Measured]:
        name = subject.ref.name
        head, gate = about(self._model, name, subject.state), self._model.structure.elements[name]
        home = name if self._model.is_dynamic else ""  # To watch many elements of a module could make it too large.
        if not isinstance(gate, TreeGate) or (subject.state != FAILED and not gate.weighted):
            yield head, [Addend(home, subject.ref)]
            return
        if subject.state != FAILED:
            raise InputError(f"'{name}={subject.state}' has no frequency; ask for '{name}', or for another outcome")
        head |= place_in_tree(self._model, name)
        if gate.role != TREE:
            head |= {"outcome": ", ".join(self._ends[name])} if name in self._ends else {}
            yield from self._measured(head, list(self._terms[name]), gate.role == SEQUENCE)
        elif gate.tree in self._frequencies:
            yield head | {"measure": "frequency"}, [Addend("", TRUE, (self._frequencies[gate.tree],))]
        else:
            yield head, [Addend(home, TRUE if gate.weighted else subject.ref)]

    def by_tree(self, outcome: str) -> Iterator[Measured]:
        for tree in self._terms[outcome]:
            yield next(self._measured(about(self._model, outcome) | {"tree": tree}, [tree], False))

    def _measured(self, head: Head, trees: Sequence[str], is_sequence: bool) -> Iterator[Measured]:
        name, has_frequency = head["event"], trees[0] in self._frequencies
        plain = [(tree, addend) for tree in trees for addend in self._addends(name, tree)]
        addends = [addend for _, addend in plain]
        if is_sequence or not has_frequency:
            yield head, addends
        if has_frequency:
            addends = [addend._replace(factors=(*addend.factors, self._frequencies[tree])) for tree, addend in plain]
            yield head | {"measure": "frequency"}, addends
        ends = [end for end in self._ends.get(name, [name]) if end in self._losses]
        if risks := [one._replace(factors=(*one.factors, self._losses[end])) for end in ends for one in addends]:
            yield head | {"measure": "risk"}, risks

    def _addends(self, name: str, tree: str) -> list[Addend]:
        """Crisp sequences are simply added up, but the sum of their ranges would be too wide.

        So n fuzzy terms become one statement, which draws make true with probability k / n where k of them hold.
        """
        structure, gates = self._model.structure, self._terms[name][tree]
        unions = {gate for _, gate in gates if getattr(structure.elements[gate], "kind", "") == "or"}
        if not self._is_fuzzy:
            return [Addend(at, Ref(one)) for at, g in gates for one in (structure.below(g) if g in unions else [g])]
        if len(gates) == 1 or not self._joins_terms:
            return [Addend(gate if gate in unions else at, Ref(gate)) for at, gate in gates]
        shared, count = self._lowering.shared, len(gates)
        literals, ways = [self._lowering.element(gate) for _, gate in gates], []
        for least in range(1, count + 1):
            drawn = shared(draw(Kind.EVENT, chance(Quantity(1 / (count - least + 1))), None))
            ways.append(shared(at_least(2, [shared(at_least(least, literals)), drawn])))
        return [Addend(f"{name} in {tree}", shared(at_least(1, ways)), (chance(Quantity(float(count))),))]


def total_of(solver: Solver, outcome: Ref, context: Context) -> tuple[Head, Ranges]:
    """The frequency of an outcome, or where its trees have none, its probability."""
    head, addends = next(Measures(solver).of(Subject(outcome, FAILED)))
    return head, summed(solver, [addends], (), context)


def summed(
    solver: Solver, sums: Sequence[Sequence[Addend]], observations: Sequence[Observation], context: Context
) -> Ranges:
    """As [sum, time, level], given `observations`."""
    whole = solver.blank(len(sums))
    evidence_in_slices(solver, observations, context)
    for timeline, share in context.each(solver.timelines(observations)):
        posed, question = sums_question(solver, sums, observations, timeline, share)
        boxes, evidence = solver.boxes(timeline), posed[0].evidence(share)
        if observations:
            require_possible(solver, observations, posed[0], timeline, share)
        if observations and underflows(evidence, bound(evidence, boxes, share.share(10), thorough=False), boxes):
            parts = {at: rare_posteriors(one, boxes, own) for at, (one, own) in enumerate(share.each(posed))}
            ranges = question.added_up(parts, boxes, share)[0]
        else:
            ranges = question.ranges(boxes, share)
        solver.fill(whole, range(len(sums)), timeline, ranges)
    if observations and np.isnan(whole.lower).any():
        context.warn("the observations are impossible at the higher levels α, so those values are undefined")
    return whole


def sums_question(
    solver: Solver,
    sums: Sequence[Sequence[Addend]],
    observations: Sequence[Observation],
    timeline: Timeline,
    context: Context,
) -> tuple[list[Posed], Sums]:
    """The sums, and the question for each home of their addends."""
    homes: dict[int | str, dict[Ref | int, int]] = {}
    for addend in (addend for addends in sums for addend in addends):
        wanted = homes.setdefault(addend.home, {})
        wanted.setdefault(addend.statement, len(wanted))
    posed = [solver.pose([*wanted], observations, timeline, context) for wanted in homes.values()]
    engines = side_by_side([one[:3] for one in posed], context)
    posed = [one._replace(engine=engine) for one, engine in zip(posed, engines, strict=True)]
    method = "a weighted sum of terms, in each of which the sequences exclude one another"
    context.record(Step("event trees", "all terms", method, f"terms {len(posed):,}"))
    place = {home: at for at, home in enumerate(homes)}
    summands = [[Summand(place[home], homes[home][what], own) for home, what, own in one] for one in sums]
    return posed, Sums([one.posteriors(context) for one in posed], summands)
