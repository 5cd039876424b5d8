"""What was observed, and which statements a user's names stand for."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from bnfta.errors import InputError
from bnfta.formats.numbers import parse_number
from bnfta.model.elements import FAILED, OK, Node, Ref
from bnfta.model.structure import Structure

Given: TypeAlias = Mapping[str, str | bool] | Iterable[str] | str
Likelihoods: TypeAlias = Mapping[str, Mapping[str, float] | Sequence[float]]


class Observation(NamedTuple):
    """A `time` of `None` is the mission time. With `weights`, one for each of the states, it is a likelihood."""

    text: str
    ref: Ref
    time: float | None = None
    weights: tuple[float, ...] | None = None


class Subject(NamedTuple):
    """A statement to report on, and the state that its rows show."""

    ref: Ref
    state: str


def observations(names: Structure, given: Given | None, likelihood: Likelihoods | None = None) -> list[Observation]:
    if isinstance(given, Mapping):
        seen = [_from_pair(names, name, state) for name, state in given.items()]
    else:
        seen = [_from_text(names, text) for text in ([given] if isinstance(given, str) else given or ())]
    seen += [_from_likelihood(names, name, weights) for name, weights in (likelihood or {}).items()]
    return list(dict.fromkeys(seen))


def subjects(names: Structure, texts: Iterable[str] | str) -> list[Subject]:
    """A node stands for each of its states, anything else for its failure, and `NAME=STATE` for itself."""
    asked = []
    for text in [texts] if isinstance(texts, str) else texts:
        ref = names.parse(text, "the list of events")
        if text != ref.name:
            asked.append(Subject(ref, ref.states[0] if len(ref.states) == 1 else text.rpartition("=")[2].strip()))
        elif isinstance(names.elements[text], Node) or not ref.states:
            asked += [Subject(Ref(text, (state,)), state) for state in names.states(text)]
        else:
            asked.append(Subject(ref, FAILED))
    return list(dict.fromkeys(asked))


def _from_text(names: Structure, text: str) -> Observation:
    try:
        statement, time = text, None
        ref = names.ref(text, "the observation")
    except InputError:
        if "@" not in text:
            raise
        statement, time = split_time(text)
        ref = names.ref(statement, "the observation")
    state = FAILED if statement == ref.name else statement[len(ref.name) :].strip()[1:].strip()
    return at_time(in_state(names, ref.name, state), time)


def _from_pair(names: Structure, name: str, given: str | bool) -> Observation:
    state, time = (FAILED if given else OK) if isinstance(given, bool) else str(given), None
    if "@" in state and not (name in names.elements and state in names.states(name)):
        state, time = split_time(state)
    return at_time(in_state(names, name, state or FAILED), time)


def in_state(names: Structure, name: str, state: str, user: str = "the observation") -> Observation:
    return Observation(f"{name}={state}", names.in_state(name, state, user))


def at_time(seen: Observation, time: float | None) -> Observation:
    return seen if time is None else Observation(f"{seen.text}@{time:.12g}", seen.ref, time)


def split_time(text: str) -> tuple[str, float]:
    statement, _, written = text.rpartition("@")
    time = parse_number(written)
    if time is None or not 0 <= time < float("inf"):
        raise InputError(f"the observation '{text}' has the time '{written}'; it must be a number, 0 or more")
    return statement.strip(), time


def _from_likelihood(names: Structure, text: str, given: Mapping[str, float] | Sequence[float]) -> Observation:
    name, time = (text, None) if text in names.elements or "@" not in text else split_time(text)
    states = names.states(names.parse(name, "the likelihood").name)
    if isinstance(given, Mapping):
        for state in given:
            names.in_state(name, state, "the likelihood")
        weights = [given[state] for state in states if state in given]
    else:
        weights = list(given)
    if len(weights) != len(states) or not all(0 <= weight < float("inf") for weight in weights) or not any(weights):
        raise InputError(
            f"the likelihood of '{name}' needs a weight of 0 or more for each of {', '.join(states)}, not all of them 0"
        )
    shown = " : ".join(f"{state} {weight:g}" for state, weight in zip(states, weights, strict=True))
    return Observation(f"{text}~({shown})", Ref(name, states), time, tuple(w / max(weights) for w in weights))
