"""Decides which modules answer a question, and which questions can be answered together."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest

from bnfta.errors import InputError, LimitError
from bnfta.model.elements import Ref
from bnfta.model.model import Model
from bnfta.network.dynamic.assembly import Assembler
from bnfta.network.dynamic.circuit import LEAVES, Kind
from bnfta.network.dynamic.lowering import Lowering
from bnfta.network.dynamic.partition import Partition
from bnfta.network.dynamic.plan import Plan
from bnfta.network.dynamic.symmetry import twins
from bnfta.network.values import Values

# A module with no more leaves than this stays small even if all its elements are watched.
_LEAVES_WATCHED_TOGETHER = 4
_MOST_GROWN_STATES = 50_000
# A module that a hub could split is left whole up to this many states times cells times leaves.
_MOST_UNSPLIT_WORK = 200_000_000
_FEWEST_MODULES_GAINED = 3


@dataclass(frozen=True)
class Options:
    """None changes an answer. All but the last keep modules small, or their outputs few.

    With `explicit`, each memoryless event is in a module, and modules enter the network state by state.
    """

    lift: bool = True
    regroup: bool = True
    grow: bool = True
    lump: bool = True
    split: bool = True
    explicit: bool = False


class Planner:
    """Plans the questions on one model, and keeps what serves more than one."""

    def __init__(self, model: Model, values: Values, options: Options | None = None) -> None:
        self.model, self.values, self._options = model, values, options or Options()
        self.assembler = Assembler(model, self._options.lump)
        self.cells = Lowering(model, values, {})
        self._needed_hubs: set[Hashable] = set()
        self._twins: dict[Ref, dict[str, str]] = {}

    def __reduce__(self) -> tuple[type["Planner"], tuple[Model, Values, Options]]:
        return Planner, (self.model, self.values, self._options)

    def batches(self, names: Sequence[str]) -> list[list[str]]:
        """`names` in groups that can be watched together. A large module gives each group one of its elements."""
        if len(names) < 2:
            return [list(names)]
        partition = Partition(self.cells, names, self._options.lift)
        modules = (self._grown(partition, names) or self._split_if_needed(partition, names) or partition).modules
        leaves = Counter(home for key, home in modules.items() if self.cells[key].kind in LEAVES)
        together: list[str] = []
        apart: dict[int, list[str]] = {}
        for name in names:
            is_small = name not in modules or leaves[modules[name]] <= _LEAVES_WATCHED_TOGETHER
            (together if is_small else apart.setdefault(modules[name], [])).append(name)
        rounds = [[name for name in group if name is not None] for group in zip_longest(*apart.values())]
        return [together, *rounds] if together else rounds

    def plan(self, asked: Sequence[Sequence[Ref]], forced: Mapping[str, bool]) -> Plan:
        """`asked` has the statements for each slice."""
        cells = Lowering(self.model, self.values, forced) if forced else self.cells
        names = [ref.name for refs in asked for ref in refs]
        partition = Partition(cells, names, self._options.lift, self._options.explicit)
        split = self._split(partition, names)
        if split and forced and self._needed_hubs.issuperset(split.hubs):  # To force one element shrinks little.
            with suppress(LimitError):
                return self._plan(split, asked)
        if grown := self._grown(partition, names):
            with suppress(LimitError):
                return self._plan(grown, asked, _MOST_GROWN_STATES)
        if split:
            leaves = sum(cells[key].kind in LEAVES for key in partition.modules)
            with suppress(LimitError):
                return self._plan(partition, asked, 1 + _MOST_UNSPLIT_WORK // (len(partition.modules) * leaves))
            self._needed_hubs.update(split.hubs)
            with suppress(LimitError):
                return self._plan(split, asked)
        return self._plan(partition, asked)

    def twins(self, ref: Ref) -> Mapping[str, str]:
        """For each element that has its like below `ref`, one of them. To force either does the same to `ref`."""
        if ref not in self._twins:
            self._twins[ref], first = {}, dict[int, str]()
            with suppress(InputError):  # What cannot be one module has no twins.
                circuit, keys, _ = self.assembler.wire(self.cells, [self.cells.key(ref)], self.cells.__getitem__)
                for at, kind in twins(circuit).items():
                    if isinstance(keys[at], str) and circuit.cells[at].kind in (Kind.EVENT, Kind.AT_LEAST):
                        self._twins[ref][keys[at]] = first.setdefault(kind, keys[at])
        return self._twins[ref]

    def _plan(self, partition: Partition, asked: Sequence[Sequence[Ref]], most_states: int | None = None) -> Plan:
        plan = Plan(self.model, partition, asked, self._options.regroup)
        plan.add_modules(self.assembler, self._options.explicit, most_states)
        return plan

    def _split(self, partition: Partition, names: Sequence[str]) -> Partition | None:
        """The partition in which hubs tie nothing together, if that has several modules more."""
        if not self._options.split or self._options.explicit or not (hubs := partition.likely_hubs()):
            return None
        split = Partition(partition.cells, names, self._options.lift, hubs=hubs)
        gained = len(set(split.modules.values())) - len(set(partition.modules.values()))
        return split if gained >= _FEWEST_MODULES_GAINED else None

    def _split_if_needed(self, partition: Partition, names: Sequence[str]) -> Partition | None:
        """Judged by the top event alone, which most questions observe."""
        split, top = self._split(partition, names), self.model.top
        return split if split and top and self.plan([[self.model.structure.ref(top)]], {}).has_hubs else None

    def _grown(self, partition: Partition, names: Sequence[str]) -> Partition | None:
        """Many units that share one spare have few states, if they are alike and the module takes them in whole."""
        cells, readers = partition.cells, partition.crowded_readers()
        if not (readers and self._options.grow) or cells.timed_draws:
            return None
        grown = Partition(cells, names, self._options.lift, inside=readers)
        is_memoryless = all(cells[key].setting.memoryless for key in grown.modules if cells[key].kind in LEAVES)
        return grown if is_memoryless and not grown.crowded_readers() else None
