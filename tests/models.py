"""Seeded random static models."""

import random

from bnfta.fuzzy.numbers import Interval, Triangular
from bnfta.model.elements import Event, Gate, Link
from bnfta.model.model import Model

COHERENT = ("and", "or", "or", "atleast")
ANY_KIND = (*COHERENT, "and", "xor", "nand", "nor", "not")


def random_probability(rng, fuzzy):
    low, peak, high = sorted(round(rng.uniform(0.02, 0.9), 3) for _ in range(3))
    if not fuzzy:
        return peak
    return rng.choice([Triangular(low, peak, high), Interval(low, high), Interval(0, high)])


def random_tree(seed, events=6, gates=6, kinds=ANY_KIND, fuzzy=0):
    """The first `fuzzy` events are fuzzy. The top event is `T`."""
    rng = random.Random(seed)
    basics = [Event(f"E{at}", random_probability(rng, at < fuzzy)) for at in range(events)]
    names = [event.name for event in basics]
    unused, made = list(names), []
    for at in range(gates):
        last = at == gates - 1
        kind = rng.choice([kind for kind in kinds if not (last and kind == "not")])
        inputs = [rng.choice(unused if rng.random() < 0.7 else names) for _ in range(rng.randint(2, 3))]
        inputs = list(dict.fromkeys(inputs[:1] if kind == "not" else inputs + unused * last))
        made.append(Gate("T" if last else f"G{at}", kind, inputs, k=min(2, len(inputs)) if kind == "atleast" else None))
        unused = [name for name in unused if name not in inputs] + [made[-1].name]
        names.append(made[-1].name)
    return Model(top="T", events=basics, gates=made)


def random_diagram(seed, fuzzy=0):
    """A causality diagram with loops, one of them through a gate. The first `fuzzy` links are fuzzy."""
    rng = random.Random(seed)
    nodes = ["X0", "X1", "X2"]
    arrows = [("E0", "X0"), (rng.choice(["E1", None]), "X1"), ("X0", "X1"), ("X1", "X2"), ("G", rng.choice(nodes))]
    arrows.append(("X2", rng.choice(nodes)))
    links = [
        Link(source, target, random_probability(rng, at < fuzzy), name=f"P{at}" if at % 2 else None)
        for at, (source, target) in enumerate(arrows)
    ]
    gates = [Gate("G", "and", [rng.choice(nodes), "E1"]), Gate("T", "atleast", nodes, k=2)]
    return Model(
        top="T", events=[Event(f"E{at}", random_probability(rng, False)) for at in range(2)], gates=gates, links=links
    )
