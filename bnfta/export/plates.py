"""A model with redrawn nodes as crisp nodes only, all of them redrawn: a temporal plate. And such a plate unrolled."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from bnfta import tuning
from bnfta.distributions.values import Values
from bnfta.errors import InputError, LimitError
from bnfta.export.tables import as_tables, two_slice_tables
from bnfta.formats.writing import crisp
from bnfta.graphs import postorder
from bnfta.model.elements import TWO_STATES, Event, Node, Row, describe, is_linked, is_redrawn
from bnfta.model.model import Model
from bnfta.model.slicing import require_unordered
from bnfta.network.slices.two_slices import in_slices
from bnfta.ranking import ranked


def as_plate(model: Model, notes: list[str], step: float | None = None) -> Model:
    """Each `initial` is a table over the parents. What is drawn once keeps its state through `previous`."""
    require_unordered(model)
    if None not in (model.step, step) and step != model.step:
        raise InputError(f"the time step is {step:g}, and the model's `step` is {model.step:g}; leave one out")
    step = model.step or step
    if step is None and (
        model.chains or any(event.probability is None and event.house is None for event in model.events)
    ):
        raise InputError("the model has rates and no `step`, which two slices need; give it one")
    model = crisp(ranked(model, step), notes)
    values, redrawn = Values(model), [node for node in model.nodes if is_redrawn(node)]
    nodes = {node.name: _crisp(model, values, node) for node in redrawn}
    if len(nodes) < len(model.structure.elements):
        nodes = _others(model, redrawn, step or 1.0, notes) | nodes
    used = set(postorder(model.structure.reported(), lambda name: [*nodes[name].parents, *nodes[name].previous]))
    top = model.top if model.top and model.structure.parse(model.top).name in used else None
    return Model(name=model.name, top=top, step=step or 1.0, nodes=[nodes[name] for name in nodes if name in used])


def as_network(model: Model, notes: list[str], times: Sequence[float] | None = None) -> Model:
    """`as_tables` for any model. One with redrawn nodes gets a node `NAME@TIME` for each slice up to the last time."""
    if not model.is_sliced:
        return as_tables(model, notes, times)
    times = times or ([] if model.time is None else [model.time])
    if not times:
        raise InputError("the model's probabilities depend on the time; give `time` or --time")
    plate, starts = as_plate(model, notes), sorted(set(times))
    if model.step:
        moments, numbers = in_slices(np.array(starts), model.step)
        if (moments != numbers * model.step).any():
            raise InputError(f"the model is unrolled in whole slices; give a time that is a multiple of {model.step:g}")
        if numbers[-1] >= tuning.MOST_EXPORTED_SLICES:
            raise LimitError(f"unrolling takes more than {tuning.MOST_EXPORTED_SLICES:,} slices; give an earlier time")
        starts = [model.step * number for number in range(int(numbers[-1]) + 1)]
    notes.append("the model was unrolled over time: each element has a node NAME@TIME for each slice")
    suffixes = [f"@{start:.15g}" for start in starts]
    return replace(
        slices_of(plate, suffixes), top=plate.top + suffixes[-1] if plate.top in plate.structure.elements else None
    )


def slices_of(plate: Model, suffixes: Sequence[str]) -> Model:
    nodes = []
    for at, suffix in enumerate(suffixes):
        for node in plate.nodes:
            parents = [
                *(name + suffix for name in node.parents),
                *(name + suffixes[at - 1] for name in node.previous if at),
            ]
            table = node.table if at or not node.previous else node.initial
            nodes.append(Node(node.name + suffix, node.states, parents, table, failed=node.failed, label=node.label))
    return Model(name=plate.name, nodes=nodes)


def _crisp(model: Model, values: Values, node: Node) -> Node:
    if node.noisy_max or is_linked(node) or values.is_timed(node):
        fault = "is redrawn, and can be written in this format only with a full table that does not depend on the time"
        raise InputError(f"{describe(node)} {fault}", node.place)
    point = values.nominal(np.zeros((1, 1)))
    table, first = (
        {given: row.at(point)[:, 0].tolist() for given, row in values.rows_of(node, x).items()} for x in (False, True)
    )
    conditions = product(*map(model.structure.states, node.parents)) if first else ()
    initial = [Row(given, first.get(given) or first[()]) for given in conditions]
    return replace(
        node, table=[Row(given, p) for given, p in table.items()], initial=initial, redrawn=not node.previous
    )


def _others(model: Model, redrawn: Sequence[Node], step: float, notes: list[str]) -> dict[str, Node]:
    """The rest of the model, translated with each redrawn node standing in as something that merely changes."""
    clock = "clock" + "'" * max(map(len, model.structure.elements))
    stand_ins = {
        node.name: Node(
            node.name,
            node.states,
            [clock],
            [Row([s], np.eye(len(node.states))[0].tolist()) for s in TWO_STATES],
            failed=node.failed,
        )
        for node in redrawn
    }
    nodes = [stand_ins.get(node.name, node) for node in model.nodes]
    both = two_slice_tables(
        replace(model, events=[*model.events, Event(clock, rate=1.0)], nodes=nodes), step, notes
    ).nodes
    found = {}
    for first, second in zip(both[: len(both) // 2], both[len(both) // 2 :], strict=True):
        name, remembers = first.name[:-2], len(second.parents) > len(first.parents)
        node = replace(second, name=name, parents=[parent[:-2] for parent in first.parents])
        found[name] = replace(node, previous=[name], initial=first.table) if remembers else replace(node, redrawn=True)
    return found
