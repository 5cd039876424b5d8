"""Warnings on a model that is valid, but may not say what its author meant."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from bnfta.errors import listed, located
from bnfta.graphs import postorder
from bnfta.model.elements import Element, Event, Gate
from bnfta.model.structure import Structure

_SPARE_RULES = {
    "used": "a spare, or a part of one, is used elsewhere too ({}); here it stays dormant until a spare gate claims "
    "it, while Storm may age it from the start, or refuse the tree",
    "nested": "a spare gate and one nested in it list the same input ({}); Storm may hand it out differently",
    "order": "a spare holds a pand or por gate ({}); here it is claimed and ages even once that gate can no longer "
    "fail, while Storm may pass it over",
}


def oddities(
    structure: Structure, unquantified: Sequence[str], unused: Sequence[str], dependents: Iterable[str]
) -> Iterator[str]:
    like_states = [target for target in structure.links_into if re.fullmatch(r"[^<>=]+=[^=]+", target)]
    unweighted = [
        name
        for name, groups in structure.state_links.items()
        if (weights := getattr(structure.elements[name], "weights", None))
        and any(group.source_name not in weights for group in groups)
    ]
    spares = {gate.name: structure.below(gate.name) for gate in _gates(structure) if gate.kind == "spare"}
    partly_tested = [
        name for name in dependents if getattr(structure.elements[name], "test_coverage", None) is not None
    ]
    warnings = [
        (
            "the `test_coverage` of {} is for its own failures; a test finds every failure that a trigger causes",
            partly_tested,
        ),
        ("some sources of {} have no weight, while others have, and count for 1", unweighted),
        ("no value is given for {}, so only cut sets can be found where they play a part", unquantified),
        ("nothing uses {}; a gate that is no input is not part of the top event", unused),
        (
            "a link makes {} a new event; for a link to a state, declare its node with `states` and no table",
            like_states,
        ),
        *(_disputed_spares(structure, spares).items() if spares else ()),
    ]
    for text, names in warnings:
        if names:
            yield located(text.format(listed(structure.shown(names))), structure.elements[names[0]].place)


def unused_gates(structure: Structure, top: str, is_stated_in_file: bool, named: Iterable[str]) -> list[str]:
    """One that --top cuts off from above is no slip."""
    used = {structure.parse(text).name for text in (top, *named)}
    used.update(name for user in structure.elements for name in structure.below_or_before(user))
    unused = [gate.name for gate in _gates(structure) if not (gate.name in used or gate.kind == "seq" or gate.hidden)]
    above = {structure.parse(top).name}
    for name in () if is_stated_in_file else postorder(unused, structure.below):
        above.update([name] if above.intersection(structure.below(name)) else ())
    return [name for name in unused if name not in above]


def _gates(structure: Structure) -> Iterator[Gate]:
    return (element for element in structure.elements.values() if type(element) is Gate)


def _disputed_spares(structure: Structure, spares: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    """The inputs of spare gates on which Storm's rules differ, as found by comparing the two on random trees."""
    readers: dict[str, set[str]] = {name: set() for name in structure.elements}
    for name in structure.elements:
        for below in structure.below(name):
            readers[below].add(name)
    waiting = set(postorder([name for inputs in spares.values() for name in inputs[1:]], structure.below))
    disputed: dict[str, dict[str, None]] = {rule: {} for rule in _SPARE_RULES}
    for inputs in spares.values():
        is_pooled = any(len(readers[name] & spares.keys()) > 1 for name in inputs)
        for name in inputs:
            whole = set(postorder([name], structure.below))
            parts = [structure.elements[part] for part in whole]
            if (
                name in waiting
                and any(map(_is_dormant, parts))
                and _is_used_elsewhere(structure, name, spares, readers)
            ):
                disputed["used"][name] = None
            if (name in waiting or is_pooled) and any(map(_is_ordering, parts)):
                disputed["order"][name] = None
            disputed["nested"].update({other: None for other in inputs if readers[other] & whole & spares.keys()})
    return {_SPARE_RULES[rule]: list(names) for rule, names in disputed.items()}


def _is_dormant(part: Element) -> bool:
    return isinstance(part, Event) and part.dormancy != 1


def _is_ordering(part: Element) -> bool:
    return isinstance(part, Gate) and part.kind in ("pand", "por")


def _is_used_elsewhere(
    structure: Structure, spare: str, gates: Collection[str], readers: Mapping[str, set[str]]
) -> bool:
    """Whether something other than the spare `gates` reads `spare` or a part of it."""
    covered = set(postorder([spare], lambda at: () if at in gates else structure.below(at)))
    return bool(readers[spare].difference(gates).union(*(readers[part] for part in covered - {spare})) - covered)
