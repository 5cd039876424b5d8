"""What an initiating event outside the model means for a question: for its evidence, and for the size of its answer."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bnfta import tuning
from bnfta.analysis.evidence.observations import Observation
from bnfta.analysis.solving.solver import Solver
from bnfta.bounds.bound import bound
from bnfta.bounds.ranges import Ranges
from bnfta.bounds.sums import Amount
from bnfta.context import Context
from bnfta.distributions.base import Distribution
from bnfta.distributions.quantity import Quantity
from bnfta.distributions.rows import chance
from bnfta.errors import InputError, listed
from bnfta.model.elements import FAILED, OK, Ref, kind_of
from bnfta.model.event_trees import OUTCOME, SEQUENCE, START, TREE, TreeGate
from bnfta.model.model import Model
from bnfta.model.structure import Structure

GATES_LEFT_OUT = "gates are left out, as each takes long on event trees of this size; name any with --event"


class FrequencyTerm(NamedTuple):
    """One tree's part in a sequence or an outcome: the probability of `statement`, times the tree's `frequency`."""

    tree: str
    statement: Ref
    frequency: Distribution


def amount_ranges(solver: Solver, amount: Distribution, context: Context) -> Ranges:
    """Of a frequency or a loss, as [1, time, level]."""
    return solver.by_time_and_level(bound(Amount(amount), solver.boxes(solver.timelines()[0]), context))


def terms_of(solver: Solver, ref: Ref) -> list[FrequencyTerm]:
    """What a sequence or an outcome is the sum of. Any other element has no terms. A bow-tie's frequency is 1."""
    structure, frequencies = solver.model.structure, solver.translator.values.frequencies
    terms = [
        FrequencyTerm(term.tree, Ref(term.gates[ref.name]), chance(frequencies.get(term.tree, Quantity(1.0))))
        for term in structure.terms
        if ref.name in term.gates and ref.states == (FAILED,)
    ]
    if structure.has_frequency(ref.name) and not terms:
        remedy = "name a sequence or an outcome with --top"
        raise InputError(f"no element bears on how often '{ref.name}' is {ref.states[0]}; {remedy}")
    return terms


def paths_of(structure: Structure, statement: str) -> list[Ref]:
    """The sequences that the statement of a term is the union of."""
    is_union = getattr(structure.elements[statement], "kind", "") == "or"
    return [*structure.inputs[statement]] if is_union else [Ref(statement)]


def given_its_start(solver: Solver, ref: Ref) -> Ref | None:
    """The statement whose probability is reported for `ref`: for a sequence, its path. An outcome of trees has none."""
    structure = solver.model.structure
    if not structure.has_frequency(ref.name):
        return ref
    if kind_of(structure.elements[ref.name]) != SEQUENCE:
        return None
    return ref._replace(name=terms_of(solver, Ref(ref.name))[0].statement.name)


def frequency_factor(solver: Solver, ref: Ref) -> float:
    """What turns the probability of `ref` in the network into its frequency, or 1 if it has a probability itself."""
    if solver.model.structure.has_frequency(ref.name) and terms_of(solver, ref):
        return sum(solver.translator.lowering.start_frequencies) or 1.0
    return 1.0


def any_frequency(structure: Structure, refs: Iterable[Ref]) -> bool:
    return structure.any_start is not None and any(structure.has_frequency(ref.name) for ref in refs)


def has_probability(structure: Structure, name: str, observed: Iterable[Ref] = ()) -> bool:
    """What has a frequency has a probability only once such a thing is `observed`: its share of that frequency."""
    return not structure.has_frequency(name) or any_frequency(structure, observed)


def initiating_events(structure: Structure, cases: Iterable[Sequence[Observation]]) -> list[str]:
    """The trees, if every one of `cases` says that one of them started, and so raises the question which."""
    if not all(any_frequency(structure, (seen.ref for seen in case)) for case in cases):
        return []
    return [name for name, one in structure.elements.items() if kind_of(one) == TREE and structure.has_frequency(name)]


def has_slow_gates(model: Model, refs: Iterable[Ref]) -> bool:
    """Whether these follow initiating events in a model so large that its gates are reported only by name."""
    return len(model.gates) > tuning.MOST_TREE_GATES and any_frequency(model.structure, refs)


