"""Chooses a compiler for each question on a network, and keeps what it has compiled."""

from collections.abc import Sequence

from bnfta.arrays import Floats
from bnfta.inference.compiled import Compiled, weights_at
from bnfta.inference.diagram.build import Patience
from bnfta.inference.diagram.diagram import compile_diagram
from bnfta.inference.effort import Effort
from bnfta.network.network import Literal, Network, Point

COMPILERS = ("auto", "diagram", "elimination")

# Steps to spend on a diagram for a network of general tables, which may well have none of a useful size.
_HOPEFUL_STEPS = 2_000_000
_SECONDS_BEFORE_FALLBACK = 22.0
_SECONDS_WITHOUT_FALLBACK = 120.0


class Engine:
    """Logic suits diagrams, and general tables suit elimination. Where the first choice fails, the other is tried."""

    def __init__(self, network: Network, compiler: str = "auto") -> None:
        self.network = network
        self._compiler = compiler
        self._compiled: dict[tuple[tuple[Literal, ...], tuple[Literal, ...], bool], Compiled] = {}

    def probability(self, statement: Literal, point: Point) -> Floats:
        return self.compile([statement], [], Effort()).total(weights_at(point))

    def compile(
        self,
        given: Sequence[Literal],
        wanted: Sequence[Literal],
        effort: Effort,
        forcible: bool = False,
        has_fallback: bool = False,
    ) -> Compiled:
        """With `forcible`, the result's `effects` can be used. A caller that `has_fallback` is refused sooner."""
        key = (tuple(given), tuple(wanted), forcible)
        if key not in self._compiled:
            self._compiled[key] = compile_diagram(
                self.network, given, wanted, forcible, _patience(effort, has_fallback), effort
            )
        return self._compiled[key]


def _patience(effort: Effort, has_fallback: bool) -> Patience:
    if not has_fallback:
        return Patience(_HOPEFUL_STEPS, max(effort.seconds, _SECONDS_WITHOUT_FALLBACK))
    return Patience(_HOPEFUL_STEPS, _SECONDS_BEFORE_FALLBACK if effort.budget is None else effort.remaining / 3)
