"""Any model as an ordinary Bayesian network: crisp nodes with small tables."""

from collections.abc import Sequence

from bnfta.errors import InputError
from bnfta.model.edits import defuzzified
from bnfta.model.model import Model
from bnfta.network.dynamic.export import _Tables, unrolled_tables
from bnfta.network.translate import Atom, Translator


def as_tables(model: Model, notes: list[str], times: Sequence[float] | None = None) -> Model:
    """`model` as crisp nodes only, at `times` or else at its mission time. Its OWA gates must be ranked already."""
    times = sorted(set(times or ([] if model.time is None else [model.time])))
    if model.is_fuzzy:
        notes.append("each fuzzy value was replaced by its crisp score")
        model = defuzzified(model)
    if len(model.nodes) == len(model.structure.elements) and not (model.values or model.is_dynamic):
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


def plain_tables(model: Model, notes: list[str], time: float = 0.0) -> Model:
    """A static model with a full table for every node. Wide gates and noisy-MAX nodes become chains."""
    tables = _Tables(model, [time], 1, notes)
    tables.name([""])
    nodes = list(tables.nodes().values())
    if helpers := len(nodes) - len(model.structure.reported()):
        notes.append(f"{helpers} helper node(s) stand for links, nested formulas, wide gates and noisy-MAX nodes")
    return Model(name=model.name, top=tables.top, nodes=nodes)


def _is_timed(model: Model) -> bool:
    structure = model.structure
    return (
        Translator(model)
        .translate(Atom(structure.in_state(n, structure.states(n)[0])) for n in structure.reported())
        .timed
    )
