"""Cuts the cells that a question needs into the smallest independent modules, and static logic around them."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import Any

from bnfta.graphs import postorder
from bnfta.model.elements import Ref
from bnfta.network.dynamic.circuit import RESTRICTIONS, TRUE, Cell, Kind, lasting_cells
from bnfta.network.dynamic.conflicts import connected
from bnfta.network.dynamic.lowering import Lowering

_MOST_PLAIN_OUTPUTS = 5
_FEWEST_HUB_READERS = 6

_WITH_MEMORY = (Kind.FIRST, Kind.SPARE, *RESTRICTIONS)
_ABSORBED = (Kind.AT_LEAST, Kind.AMONG, Kind.NOT, Kind.PARITY)
_FAILS_WITH_ITS_EVENTS = (Kind.EVENT, Kind.AT_LEAST, Kind.SPARE, Kind.CLAIM, Kind.ACTIVE)


class Partition:
    """`modules` numbers the module of each cell that is in one.

    A module holds whatever has a memory of order, and all that it needs. A dependent outside them is only an OR of its
    own failure and its causes. So is every element of a module whose events all have one cause in common, because
    nothing in it outlives that cause; `lifted` has such causes, by module. The cells `inside` are put into modules too.
    To need one of the `hubs` does not join a cell to its module.
    """

    def __init__(
        self,
        cells: Lowering,
        roots: Iterable[Hashable],
        lift: bool,
        every_event: bool = False,
        inside: Sequence[Hashable] = (),
        hubs: Collection[Hashable] = (),
    ) -> None:
        self.cells, self.hubs = cells, hubs
        self.cone = postorder(roots, lambda key: cells[key].needs)
        self._lasting = lasting_cells(cells, {cause for key in self.cone for cause in cells[key].causes})
        seeds = [key for key in self.cone if self._has_memory(cells[key], every_event)]
        seeds += [*inside, *hubs]
        self._dropped: dict[Hashable, Sequence[Hashable]] = {}
        if lift and self._lasting:
            self._drop_common_causes(seeds)
        self.modules = self._connected(seeds)
        while self._restore_causes():
            self.modules = self._connected(seeds)
        self.lifted = {self.modules[key]: causes for key, causes in self._dropped.items()}
        for key in postorder(self.cone, lambda key: cells[key].inputs):
            if key not in self.modules and cells[key].kind in _ABSORBED:
                self._absorb(key)

    def cell(self, key: Hashable) -> Cell:
        """The cell as its module has it."""
        cell = self.cells[key]
        if key in self._dropped:
            return cell._replace(causes=tuple(cause for cause in cell.causes if cause not in self._dropped[key]))
        return cell

    def cell_in(self, home: int, key: Hashable) -> Cell:
        """The cell as the module `home` has it."""
        return self.cells.stand_in() if key in self.hubs and self.modules[key] != home else self.cell(key)

    def likely_hubs(self) -> list[Hashable]:
        """In each module, the element that most cells need, if they are many and it stays failed."""
        readers = Counter(other for key in self.modules for other in self.cell(key).needs if other in self.modules)
        popular = [
            key
            for key, count in readers.most_common()
            if count >= _FEWEST_HUB_READERS and (isinstance(key, str | Ref) or self.cells[key].kind is Kind.COIN)
        ]
        lasting = lasting_cells(self.cells, popular)
        return list({self.modules[key]: key for key in reversed(popular) if key in lasting}.values())

    def crowded_readers(self) -> list[Hashable]:
        """The static cells that read from a module with so many outputs that their patterns are too many."""
        reads: dict[int, dict[Hashable, Hashable]] = {}
        for reader in (key for key in self.cone if key not in self.modules):
            cell = self.cells[reader]
            as_one = cell.kind is Kind.AT_LEAST and cell.setting in (1, len(cell.inputs))
            for key in (key for key in cell.inputs if key in self.modules):
                reads.setdefault(self.modules[key], {})[reader if as_one else key] = reader
        return [reader for found in reads.values() if len(found) > _MOST_PLAIN_OUTPUTS for reader in found.values()]

    def _has_memory(self, cell: Cell, every_event: bool) -> bool:
        if every_event and cell.kind is Kind.EVENT and cell.setting.moves and cell.setting.memoryless:
            return True
        if cell.kind is Kind.EVENT:
            is_staged_repair = len(cell.setting.moves) > 2 and cell.setting.moves[-1][0] == TRUE
            return is_staged_repair or bool(cell.wakers or cell.peers) or not self._lasting.issuperset(cell.causes)
        if any(self.cells[key].kind is Kind.FIRST for key in cell.inputs):  # An order gate, which has no static form.
            return True
        return cell.kind in _WITH_MEMORY or (
            cell.kind is Kind.PROCESS and bool(cell.peers or not cell.setting.outcomes)
        )

    def _connected(self, seeds: Sequence[Hashable], causes: bool = True) -> dict[Any, int]:
        def needs(key: Hashable) -> list[Hashable]:
            cell = self.cell(key) if causes else self.cells[key]._replace(causes=())
            return [other for other in cell.needs if not self._is_outside(other)]

        return connected([key, *needs(key)] for key in postorder(seeds, needs))

    def _drop_common_causes(self, seeds: Sequence[Hashable]) -> None:
        for members in _grouped(self._connected(seeds, causes=False)):
            events = [key for key in members if self.cells[key].kind is Kind.EVENT]
            common = self._lasting.intersection(*(self.cells[key].causes for key in events))
            if events and common and not any(key in self.hubs for key in members):
                self._dropped.update(
                    dict.fromkeys(events, tuple(c for c in self.cells[events[0]].causes if c in common))
                )

    def _restore_causes(self) -> bool:
        """Give the causes back to the modules that turn out not to fail with them as a whole."""
        before = len(self._dropped)
        for members in _grouped(self.modules) if before else ():
            cells = [self.cells[key] for key in members]
            events = [key for key, cell in zip(members, cells, strict=True) if cell.kind is Kind.EVENT]
            is_plain = all(cell.kind in _FAILS_WITH_ITS_EVENTS and not self._reads_outside(cell) for cell in cells)
            if not is_plain or len({tuple(self._dropped.get(key, ())) for key in events}) > 1:
                for key in events:
                    self._dropped.pop(key, None)
        return len(self._dropped) < before

    def _is_outside(self, key: Hashable) -> bool:
        return key in self.hubs or self.cells[key].is_constant

    def _reads_outside(self, cell: Cell) -> bool:
        return any(map(self._is_outside, cell.inputs))

    def _absorb(self, key: Hashable) -> None:
        """Logic that one module alone feeds adds no states to it, and lets it forget more."""
        cell = self.cells[key]
        homes = {self.modules.get(other) for other in cell.inputs if not self.cells[other].is_constant}
        home = homes.pop() if len(homes) == 1 else None
        fails_with_cause = cell.kind is Kind.AT_LEAST and not self._reads_outside(cell)
        if home is not None and (home not in self.lifted or fails_with_cause):
            self.modules[key] = home


def _grouped(numbers: dict[Any, int]) -> Iterable[list[Any]]:
    groups: dict[int, list[Any]] = {}
    for key, number in numbers.items():
        groups.setdefault(number, []).append(key)
    return groups.values()
