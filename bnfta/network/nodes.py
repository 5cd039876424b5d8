"""Table nodes as variables."""

from collections.abc import Mapping, Sequence
from itertools import pairwise, product

from bnfta.errors import InputError
from bnfta.model.elements import Node, describe
from bnfta.model.structure import Structure
from bnfta.model.values import REST
from bnfta.network.builder import Builder
from bnfta.network.laws import certain, normalised, row_law
from bnfta.network.network import Law, Literal, Table
from bnfta.network.values import Values

Given = tuple[str, ...]


def row_laws(node: Node, values: Values) -> dict[Given, Law]:
    """The law of each row, by what it is given."""
    if all(type(entry) is float for row in node.table for entry in row.p):
        return {tuple(row.given): normalised(row.p) for row in node.table}
    quantities = iter(values.all_of(node, "p"))
    laws = {}
    for row in node.table:
        law = row_law([None if entry == REST else next(quantities) for entry in row.p])
        if law is None:
            raise InputError(
                f"{describe(node)} has an expression of fuzzy values or of the time in a row; "
                "that is accepted only in a row of two entries, the other being `rest`",
                row.place or node.place,
            )
        laws[tuple(row.given)] = law
    return laws


def add_table(builder: Builder, node: Node, laws: Mapping[Given, Law], parents: Sequence[int], names: Structure) -> int:
    size = len(node.states)
    if not node.noisy_max:
        combinations = product(*(names.states(parent) for parent in node.parents))
        return builder.add(Table(size, tuple(parents), tuple(laws[given] for given in combinations)))
    no_effect = certain(size - 1, size)
    worst = builder.root(laws.get((), no_effect))
    for name, parent in zip(node.parents, parents, strict=True):
        rows = tuple(laws.get((name, state), no_effect) for state in names.states(name))
        worst = builder.function(size, (worst, builder.add(Table(size, (parent,), rows))), min)
    return worst


def add_lookup(
    builder: Builder, node: Node, draws: Mapping[Given, int], parents: Sequence[int], names: Structure
) -> int:
    """The node as a function of its parents and of one variable for each row, which several slices can share."""
    size = len(node.states)
    variables = dict(zip(node.parents, parents, strict=True))
    state = builder.root(certain(size - 1, size))
    for given, draw in draws.items():
        conditions = pairwise(given) if node.noisy_max else zip(node.parents, given, strict=True)
        holds = builder.all_of([Literal(variables[p], frozenset({names.states(p).index(s)})) for p, s in conditions])
        state = builder.function(size, (state, holds.variable, draw), lambda s, used, d: min(s, d) if used else s)
    return state
