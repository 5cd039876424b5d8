"""Seeded random dynamic fault trees, small enough for every engine. A few break a rule and are refused."""

import random

from bnfta.model.elements import Chain, Dependency, Erlang, Event, Gate, Link, Mutex, Transition, Weibull
from bnfta.model.model import Model

KINDS = ("and", "or", "atleast", "pand", "por", "spare", "spare", "seq", "xor")


def random_dynamic_model(seed, *, repair=False, ageing=False, mixed=False):
    """`ageing` adds lifetimes with memory; `mixed` adds a chain and links. The top is the last gate, at time 1."""
    rng = random.Random(seed)
    events = [_event(rng, f"E{index}", repair, ageing) for index in range(rng.randint(3, 5))]
    basic = [event.name for event in events]
    names, gates, chains, links = list(basic), [], [], []
    if mixed:
        moves = [Transition(*pair, rng.uniform(0.5, 2)) for pair in ("ab", "bc", "ba", "ca")]
        chains.append(Chain("C", ["a", "b", "c"], "a", ["c"], moves))
        links += [Link(rng.choice(basic), "N", 0.7), Link("C=b", "N", 0.5)]
        names += ["C", "N"]
    for index in range(rng.randint(2, 4)):
        kind = rng.choice(("and", "or", "atleast", "spare", "spare") if repair else KINDS)
        inputs = rng.sample(names, rng.randint(2, 3))
        exclusive = kind in ("pand", "por") and rng.random() < 0.3
        gates.append(Gate(f"G{index}", kind, inputs, k=2 if kind == "atleast" else None, exclusive=exclusive))
        names.append(gates[-1].name)
    dependencies = []
    for _ in range(rng.choice((0, 0, 1, 2))):
        trigger = rng.choice(names)
        dependents = rng.sample([name for name in basic if name != trigger], rng.randint(1, 2))
        dependencies.append(Dependency(trigger, dependents, rng.choice((1.0, 0.6))))
    mutexes = [Mutex(rng.sample(basic, 2))] if not repair and rng.random() < 0.2 else []
    parts = {"events": events, "gates": gates, "chains": chains, "links": links}
    return Model(top=names[-1], time=1.0, dependencies=dependencies, mutexes=mutexes, **parts)


def _event(rng, name, repair, ageing):
    if rng.random() < 0.1:
        return Event(name, 0.3)
    rate, dormancy = rng.uniform(0.4, 2), rng.choice((0.0, 0.4, 1.0))
    if ageing and rng.random() < 0.4:
        return Event(name, lifetime=rng.choice((Erlang(2, 2 * rate), Weibull(2.0, 1 / rate))), dormancy=dormancy)
    return Event(name, rate=rate, dormancy=dormancy, repair_rate=1.5 if repair and rng.random() < 0.6 else None)
