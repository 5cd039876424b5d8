"""Finds out whether another order of the dependents would change what a module's outputs do."""

from collections.abc import Iterator, Sequence
from itertools import islice, permutations

import numpy as np

from bnfta.arrays import Floats
from bnfta.network.dynamic.circuit import COLD, Circuit, Kind
from bnfta.network.dynamic.space import Space, explore
from bnfta.network.dynamic.transient import Jobs, advance

# Orders are tried until their work, in moves times cells, adds up to this. The reverse order always is.
_WORK = 600_000
_MOST_ORDERS = 120


def depends_on_order(circuit: Circuit, space: Space) -> bool:
    """Compares at arbitrary values: two orders that agree there agree everywhere, by all but a fluke."""
    if not space.contested:
        return False
    listed = _behaviour(circuit, space)
    tries = min(_MOST_ORDERS, 1 + _WORK // ((len(space.edges.sources) + 300) * len(circuit.cells)))
    for order in islice(_other_orders(space.contested), tries):
        moved = dict(zip(space.contested, order, strict=True))
        other = circuit._replace(due=tuple(circuit.due[moved.get(at, at)] for at in range(len(circuit.due))))
        found = _behaviour(other, explore(other, strict=False))
        if found.keys() != listed.keys() or not all(np.allclose(found[key], listed[key], 1e-9, 0) for key in listed):
            return True
    return False


def _other_orders(entries: Sequence[int]) -> Iterator[Sequence[int]]:
    yield entries[::-1]
    if len(entries) > 5:
        random = np.random.default_rng(0)
        while True:
            yield random.permutation(entries).tolist()
    yield from (order for order in islice(permutations(entries), 1, None) if list(order) != entries[::-1])


def _behaviour(circuit: Circuit, space: Space) -> dict[bytes, Floats]:
    """The probability of each pattern of the outputs, at two times."""
    numbers = {}
    for cell in circuit.cells:
        outcomes = (0, 1) if cell.kind is Kind.COIN else getattr(cell.setting, "outcomes", ())
        for number in set(cell.numbers) - {COLD}:
            values = np.random.default_rng(number).uniform(0.4, 0.9, (max(outcomes, default=0) + 1, 1))
            numbers[number] = values / values[list(outcomes)].sum() if outcomes else values
    weights = space.weights([numbers[number] for number in sorted(numbers)], 1)
    patterns, classes = np.unique(space.outputs.T, axis=0, return_inverse=True)
    jobs = Jobs(np.zeros(2, dtype=int), np.array([0.2, 1.0]))
    found = advance(space, weights, space.initial(weights)[:, :, None], jobs, classes.ravel())
    return {pattern.tobytes(): found[:, at, 0] for at, pattern in enumerate(patterns)}
