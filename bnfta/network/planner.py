"""Decides which dynamic modules answer a question, and which questions can be answered together."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import zip_longest

from bnfta import tuning
from bnfta.context import Rewrites
from bnfta.errors import BnftaError, LimitError
from bnfta.logic.graph import LEAVES, Kind, Vertex
from bnfta.logic.lowering import Lowering
from bnfta.markov.assembly import Assembler
from bnfta.markov.partition import Partition
from bnfta.markov.symmetry import interchangeable
from bnfta.markov.view import StateView
from bnfta.network.plan import Plan


class Planner:
    """Plans the questions on one model, and keeps what serves more than one.

    With `explicit`, each memoryless event is in a module, and modules enter the network state by state.
    """

    def __init__(self, lowering: Lowering, rewrites: Rewrites, explicit: bool) -> None:
        self._lowering, self._rewrites, self._explicit = lowering, rewrites, explicit
        self.assembler = Assembler(lowering.model, rewrites.lump)
        self.view = StateView(lowering, {})
        self._needed_pivots: set[int] = set()
        self._representatives: dict[int, dict[int, int]] = {}

    def batches(self, names: Sequence[str]) -> list[list[str]]:
        """`names` in groups that can be watched together. A large module gives each group one of its elements."""
        if len(names) < 2:
            return [list(names)]
        roots = [self._lowering.element(name) for name in names]
        partition = Partition(self.view, roots, self._rewrites.lift)
        modules = (self._grown(partition, roots) or self._split_if_needed(partition, roots) or partition).modules
        leaves = Counter(home for literal, home in modules.items() if self.view[literal].kind in LEAVES)
        together: list[str] = []
        apart: dict[int, list[str]] = {}
        for name, literal in zip(names, roots, strict=True):
            is_small = literal not in modules or leaves[modules[literal]] <= tuning.LEAVES_WATCHED_TOGETHER
            (together if is_small else apart.setdefault(modules[literal], [])).append(name)
        rounds = [[name for name in group if name is not None] for group in zip_longest(*apart.values())]
        return [together, *rounds] if together else rounds

    def plan(self, asked: Sequence[Sequence[int]], forced: Mapping[int, Vertex]) -> Plan:
        """`asked` has the literals for each slice."""
        view = StateView(self._lowering, forced) if forced else self.view
        roots = [literal & ~1 for literals in asked for literal in literals]
        partition = Partition(view, roots, self._rewrites.lift, self._explicit)
        splits = self._splits(partition, roots)
        for split in (one for one in splits if forced and self._needed_pivots.issuperset(one.pivots)):
            # To force one element shrinks little.
            with suppress(LimitError):
                return self._plan(split, asked)
        if grown := self._grown(partition, roots):
            with suppress(LimitError):
                return self._plan(grown, asked, tuning.MOST_GROWN_STATES)
        if splits:
            leaves = sum(view[literal].kind in LEAVES for literal in partition.modules)
            with suppress(LimitError):
                return self._plan(partition, asked, 1 + tuning.MOST_UNSPLIT_WORK // (len(partition.modules) * leaves))
        for split in splits:
            self._needed_pivots.update(split.pivots)
            with suppress(LimitError):
                return self._plan(split, asked)
        return self._plan(partition, asked)

    def representatives(self, top: int) -> Mapping[int, int]:
        """For each element that has its like below `top`, one of them. To force either does the same to `top`."""
        if top not in self._representatives:
            chosen, first = self._representatives.setdefault(top, {}), dict[int, int]()
            with suppress(BnftaError):  # What cannot be one module is not searched for symmetry.
                subgraph, literals, _ = self.assembler.wire(self.view, [top])
                for at, group in interchangeable(subgraph).items():
                    is_named = literals[at] in self._lowering.names
                    if is_named and subgraph.vertices[at].kind in (Kind.EVENT, Kind.AT_LEAST):
                        chosen[literals[at]] = first.setdefault(group, literals[at])
        return self._representatives[top]

    def _plan(self, partition: Partition, asked: Sequence[Sequence[int]], most_states: int | None = None) -> Plan:
        plan = Plan(partition, asked, self._rewrites.regroup)
        plan.add_modules(self.assembler, self._explicit, most_states)
        return plan

    def _splits(self, partition: Partition, roots: Sequence[int]) -> list[Partition]:
        """Those in which one pivot of each module, or two, tie nothing together, if each has several modules more."""
        splits = [partition]
        for most in (1, 2) if self._rewrites.split and not self._explicit else ():
            if len(pivots := partition.likely_pivots(most)) > len(splits[-1].pivots):
                split = Partition(partition.view, roots, self._rewrites.lift, pivots=pivots)
                gained = len(set(split.modules.values())) - len(set(splits[-1].modules.values()))
                splits += [split] if gained >= tuning.FEWEST_MODULES_GAINED else []
        return splits[1:]

    def _split_if_needed(self, partition: Partition, roots: Sequence[int]) -> Partition | None:
        """Judged by the top event alone, which most questions observe."""
        splits, model = self._splits(partition, roots), self._lowering.model
        if not (splits and model.top):
            return None
        pivots = self.plan([[self._lowering.literal(model.structure.ref(model.top))]], {}).pivots
        return next((split for split in splits if len(split.pivots) >= len(pivots)), splits[-1]) if pivots else None

    def _grown(self, partition: Partition, roots: Sequence[int]) -> Partition | None:
        """Many units that share one spare have few states, if they are alike and the module takes them in whole."""
        view, readers = partition.view, partition.crowded_readers()
        if not (readers and self._rewrites.grow) or any(map(view.is_timed_draw, partition.cone)):
            return None
        grown = Partition(view, roots, self._rewrites.lift, inside=readers)
        is_memoryless = all(view[at].setting.memoryless for at in grown.modules if view[at].kind in LEAVES)
        is_tested = any(view[at].is_tested for at in grown.modules)
        return grown if is_memoryless and not is_tested and not grown.crowded_readers() else None
