"""Cuts the vertices that a question needs into the smallest independent modules, and static logic around them."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from bnfta import tuning
from bnfta.graphs import connected, postorder
from bnfta.logic.graph import RESTRICTIONS, TRUE, Kind, Vertex
from bnfta.markov.subgraph import lasting_vertices
from bnfta.markov.view import StateView, stand_in

_WITH_MEMORY = (Kind.FIRST, Kind.SPARE, *RESTRICTIONS)
_ABSORBED = (Kind.AT_LEAST, Kind.AMONG, Kind.NOT, Kind.PARITY)
_FAILS_WITH_ITS_EVENTS = (Kind.EVENT, Kind.AT_LEAST, Kind.SPARE, Kind.CLAIM, Kind.ACTIVE)


class Partition:
    """`modules` numbers the module of each vertex that is in one.

    A module holds whatever has a memory of order, and all that it needs. A dependent outside them is only an OR of its
    own failure and its causes. So is every element of a module whose events all have one cause in common, because
    nothing in it outlives that cause; `lifted` has such causes, by module. The vertices `inside` are put into modules
    too. To need one of the `pivots` does not join a vertex to its module.
    """

    def __init__(
        self,
        view: StateView,
        roots: Iterable[int],
        lift: bool,
        every_event: bool = False,
        inside: Sequence[int] = (),
        pivots: Collection[int] = (),
    ) -> None:
        self.view, self.pivots = view, pivots
        self.cone = postorder(roots, lambda literal: view[literal].needs)
        self._lasting = lasting_vertices(view, {cause for literal in self.cone for cause in view[literal].causes})
        seeds = [literal for literal in self.cone if self._has_memory(view[literal], every_event)]
        seeds += [*inside, *pivots]
        self._dropped: dict[int, Sequence[int]] = {}
        if lift and self._lasting:
            self._drop_common_causes(seeds)
        self.modules = self._connected(seeds)
        while self._restore_causes():
            self.modules = self._connected(seeds)
        self.lifted = {self.modules[literal]: causes for literal, causes in self._dropped.items()}
        for literal in postorder(self.cone, lambda literal: view[literal].inputs):
            if literal not in self.modules and view[literal].kind in _ABSORBED:
                self._absorb(literal)

    def vertex(self, literal: int) -> Vertex:
        """The vertex as its module has it."""
        vertex = self.view[literal]
        if literal in self._dropped:
            return vertex._replace(causes=tuple(c for c in vertex.causes if c not in self._dropped[literal]))
        return vertex

    def vertex_in(self, home: int, literal: int) -> Vertex:
        """The vertex as the module `home` has it."""
        is_foreign = literal in self.pivots and self.modules[literal] != home
        return stand_in(literal) if is_foreign else self.vertex(literal)

    def likely_pivots(self, most: int) -> list[int]:
        """In each module, up to `most` elements that most vertices need, if they are many and it stays failed."""
        readers = Counter(x for literal in self.modules for x in self.vertex(literal).needs if x in self.modules)
        popular = [
            literal
            for literal, count in readers.most_common()
            if count >= tuning.FEWEST_PIVOT_READERS
            and (literal in self.view.lowering.names or self.view[literal].kind in (Kind.AMONG, Kind.PDEP))
        ]
        lasting = lasting_vertices(self.view, popular)
        by_module = _grouped({literal: self.modules[literal] for literal in popular if literal in lasting})
        return [literal for literals in by_module for literal in literals[:most]]

    def crowded_readers(self) -> list[int]:
        """The static vertices that read from a module with so many outputs that their patterns are too many."""
        reads: dict[int, dict[int, int]] = {}
        for reader in (literal for literal in self.cone if literal not in self.modules):
            vertex = self.view[reader]
            as_one = vertex.kind is Kind.AT_LEAST and vertex.setting in (1, len(vertex.inputs))
            for literal in (literal for literal in vertex.inputs if literal in self.modules):
                reads.setdefault(self.modules[literal], {})[reader if as_one else literal] = reader
        crowded = (readers for readers in reads.values() if len(readers) > tuning.MOST_PLAIN_OUTPUTS)
        return [reader for readers in crowded for reader in readers.values()]

    def _has_memory(self, vertex: Vertex, every_event: bool) -> bool:
        is_wanted = every_event and vertex.kind is Kind.EVENT and not vertex.is_tested
        if is_wanted and vertex.setting.moves and vertex.setting.memoryless:
            return True
        if vertex.kind is Kind.EVENT:
            is_staged_repair = len(vertex.setting.moves) > 2 and vertex.setting.moves[-1][0] == TRUE
            is_tied = bool(vertex.wakers or vertex.peers)
            return is_staged_repair or is_tied or not self._lasting.issuperset(vertex.causes)
        if any(self.view[x].kind is Kind.FIRST for x in vertex.inputs):  # An order gate has no static form.
            return True
        is_moving = vertex.kind is Kind.PROCESS and bool(vertex.peers or not vertex.setting.outcomes)
        return is_moving or vertex.kind in _WITH_MEMORY

    def _connected(self, seeds: Sequence[int], causes: bool = True) -> dict[int, int]:
        def needs(literal: int) -> list[int]:
            vertex = self.vertex(literal) if causes else self.view[literal]._replace(causes=())
            return [other for other in vertex.needs if not self._is_outside(other)]

        return connected([literal, *needs(literal)] for literal in postorder(seeds, needs))

    def _drop_common_causes(self, seeds: Sequence[int]) -> None:
        for members in _grouped(self._connected(seeds, causes=False)):
            events = [literal for literal in members if self.view[literal].kind is Kind.EVENT]
            common = self._lasting.intersection(*(self.view[literal].causes for literal in events))
            if events and common and not any(literal in self.pivots for literal in members):
                self._dropped |= dict.fromkeys(events, tuple(c for c in self.view[events[0]].causes if c in common))

    def _restore_causes(self) -> bool:
        """Give the causes back to the modules that turn out not to fail with them as a whole."""
        before = len(self._dropped)
        for members in _grouped(self.modules) if before else ():
            vertices = [self.view[literal] for literal in members]
            events = [literal for literal, vertex in zip(members, vertices, strict=True) if vertex.kind is Kind.EVENT]
            is_plain = all(one.kind in _FAILS_WITH_ITS_EVENTS and not self._reads_outside(one) for one in vertices)
            if not is_plain or len({tuple(self._dropped.get(literal, ())) for literal in events}) > 1:
                for literal in events:
                    self._dropped.pop(literal, None)
        return len(self._dropped) < before

    def _is_outside(self, literal: int) -> bool:
        return literal in self.pivots or self.view[literal].is_constant

    def _reads_outside(self, vertex: Vertex) -> bool:
        return any(map(self._is_outside, vertex.inputs))

    def _absorb(self, literal: int) -> None:
        """Logic that one module alone feeds adds no states to it, and lets it forget more."""
        vertex = self.view[literal]
        homes = {self.modules.get(other) for other in vertex.inputs if not self.view[other].is_constant}
        home = homes.pop() if len(homes) == 1 else None
        fails_with_cause = vertex.kind is Kind.AT_LEAST and not self._reads_outside(vertex)
        if home is not None and (home not in self.lifted or fails_with_cause):
            self.modules[literal] = home


def _grouped(numbers: dict[int, int]) -> Iterable[list[int]]:
    groups: dict[int, list[int]] = {}
    for literal, number in numbers.items():
        groups.setdefault(number, []).append(literal)
    return groups.values()