def open_starts(structure: Structure, refs: Iterable[Ref]) -> list[int]:
    """The places in `structure.starts` that these statements do not rule out."""
    places = set(range(len(structure.starts)))
    for ref in refs:
        if isinstance(gate := structure.elements[ref.name], TreeGate) and gate.weighted:
            if ref.states == (FAILED,):
                places.intersection_update(structure.starts_of(gate))
            elif ref.states == (OK,) and gate.role == TREE:
                places.difference_update(structure.starts_of(gate))
    return sorted(places)


def bearing_on(structure: Structure, seen: Sequence[Observation]) -> list[str]:
    """The observed elements, with the paths that are still open in place of sequences, outcomes and trees."""
    names = dict.fromkeys(one.ref.name for one in seen)
    terms = [structure.starts[at] for at in open_starts(structure, (one.ref for one in seen))]
    paths = [term.gates[name] for term in terms for name in names if name in term.gates]
    return [*(name for name in names if not structure.has_frequency(name)), *paths]


def with_start(
    model: Model, seen: Sequence[Observation], asked: Sequence[Ref], context: Context
) -> Sequence[Observation]:
    """`seen`, with the observation that some initiating event occurred, where that is implied and not said.

    Once a sequence or an outcome is known to have occurred, what is counted is sequences. Until then it is initiating
    events, which makes a difference where paths overlap.
    """
    structure = model.structure
    refs = [one.ref for one in seen if structure.has_frequency(one.ref.name)] if structure.any_start else []
    if not refs:
        if any_frequency(structure, asked):
            raise InputError(
                "a tree, a sequence or an outcome with a frequency has a posterior only once one of them is observed; "
                "`sequences --given` has the frequencies"
            )
        return seen
    if _is_start_known(model, refs, asked, context):
        return seen
    time = next(one.time for one in seen if one.ref == refs[0])
    return [*seen, Observation("an initiating event", Ref(str(structure.any_start)), time)]


def _is_start_known(model: Model, refs: Sequence[Ref], asked: Sequence[Ref], context: Context) -> bool:
    """Whether the observed `refs` say that an initiating event occurred. What cannot be weighed is refused."""
    structure = model.structure
    roles = [kind_of(structure.elements[ref.name]) for ref in refs if ref.states == (FAILED,)]
    trees = {structure.starts[at].tree for at in open_starts(structure, refs)}
    _check_frequencies(model, trees, context)
    is_counted = START not in roles and {SEQUENCE, OUTCOME} & {*roles} and (trees or len(roles) == 1)
    if is_counted:
        _require_exclusive(structure, trees, [ref for ref in refs if ref.states != (FAILED,)])
    elif trees:
        _require_exclusive(structure, trees, [*refs, *asked])
    else:  # Two ends of one tree rule each other out only if its paths do.
        ends = [ref for ref in refs if kind_of(structure.elements[ref.name]) != TREE]
        _require_exclusive(structure, {term.tree for term in structure.starts}, ends)
    return bool(is_counted) or START in roles


def _check_frequencies(model: Model, trees: set[str], context: Context) -> None:
    without = [tree.name for tree in model.event_trees if tree.conditional and tree.name in trees]
    if 0 < len(without) < len(trees):
        raise InputError(f"{listed(without)} cannot be weighed against trees that have a frequency; observe a tree")
    if len(without) > 1:
        context.warn(f"{listed(without)} have no frequency, so they are taken to be equally frequent")


def _require_exclusive(structure: Structure, trees: set[str], mentioned: Sequence[Ref]) -> None:
    """Refuse to speak of the sequences or outcomes of one of these trees, if its paths may overlap."""
    terms = Counter(term.tree for term in structure.starts if term.tree in trees)
    if any(ref.name in term.gates for term in structure.starts if terms[term.tree] > 1 for ref in mentioned):
        raise InputError(
            "some paths may overlap, so nothing is known of a tree's sequences together until one is observed; observe "
            "just one sequence or outcome, as failed, or ask `sequences` with no tree given"
        )
