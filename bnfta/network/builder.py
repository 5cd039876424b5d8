"""Adds variables to a network under construction."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product

from bnfta.network.laws import certain
from bnfta.network.network import TRUE_STATE, Law, Literal, Table, Threshold, Variable, size_of


class Builder:
    """Every call adds a new variable, so that each element of a model has one of its own."""

    def __init__(self, variables: Iterable[Variable] = ()) -> None:
        self.variables = list(variables)

    def add(self, variable: Variable) -> int:
        self.variables.append(variable)
        return len(self.variables) - 1

    def true(self, variable: Variable) -> Literal:
        """Add a two-state variable, and return the statement that it is true."""
        return Literal(self.add(variable), TRUE_STATE)

    def root(self, law: Law) -> int:
        return self.add(Table(law.size, (), (law,)))

    def constant(self, value: bool) -> Literal:
        return self.true(Threshold(int(not value), ()))

    def any_of(self, inputs: Iterable[Literal]) -> Literal:
        return self.true(Threshold(1, tuple(inputs)))

    def all_of(self, inputs: Sequence[Literal]) -> Literal:
        return self.true(Threshold(len(inputs), tuple(inputs)))

    def negated(self, literal: Literal) -> Literal:
        return Literal(literal.variable, frozenset(range(self.size(literal.variable))) - literal.states)

    def function(self, size: int, parents: tuple[int, ...], state_given: Callable[..., int]) -> int:
        """Add a variable whose state follows from those of a few parents."""
        laws = [certain(state, size) for state in range(size)]
        combinations = product(*(range(self.size(parent)) for parent in parents))
        return self.add(Table(size, parents, tuple(laws[state_given(*given)] for given in combinations)))

    def size(self, variable: int) -> int:
        return size_of(self.variables[variable])
