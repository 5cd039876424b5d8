"""Any model as a network of small tables only, which other tools can read."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from bnfta import tuning
from bnfta.context import Rewrites
from bnfta.distributions.base import TRUE_STATE, Distribution
from bnfta.distributions.rows import Fixed
from bnfta.formats.writing import crisp
from bnfta.logic.graph import Graph, Kind, Vertex
from bnfta.markov.module import StateRow, Transitions
from bnfta.model.elements import TWO_STATES, Node, Ref, Row
from bnfta.model.model import Model
from bnfta.network.translate import Atom, Translator

Statement = tuple[int, frozenset[int]]
"""One of the tables, and some of its states."""


class SmallTables:
    """A network of small tables only, with a variable for each element at each of the first `shown` slices."""

    def __init__(self, model: Model, times: Sequence[float], shown: int, notes: list[str]) -> None:
        model = crisp(model, notes)
        self._structure = structure = model.structure
        candidates = model.top_candidates()
        self.top = candidates[0] if len(candidates) == 1 and candidates[0] in structure.reported() else None
        translator = Translator(model, Rewrites(regroup=False, grow=False), explicit=True)
        atoms = {
            (name, at): [Atom(Ref(name, (state,)), at) for state in structure.states(name)]
            for name, at in product(structure.reported(), range(shown))
        }
        translation = translator.translate([atom for group in atoms.values() for atom in group], len(times))
        notes.extend(translation.warnings)
        self._point = translator.values.nominal(np.array(times, dtype=float)[:, None])
        self._network, self._tables, self._new = translation.network, Graph(), dict[int, int]()
        for number in self._network.ancestors(translation.literals.values()):
            if self._network.vertices[number].kind is not Kind.AMONG:
                self._new[number] = self._copied(self._network.vertices[number])
        self._owners: dict[int, str] = {}
        self._functions: dict[tuple[str, tuple[Statement, ...]], int] = {}
        self.variables = {key: self._element(key[0], [translation.literals[a] for a in atoms[key]]) for key in atoms}
        self.names: dict[int, str] = {}
        self._used = [2 * number for number in self._tables.ancestors(self.variables.values())]
        if any(row.error(self._point) is not None for index in self._used for row in self._tables[index].setting.rows):
            notes.append("tables with a Weibull or log-normal lifetime under a dynamic gate are estimates")

    def name(self, suffixes: Sequence[str]) -> None:
        """Name all the variables, given the suffix for each slice."""
        taken, wanted = set(self._structure.elements), {}
        for (name, at), index in self.variables.items():
            is_shared = at > 0 and index == self.variables[name, 0]
            wanted[index] = name if is_shared else name + suffixes[at]
        for index in self._used:
            row = self._tables[index].setting.rows[0]
            name = wanted.get(index, f"helper {index}")
            if index not in wanted and isinstance(row, StateRow):
                name = f"state of {row.transitions.module.name}{suffixes[row.transitions.time_slice]}"
            while name in taken and name != self._owners.get(index):
                name += "'"
            taken.add(name)
            self.names[index] = name

    def nodes(self) -> dict[int, Node]:
        return {index: self._node(index) for index in self._used}

    def moves(self, index: int) -> list[list[float]]:
        """For a variable that is not a function of its parents: its next state's distribution, for each state."""
        table = self._tables[index].setting
        if isinstance(row := table.rows[0], StateRow):
            return [self._row(moved) for moved in Transitions(row.transitions.module, 1).rows()]
        is_drawn = any(np.count_nonzero(self._row(row)) > 1 for row in table.rows)
        return np.eye(table.size).tolist() if is_drawn else []

    def _row(self, row: Distribution) -> list[float]:
        return np.minimum(row.at(self._point)[:, 0], 1).tolist()  # type: ignore[no-any-return]

    def _states(self, index: int) -> Sequence[str]:
        if index in self._owners:
            return self._structure.states(self._owners[index])
        return [f"s{state}" for state in range(self._tables[index].setting.size)]

    def _node(self, index: int) -> Node:
        table = self._tables[index].setting
        combinations = product(*map(self._states, self._tables[index].inputs))
        rows = [Row(given, self._row(row)) for given, row in zip(combinations, table.rows, strict=True)]
        parents = [self.names[parent] for parent in self._tables[index].inputs]
        node = Node(self.names[index], self._states(index), parents, rows)
        if (owner := self._owners.get(index)) is None:
            return node
        failed = () if node.states == TWO_STATES else self._structure.failed_states(owner)
        return replace(node, failed=failed, label=self._structure.elements[owner].label)

    def _statement(self, literal: int) -> Statement:
        number, states = self._network.statement(literal)
        return self._new[number], states

    def _copied(self, vertex: Vertex) -> int:
        if vertex.kind is Kind.CPT:
            return self._tables.add(vertex._replace(inputs=tuple(self._new[parent >> 1] for parent in vertex.inputs)))
        inputs, least = [*map(self._statement, vertex.inputs)], vertex.setting
        if vertex.kind is Kind.PARITY:
            return self._counted(inputs, 2, lambda count: count % 2, TRUE_STATE)
        if len(inputs) == 1 == least and inputs[0][1] == TRUE_STATE and self._tables.size(inputs[0][0]) == 2:
            return inputs[0][0]
        # Count the inputs that hold, or those that do not, whichever settles the gate sooner.
        spoilers = len(inputs) - least + 1
        if least <= spoilers:
            return self._counted(inputs, least + 1, lambda count: min(count, least), frozenset({least}))
        negated = [self._statement(literal ^ 1) for literal in vertex.inputs]
        return self._counted(negated, spoilers + 1, lambda count: min(count, spoilers), frozenset(range(spoilers)))

    def _counted(self, inputs: Sequence[Statement], size: int, kept: Callable[[int], int], true: frozenset[int]) -> int:
        counter, taken = list[int](), tuning.WIDEST_EXPORTED_GATE - 1
        while len(inputs) > tuning.WIDEST_EXPORTED_GATE:
            counter, inputs = [self._tally(size, counter, inputs[:taken], kept)], inputs[taken:]
        return self._tally(2, counter, inputs, lambda count: int(kept(count) in true))

    def _tally(self, size: int, counter: list[int], inputs: Sequence[Statement], state: Callable[[int], int]) -> int:
        parents = tuple(dict.fromkeys([*counter, *(index for index, _ in inputs)]))

        def given(*states: int) -> int:
            of = dict(zip(parents, states, strict=True))
            return state(sum(of[index] for index in counter) + sum(of[index] in holds for index, holds in inputs))

        return self._tables.function(size, parents, given)

    def _element(self, name: str, literals: Sequence[int]) -> int:
        """A variable of its own for an element, given the statement that it is in each of its states."""
        statements = tuple(map(self._statement, literals))
        first = statements[0][0]
        is_same = statements == tuple((first, frozenset({state})) for state in range(self._tables.size(first)))
        if is_same and self._owners.setdefault(first, name) == name:
            return first
        if (name, statements) not in self._functions:
            # A state that the element cannot reach is a constant, and is no parent.
            possible = {at: statement for at, statement in enumerate(statements) if self._is_possible(*statement)}
            parents = tuple(dict.fromkeys(index for index, _ in possible.values()))

            def state(*states: int) -> int:
                holding = (at for at, (index, holds) in possible.items() if states[parents.index(index)] in holds)
                return next(holding, 0)

            self._functions[name, statements] = self._tables.function(len(statements), parents, state)
            self._owners[self._functions[name, statements]] = name
        return self._functions[name, statements]

    def _is_possible(self, index: int, states: frozenset[int]) -> bool:
        row = self._tables[index].setting.rows[0]
        is_constant = not self._tables[index].inputs and isinstance(row, Fixed)
        return not is_constant or any(row.probabilities[state] for state in states)
