"""Seeded fault trees of any size, and the same trees with their inputs shuffled."""

import random
from dataclasses import replace

from bnfta import Event, Gate, Model

_EVENTS_IN_A_UNIT = 10


def plant(events, seed=0):
    """A row of units, each two out of three trains. A train also needs an event of a neighbouring unit, so the
    whole tree is one module."""
    rng = random.Random(seed)
    units = events // _EVENTS_IN_A_UNIT
    gates = []
    for unit in range(units):
        for train in range(3):
            neighbour = min(units - 1, max(0, unit + rng.randint(-2, 2)))
            inputs = [f"e{unit}_{3 * train + part}" for part in range(3)] + [f"e{neighbour}_{rng.choice((0, 4, 9))}"]
            gates.append(Gate(f"train{unit}_{train}", "or", inputs))
        gates.append(Gate(f"unit{unit}", "atleast", [f"train{unit}_{train}" for train in range(3)], k=2))
    gates.append(Gate("top", "or", [f"unit{unit}" for unit in range(units)]))
    basics = [
        Event(f"e{unit}_{at}", rng.uniform(1e-6, 1e-4)) for unit in range(units) for at in range(_EVENTS_IN_A_UNIT)
    ]
    return shuffled(Model(top="top", events=basics, gates=gates), seed)


def shuffled(model, seed):
    """For a static model, where the order of nothing matters."""
    rng = random.Random(seed)

    def mixed(items):
        return rng.sample(items, len(items))

    return replace(
        model, events=mixed(model.events), gates=[replace(g, inputs=mixed(g.inputs)) for g in mixed(model.gates)]
    )
