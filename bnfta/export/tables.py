"""Any model as crisp nodes with small tables: at one time, unrolled over several, or as two slices."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bnfta.errors import InputError
from bnfta.export.small_tables import SmallTables
from bnfta.formats.writing import crisp
from bnfta.model.elements import Erlang, Node, Row, describe
from bnfta.model.model import Model
from bnfta.model.random_values import is_random
from bnfta.network.translate import Atom, Translator
from bnfta.ranking import ranked


def as_tables(model: Model, notes: list[str], times: Sequence[float] | None = None) -> Model:
    """`model` as crisp nodes only, at `times` or else at its mission time."""
    model = ranked(model, times[-1] if times else None)
    times = sorted(set(times or ([] if model.time is None else [model.time])))
    model = crisp(model, notes)
    if any(map(is_random, model.values)):
        notes.append("each random value was replaced by its mean")
    if len(model.nodes) == len(model.structure.elements) and not (model.values or model.is_dynamic or model.links):
        return model
    timed = model.is_dynamic or _is_timed(model)
    if timed and not times:
        raise InputError("the model's probabilities depend on the time; give `time` or --time")
    if model.is_dynamic or (timed and len(times) > 1):
        return unrolled_tables(model, times, notes)
    if timed:
        notes.append(f"rates and lifetimes became probabilities at the time {times[0]:.15g}")
    if model.structure.loops:
        notes.append("loops were unfolded, since a Bayesian network has none")
    return plain_tables(model, notes, times[0] if timed else 0.0)


def without_noisy_max(model: Model, notes: list[str], holds: Callable[[Model, Node], bool]) -> Model:
    """With full tables, if there is a noisy-MAX node that the format does not hold."""
    return plain_tables(model, notes) if any(n.noisy_max and not holds(model, n) for n in model.nodes) else model


def plain_tables(model: Model, notes: list[str], time: float = 0.0) -> Model:
    """A static model with a full table for every node. Wide gates and noisy-MAX nodes become chains."""
    tables = SmallTables(model, [time], 1, notes)
    tables.name([""])
    nodes = list(tables.nodes().values())
    if helpers := len(nodes) - len(model.structure.reported()):
        notes.append(f"{helpers} helper node(s) stand for links, nested formulas, wide gates and noisy-MAX nodes")
    return Model(name=model.name, top=tables.top, nodes=nodes)


def unrolled_tables(model: Model, times: Sequence[float], notes: list[str]) -> Model:
    """Crisp nodes named `NAME@TIME`. Where one node serves all the times, it has the plain name."""
    times = sorted(set(times))
    tables = SmallTables(model, times, len(times), notes)
    tables.name([f"@{time:.15g}" for time in times])
    notes.append("the model was unrolled over time: an element that changes has a node NAME@TIME for each time")
    top = tables.top and tables.names[tables.variables[tables.top, len(times) - 1]]
    return Model(name=model.name, top=top, nodes=list(tables.nodes().values()))


def two_slice_tables(model: Model, step: float, notes: list[str]) -> Model:
    """Crisp nodes `NAME@0`, for time 0, and `NAME@1`, for each slice given the one that lies `step` before it.

    The two slices have the same nodes and the same arcs within them. An arc between them joins a node to itself.
    """
    if not 0 < step < np.inf:
        raise InputError(f"the time step is {step}; it must be finite and above 0")
    ageing = (event for event in model.events if event.lifetime and not isinstance(event.lifetime, Erlang))
    for event in (*ageing, *(event for event in model.events if event.test_interval is not None)):
        raise InputError(
            f"{describe(event)} ages or is tested, so its next step depends on the time, which two slices cannot say; "
            "unroll the model over given times instead",
            event.place,
        )
    tables = SmallTables(model, [0.0, step], 1, notes)
    tables.name([""])
    first, second = [], []
    for variable, node in tables.nodes().items():
        first.append(replace(node, name=f"{node.name}@0", parents=[f"{parent}@0" for parent in node.parents]))
        following = replace(node, name=f"{node.name}@1", parents=[f"{parent}@1" for parent in node.parents])
        if moves := tables.moves(variable):
            by_state = list(zip(node.states, moves, strict=True))
            rows = [Row((*row.given, state), p) for row in node.table for state, p in by_state]
            following = replace(following, parents=[*following.parents, first[-1].name], table=rows)
        second.append(following)
    return Model(name=model.name, top=tables.top and f"{tables.top}@1", nodes=first + second)


def _is_timed(model: Model) -> bool:
    structure = model.structure
    atoms = (Atom(structure.in_state(name, structure.states(name)[0])) for name in structure.reported())
    return Translator(model).translate(atoms).timed
