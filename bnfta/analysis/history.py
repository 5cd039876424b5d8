"""The most probable history of the elements that one moment passes on to the next (Viterbi 1967)."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from bnfta import tuning
from bnfta.analysis.evidence.observations import Observation
from bnfta.analysis.solving.initiators import initiating_events
from bnfta.analysis.solving.sliced import Followed
from bnfta.analysis.solving.solver import Solver
from bnfta.arrays import Floats, Ints, distinct
from bnfta.context import Context, Step
from bnfta.errors import InputError, LimitError
from bnfta.model.elements import Ref, is_redrawn
from bnfta.model.model import Model
from bnfta.model.slicing import reach
from bnfta.network.slices.recursion import Recursion
from bnfta.network.slices.stages import follow, joint_states
from bnfta.network.slices.two_slices import JointTooLargeError, MomentKind, TwoSlices
from bnfta.results.result import Record, Result

_ROUNDING = 1e-12
_TOO_RARE = "the observations at one time are too rare for it"


def with_history(diagnosis: Result, solver: Solver, seen: Sequence[Observation], context: Context) -> Result:
    """With the table `history`, unless it is out of reach."""
    if not solver.model.is_sliced:
        raise InputError("a history needs a node with `previous` or `redrawn`; ask for explanations instead")
    try:
        rows, logarithm = _history(solver, seen, context)
    except LimitError as error:
        return replace(diagnosis, warnings=[*diagnosis.warnings, f"the history is left out: {error.message}"])
    chance = f"{np.exp(logarithm):.3g}" if logarithm > -700 else f"about 1e{logarithm / np.log(10):.0f}"
    at_core = ", with each fuzzy input at the middle of its core" if solver.model.is_fuzzy else ""
    finding = f"Given the observations, that one history has the probability {chance}{at_core}."
    return replace(
        diagnosis,
        fields={**diagnosis.fields, "history_log10": float(logarithm / np.log(10))},
        tables={**diagnosis.tables, "history": rows},
        findings=[*diagnosis.findings, finding] if rows else diagnosis.findings,
    )


def _history(solver: Solver, seen: Sequence[Observation], context: Context) -> tuple[list[Record], float]:
    names = _followed_names(solver.model, seen)
    followed = Followed(solver, [Ref(name) for name in names], seen, tuning.MOST_HISTORY_STATES, context)
    slices, times = followed.slices, followed.times[[followed.times.argmax()]]
    recursion, _ = slices.recursion(followed.readings, [], times, ending=MomentKind.START)
    if recursion.cost * max(one.size for one in recursion.passages) > tuning.MOST_HISTORY_WORK * 50:
        raise JointTooLargeError("there are too many slices for so many joint states")
    logarithms = recursion.logarithms(solver.translator.values.nominal(times[:, None]).values)
    evidence = float(recursion.run(logarithms).log_evidence[0])
    if evidence == -np.inf:
        raise LimitError("the observations cannot happen with each fuzzy input at the middle of its core")
    moments, kinds, _ = slices.moments(np.append(times, [reading.time for reading in followed.readings]))
    courses, best = _courses(
        slices, names, np.append(kinds[1:], MomentKind.START).tolist(), _matrices(recursion, logarithms[0])
    )
    context.record(Step("history", "the observations", "Viterbi's algorithm", f"{len(moments):,} moments"))
    rows = [row for name, states in courses.items() for row in _spells(slices, name, states, moments)]
    return rows, min(best - evidence, 0.0)


def _followed_names(model: Model, seen: Sequence[Observation]) -> list[str]:
    starts = [*{one.ref.name for one in seen}] or [node.name for node in model.nodes if is_redrawn(node)]
    below = {*reach(model, starts), *initiating_events(model.structure, [seen])}
    return [name for name in model.structure.reported() if name in below]


def _courses(
    slices: TwoSlices, names: Sequence[str], following: Sequence[int], matrices: Iterable[Floats]
) -> tuple[dict[str, list[int]], float]:
    """The state at each moment of the elements that are passed on, and the logarithm of their joint probability with
    the readings. `following` has the kind of the moment after each."""
    shown = {kind: _decided(slices, names, MomentKind(kind)) for kind in set(following)}
    names = [name for name in names if all(name in own for own in shown.values())]
    if not names:
        return {}, 0.0
    classes = {kind: distinct(*(own[name] for name in names))[1] for kind, own in shown.items()}
    is_plain = all(own.max() + 1 == len(own) for own in classes.values())
    path, best = _best_path(matrices) if is_plain else _best_course(matrices, map(classes.__getitem__, following))
    return {name: [shown[kind][name][at] for kind, at in zip(following, path, strict=True)] for name in names}, best


def _matrices(recursion: Recursion, logarithms: Floats) -> Iterator[Floats]:
    """The `_matrix` of each moment in turn."""
    matrices, work = dict[bytes, Floats](), 0
    for kind, bases in zip(recursion.kinds.tolist(), recursion.bases, strict=True):
        if (matrix := matrices.get(key := bytes([kind]) + bases.tobytes())) is None:
            matrix = _matrix(recursion, kind, bases, logarithms)
            if len(matrices) * matrix.size < tuning.MOST_SAVED_STATES:
                matrices[key] = matrix
        if (work := work + matrix.size) > tuning.MOST_HISTORY_WORK:
            raise JointTooLargeError("there are too many slices for so many joint states")
        yield matrix


def _best_path(matrices: Iterable[Floats]) -> tuple[list[int], float]:
    """The joint state after each moment, and the logarithm of the probability of those and the readings."""
    scores, pointers = np.zeros(1), []
    for matrix in matrices:
        candidates = matrix + scores
        pointers.append(candidates.argmax(axis=1))
        scores = candidates[np.arange(len(matrix)), pointers[-1]]
    return _traced(scores, pointers), float(scores.max())


def _best_course(matrices: Iterable[Floats], classes: Iterable[Ints]) -> tuple[list[int], float]:
    """`_best_path`, where the joint states of one class differ only in draws or hidden failures, which are summed.

    Each course so far has a probability for each joint state. One goes once another is as probable in all of them.
    """
    courses, pointers, states = np.zeros((1, 1)), [], []
    for matrix, class_of in zip(matrices, classes, strict=True):
        reached = np.isfinite(courses).any(axis=0)
        if len(courses) * len(matrix) * max(len(courses), reached.sum()) > tuning.MOST_HISTORY_COURSES:
            raise JointTooLargeError("too many courses of the slices remain in doubt, since a part of each is hidden")
        moved = np.logaddexp.reduce(matrix[:, reached] + courses[:, None, reached], axis=2, initial=-np.inf)
        kept = []
        for members in (class_of == one for one in np.unique(class_of[np.isfinite(moved).any(axis=0)])):
            own, order = moved[:, members], np.argsort(-np.logaddexp.reduce(moved[:, members], axis=1), kind="stable")
            is_beaten = np.triu((own[order, None] >= own[order] - _ROUNDING).all(axis=2), 1).any(axis=0)
            kept += [(course, np.where(members, moved[course], -np.inf)) for course in order[~is_beaten]]
        if not kept:
            raise LimitError(_TOO_RARE)
        courses = np.array([weights for _, weights in kept])
        pointers.append(np.array([course for course, _ in kept]))
        states.append(courses.argmax(axis=1))
    scores = np.logaddexp.reduce(courses, axis=1)
    return [own[course] for own, course in zip(states, _traced(scores, pointers), strict=True)], float(scores.max())


def _traced(scores: Floats, pointers: Sequence[Ints]) -> list[int]:
    if scores.max() == -np.inf:
        raise LimitError(_TOO_RARE)
    path = [int(scores.argmax())]
    for earlier in pointers[:0:-1]:
        path.append(int(earlier[path[-1]]))
    return path[::-1]


def _matrix(recursion: Recursion, kind: int, bases: Ints, logarithms: Floats) -> Floats:
    """[state after, state before], in logarithms, with whatever is not passed on summed out."""
    from scipy.sparse import csr_array

    passage, shift = recursion.passages[kind], 0.0
    matrix: Any = np.eye(passage.size)
    for layer, base in zip(passage.layers, bases, strict=False):
        factors = csr_array(
            (np.exp(logarithms[base + layer.entries]), (layer.targets, layer.sources)), (layer.size, len(matrix))
        )
        matrix = factors @ matrix
        if largest := matrix.max():
            matrix, shift = matrix / largest, shift + np.log(largest)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(matrix) + shift)


def _decided(slices: TwoSlices, names: Sequence[str], following: MomentKind) -> dict[str, Ints]:
    """Those of the elements that the joint state passed on to such a moment decides, with their state in each."""
    carried = slices.carried(following)
    sizes = [slices.network.size(2 * number) for number in carried]
    known: Any = dict(zip(carried, joint_states(sizes, np.arange(math.prod(sizes))), strict=True))
    found = (
        (name, follow(slices.network, known, slices.states[0][name], slices.held.values())) for name in names if known
    )
    return {name: states for name, states in found if states is not None}


def _spells(slices: TwoSlices, name: str, states: Sequence[int], moments: Floats) -> list[Record]:
    names, times = slices.model.structure.states(name), moments.tolist()
    changes = [0, *(np.flatnonzero(np.diff(states)) + 1).tolist(), len(states)]
    return [
        {"event": name, "state": names[states[a]], "from": times[a], "to": times[b - 1]} for a, b in pairwise(changes)
    ]
