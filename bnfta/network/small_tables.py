"""Any model as a network of small tables only, which other tools can read."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from bnfta.model.edits import defuzzified
from bnfta.model.elements import TWO_STATES, Node, Ref, Row
from bnfta.model.model import Model
from bnfta.network.builder import Builder
from bnfta.network.dynamic.module import StateRow, Transitions
from bnfta.network.dynamic.planner import Options
from bnfta.network.laws import Fixed
from bnfta.network.network import (
    TRUE_STATE,
    Law,
    Literal,
    Network,
    Parity,
    Table,
    Threshold,
    ancestors,
)
from bnfta.network.translate import Atom, Translator

# A wider gate becomes a chain of counters.
_WIDEST_GATE = 4


class SmallTables:
    """A network of small tables only, with a variable for each element at each of the first `shown` slices."""

    def __init__(self, model: Model, times: Sequence[float], shown: int, notes: list[str]) -> None:
        if model.is_fuzzy:
            notes.append("each fuzzy value was replaced by its crisp score")
            model = defuzzified(model)
        self._structure = structure = model.structure
        candidates = model.top_candidates()
        self.top = candidates[0] if len(candidates) == 1 and candidates[0] in structure.reported() else None
        translator = Translator(model, Options(regroup=False, grow=False, explicit=True))
        atoms = {
            (name, at): [Atom(Ref(name, (state,)), at) for state in structure.states(name)]
            for name, at in product(structure.reported(), range(shown))
        }
        translation = translator.translate([atom for group in atoms.values() for atom in group], len(times))
        notes.extend(translation.warnings)
        self._point = translator.values.nominal(np.array(times, dtype=float)[:, None])
        self._builder = Builder()
        self._old, self._new = translation.network.variables, list[int]()
        for variable in self._old:
            self._new.append(self._copied(variable))
        self._owners: dict[int, str] = {}
        self._functions: dict[tuple[str, tuple[Literal, ...]], int] = {}
        self.variables = {key: self._element(key[0], [translation.literals[a] for a in atoms[key]]) for key in atoms}
        self.names: dict[int, str] = {}
        self._used = ancestors(Network(self._builder.variables, ()), self.variables.values())
        if any(law.error(self._point) is not None for index in self._used for law in self._table(index).rows):
            notes.append("tables with a Weibull or log-normal lifetime under a dynamic gate are estimates")

    def name(self, suffixes: Sequence[str]) -> None:
        """Name all the variables, given the suffix for each slice."""
        taken, wanted = set(self._structure.elements), {}
        for (name, at), index in self.variables.items():
            is_shared = at > 0 and index == self.variables[name, 0]
            wanted[index] = name if is_shared else name + suffixes[at]
        for index in self._used:
            law = self._table(index).rows[0]
            name = wanted.get(index, f"helper {index}")
            if index not in wanted and isinstance(law, StateRow):
                name = f"state of {law.transitions.module.name}{suffixes[law.transitions.time_slice]}"
            while name in taken and name != self._owners.get(index):
                name += "'"
            taken.add(name)
            self.names[index] = name

    def nodes(self) -> dict[int, Node]:
        return {index: self._node(index) for index in self._used}

    def moves(self, index: int) -> list[list[float]]:
        """For a variable that is not a function of its parents: its next state's law, for each state."""
        table = self._table(index)
        if isinstance(law := table.rows[0], StateRow):
            return [self._row(row) for row in Transitions(law.transitions.module, 1).rows()]
        is_drawn = any(np.count_nonzero(self._row(law)) > 1 for law in table.rows)
        return np.eye(table.size).tolist() if is_drawn else []

    def _table(self, index: int) -> Table:
        table = self._builder.variables[index]
        assert isinstance(table, Table)
        return table

    def _row(self, law: Law) -> list[float]:
        return np.minimum(law.at(self._point)[:, 0], 1).tolist()  # type: ignore[no-any-return]

    def _states(self, index: int) -> Sequence[str]:
        if index in self._owners:
            return self._structure.states(self._owners[index])
        return [f"s{state}" for state in range(self._table(index).size)]

    def _node(self, index: int) -> Node:
        table = self._table(index)
        combinations = product(*map(self._states, table.parents))
        rows = [Row(given, self._row(law)) for given, law in zip(combinations, table.rows, strict=True)]
        node = Node(self.names[index], self._states(index), [self.names[parent] for parent in table.parents], rows)
        if (owner := self._owners.get(index)) is None:
            return node
        failed = () if node.states == TWO_STATES else self._structure.failed_states(owner)
        return replace(node, failed=failed, label=self._structure.elements[owner].label)

    def _copied(self, variable: Table | Threshold | Parity) -> int:
        if isinstance(variable, Table):
            return self._builder.add(variable._replace(parents=tuple(self._new[p] for p in variable.parents)))
        inputs = [Literal(self._new[index], states) for index, states in variable.inputs]
        if isinstance(variable, Parity):
            return self._counted(inputs, 2, lambda count: count % 2, TRUE_STATE)
        if (
            len(inputs) == 1 == variable.least
            and inputs[0].states == TRUE_STATE
            and self._builder.size(inputs[0].variable) == 2
        ):
            return inputs[0].variable
        # Count the inputs that hold, or those that do not, whichever settles the gate sooner.
        least, spoilers = variable.least, len(inputs) - variable.least + 1
        if least <= spoilers:
            return self._counted(inputs, least + 1, lambda count: min(count, least), frozenset({least}))
        negated = [self._builder.negated(literal) for literal in inputs]
        return self._counted(negated, spoilers + 1, lambda count: min(count, spoilers), frozenset(range(spoilers)))

    def _counted(self, inputs: Sequence[Literal], size: int, kept: Callable[[int], int], true: frozenset[int]) -> int:
        counter: list[int] = []
        while len(inputs) > _WIDEST_GATE:
            counter, inputs = [self._tally(size, counter, inputs[: _WIDEST_GATE - 1], kept)], inputs[_WIDEST_GATE - 1 :]
        return self._tally(2, counter, inputs, lambda count: int(kept(count) in true))

    def _tally(self, size: int, counter: list[int], inputs: Sequence[Literal], state: Callable[[int], int]) -> int:
        parents = tuple(dict.fromkeys([*counter, *(literal.variable for literal in inputs)]))

        def given(*states: int) -> int:
            of = dict(zip(parents, states, strict=True))
            return state(sum(of[index] for index in counter) + sum(of[index] in holds for index, holds in inputs))

        return self._builder.function(size, parents, given)

    def _element(self, name: str, literals: Sequence[Literal]) -> int:
        """A variable of its own for an element, given the statement that it is in each of its states."""
        literals = tuple(Literal(self._new[index], states) for index, states in literals)
        first = literals[0].variable
        is_same = literals == tuple(Literal(first, frozenset({state})) for state in range(self._builder.size(first)))
        if is_same and self._owners.setdefault(first, name) == name:
            return first
        if (name, literals) not in self._functions:
            # A state that the element cannot reach is a constant, and is no parent.
            possible = {at: literal for at, literal in enumerate(literals) if self._is_possible(literal)}
            parents = tuple(dict.fromkeys(literal.variable for literal in possible.values()))

            def state(*states: int) -> int:
                holding = (at for at, (index, holds) in possible.items() if states[parents.index(index)] in holds)
                return next(holding, 0)

            self._functions[name, literals] = self._builder.function(len(literals), parents, state)
            self._owners[self._functions[name, literals]] = name
        return self._functions[name, literals]

    def _is_possible(self, literal: Literal) -> bool:
        table = self._table(literal.variable)
        law = table.rows[0]
        return bool(table.parents) or not isinstance(law, Fixed) or any(law.probabilities[s] for s in literal.states)
