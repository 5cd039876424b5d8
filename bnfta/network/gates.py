"""Static gates as variables. None of them needs a table, however wide it is."""

from collections.abc import Sequence

from bnfta.fuzzy.owa import maximum_entropy_weights
from bnfta.model.elements import Gate
from bnfta.network.builder import Builder
from bnfta.network.laws import Fixed
from bnfta.network.network import Literal, Parity, Threshold


def add_gate(builder: Builder, gate: Gate, inputs: Sequence[Literal]) -> Literal:
    """Any static gate but `owa`. The output of `seq` is the AND of its inputs."""
    if gate.kind == "xor":
        return builder.true(Parity(tuple(inputs)))
    if gate.kind in ("not", "nand", "nor"):
        inputs = [builder.negated(literal) for literal in inputs]
    least = gate.k or (1 if gate.kind in ("or", "not", "nand") else len(inputs))
    return builder.true(Threshold(least, tuple(inputs)))


def owa_weights(gate: Gate) -> tuple[float, ...]:
    """The probability that the gate needs its first 1, 2, ... inputs."""
    if gate.weights is None:
        return maximum_entropy_weights(len(gate.inputs), gate.orness or 0.0)
    total = sum(gate.weights)
    return tuple(weight / total for weight in gate.weights)


def add_owa_selector(builder: Builder, gate: Gate) -> int:
    return builder.root(Fixed(owa_weights(gate)))


def add_owa(builder: Builder, selector: int, inputs: Sequence[Literal]) -> Literal:
    """`inputs` run from the most reliable to the least. In state j, the selector needs inputs 0 to j."""
    needed = (Literal(selector, frozenset(range(rank, len(inputs)))) for rank in range(len(inputs)))
    return builder.any_of(builder.all_of(pair) for pair in zip(needed, inputs, strict=True))
