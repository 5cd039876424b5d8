"""Who is who in a model: names, states, inputs and loops."""

from collections.abc import Iterable, Sequence
from copy import copy
from itertools import count

from bnfta.errors import InputError, Place, listed, suggest
from bnfta.graphs import shortest_path, strong_components
from bnfta.model.elements import (
    FAILED,
    NEGATING_GATES,
    OK,
    TWO_STATES,
    Chain,
    Element,
    Gate,
    Link,
    Node,
    NodeEvent,
    Part,
    Ref,
    StateLinks,
    describe,
    is_linked,
    owner,
)
from bnfta.model.event_trees import START, TREE, EventTree, Outcome, TreeGate, terms_of, tree_gates

_MEANS_FAILED = (FAILED,)
_LOOP_GATES = ("and", "or", "atleast", "inhibit")


class Structure:
    """The graph of a model's elements.

    `inputs` gives what each element is computed from: a gate's inputs in order, a node's parents (with all their
    states), and for a node event the sources and the names of its links. `loops` are the groups of elements that
    depend on one another. `state_links` has the links into each node that they define. `terms` hold the sequences of
    the event trees.

    The initiating events outside the model exclude one another, so they are the states of one variable. `starts` are
    those states: one for each term of their trees. The hidden gate `any_start` says that such an event occurred.
    """

    def __init__(
        self, declared: Sequence[Element], trees: Sequence[EventTree] = (), outcomes: Sequence[Outcome] = ()
    ) -> None:
        self.elements: dict[str, Element] = {}
        self.links_into: dict[str, list[Link]] = {}
        self._links_to_states: list[Link] = []
        self._index([*declared, *tree_gates(trees, outcomes, {str(part.name) for part in declared if trees})])
        self.state_links = self._grouped_by_source()
        self.inputs = {name: self._inputs_of(one) for name, one in self.elements.items() if isinstance(one, TreeGate)}
        self.terms = [term for tree in trees for term in terms_of(tree, self.inputs, self._hidden_gate)]
        self.starts = [term for term in self.terms if term.is_started]
        self.any_start = self._hidden_gate(START, "or", (), START) if self.starts else None
        self.inputs = {name: self.inputs.get(name) or self._inputs_of(one) for name, one in self.elements.items()}
        self.loops = self._checked_loops()

    def _hidden_gate(self, whole: str, kind: str, inputs: Sequence[Ref], role: str) -> str:
        name = next(name for number in count(1) if (name := f"{whole} #{number}") not in self.elements)
        names = [ref.name for ref in inputs]
        self.elements[name] = TreeGate(name, kind, names, hidden=True, role=role, weighted=role == START)
        self.inputs[name] = tuple(inputs)
        return name

    def with_elements(self, declared: Iterable[Element]) -> "Structure":
        """The same graph, for elements that differ from these in their values alone."""
        twin = copy(self)
        twin.elements, twin.links_into = dict(self.elements), {}
        for element in declared:
            if isinstance(element, Link):
                twin.links_into.setdefault(element.target, []).append(element)
            if element.name is not None:
                twin.elements[element.name] = element
        by_state = [target for target in twin.links_into if target not in self.links_into]
        twin._links_to_states = [link for target in by_state for link in twin.links_into.pop(target)]
        twin.state_links = twin._grouped_by_source()
        return twin

    def has_frequency(self, name: str) -> bool:
        """Whether the element follows an initiating event outside the model, and so has no probability of its own."""
        return isinstance(element := self.elements[name], TreeGate) and element.weighted

    def starts_of(self, gate: TreeGate) -> list[int]:
        """The places in `starts` that let this gate occur. `any_start` counts each tree once."""
        if gate.role == START:
            return list({term.tree: at for at, term in reversed(list(enumerate(self.starts)))}.values())
        if gate.role == TREE:
            return [at for at, term in enumerate(self.starts) if term.tree == gate.tree]
        return [at for at, term in enumerate(self.starts) if gate.name in term.gates]

    def reported(self) -> list[str]:
        """The names that results list."""
        return [name for name, element in self.elements.items() if not (isinstance(element, Gate) and element.hidden)]

    def shown(self, names: Iterable[str]) -> list[str]:
        """`names` for a message: each once, and a nested formula by the gate that holds it."""
        return list(dict.fromkeys(owner(self.elements[name]) or name for name in names))

    def below(self, name: str) -> list[str]:
        return [ref.name for ref in self.inputs[name]]

    def below_or_before(self, name: str) -> list[str]:
        """With what a node reads from the slice before."""
        return [*self.below(name), *getattr(self.elements[name], "previous", ())]

    def states(self, name: str) -> tuple[str, ...]:
        element = self.elements[name]
        return tuple(element.states) if isinstance(element, Node | Chain) else TWO_STATES

    def failed_states(self, name: str) -> tuple[str, ...]:
        """What the name means on its own. Empty for a node or chain that does not say."""
        element = self.elements[name]
        if isinstance(element, Node | Chain):
            return tuple(element.failed) or (_MEANS_FAILED if FAILED in element.states else ())
        return _MEANS_FAILED

    def parse(self, text: str, user: str | Part = "the model", place: Place | None = None) -> Ref:
        """Read `NAME` or `NAME=STATE`. The states are empty for a bare node that has no failed state."""
        if text in self.elements:
            return Ref(text, self.failed_states(text))
        for at in (at for at, letter in enumerate(text) if letter == "="):
            name, state = text[:at], text[at + 1 :]
            if name in self.elements and state in self.states(name):
                return Ref(name, (state,))
            if name.strip() in self.elements:
                return self.in_state(name.strip(), state.strip(), user, place)
        raise self._undefined(text.partition("=")[0], user, place)

    def ref(self, text: str, user: str | Part = "the model", place: Place | None = None) -> Ref:
        """Read `NAME` or `NAME=STATE` where a statement that is true or false is needed."""
        ref = self.parse(text, user, place)
        if not ref.states:
            states = self.states(ref.name)
            raise InputError(
                f"{_named(user)} names '{text}' without a state; write {text}={states[-1]} or another of "
                f"{listed(states)}",
                place,
            )
        self._require_inside(ref.name, user, place)
        return ref

    def in_state(self, name: str, state: str, user: str | Part = "the model", place: Place | None = None) -> Ref:
        """A state by its name. `failed` and `ok` also serve a node or chain that lists its failed states."""
        if name not in self.elements:
            raise self._undefined(name, user, place)
        states, failed = self.states(name), self.failed_states(name)
        if state in states:
            return Ref(name, (state,))
        if failed and state in TWO_STATES:
            return Ref(name, tuple(s for s in states if (s in failed) == (state == FAILED)))
        raise InputError(f"{_named(user)}: '{name}' has no state '{state}'; {suggest(state, states)}", place)

    def _require_inside(self, name: str, user: str | Part, place: Place | None) -> None:
        is_own_sequence = isinstance(user, TreeGate) and user.tree is None
        if isinstance(user, Part) and self.has_frequency(name) and not is_own_sequence:
            raise InputError(
                f"{describe(user)} names {describe(self.elements[name])}, whose initiating event is outside the model, "
                "so that it has no probability; give its tree an `initiator`",
                place,
            )

    def require_clear_targets(self) -> None:
        """A node event that is named like a state of another element hides that state. It opens, but has no answer."""
        for target, links in self.links_into.items():
            name, _, state = (text.strip() for text in target.rpartition("="))
            if name in self.elements and state in self.states(name):
                raise InputError(
                    f"{describe(links[0])} may mean a state of '{name}', which links do not define, "
                    f"or a new event; make '{name}' a node with `states` and no table, or rename the link's target",
                    links[0].place,
                )

    def _undefined(self, name: str, user: str | Part, place: Place | None) -> InputError:
        remedy = suggest(name, self.reported())
        return InputError(f"{_named(user)} names '{name}', which is not defined; {remedy}", place)

    def _index(self, declared: Sequence[Element]) -> None:
        for element in declared:
            if isinstance(element, Link):
                self.links_into.setdefault(element.target, []).append(element)
                if element.name is None:
                    continue
            if not isinstance(element.name, str) or not element.name.strip():
                raise InputError(f"{element.name!r} cannot be a name; a name is text that is not blank", element.place)
            if first := self.elements.get(element.name):
                where = f" (at {first.place})" if first.place else ""
                raise InputError(
                    f"{describe(element)} has the name of {describe(first)}{where}; rename or remove one", element.place
                )
            self.elements[element.name] = element
        # Where the name before "=" is no such node, the whole target is a node event's name, as it always was.
        for target in [target for target in self.links_into if "=" in target and target not in self.elements]:
            if self._linked_node(target):
                self._links_to_states += self.links_into.pop(target)
        for target, links in self.links_into.items():
            existing = self.elements.setdefault(target, NodeEvent(target, place=links[0].place))
            if not isinstance(existing, NodeEvent):
                raise InputError(
                    f"{describe(links[0])} leads into {describe(existing)}; a link's target is a node event and is "
                    "defined by its links alone, so give it a new name (a link with no source is its own probability)"
                    + (f", or write {target}=STATE" if is_linked(existing) else ""),
                    links[0].place,
                )

    def _linked_node(self, target: str) -> tuple[str, str] | None:
        """The node and the state that a link's target names."""
        pairs = ((target[:at].strip(), target[at + 1 :].strip()) for at, letter in enumerate(target) if letter == "=")
        return next((pair for pair in pairs if is_linked(self.elements.get(pair[0]))), None)

    def _grouped_by_source(self) -> dict[str, list[StateLinks]]:
        found: dict[str, dict[Ref | None, dict[str, Link]]] = {}
        for link in self._links_to_states:
            name, state = self._linked_node(link.target) or ("", "")
            if state not in self.states(name):
                remedy = suggest(state, self.states(name))
                raise InputError(f"{describe(link)}: '{name}' has no state '{state}'; {remedy}", link.place)
            source = None if link.source is None else self.ref(link.source, link, link.place)
            if found.setdefault(name, {}).setdefault(source, {}).setdefault(state, link) is not link:
                raise InputError(f"{describe(link)} has the source and the target of another; keep one", link.place)
        return {
            name: [StateLinks(source, [*links.values()], [*links]) for source, links in by_source.items()]
            for name, by_source in found.items()
        }

    def _inputs_of(self, element: Element) -> tuple[Ref, ...]:
        if isinstance(element, Gate):
            return tuple([self.ref(text, element, element.place) for text in element.inputs])
        if isinstance(element, Node):
            return self._inputs_of_node(element)
        if isinstance(element, NodeEvent):
            if element.name not in self.links_into:
                remedy = suggest(element.name, self.links_into)
                raise InputError(f"no link leads into {describe(element)}; {remedy}", element.place)
            links = self.links_into[element.name]
            sources = [self.ref(link.source, link, link.place) for link in links if link.source is not None]
            return (*sources, *(Ref(link.name) for link in links if link.name is not None))
        return ()

    def _inputs_of_node(self, node: Node) -> tuple[Ref, ...]:
        for parent in (*node.parents, *node.previous):
            if parent not in self.elements:
                raise self._undefined(parent, node, node.place)
            self._require_inside(parent, node, node.place)
        if groups := self.state_links.get(node.name):
            named = (Ref(link.name) for group in groups for link in group.links if link.name is not None)
            return (*(group.source for group in groups if group.source), *named)
        return tuple(Ref(parent, self.states(parent)) for parent in node.parents)

    def _checked_loops(self) -> list[list[str]]:
        computed = {name: self.below(name) for name, refs in self.inputs.items() if refs}
        loops = _loops(computed)
        for loop in loops:
            self._check_loop(loop)
        linkless = {name: computed[name] for loop in loops for name in loop if name not in self.links_into}
        for loop in _loops(linkless):
            following = next(name for name in linkless[loop[0]] if name in loop)
            raise self._loop_error(loop[0], following, "a loop needs a link in it, so remove one of these inputs")
        return loops

    def _loop_error(self, name: str, following: str, remedy: str) -> InputError:
        names = self.shown([name, *shortest_path(following, name, self.below)])
        path = " -> ".join([*names, names[0]])
        element = self.elements[name]
        return InputError(f"{describe(element)} is part of the cycle {path}; {remedy}", element.place)

    def _check_loop(self, loop: list[str]) -> None:
        members = set(loop)
        for name in loop:
            element = self.elements[name]
            for ref in (ref for ref in self.inputs[name] if ref.name in members):
                if isinstance(element, Node) or (isinstance(element, Gate) and element.kind not in _LOOP_GATES):
                    what = "a table" if isinstance(element, Node) else f"a `{element.kind}` gate"
                    what = "a negation" if isinstance(element, Gate) and element.kind in NEGATING_GATES else what
                elif ref.states == (OK,):
                    what = "a negation"
                else:
                    continue
                raise self._loop_error(name, ref.name, f"a loop through {what} has no meaning, so break it")


def _loops(below: dict[str, list[str]]) -> list[list[str]]:
    inside = {name: [other for other in others if other in below] for name, others in below.items()}
    components = strong_components(inside, inside.__getitem__)
    return [group for group in components if len(group) > 1 or group[0] in inside[group[0]]]


def _named(user: str | Part) -> str:
    return user if isinstance(user, str) else describe(user)
