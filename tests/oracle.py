"""Answers by enumerating every state of a static model, in exact arithmetic where the numbers allow it.

It shares no code with the translation or the engines.
"""

from fractions import Fraction
from itertools import product

from bnfta.fuzzy.numbers import FuzzyNumber


def _gate_fails(gate, inputs):
    count = sum(inputs)
    return {
        "and": all(inputs),
        "inhibit": all(inputs),
        "or": any(inputs),
        "not": not any(inputs),
        "nor": not any(inputs),
        "nand": not all(inputs),
        "xor": count % 2 == 1,
        "atleast": count >= (gate.k or 0),
    }[gate.kind]


class Oracle:
    """For events and links with probabilities, static gates and loops. `coins` are the events' and links' values."""

    def __init__(self, model):
        self.model = model
        self.coins = {event.name: event.probability for event in model.events}
        self.coins |= {link.name or at: link.probability for at, link in enumerate(model.links)}
        self._worlds = {}

    def worlds(self, forced=None):
        """For each outcome of the coins, which elements are failed."""
        key = tuple((forced or {}).items())
        if key not in self._worlds:
            outcomes = product((False, True), repeat=len(self.coins))
            self._worlds[key] = [self._settle(dict(zip(self.coins, o, strict=True)), forced or {}) for o in outcomes]
        return self._worlds[key]

    def _settle(self, coins, forced):
        """Gates are listed after their inputs, loops aside, so sweeps from "nothing failed" reach the least state."""
        model = self.model
        failed = {gate.name: False for gate in model.gates} | {link.target: False for link in model.links}
        failed |= coins | forced
        while True:
            before = dict(failed)
            for target in {link.target for link in model.links} - set(forced):
                links = [(link.name or at, link) for at, link in enumerate(model.links) if link.target == target]
                failed[target] = any(failed[coin] and failed.get(link.source, True) for coin, link in links)
            for gate in model.gates:
                if gate.name not in forced:
                    failed[gate.name] = _gate_fails(gate, [failed[name] for name in gate.inputs])
            if failed == before:
                return failed

    def weights(self, probabilities):
        weights = [Fraction(1)]
        for coin in self.coins:
            p = Fraction(probabilities[coin])
            weights = [weight * side for weight in weights for side in (1 - p, p)]
        return weights

    def probability(self, weights, forced=None, **states):
        """Of the named elements all being in the given states (True is failed)."""
        worlds = zip(self.worlds(forced), weights, strict=True)
        return sum(weight for world, weight in worlds if all(world[name] == states[name] for name in states))

    def corners(self, alpha):
        """The weights of the worlds at each corner of the α-cuts."""
        ends = [set(v.cut(alpha)) if isinstance(v, FuzzyNumber) else {v} for v in self.coins.values()]
        return [self.weights(dict(zip(self.coins, corner, strict=True))) for corner in product(*ends)]

    def posterior(self, weights, name, given):
        joint = 0 if given.get(name) is False else self.probability(weights, **(given | {name: True}))
        return ratio(joint, self.probability(weights, **given))

    def measures(self, weights, name, top):
        q, q1, q0 = (self.probability(weights, forced, **{top: True}) for forced in (None, {name: True}, {name: False}))
        posterior, prior = self.posterior(weights, name, {top: True}), self.probability(weights, **{name: True})
        return {
            "birnbaum": q1 - q0,
            "criticality": ratio(q - q0, q),
            "raw": ratio(q1, q),
            "rrw": ratio(q, q0),
            "posterior": posterior,
            "rov": None if posterior is None else ratio(posterior - prior, prior),
        }


def ratio(numerator, denominator):
    if denominator:
        return numerator / denominator
    return float("inf") * numerator if numerator else None


def extremes(values):
    defined = [float(value) for value in values if value is not None]
    return (min(defined), max(defined)) if defined else (None, None)
