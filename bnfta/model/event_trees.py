"""Event trees and their outcomes, and the gates that make elements of them."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import ClassVar, NamedTuple

from bnfta.errors import InputError, suggest
from bnfta.graphs import postorder
from bnfta.model.elements import Gate, Part, Ref, Roles, describe
from bnfta.model.values import Role, Value

TREE, SEQUENCE, OUTCOME = "event tree", "sequence", "outcome"
START, TERM = "initiating event", "term"  # The roles of hidden gates.

Hide = Callable[[str, str, Sequence[Ref], str], str]
"""Adds a hidden gate, given what it is part of, its kind, its inputs and its role. Returns its name."""


@dataclass(frozen=True)
class EventSequence(Part):
    """All of `path` holds, each entry being `NAME` or `NAME=STATE`. `outcome` is a name, or several."""

    KIND: ClassVar[str] = SEQUENCE
    _SEQUENCES = ("path", "outcome")

    name: str
    path: Sequence[str]
    outcome: Sequence[str] = ()


@dataclass(frozen=True)
class EventTree(Part):
    """What may follow an initiating event, which is an element (`initiator`) or lies outside the model (`frequency`).

    A `conditional` tree has neither, and its sequences are given its initiating event. In an `overlapping` one, two
    paths need not disagree.
    """

    KIND: ClassVar[str] = TREE
    VALUES: ClassVar[Roles] = {"frequency": Role.RATE}
    _SEQUENCES = ("sequences",)

    name: str
    sequences: Sequence[EventSequence]
    _: KW_ONLY
    initiator: str | None = None
    frequency: Value | None = None
    conditional: bool = False
    overlapping: bool = False

    @property
    def start(self) -> str:
        return "an initiator" if self.initiator is not None else "no frequency" if self.conditional else "a frequency"


@dataclass(frozen=True)
class Outcome(Part):
    """Where sequences end. The model derives these; one is declared only to give it a loss or a label."""

    VALUES: ClassVar[Roles] = {"loss": Role.AMOUNT}

    name: str
    loss: Value | None = None


@dataclass(frozen=True, kw_only=True)
class TreeGate(Gate):
    """A tree, a sequence or an outcome, as an element.

    One that is `weighted` follows an initiating event outside the model, which it needs beside its inputs. It has a
    frequency, and a probability only among such events.
    """

    role: str
    weighted: bool
    tree: str | None = None
    sequence: str | None = None


class TreeTerm(NamedTuple):
    """Sequences of one tree that are proved to exclude one another, so that their sum is their OR.

    For each of those sequences, and for each of their outcomes, `gates` has the element that stands for it in this
    term, given the tree's initiating event if that is outside the model.
    """

    tree: str
    is_started: bool  # By an initiating event outside the model.
    gates: Mapping[str, str]


def barriers_of(paths: Sequence[Sequence[Ref]]) -> list[str]:
    """What the paths ask about, in an order that suits them all if there is one."""
    before: dict[str, list[str]] = {ref.name: [] for path in paths for ref in path}
    for first, second in (pair for path in paths for pair in pairwise(path)):
        before[second.name].append(first.name)
    return postorder(before, before.__getitem__)


def tree_gates(trees: Sequence[EventTree], outcomes: Sequence[Outcome], taken: Collection[str]) -> Iterator[TreeGate]:
    ending: dict[str, list[tuple[EventTree, EventSequence]]] = {}
    for tree in trees:
        _check_tree(tree)
        start, weighted = [] if tree.initiator is None else [tree.initiator], tree.initiator is None
        if tree.name != tree.initiator:
            # Other tools keep the names of trees apart from those of events.
            name = f"{tree.name} (tree)" if tree.overlapping and tree.name in taken else tree.name
            yield _gate(name, "and", start, tree, role=TREE, weighted=weighted, tree=tree.name)
        for sequence in tree.sequences:
            name, inputs = f"{tree.name}.{sequence.name}", [*start, *sequence.path]
            yield _gate(name, "and", inputs, sequence, SEQUENCE, weighted, tree.name, sequence.name)
            for outcome in dict.fromkeys(sequence.outcome):
                ending.setdefault(outcome, []).append((tree, sequence))
    declared = _declared(outcomes, ending)
    for name, ends in ending.items():
        first = ends[0][0]
        for tree, sequence in (end for end in ends if end[0].start != first.start):
            raise InputError(
                f"outcome '{name}' ends {describe(first)}, which has {first.start}, and {describe(tree)}, which has "
                f"{tree.start}; these cannot be added, so start both alike or name two outcomes",
                sequence.place,
            )
        inputs = [f"{tree.name}.{sequence.name}" for tree, sequence in ends]
        part = declared.get(name) or Outcome(name, place=ends[0][1].place)
        yield _gate(name, "or", inputs, part, OUTCOME, first.initiator is None)


def _gate(
    name: str,
    kind: str,
    inputs: Sequence[str],
    part: Part,
    role: str,
    weighted: bool,
    tree: str | None = None,
    sequence: str | None = None,
) -> TreeGate:
    label, place = part.label, part.place
    return TreeGate(
        name, kind, inputs, role=role, weighted=weighted, tree=tree, sequence=sequence, label=label, place=place
    )


def _check_tree(tree: EventTree) -> None:
    if sum((tree.initiator is not None, tree.frequency is not None, tree.conditional)) != 1:
        remedy = "needs exactly one of an `initiator`, a `frequency` and `conditional: true`"
        raise InputError(f"{describe(tree)} {remedy}", tree.place)
    if not tree.sequences:
        raise InputError(f"{describe(tree)} has no sequences; list at least one", tree.place)


def _declared(outcomes: Sequence[Outcome], reached: Collection[str]) -> dict[str, Outcome]:
    declared: dict[str, Outcome] = {}
    for outcome in outcomes:
        if outcome.name not in reached:
            raise InputError(
                f"no sequence ends in {describe(outcome)}; {suggest(outcome.name, reached)}", outcome.place
            )
        if declared.setdefault(outcome.name, outcome) is not outcome:
            raise InputError(f"{describe(outcome)} is defined twice; remove one", outcome.place)
    return declared


def terms_of(tree: EventTree, inputs: Mapping[str, Sequence[Ref]], hide: Hide) -> Iterator[TreeTerm]:
    """Every sequence of the tree in one term. Refuses paths that overlap unasked."""
    for group in _exclusive_groups(tree, inputs):
        ends = {f"{tree.name}.{sequence.name}": sequence.outcome for sequence in group}
        gates = {name: name if tree.initiator else hide(name, "and", inputs[name], TERM) for name in ends}
        for outcome in dict.fromkeys(outcome for own in ends.values() for outcome in own):
            members = [Ref(gates[name]) for name in ends if outcome in ends[name]]
            gates[outcome] = members[0].name if len(members) == 1 else hide(outcome, "or", members, TERM)
        yield TreeTerm(tree.name, tree.initiator is None, gates)


def _exclusive_groups(tree: EventTree, inputs: Mapping[str, Sequence[Ref]]) -> list[list[EventSequence]]:
    groups: list[list[tuple[EventSequence, dict[str, set[str]]]]] = []
    for sequence in tree.sequences:
        states: dict[str, set[str]] = {}
        for ref in inputs[f"{tree.name}.{sequence.name}"]:
            states.setdefault(ref.name, set(ref.states)).intersection_update(ref.states)
        for group in groups:
            rival = next((other for other, theirs in group if not _disagree(states, theirs)), None)
            if rival is None:
                group.append((sequence, states))
                break
            if not tree.overlapping:
                raise InputError(
                    f"{describe(tree)}: the sequences '{rival.name}' and '{sequence.name}' can both occur; two paths "
                    "must disagree on some element, as `A` and `A=ok` do",
                    sequence.place,
                )
        else:
            groups.append([(sequence, states)])
    return [[sequence for sequence, _ in group] for group in groups]


def _disagree(first: Mapping[str, set[str]], second: Mapping[str, set[str]]) -> bool:
    return any(name in second and states.isdisjoint(second[name]) for name, states in first.items())
