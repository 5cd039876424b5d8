"""Chooses a compiler for each question on a network, and keeps what it has compiled."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from bnfta.arrays import Floats
from bnfta.errors import LimitError
from bnfta.inference.compiled import Compiled, weights_at
from bnfta.inference.diagram.build import Patience, TooLargeError
from bnfta.inference.diagram.diagram import compile_diagram
from bnfta.inference.effort import Effort
from bnfta.network.network import Literal, Network, Point, Table

COMPILERS = ("auto", "diagram", "elimination")

# What a first try may cost: steps of building a diagram, and table entries of elimination.
_HOPEFUL = Patience(steps=1_000_000, seconds=0)
_CHEAP_ENTRIES = 3_000_000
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
            self._compiled[key] = self._chosen(*key, _patience(effort, has_fallback), effort)
        return self._compiled[key]

    def _chosen(
        self, given: Sequence[Literal], wanted: Sequence[Literal], forcible: bool, patience: Patience, effort: Effort
    ) -> Compiled:
        network = self.network

        def diagram(allowed: Patience) -> Compiled:
            return compile_diagram(network, given, wanted, forcible, allowed, effort)

        def elimination(ceiling: float = float("inf")) -> Compiled:
            from bnfta.inference.elimination.elimination import Elimination

            return Elimination(network, given, wanted, ceiling)

        if self._compiler != "auto":
            return diagram(patience) if self._compiler == "diagram" else elimination()
        if any(isinstance(variable, Table) and variable.parents for variable in network.variables):
            tries: list[Callable[[], Compiled]] = [
                lambda: elimination(_CHEAP_ENTRIES),
                lambda: diagram(_HOPEFUL),
                elimination,
            ]
            # Only a diagram can close fuzzy bounds, and give differences that are free of cancellation.
            for attempt in tries[1:] if forcible or network.unknowns else tries:
                with suppress(LimitError):
                    return attempt()
            return diagram(patience)
        try:
            return diagram(patience)
        except TooLargeError:
            with suppress(LimitError):
                return elimination()
            raise


def _patience(effort: Effort, has_fallback: bool) -> Patience:
    if not has_fallback:
        return _HOPEFUL._replace(seconds=max(effort.seconds, _SECONDS_WITHOUT_FALLBACK))
    return _HOPEFUL._replace(seconds=_SECONDS_BEFORE_FALLBACK if effort.budget is None else effort.remaining / 3)
