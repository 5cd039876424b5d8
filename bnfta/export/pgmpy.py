"""To and from pgmpy's networks."""

import warnings
from collections.abc import Callable, Hashable, Sequence
from itertools import product
from numbers import Real
from typing import Any

from bnfta.errors import InputError
from bnfta.export.plates import as_network, as_plate, slices_of
from bnfta.export.tables import two_slice_tables, without_noisy_max
from bnfta.formats.networks.writing import ordered_rows
from bnfta.model.elements import Node, Row
from bnfta.model.flattening import as_gates
from bnfta.model.model import Model
from bnfta.ranking import ranked


def from_pgmpy(network: Any, step: float = 1.0) -> Model:
    """A model of a pgmpy `DiscreteBayesianNetwork`, or of a `DynamicBayesianNetwork` whose slices lie `step` apart.

    Names and states become text.
    """
    if hasattr(network, "get_inter_edges"):
        return _from_two_slices(network, step)
    cpds = {cpd.variable: cpd for cpd in network.get_cpds()}
    nodes = []
    for name in network.nodes:
        cpd = cpds.get(name)
        if cpd is None or not hasattr(cpd, "state_names"):
            raise InputError(f"node '{name}' has no discrete table; give it a TabularCPD")
        parents = cpd.variables[1:]
        if set(parents) != set(network.predecessors(name)):
            raise InputError(f"the table of node '{name}' and the arcs into it name different parents; make them agree")
        conditions = product(*(map(str, cpd.state_names[parent]) for parent in parents))
        rows = [Row(given, p) for given, p in zip(conditions, cpd.get_values().T.tolist(), strict=True)]
        nodes.append(Node(str(name), [str(state) for state in cpd.state_names[name]], [str(p) for p in parents], rows))
    return Model(name=str(network.name or ""), nodes=nodes)


def _from_two_slices(network: Any, step: float) -> Model:
    """A node with a table in one slice only has the same in the other, as in pgmpy."""
    cpds = {(cpd.variable[0], cpd.variable[1]): cpd for cpd in network.cpds}
    states = _states_by_node(cpds)
    nodes = []
    for name in dict.fromkeys(node[0] for node in network.nodes):
        if (later := cpds.get((name, 1)) or cpds.get((name, 0))) is None:
            raise InputError(f"node '{name}' has no discrete table; give it a TabularCPD")
        arcs = [(a[0], b[1] - a[1]) for a, b in network.edges if (b[0], b[1]) == (name, 1)]
        parents, previous = ([source for source, lag in arcs if lag == wanted] for wanted in (0, 1))
        table, initial = _rows(later, parents, previous, states), _rows(cpds.get((name, 0), later), parents, [], states)
        if not previous and initial != table:  # Only `previous` can tell the first slice from the others.
            previous, table = [name], [Row((*row.given, state), row.p) for row in table for state in states[name]]
        options: Any = {"previous": [*map(str, previous)], "initial": initial} if previous else {"redrawn": True}
        nodes.append(Node(str(name), states[name], [*map(str, parents)], table, **options))
    return Model(name=str(network.name or ""), step=step, nodes=nodes)


def _states_by_node(cpds: dict[tuple[Any, int], Any]) -> dict[Any, list[str]]:
    states: dict[Any, list[str]] = {}
    for (name, _), cpd in sorted(cpds.items(), key=lambda pair: pair[0][1]):
        own = [str(state) for state in cpd.state_names[cpd.variable]]
        is_unnamed = own == [*map(str, range(len(own)))]  # pgmpy drops the names when it copies a table.
        if len(states.setdefault(name, own)) != len(own) or not (states[name] == own or is_unnamed):
            raise InputError(f"node '{name}' has different states in its two slices; make them agree")
    return states


def _rows(cpd: Any, parents: list[Any], previous: list[Any], states: dict[Any, list[str]]) -> list[Row]:
    own = [(parent[0], cpd.variable[1] - parent[1]) for parent in cpd.variables[1:]]
    wanted = [*((name, 0) for name in parents), *((name, 1) for name in previous)]
    if set(own) != set(wanted) or not states.keys() >= {name for name, _ in own}:
        raise InputError(
            f"node '{cpd.variable[0]}' needs a table in each slice whose parents agree with the arcs into it"
        )
    listed = []
    for parent in cpd.variables[1:]:
        named = [str(state) for state in cpd.state_names[parent]]
        listed.append(named if set(named) == set(states[parent[0]]) else states[parent[0]])
    rows = dict(zip(product(*listed), cpd.get_values().T.tolist(), strict=True))
    conditions = product(*(states[name] for name, _ in wanted))
    return [Row(given, rows[tuple(given[wanted.index(parent)] for parent in own)]) for given in conditions]


def to_pgmpy(model: Model, time: float | Sequence[float] | None = None) -> Any:
    """A pgmpy `DiscreteBayesianNetwork` in the model's own names. Its `graph["notes"]` say what had to change."""
    times = [float(time)] if isinstance(time, Real | float | int) else None if time is None else list(time)
    notes: list[str] = []
    tables = without_noisy_max(as_network(as_gates(model, notes), notes, times), notes, lambda *_: False)
    network = _pgmpy_models().DiscreteBayesianNetwork()
    network.add_nodes_from(node.name for node in tables.nodes)
    return _filled(network, tables, str, notes)


def to_pgmpy_dbn(model: Model, step: float | None = None) -> Any:
    """A pgmpy two-slice `DynamicBayesianNetwork`, whose slices lie `step` apart, or the model's own step."""
    from networkx import DiGraph

    def key(name: str) -> tuple[str, int]:
        return name[:-2], int(name[-1])

    notes: list[str] = []
    model = as_gates(model, notes)
    if model.is_sliced:
        tables = slices_of(as_plate(model, notes, step), ["@0", "@1"])
    elif (step := model.step if step is None else step) is None:
        raise InputError("the model has no `step`; give the time from one slice to the next")
    else:
        tables = two_slice_tables(ranked(model, step), step, notes)
    network = _pgmpy_models().DynamicBayesianNetwork()
    network.add_nodes_from(dict.fromkeys(key(node.name)[0] for node in tables.nodes))
    # pgmpy's own way to add a node reaches the first slice only, and one with no arc must be in both.
    for node in list(network.nodes):
        DiGraph.add_node(network, type(node)(node[0], 1))
    return _filled(network, tables, key, notes)


def _pgmpy_models() -> Any:
    try:
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            from pgmpy import models
    except ImportError:
        raise InputError("this needs pgmpy; install it with `pip install pgmpy`") from None
    return models


def _filled(network: Any, tables: Model, key: Callable[[str], Hashable], notes: list[str]) -> Any:
    from pgmpy.factors.discrete import TabularCPD

    network.add_edges_from([(key(parent), key(node.name)) for node in tables.nodes for parent in node.parents])
    for node in tables.nodes:
        states = {key(name): list(tables.structure.states(name)) for name in (node.name, *node.parents)}
        columns = list(zip(*(entries for _, entries in ordered_rows(tables, node)), strict=True))
        parents = [key(parent) for parent in node.parents]
        sizes = [len(states[parent]) for parent in parents]
        network.add_cpds(TabularCPD(key(node.name), len(node.states), columns, parents or None, sizes or None, states))
    network.graph["notes"] = notes
    return network
