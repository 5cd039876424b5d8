"""The probability, frequency and risk of sequences, outcomes and trees."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from bnfta.analysis.evidence.observations import Observation, Subject
from bnfta.analysis.probability import probability
from bnfta.analysis.simulated.answers import Simulation
from bnfta.analysis.solving.initiators import any_frequency, paths_of, with_start
from bnfta.analysis.solving.rows import Head, about, cut_rows, flat, records, result
from bnfta.analysis.solving.solver import Solver
from bnfta.analysis.solving.sums import Addend, summed
from bnfta.bounds.ranges import Ranges
from bnfta.context import Context
from bnfta.distributions.quantity import Quantity
from bnfta.distributions.rows import chance
from bnfta.errors import InputError, listed
from bnfta.logic.graph import TRUE, Kind, at_least
from bnfta.logic.lowering import draw
from bnfta.model.elements import FAILED, Ref, kind_of
from bnfta.model.event_trees import OUTCOME, SEQUENCE, TREE, TreeGate
from bnfta.model.model import Model
from bnfta.results.result import Result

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


def probability_or_frequency(
    solver: Solver, subjects: Sequence[Subject], observations: Sequence[Observation], mttf: bool, context: Context
) -> Result:
    """The rows of sequences if something that has a frequency is asked about or observed, and else probabilities."""
    if any_frequency(solver.model.structure, [one.ref for one in subjects] + [one.ref for one in observations]):
        return sequences(solver, subjects, observations, context)
    return probability(solver, subjects, observations, mttf, context)


def sequences(
    solver: Solver, subjects: Sequence[Subject], observations: Sequence[Observation], context: Context
) -> Result:
    """The table `by_tree` has what each tree adds to each outcome."""
    if any_frequency(solver.model.structure, (one.ref for one in observations)):
        return _shares(solver, subjects, observations, context)
    simulation = Simulation(solver, context) if solver.settings.simulates else None
    measures = Measures(solver)
    asked = [entry for subject in subjects for entry in measures.of(subject)]
    outcomes = [subject.ref.name for subject in subjects if subject.ref.name in measures.outcomes]
    parts = [entry for name in outcomes for entry in measures.by_tree(name)]
    sums = [addends for _, addends in (*asked, *parts)]
    ranges = simulation.summed(sums, observations) if simulation else summed(solver, sums, observations, context)
    rows = cut_rows([head for head, _ in (*asked, *parts)], ranges, solver.times, solver.alphas)
    context.warn(*_overlaps(solver.model, [subject.ref.name for subject in subjects]))
    answer = result("sequences", solver, context, flat(rows[: len(asked)]), observations)
    answer = replace(answer, tables={"by_tree": records(flat(rows[len(asked) :]))} if parts else {})
    return simulation.with_confidence(answer) if simulation else answer


def _shares(solver: Solver, subjects: Sequence[Subject], seen: Sequence[Observation], context: Context) -> Result:
    """Once something that has a frequency is observed, frequencies give way to probabilities given it."""
    seen = with_start(solver.model, seen, [subject.ref for subject in subjects], context)
    answer = probability(solver, subjects, seen, False, context)
    rows = [row | place_in_tree(solver.model, row["event"]) for row in answer.rows]
    return replace(answer, question="sequences", rows=rows)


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
    """What each measure of an element is the sum of."""

    def __init__(self, solver: Solver) -> None:
        model, values = solver.model, solver.translator.values
        self._model, self._lowering = model, solver.translator.lowering
        self._joins_terms = not (model.is_dynamic or solver.settings.simulates)  # Those take only named elements.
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
        if not self._model.is_fuzzy:
            return [Addend(at, path) for at, gate in gates for path in paths_of(structure, gate)]
        if len(gates) == 1 or not self._joins_terms:
            return [Addend(gate if len(paths_of(structure, gate)) > 1 else at, Ref(gate)) for at, gate in gates]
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
