"""The model's numbers as tables."""

from collections.abc import Iterator
from itertools import islice

from bnfta.fuzzy.elicitation import Opinions
from bnfta.fuzzy.numbers import FuzzyNumber
from bnfta.model.elements import describe
from bnfta.model.model import Model
from bnfta.model.slots import slots
from bnfta.model.values import Value
from bnfta.printing.digits import number
from bnfta.printing.table import Table, text_table
from bnfta.reporting.plots import MOST_CURVES
from bnfta.reporting.wording import event_text, value_text


def input_tables(model: Model) -> list[Table]:
    links = ((x.source or "(leak)", x.target, x.name, value_text(x.probability)) for x in model.links)
    dependencies = ((d.trigger, ", ".join(d.dependents), value_text(d.probability)) for d in model.dependencies)
    groups = (
        (g.name, ", ".join(g.members), g.factors[0], ", ".join(map(value_text, g.factors[1])))
        for g in model.common_causes
    )
    weights = ((n.name, source, number(weight)) for n in model.nodes for source, weight in (n.weights or {}).items())
    moves = ((c.name, t.source, t.target, value_text(t.rate)) for c in model.chains for t in c.transitions)
    tables = [
        text_table(
            "Parameters", "name label value", ((p.name, p.label, value_text(p.value)) for p in model.parameters)
        ),
        text_table("Basic events", "name label data", ((e.name, e.label, event_text(e)) for e in model.events)),
        text_table("Common causes", "name members model factors", groups),
        text_table("Links", "from to name probability", links),
        text_table("Weights of sources", "node source weight", weights),
        text_table("Dependencies", "trigger dependents probability", dependencies),
        text_table("Probability tables", "node parents given probabilities", _table_rows(model)),
        text_table("Markov chains", "chain from to rate", moves),
        *_tree_tables(model),
        text_table("Experts", "name weight", ((expert.name, number(expert.total)) for expert in model.experts)),
    ]
    return [table for table in tables if table.rows]


def _table_rows(model: Model) -> Iterator[tuple[str, ...]]:
    for node in model.nodes:
        heads = ["noisy-MAX"] if node.noisy_max else [*node.parents, *(f"previous {name}" for name in node.previous)]
        for name, given, rows in (
            (f"{node.name}, first slice", node.parents, node.initial),
            (node.name, heads, node.table),
        ):
            for row in rows:
                entries = (f"{state}: {value_text(entry)}" for state, entry in zip(node.states, row.p, strict=True))
                yield name, ", ".join(given), ", ".join(row.given), "; ".join(entries)


def _tree_tables(model: Model) -> Iterator[Table]:
    trees = model.event_trees
    starts = ((tree.name, tree.label, tree.initiator, _stated(tree.frequency)) for tree in trees)
    yield text_table("Event trees", "name label initiator frequency", starts)
    paths = ((f"{t.name}.{s.name}", ", ".join(s.path), ", ".join(s.outcome)) for t in trees for s in t.sequences)
    yield text_table("Sequences", "name path outcome", paths)
    yield text_table(
        "Outcomes", "name label loss", ((end.name, end.label, _stated(end.loss)) for end in model.outcomes)
    )


def _stated(value: Value | None) -> str:
    return "" if value is None else value_text(value)


def fuzzy_inputs(model: Model) -> dict[str, FuzzyNumber]:
    """The first few, by the part that holds each."""
    numbers = (
        (f"{describe(part)} ({slot.field})", model.fuzzy_number(slot.value))
        for part in model.parts()
        for slot in slots(part)
        if isinstance(slot.value, FuzzyNumber | Opinions)
    )
    return dict(islice(numbers, MOST_CURVES))
